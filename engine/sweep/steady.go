package sweep

import (
	"context"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/batch"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/generation"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/parallel"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/model"
)

// A gauge fills in some columns for its model's values.
type gauge func(ctx context.Context, row []float64) error

// measureSteady is the pass for R0 and endemic states.
func (s *Study) measureSteady(ctx context.Context, b *batch.Block) error {
	queue, averaged := parallel.Queue{Count: b.Count}, s.has(Endemic) && s.forcing.Period > 0
	otherwiseForced := len(s.forcing.Campaigns) > 0 || slices.ContainsFunc(s.model.Spec.Schedules, func(s model.Schedule) bool { return s.Period > 0 })
	return parallel.Workers(ctx, min(s.model.Env.Workers, b.Count), func(ctx context.Context) error {
		m := s.model.Clone()
		r0, err := s.newR0Gauge(m)
		if err != nil {
			return err
		}
		endemic, err := s.newEndemicGauge(m)
		if err != nil {
			return err
		}
		measure := func(row []float64) error {
			// A built-in model's period is beyond doubt, but a factor may move that of a model of one's own.
			if m.UsesTime && m.Spec.Name == "" && m.Spec.Period > 0 && !m.Repeats(s.forcing.Time) {
				return fault.Unsolvable("with these values the rates do not repeat after the model's period of %g", m.Spec.Period)
			}
			if err := r0(ctx, row); err != nil {
				return err
			}
			return endemic(ctx, row)
		}
		return queue.Drain(ctx, func(i int) error {
			s.design.apply(m, s.first+b.First+i)
			if averaged && (otherwiseForced || m.Swings(s.forcing.Time)) {
				b.Warn(i, "endemic measures are those of the mean rates over a period; under strong forcing, the mean of the cycle itself can differ")
			}
			return s.conclude(b, i, measure(b.Row(i)))
		})
	})
}

func idle(context.Context, []float64) error { return nil }

func (s *Study) newR0Gauge(m *system.Model) (gauge, error) {
	measures := s.of(R0)
	if len(measures) == 0 {
		return idle, nil
	}
	basic, err := generation.NewBasic(m, s.forcing, false)
	return func(ctx context.Context, row []float64) error {
		numbers, err := basic.Compute(ctx)
		for _, measure := range measures {
			row[measure.column] = numbers.R0
		}
		return err
	}, err
}

// levelProgram evaluates outputs at a steady state.
type levelProgram struct {
	*tape.Program
	evaluate       tape.Routine
	mean           steady.Mean
	state, results int // slots
}

func compileLevels(m *system.Model, measures []measure) *levelProgram {
	e := m.Equations()
	g := e.Graph
	var outputs []graph.Node
	for _, measure := range measures {
		outputs = append(outputs, measure.output.Node)
	}
	p := &levelProgram{state: g.Reserve(m.States()), results: g.Reserve(len(outputs))}
	state := g.Inputs(p.state, m.States())
	outputs = g.Substitute(m.Steady(g, outputs), graph.Pairs(e.State, state))
	e.State = state
	p.mean = steady.NewMean(e, g.Reserve(len(m.Transfers)), outputs)
	source := tape.Source{Graph: g}
	p.evaluate = source.Add(tape.Stores(p.results, outputs))
	p.Program = source.Compile(m.Target(false))
	return p
}

func (s *Study) newEndemicGauge(m *system.Model) (gauge, error) {
	measures := s.of(Endemic)
	if len(measures) == 0 {
		return idle, nil
	}
	p, err := system.Derive(m, func() (*levelProgram, error) { return compileLevels(m, measures), nil }, key("levels", measures)...)
	if err != nil {
		return nil, err
	}
	endemic, err := steady.NewEndemic(m, s.forcing)
	frame, state := p.NewFrame(), make([]float64, m.States())
	return func(ctx context.Context, row []float64) error {
		if err := m.GivenState(s.forcing.Time, state); err != nil {
			return err
		}
		if _, err := endemic.Find(ctx, state); err != nil {
			return err
		}
		frame.Write(0, m.Values)
		frame.Write(p.state, state)
		return p.mean.Over(ctx, s.forcing, frame, func(weight float64) {
			frame.Run(p.evaluate)
			for i, measure := range measures {
				row[measure.column] += weight * frame.Get(p.results+i)
			}
		})
	}, err
}
