package atomicfile

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantContents(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func wantFileCount(t *testing.T, dir string, want int) {
	t.Helper()
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != want {
		t.Errorf("folder holds %v, %v; want %d files", entries, err, want)
	}
}

func TestCreatesAndReplaces(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, strings.Repeat("n", 250))
	for _, contents := range []string{"the first", "next", ""} {
		must(t, Write(t.Context(), path, text(contents)))
		wantContents(t, path, contents)
		wantFileCount(t, dir, 1)
	}
}

func TestFailureKeepsOldContents(t *testing.T) {
	errOwn := errors.New("no more")
	for _, want := range []error{errOwn, context.Canceled} {
		dir := t.TempDir()
		path := filepath.Join(dir, "out")
		must(t, Write(t.Context(), path, text("old")))
		ctx, cancel := context.WithCancel(t.Context())
		err := Write(ctx, path, func(w io.Writer) error {
			must(t, text(strings.Repeat("x", 1<<20))(w))
			wantContents(t, path, "old")
			if errors.Is(want, errOwn) {
				return errOwn
			}
			cancel()
			return nil
		})
		cancel()
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
		wantContents(t, path, "old")
		wantFileCount(t, dir, 1)
	}
}

func TestErrorsNameTheUsersPath(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]error{
		filepath.Join(dir, "missing", "out"): fs.ErrNotExist,
		dir:                                  errDirectory,
		"":                                   fs.ErrNotExist,
	} {
		err := Write(t.Context(), path, text("x"))
		if !errors.Is(err, want) || !strings.HasPrefix(err.Error(), "write "+path+": ") || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("%q: got %v, want %v", path, err, want)
		}
	}
	wantFileCount(t, dir, 0)
}

func TestNullDevice(t *testing.T) {
	must(t, Write(t.Context(), os.DevNull, text("x")))
	wantContents(t, os.DevNull, "")
}
