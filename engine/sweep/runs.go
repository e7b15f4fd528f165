package sweep

import (
	"context"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/batch"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// runProgram is a model compiled for the measures of a deterministic run.
type runProgram struct {
	*ode.Program
	// places has, for each measure, its integrand if it is counted, and else its place among the observed.
	places []int
	// The outputs whose peaks are sought are the first of the observed.
	peaks, observed int
}

// counted reports that the measure is an integral.
func (m measure) counted() bool {
	return m.kind == Total || m.kind == Value && m.output.Kind == system.FlowOutput
}

func compileRun(m *system.Model, measures []measure) *runProgram {
	e, p := m.Equations(), &runProgram{places: make([]int, len(measures))}
	observed := map[graph.Node]int{}
	observe := func(n graph.Node) int {
		if _, ok := observed[n]; !ok {
			observed[n], e.Observed = len(e.Observed), append(e.Observed, n)
		}
		return observed[n]
	}
	var resolved []graph.Node
	for _, measure := range measures {
		if measure.kind == Peak || measure.kind == PeakTime {
			if observe(measure.output.Node); measure.output.Kind != system.CompartmentOutput {
				resolved = append(resolved, measure.output.Node)
			}
		}
	}
	p.peaks, e.Crests = len(e.Observed), slopes(e)
	for i, measure := range measures {
		if measure.counted() {
			p.places[i], e.Integrands = len(e.Integrands), append(e.Integrands, measure.output.Node)
		} else {
			p.places[i] = observe(measure.output.Node)
		}
	}
	// Integrating an output makes the steps short enough to follow it, even if no rate depends on it.
	for _, n := range resolved {
		if !slices.Contains(e.Integrands, n) {
			e.Integrands = append(e.Integrands, n)
		}
	}
	p.observed, p.Program = len(e.Observed), ode.Compile(e, m.Target(true))
	return p
}

// slopes are the rates of change of the observed, or nil where those would not show every peak.
func slopes(e ode.Equations) []graph.Node {
	g := e.Graph
	if len(e.Delays) > 0 || slices.ContainsFunc(g.Needed(e.Observed), func(n graph.Node) bool { return g.Op(n).Jumps() }) {
		return nil
	}
	seeds := graph.Pairs(e.State, e.Rates)
	seeds[e.Time] = graph.One
	return g.Tangent(e.Observed, seeds)
}

// compileRuns gives the pass for deterministic runs, one to a lane.
func (s *Study) compileRuns() (pass, error) {
	measures := s.of(runKinds...)
	p, err := system.Derive(s.model, func() (*runProgram, error) { return compileRun(s.model, measures), nil }, key("run", measures)...)
	if err != nil {
		return nil, err
	}
	rows := 0
	if s.has(Value) {
		rows = s.grid.Rows
	}
	return func(ctx context.Context, b *batch.Block) error {
		return p.Each(ctx, s.model.Env.Workers, b.Count, func(ctx context.Context, solver *ode.Solver) func(int) error {
			l := &lane{
				study: s, program: p, measures: measures, rows: rows, solver: solver, model: s.model.Clone(),
				state: make([]float64, s.model.States()), observed: make([]float64, p.observed), peaks: newPeakFinder(solver, p.peaks),
			}
			var err error
			if l.starter, err = steady.NewStarter(l.model, s.grid.Start); p.peaks > 0 {
				l.onStep = l.peaks.search
			}
			return func(i int) error {
				if err != nil || failed(b.Row(i)) {
					return err
				}
				return s.conclude(b, i, l.run(ctx, b, i))
			}
		})
	}, nil
}

// lane runs one sample after another, and allocates nothing for each.
type lane struct {
	study    *Study
	program  *runProgram
	measures []measure
	rows     int // at which values are read

	model           *system.Model
	starter         *steady.Starter
	solver          *ode.Solver
	state, observed []float64
	peaks           *peakFinder
	onStep          func()
}

func (l *lane) run(ctx context.Context, b *batch.Block, i int) error {
	s, row := l.study, b.Row(i)
	s.design.apply(l.model, s.first+b.First+i)
	if err := l.starter.State(ctx, l.state); err != nil {
		return err
	}
	problem := l.model.Problem(l.state, s.grid.Start, s.grid.Stop, s.settings)
	problem.OnStep = l.onStep
	l.peaks.reset()
	if err := l.solver.Start(ctx, problem); err != nil {
		return err
	}
	for time := range l.rows {
		if err := l.solver.Advance(s.grid.At(time)); err != nil {
			return err
		}
		l.readValues(time, row)
	}
	if err := l.solver.Advance(s.grid.Stop); err != nil {
		return err
	}
	l.readEnd(row)
	for state := range l.model.People {
		if l.solver.State(state) < -100*problem.Absolute {
			b.Warn(i, l.model.StateName(state)+" ended negative in some samples; a flow out of it does not stop when it is empty")
			break
		}
	}
	return nil
}

func (l *lane) readValues(time int, row []float64) {
	l.solver.Observe(l.observed)
	for k, place := range l.program.places {
		switch m := &l.measures[k]; {
		case m.kind != Value:
		case m.output.Kind != system.FlowOutput:
			row[m.column+time] = l.observed[place]
		default:
			if count := l.solver.Take(place); time > 0 {
				row[m.column+time] = count
			}
		}
	}
}

func (l *lane) readEnd(row []float64) {
	for k, place := range l.program.places {
		switch m := &l.measures[k]; m.kind {
		case Total:
			row[m.column] = l.solver.Take(place)
		case Peak:
			row[m.column] = l.peaks.highest[place]
		case PeakTime:
			row[m.column] = l.peaks.times[place]
		}
	}
}
