package jobs

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/auth"
)

func TestAJobPassesThroughItsStates(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		front := open(t, &lab{}, Config{Database: database})
		request := counts(20)
		request.Jobs[0].Name = `Côte d'Ivoire"; DROP TABLE rubeola_job; --`
		request.Jobs[0].Annotations = map[string]string{"note": "\x00"}
		submitted, err := front.SubmitJobs(t.Context(), request)
		wantCode(t, err, codes.OK)
		id := submitted.GetJobs()[0].GetId()
		found, err := front.GetJob(t.Context(), &pb.GetJobRequest{Id: id, IncludeRequest: true})
		if job := found.GetJob(); err != nil || !proto.Equal(found.GetRequest(), request.Jobs[0]) || job.GetName() != request.Jobs[0].Name ||
			job.GetState() != pb.JobState_JOB_STATE_QUEUED || job.GetKind() != pb.JobKind_JOB_KIND_SWEEP || job.GetExpireTime() != "" {
			t.Fatal(found, err)
		}
		wantNoResult(t, front, id, codes.FailedPrecondition)

		held := newGate()
		open(t, &lab{beforeRun: held.at(19)}, Config{Database: database, Workers: 1})
		receive(t, held.entered)
		if job := get(t, front, id); job.GetState() != pb.JobState_JOB_STATE_RUNNING ||
			!proto.Equal(job.GetProgress(), &pb.Progress{Stage: "computing", Done: 19, Total: 20}) {
			t.Fatal(job)
		}
		wantNoResult(t, front, id, codes.FailedPrecondition)

		close(held.open)
		wantCount(t, front, id, 20)
		cancelled, err := front.CancelJob(t.Context(), &pb.CancelJobRequest{Id: id})
		job := cancelled.GetJob()
		finished, _ := time.Parse(time.RFC3339, job.GetFinishTime())
		expires, _ := time.Parse(time.RFC3339, job.GetExpireTime())
		if err != nil || job.GetState() != pb.JobState_JOB_STATE_SUCCEEDED || expires.Sub(finished) != time.Hour {
			t.Fatal(job, err)
		}
		wantCount(t, front, id, 20)
	})
}

func TestAFaultyBatchNamesEveryFaultAndStoresNothing(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		q := open(t, &lab{}, Config{Database: database})
		request := counts(1, 0, 1)
		request.Key, request.Jobs[2].Name = strings.Repeat("k", 201), "a\x00b"
		request.Jobs = append(request.Jobs, &pb.JobRequest{}, &pb.JobRequest{Study: &pb.JobRequest_Ensemble{Ensemble: &pb.SimulateRequest{}}})
		_, err := q.SubmitJobs(t.Context(), request)
		var fields []string
		for _, fault := range harness.Faults(err) {
			fields = append(fields, fault.GetField())
		}
		if want := []string{"key", "jobs[1].sweep.samples", "jobs[2].name", "jobs[3]", "jobs[4].ensemble.stochastic"}; !slices.Equal(fields, want) {
			t.Errorf("the faults are in %q, want %q", fields, want)
		}
		for _, size := range []int{0, maxBatch, maxBatch + 1} {
			_, err := q.SubmitJobs(t.Context(), counts(make([]uint32, size)...))
			if wantCode(t, err, codes.InvalidArgument); proto.Size(status.Convert(err).Proto()) > 5000 {
				t.Errorf("the refusal of %d requests is too long for a header", size)
			}
		}
		if n := rows(t, q, append(jobTables, "rubeola_batch", "river_job")...); n > 0 {
			t.Errorf("%d rows were stored", n)
		}
	})
}

func TestAKeyMakesRepeatsHarmless(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		servers := []*Queue{open(t, &lab{}, Config{Database: database}), open(t, &lab{}, Config{Database: database})}
		q, request := servers[0], counts(3, 4)
		request.Key = "once"
		answers := make([]*pb.SubmitJobsResponse, 8)
		var calls sync.WaitGroup
		for i := range answers {
			calls.Go(func() {
				var err error
				if answers[i], err = servers[i%2].SubmitJobs(t.Context(), request); err != nil {
					t.Error(err)
				}
			})
		}
		calls.Wait()
		if slices.ContainsFunc(answers, func(a *pb.SubmitJobsResponse) bool { return !proto.Equal(a, answers[0]) }) ||
			rows(t, q, "rubeola_job") != 2 || rows(t, q, "river_job") != 2 {
			t.Fatal(answers)
		}

		other := counts(3, 5)
		other.Key = request.Key
		_, err := q.SubmitJobs(t.Context(), other)
		wantCode(t, err, codes.AlreadyExists)
		for _, job := range answers[0].GetJobs() {
			_, err := q.DeleteJob(t.Context(), &pb.DeleteJobRequest{Id: job.GetId()})
			wantCode(t, err, codes.OK)
		}
		if again, err := q.SubmitJobs(t.Context(), other); err != nil || len(again.GetJobs()) != 2 {
			t.Fatal("the key is not free once its jobs are gone:", again, err)
		}
		if first, second := submit(t, q, 1), submit(t, q, 1); first == second {
			t.Error("two submissions without a key made one job")
		}
	})
}

func TestOneCallerCannotSeeAnothersJobs(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		q := open(t, &lab{}, Config{Database: database, Workers: 1})
		owner, request := auth.WithCaller(t.Context(), "a"), counts(3)
		request.Key = "shared"
		submitted, err := q.SubmitJobs(owner, request)
		wantCode(t, err, codes.OK)
		job := submitted.GetJobs()[0]
		for _, stranger := range []context.Context{auth.WithCaller(t.Context(), "b"), t.Context()} {
			_, getErr := q.GetJob(stranger, &pb.GetJobRequest{Id: job.GetId()})
			_, watchErr := watch(stranger, q, job.GetId())
			_, _, readErr := read(stranger, q, job.GetId())
			_, cancelErr := q.CancelJob(stranger, &pb.CancelJobRequest{Id: job.GetId()})
			_, deleteErr := q.DeleteJob(stranger, &pb.DeleteJobRequest{Id: job.GetId()})
			for _, err := range []error{getErr, watchErr, readErr, cancelErr, deleteErr} {
				wantCode(t, err, codes.NotFound)
			}
			for _, batch := range []string{"", job.GetBatch()} {
				if page, err := q.ListJobs(stranger, &pb.ListJobsRequest{Batch: batch}); err != nil || len(page.GetJobs()) > 0 {
					t.Error(page, err)
				}
			}
			if own, err := q.SubmitJobs(stranger, request); err != nil || own.GetJobs()[0].GetId() == job.GetId() {
				t.Error("a key reached another caller's job:", own, err)
			}
		}
		if states, err := watch(owner, q, job.GetId()); err != nil || states[len(states)-1].GetState() != pb.JobState_JOB_STATE_SUCCEEDED {
			t.Error(states, err)
		}
	})
}

func TestPagesHoldEachJobOnce(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		q := open(t, &lab{}, Config{Database: database})
		oldest := submit(t, q, 1)
		batch, err := q.SubmitJobs(t.Context(), counts(1, 2, 3, 4, 5, 6))
		wantCode(t, err, codes.OK)
		var ids []string
		for _, job := range batch.GetJobs() {
			ids = append(ids, job.GetId())
		}
		list := func(request *pb.ListJobsRequest) (listed []string) {
			for request.PageSize = 3; ; {
				page, err := q.ListJobs(t.Context(), request)
				if err != nil || len(page.GetJobs()) == 0 || len(page.GetJobs()) > 3 {
					t.Fatal(page, err)
				}
				for _, job := range page.GetJobs() {
					listed = append(listed, job.GetId())
				}
				submit(t, q, 1) // must not shift the pages
				if request.PageToken = page.GetNextPageToken(); request.PageToken == "" {
					return listed
				}
			}
		}
		all := list(&pb.ListJobsRequest{})
		if slices.Reverse(all); !slices.Equal(all, append([]string{oldest}, ids...)) {
			t.Errorf("oldest first, the jobs are %q", all)
		}
		if got := list(&pb.ListJobsRequest{Batch: batch.GetJobs()[0].GetBatch()}); !slices.Equal(got, ids) {
			t.Errorf("the batch is %q, want %q", got, ids)
		}
		_, err = q.CancelJob(t.Context(), &pb.CancelJobRequest{Id: ids[2]})
		if got := list(&pb.ListJobsRequest{State: pb.JobState_JOB_STATE_CANCELLED}); err != nil || !slices.Equal(got, ids[2:3]) {
			t.Error(got, err)
		}
		_, err = q.ListJobs(t.Context(), &pb.ListJobsRequest{PageSize: 1001, PageToken: "\x00", Batch: "' OR ''='", State: 99})
		if len(harness.Faults(err)) != 4 {
			t.Error(err)
		}
		_, err = q.GetJob(t.Context(), &pb.GetJobRequest{Id: "\x00"})
		wantCode(t, err, codes.NotFound)
	})
}

func TestCancellingAndDeletingStopTheWork(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		held := newGate()
		l := &lab{beforeRun: held.at(10)}
		front, _ := open(t, l, Config{Database: database}), open(t, l, Config{Database: database, Workers: 1})
		cancelled := submit(t, front, 50)
		receive(t, held.entered)
		_, err := front.CancelJob(t.Context(), &pb.CancelJobRequest{Id: cancelled})
		if job := wait(t, front, cancelled); err != nil || job.GetState() != pb.JobState_JOB_STATE_CANCELLED {
			t.Fatal(job, err)
		}
		wantNoResult(t, front, cancelled, codes.FailedPrecondition)

		// The one worker reaches the gate again only if it has left the cancelled piece.
		deleted := submit(t, front, 50)
		receive(t, held.entered)
		for _, id := range []string{deleted, cancelled} {
			_, err = front.DeleteJob(t.Context(), &pb.DeleteJobRequest{Id: id})
			wantCode(t, err, codes.OK)
			wantNoResult(t, front, id, codes.NotFound)
		}
		if n := rows(t, front, jobTables...); n > 0 {
			t.Errorf("%d rows remain", n)
		}
		wantCount(t, front, submit(t, front, 5), 5)
		if n := l.computed.Load(); n != 25 {
			t.Errorf("%d units were computed, want 10 of each stopped job and 5 more", n)
		}
	})
}

func TestFinishedJobsExpire(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		brief, lasting := open(t, &lab{}, Config{Database: database, Retention: time.Millisecond}), open(t, &lab{}, Config{Database: database})
		expiring, kept := submit(t, brief, 3), submit(t, lasting, 3)
		time.Sleep(5 * time.Millisecond)
		get(t, brief, expiring) // it has not finished
		worker := open(t, &lab{}, Config{Database: database, Workers: 1})
		wantCount(t, brief, kept, 3)
		eventually(t, "expiry", func() bool {
			_, _, err := read(t.Context(), brief, expiring)
			return status.Code(err) == codes.NotFound
		})
		worker.Close()

		open(t, &lab{}, Config{Database: database, Workers: 1})
		eventually(t, "deletion", func() bool {
			return rows(t, brief, "rubeola_batch", "rubeola_job", "rubeola_request", "rubeola_result") == 4
		})
		wantCount(t, brief, kept, 3)
	})
}

func TestDrainingEndsWatches(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		q := open(t, &lab{}, Config{Database: database})
		err := q.WatchJob(&pb.WatchJobRequest{Id: submit(t, q, 1)}, sink[pb.WatchJobResponse]{ctx: t.Context(), take: func(*pb.WatchJobResponse) { q.Drain() }})
		wantCode(t, err, codes.Unavailable)
	})
}
