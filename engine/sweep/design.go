package sweep

import (
	"math"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/keyed"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

const (
	mostFactors = 1000
	// largestDesign is what the API's sample numbers can count.
	largestDesign = min(math.MaxUint32, math.MaxInt)
)

// design gives any sample's values, without those before it.
type design struct {
	size int
	// columns give each factor's value in a sample.
	columns    []func(sample int) float64
	quantities []system.Quantity
	// order sets a name for all groups before one for a single group, which so amends it.
	order []int
}

func (d *design) apply(m *system.Model, sample int) {
	for _, i := range d.order {
		m.Set(d.quantities[i], d.columns[i](sample))
	}
}

// checkDesign returns nil if there is a fault, or no model to check the factors against.
func checkDesign(r Request, m *system.Model, faults *fault.List) *design {
	before := faults.Len()
	switch {
	case len(r.Factors) == 0:
		faults.Add("factors", "needs at least one")
	case len(r.Factors) > mostFactors:
		faults.Add("factors", "has %d, past the limit of %d", len(r.Factors), mostFactors)
		return nil
	}
	size := checkSize(r, faults)
	d := &design{quantities: make([]system.Quantity, len(r.Factors))}
	for i, factor := range r.Factors {
		field, lower, upper := fault.At("factors", i), math.Inf(-1), math.Inf(1)
		if m != nil {
			if q, err := m.Quantity(factor.Name); faults.Check(field+".name", err) {
				d.quantities[i], lower, upper = q, q.Range.Lower, q.Range.Upper
			}
		}
		if factor.Name != "" && slices.ContainsFunc(r.Factors[:i], func(f Factor) bool { return f.Name == factor.Name }) {
			faults.Add(field+".name", "%s is a factor already", factor.Name)
		}
		factor.check(field, r, lower, upper, faults)
		if d.order = append(d.order, i); r.Design == Grid {
			size *= float64(factor.levels())
		}
	}
	if faults.Len() == before && size > largestDesign {
		field := "samples"
		if r.Design == Grid {
			field = "factors"
		}
		faults.Add(field, "gives a design of %.4g samples, past the limit of %d", size, largestDesign)
	}
	if faults.Len() > before || m == nil {
		return nil
	}
	slices.SortStableFunc(d.order, func(a, b int) int {
		return strings.Count(r.Factors[a].Name, "[") - strings.Count(r.Factors[b].Name, "[")
	})
	d.size = int(size)
	d.layOut(r)
	return d
}

// checkSize gives the number of samples, or for a grid 1.
func checkSize(r Request, faults *fault.List) float64 {
	if r.SobolIndices && r.Design != Sobol {
		faults.Add("sobol_indices", "needs the Sobol design")
	}
	switch r.Design {
	case Grid, Rows:
		if r.Samples != 0 {
			faults.Add("samples", "is for a Latin hypercube or a Sobol design; here the factors decide the number")
		}
		if r.Design == Rows && len(r.Factors) > 0 {
			return float64(len(r.Factors[0].Values))
		}
	case LatinHypercube, Sobol:
		if r.Samples < 1 {
			faults.Add("samples", "must be at least 1, not %d", r.Samples)
		} else if r.SobolIndices && r.Samples < 2 {
			faults.Add("samples", "must be at least 2 for Sobol indices, which want hundreds")
		}
		if r.SobolIndices {
			return float64(r.Samples) * float64(len(r.Factors)+2)
		}
		return float64(r.Samples)
	default:
		faults.Add("design", "is required: a grid, a Latin hypercube, a Sobol design or rows")
	}
	return 1
}

// check checks a factor whose values must lie from lower to upper.
func (f Factor) check(field string, r Request, lower, upper float64, faults *fault.List) {
	if len(f.Values) > 0 || r.Design == Rows {
		switch rows := len(r.Factors[0].Values); {
		case len(f.Values) == 0:
			faults.Add(field+".values", "is required in a design of rows")
		case r.Design == LatinHypercube || r.Design == Sobol:
			faults.Add(field+".values", "is for a grid or rows; this design needs lower and upper")
		case f.Lower != 0 || f.Upper != 0 || f.Points != 0 || f.Logarithmic:
			faults.Add(field+".values", "cannot be given with lower, upper, points or logarithmic")
		case r.Design == Rows && rows > 0 && len(f.Values) != rows:
			faults.Add(field+".values", "has %d rows, but the first factor has %d", len(f.Values), rows)
		default:
			faults.Numbers(field+".values", f.Values, lower, upper)
		}
		return
	}
	sound := faults.Number(field+".lower", f.Lower, lower, upper)
	if sound && f.Logarithmic && f.Lower <= 0 {
		faults.Add(field+".lower", "must be above 0 for a logarithmic factor, not %g", f.Lower)
	}
	if sound && f.Upper <= f.Lower {
		faults.Add(field+".upper", "must be above lower, %g, not %g", f.Lower, f.Upper)
	} else if faults.Number(field+".upper", f.Upper, lower, upper) && sound && math.IsInf(f.Upper-f.Lower, 0) {
		faults.Add(field+".upper", "is too far from lower")
	}
	if r.Design == Grid && f.Points < 2 {
		faults.Add(field+".points", "must be at least 2 in a grid, not %d; or give values", f.Points)
	} else if (r.Design == LatinHypercube || r.Design == Sobol) && f.Points != 0 {
		faults.Add(field+".points", "is for a grid; this design takes samples")
	}
}

func (f Factor) levels() int { return max(len(f.Values), f.Points) }

// at is the value that lies part out of whole along the factor's range. Dividing last gives 0.3 for the third
// of ten steps from 0 to 1.
func (f Factor) at(part, whole float64) float64 {
	switch {
	case part == 0:
		return f.Lower
	case part == whole:
		return f.Upper
	case f.Logarithmic:
		lower := math.Log10(f.Lower)
		return min(max(math.Pow(10, lower+(math.Log10(f.Upper)-lower)*part/whole), f.Lower), f.Upper)
	}
	return min(f.Lower+(f.Upper-f.Lower)*part/whole, f.Upper)
}

func (d *design) layOut(r Request) {
	key, factors, stride := keyed.Key(r.Seed).At(int(r.Design)), len(r.Factors), d.size
	var sequences []sobolSequence
	if r.SobolIndices {
		sequences = newSobolSequences(2*factors, key)
	} else if r.Design == Sobol {
		sequences = newSobolSequences(factors, key)
	}
	for i, f := range r.Factors {
		var column func(sample int) float64
		switch {
		case r.Design == Rows:
			column = func(sample int) float64 { return f.Values[sample] }
		case r.Design == Grid:
			stride /= f.levels()
			column = f.gridColumn(stride)
		case r.Design == LatinHypercube:
			strata, jitter := newPermutation(d.size, key.At(2*i)), key.At(2*i+1)
			column = func(sample int) float64 {
				return f.at(float64(strata.at(sample))+keyed.Unit(uint64(jitter.At(sample))), float64(d.size))
			}
		case r.SobolIndices:
			// Each point of the sequence gives samples A and B, and then A with each factor in turn taken from B.
			column = func(sample int) float64 {
				dimension := i
				if member := sample % (factors + 2); member == 1 || member == i+2 {
					dimension += factors
				}
				return f.at(sequences[dimension].at(sample/(factors+2)), 1)
			}
		default:
			column = func(sample int) float64 { return f.at(sequences[i].at(sample), 1) }
		}
		d.columns = append(d.columns, column)
	}
}

// gridColumn moves to the next level after every stride samples.
func (f Factor) gridColumn(stride int) func(sample int) float64 {
	if len(f.Values) > 0 {
		return func(sample int) float64 { return f.Values[sample/stride%len(f.Values)] }
	}
	return func(sample int) float64 { return f.at(float64(sample/stride%f.Points), float64(f.Points-1)) }
}
