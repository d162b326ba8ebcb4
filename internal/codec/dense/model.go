package dense

import "github.com/pleat-project/pleat/internal/codec/token"

// Limits of the format (docs/dense.md, "Tables").
const (
	maxTableBytes = 1<<16 - 1
	maxClasses    = 255
	maxFields     = 256
	maxWidth      = 24
	maxLeaves     = 2048
	maxCandidates = 3
	maxFamilies   = 3
	// maxRun is the longest run of a slot, apart from its last.
	maxRun = 7
)

// class is a kind of token: mostly one opcode.
type class struct {
	// value has the bits that the slots do not.
	value uint32
	size  uint8
	reloc token.Reloc
	slots []slot
}

// slot is a field of a class, and where its bits go, the most significant first.
type slot struct {
	field uint8
	runs  []run
}

type run struct {
	pos, width uint8
}

func (s *slot) extract(word uint32) (value uint32) {
	for _, r := range s.runs {
		value = value<<r.width | word>>r.pos&(1<<r.width-1)
	}
	return value
}

func (s *slot) deposit(value uint32) (word uint32) {
	for i := len(s.runs) - 1; i >= 0; i-- {
		r := s.runs[i]
		word |= value & (1<<r.width - 1) << r.pos
		value >>= r.width
	}
	return word
}

// role says how a field's values are remembered.
type role uint8

// The roles. A target is kept as an address, in units of 1, 2 or 4 bytes. A short
// register counts from 8.
const (
	roleTarget1 role = iota
	roleTarget2
	roleTarget4
	rolePlain
	roleDest
	roleShortDest
	roleSource
	roleShortSource
)

// leaf is the values lo + i<<shift, for each i of the given number of bits.
type leaf struct {
	lo          uint32
	bits, shift uint8
}

// alphabet is a binary search tree over leaves in increasing order. A value is
// coded as the turns that lead to it.
type alphabet struct {
	leaves []leaf
	// lefts has the number of leaves to the left of each node, in preorder.
	lefts []uint16
}

// candidate is a guess at a field's value: a variable plus a small number.
type candidate struct {
	from variable
	add  int8
}

// ballot is a field's candidates and what they count for.
type ballot struct {
	candidates []candidate
	// votes has a weight for each set of candidates, at each of 1<<trustBits levels
	// of trust in the match and each of 1<<depthBits depths in the tree.
	votes                []int8
	trustBits, depthBits uint8
}

// row returns the place of the vote for the empty set.
func (b *ballot) row(trust uint32, depth int) int {
	return (int(trust>>(2-b.trustBits))<<b.depthBits + min(depth, 1<<b.depthBits-1)) << len(b.candidates)
}

// family is a kind of context: the values of two variables.
type family [2]variable

// field is the model of some slots. Field 0 is that of a token's class.
type field struct {
	width uint8
	role  role
	alphabet
	// bias has a weight for each node.
	bias []int8
	ballot
	families []family
}

// model is everything in the ROM's tables but the rows of contexts.
type model struct {
	order   token.Order
	classes []class
	fields  []field
}
