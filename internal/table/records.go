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

// A reading turns some columns of a frame into one series.
type reading struct {
	*frame
	axis    axis
	columns []int
	opts    Options
	out     Series
}

// A record is one cell of counts with its time.
type record struct {
	row    grid.Row
	column int
	stamp  calendar.Stamp
	time   float64 // What puts records in order; on an elapsed axis, the time itself.
}

func (r record) cell() string { return r.row.Cell(r.column) }

func (r *reading) note(format string, args ...any) {
	r.out.Notes = append(r.out.Notes, fmt.Sprintf(format, args...))
}

func (r *reading) warn(format string, args ...any) {
	r.out.Warnings = append(r.out.Warnings, fmt.Sprintf(format, args...))
}

// records dates the cells of the rows to keep. A row with no date is passed
// over if it is a footnote or a total, and is otherwise an error.
func (r *reading) records(keep []bool) ([]record, error) {
	var records []record
	var undated []grid.Row // Rows with counts since the last dated row.
	year := 0
	for i, row := range r.body {
		when, ok := r.when(row, &year)
		switch {
		case !keep[i]:
			continue
		case !ok:
			if r.hasCounts(row) && !slices.ContainsFunc(row.Cells, isTotal) {
				undated = append(undated, row)
			}
			continue
		case r.Separator != 0 && r.header.Line != 0 && row.Width() > len(r.header.Cells):
			return nil, fmt.Errorf("line %d has %d cells but the header has %d; put quotes around any cell that holds %q",
				row.Line, row.Width(), len(r.header.Cells), r.Separator)
		}
		if err := r.skip(undated, len(records) > 0); err != nil {
			return nil, err
		}
		undated = nil
		for _, column := range r.columns {
			records = append(records, record{row, column, r.stamps[column].Merge(when.stamp), when.time})
		}
	}
	if err := r.skip(undated, false); err != nil {
		return nil, err
	}
	if len(records) == 0 {
		return nil, errors.New("no row has a date")
	}
	return records, nil
}

// when reads a row's time. A blank year is that of the row above, as in tables
// that print each year once.
func (r *reading) when(row grid.Row, year *int) (when record, ok bool) {
	if r.axis.elapsed {
		when.time, ok = calendar.Number(row.Cell(r.axis.sources[0].index))
		return when, ok
	}
	if len(r.axis.sources) == 0 {
		return when, r.hasCounts(row) || row.Width() > 1 || len(row.Cells) > r.columns[0]
	}
	for _, s := range r.axis.sources {
		cell := row.Cell(s.index)
		part, parsed := s.Parse(cell)
		if len(r.axis.sources) > 1 && s.sample.Precision() == "year" {
			if parsed {
				*year = part.Year
			} else if cell == "" && *year != 0 {
				part, parsed = calendar.Stamp{Year: *year}, true
			}
		}
		if !parsed {
			return when, false
		}
		when.stamp = when.stamp.Merge(part)
	}
	return when, when.stamp.Valid()
}

func (r *reading) hasCounts(row grid.Row) bool {
	return slices.ContainsFunc(r.columns, func(column int) bool { return grid.IsNumber(row.Cell(column)) })
}

// skip warns of rows that have counts but no date. It refuses one that looks
// like a date gone wrong, or has lost its date in the midst of the table.
func (r *reading) skip(undated []grid.Row, inside bool) error {
	for _, row := range undated {
		var cells []string
		for _, column := range r.axis.columns() {
			cells = append(cells, row.Cell(column))
		}
		text := strings.TrimSpace(strings.Join(cells, " "))
		switch {
		case text == "" && inside:
			return fmt.Errorf("line %d has a count but no date", row.Line)
		case text != "" && (strings.ContainsAny(text[:1], "0123456789") || inside && !grid.IsMissing(text)):
			return fmt.Errorf("line %d: %s is not a date like the others in %s", row.Line, quote(text), list(r.nameAll(r.axis.columns())))
		}
	}
	if len(undated) > 0 {
		r.warn("left out %s with a count but no date, from line %d", count(len(undated), "row"), undated[0].Line)
	}
	return nil
}

// order checks that the records are dated alike and sorts them by time.
func (r *reading) order(records []record, weeks calendar.Numbering) ([]record, error) {
	if !r.axis.elapsed {
		// Tables with a place for week 53 in every year leave it empty in most.
		records = slices.DeleteFunc(records, func(c record) bool { return !weeks.Has(c.stamp) && r.isVoid(c) })
		if len(records) == 0 {
			return nil, errors.New("no row has a date")
		}
		for i, c := range records {
			switch first := records[0]; {
			case c.stamp.Year == 0 && c.stamp.Decimal == 0, c.stamp.Day != 0 && c.stamp.Month == 0, !c.stamp.Valid():
				return nil, fmt.Errorf("line %d does not give a whole date; name all its columns with --time-column, as in year,month", c.row.Line)
			case c.stamp.Precision() != first.stamp.Precision():
				return nil, fmt.Errorf("line %d gives a %s (%v) but line %d gives a %s (%v); write the dates alike",
					first.row.Line, first.stamp.Precision(), first.stamp, c.row.Line, c.stamp.Precision(), c.stamp)
			case !weeks.Has(c.stamp):
				return nil, fmt.Errorf("line %d: %d has no week 53 in %s numbering; check --weeks",
					c.row.Line, c.stamp.Year, strings.ToUpper(string(weeks)))
			}
			records[i].time = float64(c.stamp.Span(weeks).Start.Unix())
		}
	}
	slices.SortStableFunc(records, func(a, b record) int { return cmp.Compare(a.time, b.time) })
	return records, nil
}

func (r *reading) isVoid(c record) bool { return grid.IsMissing(c.cell()) || c.cell() == "0" }

// numbering returns the week numbering that was asked for, or else the one that
// fits the weeks with counts.
func (r *reading) numbering(records []record) calendar.Numbering {
	if r.opts.Weeks != "" {
		return r.opts.Weeks
	}
	var late []calendar.Stamp
	for _, c := range records {
		if c.stamp.Week == 53 && (r.periods == nil || !r.isVoid(c)) {
			late = append(late, c.stamp)
		}
	}
	likely := calendar.ISO
	if r.axis.mentions(r.frame, mmwrWords) {
		likely = calendar.MMWR
	}
	return calendar.FindNumbering(late, likely)
}

// byTime splits sorted records into those of each time.
func byTime(records []record) [][]record {
	var groups [][]record
	for start, end := 0, 1; start < len(records); end++ {
		if end == len(records) || records[end].time != records[start].time {
			groups, start = append(groups, records[start:end]), end
		}
	}
	return groups
}

// checkRepeats refuses several rows for one time, unless they are to be added
// and adding them makes sense.
func (r *reading) checkRepeats(group []record, when string) error {
	first := group[0]
	if !r.opts.Sum && len(group) > 1 && group[1].row.Line == first.row.Line {
		return fmt.Errorf("columns %d and %d are both for %s; remove one, or add them with --sum", first.column+1, group[1].column+1, when)
	}
	last := group[len(group)-1]
	if last.row.Line == first.row.Line {
		return nil
	}
	var hints []string
	example := ""
	for column, k := range r.kinds {
		if k == number && !mentions(r.names[column], keyWords) || slices.Contains(r.columns, column) {
			continue
		}
		values := make([]string, len(group))
		for i, c := range group {
			values[i] = c.row.Cell(column)
		}
		if values = distinct(values); len(values) < 2 {
			continue
		}
		if total := slices.IndexFunc(values, isTotal); r.opts.Sum && total >= 0 {
			return fmt.Errorf("--sum would add %s in column %s to its own parts; choose the rows with --where",
				quote(values[total]), quote(r.name(column)))
		}
		hints = append(hints, fmt.Sprintf("%s (%s)", quote(r.name(column)), list(values[:min(3, len(values))])))
		if example == "" || len(values) == len(group) {
			example = quote(r.name(column) + "=" + values[0])
		}
	}
	switch {
	case r.opts.Sum:
		return nil
	case hints == nil:
		return fmt.Errorf("duplicate dates: lines %d and %d are both for %s; remove one, choose with --where COLUMN=VALUE, or add them with --sum",
			first.row.Line, last.row.Line, when)
	}
	return fmt.Errorf("duplicate dates: %d rows are for %s, and they differ in %s; choose one with --where COLUMN=VALUE, as in --where %s, "+
		"or add them with --sum", len(group), when, strings.Join(hints, " and "), example)
}
