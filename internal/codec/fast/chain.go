package fast

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/pleat-project/pleat/internal/entropy"
	"github.com/pleat-project/pleat/internal/isa"
)

// A chain is the order in which the pieces of a word are coded, most predictable
// first. Each code takes some pieces off the front of what is left: as values
// held in its table entry, and then perhaps as raw bits.

const maxPieces = 7

type piece struct {
	mask uint32
	// windows are the parts of the piece that are worth sending raw.
	windows []uint32
}

// edge is one way for a code to take pieces.
type edge struct {
	literal        uint32
	rawPos, rawLen uint8
	// to is the first piece that is left.
	to uint8
	// inTail says that the literal bits fit in an entry of a tail table.
	inTail bool
}

type chain struct {
	pieces []piece
	finish finish
	// edges[i] are the ways to go on from piece i, and masks[i] selects the pieces from i on.
	edges [][]edge
	masks []uint32
}

func contiguous(mask uint32) bool { return isa.LowestRun(mask) == mask }

// newChain makes the chain for words with the given fields, from a sample of them.
// The bits of opcode that vary become its first piece.
func newChain(fields []isa.Field, opcode uint32, f finish, words []uint32) *chain {
	var ones [32]int
	varying := uint32(0)
	for _, w := range words {
		varying |= w ^ words[0]
	}
	words = words[:min(len(words), 1024)]
	for _, w := range words {
		for w &= varying; w != 0; w &= w - 1 {
			ones[bits.TrailingZeros32(w)]++
		}
	}
	lively := uint32(0)
	for bit, n := range ones {
		if min(n, len(words)-n)*10 > len(words) {
			lively |= 1 << bit
		}
	}

	c := &chain{finish: f}
	for _, f := range fields {
		c.addField(f, varying, lively)
	}
	// Pieces with the least entropy for their width go first, but numbers, whose
	// low bits are best sent raw, go after registers.
	density := map[uint32]int64{}
	for _, p := range c.pieces {
		density[p.mask] = entropyOf(words, p.mask) / int64(bits.OnesCount32(p.mask))
		if len(p.windows) > 1 {
			density[p.mask] += 1 << 40
		}
	}
	slices.SortStableFunc(c.pieces, func(a, b piece) int { return cmp.Compare(density[a.mask], density[b.mask]) })
	if opcode &= varying; opcode != 0 {
		p := piece{mask: opcode}
		if contiguous(opcode) && bits.OnesCount32(opcode) <= maxRawLen {
			p.windows = []uint32{opcode}
		}
		c.pieces = slices.Insert(c.pieces, 0, p)
	}
	for len(c.pieces) > maxPieces {
		c.pieces[1] = piece{mask: c.pieces[0].mask | c.pieces[1].mask}
		c.pieces = c.pieces[1:]
	}
	c.masks = make([]uint32, len(c.pieces)+1)
	for i, p := range slices.Backward(c.pieces) {
		c.masks[i] = c.masks[i+1] | p.mask
	}
	for from := range c.masks {
		c.edges = append(c.edges, c.edgesFrom(from))
	}
	return c
}

// addField makes a piece of each run of adjacent bits in a field.
func (c *chain) addField(f isa.Field, varying, lively uint32) {
	odd := uint32(0)
	for left := f.Mask; left != 0; {
		run := isa.LowestRun(left)
		width := bits.OnesCount32(run)
		if width > maxRawLen {
			// The low piece is as wide as one raw window can be.
			low := bits.TrailingZeros32(run)
			top := max(bits.Len32(run&lively), low+12)
			width = min(top-low, maxRawLen)
			run &= (1<<width - 1) << low
		}
		left &^= run
		p := piece{mask: run, windows: []uint32{run}}
		switch {
		case run&varying == 0:
			continue
		case width < 3:
			odd |= run
			continue
		case f.Kind != isa.Dest && f.Kind != isa.Source:
			p.windows = append(p.windows, windowsIn(run, lively)...)
		}
		c.pieces = append(c.pieces, p)
	}
	if odd != 0 {
		p := piece{mask: odd}
		if contiguous(odd) {
			p.windows = []uint32{odd}
		}
		c.pieces = append(c.pieces, p)
	}
}

// windowsIn returns a few widths of window that start at the lowest bit that
// often changes. With the bits above in the entry, they code a number by its size.
func windowsIn(run, lively uint32) (windows []uint32) {
	low := run & lively & -(run & lively)
	for _, width := range [...]int{2, 4, 6, 8, 11, 16} {
		w := (low<<width - low) & run
		if w != 0 && w != run && !slices.Contains(windows, w) {
			windows = append(windows, w)
		}
	}
	return windows
}

func entropyOf(words []uint32, mask uint32) int64 {
	var values entropy.Tally
	for _, w := range words {
		values.Add(w & mask)
	}
	return values.Entropy()
}

// edgesFrom lists the ways to go on from a piece. The first takes nothing, which
// only a template may do.
func (c *chain) edgesFrom(from int) []edge {
	edges := []edge{{to: uint8(from)}}
	fits := len(c.pieces)
	for entrySize(c.masks[from]&^c.masks[fits], maxIDBits) > 4 {
		fits--
	}
	add := func(to int, raw uint32) {
		e := edge{literal: c.masks[from] &^ c.masks[to] &^ raw, rawLen: uint8(bits.OnesCount32(raw)), to: uint8(to)}
		if raw != 0 {
			e.rawPos = uint8(bits.TrailingZeros32(raw))
		}
		e.inTail = e.literal&c.masks[fits] == 0 && len(edges) <= 1<<maxIDBits
		edges = append(edges, e)
	}
	for i := from; i < len(c.pieces); i++ {
		add(i+1, 0)
		for _, w := range c.pieces[i].windows {
			add(i+1, w)
		}
		for to := i + 2; to <= len(c.pieces); to++ {
			if raw := c.masks[i] &^ c.masks[to]; contiguous(raw) && bits.OnesCount32(raw) <= maxRawLen {
				add(to, raw)
			}
		}
	}
	return edges
}
