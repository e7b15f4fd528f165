package cli

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// report is a result laid out for people. Its facts are also the table named summary.
type report struct {
	facts    []fact
	tables   []table
	main     string // the table that CSV gives unless asked for another
	warnings []string
}

// fact is one figure of a result.
type fact struct {
	name   string // for CSV
	label  string // for people; without one it is in the summary table only
	value  any    // a cell; the fact is left out when it is empty
	remark string
}

func (r *report) say(name, label string, value any, remark ...string) {
	if s, _ := formatCell(value, true); s != "" {
		r.facts = append(r.facts, fact{name, label, value, strings.Join(remark, "")})
	}
}

// sayWithin states a value with its interval, if it has one.
func (r *report) sayWithin(name, label string, value *float64, interval *pb.Interval) {
	if interval == nil {
		r.say(name, label, value)
		return
	}
	r.say(name, label, value, "interval ", readableNumber(interval.GetLower()), " to ", readableNumber(interval.GetUpper()))
	r.say(name+"_lower", "", interval.GetLower())
	r.say(name+"_upper", "", interval.GetUpper())
}

// sayStatus states why a search stopped, and warns unless it converged.
func (r *report) sayStatus(status pb.Convergence, iterations uint32) {
	r.say("status", "Status", status, "after ", counted(iterations, "iteration"))
	r.say("iterations", "", iterations)
	switch status {
	case pb.Convergence_CONVERGENCE_CONVERGED:
	case pb.Convergence_CONVERGENCE_ITERATION_LIMIT:
		r.warnings = append(r.warnings, "not converged: this is the best result when max_iterations was reached")
	case pb.Convergence_CONVERGENCE_INFEASIBLE:
		r.warnings = append(r.warnings, "infeasible: no plan meets the constraints, and this is the nearest one")
	default:
		r.warnings = append(r.warnings, "not converged: the search stalled short of its tolerance, and this is the best result found")
	}
}

func counted(n uint32, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// add keeps a table that has rows.
func (r *report) add(t table) {
	if t.length > 0 || t.name == r.main {
		r.tables = append(r.tables, t)
	}
}

func (r report) choose(name string) (table, error) {
	if name == "" {
		name = r.main
	}
	var names []string
	for _, t := range r.tables {
		if t.name == name {
			return t, nil
		} else if t.name != "" {
			names = append(names, t.name)
		}
	}
	if name == "summary" {
		return newTable(name, "", "quantity value", each(r.facts, func(f fact) []any { return []any{f.name, f.value} })), nil
	}
	if len(r.facts) > 0 {
		names = append(names, "summary")
	}
	return table{}, fmt.Errorf("this answer has no table %s; it has %s", name, strings.Join(names, ", "))
}

// write prints the facts, the tables that have titles and the warnings, with a blank line between them.
func (r report) write(w *bufio.Writer, afterRows bool) {
	started := afterRows
	section := func() {
		if started {
			fmt.Fprintln(w)
		}
		started = true
	}
	if facts := slices.DeleteFunc(slices.Clone(r.facts), func(f fact) bool { return f.label == "" }); len(facts) > 0 {
		section()
		newTable("", "", "label value", each(facts, func(f fact) []any {
			value, _ := formatCell(f.value, false)
			if f.remark != "" {
				value += " (" + f.remark + ")"
			}
			return []any{f.label, value}
		})).writeAligned(w, false)
	}
	var others []string
	for _, t := range r.tables {
		if t.title == "" {
			others = append(others, t.name)
			continue
		}
		section()
		fmt.Fprintln(w, printable(t.title))
		if t.length > 0 {
			t.writeAligned(w, len(t.columns) > 1)
		}
	}
	if len(others) > 0 {
		section()
		fmt.Fprintln(w, "More with --table:", strings.Join(others, ", "))
	}
	if len(r.warnings) > 0 {
		section()
		writeWarnings(w, r.warnings)
	}
}

func writeWarnings(w io.Writer, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", printable(warning))
	}
}

// rowsAtAGlance is the most rows of a series that a readable report shows unasked.
const rowsAtAGlance = 25

// titledIfShort gives the table its title, and so a place in the readable report, unless it is long.
func (t table) titledIfShort(title string) table {
	if t.length <= rowsAtAGlance {
		t.title = title
	}
	return t
}

// wrap breaks a paragraph into lines that fit a help page.
func wrap(paragraph string) string {
	var lines []string
	for word := range strings.FieldsSeq(paragraph) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < 100 {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}
