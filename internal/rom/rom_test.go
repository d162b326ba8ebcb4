package rom

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pleat-project/pleat/internal/codec"
	"github.com/pleat-project/pleat/internal/isa"
	"github.com/pleat-project/pleat/internal/program"
)

// programOf returns Thumb code that covers some spans.
func programOf(spans ...program.Span) *program.Program {
	p := &program.Program{Ranges: []program.Range{{Addr: spans[0].Addr, ISA: isa.Thumb}}}
	for _, s := range spans {
		r := program.Region{Addr: s.Addr, Bytes: make([]byte, s.End-s.Addr)}
		for i := range r.Bytes {
			r.Bytes[i] = byte(i % 200)
		}
		p.Regions = append(p.Regions, r)
	}
	return p
}

func span(addr, size uint64) program.Span { return program.Span{Addr: addr, End: addr + size} }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// codedByte fills coded blocks, and is in no program.
const codedByte = 0xEE

// build makes a ROM as if a codec had coded each block to the size given.
func build(info codec.Info, l *Layout, p *program.Program, tables string, size func(block int) int) ([]byte, error) {
	in, out := &codec.Input{Program: p, Blocks: l.Split(p)}, &codec.Output{Tables: []byte(tables)}
	for i := range in.Blocks {
		out.Blocks = append(out.Blocks, bytes.Repeat([]byte{codedByte}, size(i)))
	}
	return Build(info, l, in, out)
}

// naiveBlocks walks a program a byte at a time.
func naiveBlocks(p *program.Program, starts func(addr uint64) bool) (blocks []codec.Block) {
	for _, r := range p.Regions {
		for i := range r.Bytes {
			if addr := r.Addr + uint64(i); i == 0 || starts(addr) || len(blocks[len(blocks)-1].Bytes) == MaxCut {
				blocks = append(blocks, codec.Block{Addr: addr})
			}
			last := &blocks[len(blocks)-1]
			last.Bytes = append(last.Bytes, r.Bytes[i])
		}
	}
	return blocks
}

// checkLayout builds and parses a ROM, and asks it about every address in and beside the program.
func checkLayout(t *testing.T, rng *rand.Rand, l *Layout, p *program.Program, want []codec.Block) *ROM {
	t.Helper()
	same := func(a, b codec.Block) bool { return a.Addr == b.Addr && bytes.Equal(a.Bytes, b.Bytes) }
	if got := l.Split(p); !slices.EqualFunc(got, want, same) {
		t.Fatalf("the layout has %d blocks, which are not the %d expected", len(got), len(want))
	}
	sizes := make([]int, len(want))
	for i, b := range want {
		sizes[i] = rng.IntN(len(b.Bytes) + 3)
	}
	info := codec.Info{ID: 9, Grows: rng.IntN(3) == 0}
	r := must(Parse(must(build(info, l, p, "", func(i int) int { return sizes[i] }))))
	parts := r.Parts()
	if r.Check() != nil || r.CodecID != info.ID || r.CodeSize() != p.Size() || !slices.Equal(r.Ranges(), p.Ranges) ||
		parts.Header+parts.Index+parts.Tables+parts.Coded+parts.Raw != len(r.Bytes()) {
		t.Fatalf("the ROM of %d bytes has codec %d, ranges %v, parts %+v and check %v", len(r.Bytes()), r.CodecID, r.Ranges(), parts, r.Check())
	}
	for i, w := range want {
		b, stored := r.Block(i), bytes.Repeat([]byte{codedByte}, sizes[i])
		if b.Raw {
			stored = w.Bytes
			parts.RawBlocks--
		}
		if b.Index != i || b.Addr != w.Addr || b.Len != len(w.Bytes) || b.Raw && info.Grows || !bytes.HasPrefix(b.Bytes, stored) || cap(b.Bytes) < codec.Room {
			t.Fatalf("block %d is %+v, want %d bytes at %#x stored as %x", i, b, len(w.Bytes), w.Addr, stored)
		}
		for at := range uint64(b.Len) {
			if found, ok := r.Find(b.Addr + at); !ok || found.Index != i || found.Addr != b.Addr {
				t.Fatalf("%#x is found in block %d, want %d", b.Addr+at, found.Index, i)
			}
		}
	}
	if parts.RawBlocks != 0 {
		t.Errorf("the count of raw blocks is off by %d", parts.RawBlocks)
	}
	for _, region := range p.Regions {
		for _, addr := range []uint64{region.Addr - 1, region.End()} {
			if b, ok := r.Find(addr); ok {
				t.Fatalf("the gap at %#x is found in block %d", addr, b.Index)
			}
		}
	}
	return r
}

func randomProgram(rng *rand.Rand) *program.Program {
	addr := []uint64{0, 0x0800_0001, 1<<32 - 100, 1<<63 - 100}[rng.IntN(4)]
	var spans []program.Span
	for range 1 + rng.IntN(4) {
		spans = append(spans, span(addr, 1+rng.Uint64N(2<<rng.IntN(12))))
		addr = spans[len(spans)-1].End + 1 + rng.Uint64N(2<<rng.IntN(34))
	}
	if rng.IntN(4) == 0 {
		spans = append(spans, span(math.MaxUint64-70, 70))
	}
	return programOf(spans...)
}

func TestFixedBlocks(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for range 200 {
		p, size := randomProgram(rng), MinBlock<<rng.IntN(9)
		r := checkLayout(t, rng, must(Fixed(p, size)), p, naiveBlocks(p, func(addr uint64) bool { return addr%uint64(size) == 0 }))
		if r.BlockSize() != size || r.BlockBound() != size {
			t.Fatalf("blocks of %d have size %d and bound %d", size, r.BlockSize(), r.BlockBound())
		}
	}
}

func TestVariableBlocks(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for i := range 200 {
		p := randomProgram(rng)
		if i%50 == 0 {
			p = programOf(span(5, 3*MaxCut+1))
		}
		// The cuts are out of order, repeat, and may fall on either end of a region.
		var cuts []uint64
		isCut := map[uint64]bool{}
		for range rng.IntN(2 << (i % 10)) {
			r := p.Regions[rng.IntN(len(p.Regions))]
			addr := r.Addr + rng.Uint64N(uint64(len(r.Bytes))+1)
			cuts, isCut[addr] = append(cuts, addr), true
		}
		want := naiveBlocks(p, func(addr uint64) bool { return isCut[addr] })
		bound := MinBlock
		for slices.ContainsFunc(want, func(b codec.Block) bool { return len(b.Bytes) > bound }) {
			bound *= 2
		}
		if r := checkLayout(t, rng, must(Cut(p, cuts)), p, want); r.BlockSize() != 0 || r.BlockBound() != bound {
			t.Fatalf("the blocks have size %d and bound %d, want 0 and %d", r.BlockSize(), r.BlockBound(), bound)
		}
	}
}

func TestWhatIsStoredRaw(t *testing.T) {
	p := programOf(span(0, 4*64))
	sizes := []int{10, 50, 64, 70}
	for _, tc := range []struct {
		name   string
		grows  bool
		tables int
		want   Parts
	}{
		{"blocks that do not shrink", false, 67, Parts{Tables: 67, Coded: 60, Raw: 128, RawBlocks: 2}},
		{"everything, if the tables cost all that they save", false, 68, Parts{Raw: 256, RawBlocks: 4}},
		{"nothing, if the codec grows", true, 500, Parts{Tables: 500, Coded: 194}},
	} {
		data := must(build(codec.Info{Grows: tc.grows}, must(Fixed(p, 64)), p, strings.Repeat("t", tc.tables), func(i int) int { return sizes[i] }))
		got := must(Parse(data)).Parts()
		if got.Header, got.Index = 0, 0; got != tc.want {
			t.Errorf("%s: the parts are %+v, want %+v", tc.name, got, tc.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	p := programOf(span(100, 50), span(200, 50))
	l := must(Fixed(p, 64))
	refuses := func(_ any, err error) func(want string) {
		return func(want string) {
			t.Helper()
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("the error is %v, want %q", err, want)
			}
		}
	}
	for _, size := range []int{-64, 0, 8, 48, 8192} {
		refuses(Fixed(p, size))("a power of two from 16 to 4096")
	}
	for _, addr := range []uint64{99, 151, 251} {
		refuses(Cut(p, []uint64{120, addr}))("is outside the code")
	}
	refuses(Fixed(&program.Program{}, 64))("0 bytes of code")
	refuses(Cut(&program.Program{}, nil))("0 bytes of code")
	refuses(Build(codec.Info{}, l, &codec.Input{Program: p, Blocks: l.Split(p)}, &codec.Output{}))("coded 0 blocks of 3")
	refuses(build(codec.Info{Grows: true}, l, p, "", func(int) int { return maxStored + 1 }))("the block at 0x64 codes to 65536 bytes")
}
