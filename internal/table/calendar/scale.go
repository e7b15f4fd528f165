package calendar

import "slices"

var scaleNames = []string{byDays: "days", byMonths: "months", byDecimalYears: "decimal-years"}

// Scale names the way in which the schedule measures time.
func (s Schedule) Scale() string { return scaleNames[s.scale] }

// OnScale returns a schedule without periods whose Elapsed and After follow the named scale.
func OnScale(name string) (s Schedule, ok bool) {
	index := slices.Index(scaleNames, name)
	return Schedule{scale: scale(max(index, 0))}, index >= 0
}
