// Package fault gathers what is wrong with a request, so that all of it is reported at once.
package fault

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
)

// A request can hold millions of bad numbers; its answer must stay readable.
const (
	mostFaults    = 50
	longestString = 400
)

// List is the faults found so far. The zero value is empty.
type List struct {
	faults []engine.Fault
	count  int
}

// Add records a fault in a field.
func (l *List) Add(field, format string, args ...any) {
	if l.count++; l.count <= mostFaults {
		l.faults = append(l.faults, engine.Fault{Field: shorten(field), Problem: shorten(fmt.Sprintf(format, args...))})
	}
}

// Check records err, if there is one, and reports whether all is well.
func (l *List) Check(field string, err error) bool {
	if err != nil {
		l.Add(field, "%v", err)
	}
	return err == nil
}

// Merge records the faults of an *engine.InvalidError. Any other error is a fault of the model.
func (l *List) Merge(err error) {
	invalid, ok := errors.AsType[*engine.InvalidError](err)
	if !ok {
		l.Check("model", err)
		return
	}
	for _, f := range invalid.Faults {
		l.Add(f.Field, "%s", f.Problem)
	}
}

// Number records a fault unless x is finite and from lower to upper, and reports whether it is.
func (l *List) Number(field string, x, lower, upper float64) bool {
	return l.Check(field, Outside(x, lower, upper))
}

// Finite records a fault unless x is finite, and reports whether it is.
func (l *List) Finite(field string, x float64) bool {
	return l.Number(field, x, math.Inf(-1), math.Inf(1))
}

// NotNegative records a fault unless x is finite and 0 or more, and reports whether it is.
func (l *List) NotNegative(field string, x float64) bool { return l.Number(field, x, 0, math.Inf(1)) }

// Positive records a fault unless x is finite and above 0, and reports whether it is.
func (l *List) Positive(field string, x float64) bool {
	if x <= 0 {
		l.Add(field, "must be above 0, not %g", x)
		return false
	}
	return l.Finite(field, x)
}

// Numbers is Number for each element of a list. It stops at the first fault.
func (l *List) Numbers(field string, xs []float64, lower, upper float64) bool {
	for i, x := range xs {
		if err := Outside(x, lower, upper); err != nil {
			return l.Check(At(field, i), err)
		}
	}
	return true
}

// Ascending records a fault unless the numbers are finite and strictly ascending, and reports whether they are.
func (l *List) Ascending(field string, xs []float64) bool {
	for i := 1; i < len(xs); i++ {
		if xs[i] <= xs[i-1] {
			l.Add(At(field, i), "must be in ascending order, but %g comes after %g", xs[i], xs[i-1])
			return false
		}
	}
	return l.Numbers(field, xs, math.Inf(-1), math.Inf(1))
}

// Len is the number of faults.
func (l *List) Len() int { return l.count }

// Full reports that further faults would only be counted, so that a costly search for them can stop.
func (l *List) Full() bool { return l.count >= mostFaults }

// Err is an *engine.InvalidError, or nil when there is no fault.
func (l *List) Err() error {
	if l.count == 0 {
		return nil
	}
	return &engine.InvalidError{Faults: l.faults}
}

// Invalid is an error with one fault.
func Invalid(field, format string, args ...any) error {
	var l List
	l.Add(field, format, args...)
	return l.Err()
}

// Unsolvable is the error for a valid request that has no answer.
func Unsolvable(format string, args ...any) error {
	return &engine.UnsolvableError{Reason: fmt.Sprintf(format, args...)}
}

// At is the path of an element of a list.
func At(field string, i int) string { return field + "[" + strconv.Itoa(i) + "]" }

// Key is the path of an entry of a map.
func Key(field, key string) string { return field + "[" + strconv.Quote(key) + "]" }

// Outside says why x is not a finite number from lower to upper, or is nil.
func Outside(x, lower, upper float64) error {
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return fmt.Errorf("must be a finite number, not %g", x)
	case x >= lower && x <= upper:
		return nil
	case lower == 0 && upper == 1 && x > 1 && x <= 100:
		return fmt.Errorf("must be from 0 to 1, not %g; write %g%% as %.6g", x, x, x/100)
	case math.IsInf(upper, 1):
		return fmt.Errorf("must be %g or more, not %g", lower, x)
	}
	return fmt.Errorf("must be from %g to %g, not %g", lower, upper, x)
}

func shorten(s string) string {
	if len(s) <= longestString {
		return s
	}
	return strings.ToValidUTF8(s[:longestString/2]+" … "+s[len(s)-longestString/2:], "")
}
