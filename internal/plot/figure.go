// Package plot draws the results of the API's calls as PNG or SVG figures.
package plot

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	gplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Format is a kind of image file.
type Format string

// The formats.
const (
	PNG Format = ".png"
	SVG Format = ".svg"
)

// FormatOf returns the format that a file's name asks for.
func FormatOf(name string) (Format, error) {
	format := Format(strings.ToLower(filepath.Ext(name)))
	if format != PNG && format != SVG {
		return "", fmt.Errorf("%q must end in .png or .svg", name)
	}
	return format, nil
}

const (
	maxPanels   = 36
	dotsPerInch = 144

	// Sizes are in points.
	margin       = 14
	headerHeight = 36 // Above each panel, for its title and legend.
	gutter       = 24
)

// A Figure is a grid of panels.
type Figure struct {
	panels []*panel
	// stacked puts the panels in one column, so that they can share an axis.
	stacked bool
}

// Write draws the figure.
func (f *Figure) Write(w io.Writer, format Format) error {
	switch n := len(f.panels); {
	case n == 0:
		return errors.New("the result has nothing to draw")
	case n > maxPanels:
		return fmt.Errorf("the figure would have %d panels, and the most is %d; ask for fewer outputs", n, maxPanels)
	}
	tiles, width, height := f.layout()
	var canvas vg.CanvasWriterTo = vgsvg.New(width, height)
	if format == PNG {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}
	}
	page := draw.New(canvas)
	page.SetColor(white)
	page.Fill(page.Path())

	plots := make([][]*gplot.Plot, tiles.Rows)
	for row := range plots {
		plots[row] = make([]*gplot.Plot, tiles.Cols)
	}
	for i, p := range f.panels {
		plots[i/tiles.Cols][i%tiles.Cols] = p.finish()
	}
	cells := gplot.Align(plots, tiles, page)
	for i, p := range f.panels {
		cell := cells[i/tiles.Cols][i%tiles.Cols]
		p.Draw(cell)
		p.drawHeader(p.DataCanvas(cell))
	}
	_, err := canvas.WriteTo(w)
	return err
}

func (f *Figure) layout() (tiles draw.Tiles, width, height vg.Length) {
	n := len(f.panels)
	columns, panelWidth, panelHeight := 1, vg.Length(620), vg.Length(200)
	switch {
	case n == 1:
		panelHeight = 340
	case f.stacked || n == 3:
	case n <= 4:
		columns, panelWidth, panelHeight = 2, 380, 240
	default:
		columns, panelWidth, panelHeight = 3, 300, 170
	}
	for _, p := range f.panels {
		panelHeight = max(panelHeight, p.minHeight)
	}
	tiles = draw.Tiles{
		Rows: (n + columns - 1) / columns, Cols: columns, PadX: gutter, PadY: headerHeight + margin,
		PadTop: headerHeight + margin, PadBottom: margin, PadLeft: margin, PadRight: 2 * margin,
	}
	width = vg.Length(columns)*(panelWidth+gutter) - gutter + 3*margin
	return tiles, width, vg.Length(tiles.Rows)*(panelHeight+tiles.PadY) + margin
}

func (f *Figure) add(title, x, y string) *panel {
	p := newPanel(title, x, y)
	f.panels = append(f.panels, p)
	return p
}
