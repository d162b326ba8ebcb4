package cli

import (
	"github.com/spf13/cobra"

	"github.com/pleat-project/pleat/internal/codec/registry"
	"github.com/pleat-project/pleat/internal/report"
)

func (a *app) codecsCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "codecs",
		Short:   "List the codecs with their options and instruction sets",
		Long:    "List the codecs with their instruction sets, and each option's default and values.",
		Example: "  pleat codecs --json",
		Args:    arguments(),
		RunE: func(*cobra.Command, []string) error {
			return report.Write(a.stdout, report.ListCodecs(registry.All()), asJSON)
		},
	}
	jsonFlag(cmd, &asJSON)
	return cmd
}
