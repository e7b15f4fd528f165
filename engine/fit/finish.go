package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/report"
)

// finisher builds the result around the optimum.
type finisher struct {
	*Study
	*Result
	best Outcome
	// What the descent found at the optimum. The means and the Jacobian cover the forecast too.
	means, jacobian, spreads []float64
	axes                     []axis
	resolution               float64
	steps                    int
	information              *information
}

func (s *Study) finish(ctx context.Context, outcomes []Outcome, progress func(engine.Progress)) (*Result, error) {
	basins, err := s.refine(ctx, outcomes)
	if err != nil {
		return nil, err
	}
	best := basins[0]
	f := &finisher{Study: s, best: best.Outcome, Result: &Result{
		Status: best.Status, Iterations: best.Iterations, Starts: s.starts, StartsAtBest: len(best.ends),
		Model: s.describe(best.Values), Warnings: slices.Clone(s.model.Spec.Warnings),
	}}
	for _, o := range outcomes {
		if o.failed() {
			f.FailedStarts++
		}
	}
	const mostOptima = 10
	for _, b := range basins[1:] {
		if b.Status == engine.Converged && len(f.OtherOptima) < mostOptima {
			f.OtherOptima = append(f.OtherOptima, Optimum{-b.Cost, b.Values, len(b.ends)})
		}
	}
	if err := s.eachDescent(ctx, 1, func(d *descent, _ int) error { return f.examine(d) }); err != nil {
		return nil, err
	}
	f.addEstimates()
	if err := f.addSeries(ctx); err != nil {
		return nil, err
	}
	f.warnOfSearch(best.ends)
	f.warnOfEstimates()
	f.warnOfNoise()
	if f.addR0(ctx); s.request.Profile {
		if err := f.addProfiles(ctx, progress); err != nil {
			return nil, err
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return f.Result, nil
}

func (f *finisher) warn(format string, args ...any) {
	f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
}

// examine evaluates the optimum: first as the search saw it, and then through to the end of the forecast.
func (f *finisher) examine(d *descent) (err error) {
	x := f.best.Values
	d.moveTo(x)
	// The first evaluation finds the axes, on which the second takes any differences.
	for _, tolerance := range [...]float64{max(roughTolerance, f.settings.Relative), f.settings.Relative} {
		err = d.begin(stage{share: 1, tolerance: tolerance})
	}
	if err != nil {
		return err
	}
	f.axes, f.resolution, f.steps, f.spreads = d.axes, d.resolution, d.steps, d.likelihood.spreads
	f.LogLikelihood, f.AIC = 0-d.cost, 2*(d.cost+float64(len(x)))
	for _, s := range f.series {
		if s.estimatesSpread() {
			f.AIC += 2
		}
	}
	atBound := make([]bool, len(x))
	for j := range atBound {
		atBound[j] = f.atBound(j)
	}
	if f.information, err = newInformation(d, atBound); err != nil {
		return err
	}

	d.settings = f.settings
	f.means, f.jacobian = slices.Clone(d.means), d.jacobian
	if fitted := d.last; fitted < len(f.marks)-1 {
		d.last = len(f.marks) - 1
		if err = d.predict(x, d.units); err == nil {
			err = d.complete(x, d.units)
		}
		for i, p := range f.points {
			if p.to > fitted && err != nil {
				f.means[i] = math.NaN()
			} else if p.to > fitted {
				f.means[i] = d.means[i]
			}
		}
		if err != nil {
			f.warn("there is no forecast, since %v", err)
			d.last = fitted
		}
	}
	f.watchNegatives(d)
	return d.ctx.Err()
}

// watchNegatives runs the whole fitted model, for the warnings that a simulation would give.
func (f *finisher) watchNegatives(d *descent) {
	solver, end := d.plain.NewSolver(), f.marks[d.last]
	problem := d.model.Problem(d.state, f.start, end, f.settings)
	negatives := report.WatchNegatives(d.model, problem)
	problem.OnStep = func() { negatives.Check(solver) }
	err := solver.Start(d.ctx, problem)
	if err == nil {
		err = solver.Advance(end)
	}
	if err != nil {
		f.warn("the fitted model cannot be simulated as a whole: %v", err)
	}
	f.Warnings = append(f.Warnings, negatives.Warnings...)
}

func (f *finisher) atBound(j int) bool {
	u, x := &f.unknowns[j], f.best.Values[j]
	return !u.angle && min(x-u.lower, u.upper-x) <= 1e-9*f.axes[j].unit()
}

func (f *finisher) addEstimates() {
	info := f.information
	for j, u := range f.unknowns {
		e := Estimate{Name: u.Name, Value: f.best.Values[j], StandardError: math.NaN(), AtBound: f.atBound(j), Identifiable: info.identifiable(j)}
		for k, other := range f.unknowns {
			if k != j && !e.Identifiable && !info.identifiable(k) && info.confounded(j, k) {
				e.ConfoundedWith = append(e.ConfoundedWith, other.Name)
			}
		}
		if deviation := math.Sqrt(info.covariance(j, j)); e.Identifiable && !e.AtBound && deviation > 0 {
			e.StandardError = deviation
			e.Interval = &engine.Interval{Lower: u.clamp(e.Value - info.quantile*deviation), Upper: u.clamp(e.Value + info.quantile*deviation)}
		}
		f.Estimates = append(f.Estimates, e)
	}
	for j, a := range f.Estimates {
		row := make([]float64, len(f.Estimates))
		for k, b := range f.Estimates {
			if row[k] = min(max(info.covariance(j, k)/(a.StandardError*b.StandardError), -1), 1); j == k && a.Interval != nil {
				row[k] = 1
			}
		}
		f.Correlations = append(f.Correlations, row)
	}
}
