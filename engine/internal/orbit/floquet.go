package orbit

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/krylov"
)

// smallestMultiplier is about the least that differences of runs can measure.
const smallestMultiplier = 1e-6

// floquet finds the leading multipliers of a closed run by Arnoldi's method, and judges the orbit by them.
// Without forcing it works across the orbit, so that the multiplier 1 of a shift in time never enters.
func (s *shot) floquet(ctx context.Context) (_ *Orbit, err error) {
	along, central := s.along, s.effort.central
	if central {
		if along, _, err = s.heading(ctx, true); err != nil {
			return nil, err
		}
	}
	// The first disturbance is the same throughout the past, since a rough one would be slow to integrate.
	generic, start := krylov.Generic(make([]float64, s.model.States()), 0), s.vector()
	for k, element := range s.free {
		if i := s.stateAt(element); i < s.model.People {
			start[k] = generic[i]
		}
	}
	arnoldi := krylov.NewArnoldi(func(v, image []float64) error {
		err := s.differentiate(ctx, image, across(v, along), 0, central)
		copy(image, across(image, along))
		return err
	}, across(start, along))

	accuracy := 3 * math.Sqrt(s.effort.tolerance)
	o := &Orbit{Period: s.period, start: s.from}
	for most, review := s.vectors(len(start)), 3+s.effort.multipliers; arnoldi.Len() < most; {
		if err := arnoldi.Extend(ctx); err != nil {
			return nil, err
		}
		// A small space is searched to the end, so that repeated multipliers are all found.
		if arnoldi.Complete() || arnoldi.Len() == most || arnoldi.Len() >= review && len(start) > fewestVectors {
			estimates, err := arnoldi.Ritz()
			if err != nil {
				return nil, err
			}
			review += 2 + review/4
			if s.judge(o, estimates, accuracy) {
				break
			}
		}
	}
	if !s.forced {
		o.Multipliers = append(o.Multipliers, 1)
		slices.SortStableFunc(o.Multipliers, largestFirst)
	}
	return o, nil
}

func largestFirst(a, b complex128) int {
	return cmp.Or(cmp.Compare(cmplx.Abs(b), cmplx.Abs(a)), cmp.Compare(imag(b), imag(a)))
}

// judge lists the leading estimates as far as they have converged, and reports whether those are enough.
func (s *shot) judge(o *Orbit, estimates []krylov.Ritz, accuracy float64) bool {
	estimates = slices.DeleteFunc(estimates, func(e krylov.Ritz) bool {
		return cmplx.Abs(e.Value) < smallestMultiplier || s.target.Conserves && cmplx.Abs(e.Value-1) < 10*accuracy
	})
	slices.SortFunc(estimates, func(a, b krylov.Ritz) int { return largestFirst(a.Value, b.Value) })
	o.Multipliers, o.Stable, o.Rough = nil, len(estimates) == 0 || cmplx.Abs(estimates[0].Value) < 1, false
	for i, e := range estimates {
		if e.Residual > accuracy*max(cmplx.Abs(e.Value), 0.1) {
			if o.Rough = i == 0; o.Rough {
				o.Multipliers = append(o.Multipliers, e.Value)
			}
			return i >= s.effort.multipliers
		}
		o.Multipliers = append(o.Multipliers, e.Value)
	}
	return true
}
