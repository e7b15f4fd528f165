package simulate

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/batch"
	"github.com/rubeola-project/rubeola/engine/internal/chance"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/report"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Ensemble is a checked request for runs in which the flows are random events between whole people. It can be run at
// once, or in pieces by any number of processes. It is safe for concurrent use.
type Ensemble struct {
	model    *system.Model
	grid     system.Grid
	outputs  []system.Output
	settings engine.Stochastic
	maxSteps int
	work     batch.Work

	lock    sync.Mutex
	initial []float64 // nil until it has been found
}

// EnsembleChunk is consecutive rows of consecutive replicates.
type EnsembleChunk struct {
	Chunk
	// Replicates has that of each row.
	Replicates []int
}

// A replicate's numbers are these, and then its rows.
const (
	stepsPlace = iota
	fadeOutPlace
	infectionsPlace
	firstRowPlace
)

// NewEnsemble checks a request. Of its Solver, only MaxSteps applies.
func NewEnsemble(env engine.Env, request Request, settings engine.Stochastic) (*Ensemble, error) {
	var faults fault.List
	env = env.WithDefaults()
	m := system.New(env, request.Model, system.Needs{}, &faults)
	if faults.Len() == 0 {
		chance.CheckModel(m, &faults)
	}
	e := &Ensemble{
		model: m, grid: system.CheckTimes(request.Times, env.Limits.Rows, &faults),
		maxSteps: system.CheckSolver(request.Solver, env, &faults).MaxSteps, settings: chance.CheckSettings(settings, env, &faults),
	}
	if m == nil {
		return nil, faults.Err()
	}
	m.CheckRun(e.grid.Start, e.grid.Stop, &faults)
	names := request.Outputs
	if len(names) == 0 {
		names = m.OutputNames(system.CompartmentOutput, system.FlowOutput)
	}
	e.outputs = report.Find(m, "outputs", names, false, &faults)
	rows, replicates := float64(e.grid.Rows), e.settings.Replicates
	if all := rows * float64(replicates); all > float64(env.Limits.Rows) && !settings.SummaryOnly {
		faults.Add("stochastic.replicates", "gives %.3g rows, past the limit of %d; use fewer, or set summary_only", all, env.Limits.Rows)
	}
	if rows*float64(len(e.outputs))*float64(4+2*len(e.settings.Quantiles)) > float64(env.Limits.Values) {
		faults.Add("times", "the statistics of %d outputs at %d times are past the limit of %d values; use fewer outputs, times or quantiles",
			len(e.outputs), e.grid.Rows, env.Limits.Values)
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	e.work = batch.Work{
		Units: replicates, Width: firstRowPlace + e.grid.Rows*len(e.outputs), Abreast: env.Workers * m.Target(true).Lanes(), Fill: e.fill,
	}
	return e, nil
}

// Replicates is how many the request asks for.
func (e *Ensemble) Replicates() int { return e.work.Units }

// Run hands the replicates in order to emit, which may be nil. An error from emit ends the run.
func (e *Ensemble) Run(ctx context.Context, emit func(EnsembleChunk) error) (*EnsembleSummary, error) {
	t := e.newTally(emit)
	if err := e.work.Stream(ctx, t.take); err != nil {
		return nil, err
	}
	return t.summarise(ctx)
}

// Piece computes some of the replicates, counted from 0, in a form that later releases will read.
func (e *Ensemble) Piece(ctx context.Context, first, count int) ([]byte, error) {
	return e.work.Piece(ctx, first, count)
}

// Merge takes all the pieces in order, and gives exactly the chunks and the summary that Run would.
func (e *Ensemble) Merge(ctx context.Context, pieces iter.Seq2[[]byte, error], emit func(EnsembleChunk) error) (*EnsembleSummary, error) {
	t := e.newTally(emit)
	if err := e.work.Replay(ctx, pieces, t.take); err != nil {
		return nil, err
	}
	return t.summarise(ctx)
}

// start finds the initial state once. A search that is cancelled is tried again by the next caller.
func (e *Ensemble) start(ctx context.Context) ([]float64, error) {
	e.lock.Lock()
	defer e.lock.Unlock()
	if e.initial == nil {
		initial, err := steady.Start(ctx, e.model.Clone(), e.grid.Start)
		if err != nil {
			return nil, err
		}
		e.initial = initial
	}
	return e.initial, nil
}

// fill fails with the first replicate that does, whichever is met first.
func (e *Ensemble) fill(ctx context.Context, b *batch.Block) error {
	initial, err := e.start(ctx)
	if err != nil {
		return err
	}
	program, err := chance.Compile(e.model, chance.Watch{Values: e.outputs}, e.Replicates() > 1)
	if err != nil {
		return err
	}
	var (
		lock    sync.Mutex
		failure error
	)
	firstFailed := b.Count
	// stands records a failure, if there is one, and reports whether no earlier replicate has failed.
	stands := func(i int, err error) bool {
		lock.Lock()
		defer lock.Unlock()
		if err != nil && i < firstFailed {
			firstFailed, failure = i, fmt.Errorf("replicate %d: %w", e.settings.FirstReplicate+b.First+i, err)
		}
		return i <= firstFailed
	}
	if err := program.Each(ctx, e.model.Env.Workers, b.Count, func(ctx context.Context, r *chance.Runner) func(int) error {
		return func(i int) error {
			if !stands(i, nil) {
				return nil
			}
			if err := e.replicate(ctx, r, initial, b, i); err != nil {
				stands(i, err)
			}
			return ctx.Err()
		}
	}); err != nil {
		return err
	}
	return failure
}

func (e *Ensemble) replicate(ctx context.Context, r *chance.Runner, initial []float64, b *batch.Block, i int) error {
	if err := r.Start(ctx, chance.Problem{
		Model: e.model, Initial: initial, Start: e.grid.Start, Stop: e.grid.Stop, Method: e.settings.Method, MaxSteps: e.maxSteps,
		Seed: e.settings.Seed, Replicate: uint64(e.settings.FirstReplicate + b.First + i),
	}); err != nil {
		return err
	}
	numbers, columns := b.Row(i), len(e.outputs)
	rows := numbers[firstRowPlace:]
	for row := range e.grid.Rows {
		if err := r.Advance(e.grid.At(row)); err != nil {
			return err
		}
		r.Read(row == 0, rows[row*columns:][:columns])
	}
	if err := r.Finish(); err != nil {
		return err
	}
	numbers[stepsPlace], numbers[fadeOutPlace], numbers[infectionsPlace] = float64(r.Steps), r.FadeOut(), r.Infections()
	for _, warning := range r.Warnings {
		b.Warn(i, warning)
	}
	if at := slices.IndexFunc(rows, func(x float64) bool { return x-x != 0 }); at >= 0 {
		b.Warn(i, e.outputs[at%columns].Name+" is undefined in some rows, and so are its statistics there")
	}
	return nil
}
