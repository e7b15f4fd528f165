package control

import (
	"context"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/report"
	"github.com/rubeola-project/rubeola/engine/internal/system"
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
	totals, hasCases := o.totals()
	program, err := report.Compile(o.model, o.outputs, totals...)
	if err != nil {
		return err
	}
	with, without := program.NewSolver(), program.NewSolver()
	if r.SeriesWithoutControl, _, err = o.series(ctx, program, without, o.run()); err != nil {
		return err
	}
	var warnings []string
	if r.Series, warnings, err = o.series(ctx, program, with, o.run(&driver{o.best.mesh, o.levers, o.best.plan})); err != nil {
		return err
	}
	r.Warnings = append(r.Warnings, warnings...)
	next := 0
	for i, b := range o.burdens {
		for group := range b.ByGroup {
			burden := GroupBurden{o.model.Groups[group], program.Total(with, next), program.Total(without, next)}
			r.BurdenSummaries[i].Groups, next = append(r.BurdenSummaries[i].Groups, burden), next+1
		}
	}
	if hasCases {
		r.CasesAverted = new(0.0)
		for ; next < len(totals); next++ {
			*r.CasesAverted += program.Total(without, next) - program.Total(with, next)
		}
	}
	return nil
}

// totals are each group's part of each burden, and then the cases, or for want of them the infection flows.
func (o *optimizer) totals() (totals []system.Output, hasCases bool) {
	for _, b := range o.burdens {
		for group, node := range b.ByGroup {
			totals = append(totals, system.Output{Name: b.Name + "[" + o.model.Groups[group] + "]", Node: node})
		}
	}
	if cases, err := o.model.Output("cases"); err == nil && cases.Kind == system.FlowOutput {
		return append(totals, cases), true
	}
	for _, flow := range o.model.Flows {
		if flow.Infection {
			totals, hasCases = append(totals, system.Output{Node: flow.Rate}), true
		}
	}
	return totals, hasCases
}

func (o *optimizer) series(ctx context.Context, program *report.Program, solver *ode.Solver, run ode.Problem) ([]engine.Series, []string, error) {
	series, row := make([]engine.Series, len(o.outputs)), make([]float64, len(o.outputs))
	for i, output := range o.outputs {
		series[i] = engine.Series{Name: output.Name, Values: make([]float64, o.grid.Rows)}
	}
	negatives := report.WatchNegatives(o.model, run)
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
