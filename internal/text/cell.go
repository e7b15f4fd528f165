package text

import (
	"strconv"
	"strings"
	"unicode"
)

// SafeCell returns s in a form that a spreadsheet shows as text. Text that
// would start a formula gets a leading apostrophe; numbers are left alone. The
// result still needs CSV quoting.
func SafeCell(s string) string {
	if s == "" {
		return s
	}
	visible := strings.TrimLeftFunc(s, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	risky := s[0] == '\t' || s[0] == '\r' || strings.IndexAny(visible, "=+-@＝＋－＠") == 0
	if !risky || isDecimal(s) {
		return s
	}
	return "'" + s
}

func isDecimal(s string) bool {
	_, err := strconv.ParseFloat(s, 64)
	return err == nil && strings.Trim(s, "0123456789+-.eE") == ""
}
