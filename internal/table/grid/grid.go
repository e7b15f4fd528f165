// Package grid reads CSV, TSV and xlsx files into rows of text cells, and the
// numbers in those cells. It knows nothing of what the rows mean.
package grid

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// The limits keep a mistaken or malformed file from exhausting memory.
const (
	MaxBytes    = 32 << 20
	maxUnzipped = 64 << 20
	maxCells    = 5_000_000
)

var errTooManyCells = fmt.Errorf("the file has more than the limit of %d cells; keep only the rows and columns that you need", maxCells)

// A Row is one line of a file that is not blank.
type Row struct {
	Line  int // From 1, as an editor or a spreadsheet shows it.
	Cells []string
}

// Cell returns the cell in a column, which is blank past the row's end.
func (r Row) Cell(column int) string {
	if column < len(r.Cells) {
		return r.Cells[column]
	}
	return ""
}

// Width is the number of cells up to the last one that is not blank.
func (r Row) Width() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1] == "" {
		n--
	}
	return n
}

// A Grid is a text file or one sheet of a workbook.
type Grid struct {
	Rows      []Row
	Sheet     string // Empty for a text file.
	Separator rune   // Zero for a sheet.
	Format    string // How the file was decoded, in words.
	Warnings  []string
}

// Options settle what a file does not say about itself.
type Options struct {
	Sheet    string
	Encoding string
	// Words are names that the caller expects in the file. They tell legacy
	// code pages apart.
	Words []string
}

// Read returns the grid of a text file, or those of a workbook's visible
// sheets that are not empty. The content decides the format, not the name.
func Read(r io.Reader, opts Options) ([]Grid, error) {
	raw, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	switch {
	case err != nil:
		return nil, err
	case len(raw) > MaxBytes:
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB; keep only the rows and columns that you need", MaxBytes>>20)
	case bytes.HasPrefix(raw, []byte("PK\x03\x04")):
		return readWorkbook(raw, opts.Sheet)
	case bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV")
	case bytes.HasPrefix(raw, []byte("\x1f\x8b")):
		return nil, errors.New("the file is compressed with gzip; unpack it first")
	case bytes.HasPrefix(raw, []byte("%PDF")):
		return nil, errors.New("this is a PDF; save its table as CSV or .xlsx")
	case opts.Sheet != "":
		return nil, errors.New("--sheet is for workbooks, and this is a text file")
	}
	g, err := readDelimited(raw, opts)
	if err != nil {
		return nil, err
	}
	return []Grid{g}, nil
}

// Clean gives text one spelling: composed accents, narrow digits, single
// spaces between words and no invisible characters.
func Clean(s string) string {
	plain := !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
	if plain {
		return s
	}
	s = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, norm.NFC.String(width.Fold.String(s)))
	return strings.Join(strings.Fields(s), " ")
}

// add cleans a row's cells and keeps the row unless they are all blank.
func (g *Grid) add(line int, cells []string) {
	for i, cell := range cells {
		cells[i] = Clean(cell)
	}
	if row := (Row{line, cells}); row.Width() > 0 {
		g.Rows = append(g.Rows, row)
	}
}
