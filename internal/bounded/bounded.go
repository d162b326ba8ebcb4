// Package bounded reads whole files without letting one fill the memory.
package bounded

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// Read returns the rest of a file or a stream of at most limit bytes. It refuses
// a larger file unread, and a longer stream soon after the limit.
func Read(file *os.File, limit int64) ([]byte, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	tooLarge := fmt.Errorf("the file is larger than the limit of %dM", limit>>20)
	switch {
	case info.IsDir():
		return nil, errors.New("is a directory; name a file")
	case info.Size() > limit:
		return nil, tooLarge
	}
	// Unlike io.ReadAll, this copies neither a regular file nor a stream that proves too long.
	var pieces [][]byte
	for total, size := int64(0), info.Size()+1; err == nil; size = min(total+4096, 16<<20) {
		piece := make([]byte, size)
		var n int
		n, err = io.ReadFull(file, piece)
		if total += int64(n); total > limit {
			return nil, tooLarge
		}
		pieces = append(pieces, piece[:n])
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	if len(pieces) == 1 {
		return pieces[0], nil
	}
	return slices.Concat(pieces...), nil
}
