package cli

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	sheet "github.com/rubeola-project/rubeola/internal/table"
	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

// dataFlags say which series of a file to read, and how to place it in model time.
type dataFlags struct {
	sheet.Options
	unit   calendar.Unit
	origin string
	set    *pflag.FlagSet
}

func (d *dataFlags) declare(command *pflag.FlagSet) {
	f := pflag.NewFlagSet("data", pflag.ContinueOnError)
	f.SortFlags, d.set = false, f
	f.StringVar(&d.TimeColumn, "time-column", "", "the `COLUMN` of dates, by name or number, or several as in year,month")
	f.StringArrayVar(&d.ValueColumns, "value-column", nil, "the `COLUMN` of counts, by name, number or a pattern with *; repeat for more series")
	f.StringArrayVar(&d.Where, "where", nil, "keep the rows with `COLUMN=VALUE`; repeatable")
	f.StringVar(&d.From, "from", "", "keep periods from this `DATE` on, such as 2013, 2013-03 or 2013-W05")
	f.StringVar(&d.To, "to", "", "keep periods up to the end of this `DATE`")
	f.BoolVar(&d.Sum, "sum", false, "add up the rows and value columns of each period")
	f.BoolVar(&d.Cumulative, "cumulative", false, "the values are running totals")
	f.BoolVar(&d.BlankZero, "blank-zero", false, "a blank cell means no cases, not a missing count")
	f.StringArrayVar(&d.Missing, "missing", nil, "read this `TEXT` as a missing count; repeatable")
	f.StringVar(&d.Sheet, "sheet", "", "the workbook's sheet, by `NAME` or number")
	f.StringVar(&d.Encoding, "encoding", "", "the `NAME` of a legacy code page, such as windows-1252 or gbk")
	declareChoice(f, &d.Decimal, "decimal", "the decimal `MARK`", map[string]grid.DecimalMark{"point": grid.Point, "comma": grid.Comma})
	declareChoice(f, &d.DateOrder, "date-order", "the `ORDER` of a date such as 03/04/2020", byName(calendar.Orders...))
	declareChoice(f, &d.Weeks, "weeks", "the `NUMBERING` of weeks", byName(calendar.ISO, calendar.MMWR))
	declareChoice(f, &d.Period, "period", "the `LENGTH` of time that a count covers", calendar.Lengths)
	declareChoice(f, &d.DatesMark, "dates-mark", "the `END` of its period at which a date stands", byName(sheet.Start, sheet.End))
	declareChoice(f, &d.unit, "time-unit", "the `UNIT` of model time, if the model states none", byName(calendar.Units...))
	f.StringVar(&d.origin, "origin", sheet.NewYear, "what time 0 is: a `DATE`, "+sheet.FirstPeriod+", or 1 January of the first year")
	command.AddFlagSet(f)
}

// given returns one of the flags that were used, or "".
func (d *dataFlags) given() (name string) {
	d.set.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			name = "--" + flag.Name
		}
	})
	return name
}

func (d *dataFlags) read(r io.Reader) ([]*sheet.Series, error) { return sheet.Read(r, d.Options) }

// readTable puts the file's name before anything that is wrong with it.
func readTable[T any](path string, read func(io.Reader) (T, error)) (content T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return content, usageError{err}
	}
	defer file.Close()
	if content, err = read(file); err != nil {
		return content, usagef("%s: %w", path, err)
	}
	return content, nil
}

func declareChoice[T any](flags *pflag.FlagSet, target *T, name, usage string, choices map[string]T) {
	names := strings.Join(slices.Sorted(maps.Keys(choices)), ", ")
	flags.Func(name, fmt.Sprintf("%s: %s", usage, names), func(word string) error {
		word = strings.ToLower(word)
		for _, spelling := range []string{word, word + "s", strings.TrimSuffix(word, "s")} {
			if value, ok := choices[spelling]; ok {
				*target = value
				return nil
			}
		}
		return errors.New("must be one of " + names)
	})
}

func byName[T ~string](values ...T) map[string]T {
	choices := map[string]T{}
	for _, value := range values {
		choices[string(value)] = value
	}
	return choices
}
