package ode

import (
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// stepBuilder writes an explicit step, with its control, as expressions without branches. So one routine
// advances every lane by an attempt of its own size, whether or not the last one was accepted.
type stepBuilder struct {
	*graph.Graph
	p *Program
}

type span struct {
	from, to, size graph.Node
	stores         []tape.Store
}

// stretch lets a step grow by this much to reach a discontinuity, which avoids a sliver before it.
const stretch = 1.01

// current is the value after the last attempt if that was accepted, and else the value before it.
func (b stepBuilder) current(after, before int) graph.Node {
	return b.Apply(graph.Select, b.Input(b.p.accepted), b.Input(after), b.Input(before))
}

// begin chooses the times of the next attempt.
func (b stepBuilder) begin() span {
	p := b.p
	from, wanted, stop := b.current(p.to, p.from), b.Input(p.proposal), b.Input(p.stop)
	to := b.Apply(graph.Select, b.Apply(graph.Less, b.Add(from, b.Scale(stretch, wanted)), stop), b.Add(from, wanted), stop)
	size := b.Sub(to, from)
	return span{from, to, size, []tape.Store{{Slot: p.from, Value: from}, {Slot: p.to, Value: to}, {Slot: p.size, Value: size}}}
}

func (b stepBuilder) lastSpan() span {
	return span{from: b.Input(b.p.from), to: b.Input(b.p.to), size: b.Input(b.p.size)}
}

// judge accepts or rejects an attempt and proposes the next size, by Gustafsson's proportional-integral rule.
func (b stepBuilder) judge(s span, ratio, crested graph.Node) []tape.Store {
	p := b.p
	// power is Padé's approximant of x^a about 1. It is cheap, and its limits bound the change of size.
	power := func(x graph.Node, a float64) (numerator, denominator graph.Node) {
		return b.Add(b.Scale(1+a, x), b.Const(1-a)), b.Add(b.Scale(1-a, x), b.Const(1+a))
	}
	accepted := b.Apply(graph.LessEqual, ratio, graph.One)
	root := b.Apply(graph.Sqrt, b.Apply(graph.Sqrt, b.Apply(graph.Min, ratio, b.Const(1e30)))) // NaN becomes 1e30
	memory := b.Mul(b.Scale(0.9, s.size), b.Div(power(b.Input(p.lastRatio), 4*0.04)))
	numerator, denominator := power(root, -4*0.17)
	proposal := b.Div(b.Mul(memory, numerator), denominator)
	// A step that a discontinuity cut short says nothing against the size that was wanted.
	cutShort := b.Mul(accepted, b.Apply(graph.Equal, s.to, b.Input(p.stop)))
	proposal = b.Apply(graph.Min, b.Apply(graph.Max, proposal, b.Mul(cutShort, b.Input(p.proposal))), b.Input(p.largest))
	countdown := b.Sub(b.Input(p.countdown), graph.One)
	arrived := b.Mul(accepted, b.Add(crested, b.Apply(graph.LessEqual, b.Input(p.watch), s.to)))
	return []tape.Store{
		{Slot: p.proposal, Value: proposal},
		{Slot: p.lastRatio, Value: b.Apply(graph.Min, b.Apply(graph.Max, root, b.Const(0.1)), graph.One)},
		{Slot: p.accepted, Value: accepted},
		{Slot: p.rejections, Value: b.Add(b.Input(p.rejections), b.Sub(graph.One, accepted))},
		{Slot: p.countdown, Value: countdown},
		{Slot: p.attention, Value: b.Add(arrived, b.Apply(graph.LessEqual, countdown, graph.Zero))},
	}
}

// whole is one attempt from beginning to end.
func (b stepBuilder) whole() []tape.Store {
	p := b.p
	s := b.begin()
	var slopes [stages][]graph.Node
	start := make([]graph.Node, p.width)
	for i := range start {
		if i < p.states {
			start[i] = b.current(p.end+i, p.start+i)
		} else {
			start[i] = b.Add(b.Input(p.start+i), b.Apply(graph.Select, b.Input(p.accepted), b.Input(p.end+i), graph.Zero))
		}
		slopes[0] = append(slopes[0], b.current(p.slopes[stages-1]+i, p.slopes[0]+i))
	}
	stores := slices.Concat(s.stores, b.seasons(s), tape.Stores(p.start, start), tape.Stores(p.slopes[0], slopes[0]))

	clear(start[p.states:])
	end := b.advance(s, start, &slopes)
	for j := 1; j < stages; j++ {
		if j == stages-1 {
			stores = append(stores, tape.Stores(p.end, end)...)
		}
		stores = append(stores, tape.Stores(p.slopes[j], slopes[j])...)
	}
	return append(stores, b.judge(s, b.errorRatio(s.size, start, end, &slopes), b.Add(b.crested(s, start, end), b.negative(end)))...)
}

// advance fills in the slopes after the first, and returns the step's end.
func (b stepBuilder) advance(s span, start []graph.Node, slopes *[stages][]graph.Node) []graph.Node {
	end := make([]graph.Node, len(start))
	for j := 1; j < stages; j++ {
		for i := range end {
			end[i] = start[i]
			for l := range j {
				end[i] = b.Add(end[i], b.Mul(b.Scale(stageWeights[j][l], s.size), slopes[l][i]))
			}
		}
		slopes[j] = b.slopesAt(b.stageTime(s, j), end)
	}
	return end
}

func (b stepBuilder) slopesAt(time graph.Node, state []graph.Node) []graph.Node {
	e := b.p.equations
	arguments := graph.Pairs(e.State, state)
	arguments[e.Time] = time
	return b.Substitute(slices.Concat(e.Rates, e.Integrands), arguments)
}

// end is a step from the state and the time in the argument slots to the time in the slot to.
func (b stepBuilder) end() []graph.Node {
	e := b.p.equations
	s := span{from: e.Time, to: b.Input(b.p.to), size: b.Sub(b.Input(b.p.to), e.Time)}
	start := slices.Concat(e.State, make([]graph.Node, len(e.Integrands)))
	return b.advance(s, start, &[stages][]graph.Node{b.slopesAt(s.from, start)})
}

// negative is 1 when a state that should not be is below the floor.
func (b stepBuilder) negative(end []graph.Node) graph.Node {
	watched := end[:b.p.equations.NonNegative]
	if len(watched) == 0 {
		return graph.Zero
	}
	return b.Apply(graph.Less, b.Reduce(graph.Min, watched), b.Scale(floorTolerances, b.Input(b.p.absoluteTolerance)))
}

func (b stepBuilder) stageTime(s span, stage int) graph.Node {
	if stageTimes[stage] == 1 {
		return s.to
	}
	return b.Add(s.from, b.Scale(stageTimes[stage], s.size))
}

// seasons computes, for every stage, the slow functions of time alone. Side by side at the start of a step
// the processor overlaps them; left within the stages, each would hold up the next.
func (b stepBuilder) seasons(s span) (stores []tape.Store) {
	e := b.p.equations
	timed := b.Depends(func(slot int) bool { return slot == b.p.time })
	moving := b.Depends(func(slot int) bool { return slot > b.p.time })
	var slow []graph.Node
	for _, n := range b.Needed(e.Rates, e.Integrands) {
		if op := b.Op(n); timed[n] && !moving[n] && (op == graph.Sin || op == graph.Cos || op == graph.Exp) && len(slow) < mostSeasons {
			slow = append(slow, n)
		}
	}
	for j := 1; j < stages-1 && len(slow) > 0; j++ {
		values := b.Substitute(slow, map[graph.Node]graph.Node{e.Time: b.stageTime(s, j)})
		stores = append(stores, tape.Stores(b.Reserve(len(values)), values)...)
	}
	return stores
}

// mostSeasons is about how many such functions the processor can have in flight.
const mostSeasons = 3

// crested counts the crests that fall through zero in an attempt.
func (b stepBuilder) crested(s span, start, end []graph.Node) graph.Node {
	e := b.p.equations
	if len(e.Crests) == 0 {
		return graph.Zero
	}
	at := func(time graph.Node, state []graph.Node) []graph.Node {
		arguments := graph.Pairs(e.State, state)
		arguments[e.Time] = time
		return b.Substitute(e.Crests, arguments)
	}
	falls, after := at(s.from, start), at(s.to, end)
	for i, before := range falls {
		across := b.Mul(b.Apply(graph.LessEqual, graph.Zero, before), b.Apply(graph.LessEqual, after[i], graph.Zero))
		falls[i] = b.Mul(across, b.Apply(graph.Less, after[i], before))
	}
	return b.Sum(falls)
}

// errorRatio is Solver.allowances and Solver.worst as an expression.
func (b stepBuilder) errorRatio(h graph.Node, start, end []graph.Node, slopes *[stages][]graph.Node) graph.Node {
	p := b.p
	size := func(i int) graph.Node {
		return b.Apply(graph.Max, b.Apply(graph.Abs, start[i]), b.Apply(graph.Abs, end[i]))
	}
	largest := func(states []int) graph.Node {
		sizes := []graph.Node{b.Const(smallestSize)}
		for _, i := range states {
			sizes = append(sizes, size(i))
		}
		return b.Reduce(graph.Max, sizes)
	}
	relative, absolute := b.Input(p.relativeTolerance), b.Input(p.absoluteTolerance)
	floor, norm := b.Scale(relativeFloor, largest(p.relative)), largest(p.normwises)
	var ratios []graph.Node
	for i := range end {
		var allowance graph.Node
		switch {
		case i >= p.width-p.equations.freeIntegrands, i < p.states && p.equations.Control[i] == Free:
			continue
		case i >= p.states:
			allowance = b.Add(absolute, b.Mul(b.Scale(integralSlack, relative), size(i)))
		case p.equations.Control[i] == Mixed:
			allowance = b.Add(absolute, b.Mul(relative, size(i)))
		case p.equations.Control[i] == Relative:
			allowance = b.Add(floor, b.Mul(relative, size(i)))
		default:
			allowance = b.Mul(relative, norm)
		}
		estimate := graph.Zero
		for j, weight := range errorWeights {
			estimate = b.Add(estimate, b.Scale(weight, slopes[j][i]))
		}
		ratios = append(ratios, b.Mul(b.Apply(graph.Abs, estimate), b.Div(h, allowance)))
	}
	// Max may drop a NaN. The sum keeps it and is otherwise no smaller, and Min returns its second operand on NaN.
	return b.Apply(graph.Min, b.Reduce(graph.Max, ratios), b.Sum(ratios))
}
