package bounded

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

func TestReadingAStreamStopsAtTheLimit(t *testing.T) {
	const limit = 100_000
	for _, size := range []int{0, 1, limit, limit + 1, 10 * limit} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		want := bytes.Repeat([]byte("0123456"), size)[:size]
		go func() {
			// This fails if the reader gives up, as it should past the limit.
			_, _ = w.Write(want)
			_ = w.Close()
		}()
		got, err := Read(r, limit)
		_ = r.Close()
		if size > limit && (err == nil || !strings.Contains(err.Error(), "limit")) {
			t.Errorf("%d bytes: got %v, want an error about the limit", size, err)
		}
		if size <= limit && (err != nil || !bytes.Equal(got, want)) {
			t.Errorf("%d bytes: read %d, error %v", size, len(got), err)
		}
	}
}
