// Package spelling finds the name that a misspelt word was meant to be.
package spelling

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Hint is a clause to follow a complaint about a word: the nearest name, or else a few of the names.
func Hint(word string, names []string) string {
	const listed = 20
	switch nearest := Nearest(word, names); {
	case nearest != "":
		return fmt.Sprintf("did you mean %q?", nearest)
	case len(names) == 0:
		return "there are none"
	case len(names) > listed:
		return "choose from " + strings.Join(names[:listed], ", ") + " and others"
	}
	return "choose from " + strings.Join(names, ", ")
}

// Nearest is the name closest to the word, ignoring case, or "" when none is close.
func Nearest(word string, names []string) string {
	const longest = 100
	if len(word) > longest {
		return ""
	}
	lower := strings.ToLower(word)
	length := utf8.RuneCountInString(lower)
	best, least := "", min(max(2, length/3), length-1)+1
	for _, name := range names {
		if len(name) > longest {
			continue
		}
		candidate := strings.ToLower(name)
		d := levenshtein.ComputeDistance(lower, candidate)
		if length >= 4 && strings.Contains(candidate, lower) {
			d = min(d, 2)
		}
		if d < least {
			best, least = name, d
		}
	}
	return best
}
