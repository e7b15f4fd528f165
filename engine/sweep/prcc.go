package sweep

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine/internal/order"
)

// Below this, a share of the variance of ranks is rounding.
const negligibleVariance = 1e-12

// addPRCC correlates the ranks of each measure and each factor, after removing what the other factors' ranks
// explain of both (Marino, Hogue, Ray and Kirschner 2008). One regression on all the factors gives every coefficient.
func (c *collector) addPRCC(ctx context.Context, s *Summary, rows []int) error {
	factors := len(c.request.Factors)
	if c.request.SobolIndices { // the other samples repeat the values of A and B, which would overstate the evidence
		rows = slices.DeleteFunc(slices.Clone(rows), func(i int) bool { return (c.first+i)%(factors+2) > 1 })
	}
	freedom := float64(len(rows) - factors - 1)
	if freedom < 1 {
		s.warn("no partial rank correlations are given: they need %d independent samples, and there are %d", factors+2, len(rows))
		return nil
	}
	ranks := make([]*ranking, factors)
	if err := c.inParallel(ctx, factors, func(ctx context.Context, factor int, values []float64) (err error) {
		for k, i := range rows {
			if values = append(values, c.design.columns[factor](c.first+i)); k%(1<<16) == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
		}
		ranks[factor], err = rank(ctx, values)
		return err
	}); err != nil {
		return err
	}
	if i := slices.Index(ranks, nil); i >= 0 {
		s.warn("no partial rank correlations are given, since %s is the same in every sample", c.request.Factors[i].Name)
		return nil
	}
	precision, err := precisionOf(ctx, ranks)
	if precision == nil {
		s.warn("no partial rank correlations are given, since some factors rise and fall together")
		return err
	}
	err = c.inParallel(ctx, len(c.columns), func(ctx context.Context, column int, scratch []float64) error {
		if !s.Measures[column].varies() {
			return nil
		}
		measure, err := rank(ctx, c.gather(column, rows, scratch))
		if measure == nil {
			return err
		}
		for i, r := range partialCorrelations(ranks, measure, precision) {
			t := math.Abs(r) * math.Sqrt(freedom/(1-r*r))
			p := 2 * distuv.StudentsT{Sigma: 1, Nu: freedom}.Survival(t)
			s.Measures[column].PRCC = append(s.Measures[column].PRCC, RankCorrelation{c.request.Factors[i].Name, r, p})
		}
		return nil
	})
	s.warnConstant("partial rank correlations", func(m *Statistics) bool { return m.PRCC == nil })
	return err
}

// ranking is the ranks of a column about their middle.
type ranking struct {
	ranks  []int32
	length float64
}

// rank is nil when all the values are equal.
func rank(ctx context.Context, values []float64) (*ranking, error) {
	ranks, err := order.Ranks(ctx, values)
	r := &ranking{ranks, 1}
	if r.length = math.Sqrt(r.correlation(r)); r.length == 0 {
		return nil, err
	}
	return r, err
}

// correlation sums in blocks, which keeps the rounding of millions of terms small.
func (r *ranking) correlation(other *ranking) (sum float64) {
	const block = 1024
	for first := 0; first < len(r.ranks); first += block {
		part := 0.0
		for i := first; i < min(first+block, len(r.ranks)); i++ {
			part += float64(r.ranks[i]) * float64(other.ranks[i])
		}
		sum += part
	}
	return sum / (r.length * other.length)
}

// precisionOf inverts the correlations among rankings. It is nil if they are singular.
func precisionOf(ctx context.Context, ranks []*ranking) (*mat.SymDense, error) {
	correlations := mat.NewSymDense(len(ranks), nil)
	for i, a := range ranks {
		for j, b := range ranks[:i+1] {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			correlations.SetSym(i, j, a.correlation(b))
		}
	}
	var (
		cholesky  mat.Cholesky
		precision mat.SymDense
	)
	if regular := cholesky.Factorize(correlations) && cholesky.Cond() < 1/negligibleVariance && cholesky.InverseTo(&precision) == nil; !regular {
		return nil, nil
	}
	return &precision, nil
}

func partialCorrelations(ranks []*ranking, measure *ranking, precision *mat.SymDense) []float64 {
	correlations, slopes := make([]float64, len(ranks)), make([]float64, len(ranks))
	for i, factor := range ranks {
		correlations[i] = factor.correlation(measure)
	}
	mat.NewVecDense(len(slopes), slopes).MulVec(precision, mat.NewVecDense(len(slopes), correlations))
	unexplained := 1 - floats.Dot(slopes, correlations)
	if unexplained < negligibleVariance {
		unexplained = 0
	}
	for i, slope := range slopes {
		// What the factor explains and the others cannot, as a share of all that they leave.
		own := slope * slope / precision.At(i, i)
		if correlations[i] = 0; own+unexplained > negligibleVariance {
			correlations[i] = math.Copysign(math.Sqrt(own/(own+unexplained)), slope)
		}
	}
	return correlations
}
