package table_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/rubeola-project/rubeola/internal/table"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// workbook has a sheet of notes, then the same table on each named sheet.
func workbook(t testing.TB, from1904 bool, sheets ...string) string {
	t.Helper()
	file := excelize.NewFile()
	must(t, file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	must(t, file.SetCellStr("Sheet1", "A1", "Counts are provisional."))
	month := func(m time.Month) time.Time { return time.Date(2015, m, 1, 0, 0, 0, 0, time.UTC) }
	for _, sheet := range sheets {
		_, err := file.NewSheet(sheet)
		must(t, err)
		for i, row := range [][]any{
			{"Measles by month"}, {},
			{"region", "reported", "n"},
			{"North", month(3), 1.204}, {nil, month(4), 987}, {nil, month(5), "NA"},
			{"South", month(3), 5},
		} {
			must(t, file.SetSheetRow(sheet, fmt.Sprint("A", i+1), &row))
		}
		must(t, file.MergeCell(sheet, "A4", "A6"))
	}
	buffer, err := file.WriteToBuffer()
	must(t, err)
	return buffer.String()
}

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		s := read(t, workbook(t, from1904, "Data"), table.Options{Where: []string{"region=North"}})
		expect(t, "values", s.Values, 1.204, 987, nan)
		if got := strings.Join(s.Dates, " "); got != "2015-03-01 2015-04-01 2015-05-01" {
			t.Errorf("1904 system %v: dates = %s", from1904, got)
		}
	}
}

func TestSeveralSheets(t *testing.T) {
	file := workbook(t, false, "Measles", "Rubella")
	if _, err := table.Read(strings.NewReader(file), table.Options{}); err == nil || !strings.Contains(err.Error(), "--sheet") {
		t.Errorf("got error %v, want one that names --sheet", err)
	}
	if s := read(t, file, table.Options{Sheet: "rubella", Sum: true}); !strings.Contains(s.Format, "Rubella") {
		t.Errorf("read %s", s.Format)
	}
}

func TestFormattingFarToTheRightCountsTowardsTheLimit(t *testing.T) {
	file := excelize.NewFile()
	bold, err := file.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}})
	must(t, err)
	sheet, err := file.NewStreamWriter("Sheet1")
	must(t, err)
	for row := 1; row <= 400; row++ {
		must(t, sheet.SetRow(fmt.Sprint("XFD", row), []any{excelize.Cell{StyleID: bold}}))
	}
	must(t, sheet.Flush())
	buffer, err := file.WriteToBuffer()
	must(t, err)
	if _, err := table.Read(buffer, table.Options{}); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got error %v, want the limit", err)
	}
}
