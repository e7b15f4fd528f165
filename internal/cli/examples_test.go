package cli

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

var (
	// Lines that need a server of their own are left to the tests of serve and jobs.
	exampleLine = regexp.MustCompile(`(?m)^#   rubeola ((?:simulate|r0|fit|control|equilibria|thresholds|sweep|models) .*)$`)
	shellWord   = regexp.MustCompile(`'[^']*'|\S+`)
)

// besideExamples moves to a scratch folder that holds a copy of examples/, since some save a model.
func besideExamples(t *testing.T) {
	t.Helper()
	scratch := t.TempDir()
	if err := os.CopyFS(filepath.Join(scratch, "examples"), os.DirFS("../../examples")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(scratch)
}

func runLine(t *testing.T, line string) outcome {
	t.Helper()
	words := shellWord.FindAllString(line, -1)
	for i, word := range words {
		words[i] = strings.Trim(word, "'")
	}
	got := run(t, words...)
	if got.status != 0 || got.stdout == "" || strings.Contains(got.stdout+got.stderr, "not converged") {
		t.Fatalf("rubeola %s gave %+v", line, got)
	}
	return got
}

func TestEveryExampleRunsAsItsCommentsSay(t *testing.T) {
	besideExamples(t)
	index, err := os.ReadFile("examples/README.md")
	if err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob("examples/*.yaml")
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			content, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			if !strings.Contains(string(index), "("+filepath.Base(file)+")") {
				t.Error("examples/README.md does not link to it")
			}
			lines := exampleLine.FindAllStringSubmatch(string(content), -1)
			if len(lines) == 0 {
				runLine(t, "models "+file)
			}
			for _, line := range lines {
				runLine(t, line[1])
			}
		})
	}
}

// The figures are the papers', or come from closed forms or from SciPy.
func TestExamplesGiveTheFiguresThatTheyQuote(t *testing.T) {
	besideExamples(t)
	for _, c := range []struct {
		line, column string
		row          int
		want, within float64
	}{
		// Nearly every child caught measles, so the share reported is mean cases over births.
		{"fit examples/us-annual-fit.yaml", "value", 1, 531667.0 / (12 * 340000), 0.01},
		{"thresholds examples/logistic-thresholds.yaml", "value", 0, 0.2308, 5e-5},
		{"thresholds examples/logistic-thresholds.yaml", "value", 1, 0.7032, 5e-5},
		{"thresholds examples/two-dose-thresholds.yaml", "value", 0, 0.8801, 5e-5},
		{"control examples/logistic-control.yaml --table summary", "value", 2, 3.1728, 3e-3},
		{"control examples/waning-control.yaml --table summary", "value", 2, 1158.5, 1},
		{"sweep examples/waning-prcc.yaml --table prcc", "prcc", 0, 0.95, 0.03},
		{"sweep examples/waning-prcc.yaml --table prcc", "prcc", 2, -0.98, 0.02},
		{"simulate examples/stochastic-outbreak.yaml --table summary", "value", 5, 1 / 2.25, 0.035},
		{"sweep examples/two-dose-coverage.yaml", "r0", 7, 0.96, 1e-4},
	} {
		rows, err := csv.NewReader(strings.NewReader(runLine(t, c.line+" --format csv").stdout)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		cell := rows[1+c.row][slices.Index(rows[0], c.column)]
		if got, err := strconv.ParseFloat(cell, 64); err != nil || math.Abs(got-c.want) > c.within {
			t.Errorf("rubeola %s: %s is %s in row %d; want %g", c.line, c.column, cell, c.row, c.want)
		}
	}
}

func TestTheTenYearPlanStartsFromTheFit(t *testing.T) {
	besideExamples(t)
	runLine(t, "fit examples/us-logistic-fit.yaml --save-model fitted.yaml")
	fitted, planned, end := &pb.ModelDescription{}, &pb.ModelDescription{}, &pb.SimulateResponse{}
	runInto(t, fitted, "models", "fitted.yaml")
	runInto(t, planned, "models", "examples/us-ten-year-plan.yaml")
	runInto(t, end, "simulate", "--model", "fitted.yaml", "--set", "times.points=[144]", "--set", "outputs=[S, E]")
	compare := func(name string, written, fit float64) {
		if math.Abs(written-fit) > 0.01*fit {
			t.Errorf("%s is %g in the plan and %g in the fit", name, written, fit)
		}
	}
	for i, parameter := range planned.Parameters {
		compare(parameter.Name, parameter.Value, fitted.Parameters[i].Value)
	}
	for _, series := range end.Series {
		compare(series.Name, planned.InitialState[series.Name], series.Values[0])
	}
}
