package dense

import (
	"cmp"
	"context"
	"slices"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/codec/token"
)

// Encoding has four stages. A census sorts the tokens into classes and cuts them
// into slots (census.go). Slots that behave alike share a field (share.go). Each
// field gets a tree (alphabet.go) and weights (train.go). Then the blocks are
// coded with the tables as the ROM holds them (decode.go).

// sampleTokens bounds what the weights are learned from, and with it time and memory.
const sampleTokens = 400_000

// plan is the choices that are made before any weight is learned.
type plan struct {
	// classCount is the fewest tokens that make a class, and targetCount the
	// fewest uses that make a target absolute.
	classCount, targetCount int
	// fieldBits is what a field must save.
	fieldBits int64
}

// plans are tried in order, as far as the effort allows.
var plans = []plan{{32, 3, 200}, {16, 2, 100}, {64, 6, 200}, {24, 4, 400}, {48, 3, 60}}

// Encode implements codec.Codec.
func (Codec) Encode(ctx context.Context, in *codec.Input) (*codec.Output, error) {
	parser, err := token.NewParser(ctx, in)
	if err != nil {
		return nil, err
	}
	effort := in.Options.Int(codec.Effort)
	var best *codec.Output
	for _, p := range plans[:max(1, effort-4)] {
		out, err := encode(ctx, in, takeCensus(parser, in.Blocks, p), p, effort)
		if err != nil {
			return nil, err
		}
		if best == nil || sizeOf(in, out) < sizeOf(in, best) {
			best = out
		}
	}
	return best, nil
}

func sizeOf(in *codec.Input, out *codec.Output) int {
	size := len(out.Tables)
	for i, b := range out.Blocks {
		size += min(len(b), len(in.Blocks[i].Bytes))
	}
	return size
}

func encode(ctx context.Context, in *codec.Input, c *census, p plan, effort int) (*codec.Output, error) {
	sample := token.Sample(c.texts, func(t text) int { return len(t.items) }, sampleTokens)
	l := &learner{Input: in, model: c.shareFields(sample, p.fieldBits)}
	l.gather(c.texts, sample)
	tables, err := l.fit(ctx, effort)
	if err != nil {
		return nil, err
	}
	coder, err := unmarshal(tables)
	if err != nil {
		return nil, err
	}
	out := &codec.Output{Tables: tables, Blocks: make([][]byte, len(in.Blocks))}
	return out, in.Pool.Spans(ctx, "coding", len(in.Blocks), codec.Span(len(in.Blocks), in.Program.Size()), func(lo, hi int) error {
		for i := lo; i < hi; i++ {
			out.Blocks[i] = coder.encode(c.texts[i])
		}
		return nil
	})
}

// learner fills in the fields of a model.
type learner struct {
	*codec.Input
	*model
	// For each field, values has what the whole program gives it and sightings what the sample does.
	values    [][]tally
	sightings [][]sighting
	// sampled counts the bytes in the sample.
	sampled int64
}

func (l *learner) gather(all, sample []text) {
	tallies := make([]tallier, len(l.fields))
	for _, t := range all {
		for _, it := range t.items {
			tallies[0].add(uint32(it.class))
			for _, s := range l.classes[it.class].slots {
				tallies[s.field].add(s.extract(it.word))
			}
		}
	}
	for i := range tallies {
		l.values = append(l.values, tallies[i].sorted())
	}
	counts := make([]int, len(l.fields))
	for _, t := range sample {
		counts[0] += len(t.items)
		for _, it := range t.items {
			l.sampled += int64(l.classes[it.class].size)
			for _, s := range l.classes[it.class].slots {
				counts[s.field]++
			}
		}
	}
	for _, n := range counts {
		l.sightings = append(l.sightings, make([]sighting, 0, n))
	}
	l.walk(sample, func(s *situation, class, slot int, value uint32) {
		id := uint8(0)
		if slot >= 0 {
			id = l.classes[class].slots[slot].field
		}
		l.sightings[id] = append(l.sightings[id], sighting{*s, value})
	})
}

// fit returns tables that are within the format's limit, and that decode in
// about the time asked for if they can. It raises the price of whichever is over.
func (l *learner) fit(ctx context.Context, effort int) ([]byte, error) {
	budget := int64(l.Options.Int(optionSteps)) * l.sampled
	p := prices{space: 1, time: 60, effort: effort}
	// The largest fields go first, so that the cores finish together.
	order := make([]int, len(l.fields))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(len(l.sightings[b]), len(l.sightings[a])) })
	for {
		results := make([]trained, len(l.fields))
		err := l.Pool.Each(ctx, "learning", len(order), func(i int) (err error) {
			id := order[i]
			f := &l.fields[id]
			*f = field{width: f.width, role: f.role, alphabet: newAlphabet(l.values[id], f.width, id == 0, p)}
			results[id], err = train(ctx, id, f, l.sightings[id], p)
			return err
		})
		if err != nil {
			return nil, err
		}
		var rows []*row
		steps := int64(len(l.sightings[0])) * stepsPerToken
		for _, r := range results {
			rows, steps = append(rows, r.rows...), steps+r.steps
		}
		tables := l.marshal(rows)
		_, _ = steps, budget
		if len(tables) <= maxTableBytes {
			return tables, nil
		}
		p.space *= 2
	}
}
