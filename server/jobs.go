package server

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/admission"
	routes "github.com/rubeola-project/rubeola/server/internal/gateway/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/guard"
	"github.com/rubeola-project/rubeola/server/internal/jobs"
	"github.com/rubeola-project/rubeola/server/internal/service"
)

// Work runs the jobs in config.Database until ctx ends, and opens no port. It then hands its unfinished
// pieces back and returns nil. Of the other fields it uses Env, JobWorkers and Logger.
func Work(ctx context.Context, config Config) error {
	if config.Database == "" || config.JobWorkers < 0 {
		return errors.New("server: Work needs a Database, and JobWorkers cannot be negative")
	}
	config = config.WithDefaults()
	queue, err := openQueue(ctx, config)
	if err != nil {
		return err
	}
	defer queue.Close()
	config.Logger.Info("working", "job_workers", config.JobWorkers)
	select {
	case <-ctx.Done():
		return nil
	case <-queue.Draining():
		return errors.New("a newer release has migrated the job database; upgrade rubeola")
	}
}

func jobOffer(config Config) (offer, error) {
	o := offer{
		description:    &pb.JobService_ServiceDesc,
		implementation: jobs.Off(),
		policy:         guard.Policy{Lane: laneOfJobCall, Untimed: true},
		routes:         routes.RegisterJobServiceHandler,
	}
	if config.Database == "" {
		return o, nil
	}
	queue, err := openQueue(context.Background(), config)
	if err != nil {
		return o, err
	}
	o.implementation, o.draining, o.close = queue, queue.Drain, queue.Close
	return o, nil
}

// laneOfJobCall gives a worker to a submission only, which compiles its models to check them.
func laneOfJobCall(request any) admission.Lane {
	if _, ok := request.(*pb.SubmitJobsRequest); ok {
		return admission.Quick
	}
	return admission.None
}

func openQueue(ctx context.Context, config Config) (*jobs.Queue, error) {
	narrow := config.Env
	narrow.Workers = 1
	onOneCore, onAllCores := service.New(narrow), service.New(config.Env)
	return jobs.Open(ctx, jobs.Config{
		Database: config.Database, Workers: max(config.JobWorkers, 0), Retention: config.JobRetention, Logger: config.Logger,
		Prepare: func(request *pb.JobRequest, oneCore bool) (service.Study, error) {
			if oneCore {
				return studyOf(onOneCore, request)
			}
			return studyOf(onAllCores, request)
		},
	})
}

func studyOf(s *service.Service, request *pb.JobRequest) (service.Study, error) {
	switch r := request.GetStudy().(type) {
	case *pb.JobRequest_Fit:
		return s.FitStudy(r.Fit)
	case *pb.JobRequest_Control:
		return s.ControlStudy(r.Control)
	case *pb.JobRequest_Sweep:
		return s.SweepStudy(r.Sweep)
	case *pb.JobRequest_Ensemble:
		return s.EnsembleStudy(r.Ensemble)
	}
	return nil, status.Error(codes.Unimplemented, "this release does not know the job's kind of study")
}
