package system

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/formula"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/internal/spelling"
)

// EffectiveR is the name of the output that no model may use for its own.
const EffectiveR = "effective_r"

const longestName = 200

// symbol is what a name means in expressions.
type symbol struct {
	value      formula.Value
	matrix     [][]float64
	definition *model.Definition // until it has been read
	reading    bool
}

// errReported stops an expression that uses a definition whose own fault is already listed.
var errReported = errors.New("a definition is faulty")

func (b *builder) report(field string, err error) {
	if !errors.Is(err, errReported) {
		b.faults.Check(field, err)
	}
}

func (b *builder) checkName(field, name string) bool {
	for i, c := range name {
		if c != '_' && !unicode.IsLetter(c) && (i == 0 || !unicode.IsDigit(c)) {
			b.faults.Add(field, "%q is not a name: use letters, digits and underscores, and no digit first", name)
			return false
		}
	}
	switch {
	case name == "" || len(name) > longestName:
		b.faults.Add(field, "needs a name of 1 to %d bytes", longestName)
	case formula.Reserved(name) || name == EffectiveR:
		b.faults.Add(field, "%q has a meaning of its own; choose another name", name)
	default:
		return true
	}
	return false
}

func (b *builder) checkOutputName(field, name string) bool {
	if _, taken := b.outputs[name]; taken {
		b.faults.Add(field, "%q is already a compartment or a definition", name)
		return false
	}
	return b.checkName(field, name)
}

func (b *builder) declare(field, name string, s *symbol) {
	if b.symbols[name] != nil {
		b.faults.Add(field, "%q is declared twice", name)
	} else if b.checkName(field, name) {
		b.symbols[name], b.symbolNames = s, append(b.symbolNames, name)
	}
}

func (b *builder) declareGroups() {
	b.Groups, b.group = slices.Clone(b.spec.Groups), map[string]int{}
	for i, name := range b.Groups {
		field := fault.At(b.paths.custom("groups"), i)
		switch _, taken := b.group[name]; {
		case taken:
			b.faults.Add(field, "%q is declared twice", name)
		case name == "" || name == formula.Next || name == EachGroup || len(name) > longestName ||
			strings.ContainsAny(name, "[]") || strings.ContainsFunc(name, unicode.IsControl):
			b.faults.Add(field, "%q cannot name a group: use 1 to %d bytes, without brackets, and neither next nor *", name, longestName)
		}
		b.group[name] = i
	}
}

func (b *builder) addParameter(p Parameter) formula.Value {
	p.Slot = b.g.Reserve(p.Count)
	if !p.Internal {
		b.parameter[p.Name] = len(b.Parameters)
	}
	value := formula.Value(b.g.Inputs(p.Slot, p.Count))
	b.Parameters, b.base, b.current = append(b.Parameters, p), append(b.base, value), append(b.current, slices.Clone(value))
	return b.current[len(b.current)-1]
}

// declareParameters lays out the slots in the order in which Model.bind fills them.
func (b *builder) declareParameters(perGroup []bool) {
	b.symbols, b.parameter = map[string]*symbol{}, map[string]int{}
	for i, p := range b.spec.Parameters {
		count := 1
		if perGroup[i] {
			count = b.GroupCount()
		}
		s := &symbol{value: b.addParameter(Parameter{Name: p.Name, Range: rangeOf(p), Count: count, Internal: p.Internal})}
		if b.declare(b.paths.parameter(p), p.Name, s); p.Symbol != "" && p.Symbol != p.Name {
			b.declare(b.paths.parameter(p), p.Symbol, s)
		}
	}
	amount := func(field, name, kind string, upper float64) {
		if _, taken := b.parameter[name+"."+kind]; taken || name+"." == InitialPrefix {
			b.faults.Add(field, "%q is taken; choose another name", name)
		} else if name != "" {
			b.checkName(field, name)
		}
		b.addParameter(Parameter{Name: name + "." + kind, Range: model.Range{Upper: upper}, Count: 1, Internal: name == ""})
	}
	for i, c := range b.spec.Campaigns {
		if field := fault.At("model.campaigns", i) + ".name"; c.Doses != nil {
			amount(field, c.Name, "doses", math.Inf(1))
		} else {
			amount(field, c.Name, "fraction", 1)
		}
	}
	for i, importation := range b.spec.Importations {
		amount(fault.At("model.importations", i)+".name", importation.Name, "count", math.Inf(1))
	}
	for range b.spec.Campaigns {
		b.addParameter(Parameter{Name: "efficacy", Count: 1, Internal: true})
	}
	if b.sizes = (formula.Value{graph.One}); len(b.spec.GroupSizes) > 0 {
		b.sizes = b.addParameter(Parameter{Name: "size", Count: b.GroupCount(), Internal: true})
	}
	b.parameterSlots = b.g.Slots()
}

func (b *builder) declareCompartments() {
	b.People = len(b.spec.Compartments) * b.GroupCount()
	e := &b.equations
	e.Time = b.g.Input(b.g.Reserve(1))
	e.State, e.Names = b.g.Inputs(b.g.Reserve(b.People), b.People), make([]string, b.People)
	b.compartment, b.outputs = map[string]int{}, map[string]output{}
	for c, compartment := range b.spec.Compartments {
		b.Compartments, b.compartment[compartment.Name] = append(b.Compartments, compartment.Name), c
	}
	for c, name := range b.Compartments {
		value := make(formula.Value, b.GroupCount())
		for group := range value {
			state := b.State(c, group)
			if value[group], e.Names[state] = e.State[state], name; len(b.Groups) > 0 {
				e.Names[state] += "[" + b.Groups[group] + "]"
			}
		}
		b.declare(fault.At(b.paths.custom("compartments"), c), name, &symbol{value: value})
		b.addOutput(name, CompartmentOutput, value)
	}
}

func (b *builder) declareDefinitions() {
	for i, d := range b.spec.Definitions {
		b.declare(b.paths.definition(d.Name), d.Name, &symbol{definition: &b.spec.Definitions[i]})
	}
	for _, matrix := range b.spec.Matrices {
		field, rows := fault.Key(b.paths.custom("matrices"), matrix.Name), matrix.Rows
		// A built-in model may pool its groups through a matrix that is not square.
		n := b.GroupCount()
		if b.spec.Name != "" && len(rows) > 0 {
			n = len(rows[0])
		} else if len(rows) != n {
			b.faults.Add(field+".rows", "has %d rows for %d groups", len(rows), len(b.Groups))
		}
		if len(rows) == 0 || !CheckRows(&b.faults, field, rows, n) {
			rows = nil
		}
		b.declare(field, matrix.Name, &symbol{matrix: rows})
	}
}

// CheckRows records a fault unless every row of a matrix has n entries, each 0 or more.
func CheckRows(faults *fault.List, field string, rows [][]float64, n int) bool {
	for i, row := range rows {
		field := fault.At(field+".rows", i) + ".values"
		if len(row) != n {
			faults.Add(field, "has %d values where %d are needed; the matrix must be square", len(row), n)
			return false
		}
		if !faults.Numbers(field, row, 0, math.Inf(1)) {
			return false
		}
	}
	return true
}

// addOverlays puts the schedules over the parameters, one group's over those of all, and the controls over both.
// Names that are wrong are passed over here: Model.bind and the caller report them by field.
func (b *builder) addOverlays(controls []string) {
	cover := func(name string, linear bool) (timeline.Overlay, bool) {
		p, group, err := b.findParameter(name)
		if err != nil {
			return timeline.Overlay{}, false
		}
		covered := b.current[b.parameter[p.Name]]
		if group != AllGroups {
			covered = covered[group : group+1]
		}
		lever := timeline.NewOverlay(b.g, linear)
		for i, beneath := range covered {
			covered[i] = lever.Over(b.g, b.equations.Time, beneath)
			b.overlaid[covered[i]] = true
		}
		return lever, true
	}
	b.overlays, b.overlaid = make([]timeline.Overlay, len(b.spec.Schedules)), map[graph.Node]bool{}
	for _, pass := range []bool{false, true} {
		for i, schedule := range b.spec.Schedules {
			if _, _, indexed := split(schedule.Parameter); indexed == pass {
				b.overlays[i], _ = cover(schedule.Parameter, schedule.Linear)
			}
		}
	}
	b.Levers = make([][]timeline.Overlay, len(controls))
	for i, name := range controls {
		for _, name := range b.expand(name) {
			if lever, ok := cover(name, false); ok {
				b.Levers[i] = append(b.Levers[i], lever)
			}
		}
	}
}

func (b *builder) readDefinitions() {
	for _, d := range b.spec.Definitions {
		value, err := b.Lookup(d.Name)
		switch {
		case err != nil || d.Internal:
		case len(value) != 1 && len(value) != b.GroupCount():
			b.faults.Add(b.paths.definition(d.Name), "gives %d values for %d groups", len(value), b.GroupCount())
		default:
			b.addOutput(d.Name, DefinitionOutput, value)
		}
	}
}

// Lookup implements formula.Scope. It reads a definition when it is first used, so their order is free.
func (b *builder) Lookup(name string) (formula.Value, error) {
	s := b.symbols[name]
	switch {
	case name == "t":
		return formula.Value{b.equations.Time}, nil
	case b.faults.Full():
		return nil, errReported
	case s == nil:
		return nil, fmt.Errorf("unknown name %q; %s", name, spelling.Hint(name, b.symbolNames))
	case s.matrix != nil:
		return nil, fmt.Errorf("%s is a matrix; use it as dot(%[1]s, x)", name)
	case s.reading:
		return nil, fmt.Errorf("%s is defined in terms of itself", name)
	case s.definition != nil:
		if b.chain++; b.chain > longestChain {
			return nil, fmt.Errorf("definitions lead to one another more than %d deep", longestChain)
		}
		s.reading = true
		value, err := b.reader.Read(s.definition.Expression)
		b.report(b.paths.definition(name), err)
		s.value, s.definition, s.reading = value, nil, false
		b.chain--
	}
	if s.value == nil {
		return nil, errReported
	}
	return s.value, nil
}

// longestChain bounds the recursion through definitions, each of which may be nested deeply itself.
const longestChain = 200

// Matrix implements formula.Scope.
func (b *builder) Matrix(name string) ([][]float64, error) {
	var names []string
	for _, matrix := range b.spec.Matrices {
		if s := b.symbols[name]; matrix.Name == name && s != nil && s.matrix != nil {
			return s.matrix, nil
		} else if matrix.Name == name {
			return nil, errReported
		}
		names = append(names, matrix.Name)
	}
	return nil, fmt.Errorf("unknown matrix %q; %s", name, spelling.Hint(name, names))
}
