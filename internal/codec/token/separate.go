package token

import (
	"context"
	"math"
	"sort"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/entropy"
	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/program"
)

// Programs keep strings, tables and literal pools among their code, and HEX and
// binary files do not say where. So each byte is given to whichever of three
// rough models (code, text, binary data) describes it most cheaply, with a charge
// for each change of model. The models are learned from the marks of the round before.

const (
	rounds = 2
	// chunkSize is the unit of parallel work. No instruction is found across two chunks.
	chunkSize = 16 << 10
	// switchCost keeps a few odd instructions from being taken for data.
	switchCost = 10 * entropy.Bit
	// hintCost is charged for an instruction where symbols say that there is data.
	hintCost = 16 * entropy.Bit
	// sampleChunks bounds the chunks that are marked before the last round.
	sampleChunks = 16
	numKeys      = 256
)

// histogram counts the values of a byte, and then gives their costs.
type histogram struct {
	total  uint32
	counts [256]uint32
}

func (h *histogram) add(b byte, n uint32) {
	h.counts[b] += n
	h.total += n
}

// cost allows each value an eighth of a sighting more than it had.
func (h *histogram) cost(b byte) int32 {
	return entropy.Log2(8*h.total+256) - entropy.Log2(8*h.counts[b]+1)
}

// roughModel prices bytes as code, text and data.
type roughModel struct {
	// An instruction costs its key, and then each byte given the key and the byte's place.
	keys  histogram
	bytes [numKeys]*[4]histogram
	text  histogram
	// Data is priced by its place in a word, unless it repeats the word before.
	data [4]histogram

	textCost [256]int32
	dataCost [4][256]int32
}

// newRoughModel starts text and data with what they look like in most programs.
func newRoughModel() *roughModel {
	m := &roughModel{}
	for b := range byte(0x7F) {
		switch {
		case b == 0 || b == ' ':
			m.text.add(b, 40)
		case b >= 'a' && b <= 'z':
			m.text.add(b, 16)
		case b > ' ' || b == '\n':
			m.text.add(b, 2)
		}
	}
	for i := range m.data {
		for b := range 256 {
			m.data[i].add(byte(b), 1)
		}
		m.data[i].add(0, 80)
		m.data[i].add(0xFF, 10)
	}
	return m
}

func (m *roughModel) settle() {
	for b := range 256 {
		m.textCost[b] = m.text.cost(byte(b))
		for i := range m.data {
			m.dataCost[i][b] = m.data[i].cost(byte(b))
		}
	}
}

// chunk is a part of a stretch.
type chunk struct {
	addr  uint64
	bytes []byte
	marks []mark
	set   *isa.ISA
	hints []program.Span
}

// instruction returns the length of the instruction at an offset, or 0, and a key for its opcode.
func (c *chunk) instruction(at int) (n int, key byte) {
	if c.set.ID == isa.None {
		// Of unknown code, take halfwords: small processors mostly have them.
		return min(len(c.bytes)-at, 2) &^ 1, 0
	}
	in := c.set.Decode(c.bytes[at:])
	switch {
	case in.Len == 0:
		return 0, 0
	case c.set.Align == 1:
		return in.Len, c.bytes[at+int(in.Layout.Prefix+in.Layout.Opcode)-1]
	}
	return in.Len, byte(in.Form.Index)
}

func (c *chunk) aligned(at int) bool {
	align := c.set.Align
	if c.set.ID == isa.None {
		align = 2
	}
	return int(c.addr+uint64(at))&(align-1) == 0
}

// hinted says whether symbols mark a byte as data. Offsets must not decrease from call to call.
func (c *chunk) hinted(at int) bool {
	addr := c.addr + uint64(at)
	for len(c.hints) > 0 && c.hints[0].End <= addr {
		c.hints = c.hints[1:]
	}
	return len(c.hints) > 0 && c.hints[0].Addr <= addr
}

func (c *chunk) markInstruction(at, n int) {
	c.marks[at] = markCode
	for i := 1; i < n; i++ {
		c.marks[at+i] = markInside
	}
}

// sweep makes the first marks: a long run of printable bytes is text, what the
// symbols call data is data, and all else is code.
func (c chunk) sweep() {
	const minText = 8
	for at := 0; at < len(c.bytes); {
		run := at
		for run < len(c.bytes) && c.bytes[run] >= ' ' && c.bytes[run] < 0x7F {
			run++
		}
		if run-at >= minText {
			for ; at < run; at++ {
				c.marks[at] = markText
			}
			continue
		}
		n := 0
		if c.aligned(at) && !c.hinted(at) {
			n, _ = c.instruction(at)
		}
		if n == 0 {
			c.marks[at] = markData
			at++
			continue
		}
		c.markInstruction(at, n)
		at += n
	}
}

func (m *roughModel) learn(c *chunk) {
	for at, mark := range c.marks {
		switch mark {
		case markText:
			m.text.add(c.bytes[at], 1)
		case markData:
			m.data[(c.addr+uint64(at))&3].add(c.bytes[at], 1)
		case markCode:
			n, key := c.instruction(at)
			m.keys.add(key, 1)
			if m.bytes[key] == nil {
				m.bytes[key] = new([4]histogram)
			}
			for i, b := range c.bytes[at : at+n] {
				m.bytes[key][min(i, 3)].add(b, 1)
			}
		case markInside:
		}
	}
}

func (m *roughModel) codeCost(code []byte, key byte) int32 {
	cost := m.keys.cost(key)
	h := m.bytes[key]
	if h == nil {
		return cost + int32(len(code))*8*entropy.Bit
	}
	for i, b := range code {
		cost += h[min(i, 3)].cost(b)
	}
	return cost
}

// assign marks a chunk by the cheapest path through the three models.
func (m *roughModel) assign(c chunk) {
	const never, repeatCost = math.MaxInt32 / 2, 3 * entropy.Bit
	// paths[at] holds, for each model, the cheapest way to reach at by a last step in that model.
	paths := make([]struct {
		cost [markInside]int32
		size [markInside]uint8
		from [markInside]mark
	}, len(c.bytes)+1)
	for at := range paths[1:] {
		paths[at+1].cost[markCode] = never
	}
	cheapest := func(at int) (best mark) {
		for k, cost := range paths[at].cost {
			if cost < paths[at].cost[best] {
				best = mark(k)
			}
		}
		return best
	}
	for at, b := range c.bytes {
		best := cheapest(at)
		step := func(k mark, n int, cost int32) {
			from, before := k, paths[at].cost[k]
			if switched := paths[at].cost[best] + switchCost; switched < before {
				from, before = best, switched
			}
			if to := &paths[at+n]; k != markCode || before+cost < to.cost[k] {
				to.cost[k], to.size[k], to.from[k] = before+cost, uint8(n), from
			}
		}
		step(markText, 1, m.textCost[b])
		cost := m.dataCost[(c.addr+uint64(at))&3][b]
		if at >= 8 && b == c.bytes[at-4] && b == c.bytes[at-8] {
			cost = min(cost, repeatCost)
		}
		step(markData, 1, cost)
		if !c.aligned(at) {
			continue
		}
		if n, key := c.instruction(at); n > 0 {
			cost := m.codeCost(c.bytes[at:at+n], key)
			if c.hinted(at) {
				cost += hintCost
			}
			step(markCode, n, cost)
		}
	}
	for at, k := len(c.bytes), cheapest(len(c.bytes)); at > 0; {
		n, from := int(paths[at].size[k]), paths[at].from[k]
		at -= n
		c.markInstruction(at, n)
		c.marks[at], k = k, from
	}
}

// separate fills the marks of every stretch.
func separate(ctx context.Context, stretches []stretch, in *codec.Input) error {
	var bySet [256][]chunk
	hints := in.Program.Data
	for _, s := range stretches {
		for at := 0; at < len(s.bytes); {
			addr := s.addr + uint64(at)
			end := min(len(s.bytes), at+chunkSize-int(addr%chunkSize))
			first := sort.Search(len(hints), func(i int) bool { return hints[i].End > addr })
			bySet[s.set.ID] = append(bySet[s.set.ID], chunk{addr, s.bytes[at:end], s.marks[at:end], s.set, hints[first:]})
			at = end
		}
	}
	for _, chunks := range bySet {
		if chunks == nil {
			continue
		}
		sample := Sample(chunks, func(c chunk) int { return len(c.bytes) }, sampleChunks*chunkSize)
		err := in.Pool.Each(ctx, "telling code from data", len(sample), func(i int) error { sample[i].sweep(); return nil })
		for round := 1; round <= rounds && err == nil; round++ {
			m := newRoughModel()
			for i := range sample {
				m.learn(&sample[i])
			}
			m.settle()
			if round == rounds {
				sample = chunks
			}
			err = in.Pool.Each(ctx, "telling code from data", len(sample), func(i int) error { m.assign(sample[i]); return nil })
		}
		if err != nil {
			return err
		}
	}
	return nil
}
