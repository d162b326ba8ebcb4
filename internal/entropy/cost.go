package entropy

import "math/bits"

// Bit is the cost of one bit. Costs are in fixed point.
const Bit = 1 << 8

const mantissaBits = 10

// fractions[m] is log2(1 + m/2^mantissaBits), found a bit at a time by squaring.
var fractions = func() (t [1 << mantissaBits]uint16) {
	for m := range t {
		x, log := uint64(1<<mantissaBits+m)<<(30-mantissaBits), 0
		for range bits.Len(Bit) {
			x = x * x >> 30
			log <<= 1
			if x >= 2<<30 {
				x >>= 1
				log++
			}
		}
		t[m] = uint16((log + 1) / 2)
	}
	return t
}()

// Log2 returns log2(n) in units of 1/Bit, and 0 for n = 0.
func Log2(n uint32) int32 {
	n = max(n, 1)
	zeros := bits.LeadingZeros32(n)
	m := n << zeros >> (31 - mantissaBits) & (1<<mantissaBits - 1)
	return int32(31-zeros)*Bit + int32(fractions[m])
}

// NLogN returns n*log2(n) in units of 1/Bit. The entropy of a histogram is that
// of its total less that of each count.
func NLogN(n uint32) int64 { return int64(n) * int64(Log2(n)) }
