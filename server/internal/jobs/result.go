package jobs

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"iter"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protodelim"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// blockBytes is about how much of a result is written or read at a time.
const blockBytes = 2 << 20

// merge writes the result block by block. Nobody reads a block until the job has succeeded.
func (a *attempt) merge(ctx context.Context) error {
	a.recent.put("", nil) // the merge may need the memory
	study, err := a.prepare(ctx, false)
	if err != nil {
		return err
	}
	var block bytes.Buffer
	blocks := 0
	// Replacing a block covers both an earlier attempt's and a commit that succeeded unheard.
	write := func(tx *sql.Tx) error {
		return changeRow(ctx, tx, `INSERT INTO rubeola_result (job, block, data) VALUES ($1, $2, $3)
			ON CONFLICT (job, block) DO UPDATE SET data = excluded.data`, a.job, blocks, block.Bytes())
	}
	err = study.Merge(ctx, a.pieces(ctx), func(message proto.Message) error {
		if block.Len() >= blockBytes {
			if err := a.whileHeld(ctx, write); err != nil {
				return err
			}
			block.Reset()
			blocks++
		}
		response, err := wrap(message)
		if err == nil {
			_, err = protodelim.MarshalTo(&block, response)
		}
		return err
	})
	if err != nil {
		return err
	}
	if block.Len() == 0 {
		return status.Error(codes.Internal, "the study gave no result")
	}
	return a.complete(ctx, func(tx *sql.Tx) error {
		if err := write(tx); err != nil {
			return err
		}
		if err := changeRow(ctx, tx, "UPDATE rubeola_job SET blocks = $2 WHERE id = $1", a.job, blocks+1); err != nil {
			return err
		}
		return a.finish(ctx, tx, a.job, pb.JobState_JOB_STATE_SUCCEEDED, nil)
	})
}

// whileHeld makes a change only if the task is still this attempt's.
func (a *attempt) whileHeld(ctx context.Context, change func(*sql.Tx) error) error {
	return a.persist(ctx, func() error {
		return a.db.transact(ctx, func(tx *sql.Tx) error {
			if err := lockJob(ctx, tx, a.job); err != nil {
				return err
			}
			if err := a.beat(ctx, tx); err != nil {
				return err
			}
			return change(tx)
		})
	})
}

// pieces reads each piece by the unit at which the last one ended, so it can neither skip nor repeat one.
func (a *attempt) pieces(ctx context.Context) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for first := 0; first < a.count; {
			var p piece
			err := a.persist(ctx, func() error {
				err := a.db.QueryRowContext(ctx, "SELECT units, data FROM rubeola_piece WHERE job = $1 AND first_unit = $2", a.job, first).
					Scan(&p.count, &p.data)
				if errors.Is(err, sql.ErrNoRows) {
					return nil
				}
				return err
			})
			if err == nil && p.count <= 0 {
				err = status.Errorf(codes.DataLoss, "the database has lost the piece that begins at unit %d; submit the job again", first)
			}
			if !yield(p.data, err) || err != nil {
				return
			}
			first += p.count
		}
	}
}

func wrap(message proto.Message) (*pb.ReadJobResultResponse, error) {
	response := &pb.ReadJobResultResponse{}
	switch m := message.(type) {
	case *pb.FitResponse:
		response.Response = &pb.ReadJobResultResponse_Fit{Fit: m}
	case *pb.OptimizeControlResponse:
		response.Response = &pb.ReadJobResultResponse_Control{Control: m}
	case *pb.SweepResponse:
		response.Response = &pb.ReadJobResultResponse_Sweep{Sweep: m}
	case *pb.SimulateResponse:
		response.Response = &pb.ReadJobResultResponse_Ensemble{Ensemble: m}
	default:
		return nil, status.Errorf(codes.Internal, "the study gave a %T, which is no result", message)
	}
	return response, nil
}

// ReadJobResult implements JobService.
func (q *Queue) ReadJobResult(request *pb.ReadJobResultRequest, stream grpc.ServerStreamingServer[pb.ReadJobResultResponse]) error {
	ctx := stream.Context()
	job, err := q.find(ctx, request.GetId())
	switch {
	case err != nil:
		return err
	case job.State == pb.JobState_JOB_STATE_FAILED:
		return job.failure.Err()
	case job.State == pb.JobState_JOB_STATE_CANCELLED:
		return status.Errorf(codes.FailedPrecondition, "job %s was cancelled, so it has no result", job.Id)
	case !job.finished():
		return status.Errorf(codes.FailedPrecondition, "job %s has not finished; wait for it first", job.Id)
	}
	for number := range job.blocks {
		var data []byte
		err := q.db.QueryRowContext(ctx, "SELECT data FROM rubeola_result WHERE job = $1 AND block = $2", job.Id, number).Scan(&data)
		if errors.Is(err, sql.ErrNoRows) {
			if _, err := q.find(ctx, job.Id); err != nil {
				return err // it was deleted meanwhile
			}
			return status.Error(codes.DataLoss, "the database has lost a part of the result; submit the job again")
		}
		if err != nil {
			return q.explain(ctx, err)
		}
		for block := bytes.NewReader(data); block.Len() > 0; {
			response := &pb.ReadJobResultResponse{}
			if err := (protodelim.UnmarshalOptions{MaxSize: int64(len(data))}).UnmarshalFrom(block, response); err != nil {
				return status.Errorf(codes.DataLoss, "the stored result is damaged: %v", err)
			}
			if err := stream.Send(response); err != nil {
				return err
			}
		}
	}
	return nil
}
