// Package cli is the rubeola command: it reads a request, sends it through the Go client to a server
// in this process or elsewhere, and prints the answer.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rubeola-project/rubeola/internal/request"
)

const (
	exitFailure     = 1
	exitBadRequest  = 2
	exitInterrupted = 130 // what a shell reports for Ctrl-C
)

// Run carries out a command line and returns its exit status.
func Run(ctx context.Context, arguments []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(append([]string{}, arguments...)) // Given nil, cobra would read os.Args.
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(stderr, "rubeola: interrupted")
		return exitInterrupted
	}
	lines := strings.Split(strings.TrimSpace(err.Error()), "\n")
	for i, line := range lines {
		lines[i] = printable(strings.ReplaceAll(line, "\t", "  "))
	}
	fmt.Fprintln(stderr, "rubeola:", strings.Join(lines, "\n         "))
	if errors.As(err, new(request.Faults)) || errors.As(err, new(usageError)) {
		return exitBadRequest
	}
	return exitFailure
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "rubeola",
		Short: "Simulate, analyse, fit and control models of measles",
		Long: `Simulate, analyse, fit and control models of measles.

Each question takes a request in YAML or JSON, and is answered in this process unless --server is given.`,
		Example: `  rubeola fit examples/us-annual-fit.yaml
  rubeola r0 --model seasonal_seir --set vaccine_coverage=0.4
  rubeola serve`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		// Cobra's own refusal of an unknown command could not be told from a command's failure.
		Args:                       refuseUnknownCommand,
		RunE:                       func(command *cobra.Command, _ []string) error { return command.Help() },
		SuggestionsMinimumDistance: 2,
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return usagef("%v; see %s --help", err, command.CommandPath())
	})
	root.AddGroup(&cobra.Group{ID: "questions", Title: "Questions:"})
	for _, q := range questions {
		root.AddCommand(newQuestionCommand(q))
	}
	root.AddCommand(newDataCommand())
	root.AddCommand(newJobsCommand())
	root.AddCommand(newModelsCommand())
	root.AddCommand(newServeCommand())
	root.AddCommand(newVersionCommand())
	root.AddCommand(newWorkerCommand())
	return root
}

// usageError is a fault in the flags or the arguments.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func atMostOneArgument(command *cobra.Command, arguments []string) error {
	if len(arguments) > 1 {
		return usagef("%s takes one argument, not %d: %q", command.Name(), len(arguments), arguments)
	}
	return nil
}

func refuseUnknownCommand(root *cobra.Command, arguments []string) error {
	if len(arguments) == 0 {
		return nil
	}
	if near := root.SuggestionsFor(arguments[0]); len(near) > 0 {
		return usagef("unknown command %q; did you mean %s?", arguments[0], strings.Join(near, " or "))
	}
	return usagef("unknown command %q; see rubeola --help", arguments[0])
}
