// Package simulate computes a model's trajectory and delivers it in chunks, in constant memory.
package simulate

import (
	"context"
	"fmt"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/generation"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/report"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Request asks for a trajectory.
type Request struct {
	Model *model.Model
	Times engine.Times
	// Outputs are compartments, definitions, named flows and "effective_r". A flow is its count since the
	// row before. The default is every compartment and named flow.
	Outputs []string
	Solver  engine.Solver
}

// Chunk is consecutive rows.
type Chunk struct {
	Times  []float64
	Series []engine.Series
}

// Summary says how a run went.
type Summary struct {
	Rows, Steps, RejectedSteps, StiffSteps int
	// Campaigns has the campaigns and then the importations.
	Campaigns []CampaignReport
	Warnings  []string
}

// CampaignReport is what a campaign or an importation did, over all its rounds.
type CampaignReport struct {
	Name               string
	Rounds             int
	Moved, UnusedDoses float64
}

// chunkValues keeps a chunk to about half a megabyte.
const chunkValues = 1 << 16

// Run hands each chunk to emit, which must not keep its slices. An error from emit ends the run.
func Run(ctx context.Context, env engine.Env, request Request, emit func(Chunk) error) (*Summary, error) {
	r, err := prepare(env, request)
	if err != nil {
		return nil, err
	}
	initial, err := steady.Start(ctx, r.model, r.grid.Start)
	if err != nil {
		return nil, err
	}
	problem := r.model.Problem(initial, r.grid.Start, r.grid.Stop, r.settings)
	negatives := report.WatchNegatives(r.model, problem)
	problem.OnStep = func() { negatives.Check(r.solver) }
	if err := r.solver.Start(ctx, problem); err != nil {
		return nil, err
	}
	if err := r.stream(ctx, emit); err != nil {
		return nil, err
	}
	return r.summary(negatives.Warnings), nil
}

// Collect is Run with the chunks joined.
func Collect(ctx context.Context, env engine.Env, request Request) (Chunk, *Summary, error) {
	var whole Chunk
	summary, err := Run(ctx, env, request, func(c Chunk) error {
		if whole.Series == nil {
			whole.Series = make([]engine.Series, len(c.Series))
		}
		whole.Times = append(whole.Times, c.Times...)
		for i, series := range c.Series {
			whole.Series[i] = engine.Series{Name: series.Name, Values: append(whole.Series[i].Values, series.Values...)}
		}
		return nil
	})
	if err != nil {
		return Chunk{}, nil, err
	}
	return whole, summary, nil
}

type run struct {
	model    *system.Model
	grid     system.Grid
	settings ode.Settings
	program  *report.Program
	solver   *ode.Solver
	names    []string // of the columns
	// effective fills the columns of that name, which the program does not have.
	effective *generation.Effective
	undefined []string // warnings
}

func prepare(env engine.Env, request Request) (*run, error) {
	var faults fault.List
	env = env.WithDefaults()
	m := system.New(env, request.Model, system.Needs{}, &faults)
	r := &run{
		model: m, grid: system.CheckTimes(request.Times, env.Limits.Rows, &faults), settings: system.CheckSolver(request.Solver, env, &faults),
	}
	if m == nil {
		return nil, faults.Err()
	}
	m.CheckRun(r.grid.Start, r.grid.Stop, &faults)
	names := request.Outputs
	if len(names) == 0 {
		names = m.OutputNames(system.CompartmentOutput, system.FlowOutput)
	}
	var outputs []system.Output
	for _, output := range report.Find(m, "outputs", names, true, &faults) {
		if r.names = append(r.names, output.Name); output.Name != system.EffectiveR {
			outputs = append(outputs, output)
		}
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	if len(outputs) < len(r.names) {
		effective, err := generation.NewEffective(m)
		if err != nil {
			return nil, err
		}
		r.effective = &effective
	}
	var err error
	if r.program, err = report.Compile(m, outputs); err != nil {
		return nil, err
	}
	r.solver = r.program.NewSolver()
	return r, nil
}

func (r *run) stream(ctx context.Context, emit func(Chunk) error) error {
	columns := len(r.names)
	size := min(max(chunkValues/(columns+1), 1), r.grid.Rows)
	memory := make([]float64, size*(columns+1)+columns)
	row, chunk := memory[size*(columns+1):], Chunk{Series: make([]engine.Series, columns)}
	var state []float64
	if r.effective != nil {
		state = make([]float64, r.model.States())
	}
	for first := 0; first < r.grid.Rows; first += size {
		rows := min(size, r.grid.Rows-first)
		chunk.Times = memory[:rows]
		for column, name := range r.names {
			chunk.Series[column] = engine.Series{Name: name, Values: memory[(column+1)*size:][:rows]}
		}
		for i := range rows {
			t := r.grid.At(first + i)
			if err := r.solver.Advance(t); err != nil {
				return err
			}
			r.program.Row(r.solver, first+i == 0, row)
			if r.effective != nil {
				if err := r.insertEffective(ctx, t, state, row); err != nil {
					return err
				}
			}
			chunk.Times[i] = t
			for column, x := range row {
				if memory[(column+1)*size+i] = x; x-x != 0 && r.undefined == nil {
					r.undefined = []string{fmt.Sprintf("%s is %g at t = %g", r.names[column], x, t)}
				}
			}
			if r.model.People > 100 && ctx.Err() != nil { // a large model's row may take long, however few it shows
				return ctx.Err()
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := emit(chunk); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) insertEffective(ctx context.Context, t float64, state, row []float64) error {
	r.solver.ReadState(0, state)
	value, err := r.effective.At(ctx, t, state)
	if err != nil {
		return fmt.Errorf("effective_r at t = %g: %w", t, err)
	}
	for column, name := range r.names {
		if name == system.EffectiveR {
			copy(row[column+1:], row[column:])
			row[column] = value
		}
	}
	return nil
}

func (r *run) summary(warnings []string) *Summary {
	statistics := r.solver.Statistics()
	s := &Summary{
		Rows: r.grid.Rows, Steps: statistics.Steps, RejectedSteps: statistics.Rejected, StiffSteps: statistics.Stiff,
		Warnings: slices.Concat(r.model.Spec.Warnings, warnings, r.undefined),
	}
	for i, transfer := range r.model.Transfers {
		tally := r.solver.Tally(i)
		c := CampaignReport{transfer.Label, tally.Rounds, tally.Reports[system.ReportMoved], tally.Reports[system.ReportUnused]}
		if s.Campaigns = append(s.Campaigns, c); c.Rounds == 0 {
			s.Warnings = append(s.Warnings, c.Name+" falls outside the run")
		} else if c.UnusedDoses > 0 {
			s.Warnings = append(s.Warnings, fmt.Sprintf("%s had %.6g doses more than there were people to give them to", c.Name, c.UnusedDoses))
		}
	}
	return s
}
