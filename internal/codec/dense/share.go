package dense

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/pleat-project/pleat/internal/entropy"
)

// Slots that behave alike share a field, and so its tree and its weights.

// walk replays blocks, calling f before each field with what the decoder knows then.
// The slot of a token's class is -1. It returns the moves that the search for agreeing tokens made.
func (m *model) walk(texts []text, f func(s *situation, class, slot int, value uint32)) (moves int64) {
	h := &history{search: m.search}
	for _, t := range texts {
		h.reset(t.addr)
		for _, it := range t.items {
			f(&h.situation, int(it.class), -1, uint32(it.class))
			c := &m.classes[it.class]
			h.begin(it.class)
			for i := range c.slots {
				value := c.slots[i].extract(it.word)
				f(&h.situation, int(it.class), i, value)
				h.note(&m.fields[c.slots[i].field], value)
			}
			moves += int64(h.steps)
			h.end(c, it.word)
		}
	}
	return moves
}

// profile describes how some slots behave: their values, and which guesses hit.
type profile struct {
	kind    slotKind
	total   uint32
	counts  map[uint32]uint32
	members []*slot
}

// hitSymbol sets the symbols for hits apart from those for values.
const hitSymbol = 1 << 31

// cost estimates the bits that a profile adds to another.
func (p *profile) cost(to *profile) int64 {
	cost := 2 * (entropy.NLogN(to.total+p.total) - entropy.NLogN(to.total))
	for symbol, n := range p.counts {
		have := to.counts[symbol]
		cost -= entropy.NLogN(have+n) - entropy.NLogN(have)
		if have == 0 {
			cost += min(int64(n)*4, 24) * entropy.Bit
		}
	}
	return cost
}

// shareFields returns a model with the census's classes, whose fields have just what their slots have in common.
func (c *census) shareFields(sample []text, plan plan) *model {
	// To begin with, the slots of each kind share a field.
	m := &model{order: c.order, search: plan.search, classes: c.classes, fields: []field{{width: uint8(max(1, bits.Len(uint(len(c.classes)-1)))), unit: noUnit}}}
	byKind := map[slotKind]uint8{}
	profiles := make([][]*profile, len(c.classes))
	var all []*profile
	for i, kinds := range c.kinds {
		for j, k := range kinds {
			id, ok := byKind[k]
			if !ok {
				id = uint8(len(m.fields))
				byKind[k] = id
				m.fields = append(m.fields, field{width: k.width, unit: k.unit, lead: k.lead})
			}
			m.classes[i].slots[j].field = id
			p := &profile{kind: k, counts: map[uint32]uint32{}, members: []*slot{&m.classes[i].slots[j]}}
			profiles[i], all = append(profiles[i], p), append(all, p)
		}
	}
	m.walk(sample, func(s *situation, class, i int, value uint32) {
		if i < 0 {
			return
		}
		p, f := profiles[class][i], &m.fields[m.classes[class].slots[i].field]
		hits := uint32(hitSymbol)
		for bit, c := range [...]candidate{{varLast, 0, f.width}, {varDest1, 0, cmp.Or(f.lead, f.width)}, {varField1, 0, f.width}} {
			if guess, ok := s.candidate(c, f); ok && (guess^value)>>(f.width-c.width) == 0 {
				hits |= 1 << bit
			}
		}
		p.total++
		p.counts[value]++
		p.counts[hits]++
	})
	slices.SortStableFunc(all, func(a, b *profile) int { return cmp.Compare(b.total, a.total) })
	var shared []*profile
	for price := plan.fieldBits * entropy.Bit; ; price *= 2 {
		if shared = cluster(all, price); len(shared) < maxFields {
			break
		}
	}
	m.fields = m.fields[:1]
	for _, p := range shared {
		for _, s := range p.members {
			s.field = uint8(len(m.fields))
		}
		m.fields = append(m.fields, field{width: p.kind.width, unit: p.kind.unit, lead: p.kind.lead})
	}
	return m
}

// cluster puts each profile with the one that it is most like, or alone if that saves a field's price.
func cluster(all []*profile, price int64) (shared []*profile) {
	for _, p := range all {
		home := &profile{kind: p.kind, counts: map[uint32]uint32{}}
		least := p.cost(home) + price
		for _, to := range shared {
			if to.kind != p.kind {
				continue
			}
			if cost := p.cost(to); cost < least {
				home, least = to, cost
			}
		}
		if home.members == nil {
			shared = append(shared, home)
		}
		home.total, home.members = home.total+p.total, append(home.members, p.members...)
		for symbol, n := range p.counts {
			home.counts[symbol] += n
		}
	}
	return shared
}
