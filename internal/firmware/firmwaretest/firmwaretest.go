// Package firmwaretest reads real programs for tests.
package firmwaretest

import (
	"os"
	"testing"

	"github.com/pleat-project/pleat/internal/firmware"
	"github.com/pleat-project/pleat/internal/program"
)

// Program returns the code of a firmware file, and ends the test if it cannot.
func Program(tb testing.TB, path string) *program.Program {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatalf("%v; scripts/test.sh installs the files that tests need", err)
	}
	f, err := firmware.Read(path, data, firmware.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return f.Program
}
