package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	sheet "github.com/rubeola-project/rubeola/internal/table"
	"github.com/rubeola-project/rubeola/internal/table/calendar"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

var timeUnits = map[calendar.Unit]pb.TimeUnit{
	calendar.Days: pb.TimeUnit_TIME_UNIT_DAY, calendar.Weeks: pb.TimeUnit_TIME_UNIT_WEEK,
	calendar.Months: pb.TimeUnit_TIME_UNIT_MONTH, calendar.Years: pb.TimeUnit_TIME_UNIT_YEAR,
}

// timedSeries is a file's series in model time.
type timedSeries struct {
	*sheet.Series
	sheet.Timeline
}

// place puts each series in the time of a model, which may be nil.
func (d *dataFlags) place(all []*sheet.Series, model *pb.ModelDescription) ([]timedSeries, error) {
	unit, err := d.unitFor(all[0], model)
	if err != nil {
		return nil, err
	}
	timed := make([]timedSeries, len(all))
	for i, series := range all {
		line, err := series.Timeline(unit, d.origin)
		if err != nil {
			return nil, usageError{err}
		}
		timed[i] = timedSeries{series, line}
	}
	return timed, nil
}

// unitFor returns the model's unit of time. For a model that states none it takes the unit in which the
// forcing lasts a year, or else that of the reporting periods, and adds a warning to the series.
func (d *dataFlags) unitFor(series *sheet.Series, model *pb.ModelDescription) (calendar.Unit, error) {
	var yearly calendar.Unit
	for unit, stated := range timeUnits {
		if stated == model.GetTimeUnit() {
			if d.unit != "" && d.unit != unit {
				return "", usagef("--time-unit is %s, but the model's rates are for time in %s", d.unit, unit)
			}
			return unit, nil
		}
		if math.Abs(model.GetPeriod()*unit.In(calendar.Years)-1) < 0.02 {
			yearly = unit
		}
	}
	if model == nil || d.unit != "" || series.NaturalUnit() == "" {
		return d.unit, nil
	}
	unit := cmp.Or(yearly, series.NaturalUnit())
	series.Warnings = append(series.Warnings, fmt.Sprintf(
		"the model states no time_unit, so its time is taken to be in %s; if it is not, give --time-unit", unit))
	return unit, nil
}

// clock says what the model times mean.
func (s timedSeries) clock() string {
	if s.Origin.IsZero() {
		return cmp.Or(string(s.Unit), "the file's own numbers")
	}
	return fmt.Sprintf("%s since the start of %s", s.Unit, s.Origin.Format("2 January 2006"))
}

func (s timedSeries) missing() (n int) {
	for _, value := range s.Values {
		if math.IsNaN(value) {
			n++
		}
	}
	return n
}

// dated adds, beside each column of times, the last day of the period that ends then.
func (r report) dated(line *sheet.Timeline) report {
	if line == nil || line.Origin.IsZero() {
		return r
	}
	for i, t := range r.tables {
		if at := slices.IndexFunc(t.columns, func(c column) bool { return c.name == "time" }); at >= 0 {
			times := t.columns[at]
			r.tables[i].columns = slices.Insert(t.columns, at+1, column{"period_ending", func(row int) any {
				if when, ok := times.cell(row).(moment); ok {
					return line.LastDay(float64(when)).Format(time.DateOnly)
				}
				return ""
			}})
		}
	}
	return r
}
