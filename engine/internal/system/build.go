package system

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/formula"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/model"
)

// builder makes a System from a description.
type builder struct {
	*System
	spec   *model.Model
	paths  paths
	limits engine.Limits
	faults fault.List
	g      *graph.Graph
	reader formula.Reader

	symbols     map[string]*symbol
	symbolNames []string
	base        []formula.Value // each parameter without its overlays
	current     []formula.Value // and with them
	overlaid    map[graph.Node]bool
	chain       int // definitions being read
	past
}

// build returns a System, or the faults in the description's structure.
func build(spec *model.Model, perGroup []bool, controls []string, limits engine.Limits) (*System, error) {
	b := &builder{System: &System{}, spec: spec, paths: paths{spec}, limits: limits, g: graph.New(limits.Operations)}
	if !graph.WithinLimit(func() { b.assemble(perGroup, controls) }) {
		return nil, tooLarge(limits)
	}
	return b.System, b.faults.Err()
}

func tooLarge(limits engine.Limits) error {
	return fault.Invalid("model", "with its derivatives it is past the limit of %d operations; use fewer groups or unknowns", limits.Operations)
}

func (b *builder) assemble(perGroup []bool, controls []string) {
	if b.declareGroups(); !b.fits() {
		return
	}
	b.reader = formula.Reader{
		Graph: b.g, Scope: b, Groups: b.GroupCount(), MaxLength: b.limits.ExpressionLength, MaxDepth: b.limits.ExpressionDepth,
	}
	b.equations.Graph = b.g
	b.declareParameters(perGroup)
	b.declareCompartments()
	b.declareDefinitions()
	b.addOverlays(controls)
	b.readStarts()
	b.readDefinitions()
	b.readFlows()
	b.readTransfers()
	if b.faults.Len() > 0 {
		return
	}
	b.equations.Rates = NetRates(b.g, b.Flows, b.People)
	b.finishPast()
	b.findSeasons()
	b.findInfected()
	b.equations.Control = make([]ode.Control, b.States())
	for state, infected := range b.Infected {
		if infected {
			b.equations.Control[state] = ode.Relative
		}
	}
}

// Each transfer is a routine of its own, which costs time to compile.
const mostTransfers = 2000

// fits checks the sizes that decide how much is allocated.
func (b *builder) fits() bool {
	spec, groups, before := b.spec, b.GroupCount(), b.faults.Len()
	if len(spec.Compartments) == 0 {
		b.faults.Add(b.paths.custom("compartments"), "needs at least one compartment")
	}
	if len(spec.Flows) == 0 {
		b.faults.Add(b.paths.custom("flows"), "needs at least one flow")
	}
	if states := len(spec.Compartments) * groups; states > b.limits.States {
		b.faults.Add(b.paths.root(), "has %d states, past the limit of %d", states, b.limits.States)
	}
	transfers := len(spec.Campaigns) + len(spec.Importations)
	if transfers > mostTransfers {
		b.faults.Add("model.campaigns", "with the importations there are %d, past the limit of %d; repeat one with every", transfers, mostTransfers)
	}
	if terms := len(spec.Flows) + len(spec.Definitions) + len(spec.Parameters) + len(spec.Schedules) + transfers; terms*groups > b.limits.Operations {
		panic(graph.ErrTooLarge)
	}
	return b.faults.Len() == before
}

// read parses an expression, and records its fault under the field.
func (b *builder) read(field, text string) formula.Value {
	if b.faults.Full() {
		return nil
	}
	value, err := b.reader.Read(text)
	if err == nil && len(value) != 1 && len(value) != b.GroupCount() {
		err = fmt.Errorf("gives %d values for %d groups", len(value), b.GroupCount())
	}
	if err != nil {
		b.report(field, err)
		return nil
	}
	return value
}

func (b *builder) addOutput(name string, kind OutputKind, byGroup formula.Value) {
	if _, present := b.outputs[name]; !present {
		b.outputNames = append(b.outputNames, name)
	}
	b.outputs[name] = output{kind, byGroup, b.g.Sum(byGroup)}
}

// readStarts reads the expressions that hold before the run, in which parameters have no overlays.
func (b *builder) readStarts() {
	fixed := func(field, text string) formula.Value {
		value := b.read(field, text)
		if value == nil {
			return formula.Value{graph.Zero}
		}
		value = b.g.Substitute(value, graph.Pairs(slices.Concat(b.current...), slices.Concat(b.base...)))
		if slices.Contains(b.g.Reads(value)[b.parameterSlots:], true) {
			b.faults.Add(field, "may depend on parameters alone")
		}
		return value
	}
	if b.spec.SizeExpression != "" {
		b.sizes = fixed(b.paths.custom("group_sizes"), b.spec.SizeExpression)
	}
	sizes, starts := make(formula.Value, b.GroupCount()), make([]graph.Node, b.People)
	for group := range sizes {
		sizes[group] = b.sizes.At(group)
	}
	b.sizes = sizes
	for c, compartment := range b.spec.Compartments {
		if compartment.Start != "" {
			start := fixed(fault.At(b.paths.custom("compartments"), c), compartment.Start)
			for group := range sizes {
				starts[b.State(c, group)] = start.At(group)
			}
		}
	}
	b.starts, b.sizing = b.g.Enclose(starts), b.g.Enclose(sizes)
}

func (b *builder) readFlows() {
	named := map[string]formula.Value{}
	var order []string
	for i, flow := range b.spec.Flows {
		field := fault.At(b.paths.custom("flows"), i)
		rate, groups := b.read(field+".rate", flow.Rate), b.chosenGroups(field+".groups", flow.Groups)
		source, target, ok := b.ends(field, flow)
		if flow.Name != "" && named[flow.Name] == nil && b.checkOutputName(field+".name", flow.Name) {
			named[flow.Name], order = make(formula.Value, b.GroupCount()), append(order, flow.Name)
		}
		if rate == nil || !ok {
			continue
		}
		for _, group := range groups {
			if to, exists := target(group); exists {
				from, _ := source(group)
				b.Flows = append(b.Flows, Flow{from, to, rate.At(group), flow.Infection, i, group})
				if total := named[flow.Name]; total != nil {
					total[group] = b.g.Add(total[group], rate.At(group))
				}
			}
		}
	}
	for _, name := range order {
		b.addOutput(name, FlowOutput, named[name])
	}
}

// end gives the state at one end of a flow that runs in a group, if there is one.
type end func(group int) (state int, exists bool)

func (b *builder) ends(field string, flow model.Flow) (source, target end, ok bool) {
	before := b.faults.Len()
	find := func(field, name string, movable bool) end {
		if name == "" {
			return func(int) (int, bool) { return Outside, true }
		}
		base, index, indexed := split(name)
		next := index == formula.Next && len(b.Groups) > 0
		if next {
			name = base
		}
		c, fixed, err := b.findCompartment(name)
		if b.faults.Check(field, err) && indexed && !movable {
			b.faults.Add(field, "takes a bare name; choose where the flow runs with groups")
		}
		return func(group int) (int, bool) {
			if next {
				return b.State(c, group+1), group+1 < len(b.Groups)
			} else if indexed {
				return b.State(c, fixed), true
			}
			return b.State(c, group), true
		}
	}
	source, target = find(field+".source", flow.Source, false), find(field+".target", flow.Target, true)
	switch {
	case flow.Source == "" && flow.Target == "":
		b.faults.Add(field, "needs a source, a target or both")
	case flow.Source == flow.Target:
		b.faults.Add(field+".target", "is the same as the source, so the flow would do nothing")
	case flow.Infection && flow.Target == "":
		b.faults.Add(field+".target", "is required for an infection")
	}
	return source, target, b.faults.Len() == before
}

// chosenGroups finds the named groups, or all of them.
func (b *builder) chosenGroups(field string, names []string) []int {
	var groups []int
	if len(names) == 0 {
		for group := range b.GroupCount() {
			groups = append(groups, group)
		}
	}
	seen := map[int]bool{}
	for i, name := range names {
		if group, err := b.Group(name); b.faults.Check(fault.At(field, i), err) {
			if seen[group] {
				b.faults.Add(fault.At(field, i), "%s is listed twice", strconv.Quote(name))
			}
			groups, seen[group] = append(groups, group), true
		}
		if b.faults.Full() {
			break
		}
	}
	return groups
}

// NetRates is each state's inflow less its outflow.
func NetRates(g *graph.Graph, flows []Flow, states int) []graph.Node {
	terms := make([][]graph.Node, states)
	// Infections take longest to compute, so they are added last.
	for _, infections := range [...]bool{false, true} {
		for _, flow := range flows {
			if flow.Source != Outside && flow.Infection == infections {
				terms[flow.Source] = append(terms[flow.Source], g.Neg(flow.Rate))
			}
			if flow.Target != Outside && flow.Infection == infections {
				terms[flow.Target] = append(terms[flow.Target], flow.Rate)
			}
		}
	}
	rates := make([]graph.Node, states)
	for state, list := range terms {
		rates[state] = g.Sum(list)
	}
	return rates
}
