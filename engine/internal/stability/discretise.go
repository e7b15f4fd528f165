package stability

import "math"

// discretise replaces each variable that remembers by its past at the Chebyshev points of its lag (Breda,
// Maset and Vermiglio 2005), which leaves an ordinary eigenvalue problem. The longest lag gets that many
// points, and shorter ones fewer.
func (a *matrix) discretise(points int) *matrix {
	const fewest = 8
	b, longest := &matrix{}, a.longestLag()
	rules := map[int]chebyshev{}
	// The pasts come first, where eliminating them fills nothing in.
	present, sizes := make([]int, len(a.variables)), make([]int, len(a.variables))
	for i, v := range a.variables {
		if v.remembers() {
			sizes[i] = fewest + int(math.Ceil(float64(points-fewest)*v.lag/longest))
			present[i] = len(b.variables)
			b.variables = append(b.variables, variable{kind: sum})
			for range sizes[i] {
				b.variables = append(b.variables, variable{kind: compartment})
			}
		}
	}
	offset := len(b.variables)
	for k, e := range a.entries {
		if a.variables[e.Row].remembers() {
			b.add(present[e.Row], offset+e.Column, a.values[k])
		} else {
			b.add(offset+e.Row, offset+e.Column, a.values[k])
		}
	}
	for i, v := range a.variables {
		if !v.remembers() {
			b.variables = append(b.variables, v)
			continue
		}
		b.variables = append(b.variables, variable{kind: sum})
		n, first := sizes[i], present[i]
		if _, known := rules[n]; !known {
			rules[n] = newChebyshev(n)
		}
		b.add(first, first, -1)
		b.add(offset+i, offset+i, -1)
		for j, row := range rules[n].derivative[1:] {
			for k, x := range row {
				b.add(first+1+j, first+k, x/v.lag)
			}
		}
		if v.kind == delayed {
			b.add(offset+i, first+n, 1)
			continue
		}
		for k, weight := range rules[n].weights {
			b.add(offset+i, first+k, weight*v.lag)
		}
	}
	return b
}

// chebyshev differentiates and integrates the polynomial through n + 1 points that run from 0 down to −1.
type chebyshev struct {
	derivative [][]float64
	weights    []float64 // Clenshaw and Curtis's
}

func newChebyshev(n int) chebyshev {
	angle := func(j int) float64 { return math.Pi * float64(j) / float64(n) }
	halved := func(j, last int) float64 {
		if j == 0 || j == last {
			return 0.5
		}
		return 1
	}
	var c chebyshev
	for j := range n + 1 {
		row, weight := make([]float64, n+1), 0.0
		for k := range row {
			if k != j {
				row[k] = float64(1-2*((j+k)%2)) * halved(k, n) / halved(j, n) * 2 / (math.Cos(angle(j)) - math.Cos(angle(k)))
				row[j] -= row[k]
			}
			if k%2 == 0 {
				weight += halved(k, n) * math.Cos(float64(k)*angle(j)) / float64(1-k*k)
			}
		}
		c.derivative, c.weights = append(c.derivative, row), append(c.weights, 2*halved(j, n)*weight/float64(n))
	}
	return c
}
