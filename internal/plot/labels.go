package plot

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	gplot "gonum.org/v1/plot"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Axes say what a result's numbers mean.
type Axes struct {
	// Model gives the units of time, parameters and outputs.
	Model *pb.ModelDescription
	// Origin is the date of time 0. With it, and a unit of time, times are shown as dates.
	Origin time.Time
}

var timeUnits = map[pb.TimeUnit]struct {
	name string
	days float64
}{
	pb.TimeUnit_TIME_UNIT_DAY:   {"day", 1},
	pb.TimeUnit_TIME_UNIT_WEEK:  {"week", 7},
	pb.TimeUnit_TIME_UNIT_MONTH: {"month", daysPerYear / 12},
	pb.TimeUnit_TIME_UNIT_YEAR:  {"year", daysPerYear},
}

func (a Axes) timeUnit() string {
	if unit, ok := timeUnits[a.Model.GetTimeUnit()]; ok {
		return unit.name
	}
	return "time unit"
}

// duration spells a length of time to follow "per".
func (a Axes) duration(length float64) string {
	if short(length) == "1" {
		return a.timeUnit()
	}
	return fmt.Sprintf("%s %ss", short(length), a.timeUnit())
}

func (a Axes) dated() bool { return !a.Origin.IsZero() && timeUnits[a.Model.GetTimeUnit()].days > 0 }

// overTime adds a panel whose horizontal axis takes the values of place.
func (a Axes) overTime(f *Figure, title, y string) *panel {
	if !a.dated() {
		return f.add(title, "time ("+a.timeUnit()+"s)", y)
	}
	p := f.add(title, "last day of each period", y)
	p.X.Tick.Marker = gplot.TickerFunc(dateTicks)
	return p
}

// place returns where times stand in a panel from overTime.
func (a Axes) place(times []float64) []float64 {
	if !a.dated() {
		return times
	}
	origin, days := float64(a.Origin.Unix())/secondsPerDay, timeUnits[a.Model.GetTimeUnit()].days
	return apply(times, func(t float64) float64 {
		if math.Abs(t*days) > 1e6*daysPerYear { // Beyond any calendar.
			return math.NaN()
		}
		return origin + t*days - 1 // A period ends at the midnight after its last day.
	})
}

// splitGroup splits I[7] into I and 7.
func splitGroup(name string) (base, group string) {
	base, group, _ = strings.Cut(name, "[")
	return base, strings.TrimSuffix(group, "]")
}

func (a Axes) output(name string) *pb.OutputDescription {
	base, _ := splitGroup(name)
	for _, output := range a.Model.GetOutputs() {
		if output.GetName() == base {
			return output
		}
	}
	return nil
}

func (a Axes) isFlow(name string) bool {
	return a.output(name).GetKind() == pb.OutputKind_OUTPUT_KIND_FLOW
}

func (a Axes) outputTitle(name string) string {
	if meaning := a.output(name).GetMeaning(); meaning != "" && len(meaning) <= 44 {
		return name + ": " + meaning
	}
	return name
}

// outputUnit returns the unit of an output at some times. A flow is counted
// over their usual spacing.
func (a Axes) outputUnit(name string, times []float64) string {
	switch {
	case a.output(name).GetKind() == pb.OutputKind_OUTPUT_KIND_COMPARTMENT:
		return "people"
	case name == "effective_r":
		return "new cases per case"
	case !a.isFlow(name):
		return name
	}
	if step, even := spacing(times); even {
		return "people per " + a.duration(step)
	}
	return "people per interval"
}

// spacing returns the usual gap between times, and whether most gaps are near it.
func spacing(times []float64) (step float64, even bool) {
	var gaps []float64
	for i := 1; i < min(len(times), maxPoints); i++ {
		gaps = append(gaps, times[i]-times[i-1])
	}
	if len(gaps) == 0 {
		return 0, false
	}
	slices.Sort(gaps)
	step = gaps[len(gaps)/2]
	return step, gaps[len(gaps)/4] > 0.99*step && gaps[3*len(gaps)/4] < 1.01*step
}

// parameterUnit is empty for a pure number, and where the model states no unit.
func (a Axes) parameterUnit(name string) string {
	if strings.HasPrefix(name, "initial.") {
		return "people"
	}
	base, _ := splitGroup(name)
	for _, parameter := range a.Model.GetParameters() {
		if parameter.GetName() == base {
			return parameter.GetUnit()
		}
	}
	return ""
}

// valueLabel is for an axis whose title already names the parameter. A custom
// model states no units, so its parameters may have them all the same.
func (a Axes) valueLabel(name string) string {
	if unit := a.parameterUnit(name); unit != "" || a.Model.GetName() == "custom" {
		return withUnit("value", unit)
	}
	return "value (no unit)"
}

func (a Axes) parameterLabel(name string) string { return withUnit(name, a.parameterUnit(name)) }

func withUnit(name, unit string) string {
	if unit == "" || unit == name {
		return name
	}
	return name + " (" + unit + ")"
}
