package grid

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A DecimalMark is the character between a number's whole part and its
// fraction. The other of the two, a space or an apostrophe may group thousands.
type DecimalMark byte

// The decimal marks. The zero value means that the file must show which.
const (
	Point DecimalMark = '.'
	Comma DecimalMark = ','
)

var (
	// Groups of two before the last are the Indian lakh and crore.
	withPoint = regexp.MustCompile(`^[-+]?((\d+|[1-9]\d{0,2}([, '’]\d{2,3})*[, '’]\d{3})(\.\d*)?|\.\d+)([eE][-+]?\d+)?$`)
	withComma = regexp.MustCompile(`^[-+]?(\d+|[1-9]\d{0,2}([. '’]\d{3})+)(,\d+)?([eE][-+]?\d+)?$`)
	eitherWay = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)

	footnoteMark = regexp.MustCompile(`( ?([*†‡§¶#%¹²³⁰⁴-⁹ᵃ-ᶻ⁽⁾]+|\[\w{1,3}\]|\([a-zA-Z]\)))+$`)
	suppressed   = regexp.MustCompile(`^(<=?|≤) ?\d+$`)

	pointDigits = strings.NewReplacer(",", "", " ", "", "'", "", "’", "")
	commaDigits = strings.NewReplacer(",", ".", ".", "", " ", "", "'", "", "’", "")
)

var missingWords = Set(`na n/a n.a. n.a nan null none nd n.d. nr n/r missing unknown suppressed masked . .. ... … : ? * ** ***
	x u n nn np k.a. s/d <na> #n/a #nv #value! #div/0! #ref! #num! #name? #null!`)

// Set returns the words of a list.
func Set(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// IsBlank reports whether a cell is empty or holds only a dash.
func IsBlank(cell string) bool { return strings.Trim(cell, "-–—−") == "" }

// IsMissing reports whether a cell is blank, not available or suppressed.
func IsMissing(cell string) bool {
	if IsBlank(cell) {
		return true
	}
	if isDigits(cell) {
		return false
	}
	cell = strings.ToLower(cell)
	return missingWords[strings.Trim(cell, "()[]")] || suppressed.MatchString(cell) ||
		cell == "no data" || cell == "not available" || cell == "not reported"
}

// Unmarked returns a cell without the footnote marks that follow it.
func Unmarked(cell string) string {
	if cell == "" || isDigits(cell[len(cell)-1:]) {
		return cell
	}
	return footnoteMark.ReplaceAllString(cell, "")
}

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// IsNumber reports whether a cell is a number under either decimal mark.
func IsNumber(cell string) bool {
	_, ok := Point.Parse(cell)
	if !ok {
		_, ok = Comma.Parse(cell)
	}
	return ok
}

// Parse reads a finite number.
func (m DecimalMark) Parse(cell string) (float64, bool) {
	if !isDigits(cell) {
		if !strings.ContainsAny(cell, "0123456789") {
			return 0, false
		}
		pattern, digits := withPoint, pointDigits
		if m == Comma {
			pattern, digits = withComma, commaDigits
		}
		cell = strings.Replace(Unmarked(cell), "−", "-", 1)
		if !pattern.MatchString(cell) {
			return 0, false
		}
		cell = digits.Replace(cell)
	}
	value, err := strconv.ParseFloat(cell, 64)
	return value, err == nil
}

// A DoubtError reports a number that the file does not show how to read.
type DoubtError struct {
	Number string // The cell and its line.
}

func (e *DoubtError) Error() string {
	return e.Number + " may be a fraction or have a thousands separator; name the decimal mark with --decimal point or --decimal comma"
}

// FindDecimalMark decides how the numbers in some columns are written. One
// number such as 12,5 or 1,234.5 settles it. Where all could be read both
// ways, as 1.234 can, it follows a firm convention and returns a note that says
// so, or else refuses.
func (g *Grid) FindDecimalMark(rows []Row, columns []int) (mark DecimalMark, note string, err error) {
	var point, comma, doubtful string // The first of each, with its line.
	var doubtfulMark DecimalMark
	var small, large bool // Whether there are whole numbers under and over 1,000 with no separator.
	for _, row := range rows {
		for _, column := range columns {
			cell := Unmarked(row.Cell(column))
			if isDigits(cell) {
				small, large = small || len(cell) <= 3, large || len(cell) > 3
				continue
			}
			_, asPoint := Point.Parse(cell)
			_, asComma := Comma.Parse(cell)
			switch {
			case asPoint && !asComma && point == "":
				point = fmt.Sprintf("%q on line %d", cell, row.Line)
			case asComma && !asPoint && comma == "":
				comma = fmt.Sprintf("%q on line %d", cell, row.Line)
			case doubtful == "" && eitherWay.MatchString(cell):
				doubtful, doubtfulMark = fmt.Sprintf("%q on line %d", cell, row.Line), DecimalMark(cell[len(cell)-4])
			}
		}
	}
	switch {
	case point != "" && comma != "":
		return 0, "", fmt.Errorf("%s has a decimal point but %s has a decimal comma; write them alike", point, comma)
	case comma != "":
		return Comma, "", nil
	case point != "" || doubtful == "":
		return Point, "", nil
	case doubtfulMark == Comma && (g.Separator == ',' || small && g.Separator != ';'):
		return Point, "the comma of " + doubtful + " separates thousands; if not, give --decimal comma", nil
	case doubtfulMark == Point && g.Separator == ';' && small && !large:
		return Comma, "the point of " + doubtful + " separates thousands; if not, give --decimal point", nil
	case doubtfulMark == Point && (large || !small && g.Separator != ';'):
		return Point, "the point of " + doubtful + " is a decimal point; if not, give --decimal comma", nil
	}
	return 0, "", &DoubtError{doubtful}
}
