package fit

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// data are the checked observations, laid out along one run of the model.
type data struct {
	start  float64
	series []series
	// points has each series' fitted points, its held-out ones and its forecast, and then the next series'.
	points []point
	// outputs are the distinct ones, with the flows first.
	outputs []system.Output
	flows   int
	// marks are the times at which a run is read: the start, and both ends of every point.
	marks []float64
	// observed counts the values to fit, and summands the stretches between marks that all counts add up.
	observed, summands int
}

type series struct {
	Observations
	field  string
	output system.Output
	column int // of the output in data.outputs
	// The series' points run from first to end, and those from held on are not fitted.
	first, held, end int
	// used are the fitted points that have a value.
	used []int
	// reporting is the reported share, unless reporter is the unknown that estimates it.
	reporting float64
	reporter  int
	// small is a size below which values differ little from zero, and size their root mean square.
	small, size float64
}

// point is one value of an output: at time, or counted since opens.
type point struct {
	opens, time, value float64
	// from and to are the marks at those times. From is −1 for a missing value that precedes the start.
	from, to int
	// compressed is the value on the scale of the rough fit, and logarithm is its own, or for a count its factorial's.
	compressed, logarithm float64
}

const nobody = -1

// slack is how far apart two times near t may be, and still be meant as one.
func slack(t, length float64) float64 { return 1e-14*math.Abs(t) + 1e-9*length }

// checkData checks the field "observations". The model may be nil.
func checkData(m *system.Model, r Request, limits engine.Limits, faults *fault.List) *data {
	d := &data{start: r.StartTime}
	if len(r.Observations) == 0 {
		faults.Add("observations", "needs at least one series")
	}
	for i, o := range r.Observations {
		s := series{Observations: o, field: fault.At("observations", i), reporting: 1, reporter: nobody}
		s.Noise = cmp.Or(s.Noise, Normal)
		if m != nil {
			var err error
			s.output, err = m.Output(o.Output)
			faults.Check(s.field+".output", err)
		}
		s.checkNoise(faults)
		if s.checkTimes(faults) && s.checkValues(faults) {
			d.addPoints(&s, r, limits.Values/(2*mostLanes), faults)
		}
		if d.series = append(d.series, s); faults.Full() {
			break
		}
	}
	return d
}

func (s *series) counts() bool { return s.Noise == Poisson || s.Noise == NegativeBinomial }

func (s *series) isFlow() bool { return s.output.Kind == system.FlowOutput }

func (s *series) checkNoise(faults *fault.List) {
	if s.Noise < Normal || s.Noise > NegativeBinomial {
		faults.Add(s.field+".noise", "%d is not a kind of noise", s.Noise)
	}
	if f := s.ReportingFraction; f != nil && faults.Positive(s.field+".reporting_fraction", *f) && faults.Number(s.field+".reporting_fraction", *f, 0, 1) {
		s.reporting = *f
	}
	if k := s.Dispersion; k != nil && faults.Positive(s.field+".dispersion", *k) && s.Noise != NegativeBinomial {
		faults.Add(s.field+".dispersion", "belongs to negative binomial noise alone")
	}
	if sd := s.StandardDeviation; sd != nil && faults.Positive(s.field+".standard_deviation", *sd) && s.counts() {
		faults.Add(s.field+".standard_deviation", "belongs to normal and log-normal noise alone")
	}
}

func (s *series) checkTimes(faults *fault.List) bool {
	before := faults.Len()
	switch {
	case len(s.Times) == 0:
		faults.Add(s.field+".times", "needs at least one time")
	case len(s.Values) != len(s.Times):
		faults.Add(s.field+".values", "has %d values for %d times", len(s.Values), len(s.Times))
	}
	faults.Ascending(s.field+".times", s.Times)
	field := s.field + ".interval"
	if s.Interval == nil {
		field += "s"
	}
	switch {
	case s.Interval == nil && len(s.Intervals) == 0:
		if s.isFlow() && len(s.Times) == 1 {
			faults.Add(s.field+".interval", "is required, since one time has no spacing")
		}
	case s.output.Kind != 0 && !s.isFlow():
		faults.Add(field, "is for counts of a flow, but %s is a value at one time", s.Output)
	case s.Interval != nil && len(s.Intervals) > 0:
		faults.Add(field, "cannot be given with intervals")
	case s.Interval != nil:
		faults.Positive(field, *s.Interval)
	case len(s.Intervals) != len(s.Times):
		faults.Add(field, "has %d lengths for %d times", len(s.Intervals), len(s.Times))
	default:
		for i, length := range s.Intervals {
			if !(length > 0 && length <= math.MaxFloat64) {
				return faults.Positive(fault.At(field, i), length)
			}
		}
	}
	return faults.Len() == before
}

// checkValues names the first few values that the noise rules out.
func (s *series) checkValues(faults *fault.List) bool {
	const mostNamed, largest = 5, 1e100 // squares must not overflow
	before := faults.Len()
	for i, y := range s.Values {
		var problem string
		switch {
		case math.IsNaN(y):
			continue
		case math.Abs(y) > largest:
			problem = "is too large; write NaN for a missing value"
		case s.Noise == LogNormal && y <= 0:
			problem = "must be above 0 under log-normal noise; for counts with zeros use Poisson or negative binomial noise"
		case s.counts() && y < 0:
			problem = "is negative, so it is no count; write NaN for a missing value"
		case s.counts() && y != math.Floor(y):
			problem = "is not a whole number, so it is no count; use normal or log-normal noise"
		default:
			continue
		}
		if faults.Add(fault.At(s.field+".values", i), "%g at t = %g %s", y, s.Times[i], problem); faults.Len()-before == mostNamed {
			break
		}
	}
	return faults.Len() == before
}

// usualSpacing is the commonest gap between the times, and the smaller of two that are equally common. Where
// no gap repeats it is their median, and for one time it is 0.
func usualSpacing(times []float64) float64 {
	gaps := make([]float64, len(times)-1)
	for i := range gaps {
		gaps[i] = times[i+1] - times[i]
	}
	if slices.Sort(gaps); len(gaps) == 0 {
		return 0
	}
	usual, most := gaps[(len(gaps)-1)/2], 1
	for len(gaps) > 0 {
		n := max(sort.SearchFloat64s(gaps, gaps[0]*(1+1e-6)), 1)
		if n > most {
			usual, most = gaps[n/2], n
		}
		gaps = gaps[n:]
	}
	return usual
}

// addPoints appends a series' observations and the times of its forecast.
func (d *data) addPoints(s *series, r Request, mostPoints int, faults *fault.List) {
	spacing, last := usualSpacing(s.Times), s.Times[len(s.Times)-1]
	length := 0.0
	switch {
	case s.Interval != nil:
		length = *s.Interval
	case s.isFlow() && spacing == 0:
		length = s.Intervals[0]
	case s.isFlow():
		length = spacing
	}
	spacing = cmp.Or(spacing, length, r.Forecast, 1)
	ahead := 0.0
	if r.Forecast > 0 && r.Forecast <= math.MaxFloat64 {
		ahead = max(math.Floor(r.Forecast/spacing+1e-6), 1)
	}
	switch room := mostPoints - len(d.points) - len(s.Times); {
	case room < 0:
		faults.Add(s.field+".times", "are past the limit of %d in all series", mostPoints)
		return
	case ahead > float64(room):
		faults.Add("forecast", "gives %s %.3g more times, past the limit of %d in all series", s.field, ahead, mostPoints)
		return
	case math.IsInf(last+ahead*spacing-r.StartTime, 0) && !math.IsInf(r.StartTime, 0):
		faults.Add(s.field+".times", "span too long a time")
		return
	}

	s.first = len(d.points)
	for i, t := range s.Times {
		p := point{opens: t - length, time: t, value: s.Values[i]}
		if len(s.Intervals) > 0 {
			p.opens = t - s.Intervals[i]
		}
		if !d.checkPoint(s, i, &p, faults) {
			return
		}
		d.points = append(d.points, p)
	}
	d.holdOut(s, r.HoldOut, faults)
	for k := 1.0; k <= ahead; k++ {
		t := last + k*spacing
		d.points = append(d.points, point{opens: t - length, time: t, value: math.NaN()})
	}
	s.end = len(d.points)
}

// checkPoint makes sure that the model covers an observation.
func (d *data) checkPoint(s *series, i int, p *point, faults *fault.List) bool {
	length := p.time - p.opens
	switch {
	case s.isFlow() && length <= 100*slack(p.time, 0):
		faults.Add(fault.At(s.field+".times", i), "the count at t = %g covers too short a time to tell its ends apart", p.time)
	case !(p.opens < d.start-slack(d.start, 1e3*length)):
		p.opens = max(p.opens, d.start)
		return true
	case math.IsNaN(p.value):
		return true
	case s.isFlow():
		faults.Add(fault.At(s.field+".times", i), "the count at t = %g covers the time since %g, but the model starts at %g; "+
			"set start_time to %[2]g or earlier, or give each count the time at which its interval ends", p.time, p.opens, d.start)
	default:
		faults.Add(fault.At(s.field+".times", i), "%g is before the model starts, at %g; set start_time to %[1]g or earlier", p.time, d.start)
	}
	return false
}

// holdOut chooses the points of the latest series that are fitted.
func (d *data) holdOut(s *series, count int, faults *fault.List) {
	s.held = len(d.points) - min(max(count, 0), len(s.Times))
	var sizes []float64
	for i := s.first; i < s.held; i++ {
		if y := d.points[i].value; !math.IsNaN(y) {
			if s.used = append(s.used, i); y != 0 {
				sizes, s.size = append(sizes, math.Abs(y)), s.size+y*y
			}
		}
	}
	switch {
	case len(s.used) > 0:
	case slices.ContainsFunc(s.Values, func(y float64) bool { return !math.IsNaN(y) }):
		faults.Add("hold_out", "%d leaves none of the %d observations of %s to fit", count, len(s.Times), s.field)
	default:
		faults.Add(s.field+".values", "are all missing")
	}
	d.observed += len(s.used)
	s.small, s.size = 1, cmp.Or(math.Sqrt(s.size/float64(len(s.used))), 1)
	if slices.Sort(sizes); len(sizes) > 0 && !s.counts() {
		s.small = max(sizes[len(sizes)/10], 1e-100)
	}
}

// layOut finds the outputs and the marks of data without faults.
func (d *data) layOut() {
	columns := map[string]int{}
	for _, flows := range []bool{true, false} {
		for i := range d.series {
			if s := &d.series[i]; s.isFlow() == flows {
				if _, seen := columns[s.Output]; !seen {
					columns[s.Output], d.outputs = len(d.outputs), append(d.outputs, s.output)
				}
				s.column = columns[s.Output]
			}
		}
		if flows {
			d.flows = len(d.outputs)
		}
	}

	times := []float64{d.start}
	for _, p := range d.points {
		times = append(times, max(p.opens, d.start), max(p.time, d.start))
	}
	slices.Sort(times)
	for i, t := range times { // of times that only rounding parts, the last stands for all
		if i == len(times)-1 || times[i+1]-t > slack(t, 0) {
			d.marks = append(d.marks, t)
		}
	}
	for _, s := range d.series {
		for i := s.first; i < s.end; i++ {
			p := &d.points[i]
			if p.from, p.to = sort.SearchFloat64s(d.marks, p.opens), sort.SearchFloat64s(d.marks, p.time); p.opens < d.start {
				p.from = -1
			}
			d.summands += p.to - p.from
			if p.compressed, p.logarithm = math.Asinh(p.value/s.small), math.Log(p.value); s.counts() {
				p.logarithm, _ = math.Lgamma(p.value + 1)
			}
		}
	}
}

// lastMark is the mark by which the given share of every series' fitted values has been seen.
func (d *data) lastMark(share float64) int {
	last := 0
	for _, s := range d.series {
		last = max(last, d.points[s.used[int(math.Ceil(share*float64(len(s.used))))-1]].to)
	}
	return last
}

// usedBy are a series' fitted points that have a value and end by a mark.
func (d *data) usedBy(s *series, mark int) []int {
	return s.used[:sort.Search(len(s.used), func(k int) bool { return d.points[s.used[k]].to > mark })]
}
