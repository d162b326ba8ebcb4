package cli

import (
	"context"
	"errors"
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

var (
	errTrial     = errors.New("trial write")
	errOverwrite = errors.New("the output would overwrite the input; choose another file with -o")
)

// checkOutput makes sure that path can be written, and is not the input.
func (a *app) checkOutput(ctx context.Context, path string, in *input) (*output, error) {
	if isStdout(path) {
		return &output{a, stdoutName, true}, nil
	}
	out, info := &output{a, path, false}, stat(path)
	if in.overwrittenBy(info) {
		return nil, fileError(path, errOverwrite)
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
	return fileError(o.name, o.app.save(func() error { return atomicfile.Write(ctx, o.name, write) }))
}

// save runs a write that makes temporary files, which an interrupt must wait for.
func (a *app) save(write func() error) error {
	a.files.Lock()
	defer a.files.Unlock()
	err := write()
	a.saved = a.saved || err == nil
	return err
}

func (o *output) writeBytes(ctx context.Context, data []byte) error {
	return o.write(ctx, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

type textFile struct{ name, text string }

// writeFolder writes all the files in dir, or none.
func (a *app) writeFolder(ctx context.Context, dir string, in *input, texts ...textFile) error {
	var files []atomicfile.File
	for _, t := range texts {
		files = append(files, atomicfile.File{Name: t.name, Write: func(w io.Writer) error {
			// Only once dir exists is it known where the path leads.
			if path := atomicfile.In(dir, t.name); in.overwrittenBy(stat(path)) {
				return fileError(path, errOverwrite)
			}
			_, err := io.WriteString(w, t.text)
			return err
		}})
	}
	err := a.save(func() error { return atomicfile.WriteFolder(ctx, dir, files...) })
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return fileError(e.Path, err)
	}
	return err
}
