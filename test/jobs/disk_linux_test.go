package jobs

import (
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// A limit on the size of files makes the server's own writes fail, in the middle of a transaction.
func TestWritesThatFailLoseNothing(t *testing.T) {
	t.Parallel()
	s := serve(t, "--database", filepath.Join(t.TempDir(), "jobs.db"))
	var limit unix.Rlimit
	check(t, unix.Prlimit(s.Process.Pid, unix.RLIMIT_FSIZE, nil, &limit))
	check(t, unix.Prlimit(s.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 2 << 20, Max: limit.Max}, nil))
	large := harness.Ensemble(3000, 100)
	id := s.submit(large)
	for job, err := range s.client.WatchJob(s.ctx, id) {
		if check(t, err); job.GetFinishTime() != "" {
			t.Fatal("the job was not held up:", job)
		}
		if job.GetDelay() != "" {
			break
		}
	}
	for _, err := range s.client.JobResultStream(s.ctx, id) {
		if status.Code(err) != codes.FailedPrecondition {
			t.Error("reading the unfinished result gave", err)
		}
	}
	padded := large.Job()
	padded.Annotations = map[string]string{"padding": string(make([]byte, 3<<20))}
	if _, err := s.client.SubmitJobs(s.ctx, &pb.SubmitJobsRequest{Jobs: []*pb.JobRequest{padded}}); status.Code(err) != codes.ResourceExhausted {
		t.Error("a submission gave", err)
	}

	check(t, unix.Prlimit(s.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil))
	s.wantDirectAnswer(id, large)
}
