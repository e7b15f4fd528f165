package simulate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/batch"
	"github.com/rubeola-project/rubeola/engine/internal/order"
	"github.com/rubeola-project/rubeola/engine/internal/parallel"
	"github.com/rubeola-project/rubeola/engine/internal/report"
)

// EnsembleSummary is the statistics of an ensemble.
type EnsembleSummary struct {
	// Rows counts those handed on, and Steps the events and leaps of all the replicates.
	Replicates, Rows, Steps int
	// FadeOut is the share of replicates with nobody infected at the end, and FadeOutInterval its 95% Wilson interval.
	// OutbreakSize counts all the infections in a run. All three are nil when the model has no infection flow.
	FadeOut         *float64
	FadeOutInterval *engine.Interval
	OutbreakSize    []engine.Quantile
	// The statistics of each output at each time. The standard deviation of one replicate is 0.
	Mean, StandardDeviation Chunk
	// Bands is empty, with a warning, when all the rows together are past the limit on values.
	Bands    []engine.Band
	Warnings []string
}

// tally gathers the replicates in order, and passes their rows on. A cell is one output at one time.
type tally struct {
	*Ensemble
	emit    func(EnsembleChunk) error
	pending EnsembleChunk
	times   []float64
	notes   batch.Notes

	done, rows      int
	steps, fadeOuts float64
	infections      []float64
	// Each cell's sum, and its running mean and sum of squared deviations by Welford's method.
	sums, means, squares []float64
	kept                 []float64 // every replicate's cells, if they fit
}

func (e *Ensemble) newTally(emit func(EnsembleChunk) error) *tally {
	cells := e.work.Width - firstRowPlace
	t := &tally{
		Ensemble: e, times: e.grid.All(), infections: make([]float64, 0, e.Replicates()),
		sums: make([]float64, cells), means: make([]float64, cells), squares: make([]float64, cells),
	}
	if !e.settings.SummaryOnly {
		t.emit = emit
	}
	if e.Replicates() <= e.model.Env.Limits.Values/cells {
		t.kept = make([]float64, 0, e.Replicates()*cells)
	}
	return t
}

func (t *tally) take(b *batch.Block) error {
	t.notes.Add(b.Notes)
	for i := range b.Count {
		numbers := b.Row(i)
		cells := numbers[firstRowPlace:]
		if t.emit != nil {
			if err := t.send(cells); err != nil {
				return err
			}
		}
		t.done, t.steps, t.fadeOuts = t.done+1, t.steps+numbers[stepsPlace], t.fadeOuts+numbers[fadeOutPlace]
		if t.infections = append(t.infections, numbers[infectionsPlace]); t.kept != nil {
			t.kept = append(t.kept, cells...)
		}
		share := 1 / float64(t.done)
		for cell, x := range cells {
			deviation := x - t.means[cell]
			t.sums[cell] += x
			t.means[cell] += deviation * share
			t.squares[cell] += deviation * (x - t.means[cell])
		}
	}
	return nil
}

// send adds the next replicate's rows to the pending chunk, and emits that whenever it is full.
func (t *tally) send(cells []float64) error {
	columns, c := len(t.outputs), &t.pending
	for row, time := range t.times {
		if c.Times == nil {
			size := min(max(chunkValues/(columns+2), 1), t.Replicates()*len(t.times)-t.rows)
			c.Times, c.Replicates = make([]float64, 0, size), make([]int, 0, size)
			for _, output := range t.outputs {
				c.Series = append(c.Series, engine.Series{Name: output.Name, Values: make([]float64, 0, size)})
			}
		}
		c.Times, c.Replicates = append(c.Times, time), append(c.Replicates, t.settings.FirstReplicate+t.done)
		for column, x := range cells[row*columns:][:columns] {
			c.Series[column].Values = append(c.Series[column].Values, x)
		}
		if t.rows++; len(c.Times) == cap(c.Times) {
			if err := t.emit(*c); err != nil {
				return err
			}
			*c = EnsembleChunk{}
		}
	}
	return nil
}

func (t *tally) summarise(ctx context.Context) (s *EnsembleSummary, err error) {
	n := float64(t.done)
	s = &EnsembleSummary{
		Replicates: t.done, Rows: t.rows, Steps: int(min(t.steps, math.MaxInt/2)),
		Mean:              t.table(func(cell int) float64 { return t.sums[cell] / n }),
		StandardDeviation: t.table(func(cell int) float64 { return math.Sqrt(t.squares[cell] / max(n-1, 1)) }),
		Warnings:          slices.Concat(t.model.Spec.Warnings, report.OutsideRun(t.model, t.grid), t.notes.Texts()),
	}
	if t.model.HasInfection() {
		s.FadeOut, s.FadeOutInterval = new(t.fadeOuts/n), wilson(t.fadeOuts/n, n)
		if s.OutbreakSize, err = order.Quantiles(ctx, t.infections, t.settings.Quantiles); err != nil {
			return nil, err
		}
	}
	if t.kept == nil {
		s.Warnings = append(s.Warnings, fmt.Sprintf("no bands are given, since %d replicates of %d values are past the limit of %d; "+
			"use fewer outputs, times or replicates", t.done, len(t.sums), t.model.Env.Limits.Values))
	} else if s.Bands, err = t.bands(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (t *tally) table(value func(cell int) float64) Chunk {
	table := Chunk{Times: t.times}
	for column, output := range t.outputs {
		values := make([]float64, len(t.times))
		for row := range values {
			values[row] = value(row*len(t.outputs) + column)
		}
		table.Series = append(table.Series, engine.Series{Name: output.Name, Values: values})
	}
	return table
}

func (t *tally) bands(ctx context.Context) ([]engine.Band, error) {
	var bands []engine.Band
	levels, cells, env := t.settings.Quantiles, len(t.sums), t.model.Env
	for _, output := range t.outputs {
		for _, level := range levels {
			bands = append(bands, engine.Band{Output: output.Name, Probability: level, Times: t.times, Values: make([]float64, len(t.times))})
		}
	}
	return bands, parallel.Each(ctx, min(env.Workers, 1+env.Limits.Values/8/t.done), cells, func(ctx context.Context) func(int) error {
		values := make([]float64, t.done)
		return func(cell int) error {
			for i := range values {
				values[i] = t.kept[i*cells+cell]
			}
			quantiles, err := order.Quantiles(ctx, values, levels)
			for i, q := range quantiles {
				bands[cell%len(t.outputs)*len(levels)+i].Values[cell/len(t.outputs)] = q.Value
			}
			return err
		}
	})
}

// wilson is the 95% score interval of a share of n trials.
func wilson(share, n float64) *engine.Interval {
	z := distuv.UnitNormal.Quantile(0.975)
	pull := z * z / n
	// This form of the lower end is exactly 0 for a share of 0.
	lower := func(p float64) float64 { return p * p / (p + pull/2 + math.Sqrt(pull*(p*(1-p)+pull/4))) }
	return &engine.Interval{Lower: lower(share), Upper: 1 - lower(1-share)}
}
