package ode

import "golang.org/x/sys/cpu"

// combineVectors does the elements that fill whole vectors, and returns how many that was.
func combineVectors(x, base, weights []float64, k *[stages][]float64) int {
	whole := len(x) &^ 7
	if whole == 0 || len(weights) == 0 || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return 0
	}
	combineAVX2(&x[0], &base[0], whole, &weights[0], len(weights), k)
	return whole
}

//go:noescape
func combineAVX2(x, base *float64, n int, weights *float64, terms int, k *[stages][]float64)
