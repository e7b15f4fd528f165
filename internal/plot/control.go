package plot

import (
	"slices"

	gplot "gonum.org/v1/plot"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Control draws each control of a plan, and each burden with and without it.
func (a Axes) Control(request *pb.OptimizeControlRequest, result *pb.ControlResult) *Figure {
	f := &Figure{}
	x := a.place(result.GetTimes())
	for _, controls := range families(result.GetControls()) {
		p := a.overTime(f, "Control: "+controls.name, a.valueLabel(controls.name))
		include(&p.Y, 0)
		stepped := slices.ContainsFunc(request.GetControls(), func(c *pb.Control) bool {
			return c.GetParameter() == controls.name && c.GetDecisionInterval() > 0
		})
		if stepped && len(x) > 0 {
			p.family(doubled(x)[1:], controls, func(_ string, values []float64) []float64 { return doubled(values) })
		} else {
			p.family(x, controls, func(_ string, values []float64) []float64 { return values })
		}
	}
	for _, name := range costed(request, result) {
		p := a.overTime(f, a.outputTitle(name), a.outputUnit(name, result.GetTimes()))
		p.line("without control", x, a.counted(name, column(result.GetSeriesWithoutControl(), name)), dashed(vermilion))
		p.line("with control", x, a.counted(name, column(result.GetSeries(), name)), solid(blue))
		for _, limit := range request.GetCaps() {
			if limit.GetOutput() == name && !a.isFlow(name) { // A flow's cap is on its rate, not its count.
				p.level("cap", limit.GetLimit(), thin(ink))
			}
		}
	}
	for _, summary := range result.GetControlSummaries() {
		if len(summary.GetGroups()) > 0 {
			a.effortByGroup(f, summary)
		}
	}
	f.stacked = len(f.panels) == 2
	return f
}

// doubled repeats each value, for the corners of a staircase.
func doubled(values []float64) (twice []float64) {
	for _, v := range values {
		twice = append(twice, v, v)
	}
	return twice
}

// costed returns the reported outputs that carry a cost or a cap, or else all of them.
func costed(request *pb.OptimizeControlRequest, result *pb.ControlResult) []string {
	wanted := map[string]bool{}
	for _, burden := range slices.Concat(request.GetBurden(), request.GetTerminal()) {
		wanted[burden.GetOutput()] = true
	}
	for _, limit := range request.GetCaps() {
		wanted[limit.GetOutput()] = true
	}
	var all, names []string
	for _, series := range result.GetSeries() {
		if all = append(all, series.GetName()); wanted[series.GetName()] {
			names = append(names, series.GetName())
		}
	}
	if names == nil {
		return all
	}
	return names
}

func (a Axes) effortByGroup(f *Figure, summary *pb.ControlSummary) {
	p := f.add("Mean "+summary.GetParameter(), "group", a.valueLabel(summary.GetParameter()))
	groups := summary.GetGroups()
	var ticks gplot.ConstantTicks
	for i, group := range groups {
		at := float64(i)
		p.box("", at-0.4, at+0.4, 0, group.GetAverage(), ordered.at(at/float64(max(1, len(groups)-1))))
		if i%((len(groups)+5)/6) == 0 {
			ticks = append(ticks, gplot.Tick{Value: at, Label: printable(group.GetGroup())})
		}
	}
	p.X.Tick.Marker = ticks
}
