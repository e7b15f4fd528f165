package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

const (
	maxTitleRows = 100 // How far down a header may stand.
	sampleSize   = 500 // How many cells show what a column holds.
	maxColumns   = 20_000
)

// A frame is the table inside a grid: its column names and the rows below them.
type frame struct {
	grid.Grid
	names  []string
	kinds  []kind
	body   []grid.Row
	header grid.Row // Zero if there is none.
	// periods are the columns of a wide table, one for each month or year, and
	// stamps the part of the date that each gives.
	periods []int
	stamps  map[int]calendar.Stamp
}

type kind int

const (
	empty kind = iota
	label
	number
	date
)

func kindOf(cell string) kind {
	switch {
	case grid.IsMissing(cell):
		return empty
	case grid.IsNumber(cell):
		return number
	case calendar.IsDate(grid.Unmarked(cell)):
		return date
	}
	return label
}

// columnKinds says what each column mostly holds. Rows of one cell are titles
// and footnotes, and have no say.
func columnKinds(rows []grid.Row) []kind {
	var tallies [][date + 1]int
	for _, row := range rows {
		width := row.Width()
		for len(tallies) < width {
			tallies = append(tallies, [date + 1]int{})
		}
		if width < 2 {
			continue
		}
		for i, cell := range row.Cells[:width] {
			if t := &tallies[i]; t[label]+t[number]+t[date] < sampleSize {
				t[kindOf(cell)]++
			}
		}
	}
	kinds := make([]kind, len(tallies))
	for i, t := range tallies {
		switch typed := t[number] + t[date]; {
		case typed+t[label] == 0:
			kinds[i] = empty
		case t[label] > typed*min(typed, 3):
			kinds[i] = label
		case t[date] >= t[number]:
			kinds[i] = date
		default:
			kinds[i] = number
		}
	}
	return kinds
}

func newFrame(g grid.Grid) (*frame, error) {
	if slices.ContainsFunc(g.Rows, func(row grid.Row) bool { return row.Width() > maxColumns }) {
		return nil, fmt.Errorf("the file has more than the limit of %d columns", maxColumns)
	}
	f := &frame{Grid: g}
	last, periods := findPeriodHeader(g.Rows)
	if periods == nil {
		last = findHeader(g.Rows)
	}
	f.body, f.periods = g.Rows[last+1:], periods
	f.kinds = columnKinds(f.body)
	if !slices.Contains(f.kinds, number) && !slices.Contains(f.kinds, date) {
		return nil, errors.New("found no rows of data; the file needs a column of dates and a column of counts")
	}
	if last >= 0 {
		best := last
		if periods == nil {
			best = bestHeader(g.Rows, last)
		}
		f.header = g.Rows[best]
		f.names = headerNames(g.Rows, best)
	}
	for len(f.kinds) < len(f.names) {
		f.kinds = append(f.kinds, empty)
	}
	for len(f.names) < len(f.kinds) {
		f.names = append(f.names, "")
	}
	return f, nil
}

// findHeader returns the last row of names before the data begin, or -1.
func findHeader(rows []grid.Row) int {
	kinds := columnKinds(rows)
	header, dataRows := -1, 0
	for i, row := range rows[:min(len(rows), maxTitleRows)] {
		var columns, names, values int
		namesTime := false
		for column, k := range kinds {
			if k < number {
				continue
			}
			columns++
			if cell := row.Cell(column); kindOf(cell) >= number {
				values++
			} else if !grid.IsBlank(cell) {
				names++
				namesTime = namesTime || calendar.RoleOf(cell) != calendar.NoRole && !isTotal(cell)
			}
		}
		switch {
		case row.Width() < 2:
		case values == 0 && names > 0 && 2*names >= columns, namesTime && dataRows == 0:
			header, dataRows = i, 0
		case values >= min(2, columns) && values > 0:
			if dataRows++; dataRows == 2 {
				return header
			}
		}
	}
	return header
}

// bestHeader looks at the last row of names and the one just above it, and
// returns the one that names the columns rather than their groups or units.
func bestHeader(rows []grid.Row, last int) int {
	score := func(row grid.Row) int {
		names := map[string]bool{}
		namesTime := 0
		for _, cell := range row.Cells {
			if kindOf(cell) >= number {
				return 0
			}
			names[cell] = true
			if calendar.RoleOf(cell) != calendar.NoRole && !strings.HasSuffix(cell, ":") {
				namesTime = 1
			}
		}
		delete(names, "")
		return 2*len(names) + namesTime
	}
	if last > 0 && rows[last-1].Line == rows[last].Line-1 && rows[last-1].Width() >= rows[last].Width() &&
		score(rows[last-1]) > score(rows[last]) && score(rows[last]) > 0 {
		return last - 1
	}
	return last
}

// headerNames takes a blank name from the row above, and tells repeated names
// apart by the group that stands over them.
func headerNames(rows []grid.Row, header int) []string {
	names := slices.Clone(rows[header].Cells[:rows[header].Width()])
	if header == 0 || rows[header-1].Width() < 2 || rows[header-1].Line != rows[header].Line-1 {
		return names
	}
	uses := map[string]int{}
	for _, name := range names {
		uses[name]++
	}
	group := ""
	for i, name := range names {
		above := rows[header-1].Cell(i)
		if above != "" {
			group = above
		}
		if name == "" {
			names[i] = above
		} else if uses[name] > 1 {
			names[i] = strings.TrimSpace(group + " " + name)
		}
	}
	return names
}

// name returns what a user calls a column: its name, or else its number.
func (f *frame) name(column int) string {
	if f.names[column] == "" {
		return strconv.Itoa(column + 1)
	}
	return f.names[column]
}

func (f *frame) nameAll(columns []int) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = f.name(column)
	}
	return names
}

// columnsWhere returns the columns that pass a test.
func (f *frame) columnsWhere(test func(column int) bool) []int {
	var columns []int
	for column := range f.names {
		if test(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

// find returns the column with a name, in any letter case, or with a number.
func (f *frame) find(flag, name string) (int, error) {
	name = grid.Clean(name)
	matches := f.columnsWhere(func(c int) bool { return f.names[c] == name })
	if len(matches) == 0 {
		matches = f.columnsWhere(func(c int) bool { return strings.EqualFold(f.names[c], name) })
	}
	if len(matches) > 1 {
		return 0, fmt.Errorf("%s: columns %d and %d are both named %q; give the number of one", flag, matches[0]+1, matches[1]+1, name)
	}
	if len(matches) == 1 {
		return matches[0], nil
	}
	if n, err := strconv.Atoi(name); err == nil && 1 <= n && n <= len(f.names) {
		return n - 1, nil
	}
	used := f.columnsWhere(func(c int) bool { return f.names[c] != "" || f.kinds[c] != empty })
	return 0, fmt.Errorf("%s: there is no column %q; the columns are %s", flag, name, list(f.nameAll(used)))
}

// cells returns a column's cells that are not missing.
func (f *frame) cells(column int) []string {
	var cells []string
	for _, row := range f.body {
		if cell := row.Cell(column); !grid.IsMissing(cell) {
			cells = append(cells, cell)
		}
	}
	return cells
}

var totalWords = grid.Set(`total totals subtotal sum ytd average mean gesamt summe insgesamt totale totaal totaux
	合计 总计 合計 計 итого всего`)

func isTotal(cell string) bool {
	return mentions(cell, totalWords) || strings.EqualFold(cell, "all")
}

func mentions(name string, words map[string]bool) bool {
	return slices.ContainsFunc(calendar.Words(name), func(word string) bool { return words[word] })
}
