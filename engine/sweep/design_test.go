package sweep

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine/internal/keyed"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
)

func TestAGridVariesItsLastFactorFastest(t *testing.T) {
	request := function("a + b + c", 0, 1, Grid, 0)
	request.Factors = []Factor{
		{Name: "a", Values: []float64{5, -5}}, {Name: "b", Lower: 0.01, Upper: 1, Points: 3, Logarithmic: true}, {Name: "c", Upper: 1, Points: 11},
	}
	r := sweep(t, request)
	for i := range 66 {
		a, b, c := []float64{5, -5}[i/33], []float64{0.01, 0.1, 1}[i/11%3], float64(i%11)/10
		if got := []float64{r.columns["a"][i], r.columns["b"][i], r.columns["c"][i], r.columns["y@0"][i]}; !slices.Equal(got, []float64{a, b, c, a + b + c}) {
			t.Errorf("sample %d is %v", i, got)
		}
	}
}

func TestRowsAreTakenAsGiven(t *testing.T) {
	request := function("a * b", 0, 1, Rows, 0)
	request.Factors = []Factor{{Name: "a", Values: []float64{1, 2, 3}}, {Name: "b", Values: []float64{7, 5, 7}}}
	if y := sweep(t, request).columns["y@0"]; !slices.Equal(y, []float64{7, 10, 21}) {
		t.Errorf("got %v", y)
	}
}

func TestOneGroupAmendsAllWhateverTheOrder(t *testing.T) {
	request := function("a", 0, 1, Rows, 0)
	request.Model = testmodel.New(testmodel.Values{"a": 0}, testmodel.Values{"X": 2}, "X ->: X", "y = a * X")
	request.Model.Groups = []string{"young", "old"}
	request.Factors = []Factor{{Name: "a[old]", Values: []float64{3}}, {Name: "a", Values: []float64{5}}, {Name: "initial.X", Values: []float64{20}}}
	request.Measures = []Measure{{Kind: Value, Output: "y[*]", Name: "z"}}
	if r := sweep(t, request); r.columns["z[young]@0"][0] != 50 || r.columns["z[old]@0"][0] != 30 {
		t.Errorf("got %v", r.columns)
	}
}

func TestRandomDesignsHaveOneSampleInEachSlice(t *testing.T) {
	for design, sizes := range map[Design][]int{LatinHypercube: {1, 2, 7, 300, 1025}, Sobol: {1, 64, 1024}} {
		for _, n := range sizes {
			r := sweep(t, function("a", 0, float64(n), design, n))
			for _, name := range []string{"a", "b", "c"} {
				for i, x := range slices.Sorted(slices.Values(r.columns[name])) {
					if int(x) != i {
						t.Fatalf("design %d of %d: value %d of %s is %g", design, n, i, name, x)
					}
				}
			}
			if c := stat.Correlation(r.columns["a"], r.columns["b"], nil); n > 50 && math.Abs(c) > 4/math.Sqrt(float64(n)) {
				t.Errorf("design %d of %d: the factors correlate by %g", design, n, c)
			}
			other := function("a", 0, float64(n), design, n)
			if other.Seed = 1; slices.Equal(sweep(t, other).columns["a"], r.columns["a"]) {
				t.Errorf("design %d of %d ignores the seed", design, n)
			}
		}
	}
}

func TestEveryOrderIsEquallyLikely(t *testing.T) {
	const keys = 24_000
	counts := map[[4]int]float64{}
	for key := range keys {
		p := newPermutation(4, keyed.Key(0).At(key))
		counts[[4]int{p.at(0), p.at(1), p.at(2), p.at(3)}]++
	}
	chiSquared := 0.0
	for _, count := range counts {
		chiSquared += (count - keys/24) * (count - keys/24) / (keys / 24)
	}
	if p := (distuv.ChiSquared{K: 23}).Survival(chiSquared); len(counts) != 24 || p < 1e-3 {
		t.Errorf("%d orders came up, with p = %g", len(counts), p)
	}
}

func TestSobolPointsFillBoxesEvenly(t *testing.T) {
	sequences := newSobolSequences(2*mostFactors, 9)
	// Two dimensions whose polynomials have degrees d and e fill every binary box of 2^(d+e−2) points exactly.
	for _, c := range []struct{ x, y, slack int }{{0, 1, 0}, {1, 2, 1}, {3, 4, 4}, {2, 13, 6}, {0, 37, 7}} {
		const bits = 12
		for across := 0; across <= bits-c.slack; across++ {
			columns, rows := 1<<across, 1<<(bits-c.slack-across)
			boxes := make([]float64, columns*rows)
			for i := range 1 << bits {
				boxes[int(sequences[c.x].at(i)*float64(columns))*rows+int(sequences[c.y].at(i)*float64(rows))]++
			}
			if floats.Min(boxes) != floats.Max(boxes) {
				t.Errorf("dimensions %d and %d fill %d × %d boxes unevenly", c.x, c.y, columns, rows)
			}
		}
	}
	// The polynomials that the published direction numbers belong to.
	var polynomials []uint64
	for p := uint64(3); p < 140; p += 2 {
		if primitive(p) {
			polynomials = append(polynomials, p)
		}
	}
	if want := []uint64{3, 7, 11, 13, 19, 25, 37, 41, 47, 55, 59, 61, 67, 91, 97, 103, 109, 115, 131, 137}; !slices.Equal(polynomials, want) {
		t.Errorf("the primitive polynomials are %v", polynomials)
	}
}
