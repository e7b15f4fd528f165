package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// A source is a column that gives a date or a part of one.
type source struct {
	calendar.Column
	index  int
	sample calendar.Stamp // Shows which parts.
	varies bool
}

// An axis is the columns that together date a row. Under a header of whole
// dates it has none.
type axis struct {
	sources []source
	// elapsed marks one column of plain numbers, which count time from the
	// start with no calendar.
	elapsed bool
}

func (a axis) columns() []int {
	columns := make([]int, len(a.sources))
	for i, s := range a.sources {
		columns[i] = s.index
	}
	return columns
}

var errNoTime = errors.New("found no column of dates; name it with --time-column")

// findAxes returns each way in which the rows could be dated.
func (f *frame) findAxes(opts Options) ([]axis, error) {
	var chosen []source
	if opts.TimeColumn != "" {
		names := []string{opts.TimeColumn}
		if _, err := f.find("", opts.TimeColumn); err != nil {
			names = strings.Split(opts.TimeColumn, ",")
		}
		for _, name := range names {
			column, err := f.find("--time-column", name)
			if err != nil {
				return nil, err
			}
			s, ok, err := f.source(column, opts.DateOrder)
			switch {
			case err != nil:
				return nil, err
			case !ok && f.kinds[column] == number && len(names) == 1 && f.periods == nil:
				return []axis{elapsedAxis(column)}, nil
			case !ok:
				return nil, fmt.Errorf("--time-column: column %s does not hold dates%s", quote(f.name(column)), f.example(column))
			}
			chosen = append(chosen, s)
		}
		if len(chosen) > 1 || isWhole(chosen[0].sample) {
			return []axis{{sources: chosen}}, nil
		}
	}
	found, err := f.sources(opts.DateOrder)
	if chosen == nil && f.periods == nil {
		if axes := wholeDates(found); axes != nil {
			return axes, nil
		}
		if err != nil {
			return nil, err
		}
	}
	a, err := f.assemble(chosen, found)
	return []axis{a}, err
}

func (f *frame) example(column int) string {
	if cells := f.cells(column); len(cells) > 0 {
		return "; its first cell is " + quote(cells[0])
	}
	return ""
}

func isWhole(s calendar.Stamp) bool { return s.Decimal != 0 || s.Year != 0 && s.Precision() != "year" }

func elapsedAxis(column int) axis { return axis{sources: []source{{index: column}}, elapsed: true} }

// role ignores the "week" of "cases per week".
func (f *frame) role(column int) calendar.Role {
	if mentions(f.names[column], countWords) {
		return calendar.NoRole
	}
	return calendar.RoleOf(f.names[column])
}

func (f *frame) source(column int, order calendar.Order) (s source, ok bool, err error) {
	cells := f.cells(column)
	s.index = column
	switch f.kinds[column] {
	case number:
		s.Column, ok = calendar.NumberColumn(f.role(column), cells)
	case date:
		s.Column, err = calendar.WrittenColumn(f.role(column), cells, order)
		ok = err == nil
	case empty, label:
	}
	if !ok {
		return s, false, err
	}
	for _, cell := range cells {
		stamp, parsed := s.Parse(cell)
		if parsed && s.sample == (calendar.Stamp{}) {
			s.sample = stamp
		} else if parsed && stamp != s.sample {
			s.varies = true
			break
		}
	}
	return s, s.sample != calendar.Stamp{}, nil
}

// sources returns the columns that hold dates or are named for them, and the
// reason why any other such column could not be read.
func (f *frame) sources(order calendar.Order) (found []source, firstErr error) {
	for column, k := range f.kinds {
		if _, isPeriod := f.stamps[column]; isPeriod || k != date && f.role(column) == calendar.NoRole {
			continue
		}
		s, ok, err := f.source(column, order)
		if ok {
			found = append(found, s)
		}
		firstErr = cmp.Or(firstErr, err)
	}
	if first := f.firstNumbers(); len(found) == 0 && first >= 0 {
		if s, ok, _ := f.source(first, order); ok { // Numbers have no order to be ambiguous.
			found = append(found, s)
		}
	}
	return found, firstErr
}

// firstNumbers returns the first column of numbers, if others follow it and it
// is not named for counts. Otherwise it returns -1.
func (f *frame) firstNumbers() int {
	columns := f.columnsWhere(func(c int) bool { return f.kinds[c] == number })
	if len(columns) < 2 || mentions(f.names[columns[0]], countWords) || slices.Contains(f.periods, columns[0]) ||
		slices.Contains(f.kinds, date) && f.periods == nil {
		return -1
	}
	return columns[0]
}

// wholeDates returns an axis for each column of whole dates, the most exact
// first. A date that never changes, such as that of the export, gives way to
// any column that does.
func wholeDates(found []source) []axis {
	anyVaries := slices.ContainsFunc(found, func(s source) bool { return s.varies })
	var days, others []axis
	for _, s := range found {
		switch {
		case !isWhole(s.sample) || anyVaries && !s.varies:
		case s.sample.Day != 0:
			days = append(days, axis{sources: []source{s}})
		default:
			others = append(others, axis{sources: []source{s}})
		}
	}
	return append(days, others...)
}

// assemble completes a date from separate columns of years, months, weeks and
// days, starting with the chosen column and what the header gives.
func (f *frame) assemble(chosen, found []source) (axis, error) {
	var have calendar.Stamp
	if f.periods != nil {
		have = f.stamps[f.periods[0]]
	}
	for _, s := range chosen {
		have = have.Merge(s.sample)
	}
	var ambiguous []int
	take := func(precision string) {
		var matches []int
		for _, s := range found {
			if !isWhole(s.sample) && s.sample.Precision() == precision {
				if matches = append(matches, s.index); len(matches) == 1 {
					chosen, have = append(chosen, s), have.Merge(s.sample)
				}
			}
		}
		if len(matches) > 1 {
			ambiguous = matches
		}
	}
	if have.Year == 0 {
		take("year")
	}
	hasDays := slices.ContainsFunc(found, func(s source) bool { return s.sample.Day != 0 && !isWhole(s.sample) })
	finest := []string{"week", "month", "quarter"}
	if hasDays {
		finest = []string{"month", "week", "quarter"}
	}
	for _, precision := range finest {
		if have.Precision() == "year" {
			take(precision)
		}
	}
	if have.Precision() == "month" {
		take("day")
	}
	switch {
	case ambiguous != nil:
		return axis{}, fmt.Errorf("several columns hold the same part of the date (%s); name those to use with --time-column, as in year,month",
			list(f.nameAll(ambiguous)))
	case have.Year != 0:
		return axis{sources: chosen}, nil
	case f.periods != nil || len(chosen) > 0 && f.kinds[chosen[0].index] == date:
		return axis{}, errors.New("the dates have no year; add a column of years, or name it with --time-column, as in year,month")
	case len(chosen) > 0:
		return elapsedAxis(chosen[0].index), nil
	}
	return f.findElapsed()
}

// findElapsed looks for a column such as "day" or "time" that counts from the
// start. With no header, the first column does.
func (f *frame) findElapsed() (axis, error) {
	columns := f.columnsWhere(func(c int) bool { return f.kinds[c] == number && f.role(c) != calendar.NoRole })
	if len(columns) == 1 {
		return elapsedAxis(columns[0]), nil
	}
	if first := f.firstNumbers(); f.header.Line == 0 && first >= 0 {
		return elapsedAxis(first), nil
	}
	for column := range f.names {
		if f.kinds[column] != number && f.role(column) != calendar.NoRole {
			return axis{}, fmt.Errorf("column %s does not hold dates that can be read%s; write them as 2019-03-31, 2019-03 or 2019-W05, "+
				"or name another column with --time-column", quote(f.name(column)), f.example(column))
		}
	}
	return axis{}, errNoTime
}

var (
	endWords  = grid.Set("end ending ended ends until through ende bis fin")
	mmwrWords = grid.Set("mmwr epi epiweek epidemiological epidemiologica epidemiológica")
)

// mentions reports whether the name of any of the axis's columns has one of the words.
func (a axis) mentions(f *frame, words map[string]bool) bool {
	return slices.ContainsFunc(a.sources, func(s source) bool { return mentions(f.names[s.index], words) })
}
