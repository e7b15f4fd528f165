//go:build unix

package jobs

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/rubeola-project/rubeola/internal/harness"
)

func serveSQLite(t *testing.T, flags ...string) *server {
	t.Parallel()
	return serve(t, append(flags, "--database", filepath.Join(t.TempDir(), "jobs.db"))...)
}

func save(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func saveCall(t *testing.T, name string, call harness.Call) string {
	return save(t, name, protojson.Format(call.Request))
}

func TestWaitPrintsWhatTheDirectCommandWould(t *testing.T) {
	s := serveSQLite(t)
	for _, c := range []struct {
		question, table string
		arguments       []string
	}{
		{"fit", "forecast", []string{"examples/monthly-fit.yaml", "--data", "examples/data/monthly-cases.csv", "--set", "starts=3"}},
		{"control", "controls", []string{saveCall(t, "control.json", harness.Control(1, 1e5))}},
		{"sweep", "measures", []string{saveCall(t, "sweep.json", harness.Sweep(40, 0))}},
		{"simulate", "ensemble", []string{saveCall(t, "ensemble.json", harness.Ensemble(9, 5))}},
	} {
		direct := append([]string{c.question}, c.arguments...)
		id := strings.TrimSuffix(s.output(append([]string{"jobs", "submit"}, direct...)...), "\n")
		for _, flags := range [][]string{{"--format", "json"}, {"--format", "csv"}, {"--table", c.table}, nil} {
			got, want := s.output(append([]string{"jobs", "wait", id}, flags...)...), s.output(slices.Concat(direct, flags)...)
			if got != want || want == "" {
				t.Errorf("%s %q: the job printed\n%s\nand the direct command\n%s", c.question, flags, got, want)
			}
		}
		fromJob, fromCall := filepath.Join(t.TempDir(), "job.svg"), filepath.Join(t.TempDir(), "call.svg")
		s.output("jobs", "wait", id, "--plot", fromJob)
		s.output(append(direct, "--plot", fromCall)...)
		got, _ := os.ReadFile(fromJob)
		if want, err := os.ReadFile(fromCall); err != nil || string(got) != string(want) {
			t.Errorf("%s: the plots differ; %v", c.question, err)
		}
	}
}

func TestListCancelAndDelete(t *testing.T) {
	s := serveSQLite(t, "--job-workers", "0")
	submit := []string{"jobs", "submit", "sweep", "--key", "twice", saveCall(t, "=a.json", harness.Sweep(8, 0)), saveCall(t, "b.json", harness.Sweep(8, 1))}
	ids := strings.Fields(s.output(submit...))
	if again := strings.Fields(s.output(submit...)); len(ids) != 2 || !slices.Equal(again, ids) {
		t.Fatal(ids, again)
	}
	s.output("jobs", "cancel", ids[0])
	rows, err := csv.NewReader(strings.NewReader(s.output("jobs", "list", "--format", "csv"))).ReadAll()
	if err != nil || len(rows) != 3 || !slices.Equal(rows[1][:4], []string{ids[1], "b.json", "sweep", "queued"}) ||
		!slices.Equal(rows[2][:4], []string{ids[0], "'=a.json", "sweep", "cancelled"}) {
		t.Fatal(rows, err)
	}
	if got := s.output("jobs", "list", "--state", "cancelled"); !strings.Contains(got, ids[0]) || strings.Contains(got, ids[1]) {
		t.Error(got)
	}

	faulty := save(t, "faulty.yaml", "model: {seasonal_seir: {}}\nfactors:\n  - {name: recovry_rate, lower: 1, upper: 2}\n")
	for _, c := range []struct {
		arguments []string
		status    int
		want      string
	}{
		{[]string{"wait", ids[0]}, 1, "was cancelled"},
		{[]string{"wait", ids[1], "--table", "estimates"}, 2, "--table must be one of"},
		{[]string{"wait", ids[1], "--save-model", "never.yaml"}, 2, "for a fit or a control"},
		{[]string{"wait"}, 2, "give the ids"},
		{[]string{"delete", ids[1], "absent"}, 1, `no job "absent"`},
		{[]string{"submit", "sweep", submit[5], faulty}, 2, "faulty.yaml:3"},
		{[]string{"submit", "sweep", "--key", "twice", submit[5]}, 1, "use a new key"},
		{[]string{"submit", "ensemble", "examples/seasonal-simulate.yaml"}, 2, "stochastic"},
		{[]string{"submit", "fit", submit[5], "--each", "country"}, 2, "--data"},
	} {
		if got := s.run(append([]string{"jobs"}, c.arguments...)...); got.status != c.status || got.stdout != "" || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%q gave %+v, want status %d and %q", c.arguments, got, c.status, c.want)
		}
	}
	if got := s.output("jobs", "list"); !strings.HasPrefix(got, "2 jobs") {
		t.Error("a refused command changed the jobs:", got)
	}
	s.output("jobs", "delete", "--batch", rows[1][len(rows[1])-1])
	if got := s.output("jobs", "list"); !strings.HasPrefix(got, "0 jobs") {
		t.Error(got)
	}
}

func TestTheCountryExampleRecoversEachCountrysParameters(t *testing.T) {
	s := serveSQLite(t)
	ids := strings.Fields(s.output("jobs", "submit", "fit", "examples/country-fit.yaml", "--data", "examples/data/monthly-by-country.csv", "--each", "country"))
	rows, err := csv.NewReader(strings.NewReader(s.output(append([]string{"jobs", "wait", "--format", "csv"}, ids...)...))).ReadAll()
	check(t, err)
	estimates := map[[2]string][]string{}
	for _, row := range rows {
		estimates[[2]string(row)] = row[2:]
	}
	// The truth is that of examples/data/generate.go, in a model of fifty times as many people.
	for i, country := range []string{"Northland", "Eastmark", "Southshore", "West Isles"} {
		for name, truth := range map[string]float64{
			"transmission_rate": 3.2e-6 / 50, "seasonal_amplitude": 0.12,
			"seasonal_phase": 1 + float64(i)*math.Pi/2, "reporting_fraction": 0.2 / float64(1+i*i) / 50,
		} {
			cells := estimates[[2]string{country, name}]
			if len(cells) < 2 {
				t.Fatalf("no %s for %s in %q", name, country, rows)
			}
			value, _ := strconv.ParseFloat(cells[0], 64)
			standardError, _ := strconv.ParseFloat(cells[1], 64)
			if math.Abs(value-truth) > 4*standardError || standardError > truth/4 {
				t.Errorf("%s: %s is %g ± %g, and in truth %g", country, name, value, standardError, truth)
			}
		}
	}
}

func TestABatchCanGoOnWithoutItsBadMembers(t *testing.T) {
	s := serveSQLite(t)
	request := save(t, "fit.yaml", `
model: {custom: {compartments: [X], parameters: {k: 1}, flows: [{target: X, rate: k, name: cases}]}, initial_state: {X: 1}}
observations: [{noise: poisson}]
estimate: [{name: k, lower: 0.1, upper: 100}]
starts: 2`)
	data := save(t, "wide.csv", `Region,Country,Year,January,February,March,April,May,June,July,August,September,October,November,December
A,"Five, the",2020,5,5,5,5,5,5,5,5,5,5,5,5
A,Unreadable,2020,5,many,5,5,5,5,5,5,5,5,5,5
A,Fractional,2020,5,5.5,5,5,5,5,5,5,5,5,5,5
A,Nine,2020,9,9,9,9,9,9,9,9,9,9,9,9
A,,2020,2,2,2,2,2,2,2,2,2,2,2,2
B,Elsewhere,2020,1,1,1,1,1,1,1,1,1,1,1,1
`)
	submit := []string{"jobs", "submit", "fit", request, "--data", data, "--each", "country", "--where", "region=A"}
	if got := s.run(submit...); got.status != 2 || got.stdout != "" || !strings.Contains(got.stderr, "Unreadable: ") {
		t.Errorf("%+v", got)
	}
	if got := s.output(append(submit, "--where", "country=nine", "--where", "country=Five, the")...); len(strings.Fields(got)) != 2 {
		t.Error(got)
	}
	submitted := s.run(append(submit, "--skip-refused")...)
	if !strings.Contains(submitted.stderr, "left out Unreadable") || !strings.Contains(submitted.stderr, "left out Fractional: "+data+":4") ||
		!strings.Contains(submitted.stderr, `1 row with nothing in column "Country", from line 6`) {
		t.Errorf("%+v", submitted)
	}

	ids := append([]string{s.submit(unsolvable())}, strings.Fields(submitted.stdout)...)
	waited := s.run(append([]string{"jobs", "wait", "--format", "json"}, ids...)...)
	var printed struct {
		Jobs []struct {
			Job    struct{ Name, State string }
			Result *struct{ Estimates []struct{ Value float64 } }
		}
	}
	if err := json.Unmarshal([]byte(waited.stdout), &printed); err != nil || waited.status != 1 || len(printed.Jobs) != 3 ||
		printed.Jobs[0].Job.State != "JOB_STATE_FAILED" || printed.Jobs[0].Result != nil {
		t.Fatalf("%+v: %v", waited, err)
	}
	for _, job := range printed.Jobs[1:] {
		if want := map[string]float64{"Five, the": 5, "Nine": 9}[job.Job.Name]; math.Abs(job.Result.Estimates[0].Value-want) > 1e-4 {
			t.Errorf("%s has the rate %v", job.Job.Name, job.Result.Estimates)
		}
	}
}
