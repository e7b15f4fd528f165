package simulate_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/reproduction"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func TestRefusals(t *testing.T) {
	type request = simulate.Request
	rate := func(text string) func(*request) { return func(r *request) { r.Model.Flows[0].Rate = text } }
	schedule := func(s model.Schedule) func(*request) {
		return func(r *request) { r.Model.Schedules = []model.Schedule{s} }
	}
	const flow = "model.custom.flows[0].rate"
	for _, c := range []struct {
		change       func(*request)
		field, words string
	}{
		{rate("betta * S"), flow, `unknown name "betta"; did you mean "beta"?`},
		{rate("beta * (S"), flow, "syntax error"},
		{rate("beta // 2"), flow, "no comments"},
		{rate("S % 2"), flow, "operator %"},
		{rate(`len("S")`), flow, `unknown function "len"`},
		{rate("[S, I]"), flow, "only numbers"},
		{rate("exp(S, I)"), flow, "needs 1 argument"},
		{rate("I[old]"), flow, "no groups"},
		{rate("delay(I, -1)"), flow, "0 or more"},
		{rate("delay(I, S)"), flow, "expression of parameters"},
		{rate("delay(I, u - 1)"), `model.custom.parameters["u"]`, "lag of I must be 0 or more"},
		{rate(strings.Repeat("(", 300) + "S" + strings.Repeat(")", 300)), flow, "depth"},
		{rate(strings.Repeat("-", 300) + "S"), flow, "depth"},
		{rate(strings.Repeat("S+", 6000) + "S"), flow, "length"},
		{func(r *request) { r.Model.Definitions[0].Expression = "N + 1" }, `model.custom.definitions["N"]`, "in terms of itself"},
		{func(r *request) { r.Model.Parameters[0].Value = math.NaN() }, `model.custom.parameters["beta"]`, "finite"},
		{func(r *request) { r.Model.Parameters[2].Name = "t" }, `model.custom.parameters["t"]`, "meaning of its own"},
		{func(r *request) { r.Model.Flows[1].Target = "Q" }, "model.custom.flows[1].target", `unknown compartment "Q"`},
		{func(r *request) { r.Model.InitialState["I"] = -1 }, `model.initial_state["I"]`, "0 or more"},
		{func(r *request) { r.Model.InitialState = nil }, "model.initial_state", "is required"},
		{func(r *request) { r.Model = tm.With(catalog.SeasonalSEIR(), tm.Values{"vaccine_coverage": 82}) }, `model.overrides["vaccine_coverage"]`, "write 82% as 0.82"},
		{func(r *request) { r.Model = nil }, "model", "is required"},
		{func(r *request) { r.Outputs = []string{"S", "case"} }, "outputs[1]", `did you mean "cases"?`},
		{func(r *request) { r.Times.Step = 0 }, "times.step", "above 0"},
		{func(r *request) { r.Times.Step = 1e-300 }, "times.step", "past the limit"},
		{func(r *request) { r.Times.Stop = -1 }, "times.stop", "after the start"},
		{func(r *request) { r.Times = engine.Times{Points: []float64{2, 1}} }, "times.points[1]", "ascending"},
		{func(r *request) { r.Solver.RelativeTolerance = new(0.0) }, "solver.relative_tolerance", "from 1e-13"},
		{schedule(model.Schedule{Parameter: "u", Times: []float64{2, 1}, Values: []float64{0, 0}}), "model.schedules[0].times[1]", "ascending"},
		{schedule(model.Schedule{Parameter: "u", Times: []float64{1}}), "model.schedules[0].values", "0 values for 1 times"},
		{schedule(model.Schedule{Parameter: "u", Times: []float64{0, 5}, Values: []float64{0, 0}, Period: 4}), "model.schedules[0].times", "more than the period"},
		{func(r *request) {
			r.Model = catalog.TwoDose()
			schedule(model.Schedule{Parameter: "dose_interval", Times: []float64{1}, Values: []float64{2}})(r)
		}, "model.schedules[0].parameter", "part of a lag"},
		{func(r *request) { r.Model.Campaigns = []model.Campaign{{Source: "S", Target: "R"}} }, "model.campaigns[0]", "exactly one"},
		{func(r *request) {
			r.Model.Importations = []model.Importation{{Target: "I", Groups: []string{"old"}}}
		}, "model.importations[0].groups[0]", `no group "old"`},
	} {
		r := request{Model: tm.SIR(), Times: engine.Times{Stop: 10, Step: 1}}
		c.change(&r)
		_, _, err := simulate.Collect(t.Context(), engine.Env{}, r)
		tm.Refused(t, err, c.field, c.words)
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	m := tm.New(tm.Values{"k": math.Inf(1)}, tm.Values{"S": 1}, "S -> I: oops", "I -> : (")
	_, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{Model: m})
	if invalid, ok := errors.AsType[*engine.InvalidError](err); !ok || len(invalid.Faults) != 4 {
		t.Errorf("want four faults, got %v", err)
	}
}

// FuzzExpression checks that any text as a rate gets an answer or a clear refusal, on both back ends.
func FuzzExpression(f *testing.F) {
	for _, seed := range []string{
		"beta * S * I / N", "delay(S * I, 2) * exp(-t)", "t > 1 && mod(t, 2) < 1 ? S[a] : -I^2", "integral(I, beta) * sum(S)",
		"dot(C, I) * S[next]", "max(S, I, 3) / sqrt(log(1 + tanh(I)))", "1 < S < 2 ?: !I", "floor(t) ** -0.5",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m := tm.SIR()
		m.Groups, m.Matrices = []string{"a", "b"}, []model.Matrix{{Name: "C", Rows: [][]float64{{1, 2}, {3, 0}}}}
		m.Flows[0].Rate, m.Period = text, 2
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		env := engine.Env{Limits: engine.Limits{Steps: 2000, Operations: 20_000}}
		_, _, simulated := simulate.Collect(ctx, env, simulate.Request{Model: m, Times: engine.Times{Stop: 3, Step: 1}})
		env.Interpret = true
		_, _, interpreted := simulate.Collect(ctx, env, simulate.Request{Model: m, Times: engine.Times{Stop: 3, Step: 1}, Outputs: []string{"effective_r"}})
		_, computed := reproduction.Compute(ctx, env, reproduction.Request{Model: m, SkipElasticities: true})
		for _, err := range []error{simulated, interpreted, computed} {
			_, invalid := errors.AsType[*engine.InvalidError](err)
			_, unsolvable := errors.AsType[*engine.UnsolvableError](err)
			if err != nil && !invalid && !unsolvable && ctx.Err() == nil {
				t.Fatalf("an error of no known kind: %v", err)
			}
		}
	})
}
