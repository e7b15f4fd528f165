// Package keyed gives random numbers that are functions of a key, so that any one can be had without those before it.
// Seeded results rest on these bits, so they must never change.
package keyed

// Key names a random number, and the family of those beneath it.
type Key uint64

// At is the member of the key's family with that number: the output of SplitMix64 (Steele, Lea and Flood 2014).
func (k Key) At(member int) Key {
	z := uint64(k) + (uint64(member)+1)*0x9E3779B97F4A7C15
	z = (z ^ z>>30) * 0xBF58476D1CE4E5B9
	z = (z ^ z>>27) * 0x94D049BB133111EB
	return Key(z ^ z>>31)
}

// Unit turns random bits into a number above 0 and below 1.
func Unit(bits uint64) float64 { return (float64(int64(bits>>12)) + 0.5) * 0x1p-52 }
