package cli

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/rubeola-project/rubeola/internal/request"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// addData declares --data, which fills a fit's observations from a file, and the flags that go with it.
func addData(flags *pflag.FlagSet) addition {
	path := flags.String("data", "", "take the observations from a CSV, TSV or xlsx `FILE`; see rubeola data")
	var d dataFlags
	d.declare(flags)
	return addition{prepare: func(ctx context.Context, c *call) error {
		if !flags.Changed("data") {
			if flag := d.given(); flag != "" {
				return usagef("%s needs --data FILE", flag)
			}
			return nil
		}
		all, err := readTable(*path, d.read)
		if err != nil {
			return err
		}
		model, err := c.describeModel(ctx)
		if err != nil {
			return err
		}
		timed, err := d.place(all, model)
		if err != nil {
			return err
		}
		return c.observe(*path, timed, model)
	}}
}

func (c *call) describeModel(ctx context.Context) (*pb.ModelDescription, error) {
	if c.model() == nil {
		return nil, usagef("the request has no model; write one in it, or give --model")
	}
	return c.client.DescribeModel(ctx, &pb.DescribeModelRequest{Model: c.model()})
}

// observe puts the series into the request, and says what it did.
func (c *call) observe(path string, all []timedSeries, model *pb.ModelDescription) error {
	fit := c.request.(*pb.FitRequest)
	targets, err := openObservations(fit, len(all))
	if err != nil {
		return err
	}
	warnings := dataWarnings(all)
	filled := map[string]timedSeries{}
	earliest := 0.0
	for i, s := range all {
		o := targets[i]
		if len(o.GetValues()) > 0 {
			warnings = appendNew(warnings, "--data replaces the values in the request")
		}
		if o.Output == "" {
			if o.Output = "cases"; outputKind(model, s.ValueColumn) != pb.OutputKind_OUTPUT_KIND_UNSPECIFIED {
				o.Output = s.ValueColumn
			} else if len(all) > 1 {
				return usagef("say which output column %q observes, in observations[%d].output", s.ValueColumn, slices.Index(fit.Observations, o))
			}
		}
		o.Times, o.Values, o.Intervals = s.Times, s.Values, nil
		earliest = min(earliest, s.Times[0])
		if outputKind(model, o.Output) == pb.OutputKind_OUTPUT_KIND_FLOW && o.Interval == nil {
			if o.Intervals = s.Intervals; s.Intervals == nil && s.Interval > 0 {
				o.Interval = &s.Interval
			}
			earliest = min(earliest, s.Start)
		}
		filled[strconv.Itoa(slices.Index(fit.Observations, o))] = s
		c.note("fitting %s to %q in %s: %s from %s to %s", o.Output, s.ValueColumn, path,
			counted(uint32(len(s.Values)-s.missing()), "value"), s.Dates[0], s.Dates[len(s.Dates)-1])
	}
	first := all[0]
	if !c.input.document.Has("start_time") {
		// A seasonal model starts with its year. Any other has no reason to start before the data.
		if fit.StartTime = earliest; model.GetPeriod() == 0 && !first.Origin.IsZero() && len(all) == len(fit.Observations) {
			fit.StartTime = first.Start
		}
	}
	c.note("time is in %s, and the initial state holds at time %s", first.clock(), readableNumber(fit.StartTime))
	writeWarnings(c.notes, warnings)
	c.timeline = &first.Timeline
	c.input.imports = append(c.input.imports, importedFile{path, func(fault *request.Fault) { claimObservation(fault, path, filled) }})
	return nil
}

func (c *call) note(format string, args ...any) {
	fmt.Fprintln(c.notes, "note:", printable(fmt.Sprintf(format, args...)))
}

// openObservations returns the request's series that have no values, or all of them if each has.
// A request with no series gets new ones.
func openObservations(fit *pb.FitRequest, columns int) ([]*pb.Observations, error) {
	if len(fit.Observations) == 0 {
		for range columns {
			fit.Observations = append(fit.Observations, &pb.Observations{})
		}
	}
	open := slices.DeleteFunc(slices.Clone(fit.Observations), func(o *pb.Observations) bool { return len(o.GetValues()) > 0 })
	if len(open) == 0 {
		open = fit.Observations
	}
	if len(open) != columns {
		return nil, usagef("--data gives %s, but the request has %d series to fill; give --value-column once for each, in their order, "+
			"or add columns up with --sum", counted(uint32(columns), "column"), len(open))
	}
	return open, nil
}

func outputKind(model *pb.ModelDescription, name string) pb.OutputKind {
	name, _, _ = strings.Cut(name, "[")
	for _, output := range model.GetOutputs() {
		if output.GetName() == name {
			return output.GetKind()
		}
	}
	return pb.OutputKind_OUTPUT_KIND_UNSPECIFIED
}

var observationField = regexp.MustCompile(`^observations\[(\d+)\]\.(?:times|values|intervals)(?:\[(\d+)\])?$`)

// claimObservation gives a refused observation its line and its date.
func claimObservation(fault *request.Fault, path string, filled map[string]timedSeries) {
	parts := observationField.FindStringSubmatch(fault.Field)
	if parts == nil {
		return
	}
	s, ok := filled[parts[1]]
	if !ok {
		return
	}
	fault.Place, fault.Field = request.Place{Source: path}, s.ValueColumn
	if row, err := strconv.Atoi(parts[2]); err == nil && row < len(s.Lines) {
		fault.Place.Line, fault.Field = s.Lines[row], s.ValueColumn+" for "+s.Dates[row]
	}
}
