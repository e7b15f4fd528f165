//go:build linux || darwin

#include "textflag.h"

// func enter(code *byte, frame *float64)
// The code uses no stack and no general register but DI, and returns straight to our caller.
TEXT ·enter(SB), NOSPLIT|NOFRAME, $0-16
	MOVQ code+0(FP), AX
	MOVQ frame+8(FP), DI
	JMP  AX
