package grid

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rubeola-project/rubeola/internal/text"
)

// Separators, the likeliest first where two explain a file equally well: a
// comma is also found inside numbers, and a space inside anything.
var separators = []rune{'\t', ';', ',', '|', ' '}

var separatorNames = map[rune]string{'\t': "tabs", ';': "semicolons", ',': "commas", '|': "bars", ' ': "spaces"}

func readDelimited(raw []byte, opts Options) (Grid, error) {
	var g Grid
	content, err := g.decode(raw, opts)
	if err != nil {
		return g, err
	}
	if start := strings.TrimSpace(content); strings.HasPrefix(start, "<!") || strings.HasPrefix(start, "<html") ||
		strings.HasPrefix(start, "<?xml") || strings.HasPrefix(start, "{") || strings.HasPrefix(start, "[{") {
		return g, errors.New("this is HTML, XML or JSON, not a table; save it as CSV, TSV or .xlsx")
	}
	first, rest, _ := strings.Cut(content, "\n")
	if mark, ok := strings.CutPrefix(strings.Trim(first, `"`), "sep="); ok && len(mark) == 1 && separatorNames[rune(mark[0])] != "" {
		g.Separator, content = rune(mark[0]), "\n"+rest // Excel's own hint.
	} else {
		g.Separator = findSeparator(content)
	}
	g.Format += ", separated by " + separatorNames[g.Separator]

	var malformed *csv.ParseError
	if err = g.split(content, false); errors.As(err, &malformed) {
		err = g.split(content, true)
	}
	if err == nil && len(g.Rows) == 0 {
		err = errors.New("the file is empty")
	}
	return g, err
}

// decode falls back on a legacy code page, with a warning. Digits and
// separators are the same in all of them, so a wrong guess spoils only names.
func (g *Grid) decode(raw []byte, opts Options) (string, error) {
	if opts.Encoding != "" {
		g.Format = opts.Encoding + " text"
		content, err := text.DecodeAs(raw, opts.Encoding)
		if err != nil {
			return "", fmt.Errorf("--encoding: %w", err)
		}
		return content, nil
	}
	content, err := text.Decode(raw)
	if !errors.Is(err, text.ErrNotUnicode) {
		g.Format = "Unicode text"
		return content, err
	}
	page := findCodePage(raw, opts.Words)
	g.Format = page + " text"
	g.Warnings = append(g.Warnings, fmt.Sprintf(
		"%v, so the file was read as %s; if names look wrong, give its code page with --encoding", err, page))
	return text.DecodeAs(raw, page)
}

// findCodePage returns the code page in which an expected word appears.
func findCodePage(raw []byte, words []string) string {
	words = slices.DeleteFunc(slices.Clone(words), func(w string) bool { return len(w) == utf8.RuneCountInString(w) })
	words = append(words, "日期", "发病", "病例", "月份", "年份", "年1月", "年01月", "년 1월")
	pages := []string{"windows-1252", "gb18030", "shift_jis", "euc-kr", "big5", "windows-1251", "windows-1250"}
	for _, page := range pages {
		content, _ := text.DecodeAs(raw, page) // A page that fails holds none of the words.
		content = strings.ToLower(content)
		if slices.ContainsFunc(words, func(w string) bool { return strings.Contains(content, strings.ToLower(Clean(w))) }) {
			return page
		}
	}
	return pages[0]
}

// findSeparator returns the separator that sets most numbers free.
func findSeparator(content string) rune {
	sample := content[:min(len(content), 64<<10)]
	best, most := ',', 0
	for _, separator := range separators {
		if separator == ' ' && most > 0 && strings.Count(sample, string(best)) >= strings.Count(sample, "\n")/2 {
			break
		}
		reader := newReader(sample, separator, true)
		score := 0
		for cells, err := reader.Read(); err == nil; cells, err = reader.Read() {
			if len(cells) < 2 {
				continue
			}
			score++
			for _, cell := range cells {
				if IsNumber(Clean(cell)) {
					score += 2
				} else if strings.ContainsAny(cell, "\t;") {
					score--
				}
			}
		}
		if score > most {
			best, most = separator, score
		}
	}
	return best
}

func newReader(content string, separator rune, lazyQuotes bool) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(content))
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = lazyQuotes
	reader.TrimLeadingSpace = separator != '\t' // It would swallow empty cells between tabs.
	return reader
}

func (g *Grid) split(content string, lazyQuotes bool) error {
	g.Rows = nil
	if strings.Count(content, string(g.Separator))+strings.Count(content, "\n") > maxCells {
		return errTooManyCells
	}
	reader := newReader(content, g.Separator, lazyQuotes)
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		line, _ := reader.FieldPos(0)
		// A stray quote is harmless, unless it swallows the lines after it.
		if lazyQuotes && slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "\n") }) {
			return fmt.Errorf("line %d opens a quotation mark and does not close it", line)
		}
		g.add(line, cells)
	}
}
