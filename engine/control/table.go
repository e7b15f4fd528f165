package control

import (
	"context"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/report"
)

// tabulate fills in the plan as schedules, and everything that has a row for each time.
func (o *optimizer) tabulate(ctx context.Context) error {
	r := o.result
	r.Times = o.grid.All()
	for k := range o.levers {
		if err := o.describePlan(ctx, k); err != nil {
			return err
		}
	}
	program, err := report.Compile(o.model, o.outputs)
	if err != nil {
		return err
	}
	if r.SeriesWithoutControl, _, err = o.series(ctx, program, o.run()); err != nil {
		return err
	}
	var warnings []string
	r.Series, warnings, err = o.series(ctx, program, o.run(&driver{o.best.mesh, o.levers, o.best.plan}))
	r.Warnings = append(r.Warnings, warnings...)
	return err
}

func (o *optimizer) series(ctx context.Context, program *report.Program, run ode.Problem) ([]engine.Series, []string, error) {
	series, row := make([]engine.Series, len(o.outputs)), make([]float64, len(o.outputs))
	for i, output := range o.outputs {
		series[i] = engine.Series{Name: output.Name, Values: make([]float64, o.grid.Rows)}
	}
	solver, negatives := program.NewSolver(), report.WatchNegatives(o.model, run)
	run.OnStep = func() { negatives.Check(solver) }
	if err := solver.Start(ctx, run); err != nil {
		return nil, nil, err
	}
	for i, t := range o.result.Times {
		if err := solver.Advance(t); err != nil {
			return nil, nil, err
		}
		program.Row(solver, i == 0, row)
		for column, x := range row {
			series[column].Values[i] = x
		}
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
	}
	return series, negatives.Warnings, nil
}

// findAdjoints runs the plan again with a stretch for every row, and follows it backwards.
func (o *optimizer) findAdjoints(ctx context.Context, l *lagrangian) error {
	if !o.Adjoints {
		return nil
	}
	times := o.grid.All()
	if err := o.trace.Run(ctx, o.run(&l.driver, pauses(times))); err != nil {
		return err
	}
	for state := range o.model.People {
		o.result.Adjoints = append(o.result.Adjoints, engine.Series{Name: o.model.StateName(state), Values: make([]float64, len(times))})
	}
	cost := l.cost(func(mark int) int {
		if i := findMark(l.marks, o.trace.Marks[mark]); i < len(l.marks) && l.marks[i] == o.trace.Marks[mark] {
			return i
		}
		return -1
	})
	cost.Stretch = func(opening int, _, adjoint []float64) {
		if row, found := slices.BinarySearch(times, o.trace.Marks[opening].Time); found {
			for state, series := range o.result.Adjoints {
				series.Values[row] = adjoint[state]
			}
		}
	}
	return o.trace.Reverse(ctx, cost)
}
