// Package timeline finds the times at which a model's rates jump: schedules, events and comparisons on t.
// Between two such times everything is smooth, and what jumped is held in slots.
package timeline

import (
	"math"
	"sort"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Slots is the memory in which a program's fixed values are kept.
type Slots interface {
	Get(slot int) float64
	Set(slot int, x float64)
}

// Driver changes slots at times of its own.
type Driver interface {
	// Enter sets the slots for the stretch that begins at t, and returns the time at which it ends.
	Enter(t float64, slots Slots) (until float64)
}

// The slots of an overlay, counted from its first.
const (
	Active = iota // 1 while the overlay hides the value beneath it
	Value
	slope
	knot
)

// Overlay is a value that a driver can put in place of a parameter.
type Overlay struct {
	Slot   int
	Linear bool
}

// NewOverlay reserves an overlay's slots.
func NewOverlay(g *graph.Graph, linear bool) Overlay {
	if linear {
		return Overlay{g.Reserve(knot + 1), true}
	}
	return Overlay{Slot: g.Reserve(Value + 1)}
}

// Over is the overlay's value while it is active, and otherwise the value beneath.
func (o Overlay) Over(g *graph.Graph, time, beneath graph.Node) graph.Node {
	value := g.Input(o.Slot + Value)
	if o.Linear {
		value = g.Add(value, g.Mul(g.Input(o.Slot+slope), g.Sub(time, g.Input(o.Slot+knot))))
	}
	return g.Apply(graph.Select, g.Input(o.Slot+Active), value, beneath)
}

// Schedule drives an overlay through values at ascending times.
type Schedule struct {
	Overlay
	Times, Values []float64
	Period        float64 // 0 when it does not repeat
}

// Piece is a schedule between two of its times.
type Piece struct {
	Active                    bool // false before the schedule begins
	From, Until, Value, Slope float64
}

// At is the piece's value at a time.
func (p Piece) At(t float64) float64 { return p.Value + p.Slope*(t-p.From) }

// Piece is the one that holds from t. It ends at NaN when t is too large to tell one period from the next.
func (s *Schedule) Piece(t float64) Piece {
	n := len(s.Times)
	last := func(t float64) int { return sort.Search(n, func(i int) bool { return s.Times[i] > t }) - 1 }
	i := last(t)
	if s.Period > 0 {
		if max(math.Abs(t), math.Abs(s.Times[0])) > 1e12*s.Period {
			return Piece{Until: math.NaN()}
		}
		cycles := math.Floor((t - s.Times[0]) / s.Period)
		i = int(cycles)*n + last(t-cycles*s.Period)
		for from, _ := s.point(i); from > t; from, _ = s.point(i) {
			i--
		}
		for to, _ := s.point(i + 1); to <= t; to, _ = s.point(i + 1) {
			i++
		}
	} else if i < 0 {
		return Piece{Until: s.Times[0]}
	}
	p := Piece{Active: true}
	var next float64
	p.From, p.Value = s.point(i)
	if p.Until, next = s.point(i + 1); s.Linear {
		p.Slope = (next - p.Value) / (p.Until - p.From)
	}
	return p
}

// Enter implements Driver.
func (s *Schedule) Enter(t float64, slots Slots) float64 {
	p := s.Piece(t)
	s.Put(p, slots)
	return p.Until
}

// Put sets the overlay's slots.
func (o Overlay) Put(p Piece, slots Slots) {
	if slots.Set(o.Slot+Active, 0); p.Active {
		slots.Set(o.Slot+Active, 1)
	}
	if slots.Set(o.Slot+Value, p.Value); o.Linear {
		slots.Set(o.Slot+slope, p.Slope)
		slots.Set(o.Slot+knot, p.From)
	}
}

// point is the time and value of the schedule's point i, counted through all its periods.
func (s *Schedule) point(i int) (time, value float64) {
	n := len(s.Times)
	if s.Period == 0 && i == n {
		return math.Inf(1), s.Values[n-1]
	}
	within := (i%n + n) % n
	return s.Times[within] + float64((i-within)/n)*s.Period, s.Values[within]
}

// Held is a schedule stopped at one time.
type Held struct {
	*Schedule
	At float64
}

// Enter implements Driver.
func (h Held) Enter(_ float64, slots Slots) float64 {
	p := h.Piece(h.At)
	h.Put(Piece{Active: p.Active, Value: p.At(h.At)}, slots)
	return math.Inf(1)
}

// Enter enters every driver, and returns the first end of a stretch, or else the horizon.
func Enter(drivers []Driver, t, horizon float64, slots Slots) float64 {
	for _, driver := range drivers {
		horizon = min(horizon, driver.Enter(t, slots))
	}
	return horizon
}
