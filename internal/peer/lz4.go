package peer

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/pierrec/lz4/v4"

	"github.com/pleat-project/pleat/internal/codec"
)

// LZ4 is the LZ4 block format, with the shortest parse of each block.
var LZ4 = &Scheme{
	Name:       "lz4",
	dictionary: func(content []byte, _ []codec.Block) []byte { return content },
	encode:     lz4Encode,
	payload:    func(coded []byte) ([]byte, error) { return coded, nil },
	decoder:    lz4Decoder,
}

// Constants of the LZ4 block format. A sequence is a token with a nibble for each
// length, the literals, and a two-byte offset; the last stops after its literals.
const (
	lz4MinMatch  = 4
	lz4MaxOffset = 1<<16 - 1
	lz4Nibble    = 15
	// The reference decoder requires that a block end in lz4LastLiterals
	// literals, and that no match start in its last lz4LastMatch-1 bytes.
	lz4LastLiterals = 5
	lz4LastMatch    = 12
)

func lz4Decoder(b *Blocks) (Decoder, error) {
	buf := make([]byte, bufferBytes)
	return func(i int) ([]byte, error) {
		payload := b.Payloads[i]
		if len(payload) == len(b.Plain[i].Bytes) {
			return buf[:copy(buf, payload)], nil
		}
		n, err := lz4.UncompressBlockWithDict(payload, buf, b.Dictionary)
		return buf[:n], err
	}, nil
}

func lz4Encode(dictionary []byte, blocks []codec.Block) ([][]byte, error) {
	w := &lz4Window{latest: map[uint32]int32{}}
	w.extend(dictionary)
	coded := make([][]byte, len(blocks))
	for i, b := range blocks {
		coded[i] = lz4Write(b.Bytes, lz4Parse(w.longestMatches(b.Bytes)))
	}
	return coded, nil
}

// lz4Window holds the dictionary and, for a while, a block after it. Positions
// that start with the same four bytes form a chain, latest first. Links hold a
// position plus one, so that zero ends a chain.
type lz4Window struct {
	bytes    []byte
	latest   map[uint32]int32
	previous []int32
}

func (w *lz4Window) key(at int) uint32 { return binary.LittleEndian.Uint32(w.bytes[at:]) }

func (w *lz4Window) extend(more []byte) {
	w.bytes = append(w.bytes, more...)
	for at := len(w.previous); at+lz4MinMatch <= len(w.bytes); at++ {
		w.previous = append(w.previous, w.latest[w.key(at)])
		w.latest[w.key(at)] = int32(at + 1)
	}
}

func (w *lz4Window) truncate(size int) {
	for at := len(w.previous) - 1; at >= 0 && at+lz4MinMatch > size; at-- {
		if link := w.previous[at]; link != 0 {
			w.latest[w.key(at)] = link
		} else {
			delete(w.latest, w.key(at))
		}
		w.previous = w.previous[:at]
	}
	w.bytes = w.bytes[:size]
}

// lz4Match copies length bytes, from offset bytes back, to position at of a block.
type lz4Match struct{ at, length, offset int }

// longestMatches returns a match, perhaps of no length, for each byte of a block.
// All offsets cost the same, so a parse needs no other.
func (w *lz4Window) longestMatches(block []byte) []lz4Match {
	start := len(w.bytes)
	w.extend(block)
	defer w.truncate(start)
	matches := make([]lz4Match, len(block))
	for i := 0; i+lz4LastMatch <= len(block); i++ {
		want, best := block[i:len(block)-lz4LastLiterals], &matches[i]
		for link := w.previous[start+i]; link != 0 && best.length < len(want); link = w.previous[link-1] {
			from := int(link - 1)
			if start+i-from > lz4MaxOffset {
				break
			}
			if w.bytes[from+best.length] != want[best.length] {
				continue
			}
			n := lz4MinMatch
			for n < len(want) && w.bytes[from+n] == want[n] {
				n++
			}
			if n > best.length {
				*best = lz4Match{i, n, start + i - from}
			}
		}
	}
	return matches
}

// lz4Extra returns the bytes that a length takes beyond its nibble.
func lz4Extra(n int) int { return (n + 255 - lz4Nibble) / 255 }

// lz4Parse returns the matches that make the shortest block.
func lz4Parse(longest []lz4Match) []lz4Match {
	// open[i] is the cheapest way to reach i with the literals since the last match
	// paid for. Of two that cost the same it keeps the one whose run of literals is
	// further from needing another length byte, so neither loses later.
	type path struct {
		cost, literals int
	}
	type arrival struct {
		cost  int
		match lz4Match
	}
	slack := func(p path) int { return 254 - (p.literals+255-lz4Nibble)%255 }
	size := len(longest)
	open := make([]path, size+1)
	// matched[i] is the cheapest way to reach i with a match.
	matched := slices.Repeat([]arrival{{cost: math.MaxInt}}, size+1)
	for i, m := range longest {
		for n := lz4MinMatch; n <= m.length; n++ {
			if cost := open[i].cost + 3 + lz4Extra(n-lz4MinMatch); cost < matched[i+n].cost {
				matched[i+n] = arrival{cost, lz4Match{i, n, m.offset}}
			}
		}
		run := open[i].literals + 1
		next, fresh := path{open[i].cost + 1 + lz4Extra(run) - lz4Extra(run-1), run}, path{cost: matched[i+1].cost}
		if fresh.cost < next.cost || fresh.cost == next.cost && slack(fresh) > slack(next) {
			next = fresh
		}
		open[i+1] = next
	}
	var parse []lz4Match
	for at := size - open[size].literals; at > 0; {
		m := matched[at].match
		parse = append(parse, m)
		at = m.at - open[m.at].literals
	}
	slices.Reverse(parse)
	return parse
}

func lz4Write(block []byte, parse []lz4Match) (out []byte) {
	extend := func(n int) {
		for n -= lz4Nibble; n >= 0; n -= 255 {
			out = append(out, byte(min(n, 255)))
		}
	}
	begin := func(literals []byte, matchCode int) {
		out = append(out, byte(min(len(literals), lz4Nibble)<<4|min(matchCode, lz4Nibble)))
		extend(len(literals))
		out = append(out, literals...)
	}
	at := 0
	for _, m := range parse {
		begin(block[at:m.at], m.length-lz4MinMatch)
		out = binary.LittleEndian.AppendUint16(out, uint16(m.offset))
		extend(m.length - lz4MinMatch)
		at = m.at + m.length
	}
	begin(block[at:], 0)
	return out
}
