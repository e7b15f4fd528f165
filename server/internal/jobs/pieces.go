package jobs

import (
	"context"
	"database/sql"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/service"
)

const (
	// defaultPieceTime is long beside a piece's two transactions, and short beside a study worth sharing.
	defaultPieceTime = time.Second
	// pieceBytes bounds what a worker holds for one piece.
	pieceBytes = 4 << 20
	// maxPieces bounds the transactions that queue and cancel a job, unless pieceBytes calls for more.
	maxPieces = 4096
)

// piece is a span of units, computed.
type piece struct {
	span
	data []byte
}

// split computes the first units of a study, and queues the rest as pieces.
func (a *attempt) split(ctx context.Context) error {
	if err := a.persist(ctx, func() error {
		return changeRow(ctx, a.db, "UPDATE rubeola_job SET state = $2 WHERE id = $1 AND finished IS NULL", a.job, int32(pb.JobState_JOB_STATE_RUNNING))
	}); err != nil {
		return err
	}
	study, err := a.prepare(ctx, a.count > 1)
	if err != nil {
		return err
	}
	done, rest, err := probe(ctx, study, a.config.pieceTime)
	if err != nil {
		return err
	}
	tasks := make([]task, len(rest))
	for i, s := range rest {
		tasks[i] = task{job: a.job, step: stepPiece, span: s}
	}
	return a.complete(ctx, func(tx *sql.Tx) error {
		if err := a.store(ctx, tx, done...); err != nil || len(tasks) == 0 {
			return err
		}
		return a.enqueue(ctx, tx, tasks...)
	})
}

// probe computes ever longer pieces until it knows what a unit costs, and divides the rest accordingly.
// A unit takes from a microsecond to an hour, and no request says which.
func probe(ctx context.Context, study service.Study, pieceTime time.Duration) (done []piece, rest []span, err error) {
	units, next := study.Units(), 0
	byTime, byBytes := 1, units
	// Other workers are idle meanwhile, so slow units are given up and shared out.
	limited, cancel := ctx, func() {}
	if units > 1 {
		limited, cancel = context.WithTimeout(ctx, pieceTime)
	}
	defer cancel()
	for next < units {
		count := min(max(next, 1), units-next)
		start := time.Now()
		data, err := study.Run(limited, next, count)
		if err != nil && limited.Err() != nil && ctx.Err() == nil {
			break
		}
		if err != nil {
			return nil, nil, err
		}
		elapsed := time.Since(start)
		done, next = append(done, piece{span{next, count}, data}), next+count
		byTime = scale(count, float64(pieceTime)/float64(max(elapsed, 1)), units)
		byBytes = scale(count, pieceBytes/float64(max(len(data), 1)), units)
		// The first run includes the study's preparation, so its time says little.
		if len(data) >= pieceBytes/4 || len(done) > 1 && elapsed >= pieceTime/20 {
			break
		}
	}
	size := min(max(byTime, (units-next+maxPieces-1)/maxPieces), byBytes)
	for ; next < units; next += size {
		rest = append(rest, span{next, min(size, units-next)})
	}
	return done, rest, nil
}

// scale returns count times factor, from 1 to most.
func scale(count int, factor float64, most int) int {
	return int(max(min(float64(count)*factor, float64(most)), 1))
}

func (a *attempt) computePiece(ctx context.Context) error {
	study := a.recent.get(a.job)
	if study == nil {
		var err error
		if study, err = a.prepare(ctx, true); err != nil {
			return err
		}
		a.recent.put(a.job, study)
	}
	data, err := study.Run(ctx, a.first, a.count)
	if err != nil {
		return err
	}
	return a.complete(ctx, func(tx *sql.Tx) error { return a.store(ctx, tx, piece{a.span, data}) })
}

// store adds pieces to a locked job, and queues the merge if they were the last.
func (a *attempt) store(ctx context.Context, tx *sql.Tx, pieces ...piece) error {
	added := 0
	for _, p := range pieces {
		if p.data == nil {
			p.data = []byte{} // not NULL
		}
		if err := changeRow(ctx, tx, "INSERT INTO rubeola_piece (job, first_unit, units, data) VALUES ($1, $2, $3, $4)",
			a.job, p.first, p.count, p.data); err != nil {
			return err
		}
		added += p.count
	}
	var done, units int
	err := tx.QueryRowContext(ctx, "UPDATE rubeola_job SET done = done + $2 WHERE id = $1 RETURNING done, units", a.job, added).Scan(&done, &units)
	if err != nil || done < units {
		return err
	}
	return a.enqueue(ctx, tx, task{job: a.job, step: stepMerge, span: span{0, units}})
}

func (a *attempt) prepare(ctx context.Context, oneCore bool) (service.Study, error) {
	var data []byte
	if err := a.persist(ctx, func() (err error) {
		data, err = readRequest(ctx, a.db, a.job)
		return err
	}); err != nil {
		return nil, err
	}
	request, err := decodeRequest(data)
	if err != nil {
		return nil, err
	}
	return a.config.Prepare(request, oneCore)
}

func decodeRequest(data []byte) (*pb.JobRequest, error) {
	request := &pb.JobRequest{}
	if err := proto.Unmarshal(data, request); err != nil {
		return nil, status.Errorf(codes.DataLoss, "the stored request is damaged: %v", err)
	}
	return request, nil
}

// recentStudy spares a process the preparation of a study for each of its pieces. One is enough, because
// a job's pieces are queued together.
type recentStudy struct {
	mu    sync.Mutex
	job   string
	study service.Study
}

func (r *recentStudy) get(job string) service.Study {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.job != job {
		return nil
	}
	return r.study
}

func (r *recentStudy) put(job string, study service.Study) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.job, r.study = job, study
}
