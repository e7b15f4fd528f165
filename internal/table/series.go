package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// A Series is one count for each reporting period, in order of time.
type Series struct {
	Format                  string // How the file was decoded, in words.
	TimeColumn, ValueColumn string
	Dates                   []string  // The date that the file gives each count, spelt in one way.
	Lines                   []int     // The line of each.
	Values                  []float64 // NaN where missing.
	Notes                   []string  // How the file was understood.
	Warnings                []string  // What the user should check.

	// A dated series has a schedule, and the span that each date itself names.
	schedule calendar.Schedule
	spans    []calendar.Period
	// Any other has plain times, in a unit if the column's name gives one.
	starts, ends []float64
	unit         calendar.Unit
}

func (r *reading) series(keep []bool) (*Series, error) {
	s := &r.out
	s.Format, s.Warnings = r.Format, slices.Clone(r.Warnings)
	s.TimeColumn, s.ValueColumn = strings.Join(r.nameAll(r.axis.columns()), ", "), r.valueName()
	if r.periods != nil {
		s.TimeColumn = strings.TrimPrefix(s.TimeColumn+" and the header", " and ")
	}
	records, err := r.records(keep)
	if err != nil {
		return nil, err
	}
	weeks := r.numbering(records)
	if records, err = r.order(records, weeks); err != nil {
		return nil, err
	}
	groups := byTime(records)
	if r.axis.elapsed {
		r.plainTimes(groups)
	} else if err := r.datedTimes(groups, weeks); err != nil {
		return nil, err
	}
	from, to, err := r.selection(weeks)
	if err != nil {
		return nil, err
	}
	first := from
	if r.opts.Cumulative { // The count at from needs the totals before it.
		first = 0
	}
	values, err := r.values(groups[first:to], s.Dates[first:to])
	if err != nil {
		return nil, err
	}
	if r.opts.Cumulative {
		r.difference(values)
	} else if mentions(s.ValueColumn, cumulativeWords) {
		r.warn("column %s sounds like a running total; if it is one, give --cumulative", quote(s.ValueColumn))
	}
	s.Values = values[from-first:]
	s.cut(from, to)
	r.warnOfGaps()
	return s, nil
}

var roleUnits = map[calendar.Role]calendar.Unit{
	calendar.DayRole: calendar.Days, calendar.WeekRole: calendar.Weeks,
	calendar.MonthRole: calendar.Months, calendar.YearRole: calendar.Years,
}

func (r *reading) plainTimes(groups [][]record) {
	s := &r.out
	for _, group := range groups {
		s.ends, s.Lines = append(s.ends, group[0].time), append(s.Lines, group[0].row.Line)
		s.Dates = append(s.Dates, strconv.FormatFloat(group[0].time, 'g', -1, 64))
	}
	gap := calendar.UsualGap(s.ends)
	for i, end := range s.ends {
		s.starts = append(s.starts, end-gap)
		if i > 0 && end-s.ends[i-1] < 0.99*gap { // Closer than rounding explains.
			s.starts[i] = s.ends[i-1]
		}
	}
	s.unit = roleUnits[r.role(r.axis.sources[0].index)]
	r.note("the times are plain numbers, not dates; each is the end of its period")
}

func (r *reading) datedTimes(groups [][]record, weeks calendar.Numbering) (err error) {
	s := &r.out
	stamps := make([]calendar.Stamp, len(groups))
	for i, group := range groups {
		stamps[i] = group[0].stamp
		s.spans = append(s.spans, stamps[i].Span(weeks))
		s.Dates, s.Lines = append(s.Dates, stamps[i].String()), append(s.Lines, group[0].row.Line)
	}
	markEnd := r.opts.DatesMark == End || r.opts.DatesMark == "" && r.axis.mentions(r.frame, endWords)
	if r.opts.DatesMark == "" && r.opts.Cumulative && stamps[0].Day > 1 {
		markEnd = true // A total is as of its date.
	}
	s.schedule, err = calendar.Periods(stamps, calendar.Rules{Numbering: weeks, Length: r.opts.Period, MarkEnd: markEnd})
	if err != nil {
		if repeats := r.checkRepeats(groups[0], s.Dates[0]); repeats != nil {
			return repeats
		}
		return err
	}
	for _, source := range r.axis.sources {
		if source.Note != "" {
			r.warn("assuming that %s", source.Note)
		}
	}
	switch length := s.schedule.Length; {
	case stamps[0].Week != 0 && weeks == calendar.MMWR:
		r.note("weeks are MMWR weeks, Sunday to Saturday (--weeks)")
	case stamps[0].Week != 0:
		r.note("weeks are ISO weeks, Monday to Sunday (--weeks)")
	case length.Days > 1 && markEnd:
		r.note("each date ends its period (--dates-mark)")
	case length.Days > 1:
		r.note("each date starts its period (--dates-mark)")
	case length.Months > 0 && stamps[0].Day != 0:
		copy(s.spans, s.schedule.Periods) // The day only stands for its months.
	}
	return nil
}

// selection returns the periods that --from and --to keep.
func (r *reading) selection(weeks calendar.Numbering) (from, to int, err error) {
	s := &r.out
	to = len(s.Dates)
	if r.opts.From != "" {
		side, err := r.sideOf("--from", r.opts.From, weeks)
		if err != nil {
			return 0, 0, err
		}
		for from < to && side(from) < 0 {
			from++
		}
	}
	if r.opts.To != "" {
		side, err := r.sideOf("--to", r.opts.To, weeks)
		if err != nil {
			return 0, 0, err
		}
		for from < to && side(to-1) > 0 {
			to--
		}
	}
	if from == to {
		return 0, 0, fmt.Errorf("--from and --to leave nothing: the series runs from %s to %s", s.Dates[0], s.Dates[len(s.Dates)-1])
	}
	return from, to, nil
}

// sideOf returns a function that is negative for a period before the bound,
// positive for one after it, and zero for one within it.
func (r *reading) sideOf(flag, bound string, weeks calendar.Numbering) (func(i int) float64, error) {
	s := &r.out
	if r.axis.elapsed {
		limit, ok := calendar.Number(bound)
		if !ok {
			return nil, fmt.Errorf("%s: the file's times are plain numbers, so %q must be one too", flag, bound)
		}
		return func(i int) float64 { return s.ends[i] - limit }, nil
	}
	span, err := parseSpan(flag, bound, weeks)
	if err != nil {
		return nil, err
	}
	return func(i int) float64 { return float64(s.spans[i].Compare(span)) }, nil
}

// parseSpan reads a date from the command line, where the year comes first.
func parseSpan(flag, text string, weeks calendar.Numbering) (calendar.Period, error) {
	text = grid.Clean(text)
	stamp, ok := calendar.Parse(text, calendar.YearFirst)
	if n, isNumber := grid.Point.Parse(text); isNumber && n != math.Trunc(n) {
		stamp, ok = calendar.Stamp{Decimal: n}, calendar.IsYear(n)
	}
	if !ok || stamp.Decimal == 0 && !strings.Contains(text, strconv.Itoa(stamp.Year)) || stamp.Year == 0 && stamp.Decimal == 0 {
		return calendar.Period{}, fmt.Errorf("%s: %q is not a date such as 2019, 2019-03, 2019-W05 or 2019-03-31", flag, text)
	}
	return stamp.Span(weeks), nil
}

func (s *Series) dated() bool { return s.spans != nil }

func (s *Series) cut(from, to int) {
	s.Dates, s.Lines = s.Dates[from:to], s.Lines[from:to]
	if s.dated() {
		s.spans, s.schedule.Periods = s.spans[from:to], s.schedule.Periods[from:to]
	} else {
		s.starts, s.ends = s.starts[from:to], s.ends[from:to]
	}
}

// year returns the year that a count belongs to, or zero if it has no date.
func (s *Series) year(i int) int {
	if !s.dated() {
		return 0
	}
	return s.spans[i].Middle().Year()
}

// startAfter makes period i begin where an earlier one ends.
func (s *Series) startAfter(i, earlier int) {
	if s.dated() {
		s.schedule.Periods[i].Start = s.schedule.Periods[earlier].End
	} else {
		s.starts[i] = s.ends[earlier]
	}
}

// startWithYear makes period i begin with the first period of its year.
func (s *Series) startWithYear(i int) {
	first := i
	for first > 0 && s.year(first-1) == s.year(i) {
		first--
	}
	s.schedule.Periods[i].Start = s.schedule.Periods[first].Start
}

func (r *reading) warnOfGaps() {
	s := &r.out
	if !s.dated() || r.opts.Cumulative {
		return
	}
	var after []string
	for i, p := range s.schedule.Periods[1:] {
		if p.Start.Sub(s.schedule.Periods[i].End) > p.End.Sub(p.Start)/2 {
			after = append(after, s.Dates[i])
		}
	}
	if len(after) > 0 {
		r.warn("the dates have %s, the first after %s; periods with no row are missing, not zero", count(len(after), "gap"), after[0])
	}
}

// samePeriods allows three days, since a week's label does not say on which
// day it starts.
func (s *Series) samePeriods(other *Series) bool {
	return slices.EqualFunc(s.schedule.Periods, other.schedule.Periods, func(p, q calendar.Period) bool {
		return p.End.Sub(q.End).Abs() <= min(3*24*time.Hour, p.End.Sub(p.Start)/2)
	})
}

// Period says in words how long the usual reporting period is. It is empty for
// plain times.
func (s *Series) Period() string {
	if !s.dated() {
		return ""
	}
	return s.schedule.Length.String()
}
