package fast

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pleat-project/pleat/internal/codec/token"
	"github.com/pleat-project/pleat/internal/entropy"
	"github.com/pleat-project/pleat/internal/isa"
)

// The chains of a group.
const (
	plainChain = iota
	absoluteChain
	deltaChain
	numChains
)

// sighting is a token with all that its coding can depend on.
type sighting struct {
	word, pc uint32
	// before is the word of the token before, without its relocation.
	before  uint32
	context uint8
}

// group is tokens that share templates and tail tables. They have one layout of
// fields. Groups are learned apart from each other.
type group struct {
	shape *token.Shape
	// mask selects the bits that the group's tokens have.
	mask      uint32
	sightings []sighting
	chains    [numChains]*chain
	dictionary
}

// word returns a token as a chain codes it, if it can.
func (g *group) word(chain int, s *sighting) (uint32, bool) {
	switch {
	case chain == plainChain:
		return s.word, true
	case chain == absoluteChain && g.shape.Absolute != nil:
		return g.shape.Absolute.Reloc.Absolute(s.word, s.pc), true
	case chain == deltaChain:
		// The difference is likely to recur only between tokens of one kind.
		alike := g.shape.Kind == token.Code && (s.word^s.before)&g.shape.Opcode == 0
		return (s.word - s.before) & g.mask, s.before != 0 && (alike || g.shape.Kind == token.Data && g.shape.Len > 1)
	}
	return 0, false
}

func (g *group) makeChains() {
	words := make([]uint32, 0, len(g.sightings))
	for i := range g.chains {
		words = words[:0]
		for j := range g.sightings {
			if w, ok := g.word(i, &g.sightings[j]); ok {
				words = append(words, w)
			}
		}
		switch s := g.shape; {
		case len(words) == 0:
		case i == plainChain:
			g.chains[i] = newChain(s.Fields, s.Opcode, 0, words)
		case i == absoluteChain:
			g.chains[i] = newChain(s.Absolute.Fields, s.Absolute.Opcode, finish(s.Absolute.Reloc), words)
		case s.Kind == token.Data:
			g.chains[i] = newChain(s.Fields, s.Opcode, finishDelta, words)
		default:
			g.chains[i] = newChain(nil, 0, finishDelta, words)
		}
	}
}

// grouper sorts tokens by opcode, and opcodes into groups.
type grouper struct {
	groups []*group
	shapes map[*token.Shape]int32
	// opcodes numbers each shape with its opcode bits. groupOf gives the group of
	// each, and fallback the group of a shape's opcodes that were not seen.
	opcodes           *entropy.Interner
	groupOf, fallback []int32
}

// layoutOf tells apart the shapes whose tokens cannot share tail tables.
func layoutOf(s *token.Shape) string {
	var masks []uint32
	for _, f := range s.Fields {
		masks = append(masks, f.Mask)
		if f.Kind == isa.Offset {
			masks = append(masks, 0)
		}
	}
	slices.Sort(masks)
	return fmt.Sprint(s.Kind, s.Len, s.Absolute != nil, s.Flow == isa.Call, masks)
}

// An opcode joins the group whose fields are most like its own. It starts a
// new one if that saves more than these estimates of the tables that it needs.
const (
	priceGroup = 60 * priceByte
	priceValue = priceByte
)

// newGrouper also returns the number of each token's opcode.
func newGrouper(tokens []token.Token, order token.Order) (*grouper, []int32) {
	gr := &grouper{shapes: map[*token.Shape]int32{}, opcodes: entropy.NewInterner(512)}
	opcodes := make([]int32, len(tokens))
	var words [][]uint32
	var shapes []*token.Shape
	for i, t := range tokens {
		shape, ok := gr.shapes[t.Shape]
		if !ok {
			shape = int32(len(gr.shapes))
			gr.shapes[t.Shape] = shape
		}
		id, added := gr.opcodes.Add(uint64(shape)<<32 | uint64(t.Opcode()))
		if added {
			words, shapes = append(words, nil), append(shapes, t.Shape)
		}
		opcodes[i], words[id] = id, append(words[id], t.Word)
	}

	gr.groupOf, gr.fallback = make([]int32, len(words)), make([]int32, len(gr.shapes))
	byCount := make([]int, len(words))
	for id := range byCount {
		byCount[id] = id
	}
	slices.SortStableFunc(byCount, func(a, b int) int { return cmp.Compare(len(words[b]), len(words[a])) })
	layouts := map[*token.Shape]string{}
	for s := range gr.shapes {
		layouts[s] = layoutOf(s)
	}
	peers := map[string][]int32{}
	var profiles []*profile
	for _, id := range byCount {
		s := shapes[id]
		p := newProfile(s.Fields, words[id])
		home, least := int32(-1), p.cost(nil)+priceGroup
		for _, g := range peers[layouts[s]] {
			if cost := p.cost(profiles[g]); cost < least {
				home, least = g, cost
			}
		}
		if home < 0 {
			home = int32(len(gr.groups))
			peers[layouts[s]] = append(peers[layouts[s]], home)
			gr.groups = append(gr.groups, &group{shape: s, mask: order.Mask(s.Len)})
			profiles = append(profiles, &profile{counts: map[uint64]uint32{}})
		}
		profiles[home].add(p)
		gr.groupOf[id], gr.fallback[gr.shapes[s]] = home, home
	}
	return gr, opcodes
}

// profile counts the values of each field in some tokens.
type profile struct {
	total  uint32
	fields int64
	counts map[uint64]uint32
}

func newProfile(fields []isa.Field, words []uint32) *profile {
	p := &profile{total: uint32(len(words)), fields: int64(len(fields)), counts: map[uint64]uint32{}}
	for _, f := range fields {
		for _, w := range words {
			p.counts[uint64(f.Mask)<<32|uint64(w&f.Mask)]++
		}
	}
	return p
}

func (p *profile) add(q *profile) {
	p.total += q.total
	for value, n := range q.counts {
		p.counts[value] += n
	}
}

// cost estimates the bits that the tokens add to a group, which may be nil.
func (p *profile) cost(group *profile) int64 {
	if group == nil {
		group = &profile{}
	}
	cost := p.fields * (entropy.NLogN(group.total+p.total) - entropy.NLogN(group.total))
	for value, n := range p.counts {
		have := group.counts[value]
		cost -= entropy.NLogN(have+n) - entropy.NLogN(have)
		if have == 0 {
			cost += priceValue
		}
	}
	return cost
}

// find returns a token's group and opcode. Either is -1 if it was not seen.
func (gr *grouper) find(t token.Token) (group, opcode int32) {
	shape, ok := gr.shapes[t.Shape]
	if !ok {
		return -1, -1
	}
	if id := gr.opcodes.Find(uint64(shape)<<32 | uint64(t.Opcode())); id >= 0 {
		return gr.groupOf[id], id
	}
	return gr.fallback[shape], -1
}
