// Package chunks checks and joins the column chunks that Simulate and Sweep stream.
package chunks

import (
	"errors"
	"fmt"
	"slices"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// CheckSimulation reports a chunk whose columns differ in length.
func CheckSimulation(chunk *pb.SimulateResponse) error {
	rows := len(chunk.GetTimes())
	if n := len(chunk.GetReplicates()); n != 0 && n != rows {
		return fmt.Errorf("a chunk of %d rows has %d replicate numbers", rows, n)
	}
	return checkLengths(chunk.GetSeries(), rows)
}

// CheckSweep reports a chunk whose columns differ in length.
func CheckSweep(chunk *pb.SweepResponse) error {
	return checkLengths(slices.Concat(chunk.GetFactors(), chunk.GetMeasures()), len(chunk.GetSamples()))
}

func checkLengths(columns []*pb.Series, rows int) error {
	for _, column := range columns {
		if len(column.GetValues()) != rows {
			return fmt.Errorf("a chunk of %d rows has %d values of %q", rows, len(column.GetValues()), column.GetName())
		}
	}
	return nil
}

// JoinSimulation appends the chunk to whole.
func JoinSimulation(whole, chunk *pb.SimulateResponse) error {
	whole.Summary = chunk.GetSummary()
	if len(chunk.GetTimes()) == 0 {
		return nil
	}
	err := join(&whole.Series, chunk.GetSeries(), len(whole.Times) == 0)
	whole.Times = append(whole.Times, chunk.GetTimes()...)
	whole.Replicates = append(whole.Replicates, chunk.GetReplicates()...)
	return err
}

// JoinSweep appends the chunk to whole, leaving out its progress.
func JoinSweep(whole, chunk *pb.SweepResponse) error {
	whole.Summary = chunk.GetSummary()
	if len(chunk.GetSamples()) == 0 {
		return nil
	}
	first := len(whole.Samples) == 0
	whole.Samples = append(whole.Samples, chunk.GetSamples()...)
	if err := join(&whole.Factors, chunk.GetFactors(), first); err != nil {
		return err
	}
	return join(&whole.Measures, chunk.GetMeasures(), first)
}

// ErrColumnsChanged reports a chunk whose columns are not those of the chunks before it.
var ErrColumnsChanged = errors.New("the columns changed in the middle of the stream")

func join(whole *[]*pb.Series, chunk []*pb.Series, first bool) error {
	if first {
		for _, column := range chunk {
			*whole = append(*whole, &pb.Series{Name: column.GetName()})
		}
	}
	if !slices.EqualFunc(*whole, chunk, func(a, b *pb.Series) bool { return a.GetName() == b.GetName() }) {
		return ErrColumnsChanged
	}
	for i, column := range *whole {
		column.Values = append(column.Values, chunk[i].GetValues()...)
	}
	return nil
}
