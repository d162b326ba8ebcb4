package isa

import "encoding/binary"

// MaxLen is the length in bytes of the longest instruction of any set.
const MaxLen = 15

// The forms of x86 tell only the flow of control.
var (
	x86Plain        = &Form{Name: "op", Index: 0, Known: true}
	x86Jump         = &Form{Name: "jmp", Index: 1, Known: true, Flow: Jump}
	x86Branch       = &Form{Name: "jcc", Index: 2, Known: true, Flow: Branch}
	x86Call         = &Form{Name: "call", Index: 3, Known: true, Flow: Call}
	x86Return       = &Form{Name: "ret", Index: 4, Known: true, Flow: Return}
	x86IndirectJump = &Form{Name: "jmp.r", Index: 5, Known: true, Flow: IndirectJump}
	x86IndirectCall = &Form{Name: "call.r", Index: 6, Known: true, Flow: IndirectCall}
	x86Invalid      = &Form{Name: "?byte", Index: 7}

	x86Forms = table{forms: []*Form{
		x86Plain, x86Jump, x86Branch, x86Call, x86Return, x86IndirectJump, x86IndirectCall, x86Invalid,
	}}
)

func x86Table() *table { return &x86Forms }

// An opcode map has one letter for each opcode, sixteen to a line, as in
// appendix A of volume 2 of Intel's manual. x86Shapes explains most letters.
// The others are p for a prefix, X for REX, ^ for the escape to the next map,
// and V for what may be a VEX or EVEX prefix. A - is an invalid opcode.
const (
	x86Map32 = "" +
		"mmmmbz..mmmmbz.^" +
		"mmmmbz..mmmmbz.." +
		"mmmmbzp.mmmmbzp." +
		"mmmmbzp.mmmmbzp." +
		"................" +
		"................" +
		"..VmppppzZbB...." +
		"jjjjjjjjjjjjjjjj" +
		"BZBBmmmmmmmmmgmg" +
		"..........F....." +
		"aaaa....bz......" +
		"bbbbbbbbvvvvvvvv" +
		"BBRrVVgge.Rr.b.r" +
		"mmmmbb-.mmmmmmmm" +
		"jjjjbbbbCLfl...." +
		"p.pp..gg......gg"

	x86Map64 = "" +
		"mmmmbz--mmmmbz-^" +
		"mmmmbz--mmmmbz--" +
		"mmmmbzp-mmmmbzp-" +
		"mmmmbzp-mmmmbzp-" +
		"XXXXXXXXXXXXXXXX" +
		"................" +
		"--VmppppzZbB...." +
		"jjjjjjjjjjjjjjjj" +
		"BZ-Bmmmmmmmmmgmg" +
		"..........-....." +
		"aaaa....bz......" +
		"bbbbbbbbvvvvvvvv" +
		"BBRrVVgge.Rr.b-r" +
		"mmmm---.mmmmmmmm" +
		"jjjjbbbbCL-l...." +
		"p.pp..gg......gg"

	x86Map0F = "" +
		"mmmm-..r..-.-m.B" +
		"mmmmmmmmmmmmmmmm" +
		"cccc----mmmmmmmm" +
		".....r-.m-B-----" + // every opcode after 0F 38 is an m, and after 0F 3A a B
		"mmmmmmmmmmmmmmmm" +
		"mmmmmmmmmmmmmmmm" +
		"mmmmmmmmmmmmmmmm" +
		"BBBBmmm.mm--mmmm" +
		"JJJJJJJJJJJJJJJJ" +
		"mmmmmmmmmmmmmmmm" +
		"...mBmmm...mBmmm" +
		"mmmmmmmmmmBmmmmm" +
		"mmBmBBBm........" +
		"mmmmmmmmmmmmmmmm" +
		"mmmmmmmmmmmmmmmm" +
		"mmmmmmmmmmmmmmmm"
)

// x86Shape says what follows an opcode.
type x86Shape struct {
	form  *Form
	modRM bool
	// imm is the length of the immediate when operands have 16, 32 and 64 bits.
	imm [3]uint8
}

var x86Shapes = [128]x86Shape{
	'.': {form: x86Plain},
	'b': {form: x86Plain, imm: [3]uint8{1, 1, 1}},
	'z': {form: x86Plain, imm: [3]uint8{2, 4, 4}},
	'v': {form: x86Plain, imm: [3]uint8{2, 4, 8}},
	'e': {form: x86Plain, imm: [3]uint8{3, 3, 3}}, // enter
	'a': {form: x86Plain},                         // an absolute address follows, and counts as Disp
	'm': {form: x86Plain, modRM: true},
	'c': {form: x86Plain, modRM: true}, // ModRM names two registers, whatever its mode
	'B': {form: x86Plain, modRM: true, imm: [3]uint8{1, 1, 1}},
	'Z': {form: x86Plain, modRM: true, imm: [3]uint8{2, 4, 4}},
	'j': {form: x86Branch, imm: [3]uint8{1, 1, 1}},
	'J': {form: x86Branch, imm: [3]uint8{2, 4, 4}},
	'l': {form: x86Jump, imm: [3]uint8{1, 1, 1}},
	'L': {form: x86Jump, imm: [3]uint8{2, 4, 4}},
	'C': {form: x86Call, imm: [3]uint8{2, 4, 4}},
	'r': {form: x86Return},
	'R': {form: x86Return, imm: [3]uint8{2, 2, 2}},
	'k': {form: x86IndirectJump, modRM: true},
	'K': {form: x86IndirectCall, modRM: true},
	// The target of a far transfer depends on a segment's base.
	'f': {form: x86IndirectJump, imm: [3]uint8{4, 6, 6}},
	'F': {form: x86IndirectCall, imm: [3]uint8{4, 6, 6}},
}

// x86Group gives the letter of an opcode marked g, which ModRM extends.
func x86Group(opcode, modRM byte) byte {
	const transactional = 0xF8 // makes C6 xabort and C7 xbegin
	reg := modRM >> 3 & 7
	if modRM == transactional && opcode&^1 == 0xC6 {
		reg = 0
	}
	switch opcode {
	case 0x8D:
		return "mmm-"[modRM>>6]
	case 0x8F:
		return "m-------"[reg]
	case 0xC6:
		return "B-------"[reg]
	case 0xC7:
		return "Z-------"[reg]
	case 0xF6:
		return "BBmmmmmm"[reg]
	case 0xF7:
		return "ZZmmmmmm"[reg]
	case 0xFE:
		return "mm------"[reg]
	default:
		return "mmKKkkm-"[reg]
	}
}

// x86Window holds all that a scanner may read: MaxLen prefixes, then an EVEX
// prefix, an opcode, ModRM, SIB and a branch's displacement.
type x86Window [32]byte

// x86Scanner reads the parts of one instruction.
type x86Scanner struct {
	code *x86Window
	long bool // 64-bit mode
	// end is the length so far, and seen counts the bytes that an invalid opcode depends on.
	end, seen uint8
	layout    Layout
	// operandSize is an index of x86Shape.imm.
	operandSize uint8
	// shortAddress says that addresses have half the mode's width.
	shortAddress bool
}

func decodeX86(code []byte, long bool) Inst {
	s := x86Scanner{long: long}
	if len(code) >= len(x86Window{}) {
		s.code = (*x86Window)(code)
	} else {
		s.code = new(x86Window)
		copy(s.code[:], code)
	}
	letter := s.opcode()
	shape := &x86Shapes[letter]
	if shape.form != nil {
		s.operands(letter, shape)
	}
	switch {
	case len(code) < MaxLen && int(max(s.end, s.seen)) > len(code):
		return Inst{}
	case shape.form == nil || s.end > MaxLen:
		return Inst{Len: 1, Form: x86Invalid, Layout: Layout{Opcode: 1}}
	}
	in := Inst{Len: int(s.end), Form: shape.form, Layout: s.layout}
	if in.Form.Flow.Direct() {
		displacement := binary.LittleEndian.Uint32(s.code[s.end-s.layout.Imm:])
		in.Word = uint32(signExtend(displacement, 8*int(s.layout.Imm)))
	}
	return in
}

// opcode reads the prefixes and the opcode, and returns the opcode's letter.
func (s *x86Scanner) opcode() byte {
	letter := s.prefixes()
	s.layout.Prefix, s.layout.Opcode = s.end, 1
	first, second := s.code[s.end], s.code[s.end+1]
	switch letter {
	case '^':
		letter, s.layout.Opcode = x86Map0F[second], 2
		if second == 0x38 || second == 0x3A {
			s.layout.Opcode = 3
		}
	case 'g':
		letter, s.seen = x86Group(first, second), s.end+2
	case 'V':
		letter, s.seen = s.vectorPrefix(first, second), s.end+2
	}
	s.end = s.layout.Prefix + s.layout.Opcode
	return letter
}

// prefixes reads legacy and REX prefixes, and returns the next byte's letter.
func (s *x86Scanner) prefixes() byte {
	opcodes := x86Map32
	if s.long {
		opcodes = x86Map64
	}
	s.operandSize = 1
	for ; s.end < MaxLen; s.end++ {
		b := s.code[s.end]
		switch letter := opcodes[b]; {
		case letter != 'p' && letter != 'X':
			// REX counts only as the last prefix, where its W bit overrides 66.
			if s.end > 0 && s.code[s.end-1]&0xF8 == 0x48 {
				s.operandSize = 2
			}
			return letter
		case b == 0x66:
			s.operandSize = 0
		case b == 0x67:
			s.shortAddress = true
		}
	}
	return '-'
}

// vectorPrefix reads a VEX or EVEX prefix and returns the letter of the opcode after it.
func (s *x86Scanner) vectorPrefix(first, second byte) byte {
	if !s.long && second>>6 != 0b11 {
		return 'm' // les, lds or bound
	}
	var length, opcodeMap uint8
	switch first {
	case 0xC5:
		length, opcodeMap = 2, 1
	case 0xC4:
		length, opcodeMap = 3, second&0x1F
	default:
		length, opcodeMap = 4, second&0x0F
	}
	s.layout.Prefix += length
	switch opcode := s.code[s.layout.Prefix]; {
	case opcodeMap == 1 && opcode == 0x77:
		return '.' // vzeroupper
	case opcodeMap == 1 && x86Map0F[opcode] == 'B', opcodeMap == 3:
		return 'B'
	case opcodeMap == 1, opcodeMap == 2, length == 4 && (opcodeMap == 5 || opcodeMap == 6):
		return 'm'
	}
	return '-'
}

// operands measures all that follows the opcode.
func (s *x86Scanner) operands(letter byte, shape *x86Shape) {
	l := &s.layout
	switch {
	case letter == 'a':
		l.Disp = 4
		if s.long {
			l.Disp = 8
		}
		if s.shortAddress {
			l.Disp /= 2
		}
	case letter == 'c':
		l.ModRM = 1
	case shape.modRM:
		l.ModRM = 1
		s.memoryOperand()
	}
	if s.long && shape.form.Flow.Direct() {
		s.operandSize = 1 // Intel's processors ignore 66 here
	}
	l.Imm = shape.imm[s.operandSize]
	s.end += l.ModRM + l.SIB + l.Disp + l.Imm
}

// memoryOperand measures the SIB byte and the displacement that ModRM calls for.
func (s *x86Scanner) memoryOperand() {
	mod, base := s.code[s.end]>>6, s.code[s.end]&7
	if mod == 0b11 {
		return
	}
	// In mode 0, one value of the base stands for a full displacement and no register.
	full, noBase := uint8(4), byte(5)
	if s.shortAddress && !s.long {
		full, noBase = 2, 6
	} else if base == 4 {
		s.layout.SIB, base = 1, s.code[s.end+1]&7
	}
	switch {
	case mod == 1:
		s.layout.Disp = 1
	case mod == 2:
		s.layout.Disp = full
	case base == noBase:
		s.layout.Disp = full
		s.layout.RIPRelative = s.long && s.layout.SIB == 0
	}
}

func x86Target(in Inst, addr uint64) uint64 {
	target := addr + uint64(in.Len) + signExtend(in.Word, 32)
	if in.Layout.Imm == 2 {
		return target & 0xFFFF
	}
	return target
}
