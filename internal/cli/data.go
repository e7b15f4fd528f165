package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/internal/plot"
	sheet "github.com/rubeola-project/rubeola/internal/table"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// dataCommand shows how a file is read.
type dataCommand struct {
	flags   dataFlags
	in      input
	out     output
	picture plotFile
	conn    connection
}

func newDataCommand() *cobra.Command {
	var d dataCommand
	command := &cobra.Command{
		Use:   "data FILE",
		Short: "Show how a file of case counts is read",
		Long: `Show how a file of case counts is read, as fit --data would read it.

FILE is CSV, TSV or xlsx, or - for standard input. Times are in months unless --model or --time-unit
says otherwise. docs/data-files.md explains the formats.`,
		Example: `  rubeola data examples/data/monthly-cases.csv --from 2020
  rubeola data examples/data/weekly-by-region.csv --where region=North --format json`,
		Args: atMostOneArgument,
		RunE: d.run,
	}
	flags := command.Flags()
	flags.SortFlags = false
	d.flags.declare(flags)
	flags.StringVarP(&d.in.model, "model", "m", "", "use the unit of time of the model in `FILE`, or of a built-in one")
	d.out.declare(flags, nil)
	d.picture.declare(flags)
	d.conn.declare(flags)
	return command
}

func (d *dataCommand) run(command *cobra.Command, arguments []string) error {
	if len(arguments) == 0 {
		return usagef("give a CSV, TSV or xlsx file, or - for standard input")
	}
	if err := d.out.check(); err != nil {
		return err
	}
	model, err := d.describeModel(command)
	if err != nil {
		return err
	}
	d.in.file = arguments[0]
	if err := d.picture.check(&d.in); err != nil {
		return err
	}
	all, err := d.read(arguments[0], command.InOrStdin())
	if err != nil {
		return err
	}
	timed, err := d.flags.place(all, model)
	if err != nil {
		return err
	}
	r := dataReport(timed)
	if d.out.format == "json" {
		writeWarnings(command.ErrOrStderr(), r.warnings)
		err = writeDataJSON(command.OutOrStdout(), timed)
	} else {
		err = d.out.newPrinter(command.OutOrStdout(), command.ErrOrStderr()).write(nil, r)
	}
	if err != nil || d.picture.path == "" {
		return err
	}
	var observations []*pb.Observations
	for _, s := range timed {
		observations = append(observations, &pb.Observations{Output: s.ValueColumn, Times: s.Times, Values: s.Values})
	}
	axes := plot.Axes{Model: &pb.ModelDescription{TimeUnit: timeUnits[timed[0].Unit]}, Origin: timed[0].Origin}
	return d.picture.write(axes.Observations(observations, timed[0].Period()))
}

func (d *dataCommand) read(path string, stdin io.Reader) ([]*sheet.Series, error) {
	if path != "-" {
		return readTable(path, d.flags.read)
	}
	all, err := d.flags.read(stdin)
	if err != nil {
		return nil, usagef("standard input: %w", err)
	}
	return all, nil
}

// describeModel returns nil without --model.
func (d *dataCommand) describeModel(command *cobra.Command) (model *pb.ModelDescription, err error) {
	if d.in.model == "" {
		return nil, nil
	}
	asked := &pb.DescribeModelRequest{}
	if err := d.in.read("", command.InOrStdin(), asked); err != nil {
		return nil, err
	}
	err = d.conn.use(command, func(ctx context.Context, client *rubeola.Client) error {
		model, err = client.DescribeModel(ctx, asked)
		return d.in.locate(err)
	})
	return model, err
}

func dataReport(all []timedSeries) report {
	first := all[0]
	r := report{main: "data", warnings: dataWarnings(all)}
	r.say("format", "Read as", first.Format)
	r.say("time_column", "Time column", first.TimeColumn)
	r.say("span", "Periods", fmt.Sprintf("%d, from %s to %s", len(first.Dates), first.Dates[0], first.Dates[len(first.Dates)-1]))
	r.say("period", "Each covers", first.Period())
	r.say("clock", "Model time", first.clock(), "at the end of each period")

	rows := timeTable("data", first.Times)
	rows.title = "Data"
	rows.columns = slices.Insert(rows.columns, 0,
		column{"line", func(row int) any { return first.Lines[row] }}, column{"date", func(row int) any { return first.Dates[row] }})
	var notes []string
	for _, s := range all {
		total := 0.0
		for _, value := range s.Values {
			if !math.IsNaN(value) {
				total += value
			}
		}
		r.say("value_column", "Values", s.ValueColumn, fmt.Sprintf("sum %s, %d missing", readableNumber(total), s.missing()))
		rows.addSeries([]*pb.Series{{Name: s.ValueColumn, Values: s.Values}}, "")
		notes = appendNew(notes, s.Notes...)
	}
	for _, note := range notes {
		r.say("note", "Note", note)
	}
	r.add(rows)
	return r
}

// dataWarnings says which column a warning is about, where there are several.
func dataWarnings(all []timedSeries) (warnings []string) {
	for _, s := range all {
		for _, warning := range s.Warnings {
			if slices.ContainsFunc(all, func(other timedSeries) bool { return !slices.Contains(other.Warnings, warning) }) {
				warning = s.ValueColumn + ": " + warning
			}
			warnings = appendNew(warnings, warning)
		}
	}
	return warnings
}

func appendNew(list []string, items ...string) []string {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// seriesJSON is a series for programs. A missing value is null.
type seriesJSON struct {
	Times       []float64    `json:"times"`
	Values      []*float64   `json:"values"`
	Dates       []string     `json:"dates"`
	TimeUnit    string       `json:"time_unit"`
	Origin      string       `json:"origin"`
	Interval    float64      `json:"interval"`
	Intervals   []float64    `json:"intervals,omitempty"`
	TimeColumn  string       `json:"time_column"`
	ValueColumn string       `json:"value_column"`
	Notes       []string     `json:"notes"`
	Warnings    []string     `json:"warnings"`
	MoreSeries  []seriesJSON `json:"more_series,omitempty"`
}

func writeDataJSON(w io.Writer, all []timedSeries) error {
	encoded := make([]seriesJSON, len(all))
	for i, s := range all {
		e := seriesJSON{
			Times: s.Times, Values: make([]*float64, len(s.Values)), Dates: s.Dates,
			TimeUnit: string(s.Unit), Interval: s.Interval, Intervals: s.Intervals, TimeColumn: s.TimeColumn, ValueColumn: s.ValueColumn,
			Notes: append([]string{}, s.Notes...), Warnings: append([]string{}, s.Warnings...),
		}
		if !s.Origin.IsZero() {
			e.Origin = s.Origin.Format(time.DateOnly)
		}
		for j, value := range s.Values {
			if !math.IsNaN(value) {
				e.Values[j] = &value
			}
		}
		encoded[i] = e
	}
	whole := encoded[0]
	whole.MoreSeries = encoded[1:]
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(whole)
}
