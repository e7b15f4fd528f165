package grid

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
)

// checkExtent refuses a workbook that would take too much memory to load. A row
// is loaded up to its last cell, even an empty one that only has a colour, so a
// small file can stand for a great many cells.
func checkExtent(raw []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return err
	}
	cells := 0
	for _, file := range archive.File {
		if !strings.Contains(strings.ToLower(file.Name), "worksheets") {
			continue
		}
		part, err := file.Open()
		if err != nil {
			return err
		}
		xml, err := io.ReadAll(io.LimitReader(part, maxUnzipped))
		if err != nil {
			return err
		}
		if cells += spannedCells(xml); cells > maxCells {
			return fmt.Errorf("%w, and clear the formatting of empty ones", errTooManyCells)
		}
	}
	return nil
}

// spannedCells adds up the widths of a sheet's rows, from references such as r="XFD7".
func spannedCells(xml []byte) (cells int) {
	row, width := "", 0
	for after := range bytes.SplitSeq(xml, []byte(` r="`)) {
		reference, _, _ := bytes.Cut(after, []byte(`"`))
		column := 0
		for ; len(reference) > 0 && 'A' <= reference[0] && reference[0] <= 'Z' && column < maxCells; reference = reference[1:] {
			column = 26*column + int(reference[0]-'A') + 1
		}
		if string(reference) != row {
			row, width = string(reference), 0
		}
		cells, width = cells+max(0, column-width), max(width, column)
	}
	return cells
}
