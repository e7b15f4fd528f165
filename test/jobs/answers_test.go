//go:build unix

package jobs

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// with returns the call with more fields, or other values in them.
func with(call harness.Call, fields string) harness.Call {
	proto.Merge(call.Request, harness.NewCall(string(call.Method.Name()), "%s", fields).Request)
	return call
}

// blowUp has no solution past time 1/k.
const blowUp = `{"custom": {"compartments": ["X"], "parameters": {"k": 1}, "flows": [{"target": "X", "rate": "k * X^2"}]}, "initial_state": {"X": 1}}`

func TestJobsGiveTheMessagesOfTheDirectCall(t *testing.T) {
	const second = `"factors": [{"name": "seasonal_amplitude", "lower": 0.1, "upper": 0.4}]`
	calls := []harness.Call{
		harness.Fit(1, 0),
		with(harness.Fit(21, 5), `{"profile": true, "forecast": 3, "hold_out": 1}`),
		harness.Control(2, 1e5),
		with(harness.Sweep(3000, 1), `{"design": "DESIGN_LATIN_HYPERCUBE", "prcc": true, "measures": [{"kind": "MEASURE_KIND_VALUE", "output": "cases"}], `+second+`}`),
		with(harness.Sweep(64, 2), `{"sobol_indices": true, "summary_only": true, `+second+`}`),
		with(harness.Sweep(500, 3), `{"range": {"first": 101, "count": 77}}`),
		harness.NewCall("Sweep", `{"model": %s, "design": "DESIGN_GRID", "factors": [{"name": "k", "lower": 0.1, "upper": 3, "points": 200}],
			"times": {"stop": 1, "step": 1}, "measures": [{"kind": "MEASURE_KIND_PEAK", "output": "X"}]}`, blowUp),
		harness.Ensemble(1, 10),
		with(harness.Ensemble(700, 60), `{"stochastic": {"first_replicate": 13}}`),
		with(harness.Ensemble(300, 60), `{"stochastic": {"summary_only": true, "method": "STOCHASTIC_METHOD_TAU_LEAPING"}}`),
	}
	databases.OnBoth(t, func(t *testing.T, database string) {
		s := serve(t, "--database", database, "--job-workers", "1")
		work(t, database)
		batch := &pb.SubmitJobsRequest{}
		for _, call := range calls {
			batch.Jobs = append(batch.Jobs, call.Job())
		}
		jobs, err := s.client.SubmitJobs(s.ctx, batch)
		check(t, err)
		for i, call := range calls {
			s.wantDirectAnswer(jobs[i].GetId(), call)
			var got []proto.Message
			for part, err := range s.client.JobResultStream(s.ctx, jobs[i].GetId()) {
				check(t, err)
				got = append(got, harness.Unwrap(part))
			}
			if want := withoutProgress(t, call.GRPC(s.ctx, s.conn)); !slices.EqualFunc(got, want, proto.Equal) {
				t.Errorf("call %d: the job's %d messages are not the direct call's %d", i, len(got), len(want))
			}
		}
	})
}

func withoutProgress(t *testing.T, next harness.Stream) (messages []proto.Message) {
	for {
		message, err := next()
		if errors.Is(err, io.EOF) {
			return messages
		}
		check(t, err)
		if m := message.ProtoReflect(); m.Descriptor().Fields().ByName("progress") != nil {
			m.Clear(m.Descriptor().Fields().ByName("progress"))
		}
		if proto.Size(message) > 0 {
			messages = append(messages, message)
		}
	}
}

// unsolvable is a valid request without an answer.
func unsolvable() harness.Call {
	return harness.NewCall("Fit", `{"model": %s, "starts": 3, "estimate": [{"name": "k", "lower": 1, "upper": 2}],
		"observations": [{"output": "X", "times": [2, 3, 4], "values": [1, 2, 3]}]}`, blowUp)
}

func TestJobsGiveTheErrorsOfTheDirectCall(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		s := serve(t, "--database", database)
		want := status.Convert(unsolvable().GRPC(s.ctx, s.conn).Discard())
		_, err := s.client.WaitJob(s.ctx, s.submit(unsolvable()), nil)
		if got := status.Convert(err); want.Code() != codes.FailedPrecondition || !proto.Equal(got.Proto(), want.Proto()) {
			t.Errorf("the job gave %v, and the direct call %v", got, want)
		}

		for field, call := range map[string]harness.Call{
			"fit": harness.Fit(1, 0), "control": harness.Control(1, 1), "sweep": harness.Sweep(8, 0), "ensemble": harness.Ensemble(2, 5),
		} {
			call = with(call, `{"model": {"initial_state": {"Q": 1}}}`)
			direct := harness.Faults(call.GRPC(s.ctx, s.conn).Discard())
			_, err := call.Submit(s.ctx, s.client)
			if got := harness.Faults(err); len(direct) == 0 || len(got) != len(direct) ||
				got[0].GetField() != "jobs[0]."+field+"."+direct[0].GetField() || got[0].GetDescription() != direct[0].GetDescription() {
				t.Errorf("submission gave %v, and the direct call %v", err, direct)
			}
		}
	})
}

func TestAServerWithoutADatabaseSaysHowToTurnJobsOn(t *testing.T) {
	t.Parallel()
	s := serve(t)
	methods := pb.File_rubeola_v1_jobs_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		err := harness.Call{Method: methods.Get(i), Request: &pb.DeleteJobResponse{}}.GRPC(s.ctx, s.conn).Discard()
		if status.Code(err) != codes.Unimplemented || !strings.Contains(err.Error(), "--database") {
			t.Errorf("%s gave %v", methods.Get(i).Name(), err)
		}
	}
}

func TestHTTPHasEveryCallAndKeepsTokensApart(t *testing.T) {
	t.Parallel()
	directory := t.TempDir()
	tokens, mine, other := filepath.Join(directory, "tokens"), strings.Repeat("a", 32), strings.Repeat("b", 32)
	check(t, os.WriteFile(tokens, []byte(mine+"\n"+other+"\n"), 0o600))
	s := serve(t, "--database", filepath.Join(directory, "jobs.db"), "--token-file", tokens)
	ask := func(token, route, body string, wantStatus int, wantText string) []byte {
		t.Helper()
		verb, path, _ := strings.Cut(route, " ")
		request, err := http.NewRequestWithContext(s.ctx, verb, "http://"+s.HTTP+path, strings.NewReader(body))
		check(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		defer response.Body.Close()
		answer, err := io.ReadAll(response.Body)
		if err != nil || response.StatusCode != wantStatus || !strings.Contains(string(answer), wantText) {
			t.Fatalf("%s gave %s, %s, %v; want %d with %s", route, response.Status, answer, err, wantStatus, wantText)
		}
		return answer
	}
	var submitted pb.SubmitJobsResponse
	body := fmt.Sprintf(`{"key": "k", "jobs": [%s]}`, protojson.Format(harness.Sweep(8, 0).Job()))
	check(t, protojson.Unmarshal(ask(mine, "POST /v1/jobs", body, 200, "JOB_KIND_SWEEP"), &submitted))
	id := submitted.GetJobs()[0].GetId()
	ask(mine, "POST /v1/jobs", body, 200, id)
	ask(mine, "POST /v1/jobs", strings.Replace(body, "Sweep", "other", 1), 409, "key")

	client, err := rubeola.New(s.GRPC, rubeola.WithToken(mine))
	check(t, err)
	defer client.Close()
	_, err = client.GetJob(s.ctx, &pb.GetJobRequest{Id: id})
	check(t, err)
	ask(other, "GET /v1/jobs", "", 200, `"jobs":[]`)
	ask(mine, "GET /v1/jobs?page_size=1", "", 200, id)
	for _, step := range [][2]string{
		{"GET /v1/jobs/ID/watch", "JOB_STATE_SUCCEEDED"},
		{"GET /v1/jobs/ID?include_request=true", "DESIGN_SOBOL"},
		{"GET /v1/jobs/ID/result", `"summary":{"samples":8`},
		{"POST /v1/jobs/ID/cancel", "JOB_STATE_SUCCEEDED"},
		{"DELETE /v1/jobs/ID", "{}"},
	} {
		route := strings.Replace(step[0], "ID", id, 1)
		ask("wrong", route, "", 401, "token")
		ask(other, route, "", 404, "there is no job")
		ask(mine, route, "", 200, step[1])
	}
	ask(mine, "GET /v1/jobs/"+id, "", 404, "there is no job")
}

func TestTheClientFollowsPagesAndOutlastsTheCallTimeout(t *testing.T) {
	t.Parallel()
	s := serve(t, "--database", filepath.Join(t.TempDir(), "jobs.db"), "--call-timeout", "1ns")
	jobs, err := s.client.SubmitJobs(s.ctx, &pb.SubmitJobsRequest{Jobs: slices.Repeat([]*pb.JobRequest{harness.Sweep(8, 0).Job()}, 5)})
	check(t, err)
	var listed []*pb.Job
	for job, err := range s.client.ListJobs(s.ctx, &pb.ListJobsRequest{PageSize: 2, Batch: jobs[0].GetBatch()}) {
		check(t, err)
		listed = append(listed, job)
	}
	if !slices.EqualFunc(listed, jobs, func(a, b *pb.Job) bool { return a.GetId() == b.GetId() }) {
		t.Errorf("listed %v, want %v", listed, jobs)
	}
	var last *pb.Progress
	if _, err := s.client.WaitJob(s.ctx, jobs[4].GetId(), func(p *pb.Progress) { last = p }); err != nil || last.GetDone() != 8 {
		t.Error(last, err)
	}
}
