//go:build unix

package jobs

import (
	"database/sql"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

var newFixture = flag.String("new-fixture", "", "write a database of this release to `FILE`")

// TestEveryReleasesDatabaseStillWorks opens each fixture. One holds three batches of the same four
// studies: one finished, one whose pieces are stored but not merged, and one that is queued. Before them
// come a failed job and a cancelled one. A fixture never changes.
func TestEveryReleasesDatabaseStillWorks(t *testing.T) {
	t.Parallel()
	fixtures, _ := filepath.Glob("testdata/*.db")
	if len(fixtures) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, fixture := range fixtures {
		content, err := os.ReadFile(fixture)
		check(t, err)
		s := serve(t, "--database", save(t, "copy.db", string(content)))
		var jobs []*pb.Job
		for job, err := range s.client.ListJobs(s.ctx, nil) {
			check(t, err)
			jobs = slices.Insert(jobs, 0, job)
		}
		if len(jobs) != 14 || jobs[0].GetFailure().GetCode() != uint32(codes.FailedPrecondition) || jobs[1].GetState() != pb.JobState_JOB_STATE_CANCELLED {
			t.Fatal(fixture, jobs)
		}
		if _, err := s.client.WaitJob(s.ctx, jobs[0].GetId(), nil); status.Convert(err).Message() != jobs[0].GetFailure().GetMessage() {
			t.Error(err)
		}
		repeat := &pb.SubmitJobsRequest{Key: "finished"}
		for i, finished := range jobs[2:6] {
			want := s.figures(finished)
			// A later release may improve its numerics, but not misread a piece.
			near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-4*math.Abs(b) }
			if merged, fresh := s.figures(jobs[6+i]), s.figures(jobs[10+i]); len(want) == 0 || !slices.EqualFunc(merged, want, near) || len(fresh) != len(want) {
				t.Errorf("%s, %s: stored %v, merged %v, computed anew %v", fixture, finished.GetName(), want, merged, fresh)
			}
			stored, err := s.client.GetJob(s.ctx, &pb.GetJobRequest{Id: finished.GetId(), IncludeRequest: true})
			check(t, err)
			repeat.Jobs = append(repeat.Jobs, stored.GetRequest())
		}
		if again, err := s.client.SubmitJobs(s.ctx, repeat); err != nil || !proto.Equal(again[0], jobs[2]) {
			t.Error("the key no longer finds its jobs:", again, err)
		}
	}
}

// figures waits for a job and returns the heart of its answer.
func (s *server) figures(job *pb.Job) (figures []float64) {
	whole, err := s.client.WaitJob(s.ctx, job.GetId(), nil)
	check(s.t, err)
	for _, estimate := range whole.GetFit().GetResult().GetEstimates() {
		figures = append(figures, estimate.GetValue())
	}
	if plan := whole.GetControl().GetResult(); plan != nil {
		figures = append(figures, plan.GetObjective())
	}
	for _, column := range slices.Concat(whole.GetSweep().GetFactors(), whole.GetSweep().GetMeasures(), whole.GetEnsemble().GetSeries()) {
		figures = append(figures, column.GetValues()...)
	}
	return figures
}

// TestWriteFixture is run once for each new version of the schema, by `make jobs-fixture`.
func TestWriteFixture(t *testing.T) {
	if *newFixture == "" {
		t.Skip("no -new-fixture was given")
	}
	database := filepath.Join(t.TempDir(), "jobs.db")
	flags := []string{"--database", database, "--job-retention", "1752000h"} // two centuries
	s := serve(t, append(flags, "--job-workers", "8")...)
	batch := func(key string) []*pb.Job {
		jobs, err := s.client.SubmitJobs(s.ctx, &pb.SubmitJobsRequest{Key: key, Jobs: []*pb.JobRequest{
			harness.Fit(4, 0).Job(), harness.Control(1, 1e5).Job(), harness.Sweep(16, 0).Job(), harness.Ensemble(8, 10).Job(),
		}})
		check(t, err)
		return jobs
	}
	stop := func() {
		check(t, s.Process.Signal(syscall.SIGTERM))
		check(t, s.Wait())
	}
	execute := func(statements string, args ...any) {
		db, err := sql.Open("sqlite", database+"?_pragma=busy_timeout(30000)")
		check(t, err)
		defer db.Close()
		_, err = db.Exec(statements, args...)
		check(t, err)
	}

	_, _ = s.client.WaitJob(s.ctx, s.submit(unsolvable()), nil)
	_, err := s.client.CancelJob(s.ctx, s.submit(harness.Sweep(10_000_000, 0)))
	check(t, err)
	for _, job := range batch("finished") {
		s.figures(job)
	}
	execute("CREATE TRIGGER hold BEFORE INSERT ON rubeola_result BEGIN SELECT RAISE(ABORT, 'held'); END")
	for _, job := range batch("unmerged") {
		for job.GetDelay() == "" {
			time.Sleep(10 * time.Millisecond)
			state, err := s.client.GetJob(s.ctx, &pb.GetJobRequest{Id: job.GetId()})
			check(t, err)
			job = state.GetJob()
		}
	}
	stop()
	s = serve(t, append(flags, "--job-workers", "0")...)
	batch("queued")
	stop()
	// River names the machine that worked on a job.
	execute(`DROP TRIGGER hold; DELETE FROM river_job WHERE finalized_at IS NOT NULL; UPDATE river_job SET attempted_by = NULL;
		DELETE FROM river_leader; DELETE FROM river_notification`)
	execute("VACUUM INTO $1", *newFixture)
}
