package ode

import (
	"slices"
	"sync"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// layout names the slots of a frame. Vectors hold the states and then the integrals.
type layout struct {
	states, width int // without and with the integrals

	relativeTolerance, absoluteTolerance, blur int

	// Slots from here on change within a stretch. First come the arguments and results of single evaluations.
	time, state, delayed, result int

	// The last attempt at a step. An integral's start is its count so far, and its end is the step's share.
	from, to, size int
	start, end     int
	slopes         [stages]int
	errorRatio     int

	// The step controller.
	accepted, proposal, largest, lastRatio, rejections int
	// The end of the stretch, the time of next interest, and the attempts left until a review.
	stop, watch, countdown int
	// Not 0 when one of those three has been reached.
	attention int
}

// Program is compiled equations. It is safe for concurrent use.
type Program struct {
	layout
	equations Equations // over the layout's slots
	switches  timeline.Switches
	code      *tape.Program
	// A small system's whole step is one routine. Otherwise the stages are loops between begin and judge.
	fused                               bool
	step, begin, judge                  tape.Routine
	rates, observe, lags                tape.Routine
	jumps                               []tape.Routine
	observedStates, relative, normwises []int
	observedAsIs                        []int // the states that the observed are, if none is more than that
	thresholds                          bool
	stiff                               func() *stiffProgram
	bytes                               int
}

// Past this many operations a fused step outgrows the processor's caches, and loops are as fast.
const largestFusedStep = 24_000

// Compile builds a program, and takes the equations' graph for its own. A target with lanes falls back to
// one lane, with the same results, for equations that are large or have delays.
func Compile(e Equations, target tape.Target) *Program {
	p := &Program{}
	p.adopt(e)
	e = p.equations
	g := e.Graph.Fork()
	slopes := slices.Concat(e.Rates, e.Integrands)
	p.fused = target != tape.Interpreter && len(e.Delays) == 0 &&
		(stages-1)*len(g.Needed(slopes))+40*p.width <= largestFusedStep
	if !p.fused && target.Lanes() > 1 {
		target = tape.Best(false, false)
	}

	source := tape.Source{Graph: g, Varies: p.varies}
	if b := (stepBuilder{g, p}); p.fused {
		p.step = source.Add(b.whole())
	} else {
		p.begin, p.judge = source.Add(b.begin().stores), source.Add(b.judge(b.lastSpan(), g.Input(p.errorRatio), graph.Zero))
	}
	p.rates = source.Add(tape.Stores(p.result, slopes))
	p.observe = source.Add(tape.Stores(p.result, e.Observed))
	var lags []graph.Node
	for _, d := range e.Delays {
		lags = append(lags, d.Lag)
	}
	p.lags = source.Add(tape.Stores(p.result, lags))
	for _, jump := range e.Jumps {
		p.jumps = append(p.jumps, source.Add(tape.Stores(p.result, slices.Concat(jump.Values, jump.Reports))))
	}
	p.code = source.Compile(target)
	p.stiff = sync.OnceValue(p.compileStiff)
	p.bytes = 2*p.code.Bytes() + 2*e.Graph.Bytes() // doubled for the stiff program, which comes on demand
	return p
}

// Bytes is about the memory that the program holds.
func (p *Program) Bytes() int { return p.bytes }

// Lanes is how many runs the program advances at once in Each.
func (p *Program) Lanes() int { return p.code.Target().Lanes() }

func (p *Program) varies(slot int) bool { return slot >= p.time }

// adopt lays out the frame and moves the equations onto it.
func (p *Program) adopt(e Equations) {
	g := e.Graph
	p.states, p.width = len(e.State), len(e.State)+len(e.Integrands)
	arguments := slices.Concat([]graph.Node{e.Time}, e.State, e.delayed())
	moves := make([]bool, g.Slots())
	for _, n := range arguments {
		moves[g.Slot(n)] = true
	}
	var slopes []graph.Node
	p.switches, slopes = timeline.FindSwitches(g, e.Time, func(slot int) bool { return moves[slot] }, slices.Concat(e.Rates, e.Integrands))
	e.Rates, e.Integrands = slopes[:p.states], slopes[p.states:]

	results := max(p.width, len(e.Observed), len(e.Delays))
	for _, jump := range e.Jumps {
		results = max(results, len(jump.Values)+len(jump.Reports))
	}
	p.relativeTolerance, p.absoluteTolerance, p.blur = g.Reserve(1), g.Reserve(1), g.Reserve(1)
	p.time, p.state, p.delayed = g.Reserve(1), g.Reserve(p.states), g.Reserve(len(e.Delays))
	p.result, p.start, p.end = g.Reserve(results), g.Reserve(p.width), g.Reserve(p.width)
	for j := range p.slopes {
		p.slopes[j] = g.Reserve(p.width)
	}
	for _, slot := range []*int{
		&p.from, &p.to, &p.size, &p.errorRatio, &p.accepted, &p.proposal, &p.largest, &p.lastRatio,
		&p.rejections, &p.stop, &p.watch, &p.countdown, &p.attention,
	} {
		*slot = g.Reserve(1)
	}

	moved := graph.Pairs(arguments, g.Inputs(p.time, len(arguments)))
	e = e.Map(func(roots []graph.Node) []graph.Node { return g.Substitute(roots, moved) })
	e.Time, e.State, e.Delays = g.Input(p.time), g.Inputs(p.state, p.states), slices.Clone(e.Delays)
	for i := range e.Delays {
		e.Delays[i].Value = g.Input(p.delayed + i)
	}
	p.equations = e
	p.thresholds = p.hasThresholds()

	isState := func(n graph.Node) bool {
		return g.Op(n) == graph.Input && g.Slot(n) >= p.state && g.Slot(n) < p.delayed
	}
	for _, n := range e.Observed {
		if p.observedAsIs = append(p.observedAsIs, g.Slot(n)-p.state); !isState(n) {
			p.observedAsIs = nil
			break
		}
	}
	for _, n := range g.Needed(e.Observed) {
		if isState(n) {
			p.observedStates = append(p.observedStates, g.Slot(n)-p.state)
		}
	}
	for i, control := range e.Control {
		switch control {
		case Relative:
			p.relative = append(p.relative, i)
		case Normwise:
			p.normwises = append(p.normwises, i)
		}
	}
}
