package calendar

import (
	"math"
	"time"
)

const daysPerYear = 365.25

// A Unit is a model's unit of time.
type Unit string

// The units.
const (
	Days   Unit = "days"
	Weeks  Unit = "weeks"
	Months Unit = "months"
	Years  Unit = "years"
)

// Units lists every Unit.
var Units = []Unit{Days, Weeks, Months, Years}

var unitDays = map[Unit]float64{Days: 1, Weeks: 7, Months: daysPerYear / 12, Years: daysPerYear}

// In returns how many of other make one u.
func (u Unit) In(other Unit) float64 { return unitDays[u] / unitDays[other] }

// A scale is the way of measuring time under which a series' periods are even.
type scale int

const (
	byDays         scale = iota // A month is a twelfth of 365.25 days.
	byMonths                    // Each calendar month is a twelfth of a year.
	byDecimalYears              // Each calendar year is one year.
)

// Elapsed returns the model time from one instant to another.
func (s Schedule) Elapsed(from, to time.Time, unit Unit) float64 {
	switch {
	case s.scale == byDecimalYears:
		return (float64(to.Year()-from.Year()) + yearFraction(to) - yearFraction(from)) * Years.In(unit)
	case s.scale == byMonths && unit == Months:
		return monthNumber(to) - monthNumber(from)
	case s.scale == byMonths && unit == Years:
		return (monthNumber(to) - monthNumber(from)) / 12
	}
	return (dayNumber(to) - dayNumber(from)) / unitDays[unit]
}

func dayNumber(t time.Time) float64 { return float64(t.Unix()) / (24 * 60 * 60) }

func monthNumber(t time.Time) float64 {
	year, month, day := t.Date()
	return float64(12*year+int(month)) + float64(day-1)/float64(date(year, int(month)+1, 0).Day())
}

func yearFraction(t time.Time) float64 {
	year := Stamp{Year: t.Year()}.Span(ISO)
	return float64(t.Sub(year.Start)) / float64(year.length())
}

func fromDecimal(years float64) time.Time {
	whole, fraction := math.Modf(years)
	year := Period{date(int(whole), 1, 1), date(int(whole)+1, 1, 1)}
	return year.Start.Add(time.Duration(fraction * float64(year.length())))
}

// After is the inverse of Elapsed, to the nearest day.
func (s Schedule) After(from time.Time, elapsed float64, unit Unit) time.Time {
	to := time.Unix(from.Unix()+int64(elapsed*unitDays[unit]*24*60*60), 0).UTC()
	switch {
	case s.scale == byDecimalYears:
		to = fromDecimal(float64(from.Year()) + yearFraction(from) + elapsed*unit.In(Years))
	case s.scale == byMonths && (unit == Months || unit == Years):
		whole, fraction := math.Modf(monthNumber(from) + elapsed*unit.In(Months))
		month := Period{date(0, int(whole), 1), date(0, int(whole)+1, 1)}
		to = month.Start.Add(time.Duration(fraction * float64(month.length())))
	}
	return to.Round(24 * time.Hour)
}
