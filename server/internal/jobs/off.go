package jobs

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Off returns the JobService of a server without a database. Every call says how to turn jobs on.
func Off() pb.JobServiceServer { return off{} }

type off struct {
	pb.UnimplementedJobServiceServer
}

var errOff = status.Error(codes.Unimplemented,
	"this server keeps no jobs; to turn them on, start it with `rubeola serve --database jobs.db` or `--database postgres://...`")

func (off) SubmitJobs(context.Context, *pb.SubmitJobsRequest) (*pb.SubmitJobsResponse, error) {
	return nil, errOff
}

func (off) GetJob(context.Context, *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	return nil, errOff
}

func (off) ListJobs(context.Context, *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	return nil, errOff
}

func (off) WatchJob(*pb.WatchJobRequest, grpc.ServerStreamingServer[pb.WatchJobResponse]) error {
	return errOff
}

func (off) ReadJobResult(*pb.ReadJobResultRequest, grpc.ServerStreamingServer[pb.ReadJobResultResponse]) error {
	return errOff
}

func (off) CancelJob(context.Context, *pb.CancelJobRequest) (*pb.CancelJobResponse, error) {
	return nil, errOff
}

func (off) DeleteJob(context.Context, *pb.DeleteJobRequest) (*pb.DeleteJobResponse, error) {
	return nil, errOff
}
