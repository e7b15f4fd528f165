package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rubeola-project/rubeola/server"
)

func newWorkerCommand() *cobra.Command {
	options := serveOptions{config: server.Config{}.WithDefaults()}
	command := &cobra.Command{
		Use:   "worker --database URL",
		Short: "Compute the jobs in a database, without serving calls",
		Long: `Compute the jobs in a database, without serving calls. Start as many workers as you like.

SIGTERM or Ctrl-C hands the unfinished pieces back to the others. Give workers the same limits as the
servers. Every flag can be set in the environment: --database is RUBEOLA_DATABASE. The flag wins.`,
		Example: `  rubeola worker --database postgres://rubeola@localhost/rubeola`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := fillFromEnvironment(command.LocalNonPersistentFlags()); err != nil {
				return err
			}
			config, err := options.configure(command.ErrOrStderr())
			switch {
			case err != nil:
				return usageError{err}
			case config.Database == "":
				return usagef("give the server's --database: a postgres:// URL, or an SQLite file on this machine")
			case config.JobWorkers < 0:
				return usagef("--job-workers must be at least 1 in a worker")
			}
			ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			context.AfterFunc(ctx, stop) // A second signal ends the process at once.
			if options.exitWithStdin {
				go func() {
					_, _ = io.Copy(io.Discard, command.InOrStdin()) // an error also means that the parent has gone
					stop()
				}()
			}
			return server.Work(ctx, config)
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	options.declareJobs(flags, "pieces of jobs that compute at once, each on one core")
	options.declareEngine(flags)
	flags.BoolVar(&options.exitWithStdin, "exit-with-stdin", false, "stop when standard input closes, as it does when a parent dies")
	return command
}

func (o *serveOptions) declareJobs(flags *pflag.FlagSet, workersUsage string) {
	flags.StringVar(&o.config.Database, "database", "", "keep jobs in this SQLite `FILE`, or at a postgres:// URL")
	flags.IntVar(&o.config.JobWorkers, "job-workers", o.config.JobWorkers, "`N` "+workersUsage)
}

// maxJobWorkers is River's bound.
const maxJobWorkers = 10_000

func configureJobs(config *server.Config) error {
	switch {
	case config.JobWorkers < 0 || config.JobWorkers > maxJobWorkers:
		return errors.New("--job-workers must be from 0 to 10000")
	case config.JobRetention < time.Second:
		return errors.New("--job-retention must be at least 1s; a year is 8760h")
	case config.JobWorkers == 0:
		config.JobWorkers = -1 // zero would mean the default
	}
	return nil
}
