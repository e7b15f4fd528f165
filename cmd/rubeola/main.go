// Rubeola simulates, analyses, fits and controls models of measles, and serves the same over gRPC.
package main

import (
	"context"
	"os"

	"github.com/rubeola-project/rubeola/internal/cli"
)

func main() {
	os.Exit(cli.Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
