package system

import (
	"cmp"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// CheckSolver checks the field "solver" and fills in its defaults, apart from the absolute tolerance,
// which Problem derives from the initial state.
func CheckSolver(solver engine.Solver, env engine.Env, faults *fault.List) ode.Settings {
	limit := env.WithDefaults().Limits.Steps
	settings := ode.Settings{Relative: 1e-8, Method: solver.Method, MaxSteps: cmp.Or(solver.MaxSteps, limit)}
	if tolerance := solver.RelativeTolerance; tolerance != nil && faults.Number("solver.relative_tolerance", *tolerance, 1e-13, 1e-2) {
		settings.Relative = *tolerance
	}
	if tolerance := solver.AbsoluteTolerance; tolerance != nil && faults.Positive("solver.absolute_tolerance", *tolerance) {
		settings.Absolute = *tolerance
	}
	if solver.Method < engine.Automatic || solver.Method > engine.Stiff {
		faults.Add("solver.method", "%d is not a method", solver.Method)
	}
	if solver.MaxSteps < 0 || solver.MaxSteps > limit {
		faults.Add("solver.max_steps", "%d is past the limit of %d steps", solver.MaxSteps, limit)
	}
	return settings
}

// Problem is a run of the model, with its schedules and events, for a program compiled from its Equations.
func (m *Model) Problem(initial []float64, start, stop float64, settings ode.Settings) ode.Problem {
	if settings.Absolute == 0 {
		settings.Absolute = max(1e-6*settings.Relative*cmp.Or(m.Population(initial), 1), 1e-290)
	}
	if m.UsesTime && settings.LargestStep == 0 { // from a state at rest, a long step could miss a smooth pulse
		if settings.LargestStep = (stop - start) / 32; m.Spec.Period > 0 {
			settings.LargestStep = m.SeasonStep()
		}
	}
	problem := ode.Problem{Settings: settings, Parameters: m.Values, Initial: initial, Start: start, Stop: stop, Events: m.Events}
	for _, schedule := range m.Schedules {
		problem.Drivers = append(problem.Drivers, schedule)
	}
	return problem
}

// CheckRun refuses a run that has no initial state, or that is sure to pass the limit on steps.
func (m *Model) CheckRun(start, stop float64, faults *fault.List) {
	hasStart := len(m.Spec.InitialState) > 0 || len(m.changed) > 0
	for _, c := range m.Spec.Compartments {
		hasStart = hasStart || c.Start != ""
	}
	if !hasStart {
		faults.Add("model.initial_state", "is required, since a custom model has no start of its own")
	}
	limit := float64(m.Env.Limits.Steps)
	for i, s := range m.Schedules {
		if s.Period > 0 && (stop-start)/s.Period*float64(len(s.Times)) > limit {
			faults.Add(fault.At("model.schedules", i)+".period", "is so short that the run is past the limit of %d steps", m.Env.Limits.Steps)
		}
	}
	for i, e := range m.Events {
		if e.Every > 0 && min((stop-max(start, e.Time))/e.Every, cmp.Or(float64(e.Rounds), math.Inf(1))) > limit {
			faults.Add(m.TransferField(i)+".every", "is so short that the run is past the limit of %d steps", m.Env.Limits.Steps)
		}
	}
}

// TransferField is the path of a campaign or an importation in a request.
func (m *Model) TransferField(transfer int) string {
	if campaigns := len(m.Spec.Campaigns); transfer >= campaigns {
		return fault.At("model.importations", transfer-campaigns)
	}
	return fault.At("model.campaigns", transfer)
}

// Grid is checked output times. It holds no list unless the request gave one.
type Grid struct {
	Start, Stop float64
	Rows        int
	step        float64
	perUnit     float64 // rows to a unit of time, where that is whole
	points      []float64
}

// CheckTimes checks the field "times", which may have at most that many rows.
func CheckTimes(times engine.Times, mostRows int, faults *fault.List) Grid {
	before := faults.Len()
	grid := Grid{Start: times.Start, Stop: times.Stop, step: times.Step, points: times.Points}
	rows := float64(len(times.Points))
	faults.Finite("times.start", times.Start)
	switch {
	case rows > 0 && (times.Stop != 0 || times.Step != 0):
		faults.Add("times.points", "cannot be given with stop or step")
	case rows > 0:
		if grid.Stop = times.Points[len(times.Points)-1]; faults.Ascending("times.points", times.Points) && times.Points[0] < times.Start {
			faults.Add("times.points[0]", "%g is before the start, %g", times.Points[0], times.Start)
		}
	case times.Start == 0 && times.Stop == 0 && times.Step == 0:
		faults.Add("times", "is required: give stop and step, or points")
	default:
		if faults.Finite("times.stop", times.Stop) && times.Stop <= times.Start {
			faults.Add("times.stop", "must be after the start, %g, not %g", times.Start, times.Stop)
		}
		faults.Positive("times.step", times.Step)
		// A last step that only rounding leaves is no row.
		steps := (times.Stop - times.Start) / times.Step
		rows = max(math.Ceil(steps-1e-9-timeline.Slack(times.Stop)/times.Step), 1) + 1
	}
	switch {
	case faults.Len() > before:
	case !(rows <= float64(mostRows)) && len(times.Points) > 0:
		faults.Add("times.points", "has %.0f rows, past the limit of %d", rows, mostRows)
	case !(rows <= float64(mostRows)):
		faults.Add("times.step", "gives %.3g rows, past the limit of %d", rows, mostRows)
	case len(times.Points) == 0 && times.Step < 100*timeline.Slack(max(-times.Start, times.Stop)):
		faults.Add("times.step", "%g is too small to tell times near %g apart", times.Step, times.Stop)
	case math.IsInf(grid.Stop-grid.Start, 0):
		faults.Add("times", "spans too long a time")
	default:
		if grid.Rows = int(rows); times.Step < 1 && 1/math.Round(1/times.Step) == times.Step {
			grid.perUnit = math.Round(1 / times.Step)
		}
		return grid
	}
	return Grid{}
}

// At is the time of a row.
func (g Grid) At(row int) float64 {
	switch {
	case len(g.points) > 0:
		return g.points[row]
	case row == g.Rows-1:
		return g.Stop
	case g.perUnit > 1: // dividing gives 0.3 for the third tenth, where multiplying gives 0.30000000000000004
		return g.Start + float64(row)/g.perUnit
	}
	return g.Start + float64(row)*g.step
}

// All lists the times.
func (g Grid) All() []float64 {
	times := slices.Grow([]float64(nil), g.Rows)
	for row := range g.Rows {
		times = append(times, g.At(row))
	}
	return times
}
