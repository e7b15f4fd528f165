//go:build !amd64

package ode

func combineVectors(_, _, _ []float64, _ *[stages][]float64) int { return 0 }
