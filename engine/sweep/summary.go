package sweep

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/order"
	"github.com/rubeola-project/rubeola/engine/internal/parallel"
)

func (c *collector) summarise(ctx context.Context) (*Summary, error) {
	s := &Summary{Samples: c.Samples(), Measures: make([]Statistics, len(c.columns)), Warnings: slices.Concat(c.warnings, c.notes.Texts())}
	sound := make([]int, 0, c.Samples())
	for i := range c.Samples() {
		if !failed(c.row(i)) {
			sound = append(sound, i)
		}
	}
	for _, note := range c.notes.Failures {
		s.Failures = append(s.Failures, Failure{c.first + note.Unit, note.Text})
	}
	if s.Failed = s.Samples - len(sound); len(s.Failures) > 0 {
		s.warn("%d of %d samples failed, and the statistics leave them out; sample %d: %s", s.Failed, s.Samples, s.Failures[0].Sample, s.Failures[0].Cause)
	}
	if err := c.inParallel(ctx, len(c.columns), func(ctx context.Context, column int, scratch []float64) error {
		return s.Measures[column].describe(ctx, c.columns[column], c.gather(column, sound, scratch), c.levels)
	}); err != nil {
		return nil, err
	}
	c.addBands(s)
	if c.request.PRCC {
		if err := c.addPRCC(ctx, s, sound); err != nil {
			return nil, err
		}
	}
	if c.request.SobolIndices {
		if err := c.addIndices(ctx, s); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// inParallel runs tasks that each need a column's worth of scratch, on no more workers than the limit on memory allows.
func (c *collector) inParallel(ctx context.Context, count int, task func(ctx context.Context, i int, scratch []float64) error) error {
	env := c.model.Env
	workers := min(env.Workers, 1+env.Limits.Values/8/c.Samples())
	return parallel.Each(ctx, workers, count, func(ctx context.Context) func(int) error {
		scratch := make([]float64, 0, c.Samples())
		return func(i int) error { return task(ctx, i, scratch) }
	})
}

// gather appends a column's values in some rows.
func (c *collector) gather(column int, rows []int, values []float64) []float64 {
	for _, i := range rows {
		values = append(values, c.values[i*len(c.columns)+column])
	}
	return values
}

func (s *Statistics) describe(ctx context.Context, name string, values, levels []float64) (err error) {
	nan := math.NaN()
	*s = Statistics{Name: name, Mean: nan, StandardDeviation: nan, Minimum: nan, Maximum: nan}
	if len(values) > 0 {
		s.Minimum, s.Maximum = floats.Min(values), floats.Max(values)
		if s.Mean, s.StandardDeviation = s.Minimum, 0; s.Minimum < s.Maximum {
			s.Mean, s.StandardDeviation = stat.MeanStdDev(values, nil)
		}
	}
	s.Quantiles, err = order.Quantiles(ctx, values, levels)
	return err
}

// varies reports that the column's values differ by more than rounding.
func (s *Statistics) varies() bool { return s.Maximum-s.Minimum > 1e-13*math.Abs(s.Mean) }

func (c *collector) addBands(s *Summary) {
	var times []float64
	for _, m := range c.of(Value) {
		if times == nil {
			times = c.grid.All()
		}
		for i, level := range c.levels {
			band := engine.Band{Output: m.name, Probability: level, Times: times}
			for _, statistics := range s.Measures[m.column:][:len(times)] {
				band.Values = append(band.Values, statistics.Quantiles[i].Value)
			}
			s.Bands = append(s.Bands, band)
		}
	}
}

func (s *Summary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// warnConstant names the columns that lack some statistics, which are undefined without variation.
func (s *Summary) warnConstant(statistics string, lacks func(*Statistics) bool) {
	const most = 5
	var names []string
	for i := range s.Measures {
		if lacks(&s.Measures[i]) {
			names = append(names, s.Measures[i].Name)
		}
	}
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	if len(names) > 0 {
		s.warn("no %s are given for what is the same in every sample: %s", statistics, strings.Join(names, ", "))
	}
}
