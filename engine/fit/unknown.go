package fit

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/internal/spelling"
)

const reportingFraction = "reporting_fraction"

// unknown is a checked Unknown.
type unknown struct {
	system.Quantity
	// reporting marks a reporting fraction, of which the model knows nothing.
	reporting bool
	// slots are those that a parameter fills: its quantity's, less any that another unknown names by group.
	slots        []int
	lower, upper float64
	// own is the model's value.
	own float64
	// angle marks a phase whose bounds span a whole turn, so that the search may pass them and come round.
	angle bool
}

// checkUnknowns checks the field "estimate".
func (s *Study) checkUnknowns(faults *fault.List) {
	asked := s.request.Estimate
	if len(asked) == 0 || len(asked) > mostUnknowns {
		faults.Add("estimate", "needs from 1 to %d unknowns, not %d", mostUnknowns, len(asked))
		return
	}
	s.unknowns = make([]unknown, len(asked))
	for j, a := range asked {
		u, field := &s.unknowns[j], fault.At("estimate", j)
		if s.model == nil || !faults.Check(field+".name", s.identify(j, a.Name)) {
			u.Range = model.Range{Lower: math.Inf(-1), Upper: math.Inf(1)}
		} else if slices.ContainsFunc(asked[:j], func(b Unknown) bool { return b.Name == a.Name }) {
			faults.Add(field+".name", "%s is listed twice", a.Name)
		}
		u.checkBounds(field, a, faults)
	}
	if faults.Len() > 0 {
		return
	}
	for j := range s.unknowns {
		u := &s.unknowns[j]
		for slot := u.Slot; slot < u.Slot+u.Count; slot++ {
			if u.Count == 1 || !slices.ContainsFunc(s.unknowns, func(v unknown) bool { return v.Count == 1 && v.Slot == slot }) {
				u.slots = append(u.slots, slot)
			}
		}
		if p := s.parameter(u.Name); p >= 0 && s.model.Spec.Parameters[p].Unit == "radians" {
			u.angle = u.upper-u.lower >= 2*math.Pi
		}
	}
}

// parameter is the place of a parameter in the model's description, or −1.
func (s *Study) parameter(name string) int {
	return slices.IndexFunc(s.model.Spec.Parameters, func(p model.Parameter) bool { return p.Name == name })
}

// identify finds what unknown j names. A model's own parameter comes before a reporting fraction.
func (s *Study) identify(j int, name string) error {
	u := &s.unknowns[j]
	q, err := s.model.Quantity(name)
	if err == nil {
		u.Quantity, u.own = q, s.model.Get(q)
		return nil
	}
	base, index, indexed := strings.Cut(name, "[")
	if base != reportingFraction {
		if spelling.Nearest(base, []string{reportingFraction}) != "" {
			return fmt.Errorf("unknown parameter %q; did you mean %q?", base, reportingFraction)
		}
		if slices.Contains(s.model.Compartments, base) {
			return fmt.Errorf("%s is a compartment; its initial value is named %s", name, system.InitialPrefix+name)
		}
		return err
	}
	u.Quantity, u.reporting = system.Quantity{Name: name, Range: model.Range{Upper: 1}}, true
	found := !indexed
	for i := range slices.Backward(s.series) {
		if one := &s.series[i]; index == strconv.Itoa(i)+"]" || !indexed && one.reporter == nobody {
			one.reporter, u.own, found = j, one.reporting, true
		}
	}
	if !found {
		return fmt.Errorf("%s names no series; there are %d, counted from 0", name, len(s.series))
	}
	return nil
}

func (u *unknown) checkBounds(field string, asked Unknown, faults *fault.List) {
	before := faults.Len()
	bound := func(name string, given *float64, widest float64) float64 {
		if given == nil || *given == widest {
			return widest
		}
		faults.Number(field+name, *given, u.Range.Lower, u.Range.Upper)
		return *given
	}
	u.lower, u.upper = bound(".lower", asked.Lower, u.Range.Lower), bound(".upper", asked.Upper, u.Range.Upper)
	switch {
	case faults.Len() > before:
	case u.lower > u.upper:
		faults.Add(field+".lower", "%g is above the upper bound, %g", u.lower, u.upper)
	case u.lower == u.upper:
		faults.Add(field+".lower", "equals the upper bound, %g; to fix a value, set it in the model and do not estimate it", u.upper)
	}
}

func (u *unknown) clamp(x float64) float64 { return min(max(x, u.lower), u.upper) }

func (u *unknown) bounded() bool { return !math.IsInf(u.upper-u.lower, 0) }

// typical is a size that the unknown may well have.
func (u *unknown) typical() float64 {
	if u.bounded() {
		return cmp.Or(math.Abs(u.clamp(u.own)), u.upper-u.lower)
	}
	return cmp.Or(math.Abs(u.clamp(u.own)), 1)
}

// span is about how far the unknown could move from x.
func (u *unknown) span(x float64) float64 {
	if u.angle {
		return 2 * math.Pi
	}
	if u.bounded() {
		return u.upper - u.lower
	}
	return 4 * max(math.Abs(x), u.typical())
}

// turned is the angle equal to x that is within the bounds and nearest the model's own.
func (u *unknown) turned(x float64) float64 {
	centre := min(max(u.own, u.lower+math.Pi), u.upper-math.Pi)
	if math.Abs(x-centre) <= math.Pi {
		return x
	}
	return u.clamp(centre + math.Remainder(x-centre, 2*math.Pi))
}

// set gives a model the unknown's value.
func (u *unknown) set(m *system.Model, x float64) {
	for _, slot := range u.slots {
		m.Values[slot] = x
	}
	if u.Count == 0 && !u.reporting {
		m.Set(u.Quantity, x)
	}
}

func (s *Study) place(m *system.Model, x []float64) {
	for j := range s.unknowns {
		s.unknowns[j].set(m, x[j])
	}
}

// describe is the request's model with the values x. One goes among the overrides unless another field
// holds exactly that number and no more: an initial state, for one, would replace the whole default start.
func (s *Study) describe(x []float64) *model.Model {
	spec := *s.model.Spec
	spec.Parameters, spec.InitialState = slices.Clone(spec.Parameters), maps.Clone(spec.InitialState)
	spec.Overrides = map[string]float64{}
	maps.Copy(spec.Overrides, s.model.Spec.Overrides)
	for _, u := range s.unknowns {
		maps.DeleteFunc(spec.Overrides, func(name string, _ float64) bool {
			return name == u.Name || u.Count > 0 && strings.HasPrefix(name, u.Name+"[")
		})
	}
	for j, u := range s.unknowns {
		compartment, initial := strings.CutPrefix(u.Name, system.InitialPrefix)
		switch p := s.parameter(u.Name); {
		case u.reporting:
		case p >= 0 && spec.Parameters[p].ByGroup == nil:
			spec.Parameters[p].Value = x[j]
		case initial && len(spec.InitialState) > 0 && len(spec.Groups) == 0:
			spec.InitialState[compartment] = x[j]
		default:
			spec.Overrides[u.Name] = x[j]
		}
	}
	return &spec
}
