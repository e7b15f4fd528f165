package system_test

import (
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
)

func TestSystemsAreSharedByStructureAlone(t *testing.T) {
	env := engine.Env{Cache: engine.NewCache(1 << 20)}
	build := func(change func(m *model.Model)) *system.System {
		m := tm.SIR()
		m.Groups, m.Matrices = []string{"a", "b"}, []model.Matrix{{Name: "C", Rows: [][]float64{{1, 2}, {3, 4}}}}
		m.Schedules = []model.Schedule{{Parameter: "u", Times: []float64{1}, Values: []float64{0.5}}}
		m.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(0.5)}}
		change(m)
		var faults fault.List
		built := system.New(env, m, system.Needs{}, &faults)
		if err := faults.Err(); err != nil {
			t.Fatal(err)
		}
		return built.System
	}
	first := build(func(*model.Model) {})
	if first != build(func(m *model.Model) {
		m.Parameters[0].Value, m.InitialState["S"], m.Schedules[0].Times[0], m.Campaigns[0].Fraction = 9, 9, 9, new(0.9)
	}) {
		t.Error("new values built a new system")
	}
	for name, change := range map[string]func(m *model.Model){
		"a rate":            func(m *model.Model) { m.Flows[1].Rate = "2 * I" },
		"a definition":      func(m *model.Model) { m.Definitions[0].Expression = "1" },
		"an infection":      func(m *model.Model) { m.Flows[0].Infection = false },
		"a flow's groups":   func(m *model.Model) { m.Flows[0].Groups = []string{"a"} },
		"a matrix":          func(m *model.Model) { m.Matrices[0].Rows[0][0] = 0 },
		"sizes":             func(m *model.Model) { m.GroupSizes = []float64{1, 2} },
		"one group's value": func(m *model.Model) { m.Overrides = tm.Values{"beta[a]": 1} },
		"a linear schedule": func(m *model.Model) { m.Schedules[0].Linear = true },
		"doses":             func(m *model.Model) { m.Campaigns[0].Fraction, m.Campaigns[0].Doses = nil, new(0.5) },
		"the infected":      func(m *model.Model) { m.Infected = []string{"I", "R"} },
	} {
		if build(change) == first {
			t.Errorf("a change to %s kept the old system", name)
		}
	}
}
