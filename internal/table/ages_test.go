package table_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/internal/table"
)

func TestReadContacts(t *testing.T) {
	bands := []float64{0, 5}
	for file, ages := range map[string][]float64{
		"2,1.125\n3,4\n":                                      nil,
		"\ufeff2;1,125\r\n3;4\r\n":                            nil,
		"2 1.125\n3 4\n":                                      nil,
		"V1,V2\n2,1.125\n3,4\n":                               nil,
		",0,1\n0,2,1.125\n1,3,4\n":                            nil,
		"\"\",\"V1\",\"V2\"\n\"1\",2,1.125\n\"2\",3,4\n":      nil,
		"0,5\n2,1.125\n3,4\n":                                 bands,
		"0,2,1.125\n5,3,4\n":                                  bands,
		"age,0,5\n0,2,1.125\n5,3,4\n":                         bands,
		"0-4,5+\n2,1.125\n3,4\n":                              bands,
		"\"[0,5)\",2,1.125\n5+,3,4\n":                         bands,
		"Contacts\n\n,0-4,5+\n0-4,2,1.125\n5+,3,4\nSource: x": bands,
	} {
		t.Run(file, func(t *testing.T) {
			c, err := table.ReadContacts(strings.NewReader(file))
			must(t, err)
			expect(t, "matrix", slices.Concat(c.Rows...), 2, 1.125, 3, 4)
			expect(t, "ages", c.Ages, ages...)
		})
	}
}

func TestReadPopulation(t *testing.T) {
	bands := []float64{0, 1, 5}
	for file, ages := range map[string][]float64{
		"3000\n200\n10\n":                 nil,
		"people\n3000\n200\n10\n":         nil,
		"3000,200,10\n":                   nil,
		"0.0,3000.0\n1.0,200\n5.0,10\n":   bands,
		"0,1-4,5+\n3000,200,10\n":         bands,
		"age,0,1,5\npeople,3000,200,10\n": bands,
		"age,people\n<1,\"3,000\"\n1 to 4 years,200\n5 and over,10\nTotal,3210\n":   bands,
		"country,population,age\nX,3000,0-11 months\nX,200,12-59 months\nX,10,5+\n": bands,
	} {
		t.Run(file, func(t *testing.T) {
			p, err := table.ReadPopulation(strings.NewReader(file))
			must(t, err)
			expect(t, "people", p.People, 3000, 200, 10)
			expect(t, "ages", p.Ages, ages...)
		})
	}
}

func TestBadAgeFiles(t *testing.T) {
	for file, want := range map[string]string{
		"2,1,1\n3,4\n1,1,1\n":         "line 2 has 2 numbers",
		"2,1\n3,4\n5,6\n":             "not square",
		"2,-1\n3,4\n":                 "line 1, column 2",
		"2,1\nNA,4\n":                 `"NA"`,
		",0-4,5+\n0-9,2,1\n10+,3,4\n": "different ages",
		"NA,1,1\n3,4,1\n1,1,1\n":      `"NA"`,
		"NA,NA\nNA,NA\n":              "no matrix",
		"2,1,1\nNA,NA,NA\n1,1,1\n":    "line 2",
	} {
		if _, err := table.ReadContacts(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got error %v, want one with %q", file, err, want)
		}
	}
	for file, want := range map[string]string{
		"0,10\n5,20\n3,30\n":            "line 3",
		"5,10\n10,20\n":                 "start at 0",
		"0,10\n5,NA\n10,3\n":            "line 2",
		"age,n\n0-4,NA\n5+,3\n":         `line 2, column 2: "NA"`,
		"10\n2O\n3\n":                   "line 2",
		"10\nNA\n3\n":                   "line 2",
		"age,male,female\n0,1,2\n5,3,4": "3 columns",
	} {
		if _, err := table.ReadPopulation(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got error %v, want one with %q", file, err, want)
		}
	}
}
