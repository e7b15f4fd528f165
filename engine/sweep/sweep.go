// Package sweep measures a model over many parameter values, and says which of them matter.
package sweep

import (
	"context"
	"errors"
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/batch"
	"github.com/rubeola-project/rubeola/engine/internal/chance"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/order"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Run hands each chunk of samples to emit, whose error ends the sweep, and reports to progress. Either may be nil.
func Run(ctx context.Context, env engine.Env, request Request, emit func(Chunk) error, progress func(engine.Progress)) (*Summary, error) {
	s, err := NewStudy(env, request)
	if err != nil {
		return nil, err
	}
	c := s.newCollector(emit)
	if err := s.work.Stream(ctx, func(b *batch.Block) error {
		if progress != nil {
			progress(engine.Progress{Stage: "samples", Done: b.First + b.Count, Total: s.Samples(), Best: math.NaN()})
		}
		return c.take(ctx, b)
	}); err != nil {
		return nil, err
	}
	return c.summarise(ctx)
}

// Study is a checked request whose samples can be computed in pieces, by any number of processes.
// It is safe for concurrent use.
type Study struct {
	request  Request
	model    *system.Model
	design   *design
	measures []measure
	columns  []string
	first    int // sample
	levels   []float64
	warnings []string

	grid       system.Grid
	settings   ode.Settings
	forcing    *steady.Forcing
	stochastic engine.Stochastic
	work       batch.Work
	passes     func() ([]pass, error)
}

// A pass fills in some of the columns of a block's samples, apart from those that have failed.
type pass func(ctx context.Context, b *batch.Block) error

// NewStudy checks a request.
func NewStudy(env engine.Env, request Request) (*Study, error) {
	var (
		faults fault.List
		needs  system.Needs
	)
	env = env.WithDefaults()
	for _, factor := range request.Factors {
		needs.Quantities = append(needs.Quantities, factor.Name)
	}
	s := &Study{request: request, model: system.New(env, request.Model, needs, &faults)}
	usable := faults.Len() == 0
	s.design = checkDesign(request, s.model, &faults)
	s.checkRange(env.Limits, &faults)
	s.levels = order.CheckLevels("quantiles", request.Quantiles, &faults)
	s.settings = system.CheckSolver(request.Solver, env, &faults)
	s.checkMeasures(env.Limits, &faults)
	if request.Stochastic != nil {
		s.checkStochastic(env, &faults)
	}
	if usable {
		s.checkModel(&faults)
	}
	if faults.Len() == 0 {
		s.checkMemory(env.Limits, &faults)
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	if err := s.checkForcing(); err != nil {
		return nil, err
	}
	s.work.Width, s.work.Fill, s.passes = len(s.columns), s.fill, sync.OnceValues(s.compile)
	if s.work.Abreast = env.Workers; s.has(runKinds...) {
		s.work.Abreast = max(env.Workers*s.model.Target(true).Lanes()/max(s.stochastic.Replicates, 1), 1)
	}
	return s, nil
}

// Samples is how many the request selects.
func (s *Study) Samples() int { return s.work.Units }

// Piece computes some of the selected samples, counted from 0, in a form that later releases will read.
func (s *Study) Piece(ctx context.Context, first, count int) ([]byte, error) {
	return s.work.Piece(ctx, first, count)
}

// Merge takes all the pieces in order, and gives exactly the chunks and the summary that Run would.
func (s *Study) Merge(ctx context.Context, pieces iter.Seq2[[]byte, error], emit func(Chunk) error) (*Summary, error) {
	c := s.newCollector(emit)
	if err := s.work.Replay(ctx, pieces, func(b *batch.Block) error { return c.take(ctx, b) }); err != nil {
		return nil, err
	}
	return c.summarise(ctx)
}

func (s *Study) compile() ([]pass, error) {
	var passes []pass
	if s.has(R0, Endemic) {
		passes = append(passes, s.measureSteady)
	}
	if !s.has(runKinds...) {
		return passes, nil
	}
	compile := s.compileRuns
	if s.request.Stochastic != nil {
		compile = s.compileReplicates
	}
	runs, err := compile()
	return append(passes, runs), err
}

func (s *Study) fill(ctx context.Context, b *batch.Block) error {
	passes, err := s.passes()
	if err != nil {
		return err
	}
	for _, pass := range passes {
		if err := pass(ctx, b); err != nil {
			return err
		}
	}
	return nil
}

func failed(row []float64) bool { return math.IsNaN(row[0]) }

// conclude marks a sample that has no answer, and returns any error that is not the sample's own.
func (s *Study) conclude(b *batch.Block, i int, err error) error {
	row := b.Row(i)
	if err == nil {
		column := slices.IndexFunc(row, func(x float64) bool { return x-x != 0 })
		if column < 0 {
			return nil
		}
		err = fault.Unsolvable("%s is %g", s.columns[column], row[column])
	}
	if _, unsolvable := errors.AsType[*engine.UnsolvableError](err); !unsolvable {
		return err
	}
	for column := range row {
		row[column] = math.NaN()
	}
	b.Fail(i, err.Error())
	return nil
}

func (s *Study) checkStochastic(env engine.Env, faults *fault.List) {
	s.stochastic = chance.CheckSettings(*s.request.Stochastic, env, faults)
	if runs := float64(s.stochastic.Replicates) * float64(s.Samples()); runs > float64(env.Limits.Samples) {
		faults.Add("stochastic.replicates", "with %d samples gives %.0f runs, past the limit of %d", s.Samples(), runs, env.Limits.Samples)
	}
	if s.request.Stochastic.SummaryOnly {
		faults.Add("stochastic.summary_only", "has no effect in a sweep, which sends no trajectories; set the sweep's own summary_only")
	}
	if len(s.request.Stochastic.Quantiles) > 0 {
		faults.Add("stochastic.quantiles", "has no effect in a sweep, which reports means over replicates; set the sweep's own quantiles")
	}
	if len(s.measures) == len(s.request.Measures) && len(s.measures) > 0 && !s.has(runKinds...) {
		faults.Add("stochastic", "has no effect, since R0 and endemic states do not depend on chance")
	}
}
