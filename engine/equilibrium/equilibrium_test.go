package equilibrium_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/equilibrium"
	"github.com/rubeola-project/rubeola/engine/model"
)

func TestSIRMatchesItsClosedForms(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		n, γ := math.Pow(10, 9*random.Float64()), math.Pow(10, 3*random.Float64()-1)
		μ, r0 := γ*math.Pow(10, -1-3*random.Float64()), 1.1+20*random.Float64()
		r := find(t, custom("S I", values{"beta": r0 * (γ + μ) / n, "gamma": γ, "mu": μ, "n": n}, nil,
			"> S : mu * n", "S >> I : beta * S * I", "I > : (gamma + mu) * I", "S > : mu * S"))
		if r.DiseaseFree.Stable || r.Endemic == nil || !r.Endemic.Stable || r.Cycle != nil || len(r.Warnings) > 0 {
			t.Fatalf("with R0 %g: %+v", r0, r)
		}
		near(t, "R0", *r.R0, r0, 1e-10)
		near(t, "I", r.Endemic.People["I"], μ*n*(1-1/r0)/(γ+μ), 1e-9)
		nearAll(t, "eigenvalues without disease", r.DiseaseFree.Eigenvalues, []complex128{complex((r0-1)*(γ+μ), 0), complex(-μ, 0)}, 1e-9)
		nearAll(t, "endemic eigenvalues", r.Endemic.Eigenvalues, quadratic(μ*r0, μ*(γ+μ)*(r0-1)), 1e-8)
	}
}

func TestConservedTotalsAndCountersDoNotDecideStability(t *testing.T) {
	sirs := func(β float64) *model.Model {
		return custom("S I R C", values{"beta": β}, values{"S": 990, "I": 10, "C": 7},
			"S >> I : beta * S * I / (S + I + R)", "I > R : I", "R > S : 0.01 * R", "> C : I")
	}
	r := find(t, sirs(2))
	infected := 500 * 0.01 / 1.01
	near(t, "I", r.Endemic.People["I"], infected, 1e-9)
	near(t, "the counter", r.Endemic.People["C"], 7, 0)
	nearAll(t, "eigenvalues", r.Endemic.Eigenvalues, quadratic(0.01+2*infected/1000, 1.01*2*infected/1000), 1e-9)
	warns(t, r.Warnings, "eigenvalues of zero are left out")
	warns(t, r.Warnings, "C never settles")
	if below := find(t, sirs(0.5)); !r.Endemic.Stable || !below.DiseaseFree.Stable || below.Endemic != nil {
		t.Errorf("above the threshold %+v, and below it %+v", r.Endemic, below)
	}
}

func TestAnOutbreakThatBurnsOutHasNoEndemicState(t *testing.T) {
	r := find(t, custom("S I R", nil, values{"S": 990, "I": 10}, "S >> I : 2 * S * I / 1000", "I > R : I"))
	if r.Endemic != nil || r.Cycle != nil || r.DiseaseFree.Stable {
		t.Errorf("got %+v", r)
	}
	warns(t, r.Warnings, "no endemic state was found")
}

func TestSteadyImportsLeaveAnEndemicStateAndNoR0(t *testing.T) {
	r := find(t, custom("S I", nil, nil, "> S : 1", "S >> I : S * (I + 0.5)", "I > : I", "S > : S"))
	near(t, "I", r.Endemic.People["I"], 0.5, 1e-10) // I = (1 − I)(I + 0.5)
	if r.R0 != nil || r.DiseaseFree != nil {
		t.Errorf("got %+v", r)
	}
	warns(t, r.Warnings, "people become infected even when nobody is")
}

// The roots of λ + r·exp(−λ) are the branches of Lambert's W at −r.
func TestDelayRootsAreLambertsW(t *testing.T) {
	for _, r := range []float64{0.5, 1.2, 2} {
		got := find(t, hutchinson(r, 1)).Endemic
		var want []complex128
		for branch := 0.0; len(want) < len(got.Eigenvalues); branch++ {
			logarithm := complex(math.Log(r), math.Pi*(2*branch+1))
			w := logarithm - cmplx.Log(logarithm)
			for range 50 {
				w -= (w + cmplx.Log(w) - logarithm) / (1 + 1/w)
			}
			want = append(want, w, cmplx.Conj(w))
		}
		nearAll(t, "roots", got.Eigenvalues, want, 1e-11)
		if len(want) < 4 || got.Stable != (r < math.Pi/2) {
			t.Errorf("with r = %g: %+v", r, got)
		}
	}
}

func TestFixedImmunityKeepsWhatItsPastHolds(t *testing.T) {
	for _, lag := range []float64{2, 10} {
		delayed, windowed := find(t, fixedImmunity(lag)), find(t, windowedImmunity(lag))
		infected := (1000 - 1000.0/3) / (1 + lag)
		for _, r := range []*equilibrium.Result{delayed, windowed} {
			near(t, "I", r.Endemic.People["I"], infected, 1e-8)
			for _, λ := range r.Endemic.Eigenvalues {
				if miss := λ + complex(3*infected/1000, 0)*(1+(1-cmplx.Exp(-λ*complex(lag, 0)))/λ); cmplx.Abs(miss) > 1e-7 {
					t.Errorf("%v misses the characteristic equation by %v", λ, miss)
				}
			}
			if len(r.Endemic.Eigenvalues) < 2 || r.Endemic.Stable != (lag == 2) {
				t.Errorf("with a lag of %g: %+v", lag, r.Endemic)
			}
		}
		near(t, "R", delayed.Endemic.People["R"], lag*infected, 1e-8)
		if len(windowed.Warnings) > 0 {
			t.Errorf("a window adds no root at zero, yet %q", windowed.Warnings)
		}
	}
}

func TestACounterBesideFixedImmunityStaysPut(t *testing.T) {
	m := fixedImmunity(2)
	m.Compartments, m.Flows = append(m.Compartments, model.Compartment{Name: "C"}), append(m.Flows, model.Flow{Target: "C", Rate: "I"})
	r := find(t, m)
	near(t, "I", r.Endemic.People["I"], simulated(t, m, "I", []float64{200})[0], 1e-8)
	near(t, "the counter", r.Endemic.People["C"], 0, 0)
}

func TestVaccinationOfFixedDurationSetsTheDiseaseFreeState(t *testing.T) {
	m := custom("S V I", nil, values{"S": 400, "V": 100}, "S > V : 0.1 * S", "V > S : 0.1 * delay(S, 2)", "S >> I : 0.001 * S * I", "I > S : I")
	near(t, "S", find(t, m).DiseaseFree.People["S"], simulated(t, m, "S", []float64{200})[0], 1e-8)
	m = custom("S V I", nil, values{"S": 400, "V": 100, "I": 0}, "S > V : 0.1 * S", "V > S : 0.1 * delay(S, 2)", "S >> I : 0.001 * S * I",
		"I > S : I", "> S : 60", "S > : 0.1 * S")
	near(t, "V", find(t, m).DiseaseFree.People["V"], 100+0.2*(600-400), 1e-8)
}

// The Jacobian is written out by hand here, and its eigenvalues come from a dense method.
func TestIterationFindsTheLeadingEigenvaluesOfManyGroups(t *testing.T) {
	const groups = 100
	m := grouped(custom("S I", nil, nil, "> S : mu", "S >> I : k * S * sum(k * I)", "I > : I", "S > : mu * S"), groups)
	contacts, deaths := make([]float64, groups), make([]float64, groups)
	for i := range groups {
		contacts[i], deaths[i] = 0.1+0.3*float64(i%7)/7, 0.002*math.Pow(1.04, float64(i))
	}
	m.Parameters = []model.Parameter{{Name: "k", ByGroup: contacts}, {Name: "mu", ByGroup: deaths}}
	r := find(t, m)
	warns(t, r.Warnings, "by iteration")
	force, jacobian := 0.0, mat.NewDense(2*groups, 2*groups, nil)
	for i, group := range m.Groups {
		force += contacts[i] * r.Endemic.People["I["+group+"]"]
	}
	for i, group := range m.Groups {
		for j := range groups {
			infections := contacts[i] * r.Endemic.People["S["+group+"]"] * contacts[j]
			jacobian.Set(i, groups+j, -infections)
			jacobian.Set(groups+i, groups+j, infections)
		}
		jacobian.Set(i, i, -contacts[i]*force-deaths[i])
		jacobian.Set(groups+i, i, contacts[i]*force)
		jacobian.Set(groups+i, groups+i, jacobian.At(groups+i, groups+i)-1)
	}
	var eigen mat.Eigen
	eigen.Factorize(jacobian, mat.EigenNone)
	want := eigen.Values(nil)
	slices.SortStableFunc(want, func(a, b complex128) int { return int(math.Copysign(1, real(b)-real(a))) })
	nearAll(t, "eigenvalues", r.Endemic.Eigenvalues[:3], want[:3], 1e-9)
}

func TestEveryBuiltInModelIsAnalysed(t *testing.T) {
	for _, m := range catalog.All() {
		t.Run(m.Name, func(t *testing.T) {
			r := find(t, m)
			if r.DiseaseFree.Stable != (*r.R0 < 1) || (r.Endemic == nil) != (*r.R0 < 1) {
				t.Fatalf("got %+v", r)
			}
			if r.Endemic == nil {
				return
			}
			if m.Period == 0 && r.Endemic.Stable {
				near(t, "I", r.Endemic.People["I"], simulated(t, m, "I", []float64{5000})[0], 1e-8)
				return
			}
			m.InitialState = r.Cycle.People
			for name := range r.Cycle.Ranges {
				if len(m.Groups) > 0 {
					delete(m.InitialState, name)
				}
			}
			for i, infectious := range simulated(t, m, "I", r.Cycle.Times) {
				near(t, "I on the cycle", column(r.Cycle, "I")[i%(len(r.Cycle.Times)-1)], infectious, 1e-6)
			}
		})
	}
}

func TestBadRequestsAreRefusedByField(t *testing.T) {
	fields := func(err error) string {
		var names []string
		if invalid := new(engine.InvalidError); errors.As(err, &invalid) {
			for _, fault := range invalid.Faults {
				names = append(names, fault.Field)
			}
		}
		return strings.Join(names, " ")
	}
	m, rate := catalog.TwoDose(), []string{"dose1_coverage"}
	for want, request := range map[string]equilibrium.Request{
		"model max_cycle_periods": {MaxCyclePeriods: 65},
		"time":                    {Model: m, Time: new(math.NaN())},
		"model.custom.flows":      {Model: custom("S", nil, nil, "S > : S")},
	} {
		if _, err := equilibrium.Find(t.Context(), engine.Env{}, request); fields(err) != want {
			t.Errorf("got %v, want faults in %s", err, want)
		}
	}
	for want, request := range map[string]equilibrium.ThresholdsRequest{
		"model upper parameters":      {},
		"upper":                       {Model: m, Parameters: rate, Lower: 0.5, Upper: 0.5},
		"lower":                       {Model: m, Parameters: rate, Lower: math.NaN(), Upper: 1},
		"lower upper":                 {Model: m, Parameters: rate, Lower: -1, Upper: 2},
		"parameters[0] parameters[2]": {Model: m, Parameters: []string{"dose1_coverge", "births", "births"}, Upper: 1},
		"points":                      {Model: m, Parameters: rate, Upper: 1, Points: 1},
		"upper points":                {Model: m, Parameters: rate, Upper: math.Inf(1), Points: 1 << 30},
	} {
		if _, err := equilibrium.Thresholds(t.Context(), engine.Env{}, request); fields(err) != want {
			t.Errorf("got %v, want faults in %s", err, want)
		}
	}
}

// countdown is a context that ends once it has been asked so many times.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationIsNeverTakenForAnAnswer(t *testing.T) {
	env := engine.Env{Workers: 1}
	for name, call := range map[string]func(ctx context.Context) error{
		"equilibria": func(ctx context.Context) error {
			_, err := equilibrium.Find(ctx, env, equilibrium.Request{Model: measles(0.05)})
			return err
		},
		"thresholds": func(ctx context.Context) error {
			_, err := equilibrium.Thresholds(ctx, env, equilibrium.ThresholdsRequest{Model: hutchinson(1, 1), Parameters: []string{"r"}, Upper: 2, Points: 3})
			return err
		},
	} {
		for allowed := int64(0); ; allowed += 1 + allowed/5 {
			ctx := &countdown{Context: t.Context()}
			ctx.left.Store(allowed)
			err := call(ctx)
			if ctx.left.Load() >= 0 && err == nil {
				break
			} else if !errors.Is(err, context.Canceled) || ctx.left.Load() < -50 {
				t.Fatalf("%s cancelled at check %d gave %v after %d more", name, allowed, err, -ctx.left.Load())
			}
		}
	}
}
