// Package tape compiles expression graphs to straight-line routines over a frame of slots, and runs them
// on a portable interpreter or as amd64 machine code.
package tape

import (
	"unsafe"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Target is a way to run a program. Every machine-code target gives the same bits as every other.
type Target uint8

// The targets. Those with lanes run that many independent frames at once.
const (
	Interpreter Target = iota
	Scalar             // AVX2 registers, one lane
	Scalar512          // AVX-512's 32 registers, one lane
	Lanes4             // AVX2
	Lanes8             // AVX-512
)

// Lanes is how many frames the target runs at once.
func (t Target) Lanes() int { return [...]int{1, 1, 1, 4, 8}[t] }

// Best is the fastest target here, for one trajectory or for a batch.
func Best(interpret, batch bool) Target {
	switch {
	case interpret || !Scalar.Available():
		return Interpreter
	case batch && Lanes8.Available():
		return Lanes8
	case batch:
		return Lanes4
	case Scalar512.Available():
		return Scalar512
	}
	return Scalar
}

// Store writes an expression's value to a slot.
type Store struct {
	Slot  int
	Value graph.Node
}

// Stores writes the values to consecutive slots.
func Stores(first int, values []graph.Node) []Store {
	stores := make([]Store, len(values))
	for i, value := range values {
		stores[i] = Store{first + i, value}
	}
	return stores
}

// Routine names one of a program's routines.
type Routine int

// Prologue computes all that depends only on fixed slots. It must run after they change.
const Prologue Routine = 0

// Source is a set of routines over one graph.
type Source struct {
	Graph *graph.Graph
	// Varies chooses the slots that change from call to call. Nil means all, so no prologue is needed.
	Varies   func(slot int) bool
	routines [][]Store
}

// Add appends a routine. Its stores happen in order, and it must finish reading a slot before it stores there.
func (s *Source) Add(stores ...[]Store) Routine {
	var routine []Store
	for _, part := range stores {
		routine = append(routine, part...)
	}
	s.routines = append(s.routines, routine)
	return Routine(len(s.routines))
}

// Program is compiled routines. It is immutable, so many frames may share it.
type Program struct {
	tape
	target Target
	code   *machineCode
}

// Compile builds the routines for a target, or for the interpreter if executable memory is denied.
// It adds nodes to the source's graph.
func (s *Source) Compile(target Target) *Program {
	if target != Interpreter {
		t := schedule(s.lowered(target))
		if code, err := load(emit(t, target)); err == nil {
			t.routines = nil
			return &Program{t, target, code}
		}
	}
	return &Program{tape: schedule(s.lowered(Interpreter))}
}

// Target is what the program was built for.
func (p *Program) Target() Target { return p.target }

// Bytes is about the memory that the program holds.
func (p *Program) Bytes() int {
	bytes := 8 * len(p.constants)
	for _, routine := range p.routines {
		bytes += len(routine) * int(unsafe.Sizeof(instruction{}))
	}
	if p.code != nil {
		bytes += len(p.code.pages) + 4096
	}
	return bytes
}

// Frame is one lane's view of a program's memory. Running a routine runs it for every lane.
type Frame struct {
	data    []float64 // from this lane's element of slot 0
	stride  int
	base    *float64
	program *Program
}

// NewFrames returns a frame for each lane, all over one new block of memory.
func (p *Program) NewFrames() []Frame {
	const line = 8 // float64s to a cache line; the padding keeps other goroutines' frames off ours
	lanes := p.target.Lanes()
	memory := make([]float64, p.slots*lanes+3*line)
	misalignment := int(uintptr(unsafe.Pointer(&memory[0])) / 8 % line)
	memory = memory[line-misalignment:]
	frames := make([]Frame, lanes)
	for lane := range frames {
		frames[lane] = Frame{memory[lane:], lanes, &memory[0], p}
		frames[lane].Write(p.firstConstant, p.constants)
	}
	return frames
}

// NewFrame returns the first lane of a new block of memory.
func (p *Program) NewFrame() *Frame { return &p.NewFrames()[0] }

// Get reads a slot.
func (f *Frame) Get(slot int) float64 { return f.data[slot*f.stride] }

// Set writes a slot.
func (f *Frame) Set(slot int, x float64) { f.data[slot*f.stride] = x }

// Read fills values from consecutive slots.
func (f *Frame) Read(first int, values []float64) {
	if f.stride == 1 {
		copy(values, f.data[first:])
		return
	}
	for i := range values {
		values[i] = f.Get(first + i)
	}
}

// Write puts values in consecutive slots.
func (f *Frame) Write(first int, values []float64) {
	if f.stride == 1 {
		copy(f.data[first:], values)
		return
	}
	for i, x := range values {
		f.Set(first+i, x)
	}
}

// Slice exposes n consecutive slots of a program that has one lane.
func (f *Frame) Slice(first, n int) []float64 {
	if f.stride != 1 {
		panic("tape: slots are not contiguous in a frame with lanes")
	}
	return f.data[first : first+n : first+n]
}

// Run runs a routine.
func (f *Frame) Run(r Routine) {
	if code := f.program.code; code != nil {
		code.call(r, f.base)
	} else {
		interpret(f.program.routines[r], f.data)
	}
}
