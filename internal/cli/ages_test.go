package cli

import (
	"math"
	"slices"
	"strings"
	"testing"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func TestAgeFilesGiveTheSameRunAsTheRequest(t *testing.T) {
	base := []string{"simulate", "--model", "age_structured", "--set", "times={stop: 3, step: 3}", "--set", "outputs=[I]",
		"--set", "transmission_rate=2", "--set", "model.initial_state={S: 3000, I: 10}"}
	infected := func(flags ...string) float64 {
		var result pb.SimulateResponse
		runInto(t, &result, slices.Concat(base, flags)...)
		return result.GetSeries()[0].GetValues()[1]
	}
	want := infected("--set", "model.age_structured.contacts={rows: [{values: [2, 1]}, {values: [3, 4]}]}",
		"--set", "model.age_structured.contact_ages=[0, 60]",
		"--set", "model.age_structured.population=[3000, 1000]", "--set", "model.age_structured.population_ages=[0, 60]")
	people, bare := scratchFile(t, "people.csv", "age,people\n0-4,3000\n5+,1000\n"), scratchFile(t, "bare.csv", "2,1\n3,4\n")
	transposed := scratchFile(t, "transposed.csv", "2;3\n1;4\n")
	for name, flags := range map[string][]string{
		"labels":                {"--population", people, "--contacts", scratchFile(t, "labelled.csv", ",0-4,5+\n0-4,2,1\n5+,3,4\n")},
		"the population's ages": {"--population", people, "--contacts", bare},
		"transposed":            {"--population", people, "--contacts", transposed, "--transpose-contacts"},
		"flags": {"--population", scratchFile(t, "people.csv", "3000\n1000\n"), "--population-ages", "0,5",
			"--contacts", bare, "--contact-ages", "0,5,..."},
	} {
		if got := infected(flags...); math.Abs(got/want-1) > 1e-12 {
			t.Errorf("%s: I = %v, want %v", name, got, want)
		}
	}
	if got := infected("--population", people, "--contacts", transposed); math.Abs(got/want-1) < 1e-3 {
		t.Errorf("the transpose gives the same I, %v, so this test cannot tell rows from columns", got)
	}
}

func TestAgeFileFaultsNameTheirCause(t *testing.T) {
	matrix := scratchFile(t, "matrix.csv", "2,1,1\n3,4,1\n1,1,1\n")
	for want, flags := range map[string][]string{
		"give --contact-ages":       {"--contacts", matrix},
		"2 ages given":              {"--contacts", matrix, "--contact-ages", "0,5"},
		"start at 0 and rise":       {"--contacts", matrix, "--contact-ages", "5,10,..."},
		"needs --population":        {"--population-ages", "0,5"},
		"for the age_structured":    {"--contacts", matrix, "--model", "seasonal_seir"},
		"ragged.csv: the matrix is": {"--contacts", scratchFile(t, "ragged.csv", "2,1\n3\n")},
	} {
		got := run(t, append([]string{"r0", "--model", "age_structured"}, flags...)...)
		if got.status != exitBadRequest || !strings.Contains(got.stderr, want) {
			t.Errorf("%q gave %+v, want a refusal with %q", flags, got, want)
		}
	}
}
