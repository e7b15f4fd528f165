package plot

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// ShownReplicates is how many runs of an ensemble are drawn one by one.
const ShownReplicates = 10

// Simulation draws a panel for each output of a whole run. The groups of one
// output share a panel. An ensemble shows its quantiles and its first runs.
func (a Axes) Simulation(run *pb.SimulateResponse) *Figure {
	f := &Figure{}
	if ensemble := run.GetSummary().GetEnsemble(); ensemble.GetReplicates() > 1 {
		a.ensemble(f, run, ensemble)
		return f
	}
	for _, family := range families(run.GetSeries()) {
		p := a.overTime(f, a.outputTitle(family.name), a.outputUnit(family.name, run.GetTimes()))
		p.family(a.place(run.GetTimes()), family, a.counted)
	}
	return f
}

// counted hides the first row of a flow, which is zero because no time has passed.
func (a Axes) counted(name string, values []float64) []float64 {
	if !a.isFlow(name) || len(values) == 0 || values[0] != 0 {
		return values
	}
	return append([]float64{math.NaN()}, values[1:]...)
}

// A family is one column, or the columns of one quantity in several groups.
type family struct {
	name    string
	members []*pb.Series
}

func families(columns []*pb.Series) (all []family) {
	for _, column := range columns {
		base, group := splitGroup(column.GetName())
		i := slices.IndexFunc(all, func(f family) bool {
			otherBase, otherGroup := splitGroup(f.members[0].GetName())
			return base == otherBase && group != "" && otherGroup != ""
		})
		if i < 0 {
			all = append(all, family{column.GetName(), []*pb.Series{column}})
		} else {
			all[i] = family{base, append(all[i].members, column)}
		}
	}
	return all
}

// family draws groups in colours that follow their order, and names up to five.
func (p *panel) family(x []float64, f family, prepare func(name string, values []float64) []float64) {
	include(&p.X, x[:min(1, len(x))]...) // A flow has no first value, but its axis matches the others'.
	last := len(f.members) - 1
	if last == 0 {
		p.line("", x, prepare(f.name, f.members[0].GetValues()), solid(blue))
		return
	}
	p.title += ", by group"
	for i, member := range f.members {
		label := ""
		if i == last || i%((last+3)/4) == 0 {
			_, label = splitGroup(member.GetName())
		}
		p.line(label, x, prepare(f.name, member.GetValues()), solid(ordered.at(float64(i)/float64(last))))
	}
}

func (a Axes) ensemble(f *Figure, run *pb.SimulateResponse, ensemble *pb.EnsembleSummary) {
	times := ensemble.GetMean().GetTimes()
	for _, mean := range ensemble.GetMean().GetSeries() {
		name := mean.GetName()
		p := a.overTime(f, fmt.Sprintf("%s, in %d runs", name, ensemble.GetReplicates()), a.outputUnit(name, times))
		a.quantiles(p, name, ensemble.GetBands())
		values := column(run.GetSeries(), name)
		for start := 0; len(times) > 0 && start+len(times) <= min(len(values), ShownReplicates*len(times)); start += len(times) {
			p.line("runs", a.place(times), a.counted(name, values[start:start+len(times)]), thin(translucent(ink, 0.35)))
		}
		p.line("mean", a.place(times), a.counted(name, mean.GetValues()), dashed(vermilion))
	}
}

func column(columns []*pb.Series, name string) []float64 {
	for _, c := range columns {
		if c.GetName() == name {
			return c.GetValues()
		}
	}
	return nil
}

// quantiles shades between an output's quantiles, from the outermost pair inwards.
func (a Axes) quantiles(p *panel, output string, all []*pb.Band) {
	bands := slices.DeleteFunc(slices.Clone(all), func(b *pb.Band) bool { return b.GetOutput() != output })
	slices.SortFunc(bands, func(a, b *pb.Band) int { return cmp.Compare(a.GetProbability(), b.GetProbability()) })
	for opacity := 0.16; len(bands) > 1; opacity = min(opacity+0.14, 0.6) {
		lower, upper := bands[0], bands[len(bands)-1]
		p.band(fmt.Sprintf("%s–%s%%", short(100*lower.GetProbability()), short(100*upper.GetProbability())), a.place(lower.GetTimes()),
			a.counted(output, lower.GetValues()), a.counted(output, upper.GetValues()), translucent(blue, opacity))
		bands = bands[1 : len(bands)-1]
	}
	for _, middle := range bands {
		label := short(100*middle.GetProbability()) + "%"
		if middle.GetProbability() == 0.5 {
			label = "median"
		}
		p.line(label, a.place(middle.GetTimes()), a.counted(output, middle.GetValues()), solid(blue))
	}
}
