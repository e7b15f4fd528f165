package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func newJobsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "jobs",
		Short: "Run long studies on a server, in the background",
		Long: `Run long studies on a server, in the background. A job outlives its connection and survives restarts.

The server needs a database: rubeola serve --database jobs.db. docs/scaling.md has the details.`,
		Example: `  export RUBEOLA_SERVER=127.0.0.1:50051
  id=$(rubeola jobs submit fit examples/us-annual-fit.yaml)
  rubeola jobs wait $id`,
		RunE: needsSubcommand,
	}
	command.AddCommand(newSubmitCommand(), newWaitCommand(), newListCommand(), newGetCommand(), newCancelCommand(), newDeleteCommand())
	return command
}

// needsSubcommand makes a misspelt subcommand an error, where cobra would print help and succeed.
func needsSubcommand(command *cobra.Command, arguments []string) error {
	if len(arguments) == 0 {
		return command.Help()
	}
	var names []string
	for _, child := range command.Commands() {
		names = append(names, child.Name())
	}
	return usagef("%s takes one of %s, not %q", command.CommandPath(), strings.Join(names, ", "), arguments[0])
}

// useServer is conn.use for the job calls, which a server in this process would not outlive.
func useServer(conn *connection, command *cobra.Command, work func(context.Context, *rubeola.Client) error) error {
	if conn.address() == "" {
		return usagef("give --server HOST:PORT, or set RUBEOLA_SERVER; rubeola serve --database jobs.db starts a server that keeps jobs")
	}
	return conn.use(command, work)
}

// jobSelection holds the flags of a command that takes jobs by their ids or their batch.
type jobSelection struct {
	batch string
	conn  connection
}

func (s *jobSelection) declare(command *cobra.Command) {
	command.Use += " (ID... | --batch BATCH)"
	command.Flags().SortFlags = false
	command.Flags().StringVar(&s.batch, "batch", "", "take every job of the `BATCH`")
	s.conn.declareRemote(command.Flags())
}

// use finds all the jobs before it does anything to any of them.
func (s *jobSelection) use(command *cobra.Command, ids []string, work func(context.Context, *rubeola.Client, []*pb.Job) error) error {
	if (len(ids) == 0) == (s.batch == "") {
		return usagef("give the ids of jobs, or --batch; rubeola jobs list shows both")
	}
	return useServer(&s.conn, command, func(ctx context.Context, client *rubeola.Client) (err error) {
		var jobs []*pb.Job
		if s.batch != "" {
			if jobs, err = listJobs(ctx, client, &pb.ListJobsRequest{Batch: s.batch}, 0); err != nil {
				return err
			}
			if len(jobs) == 0 {
				return fmt.Errorf("batch %s has no jobs; they may have expired, been deleted or been submitted with another token", s.batch)
			}
		}
		for _, id := range ids {
			found, err := client.GetJob(ctx, &pb.GetJobRequest{Id: strings.TrimSpace(id)})
			if err != nil {
				return err
			}
			jobs = append(jobs, found.GetJob())
		}
		return work(ctx, client, jobs)
	})
}

// listJobs returns up to limit jobs, or all if that is 0.
func listJobs(ctx context.Context, client *rubeola.Client, filter *pb.ListJobsRequest, limit uint) (jobs []*pb.Job, err error) {
	for job, err := range client.ListJobs(ctx, filter) {
		if err != nil {
			return nil, err
		}
		if jobs = append(jobs, job); uint(len(jobs)) == limit {
			break
		}
	}
	return jobs, nil
}

func newListCommand() *cobra.Command {
	var (
		filter pb.ListJobsRequest
		limit  uint
		out    output
		conn   connection
	)
	command := &cobra.Command{
		Use:   "list",
		Short: "List your jobs, newest first",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := out.check(); err != nil {
				return err
			}
			return useServer(&conn, command, func(ctx context.Context, client *rubeola.Client) error {
				jobs, err := listJobs(ctx, client, &filter, limit)
				if err != nil {
					return err
				}
				return printJobs(command, &out, jobs)
			})
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&filter.Batch, "batch", "", "only the jobs of the `BATCH`, in its order")
	declareChoice(flags, &filter.State, "state", "only the jobs in this `STATE`", map[string]pb.JobState{
		"queued": pb.JobState_JOB_STATE_QUEUED, "running": pb.JobState_JOB_STATE_RUNNING, "succeeded": pb.JobState_JOB_STATE_SUCCEEDED,
		"failed": pb.JobState_JOB_STATE_FAILED, "cancelled": pb.JobState_JOB_STATE_CANCELLED,
	})
	flags.UintVar(&limit, "limit", 0, "at most `N` jobs (default all)")
	out.declare(flags, nil)
	conn.declareRemote(flags)
	return command
}

func newGetCommand() *cobra.Command {
	return newStateCommand("get", "Show how far jobs have come", func(_ context.Context, _ *rubeola.Client, job *pb.Job) (*pb.Job, error) {
		return job, nil
	})
}

func newCancelCommand() *cobra.Command {
	return newStateCommand("cancel", "Stop jobs that have not finished", func(ctx context.Context, client *rubeola.Client, job *pb.Job) (*pb.Job, error) {
		return client.CancelJob(ctx, job.GetId())
	})
}

// newStateCommand returns a command that acts on each job and then prints their states.
func newStateCommand(name, short string, act func(context.Context, *rubeola.Client, *pb.Job) (*pb.Job, error)) *cobra.Command {
	var selection jobSelection
	var out output
	command := &cobra.Command{Use: name, Short: short, RunE: func(command *cobra.Command, ids []string) error {
		if err := out.check(); err != nil {
			return err
		}
		return selection.use(command, ids, func(ctx context.Context, client *rubeola.Client, jobs []*pb.Job) (err error) {
			for i, job := range jobs {
				if jobs[i], err = act(ctx, client, job); err != nil {
					return err
				}
			}
			return printJobs(command, &out, jobs)
		})
	}}
	out.declare(command.Flags(), nil)
	selection.declare(command)
	return command
}

func newDeleteCommand() *cobra.Command {
	var selection jobSelection
	command := &cobra.Command{Use: "delete", Short: "Remove jobs and their results", RunE: func(command *cobra.Command, ids []string) error {
		return selection.use(command, ids, func(ctx context.Context, client *rubeola.Client, jobs []*pb.Job) error {
			for _, job := range jobs {
				if err := client.DeleteJob(ctx, job.GetId()); err != nil {
					return err
				}
			}
			return nil
		})
	}}
	selection.declare(command)
	return command
}

func printJobs(command *cobra.Command, out *output, jobs []*pb.Job) error {
	rows := newTable("jobs", counted(uint32(len(jobs)), "job"), "id name kind state done total submitted expires batch", each(jobs, func(j *pb.Job) []any {
		return []any{j.GetId(), j.GetName(), j.GetKind(), j.GetState(), j.GetProgress().GetDone(), j.GetProgress().GetTotal(),
			j.GetSubmitTime(), j.GetExpireTime(), j.GetBatch()}
	}))
	r := report{main: rows.name}
	r.add(rows)
	for _, job := range jobs {
		if trouble := job.GetFailure().GetMessage() + job.GetDelay(); trouble != "" {
			r.warnings = append(r.warnings, jobLabel(job)+": "+trouble)
		}
	}
	return out.newPrinter(command.OutOrStdout(), command.ErrOrStderr()).write(&pb.ListJobsResponse{Jobs: jobs}, r)
}

func jobLabel(job *pb.Job) string {
	if job.GetName() == "" {
		return job.GetId()
	}
	return job.GetName()
}

// labelled says which job of several an error is about.
func labelled(label string, err error) error {
	if label == "" || err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("%s: %w", label, err)
}
