package calendar

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// A Period runs from Start up to, but not including, End.
type Period struct{ Start, End time.Time }

// Middle returns the period's midpoint.
func (p Period) Middle() time.Time { return p.Start.Add(p.length() / 2) }

func (p Period) length() time.Duration { return p.End.Sub(p.Start) }

// Compare returns -1 if p is earlier than q, 1 if it is later, and 0 if the
// shorter of the two has its middle in the other. So a week is in one year only.
func (p Period) Compare(q Period) int {
	if p.length() > q.length() {
		return -q.Compare(p)
	}
	switch middle := p.Middle(); {
	case middle.Before(q.Start):
		return -1
	case middle.Before(q.End), middle.Equal(q.Start):
		return 0
	}
	return 1
}

// A Numbering is a way to number the weeks of a year. In both, week 1 is the first
// with four days in January.
type Numbering string

// The week numberings. The zero value means that the file must show which.
const (
	ISO  Numbering = "iso"  // Monday to Sunday.
	MMWR Numbering = "mmwr" // Sunday to Saturday: the "epidemiological weeks" of the CDC and PAHO.
)

func (w Numbering) start(year, week int) time.Time {
	fourth := date(year, 1, 4)
	sinceStart := int(fourth.Weekday())
	if w != MMWR {
		sinceStart = (sinceStart + 6) % 7
	}
	return fourth.AddDate(0, 0, 7*(week-1)-sinceStart)
}

// Has reports whether a stamp's year has the stamp's week.
func (w Numbering) Has(s Stamp) bool {
	return s.Week < 53 || w.start(s.Year, 53).Before(w.start(s.Year+1, 1))
}

// FindNumbering returns the numbering that has all the weeks, which shows in the
// years that have a week 53. If both or neither do, it returns likely.
func FindNumbering(stamps []Stamp, likely Numbering) Numbering {
	for _, w := range []Numbering{likely, ISO, MMWR} {
		if !slices.ContainsFunc(stamps, func(s Stamp) bool { return !w.Has(s) }) {
			return w
		}
	}
	return likely
}

// Span returns the day, week, month, quarter or year that a stamp names.
func (s Stamp) Span(weeks Numbering) Period {
	start, length := date(s.Year, 1, 1), Length{Months: 12}
	switch {
	case s.Decimal != 0:
		return Period{fromDecimal(s.Decimal), fromDecimal(s.Decimal)}
	case s.Day != 0:
		start, length = date(s.Year, s.Month, s.Day), Length{Days: 1}
	case s.Week != 0:
		start, length = weeks.start(s.Year, s.Week), Length{Days: 7}
	case s.Month != 0:
		start, length = date(s.Year, s.Month, 1), Length{Months: 1}
	case s.Quarter != 0:
		start, length = date(s.Year, 3*s.Quarter-2, 1), Length{Months: 3}
	}
	return Period{start, length.after(start, 1)}
}

// Precision names the finest part that a stamp gives.
func (s Stamp) Precision() string {
	switch {
	case s.Decimal != 0:
		return "decimal year"
	case s.Day != 0:
		return "day"
	case s.Week != 0:
		return "week"
	case s.Month != 0:
		return "month"
	case s.Quarter != 0:
		return "quarter"
	}
	return "year"
}

// String spells a stamp in the manner of ISO 8601.
func (s Stamp) String() string {
	switch {
	case s.Decimal != 0:
		return fmt.Sprintf("%.4f", s.Decimal)
	case s.Day != 0:
		return fmt.Sprintf("%d-%02d-%02d", s.Year, s.Month, s.Day)
	case s.Week != 0:
		return fmt.Sprintf("%d-W%02d", s.Year, s.Week)
	case s.Month != 0:
		return fmt.Sprintf("%d-%02d", s.Year, s.Month)
	case s.Quarter != 0:
		return fmt.Sprintf("%d-Q%d", s.Year, s.Quarter)
	}
	return fmt.Sprint(s.Year)
}

// A Length is a number of calendar months or of days, never both.
type Length struct{ Months, Days int }

// Lengths are the reporting periods that have a name.
var Lengths = map[string]Length{
	"day": {Days: 1}, "week": {Days: 7}, "fortnight": {Days: 14}, "4-weeks": {Days: 28},
	"month": {Months: 1}, "quarter": {Months: 3}, "year": {Months: 12},
}

func (l Length) String() string {
	for name, named := range Lengths {
		if l == named && name != "4-weeks" {
			return "a " + name
		}
	}
	if l.Months != 0 {
		return fmt.Sprintf("%d months", l.Months)
	}
	return fmt.Sprintf("%d days", l.Days)
}

func (l Length) after(t time.Time, n int) time.Time { return t.AddDate(0, n*l.Months, n*l.Days) }

// Rules settle what dates do not say about their periods.
type Rules struct {
	Numbering Numbering
	Length    Length // Zero to take it from the dates.
	MarkEnd   bool   // Whether a date is its period's last day, not its first.
}

// A Schedule is the reporting periods of a series of stamps.
type Schedule struct {
	Periods []Period
	Length  Length // The usual one.
	scale   scale
}

var errOneDate = errors.New("one date does not show how long a reporting period is; give --period")

// Periods returns the period of each stamp. The stamps must be distinct, in
// order and of one precision. A gap among them never lengthens a period.
func Periods(stamps []Stamp, rules Rules) (Schedule, error) {
	if stamps[0].Decimal != 0 {
		monthly, ok := decimalMonths(stamps)
		if !ok {
			return decimalPeriods(stamps, rules)
		}
		stamps = monthly
	}
	spans := make([]Period, len(stamps))
	for i, s := range stamps {
		spans[i] = s.Span(rules.Numbering)
	}
	length, markEnd := rules.Length, rules.MarkEnd
	if stamps[0].Day == 0 && length == (Length{}) {
		length = Lengths[stamps[0].Precision()]
	}
	if length == (Length{}) {
		if len(stamps) == 1 {
			return Schedule{}, errOneDate
		}
		length = usualLength(stamps)
	}
	schedule := Schedule{Periods: make([]Period, len(spans)), Length: length}
	if length.Months != 0 {
		schedule.scale = byMonths
		if stamps[0].Day != 0 {
			markEnd = widenToMonths(spans, markEnd)
		}
	}
	for i, span := range spans {
		p := Period{span.Start, length.after(span.Start, 1)}
		if markEnd {
			p = Period{length.after(span.End, -1), span.End}
		}
		// Dates closer than usual make a short period, not two that overlap.
		if markEnd && i > 0 && p.Start.Before(spans[i-1].End) {
			p.Start = spans[i-1].End
		}
		if !markEnd && i+1 < len(spans) && p.End.After(spans[i+1].Start) {
			p.End = spans[i+1].Start
		}
		if !p.Start.Before(p.End) {
			return Schedule{}, fmt.Errorf("%v shares its period of %v with another date; check --period", stamps[i], length)
		}
		schedule.Periods[i] = p
	}
	return schedule, nil
}

// widenToMonths replaces each day by its month, and reports whether those
// months end their periods.
func widenToMonths(days []Period, markEnd bool) bool {
	lastDays := true
	for i, day := range days {
		lastDays = lastDays && day.End.Day() == 1
		days[i] = Stamp{Year: day.Start.Year(), Month: int(day.Start.Month())}.Span(ISO)
	}
	return markEnd || lastDays
}

// usualLength finds months if all dates share a day of the month or end one,
// and otherwise the usual number of days between them.
func usualLength(stamps []Stamp) Length {
	days, monthNumbers := make([]float64, len(stamps)), make([]float64, len(stamps))
	sameDay, lastDay := true, true
	for i, s := range stamps {
		days[i], monthNumbers[i] = dayNumber(date(s.Year, s.Month, s.Day)), float64(12*s.Year+s.Month)
		sameDay = sameDay && s.Day == stamps[0].Day
		lastDay = lastDay && date(s.Year, s.Month, s.Day+1).Day() == 1
	}
	if sameDay || lastDay {
		step := 0
		for _, gap := range gaps(monthNumbers) {
			for n := int(gap); n != 0; { // Euclid's greatest common divisor.
				step, n = n, step%n
			}
		}
		return Length{Months: step}
	}
	if roughlyMonthly(stamps, days, monthNumbers) {
		return Length{Months: 1}
	}
	steps := gaps(days)
	usual, least := int(UsualGap(days)), int(slices.Min(steps))
	if least%7 == 0 && usual%least == 0 { // Weeks, most of them absent.
		usual = least
	}
	return Length{Days: usual}
}

// roughlyMonthly recognises dates such as the last working day of each month,
// and tells them from dates four weeks apart.
func roughlyMonthly(stamps []Stamp, days, monthNumbers []float64) bool {
	earliest, latest := 31, 1
	for _, s := range stamps {
		earliest, latest = min(earliest, s.Day), max(latest, s.Day)
	}
	return len(stamps) > 2 && latest-earliest < 7 && len(gaps(monthNumbers)) == len(stamps)-1 && UsualGap(monthNumbers) == 1 &&
		slices.ContainsFunc(gaps(days), func(gap float64) bool { return int(gap)%28 != 0 })
}

// gaps returns the distances between neighbours among the distinct values.
func gaps(values []float64) []float64 {
	values = slices.Compact(slices.Sorted(slices.Values(values)))
	var steps []float64
	for i := 1; i < len(values); i++ {
		steps = append(steps, values[i]-values[i-1])
	}
	return steps
}

// UsualGap returns the lower median of the gaps between values, or zero if
// there are none.
func UsualGap(values []float64) float64 {
	steps := gaps(values)
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

// decimalMonths recognises decimal years that all mark the start of a month,
// as R's time series do, or all mark its middle.
func decimalMonths(stamps []Stamp) ([]Stamp, bool) {
	for _, offset := range []float64{0, 0.5} {
		var numbers []float64
		for _, s := range stamps {
			if n := 12*s.Decimal - offset; math.Abs(n-math.Round(n)) < 0.1 {
				numbers = append(numbers, math.Round(n))
			}
		}
		if len(stamps) < 2 || len(gaps(numbers)) != len(stamps)-1 {
			continue
		}
		monthly := make([]Stamp, len(stamps))
		for i, n := range numbers {
			monthly[i] = Stamp{Year: int(n) / 12, Month: int(n)%12 + 1, Day: 1}
		}
		return monthly, true
	}
	return nil, false
}

func decimalPeriods(stamps []Stamp, rules Rules) (Schedule, error) {
	years := make([]float64, len(stamps))
	for i, s := range stamps {
		years[i] = s.Decimal
	}
	step := float64(rules.Length.Months)/12 + float64(rules.Length.Days)/daysPerYear
	if step == 0 {
		step = UsualGap(years)
	}
	if step == 0 {
		return Schedule{}, errOneDate
	}
	schedule := Schedule{Length: Length{Days: max(1, int(math.Round(step*daysPerYear)))}, scale: byDecimalYears}
	for _, start := range years {
		if rules.MarkEnd {
			start -= step
		}
		schedule.Periods = append(schedule.Periods, Period{fromDecimal(start), fromDecimal(start + step)})
	}
	return schedule, nil
}
