package cli

import (
	"math"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func printed(t *testing.T, out output, parts ...proto.Message) (stdout, stderr string) {
	t.Helper()
	var printed, notes strings.Builder
	printer := out.newPrinter(&printed, &notes)
	for _, part := range parts {
		if err := printer.print(part); err != nil {
			t.Fatal(err)
		}
	}
	return printed.String(), notes.String()
}

func TestChunksMakeOneTableInEveryFormat(t *testing.T) {
	chunk := func(time, value float64) *pb.SimulateResponse {
		return &pb.SimulateResponse{Times: []float64{time}, Series: []*pb.Series{{Name: "=I", Values: []float64{value}}}}
	}
	parts := []proto.Message{chunk(0, 1.29e9), chunk(1000000.5, -1.0/3), &pb.SimulateResponse{Summary: &pb.SimulationSummary{Warnings: []string{"mind"}}}}

	if stdout, stderr := printed(t, output{format: "csv"}, parts...); stdout != "time,'=I\n0,1290000000\n1000000.5,-0.3333333333333333\n" || stderr != "warning: mind\n" {
		t.Errorf("csv: %q and %q", stdout, stderr)
	}
	want := `        time            =I
           0    1290000000
   1000000.5     -0.333333

warning: mind
`
	if stdout, _ := printed(t, output{format: "table"}, parts...); stdout != want {
		t.Errorf("table:\n%s", stdout)
	}
	stdout, _ := printed(t, output{format: "json"}, parts...)
	var whole pb.SimulateResponse
	if err := protojson.Unmarshal([]byte(stdout), &whole); err != nil || len(whole.Series[0].Values) != 2 || whole.Summary == nil {
		t.Errorf("json: %s: %v", stdout, err)
	}
}

func TestNoFormatHidesThatASearchFellShort(t *testing.T) {
	for want, result := range map[string]proto.Message{
		"max_iterations":   &pb.FitResult{Status: pb.Convergence_CONVERGENCE_ITERATION_LIMIT},
		"stalled":          &pb.FitResult{Status: pb.Convergence_CONVERGENCE_STALLED},
		"infeasible":       &pb.ControlResult{Status: pb.Convergence_CONVERGENCE_INFEASIBLE},
		"2 samples failed": &pb.SweepResponse{Summary: &pb.SweepSummary{Failed: 2}},
	} {
		if stdout, _ := printed(t, output{format: "table"}, result); !strings.Contains(stdout, want) {
			t.Errorf("the table lacks %q:\n%s", want, stdout)
		}
		for _, format := range []string{"csv", "json"} {
			if _, stderr := printed(t, output{format: format}, result); !strings.Contains(stderr, want) {
				t.Errorf("%s: standard error lacks %q: %q", format, want, stderr)
			}
		}
	}
}

func TestUsersTextStaysTextAndMissingIsNotZero(t *testing.T) {
	fit := &pb.FitResult{Estimates: []*pb.Estimate{
		{Name: "@a,\x1b[2J", Value: -1, AtBound: true, Identifiable: true},
		{Name: "b", Value: math.NaN(), StandardError: new(0.0), ConfoundedWith: []string{"c"}},
	}}
	want := "name,value,standard_error,lower,upper,profile_lower,profile_upper,note\n\"'@a,\x1b[2J\",-1,,,,,,on a bound\nb,,0,,,,,confounded with c\n"
	if stdout, _ := printed(t, output{format: "csv"}, fit); stdout != want {
		t.Errorf("csv: %q", stdout)
	}
	if stdout, _ := printed(t, output{format: "table"}, fit); strings.Contains(stdout, "\x1b") || !strings.Contains(stdout, `@a,\x1b[2J`) {
		t.Errorf("table: %q", stdout)
	}
}

func TestAGlanceAtAPlanKeepsItsEnds(t *testing.T) {
	times := []float64{0}
	for len(times) < 400 {
		times = append(times, float64(len(times)))
		glance := planAtAGlance(&pb.ControlResult{Times: times})
		at := glance.columns[0].cell
		if end := moment(len(times) - 1); glance.length > rowsAtAGlance || at(0) != moment(0) || at(glance.length-1) != end || at(glance.length-2) == end {
			t.Fatalf("%d rows became %d, from %v to %v", len(times), glance.length, at(0), at(glance.length-1))
		}
	}
}

func TestTheProgressBarFitsItsTerminalAndLeavesNothing(t *testing.T) {
	var screen strings.Builder
	bar := &progressBar{terminal: &screen, columns: 40, started: time.Now()}
	bar.show(&pb.Progress{Stage: "starts", Done: 1, Total: 4, Best: new(0.5)})
	bar.clear()
	if want := "\rstarts  [######------------------] 1/4 \r" + strings.Repeat(" ", 39) + "\r"; screen.String() != want {
		t.Errorf("got %q", screen.String())
	}
	if newProgressBar(&screen).terminal != nil {
		t.Error("a bar would be drawn on something that is not a terminal")
	}
}
