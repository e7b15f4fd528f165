package jobs

import (
	"context"
	"database/sql"
	"time"

	"github.com/riverqueue/river"
	statuspb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// record is a row of rubeola_job.
type record struct {
	*pb.Job
	failure *status.Status
	blocks  int // of its result
}

// selectJobs takes the owner and the present time as $1 and $2, so no query can forget either.
const selectJobs = `SELECT id, batch, place, name, kind, state, units, done, blocks, failure, submitted, finished, expires
	FROM rubeola_job WHERE owner = $1 AND (expires IS NULL OR expires > $2) AND `

// findJobs returns the owner's jobs that meet a condition, whose arguments are numbered from $3.
func findJobs(ctx context.Context, q querier, owner, condition string, args ...any) ([]record, error) {
	return collect(ctx, q, scanJob, selectJobs+condition, append([]any{owner, now()}, args...)...)
}

func scanJob(rows *sql.Rows) (record, error) {
	r := record{Job: &pb.Job{Progress: &pb.Progress{}}}
	var failure []byte
	var submitted, finished, expires sql.NullInt64
	if err := rows.Scan(&r.Id, &r.Batch, &r.Index, &r.Name, &r.Kind, &r.State, &r.Progress.Total, &r.Progress.Done,
		&r.blocks, &failure, &submitted, &finished, &expires); err != nil {
		return r, err
	}
	r.SubmitTime, r.FinishTime, r.ExpireTime = formatTime(submitted), formatTime(finished), formatTime(expires)
	switch {
	case finished.Valid:
		r.Progress.Stage = "finished"
	case r.State == pb.JobState_JOB_STATE_QUEUED:
		r.Progress.Stage = "queued"
	case r.Progress.Done < r.Progress.Total:
		r.Progress.Stage = "computing"
	default:
		r.Progress.Stage = "merging"
	}
	if r.State != pb.JobState_JOB_STATE_FAILED {
		return r, nil
	}
	var cause statuspb.Status
	err := proto.Unmarshal(failure, &cause)
	r.failure = status.FromProto(&cause)
	r.Failure = &pb.JobFailure{Code: uint32(cause.GetCode()), Message: cause.GetMessage()}
	return r, err
}

func (r record) finished() bool { return r.FinishTime != "" }

func now() int64 { return time.Now().UnixMilli() }

func formatTime(t sql.NullInt64) string {
	if !t.Valid {
		return ""
	}
	return time.UnixMilli(t.Int64).UTC().Format("2006-01-02T15:04:05.000Z")
}

func readRequest(ctx context.Context, q querier, job string) (data []byte, err error) {
	err = q.QueryRowContext(ctx, "SELECT data FROM rubeola_request WHERE job = $1", job).Scan(&data)
	return data, err
}

// lockJob returns sql.ErrNoRows unless the job is unfinished. Every transaction takes this lock before
// it touches the job's other rows, which rules out deadlock among them.
func lockJob(ctx context.Context, tx *sql.Tx, job string) error {
	return changeRow(ctx, tx, "UPDATE rubeola_job SET done = done WHERE id = $1 AND finished IS NULL", job)
}

// finish puts a locked job in its last state, stops its tasks and drops what it no longer needs.
func (q *Queue) finish(ctx context.Context, tx *sql.Tx, job string, state pb.JobState, cause *status.Status) error {
	failure, err := proto.Marshal(cause.Proto())
	if err != nil {
		return err
	}
	if err := changeRow(ctx, tx, "UPDATE rubeola_job SET state = $2, failure = $3, finished = $4, expires = $4 + retention WHERE id = $1",
		job, int32(state), failure, now()); err != nil {
		return err
	}
	tasks, err := collect(ctx, tx, scanValue[int64], "DELETE FROM rubeola_task WHERE job = $1 RETURNING id", job)
	if err != nil {
		return err
	}
	for _, id := range tasks {
		if err := q.cancelRiverJob(ctx, tx, id); err != nil {
			return err
		}
	}
	if state != pb.JobState_JOB_STATE_SUCCEEDED {
		if _, err := tx.ExecContext(ctx, "DELETE FROM rubeola_result WHERE job = $1", job); err != nil {
			return err
		}
	}
	_, err = tx.ExecContext(ctx, "DELETE FROM rubeola_piece WHERE job = $1", job)
	return err
}

// expiryInterval is how often expired jobs are deleted. Calls cannot see them in the meantime.
const expiryInterval = 10 * time.Minute

type expiryArgs struct{}

func (expiryArgs) Kind() string { return "rubeola_expiry" }

// deleteExpired takes a transaction for each job, so that SQLite's one connection is never held for long.
func (q *Queue) deleteExpired(ctx context.Context, _ *river.Job[expiryArgs]) error {
	expired, err := collect(ctx, q.db, scanValue[string], "SELECT id FROM rubeola_job WHERE expires <= $1", now())
	if err != nil {
		return err
	}
	for _, id := range expired {
		if _, err := q.db.ExecContext(ctx, "DELETE FROM rubeola_job WHERE id = $1", id); err != nil {
			return err
		}
	}
	_, err = q.db.ExecContext(ctx, "DELETE FROM rubeola_batch WHERE NOT EXISTS (SELECT 1 FROM rubeola_job WHERE batch = rubeola_batch.id)")
	return err
}
