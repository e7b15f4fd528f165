package equilibrium

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/model"
)

// ThresholdsRequest asks where a model's behaviour changes as a parameter moves.
type ThresholdsRequest struct {
	Model *model.Model
	// Parameters all take the same value, from Lower to Upper.
	Parameters   []string
	Lower, Upper float64
	// Points is how many values are scanned before each crossing is refined [200].
	Points int
	// Time is when schedules without a period are read [0].
	Time *float64
}

// ThresholdsResult is where a model's behaviour changes.
type ThresholdsResult struct {
	// Thresholds ascend, and Regimes cover the range from end to end.
	Thresholds []Threshold
	Regimes    []Regime
	Branch     []BranchPoint
	Warnings   []string
}

// Threshold is a value at which behaviour changes.
type Threshold struct {
	Value float64
	Kind  ThresholdKind
	// At a Hopf point, Frequency is that of the cycle that is born, in radians per unit of time, and
	// LyapunovCoefficient is the first one, for an eigenvector of length 1. Elsewhere both are 0.
	Frequency, LyapunovCoefficient float64
}

// ThresholdKind is what changes at a threshold.
type ThresholdKind int

// The kinds of threshold.
const (
	EliminationThreshold ThresholdKind = iota + 1 // R0 crosses 1
	SupercriticalHopf                             // the endemic state gives way to small stable cycles
	SubcriticalHopf                               // the endemic state meets an unstable cycle
)

// Regime is a range with one behaviour.
type Regime struct {
	Lower, Upper float64
	Kind         RegimeKind
}

// RegimeKind is a behaviour in the long run.
type RegimeKind int

// The kinds of regime.
const (
	Undetermined       RegimeKind = iota // a warning says why
	Elimination                          // measles dies out
	Steady                               // measles settles at a steady level
	RecurringOutbreaks                   // the endemic state is unstable, or measles persists under forcing
)

// BranchPoint is the model at one value of the scan.
type BranchPoint struct {
	Value float64
	// R0 is nil where the model has none.
	R0 *float64
	// Infected is the number at the endemic state, or 0, and Stable says whether that state is.
	Infected float64
	Stable   bool
	// Cycle is the range of the number infected over a stable cycle, where one was found.
	Cycle *engine.Interval
}

// Thresholds finds every value in a range at which R0 crosses 1, and every Hopf point.
func Thresholds(ctx context.Context, env engine.Env, request ThresholdsRequest) (*ThresholdsResult, error) {
	s, err := newScan(env, request)
	if err != nil {
		return nil, err
	}
	if err := s.sample(ctx); err != nil {
		return nil, err
	}
	changes, err := s.findChanges(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.findCycles(ctx); err != nil {
		return nil, err
	}
	r := &ThresholdsResult{Warnings: slices.Concat(s.model.Spec.Warnings, s.forcing.Warnings)}
	for _, q := range s.quantities {
		if slices.ContainsFunc(s.model.Spec.Schedules, func(schedule model.Schedule) bool { return schedule.Parameter == q.Name }) {
			r.warn("%s has a schedule, and the scan changes nothing at the times when that applies", q.Name)
		}
	}
	r.addRegimes(s, changes)
	r.addBranch(s)
	return r, nil
}

func (r *ThresholdsResult) warn(format string, args ...any) {
	const most = 30
	if len(r.Warnings) < most {
		r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
	}
}

func newScan(env engine.Env, request ThresholdsRequest) (*scan, error) {
	const defaultPoints = 200
	var faults fault.List
	m := system.New(env, request.Model, system.Needs{Quantities: request.Parameters}, &faults)
	s := &scan{model: m, lower: request.Lower, upper: request.Upper}
	ends := faults.Finite("lower", s.lower)
	if ends = faults.Finite("upper", s.upper) && ends; ends && s.upper <= s.lower {
		faults.Add("upper", "must be above lower, %g, not %g", s.lower, s.upper)
		ends = false
	} else if ends {
		ends = faults.Finite("upper", s.upper-s.lower)
	}
	if len(request.Parameters) == 0 {
		faults.Add("parameters", "is required: name at least one parameter to move")
	}
	seen := map[string]bool{}
	for i, name := range request.Parameters {
		if m == nil || faults.Full() {
			break
		}
		q, err := m.Quantity(name)
		if field := fault.At("parameters", i); seen[name] {
			faults.Add(field, "%q is listed twice", name)
		} else if faults.Check(field, err) && ends {
			checkEnd(&faults, "lower", s.lower, q)
			checkEnd(&faults, "upper", s.upper, q)
		}
		seen[name], s.quantities = true, append(s.quantities, q)
	}
	limits, points := env.WithDefaults().Limits, cmp.Or(request.Points, defaultPoints)
	most := limits.Samples
	if m != nil { // each point keeps a few states and its leading roots
		most = min(most, limits.Values/(100+6*m.States()))
	}
	if points < 2 || points > most {
		faults.Add("points", "must be from 2 to the limit of %d for this model, not %d", most, points)
	}
	err := faults.Err()
	if err != nil {
		return nil, err
	}
	s.points = make([]*point, points)
	s.forcing, err = steady.NewForcing(m, request.Time)
	return s, err
}

func checkEnd(faults *fault.List, field string, x float64, q system.Quantity) {
	if err := fault.Outside(x, q.Range.Lower, q.Range.Upper); err != nil {
		faults.Add(field, "for %s it %v", q.Name, err)
	}
}
