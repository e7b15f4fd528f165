package plot

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	gplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

var monthly = Axes{Model: &pb.ModelDescription{
	TimeUnit: pb.TimeUnit_TIME_UNIT_MONTH,
	Outputs: []*pb.OutputDescription{
		{Name: "I", Kind: pb.OutputKind_OUTPUT_KIND_COMPARTMENT}, {Name: "cases", Kind: pb.OutputKind_OUTPUT_KIND_FLOW},
	},
	Parameters: []*pb.ParameterDescription{{Name: "beta", Unit: "per month"}},
}}

// words returns the text of a figure, whose SVG must be well formed.
func words(t *testing.T, f *Figure) (all []string) {
	t.Helper()
	var svg bytes.Buffer
	if err := f.Write(&svg, SVG); err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(svg.Bytes(), []byte("NaN")) || bytes.Contains(svg.Bytes(), []byte("Inf,")) {
		t.Fatal("the SVG has a coordinate that is not a number")
	}
	for decoder := xml.NewDecoder(&svg); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			all = append(all, string(text))
		}
	}
}

func expectWords(t *testing.T, f *Figure, want ...string) {
	t.Helper()
	got := words(t, f)
	for _, w := range want {
		if !slices.Contains(got, w) {
			t.Errorf("the figure lacks %q; it has %q", w, got)
		}
	}
}

func TestAxesHaveUnitsAndGroupsShareAPanel(t *testing.T) {
	values := []float64{0, 2, 1}
	f := monthly.Simulation(&pb.SimulateResponse{Times: []float64{0, 3, 6}, Series: []*pb.Series{
		{Name: "I[young]", Values: values}, {Name: "cases", Values: values}, {Name: "I[old]", Values: values},
	}})
	expectWords(t, f, "time (months)", "people", "people per 3 months", "young", "old")
	if len(f.panels) != 2 {
		t.Errorf("%d panels, want 2", len(f.panels))
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const name = `</text><script>&$\frac`
	series := []*pb.Observations{{Output: name + "\x00\n", Times: []float64{1, 2}, Values: []float64{3, 4}}}
	expectWords(t, monthly.Observations(series, ""), name)
}

func TestAMapOfR0IsBlueBelowOneAndRedAbove(t *testing.T) {
	beta, other, r0 := &pb.Series{Name: "beta"}, &pb.Series{Name: "other"}, &pb.Series{Name: "r0"}
	for i := range 25 {
		beta.Values, other.Values = append(beta.Values, float64(i/5)), append(other.Values, float64(i%5))
		r0.Values = append(r0.Values, float64(i/5)/2)
	}
	draw := func() *Figure {
		return monthly.Sweep(
			&pb.SweepRequest{Design: pb.Design_DESIGN_GRID, Measures: []*pb.Measure{{Kind: pb.MeasureKind_MEASURE_KIND_R0}}},
			&pb.SweepResponse{Factors: []*pb.Series{beta, other}, Measures: []*pb.Series{r0},
				Summary: &pb.SweepSummary{Measures: []*pb.MeasureSummary{{Name: "r0"}}}})
	}
	expectWords(t, draw(), "beta (per month)", "other", "R0 = 1")
	var file bytes.Buffer
	if err := draw().Write(&file, PNG); err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	size := picture.Bounds().Size()
	for x, wantRed := range map[int]bool{size.X / 5: false, 4 * size.X / 5: true} {
		if r, _, b, _ := picture.At(x, size.Y/2).RGBA(); r == b || r > b != wantRed {
			t.Errorf("at x = %d: red %d, blue %d", x, r, b)
		}
	}
}

func TestTheContourOfACircle(t *testing.T) {
	var x, y, z []float64
	for i := range 41 * 41 {
		a, b := float64(i/41-20)/13, float64(i%41-20)/13
		x, y, z = append(x, a), append(y, b), append(z, math.Hypot(a, b))
	}
	length := 0.0
	for _, piece := range newSurface(x, y, z).contour(1) {
		length += math.Hypot(piece[0].X-piece[1].X, piece[0].Y-piece[1].Y)
	}
	if math.Abs(length/(2*math.Pi)-1) > 0.002 {
		t.Errorf("length = %v, want 2π", length)
	}
}

func TestThinningKeepsPeaksAndTroughs(t *testing.T) {
	x, y := make([]float64, 1e5), make([]float64, 1e5)
	for i := range x {
		x[i] = float64(i)
	}
	y[12345], y[12346] = 7, -3
	points := outline(x, y)
	if len(points) > maxPoints+2 || !slices.Contains(points, plotter.XY{X: 12345, Y: 7}) || !slices.Contains(points, plotter.XY{X: 12346, Y: -3}) {
		t.Errorf("%d points, which must include both extremes", len(points))
	}
}

func TestTicks(t *testing.T) {
	day := func(year int, month time.Month, day int) float64 {
		return float64(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()) / secondsPerDay
	}
	for want, ticks := range map[string][]gplot.Tick{
		"0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6":        numberTicks(0, 0.6),
		"1.29bn, 1.295bn, 1.3bn, 1.305bn":        numberTicks(1.289e9, 1.307e9),
		"-5e-10, 0, 5e-10, 1e-9":                 numberTicks(-6e-10, 1.2e-9),
		"0.1, 1, 10, 100, 1000, 10k":             powerTicks(-1, 4),
		"2, 5, 10, 20":                           powerTicks(0.2, 1.5),
		"1945, 1950, 1955, 1960, 1965":           dateTicks(day(1944, 1, 7), day(1965, 2, 1)),
		"Apr 2015, Jul 2015, Oct 2015, Jan 2016": dateTicks(day(2015, 1, 2), day(2016, 3, 31)),
	} {
		var labels []string
		for _, tick := range ticks {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, ", "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAwkwardNumbersStillDraw(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	awkward := []float64{0, 0, 1, 1, 1 + 1e-15, -1, 5e-324, 1e-200, 1e200, math.MaxFloat64, math.Inf(1), math.NaN()}
	number := func() float64 { return awkward[random.IntN(len(awkward))] }
	numbers := func() []float64 { return []float64{number(), number(), number()}[:random.IntN(4)] }
	columns := func(name string) []*pb.Series { return []*pb.Series{{Name: name, Values: numbers()}} }
	for i := range 40 {
		axes := monthly
		if i%2 == 1 {
			axes.Origin = time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC)
		}
		state := &pb.Equilibrium{State: map[string]float64{"I": number()}, Eigenvalues: []*pb.Complex{{Real: number()}}}
		for _, f := range []*Figure{
			axes.Simulation(&pb.SimulateResponse{Times: numbers(), Series: columns("cases")}),
			axes.Fit(nil, &pb.FitResult{Series: []*pb.FittedSeries{{
				Times: numbers(), Observed: numbers(), Fitted: numbers(), Lower: numbers(), Upper: numbers(), Residuals: numbers(),
				Forecast: &pb.Forecast{Times: numbers(), Values: numbers()},
			}}}),
			axes.Control(nil, &pb.ControlResult{Times: numbers(), Controls: columns("beta"), Series: columns("I")}),
			axes.Equilibria(&pb.FindEquilibriaResponse{DiseaseFree: state, Cycle: &pb.Cycle{Orbit: &pb.Trajectory{Times: numbers(), Series: columns("I")}}}),
			axes.Thresholds(&pb.FindThresholdsRequest{Parameters: []string{"beta"}},
				&pb.FindThresholdsResponse{Branch: []*pb.BranchPoint{{Value: number(), R0: new(number()), Infected: number()}}}),
			axes.Sweep(&pb.SweepRequest{Design: pb.Design_DESIGN_GRID}, &pb.SweepResponse{
				Factors: slices.Concat(columns("beta"), columns("other")), Measures: columns("r0"),
				Summary: &pb.SweepSummary{Measures: []*pb.MeasureSummary{{Name: "r0"}, {Prcc: []*pb.RankCorrelation{{Value: number()}}}}},
			}),
		} {
			if len(words(t, f)) == 0 {
				t.Error("a figure has no labels")
			}
		}
	}
}

func TestFiguresThatCannotBeDrawnSayWhy(t *testing.T) {
	crowded := &pb.SimulateResponse{Series: slices.Repeat([]*pb.Series{{Name: "I"}}, maxPanels+1)}
	for want, f := range map[string]*Figure{"nothing to draw": monthly.R0(nil), "fewer outputs": monthly.Simulation(crowded)} {
		if err := f.Write(io.Discard, SVG); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
