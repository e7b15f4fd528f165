package jobs

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// A worker counts up its task's beats, and every worker watches the counts of all the others. Nobody
// compares clocks, and time during which the database was away counts against nobody.
const (
	defaultBeat = 2 * time.Second
	// missedBeats is how many beats a task may miss before it goes to another worker.
	missedBeats = 5
	// maxLosses ends a job whose task kills every worker that takes it.
	maxLosses = 5
)

// keepAlive beats until ctx ends, and ends the attempt if its task has gone.
func (a *attempt) keepAlive(ctx context.Context) {
	ticker := time.NewTicker(a.config.beat)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		beat, cancel := context.WithTimeout(ctx, missedBeats*a.config.beat)
		err := a.beat(beat, a.db)
		cancel()
		if errors.Is(err, sql.ErrNoRows) {
			a.abandon(errTaskGone)
		}
	}
}

func (a *attempt) beat(ctx context.Context, q querier) error {
	return changeRow(ctx, q, "UPDATE rubeola_task SET beats = beats + 1 WHERE id = $1", a.id)
}

// pulse is a running task as a watcher sees it. It changes with each beat and each attempt.
type pulse struct {
	task, beats int64
	job, began  string
}

// rescueAbandoned gives the tasks of dead workers to others, until the queue drains.
func (q *Queue) rescueAbandoned() {
	var missed map[pulse]int
	for {
		var err error
		if missed, err = q.inspect(missed); err != nil && q.alive.Err() == nil {
			q.config.Logger.Warn("cannot look for abandoned tasks", "error", err)
		}
		select {
		case <-q.alive.Done():
			return
		case <-time.After(q.config.beat):
		}
	}
}

// inspect takes and returns how many times in a row each pulse has been seen.
func (q *Queue) inspect(before map[pulse]int) (map[pulse]int, error) {
	ctx, cancel := context.WithTimeout(q.alive, time.Minute)
	defer cancel()
	pulses, err := collect(ctx, q.db, func(rows *sql.Rows) (p pulse, err error) {
		err = rows.Scan(&p.task, &p.beats, &p.job, &p.began)
		return p, err
	}, `SELECT t.id, t.beats, t.job, CAST(r.attempted_at AS TEXT)
		FROM river_job r JOIN rubeola_task t ON t.id = r.id WHERE r.state IN ('running', 'discarded')`)
	if err != nil {
		return nil, err
	}
	seen := make(map[pulse]int, len(pulses))
	for _, p := range pulses {
		if seen[p] = before[p] + 1; seen[p] <= missedBeats {
			continue
		}
		// No rows means that another watcher was first.
		if err := q.db.transact(ctx, func(tx *sql.Tx) error { return q.rescue(ctx, tx, p) }); err != nil && !errors.Is(err, sql.ErrNoRows) {
			return nil, err
		}
	}
	return seen, nil
}

// rescue replaces a task with one under a new id, which shuts out its worker, should that be alive.
func (q *Queue) rescue(ctx context.Context, tx *sql.Tx, p pulse) error {
	t, err := takeTask(ctx, tx, p.job, p.task)
	if err != nil {
		return err
	}
	if err := q.cancelRiverJob(ctx, tx, t.id); err != nil {
		return err
	}
	t.losses++
	q.config.Logger.Warn("a worker fell silent during a task", "job", t.job, "step", t.step, "times", t.losses)
	if t.losses < maxLosses {
		return q.enqueue(ctx, tx, t)
	}
	return q.finish(ctx, tx, t.job, pb.JobState_JOB_STATE_FAILED, status.Newf(codes.Aborted,
		"%d workers in a row died during the same part of this job; they may need more memory", t.losses))
}
