package plot

import (
	"image/color"
	"math"
	"slices"

	gplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxPoints is more than a panel has pixels across.
const maxPoints = 4000

// runs splits columns of values where any is missing, and returns the bounds of
// the parts.
func runs(columns ...[]float64) (bounds [][2]int) {
	n := math.MaxInt
	for _, column := range columns {
		n = min(n, len(column))
	}
	start := 0
	for i := 0; i <= n; i++ {
		if i < n && !slices.ContainsFunc(columns, func(column []float64) bool { return !finite(column[i]) }) {
			continue
		}
		if i > start {
			bounds = append(bounds, [2]int{start, i})
		}
		start = i + 1
	}
	return bounds
}

// outline thins a long curve to the highest and lowest point of each stretch,
// so that no peak is lost.
func outline(x, y []float64) plotter.XYs {
	stretch := 1 + 2*len(x)/maxPoints
	keep := []int{0}
	for start := 0; start < len(x); start += stretch {
		part := y[start:min(start+stretch, len(x))]
		low, high := start+slices.Index(part, slices.Min(part)), start+slices.Index(part, slices.Max(part))
		keep = append(keep, min(low, high), max(low, high))
	}
	var points plotter.XYs
	for _, i := range slices.Compact(append(keep, len(x)-1)) {
		points = append(points, plotter.XY{X: x[i], Y: y[i]})
	}
	return points
}

// line draws a curve, broken where values are missing.
func (p *panel) line(label string, x, y []float64, style draw.LineStyle) {
	for _, run := range runs(x, y) {
		points := outline(x[run[0]:run[1]], y[run[0]:run[1]])
		if len(points) == 1 {
			p.Add(&plotter.Scatter{XYs: points, GlyphStyle: dot(style.Color)})
		} else {
			p.Add(&plotter.Line{XYs: points, LineStyle: style})
		}
		p.name(label, &plotter.Line{LineStyle: style})
	}
}

func (p *panel) points(label string, x, y []float64, style draw.GlyphStyle) {
	scatter := &plotter.Scatter{GlyphStyle: style}
	for _, run := range runs(x, y) {
		for i := run[0]; i < run[1]; i++ {
			scatter.XYs = append(scatter.XYs, plotter.XY{X: x[i], Y: y[i]})
		}
	}
	if len(scatter.XYs) > 300 {
		scatter.Radius *= 0.6
	}
	if len(scatter.XYs) > 0 {
		p.Add(scatter)
		p.name(label, scatter)
	}
}

// band fills the space between two curves.
func (p *panel) band(label string, x, lower, upper []float64, fill color.Color) {
	for _, run := range runs(x, lower, upper) {
		from, to := run[0], run[1]
		if to-from == 1 {
			p.line("", []float64{x[from], x[from]}, []float64{lower[from], upper[from]}, draw.LineStyle{Color: fill, Width: 4})
		}
		back := outline(x[from:to], lower[from:to])
		slices.Reverse(back)
		p.Add(&plotter.Polygon{XYs: []plotter.XYs{append(outline(x[from:to], upper[from:to]), back...)}, Color: fill})
		p.name(label, swatch{fill})
	}
}

// box fills a rectangle. An infinite side reaches the panel's edge.
func (p *panel) box(label string, x0, x1, y0, y1 float64, fill color.Color) {
	if math.IsNaN(x0) || math.IsNaN(x1) || math.IsNaN(y0) || math.IsNaN(y1) {
		return
	}
	include(&p.X, x0, x1)
	include(&p.Y, y0, y1)
	p.paint(func(c draw.Canvas, at locator) {
		c.SetColor(fill)
		c.Fill(vg.Rectangle{Min: at(x0, y0), Max: at(x1, y1)}.Path())
	})
	p.name(label, swatch{fill})
}

// level draws a line across the panel at a height.
func (p *panel) level(label string, y float64, style draw.LineStyle) {
	p.segment(label, math.Inf(-1), math.Inf(1), y, y, style)
}

// upright draws a line up the panel.
func (p *panel) upright(label string, x float64, style draw.LineStyle) {
	p.segment(label, x, x, math.Inf(-1), math.Inf(1), style)
}

func (p *panel) segment(label string, x0, x1, y0, y1 float64, style draw.LineStyle) {
	if math.IsNaN(x0) || math.IsNaN(x1) || math.IsNaN(y0) || math.IsNaN(y1) {
		return
	}
	include(&p.X, x0, x1)
	include(&p.Y, y0, y1)
	p.paint(func(c draw.Canvas, at locator) { c.StrokeLines(style, []vg.Point{at(x0, y0), at(x1, y1)}) })
	p.name(label, &plotter.Line{LineStyle: style})
}

// rows labels the vertical axis with names, the first at the top. Row i is at height -i.
func (p *panel) rows(names []string) {
	ticks := make(gplot.ConstantTicks, len(names))
	for i, name := range names {
		ticks[i] = gplot.Tick{Value: -float64(i), Label: printable(name)}
	}
	p.Y.Tick.Marker, p.tight, p.minHeight = ticks, true, vg.Length(40+14*len(names))
	include(&p.Y, 0.6, 0.4-float64(len(names)))
}

// bars draws a row for each signed value.
func (p *panel) bars(names []string, values []float64) {
	p.rows(names)
	for i, v := range values {
		fill := vermilion
		if v < 0 {
			fill = blue
		}
		p.box("", 0, v, -float64(i)-0.35, -float64(i)+0.35, fill)
	}
	p.upright("", 0, thin(ink))
}

// A locator finds a point of the data on the page, or the nearest within the panel.
type locator func(x, y float64) vg.Point

// A painter draws once the ranges of the axes are known.
type painter func(draw.Canvas, locator)

func (p *panel) paint(f painter) { p.Add(f) }

func (f painter) Plot(c draw.Canvas, p *gplot.Plot) {
	toX, toY := p.Transforms(&c)
	f(c, func(x, y float64) vg.Point {
		return vg.Point{X: toX(min(max(x, p.X.Min), p.X.Max)), Y: toY(min(max(y, p.Y.Min), p.Y.Max))}
	})
}

// A swatch shows a fill in a legend.
type swatch struct{ fill color.Color }

func (s swatch) Thumbnail(c *draw.Canvas) {
	c.SetColor(s.fill)
	c.Fill(c.Path())
}
