package stability

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
)

// Root is a root of the characteristic equation. Without delays it is an eigenvalue of the Jacobian.
type Root struct {
	Value complex128
	// Infected says that the root's block of the matrix has an infected compartment.
	Infected bool
}

// margin is the share of a root's size below which its real part is lost in rounding.
const margin = 1e-11

// Excess is above zero for a root whose disturbance grows.
func (r Root) Excess() float64 { return real(r.Value) - margin*cmplx.Abs(r.Value) }

// Decays reports that the root's disturbance dies away.
func (r Root) Decays() bool { return real(r.Value) < -margin*cmplx.Abs(r.Value) }

// Spectrum is the roots furthest to the right.
type Spectrum struct {
	// Roots descend by real part, and leave out those at zero.
	Roots []Root
	// Zeros counts the roots at zero, which come from conserved totals and compartments that nothing empties.
	Zeros int
	// Iterative says that the matrix was too large for a dense method. Repeated roots then count once, and
	// some of a tight cluster can be missed.
	Iterative bool
}

// Growing counts the roots whose disturbances grow.
func (s *Spectrum) Growing() (n int) {
	for _, r := range s.Roots {
		if r.Excess() > 0 {
			n++
		}
	}
	return n
}

// Stable reports that every disturbance dies away, if it keeps what the model conserves.
func (s *Spectrum) Stable() bool { return len(s.Roots) == 0 || s.Roots[0].Decays() }

var errUnresolved = errors.New("a lag spans too many oscillations for the leading roots to be found")

// Spectrum finds the roots at a steady state: all that grow, and where it can that many more.
func (l *Linear) Spectrum(ctx context.Context, x []float64, wanted int) (*Spectrum, error) {
	a, err := l.matrixAt(ctx, x)
	if err != nil {
		return nil, err
	}
	_, fastest := a.rates()
	s := &search{wanted: wanted, zero: 1e-11 * fastest, floor: math.Inf(-1), values: l.model.Env.Limits.Values}
	for _, block := range a.blocks() {
		roots, err := s.roots(ctx, block)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		infected := slices.ContainsFunc(block.variables, func(v variable) bool { return v.infected })
		for _, λ := range roots {
			if cmplx.Abs(λ) <= s.zero {
				s.Zeros++
			} else {
				s.Roots = append(s.Roots, Root{λ, infected})
			}
		}
	}
	s.Roots = slices.DeleteFunc(s.Roots, func(r Root) bool { return real(r.Value) < s.floor })
	slices.SortStableFunc(s.Roots, func(a, b Root) int { return rightmostFirst(a.Value, b.Value) })
	return &s.Spectrum, nil
}

func rightmostFirst(a, b complex128) int {
	return cmp.Or(cmp.Compare(real(b), real(a)), cmp.Compare(imag(b), imag(a)))
}

// search gathers a spectrum block by block.
type search struct {
	Spectrum
	wanted, values int
	zero           float64
	// Left of the floor some block's roots are not known, so the list stops there.
	floor float64
}

func (s *search) roots(ctx context.Context, a *matrix) ([]complex128, error) {
	lag := a.longestLag()
	if lag == 0 && a.small() {
		return a.allEigenvalues()
	}
	slowest, fastest := a.rates()
	if lag == 0 {
		estimates, err := s.estimate(ctx, a, slowest, fastest)
		if err != nil {
			return nil, err
		}
		return s.polish(ctx, a, estimates)
	}
	// A polynomial follows exp(λt) over the lag while |λ|·lag is below about its degree. The degree doubles
	// until all that it cannot follow decays quickly, or lies left of a root that grows.
	const mostPoints = 128
	pasts := a.count(delayed) + a.count(window)
	for points := 16; points <= mostPoints && 5*pasts*points*points <= s.values; points *= 2 {
		reach := 1.2 * float64(points) / lag
		estimates, err := s.estimate(ctx, a.discretise(points), slowest, max(fastest, reach))
		if err != nil {
			return nil, err
		}
		floor := math.Inf(-1)
		for _, λ := range estimates {
			if cmplx.Abs(λ) > reach {
				floor = max(floor, real(λ))
			}
		}
		if floor*lag < -1 || points == mostPoints && floor < 0 {
			s.floor = max(s.floor, floor)
			return s.polish(ctx, a, slices.DeleteFunc(estimates, func(λ complex128) bool { return real(λ) <= floor }))
		}
	}
	return nil, errUnresolved
}

func (s *search) estimate(ctx context.Context, a *matrix, slowest, fastest float64) ([]complex128, error) {
	if a.small() {
		return a.allEigenvalues()
	}
	s.Iterative = true
	return a.outerEigenvalues(ctx, slowest, fastest, 24+5*s.wanted)
}

// polish turns the estimates into roots, from the right, until it has enough.
func (s *search) polish(ctx context.Context, a *matrix, estimates []complex128) (roots []complex128, err error) {
	slices.SortFunc(estimates, rightmostFirst)
	r, decaying, attempts := newResolvent(a), 0, 0
	known := func(λ complex128, within float64) bool {
		return slices.ContainsFunc(roots, func(root complex128) bool { return cmplx.Abs(root-λ) <= within*cmplx.Abs(λ)+s.zero })
	}
	for _, estimate := range estimates {
		if imag(estimate) < 0 || known(estimate, 1e-7) {
			continue
		}
		if real(estimate) < -s.zero && (decaying >= s.wanted || attempts >= 4*s.wanted) {
			s.floor = max(s.floor, real(estimate))
			break
		}
		λ, found := r.polish(ctx, estimate, s.zero/100)
		if λ = complex(real(λ), math.Abs(imag(λ))); imag(λ) <= 1e-9*math.Abs(real(λ)) {
			λ = complex(real(λ), 0)
		}
		if real(estimate) < -s.zero {
			attempts++
		} else if !found {
			return nil, errors.New("a root that may grow could not be pinned down")
		}
		if !found || known(λ, 1e-9) {
			continue
		}
		conjugates := slices.Compact([]complex128{λ, cmplx.Conj(λ)})
		if roots = append(roots, conjugates...); real(λ) < -s.zero {
			decaying += len(conjugates)
		}
	}
	return roots, nil
}
