package ode

import "math"

const (
	// A state under relative control is followed down to this share of the largest such state, and down to
	// this size. Without a floor, the far end of a chain that starts empty could never meet any tolerance.
	relativeFloor = 1e-16
	smallestSize  = 1e-280
	// An integral's share of one step is smaller than the states that it is drawn from.
	integralSlack = 10
)

// allowances fills in the error that each state and integral may have in a step from start to end.
func (s *Solver) allowances(allowance, start, end []float64) {
	size := func(i int) float64 { return larger(math.Abs(start[i]), math.Abs(end[i])) }
	largest := func(states []int) float64 {
		largest := smallestSize
		for _, i := range states {
			largest = larger(largest, size(i))
		}
		return largest
	}
	relative, absolute := s.problem.Relative, s.problem.Absolute
	offsets := [...]float64{
		Mixed: absolute, Relative: relativeFloor * largest(s.relative), Normwise: relative * largest(s.normwises), Free: math.Inf(1),
	}
	factors := [...]float64{Mixed: relative, Relative: relative, Normwise: 0, Free: 0}
	for i, control := range s.equations.Control {
		allowance[i] = offsets[control] + factors[control]*size(i)
	}
	for i := s.states; i < s.width; i++ {
		if allowance[i] = math.Inf(1); i < s.width-s.equations.freeIntegrands {
			allowance[i] = absolute + integralSlack*relative*math.Abs(end[i])
		}
	}
}

// larger is quicker than max, which must order NaNs and signed zeros.
func larger(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

// worst is the largest ratio of an error to its allowance, or NaN.
func worst(errors, allowance []float64) float64 {
	worst := 0.0
	for i, e := range errors {
		if e = math.Abs(e); !(e <= worst*allowance[i]) && allowance[i] <= math.MaxFloat64 {
			if math.IsNaN(e) {
				return e
			}
			worst = e / allowance[i]
		} else if math.IsNaN(allowance[i]) {
			return allowance[i]
		}
	}
	return worst
}

// attempt is one explicit step in loops, for a program that is not fused.
func (s *Solver) attempt() {
	f, n := s.frame, s.states
	start, end, x := f.Slice(s.start, s.width), f.Slice(s.end, s.width), f.Slice(s.state, n)
	var k [stages][]float64
	for j := range k {
		k[j] = f.Slice(s.slopes[j], s.width)
	}
	if f.Get(s.accepted) != 0 {
		copy(start, end[:n])
		copy(k[0], k[stages-1])
		for i := n; i < s.width; i++ {
			start[i] += end[i]
		}
	}
	f.Run(s.begin)
	from, h := f.Get(s.from), f.Get(s.size)
	for j := 1; j < stages; j++ {
		combine(x, start, h, stageWeights[j][:j], &k)
		t := from + stageTimes[j]*h
		if stageTimes[j] == 1 {
			t = f.Get(s.to)
		}
		s.evaluate(f, s.rates, t, before)
		f.Read(s.result, k[j])
	}
	copy(end, x)
	for i := n; i < s.width; i++ {
		end[i] = 0
		for j, weight := range stageWeights[stages-1][:stages-1] {
			end[i] += h * weight * k[j][i]
		}
	}
	estimate, allowance := s.scratch[:s.width], s.scratch[s.width:]
	clear(estimate)
	combine(estimate, estimate, h, errorWeights[:], &k)
	s.allowances(allowance, start, end)
	f.Set(s.errorRatio, worst(estimate, allowance))
	f.Run(s.judge)
}
