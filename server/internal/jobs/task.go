package jobs

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// step is what a task does.
type step string

const (
	stepSplit step = "split"
	stepPiece step = "piece"
	stepMerge step = "merge"
)

// span is a range of a study's units.
type span struct{ first, count int }

// task is a row of rubeola_task. A split or a merge spans the whole study.
type task struct {
	id   int64
	job  string
	step step
	span
	losses int // how many workers vanished while they held it
}

// taskArgs is a task as River knows it.
type taskArgs struct {
	Job string `json:"job"`
}

func (taskArgs) Kind() string { return "rubeola_task" }

func (q *Queue) enqueue(ctx context.Context, tx *sql.Tx, tasks ...task) error {
	jobs := make([]river.InsertManyParams, len(tasks))
	for i, t := range tasks {
		// Pieces come last, so that a small job is done without waiting for a large one.
		priority := map[step]int{stepMerge: 1, stepSplit: 2, stepPiece: 3}[t.step]
		jobs[i] = river.InsertManyParams{Args: taskArgs{t.job}, InsertOpts: &river.InsertOpts{Priority: priority}}
	}
	inserted, err := q.river.InsertManyTx(ctx, tx, jobs)
	if err != nil {
		return err
	}
	for i, t := range tasks {
		if err := changeRow(ctx, tx, "INSERT INTO rubeola_task (id, job, step, first_unit, units, losses) VALUES ($1, $2, $3, $4, $5, $6)",
			inserted[i].Job.ID, t.job, string(t.step), t.first, t.count, t.losses); err != nil {
			return err
		}
	}
	return nil
}

func (q *Queue) cancelRiverJob(ctx context.Context, tx *sql.Tx, id int64) error {
	if _, err := q.river.JobCancelTx(ctx, tx, id); !errors.Is(err, river.ErrNotFound) {
		return err
	}
	return nil
}

// takeTask locks the task's job and deletes the task. It returns sql.ErrNoRows if that is already gone.
func takeTask(ctx context.Context, tx *sql.Tx, job string, id int64) (task, error) {
	t := task{id: id, job: job}
	if err := lockJob(ctx, tx, job); err != nil {
		return t, err
	}
	err := tx.QueryRowContext(ctx, "DELETE FROM rubeola_task WHERE id = $1 RETURNING step, first_unit, units, losses", id).
		Scan(&t.step, &t.first, &t.count, &t.losses)
	return t, err
}

// attempt is one worker's go at a task.
type attempt struct {
	*Queue
	task
	riverJob *river.Job[taskArgs]
	abandon  context.CancelCauseFunc
}

// errTaskGone ends an attempt whose job was stopped, or whose task now belongs to another worker.
var errTaskGone = errors.New("the task is gone")

// work is the River worker. It never spends one of River's attempts: trouble with the database is waited
// out, and an error of the study's own would only recur, so it fails the job.
func (q *Queue) work(ctx context.Context, riverJob *river.Job[taskArgs]) error {
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	a := &attempt{q, task{id: riverJob.ID, job: riverJob.Args.Job}, riverJob, abandon}
	go a.keepAlive(ctx)

	err := a.run(ctx)
	if err != nil && ctx.Err() == nil {
		err = a.fail(ctx, err)
	}
	if err == nil || errors.Is(context.Cause(ctx), errTaskGone) {
		return nil
	}
	return river.JobSnooze(0) // this process is stopping
}

func (a *attempt) run(ctx context.Context) (err error) {
	defer func() {
		if value := recover(); value != nil {
			a.config.Logger.Error("panic", "job", a.job, "value", fmt.Sprint(value), "stack", string(debug.Stack()))
			err = status.Error(codes.Internal, "the worker met a bug of its own; its log has the details")
		}
	}()
	var version int
	if err := a.persist(ctx, func() error {
		return a.db.QueryRowContext(ctx, "SELECT step, first_unit, units, (SELECT max(version) FROM rubeola_schema) FROM rubeola_task WHERE id = $1",
			a.id).Scan(&a.step, &a.first, &a.count, &version)
	}); err != nil {
		return err
	}
	if version > len(migrations) {
		a.config.Logger.Error("the job workers are stopping", "error", "job database: "+newerSchema(version).Error())
		a.Drain()
		<-ctx.Done()
		return ctx.Err()
	}
	a.config.Logger.Debug("task", "job", a.job, "step", a.step, "first", a.first, "count", a.count)
	switch a.step {
	case stepSplit:
		return a.split(ctx)
	case stepPiece:
		return a.computePiece(ctx)
	default:
		return a.merge(ctx)
	}
}

// persist repeats an operation on the database until it works, so that an outage or a full disk costs no
// computed work. It fails only once ctx has ended, and sql.ErrNoRows ends that with errTaskGone.
// A commit may succeed unheard, so the operation must be safe to repeat.
func (a *attempt) persist(ctx context.Context, operation func() error) error {
	for pause := a.config.beat / 32; ; pause = min(2*pause, a.config.beat) {
		err := operation()
		if err == nil {
			a.delays.Delete(a.job)
			return nil
		}
		if errors.Is(err, sql.ErrNoRows) {
			a.abandon(errTaskGone)
		}
		if ctx.Err() == nil {
			if _, known := a.delays.Swap(a.job, describeTrouble(err).Message()); !known {
				a.config.Logger.Error("a job is waiting for the database", "job", a.job, "error", err)
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			a.delays.Delete(a.job)
			return ctx.Err()
		}
	}
}

// complete ends the task and makes a change to its locked job, both or neither.
func (a *attempt) complete(ctx context.Context, change func(*sql.Tx) error) error {
	return a.persist(ctx, func() error {
		return a.db.transact(ctx, func(tx *sql.Tx) error {
			if _, err := takeTask(ctx, tx, a.job, a.id); err != nil {
				return err
			}
			if err := change(tx); err != nil {
				return err
			}
			// The driver's type only fixes that of the transaction, which both drivers share.
			_, err := river.JobCompleteTx[*riverdatabasesql.Driver](ctx, tx, a.riverJob)
			return err
		})
	})
}

func (a *attempt) fail(ctx context.Context, err error) error {
	cause := status.Convert(err).Proto()
	cause.Message = strings.ToValidUTF8(cause.GetMessage(), "?")
	// The message is left out, since it may quote the request.
	a.config.Logger.Info("a job failed", "job", a.job, "code", status.Code(err).String())
	return a.complete(ctx, func(tx *sql.Tx) error {
		return a.finish(ctx, tx, a.job, pb.JobState_JOB_STATE_FAILED, status.FromProto(cause))
	})
}
