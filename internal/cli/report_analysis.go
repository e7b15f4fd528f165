package cli

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func r0Report(result *pb.ComputeR0Response) report {
	r := report{main: "summary", warnings: result.GetWarnings()}
	r.say("r0", "R0", result.GetR0(), verdict(result.GetR0()))
	if result.GetPeriod() > 0 {
		r.say("time_averaged_r0", "R0 of the mean rates", result.GetTimeAveragedR0(), "not a threshold")
		r.say("period", "Period of the forcing", result.GetPeriod())
	} else {
		r.say("time_averaged_r0", "", result.GetTimeAveragedR0())
		r.say("period", "", result.GetPeriod())
	}
	elasticities := slices.SortedStableFunc(slices.Values(result.GetElasticities()), func(a, b *pb.Elasticity) int {
		return cmp.Compare(math.Abs(b.GetValue()), math.Abs(a.GetValue()))
	})
	r.add(newTable("elasticities", "Change in R0, in percent, when a parameter rises by one percent", "parameter elasticity",
		each(elasticities, func(e *pb.Elasticity) []any { return []any{e.GetName(), e.GetValue()} })))
	state := result.GetDiseaseFreeState()
	r.addStates("disease_free", "Disease-free state", "compartment value", compartments(state), func(name string) []any {
		return []any{name, state[name]}
	})
	return r
}

func verdict(r0 float64) string {
	if r0 > 1 {
		return "a few cases grow into many"
	}
	return "a few cases die out"
}

// compartments orders a state's names: totals first, then each compartment's groups, by number where
// they are numbers.
func compartments(state map[string]float64) []string {
	split := func(name string) (grouped int, base string, number float64) {
		base, group, ok := strings.Cut(name, "[")
		if !ok {
			return 0, base, 0
		}
		number, _ = strconv.ParseFloat(strings.TrimSuffix(group, "]"), 64) // Named groups tie at 0.
		return 1, base, number
	}
	return slices.SortedFunc(maps.Keys(state), func(a, b string) int {
		aGrouped, aBase, aNumber := split(a)
		bGrouped, bBase, bNumber := split(b)
		return cmp.Or(aGrouped-bGrouped, cmp.Compare(aBase, bBase), cmp.Compare(aNumber, bNumber), cmp.Compare(a, b))
	})
}

// addStates adds a table by compartment, of which the readable report shows the totals over groups.
func (r *report) addStates(name, title, headings string, names []string, row func(string) []any) {
	totals := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return strings.Contains(name, "[") })
	if len(totals) < len(names) {
		r.add(newTable("", title, headings, each(totals, row)))
		title = ""
	}
	r.add(newTable(name, title, headings, each(names, row)))
}

func equilibriaReport(result *pb.FindEquilibriaResponse) report {
	r := report{main: "states", warnings: result.GetWarnings()}
	free, endemic, cycle := result.GetDiseaseFree(), result.GetEndemic(), result.GetCycle()
	if result.R0 != nil {
		r.say("r0", "R0", result.GetR0(), verdict(result.GetR0()))
	}
	r.say("disease_free", "Disease-free state", stability(free != nil, free.GetStable()))
	r.say("endemic", "Endemic state", stability(endemic != nil, endemic.GetStable()))
	r.say("cycle", "Cycle", stability(cycle != nil, cycle.GetStable()))
	if periods := cycle.GetForcingPeriods(); periods > 0 {
		r.say("cycle_period", "Its period", cycle.GetPeriod(), counted(periods, "period"), " of the forcing")
	} else if cycle != nil {
		r.say("cycle_period", "Its period", cycle.GetPeriod())
	}

	all := map[string]float64{}
	maps.Copy(all, free.GetState())
	maps.Copy(all, endemic.GetState())
	r.addStates("states", "States", "compartment disease_free endemic cycle_min cycle_max", compartments(all), func(name string) []any {
		least, greatest := ends(cycle.GetRanges()[name])
		return []any{name, entry(free.GetState(), name), entry(endemic.GetState(), name), least, greatest}
	})
	eigenvalues := func(state string, e *pb.Equilibrium) [][]any {
		return each(e.GetEigenvalues(), func(z *pb.Complex) []any { return []any{state, z.GetReal(), z.GetImaginary()} })
	}
	r.add(newTable("eigenvalues", "Leading eigenvalues", "state real imaginary",
		slices.Concat(eigenvalues("disease_free", free), eigenvalues("endemic", endemic))))
	r.add(newTable("multipliers", "Floquet multipliers of the cycle", "real imaginary modulus", each(cycle.GetMultipliers(), func(z *pb.Complex) []any {
		return []any{z.GetReal(), z.GetImaginary(), math.Hypot(z.GetReal(), z.GetImaginary())}
	})))
	r.add(timeTable("orbit", cycle.GetOrbit().GetTimes(), cycle.GetOrbit().GetSeries()...))
	return r
}

func stability(exists, stable bool) string {
	switch {
	case !exists:
		return "none"
	case stable:
		return "stable"
	}
	return "unstable"
}

func entry(state map[string]float64, name string) *float64 {
	if value, ok := state[name]; ok {
		return &value
	}
	return nil
}

func thresholdsReport(result *pb.FindThresholdsResponse) report {
	r := report{main: "thresholds", warnings: result.GetWarnings()}
	title := "Thresholds"
	if len(result.GetThresholds()) == 0 {
		title = "No threshold in this range"
	}
	r.add(newTable("thresholds", title, "value kind frequency period lyapunov_coefficient", each(result.GetThresholds(), func(t *pb.Threshold) []any {
		frequency := cmp.Or(t.GetFrequency(), math.NaN())
		return []any{t.GetValue(), t.GetKind(), frequency, 2 * math.Pi / frequency, t.LyapunovCoefficient}
	})))
	r.add(newTable("regimes", "Regimes", "from to behaviour", each(result.GetRegimes(), func(regime *pb.Regime) []any {
		return []any{regime.GetLower(), regime.GetUpper(), regime.GetKind()}
	})))
	r.add(newTable("branch", "", "value r0 infected stable cycle_min cycle_max", each(result.GetBranch(), func(p *pb.BranchPoint) []any {
		least, greatest := ends(p.GetCycle())
		return []any{p.GetValue(), p.R0, p.GetInfected(), p.GetStable(), least, greatest}
	})))
	return r
}
