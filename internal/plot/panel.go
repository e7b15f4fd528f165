package plot

import (
	"math"
	"slices"
	"strings"
	"unicode"

	gplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A panel is one pair of axes, with its title and legend above it, where they
// cannot hide the data.
type panel struct {
	*gplot.Plot
	title     string
	legend    []entry
	minHeight vg.Length
	// tight ends the vertical axis at the data, with no room to spare.
	tight bool
}

type entry struct {
	label  string
	sample gplot.Thumbnailer
}

func newPanel(title, x, y string) *panel {
	p := &panel{Plot: gplot.New(), title: printable(title)}
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = printable(x), printable(y)
	for _, axis := range []*gplot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Label.Padding = sans(10), 4
		axis.Tick.Label.Font, axis.Tick.Length, axis.Tick.Marker = sans(9), 4, gplot.TickerFunc(numberTicks)
		axis.LineStyle, axis.Tick.LineStyle, axis.Padding = thin(grey), thin(grey), 0
	}
	p.Add(&plotter.Grid{Horizontal: thin(faint)})
	return p
}

// printable shortens a user's text and drops the characters that XML forbids.
func printable(s string) string {
	const most = 90
	letters := slices.DeleteFunc([]rune(strings.ToValidUTF8(s, "")), func(r rune) bool { return !unicode.IsGraphic(r) })
	if len(letters) > most {
		letters = append(letters[:most], '…')
	}
	return string(letters)
}

// name puts a mark in the legend, unless its label is empty or already there.
func (p *panel) name(label string, sample gplot.Thumbnailer) {
	label = printable(label)
	if label != "" && !slices.ContainsFunc(p.legend, func(e entry) bool { return e.label == label }) {
		p.legend = append(p.legend, entry{label, sample})
	}
}

// include widens an axis to show some values.
func include(axis *gplot.Axis, values ...float64) {
	for _, v := range values {
		if finite(v) {
			axis.Min, axis.Max = min(axis.Min, v), max(axis.Max, v)
		}
	}
}

// finite also leaves out numbers so large that their differences overflow.
func finite(v float64) bool { return math.Abs(v) < 1e300 }

// finish settles the ranges of the axes.
func (p *panel) finish() *gplot.Plot {
	for _, axis := range []*gplot.Axis{&p.X, &p.Y} {
		size := max(math.Abs(axis.Min), math.Abs(axis.Max))
		switch {
		case axis.Min > axis.Max || size < 1e-300:
			axis.Min, axis.Max = 0, 1
		case axis.Max-axis.Min <= 1e-7*size: // Any less would magnify the solver's error.
			axis.Min, axis.Max = axis.Min-size/10, axis.Max+size/10
		}
	}
	if !p.tight {
		if 0 < p.Y.Min && p.Y.Min < p.Y.Max/4 {
			p.Y.Min = 0
		}
		room := (p.Y.Max - p.Y.Min) / 40
		p.Y.Min, p.Y.Max = p.Y.Min-room, p.Y.Max+room
	}
	return p.Plot
}

func (p *panel) drawHeader(data draw.Canvas) {
	const sampleWidth, lineHeight = 14, 14
	at := vg.Point{X: data.Min.X, Y: data.Max.Y + lineHeight}
	titleAt := at
	if len(p.legend) > 0 {
		titleAt.Y += lineHeight
	}
	heading := lettering(12)
	heading.Font.Size *= min(1, (data.Size().X+gutter)/max(1, heading.Width(p.title)))
	data.FillText(heading, titleAt, p.title)
	style := lettering(9)
	for _, e := range p.legend {
		box := vg.Rectangle{Min: vg.Point{X: at.X, Y: at.Y - 5}, Max: vg.Point{X: at.X + sampleWidth, Y: at.Y + 3}}
		e.sample.Thumbnail(&draw.Canvas{Canvas: data.Canvas, Rectangle: box})
		at.X += sampleWidth + 4
		data.FillText(style, at, e.label)
		at.X += style.Width(e.label) + 10
	}
}
