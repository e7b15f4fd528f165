package harness

import "fmt"

// SIR is a model with births, whose R0 is beta/(gamma + mu) = 10 and whose force of infection is
// multiplied by the expression.
func SIR(forcing string, period float64) string {
	return fmt.Sprintf(`{"custom": {
		"compartments": ["S", "I", "R"], "period": %g,
		"parameters": {"beta": 5, "gamma": 0.48, "mu": 0.02, "v": 0}, "definitions": {"N": "S + I + R"},
		"flows": [
			{"source": "S", "target": "I", "rate": "beta * (%s) * S * I / N", "name": "cases", "infection": true},
			{"source": "I", "target": "R", "rate": "gamma * I"}, {"source": "S", "target": "R", "rate": "v * S"},
			{"target": "S", "rate": "mu * 1e6"}, {"source": "S", "rate": "mu * S"},
			{"source": "I", "rate": "mu * I"}, {"source": "R", "rate": "mu * R"}]},
		"initial_state": {"S": 100000, "I": 36000, "R": 864000}}`, period, forcing)
}

// Fit asks for two rates of the SIR model from the given number of starts.
func Fit(starts, seed int) Call {
	return NewCall("Fit", `{"model": %s, "starts": %d, "seed": %d,
		"observations": [{"output": "cases", "times": [1, 2, 3, 4, 5, 6, 7, 8], "values": [19500, 19900, 19400, 19100, 18600, 18500, 18100, 18200]}],
		"estimate": [{"name": "beta", "lower": 1, "upper": 20}, {"name": "gamma", "lower": 0.1, "upper": 2}]}`, SIR("1", 0), starts, seed)
}

// Control asks for a vaccination plan for the SIR model from the given number of starts.
func Control(starts int, weight float64) Call {
	return NewCall("OptimizeControl", `{"model": %s, "starts": %d, "times": {"stop": 12, "step": 1},
		"burden": [{"output": "I"}], "controls": [{"parameter": "v", "upper": 1, "weight": %g}]}`, SIR("1", 0), starts, weight)
}

// Sweep asks for the peak of the seasonal model at the given number of samples.
func Sweep(samples, seed int) Call {
	return NewCall("Sweep", `{"model": {"seasonal_seir": {}}, "design": "DESIGN_SOBOL", "samples": %d, "seed": %d,
		"factors": [{"name": "recovery_rate", "lower": 1, "upper": 2}], "times": {"stop": 48, "step": 12},
		"measures": [{"kind": "MEASURE_KIND_PEAK", "output": "I"}]}`, samples, seed)
}

// Rows asks for a trajectory of the waning model with that many rows.
func Rows(rows int) Call {
	return NewCall("Simulate", `{"model": {"waning_immunity": {}}, "times": {"stop": 120, "step": %v}}`, 120/float64(rows-1))
}

// Small returns one quick, valid call of each RPC.
func Small() []Call {
	return []Call{
		NewCall("ListModels", `{}`),
		NewCall("DescribeModel", `{"name": "two_dose"}`),
		Rows(25),
		NewCall("ComputeR0", `{"model": %s}`, SIR("1", 0)),
		Fit(2, 0),
		Control(1, 1e5),
		NewCall("FindEquilibria", `{"model": %s}`, SIR("1", 0)),
		NewCall("FindThresholds", `{"model": %s, "parameters": ["v"], "upper": 1, "points": 10}`, SIR("1", 0)),
		Sweep(8, 0),
	}
}

// EndlessFlags let the calls of Endless run.
var EndlessFlags = []string{"--max-steps", "1e15", "--max-starts", "1e7", "--max-values", "1e8"}

// Endless returns, for each algorithm, a call that would compute for many minutes or more.
func Endless() map[string]Call {
	const wave = "1 + 0.5 * sin(2 * pi * 1000 * t)"
	simulate := func(model, settings string) Call {
		return NewCall("Simulate", `{"model": %s, "times": {"stop": 1e7, "step": 1e7}, %s}`, model, settings)
	}
	return map[string]Call{
		"explicit solver":  simulate(SIR(wave, 0), `"solver": {"method": "SOLVER_METHOD_EXPLICIT"}`),
		"stiff solver":     simulate(SIR(wave, 0), `"solver": {"method": "SOLVER_METHOD_STIFF"}`),
		"delay solver":     simulate(SIR("("+wave+") * delay(N, 1) / N", 0), `"solver": {}`),
		"exact events":     simulate(SIR("1", 0), `"stochastic": {"method": "STOCHASTIC_METHOD_EXACT"}`),
		"leaping ensemble": simulate(SIR("1", 0), `"stochastic": {"method": "STOCHASTIC_METHOD_TAU_LEAPING", "replicates": 10000, "summary_only": true}`),
		"periodic R0":      NewCall("ComputeR0", `{"model": %s}`, SIR(wave, 1e6)),
		"cycle search":     NewCall("FindEquilibria", `{"model": %s}`, SIR(wave, 1e5)),
		"threshold scan":   NewCall("FindThresholds", `{"model": %s, "parameters": ["v"], "upper": 1, "points": 10000}`, SIR(wave, 100)),
		"fit":              Fit(1_000_000, 0),
		"control":          Control(1_000_000, 1e5),
		"sweep": NewCall("Sweep", `{"model": %s, "design": "DESIGN_SOBOL", "samples": 1024, "times": {"stop": 1e7, "step": 1e7},
			"factors": [{"name": "gamma", "lower": 0.4, "upper": 0.5}], "measures": [{"kind": "MEASURE_KIND_TOTAL", "output": "cases"}]}`, SIR(wave, 0)),
	}
}
