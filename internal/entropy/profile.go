package entropy

// Profile counts the symbols that some items show. Each item shows Draws symbols,
// from alphabets that do not overlap.
type Profile[K comparable] struct {
	// Kind must be the same in profiles that are to share a model.
	Kind   K
	Items  uint32
	Draws  int64
	Counts map[uint64]uint32
}

// NewProfile returns a profile of no items.
func NewProfile[K comparable](kind K, draws int) *Profile[K] {
	return &Profile[K]{Kind: kind, Draws: int64(draws), Counts: map[uint64]uint32{}}
}

// costIn estimates what the profile's items add to the cost of another's.
func (p *Profile[K]) costIn(to *Profile[K], novelty func(count uint32) int64) int64 {
	cost := p.Draws * (NLogN(to.Items+p.Items) - NLogN(to.Items))
	for symbol, n := range p.Counts {
		have := to.Counts[symbol]
		cost -= NLogN(have+n) - NLogN(have)
		if have == 0 {
			cost += novelty(n)
		}
	}
	return cost
}

// Cluster says which profiles should share a model. From the largest down, each
// joins the cluster that it is most like, or starts one if that saves more than
// price. A symbol that is new to a cluster costs what novelty says.
// It returns the cluster of each profile, and the first profile of each cluster.
func Cluster[K comparable](profiles []*Profile[K], price int64, novelty func(count uint32) int64) (homes, founders []int) {
	homes = make([]int, len(profiles))
	var clusters []*Profile[K]
	for _, i := range Rank(len(profiles), func(i int) uint32 { return profiles[i].Items }) {
		p := profiles[i]
		alone := NewProfile(p.Kind, int(p.Draws))
		home, least := len(clusters), p.costIn(alone, novelty)+price
		for c, to := range clusters {
			if to.Kind != p.Kind {
				continue
			}
			if cost := p.costIn(to, novelty); cost < least {
				home, least = c, cost
			}
		}
		if home == len(clusters) {
			clusters, founders = append(clusters, alone), append(founders, i)
		}
		homes[i] = home
		clusters[home].Items += p.Items
		for symbol, n := range p.Counts {
			clusters[home].Counts[symbol] += n
		}
	}
	return homes, founders
}
