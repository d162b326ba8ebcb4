package dense

import "math"

// A weight, and a sum of weights, is the log2 of the odds of a 1, in sixteenths.

// chances has the probability of a 1, in 4096ths, by bits 2 to 8 of a sum. No
// value is near halfway between integers, so every machine rounds them alike.
var chances = func() (t [128]uint16) {
	for i := -64; i < 64; i++ {
		t[i&127] = uint16(min(max(math.Round(4096/(1+math.Exp2(-(float64(4*i)+1.5)/16))), 1), 4095))
	}
	return t
}()

// chance wraps round beyond odds of 2^16, which saves decoders a comparison.
// Training stops well short of that.
func chance(sum int32) uint32 { return uint32(chances[sum>>2&127]) }

// maxOdds is the greatest sum that the coder's 12-bit probabilities tell from a greater one.
const maxOdds = 12 * 16

// bit is the unit of cost in training. It is finer than entropy.Bit, because most decisions cost little.
const bit = 1 << 12

// outlook is what it means for a decision that its sum favours the true outcome by some margin.
type outlook struct {
	// cost is in 1/bit. slope is the probability of the other outcome, and curve its
	// variance, in 65536ths.
	cost, slope, curve int32
}

// outlooks is indexed by a margin's low bits. Past maxOdds nothing more is gained,
// and the slope turns back so that sums keep clear of where they wrap.
var outlooks = func() (t [1024]outlook) {
	for margin := -512; margin < 512; margin++ {
		q := 1 / (1 + math.Exp2(float64(min(max(margin, -maxOdds), maxOdds))/16))
		o := outlook{int32(math.Round(-bit * math.Log2(1-q))), int32(math.Round(65536 * q)), int32(math.Round(65536 * q * (1 - q)))}
		if margin > maxOdds {
			o.slope, o.curve = int32(maxOdds-margin)*8, 256
		}
		if margin >= 256 {
			o.cost, o.slope, o.curve = 12*bit, -32768, 16384
		}
		t[margin&1023] = o
	}
	return t
}()

func outlookOf(margin int32) *outlook { return &outlooks[margin&1023] }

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
