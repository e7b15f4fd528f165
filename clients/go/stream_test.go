package rubeola_test

import (
	"slices"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

type simulation = grpc.ServerStreamingServer[pb.SimulateResponse]

func rows(name string, times ...float64) *pb.SimulateResponse {
	return &pb.SimulateResponse{Times: times, Series: []*pb.Series{{Name: name, Values: times}}}
}

var theEnd = &pb.SimulateResponse{Summary: &pb.SimulationSummary{Rows: 3}}

func sending(chunks ...*pb.SimulateResponse) *script {
	return &script{simulate: func(stream simulation, _ int32) error { return send(stream, chunks...) }}
}

func TestSimulateJoinsChunks(t *testing.T) {
	got, err := sending(rows("I", 0, 1), &pb.SimulateResponse{}, rows("I", 2), theEnd).client(t).Simulate(t.Context(), nil)
	want := rows("I", 0, 1, 2)
	want.Summary = theEnd.Summary
	if err != nil || !proto.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestAnAnswerThatIsNotWholeIsDataLoss(t *testing.T) {
	for name, chunks := range map[string][]*pb.SimulateResponse{
		"nothing":             {},
		"no summary":          {rows("I", 0, 1)},
		"rows after the end":  {rows("I", 0), theEnd, rows("I", 1)},
		"columns that change": {rows("I", 0), rows("S", 1), theEnd},
		"a short column":      {{Times: []float64{0, 1}, Series: rows("I", 0).Series}, theEnd},
	} {
		if got, err := sending(chunks...).client(t).Simulate(t.Context(), nil); status.Code(err) != codes.DataLoss || got != nil {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	progress := &pb.Progress{Done: 1}
	client := (&script{
		fit:     []*pb.FitResponse{{Update: &pb.FitResponse_Progress{Progress: progress}}},
		control: []*pb.OptimizeControlResponse{{Update: &pb.OptimizeControlResponse_Progress{Progress: progress}}},
		sweep:   []*pb.SweepResponse{{Progress: progress}},
	}).client(t)
	_, fitErr := client.Fit(t.Context(), nil, nil)
	_, controlErr := client.OptimizeControl(t.Context(), nil, nil)
	_, sweepErr := client.Sweep(t.Context(), nil, nil)
	for _, err := range []error{fitErr, controlErr, sweepErr} {
		if status.Code(err) != codes.DataLoss {
			t.Errorf("progress without a result gave %v", err)
		}
	}
}

func TestProgressComesBeforeTheResult(t *testing.T) {
	column := func(value float64) []*pb.Series { return []*pb.Series{{Name: "x", Values: []float64{value}}} }
	client := (&script{
		fit: []*pb.FitResponse{
			{Update: &pb.FitResponse_Progress{Progress: &pb.Progress{Done: 1}}},
			{Update: &pb.FitResponse_Result{Result: &pb.FitResult{Aic: 7}}},
		},
		sweep: []*pb.SweepResponse{
			{Samples: []uint32{0}, Factors: column(1), Measures: column(2), Progress: &pb.Progress{Done: 2}},
			{Samples: []uint32{1}, Factors: column(3), Measures: column(4), Summary: &pb.SweepSummary{Samples: 2}},
		},
	}).client(t)
	var seen []uint32
	note := func(p *pb.Progress) { seen = append(seen, p.Done) }
	if fit, err := client.Fit(t.Context(), nil, note); err != nil || fit.Aic != 7 {
		t.Errorf("Fit gave %v, %v", fit, err)
	}
	sweep, err := client.Sweep(t.Context(), nil, note)
	if err != nil || !slices.Equal(sweep.Factors[0].Values, []float64{1, 3}) || !slices.Equal(sweep.Measures[0].Values, []float64{2, 4}) {
		t.Errorf("Sweep gave %v, %v", sweep, err)
	}
	if !slices.Equal(seen, []uint32{1, 2}) {
		t.Errorf("progress was %v", seen)
	}
}

func TestLeavingTheLoopCancelsTheCall(t *testing.T) {
	cancelled := make(chan struct{})
	client := (&script{simulate: func(stream simulation, _ int32) error {
		err := send(stream, rows("I", 0))
		<-stream.Context().Done()
		close(cancelled)
		return err
	}}).client(t)
	for _, err := range client.SimulateStream(t.Context(), nil) {
		if err != nil {
			t.Fatal(err)
		}
		break
	}
	<-cancelled
}

func TestAStreamIsRetriedOnlyBeforeItsFirstMessage(t *testing.T) {
	s := &script{simulate: func(stream simulation, call int32) error {
		if call == 1 {
			_ = stream.SendHeader(nil)
		} else {
			_ = send(stream, rows("I", 0))
		}
		return status.Error(codes.Unavailable, "going away")
	}}
	var delivered int
	var last error
	for chunk, err := range s.client(t).SimulateStream(t.Context(), nil) {
		delivered, last = delivered+len(chunk.GetTimes()), err
	}
	if delivered != 1 || s.calls.Load() != 2 || status.Code(last) != codes.Unavailable {
		t.Errorf("%d rows in %d calls, ending in %v; want 1 row in 2 calls, then Unavailable", delivered, s.calls.Load(), last)
	}
}

func TestAResultMayPassGRPCsDefaultSize(t *testing.T) {
	times := make([]float64, 400_000)
	if got, err := sending(rows("I", times...), theEnd).client(t).Simulate(t.Context(), nil); len(got.GetTimes()) != len(times) {
		t.Error(err)
	}
}
