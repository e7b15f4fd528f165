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
	serverSeconds, clientSeconds float64 // of processor time, for each call
}

func (r ghzReport) milliseconds(percentile int) float64 {
	for _, point := range r.LatencyDistribution {
		if point.Percentage == percentile {
			return point.Latency.Seconds() * 1e3
		}
	}
	return 0
}

func ghzConfig(name string) string { return "test/load/ghz/" + name + ".json" }

// runGHZ runs a configuration, for the given time if that is not zero. Any failed call is an error.
func runGHZ(address, name string, length time.Duration) (report ghzReport, err error) {
	command := harness.Command(*ghzBinary, "--config", ghzConfig(name), "--format", "json")
	if length > 0 {
		command.Args = append(command.Args, "--duration", length.String())
	}
	command.Args, command.Stderr = append(command.Args, address), os.Stderr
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
	report.clientSeconds = (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds() / float64(report.Count)
	return report, nil
}

// loadServer is runGHZ with the server's processor time.
func loadServer(s *harness.Server, name string, length time.Duration) (report ghzReport, err error) {
	before, err := s.Metrics()
	if err != nil {
		return report, err
	}
	if report, err = runGHZ(s.GRPC, name, length); err != nil {
		return report, err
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
		r, err := loadServer(s, name, *duration)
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
	length := cmp.Or(*duration, 3*time.Second)
	rows := []*rateRow{{name: "empty"}, {name: "r0-bare"}, {name: "r0-small"}, {name: "simulate-small"}}
	for range rounds {
		for _, row := range rows {
			if err := row.measure(s, rows[0], length); err != nil {
				return err
			}
		}
	}
	heading("Configuration", "Calls a second", "% of the empty handler's rate", "% of a replayed answer's rate", "Server CPU µs a call", "ghz CPU µs a call")
	for _, row := range rows {
		fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", row.name,
			spread(row.rates), spread(row.ofEmpty), spread(row.ofReplay), spread(row.server), spread(row.client))
	}
	fmt.Printf("\nMedians of %d rounds, with their range. The target is 60%% of the empty handler's rate.\n", rounds)
	return nil
}

// rateRow has a value for each round.
type rateRow struct {
	name                                     string
	rates, ofEmpty, ofReplay, server, client []float64
}

func (row *rateRow) measure(s *harness.Server, empty *rateRow, length time.Duration) error {
	r, err := loadServer(s, row.name, length)
	if err != nil {
		return err
	}
	row.rates, row.server, row.client = append(row.rates, r.Rps), append(row.server, r.serverSeconds*1e6), append(row.client, r.clientSeconds*1e6)
	if row == empty {
		return nil
	}
	address, stop, err := startReplay(s, row.name)
	if err != nil {
		return err
	}
	defer stop()
	ceiling, err := runGHZ(address, row.name, length)
	row.ofEmpty, row.ofReplay = append(row.ofEmpty, 100*r.Rps/empty.rates[len(empty.rates)-1]), append(row.ofReplay, 100*r.Rps/ceiling.Rps)
	return err
}

func spread(values []float64) string {
	if len(values) == 0 {
		return ""
	}
	return fmt.Sprintf("%.0f (%.0f to %.0f)", quantile(values, 0.5), quantile(values, 0), quantile(values, 1))
}
