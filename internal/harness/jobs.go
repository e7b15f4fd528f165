package harness

import (
	"context"

	"google.golang.org/protobuf/proto"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Ensemble asks for random outbreaks in a small town, with that many rows in each.
func Ensemble(replicates, rows int) Call {
	return NewCall("Simulate", `{"model": {"custom": {"compartments": ["S", "I", "R"], "flows": [
			{"source": "S", "target": "I", "rate": "S * I / 1000", "name": "cases", "infection": true},
			{"source": "I", "target": "R", "rate": "0.5 * I"}]}, "initial_state": {"S": 998, "I": 2}},
		"times": {"stop": %d, "step": 1}, "stochastic": {"replicates": %d, "seed": 7}}`, rows-1, replicates)
}

// Job returns the call as a job, named after its method.
func (c Call) Job() *pb.JobRequest {
	job := &pb.JobRequest{Name: string(c.Method.Name())}
	switch r := c.Request.(type) {
	case *pb.FitRequest:
		job.Study = &pb.JobRequest_Fit{Fit: r}
	case *pb.OptimizeControlRequest:
		job.Study = &pb.JobRequest_Control{Control: r}
	case *pb.SweepRequest:
		job.Study = &pb.JobRequest_Sweep{Sweep: r}
	case *pb.SimulateRequest:
		job.Study = &pb.JobRequest_Ensemble{Ensemble: r}
	}
	return job
}

// Submit makes the call a job, and returns its id.
func (c Call) Submit(ctx context.Context, client *rubeola.Client) (string, error) {
	jobs, err := client.SubmitJobs(ctx, &pb.SubmitJobsRequest{Jobs: []*pb.JobRequest{c.Job()}})
	if err != nil {
		return "", err
	}
	return jobs[0].GetId(), nil
}

// JobAnswer waits for a job, and returns what Stream.Answer does for the direct call.
func JobAnswer(ctx context.Context, client *rubeola.Client, id string) (proto.Message, error) {
	whole, err := client.WaitJob(ctx, id, nil)
	if err != nil {
		return nil, err
	}
	return Unwrap(whole), nil
}

// Unwrap returns the direct call's message from within one of a job's.
func Unwrap(part *pb.ReadJobResultResponse) proto.Message {
	m := part.ProtoReflect()
	return m.Get(m.WhichOneof(m.Descriptor().Oneofs().Get(0))).Message().Interface()
}
