// Package text turns the bytes of users' files into strings, and strings into
// cells that a spreadsheet will not run.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrNotUnicode reports bytes that are neither UTF-8, UTF-16 nor UTF-32. They
// are probably in a legacy code page, which DecodeAs can read.
var ErrNotUnicode = errors.New("not UTF-8 or UTF-16")

var errBinary = errors.New("not a text file: it holds NUL bytes")

// The UTF-32 marks come first because one of them starts with a UTF-16 mark.
var byteOrderMarks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and
// returns UTF-8 with no mark and with "\n" ending each line.
func Decode(raw []byte) (string, error) {
	if wide := wideEncoding(raw); wide != nil {
		return decode(raw, wide)
	}
	if bytes.IndexByte(raw, 0) >= 0 {
		return "", errBinary
	}
	for at := 0; at < len(raw); {
		r, size := utf8.DecodeRune(raw[at:])
		if r == utf8.RuneError && size == 1 {
			line := 1 + bytes.Count(raw[:at], []byte("\n"))
			return "", fmt.Errorf("line %d is %w (byte 0x%02X)", line, ErrNotUnicode, raw[at])
		}
		at += size
	}
	return tidy(string(raw))
}

// DecodeAs is Decode for a named encoding, such as windows-1252 or gbk. A
// byte-order mark overrules the name.
func DecodeAs(raw []byte, name string) (string, error) {
	named, err := htmlindex.Get(name)
	if err != nil {
		named, _ = ianaindex.IANA.Encoding(name) // Adds the DOS code pages; nil when unknown.
	}
	if named == nil {
		return "", fmt.Errorf("unknown encoding %q; try utf-8, utf-16, windows-1252, windows-1251, gbk, big5 or shift_jis", name)
	}
	if named == unicode.UTF8 || wideEncoding(raw) != nil || bytes.HasPrefix(raw, []byte("\ufeff")) {
		return Decode(raw)
	}
	return decode(raw, named)
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, and unmarked UTF-16
// by the zero byte that goes with each ASCII character.
func wideEncoding(raw []byte) encoding.Encoding {
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(raw, []byte(bom.mark)) {
			return bom.encoding
		}
	}
	head := raw[:min(len(raw), 4096)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch common := len(head) / 8; {
	case zeros[1] > common && zeros[1] > 8*zeros[0]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > common && zeros[0] > 8*zeros[1]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

func decode(raw []byte, from encoding.Encoding) (string, error) {
	decoded, err := from.NewDecoder().Bytes(raw)
	if err != nil {
		return "", fmt.Errorf("decoding %v: %w", from, err)
	}
	return tidy(string(decoded))
}

func tidy(s string) (string, error) {
	if strings.IndexByte(s, 0) >= 0 {
		return "", errBinary
	}
	s = strings.TrimLeft(s, "\ufeff")
	s = strings.TrimRight(s, "\x1a") // The end-of-file mark of DOS programs.
	return lineEnds.Replace(s), nil
}
