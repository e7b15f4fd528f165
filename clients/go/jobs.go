package rubeola

import (
	"cmp"
	"context"
	"crypto/rand"
	"iter"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/chunks"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// restartPatience is how long a watch waits for a server that has gone to come back.
const restartPatience = time.Minute

func (c *Client) jobs() pb.JobServiceClient { return pb.NewJobServiceClient(c.conn) }

// SubmitJobs stores one request or a batch, and returns a job for each. A request without a key is sent
// with a random one, so that the client's own retries cannot make a job twice.
func (c *Client) SubmitJobs(ctx context.Context, request *pb.SubmitJobsRequest) ([]*pb.Job, error) {
	keyed := &pb.SubmitJobsRequest{Jobs: request.GetJobs(), Key: cmp.Or(request.GetKey(), rand.Text())}
	response, err := unary(ctx, keyed, c.jobs().SubmitJobs)
	return response.GetJobs(), err
}

// GetJob gives a job's state and, when asked for, its request.
func (c *Client) GetJob(ctx context.Context, request *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	return unary(ctx, request, c.jobs().GetJob)
}

// ListJobs yields the jobs that pass the request's filters, fetching each page as it is needed.
// The request may be nil.
func (c *Client) ListJobs(ctx context.Context, request *pb.ListJobsRequest) iter.Seq2[*pb.Job, error] {
	return func(yield func(*pb.Job, error) bool) {
		next := &pb.ListJobsRequest{}
		proto.Merge(next, request)
		for {
			page, err := unary(ctx, next, c.jobs().ListJobs)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, job := range page.GetJobs() {
				if !yield(job, nil) {
					return
				}
			}
			if next.PageToken = page.GetNextPageToken(); next.PageToken == "" {
				return
			}
		}
	}
}

// WatchJob yields a job's state whenever it changes. It ends with a job that has finished, or with an
// error. Once it has reached the job it rides out a minute's absence of the server or its database.
// Leaving the loop does not cancel the job.
func (c *Client) WatchJob(ctx context.Context, id string) iter.Seq2[*pb.Job, error] {
	updates := stream(ctx, &pb.WatchJobRequest{Id: id}, c.jobs().WatchJob, func(update *pb.WatchJobResponse) (bool, error) {
		return update.GetJob().GetFinishTime() != "", nil
	})
	return func(yield func(*pb.Job, error) bool) {
		var giveUp time.Time
		for {
			var cut error
			reached := false
			for update, err := range updates {
				if cut = err; err != nil {
					break
				}
				if reached = true; !yield(update.GetJob(), nil) {
					return
				}
			}
			if cut == nil {
				return
			}
			if reached {
				giveUp = time.Now().Add(restartPatience)
			}
			if status.Code(cut) != codes.Unavailable || time.Now().After(giveUp) {
				yield(nil, cut)
				return
			}
			select {
			case <-time.After(5 * firstPause):
			case <-ctx.Done(): // the next call reports it
			}
		}
	}
}

// JobResultStream yields the answer of a job that has succeeded, chunk by chunk, in constant memory.
// For a job that failed it yields the error that the direct call would have.
func (c *Client) JobResultStream(ctx context.Context, id string) iter.Seq2[*pb.ReadJobResultResponse, error] {
	return stream(ctx, &pb.ReadJobResultRequest{Id: id}, c.jobs().ReadJobResult, func(part *pb.ReadJobResultResponse) (bool, error) {
		switch r := part.GetResponse().(type) {
		case *pb.ReadJobResultResponse_Sweep:
			return r.Sweep.GetSummary() != nil, chunks.CheckSweep(r.Sweep)
		case *pb.ReadJobResultResponse_Ensemble:
			return r.Ensemble.GetSummary() != nil, chunks.CheckSimulation(r.Ensemble)
		}
		return part.GetFit().GetResult() != nil || part.GetControl().GetResult() != nil, nil
	})
}

// WaitJob waits for a job to finish and returns its whole answer, with every chunk joined. A job that
// failed or was cancelled gives an error. progress may be nil.
func (c *Client) WaitJob(ctx context.Context, id string, progress func(*pb.Progress)) (*pb.ReadJobResultResponse, error) {
	for job, err := range c.WatchJob(ctx, id) {
		if err != nil {
			return nil, err
		}
		if progress != nil {
			progress(job.GetProgress())
		}
	}
	var whole *pb.ReadJobResultResponse
	sweep, ensemble := &pb.SweepResponse{}, &pb.SimulateResponse{}
	for part, err := range c.JobResultStream(ctx, id) {
		if err != nil {
			return nil, err
		}
		switch r := part.GetResponse().(type) {
		case *pb.ReadJobResultResponse_Sweep:
			r.Sweep, err = sweep, chunks.JoinSweep(sweep, r.Sweep)
		case *pb.ReadJobResultResponse_Ensemble:
			r.Ensemble, err = ensemble, chunks.JoinSimulation(ensemble, r.Ensemble)
		}
		if err != nil {
			return nil, brokenStream(err.Error())
		}
		whole = part
	}
	return whole, nil
}

// CancelJob stops a job and returns it. One that has already finished stays as it is.
func (c *Client) CancelJob(ctx context.Context, id string) (*pb.Job, error) {
	response, err := unary(ctx, &pb.CancelJobRequest{Id: id}, c.jobs().CancelJob)
	return response.GetJob(), err
}

// DeleteJob removes a job and its result, stopping it first if need be.
func (c *Client) DeleteJob(ctx context.Context, id string) error {
	_, err := unary(ctx, &pb.DeleteJobRequest{Id: id}, c.jobs().DeleteJob)
	return err
}
