package plot

import (
	"cmp"
	"fmt"
	"slices"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Observations draws each series as it was read. Its output is its title, and
// period, such as "a month", is the time that a value covers if that is known.
func (a Axes) Observations(all []*pb.Observations, period string) *Figure {
	f := &Figure{stacked: true}
	unit := "reported value"
	if period != "" {
		unit = "reported in " + period
	}
	for _, series := range all {
		p := a.overTime(f, series.GetOutput(), unit)
		x, y := a.place(series.GetTimes()), series.GetValues()
		step, _ := spacing(x)
		for start, end := 0, 1; end <= min(len(x), len(y)); end++ {
			if end == min(len(x), len(y)) || x[end]-x[end-1] > 1.5*step { // No line crosses a gap.
				p.line("", x[start:end], y[start:end], thin(blue))
				start = end
			}
		}
		p.points("", x, y, dot(blue))
	}
	return f
}

// Fit draws each series with the fitted model, its prediction intervals and its
// forecast, and the residuals below.
func (a Axes) Fit(request *pb.FitRequest, result *pb.FitResult) *Figure {
	f := &Figure{stacked: true}
	interval := short(100*cmp.Or(request.GetConfidence(), 0.95)) + "% prediction interval"
	for i, series := range result.GetSeries() {
		var asked *pb.Observations
		if i < len(request.GetObservations()) {
			asked = request.GetObservations()[i]
		}
		name, unit := series.GetOutput(), a.outputUnit(series.GetOutput(), series.GetTimes())
		if a.isFlow(name) && asked.GetInterval() > 0 {
			unit = "people per " + a.duration(asked.GetInterval())
		}
		title := "Fit to " + name
		if result.R0 != nil {
			title += fmt.Sprintf(", R0 = %s", short(result.GetR0()))
		}
		p := a.overTime(f, title, unit)
		x, forecast := a.place(series.GetTimes()), series.GetForecast()
		ahead := a.place(forecast.GetTimes())
		p.band(interval, x, series.GetLower(), series.GetUpper(), translucent(blue, 0.18))
		p.band("", joined(x, ahead), joined(series.GetLower(), forecast.GetLower()), joined(series.GetUpper(), forecast.GetUpper()),
			translucent(vermilion, 0.18))
		p.line("fitted", x, series.GetFitted(), solid(blue))
		p.line("forecast", joined(x, ahead), joined(series.GetFitted(), forecast.GetValues()), solid(vermilion))
		p.points("observed", x, series.GetObserved(), dot(ink))
		p.points("held out", ahead, forecast.GetObserved(), ring(ink))

		if asked.GetNoise() == pb.Noise_NOISE_LOG_NORMAL {
			unit = "ln(observed / fitted)"
		}
		residuals := a.overTime(f, "Residuals", unit)
		residuals.level("", 0, thin(grey))
		residuals.points("", x, series.GetResiduals(), dot(ink))
		include(&residuals.X, p.X.Min, p.X.Max)
	}
	return f
}

// joined starts a forecast at the last fitted value, so that the curves meet.
func joined(past, future []float64) []float64 {
	if len(future) == 0 {
		return nil
	}
	return slices.Concat(past[max(0, len(past)-1):], future)
}
