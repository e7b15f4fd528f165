package table_test

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/rubeola-project/rubeola/internal/table"
	"github.com/rubeola-project/rubeola/internal/table/calendar"
	"github.com/rubeola-project/rubeola/internal/table/grid"
)

var nan = math.NaN()

func read(t *testing.T, file string, opts table.Options) *table.Series {
	t.Helper()
	all, err := table.Read(strings.NewReader(file), opts)
	if err != nil {
		t.Fatal(err)
	}
	return all[0]
}

func timeline(t *testing.T, s *table.Series, unit calendar.Unit, origin string) table.Timeline {
	t.Helper()
	line, err := s.Timeline(unit, origin)
	if err != nil {
		t.Fatal(err)
	}
	return line
}

func expect(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 || math.IsNaN(a) && math.IsNaN(b) }) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func encode(e encoding.Encoding, s string) string {
	encoded, err := e.NewEncoder().String(s)
	if err != nil {
		panic(err)
	}
	return encoded
}

func dated(header string, dates ...string) string {
	return fmt.Sprintf("%s,cases\n%s,1204\n%s,987\n%s,15\n", header, dates[0], dates[1], dates[2])
}

// spellings all hold 1204, 987 and 15 cases in March, April and May 2015.
var spellings = map[string]string{
	"months":            dated("month", "2015-03", "2015-04", "2015-05"),
	"first days":        dated("date", "2015-03-01", "2015-04-01", "2015-05-01"),
	"last days":         dated("date", "3/31/2015", "4/30/2015", "5/31/2015"),
	"last working days": dated("date", "2015-03-31", "2015-04-30", "2015-05-29"),
	"first Mondays":     dated("date", "2015-03-02", "2015-04-06", "2015-05-04"),
	"middle days":       dated("date", "15/03/2015", "15/04/2015", "15/05/2015"),
	"dots":              dated("Datum", "01.03.2015", "01.04.2015", "01.05.2015"),
	"timestamps":        dated("when", "2015-03-01T00:00:00Z", "2015-04-01 00:00:00", "2015/5/1 12:00 AM"),
	"names":             dated("month", "Mar 2015", "2015 April", `"May, 2015"`),
	"short years":       dated("month", "Mar-15", "Apr-15", "May-15"),
	"German names":      dated("Monat", "März 2015", "April 2015", "Mai 2015"),
	"Chinese":           dated("月份", "2015年3月", "2015年4月", "2015年5月"),
	"statistical":       dated("period", "2015M03", "2015M04", "2015M05"),
	"joined":            dated("month", "201503", "201504", "201505"),
	"joined days":       dated("date", "20150301", "20150401", "20150501"),
	"dotted":            dated("month", "2015.03", "2015.04", "2015.05"),
	"dotted year last":  dated("month", "03.2015", "04.2015", "05.2015"),
	"serial":            dated("date", "42064", "42095", "42125"),
	"decimal years":     dated("time", "2015.167", "2015.25", "2015.333"),
	"year and month":    dated("year,month", "2015,3", "2015,4", "2015,5"),
	"year printed once": dated("Year,Month", "2015,March", ",April", ",May"),
	"three parts":       dated("day,month,year", "1,3,2015", "1,4,2015", "1,5,2015"),
	"dates that agree":  dated("start,end", "2015-03-01,2015-03-31", "2015-04-01,2015-04-30", "2015-05-01,2015-05-31"),
	"export date":       dated("exported,year,month", "2016-01-20,2015,3", "2016-01-20,2015,4", "2016-01-20,2015,5"),
	"pandas index":      ",month,n\n0,2015-03,1204.0\n1,2015-04,987.0\n2,2015-05,15.0\n",
	"newest first":      "cases,deaths,month\n15,0,2015-05\n987,1,2015-04\n1204,2,2015-03\n",
	"no header":         "2015-03,1204\n2015-04,987\n2015-05,15",
	"spaces":            "month   cases\n2015-03  1204\n2015-04   987\n2015-05    15\n",
	"semicolons":        "Masern, monatlich\nMonat;Fälle\n2015-03;1.204,0\n2015-04;987,0\n2015-05;15,0\n",
	"thousands points":  "month;cases\n2015-03;1.204\n2015-04;987\n2015-05;15\n",
	"thousands commas":  "month,cases\n2015-03,\"1,204\"\n2015-04,987*\n2015-05,１５\n",
	"thousands spaces":  "sep=|\nmonth|cases\n2015-03|1\u00a0204\n2015-04|987\n2015-05|1.5e1\n",
	"UTF-16":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "month\tcases\r\n2015-03\t1204\r\n2015-04\t987\r\n2015-05\t15\r\n"),
	"Windows-1252":      encode(charmap.Windows1252, "Monat;Fälle;Tote\nMärz 2015;1204;0\nApril 2015;987;0\nMai 2015;15;0\n"),
	"GBK":               encode(simplifiedchinese.GBK, "月份,发病数,死亡数\n2015年3月,1204,0\n2015年4月,987,0\n2015年5月,15,0\n"),
	"titles and notes": "Table 3: \"measles\" by month\nSource:,Ministry\nExported,2016-01-20\n\n" +
		"month,cases\n2015-03,1204\n,\n2015-04,987\nmonth,cases\n2015-05,15\nTotal,2206\n* provisional, 2016\n",
	"units row":         "month,cases,deaths\n,persons,persons\n2015-03,1204,0\n2015-04,987,0\n2015-05,15,0\n",
	"group row":         ",Reported,\nmonth,cases,deaths\n2015-03,1204,0\n2015-04,987,0\n2015-05,15,0\n",
	"a column a month":  "Country,Year,Mar,Apr,May,Total\nAtlantis,2015,1204,987,15,2206\n",
	"a column a date":   "region,2015-03,2015-04,2015-05\nNorth,1204,987,15\n",
	"months down years": "Month,2015,2016\nMarch,1204,1\nApril,987,2\nMay,15,3\nTotal,2206,6\n",
}

func TestSpellingsOfOneSeries(t *testing.T) {
	for name, file := range spellings {
		t.Run(name, func(t *testing.T) {
			s := read(t, file, table.Options{To: "2015"})
			line := timeline(t, s, "", table.NewYear)
			expect(t, "values", s.Values, 1204, 987, 15)
			if !slices.Equal(line.Times, []float64{3, 4, 5}) || line.Interval != 1 || line.Intervals != nil {
				t.Errorf("timeline = %+v, want times of exactly 3, 4 and 5", line)
			}
		})
	}
}

func TestModelTime(t *testing.T) {
	monthly := spellings["months"]
	for _, c := range []struct {
		name, file       string
		opts             table.Options
		unit             calendar.Unit
		origin           string
		times, intervals []float64
	}{
		{"years", monthly, table.Options{}, calendar.Years, table.NewYear, []float64{3. / 12, 4. / 12, 5. / 12}, nil},
		{"days", monthly, table.Options{}, calendar.Days, table.NewYear, []float64{90, 120, 151}, []float64{31, 30, 31}},
		{"first period", monthly, table.Options{}, calendar.Months, table.FirstPeriod, []float64{1, 2, 3}, nil},
		{"given origin", monthly, table.Options{}, calendar.Months, "2014", []float64{15, 16, 17}, nil},
		{"first selected year", dated("month", "2014-12", "2015-01", "2015-02"), table.Options{From: "2015"}, "", table.NewYear, []float64{1, 2}, nil},
		{"a gap", dated("date", "2015-01-01", "2015-03-01", "2015-06-01"), table.Options{}, "", table.NewYear, []float64{1, 3, 6}, nil},
		{"quarters", dated("quarter", "2015-Q1", "Q2 2015", "2015Q3"), table.Options{}, "", table.NewYear, []float64{3, 6, 9}, nil},
		{"whole years", dated("year", "1951", "1952", "1954"), table.Options{}, "", table.NewYear, []float64{12, 24, 48}, nil},
		{"a column a year", "country,2012,2011,2010\nAtlantis,1,2,3\n", table.Options{}, calendar.Years, table.NewYear, []float64{1, 2, 3}, nil},
		{"counts like years", "year,cases,tests\n1990,1995,2001\n1991,5,6\n", table.Options{}, calendar.Years, table.NewYear, []float64{1, 2}, nil},
		// 2019-W01 ran from Monday 31 December to Sunday 6 January.
		{"ISO weeks", dated("week", "2019-W01", "2019-w02", "2019W05"), table.Options{}, calendar.Days, table.NewYear, []float64{6, 13, 34}, nil},
		{"year and week", dated("year,week", "2019,1", "2019,2", "2019,5"), table.Options{}, calendar.Days, table.NewYear, []float64{6, 13, 34}, nil},
		{"bare weeks", dated("year_week", "2019-01", "2019-02", "2019-20"), table.Options{}, calendar.Days, table.NewYear, []float64{6, 13, 139}, nil},
		// Only MMWR gives 2014 a week 53, which ended on Saturday 3 January.
		{"MMWR weeks", dated("week", "2014-W52", "2014-W53", "2015-W01"), table.Options{}, calendar.Days, "2015", []float64{-4, 3, 10}, nil},
		{"week starts", dated("date", "2025-01-05", "2025-01-12", "2025-01-26"), table.Options{}, calendar.Days, table.NewYear, []float64{11, 18, 32}, nil},
		{"four weeks", dated("date", "2025-01-05", "2025-02-02", "2025-03-02"), table.Options{}, calendar.Days, table.NewYear, []float64{32, 60, 88}, nil},
		{"week ends", dated("week_ending", "2025-01-11", "2025-01-18", "2025-02-01"), table.Options{}, calendar.Days, table.NewYear, []float64{11, 18, 32}, nil},
		{"decimal years", dated("time", "1944.02", "1944.06", "1944.14"), table.Options{}, calendar.Years, table.NewYear, []float64{.06, .1, .18}, nil},
		{"plain times", dated("time", "0.5", "1.5", "3.5"), table.Options{}, calendar.Months, table.NewYear, []float64{.5, 1.5, 3.5}, nil},
		{"numbered days", dated("day", "7", "14", "21"), table.Options{From: "14"}, calendar.Weeks, table.NewYear, []float64{2, 3}, nil},
		{"given order", dated("date", "03/04/2020", "04/04/2020", "05/04/2020"), table.Options{DateOrder: calendar.MonthFirst}, "", table.NewYear, []float64{3, 4, 5}, nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			line := timeline(t, read(t, c.file, c.opts), c.unit, c.origin)
			expect(t, "times", line.Times, c.times...)
			expect(t, "intervals", line.Intervals, c.intervals...)
		})
	}
}

func TestWeeksAgreeWithTheStandardLibrary(t *testing.T) {
	file := "week,cases\n"
	var want []float64
	for day := 1; day < 30*365; day += 7 { // 1 January 2001 was a Monday.
		year, week := time.Date(2001, 1, day, 0, 0, 0, 0, time.UTC).ISOWeek()
		file, want = file+fmt.Sprintf("%d-W%02d,1\n", year, week), append(want, float64(day+6))
	}
	expect(t, "times", timeline(t, read(t, file, table.Options{}), calendar.Days, table.NewYear).Times, want...)
}

func TestTimesLeadBackToDates(t *testing.T) {
	for file, want := range map[string]string{
		dated("month", "2015-12", "2016-01", "2016-02"):   "2015-12-31 2016-01-31 2016-02-29",
		dated("year", "1951", "1952", "1999"):             "1951-12-31 1952-12-31 1999-12-31",
		dated("week", "2019-W01", "2019-W02", "2030-W01"): "2019-01-06 2019-01-13 2030-01-06",
		dated("time", "1945.0", "1945.2", "1945.8"):       "1945-03-14 1945-05-26 1945-12-31",
	} {
		for _, unit := range calendar.Units {
			line := timeline(t, read(t, file, table.Options{}), unit, table.NewYear)
			var days []string
			for _, when := range line.Times {
				days = append(days, line.LastDay(when).Format(time.DateOnly))
			}
			if got := strings.Join(days, " "); got != want {
				t.Errorf("in %s: got %s, want %s", unit, got, want)
			}
		}
	}
}

func TestEvenSpacingSettlesTheOrderOfDates(t *testing.T) {
	for _, layout := range []string{"02/01/2006", "1/2/2006", "06-01-02"} {
		file := "date,cases\n"
		for month := range 24 {
			file += time.Date(2001, time.Month(3+month), 1, 0, 0, 0, 0, time.UTC).Format(layout) + ",1\n"
		}
		s := read(t, file, table.Options{})
		if s.Dates[23] != "2003-02-01" || !strings.Contains(s.Warnings[0], "--date-order") {
			t.Errorf("%s: last date %s, warnings %q", layout, s.Dates[23], s.Warnings)
		}
	}
}

const regions = "month,region,cases\n2015-01,Nörth,1\n2015-01,South,10\n2015-02,Nörth,2\n2015-02,South,20\n"

func TestValues(t *testing.T) {
	const holes = "month,cases\n2015-01,\n2015-02,NA\n2015-03,<5\n2015-04,-\n2015-05,-99\n2015-06,0\n"
	const states = "Week\tState\n\tEast\tWest\tTotal\n2001-w01\t1\t2\t3\n2001-w02\t4\t\t4\n"
	for _, c := range []struct {
		name, file string
		opts       table.Options
		want       []float64
		warning    string
	}{
		{"missing", holes, table.Options{}, []float64{nan, nan, nan, nan, -99, 0}, "2 cells, the first on line 2; if blanks mean no cases, give --blank-zero"},
		{"blanks as zero", holes, table.Options{BlankZero: true, Missing: []string{"-99"}}, []float64{0, nan, nan, 0, nan, 0}, "3 cells"},
		{"where", regions, table.Options{Where: []string{"Region=NO\u0308RTH"}}, []float64{1, 2}, ""},
		{"where in a code page", encode(charmap.Windows1251, strings.ReplaceAll(regions, "Nörth", "Север")),
			table.Options{Where: []string{"region=Север"}}, []float64{1, 2}, "windows-1251"},
		{"where misspelt", strings.Replace(regions, "South", "South.", 1), table.Options{Where: []string{"region=South"}}, []float64{20}, `"region=South."`},
		{"sum of rows", regions, table.Options{Sum: true}, []float64{11, 22}, ""},
		{"two header rows", states, table.Options{TimeColumn: "week", ValueColumns: []string{"West"}}, []float64{2, nan}, "blank"},
		{"sum of columns", states, table.Options{ValueColumns: []string{"*"}, Sum: true, BlankZero: true}, []float64{3, 4}, ""},
		{"groups of columns", ",East,,West,\nyear,cases,deaths,cases,deaths\n2001,1,2,3,4\n", table.Options{ValueColumns: []string{"West cases"}}, []float64{3}, ""},
		{"given mark", "year,cases\n2001,1.204\n2002,987\n", table.Options{Decimal: grid.Comma}, []float64{1204, 987}, ""},
		{"unknown date", "year,cases\n2001,1\nUnknown,7\n", table.Options{}, []float64{1}, "line 3"},
		{"a week in one year", dated("week", "2014-W52", "2015-W01", "2015-W02"), table.Options{To: "2014"}, []float64{1204}, ""},
		{"cumulative", "month,n\n2015-01,5\n2015-02,7\n2015-03,15\n", table.Options{Cumulative: true, From: "2015-02"}, []float64{2, 8}, ""},
		{"year to date", "month,n\n2015-11,50\n2015-12,70\n2016-01,4\n2016-02,9\n", table.Options{Cumulative: true}, []float64{50, 20, 4, 5}, ""},
		{"revised total", "month,n\n2015-01,5\n2015-02,4\n2015-03,9\n", table.Options{Cumulative: true}, []float64{5, nan, 5}, "falls 1 time"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := read(t, c.file, c.opts)
			expect(t, "values", s.Values, c.want...)
			if warnings := strings.Join(s.Warnings, "\n"); !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
				t.Errorf("warnings = %q, want %q", warnings, c.warning)
			}
		})
	}
}

func TestACountAfterAMissingTotalCoversBothPeriods(t *testing.T) {
	s := read(t, "month,n\n2015-01,5\n2015-02,\n2015-03,15\n2015-04,16\n", table.Options{Cumulative: true})
	expect(t, "values", s.Values, 5, nan, 10, 1)
	expect(t, "intervals", timeline(t, s, "", table.NewYear).Intervals, 1, 1, 2, 1)
}

func TestRefusalsNameTheCauseAndTheFix(t *testing.T) {
	monthly := spellings["months"]
	for _, c := range []struct {
		file string
		opts table.Options
		want string
	}{
		{"", table.Options{}, "empty"},
		{"month,cases\n", table.Options{}, "no rows of data"},
		{"\xd0\xcf\x11\xe0", table.Options{}, ".xls"},
		{"PK\x03\x04cut", table.Options{}, ".xlsx"},
		{"<!DOCTYPE html><p>Not found", table.Options{}, "HTML"},
		{dated("date", "03/04/2020", "04/04/2020", "05/04/2020"), table.Options{}, "--date-order dmy for 5 April 2020 or --date-order mdy for 4 May 2020"},
		{regions, table.Options{}, `--where "region=Nörth"`},
		{regions, table.Options{Where: []string{"region=Sout"}}, `nearest are "South"`},
		{regions, table.Options{Where: []string{"region"}}, "COLUMN=VALUE"},
		{strings.ReplaceAll(regions, "South", "Total"), table.Options{Sum: true}, "its own parts"},
		{dated("month", "2015-03", "2015-04", "2015-04"), table.Options{}, "lines 3 and 4"},
		{"year,east,west\n2001,1,2\n", table.Options{}, `("east", "west"); choose one with --value-column`},
		{dated("onset,report", "2015-03,2015-04", "2015-04,2015-05", "2015-05,2015-06"), table.Options{}, "--time-column"},
		{"year,cases\n2001,1.204\n2002,987\n", table.Options{}, "--decimal"},
		{"year,cases\n2001,1,204\n2002,987\n", table.Options{}, "line 2 has 3 cells"},
		{"year,cases,deaths\n2001,about 12,0\n2002,7,0\n", table.Options{}, `line 2, column "cases": "about 12"`},
		{"year,cases\n2001,Inf\n2002,7\n", table.Options{}, "not a number"},
		{"year,cases,note\n2001,1,\"a\n2002,7,b\n", table.Options{}, "line 2 opens a quotation mark"},
		{dated("date", "2015-01-31", "2015-02-28", "2015-02-30"), table.Options{}, `line 4: "2015-02-30"`},
		{dated("month", "2015-03", "", "2015-05"), table.Options{}, "line 3 has a count but no date"},
		{dated("month", "2015-03", "2015-04", "2015-05-07"), table.Options{}, "write the dates alike"},
		{dated("season", "2009/10", "2010/11", "2011/12"), table.Options{}, "spans two years"},
		{dated("month", "March", "April", "May"), table.Options{}, "no year"},
		{dated("week", "2019-W51", "2019-W52", "2019-W53"), table.Options{}, "2019 has no week 53"},
		{"date,cases\n2015-03-01,4\n", table.Options{}, "--period"},
		{monthly, table.Options{From: "2016"}, "2015-03 to 2015-05"},
		{monthly, table.Options{From: "03/04/15"}, "--from"},
		{monthly, table.Options{ValueColumns: []string{"case"}}, `the columns are "month", "cases"`},
		{monthly, table.Options{Encoding: "klingon"}, "--encoding"},
	} {
		if _, err := table.Read(strings.NewReader(c.file), c.opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got error %v, want one with %q", c.file, err, c.want)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestSizeLimits(t *testing.T) {
	for _, r := range []io.Reader{endless{}, strings.NewReader("2001,1\n2002,1" + strings.Repeat(",", 6e6))} {
		if _, err := table.Read(r, table.Options{}); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("got error %v, want the limit", err)
		}
	}
}
