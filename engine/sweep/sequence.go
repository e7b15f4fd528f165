package sweep

import (
	"math/bits"

	"github.com/rubeola-project/rubeola/engine/internal/keyed"
)

// initialDirections start the second dimension and those after it. They are from Joe and Kuo, "Constructing Sobol
// sequences with better two-dimensional projections", SIAM Journal on Scientific Computing 30, 2635-2654 (2008).
// Later dimensions start from arbitrary odd numbers, which is also valid.
var initialDirections = [][]uint64{
	{1}, {1, 3}, {1, 3, 1}, {1, 1, 1}, {1, 1, 3, 3}, {1, 3, 5, 13},
	{1, 1, 5, 5, 17}, {1, 1, 5, 5, 5}, {1, 1, 7, 11, 19}, {1, 1, 5, 1, 1}, {1, 1, 1, 3, 11}, {1, 3, 5, 5, 31},
	{1, 3, 3, 9, 7, 49}, {1, 1, 1, 15, 21, 21}, {1, 3, 1, 13, 27, 49},
	{1, 1, 1, 15, 7, 5}, {1, 3, 1, 15, 13, 25}, {1, 1, 5, 5, 19, 61},
	{1, 3, 7, 11, 23, 15, 103}, {1, 3, 7, 13, 13, 15, 69}, {1, 1, 3, 13, 7, 35, 63},
	{1, 3, 5, 9, 1, 25, 53}, {1, 3, 1, 13, 9, 35, 107}, {1, 3, 1, 5, 27, 61, 31},
	{1, 1, 5, 11, 19, 41, 61}, {1, 3, 5, 3, 3, 13, 69}, {1, 1, 7, 13, 1, 19, 1},
	{1, 3, 7, 5, 13, 19, 59}, {1, 1, 3, 9, 25, 29, 41}, {1, 3, 5, 13, 23, 1, 55},
	{1, 3, 7, 3, 13, 59, 17}, {1, 3, 1, 3, 5, 53, 69}, {1, 1, 5, 5, 23, 33, 13},
	{1, 1, 7, 7, 1, 61, 123}, {1, 1, 7, 9, 13, 61, 49}, {1, 3, 3, 5, 3, 55, 33},
}

// sobolSequence is one dimension of Sobol's sequence, with Matoušek's linear scrambling and a digital shift.
type sobolSequence struct {
	directions [32]uint64 // binary fractions
	shift      uint64
}

func (s *sobolSequence) at(point int) float64 {
	x := s.shift
	for rest := uint32(point); rest != 0; rest &= rest - 1 {
		x ^= s.directions[bits.TrailingZeros32(rest)]
	}
	return keyed.Unit(x)
}

func newSobolSequences(dimensions int, key keyed.Key) []sobolSequence {
	sequences, polynomial := make([]sobolSequence, dimensions), uint64(1)
	for d := range sequences {
		s := &sequences[d]
		degree := bits.Len64(polynomial) - 1
		for i := range s.directions {
			switch {
			case d == 0:
				s.directions[i] = 1 << (63 - i)
			case i < degree && d <= len(initialDirections):
				s.directions[i] = initialDirections[d-1][i] << (63 - i)
			case i < degree:
				s.directions[i] = (uint64(keyed.Key(d).At(i)) | 1) << (63 - i)
			default:
				s.directions[i] = s.directions[i-degree] >> degree
				for back := 1; back <= degree; back++ {
					s.directions[i] ^= s.directions[i-back] * (polynomial >> (degree - back) & 1)
				}
			}
		}
		s.scramble(key.At(d))
		for polynomial += 2; !primitive(polynomial); {
			polynomial += 2
		}
	}
	return sequences
}

// scramble lets each binary digit flip a random choice of the less significant ones.
func (s *sobolSequence) scramble(key keyed.Key) {
	s.shift = uint64(key.At(64))
	for i, direction := range s.directions {
		for rest := direction; rest != 0; rest &= rest - 1 {
			digit := bits.TrailingZeros64(rest)
			s.directions[i] ^= uint64(key.At(digit)) & (1<<digit - 1)
		}
	}
}

// primitive reports whether the powers of x run through every non-zero remainder of an odd polynomial modulo 2.
func primitive(polynomial uint64) bool {
	degree := bits.Len64(polynomial) - 1
	if degree > 1 && bits.OnesCount64(polynomial)%2 == 0 { // it has the factor x + 1
		return false
	}
	for power, order := uint64(1), 1; ; order++ {
		power <<= 1
		if power ^= polynomial * (power >> degree); power == 1 {
			return order == 1<<degree-1
		}
	}
}
