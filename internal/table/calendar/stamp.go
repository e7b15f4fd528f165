// Package calendar reads the dates of surveillance files, finds the reporting
// periods that they stand for, and measures those in model time.
package calendar

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A Stamp is a date as a file gives it. Parts that it does not give are zero.
type Stamp struct {
	Year, Quarter, Month, Week, Day int
	Decimal                         float64 // A year with its fraction, such as 1944.016.
}

// Merge fills the parts that s lacks from other.
func (s Stamp) Merge(other Stamp) Stamp {
	return Stamp{
		Year: cmp.Or(s.Year, other.Year), Quarter: cmp.Or(s.Quarter, other.Quarter),
		Month: cmp.Or(s.Month, other.Month), Week: cmp.Or(s.Week, other.Week), Day: cmp.Or(s.Day, other.Day),
		Decimal: cmp.Or(s.Decimal, other.Decimal),
	}
}

// IsYear reports whether a number could be a year of surveillance.
func IsYear(n float64) bool { return 1600 <= n && n < 2200 }

// Valid reports whether each part that s gives is on the calendar.
func (s Stamp) Valid() bool {
	within := func(n, most int) bool { return 0 <= n && n <= most }
	if s.Year != 0 && !IsYear(float64(s.Year)) || s.Decimal != 0 && !IsYear(s.Decimal) {
		return false
	}
	if s.Year != 0 && s.Month != 0 && s.Day != 0 && date(s.Year, s.Month, s.Day).Day() != s.Day {
		return false
	}
	return s != Stamp{} && within(s.Quarter, 4) && within(s.Month, 12) && within(s.Week, 53) && within(s.Day, 31)
}

func date(year, month, day int) time.Time {
	return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
}

// An Order says which number of a date such as 03/04/20 is which.
type Order string

// The orders. The zero value means that the file must show which.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// Orders lists every Order.
var Orders = []Order{DayFirst, MonthFirst, YearFirst}

// English, German, French, Spanish, Portuguese, Italian and Dutch.
var monthNames = [12]string{
	"january januar jänner janvier enero janeiro gennaio januari",
	"february februar février fevrier febrero fevereiro febbraio februari",
	"march märz maerz mrz mars marzo março maart mrt",
	"april avril abril aprile",
	"may mai mayo maio maggio mei",
	"june juni juin junio junho giugno",
	"july juli juillet julio julho luglio",
	"august août aout agosto augustus",
	"september septembre septiembre setiembre setembro settembre",
	"october oktober octobre octubre outubro ottobre",
	"november novembre noviembre novembro",
	"december dezember décembre decembre diciembre dezembro dicembre", //nolint:misspell // French.
}

// months maps names, and their first three or four letters, to months.
var months = func() map[string]int {
	index := map[string]int{}
	for i, names := range monthNames {
		for name := range strings.FieldsSeq(names) {
			letters := []rune(name)
			index[name], index[string(letters[:3])], index[string(letters[:min(4, len(letters))])] = i+1, i+1, i+1
		}
	}
	delete(index, "jui") // Juin or juillet.
	return index
}()

// markers maps the words beside a number to the letter that they have in a
// date's shape. Those that map to nothing carry no meaning.
var markers = func() map[string]string {
	index := map[string]string{}
	for letter, words := range map[string]string{
		"w": "w wk week ew kw cw woche se sem semana semaine 周 週",
		"q": "q qtr quarter quartal 季度",
		"m": "m month 月 월",
		"": "年 년 日 일 第 x st nd rd th of de del epi year mon tue tues wed thu thur thurs fri sat sun " +
			"monday tuesday wednesday thursday friday saturday sunday",
	} {
		for word := range strings.FieldsSeq(words) {
			index[word] = letter
		}
	}
	return index
}()

var (
	timeOfDay = regexp.MustCompile(`[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?(\d\d)?)?$`)
	token     = regexp.MustCompile(`\d+|\pL+`)
)

// layouts says, for each shape of date, what its numbers are. In a shape, Y is
// a number of four digits, n one of one or two, M a month's name, and w, q and
// m mark a week, a quarter and a month.
var layouts = map[string]string{
	"Y": "y", "Ynn": "ymd", "Yn": "ym", "nY": "my",
	"M": "m", "MY": "my", "YM": "ym", "Mn": "my", "nMY": "dmy", "MnY": "mdy", "YMn": "ymd", "nMn": "dmy", "Mnn": "mdy",
	"Ymn": "ym", "Ynm": "ym", "Ynmn": "ymd", "mn": "m", "nm": "m",
	"Ywn": "yw", "Ynw": "yw", "wnY": "wy", "wn": "w", "nw": "w",
	"Yqn": "yq", "Ynq": "yq", "qnY": "qy", "nqY": "qy", "qn": "q",
}

// Parse reads a date, a week, a month, a quarter or a year in any common
// spelling. The year may be absent, as in "March" or "Week 5".
func Parse(cell string, order Order) (Stamp, bool) {
	return parse(cell, order, false)
}

// IsDate reports whether a cell can be read in any order, or as a year and a
// week such as 2019-37.
func IsDate(cell string) bool {
	for _, order := range Orders {
		if _, ok := parse(cell, order, false); ok {
			return true
		}
	}
	_, ok := parse(cell, DayFirst, true)
	return ok
}

func parse(cell string, order Order, weekly bool) (Stamp, bool) {
	shape, numbers := shapeOf(cell)
	layout := layouts[shape]
	switch {
	case shape == "nnn", shape == "nnY" && order != YearFirst:
		layout = string(order)
	case weekly && (shape == "Yn" || shape == "nY"):
		layout = strings.Replace(layout, "m", "w", 1)
	}
	var s Stamp
	for i, part := range layout {
		n := numbers[i]
		if part == 'y' {
			s.Year = fullYear(n)
			continue
		}
		if n == 0 {
			return Stamp{}, false
		}
		switch part {
		case 'q':
			s.Quarter = n
		case 'm':
			s.Month = n
		case 'w':
			s.Week = n
		case 'd':
			s.Day = n
		}
	}
	return s, s.Valid()
}

// shapeOf returns a date's shape, as layouts spells it, and its numbers.
func shapeOf(cell string) (shape string, numbers []int) {
	if len(cell) > 60 {
		return "", nil
	}
	cell = strings.ToLower(cell)
	if strings.Contains(cell, ":") {
		cell = timeOfDay.ReplaceAllString(cell, "")
	}
	for _, word := range token.FindAllString(strings.ReplaceAll(cell, "年第", "年"), -1) {
		n, err := strconv.Atoi(word)
		letter, isMarker := markers[word]
		switch {
		case err == nil && len(word) == 4 && IsYear(float64(n)):
			shape, numbers = shape+"Y", append(numbers, n)
		case err == nil && len(word) <= 2:
			shape, numbers = shape+"n", append(numbers, n)
		case months[word] != 0:
			shape, numbers = shape+"M", append(numbers, months[word])
		case isMarker:
			shape += letter
		default:
			return "", nil
		}
	}
	return shape, numbers
}

// fullYear puts a two-digit year in the last hundred years up to next year.
func fullYear(year int) int {
	if year >= 100 {
		return year
	}
	latest := time.Now().Year() + 1
	return latest - (latest-year)%100
}
