package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/rubeola-project/rubeola/internal/harness"
)

// ghzReport is part of ghz's JSON output.
type ghzReport struct {
	Count               int
	Rps                 float64
	ErrorDistribution   map[string]int
	LatencyDistribution []struct {
		Percentage int
		Latency    time.Duration
	}
	serverSeconds float64 // of processor time, for each call
}

func (r ghzReport) milliseconds(percentile int) float64 {
	for _, point := range r.LatencyDistribution {
		if point.Percentage == percentile {
			return point.Latency.Seconds() * 1e3
		}
	}
	return 0
}

// runGHZ runs a configuration in ghz/, for the given time if that is not zero. Any failed call is an error.
func runGHZ(s *harness.Server, name string, length time.Duration) (report ghzReport, err error) {
	command := harness.Command(*ghzBinary, "--config", "test/load/ghz/"+name+".json", "--format", "json")
	if length > 0 {
		command.Args = append(command.Args, "--duration", length.String())
	}
	command.Args, command.Stderr = append(command.Args, s.GRPC), os.Stderr
	before, err := s.Metrics()
	if err != nil {
		return report, err
	}
	output, err := command.Output()
	if err == nil {
		err = json.Unmarshal(output, &report)
	}
	if err != nil {
		return report, fmt.Errorf("ghz on %s: %w", name, err)
	}
	if report.Count == 0 || len(report.ErrorDistribution) > 0 {
		return report, fmt.Errorf("%s: %d calls, with errors %v", name, report.Count, report.ErrorDistribution)
	}
	after, err := s.Metrics()
	report.serverSeconds = (after[processorSeconds] - before[processorSeconds]) / float64(report.Count)
	return report, err
}

func loadMainRPCs() error {
	s, err := serve()
	if err != nil {
		return err
	}
	defer s.Kill()
	heading("Configuration", "Calls", "Calls a second", "Median ms", "99th percentile ms", "Server CPU ms a call")
	for _, name := range []string{"simulate", "r0", "fit", "control"} {
		r, err := runGHZ(s, name, *duration)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %d | %.1f | %.1f | %.1f | %.2f |\n", name, r.Count, r.Rps, r.milliseconds(50), r.milliseconds(99), r.serverSeconds*1e3)
	}
	return nil
}

// compareWithEmptyHandler takes the health check as its empty handler: on the same port, but without
// the guard, the metrics or a message to speak of. Rounds alternate, so that drift falls on all alike.
func compareWithEmptyHandler() error {
	s, err := serve()
	if err != nil {
		return err
	}
	defer s.Kill()
	const rounds = 5
	names := []string{"empty", "r0-small", "simulate-small"}
	rates, shares, costs := map[string][]float64{}, map[string][]float64{}, map[string][]float64{}
	for round := range rounds {
		for _, name := range names {
			r, err := runGHZ(s, name, cmp.Or(*duration, 4*time.Second))
			if err != nil {
				return err
			}
			rates[name], costs[name] = append(rates[name], r.Rps), append(costs[name], r.serverSeconds*1e6)
			shares[name] = append(shares[name], 100*r.Rps/rates["empty"][round])
		}
	}
	spread := func(values []float64) string {
		return fmt.Sprintf("%.0f (%.0f to %.0f)", quantile(values, 0.5), quantile(values, 0), quantile(values, 1))
	}
	heading("Configuration", "Calls a second", "% of the empty handler's rate", "Server CPU µs a call")
	for _, name := range names {
		fmt.Printf("| %s | %s | %s | %s |\n", name, spread(rates[name]), spread(shares[name]), spread(costs[name]))
	}
	fmt.Printf("\nMedians of %d rounds, with their range. The target is 60%%.\n", rounds)
	return nil
}
