//go:build unix

package atomicfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"testing"
	"time"
)

func wantMode(t *testing.T, path string, want fs.FileMode) {
	t.Helper()
	info, err := os.Lstat(path)
	must(t, err)
	if info.Mode() != want {
		t.Errorf("%s has mode %v, want %v", path, info.Mode(), want)
	}
}

func TestPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	defer syscall.Umask(syscall.Umask(0o027))
	must(t, Write(t.Context(), "out", text("x")))
	wantMode(t, "out", 0o640)
	must(t, os.Chmod("out", 0o775))
	must(t, Write(t.Context(), "out", text("y")))
	wantMode(t, "out", 0o775)
}

func TestSymbolicLinks(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("real/deep", 0o777))
	must(t, os.Symlink("real/deep", "short"))
	must(t, os.Symlink("../target", "real/deep/link"))
	// The link dangles at first.
	for _, contents := range []string{"created", "replaced"} {
		must(t, Write(t.Context(), "short/link", text(contents)))
		wantContents(t, "real/target", contents)
	}
	must(t, os.Symlink("loop", "loop"))
	if err := Write(t.Context(), "loop", text("x")); !errors.Is(err, syscall.ELOOP) {
		t.Errorf("writing to a loop of links: %v", err)
	}
}

func TestFIFO(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, syscall.Mkfifo("pipe", 0o600))
	done := make(chan error)
	go func() { done <- Write(t.Context(), "pipe", text("through")) }()
	wantContents(t, "pipe", "through")
	must(t, <-done)
	wantMode(t, "pipe", fs.ModeNamedPipe|0o600)

	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := Write(ctx, "pipe", text("unread")); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("with no reader: %v", err)
	}
}

func TestDescriptorOnRegularFile(t *testing.T) {
	t.Chdir(t.TempDir())
	file, err := os.Create("log")
	must(t, err)
	_, err = io.WriteString(file, "first ")
	must(t, err)
	must(t, Write(t.Context(), fmt.Sprintf("/dev/fd/%d", file.Fd()), text("second")))
	must(t, file.Close())
	wantContents(t, "log", "first second")
}
