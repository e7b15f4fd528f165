package reproduction

import (
	"fmt"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// doubts warns of a custom model's first flow that suggests a missing mark: an infection that is not marked
// as one, or one that is caused by people who are not counted as infected.
func doubts(m *system.Model) []string {
	if m.Spec.Name != "" {
		return nil
	}
	rates, notSusceptible := make([]graph.Node, len(m.Flows)), slices.Repeat([]bool{true}, m.States())
	for i, flow := range m.Flows {
		if rates[i] = flow.Rate; flow.Infection && flow.Source != system.Outside {
			notSusceptible[flow.Source] = m.Infected[flow.Source]
		}
	}
	var cured, alone []graph.Node
	if g := m.Equations().Graph; !graph.WithinLimit(func() { cured, alone = m.Without(g, m.Infected, rates), m.Without(g, notSusceptible, rates) }) {
		return nil
	}
	for i, flow := range m.Flows {
		switch {
		case flow.Source == system.Outside || flow.Target == system.Outside || flow.Rate == graph.Zero || m.Infected[flow.Source]:
		case flow.Infection && cured[i] != graph.Zero && alone[i] == graph.Zero:
			return []string{fmt.Sprintf("flows[%d] depends on a compartment that is not counted as infected, so R0 leaves out what it transmits; "+
				"mark every infection, or list it in infected", flow.Index)}
		case !flow.Infection && m.Infected[flow.Target] && cured[i] == graph.Zero:
			return []string{fmt.Sprintf("flows[%d] looks like an infection but is not marked as one, which changes R0", flow.Index)}
		}
	}
	return nil
}
