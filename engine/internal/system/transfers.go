package system

import (
	"cmp"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
)

// nobody stands in for an empty total under a division.
const nobody = 1e-150

// readTransfers writes campaigns and importations as jumps.
func (b *builder) readTransfers() {
	amounts := b.current[len(b.spec.Parameters):]
	efficacies := amounts[len(b.spec.Campaigns)+len(b.spec.Importations):]
	for i, c := range b.spec.Campaigns {
		place, before := fault.At("campaigns", i), b.faults.Len()
		field := "model." + place
		groups := b.chosenGroups(field+".groups", c.Groups)
		t := Transfer{
			Label: cmp.Or(c.Name, place), Doses: c.Doses != nil, Amount: amounts[i][0], Efficacy: efficacies[i][0],
			Sources: b.statesIn(field+".source", c.Source, groups), Targets: b.statesIn(field+".target", c.Target, groups),
		}
		if c.Source == c.Target && c.Source != "" {
			b.faults.Add(field+".target", "is the same as the source")
		}
		if b.faults.Len() == before {
			b.addCampaign(t)
		}
	}
	for i, importation := range b.spec.Importations {
		place, before := fault.At("importations", i), b.faults.Len()
		groups := b.chosenGroups("model."+place+".groups", importation.Groups)
		t := Transfer{
			Label: cmp.Or(importation.Name, place), Amount: amounts[len(b.spec.Campaigns)+i][0], Efficacy: graph.One,
			Targets: b.statesIn("model."+place+".target", importation.Target, groups),
		}
		if b.faults.Len() == before {
			b.addImportation(t, groups)
		}
	}
}

func (b *builder) statesIn(field, name string, groups []int) []int {
	compartment, group, err := b.findCompartment(name)
	if b.faults.Check(field, err) && group != AllGroups {
		b.faults.Add(field, "takes a bare name; choose who is reached with groups")
	}
	states := make([]int, len(groups))
	for i, group := range groups {
		states[i] = b.State(compartment, group)
	}
	return states
}

func (b *builder) addCampaign(t Transfer) {
	g := b.g
	var people []graph.Node
	for _, state := range t.Sources {
		people = append(people, b.equations.State[state])
	}
	reached, unused := t.Amount, graph.Zero
	if t.Doses {
		// The share is exactly 1 when doses are left over, so the source ends at zero and not just below it.
		total := g.Apply(graph.Max, g.Sum(people), graph.Zero)
		share := g.Div(t.Amount, g.Apply(graph.Max, total, g.Const(nobody)))
		reached = g.Apply(graph.Select, g.Apply(graph.Less, total, t.Amount), graph.One, share)
		unused = g.Sub(t.Amount, g.Apply(graph.Min, t.Amount, total))
	}
	for _, n := range people {
		t.Moved = append(t.Moved, g.Mul(g.Mul(t.Efficacy, reached), n))
	}
	b.addJump(t, unused)
}

func (b *builder) addImportation(t Transfer, groups []int) {
	g := b.g
	var sizes []graph.Node
	for _, group := range groups {
		sizes = append(sizes, g.Apply(graph.Max, b.sizes[group], g.Const(nobody)))
	}
	total := g.Sum(sizes)
	for _, size := range sizes {
		t.Moved = append(t.Moved, g.Mul(t.Amount, g.Div(size, total)))
	}
	b.addJump(t, graph.Zero)
}

func (b *builder) addJump(t Transfer, unused graph.Node) {
	jump := ode.Jump{Reports: []graph.Node{ReportMoved: b.g.Sum(t.Moved), ReportUnused: unused}}
	for i, state := range t.Sources {
		jump.States, jump.Values = append(jump.States, state), append(jump.Values, b.g.Sub(b.equations.State[state], t.Moved[i]))
	}
	for i, state := range t.Targets {
		jump.States, jump.Values = append(jump.States, state), append(jump.Values, b.g.Add(b.equations.State[state], t.Moved[i]))
	}
	b.Transfers, b.equations.Jumps = append(b.Transfers, t), append(b.equations.Jumps, jump)
}
