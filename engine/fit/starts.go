package fit

import "math"

// startingPoint is where a start begins. It depends on the seed, the start's number, the bounds and the
// model's values, and on nothing that any search has found.
func (s *Study) startingPoint(start int) []float64 {
	x := make([]float64, len(s.unknowns))
	for j := range s.unknowns {
		u := &s.unknowns[j]
		switch {
		case start == 0 && u.angle:
			x[j] = u.turned(u.own)
		case start == 0 && u.clamp(u.own) == u.own:
			x[j] = u.own
		default:
			bits := splitMix(splitMix(splitMix(uint64(s.request.Seed))+uint64(start)) + uint64(j))
			x[j] = u.clamp(u.draw(float64(bits>>11) / (1 << 53)))
		}
	}
	return x
}

// splitMix is the output of SplitMix64 (Steele, Lea and Flood 2014) from the state z.
func splitMix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// draw turns a uniform number from 0 to 1 into a starting value.
func (u *unknown) draw(p float64) float64 {
	logUniform := func(p, a, b float64) float64 { return math.Exp(math.Log(a) + p*(math.Log(b)-math.Log(a))) }
	near := func(p, a, b float64) float64 { return logUniform(p, max(u.typical()/100, a), min(u.typical()*100, b)) }
	switch own := u.clamp(u.own); {
	case u.angle && !u.bounded():
		return u.turned(2 * math.Pi * p)
	case !u.bounded() && (own > 0 || u.lower == 0):
		return near(p, u.lower, u.upper)
	case !u.bounded() && (own < 0 || u.upper == 0):
		return -near(p, -u.upper, -u.lower)
	case !u.bounded():
		return math.Copysign(logUniform(math.Abs(2*p-1), 0.01, 100), p-0.5)
	case u.lower > 0:
		return logUniform(p, u.lower, u.upper)
	case u.lower < 0 || u.Range.Upper == 1:
		return u.lower + p*(u.upper-u.lower)
	// A lower bound of zero says nothing of the order of magnitude.
	case p < 0.5:
		return 2 * p * u.upper
	case p < 0.75:
		return near(4*p-2, 0, u.upper)
	}
	return u.upper * logUniform(4*p-3, 1e-12, 1)
}
