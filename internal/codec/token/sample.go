package token

import (
	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/entropy"
)

// Sample returns evenly spread items whose sizes add up to about limit, or all of them.
func Sample[T any](items []T, size func(T) int, limit int) []T {
	total := int64(0)
	for _, item := range items {
		total += int64(size(item))
	}
	if total <= int64(limit) {
		return items
	}
	var sample []T
	credit := int64(0)
	for _, item := range items {
		n := int64(size(item))
		if credit += n * int64(limit); credit > 0 {
			sample = append(sample, item)
			credit -= n * total
		}
	}
	return sample
}

// WithoutNoise leaves out the runs of blocks that look like random bytes, such
// as an encrypted or compressed payload. They teach a model nothing, and as no
// two of their tokens are alike they take the most memory. It keeps at least one block.
func WithoutNoise(blocks []codec.Block) (kept []codec.Block) {
	// So many random bytes show 7.95 bits each. Code and its tables stay below about 7.6.
	const runBytes, noiseCost = 4096, 78 * entropy.Bit / 10
	for start := 0; start < len(blocks); {
		var h histogram
		end := start
		for ; end < len(blocks) && h.total < runBytes; end++ {
			for _, b := range blocks[end].Bytes {
				h.add(b, 1)
			}
		}
		cost := entropy.NLogN(h.total)
		for _, n := range h.counts {
			cost -= entropy.NLogN(n)
		}
		if cost < int64(h.total)*noiseCost {
			kept = append(kept, blocks[start:end]...)
		}
		start = end
	}
	if kept == nil {
		return blocks[:1]
	}
	return kept
}
