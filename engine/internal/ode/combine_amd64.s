#include "textflag.h"

// func combineAVX2(x, base *float64, n int, weights *float64, terms int, k *[stages][]float64)
// n is a positive multiple of 8, and terms is positive.
TEXT ·combineAVX2(SB), NOSPLIT, $0-48
	MOVQ x+0(FP), DI
	MOVQ base+8(FP), SI
	MOVQ n+16(FP), CX
	MOVQ weights+24(FP), R8
	MOVQ terms+32(FP), R9
	XORQ AX, AX

element:
	VMOVUPD (SI)(AX*8), Y0
	VMOVUPD 32(SI)(AX*8), Y1
	MOVQ    k+40(FP), R10
	XORQ    BX, BX

term:
	MOVQ         (R10), DX
	VBROADCASTSD (R8)(BX*8), Y2
	VFMADD231PD  (DX)(AX*8), Y2, Y0
	VFMADD231PD  32(DX)(AX*8), Y2, Y1
	ADDQ         $24, R10 // the next slice header
	INCQ         BX
	CMPQ         BX, R9
	JLT          term

	VMOVUPD Y0, (DI)(AX*8)
	VMOVUPD Y1, 32(DI)(AX*8)
	ADDQ    $8, AX
	CMPQ    AX, CX
	JLT     element
	VZEROUPPER
	RET
