package image

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/klauspost/compress/zstd"

	"github.com/pleat-project/pleat/internal/firmware"
	"github.com/pleat-project/pleat/internal/program"
)

// The REST chunk is what the ROM lacks of the input file: where the code lay in
// it, and the file with the code masked out.

// maxRest bounds the chunk once decompressed: the largest file, and its extents.
const maxRest = MaxFile + MaxFile/2

func packRest(file []byte, f *firmware.File) ([]byte, error) {
	rest := binary.AppendUvarint(nil, uint64(len(f.Extents)))
	var last firmware.Extent
	for _, e := range f.Extents {
		rest = binary.AppendVarint(rest, int64(e.Offset-last.Offset))
		rest = binary.AppendVarint(rest, int64(e.Addr-last.Addr))
		rest = binary.AppendUvarint(rest, e.Len)
		rest = binary.AppendUvarint(rest, uint64(e.Encoding))
		last = e
	}
	rest = append(rest, file...)
	if err := firmware.Mask(rest[len(rest)-len(file):], f.Extents, f.Program); err != nil {
		return nil, err
	}
	// Unlike compress/flate, this encoder's version is pinned, so its output
	// does not change with the Go release that built the program.
	z, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest),
		zstd.WithAllLitEntropyCompression(true), zstd.WithWindowSize(1<<17), zstd.WithEncoderCRC(false))
	if err != nil {
		return nil, err
	}
	return z.EncodeAll(rest, nil), nil
}

var errExtents = errors.New("its list of extents is damaged")

// unpackRest returns the input file, given its code.
func unpackRest(chunk []byte, p *program.Program) ([]byte, error) {
	z, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxRest))
	if err != nil {
		return nil, err
	}
	defer z.Close()
	rest, err := z.DecodeAll(chunk, nil)
	number := func() uint64 {
		v, n := binary.Uvarint(rest)
		if n <= 0 && err == nil {
			err = errExtents
		}
		rest = rest[max(n, 0):]
		return v
	}
	signed := func() uint64 {
		v := number()
		return v>>1 ^ -(v & 1)
	}
	var extents []firmware.Extent
	var e firmware.Extent
	for count := number(); count > 0 && err == nil; count-- {
		e.Offset += signed()
		e.Addr += signed()
		e.Len = number()
		e.Encoding = firmware.Encoding(number())
		extents = append(extents, e)
	}
	if err == nil {
		err = firmware.Mask(rest, extents, p)
	}
	if err != nil {
		return nil, fmt.Errorf("chunk %q: %w", tagRest, err)
	}
	return rest, nil
}
