package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/pleat-project/pleat/internal/report"
)

type inspectFlags struct {
	byFunction bool
	json       bool
}

func (a *app) inspectCommand() *cobra.Command {
	var f inspectFlags
	cmd := &cobra.Command{
		Use:   "inspect IMAGE",
		Short: "Show an image's settings and where its bytes go",
		Long: `Show an image's settings and where its bytes go. IMAGE may be a bare ROM.

With --by function, each block's bytes are shared among the symbols in it, in
proportion to their code. That needs the image of an ELF file with symbols.`,
		Example: `  pleat inspect app.pleat --json
  pleat inspect app.pleat --by function`,
		Args: arguments("IMAGE"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.inspect(cmd.Context(), args[0], &f) },
	}
	cmd.Flags().Var(parsed(&f.byFunction, "function", "", parseBy), "by", "attribute the ROM's bytes to symbols")
	jsonFlag(cmd, &f.json)
	return cmd
}

func parseBy(s string) (byFunction bool, err error) {
	if s != "function" {
		return false, errors.New("the only choice is function")
	}
	return true, nil
}

func (a *app) inspect(ctx context.Context, path string, f *inspectFlags) error {
	img, in, err := openImage(path)
	if err != nil {
		return err
	}
	summary := report.Summarize(img)
	if f.byFunction {
		pool, stop := a.console.progress(0)
		summary.Functions, err = report.ByFunction(ctx, img, pool)
		stop()
		if err != nil {
			return fileError(in.name, err)
		}
	}
	return report.Write(a.stdout, summary, f.json)
}
