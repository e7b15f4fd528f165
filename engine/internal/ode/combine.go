package ode

// combine sets x to base + h Σ weights[j] k[j]. Base may be x itself.
func combine(x, base []float64, h float64, weights []float64, k *[stages][]float64) {
	var scaled [stages]float64
	for j, weight := range weights {
		scaled[j], _ = h*weight, k[j][:len(x)] // the vector code checks no bounds
	}
	base = base[:len(x)]
	combineFrom(combineVectors(x, base, scaled[:len(weights)], k), x, base, scaled[:len(weights)], k)
}

// combineFrom is the portable form, for the elements from first on.
func combineFrom(first int, x, base, weights []float64, k *[stages][]float64) {
	x = x[first:]
	copy(x, base[first:])
	for j := 0; j < len(weights); j += 2 {
		a, p := weights[j], k[j][first:][:len(x)]
		if j+1 == len(weights) {
			for i := range x {
				x[i] += a * p[i]
			}
			return
		}
		b, q := weights[j+1], k[j+1][first:][:len(x)]
		for i := range x {
			x[i] += a*p[i] + b*q[i]
		}
	}
}
