package grid

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

type workbook struct {
	file       *excelize.File
	from1904   bool
	dateStyles map[int]bool
	cells      int
}

func readWorkbook(raw []byte, sheet string) (grids []Grid, err error) {
	defer func() { // excelize indexes by numbers that the file supplies.
		if r := recover(); r != nil {
			grids, err = nil, fmt.Errorf("the workbook is damaged: %v", r)
		}
	}()
	file, err := excelize.OpenReader(bytes.NewReader(raw),
		excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnzipped, UnzipXMLSizeLimit: maxUnzipped})
	if err != nil {
		return nil, fmt.Errorf("not a whole .xlsx workbook of at most %d MiB unzipped: %w", maxUnzipped>>20, err)
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := checkExtent(raw); err != nil {
		return nil, err
	}

	names := file.GetSheetList()
	if len(names) == 0 {
		return nil, errors.New("this zip archive is not an .xlsx workbook; unpack it, or save it as .xlsx or CSV")
	}
	if names, err = chooseSheets(file, names, sheet); err != nil {
		return nil, err
	}
	props, err := file.GetWorkbookProps()
	if err != nil {
		return nil, err
	}
	book := workbook{file: file, from1904: props.Date1904 != nil && *props.Date1904, dateStyles: map[int]bool{}}
	for _, name := range names {
		g, err := book.read(name)
		if err != nil {
			return nil, fmt.Errorf("sheet %q: %w", name, err)
		}
		if len(g.Rows) > 0 {
			grids = append(grids, g)
		}
	}
	if len(grids) == 0 {
		return nil, errors.New("the sheet is empty")
	}
	return grids, nil
}

func chooseSheets(file *excelize.File, names []string, want string) ([]string, error) {
	if want == "" {
		return slices.DeleteFunc(names, func(name string) bool {
			visible, err := file.GetSheetVisible(name)
			return err == nil && !visible
		}), nil
	}
	if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(Clean(name), Clean(want)) }); i >= 0 {
		return names[i : i+1], nil
	}
	if n, err := strconv.Atoi(want); err == nil && n >= 1 && n <= len(names) {
		return names[n-1 : n], nil
	}
	return nil, fmt.Errorf("--sheet: there is no sheet %q; the workbook has %q", want, names)
}

func (b *workbook) read(sheet string) (Grid, error) {
	g := Grid{Sheet: sheet, Format: fmt.Sprintf("xlsx, sheet %q", sheet)}
	rows, err := b.file.Rows(sheet)
	if err != nil {
		return g, err
	}
	for line := 1; rows.Next(); line++ {
		cells, err := rows.Columns()
		if b.cells += 1 + len(cells); err == nil && b.cells > maxCells {
			err = errTooManyCells
		}
		if err != nil {
			return g, errors.Join(err, rows.Close())
		}
		g.add(line, cells)
	}
	if err := errors.Join(rows.Error(), rows.Close()); err != nil {
		return g, err
	}
	for _, row := range g.Rows {
		for i, cell := range row.Cells {
			if row.Cells[i], err = b.spell(sheet, i+1, row.Line, cell); err != nil {
				return g, err
			}
		}
	}
	return g, b.fillMerged(g)
}

// spell writes a stored number as a date if its style shows it as one, and
// otherwise so that its point cannot be taken for a thousands separator.
func (b *workbook) spell(sheet string, column, line int, cell string) (string, error) {
	value, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return cell, nil //nolint:nilerr // Text stays as it is.
	}
	name, err := excelize.CoordinatesToCellName(column, line)
	if err != nil {
		return "", err
	}
	style, err := b.file.GetCellStyle(sheet, name)
	if err != nil {
		return "", err
	}
	if b.isDateStyle(style) {
		if date, err := excelize.ExcelDateToTime(value, b.from1904); err == nil {
			return date.Format(time.DateOnly), nil
		}
	}
	if eitherWay.MatchString(cell) {
		kind, err := b.file.GetCellType(sheet, name)
		if kind == excelize.CellTypeUnset || kind == excelize.CellTypeNumber || kind == excelize.CellTypeFormula {
			cell += "0"
		}
		return cell, err
	}
	return cell, nil
}

// formatLiterals are the parts of a number format that stand for themselves.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func (b *workbook) isDateStyle(id int) bool {
	isDate, known := b.dateStyles[id]
	if known {
		return isDate
	}
	if style, err := b.file.GetStyle(id); err == nil {
		if style.CustomNumFmt != nil {
			code := strings.ToLower(formatLiterals.ReplaceAllString(*style.CustomNumFmt, ""))
			isDate = strings.ContainsAny(code, "yd") || strings.Contains(code, "mmm")
		} else { // The built-in date formats of ECMA-376, 18.8.30.
			n := style.NumFmt
			isDate = 14 <= n && n <= 17 || n == 22 || 27 <= n && n <= 31 || 34 <= n && n <= 36 || 50 <= n && n <= 58
		}
	}
	b.dateStyles[id] = isDate
	return isDate
}

// fillMerged repeats a label down the rows that it is merged across. A number
// is not repeated, since it would then be counted more than once.
func (b *workbook) fillMerged(g Grid) error {
	merged, err := b.file.GetMergeCells(g.Sheet, true)
	if err != nil {
		return err
	}
	for _, area := range merged {
		column, top, err := excelize.CellNameToCoordinates(area.GetStartAxis())
		if err != nil {
			return err
		}
		_, bottom, err := excelize.CellNameToCoordinates(area.GetEndAxis())
		if err != nil {
			return err
		}
		first, found := slices.BinarySearchFunc(g.Rows, top, func(r Row, line int) int { return r.Line - line })
		if !found || IsNumber(g.Rows[first].Cell(column-1)) {
			continue
		}
		for _, row := range g.Rows[first+1:] {
			if row.Line > bottom {
				break
			}
			if column <= len(row.Cells) {
				row.Cells[column-1] = g.Rows[first].Cell(column - 1)
			}
		}
	}
	return nil
}
