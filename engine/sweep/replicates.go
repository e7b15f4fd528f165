package sweep

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine/internal/batch"
	"github.com/rubeola-project/rubeola/engine/internal/chance"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// replicates is the pass for stochastic runs. It spreads every replicate of every sample over the lanes, and adds them
// up in order.
type replicates struct {
	*Study
	program  *chance.Program
	measures []measure
	places   []int // of each measure, among its kind in the watch
	values   int   // how many the watch has
}

func (s *Study) compileReplicates() (pass, error) {
	p := &replicates{Study: s, measures: s.of(runKinds...)}
	var watch chance.Watch
	lists := map[Kind]*[]system.Output{Value: &watch.Values, Total: &watch.Totals, Peak: &watch.Peaks, PeakTime: &watch.Peaks, FadeOut: {}}
	for _, m := range p.measures {
		list := lists[m.kind]
		p.places, *list = append(p.places, len(*list)), append(*list, m.output)
	}
	var err error
	p.program, err = chance.Compile(s.model, watch, true)
	p.values = len(watch.Values)
	return p.measure, err
}

// outcome is how one run ended.
type outcome struct {
	err      error
	warnings []string
}

// measure works through a block's runs in rounds that fit in memory. A sample fails with its first run that does.
func (p *replicates) measure(ctx context.Context, b *batch.Block) error {
	const roundValues, mostRuns = 1 << 20, 1 << 16
	each := p.stochastic.Replicates
	size := min(max(roundValues/b.Width, p.model.Env.Workers), mostRuns, b.Count*each)
	runs, sums, outcomes := &batch.Block{Width: b.Width}, make([]float64, b.Width), make([]outcome, size)
	for first := 0; first < b.Count*each; first += size {
		runs.Reset(first, min(size, b.Count*each-first))
		if err := p.runRound(ctx, b, runs, outcomes); err != nil {
			return err
		}
		for k, o := range outcomes[:runs.Count] {
			i := (first + k) / each
			if failed(b.Row(i)) {
				continue
			}
			for _, text := range o.warnings {
				b.Warn(i, text)
			}
			if floats.Add(sums, runs.Row(k)); o.err == nil && (first+k+1)%each > 0 {
				continue
			}
			for column, sum := range sums {
				b.Row(i)[column] += sum / float64(each)
			}
			clear(sums)
			if err := p.conclude(b, i, o.err); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *replicates) runRound(ctx context.Context, b, runs *batch.Block, outcomes []outcome) error {
	each := p.stochastic.Replicates
	// Runs begin in order, so once one has failed the rest of its sample can be skipped.
	var lastFailure atomic.Int64
	lastFailure.Store(-1)
	return p.program.Each(ctx, p.model.Env.Workers, runs.Count, func(ctx context.Context, r *chance.Runner) func(int) error {
		problem := chance.Problem{
			Model: p.model.Clone(), Initial: make([]float64, p.model.States()), Start: p.grid.Start, Stop: p.grid.Stop,
			Method: p.stochastic.Method, MaxSteps: p.settings.MaxSteps, Seed: p.stochastic.Seed,
		}
		starter, err := steady.NewStarter(problem.Model, p.grid.Start)
		values, current := make([]float64, p.values), -1
		var unstarted error // why the current sample has no initial state
		return func(k int) error {
			run, o := runs.First+k, &outcomes[k]
			i := run / each
			if failure := int(lastFailure.Load()); err != nil || failed(b.Row(i)) || failure >= i*each && failure < run {
				return err
			}
			if sample := p.first + b.First + i; sample != current {
				p.design.apply(problem.Model, sample)
				current, unstarted = sample, starter.State(ctx, problem.Initial)
			}
			problem.Replicate = uint64(p.stochastic.FirstReplicate) + uint64(current)*uint64(each) + uint64(run%each)
			if *o = (outcome{err: unstarted}); o.err == nil {
				if o.err = p.run(ctx, r, problem, values, runs.Row(k)); o.err != nil {
					o.err = fmt.Errorf("replicate %d: %w", problem.Replicate, o.err)
				} else if len(r.Warnings) > 0 {
					o.warnings = slices.Clone(r.Warnings)
				}
			}
			if o.err != nil {
				lastFailure.Store(int64(run))
			}
			return ctx.Err()
		}
	})
}

func (p *replicates) run(ctx context.Context, r *chance.Runner, problem chance.Problem, values, row []float64) error {
	if err := r.Start(ctx, problem); err != nil {
		return err
	}
	for time := 0; time < p.grid.Rows && len(values) > 0; time++ {
		if err := r.Advance(p.grid.At(time)); err != nil {
			return err
		}
		r.Read(time == 0, values)
		for k, place := range p.places {
			if m := &p.measures[k]; m.kind == Value {
				row[m.column+time] = values[place]
			}
		}
	}
	if err := r.Finish(); err != nil {
		return err
	}
	for k, place := range p.places {
		switch m := &p.measures[k]; m.kind {
		case Total:
			row[m.column] = r.Total(place)
		case Peak:
			row[m.column], _ = r.Peak(place)
		case PeakTime:
			_, row[m.column] = r.Peak(place)
		case FadeOut:
			row[m.column] = r.FadeOut()
		}
	}
	return nil
}
