package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

const springCases = "month,region,cases\n2015-03,North,12\n2015-03,South,1\n2015-04,North,NA\n2015-06,North,30\n"

func TestDataShowsHowAFileIsRead(t *testing.T) {
	file := scratchFile(t, "cases.csv", springCases)
	for _, c := range []struct {
		flags []string
		times []float64
	}{
		{nil, []float64{3, 4, 6}},
		{[]string{"--time-unit", "day"}, []float64{90, 120, 181}},
		{[]string{"--origin", "first-period"}, []float64{1, 2, 4}},
		{[]string{"--model", "two_dose"}, []float64{3. / 12, 4. / 12, 6. / 12}},
	} {
		got := run(t, append([]string{"data", file, "--where", "region=North", "--format", "json"}, c.flags...)...)
		var series struct {
			Times  []float64
			Values []any
		}
		if err := json.Unmarshal([]byte(got.stdout), &series); err != nil {
			t.Fatalf("%q gave %+v: %v", c.flags, got, err)
		}
		if !slices.Equal(series.Times, c.times) || !slices.Equal(series.Values, []any{12.0, nil, 30.0}) || !strings.Contains(got.stderr, "missing") {
			t.Errorf("%q gave %+v", c.flags, got)
		}
	}
}

func TestAColumnNameCannotBecomeAFormula(t *testing.T) {
	got := runWith(t.Context(), "year,=cmd()\n2001,4\n2002,5\n", "data", "-", "--format", "csv")
	if want := "line,date,time,'=cmd()\n2,2001,12,4\n3,2002,24,5\n"; got.stdout != want {
		t.Errorf("got %+v, want %q", got, want)
	}
}

// decay has I = 1000·exp(-k·t) from its start, and the flow `cases` out of I.
const decay = `model:
  custom:
    compartments: [I]
    parameters: {k: 0.1}
    flows: [{source: I, rate: k * I, name: cases}]
  initial_state: {I: 1000}
estimate: [{name: k, lower: 0.01, upper: 1}]
starts: 2
`

// decayFile has the closed form's monthly counts for k = 0.3 from March 2015, but for May, when
// the decay began some months before March.
func decayFile(t *testing.T, monthsBefore float64) string {
	content := "month,cases\n"
	for _, month := range []int{3, 4, 6, 7, 8} {
		age := float64(month-3) + monthsBefore
		content += fmt.Sprintf("2015-%02d,%.9f\n", month, 1000*(math.Exp(-0.3*age)-math.Exp(-0.3*(age+1))))
	}
	return scratchFile(t, "decay.csv", content)
}

func TestFitPlacesDataInModelTime(t *testing.T) {
	request := scratchFile(t, "decay.yaml", decay)
	for _, c := range []struct {
		name         string
		monthsBefore float64
		flags        []string
		want         float64
	}{
		{"an unforced model starts with the data", 0, nil, 0.3},
		{"a forced model starts with the year", 2, []string{"--set", "model.custom.period=12"}, 0.3},
		{"its period gives its unit", 2, []string{"--set", "model.custom.period=1", "--set", "estimate[0].upper=9"}, 3.6},
		{"a start time of zero is kept", 2, []string{"--set", "start_time=0"}, 0.3},
		{"a burn-in", 3, []string{"--set", "start_time=-1"}, 0.3},
		{"a stated unit", 0, []string{"--set", "model.custom.time_unit=year", "--set", "estimate[0].upper=9"}, 3.6},
	} {
		t.Run(c.name, func(t *testing.T) {
			var result pb.FitResult
			runInto(t, &result, append([]string{"fit", request, "--data", decayFile(t, c.monthsBefore)}, c.flags...)...)
			if got := result.GetEstimates()[0].GetValue(); math.Abs(got/c.want-1) > 1e-5 {
				t.Errorf("k = %v, want %v", got, c.want)
			}
		})
	}
}

func TestFitToTwoColumnsDatesItsForecast(t *testing.T) {
	content := "date;I;cases\n"
	for day := 1; day <= 6; day++ {
		left := 1000 * math.Exp(-0.3*float64(day))
		content += fmt.Sprintf("%s;%.1f;%.1f\n", time.Date(2020, 2, 22+day, 0, 0, 0, 0, time.UTC).Format("02.01.2006"), left, left*math.Expm1(0.3))
	}
	got := run(t, "fit", scratchFile(t, "decay.yaml", decay), "--data", scratchFile(t, "two.csv", content),
		"--value-column", "I", "--value-column", "cases", "--set", "forecast=1", "--table", "forecast", "--format", "csv")
	// 1000·exp(-2.1) is 122.46, and that times exp(0.3) - 1 is 42.84.
	for _, want := range []string{"I,60,2020-02-29,,122.4", "cases,60,2020-02-29,,42.8"} {
		if !strings.Contains(got.stdout, want) || !strings.Contains(got.stderr, "taken to be in days") {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func TestDataFaultsNameTheirCause(t *testing.T) {
	request, file := scratchFile(t, "decay.yaml", decay), scratchFile(t, "cases.csv", springCases)
	negative := scratchFile(t, "negative.csv", "Counts\n\nmonth,cases\n2015-05,3\n2015-04,-2\n2015-03,9\n")
	for want, arguments := range map[string][]string{
		"give a CSV":                        {"data"},
		"absent.csv":                        {"data", "absent.csv"},
		"cases.csv: duplicate dates":        {"data", file},
		"one of dmy, mdy, ymd":              {"data", file, "--date-order", "ydm"},
		"time in years":                     {"data", file, "--sum", "--model", "two_dose", "--time-unit", "days"},
		"--from needs --data":               {"fit", request, "--from", "2015"},
		"2 series to fill":                  {"fit", request, "--data", file, "--sum", "--set", "observations=[{output: I}, {output: cases}]"},
		"one of the request's tables":       {"fit", request, "--data", file, "--sum", "--save-model", file},
		"negative.csv:5: cases for 2015-04": {"fit", request, "--data", negative, "--set", "observations=[{noise: poisson}]"},
	} {
		if got := run(t, arguments...); got.status != exitBadRequest || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%q gave %+v, want a refusal with %q", arguments, got, want)
		}
	}
}

func TestTheTutorialRecoversTheSimulatedTruth(t *testing.T) {
	var result pb.FitResult
	runInto(t, &result, "fit", "../../examples/monthly-fit.yaml", "--data", "../../examples/data/monthly-cases.csv")
	for i, truth := range []float64{3.2e-6, 0.12, 1, 0.1, 1.39e6, 2500} { // from examples/data/generate.go
		e := result.GetEstimates()[i]
		if math.Abs(e.GetValue()-truth) > 3*e.GetStandardError() || e.GetStandardError() > truth/4 {
			t.Errorf("%s = %v ± %v, but the data were made with %v", e.GetName(), e.GetValue(), e.GetStandardError(), truth)
		}
	}
}
