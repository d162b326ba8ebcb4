package fast

import "github.com/pleat-project/pleat/internal/entropy"

// What things cost in the tables, in units of 1/entropy.Bit.
const (
	priceByte      = 8 * entropy.Bit
	priceTemplate  = templateSize * priceByte
	priceHeadEntry = 2 * priceByte
	priceStep      = stepSize * priceByte
	// A table has a descriptor and some buckets, and a head table has more of them.
	priceTable   = (descriptorSize + 3*bucketSize) * priceByte
	priceContext = (descriptorSize + 22*bucketSize) * priceByte
)

// priceCode is charged for each code, for the time that it takes to decode. Up
// to about a bit, it shortens decoding at no cost in size.
const priceCode = entropy.Bit * 7 / 8

// never is the cost of what cannot be done. It is above that of any escape, and far from overflow.
const never = 1 << 26

// always returns what a code with some raw bits costs besides its own length.
func always(rawLen uint8) int32 { return priceCode + int32(rawLen)*entropy.Bit }

// scale weighs space in the tables against space in the payload.
type scale int64

const faceValue = 16

func (s scale) of(price int32) int64 { return int64(price) * int64(s) / faceValue }

// share returns the part of a price in the tables that falls on each of its uses.
func (s scale) share(price int32, uses uint32) int32 {
	return int32(min(s.of(price)/int64(max(uses, 1)), never/8))
}
