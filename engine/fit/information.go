package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
)

// information is what the Fisher information at the optimum says of the unknowns. It works from singular
// values of the weighted Jacobian with columns of length 1, so neither units nor squaring blur its rank.
type information struct {
	// norms are the lengths of the weighted columns, and 0 for an unknown without effect.
	norms []float64
	// flat are orthonormal directions, in units of 1/norm, in which the predictions do not change.
	flat [][]float64
	// axes are the principal ones of the covariance, which is the sum of their squares. Unknowns on a bound are held there.
	axes [][]float64
	// inflation turns a maximum-likelihood variance of the noise into an unbiased one.
	inflation float64
	// freedom is the degrees of freedom behind the variances, and quantile is half an interval in standard errors.
	freedom, quantile float64
}

// newInformation reads a descent that has just evaluated the optimum.
func newInformation(d *descent, atBound []bool) (*information, error) {
	n := len(d.x)
	f := &information{norms: make([]float64, n), inflation: 1, freedom: math.Inf(1)}
	jacobian := f.weigh(d)
	// Singular values below this are within the error of the derivatives.
	least := max(1e-7, 10*d.settings.Relative)
	var felt, free []int
	for j := range n {
		if d.differenced(j) || d.model.Spec.StartEndemic {
			least = max(least, math.Sqrt(d.settings.Relative)/10)
		}
		column := mat.Col(nil, j, jacobian)
		norm := floats.Norm(column, 2)
		if norm*d.unknowns[j].span(d.x[j]) < 1e-4 {
			continue
		}
		floats.Scale(1/norm, column)
		jacobian.SetCol(j, column)
		if f.norms[j], felt = norm, append(felt, j); !atBound[j] {
			free = append(free, j)
		}
	}

	rank := 0
	err := decompose(jacobian, felt, func(value float64, direction []float64) {
		if value < least {
			f.flat = append(f.flat, direction)
		}
	})
	if err != nil {
		return nil, err
	}
	err = decompose(jacobian, free, func(value float64, direction []float64) {
		if value >= least {
			for _, j := range free {
				direction[j] /= value * f.norms[j]
			}
			f.axes, rank = append(f.axes, direction), rank+1
		}
	})
	f.allowForSpreads(d, rank)
	return f, err
}

// weigh returns the Jacobian of the fitted values in units of their noise.
func (f *information) weigh(d *descent) *mat.Dense {
	jacobian, row := mat.NewDense(d.observed, len(d.x), nil), 0
	for _, s := range d.series {
		for _, i := range s.used {
			floats.ScaleTo(jacobian.RawRowView(row), math.Sqrt(d.likelihood.weights[i]), d.row(i))
			row++
		}
	}
	return jacobian
}

// decompose visits the singular values of some columns, each with its right vector over all the columns.
func decompose(a *mat.Dense, columns []int, visit func(value float64, direction []float64)) error {
	if len(columns) == 0 {
		return nil
	}
	rows, n := a.Dims()
	chosen := mat.NewDense(rows, len(columns), nil)
	for k, j := range columns {
		chosen.SetCol(k, mat.Col(nil, j, a))
	}
	var (
		svd     mat.SVD
		vectors mat.Dense
	)
	if sum := mat.Sum(chosen); sum-sum != 0 || !svd.Factorize(chosen, mat.SVDThinV) {
		return fault.Unsolvable("the Fisher information at the optimum is not finite; rescale the observations")
	}
	svd.VTo(&vectors)
	for k, value := range svd.Values(nil) {
		direction := make([]float64, n)
		for row, j := range columns {
			direction[j] = vectors.At(row, k)
		}
		visit(value, direction)
	}
	return nil
}

// allowForSpreads widens intervals where a standard deviation or a dispersion was estimated, as in linear regression:
// such series give up their share of the degrees of freedom, and Student's law replaces the normal.
func (f *information) allowForSpreads(d *descent, rank int) {
	estimated := 0
	for _, s := range d.series {
		if s.estimatesSpread() {
			estimated += len(s.used)
		}
	}
	p := (1 + d.confidence) / 2
	if f.quantile = distuv.UnitNormal.Quantile(min(p, math.Nextafter(1, 0))); estimated == 0 {
		return
	}
	if rank == d.observed {
		f.inflation, f.freedom, f.quantile = math.NaN(), 0, math.NaN()
		return
	}
	f.freedom = float64(d.observed - rank)
	f.inflation = float64(d.observed) / f.freedom
	f.quantile = distuv.StudentsT{Sigma: 1, Nu: f.freedom}.Quantile(min(p, math.Nextafter(1, 0)))
	widening := math.Sqrt(1 + (f.inflation-1)*float64(estimated)/float64(d.observed))
	for _, axis := range f.axes {
		floats.Scale(widening, axis)
	}
}

// variance is that of a function of the unknowns with the given gradient.
func (f *information) variance(gradient []float64) float64 {
	if f.freedom == 0 {
		return math.NaN()
	}
	variance := 0.0
	for _, axis := range f.axes {
		along := floats.Dot(axis, gradient)
		variance += along * along
	}
	return variance
}

func (f *information) covariance(j, k int) float64 {
	if f.freedom == 0 {
		return math.NaN()
	}
	covariance := 0.0
	for _, axis := range f.axes {
		covariance += axis[j] * axis[k]
	}
	return covariance
}

// negligible is a part of a flat direction that is put down to error.
const negligible = 1e-3

// confounded reports whether a flat direction moves two unknowns together, or for j = k moves one at all.
func (f *information) confounded(j, k int) bool {
	projection := 0.0
	for _, direction := range f.flat {
		projection += direction[j] * direction[k]
	}
	return math.Abs(projection) > negligible*negligible
}

func (f *information) identifiable(j int) bool { return f.norms[j] > 0 && !f.confounded(j, j) }

// determines reports whether the data fix a function with the given gradient, as they may fix a product
// whose factors they cannot separate.
func (f *information) determines(gradient []float64) bool {
	scaled := make([]float64, len(gradient))
	for j, slope := range gradient {
		if f.norms[j] > 0 {
			scaled[j] = slope / f.norms[j]
		} else if slope != 0 {
			return false
		}
	}
	for _, direction := range f.flat {
		if math.Abs(floats.Dot(direction, scaled)) > negligible*floats.Norm(scaled, 2) {
			return false
		}
	}
	return true
}

// threshold is the rise in cost at the ends of a profile interval. With estimated spreads it
// is that of the F test, which is exact for a linear model.
func (f *information) threshold() float64 {
	if math.IsInf(f.freedom, 1) {
		return f.quantile * f.quantile / 2
	}
	return f.inflation * f.freedom / 2 * math.Log1p(f.quantile*f.quantile/f.freedom)
}
