package plot

import (
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxLevels is the most cells along a side of a map.
const maxLevels = 160

// A surface is a measure on a grid of two factors.
type surface struct {
	x, y []float64
	z    [][]float64 // By x, then y; NaN where there is no sample.
}

func newSurface(x, y, z []float64) surface {
	s := surface{x: levels(x), y: levels(y)}
	for range s.x {
		s.z = append(s.z, slices.Repeat([]float64{math.NaN()}, len(s.y)))
	}
	for k := range min(len(x), len(y), len(z)) {
		i, onX := slices.BinarySearch(s.x, x[k])
		j, onY := slices.BinarySearch(s.y, y[k])
		if onX && onY && finite(z[k]) {
			s.z[i][j] = z[k]
		}
	}
	return s
}

// levels returns the distinct values in order, evenly thinned to maxLevels.
func levels(values []float64) []float64 {
	all := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(values))), func(v float64) bool { return !finite(v) })
	if len(all) <= maxLevels {
		return all
	}
	some := make([]float64, maxLevels)
	for i := range some {
		some[i] = all[i*(len(all)-1)/(maxLevels-1)]
	}
	return some
}

// contour returns the pieces of the curve on which the surface has a value. It
// cuts each cell into two triangles, on which the surface is a plane.
func (s surface) contour(value float64) (pieces []plotter.XYs) {
	for i := 1; i < len(s.x); i++ {
		for j := 1; j < len(s.y); j++ {
			for _, triangle := range [2][3][2]int{{{i - 1, j - 1}, {i, j - 1}, {i, j}}, {{i - 1, j - 1}, {i - 1, j}, {i, j}}} {
				var piece plotter.XYs
				for k, a := range triangle {
					b := triangle[(k+1)%3]
					za, zb := s.z[a[0]][a[1]]-value, s.z[b[0]][b[1]]-value
					if za < 0 && zb >= 0 || zb < 0 && za >= 0 {
						t := za / (za - zb)
						piece = append(piece, plotter.XY{X: s.x[a[0]] + t*(s.x[b[0]]-s.x[a[0]]), Y: s.y[a[1]] + t*(s.y[b[1]]-s.y[a[1]])})
					}
				}
				if len(piece) == 2 {
					pieces = append(pieces, piece)
				}
			}
		}
	}
	return pieces
}

// edges returns the sides of the cell around level i.
func edges(levels []float64, i int) (low, high float64) {
	if len(levels) == 1 {
		return math.Inf(-1), math.Inf(1)
	}
	return (levels[max(i-1, 0)] + levels[i]) / 2, (levels[i] + levels[min(i+1, len(levels)-1)]) / 2
}

// surface draws a map of a measure. A map of R0 is blue below 1 and red above.
func (s sweep) surface(name string, values []float64) {
	across, up := s.result.GetFactors()[0], s.result.GetFactors()[1]
	p := s.add(s.measureLabel(name), s.parameterLabel(across.GetName()), s.parameterLabel(up.GetName()))
	grid := newSurface(s.scaled(&p.X, across), s.scaled(&p.Y, up), values)
	known := slices.DeleteFunc(slices.Concat(grid.z...), math.IsNaN)
	if len(known) == 0 {
		return
	}
	low, high := slices.Min(known), slices.Max(known)
	colours, position := ordered, func(z float64) float64 { return (z - low) / max(high-low, 1e-300) }
	if s.isR0(name) {
		colours, position = diverging, func(z float64) float64 {
			if z < 1 {
				return 0.5 - 0.5*(1-z)/(1-low)
			}
			return 0.5 + 0.5*(z-1)/max(high-1, 1e-300)
		}
	}
	p.tight = true
	include(&p.X, grid.x...)
	include(&p.Y, grid.y...)
	p.paint(func(c draw.Canvas, at locator) {
		for i, column := range grid.z {
			for j, z := range column {
				fill := grey
				if !math.IsNaN(z) {
					fill = colours.at(position(z))
				}
				x0, x1 := edges(grid.x, i)
				y0, y1 := edges(grid.y, j)
				c.SetColor(fill)
				// Cells overlap a little, or smoothing would show their seams.
				c.Fill(vg.Rectangle{Min: at(x0, y0), Max: at(x1, y1).Add(vg.Point{X: 0.6, Y: 0.6})}.Path())
			}
		}
	})
	keys := []float64{low, high}
	if high-low > 1e-7*max(math.Abs(low), math.Abs(high)) {
		for _, tick := range numberTicks(low, high) {
			keys = append(keys, tick.Value)
		}
	}
	for _, z := range levels(keys) {
		p.name(short(z), swatch{colours.at(position(z))})
	}
	if len(known) < len(grid.x)*len(grid.y) {
		p.name("no result", swatch{grey})
	}
	if s.isR0(name) {
		for _, piece := range grid.contour(1) {
			p.segment("R0 = 1", piece[0].X, piece[1].X, piece[0].Y, piece[1].Y, solid(ink))
		}
	}
}
