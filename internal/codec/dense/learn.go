package dense

import (
	"cmp"
	"context"
	"slices"

	"github.com/pleat-project/pleat/internal/entropy"
	"github.com/pleat-project/pleat/internal/parallel"
)

// learner fills in the fields of a model.
type learner struct {
	pool parallel.Pool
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

// fitted is the tables that were learned at some prices.
type fitted struct {
	tables []byte
	// steps estimates the instructions that decoding the sample takes.
	steps int64
}

// The price of time is sought between these. Past the greater, most of the model
// would go for little speed, so the ratio wins.
const leastTimePrice, mostTimePrice = 8, 1024

// fit returns the tables that give the smallest ROM within a budget of instructions per byte.
func (l *learner) fit(ctx context.Context, budget int64, effort int) ([]byte, error) {
	budget *= l.sampled
	p := prices{space: 1, time: leastTimePrice, effort: effort}
	slow, err := l.learn(ctx, &p)
	if err != nil || slow.steps <= budget {
		return slow.tables, err
	}
	low, high := p.time, int64(mostTimePrice)
	p.time = high
	quick, err := l.learn(ctx, &p)
	for round := 0; round < (effort+3)/2 && err == nil && quick.steps < budget-budget/64; round++ {
		// The time falls about in step with the logarithm of its price.
		from, to := int64(entropy.Log2(uint32(low))), int64(entropy.Log2(uint32(high)))
		aim := from + (to-from)*(slow.steps-budget+budget/128)/(slow.steps-quick.steps)
		for p.time = low + 1; p.time < high && int64(entropy.Log2(uint32(p.time))) < aim; p.time++ {
		}
		var next fitted
		if next, err = l.learn(ctx, &p); next.steps <= budget {
			quick, high = next, p.time
		} else {
			slow, low = next, p.time
		}
	}
	return quick.tables, err
}

// learn trains every field. It raises the price of space if the tables pass the format's limit.
func (l *learner) learn(ctx context.Context, p *prices) (fitted, error) {
	// The largest fields go first, so that the cores finish together.
	order := make([]int, len(l.fields))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(len(l.sightings[b]), len(l.sightings[a])) })
	for ; ; p.space *= 2 {
		results := make([]trained, len(l.fields))
		err := l.pool.Each(ctx, "learning", len(order), func(i int) (err error) {
			id := order[i]
			f := &l.fields[id]
			*f = field{width: f.width, unit: f.unit, lead: f.lead, alphabet: newAlphabet(l.values[id], f.width, id == 0, *p)}
			results[id], err = train(ctx, id, f, l.sightings[id], *p)
			return err
		})
		if err != nil {
			return fitted{}, err
		}
		var rows []*row
		steps := int64(len(l.sightings[0]))*stepsPerToken + l.sampled*stepsPerByte
		for _, r := range results {
			rows, steps = append(rows, r.rows...), steps+r.steps
		}
		if tables := l.marshal(rows); len(tables) <= maxTableBytes {
			return fitted{tables, steps}, nil
		}
	}
}
