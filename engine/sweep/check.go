package sweep

import (
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/chance"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/order"
	"github.com/rubeola-project/rubeola/engine/internal/report"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
)

// sizeField is the field that decides how many samples are run.
func (s *Study) sizeField() string {
	switch {
	case s.request.Range != nil:
		return "range.count"
	case s.request.Design == Grid || s.request.Design == Rows:
		return "factors"
	}
	return "samples"
}

func (s *Study) checkRange(limits engine.Limits, faults *fault.List) {
	r := s.request.Range
	if r != nil && r.Count < 1 {
		faults.Add("range.count", "must be at least 1, not %d", r.Count)
		return
	}
	if s.design == nil {
		return
	}
	size, factors := s.design.size, len(s.request.Factors)
	if r == nil {
		r = &Range{Count: size}
	}
	switch {
	case r.First < 0 || r.First >= size:
		faults.Add("range.first", "must be from 0 to %d, the design's last sample, not %d", size-1, r.First)
	case r.Count > size-r.First:
		faults.Add("range.count", "%d samples from %d on pass the end of the design, which has %d", r.Count, r.First, size)
	case r.Count > limits.Samples:
		faults.Add(s.sizeField(), "gives %d samples, past the limit of %d; use fewer, or split the study with range", r.Count, limits.Samples)
	case s.request.PRCC && r.Count < factors+2:
		faults.Add("prcc", "needs at least %d samples for %d factors, not %d", factors+2, factors, r.Count)
	case s.request.PRCC && r.Count > order.MostRanks:
		faults.Add("prcc", "takes at most %d samples", order.MostRanks)
	default:
		s.first, s.work.Units = r.First, r.Count
	}
}

// checkModel checks what the measures need of a model that is itself sound.
func (s *Study) checkModel(faults *fault.List) {
	m := s.model
	s.warnings = slices.Clone(m.Spec.Warnings)
	if s.design == nil {
		return
	}
	s.design.apply(m, 0) // a factor may be all the initial state there is
	for _, factor := range s.request.Factors {
		for _, schedule := range m.Spec.Schedules {
			if factor.Name == schedule.Parameter || strings.HasPrefix(factor.Name, schedule.Parameter+"[") {
				s.warnings = append(s.warnings, factor.Name+" follows a schedule, which replaces the factor's value while it is in force")
			}
		}
	}
	if !s.has(runKinds...) {
		return
	}
	m.CheckRun(s.grid.Start, s.grid.Stop, faults)
	if s.request.Stochastic != nil {
		chance.CheckModel(m, faults)
	}
	s.warnings = append(s.warnings, report.OutsideRun(m, s.grid)...)
}

// checkMemory bounds what the statistics hold: every measure of every sample, the factors' ranks, and the summary itself.
func (s *Study) checkMemory(limits engine.Limits, faults *fault.List) {
	columns, factors := float64(len(s.columns)), float64(len(s.request.Factors))
	held, reported := columns, float64(8+4*len(s.levels))
	if s.request.PRCC {
		held, reported = held+factors, reported+4*factors
	}
	if s.request.SobolIndices {
		reported += 8 * factors
	}
	if values := held * float64(s.Samples()); values > float64(limits.Values) {
		faults.Add(s.sizeField(), "%d samples of %.0f columns are past the limit of %d values; use fewer samples, measures or times, "+
			"or split the study with range", s.Samples(), held, limits.Values)
	} else if reported*columns > float64(limits.Values) {
		faults.Add("measures", "the statistics of %.0f columns are past the limit of %d values; use fewer measures, times or quantiles",
			columns, limits.Values)
	}
}

func (s *Study) checkForcing() (err error) {
	if !s.has(R0, Endemic) {
		return nil
	}
	var time *float64
	if s.grid.Rows > 0 {
		time = &s.grid.Start
	}
	if s.forcing, err = steady.NewForcing(s.model, time); err != nil {
		return err
	}
	for _, warning := range s.forcing.Warnings {
		s.warnings = append(s.warnings, "for R0 and endemic states, "+warning)
	}
	return nil
}
