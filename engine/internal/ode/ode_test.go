package ode

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
)

// bernoulli is x' = p·cos(t)·x², with p in slot 0. From x(0) = 1 its solution is 1/(1 − p·sin t), and its
// integrand's integral is x − 1.
func bernoulli() Equations {
	g := graph.New(1 << 20)
	p, time, x := g.Input(g.Reserve(1)), g.Input(g.Reserve(1)), g.Input(g.Reserve(1))
	rate := []graph.Node{g.Mul(g.Mul(p, g.Apply(graph.Cos, time)), g.Mul(x, x))}
	return Equations{Graph: g, Time: time, State: []graph.Node{x}, Rates: rate, Integrands: rate, Control: []Control{Mixed}}
}

func solution(p, t float64) float64 { return 1 / (1 - p*math.Sin(t)) }

func problem(p, stop, tolerance float64) Problem {
	return Problem{
		Settings: Settings{Relative: tolerance, Absolute: tolerance, MaxSteps: 1e6}, Parameters: []float64{p}, Initial: []float64{1}, Stop: stop,
	}
}

func solve(t testing.TB, s *Solver, p Problem, to float64) {
	t.Helper()
	if err := s.Start(t.Context(), p); err != nil {
		t.Fatal(err)
	}
	if err := s.Advance(to); err != nil {
		t.Fatal(err)
	}
}

var targets = []tape.Target{tape.Interpreter, tape.Best(false, false)}

func TestOrder(t *testing.T) {
	for _, target := range targets {
		s := Compile(bernoulli(), target).NewSolver()
		// One step's error falls with the order plus one, both at its end and within it.
		errors := func(method engine.Method, from, h float64) (end, within float64) {
			p := problem(0.5, from+h, 1e-11)
			p.Method, p.Start, p.Initial = method, from, []float64{solution(0.5, from)}
			if err := s.Start(t.Context(), p); err != nil {
				t.Fatal(err)
			}
			if method == engine.Explicit {
				s.frame.Set(s.proposal, h)
				s.frame.Set(s.absoluteTolerance, 1)
				s.problem.Absolute = 1
				if err := s.Advance(from + 0.3*h); err != nil {
					t.Fatal(err)
				}
			} else {
				forceStiffStep(t, s, h)
				s.Seek(from + 0.3*h)
			}
			within = s.State(0) - solution(0.5, from+0.3*h)
			s.Seek(from + h)
			return s.State(0) - solution(0.5, from+h), within
		}
		for method, want := range map[engine.Method][2]float64{engine.Explicit: {5, 4}, engine.Stiff: {5, 3}} {
			var worst [2][2]float64 // by place and size
			for from := 0.0; from < 6; from += 0.25 {
				for size, h := range []float64{0.05, 0.025} {
					end, within := errors(method, from, h)
					worst[0][size], worst[1][size] = max(worst[0][size], math.Abs(end)), max(worst[1][size], math.Abs(within))
				}
			}
			for i := range worst {
				if order := math.Log2(worst[i][0]/worst[i][1]) - 1; !(order > want[i]-0.3 && order < want[i]+0.7) {
					t.Errorf("target %d, method %d: order %.2f, want %g", target, method, order, want[i])
				}
			}
		}
	}
}

// forceStiffStep solves the collocation equations closely for one step, whatever its error.
func forceStiffStep(t *testing.T, s *Solver, h float64) {
	s.radau = newRadau(s.stiff(), s.width)
	r, from := s.radau, s.problem.Start
	s.frame.Read(0, r.frame.Slice(0, s.time))
	r.frame.Run(tape.Prologue)
	s.frame.Read(s.end, r.start)
	s.stiffAttempt(from, from+h, s.jacobianAt(from, r.start[:1]))
	if !s.newton(from, from+h) {
		t.Fatal("Newton's method failed")
	}
	s.acceptStiff(from, from+h)
}

func TestErrorFollowsTolerance(t *testing.T) {
	for _, target := range targets {
		s := Compile(bernoulli(), target).NewSolver()
		for _, method := range []engine.Method{engine.Explicit, engine.Stiff} {
			for _, tolerance := range []float64{1e-5, 1e-8, 1e-11} {
				p := problem(0.5, 10, tolerance)
				p.Method = method
				solve(t, s, p, 0)
				total := 1.0
				for time := 0.1; time < 10; time += 0.37 {
					if err := s.Advance(time); err != nil {
						t.Fatal(err)
					}
					total += s.Take(0)
					testmodel.Near(t, "x", s.State(0), solution(0.5, time), 20*tolerance)
					testmodel.Near(t, "the integral", total, solution(0.5, time), 20*tolerance)
				}
			}
		}
	}
}

func TestTangentsMatchTheClosedForm(t *testing.T) {
	e := bernoulli()
	e = e.WithTangents([]map[graph.Node]graph.Node{{e.Graph.Input(0): graph.One}}, Free)
	s, p := Compile(e, tape.Best(false, false)).NewSolver(), problem(0.5, 2, 1e-10)
	p.Initial = []float64{1, 0}
	solve(t, s, p, 2)
	want := math.Sin(2) * math.Pow(solution(0.5, 2), 2)
	testmodel.Near(t, "∂x/∂p", s.State(1), want, 1e-8)
	testmodel.Near(t, "the integral's derivative", s.Take(1), want, 1e-8)
}

func TestLanesGiveTheBitsOfSingleRuns(t *testing.T) {
	const runs = 37
	run := func(ctx context.Context, s *Solver, i int) float64 {
		p := problem(float64(i)/(runs-3), float64(3+i%5), 1e-8) // the last few blow up
		if i%4 == 0 {
			p.Method = engine.Stiff
		}
		if s.Start(ctx, p) != nil || s.Advance(0.7) != nil {
			return -1
		}
		early := s.Take(0)
		if s.Advance(p.Stop) != nil {
			return -1
		}
		return early + s.State(0)
	}
	single, want := Compile(bernoulli(), tape.Best(false, false)).NewSolver(), make([]float64, runs)
	for i := range want {
		want[i] = run(t.Context(), single, i)
	}
	if want[1] == -1 || want[runs-1] != -1 {
		t.Fatalf("the runs should mix successes and failures: %v", want)
	}
	for _, target := range []tape.Target{tape.Best(false, false), tape.Lanes4, tape.Lanes8} {
		for workers := 1; workers <= 3 && target.Available(); workers++ {
			got := make([]float64, runs)
			err := Compile(bernoulli(), target).Each(t.Context(), workers, runs, func(ctx context.Context, s *Solver) func(int) error {
				return func(i int) error { got[i] = run(ctx, s, i); return nil }
			})
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("target %d, %d workers: %v\ngot  %v\nwant %v", target, workers, err, got, want)
			}
		}
	}
}

func TestNoAllocationPerStep(t *testing.T) {
	for _, target := range targets {
		s, p := Compile(bernoulli(), target).NewSolver(), problem(0.5, 100, 1e-8)
		for _, p.Method = range []engine.Method{engine.Explicit, engine.Stiff} {
			if allocations := testing.AllocsPerRun(2, func() { solve(t, s, p, 100) }); allocations > 0 {
				t.Errorf("target %d, method %d: %g allocations in %d steps", target, p.Method, allocations, s.Statistics().Steps)
			}
		}
	}
}

func TestHistoryIsKeptOnlyAsFarAsTheLag(t *testing.T) {
	g := graph.New(1000)
	time, x, past := g.Input(g.Reserve(1)), g.Input(g.Reserve(1)), g.Input(g.Reserve(1))
	s := Compile(Equations{
		Graph: g, Time: time, State: []graph.Node{x}, Rates: []graph.Node{g.Scale(-math.Pi/2, past)},
		Control: []Control{Mixed}, Delays: []Delay{{past, 0, graph.One}},
	}, tape.Interpreter).NewSolver()
	p := problem(0, 400, 1e-8)
	p.Parameters = nil
	solve(t, s, p, 396)
	// x' = −(π/2)·x(t − 1) settles on a sine of period 4.
	before := s.State(0)
	if err := s.Advance(400); err != nil {
		t.Fatal(err)
	}
	testmodel.Near(t, "x a period later", s.State(0), before, 1e-6)
	if kept, steps := len(s.history.times), s.Statistics().Steps; kept > steps/100 {
		t.Errorf("kept %d of %d steps for a lag of a four-hundredth of the run", kept, steps)
	}
}

func TestCombineMatchesItsPortableForm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	vector := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = float64(random.IntN(100)) // whole numbers round alike in any order
		}
		return v
	}
	for n := range 40 {
		var k [stages][]float64
		for j := range k {
			k[j] = vector(n)
		}
		base, weights, got, want := vector(n), vector(n%(stages+1)), vector(n), vector(n)
		combine(got, base, 1, weights, &k)
		combineFrom(0, want, base, weights, &k)
		if !slices.Equal(got, want) {
			t.Errorf("%d elements, %d terms: %v, want %v", n, len(weights), got, want)
		}
	}
}
