// Package entropy holds the bit-level pieces that codecs share.
//
// Everything here uses integers alone. Floating point may round differently
// from one machine to the next, and the same input must give the same ROM.
package entropy

// Writer packs bits into bytes, most significant bit first.
type Writer struct {
	buf  []byte
	acc  uint64
	held uint
}

// Write appends the low n bits of v, for n up to 32.
func (w *Writer) Write(v uint32, n uint) {
	w.acc = w.acc<<n | uint64(v)&(1<<n-1)
	for w.held += n; w.held >= 8; {
		w.held -= 8
		w.buf = append(w.buf, byte(w.acc>>w.held))
	}
}

// Align pads with zeros to a whole byte.
func (w *Writer) Align() { w.Write(0, -w.held%8) }

// Bytes aligns the stream and returns all of it.
func (w *Writer) Bytes() []byte {
	w.Align()
	return w.buf
}

// Reader takes bits from bytes, most significant bit first. Past the end it reads zeros.
type Reader struct {
	buf  []byte
	acc  uint64
	held uint
}

// NewReader returns a Reader at the start of buf.
func NewReader(buf []byte) Reader { return Reader{buf: buf} }

// Read takes the next n bits, for n up to 32.
func (r *Reader) Read(n uint) uint32 {
	for ; r.held < n; r.held += 8 {
		r.acc <<= 8
		if len(r.buf) > 0 {
			r.acc |= uint64(r.buf[0])
			r.buf = r.buf[1:]
		}
	}
	r.held -= n
	return uint32(r.acc >> r.held & (1<<n - 1))
}
