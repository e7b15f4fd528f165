package table_test

import (
	"archive/zip"
	"bytes"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/internal/table"
	"github.com/rubeola-project/rubeola/internal/table/calendar"
)

func FuzzRead(f *testing.F) {
	for _, file := range spellings {
		f.Add(file, uint8(0))
	}
	f.Add(regions, uint8(1))
	f.Add("week,n\n2015-W52,5\n2015-W53,\n2016-W01,2\n", uint8(2))
	f.Add(",0-4,5+\n0-4,1,2\n5+,3,4\n", uint8(0))
	f.Add("time,n\n1944.02,1\n1944.06,2\n", uint8(0))
	f.Fuzz(func(t *testing.T, file string, flags uint8) { checkAnyFile(t, file, flags) })
}

// FuzzWorkbook changes a sheet's XML, since changes to the archive would only break its checksums.
func FuzzWorkbook(f *testing.F) {
	const sheet = "xl/worksheets/sheet2.xml"
	book := workbook(f, false, "Data")
	archive, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	must(f, err)
	part, err := archive.Open(sheet)
	must(f, err)
	seed, err := io.ReadAll(part)
	must(f, err)
	f.Add(seed, uint8(1))
	f.Fuzz(func(t *testing.T, xml []byte, flags uint8) {
		var changed bytes.Buffer
		w := zip.NewWriter(&changed)
		for _, file := range archive.File {
			if file.Name != sheet {
				must(t, w.Copy(file))
			}
		}
		part, err := w.CreateHeader(&zip.FileHeader{Name: sheet})
		must(t, err)
		_, err = part.Write(xml)
		must(t, err)
		must(t, w.Close())
		checkAnyFile(t, changed.String(), flags)
	})
}

// checkAnyFile checks that whatever is not refused has the shape that callers rely on.
func checkAnyFile(t *testing.T, file string, flags uint8) {
	if c, err := table.ReadContacts(strings.NewReader(file)); err == nil && len(c.Rows) != len(c.Rows[0]) {
		t.Errorf("matrix is not square: %v", c.Rows)
	}
	if p, err := table.ReadPopulation(strings.NewReader(file)); err == nil && p.Ages != nil && len(p.Ages) != len(p.People) {
		t.Errorf("ages and people differ in number: %v", p)
	}
	opts := table.Options{Sum: flags&1 != 0, Cumulative: flags&2 != 0, BlankZero: flags&4 != 0}
	if flags&8 != 0 {
		opts.TimeColumn, opts.ValueColumns = "1", []string{"*"}
	}
	if flags&16 != 0 {
		opts.From = "2015-04"
	}
	all, err := table.Read(strings.NewReader(file), opts)
	if err != nil {
		return
	}
	for _, s := range all {
		line := timeline(t, s, calendar.Units[flags>>6], table.NewYear)
		if len(line.Times) != len(s.Values) || len(s.Dates) != len(s.Values) {
			t.Fatalf("%d times, %d dates and %d values", len(line.Times), len(s.Dates), len(s.Values))
		}
		for i, when := range line.Times {
			if math.IsNaN(when) || math.IsInf(when+line.Interval, 0) || math.IsInf(s.Values[i], 0) || i > 0 && when < line.Times[i-1] {
				t.Fatalf("times %v, values %v", line.Times, s.Values)
			}
		}
	}
}
