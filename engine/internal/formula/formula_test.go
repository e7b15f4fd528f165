package formula

import (
	"math"
	"testing"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Expressions of numbers alone fold to a constant.
func TestValues(t *testing.T) {
	reader := Reader{Graph: graph.New(1000), Groups: 3, MaxLength: 100, MaxDepth: 10}
	for text, want := range map[string]float64{
		"-2^2": -4, "2^3^2": 512, "2^-1": 0.5, "1 / 2": 0.5, "8 / 4 / 2": 1, "1 - 2 - 3": -4, "2 ** 3": 8, "1e-3 + .5": 0.501,
		"1 < 2 < 3": 1, "3 > 2 > 2": 0, "2 && 3": 1, "0 || 0.5": 1, "!(1 != 1)": 1, "0 ? 1 : 2 >= 2 ? 3 : 4": 3,
		"mod(-1, 12)": 11, "ceil(-1.5) + floor(-1.5)": -3, "min(3, 1, 2) + max(3, 1, 2)": 4, "pow(9, 0.5)": 3,
		"log10(1000) + log2(8) + log(exp(1))": 7, "tan(pi / 4)": 1, "sinh(1)": math.Sinh(1), "cosh(1)": math.Cosh(1), "sum(2)": 6,
		"1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1": 14,
	} {
		value, err := reader.Read(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got, _ := reader.Graph.Value(value[0]); math.Abs(got-want) > 1e-14 {
			t.Errorf("%s is %g, want %g", text, got, want)
		}
	}
}
