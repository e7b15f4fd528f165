package cli

import (
	"fmt"
	"slices"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func trajectoryRows(chunk *pb.SimulateResponse) table {
	t := timeTable("trajectory", chunk.GetTimes(), chunk.GetSeries()...)
	if replicates := chunk.GetReplicates(); len(replicates) > 0 {
		t.columns = slices.Insert(t.columns, 0, column{"replicate", func(row int) any { return replicates[row] }})
	}
	t.chunked = true
	return t
}

func simulationReport(summary *pb.SimulationSummary) report {
	r := report{main: "summary", warnings: summary.GetWarnings()}
	r.say("rows", "", summary.GetRows())
	r.say("steps", "", summary.GetSteps())
	r.say("rejected_steps", "", summary.GetRejectedSteps())
	r.say("stiff_steps", "", summary.GetStiffSteps())
	r.add(newTable("campaigns", "Campaigns and importations", "name rounds moved unused_doses",
		each(summary.GetCampaigns(), func(c *pb.CampaignReport) []any {
			return []any{c.GetName(), c.GetRounds(), c.GetMoved(), c.GetUnusedDoses()}
		})))
	ensemble := summary.GetEnsemble()
	if ensemble == nil {
		return r
	}
	r.main = "ensemble"
	r.say("replicates", "Replicates", ensemble.GetReplicates())
	r.sayWithin("fade_out_probability", "Chance of fade-out", ensemble.FadeOutProbability, ensemble.GetFadeOutInterval())
	r.add(newTable("outbreak_size", "Outbreak size", "quantile infections",
		each(ensemble.GetOutbreakSize(), func(q *pb.Quantile) []any { return []any{q.GetProbability(), q.GetValue()} })))
	statistics := timeTable("ensemble", ensemble.GetMean().GetTimes())
	statistics.addSeries(ensemble.GetMean().GetSeries(), "_mean")
	statistics.addSeries(ensemble.GetStandardDeviation().GetSeries(), "_sd")
	statistics.addSeries(bandSeries(ensemble.GetBands()), "")
	r.add(statistics)
	return r
}

func quantileName(probability float64) string { return fmt.Sprintf("q%.10g", 100*probability) }

func bandSeries(bands []*pb.Band) []*pb.Series {
	series := make([]*pb.Series, len(bands))
	for i, band := range bands {
		series[i] = &pb.Series{Name: band.GetOutput() + "_" + quantileName(band.GetProbability()), Values: band.GetValues()}
	}
	return series
}

func sampleRows(chunk *pb.SweepResponse) table {
	samples := chunk.GetSamples()
	t := table{name: "samples", length: len(samples), chunked: true}
	t.columns = []column{{"sample", func(row int) any { return samples[row] }}}
	t.addSeries(slices.Concat(chunk.GetFactors(), chunk.GetMeasures()), "")
	return t
}

func sweepReport(summary *pb.SweepSummary) report {
	r := report{main: "measures", warnings: summary.GetWarnings()}
	r.say("samples", "Samples", summary.GetSamples())
	r.say("failed", "Failed", summary.GetFailed())
	if failed := summary.GetFailed(); failed > 0 && len(r.warnings) == 0 {
		r.warnings = []string{counted(failed, "sample") + " failed; --table failures says why"}
	}

	var measures, prcc, sobol [][]any
	headings := "measure mean sd min max"
	for i, m := range summary.GetMeasures() {
		measures = append(measures, []any{m.GetName(), m.GetMean(), m.GetStandardDeviation(), m.GetMinimum(), m.GetMaximum()})
		for j, level := range summary.GetMeasures()[0].GetQuantiles() {
			if i == 0 {
				headings += " " + quantileName(level.GetProbability())
			}
			var value *float64
			if j < len(m.GetQuantiles()) {
				value = &m.Quantiles[j].Value
			}
			measures[i] = append(measures[i], value)
		}
		for _, c := range m.GetPrcc() {
			prcc = append(prcc, []any{m.GetName(), c.GetName(), c.GetValue(), c.GetPValue()})
		}
		for _, s := range m.GetSobolIndices() {
			firstLower, firstUpper := ends(s.GetFirstOrderInterval())
			totalLower, totalUpper := ends(s.GetTotalInterval())
			sobol = append(sobol, []any{m.GetName(), s.GetName(), s.GetFirstOrder(), firstLower, firstUpper, s.GetTotal(), totalLower, totalUpper})
		}
	}
	r.add(newTable("measures", "Measures", headings, measures))
	r.add(newTable("prcc", "Partial rank correlations", "measure factor prcc p_value", prcc))
	r.add(newTable("sobol", "Sobol indices, with 95% intervals",
		"measure factor first_order first_lower first_upper total total_lower total_upper", sobol))
	if bands := summary.GetBands(); len(bands) > 0 {
		r.add(timeTable("bands", bands[0].GetTimes(), bandSeries(bands)...))
	}
	r.add(newTable("failures", "", "sample cause", each(summary.GetFailures(), func(f *pb.SampleFailure) []any {
		return []any{f.GetSample(), f.GetCause()}
	})).titledIfShort("Failures"))
	return r
}
