package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// A tally counts cells of one sort and remembers where the first stands.
type tally struct{ cells, line int }

func (t *tally) add(c record) {
	if t.cells++; t.cells == 1 {
		t.line = c.row.Line
	}
}

func (t tally) String() string {
	if t.cells == 1 {
		return fmt.Sprintf("1 cell, on line %d", t.line)
	}
	return fmt.Sprintf("%d cells, the first on line %d", t.cells, t.line)
}

func (r *reading) decimalMark() (grid.DecimalMark, error) {
	if r.opts.Decimal != 0 {
		return r.opts.Decimal, nil
	}
	mark, note, err := r.FindDecimalMark(r.body, r.columns)
	if note != "" {
		r.warn("assuming that %s", note)
	}
	return mark, err
}

// values adds up the cells of each period. One missing cell makes the sum missing.
func (r *reading) values(groups [][]record, dates []string) ([]float64, error) {
	mark, err := r.decimalMark()
	if err != nil {
		return nil, err
	}
	var blank, missing, negative, marked tally
	values := make([]float64, len(groups))
	for i, group := range groups {
		if err := r.checkRepeats(group, dates[i]); err != nil {
			return nil, err
		}
		for _, c := range group {
			cell := c.cell()
			value, ok := mark.Parse(cell)
			switch {
			case slices.ContainsFunc(r.opts.Missing, func(code string) bool { return sameCell(cell, grid.Clean(code)) }):
				value = math.NaN()
				missing.add(c)
			case grid.IsBlank(cell):
				if blank.add(c); !r.opts.BlankZero {
					value = math.NaN()
				}
			case grid.IsMissing(cell):
				value = math.NaN()
				missing.add(c)
			case !ok && grid.IsNumber(cell):
				return nil, fmt.Errorf("line %d, column %s: %s does not have %q as its decimal mark; check --decimal",
					c.row.Line, quote(r.name(c.column)), quote(cell), rune(mark))
			case !ok:
				return nil, fmt.Errorf("line %d, column %s: %s is not a number; correct it, or give --missing %[3]s if it stands for no data",
					c.row.Line, quote(r.name(c.column)), quote(cell))
			case value < 0:
				negative.add(c)
			case grid.Unmarked(cell) != cell:
				marked.add(c)
			}
			if values[i] += value; math.IsInf(values[i], 0) {
				return nil, fmt.Errorf("line %d: the sum is too large", c.row.Line)
			}
		}
	}
	if blank.cells > 0 && r.opts.BlankZero {
		r.note("blank and read as zero: %v", blank)
	} else if blank.cells > 0 {
		r.warn("blank and read as missing: %v; if blanks mean no cases, give --blank-zero", blank)
	}
	if missing.cells > 0 {
		r.warn("not available or suppressed, and read as missing: %v", missing)
	}
	if negative.cells > 0 {
		r.warn("negative: %v; if that is a code for no data, name it with --missing", negative)
	}
	if marked.cells > 0 {
		r.note("read without a footnote mark or percent sign: %v", marked)
	}
	if slices.ContainsFunc(groups, func(group []record) bool { return len(group) != len(groups[0]) }) {
		r.warn("the sums are not all over the same number of rows")
	}
	return values, nil
}

// difference turns running totals into counts. A count then covers all the time
// since the last total that is known.
func (r *reading) difference(values []float64) {
	s := &r.out
	yearly := restartsEachYear(values, s)
	if yearly {
		r.note("the running total starts again each year")
	}
	var falls []string
	last, total := -1, 0.0
	for i, value := range values {
		if math.IsNaN(value) {
			continue
		}
		if yearly && last >= 0 && s.year(i) != s.year(last) {
			last, total = -1, 0
		}
		values[i] = value - total
		switch {
		case value < total:
			values[i], falls = math.NaN(), append(falls, s.Dates[i])
		case last >= 0:
			s.startAfter(i, last)
		case yearly && i > 0:
			s.startWithYear(i)
		case value > 0:
			r.note("the first total, %v in %s, is taken as that period's count; if it holds earlier cases, start later with --from", value, s.Dates[i])
		}
		last, total = i, value
	}
	if len(falls) > 0 {
		r.warn("the running total falls %s, first in %s; those counts are read as missing", count(len(falls), "time"), falls[0])
	}
}

// restartsEachYear reports whether the totals fall at half or more of the new years.
func restartsEachYear(totals []float64, s *Series) bool {
	var newYears, falls int
	last := -1
	for i, total := range totals {
		if math.IsNaN(total) {
			continue
		}
		if last >= 0 && s.year(i) != s.year(last) {
			newYears++
			if total < totals[last] {
				falls++
			}
		}
		last = i
	}
	return falls > 0 && 2*falls >= newYears && s.schedule.Length.Months < 12
}

func (r *reading) valueName() string {
	names := r.nameAll(r.columns)
	switch {
	case r.periods != nil:
		return names[0] + " to " + names[len(names)-1]
	case len(names) > 3:
		return fmt.Sprintf("sum of %d columns, %s to %s", len(names), names[0], names[len(names)-1])
	}
	return strings.Join(names, " + ")
}
