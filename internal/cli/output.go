package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/pleat-project/pleat/internal/atomicfile"
)

const stdoutName = "standard output"

// standardOutput names itself in its errors.
type standardOutput struct{}

func (standardOutput) Write(p []byte) (int, error) {
	n, err := os.Stdout.Write(p)
	return n, fileError(stdoutName, err)
}

// stat describes an output, following links. It returns nil if there is none yet.
func stat(path string) (info fs.FileInfo) {
	if path == stream {
		info, _ = os.Stdout.Stat()
	} else {
		info, _ = os.Stat(path)
	}
	return info
}

// isStdout says whether path is - or another name for it, such as /dev/stdout.
// Any number of outputs can share the null device.
func isStdout(path string) bool {
	info := stat(path)
	return path == stream || os.SameFile(info, stat(stream)) && !os.SameFile(info, stat(os.DevNull))
}

// output is a place for a result, checked before the work that makes it.
type output struct {
	app *app
	// name is the file's path, unless stdout is set.
	name   string
	stdout bool
}

var errTrial = errors.New("trial write")

// checkOutput makes sure that path can be written, and is not the input.
func (a *app) checkOutput(ctx context.Context, path string, in *input) (*output, error) {
	if isStdout(path) {
		return &output{a, stdoutName, true}, nil
	}
	out, info := &output{a, path, false}, stat(path)
	if in.overwrittenBy(info) {
		return nil, fmt.Errorf("%s: the output would overwrite the input; choose another file with -o", path)
	}
	// Merely opening a pipe or a device can have an effect.
	if info == nil || info.Mode().IsRegular() || info.IsDir() {
		if err := out.write(ctx, func(io.Writer) error { return errTrial }); !errors.Is(err, errTrial) {
			return nil, err
		}
	}
	return out, nil
}

// checkBinary says whether the output can take binary data.
func (o *output) checkBinary() error {
	if o.stdout && isTerminal(os.Stdout) {
		return errors.New(stdoutName + ": binary data would garble the terminal; redirect it, or name a file with -o")
	}
	return nil
}

func (o *output) write(ctx context.Context, write func(io.Writer) error) error {
	if o.stdout {
		if err := write(o.app.stdout); err != nil {
			return err
		}
		return o.app.stdout.Flush()
	}
	o.app.files.Lock()
	defer o.app.files.Unlock()
	if err := atomicfile.Write(ctx, o.name, write); err != nil {
		return fileError(o.name, err)
	}
	o.app.saved = true
	return nil
}

func (o *output) writeBytes(ctx context.Context, data []byte) error {
	return o.write(ctx, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
