package tape

import (
	"encoding/binary"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// opcode is an AVX instruction as Intel's manual (volume 2) lists it, in its packed-double form.
type opcode struct {
	table     byte // 1: 0F, 2: 0F38, 3: 0F3A
	code      byte
	scalar    byte // the code of its one-lane form; 0 if it has none and works on a whole register
	immediate int16
}

const noImmediate = -1

var opcodes = [...]opcode{
	graph.Add:           {1, 0x58, 0x58, noImmediate},
	graph.Mul:           {1, 0x59, 0x59, noImmediate},
	graph.Sub:           {1, 0x5C, 0x5C, noImmediate},
	graph.Min:           {1, 0x5D, 0x5D, noImmediate},
	graph.Div:           {1, 0x5E, 0x5E, noImmediate},
	graph.Max:           {1, 0x5F, 0x5F, noImmediate},
	graph.Sqrt:          {1, 0x51, 0x51, noImmediate},
	graph.Floor:         {3, 0x09, 0x0B, 9},
	graph.MaskEqual:     {1, 0xC2, 0xC2, 0x00},
	graph.MaskLess:      {1, 0xC2, 0xC2, 0x11},
	graph.MaskLessEqual: {1, 0xC2, 0xC2, 0x12},
	graph.And:           {1, 0x54, 0, noImmediate},
	graph.AndNot:        {1, 0x55, 0, noImmediate},
	graph.Or:            {1, 0x56, 0, noImmediate},
	graph.Xor:           {1, 0x57, 0, noImmediate},
	graph.ShiftLeft52:   {1, 0x73, 0, 52},
	graph.ShiftLeft63:   {1, 0x73, 0, 63},
	graph.ShiftRight52:  {1, 0x73, 0, 52},
	// The 231 forms, which overwrite the addend. The 213 forms, which overwrite a factor, are 0x10 lower.
	graph.MulAdd:    {2, 0xB8, 0xB9, noImmediate},
	graph.MulSub:    {2, 0xBA, 0xBB, noImmediate},
	graph.NegMulAdd: {2, 0xBC, 0xBD, noImmediate},
}

var (
	loadOpcode  = opcode{1, 0x10, 0x10, noImmediate}
	storeOpcode = opcode{1, 0x11, 0x11, noImmediate}
	moveOpcode  = opcode{1, 0x28, 0, noImmediate}
	// VPMOVM2Q spreads an AVX-512 mask register over a vector.
	spreadMaskOpcode = opcode{2, 0x38, 0, noImmediate}
)

// operand is a register, or a slot of the frame that RDI points to.
type operand struct {
	index  int32
	memory bool
}

// encoder writes VEX or EVEX instructions. Every memory operand is a slot of the frame and there are no
// jumps, so nothing that a model says can make the code touch other memory or run other code.
type encoder struct {
	bytes []byte
	lanes int
	evex  bool
}

func (e *encoder) encode(op opcode, reg, second int32, rm operand) {
	const rdi = 7
	code, prefix := op.code, byte(1) // the 66 prefix
	if op == spreadMaskOpcode {
		prefix = 2 // F3
	}
	if e.lanes == 1 && op.scalar != 0 {
		code = op.scalar
		if op.table == 1 {
			prefix = 3 // F2
		}
	}
	base := rm.index
	if rm.memory {
		base = rdi
	}
	inverse := func(register int32, bit, place int) byte { return byte(^register>>bit&1) << place }
	length := byte(e.lanes / 4) // 128, 256 or 512 bits
	head := inverse(reg, 3, 7) | inverse(base, 4, 6) | inverse(base, 3, 5) | op.table
	tail := byte(^second&15)<<3 | prefix
	if e.evex {
		e.bytes = append(e.bytes, 0x62, head|inverse(reg, 4, 4), 0x84|tail, length<<5|inverse(second, 4, 3))
	} else if op.table == 2 {
		e.bytes = append(e.bytes, 0xC4, head, 0x80|tail|length<<2)
	} else {
		e.bytes = append(e.bytes, 0xC4, head, tail|length<<2)
	}
	modRM := byte(reg&7)<<3 | byte(base&7)
	if rm.memory {
		e.bytes = append(e.bytes, code, 0x80|modRM)
		e.bytes = binary.LittleEndian.AppendUint32(e.bytes, uint32(int(rm.index)*8*e.lanes))
	} else {
		e.bytes = append(e.bytes, code, 0xC0|modRM)
	}
	if op.immediate != noImmediate {
		e.bytes = append(e.bytes, byte(op.immediate))
	}
}

// finish writes VZEROUPPER and RET, and pads to a cache line with traps.
func (e *encoder) finish() {
	e.bytes = append(e.bytes, 0xC5, 0xF8, 0x77, 0xC3)
	for len(e.bytes)%64 != 0 {
		e.bytes = append(e.bytes, 0xCC)
	}
}
