package emit

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"iter"
)

// recordLen is the most data in a record. Every programmer accepts 16 bytes.
const recordLen = 16

// records splits rom at multiples of recordLen, so that none crosses a 64K boundary.
func records(rom []byte, address uint64) iter.Seq2[uint32, []byte] {
	return func(yield func(uint32, []byte) bool) {
		for len(rom) > 0 {
			n := min(len(rom), recordLen-int(address%recordLen))
			if !yield(uint32(address), rom[:n]) {
				return
			}
			rom, address = rom[n:], address+uint64(n)
		}
	}
}

func checkAddress(format string, rom []byte, address uint64) error {
	const limit = 1 << 32
	if address >= limit || uint64(len(rom)) > limit-address {
		return fmt.Errorf("%d bytes at 0x%X do not fit the 32-bit addresses of %s; lower the address or write a binary",
			len(rom), address, format)
	}
	return nil
}

func byteSum(data []byte) (sum byte) {
	for _, b := range data {
		sum += b
	}
	return sum
}

func writeIntelHex(w *bufio.Writer, rom []byte, opts ROMOptions) error {
	if err := checkAddress("Intel HEX", rom, opts.Address); err != nil {
		return err
	}
	const typeData, typeEnd, typeLinearBase = 0, 1, 4
	write := func(kind byte, offset uint16, data []byte) {
		record := append([]byte{byte(len(data)), byte(offset >> 8), byte(offset), kind}, data...)
		_, _ = fmt.Fprintf(w, ":%X%02X\n", record, -byteSum(record))
	}
	// The first base is written even if it is 0, so that the file can follow another.
	base := -1
	for address, data := range records(rom, opts.Address) {
		if high := int(address >> 16); high != base {
			base = high
			write(typeLinearBase, 0, binary.BigEndian.AppendUint16(nil, uint16(high)))
		}
		write(typeData, uint16(address), data)
	}
	write(typeEnd, 0, nil)
	return nil
}

// writeSRecords uses the narrowest addresses that reach the last byte: S1, S2 or S3.
func writeSRecords(w *bufio.Writer, rom []byte, opts ROMOptions) error {
	if err := checkAddress("S-records", rom, opts.Address); err != nil {
		return err
	}
	write := func(kind, width int, address uint32, data []byte) {
		record := []byte{byte(width + len(data) + 1)}
		record = append(record, binary.BigEndian.AppendUint32(nil, address)[4-width:]...)
		record = append(record, data...)
		_, _ = fmt.Fprintf(w, "S%d%X%02X\n", kind, record, ^byteSum(record))
	}
	width := 2
	for opts.Address+uint64(len(rom)) > 1<<(8*width) {
		width++
	}
	write(0, 2, 0, []byte("pleat"))
	var count uint32
	for address, data := range records(rom, opts.Address) {
		write(width-1, width, address, data)
		count++
	}
	// The count is optional, and many tools do not know S6, which holds a larger one.
	if count < 1<<16 {
		write(5, 2, count, nil)
	}
	// A ROM has no entry point, which S9, S8 and S7 spell as 0.
	write(11-width, width, 0, nil)
	return nil
}
