package isa

import (
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"
)

// describe writes an instruction as testdata/golden.txt does.
func describe(s *ISA, in Inst, addr uint64) string {
	words := []string{in.Form.Name}
	for _, f := range in.Form.Fields {
		words = append(words, fmt.Sprintf("%c=%x", "dsioc"[f.Kind], f.Extract(in.Word)))
	}
	if l := in.Layout; l != (Layout{}) {
		words = append(words, fmt.Sprintf("%d+%d+%d+%d+%d+%d", l.Prefix, l.Opcode, l.ModRM, l.SIB, l.Disp, l.Imm))
	}
	if in.Layout.RIPRelative {
		words = append(words, "rip")
	}
	if in.Form.Flow != Next {
		words = append(words, in.Form.Flow.String())
	}
	if target, ok := s.Target(in, addr); ok {
		words = append(words, fmt.Sprintf("%x", target))
	}
	if in.Conditional() {
		words = append(words, "if")
	}
	return strings.Join(words, " ")
}

func TestGoldenInstructions(t *testing.T) {
	golden, err := os.ReadFile("testdata/golden.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(golden)) {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		s, _ := ByName(words[0])
		code, err := hex.DecodeString(words[1])
		if err != nil {
			t.Fatal(err)
		}
		in := s.Decode(code)
		if in.Len != len(code) {
			t.Errorf("%s %x: the length is %d", s.Name, code, in.Len)
		} else if got, want := describe(s, in, 0x1000), strings.Join(words[2:], " "); got != want {
			t.Errorf("%s %x: got %q, want %q", s.Name, code, got, want)
		}
	}
}

func TestTargetsThatDependOnTheAddress(t *testing.T) {
	for _, c := range []struct {
		what       string
		id         ID
		code       string
		addr, want uint64
	}{
		{"blx rounds pc down", Thumb, "\x00\xf0\x00\xe8", 0x1002, 0x1004},
		{"bl does not", Thumb, "\x00\xf0\x00\xf8", 0x1002, 0x1006},
		{"j uses the region of its delay slot", MIPS, "\x08\x00\x00\x01", 0x8FFF_FFFC, 0x9000_0004},
		{"j keeps the upper word", MIPS64, "\x08\x00\x00\x01", 0xFFFF_FFFF_8000_0000, 0xFFFF_FFFF_8000_0004},
		{"32 bits wrap", RV32, "\xfd\xbf", 0, 0xFFFF_FFFE},
		{"64 bits wrap", RV64, "\xfd\xbf", 0, 0xFFFF_FFFF_FFFF_FFFE},
		{"a 16-bit jump clears the upper half", X86, "\x66\xe9\x00\x00", 0x12_1000, 0x1004},
	} {
		s := c.id.ISA()
		if got, _ := s.Target(s.Decode([]byte(c.code)), c.addr); got != c.want {
			t.Errorf("%s: %s: got %#x, want %#x", s.Name, c.what, got, c.want)
		}
	}
}
