package equilibrium

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
)

// change is a value at which a new regime begins, or at which something happens that a warning describes.
type change struct {
	value float64
	// after is a point just above the value.
	after     *point
	threshold *Threshold
	warning   string
}

// findChanges looks between every two neighbours of the scan.
func (s *scan) findChanges(ctx context.Context) ([]change, error) {
	found := make([][]change, len(s.points)-1)
	err := s.each(ctx, len(found), func(ctx context.Context, worker *scanner, i int) error {
		g := gap{scanner: worker, visits: 200}
		err := g.resolve(ctx, s.points[i], s.points[i+1])
		found[i] = g.changes
		return err
	})
	return slices.Concat(found...), err
}

// resolution is the distance within which two changes near a value count as one.
func (s *scan) resolution(value float64) float64 {
	return max(1e-6*math.Abs(value), 1e-6*(s.upper-s.lower)/float64(len(s.points)-1))
}

// gap is the search between two neighbours.
type gap struct {
	*scanner
	changes []change
	// visits bounds the new points, which a model that fails at random would multiply without end.
	visits int
}

func (g *gap) between(ctx context.Context, value float64, a, b *point) (*point, error) {
	switch g.visits--; {
	case value <= a.value:
		return a, nil
	case value >= b.value:
		return b, nil
	case a.endemic == nil:
		return g.at(ctx, value, b)
	}
	return g.at(ctx, value, a)
}

// resolve explains every difference between two points. Having found one change it looks again on either
// side, so that a Hopf point is not hidden by a threshold of elimination beside it.
func (g *gap) resolve(ctx context.Context, a, b *point) error {
	kindA, _ := a.regime(g.scan.forced)
	kindB, _ := b.regime(g.scan.forced)
	c, err := change{value: (a.value + b.value) / 2}, errNoCrossing
	if g.visits <= 0 {
		g.changes = append(g.changes, change{value: c.value, after: b, warning: fmt.Sprintf(
			"from %.6g to %.6g the behaviour changes too often to follow, so thresholds may be missing", a.value, b.value)})
		return nil
	} else if a.r0 != nil && b.r0 != nil && a.spreads() != b.spreads() {
		c, err = g.elimination(ctx, a, b)
	} else if !g.scan.forced && a.spectrum != nil && b.spectrum != nil && a.spectrum.Growing() != b.spectrum.Growing() {
		c, err = g.hopf(ctx, a, b)
	} else if kindA == kindB {
		return nil
	}
	if errors.Is(err, errNoCrossing) {
		return g.halve(ctx, a, b)
	} else if err != nil {
		return err
	}
	below, err := g.between(ctx, c.value-g.scan.resolution(c.value), a, b)
	if err != nil {
		return err
	}
	if c.after, err = g.between(ctx, c.value+g.scan.resolution(c.value), a, b); err != nil {
		return err
	}
	if err := g.resolve(ctx, a, below); err != nil {
		return err
	}
	g.changes = append(g.changes, c)
	return g.resolve(ctx, c.after, b)
}

func (g *gap) halve(ctx context.Context, a, b *point) error {
	value := a.value + (b.value-a.value)/2
	if b.value-a.value <= g.scan.resolution(value) {
		g.changes = append(g.changes, change{value: value, after: b})
		return nil
	}
	middle, err := g.between(ctx, value, a, b)
	if err == nil {
		err = g.resolve(ctx, a, middle)
	}
	if err == nil {
		err = g.resolve(ctx, middle, b)
	}
	return err
}

// errNoCrossing says that what should cross zero between two points is not defined all the way.
var errNoCrossing = errors.New("no crossing was found")

func (g *gap) elimination(ctx context.Context, a, b *point) (change, error) {
	value, err := crossing(a.value, b.value, *a.r0-one, *b.r0-one, func(value float64) (float64, error) {
		g.set(value)
		numbers, err := g.basic.Compute(ctx)
		if err != nil && fatal(ctx, err) == nil {
			err = errNoCrossing
		}
		return numbers.R0 - one, err
	})
	return change{value: value, threshold: &Threshold{Value: value, Kind: EliminationThreshold}}, err
}

// hopf follows the first root that grows at one point and not at the other. Ranked by real part, a root
// moves continuously even where it overtakes another.
func (g *gap) hopf(ctx context.Context, a, b *point) (change, error) {
	rank := min(a.spectrum.Growing(), b.spectrum.Growing())
	excess := func(p *point) float64 {
		if rank >= len(p.spectrum.Roots) { // it lies too far to the left to be listed
			return math.Inf(-1)
		}
		return p.spectrum.Roots[rank].Excess()
	}
	nearest := a
	if math.Abs(excess(b)) < math.Abs(excess(a)) {
		nearest = b
	}
	value, err := crossing(a.value, b.value, excess(a), excess(b), func(value float64) (float64, error) {
		p, err := g.between(ctx, value, a, b)
		if err != nil {
			return 0, err
		} else if p.spectrum == nil || g.visits <= 0 {
			return 0, errNoCrossing
		}
		if math.Abs(excess(p)) < math.Abs(excess(nearest)) {
			nearest = p
		}
		return excess(p), nil
	})
	if err != nil {
		return change{}, err
	}
	root := nearest.spectrum.Roots[rank].Value
	if math.Abs(real(root)) > 1e-6*cmplx.Abs(root) {
		return change{value: value, warning: fmt.Sprintf("at %.6g the endemic state changes its stability other than by a Hopf point: "+
			"it may meet or jump to another steady state, or a rate may have a corner", value)}, nil
	}
	g.set(nearest.value)
	t := &Threshold{Value: value, Kind: SubcriticalHopf, Frequency: math.Abs(imag(root))}
	if t.LyapunovCoefficient, err = g.linear.Lyapunov(ctx, nearest.endemic, t.Frequency); err != nil {
		return change{value: value, warning: fmt.Sprintf("at %.9g there is a Hopf point of frequency %.6g that is not listed, "+
			"since its kind is undetermined: %v", value, t.Frequency, err)}, fatal(ctx, err)
	}
	if t.LyapunovCoefficient < 0 {
		t.Kind = SupercriticalHopf
	}
	return change{value: value, threshold: t}, nil
}

// addRegimes cuts the range at the changes.
func (r *ThresholdsResult) addRegimes(s *scan, changes []change) {
	var doubts []string
	first, from, marked := s.points[0], s.lower, false
	for _, c := range append(changes, change{value: s.upper}) {
		if c.threshold != nil {
			r.Thresholds = append(r.Thresholds, *c.threshold)
		} else if c.warning != "" {
			r.warn("%s", c.warning)
		}
		kind, doubt := first.regime(s.forced)
		last := len(r.Regimes) - 1
		switch sliver := c.value-from <= 3*s.resolution(from) && (c.after != nil || last >= 0); {
		case sliver && last < 0: // such as one value at which a rate of zero leaves no answer
		case sliver, last >= 0 && !marked && r.Regimes[last].Kind == kind:
			r.Regimes[last].Upper = c.value
			marked = marked && sliver
		default:
			r.Regimes, doubts, marked = append(r.Regimes, Regime{s.lower, c.value, kind}), append(doubts, doubt), false
			if last >= 0 {
				r.Regimes[last+1].Lower = r.Regimes[last].Upper
			}
		}
		first, from, marked = c.after, c.value, marked || c.threshold != nil
	}
	for i, regime := range r.Regimes {
		if regime.Kind == Undetermined {
			r.warn("from %.6g to %.6g the behaviour is undetermined: %s", regime.Lower, regime.Upper, doubts[i])
		}
	}
}
