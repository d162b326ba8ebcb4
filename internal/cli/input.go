package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/pleat-project/pleat/internal/image"
)

// stream is the file name that means standard input or standard output.
const stream = "-"

// maxImage leaves room for the index of the largest input, if that does not compress.
const maxImage = image.MaxFile + image.MaxFile/4

// input is a file that has been read.
type input struct {
	// name is for messages.
	name string
	info fs.FileInfo
	data []byte
}

// namedError is an error in the form "FILE: cause".
type namedError struct {
	name string
	err  error
}

func (e *namedError) Error() string { return e.name + ": " + e.err.Error() }
func (e *namedError) Unwrap() error { return e.err }

// fileError blames a file for err, unless an earlier call has blamed one. It passes nil through.
func fileError(name string, err error) error {
	if _, named := errors.AsType[*namedError](err); named || err == nil {
		return err
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return &namedError{name, err}
}

// readInput reads a file, or standard input, of at most limit bytes.
func readInput(path string, limit int64) (*input, error) {
	in, file := &input{name: "standard input"}, os.Stdin
	if path != stream {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, fileError(path, err)
		}
		defer func() { _ = file.Close() }()
		in.name = path
	}
	if err := in.read(file, limit); err != nil {
		return nil, fileError(in.name, err)
	}
	return in, nil
}

func (in *input) read(file *os.File, limit int64) (err error) {
	if in.info, err = file.Stat(); err != nil {
		return err
	}
	tooLarge := fmt.Errorf("the file is larger than the limit of %dM", limit>>20)
	switch {
	case in.info.IsDir():
		return errors.New("is a directory; name a file")
	case in.info.Size() > limit:
		return tooLarge
	case in.overwrittenBy(stat(stream)):
		return errors.New("standard output is redirected to this input; choose another file")
	}
	// Unlike io.ReadAll, this copies neither a regular file nor a stream that proves too long.
	var pieces [][]byte
	for total, size := int64(0), in.info.Size()+1; err == nil; size = min(total+4096, 16<<20) {
		piece := make([]byte, size)
		var n int
		n, err = io.ReadFull(file, piece)
		if total += int64(n); total > limit {
			return tooLarge
		}
		pieces = append(pieces, piece[:n])
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	if in.data = pieces[0]; len(pieces) > 1 {
		in.data = slices.Concat(pieces...)
	}
	return nil
}

// overwrittenBy says whether writing to out, which may be nil, would change the input.
// A terminal or a socket can be both input and output.
func (in *input) overwrittenBy(out fs.FileInfo) bool {
	return os.SameFile(in.info, out) && in.info.Mode()&(fs.ModeCharDevice|fs.ModeSocket) == 0
}

// openImage reads a .pleat file or a bare ROM.
func openImage(path string) (*image.Image, *input, error) {
	in, err := readInput(path, maxImage)
	if err != nil {
		return nil, nil, err
	}
	img, err := image.Open(in.data)
	if err != nil {
		return nil, nil, fileError(in.name, err)
	}
	in.data = nil
	return img, in, nil
}
