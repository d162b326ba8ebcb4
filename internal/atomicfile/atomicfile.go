// Package atomicfile writes files so that a failure or an interruption leaves
// the old contents, and never a part of the new.
package atomicfile

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

var (
	errDirectory = errors.New("is a directory")
	errLinkLoop  = errors.New("too many levels of symbolic links")
)

// Write gives the file at path the contents that write produces. The writer is
// buffered, and fails once ctx is done.
//
// A symbolic link is followed, and a file that is replaced keeps its permissions.
// A device, a pipe or an open descriptor such as /dev/stdout cannot be replaced, so
// it is written directly. An error from write is returned as it is; one from the
// file system is an *fs.PathError that names path.
func Write(ctx context.Context, path string, write func(io.Writer) error) error {
	r, err := prepare(ctx, path, write)
	if r == nil {
		return err
	}
	defer r.discard()
	return r.commit()
}

// prepare does all of Write but the rename. It returns nil if it wrote directly.
func prepare(ctx context.Context, path string, write func(io.Writer) error) (*replacement, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	old, err := os.Stat(path)
	if err != nil && (path == "" || !errors.Is(err, fs.ErrNotExist)) {
		return nil, pathError(path, err)
	}
	target, err := followLinks(path)
	if err != nil {
		return nil, pathError(path, err)
	}
	out := output{ctx: ctx, path: path, write: write}
	switch {
	case old != nil && old.IsDir():
		return nil, pathError(path, errDirectory)
	case old != nil && (!old.Mode().IsRegular() || isDescriptor(target)):
		return nil, out.direct(old)
	}
	r := &replacement{path, target, temporaryBeside(target)}
	if err := out.create(r.temporary, old); err != nil {
		r.discard()
		return nil, err
	}
	return r, nil
}

// replacement is a complete temporary file, which is to become the target that path leads to.
type replacement struct{ path, target, temporary string }

func (r *replacement) commit() error { return pathError(r.path, os.Rename(r.temporary, r.target)) }

// discard fails harmlessly after commit.
func (r *replacement) discard() { _ = os.Remove(r.temporary) }

func temporaryBeside(path string) string {
	dir, _ := filepath.Split(path)
	return dir + ".pleat-" + rand.Text() + ".tmp"
}

// followLinks differs from filepath.EvalSymlinks in that the target need not exist.
// Paths are never cleaned, as "link/.." is not ".".
func followLinks(path string) (string, error) {
	const maxLinks = 40
	for range maxLinks {
		if info, _ := os.Lstat(path); info == nil || info.Mode()&fs.ModeSymlink == 0 || isDescriptor(path) {
			return path, nil
		}
		target, err := os.Readlink(path)
		if err != nil {
			return "", err
		}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(path)
			target = dir + target
		}
		path = target
	}
	return "", errLinkLoop
}

// isDescriptor says whether path stands for an open file, as /dev/stdout does after
// one link. Replacing that file would leave the descriptor on the old one.
func isDescriptor(path string) bool {
	dir := filepath.Dir(path)
	return dir == "/dev/fd" || strings.HasPrefix(dir, "/proc/") && strings.HasSuffix(dir, "/fd")
}

type output struct {
	ctx context.Context
	// path is the name that the user gave.
	path  string
	write func(io.Writer) error
	file  *os.File
}

func (o *output) Write(p []byte) (int, error) {
	if err := o.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := o.file.Write(p)
	return n, o.failure(err)
}

// failure prefers the cancellation, which may be what caused err.
func (o *output) failure(err error) error {
	if o.ctx.Err() != nil {
		return o.ctx.Err()
	}
	return pathError(o.path, err)
}

func (o *output) fill(file *os.File) error {
	o.file = file
	buffer := bufio.NewWriterSize(o, 64<<10)
	if err := o.write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// create writes a new file to take the place of old, which is nil if there is none yet.
func (o *output) create(temporary string, old fs.FileInfo) error {
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	// os.CreateTemp would ignore the umask.
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return o.failure(err)
	}
	defer func() { _ = file.Close() }()
	if old != nil {
		// This restores what the umask took away. FAT and some shares refuse it.
		_ = file.Chmod(mode)
	}
	if err := o.fill(file); err != nil {
		return err
	}
	if err := file.Sync(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return o.failure(err)
	}
	return o.failure(file.Close())
}

func (o *output) direct(info fs.FileInfo) error {
	// Opening a standard stream again would lose its position, and fails on a socket.
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if open, err := stream.Stat(); err == nil && os.SameFile(open, info) {
			return o.fill(stream)
		}
	}
	file, err := o.open(info)
	if err != nil {
		return err
	}
	// Closing the file wakes a write that is blocked on a full pipe.
	defer context.AfterFunc(o.ctx, func() { _ = file.Close() })()
	if err := o.fill(file); err != nil {
		_ = file.Close()
		return err
	}
	return o.failure(file.Close())
}

// open can be cancelled, because opening a FIFO blocks until it has a reader.
func (o *output) open(info fs.FileInfo) (*os.File, error) {
	flag := os.O_WRONLY
	if info.Mode().IsRegular() {
		flag |= os.O_APPEND
	}
	type result struct {
		file *os.File
		err  error
	}
	opened := make(chan result)
	go func() {
		file, err := os.OpenFile(o.path, flag, 0)
		select {
		case opened <- result{file, pathError(o.path, err)}:
		case <-o.ctx.Done():
			_ = file.Close()
		}
	}()
	select {
	case r := <-opened:
		return r.file, r.err
	case <-o.ctx.Done():
		return nil, o.ctx.Err()
	}
}

// pathError names the user's path in place of any other. It passes nil through.
func pathError(path string, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return &fs.PathError{Op: "write", Path: path, Err: err}
}
