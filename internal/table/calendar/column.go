package calendar

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// A Role is what a column's name says about the time that it holds.
type Role int

// The roles, from the coarsest to the finest.
const (
	NoRole Role = iota
	TimeRole
	YearRole
	QuarterRole
	MonthRole
	WeekRole
	DayRole
	DateRole
)

var roleWords = map[Role]map[string]bool{
	TimeRole:    grid.Set("time times t period periode période periodo zeit 时间"),
	YearRole:    grid.Set("year years yr epiyear isoyear jahr meldejahr année annee año anio ano anno jaar год 年 年份"),
	QuarterRole: grid.Set("quarter qtr quartal trimestre 季度"),
	MonthRole:   grid.Set("month months yearmonth monat meldemonat mois mes mês mese maand месяц 月 月份 年月"),
	WeekRole:    grid.Set("week weeks wk epiweek isoweek yearweek woche meldewoche kw semaine semana settimana неделя 周 週 周次"),
	DayRole:     grid.Set("day days tag jour día dia giorno dag 日"),
	DateRole:    grid.Set("date datum meldedatum fecha дата 日期"),
}

var word = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\pL+`)

// Words splits a name such as "epi_week" or "YearMonth" into lower-case words.
func Words(name string) []string {
	words := word.FindAllString(name, -1)
	for i, w := range words {
		words[i] = strings.ToLower(w)
	}
	return words
}

// RoleOf returns the finest role that a column's name mentions.
func RoleOf(name string) Role {
	finest := NoRole
	for _, w := range Words(name) {
		for role, words := range roleWords {
			if words[w] {
				finest = max(finest, role)
			}
		}
	}
	return finest
}

// A Column reads the cells of one column alike. A bare 2015 or 03/04/2020
// means little alone, so the whole column decides.
type Column struct {
	Parse func(cell string) (Stamp, bool)
	Note  string // What was assumed, if anything.
}

// WrittenColumn reads dates that are more than bare numbers.
func WrittenColumn(role Role, cells []string, order Order) (Column, error) {
	if areSeasons(cells) {
		return Column{}, fmt.Errorf("%q is a season that spans two years; write the date on which each begins, such as 2009-07-01", cells[0])
	}
	var note string
	if order == "" {
		var err error
		if order, note, err = findOrder(cells); err != nil {
			return Column{}, err
		}
	}
	known := map[string]Stamp{} // Long files repeat each date many times.
	return Column{Note: note, Parse: func(cell string) (Stamp, bool) {
		s, ok := known[cell]
		if !ok {
			if s, ok = parse(grid.Unmarked(cell), order, role == WeekRole); ok {
				known[cell] = s
			}
		}
		return s, ok
	}}, nil
}

// areSeasons recognises 2009/10, 2010/11 and so on, which would pass for months.
func areSeasons(cells []string) bool {
	return len(cells) > 1 && cells[0] != cells[len(cells)-1] && !slices.ContainsFunc(cells, func(cell string) bool {
		shape, numbers := shapeOf(cell)
		return shape != "Yn" || numbers[1] != (numbers[0]+1)%100
	})
}

// findOrder takes the order in which most dates exist. Among several, it takes
// the only one that spaces more than a dozen dates evenly: the first of each
// month, rather than the first twelve days of each January.
func findOrder(cells []string) (Order, string, error) {
	cells = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(cells))), func(cell string) bool {
		shape, _ := shapeOf(grid.Unmarked(cell))
		return shape != "nnY" && shape != "nnn"
	})
	readings := map[Order][]Stamp{}
	most := 0
	for _, order := range Orders {
		for _, cell := range cells {
			if s, ok := Parse(grid.Unmarked(cell), order); ok {
				readings[order] = append(readings[order], s)
			}
		}
		most = max(most, len(readings[order]))
	}
	possible := slices.DeleteFunc(slices.Clone(Orders), func(order Order) bool { return len(readings[order]) < most })
	if most == 0 || len(possible) == 1 || slices.Equal(readings[possible[0]], readings[possible[len(possible)-1]]) {
		return possible[0], "", nil
	}
	if strings.Count(cells[0], ".") == 2 && slices.Equal(possible, []Order{DayFirst, MonthFirst}) {
		return DayFirst, "", nil // No country writes month.day.year.
	}
	even := slices.DeleteFunc(slices.Clone(possible), func(order Order) bool { return !evenlySpaced(readings[order]) })
	if len(even) == 1 && most > 12 {
		return even[0], fmt.Sprintf("dates are in the order %s, the only one that spaces them evenly; if not, give --date-order", even[0]), nil
	}
	example := cells[len(cells)-1]
	var choices []string
	for _, order := range possible {
		s, _ := Parse(grid.Unmarked(example), order)
		choices = append(choices, fmt.Sprintf("--date-order %s for %s", order, date(s.Year, s.Month, s.Day).Format("2 January 2006")))
	}
	return "", "", fmt.Errorf("the date %q is ambiguous: the day or the month may come first; give %s", example, strings.Join(choices, " or "))
}

func evenlySpaced(stamps []Stamp) bool {
	days := make([]float64, len(stamps))
	for i, s := range stamps {
		days[i] = dayNumber(date(s.Year, s.Month, s.Day))
	}
	steps := gaps(days)
	return len(steps) > 0 && slices.Max(steps) <= 6*slices.Min(steps)
}

// NumberColumn reads dates that are bare numbers: years, decimal years, 201503,
// 20150301, a spreadsheet's serial days, or the months, weeks or days that go
// with a year. It reports false if the numbers are none of these.
func NumberColumn(role Role, cells []string) (Column, bool) {
	var numbers []float64
	for _, cell := range cells {
		if n, ok := Number(cell); ok {
			numbers = append(numbers, n)
		}
	}
	if len(numbers) == 0 {
		return Column{}, false
	}
	read, note := numberReader(role, numbers)
	if read == nil {
		return Column{}, false
	}
	return Column{Note: note, Parse: func(cell string) (Stamp, bool) {
		n, ok := Number(cell)
		if !ok || n <= 0 || n > 1e8 {
			return Stamp{}, false
		}
		s := read(n)
		return s, s.Valid()
	}}, true
}

// Number reads a time that is a bare number, which never groups its thousands
// with a point or a comma.
func Number(cell string) (float64, bool) {
	return grid.Point.Parse(strings.Replace(cell, ",", ".", 1))
}

func numberReader(role Role, numbers []float64) (read func(float64) Stamp, note string) {
	slices.Sort(numbers)
	typical := numbers[len(numbers)/2]
	all := func(test func(float64) bool) bool {
		return !slices.ContainsFunc(numbers, func(n float64) bool { return !test(n) })
	}
	whole := all(func(n float64) bool { return n == math.Trunc(n) })
	part, parts := MonthRole, 12.0
	if role == WeekRole {
		part, parts = WeekRole, 53
	}
	dotted := all(func(n float64) bool { // 2015.03
		hundredths := (n - math.Trunc(n)) * 100
		return math.Abs(hundredths-math.Round(hundredths)) < 1e-6 && hundredths > 0.5 && hundredths < parts+0.5
	})
	joined := func(n float64) Stamp { return partStamp(part, int(n)%100, int(n)/100) }

	switch years := IsYear(typical) && numbers[0] >= 1000; {
	case years && whole && role != DayRole:
		return func(n float64) Stamp { return Stamp{Year: int(n)} }, ""
	case years && dotted:
		return func(n float64) Stamp { return joined(math.Round(n * 100)) }, "the digits after the point count months or weeks"
	case years && !whole:
		return func(n float64) Stamp { return Stamp{Decimal: n} }, ""
	case whole && IsYear(typical/100):
		return joined, ""
	case whole && IsYear(typical/10000):
		return func(n float64) Stamp {
			if int(n)%100 == 0 || int(n)/100%100 == 0 {
				return Stamp{}
			}
			return Stamp{Year: int(n) / 10000, Month: int(n) / 100 % 100, Day: int(n) % 100}
		}, ""
	case numbers[0] >= 10000 && typical < 80000:
		return func(n float64) Stamp {
			year, month, day := date(1899, 12, 30+int(n)).Date()
			return Stamp{Year: year, Month: int(month), Day: day}
		}, "dates are a spreadsheet's serial numbers, counted from 1900"
	case role >= MonthRole && !whole && all(func(n float64) bool { return n < parts+1 && IsYear(math.Mod(n, 1)*10000) }): // 03.2015
		return func(n float64) Stamp { return partStamp(part, int(n), int(math.Round(n*10000))%10000) }, ""
	case whole && QuarterRole <= role && role <= DayRole && typical <= 53:
		return func(n float64) Stamp { return partStamp(role, int(n), 0) }, ""
	}
	return nil, ""
}

func partStamp(role Role, n, year int) Stamp {
	switch {
	case n == 0:
		return Stamp{}
	case role == QuarterRole:
		return Stamp{Year: year, Quarter: n}
	case role == MonthRole:
		return Stamp{Year: year, Month: n}
	case role == WeekRole:
		return Stamp{Year: year, Week: n}
	}
	return Stamp{Year: year, Day: n}
}
