package dense

import (
	"context"
	"slices"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/codec/token"
	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/program"
)

// Encoding has four stages. A census sorts the tokens into classes and cuts them
// into slots (census.go). Slots that behave alike share a field (share.go). Each
// field gets a tree (alphabet.go) and weights (learn.go, train.go). Then the blocks are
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
	// quick joins neighbouring operands into one field and makes classes of the
	// commonest words. That saves a fifth of the time in decoding, for 1% of size.
	quick bool
	// search is that of history.
	search uint8
}

// plans are tried in order, as far as the effort allows.
var plans = []plan{
	{classCount: 36, targetCount: 6, fieldBits: 200},
	{classCount: 60, targetCount: 8, fieldBits: 100},
	{classCount: 24, targetCount: 5, fieldBits: 100},
	{classCount: 48, targetCount: 4, fieldBits: 400},
	{classCount: 96, targetCount: 12, fieldBits: 200},
}

const fullSearch = 15

// When time is short, the window may or may not be worth more than the contexts that its time would buy.
var quickSearches = []uint8{0, 2}

// Budgets of instructions per byte. Thumb code is decoded by a microcontroller,
// and has the most instructions in a byte. Other code is seldom held back by its budget.
const thumbBudget, otherBudget = 400, 800

// Encode implements codec.Codec.
func (Codec) Encode(ctx context.Context, in *codec.Input) (*codec.Output, error) {
	parser, err := token.NewParser(ctx, in)
	if err != nil {
		return nil, err
	}
	effort, budget := in.Options.Int(codec.Effort), int64(in.Options.Int(optionSteps))
	if budget == 0 {
		budget = otherBudget
		if slices.ContainsFunc(in.Program.Ranges, func(r program.Range) bool { return r.ISA == isa.Thumb }) {
			budget = thumbBudget
		}
	}
	var best *codec.Output
	bestLate := true
	for _, p := range plans[:max(1, effort-4)] {
		c := takeCensus(parser, in.Blocks, p)
		// A model needs about a third of the time for its candidates and contexts.
		if p.quick = c.leastSteps() > budget*int64(in.Program.Size())*2/3; p.quick {
			c = takeCensus(parser, in.Blocks, p)
		}
		searches := []uint8{fullSearch}
		if p.quick {
			searches = quickSearches[:min(len(quickSearches), (effort+1)/2)]
		}
		for _, p.search = range searches {
			out, late, err := encode(ctx, in, c, p, budget)
			if err != nil {
				return nil, err
			}
			if best == nil || bestLate && !late || late == bestLate && sizeOf(in, out) < sizeOf(in, best) {
				best, bestLate = out, late
			}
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

// encode also says whether decoding will be over the budget.
func encode(ctx context.Context, in *codec.Input, c *census, p plan, budget int64) (out *codec.Output, late bool, err error) {
	sample := token.Sample(c.texts, func(t text) int { return len(t.items) }, sampleTokens)
	l := &learner{pool: in.Pool, model: c.shareFields(sample, p)}
	l.gather(c.texts, sample)
	fit, err := l.fit(ctx, budget, p.quick, in.Options.Int(codec.Effort))
	if err != nil {
		return nil, false, err
	}
	coder, err := unmarshal(fit.tables)
	if err != nil {
		return nil, false, err
	}
	out = &codec.Output{Tables: fit.tables, Blocks: make([][]byte, len(in.Blocks))}
	return out, fit.late, in.Pool.Spans(ctx, "coding", len(in.Blocks), codec.Span(len(in.Blocks), in.Program.Size()), func(lo, hi int) error {
		for i := lo; i < hi; i++ {
			out.Blocks[i] = coder.encode(c.texts[i])
		}
		return nil
	})
}
