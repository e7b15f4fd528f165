package table

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

var (
	caseWords  = grid.Set("case cases fälle faelle fallzahl cas casos casi gevallen 病例 病例数 发病数 случаи")
	countWords = grid.Set("case cases count counts value values fälle faelle fallzahl anzahl cas casos casi gevallen 病例 病例数 发病数 случаи")
	// derivedWords mark a column that is computed from the counts.
	derivedWords    = grid.Set("rate incidence percent pct cumulative cum")
	cumulativeWords = grid.Set("cumulative cum cumul ytd kumuliert acumulado acumulados 累计")
	keyWords        = grid.Set("id code index fips unnamed")
)

// valueColumns returns the columns of each series. A series has several when
// they are to be added, or are the periods of a wide table.
func (f *frame) valueColumns(opts Options, axes []axis) ([][]int, error) {
	if f.periods != nil {
		return [][]int{f.periods}, nil
	}
	taken := map[int]bool{}
	for _, a := range axes {
		for _, column := range a.columns() {
			taken[column] = true
		}
	}
	for _, condition := range opts.Where {
		name, _, _ := strings.Cut(condition, "=")
		if column, err := f.find("", name); err == nil {
			taken[column] = true
		}
	}
	if len(opts.ValueColumns) == 0 {
		column, err := f.onlyValueColumn(taken, opts.Cumulative)
		return [][]int{{column}}, err
	}
	var columns []int
	for _, name := range opts.ValueColumns {
		matches, err := f.match(name, taken)
		if err != nil {
			return nil, err
		}
		for _, column := range matches {
			if slices.Contains(axes[0].columns(), column) {
				return nil, fmt.Errorf("--value-column: column %s is the time; name another with --time-column", quote(f.name(column)))
			}
			if !slices.Contains(columns, column) {
				columns = append(columns, column)
			}
		}
	}
	if opts.Sum {
		return [][]int{columns}, nil
	}
	return slices.Collect(slices.Chunk(columns, 1)), nil
}

// match returns the column with a name, or the columns of counts that fit a
// pattern. A pattern leaves out totals, which would count each case twice.
func (f *frame) match(name string, taken map[int]bool) ([]int, error) {
	column, err := f.find("--value-column", name)
	if err == nil || !strings.Contains(name, "*") {
		return []int{column}, err
	}
	pattern, compileErr := regexp.Compile("(?i)^" + strings.ReplaceAll(regexp.QuoteMeta(grid.Clean(name)), `\*`, ".*") + "$")
	if compileErr != nil {
		return nil, err
	}
	columns := f.columnsWhere(func(c int) bool {
		return f.holdsCounts(c) && !taken[c] && pattern.MatchString(f.names[c]) && (!isTotal(f.names[c]) || isTotal(name))
	})
	if len(columns) == 0 {
		return nil, err
	}
	return columns, nil
}

func (f *frame) holdsCounts(column int) bool {
	unnamedIndex := column == 0 && f.names[0] == "" && f.header.Line != 0
	name := f.names[column]
	return f.kinds[column] == number && !unnamedIndex && !mentions(name, keyWords) &&
		(f.role(column) == calendar.NoRole || len(calendar.Words(name)) > 1 && !f.holdsDates(column))
}

func (f *frame) holdsDates(column int) bool {
	_, ok := calendar.NumberColumn(f.role(column), f.cells(column))
	return ok
}

// onlyValueColumn returns the one column of numbers, or the one named for cases.
func (f *frame) onlyValueColumn(taken map[int]bool, cumulative bool) (int, error) {
	for _, words := range []map[string]bool{caseWords, countWords} {
		// A column named for cases is the choice even if it is spoilt, so that
		// its fault is reported and deaths are not read in its place.
		columns := f.columnsWhere(func(c int) bool {
			name := f.names[c]
			return !taken[c] && f.kinds[c] != date && mentions(name, words) && !mentions(name, keyWords) &&
				(f.kinds[c] == number || len(calendar.Words(name)) == 1)
		})
		if len(columns) > 1 {
			columns = slices.DeleteFunc(columns, func(c int) bool {
				if cumulative {
					return !mentions(f.names[c], cumulativeWords)
				}
				return mentions(f.names[c], derivedWords)
			})
		}
		if len(columns) == 1 {
			return columns[0], nil
		}
	}
	columns := f.columnsWhere(func(c int) bool { return f.holdsCounts(c) && !taken[c] })
	switch len(columns) {
	case 0:
		return 0, errors.New("found no column of counts; name it with --value-column")
	case 1:
		return columns[0], nil
	}
	return 0, fmt.Errorf("several columns hold numbers (%s); choose one with --value-column", list(f.nameAll(columns)))
}

// filter says which rows of the body meet the conditions.
func (f *frame) filter(conditions []string) ([]bool, error) {
	wanted := map[int][]string{}
	for _, condition := range conditions {
		name, value, ok := strings.Cut(condition, "=")
		if !ok {
			return nil, fmt.Errorf("--where %q: write it as COLUMN=VALUE", condition)
		}
		value = grid.Clean(value)
		column, err := f.find("--where", name)
		if err != nil {
			if _, notColumn := f.find("", value); notColumn == nil {
				err = fmt.Errorf("--where: there is no column %q, but %q is one; choose it with --value-column", name, value)
			}
			return nil, err
		}
		if !slices.ContainsFunc(f.body, func(row grid.Row) bool { return sameCell(row.Cell(column), value) }) {
			return nil, fmt.Errorf("--where: no row has %q in column %s; %s", value, quote(f.name(column)), f.suggest(column, value))
		}
		wanted[column] = append(wanted[column], value)
	}
	keep := make([]bool, len(f.body))
	for i, row := range f.body {
		keep[i] = true
		for column, values := range wanted {
			keep[i] = keep[i] && slices.ContainsFunc(values, func(value string) bool { return sameCell(row.Cell(column), value) })
		}
	}
	if !slices.Contains(keep, true) {
		return nil, fmt.Errorf("--where: no row meets all of %s", list(conditions))
	}
	for _, column := range slices.Sorted(maps.Keys(wanted)) {
		f.warnOfOtherSpellings(column, wanted[column])
	}
	return keep, nil
}

// warnOfOtherSpellings points to rows that a stray full stop or hyphen keeps out.
func (f *frame) warnOfOtherSpellings(column int, values []string) {
	bare := func(s string) string {
		return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return unicode.IsPunct(r) || r == ' ' }), "")
	}
	for _, cell := range distinct(f.cells(column)) {
		if !slices.ContainsFunc(values, func(value string) bool { return sameCell(cell, value) }) &&
			slices.ContainsFunc(values, func(value string) bool { return strings.EqualFold(bare(cell), bare(value)) }) {
			f.Warnings = append(f.Warnings, fmt.Sprintf("rows with %s are left out; if they belong, also give --where %s",
				quote(cell), quote(f.name(column)+"="+cell)))
		}
	}
}

// sameCell ignores letter case and footnote marks, and takes 2019.0 for 2019.
func sameCell(cell, value string) bool {
	return strings.EqualFold(cell, value) || strings.EqualFold(grid.Unmarked(cell), value) || cell == value+".0"
}

// suggest lists a column's values that resemble one, or else its first few.
func (f *frame) suggest(column int, value string) string {
	values := distinct(f.cells(column))
	if len(values) == 0 {
		return "it is empty"
	}
	start := []rune(strings.ToLower(value))
	start = start[:min(len(start), 4)]
	near := slices.DeleteFunc(slices.Clone(values), func(v string) bool { return !strings.Contains(strings.ToLower(v), string(start)) })
	if len(near) > 0 {
		return "the nearest are " + list(near)
	}
	return "it has " + list(values)
}

// distinct keeps the first of each value.
func distinct(values []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(values, func(value string) bool {
		repeated := seen[value]
		seen[value] = true
		return repeated
	})
}
