package isa

import (
	"flag"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// Property tests repeat exactly unless the command line gives another seed.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func randomBytes(seed byte, n int) []byte {
	code := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(code)
	return code
}

// decodeFault says how the result of decoding code breaks the contract of Decode, if it does.
func decodeFault(s *ISA, code []byte) string {
	in := s.Decode(code)
	l := in.Layout
	switch {
	case in.Len == 0 && len(code) >= MaxLen:
		return "no instruction"
	case in.Len == 0:
		return ""
	case in.Len > min(len(code), MaxLen) || in.Len%s.Align != 0:
		return "an impossible length"
	case in.Form != s.Forms()[in.Form.Index]:
		return "a form from another table"
	case in.Form.Known && s.Decode(code[:in.Len]) != in:
		return "a result that depends on later bytes"
	case s.framing == x86Framing && int(l.Prefix+l.Opcode+l.ModRM+l.SIB+l.Disp+l.Imm) != in.Len:
		return "a layout that does not add up"
	case s.framing != x86Framing && reassemble(in) != in.Word:
		return "fields that lose bits"
	}
	if _, ok := s.Target(in, 0); ok != in.Form.Flow.Direct() {
		return "a target that disagrees with the flow"
	}
	for n := range min(len(code), MaxLen) {
		if cut := s.Decode(code[:n]); cut != (Inst{}) && cut != in {
			return "another instruction when cut short"
		}
	}
	return ""
}

func reassemble(in Inst) uint32 {
	word := in.Word & in.Form.Opcode
	for _, f := range in.Form.Fields {
		word |= f.Deposit(f.Extract(in.Word))
	}
	return word
}

func TestDecodeIsTotal(t *testing.T) {
	code := randomBytes(1, 50_000)
	for _, s := range All() {
		for at := range len(code) + 1 {
			if fault := decodeFault(s, code[at:]); fault != "" {
				t.Fatalf("%s: % x gives %s", s.Name, code[at:min(at+MaxLen, len(code))], fault)
			}
		}
	}
}

// Uniform bytes almost never reach the limit on the length of an x86 instruction.
func TestDecodeIsTotalAfterManyPrefixes(t *testing.T) {
	prefix := rapid.SampledFrom([]byte{0x66, 0x67, 0x2E, 0xF3, 0x48, 0x41})
	escape := rapid.SampledFrom([][]byte{nil, {0x0F}, {0x0F, 0x3A}, {0xC4}, {0xC5}, {0x62}, {0xF7}, {0xE8}})
	rapid.Check(t, func(t *rapid.T) {
		prefixes := rapid.SliceOfN(prefix, 40, 40).Draw(t, "prefixes")
		code := slices.Concat(prefixes, escape.Draw(t, "escape"))
		code = append(code, rapid.SliceOfN(rapid.Byte(), 0, 12).Draw(t, "rest")...)
		for at := range code {
			for _, id := range []ID{X86, X8664} {
				if fault := decodeFault(id.ISA(), code[at:]); fault != "" {
					t.Fatalf("%s: % x gives %s", id, code[at:], fault)
				}
			}
		}
	})
}

func TestDecodeDoesNotAllocate(t *testing.T) {
	code := randomBytes(2, 64)
	for _, s := range All() {
		allocations := testing.AllocsPerRun(10, func() {
			for at := range code {
				s.Target(s.Decode(code[at:]), 0)
			}
		})
		if allocations != 0 {
			t.Errorf("%s allocates %v times", s.Name, allocations)
		}
	}
}

func TestFieldGathersScatteredBits(t *testing.T) {
	f := Field{Imm, 0xC000_0F01}
	if got := f.Extract(0xBFFF_F5FE); got != 0b10_0101_0 {
		t.Errorf("Extract = %#b", got)
	}
	if got := f.Deposit(0b1_10_0101_0); got != 0x8000_0500 {
		t.Errorf("Deposit = %#x", got)
	}
	if got := f.Width(); got != 7 {
		t.Errorf("Width = %d", got)
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, p := range programs {
		b.Run(p.name, func(b *testing.B) {
			s, code := p.id.ISA(), largestSection(b, p)
			at := 0
			for b.Loop() {
				if in := s.Decode(code[at:]); in.Len > 0 {
					at += in.Len
				} else {
					at = 0
				}
			}
		})
	}
}
