package system

import (
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/cache"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Model is a System with values. It is not safe for concurrent use: give each goroutine a Clone.
type Model struct {
	*System
	Env  engine.Env
	Spec *model.Model
	// Values fill the parameters' slots.
	Values    []float64
	Schedules []*timeline.Schedule
	// Events has one for each of the Transfers.
	Events []timeline.Event

	// given replaces the default start, and changed is applied after either.
	given   []float64
	changed []initialValue
	scratch []graph.Range
}

type initialValue struct {
	compartment, group int
	value              float64
	described          bool // it comes from the initial state
}

// Needs says what the caller will do with a model. Wrong names are ignored here, and found by Quantity.
type Needs struct {
	// Quantities are the names that will be set. One such as beta[7] gives beta a slot in each group.
	Quantities []string
	// Controls are the parameters that get levers. beta[*] gets one in each group.
	Controls []string
}

// New checks a description and adds its faults to the list. It returns nil if the faults leave no names to
// check the rest of a request against; otherwise the model is usable only if it added none.
func New(env engine.Env, spec *model.Model, needs Needs, faults *fault.List) *Model {
	if spec == nil {
		faults.Add("model", "is required")
		return nil
	}
	m := &Model{Env: env.WithDefaults(), Spec: spec}
	perGroup := perGroup(spec, needs)
	key := structureKey(spec, perGroup, needs.Controls, m.Env.Limits)
	system, err := cache.Load((*cache.LRU)(m.Env.Cache), key, func() (*System, error) {
		system, err := build(spec, perGroup, needs.Controls, m.Env.Limits)
		if err == nil {
			system.key = key
		}
		return system, err
	})
	if err == nil {
		m.System = system
		m.bind(faults)
		return m
	}
	faults.Merge(err)
	checkValues(spec, faults)
	return nil
}

// perGroup marks the parameters that need a value for each group.
func perGroup(spec *model.Model, needs Needs) []bool {
	marks := make([]bool, len(spec.Parameters))
	if len(spec.Groups) == 0 {
		return marks
	}
	names := slices.AppendSeq(slices.Concat(needs.Quantities, needs.Controls), maps.Keys(spec.Overrides))
	for _, schedule := range spec.Schedules {
		names = append(names, schedule.Parameter)
	}
	indexed := map[string]bool{}
	for _, name := range names {
		if base, _, ok := split(name); ok {
			indexed[base] = true
		}
	}
	for i, p := range spec.Parameters {
		marks[i] = p.ByGroup != nil || indexed[p.Name]
	}
	return marks
}

// Clone returns a model whose values can be set without disturbing m.
func (m *Model) Clone() *Model {
	clone := *m
	clone.Values, clone.changed, clone.scratch = slices.Clone(m.Values), slices.Clone(m.changed), nil
	return &clone
}

// Set changes a quantity. The caller keeps it within its range.
func (m *Model) Set(q Quantity, x float64) {
	for slot := range q.Count {
		m.Values[q.Slot+slot] = x
	}
	if q.Count > 0 {
		return
	}
	v := initialValue{compartment: q.compartment, group: q.group, value: x}
	if v.group == AllGroups {
		m.changed = slices.DeleteFunc(m.changed, func(w initialValue) bool { return w.described && w.compartment == v.compartment })
	}
	switch i := slices.IndexFunc(m.changed, func(w initialValue) bool { return w.compartment == v.compartment && w.group == v.group }); {
	case i >= 0:
		m.changed[i] = v
	case v.group == AllGroups: // a total comes first, so that one group's value can amend it
		m.changed = slices.Insert(m.changed, 0, v)
	default:
		m.changed = append(m.changed, v)
	}
}

// Get is a quantity's value: a parameter's in the first group that it covers, or an initial value's total.
func (m *Model) Get(q Quantity) float64 {
	if q.Count > 0 {
		return m.Values[q.Slot]
	}
	state, total := make([]float64, m.States()), 0.0
	m.people(state)
	for group := range m.GroupCount() {
		if q.group == AllGroups || q.group == group {
			total += state[m.State(q.compartment, group)]
		}
	}
	return total
}

// evaluate works out expressions of the parameters, and perhaps of a time and a state.
func (m *Model) evaluate(e graph.Enclosure, t float64, state, values []float64) {
	results := e.Evaluate(func(slot int) graph.Range {
		x := 0.0 // an overlay that is not active
		switch i := slot - len(m.Values) - 1; {
		case slot < len(m.Values):
			x = m.Values[slot]
		case i == -1:
			x = t
		case i < min(len(state), m.People):
			x = state[i]
		}
		return graph.Range{Lo: x, Hi: x}
	}, &m.scratch)
	for i, r := range results {
		values[i] = r.Lo
	}
}

// Shares is each group's part of the population by which bare names are spread.
func (m *Model) Shares() []float64 {
	shares := make([]float64, m.GroupCount())
	m.evaluate(m.sizing, 0, nil, shares)
	total := floats.Sum(shares)
	for i := range shares {
		if shares[i] /= total; total == 0 {
			shares[i] = 1 / float64(len(shares))
		}
	}
	return shares
}

// Lags are those of the equations' delays.
func (m *Model) Lags() []float64 {
	lags := make([]float64, len(m.equations.Delays))
	m.evaluate(m.lags, 0, nil, lags)
	return lags
}

func (m *Model) people(state []float64) {
	if m.given != nil {
		copy(state, m.given)
	} else {
		m.evaluate(m.starts, 0, nil, state)
	}
	var shares []float64
	for _, v := range m.changed {
		switch {
		case v.group != AllGroups || len(m.Groups) == 0:
			state[m.State(v.compartment, max(v.group, 0))] = v.value
		case shares == nil:
			shares = m.Shares()
			fallthrough
		default:
			for group, share := range shares {
				state[m.State(v.compartment, group)] = v.value * share
			}
		}
	}
}

// GivenState fills in the initial state as the description gives it, for a run that starts at t. Under
// StartEndemic that only seeds a search, so most callers want steady.Starter.
func (m *Model) GivenState(t float64, state []float64) error {
	m.people(state)
	m.OpenWindows(t, state)
	for i, x := range state {
		if x-x != 0 {
			return fault.Unsolvable("with these parameters the initial value of %s is %g; give model.initial_state", m.StateName(i), x)
		}
	}
	return nil
}

// OpenWindows sets the windows for a past that equals the state.
func (m *Model) OpenWindows(t float64, state []float64) {
	m.evaluate(m.openings, t, state, state[m.People:])
}

// Population is the number of people in a state.
func (m *Model) Population(state []float64) float64 {
	total := 0.0
	for _, x := range state[:m.People] {
		total += math.Abs(x)
	}
	return total
}

// Target is the best way to run programs here, for one run or for a batch.
func (m *Model) Target(batch bool) tape.Target { return tape.Best(m.Env.Interpret, batch) }

// Derive returns what build makes from the model's System, such as a compiled program, and keeps it in the
// cache. The key must cover whatever else build reads, and no value of the Model may be among that.
func Derive[T cache.Sized](m *Model, build func() (T, error), key ...string) (T, error) {
	var d digest
	d.flags(m.Env.Interpret)
	d.texts(key...)
	return cache.Load((*cache.LRU)(m.Env.Cache), m.key+string(d), func() (built T, err error) {
		if !graph.WithinLimit(func() { built, err = build() }) {
			err = tooLarge(m.Env.Limits)
		}
		return built, err
	})
}

// sortedKeys puts bare names first, so that one group's value can amend a total.
func sortedKeys(values map[string]float64) []string {
	if len(values) == 0 {
		return nil
	}
	return slices.SortedFunc(maps.Keys(values), func(a, b string) int {
		if order := strings.Count(a, "[") - strings.Count(b, "["); order != 0 {
			return order
		}
		return strings.Compare(a, b)
	})
}
