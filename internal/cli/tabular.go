package cli

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/internal/request"
	"github.com/rubeola-project/rubeola/internal/text"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// table is named columns of one length.
type table struct {
	name    string // for --table
	title   string // above it in a readable report; without one it is printed only when asked for
	length  int
	columns []column
	// chunked makes the columns wide enough for any number, since later chunks must line up.
	chunked bool
}

// column gives a cell by its row. A cell is a string, a bool, an enum, an integer, a float64, a moment,
// or a *float64 that may be nil.
type column struct {
	name string
	cell func(row int) any
}

// moment is a time, which is shown to more digits than other numbers so that rows can be told apart.
type moment float64

// newTable builds a table row by row, under column names separated by spaces.
func newTable(name, title, columns string, rows [][]any) table {
	t := table{name: name, title: title, length: len(rows)}
	for i, heading := range strings.Fields(columns) {
		t.columns = append(t.columns, column{heading, func(row int) any { return rows[row][i] }})
	}
	return t
}

// each makes a row of every item.
func each[Item any](items []Item, row func(Item) []any) [][]any {
	rows := make([][]any, len(items))
	for i, item := range items {
		rows[i] = row(item)
	}
	return rows
}

// timeTable builds a table of series over time.
func timeTable(name string, times []float64, series ...*pb.Series) table {
	t := table{name: name, length: len(times), columns: []column{{"time", func(row int) any { return moment(times[row]) }}}}
	t.addSeries(series, "")
	return t
}

func (t *table) addSeries(series []*pb.Series, suffix string) {
	for _, s := range series {
		t.columns = append(t.columns, column{s.GetName() + suffix, func(row int) any { return valueAt(s.GetValues(), row) }})
	}
}

func valueAt(values []float64, i int) float64 {
	if i < len(values) {
		return values[i]
	}
	return math.NaN()
}

// ends returns an interval's two cells, which are empty when it is unset.
func ends(interval *pb.Interval) (lower, upper *float64) {
	if interval == nil {
		return nil, nil
	}
	return &interval.Lower, &interval.Upper
}

// formatCell returns a cell's text, which is empty for a missing number, and whether it is words.
func formatCell(cell any, exact bool) (s string, words bool) {
	switch value := cell.(type) {
	case *float64:
		if value == nil {
			return "", false
		}
		return formatCell(*value, exact)
	case float64:
		switch size := math.Abs(value); {
		case math.IsNaN(value):
			return "", false
		case !exact:
			return readableNumber(value), false
		case size >= 1e-4 && size < 1e15:
			return strconv.FormatFloat(value, 'f', -1, 64), false
		}
		return strconv.FormatFloat(value, 'g', -1, 64), false
	case moment:
		if exact {
			return formatCell(float64(value), true)
		}
		return strconv.FormatFloat(float64(value), 'g', 10, 64), false
	case string:
		return value, true
	case bool:
		return strconv.FormatBool(value), true
	case protoreflect.Enum:
		if known := value.Descriptor().Values().ByNumber(value.Number()); known != nil {
			return request.ShortName(known), true
		}
	}
	return fmt.Sprint(cell), false
}

// readableNumber keeps six digits, but writes populations out in full.
func readableNumber(x float64) string {
	if size := math.Abs(x); size >= 999999 && size < 1e11 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 6, 64)
}

func (t table) writeCSV(w io.Writer, heading bool) error {
	out, record := csv.NewWriter(w), make([]string, len(t.columns))
	if heading {
		for i, c := range t.columns {
			record[i] = text.SafeCell(c.name)
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	for row := range t.length {
		for i, c := range t.columns {
			var words bool
			if record[i], words = formatCell(c.cell(row), true); words {
				record[i] = text.SafeCell(record[i])
			}
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// writeAligned sets words to the left and numbers to the right. A column with nothing in it is left out.
// The writer keeps any error for its Flush.
func (t table) writeAligned(w *bufio.Writer, heading bool) {
	type layout struct {
		column
		width int
		left  bool
	}
	var shown []layout
	for _, c := range t.columns {
		l := layout{column: c, width: len("-1.23456e-10")}
		if !t.chunked {
			l.width = 0
			for row := range t.length {
				s, words := formatCell(c.cell(row), false)
				l.width, l.left = max(l.width, displayWidth(printable(s))), l.left || words
			}
		}
		if l.width > 0 || t.length == 0 {
			l.width = max(l.width, displayWidth(printable(c.name)))
			shown = append(shown, l)
		}
	}
	var line []byte
	writeLine := func(cell func(layout) string) {
		line = line[:0]
		for _, l := range shown {
			s := printable(cell(l))
			padding := strings.Repeat(" ", max(0, l.width-displayWidth(s)))
			if l.left {
				s, padding = padding, s
			}
			line = append(append(append(line, padding...), s...), "  "...)
		}
		fmt.Fprintln(w, strings.TrimRight(string(line), " "))
	}
	if heading {
		writeLine(func(l layout) string { return l.name })
	}
	for row := range t.length {
		writeLine(func(l layout) string {
			s, words := formatCell(l.cell(row), false)
			if s == "" && !words {
				return "-"
			}
			return s
		})
	}
}

// printable escapes what a terminal would obey rather than show.
func printable(s string) string {
	if !strings.ContainsFunc(s, unicode.IsControl) {
		return s
	}
	quoted := strconv.Quote(s)
	return quoted[1 : len(quoted)-1]
}

func displayWidth(s string) int {
	cells := 0
	for _, r := range s {
		cells++
		if r > unicode.MaxASCII && width.LookupRune(r).Kind() == width.EastAsianWide {
			cells++
		}
	}
	return cells
}
