// Package steady finds the states that a model settles to: without disease, and with it.
package steady

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// Forcing is the part of a model's dependence on time that lasts: its seasons, its periodic schedules and
// its campaigns without end. Other schedules are held at their value at Time.
type Forcing struct {
	// Time is also when a period is taken to begin.
	Time float64
	// Period is the common one, or 0.
	Period    float64
	Campaigns []timeline.Event
	// Warnings say what was held still or left out.
	Warnings []string

	drivers  []timeline.Driver
	repeated []*timeline.Schedule
	step     float64 // the longest that misses no part of a season
}

// NewForcing reads a model's forcing. Time is the request's field "time".
func NewForcing(m *system.Model, time *float64) (*Forcing, error) { return newForcing(m, time, true) }

func newForcing(m *system.Model, time *float64, withCampaigns bool) (*Forcing, error) {
	f := &Forcing{}
	if time != nil {
		if f.Time = *time; f.Time-f.Time != 0 {
			return nil, fault.Invalid("time", "must be a finite number, not %g", f.Time)
		}
	}
	var periods []float64
	for i, s := range m.Schedules {
		if s.Period > 0 {
			f.drivers, f.repeated, periods = append(f.drivers, s), append(f.repeated, s), append(periods, s.Period)
			continue
		}
		f.drivers = append(f.drivers, timeline.Held{Schedule: s, At: f.Time})
		f.warn("the schedule of %s is held at its value at t = %g", m.Spec.Schedules[i].Parameter, f.Time)
	}
	for i, e := range m.Events {
		if withCampaigns && e.Every > 0 && e.Rounds == 0 && m.Transfers[i].Sources != nil {
			f.Campaigns, periods = append(f.Campaigns, e), append(periods, e.Every)
		} else {
			f.warn("%s is left out: only campaigns that repeat without end have a lasting effect", m.Transfers[i].Label)
		}
	}
	switch {
	case !m.UsesTime:
	case m.Spec.Period > 0 && (m.Spec.Name != "" || m.Repeats(f.Time)):
		periods = append(periods, m.Spec.Period)
	case m.Spec.Period > 0:
		return nil, fault.Invalid("model.custom.period", "the rates do not repeat after %g; correct it, or put what changes once in a schedule", m.Spec.Period)
	case time == nil || len(periods) > 0:
		return nil, fault.Invalid("model.custom.period", "the rates depend on t, so there is no R0 or steady state until their period is given; "+
			"if they have none, and nothing else repeats, set time to hold them still")
	default:
		f.warn("the rates depend on t, and are held at t = %g", f.Time)
	}
	var err error
	f.Period, err = commonPeriod(periods)
	if f.step = f.Period / 4; m.UsesTime {
		f.step = m.SeasonStep()
	}
	return f, err
}

func (f *Forcing) warn(format string, args ...any) {
	const most = 10
	if len(f.Warnings) < most {
		f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
	}
}

func commonPeriod(periods []float64) (float64, error) {
	const mostMultiples, mostRepeats = 100, 1e5
	if len(periods) == 0 {
		return 0, nil
	}
	for multiple := 1.0; multiple <= mostMultiples; multiple++ {
		common := multiple * slices.Max(periods)
		if !slices.ContainsFunc(periods, func(p float64) bool {
			return common/p > mostRepeats || math.Abs(math.Remainder(common, p)) > 1e-9*common
		}) {
			return common, nil
		}
	}
	slices.Sort(periods)
	return 0, fault.Unsolvable("the seasons, schedules and campaigns repeat after %v, which have no common period of a usable length, "+
		"so no R0 or steady state is defined; make them multiples of one another", slices.Compact(periods))
}

// Problem is a run through whole periods from Time. A campaign at the first instant is part of it, and one
// at the last is not, so the final state can start the next run.
func (f *Forcing) Problem(m *system.Model, initial []float64, periods int, settings ode.Settings) ode.Problem {
	span := float64(periods) * f.Period
	settings.LargestStep = f.step
	problem := ode.Problem{Settings: settings, Parameters: m.Values, Initial: initial, Start: f.Time, Stop: f.Time + span, Drivers: f.drivers}
	for _, e := range f.Campaigns {
		e.Time += math.Ceil((f.Time-e.Time)/e.Every-1e-12) * e.Every
		e.Rounds = int(math.Round(span / e.Every))
		problem.Events = append(problem.Events, e)
	}
	return problem
}

// Drivers set the schedules as the forcing has them.
func (f *Forcing) Drivers() []timeline.Driver { return f.drivers }

// MeanFlows are the model's flows, and each campaign as a steady flow whose frequency lies in a slot.
// Mean.Over sets those slots.
func MeanFlows(m *system.Model, g *graph.Graph) (flows []system.Flow, frequencies int) {
	flows, frequencies = slices.Clone(m.Flows), g.Reserve(len(m.Transfers))
	for i, t := range m.Transfers {
		for k, source := range t.Sources {
			flows = append(flows, system.Flow{Source: source, Target: t.Targets[k], Rate: g.Mul(g.Input(frequencies+i), t.Moved[k])})
		}
	}
	return flows, frequencies
}

// Mean averages expressions over a period.
type Mean struct {
	time, frequencies int
	reads             []bool
	switches          timeline.Switches
}

// NewMean prepares to average the roots, which must be compiled afterwards and without a prologue.
func NewMean(e ode.Equations, frequencies int, roots ...[]graph.Node) Mean {
	g := e.Graph
	mean := Mean{time: g.Slot(e.Time), frequencies: frequencies, reads: g.Reads(roots...)}
	moves := g.Reads(e.State)
	mean.switches, _ = timeline.FindSwitches(g, e.Time, func(slot int) bool { return moves[slot] }, slices.Concat(roots...))
	return mean
}

// Varies reports whether the roots change within a period.
func (a *Mean) Varies(f *Forcing) bool {
	return f.Period > 0 && (a.reads[a.time] || slices.ContainsFunc(f.repeated, func(s *timeline.Schedule) bool { return a.reads[s.Slot] }))
}

var gauss = func() (rule struct{ places, weights [8]float64 }) {
	quad.Legendre{}.FixedLocations(rule.places[:], rule.weights[:], 0, 1)
	return rule
}()

// Over sets the slots for each of some times in a period and visits it with its weight. The weights are
// Gauss's between discontinuities, and sum to 1.
func (a *Mean) Over(ctx context.Context, f *Forcing, slots timeline.Slots, visit func(weight float64)) error {
	for _, e := range f.Campaigns {
		slots.Set(a.frequencies+e.Jump, 1/e.Every)
	}
	if !a.Varies(f) {
		timeline.Enter(f.drivers, f.Time, f.Time, slots)
		slots.Set(a.time, f.Time)
		visit(1)
		return ctx.Err()
	}
	const mostPieces = 4096
	var scratch []graph.Range
	for t, stop := f.Time, f.Time+f.Period; t < stop; {
		until := a.switches.Enter(t, timeline.Enter(f.drivers, t, stop, slots), slots, &scratch)
		if !(until > t) {
			break
		}
		pieces := math.Ceil(1.5 * (until - t) / max(f.step, f.Period/mostPieces))
		for piece, length := 0.0, (until-t)/pieces; piece < pieces; piece++ {
			for i, place := range gauss.places {
				if err := ctx.Err(); err != nil {
					return err
				}
				slots.Set(a.time, t+(piece+place)*length)
				visit(gauss.weights[i] * length / f.Period)
			}
		}
		if t = until; t == stop {
			return nil
		}
	}
	return fault.Unsolvable("the time %g is too large for a period of %g", f.Time, f.Period)
}
