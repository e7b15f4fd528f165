package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// Contacts is a square matrix of contacts between age bands.
type Contacts struct {
	Rows [][]float64
	Ages []float64 // The age in years at which each band begins; nil if the file does not say.
}

// Population is the number of people in each age band.
type Population struct {
	People []float64
	Ages   []float64 // As in Contacts.
}

// ReadContacts reads a contact matrix, with or without a header and row labels.
func ReadContacts(r io.Reader) (Contacts, error) {
	grids, err := grid.Read(r, grid.Options{})
	if err != nil {
		return Contacts{}, err
	}
	return onlySheet(grids, contactsIn)
}

// ReadPopulation reads a column or a row of people by age, with or without a
// header and ages.
func ReadPopulation(r io.Reader) (Population, error) {
	grids, err := grid.Read(r, grid.Options{})
	if err != nil {
		return Population{}, err
	}
	return onlySheet(grids, populationIn)
}

func onlySheet[T any](grids []grid.Grid, read func(grid.Grid) (T, error)) (T, error) {
	table, err := onlyTable(grids, read)
	if errors.Is(err, errSeveralSheets) {
		err = errors.New("several sheets hold tables; save the one that you want as CSV")
	}
	return table, err
}

func isNumbers(row grid.Row) bool { return slices.ContainsFunc(row.Cells, grid.IsNumber) }

// block returns the rows of a table without its titles, footnotes and totals:
// the header, if there is one, and the rows of numbers.
func block(g grid.Grid) (header grid.Row, rows []grid.Row) {
	width := 0
	for _, row := range g.Rows {
		if isNumbers(row) {
			width = max(width, row.Width())
		}
	}
	end := 0 // Whatever stands between two rows of numbers is kept, to be refused.
	for _, row := range g.Rows {
		first := row.Cell(0)
		_, isAge := lowerAge(first)
		isHole := len(first) > 1 && grid.IsMissing(first)                          // One letter may be a column's name.
		isBand := isAge && (len(rows) > 0 || ages(row.Cells[:row.Width()]) == nil) // Not a header of ages.
		switch {
		case len(rows) > 0 && isTotal(first):
		case (isNumbers(row) || isHole) && (len(rows) > 0 || 2*row.Width() > width), isBand:
			rows = append(rows, row)
			end = len(rows)
		case len(rows) > 0:
			rows = append(rows, row)
		case row.Width() >= max(width-1, min(width, 2)):
			header = row
		}
	}
	if width == 0 {
		return header, nil
	}
	return header, rows[:end]
}

func contactsIn(g grid.Grid) (Contacts, error) {
	header, rows := block(g)
	if len(rows) == 0 {
		return Contacts{}, errors.New("found no matrix of numbers")
	}
	// A header of bare ages looks like a row of the matrix, but it rises, and
	// it has no number in its corner or makes the matrix one row too tall.
	if first := rows[0]; header.Line == 0 && len(rows) > 1 {
		corner := !grid.IsNumber(first.Cell(0)) && (first.Cell(0) == "" || len(rows) == first.Width()) &&
			ages(first.Cells[1:first.Width()]) != nil
		if corner || len(rows) == first.Width()+1 && ages(first.Cells[:first.Width()]) != nil {
			header, rows = first, rows[1:]
		}
	}
	labels := make([]string, len(rows))
	for i, row := range rows {
		labels[i] = row.Cell(0)
	}
	offset := 0
	if !slices.ContainsFunc(labels, grid.IsNumber) || rows[0].Width() == len(rows)+1 && ages(labels) != nil {
		offset = 1
	}
	n := len(rows)
	columns := make([]int, n)
	for i := range columns {
		columns[i] = offset + i
	}
	for _, row := range rows {
		if row.Width()-offset != n {
			return Contacts{}, fmt.Errorf("the matrix is not square: it has %s, but line %d has %s",
				count(n, "row"), row.Line, count(row.Width()-offset, "number"))
		}
	}
	matrix, err := amounts(g, rows, columns, true)
	contacts := Contacts{Rows: matrix}
	var across, down []float64
	if header.Width() >= n {
		across = bandAges(header.Cells[header.Width()-n : header.Width()])
	}
	if offset == 1 {
		down = bandAges(labels)
	}
	if contacts.Ages = down; down == nil {
		contacts.Ages = across
	} else if across != nil && !slices.Equal(across, down) {
		return Contacts{}, fmt.Errorf("the header on line %d and the row labels give different ages", header.Line)
	}
	return contacts, err
}

var (
	ageWords    = grid.Set("age ages agegrp band lower alter edad âge 年龄")
	peopleWords = grid.Set("population pop people persons total count value n bevölkerung 人口")
)

func populationIn(g grid.Grid) (Population, error) {
	header, rows := block(g)
	if len(rows) == 0 {
		return Population{}, errors.New("found no numbers of people")
	}
	if last := rows[len(rows)-1]; len(rows) <= 2 && last.Width() > 2 {
		if len(rows) == 2 && header.Line == 0 {
			header, rows = rows[0], rows[1:]
		}
		if len(rows) == 1 && (header.Line == 0 || ages(header.Cells[1:header.Width()]) != nil) {
			header, rows = grid.Row{}, transpose(header, last)
		}
	}
	width := 0
	for _, row := range rows {
		width = max(width, row.Width())
	}
	ageColumn, peopleColumn := width-2, width-1
	if width > 2 || mentions(header.Cell(1), ageWords) {
		named := func(words map[string]bool) int {
			return slices.IndexFunc(header.Cells, func(name string) bool { return mentions(name, words) })
		}
		if ageColumn, peopleColumn = named(ageWords), named(peopleWords); ageColumn < 0 || peopleColumn < 0 || ageColumn == peopleColumn {
			return Population{}, fmt.Errorf("the table has %d columns; keep only ages and people, or name those two age and population", width)
		}
	}
	people, err := amounts(g, rows, []int{peopleColumn}, false)
	if err != nil {
		return Population{}, err
	}
	population := Population{People: slices.Concat(people...)}
	if ageColumn < 0 {
		return population, nil
	}
	labels := make([]string, len(rows))
	for i, row := range rows {
		labels[i] = row.Cell(ageColumn)
	}
	for i, label := range labels {
		if ages(labels[max(0, i-1):i+1]) == nil {
			return Population{}, fmt.Errorf("line %d: %s is not an age, such as 5, 5-9 or 75+, above the one before", rows[i].Line, quote(label))
		}
	}
	if population.Ages = ages(labels); population.Ages[0] != 0 {
		return Population{}, fmt.Errorf("line %d: the ages must start at 0, not %s", rows[0].Line, quote(labels[0]))
	}
	return population, nil
}

// transpose turns a row of ages, which may be absent, and a row of people into columns.
func transpose(header, people grid.Row) []grid.Row {
	var rows []grid.Row
	for i, cell := range people.Cells[:people.Width()] {
		switch {
		case i == 0 && !grid.IsNumber(cell):
		case header.Line == 0:
			rows = append(rows, grid.Row{Line: people.Line, Cells: []string{cell}})
		default:
			rows = append(rows, grid.Row{Line: people.Line, Cells: []string{header.Cell(i), cell}})
		}
	}
	return rows
}

// amounts reads cells that must all be numbers, 0 or more. Contacts are small,
// so among them 1.234 is a fraction.
func amounts(g grid.Grid, rows []grid.Row, columns []int, small bool) ([][]float64, error) {
	mark, note, err := g.FindDecimalMark(rows, columns)
	var doubt *grid.DoubtError
	switch {
	case small && (note != "" || errors.As(err, &doubt)):
		mark = grid.Point
		if slices.ContainsFunc(rows, func(row grid.Row) bool { return strings.Contains(strings.Join(row.Cells[columns[0]:], ""), ",") }) {
			mark = grid.Comma
		}
	case errors.As(err, &doubt):
		return nil, fmt.Errorf("%s may be a fraction or have a thousands separator; write the numbers without separators", doubt.Number)
	case err != nil:
		return nil, err
	}
	values := make([][]float64, len(rows))
	for i, row := range rows {
		for _, column := range columns {
			value, ok := mark.Parse(row.Cell(column))
			if !ok || value < 0 {
				return nil, fmt.Errorf("line %d, column %d: %s is not a number of 0 or more", row.Line, column+1, quote(row.Cell(column)))
			}
			values[i] = append(values[i], value)
		}
	}
	return values, nil
}

// ageLabel matches 5, 5-9, 75+, [5,10), "5 to 9 years", "6-11 months", "<1" and "under 5".
var ageLabel = regexp.MustCompile(`(?i)^(?:ages?d?[ _]?)?(?:(<|under|less than)|>=|≥|[\[(])? ?(\d+(?:\.\d+)?)` +
	`(?: ?(?:[-–—,_;]|to) ?(?:\d+(?:\.\d+)?|inf)[\])]?)? ?\+? ?(?:(m|mo|months?)|y|yrs?|years?|岁)?` +
	`(?: ?\+| ?(?:and|or|&) (?:over|older|above|more)| ?plus|及以上|以上)?$`)

// lowerAge returns the age in years at which a band begins.
func lowerAge(label string) (float64, bool) {
	parts := ageLabel.FindStringSubmatch(label)
	if parts == nil {
		return 0, false
	}
	age, err := strconv.ParseFloat(parts[2], 64)
	switch {
	case parts[1] != "":
		age = 0
	case parts[3] != "":
		age /= 12
	}
	return age, err == nil
}

// ages returns nil unless the labels are ages that rise.
func ages(labels []string) []float64 {
	var lower []float64
	for i, label := range labels {
		age, ok := lowerAge(label)
		if !ok || i > 0 && age <= lower[i-1] {
			return nil
		}
		lower = append(lower, age)
	}
	return lower
}

// bandAges is ages for a matrix's labels. They must start at 0 and be more than
// the 0, 1, 2 with which programs number rows.
func bandAges(labels []string) []float64 {
	lower := ages(labels)
	if lower == nil || lower[0] != 0 || labels[len(labels)-1] == strconv.Itoa(len(labels)-1) {
		return nil
	}
	return lower
}
