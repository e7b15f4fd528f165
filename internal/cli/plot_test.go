package cli

import (
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryCommandPlots(t *testing.T) {
	sir := scratchFile(t, "sir.yaml", closedSIR)
	const times = "times={stop: 30, step: 1}"
	for label, arguments := range map[string][]string{
		"people per month":    {"simulate", "--model", "seasonal_seir", "--set", times},
		"cases, in 30 runs":   {"simulate", sir, "--set", times, "--set", "stochastic={replicates: 30}"},
		"What moves R0":       {"r0", sir},
		"reported in a month": {"data", decayFile(t, 0)},
		"Jun 2015":            {"fit", scratchFile(t, "decay.yaml", decay), "--data", decayFile(t, 0)},
		"without control":     {"control", sir, "--set", times, "--set", "burden=[{output: I}]", "--set", "controls=[{parameter: u, upper: 1, weight: 500}]"},
		"Stable cycle":        {"equilibria", "--model", "logistic_seir"},
		"R0 = 1 at 0.5":       {"thresholds", sir, "--set", "parameters=[u]", "--set", "upper=0.9", "--set", "model.initial_state={S: 1000}"},
		"R0 against beta": {"sweep", sir, "--set", "design=grid", "--set", "factors=[{name: beta, lower: 0.1, upper: 1, points: 5}]",
			"--set", "measures=[{kind: r0}]"},
	} {
		t.Run(arguments[0], func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "figure.svg")
			got := run(t, append(arguments, "--plot", path)...)
			if svg, err := os.ReadFile(path); err != nil || !strings.Contains(string(svg), label) {
				t.Errorf("no figure with %q: %v; status %d, %s", label, err, got.status, got.stderr)
			}
		})
	}
}

func TestPlotFileNames(t *testing.T) {
	data, folder := decayFile(t, 0), t.TempDir()
	run(t, "data", data, "--plot", filepath.Join(folder, "figure.PNG"))
	file, err := os.Open(filepath.Join(folder, "figure.PNG"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := png.Decode(file); err != nil {
		t.Error(err)
	}
	for name, want := range map[string]string{"figure.pdf": ".png or .svg", "absent/figure.png": "cannot write"} {
		got := run(t, "r0", "--model", "seasonal_seir", "--plot", filepath.Join(folder, name))
		if got.status != exitBadRequest || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%s gave %+v, want a refusal before any work, with %q", name, got, want)
		}
	}
}
