package sweep

import (
	"context"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/batch"
	"github.com/rubeola-project/rubeola/engine/internal/parallel"
)

// Chunks double in size from the first, to about half a megabyte. They do not depend on how the work was cut.
const (
	firstChunk  = 64
	chunkValues = 1 << 16
)

// collector gathers the samples in order, and passes them on.
type collector struct {
	*Study
	emit   func(Chunk) error
	values []float64 // row by row
	notes  batch.Notes
	sent   int
}

func (s *Study) newCollector(emit func(Chunk) error) *collector {
	if s.request.SummaryOnly {
		emit = nil
	}
	return &collector{Study: s, emit: emit, values: make([]float64, 0, s.Samples()*len(s.columns))}
}

func (c *collector) row(i int) []float64 { return c.values[i*len(c.columns):][:len(c.columns)] }

func (c *collector) take(ctx context.Context, b *batch.Block) error {
	c.values = append(c.values, b.Values...)
	c.notes.Add(b.Notes)
	most := max(chunkValues/(len(c.columns)+len(c.request.Factors)), 1)
	for c.emit != nil && c.sent < c.Samples() {
		count := min(max(c.sent, firstChunk), most, c.Samples()-c.sent)
		if c.sent+count > b.First+b.Count {
			break
		}
		chunk, err := c.chunk(ctx, count)
		if err != nil {
			return err
		}
		if err := c.emit(chunk); err != nil {
			return err
		}
		c.sent += count
	}
	return nil
}

func (c *collector) chunk(ctx context.Context, count int) (Chunk, error) {
	factors := len(c.request.Factors)
	series, memory := make([]engine.Series, factors+len(c.columns)), make([]float64, count*(factors+len(c.columns)))
	for i := range series {
		series[i].Values = memory[i*count:][:count:count]
	}
	chunk := Chunk{First: c.first + c.sent, Count: count, Factors: series[:factors:factors], Measures: series[factors:]}
	for column, name := range c.columns {
		chunk.Measures[column].Name = name
		for i := range count {
			chunk.Measures[column].Values[i] = c.row(c.sent + i)[column]
		}
	}
	return chunk, parallel.Each(ctx, min(c.model.Env.Workers, 1+count/1024), factors, func(context.Context) func(int) error {
		return func(factor int) error {
			chunk.Factors[factor].Name = c.request.Factors[factor].Name
			for i := range count {
				chunk.Factors[factor].Values[i] = c.design.columns[factor](chunk.First + i)
			}
			return nil
		}
	})
}
