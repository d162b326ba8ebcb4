package dense

import "bytes"

// coder is a binary range coder, in either direction. The stream is a fraction,
// most significant byte first, that goes on with zeros after its last byte.
type coder struct {
	encoding bool
	// When encoding, stream is the low end of the range. When decoding it is
	// what is left to read, and code is the fraction less that low end.
	stream     []byte
	span, code uint32
}

// fill keeps at least 24 bits in the range.
func (c *coder) fill() {
	for c.span < 1<<24 {
		c.span, c.code = c.span<<8, c.code<<8
		if c.encoding {
			c.stream = append(c.stream, 0)
		} else if len(c.stream) > 0 {
			c.code, c.stream = c.code|uint32(c.stream[0]), c.stream[1:]
		}
	}
}

// decide codes a decision in which a 1 has the given chance in 4096. Decoding ignores one.
func (c *coder) decide(chance uint32, one bool) bool {
	c.fill()
	bound := c.span >> 12 * chance
	if !c.encoding {
		one = c.code < bound
	}
	if one {
		c.span = bound
		return true
	}
	c.span, c.code = c.span-bound, c.code-bound
	c.raise(bound)
	return false
}

// halve codes a decision at even odds.
func (c *coder) halve(one bool) bool {
	c.fill()
	c.span >>= 1
	if !c.encoding {
		one = c.code >= c.span
	}
	if one {
		c.code -= c.span
		c.raise(c.span)
	}
	return one
}

// raise adds to the low end of the range, when encoding.
func (c *coder) raise(by uint32) {
	for i, carry := len(c.stream)-1, uint64(by); c.encoding && carry != 0; i, carry = i-1, carry>>8 {
		carry += uint64(c.stream[i])
		c.stream[i] = byte(carry)
	}
}

// finish returns the shortest stream inside the range.
func (c *coder) finish() []byte {
	low := uint32(0)
	for _, b := range c.stream[max(0, len(c.stream)-4):] {
		low = low<<8 | uint32(b)
	}
	for mask := ^uint32(0); ; mask >>= 8 {
		if up := -low & mask; up < c.span {
			c.raise(up)
			return bytes.TrimRight(c.stream, "\x00")
		}
	}
}
