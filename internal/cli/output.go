package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/chunks"
	"github.com/rubeola-project/rubeola/internal/request"
	sheet "github.com/rubeola-project/rubeola/internal/table"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// output holds the flags that say how an answer is printed.
type output struct {
	format, table string
	tables        []string
}

// declare adds --format, and --table when there are tables to choose from.
func (o *output) declare(flags *pflag.FlagSet, tables []string) {
	o.tables = tables
	flags.StringVarP(&o.format, "format", "f", "table", "print a readable table, csv or json")
	if len(tables) > 0 {
		flags.StringVar(&o.table, "table", "", "print only the table of this `NAME`, in full: "+strings.Join(tables, ", "))
	}
}

func (o *output) check() error {
	switch {
	case o.format != "table" && o.format != "csv" && o.format != "json":
		return usagef("--format must be table, csv or json, not %q", o.format)
	case o.table != "" && o.format == "json":
		return usagef("--table does not go with --format json, which holds the whole answer")
	case o.table != "" && !slices.Contains(o.tables, o.table):
		return usagef("--table must be one of %s, not %q", strings.Join(o.tables, ", "), o.table)
	}
	return nil
}

// printer writes one answer. It keeps the chunks of a stream for JSON only, whose columns must be whole.
type printer struct {
	output
	out    *bufio.Writer
	stderr io.Writer
	// timeline, if there is one, puts a date beside each time.
	timeline *sheet.Timeline

	streamed   *table // the first chunk of the rows written so far
	simulation pb.SimulateResponse
	sweep      pb.SweepResponse
}

func (o *output) newPrinter(stdout, stderr io.Writer) *printer {
	return &printer{output: *o, out: bufio.NewWriterSize(stdout, 64<<10), stderr: stderr}
}

// print takes a result, or the next chunk of a simulation or a sweep.
func (p *printer) print(part proto.Message) error {
	rows, last := rowsOf(part)
	var err error
	if p.format == "json" {
		part, err = p.join(part)
	} else if p.streams(rows) {
		err = p.writeRows(rows)
	}
	if err == nil && last {
		err = p.write(part, reportOf(part).dated(p.timeline))
	}
	return cmp.Or(err, p.out.Flush())
}

// writes reports whether print would write anything for the part.
func (p *printer) writes(part proto.Message) bool {
	rows, last := rowsOf(part)
	return last || p.streams(rows)
}

func (p *printer) streams(rows table) bool {
	return p.format != "json" && rows.length > 0 && (p.table == "" || p.table == rows.name)
}

// rowsOf returns the rows that a part streams, and whether the answer ends with it.
func rowsOf(part proto.Message) (rows table, last bool) {
	switch chunk := part.(type) {
	case *pb.SimulateResponse:
		return trajectoryRows(chunk), chunk.GetSummary() != nil
	case *pb.SweepResponse:
		return sampleRows(chunk), chunk.GetSummary() != nil
	}
	return table{}, true
}

func reportOf(last proto.Message) report {
	switch result := last.(type) {
	case *pb.SimulateResponse:
		return simulationReport(result.GetSummary())
	case *pb.SweepResponse:
		return sweepReport(result.GetSummary())
	case *pb.ComputeR0Response:
		return r0Report(result)
	case *pb.FitResult:
		return fitReport(result)
	case *pb.ControlResult:
		return controlReport(result)
	case *pb.FindEquilibriaResponse:
		return equilibriaReport(result)
	case *pb.FindThresholdsResponse:
		return thresholdsReport(result)
	case *pb.ListModelsResponse:
		return modelsReport(result.GetModels())
	case *pb.ModelDescription:
		return modelReport(result)
	}
	return report{}
}

func (p *printer) join(part proto.Message) (whole proto.Message, err error) {
	switch chunk := part.(type) {
	case *pb.SimulateResponse:
		return &p.simulation, chunks.JoinSimulation(&p.simulation, chunk)
	case *pb.SweepResponse:
		return &p.sweep, chunks.JoinSweep(&p.sweep, chunk)
	}
	return part, nil
}

func (p *printer) writeRows(rows table) error {
	first := p.streamed == nil
	if first {
		p.streamed = &rows
	} else if !slices.EqualFunc(p.streamed.columns, rows.columns, func(a, b column) bool { return a.name == b.name }) {
		return chunks.ErrColumnsChanged
	}
	if p.format == "csv" {
		return rows.writeCSV(p.out, first)
	}
	rows.writeAligned(p.out, first)
	return nil
}

// write prints a result as JSON, or its report in the other formats. Warnings go with a readable report,
// and to standard error when standard output is for a program.
func (p *printer) write(result proto.Message, r report) error {
	if p.format == "table" && p.table == "" {
		r.write(p.out, p.streamed != nil)
		return p.out.Flush()
	}
	err := cmp.Or(p.writeOne(result, r), p.out.Flush())
	writeWarnings(p.stderr, r.warnings)
	return err
}

func (p *printer) writeOne(result proto.Message, r report) error {
	if p.format == "json" {
		encoded, err := request.JSON(result)
		if err == nil {
			_, err = p.out.Write(encoded)
		}
		return err
	}
	if p.streamed != nil {
		return nil
	}
	chosen, err := r.choose(p.table)
	if err != nil {
		return fmt.Errorf("--table: %w", err)
	}
	if p.format == "csv" {
		return chosen.writeCSV(p.out, true)
	}
	chosen.writeAligned(p.out, true)
	return nil
}
