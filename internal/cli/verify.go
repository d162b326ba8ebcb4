package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/pleat-project/pleat/internal/image"
	"github.com/pleat-project/pleat/internal/report"
)

func (a *app) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify IMAGE [ORIGINAL]",
		Short: "Check an image's checksums and every block",
		Long: `Check an image's checksums, decode every block, and rebuild the packed file.
With ORIGINAL, also compare the two byte for byte. Without it, IMAGE may be a
bare ROM. The exit status is 1 on a fault.`,
		Example: "  pleat verify app.pleat app.elf",
		Args:    arguments("IMAGE", "[ORIGINAL]"),
		PreRunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 2 && args[0] == stream && args[1] == stream {
				return errors.New("IMAGE and ORIGINAL cannot both be standard input")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return a.verify(cmd.Context(), args) },
	}
}

func (a *app) verify(ctx context.Context, paths []string) error {
	img, in, err := openImage(paths[0])
	if err != nil {
		return err
	}
	result := report.Verified{Name: in.name, Blocks: img.NumBlocks(), Bare: img.Source == nil}
	var original *input
	if len(paths) == 2 {
		if original, err = readInput(paths[1], image.MaxFile); err != nil {
			return err
		}
		result.Original = original.name
	}
	pool, stop := a.console.progress(0)
	if original == nil {
		err = img.Verify(ctx, pool)
	} else {
		err = img.VerifyAgainst(ctx, original.name, original.data, pool)
	}
	stop()
	if err != nil {
		return fileError(in.name, err)
	}
	return report.Write(a.stdout, result, false)
}
