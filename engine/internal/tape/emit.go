package tape

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

const (
	never      = math.MaxInt32
	noRegister = -1
)

// register caches one slot.
type register struct {
	slot    int32
	nextUse int32 // never, when the register is free
	dirty   bool  // the slot's memory does not hold the value yet
}

// emitter treats the registers as a write-back cache of the frame and evicts the value that is needed
// last (Belady's rule), so most temporaries never reach memory.
type emitter struct {
	encoder
	firstTemporary int32
	registers      []register
	cachedIn       []int32 // by slot
	pinned         uint32  // registers that the current instruction reads
}

// emit translates a tape, returning the code and where each routine begins.
func emit(t tape, target Target) (code []byte, entries []int) {
	e := emitter{firstTemporary: int32(t.firstTemporary), cachedIn: make([]int32, t.slots)}
	e.lanes, e.evex = target.Lanes(), target == Scalar512 || target == Lanes8
	e.registers = make([]register, 16)
	if e.evex {
		e.registers = make([]register, 32)
	}
	for _, routine := range t.routines {
		entries = append(entries, len(e.bytes))
		uses := nextUses(routine, e.cachedIn)
		for slot := range e.cachedIn {
			e.cachedIn[slot] = noRegister
		}
		for r := range e.registers {
			e.registers[r] = register{nextUse: never}
		}
		for i, in := range routine {
			e.instruction(in, uses[i])
		}
		e.finish()
	}
	return e.bytes, entries
}

// nextUses finds, for each instruction, when its three operands and its result are next read.
func nextUses(routine []instruction, next []int32) [][4]int32 {
	for slot := range next {
		next[slot] = never
	}
	uses := make([][4]int32, len(routine))
	for i := len(routine) - 1; i >= 0; i-- {
		in := &routine[i]
		uses[i][3], next[in.to] = next[in.to], never
		for k, slot := range in.args[:in.op.Arity()] {
			uses[i][k] = next[slot]
		}
		for _, slot := range in.args[:in.op.Arity()] {
			next[slot] = int32(i)
		}
	}
	return uses
}

func (e *emitter) instruction(in instruction, uses [4]int32) {
	e.pinned = 0
	args := in.args[:in.op.Arity()]
	for _, slot := range args {
		if r := e.cachedIn[slot]; r != noRegister {
			e.pinned |= 1 << r
		}
	}
	// done gives up the operands that are dead, so that the result can take their place.
	done := func() {
		for k, slot := range args {
			if r := e.cachedIn[slot]; r != noRegister {
				if e.registers[r].nextUse = uses[k]; uses[k] == never {
					e.cachedIn[slot] = noRegister
					e.pinned &^= 1 << r
				}
			}
		}
	}
	var result int32
	switch {
	case in.op == graph.Copy:
		e.encode(storeOpcode, e.inRegister(args[0]), 0, operand{in.to, true})
		done()
		return
	case len(args) == 3:
		result = e.multiplyAdd(in, uses)
		done()
	case len(args) == 2:
		a, b := args[0], args[1]
		if (in.op == graph.Add || in.op == graph.Mul) && e.cachedIn[a] == noRegister {
			a, b = b, a
		}
		first, second := e.inRegister(a), e.anywhere(b, opcodes[in.op])
		done()
		result = e.allocate()
		e.binary(in.op, result, first, second)
	default:
		source := e.inRegister(args[0])
		done()
		result = e.allocate()
		e.unary(in.op, result, source)
	}
	temporary := in.to >= e.firstTemporary
	if !temporary {
		e.encode(storeOpcode, result, 0, operand{in.to, true})
	}
	e.registers[result] = register{in.to, uses[3], temporary}
	if uses[3] != never {
		e.cachedIn[in.to] = result
	}
}

func (e *emitter) unary(op graph.Op, result, source int32) {
	from := operand{index: source}
	switch {
	case op == graph.ShiftLeft52 || op == graph.ShiftLeft63:
		e.encode(opcodes[op], 6, result, from) // the register field extends the opcode
	case op == graph.ShiftRight52:
		e.encode(opcodes[op], 2, result, from)
	case e.lanes == 1:
		e.encode(opcodes[op], result, source, from)
	default:
		e.encode(opcodes[op], result, 0, from)
	}
}

func (e *emitter) binary(op graph.Op, result, first int32, second operand) {
	if e.evex && (op == graph.MaskEqual || op == graph.MaskLess || op == graph.MaskLessEqual) {
		const k1 = 1
		e.encode(opcodes[op], k1, first, second)
		e.encode(spreadMaskOpcode, result, 0, operand{index: k1})
		return
	}
	e.encode(opcodes[op], result, first, second)
}

// multiplyAdd must overwrite an operand. It picks a dead one if it can, and else a copy of the addend.
func (e *emitter) multiplyAdd(in instruction, uses [4]int32) int32 {
	op := opcodes[in.op]
	a, b, c := in.args[0], in.args[1], in.args[2]
	dead := func(k int) bool { return uses[k] == never && e.cachedIn[in.args[k]] != noRegister }
	if !dead(2) && (dead(0) || dead(1)) {
		if !dead(0) {
			a, b = b, a
		}
		op.code, op.scalar = op.code-0x10, op.scalar-0x10
		e.encode(op, e.cachedIn[a], e.inRegister(b), e.anywhere(c, op))
		return e.cachedIn[a]
	}
	if e.cachedIn[a] == noRegister {
		a, b = b, a
	}
	factor, result := e.inRegister(a), e.cachedIn[c]
	if !dead(2) {
		result = e.allocate()
		if addend := e.anywhere(c, op); addend.memory {
			e.encode(loadOpcode, result, 0, addend)
		} else {
			e.encode(moveOpcode, result, 0, addend)
		}
	}
	e.encode(op, result, factor, e.anywhere(b, op))
	return result
}

// anywhere reads a slot from its register or, where the instruction reads no more than the slot, from memory.
func (e *emitter) anywhere(slot int32, op opcode) operand {
	if e.cachedIn[slot] == noRegister && (e.lanes > 1 || op.scalar != 0) {
		return operand{slot, true}
	}
	return operand{index: e.inRegister(slot)}
}

func (e *emitter) inRegister(slot int32) int32 {
	if e.cachedIn[slot] == noRegister {
		r := e.allocate()
		e.encode(loadOpcode, r, 0, operand{slot, true})
		e.registers[r], e.cachedIn[slot] = register{slot: slot}, r
	}
	return e.cachedIn[slot]
}

// allocate frees and pins a register.
func (e *emitter) allocate() int32 {
	best, latest := int32(noRegister), int32(-1)
	for r := range int32(len(e.registers)) {
		if use := e.registers[r].nextUse; use > latest && e.pinned&(1<<r) == 0 {
			if best, latest = r, use; use == never {
				break
			}
		}
	}
	if victim := e.registers[best]; latest != never {
		if victim.dirty {
			e.encode(storeOpcode, best, 0, operand{victim.slot, true})
		}
		e.cachedIn[victim.slot] = noRegister
	}
	e.pinned |= 1 << best
	return best
}
