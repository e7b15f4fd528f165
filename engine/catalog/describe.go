package catalog

import (
	"context"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Description is what a checked model holds.
type Description struct {
	// Equations are the definitions, and then a differential equation for each compartment.
	Equations []string
	// Parameters are those that requests can name, with their values after overrides. Range is never nil.
	Parameters []model.Parameter
	// Compartments, Definitions and Flows are the outputs of each kind.
	Compartments, Definitions, Flows []Output
	// InitialState is totalled over groups.
	InitialState map[string]float64
}

// Output is something that can be reported.
type Output struct{ Name, Meaning string }

// Describe checks any model and says what it holds.
func Describe(ctx context.Context, env engine.Env, spec *model.Model) (*Description, error) {
	var faults fault.List
	m := system.New(env, spec, system.Needs{}, &faults)
	if err := faults.Err(); err != nil {
		return nil, err
	}
	state, err := steady.Start(ctx, m, 0)
	if err != nil {
		return nil, err
	}
	d := &Description{Equations: equations(spec), InitialState: map[string]float64{}}
	named := m.Named(state)
	for _, c := range spec.Compartments {
		d.Compartments, d.InitialState[c.Name] = append(d.Compartments, Output{c.Name, c.Meaning}), named[c.Name]
	}
	for _, definition := range spec.Definitions {
		if !definition.Internal {
			d.Definitions = append(d.Definitions, Output{definition.Name, definition.Meaning})
		}
	}
	for _, name := range m.OutputNames(system.FlowOutput) {
		if d.Flows = append(d.Flows, Output{Name: name}); spec.Name != "" {
			d.Flows[len(d.Flows)-1].Meaning = map[string]string{"cases": "people who become infectious with symptoms", "infections": "people infected"}[name]
		}
	}
	for i, p := range m.Parameters {
		described := model.Parameter{Name: p.Name}
		if i < len(spec.Parameters) {
			described = spec.Parameters[i]
		}
		if !p.Internal {
			described.Value, described.Range = m.Values[p.Slot], &model.Range{Lower: p.Range.Lower, Upper: p.Range.Upper}
			if described.ByGroup = nil; p.Count > 1 {
				described.ByGroup = slices.Clone(m.Values[p.Slot:][:p.Count])
			}
			d.Parameters = append(d.Parameters, described)
		}
	}
	return d, nil
}

func equations(spec *model.Model) (lines []string) {
	for _, d := range spec.Definitions {
		lines = append(lines, d.Name+" = "+d.Expression)
	}
	terms := map[string][]string{}
	for _, flow := range spec.Flows {
		rate, place := flow.Rate, ""
		if !isProduct(rate) {
			rate = "(" + rate + ")"
		}
		if len(flow.Groups) > 0 {
			place = " [in " + strings.Join(flow.Groups, ", ") + "]"
		}
		terms[flow.Source] = append(terms[flow.Source], " - "+rate+place)
		target, index, moved := strings.Cut(flow.Target, "[")
		if index == "next]" {
			place += " [from the group before]"
		} else if moved {
			place += " [summed into " + index
		}
		terms[target] = append(terms[target], " + "+rate+place)
	}
	for _, c := range spec.Compartments {
		sum := strings.TrimPrefix(strings.Join(terms[c.Name], ""), " +")
		if sum == "" {
			sum = " 0"
		}
		lines = append(lines, c.Name+"' ="+sum)
	}
	return lines
}

// isProduct reports that an expression can follow a minus sign without brackets.
func isProduct(expression string) bool {
	depth := 0
	for _, c := range expression {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth == 0 && strings.ContainsRune("+-?<>=&|!", c):
			return false
		}
	}
	return true
}
