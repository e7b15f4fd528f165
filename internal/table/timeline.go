package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
)

// The origins that are not dates.
const (
	// NewYear is 1 January of the first year, which keeps the seasons in phase.
	NewYear = "new-year"
	// FirstPeriod is the start of the first period.
	FirstPeriod = "first-period"
)

// A Timeline places a series in model time.
type Timeline struct {
	Unit      calendar.Unit // Empty for plain times in no stated unit.
	Origin    time.Time     // The date of time 0; zero for plain times.
	Times     []float64     // The end of each reporting period.
	Interval  float64       // The usual length of a period; zero if one plain time leaves it unknown.
	Intervals []float64     // The length of each, or nil if they are all usual.
	Start     float64       // The start of the first.

	schedule calendar.Schedule
}

// LastDay returns the date of the day that ends at a time. The timeline must have an origin.
func (l Timeline) LastDay(t float64) time.Time {
	return l.schedule.After(l.Origin, t, l.Unit).AddDate(0, 0, -1)
}

// NaturalUnit returns the unit in which the reporting periods are counted.
func (s *Series) NaturalUnit() calendar.Unit {
	switch length := s.schedule.Length; {
	case !s.dated():
		return s.unit
	case length.Months >= 12:
		return calendar.Years
	case length.Months > 0:
		return calendar.Months
	case length.Days%7 == 0:
		return calendar.Weeks
	}
	return calendar.Days
}

// Timeline measures the series in a unit, from NewYear, FirstPeriod or a date.
// With no unit, dates are in months and plain times stay as they are.
func (s *Series) Timeline(unit calendar.Unit, origin string) (Timeline, error) {
	var line Timeline
	var lengths []float64
	if s.dated() {
		zero, err := s.origin(origin)
		if err != nil {
			return line, err
		}
		line = Timeline{Unit: cmp.Or(unit, calendar.Months), Origin: zero, schedule: s.schedule}
		for _, p := range s.schedule.Periods {
			line.Times = append(line.Times, s.schedule.Elapsed(zero, p.End, line.Unit))
			lengths = append(lengths, s.schedule.Elapsed(p.Start, p.End, line.Unit))
		}
		line.Start = s.schedule.Elapsed(zero, s.schedule.Periods[0].Start, line.Unit)
	} else {
		if origin != NewYear && origin != FirstPeriod {
			return line, fmt.Errorf("--origin: the file's times are plain numbers, so they cannot be counted from %q", origin)
		}
		line.Unit = cmp.Or(unit, s.unit)
		scale := 1.0
		if s.unit != "" {
			scale = s.unit.In(line.Unit)
		}
		for i, end := range s.ends {
			line.Times, lengths = append(line.Times, scale*end), append(lengths, scale*(end-s.starts[i]))
		}
		line.Start = scale * s.starts[0]
	}
	line.Interval = slices.Sorted(slices.Values(lengths))[(len(lengths)-1)/2]
	if slices.ContainsFunc(lengths, func(length float64) bool { return math.Abs(length-line.Interval) > 1e-9*line.Interval }) {
		line.Intervals = lengths
	}
	return line, nil
}

func (s *Series) origin(origin string) (time.Time, error) {
	switch origin {
	case NewYear:
		return time.Date(s.year(0), time.January, 1, 0, 0, 0, 0, time.UTC), nil
	case FirstPeriod:
		return s.schedule.Periods[0].Start, nil
	}
	span, err := parseSpan("--origin", origin, calendar.ISO)
	if err != nil {
		return time.Time{}, fmt.Errorf("%w, nor %s or %s", err, NewYear, FirstPeriod)
	}
	return span.Start, nil
}
