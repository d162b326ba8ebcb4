package entropy

import (
	"slices"
	"testing"
)

func TestClusterJoinsLikeWithLike(t *testing.T) {
	profile := func(kind string, counts ...uint32) *Profile[string] {
		p := NewProfile(kind, 1)
		for symbol, n := range counts {
			p.Items, p.Counts[uint64(symbol)] = p.Items+n, n
		}
		return p
	}
	profiles := []*Profile[string]{
		profile("a", 90, 10), profile("a", 100, 900), profile("a", 450, 50), profile("b", 45, 5), profile("a", 1, 2),
	}
	homes, founders := Cluster(profiles, 20*Bit, func(uint32) int64 { return Bit })
	if !slices.Equal(homes, []int{1, 0, 1, 2, 0}) || !slices.Equal(founders, []int{1, 2, 3}) {
		t.Errorf("the homes are %v and the founders %v", homes, founders)
	}
}

func TestTallyEntropy(t *testing.T) {
	var tally Tally
	for _, v := range []uint32{7, 3, 7, 9} {
		tally.Add(v)
	}
	if !slices.Equal(tally.Counts, []Count{{7, 2}, {3, 1}, {9, 1}}) || tally.Entropy() != 6*Bit {
		t.Errorf("the counts are %v, with an entropy of %d", tally.Counts, tally.Entropy())
	}
}
