package dense

import (
	"cmp"
	"math"
	"slices"

	"github.com/pleat-project/pleat/internal/entropy"
)

// byValue returns the counts of a tally, in increasing order of value.
func byValue(t *entropy.Tally) []entropy.Count {
	return slices.SortedFunc(slices.Values(t.Counts), func(a, b entropy.Count) int { return cmp.Compare(a.Value, b.Value) })
}

// maxShift is the largest step between the values of a leaf, as a power of two.
const maxShift = 7

// newAlphabet covers some values with the leaves that make them and the tree
// smallest: a leaf for each common value, and ranges for the rest unless exact is set.
func newAlphabet(all []entropy.Count, width uint8, exact bool, p prices) alphabet {
	// A leaf takes a node and its first value, and in a tree with ranges a byte more.
	nodePrice := func(extra int) int64 {
		return int64(8*(nodeSize+int(width+7)/8+extra)) * p.space * entropy.Bit
	}
	leaves, counts, cost := make([]leaf, len(all)), make([]uint32, len(all)), int64(0)
	for i, t := range all {
		leaves[i], counts[i] = leaf{lo: t.Value}, t.N
		cost += nodePrice(0) - entropy.NLogN(t.N)
	}
	if len(all) > maxLeaves {
		cost = math.MaxInt64
	}
	for price := nodePrice(1); !exact; price *= 2 {
		if l, c, ranged := segment(all, price); len(l) <= maxLeaves {
			if ranged < cost {
				leaves, counts = l, c
			}
			break
		}
	}
	a := alphabet{leaves: leaves}
	a.grow(counts)
	return a
}

func (a *alphabet) ranged() bool {
	return slices.ContainsFunc(a.leaves, func(l leaf) bool { return l.bits > 0 })
}

// segment finds the cheapest leaves by dynamic programming. Its cost leaves out
// the total's share of the entropy, which no choice changes.
func segment(all []entropy.Count, price int64) (leaves []leaf, counts []uint32, cost int64) {
	type choice struct {
		cost int64
		end  int
		leaf
	}
	n := len(all)
	sums := make([]uint32, n+1)
	for i, t := range all {
		sums[i+1] = sums[i] + t.N
	}
	best := make([]choice, n+1)
	// ends[b] is the first value at least 2^b above the current one, and odd[s]
	// the first that is not a multiple of 2^s away from it.
	var ends [maxWidth + 1]int
	var odd [maxShift + 1]int
	for b := range ends {
		ends[b] = n
	}
	for s := range odd {
		odd[s] = n
	}
	for i := n - 1; i >= 0; i-- {
		lo := all[i].Value
		for s := range odd {
			if i+1 < n && (all[i+1].Value-lo)&(1<<s-1) != 0 {
				odd[s] = i + 1
			}
		}
		best[i].cost = math.MaxInt64
		for b := range ends {
			for all[ends[b]-1].Value-lo >= 1<<b {
				ends[b]--
			}
			if b > 0 && ends[b] == ends[b-1] {
				continue
			}
			// A range may also stop short, before a common value or where the alignment changes.
			try := func(end int) {
				shift := 0
				for shift+1 < len(odd) && shift < b && odd[shift+1] >= end {
					shift++
				}
				count := sums[end] - sums[i]
				cost := best[end].cost + price + int64(count)*int64(b-shift)*entropy.Bit - entropy.NLogN(count)
				if cost < best[i].cost {
					best[i] = choice{cost, end, leaf{lo, uint8(b - shift), uint8(shift)}}
				}
			}
			const tries = 16
			from := i
			if b > 0 {
				from = ends[b-1]
			}
			for end := ends[b]; end > max(from, ends[b]-tries); end-- {
				try(end)
			}
		}
	}
	for i := 0; i < n; i = best[i].end {
		leaves, counts = append(leaves, best[i].leaf), append(counts, sums[best[i].end]-sums[i])
	}
	return leaves, counts, best[0].cost
}

// grow adds the nodes over leaves with the given counts, each as evenly split as maxLeft allows.
func (a *alphabet) grow(counts []uint32) {
	for len(counts) > 1 {
		total := int64(0)
		for _, n := range counts {
			total += int64(n)
		}
		left, sum := 1, int64(counts[0])
		for left < min(len(counts)-1, maxLeft) && 2*sum+int64(counts[left]) < total {
			sum += int64(counts[left])
			left++
		}
		a.lefts = append(a.lefts, uint16(left))
		a.grow(counts[:left])
		counts = counts[left:]
	}
}

// turn is one binary decision: whether a value is at least split.
type turn struct {
	split uint32
	// node is -1 inside a leaf.
	node int32
}

// appendTurns adds the decisions that lead to a value.
func (a *alphabet) appendTurns(turns []turn, value uint32) []turn {
	first, node := 0, 0
	for n := len(a.leaves); n > 1; {
		left := int(a.lefts[node])
		split := a.leaves[first+left].lo
		turns = append(turns, turn{split, int32(node)})
		if value >= split {
			first, n, node = first+left, n-left, node+left
		} else {
			n, node = left, node+1
		}
	}
	l := a.leaves[first]
	for b := int(l.bits) - 1; b >= 0; b-- {
		split := l.lo + 1<<(b+int(l.shift))
		turns = append(turns, turn{split, -1})
		if value >= split {
			l.lo = split
		}
	}
	return turns
}
