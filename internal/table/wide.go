package table

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// findPeriodHeader looks above the first row of numbers for a header with a
// column for each month, week, date or year. It returns the row and those
// columns, or no columns.
func findPeriodHeader(rows []grid.Row) (header int, periods []int) {
	for i, row := range rows[:min(len(rows)-1, maxTitleRows)] {
		var dates, numbers []int
		for column, cell := range row.Cells {
			if k := kindOf(cell); k == date {
				dates = append(dates, column)
			} else if k == number {
				numbers = append(numbers, column)
			}
		}
		switch {
		case len(dates) >= 2 && len(numbers) == 0 && overNumbers(rows[i+1:], dates):
			return i, dates
		case len(dates) == 0 && len(numbers) >= 2 && numbersArePeriods(row, numbers) && !named(rows[:i], numbers):
			return i, numbers
		case len(dates)+len(numbers) >= 2 && len(numbers) > 0:
			return -1, nil
		}
	}
	return -1, nil
}

func overNumbers(below []grid.Row, columns []int) bool {
	kinds := columnKinds(below[:min(len(below), sampleSize)])
	found := false
	for _, column := range columns {
		if column < len(kinds) {
			if kinds[column] == date || kinds[column] == label {
				return false
			}
			found = found || kinds[column] == number
		}
	}
	return found
}

// named reports whether a row above gives the columns names of their own, in
// which case they hold data that merely look like years.
func named(above []grid.Row, columns []int) bool {
	return slices.ContainsFunc(above, func(row grid.Row) bool {
		names := map[string]bool{}
		for _, column := range columns {
			names[row.Cell(column)] = true
		}
		return len(names) == len(columns) && !names[""]
	})
}

// numbersArePeriods recognises years in order, the months 1 to 12 and the weeks
// 1 to 52 or 53.
func numbersArePeriods(row grid.Row, columns []int) bool {
	years, counting := true, true
	values := make([]int, len(columns))
	for i, column := range columns {
		values[i], _ = strconv.Atoi(grid.Unmarked(row.Cell(column))) // Zero is neither a year nor a month.
		years = years && calendar.IsYear(float64(values[i]))
		counting = counting && values[i] == i+1
	}
	if counting {
		return columns[0] > 0 && (len(values) == 12 || len(values) == 52 || len(values) == 53)
	}
	if values[0] > values[1] {
		slices.Reverse(values)
	}
	return years && slices.IsSorted(values) && (columns[0] > 0 || len(values) > 2)
}

// readPeriodHeader finds the part of the date that each period column gives.
func (f *frame) readPeriodHeader(order calendar.Order) error {
	if f.periods == nil {
		return nil
	}
	cells := make([]string, len(f.periods))
	for i, column := range f.periods {
		cells[i] = f.header.Cell(column)
	}
	role := calendar.MonthRole
	if len(cells) > 12 {
		role = calendar.WeekRole
	}
	reader, numeric := calendar.NumberColumn(role, cells)
	if !numeric {
		var err error
		if reader, err = calendar.WrittenColumn(calendar.NoRole, cells, order); err != nil {
			return err
		}
	}
	f.stamps = map[int]calendar.Stamp{}
	for i, column := range f.periods {
		stamp, ok := reader.Parse(cells[i])
		if !ok {
			return fmt.Errorf("line %d: the heading %s is not a date like those beside it", f.header.Line, quote(cells[i]))
		}
		f.stamps[column] = stamp
	}
	// A misspelt month would otherwise vanish from the series.
	for column := f.periods[0]; column < f.periods[len(f.periods)-1]; column++ {
		if _, ok := f.stamps[column]; !ok && f.kinds[column] == number && !isTotal(f.names[column]) {
			f.Warnings = append(f.Warnings, fmt.Sprintf("column %s is left out: its heading is not a date", quote(f.name(column))))
		}
	}
	return nil
}
