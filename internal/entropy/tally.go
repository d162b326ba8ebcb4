package entropy

import (
	"cmp"
	"slices"
)

// Count is a value and the number of times that it occurs.
type Count struct {
	Value, N uint32
}

// Tally counts values. The zero value is ready to use.
type Tally struct {
	ids *Interner
	// Counts is in the order in which the values were first added.
	Counts []Count
}

// Add counts a value once.
func (t *Tally) Add(value uint32) {
	if t.ids == nil {
		t.ids = NewInterner(32)
	}
	id, added := t.ids.Add(uint64(value))
	if added {
		t.Counts = append(t.Counts, Count{Value: value})
	}
	t.Counts[id].N++
}

// Entropy returns the least cost of all the values that were added, in units of 1/Bit.
func (t *Tally) Entropy() (cost int64) {
	total := uint32(0)
	for _, c := range t.Counts {
		total, cost = total+c.N, cost-NLogN(c.N)
	}
	return cost + NLogN(total)
}

// Rank returns the numbers from 0 to n-1, those with the greatest size first and equals in order.
func Rank[S cmp.Ordered](n int, size func(i int) S) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
	return order
}
