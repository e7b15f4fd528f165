package chance

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/order"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// CheckSettings checks the field "stochastic" and fills in its defaults.
func CheckSettings(s engine.Stochastic, env engine.Env, faults *fault.List) engine.Stochastic {
	s.Replicates, s.Quantiles = cmp.Or(s.Replicates, 1), order.CheckLevels("stochastic.quantiles", s.Quantiles, faults)
	if limit := env.Limits.Samples; s.Replicates < 0 || s.Replicates > limit {
		faults.Add("stochastic.replicates", "must be from 1 to the limit of %d, not %d", limit, s.Replicates)
		s.Replicates = 1
	}
	if last := int64(math.MaxUint32) + 1 - int64(s.Replicates); s.FirstReplicate < 0 || int64(s.FirstReplicate) > last {
		faults.Add("stochastic.first_replicate", "must be from 0 to %d, not %d", last, s.FirstReplicate)
	}
	if s.Method < engine.ExactOrLeaping || s.Method > engine.TauLeaping {
		faults.Add("stochastic.method", "%d is not a method", s.Method)
	}
	return s
}

// fewestPeople is the population below which fractions of a person are taken for shares, and not rounded.
const fewestPeople = 10

// CheckModel refuses a model whose flows cannot be read as events between whole people.
func CheckModel(m *system.Model, faults *fault.List) {
	if m.HasDelays() {
		faults.Add("stochastic", "the model has delays, which have no meaning as random events: the people who entered a lag ago "+
			"may have left since. Replace each delay with a chain of compartments, or run without stochastic")
		return
	}
	if m.Spec.StartEndemic {
		return
	}
	before := faults.Len()
	for _, name := range slices.Sorted(maps.Keys(m.Spec.InitialState)) {
		if x := m.Spec.InitialState[name]; !whole(x) {
			faults.Add(fault.Key("model.initial_state", name), "must be a whole number of people in a stochastic run, not %g", x)
		}
	}
	state := make([]float64, m.States())
	if faults.Len() == before && m.GivenState(0, state) == nil {
		_, err := countPeople(m, state)
		faults.Check("model.initial_state", err)
	}
}
