package jobs

import (
	"cmp"
	"context"
	"encoding/binary"
	"iter"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/harness"
	"github.com/rubeola-project/rubeola/internal/harness/postgres"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/service"
	"github.com/rubeola-project/rubeola/server/internal/wire"
)

var databases postgres.Shared

func TestMain(m *testing.M) {
	defer databases.Close()
	m.Run()
}

// counting is a study whose answer is the numbers of its units, so that any loss or repeat shows.
type counting struct {
	units int
	*lab
}

// lab is what a test does to its studies, and learns of them.
type lab struct {
	// beforeRun and afterSend may block, or fail the study.
	beforeRun func(ctx context.Context, s span) error
	afterSend func(ctx context.Context, sent int) error
	offset    uint32 // makes the answer wrong
	computed  atomic.Int64
}

func (l *lab) prepare(request *pb.JobRequest, _ bool) (service.Study, error) {
	if request.GetSweep().GetSamples() == 0 {
		return nil, wire.Invalid("samples", "must be at least 1")
	}
	return counting{int(request.GetSweep().GetSamples()), l}, nil
}

func (c counting) Units() int { return c.units }

func (c counting) Run(ctx context.Context, first, count int) (data []byte, err error) {
	if c.beforeRun != nil {
		if err := c.beforeRun(ctx, span{first, count}); err != nil {
			return nil, err
		}
	}
	for unit := first; unit < first+count; unit++ {
		data = binary.LittleEndian.AppendUint32(data, uint32(unit)+c.offset)
	}
	c.computed.Add(int64(count))
	return data, nil
}

func (c counting) Merge(ctx context.Context, pieces iter.Seq2[[]byte, error], send func(proto.Message) error) error {
	sent := 0
	for data, err := range pieces {
		if err != nil {
			return err
		}
		chunk := &pb.SweepResponse{}
		for ; len(data) > 0; data = data[4:] {
			chunk.Samples = append(chunk.Samples, binary.LittleEndian.Uint32(data))
		}
		if err := send(chunk); err != nil {
			return err
		}
		if sent += len(chunk.Samples); c.afterSend != nil {
			if err := c.afterSend(ctx, sent); err != nil {
				return err
			}
		}
	}
	return send(&pb.SweepResponse{Summary: &pb.SweepSummary{Samples: uint32(sent)}})
}

// gate holds whoever enters until it is opened.
type gate struct{ entered, open chan struct{} }

func newGate() gate { return gate{make(chan struct{}, 1000), make(chan struct{})} }

func (g gate) enter(ctx context.Context) error {
	g.entered <- struct{}{}
	select {
	case <-g.open:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// at is a beforeRun that holds the piece with the unit.
func (g gate) at(unit int) func(context.Context, span) error {
	return func(ctx context.Context, s span) error {
		if s.first <= unit && unit < s.first+s.count {
			return g.enter(ctx)
		}
		return nil
	}
}

func receive[T any](t *testing.T, channel <-chan T) T {
	t.Helper()
	select {
	case value := <-channel:
		return value
	case <-time.After(harness.Patience):
		t.Fatal("waited in vain")
		panic("unreachable")
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(harness.Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain for", what)
		}
	}
}

// open gives a queue that cuts a study into pieces of one unit, unless the configuration has a pieceTime.
func open(t *testing.T, l *lab, config Config) *Queue {
	t.Helper()
	q, err := tryOpen(t, l, config)
	if err != nil {
		t.Fatal(err)
	}
	return q
}

func tryOpen(t *testing.T, l *lab, config Config) (*Queue, error) {
	config.Prepare = l.prepare
	config.Logger = slog.New(slog.NewTextHandler(t.Output(), nil))
	config.Retention, config.pieceTime = cmp.Or(config.Retention, time.Hour), cmp.Or(config.pieceTime, 1)
	q, err := Open(t.Context(), config)
	if err == nil {
		t.Cleanup(q.Close)
	}
	return q, err
}

func counts(units ...uint32) *pb.SubmitJobsRequest {
	request := &pb.SubmitJobsRequest{}
	for _, n := range units {
		request.Jobs = append(request.Jobs, &pb.JobRequest{Study: &pb.JobRequest_Sweep{Sweep: &pb.SweepRequest{Samples: n}}})
	}
	return request
}

func submit(t *testing.T, q *Queue, units uint32) string {
	t.Helper()
	response, err := q.SubmitJobs(t.Context(), counts(units))
	if err != nil {
		t.Fatal(err)
	}
	return response.GetJobs()[0].GetId()
}

func get(t *testing.T, q *Queue, id string) *pb.Job {
	t.Helper()
	response, err := q.GetJob(t.Context(), &pb.GetJobRequest{Id: id})
	if err != nil {
		t.Fatal(err)
	}
	return response.GetJob()
}

// sink is a stream that hands each message to a function.
type sink[M any] struct {
	grpc.ServerStream
	ctx  context.Context
	take func(*M)
}

func (s sink[M]) Context() context.Context { return s.ctx }

func (s sink[M]) Send(message *M) error {
	s.take(message)
	return nil
}

func watch(ctx context.Context, q *Queue, id string) (states []*pb.Job, err error) {
	ctx, cancel := context.WithTimeout(ctx, harness.Patience)
	defer cancel()
	err = q.WatchJob(&pb.WatchJobRequest{Id: id}, sink[pb.WatchJobResponse]{ctx: ctx, take: func(r *pb.WatchJobResponse) {
		states = append(states, r.GetJob())
	}})
	return states, err
}

func wait(t *testing.T, q *Queue, id string) *pb.Job {
	t.Helper()
	states, err := watch(t.Context(), q, id)
	if err != nil {
		t.Fatal(err, states)
	}
	return states[len(states)-1]
}

func read(ctx context.Context, q *Queue, id string) (numbers []uint32, whole bool, err error) {
	err = q.ReadJobResult(&pb.ReadJobResultRequest{Id: id}, sink[pb.ReadJobResultResponse]{ctx: ctx, take: func(r *pb.ReadJobResultResponse) {
		numbers, whole = append(numbers, r.GetSweep().GetSamples()...), r.GetSweep().GetSummary() != nil
	}})
	return numbers, whole, err
}

// wantCount waits for a job, whose answer must be each of its units once and in order.
func wantCount(t *testing.T, q *Queue, id string, units int) {
	t.Helper()
	job := wait(t, q, id)
	numbers, whole, err := read(t.Context(), q, id)
	if err != nil || !whole || len(numbers) != units || job.GetProgress().GetDone() != uint32(units) {
		t.Fatalf("got %d numbers of %d, whole %v, error %v, from %v", len(numbers), units, whole, err, job)
	}
	for i, number := range numbers {
		if number != uint32(i) {
			t.Fatalf("number %d is %d", i, number)
		}
	}
}

func wantNoResult(t *testing.T, q *Queue, id string, code codes.Code) {
	t.Helper()
	if numbers, whole, err := read(t.Context(), q, id); status.Code(err) != code || whole || len(numbers) > 0 {
		t.Fatalf("got %d numbers, whole %v, and %v; want nothing and %v", len(numbers), whole, err, code)
	}
}

func wantCode(t *testing.T, err error, code codes.Code) {
	t.Helper()
	if status.Code(err) != code {
		t.Fatalf("got %v, want %v", err, code)
	}
}

func execute(t *testing.T, q *Queue, statement string) {
	t.Helper()
	if _, err := q.db.ExecContext(t.Context(), statement); err != nil {
		t.Fatal(err)
	}
}

// rows counts the rows of some tables, each of which may have a condition after it.
func rows(t *testing.T, q *Queue, tables ...string) (total int) {
	t.Helper()
	for _, table := range tables {
		var n int
		if err := q.db.QueryRowContext(t.Context(), "SELECT count(*) FROM "+table).Scan(&n); err != nil {
			t.Fatal(err)
		}
		total += n
	}
	return total
}

var jobTables = []string{"rubeola_job", "rubeola_request", "rubeola_task", "rubeola_piece", "rubeola_result"}
