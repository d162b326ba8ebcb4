package dense

import "math"

// A weight, and a sum of weights, is the log2 of the odds of a 1, in sixteenths.

// maxOdds bounds a sum at the 12 bits of the coder's probabilities.
const maxOdds = 12 * 16

// chances[(sum+maxOdds+2)/4] is the probability of a 1, in 4096ths. No value is
// near halfway between integers, so every machine rounds them alike.
var chances = func() (t [2*maxOdds/4 + 1]uint16) {
	for i := range t {
		t[i] = uint16(math.Round(4096 / (1 + math.Exp2(float64(maxOdds/4-i)/4))))
	}
	return t
}()

func chance(sum int32) uint32 {
	return uint32(chances[(min(max(sum, -maxOdds), maxOdds)+maxOdds+2)>>2])
}

// bit is the unit of cost in training. It is finer than entropy.Bit, because most decisions cost little.
const bit = 1 << 12

// outlook is what it means for a decision that its sum favours the true outcome by some margin.
type outlook struct {
	// cost is in 1/bit. slope is the probability of the other outcome, and curve its
	// variance, in 65536ths.
	cost, slope, curve int32
}

var outlooks = func() (t [2 * maxOdds]outlook) {
	for i := range t {
		q := 1 / (1 + math.Exp2(float64(i-maxOdds)/16))
		t[i] = outlook{int32(math.Round(-bit * math.Log2(1-q))), int32(math.Round(65536 * q)), int32(math.Round(65536 * q * (1 - q)))}
	}
	return t
}()

func outlookOf(margin int32) *outlook {
	return &outlooks[min(max(margin, -maxOdds), maxOdds-1)+maxOdds]
}

// gradient gathers what Newton's method needs for one weight.
type gradient struct {
	slope, curve int64
}

func (g *gradient) add(o *outlook, sign int32) {
	g.slope += int64(o.slope * sign)
	g.curve += int64(o.curve)
}

// improve returns a better weight than w. A weak pull toward zero keeps it finite.
func (g gradient) improve(w int32) int32 {
	const perNat, pull, maxStep = 23, 65536 / 12, 48
	step := (2*(perNat*g.slope-pull*int64(w))/(g.curve+pull) + 1) >> 1
	return min(max(w+int32(min(max(step, -maxStep), maxStep)), math.MinInt8), math.MaxInt8)
}
