package cli

import (
	"bytes"
	"context"
	"fmt"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/chunks"
	"github.com/rubeola-project/rubeola/internal/plot"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// plotFile is the flag --plot.
type plotFile struct {
	path   string
	format plot.Format
}

func (p *plotFile) declare(flags *pflag.FlagSet) {
	flags.Func("plot", "also draw the answer in `FILE`, which ends in .png or .svg", func(path string) (err error) {
		p.path = path
		p.format, err = plot.FormatOf(path)
		return err
	})
}

func (p *plotFile) check(in *input) error {
	if p.path == "" {
		return nil
	}
	return in.checkOutputFile("--plot", p.path)
}

func (p *plotFile) write(figure *plot.Figure) error {
	var image bytes.Buffer
	err := figure.Write(&image, p.format)
	if err == nil {
		err = replaceFile(p.path, image.Bytes())
	}
	if err != nil {
		return fmt.Errorf("--plot: %w", err)
	}
	return nil
}

// questionPlot gathers an answer and draws it.
type questionPlot struct {
	plotFile
	axes       plot.Axes
	result     proto.Message
	simulation pb.SimulateResponse
	sweep      pb.SweepResponse
}

func addPlot(flags *pflag.FlagSet) addition {
	var q questionPlot
	q.declare(flags)
	return addition{q.prepare, q.receive, q.finish}
}

func (q *questionPlot) prepare(ctx context.Context, c *call) (err error) {
	if err := q.check(c.input); err != nil || q.path == "" {
		return err
	}
	if q.axes.Model, err = c.describeModel(ctx); err != nil {
		return err
	}
	if line := c.timeline; line != nil {
		q.axes.Origin, q.axes.Model.TimeUnit = line.Origin, timeUnits[line.Unit]
	}
	return nil
}

func (q *questionPlot) receive(part proto.Message) error {
	if q.path == "" {
		return nil
	}
	q.result = part
	switch chunk := part.(type) {
	case *pb.SimulateResponse:
		// A figure shows the first runs of an ensemble, so the rest need not be kept.
		if kept, next := q.simulation.GetReplicates(), chunk.GetReplicates(); len(kept) > 0 && len(next) > 0 && next[0]-kept[0] >= plot.ShownReplicates {
			chunk = &pb.SimulateResponse{Summary: chunk.GetSummary()}
		}
		return chunks.JoinSimulation(&q.simulation, chunk)
	case *pb.SweepResponse:
		return chunks.JoinSweep(&q.sweep, chunk)
	}
	return nil
}

func (q *questionPlot) finish(_ context.Context, c *call) error {
	if q.path == "" {
		return nil
	}
	figure := &plot.Figure{}
	switch result := q.result.(type) {
	case *pb.SimulateResponse:
		figure = q.axes.Simulation(&q.simulation)
	case *pb.SweepResponse:
		figure = q.axes.Sweep(c.request.(*pb.SweepRequest), &q.sweep)
	case *pb.ComputeR0Response:
		figure = q.axes.R0(result)
	case *pb.FitResult:
		figure = q.axes.Fit(c.request.(*pb.FitRequest), result)
	case *pb.ControlResult:
		figure = q.axes.Control(c.request.(*pb.OptimizeControlRequest), result)
	case *pb.FindEquilibriaResponse:
		figure = q.axes.Equilibria(result)
	case *pb.FindThresholdsResponse:
		figure = q.axes.Thresholds(c.request.(*pb.FindThresholdsRequest), result)
	}
	return q.write(figure)
}
