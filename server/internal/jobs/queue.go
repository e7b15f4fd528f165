// Package jobs implements JobService on River, over SQLite or PostgreSQL.
//
// A job passes through three kinds of task. The first computes a few units, to time them, and splits the
// rest into pieces. Any worker computes a piece. Whoever stores the last piece adds the task that merges
// them into the result.
//
// River decides who runs a task and when. Each task is also a row of rubeola_task under its River job's
// id, and its work is stored by the transaction that deletes that row. So work counts once, and a worker
// whose task was cancelled, or given to another, can store nothing.
package jobs

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/riverqueue/river"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/service"
)

// Config describes one process's use of a job database.
type Config struct {
	// Database is the path of an SQLite file, or a postgres:// URL.
	Database string
	// Workers is how many tasks this process runs at once. With none it only answers calls.
	Workers int
	// Retention is how long the jobs submitted through this process are kept once they have finished.
	Retention time.Duration
	// Prepare checks a request. With oneCore, the study computes on one goroutine.
	Prepare func(request *pb.JobRequest, oneCore bool) (service.Study, error)
	Logger  *slog.Logger

	// Tests shorten these.
	beat, pieceTime time.Duration
}

// Queue answers JobService's calls and runs this process's workers.
type Queue struct {
	pb.UnimplementedJobServiceServer
	config Config
	db     *database
	river  *river.Client[*sql.Tx]

	recent recentStudy
	delays sync.Map // by job id, why one of its tasks here cannot use the database

	alive   context.Context // ends when the queue drains
	drain   context.CancelFunc
	workers sync.WaitGroup
}

// stopTimeout bounds the wait for workers to hand their tasks back. Others rescue any that they do not.
const stopTimeout = 5 * time.Second

// Open opens or creates the database, migrates it and starts the workers. Close the queue when done.
func Open(ctx context.Context, config Config) (*Queue, error) {
	config.beat = cmp.Or(config.beat, defaultBeat)
	config.pieceTime = cmp.Or(config.pieceTime, defaultPieceTime)
	db, err := openDatabase(config.Database)
	if err != nil {
		return nil, fmt.Errorf("job database: %w", err)
	}
	q := &Queue{config: config, db: db}
	q.alive, q.drain = context.WithCancel(context.Background())
	if err := q.start(ctx); err != nil {
		q.Close()
		if db.isSQLite() {
			return nil, fmt.Errorf("job database %s: %w", config.Database, err)
		}
		return nil, fmt.Errorf("job database: %w", err)
	}
	return q, nil
}

func (q *Queue) start(ctx context.Context) (err error) {
	if err := q.db.migrate(ctx); err != nil {
		return err
	}
	if q.river, err = river.NewClient(q.db.driver, q.riverConfig()); err != nil || q.config.Workers == 0 {
		return err
	}
	if err := q.river.Start(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	q.workers.Go(q.rescueAbandoned)
	q.workers.Go(func() {
		<-q.alive.Done()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
		defer cancel()
		if err := q.river.StopAndCancel(ctx); err != nil {
			q.config.Logger.Warn("the job workers did not stop in time; others will take over their tasks", "error", err)
		}
	})
	return nil
}

func (q *Queue) riverConfig() *river.Config {
	config := &river.Config{Logger: slog.New(warningsOnly{q.config.Logger.Handler()})}
	// Cooldown also spaces the notices of new tasks, and one that is skipped costs a worker a second's wait.
	config.FetchCooldown = river.FetchCooldownMin
	if q.config.Workers == 0 {
		return config
	}
	config.Queues = map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: q.config.Workers}}
	// One unit may rightly take hours, so heartbeats, not a time limit, tell when a worker has died.
	// River's rescuer then only clears away the River jobs that rescueAbandoned has cancelled.
	config.JobTimeout, config.RescueStuckJobsAfter = -1, time.Minute
	config.CompletedJobRetentionPeriod, config.CancelledJobRetentionPeriod = time.Minute, time.Minute
	config.Workers = river.NewWorkers()
	river.AddWorker(config.Workers, river.WorkFunc(q.work))
	river.AddWorker(config.Workers, river.WorkFunc(q.deleteExpired))
	config.PeriodicJobs = []*river.PeriodicJob{river.NewPeriodicJob(river.PeriodicInterval(expiryInterval),
		func() (river.JobArgs, *river.InsertOpts) { return expiryArgs{}, &river.InsertOpts{MaxAttempts: 1} },
		&river.PeriodicJobOpts{RunOnStart: true})}
	return config
}

// Drain ends the watches, and has the workers hand their tasks back. Other calls are still answered.
func (q *Queue) Drain() { q.drain() }

// Draining is closed by Drain or Close, or when a newer release has migrated the database.
func (q *Queue) Draining() <-chan struct{} { return q.alive.Done() }

// Close stops the workers and closes the database.
func (q *Queue) Close() {
	q.drain()
	q.workers.Wait()
	q.db.close()
}

// warningsOnly drops River's routine messages.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
