package peer

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pierrec/lz4/v4"

	"github.com/pleat-project/pleat/internal/codec"
)

// patchwork returns n bytes of noise, runs, and copies from history and itself.
// Some pieces are long enough to need several length bytes.
func patchwork(r *rand.Rand, history []byte, n int) []byte {
	out := slices.Clone(history)
	for len(out) < len(history)+n {
		length := 1 + r.IntN([]int{8, 24, 600}[r.IntN(3)])
		switch kind := r.IntN(4); {
		case kind == 0 || len(out) == 0:
			out = append(out, noise(r, length, []int{3, 256}[r.IntN(2)])...)
		case kind == 1:
			out = append(out, bytes.Repeat(out[len(out)-1:], length)...)
		default:
			from := r.IntN(len(out))
			out = append(out, out[from:min(from+length, len(out))]...)
		}
	}
	return out[len(history):][:n]
}

func TestLZ4AgainstLibrary(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		dictionary := patchwork(r, nil, []int{0, 3, 1000, maxDictionary}[seed%4])
		var blocks []codec.Block
		for _, n := range []int{1, 12, 13, 15, 64, 64, 270, 1 + r.IntN(2000)} {
			blocks = append(blocks, codec.Block{Bytes: patchwork(r, dictionary, n)})
		}
		coded, err := lz4Encode(dictionary, blocks)
		if err != nil {
			t.Fatal(err)
		}
		var library lz4.CompressorHC
		for i, b := range blocks {
			got := make([]byte, len(b.Bytes))
			if n, err := lz4.UncompressBlockWithDict(coded[i], got, dictionary); err != nil || !bytes.Equal(got[:n], b.Bytes) {
				t.Fatalf("seed %d, block %d: decodes to %d bytes of %d, with error %v", seed, i, n, len(got), err)
			}
			n, err := library.CompressBlockWithDict(b.Bytes, make([]byte, lz4.CompressBlockBound(len(got))), dictionary)
			if err != nil || len(coded[i]) > n {
				t.Errorf("seed %d, block %d: takes %d bytes; the library takes %d, with error %v", seed, i, len(coded[i]), n, err)
			}
		}
	}
}

// The Go decoder does not enforce these rules, but the reference decoder does.
func TestLZ4EndOfBlock(t *testing.T) {
	for size, want := range map[int][]byte{
		11: append([]byte{0xB0}, make([]byte, 11)...),
		64: {0x0F, 1, 0, 59 - 19, 0x50, 0, 0, 0, 0, 0},
	} {
		coded, err := lz4Encode(make([]byte, 100), []codec.Block{{Bytes: make([]byte, size)}})
		if err != nil || !bytes.Equal(coded[0], want) {
			t.Errorf("%d zeros code as %x, with error %v; want %x", size, coded, err, want)
		}
	}
}
