package equilibrium

import (
	"context"
	"fmt"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/orbit"
	"github.com/rubeola-project/rubeola/engine/internal/parallel"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// scan is a model at evenly spaced values of some parameters.
type scan struct {
	model        *system.Model
	forcing      *steady.Forcing
	quantities   []system.Quantity
	lower, upper float64
	points       []*point
	// forced says that the forcing has an effect at any of the points.
	forced bool
}

// scanner is one worker's copy of the model.
type scanner struct {
	*analyst
	scan *scan
}

func (s *scanner) set(value float64) {
	for _, q := range s.scan.quantities {
		s.model.Set(q, value)
	}
}

func (s *scanner) at(ctx context.Context, value float64, near *point) (*point, error) {
	s.set(value)
	p, err := s.examine(ctx, near)
	if err == nil {
		p.value = value
	}
	return p, err
}

// each runs a task for every number below count, on all workers.
func (s *scan) each(ctx context.Context, count int, task func(ctx context.Context, s *scanner, i int) error) error {
	const roots = 3
	return parallel.Each(ctx, s.model.Env.Workers, count, func(ctx context.Context) func(int) error {
		a, err := newAnalyst(s.model.Clone(), s.forcing, roots)
		return func(i int) error {
			if err != nil {
				return err
			}
			return task(ctx, &scanner{a, s}, i)
		}
	})
}

func (s *scan) sample(ctx context.Context) error {
	last := len(s.points) - 1
	err := s.each(ctx, len(s.points), func(ctx context.Context, worker *scanner, i int) (err error) {
		value := s.upper
		if i < last {
			value = s.lower + (s.upper-s.lower)*(float64(i)/float64(last))
		}
		s.points[i], err = worker.at(ctx, value, nil)
		return err
	})
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(s.points, func(p *point) bool { return !p.blank() }) {
		return fault.Unsolvable("at every value in the range, %v", s.points[last/2].noR0)
	}
	s.forced = slices.ContainsFunc(s.points, func(p *point) bool { return p.forced })
	return s.each(ctx, 1, s.extend)
}

// extend follows each branch of endemic states beyond the points at which it was found, upwards and then down.
func (s *scan) extend(ctx context.Context, worker *scanner, _ int) (err error) {
	for _, way := range [...]int{1, -1} {
		for k := 1; k < len(s.points) && err == nil; k++ {
			i := k
			if way < 0 {
				i = len(s.points) - 1 - k
			}
			if near := s.points[i-way]; s.points[i].endemic == nil && near.followable() {
				s.points[i], err = worker.at(ctx, s.points[i].value, near)
			}
		}
	}
	return err
}

// findCycles follows a cycle from point to point. It starts afresh at fixed places, so that workers can share
// the scan and their number changes nothing.
func (s *scan) findCycles(ctx context.Context) error {
	const stretch = 25
	if orbit.Large(s.model) {
		return nil
	}
	return s.each(ctx, (len(s.points)+stretch-1)/stretch, func(ctx context.Context, worker *scanner, i int) error {
		return worker.followCycles(ctx, s.points[i*stretch:min((i+1)*stretch, len(s.points))])
	})
}

// followCycles goes up through the points, and then down through those that it missed: the small cycles beside
// a Hopf point attract too weakly to be found but from a larger neighbour.
func (s *scanner) followCycles(ctx context.Context, points []*point) (err error) {
	orbits, effort := make([]*orbit.Orbit, len(points)+2), orbit.Quick() // with none at either end
	for i, p := range points {
		if !s.scan.seeksCycle(p) {
			continue
		}
		if orbits[i+1], err = s.findCycle(ctx, p, orbits[i], effort); err != nil {
			return err
		}
		if effort = orbit.Quick(); p.cycle == nil {
			effort = orbit.Hasty()
		}
	}
	for i, p := range slices.Backward(points) {
		if s.scan.seeksCycle(p) && p.cycle == nil && orbits[i+2] != nil && err == nil {
			orbits[i+1], err = s.findCycle(ctx, p, orbits[i+2], orbit.Quick())
		}
	}
	return err
}

func (s *scan) seeksCycle(p *point) bool { return p.cycles() && p.forced == s.forced }

func (s *scanner) findCycle(ctx context.Context, p *point, near *orbit.Orbit, effort orbit.Effort) (o *orbit.Orbit, err error) {
	s.set(p.value)
	search, err := orbit.NewSearch(s.model, s.forcing, p.forced, effort)
	if err != nil {
		return nil, err
	}
	starts, err := s.aim(ctx, search, p, defaultCyclePeriods)
	if near != nil && err == nil {
		o, err = search.Follow(ctx, near)
	}
	if o == nil && err == nil {
		o, err = search.Settle(ctx, starts[len(starts)-1])
	}
	if o == nil && err == nil {
		o, err = search.Shortest(ctx)
	}
	if o == nil || !o.Stable || err != nil {
		return nil, err
	}
	trace, err := search.Trace(ctx, o, 1)
	if err != nil {
		return nil, ctx.Err()
	}
	p.cycle = &trace.Ranges[len(s.model.Compartments)]
	return o, nil
}

func (r *ThresholdsResult) addBranch(s *scan) {
	totals := analyst{model: s.model}
	for _, p := range s.points {
		b := BranchPoint{Value: p.value, R0: p.r0, Stable: p.spectrum != nil && p.spectrum.Stable(), Cycle: p.cycle}
		if p.endemic != nil {
			b.Infected = totals.infected(p.endemic)
		}
		r.Branch = append(r.Branch, b)
	}
	if s.forced {
		r.warn("the model is forced, so outbreaks recur wherever R0 is above 1 and no Hopf point is sought; " +
			"the branch's endemic states are those of the mean rates")
	}
	r.warnOf(s, func(p *point) string {
		if p.r0 == nil {
			return p.withoutR0()
		}
		return ""
	})
	r.warnOf(s, (*point).withoutSpectrum)
	r.warnOf(s, func(p *point) string {
		switch {
		case p.cycle != nil || !s.seeksCycle(p):
			return ""
		case orbit.Large(s.model):
			return fmt.Sprintf("a scan does not look for the cycles of a model with over %d states; ask for its equilibria at one value", orbit.FewStates)
		}
		return "no stable cycle was found by a short search; ask for the equilibria there"
	})
}

// warnOf gives one warning for all the points that have a trouble, in the words of the first.
func (r *ThresholdsResult) warnOf(s *scan, trouble func(p *point) string) {
	troubled := slices.DeleteFunc(slices.Clone(s.points), func(p *point) bool { return trouble(p) == "" })
	if n := len(troubled); n == 1 {
		r.warn("at %.6g, %s", troubled[0].value, trouble(troubled[0]))
	} else if n > 1 {
		r.warn("at %d values from %.6g to %.6g, %s", n, troubled[0].value, troubled[n-1].value, trouble(troubled[0]))
	}
}
