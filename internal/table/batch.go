package table

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// A Group is the rows that share a value in one column, such as a country's.
type Group struct {
	Name  string
	Where []string // What to put in Options to read this group alone.
}

// Groups returns a group for each value of a column, in the file's order, among the rows that opts keeps.
func Groups(r io.Reader, opts Options, name string) (groups []Group, warnings []string, err error) {
	grids, err := grid.Read(r, grid.Options{Sheet: opts.Sheet, Encoding: opts.Encoding, Words: []string{name}})
	if err != nil {
		return nil, nil, err
	}
	f, err := onlyTable(grids, newFrame)
	if err != nil {
		return nil, nil, err
	}
	column, err := f.find("--each", name)
	if err != nil {
		return nil, nil, err
	}
	keep, err := f.filter(opts.Where)
	if err != nil {
		return nil, nil, err
	}
	// Conditions on one column are alternatives, so the user's own on this one would widen every group.
	others := slices.DeleteFunc(slices.Clone(opts.Where), func(condition string) bool {
		name, _, _ := strings.Cut(condition, "=")
		found, _ := f.find("", name) // filter has checked it
		return found == column
	})
	var blank []int
	seen := map[string]bool{}
	for i, row := range f.body {
		value := grid.Unmarked(row.Cell(column))
		switch key := strings.ToLower(value); {
		case !keep[i] || row.Width() < 2: // A row of one cell is a footnote.
		case value == "":
			blank = append(blank, row.Line)
		case !seen[key]:
			seen[key] = true
			groups = append(groups, Group{value, append(slices.Clip(others), name+"="+value)})
		}
	}
	if len(groups) == 0 {
		return nil, nil, fmt.Errorf("--each: column %s is empty", quote(f.name(column)))
	}
	if len(blank) > 0 {
		warnings = []string{fmt.Sprintf("left out %s with nothing in column %s, from line %d", count(len(blank), "row"), quote(f.name(column)), blank[0])}
	}
	return groups, warnings, nil
}

// Calendar says in a few words how the timeline turns model time into dates. It is empty for plain times.
// Jobs store it, so its form is fixed.
func (l Timeline) Calendar() string {
	if l.Origin.IsZero() {
		return ""
	}
	return fmt.Sprintf("%s from %s by %s", l.Unit, l.Origin.Format(time.RFC3339Nano), l.schedule.Scale())
}

// ParseCalendar returns a timeline that has no times but gives the dates of the one whose Calendar is
// the text, or else nil.
func ParseCalendar(text string) *Timeline {
	var line Timeline
	var origin, scale string
	if _, err := fmt.Sscanf(text, "%s from %s by %s", &line.Unit, &origin, &scale); err != nil {
		return nil
	}
	zero, err := time.Parse(time.RFC3339Nano, origin)
	schedule, ok := calendar.OnScale(scale)
	if err != nil || !ok || !slices.Contains(calendar.Units, line.Unit) {
		return nil
	}
	line.Origin, line.schedule = zero, schedule
	return &line
}
