// Pleat compresses machine code so that any block of it can be decoded alone.
// docs/commands.md describes its commands.
package main

import (
	"os"

	"github.com/pleat-project/pleat/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
