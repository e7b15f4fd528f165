package sweep

import (
	"math/bits"

	"github.com/rubeola-project/rubeola/engine/internal/keyed"
)

// permutation shuffles the numbers below n without storing them: a Feistel network over enough bits, applied again
// until its result is in range (Black and Rogaway 2002).
type permutation struct {
	n         uint64
	low, high int // the bits in each half
	rounds    [6]keyed.Key
}

func newPermutation(n int, key keyed.Key) *permutation {
	width := max(bits.Len(uint(n-1)), 6) // a narrower network favours some orders
	p := &permutation{n: uint64(n), low: width / 2, high: width - width/2}
	for round := range p.rounds {
		p.rounds[round] = key.At(round)
	}
	return p
}

func (p *permutation) at(i int) int {
	for x := uint64(i); ; {
		high, low := x>>p.low, x&(1<<p.low-1)
		for round := 0; round < len(p.rounds); round += 2 {
			high ^= uint64(p.rounds[round].At(int(low))) >> (64 - p.high)
			low ^= uint64(p.rounds[round+1].At(int(high))) >> (64 - p.low)
		}
		if x = high<<p.low | low; x < p.n {
			return int(x)
		}
	}
}
