package graph

import "math"

// Op is a floating-point operation.
type Op uint8

// Operations that models are written in. A comparison gives 1 or 0.
const (
	Const Op = iota
	Input
	Add
	Sub
	Mul
	Div
	Min // a if a < b, else b
	Max // a if a > b, else b
	Less
	LessEqual
	Equal
	Pow
	Select // b if a is not 0, else c
	Neg
	Abs
	Sqrt
	Floor
	Exp
	Log
	Sin
	Cos
	Tanh

	// Operations that only lowering to machine code introduces. A mask has all bits set or none.

	MulAdd    // a·b + c, rounded once
	MulSub    // a·b − c
	NegMulAdd // c − a·b
	MaskLess
	MaskLessEqual
	MaskEqual
	And
	AndNot // ^a & b
	Or
	Xor
	ShiftLeft52
	ShiftLeft63
	ShiftRight52
	Copy
)

// Arity is the number of operands.
func (op Op) Arity() int {
	switch op {
	case Const, Input:
		return 0
	case Neg, Abs, Sqrt, Floor, Exp, Log, Sin, Cos, Tanh, ShiftLeft52, ShiftLeft63, ShiftRight52, Copy:
		return 1
	case Select, MulAdd, MulSub, NegMulAdd:
		return 3
	}
	return 2
}

// Jumps reports whether the operation's value is a step function of its operands.
func (op Op) Jumps() bool { return op == Less || op == LessEqual || op == Equal || op == Floor }

// Apply defines every operation: the interpreter and constant folding both use it.
func (op Op) Apply(a, b, c float64) float64 {
	switch op {
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Min:
		return choose(a < b, a, b)
	case Max:
		return choose(a > b, a, b)
	case Less:
		return choose(a < b, 1, 0)
	case LessEqual:
		return choose(a <= b, 1, 0)
	case Equal:
		return choose(a == b, 1, 0)
	case Pow:
		return math.Pow(a, b)
	case Select:
		return choose(a != 0, b, c)
	case Neg:
		return -a
	case Abs:
		return math.Abs(a)
	case Sqrt:
		return math.Sqrt(a)
	case Floor:
		return math.Floor(a)
	case Exp:
		return math.Exp(a)
	case Log:
		return math.Log(a)
	case Sin:
		return math.Sin(a)
	case Cos:
		return math.Cos(a)
	case Tanh:
		return math.Tanh(a)
	case Copy:
		return a
	}
	panic("graph: a machine operation reached the interpreter")
}

func choose(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}
