package text_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/internal/text"
)

func TestDecode(t *testing.T) {
	for name, raw := range map[string]string{
		"utf-8":             "a: é\nb\n",
		"utf-8 with a mark": "\ufeffa: é\r\nb\r\n",
		"old Mac line ends": "a: é\rb\r",
		"utf-16le":          "\xff\xfea\x00:\x00 \x00\xe9\x00\r\x00\n\x00b\x00\n\x00",
		"utf-16be":          "\xfe\xff\x00a\x00:\x00 \x00\xe9\x00\n\x00b\x00\n",
		"utf-16le unmarked": "a\x00:\x00 \x00\xe9\x00\n\x00b\x00\n\x00",
		"utf-16be unmarked": "\x00a\x00:\x00 \x00\xe9\x00\n\x00b\x00\n",
		"utf-32le":          "\xff\xfe\x00\x00a\x00\x00\x00:\x00\x00\x00 \x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00\n\x00\x00\x00",
	} {
		if got, err := text.Decode([]byte(raw)); err != nil || got != "a: é\nb\n" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	_, err := text.Decode([]byte("a\nb \xe9\n"))
	if !errors.Is(err, text.ErrNotUnicode) || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("legacy bytes: got %v", err)
	}
	if _, err := text.Decode([]byte("\x7fELF\x02\x01\x00\x00\x00\x00")); err == nil {
		t.Error("a binary file was decoded")
	}
}

func TestDecodeAs(t *testing.T) {
	for _, c := range []struct{ encoding, raw, want string }{
		{"windows-1252", "F\xe4lle", "Fälle"},
		{"gbk", "\xc2\xe9\xd5\xee", "麻疹"},
		{"cp850", "F\x84lle", "Fälle"},
		{"gbk", "\ufeffFälle", "Fälle"},
	} {
		if got, err := text.DecodeAs([]byte(c.raw), c.encoding); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.encoding, got, err, c.want)
		}
	}
	if _, err := text.DecodeAs(nil, "klingon"); err == nil {
		t.Error("an unknown encoding was accepted")
	}
}

func TestSafeCell(t *testing.T) {
	for _, s := range []string{"=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "\u200b=1", "＝1", "-inf"} {
		if got := text.SafeCell(s); got != "'"+s {
			t.Errorf("SafeCell(%q) = %q", s, got)
		}
	}
	for _, s := range []string{"", "cases", "I[7]", "-1.5e-3", "+2", "a=b"} {
		if got := text.SafeCell(s); got != s {
			t.Errorf("SafeCell(%q) = %q", s, got)
		}
	}
}
