// Package table reads surveillance files as agencies publish them into dated
// series, and reads contact matrices and populations by age.
//
// It serves the command line, so a message about an ambiguous file names the
// flag that settles it.
package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// Options choose a series in a file and settle what the file leaves open. Each
// is the flag of the same name, and each may be left zero.
type Options struct {
	Sheet, Encoding string
	Decimal         grid.DecimalMark

	TimeColumn   string   // A name or number, or several with commas: "year,month".
	ValueColumns []string // Names, numbers, or patterns with "*".
	Where        []string // COLUMN=VALUE; values for one column are alternatives.
	From, To     string

	DateOrder calendar.Order
	Weeks     calendar.Numbering
	Period    calendar.Length
	DatesMark Mark

	Missing    []string // More spellings of a missing value.
	BlankZero  bool
	Cumulative bool
	Sum        bool // Add the rows and the columns of each period.
}

// A Mark is the end of its reporting period at which a date stands.
type Mark string

// The marks. The zero value leaves it to the column's name.
const (
	Start Mark = "start"
	End   Mark = "end"
)

// Read returns one series for each value column, in order of time.
func Read(r io.Reader, opts Options) ([]*Series, error) {
	if opts.Cumulative && opts.BlankZero {
		return nil, errors.New("--blank-zero does not go with --cumulative: a blank running total is not a total of zero")
	}
	words := append([]string{opts.TimeColumn}, opts.ValueColumns...)
	for _, condition := range opts.Where {
		words = append(words, strings.Split(condition, "=")...)
	}
	grids, err := grid.Read(r, grid.Options{Sheet: opts.Sheet, Encoding: opts.Encoding, Words: words})
	if err != nil {
		return nil, err
	}
	f, err := onlyTable(grids, newFrame)
	if err != nil {
		return nil, err
	}
	all, err := f.read(opts)
	if err != nil && len(f.Warnings) > 0 { // A wrong code page may be the cause.
		err = fmt.Errorf("%w (%s)", err, strings.Join(f.Warnings, "; "))
	}
	return all, err
}

var errSeveralSheets = errors.New("several sheets hold tables")

// onlyTable reads the one grid that holds a table, passing over sheets of notes.
func onlyTable[T any](grids []grid.Grid, read func(grid.Grid) (T, error)) (T, error) {
	var table, none T
	var sheets []string
	var firstErr error
	for _, g := range grids {
		found, err := read(g)
		if err == nil {
			table, sheets = found, append(sheets, g.Sheet)
		} else if firstErr == nil {
			firstErr = err
		}
	}
	switch len(sheets) {
	case 0:
		return none, firstErr
	case 1:
		return table, nil
	}
	return none, fmt.Errorf("%w (%s); choose one with --sheet", errSeveralSheets, list(sheets))
}

func (f *frame) read(opts Options) ([]*Series, error) {
	if len(opts.ValueColumns) > 0 {
		f.periods = nil // The user wants one column of a wide table, such as its total.
	}
	if err := f.readPeriodHeader(opts.DateOrder); err != nil {
		return nil, err
	}
	axes, err := f.findAxes(opts)
	if err != nil {
		return nil, err
	}
	keep, err := f.filter(opts.Where)
	if err != nil {
		return nil, err
	}
	groups, err := f.valueColumns(opts, axes)
	if err != nil {
		return nil, err
	}
	all := make([]*Series, len(groups))
	for i, columns := range groups {
		if all[i], err = f.agreedSeries(axes, keep, columns, opts); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// agreedSeries reads the values against each column that could be the time.
// Files often give one period in several ways, and then any of them will do.
func (f *frame) agreedSeries(axes []axis, keep []bool, columns []int, opts Options) (*Series, error) {
	var readings []*Series
	var names []string
	var firstErr error
	for _, a := range axes {
		s, err := (&reading{frame: f, axis: a, columns: columns, opts: opts}).series(keep)
		if err == nil {
			readings, names = append(readings, s), append(names, s.TimeColumn)
		} else if firstErr == nil {
			firstErr = err
		}
	}
	if len(readings) == 0 {
		return nil, firstErr
	}
	if slices.ContainsFunc(readings[1:], func(s *Series) bool { return !s.samePeriods(readings[0]) }) {
		return nil, fmt.Errorf("several columns hold dates, and they differ (%s); choose one with --time-column", list(names))
	}
	return readings[0], nil
}

// list quotes the first few names.
func list(names []string) string {
	const most = 20
	quoted := make([]string, min(len(names), most))
	for i := range quoted {
		quoted[i] = quote(names[i])
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// quote shows a cell in a message, cut short if it is long.
func quote(cell string) string { return fmt.Sprintf("%.60q", cell) }

// count spells a number of things.
func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
