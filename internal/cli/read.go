package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/pleat-project/pleat/internal/report"
	"github.com/pleat-project/pleat/internal/units"
)

type readFlags struct {
	address  uint64
	length   int
	hex, raw bool
}

func (a *app) readCommand() *cobra.Command {
	var f readFlags
	cmd := &cobra.Command{
		Use:   "read IMAGE ADDRESS LENGTH",
		Short: "Print the code at a run address",
		Long: `Print the code at a run address, decoding only the blocks needed: raw bytes into
a pipe or a file, and a hex dump on a terminal. IMAGE may be a bare ROM.`,
		Example: `  pleat read app.pleat 0x08000100 64
  pleat read app.pleat 0x08000000 4K > start.bin`,
		Args:    arguments("IMAGE", "ADDRESS", "LENGTH"),
		PreRunE: func(_ *cobra.Command, args []string) error { return f.check(args[1], args[2]) },
		RunE:    func(_ *cobra.Command, args []string) error { return a.read(args[0], &f) },
	}
	cmd.Flags().BoolVar(&f.hex, "hex", false, "print a hex dump, even into a pipe")
	cmd.Flags().BoolVar(&f.raw, "raw", false, "print raw bytes, even on a terminal")
	return cmd
}

func (f *readFlags) check(address, length string) (err error) {
	if f.hex && f.raw {
		return errors.New("give --hex or --raw, not both")
	}
	if f.address, err = units.ParseAddress(address); err != nil {
		return fmt.Errorf("ADDRESS %w", err)
	}
	if f.length, err = units.ParseSize(length); err != nil {
		return fmt.Errorf("LENGTH %w", err)
	}
	return nil
}

func (a *app) read(path string, f *readFlags) error {
	img, in, err := openImage(path)
	if err != nil {
		return err
	}
	if err := report.CheckRange(img.Regions(), f.address, f.length); err != nil {
		return fileError(in.name, err)
	}
	hex := f.hex || !f.raw && isTerminal(os.Stdout)
	return fileError(in.name, report.Dump(a.stdout, img, f.address, f.length, hex))
}
