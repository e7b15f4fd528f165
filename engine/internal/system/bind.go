package system

import (
	"cmp"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
	"github.com/rubeola-project/rubeola/engine/model"
)

// checkValues checks the numbers whose limits are known without a System.
func checkValues(spec *model.Model, faults *fault.List) {
	paths := paths{spec}
	byGroup := func(field string, values []float64, r model.Range) bool {
		if len(values) != len(spec.Groups) {
			faults.Add(field, "has %d values for %d groups", len(values), len(spec.Groups))
			return false
		}
		return faults.Numbers(field, values, r.Lower, r.Upper)
	}
	for _, p := range spec.Parameters {
		if r := rangeOf(p); p.ByGroup != nil {
			byGroup(paths.parameter(p)+".values", p.ByGroup, r)
		} else if err := fault.Outside(p.Value, r.Lower, r.Upper); err != nil {
			faults.Check(paths.parameter(p), err)
		}
	}
	if sizes := spec.GroupSizes; len(sizes) > 0 && byGroup(paths.custom("group_sizes"), sizes, model.Range{Upper: math.Inf(1)}) && slices.Max(sizes) == 0 {
		faults.Add(paths.custom("group_sizes"), "must not all be 0")
	}
	if err := fault.Outside(spec.Period, 0, math.Inf(1)); err != nil {
		faults.Check(paths.custom("period"), err)
	}
	for i, c := range spec.Campaigns {
		field := fault.At("model.campaigns", i)
		switch {
		case (c.Fraction == nil) == (c.Doses == nil):
			faults.Add(field, "needs exactly one of fraction and doses")
		case c.Doses != nil:
			faults.NotNegative(field+".doses", *c.Doses)
		default:
			faults.Number(field+".fraction", *c.Fraction, 0, 1)
		}
		if c.Efficacy != nil {
			faults.Number(field+".efficacy", *c.Efficacy, 0, 1)
		}
		checkTiming(field, c.Timing, faults)
	}
	for i, importation := range spec.Importations {
		field := fault.At("model.importations", i)
		faults.NotNegative(field+".count", importation.Count)
		checkTiming(field, importation.Timing, faults)
	}
}

func checkTiming(field string, t model.Timing, faults *fault.List) {
	faults.Finite(field+".time", t.Time)
	faults.NotNegative(field+".every", t.Every)
	if faults.NotNegative(field+".rounds", float64(t.Rounds)) && t.Rounds > 1 && t.Every == 0 {
		faults.Add(field+".every", "is required for %d rounds", t.Rounds)
	}
}

// bind checks the description's values and puts them in place.
func (m *Model) bind(faults *fault.List) {
	spec, before := m.Spec, faults.Len()
	checkValues(spec, faults)
	m.Values = make([]float64, m.parameterSlots)
	next := m.Parameters
	put := func(value float64, byGroup []float64) {
		slots := m.Values[next[0].Slot:][:next[0].Count]
		for i := range slots {
			slots[i] = value
		}
		copy(slots, byGroup)
		next = next[1:]
	}
	schedule := func(t model.Timing) {
		m.Events = append(m.Events, timeline.Event{Jump: len(m.Events), Time: t.Time, Every: t.Every, Rounds: t.Rounds})
	}
	for _, p := range spec.Parameters {
		put(p.Value, p.ByGroup)
	}
	for _, c := range spec.Campaigns {
		put(*cmp.Or(c.Doses, c.Fraction, new(0.0)), nil)
		schedule(c.Timing)
	}
	for _, importation := range spec.Importations {
		put(importation.Count, nil)
		schedule(importation.Timing)
	}
	for _, c := range spec.Campaigns {
		put(*cmp.Or(c.Efficacy, new(1.0)), nil)
	}
	if len(spec.GroupSizes) > 0 {
		put(0, spec.GroupSizes)
	}

	m.bindInitialState(faults)
	for _, name := range sortedKeys(spec.Overrides) {
		field, x := fault.Key("model.overrides", name), spec.Overrides[name]
		if q, err := m.Quantity(name); faults.Check(field, err) && faults.Number(field, x, q.Range.Lower, q.Range.Upper) {
			m.Set(q, x)
		}
		if faults.Full() {
			break
		}
	}
	m.bindSchedules(faults)
	if m.HasDelays() && faults.Len() == before {
		m.checkLags(faults)
	}
}

func (m *Model) bindInitialState(faults *fault.List) {
	if len(m.Spec.InitialState) == 0 {
		return
	}
	// Totals are spread anew for each run, since the groups' sizes may depend on the parameters.
	m.given = make([]float64, m.People)
	totalled := make([]bool, len(m.Compartments))
	for _, name := range sortedKeys(m.Spec.InitialState) {
		x := m.Spec.InitialState[name]
		compartment, group, err := m.findCompartment(name)
		if err == nil {
			err = fault.Outside(x, 0, math.Inf(1))
		}
		switch {
		case err != nil:
			if faults.Check(fault.Key("model.initial_state", name), err); faults.Full() {
				return
			}
		case len(m.Groups) == 0:
			m.given[compartment] = x
		case group == AllGroups || totalled[compartment]:
			m.changed, totalled[compartment] = append(m.changed, initialValue{compartment, group, x, true}), true
		default:
			m.given[m.State(compartment, group)] = x
		}
	}
}

func (m *Model) bindSchedules(faults *fault.List) {
	if len(m.Spec.Schedules) == 0 {
		return
	}
	seen := map[string]bool{}
	for i, s := range m.Spec.Schedules {
		field := fault.At("model.schedules", i)
		q, err := m.Quantity(s.Parameter)
		if faults.Check(field+".parameter", err) && faults.Check(field+".parameter", m.CanVary(q)) {
			faults.Numbers(field+".values", s.Values, q.Range.Lower, q.Range.Upper)
		}
		if seen[s.Parameter] {
			faults.Add(field+".parameter", "%s has a schedule already", s.Parameter)
		}
		seen[s.Parameter] = true
		switch {
		case len(s.Times) == 0:
			faults.Add(field+".times", "needs at least one time")
		case len(s.Values) != len(s.Times):
			faults.Add(field+".values", "has %d values for %d times", len(s.Values), len(s.Times))
		case !faults.Ascending(field+".times", s.Times) || !faults.NotNegative(field+".period", s.Period):
		case s.Period > 0 && s.Times[len(s.Times)-1]-s.Times[0] > s.Period*(1+1e-14):
			faults.Add(field+".times", "span %g, which is more than the period of %g", s.Times[len(s.Times)-1]-s.Times[0], s.Period)
		}
		m.Schedules = append(m.Schedules, &timeline.Schedule{Overlay: m.overlays[i], Times: s.Times, Values: s.Values, Period: s.Period})
		if faults.Full() {
			return
		}
	}
}

// checkLags blames a negative lag on the parameter that it is made of.
func (m *Model) checkLags(faults *fault.List) {
	for i, lag := range m.Lags() {
		err := fault.Outside(lag, 0, math.Inf(1))
		if err == nil {
			continue
		}
		field, read := paths{m.Spec}.root(), m.equations.Graph.Reads([]graph.Node{m.equations.Delays[i].Lag})
		for j, p := range m.Spec.Parameters {
			if slices.Contains(read[m.Parameters[j].Slot:][:m.Parameters[j].Count], true) {
				field = paths{m.Spec}.parameter(p)
			}
		}
		faults.Add(field, "the lag of %s %v", m.StateName(m.equations.Delays[i].State), err)
		return
	}
}
