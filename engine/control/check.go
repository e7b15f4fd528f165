package control

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/report"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// problem is a checked request.
type problem struct {
	Request
	model    *system.Model
	grid     system.Grid
	settings ode.Settings
	// searchTolerance is the solver's during the search, which needs less than the reported results do.
	tolerance, searchTolerance float64

	burdens, terminals, caps []term
	levers                   []lever
	outputs                  []system.Output

	// Set before the search.
	initial []float64
	program *program
	// Yardsticks for a problem whose own cost is near zero: too little to matter, and that of full effort.
	negligibleCost, largestCost float64
}

// term is an output with its weight, or with its limit.
type term struct {
	system.Output
	factor float64
}

// lever is a checked control.
type lever struct {
	Control
	quantity           system.Quantity
	upper, start, stop float64
	overlays           []timeline.Overlay // one, or one for each group
	shares             []float64          // of each overlay
}

const defaultTolerance = 1e-4

func orDefault(x *float64, otherwise float64) float64 {
	if x == nil {
		return otherwise
	}
	return *x
}

func check(env engine.Env, request Request) (*problem, error) {
	var faults fault.List
	env = env.WithDefaults()
	var needs system.Needs
	for _, c := range request.Controls[:min(len(request.Controls), env.Limits.States)] {
		if needs.Controls = append(needs.Controls, c.Parameter); c.PerGroup && request.Model != nil && len(request.Model.Groups) > 0 {
			needs.Controls[len(needs.Controls)-1] += "[" + system.EachGroup + "]"
		}
	}
	p := &problem{
		Request: request, model: system.New(env, request.Model, needs, &faults), tolerance: orDefault(request.Tolerance, defaultTolerance),
		grid: system.CheckTimes(request.Times, env.Limits.Rows, &faults), settings: system.CheckSolver(request.Solver, env, &faults),
	}
	p.checkSettings(env.Limits, &faults)
	if p.model == nil {
		return nil, faults.Err()
	}
	p.model.CheckRun(p.grid.Start, p.grid.Stop, &faults)
	p.burdens, p.terminals = p.checkBurdens("burden", request.Burden, &faults), p.checkBurdens("terminal", request.Terminal, &faults)
	for i, c := range request.Caps {
		field := fault.At("caps", i)
		output, err := p.model.Output(c.Output)
		faults.Check(field+".output", err)
		faults.Positive(field+".limit", c.Limit)
		if p.caps = append(p.caps, term{output, c.Limit}); faults.Full() {
			break
		}
	}
	controlled := make([]bool, len(p.model.Values))
	for i, overlays := range p.model.Levers {
		if p.levers = append(p.levers, p.checkControl(fault.At("controls", i), request.Controls[i], controlled, &faults)); faults.Full() {
			break
		}
		p.levers[i].overlays = overlays
	}
	if faults.Len() == 0 {
		p.checkOutputs(&faults)
	}
	return p, faults.Err()
}

func (p *problem) checkSettings(limits engine.Limits, faults *fault.List) {
	p.Starts, p.MaxIterations = cmp.Or(p.Starts, 2), cmp.Or(p.MaxIterations, 20_000)
	if p.Starts < 0 || p.Starts > limits.Starts {
		faults.Add("starts", "%d is past the limit of %d", p.Starts, limits.Starts)
	}
	faults.Number("max_iterations", float64(p.MaxIterations), 0, 1e6)
	faults.Number("tolerance", p.tolerance, 1e-9, 0.1)
	faults.NotNegative("discount_rate", p.DiscountRate)
	faults.NotNegative("cost_budget", orDefault(p.CostBudget, 0))
	if p.grid.Rows > 0 && p.grid.Stop == p.grid.Start {
		faults.Add("times.points", "must reach past the start, or there is no time to control")
	}
	if len(p.Burden)+len(p.Terminal) == 0 {
		faults.Add("burden", "needs at least one output, unless terminal has one")
	}
	if len(p.Controls) == 0 {
		faults.Add("controls", "needs at least one control")
	}
	if terms := len(p.Controls) + len(p.Burden) + len(p.Terminal) + len(p.Caps); terms > limits.States {
		faults.Add("controls", "with the burdens and caps there are %d, past the limit of %d", terms, limits.States)
	}
	// The cost must be known well within the tolerance.
	if p.searchTolerance = p.settings.Relative; p.Solver.RelativeTolerance == nil {
		if p.searchTolerance = min(p.tolerance/100, 1e-5); len(p.Caps) > 0 { // a cap's penalty magnifies errors
			p.searchTolerance = max(p.tolerance/1e4, 1e-12)
		}
		p.settings.Relative = min(p.settings.Relative, p.searchTolerance)
	}
}

func (p *problem) checkBurdens(field string, burdens []Burden, faults *fault.List) (terms []term) {
	for i, b := range burdens {
		output, err := p.model.Output(b.Output)
		faults.Check(fault.At(field, i)+".output", err)
		faults.NotNegative(fault.At(field, i)+".weight", orDefault(b.Weight, 1))
		if terms = append(terms, term{output, orDefault(b.Weight, 1)}); faults.Full() {
			break
		}
	}
	return terms
}

func (p *problem) checkControl(field string, c Control, controlled []bool, faults *fault.List) lever {
	l := lever{Control: c, start: orDefault(c.Start, p.grid.Start), stop: orDefault(c.Stop, p.grid.Stop)}
	var err error
	if l.quantity, err = p.model.Quantity(c.Parameter); faults.Check(field+".parameter", err) && faults.Check(field+".parameter", p.model.CanVary(l.quantity)) {
		l.checkBounds(field, faults)
		slots := controlled[l.quantity.Slot:][:l.quantity.Count]
		if slices.Contains(slots, true) {
			faults.Add(field+".parameter", "%s has a control already", c.Parameter)
		}
		for i := range slots {
			slots[i] = true
		}
		if l.instant() && c.DecisionInterval == 0 {
			faults.Add(field+".decision_interval", "is required for %s, which acts only in an instant; use the time between its rounds", c.Parameter)
		}
		switch groups := len(p.model.Groups); {
		case !c.PerGroup:
		case groups == 0:
			faults.Add(field+".per_group", "the model has no groups")
		case strings.Contains(c.Parameter, "[") || l.quantity.Count != groups:
			faults.Add(field+".per_group", "%s is a single value", c.Parameter)
		}
	}
	faults.NotNegative(field+".weight", c.Weight)
	faults.NotNegative(field+".linear_weight", c.LinearWeight)
	if c.Lower >= 0 {
		faults.NotNegative(field+".budget", orDefault(c.Budget, 0))
	} else {
		faults.Finite(field+".budget", orDefault(c.Budget, 0))
	}
	switch {
	case !faults.NotNegative(field+".decision_interval", c.DecisionInterval) || p.grid.Rows == 0:
	case !faults.Finite(field+".start", l.start) || !faults.Finite(field+".stop", l.stop):
	case l.start < p.grid.Start || l.start >= p.grid.Stop:
		faults.Add(field+".start", "must be from the start of times, %g, and before its end, %g; it is %g", p.grid.Start, p.grid.Stop, l.start)
	case l.stop > p.grid.Stop || l.stop-l.start <= p.sliver():
		faults.Add(field+".stop", "must be after the start, %g, and no later than the end of times, %g; it is %g", l.start, p.grid.Stop, l.stop)
	case c.DecisionInterval > 0 && (l.stop-l.start)/c.DecisionInterval > mostIntervals:
		faults.Add(field+".decision_interval", "gives more than the limit of %d decisions; leave it 0 to allow change at any time", mostIntervals)
	}
	return l
}

// instant reports that the control is the amount of a campaign or an importation.
func (l *lever) instant() bool {
	name, _, _ := strings.Cut(l.Parameter, "[")
	return strings.Contains(name, ".")
}

func (l *lever) checkBounds(field string, faults *fault.List) {
	r := l.quantity.Range
	l.upper = orDefault(l.Upper, r.Upper)
	lowerFits := faults.Number(field+".lower", l.Lower, r.Lower, r.Upper)
	switch {
	case l.Upper == nil && math.IsInf(l.upper, 1):
		faults.Add(field+".upper", "is required, since %s has no greatest value of its own", l.Parameter)
	case faults.Number(field+".upper", l.upper, r.Lower, r.Upper) && lowerFits && l.upper < l.Lower:
		faults.Add(field+".upper", "must not be below lower, %g; it is %g", l.Lower, l.upper)
	case max(-l.Lower, l.upper) > 1e100:
		faults.Add(field+".upper", "the bounds must be within 1e100 of zero")
	}
}

func (p *problem) checkOutputs(faults *fault.List) {
	names := p.Outputs
	if len(names) == 0 {
		names = p.model.OutputNames(system.CompartmentOutput, system.FlowOutput)
		for _, t := range slices.Concat(p.burdens, p.terminals, p.caps) {
			if !slices.Contains(names, t.Name) {
				names = append(names, t.Name)
			}
		}
	}
	p.outputs = report.Find(p.model, "outputs", names, false, faults)
	columns := 1 + 2*len(p.outputs) + p.inputs()
	if p.Adjoints {
		columns += 3 * p.model.People // each row is then a stretch of the trace
	}
	if limit := p.model.Env.Limits.Values; p.grid.Rows > limit/columns {
		faults.Add("times", "%d rows of %d columns are past the limit of %d values; use a longer step", p.grid.Rows, columns, limit)
	}
}

// inputs is the number of values that the plan has at one time.
func (p *problem) inputs() (count int) {
	for _, l := range p.levers {
		count += len(l.overlays)
	}
	return count
}

// sliver is a length of time that only rounding would make.
func (p *problem) sliver() float64 {
	return 1e-9*(p.grid.Stop-p.grid.Start) + 1e3*timeline.Slack(max(-p.grid.Start, p.grid.Stop))
}
