package report

import (
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	dumpRow = 16
	// dumpChunk is a whole number of rows, and of blocks of any fixed size.
	dumpChunk = 64 << 10
)

// Dump writes length bytes of code at a run address, as they are or in the
// layout of hexdump -C. Its memory does not grow with length.
func Dump(w io.Writer, code io.ReaderAt, addr uint64, length int, hex bool) error {
	digits := 8
	if addr+uint64(length)-1 > math.MaxUint32 {
		digits = 16
	}
	buffer := make([]byte, min(length, dumpChunk))
	var rows []byte
	for length > 0 {
		chunk := buffer[:min(length, len(buffer))]
		if n, err := code.ReadAt(chunk, int64(addr)); n < len(chunk) {
			return err
		}
		out := chunk
		if hex {
			rows = appendRows(rows[:0], chunk, addr, digits)
			out = rows
		}
		if _, err := w.Write(out); err != nil {
			return err
		}
		addr += uint64(len(chunk))
		length -= len(chunk)
	}
	return nil
}

func appendRows(out, data []byte, addr uint64, digits int) []byte {
	for row := range slices.Chunk(data, dumpRow) {
		half := min(len(row), dumpRow/2)
		out = fmt.Appendf(out, "%0*x  %-23s  %-23s  |", digits, addr, fmt.Sprintf("% x", row[:half]), fmt.Sprintf("% x", row[half:]))
		for _, c := range row {
			if c < ' ' || c > '~' {
				c = '.'
			}
			out = append(out, c)
		}
		out = append(out, "|\n"...)
		addr += dumpRow
	}
	return out
}
