package cli

import (
	"fmt"
	"strings"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func fitReport(result *pb.FitResult) report {
	r := report{main: "estimates"}
	r.sayStatus(result.GetStatus(), result.GetIterations())
	r.warnings = append(r.warnings, result.GetWarnings()...)
	r.say("starts", "Starts", result.GetStarts(),
		fmt.Sprintf("%d reached the best fit, %d failed", result.GetStartsAtBest(), result.GetFailedStarts()))
	r.say("starts_at_best", "", result.GetStartsAtBest())
	r.say("failed_starts", "", result.GetFailedStarts())
	r.say("sum_of_squares", "Sum of squares", result.GetSumOfSquares())
	r.say("r_squared", "R²", result.RSquared)
	r.say("log_likelihood", "Log-likelihood", result.GetLogLikelihood())
	r.say("aic", "AIC", result.GetAic())
	r.sayWithin("r0", "R0", result.R0, result.GetR0Interval())

	r.add(newTable("estimates", "Estimates", "name value standard_error lower upper profile_lower profile_upper note",
		each(result.GetEstimates(), func(e *pb.Estimate) []any {
			lower, upper := ends(e.GetInterval())
			profileLower, profileUpper := ends(e.GetProfileInterval())
			return []any{e.GetName(), e.GetValue(), e.StandardError, lower, upper, profileLower, profileUpper, caveats(e)}
		})))
	r.addSeries(result.GetSeries())

	names := make([]string, len(result.GetEstimates()))
	for i, e := range result.GetEstimates() {
		names[i] = e.GetName()
	}
	rows, optima := result.GetCorrelations().GetRows(), result.GetOtherOptima()
	correlations := table{name: "correlations", length: min(len(rows), len(names))}
	correlations.columns = []column{{"name", func(row int) any { return names[row] }}}
	others := newTable("optima", "", "log_likelihood starts", each(optima, func(o *pb.Optimum) []any {
		return []any{o.GetLogLikelihood(), o.GetStarts()}
	}))
	for i, name := range names {
		correlations.columns = append(correlations.columns, column{name, func(row int) any { return valueAt(rows[row].GetValues(), i) }})
		others.columns = append(others.columns, column{name, func(row int) any { return valueAt(optima[row].GetValues(), i) }})
	}
	r.add(correlations)
	r.add(others)
	return r
}

func caveats(e *pb.Estimate) string {
	var notes []string
	if e.GetAtBound() {
		notes = append(notes, "on a bound")
	}
	if others := e.GetConfoundedWith(); len(others) > 0 {
		notes = append(notes, "confounded with "+strings.Join(others, ", "))
	} else if !e.GetIdentifiable() {
		notes = append(notes, "not identifiable")
	}
	return strings.Join(notes, "; ")
}

func (r *report) addSeries(all []*pb.FittedSeries) {
	var fitted, forecast, scores [][]any
	for _, s := range all {
		output := s.GetOutput()
		r.say("dispersion("+output+")", "Dispersion of "+output, s.Dispersion)
		r.say("standard_deviation("+output+")", "Noise (sd) of "+output, s.StandardDeviation)
		fitted = append(fitted, labelledRows(output, s.GetTimes(), s.GetObserved(), s.GetFitted(), s.GetLower(), s.GetUpper(), s.GetResiduals())...)
		f := s.GetForecast()
		forecast = append(forecast, labelledRows(output, f.GetTimes(), f.GetObserved(), f.GetValues(), f.GetLower(), f.GetUpper())...)
		if h := s.GetHoldOut(); h != nil {
			scores = append(scores, []any{output, h.GetCount(), h.GetRootMeanSquareError(), h.GetMeanAbsoluteError(), h.GetCoverage(), h.GetLogLikelihood()})
		}
	}
	r.add(newTable("fitted", "", "output time observed fitted lower upper residual", fitted).titledIfShort("Fitted values, with prediction intervals"))
	r.add(newTable("forecast", "Forecast, with prediction intervals", "output time observed forecast lower upper", forecast))
	r.add(newTable("hold_out", "Score on the held-out observations", "output count rmse mae coverage log_likelihood", scores))
}

func labelledRows(label string, times []float64, columns ...[]float64) [][]any {
	rows := make([][]any, len(times))
	for i, time := range times {
		rows[i] = []any{label, moment(time)}
		for _, values := range columns {
			rows[i] = append(rows[i], valueAt(values, i))
		}
	}
	return rows
}
