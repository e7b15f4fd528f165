package plot

import (
	"math"
	"strconv"
	"strings"
	"time"

	gplot "gonum.org/v1/plot"
)

// roundStep returns the least of 1, 2, 5, 10, 20... that divides a span into at most seven.
func roundStep(span float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(span/7)))
	for _, step := range []float64{power, 2 * power, 5 * power} {
		if span <= 7*step {
			return step
		}
	}
	return 10 * power
}

func ticksEvery(step, low, high float64, spell func(float64) string) (ticks []gplot.Tick) {
	first := math.Ceil(low/step - 1e-9)
	for i := range int(math.Floor(high/step+1e-9)-first) + 1 {
		v := (first + float64(i)) * step
		ticks = append(ticks, gplot.Tick{Value: min(max(v, low), high), Label: spell(v)})
	}
	return ticks
}

func numberTicks(low, high float64) []gplot.Tick {
	size := max(math.Abs(low), math.Abs(high))
	return ticksEvery(roundStep(high-low), low, high, func(v float64) string { return spell(v, size, 10) })
}

// spell writes a number to some digits, in the notation that suits numbers of a size.
func spell(v, size float64, digits int) string {
	suffix := ""
	switch {
	case v == 0:
		return "0"
	case size >= 1e12 || size < 1e-3:
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', digits-1, 64), "e")
		power, _ := strconv.Atoi(exponent) // FormatFloat wrote it.
		return strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".") + "e" + strconv.Itoa(power)
	case size >= 1e9:
		v, suffix = v/1e9, "bn"
	case size >= 1e6:
		v, suffix = v/1e6, "M"
	case size >= 1e4:
		v, suffix = v/1e3, "k"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64) + suffix
}

// short writes a number for a title or a legend.
func short(v float64) string {
	if !finite(v) {
		return strconv.FormatFloat(v, 'g', 4, 64)
	}
	return spell(v, math.Abs(v), 4)
}

// logarithms returns values for an axis with powerTicks. Any that is not
// positive becomes missing.
func logarithms(values []float64) []float64 { return apply(values, math.Log10) }

func apply(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for i, v := range values {
		results[i] = f(v)
	}
	return results
}

// powerTicks labels an axis of logarithms with the numbers themselves.
func powerTicks(low, high float64) (ticks []gplot.Tick) {
	if high-low >= 3 {
		return ticksEvery(max(1, roundStep(high-low)), low, high, func(v float64) string { return short(math.Pow(10, v)) })
	}
	if high-low < 1 {
		ticks = numberTicks(math.Pow(10, low), math.Pow(10, high))
		for i := range ticks {
			ticks[i].Value = math.Log10(ticks[i].Value)
		}
		return ticks
	}
	for power := math.Floor(low); power <= high; power++ {
		for _, multiple := range []float64{1, 2, 5} {
			if v := power + math.Log10(multiple); low <= v && v <= high {
				ticks = append(ticks, gplot.Tick{Value: v, Label: short(math.Pow(10, v))})
			}
		}
	}
	return ticks
}

const (
	secondsPerDay = 24 * 60 * 60
	daysPerYear   = 365.25
)

// dateTicks labels an axis of days since 1970 with years, months or days.
func dateTicks(low, high float64) (ticks []gplot.Tick) {
	day := func(v float64) time.Time { return time.Unix(int64(v*secondsPerDay), 0).UTC() }
	months := (high - low) / daysPerYear * 12
	if months < 3 {
		return ticksEvery(max(1, roundStep(high-low)), low, high, func(v float64) string { return day(v).Format("2 Jan 2006") })
	}
	step, layout := 12*int(max(1, roundStep(months/12/1.5))), "2006"
	for _, n := range []int{6, 3, 2, 1} {
		if months <= 7*float64(n) {
			step, layout = n, "Jan 2006"
		}
	}
	for month := 12 * day(low).Year() / step * step; ; month += step {
		date := time.Date(0, time.Month(month+1), 1, 0, 0, 0, 0, time.UTC)
		switch v := float64(date.Unix()) / secondsPerDay; {
		case v > high:
			return ticks
		case v >= low:
			ticks = append(ticks, gplot.Tick{Value: v, Label: date.Format(layout)})
		}
	}
}
