package jobs

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/auth"
	"github.com/rubeola-project/rubeola/server/internal/wire"
)

const (
	defaultPageSize, maxPageSize = 100, 1000
	// A watch reads its job often at first, for the sake of short jobs, and then at the longer pause.
	firstWatchPause, longestWatchPause = 10 * time.Millisecond, 250 * time.Millisecond
)

// GetJob implements JobService.
func (q *Queue) GetJob(ctx context.Context, request *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	job, err := q.find(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	response := &pb.GetJobResponse{Job: job.Job}
	if !request.GetIncludeRequest() {
		return response, nil
	}
	data, err := readRequest(ctx, q.db, job.Id)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, notFound(job.Id)
	}
	if err != nil {
		return nil, q.explain(ctx, err)
	}
	response.Request, err = decodeRequest(data)
	return response, err
}

// ListJobs implements JobService. A page token is the id of the last job on the page before.
func (q *Queue) ListJobs(ctx context.Context, request *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	if err := checkListing(request); err != nil {
		return nil, err
	}
	condition, beyond, order := "TRUE", "id <", "id DESC"
	var args []any
	require := func(comparison string, value any) {
		args = append(args, value)
		condition += fmt.Sprintf(" AND %s $%d", comparison, len(args)+2)
	}
	if request.GetBatch() != "" {
		require("batch =", request.GetBatch())
		beyond, order = "id >", "id" // one process makes a batch's ids, in order
	}
	if request.GetState() != pb.JobState_JOB_STATE_UNSPECIFIED {
		require("state =", int32(request.GetState()))
	}
	if request.GetPageToken() != "" {
		require(beyond, request.GetPageToken())
	}
	size := int(cmp.Or(request.GetPageSize(), defaultPageSize))
	jobs, err := findJobs(ctx, q.db, auth.Caller(ctx), fmt.Sprintf("%s ORDER BY %s LIMIT %d", condition, order, size+1), args...)
	if err != nil {
		return nil, q.explain(ctx, err)
	}
	if len(jobs) <= size {
		return &pb.ListJobsResponse{Jobs: q.present(jobs...)}, nil
	}
	return &pb.ListJobsResponse{Jobs: q.present(jobs[:size]...), NextPageToken: jobs[size-1].Id}, nil
}

func checkListing(request *pb.ListJobsRequest) error {
	var all faults
	if request.GetPageSize() > maxPageSize {
		all.add("page_size", fmt.Sprintf("must be at most %d", maxPageSize))
	}
	if token := request.GetPageToken(); token != "" && !isID(token) {
		all.add("page_token", "is not the next_page_token of a page")
	}
	if batch := request.GetBatch(); batch != "" && !isID(batch) {
		all.add("batch", "is not the id of a batch")
	}
	if _, known := pb.JobState_name[int32(request.GetState())]; !known {
		all.add("state", "is not a state that this server knows")
	}
	return all.err()
}

// WatchJob implements JobService.
func (q *Queue) WatchJob(request *pb.WatchJobRequest, stream grpc.ServerStreamingServer[pb.WatchJobResponse]) error {
	ctx := stream.Context()
	var last *pb.Job
	for pause := firstWatchPause; ; pause = min(pause*5/4, longestWatchPause) {
		job, err := q.find(ctx, request.GetId())
		if err != nil {
			return err
		}
		if !proto.Equal(job.Job, last) {
			last = job.Job
			if err := stream.Send(&pb.WatchJobResponse{Job: last}); err != nil || job.finished() {
				return err
			}
		}
		select {
		case <-time.After(pause):
		case <-q.alive.Done():
			return status.Error(codes.Unavailable, "the server is shutting down; the job is safe, so watch it again")
		case <-ctx.Done():
			return status.FromContextError(ctx.Err()).Err()
		}
	}
}

// CancelJob implements JobService.
func (q *Queue) CancelJob(ctx context.Context, request *pb.CancelJobRequest) (*pb.CancelJobResponse, error) {
	if err := q.cancel(ctx, request.GetId()); err != nil {
		return nil, err
	}
	job, err := q.find(ctx, request.GetId())
	return &pb.CancelJobResponse{Job: job.Job}, err
}

// DeleteJob implements JobService.
func (q *Queue) DeleteJob(ctx context.Context, request *pb.DeleteJobRequest) (*pb.DeleteJobResponse, error) {
	if err := q.cancel(ctx, request.GetId()); err != nil {
		return nil, err
	}
	if _, err := q.db.ExecContext(ctx, "DELETE FROM rubeola_job WHERE id = $1", request.GetId()); err != nil {
		return nil, q.explain(ctx, err)
	}
	return &pb.DeleteJobResponse{}, nil
}

// cancel sees to it that a job of the caller's has finished.
func (q *Queue) cancel(ctx context.Context, id string) error {
	job, err := q.find(ctx, id)
	if err != nil || job.finished() {
		return err
	}
	err = q.db.transact(ctx, func(tx *sql.Tx) error {
		if err := lockJob(ctx, tx, id); err != nil {
			return err
		}
		return q.finish(ctx, tx, id, pb.JobState_JOB_STATE_CANCELLED, nil)
	})
	if err == nil || errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return q.explain(ctx, err)
}

// find returns a job of the caller's, or a status.
func (q *Queue) find(ctx context.Context, id string) (record, error) {
	if id == "" {
		return record{}, wire.Invalid("id", "is required")
	}
	if !isID(id) {
		return record{}, notFound(id)
	}
	jobs, err := findJobs(ctx, q.db, auth.Caller(ctx), "id = $3", id)
	if err != nil {
		return record{}, q.explain(ctx, err)
	}
	if len(jobs) == 0 {
		return record{}, notFound(id)
	}
	q.present(jobs...)
	return jobs[0], nil
}

// present adds to each job what this process knows of its delay.
func (q *Queue) present(records ...record) []*pb.Job {
	jobs := make([]*pb.Job, len(records))
	for i, r := range records {
		if delay, ok := q.delays.Load(r.Id); ok && !r.finished() {
			r.Delay = delay.(string)
		}
		jobs[i] = r.Job
	}
	return jobs
}

func notFound(id string) error {
	return status.Errorf(codes.NotFound, "there is no job %.64q; it may have expired, been deleted or been submitted with another token", id)
}

// explain turns the database's error into a status. Its text, which may name hosts and users, is only logged.
func (q *Queue) explain(ctx context.Context, err error) error {
	if _, isStatus := status.FromError(err); isStatus {
		return err
	}
	if ctx.Err() != nil {
		return status.FromContextError(ctx.Err()).Err()
	}
	q.config.Logger.Error("the job database failed", "error", err)
	return describeTrouble(err).Err()
}

func describeTrouble(err error) *status.Status {
	if isFull(err) {
		return status.New(codes.ResourceExhausted, "the job database cannot grow, as happens when its disk is full; free some space, or delete finished jobs")
	}
	return status.New(codes.Unavailable, "the job database is not answering; the server's log has the cause")
}
