package token

import (
	"encoding/binary"
	"math/bits"
	"sync"

	"github.com/pleat-project/pleat/internal/isa"
)

// newShape returns a shape of n bytes with the part of each field that lies in them.
func (o Order) newShape(name string, kind Kind, n int, fields []isa.Field) *Shape {
	s := &Shape{Name: name, Kind: kind, Len: n, Opcode: o.Mask(n)}
	for _, f := range fields {
		if f.Mask &= o.Mask(n); f.Mask != 0 {
			s.Fields = append(s.Fields, f)
			s.Opcode &^= f.Mask
		}
	}
	return s
}

// byteShapes returns, for each length, a shape with a field for each byte.
func (o Order) byteShapes(name string, kind Kind) (shapes [5]*Shape) {
	var fields []isa.Field
	for n := 1; n <= 4; n++ {
		fields = append(fields, isa.Field{Kind: isa.Imm, Mask: o.Mask(n) &^ o.Mask(n-1)})
		shapes[n] = o.newShape(name, kind, n, fields)
	}
	return shapes
}

// formShapes holds the shapes of one form of a fixed-format instruction set.
type formShapes struct {
	whole *Shape
	// cut is the first half of the instruction, at the end of a block.
	cut *Shape
	// paired is the instruction when it completes an address that the one before began.
	paired *Shape
}

func (o Order) shapesOf(set *isa.ISA) []formShapes {
	big := set.Order == binary.BigEndian
	shapes := make([]formShapes, len(set.Forms()))
	for i, form := range set.Forms() {
		fields := make([]isa.Field, len(form.Fields))
		for j, f := range form.Fields {
			if big {
				f.Mask = bits.ReverseBytes32(f.Mask)
			} else if set.ID == isa.Thumb && form.Len == 4 {
				f.Mask = bits.RotateLeft32(f.Mask, 16)
			}
			fields[j] = isa.Field{Kind: f.Kind, Mask: o.Swap(f.Mask)}
		}
		s := o.newShape(form.Name, Code, form.Len, fields)
		s.Flow = form.Flow
		riscv := set.ID == isa.RV32 || set.ID == isa.RV64
		if riscv {
			s.RegisterBias = 8
		}
		shapes[i] = formShapes{whole: s, cut: o.newShape(form.Name+".cut", Code, 2, fields)}
		if big != o.Big {
			continue
		}
		if r := relocOf[set.ID][form.Name]; r != NoReloc {
			s.Absolute = r.absoluteShape(*s)
		}
		if n := len(fields); riscv && n > 0 && fields[n-1].Mask == targets[RelocRISCVLow].mask {
			paired := *s
			paired.Name += ".lo"
			paired.Absolute = RelocRISCVLow.absoluteShape(paired)
			shapes[i].paired = &paired
		}
	}
	return shapes
}

// x86Part describes up to four bytes of an x86 instruction.
type x86Part struct {
	// roles has one of the letters below for each byte.
	roles [4]byte
	flow  isa.Flow
}

// The roles of the bytes in an x86 instruction.
const (
	roleOpcode   = 'o'
	roleModRM    = 'm'
	roleSIB      = 's'
	roleDisp     = 'd'
	roleImm      = 'i'
	roleRelative = 'r'
)

// x86Shapes makes the shapes of x86 as they are met.
type x86Shapes struct {
	order  Order
	mu     sync.RWMutex
	shapes map[x86Part]*Shape
}

func (x *x86Shapes) get(part x86Part) *Shape {
	x.mu.RLock()
	s := x.shapes[part]
	x.mu.RUnlock()
	if s != nil {
		return s
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.shapes[part] == nil {
		x.shapes[part] = x.order.x86Shape(part)
	}
	return x.shapes[part]
}

func (o Order) x86Shape(part x86Part) *Shape {
	var fields []isa.Field
	n := 0
	for ; n < 4 && part.roles[n] != 0; n++ {
		at := func(mask uint32) uint32 { return o.Swap(mask << (8 * n)) }
		switch role := part.roles[n]; {
		case role == roleOpcode:
		case role == roleModRM:
			fields = append(fields, isa.Field{Kind: isa.Dest, Mask: at(0x38)}, isa.Field{Kind: isa.Source, Mask: at(0x07)})
		case n > 0 && role == part.roles[n-1]:
			fields[len(fields)-1].Mask |= at(0xFF)
		case role == roleRelative:
			fields = append(fields, isa.Field{Kind: isa.Offset, Mask: at(0xFF)})
		default:
			fields = append(fields, isa.Field{Kind: isa.Imm, Mask: at(0xFF)})
		}
	}
	s := o.newShape(string(part.roles[:n]), Code, n, fields)
	s.Flow = part.flow
	if part.roles[0] == roleRelative && n == 4 && !o.Big {
		s.Absolute = RelocX86.absoluteShape(*s)
	}
	return s
}

// appendX86 adds the tokens of an instruction, or of the start of it that code
// holds. A displacement or an immediate is never split, if that can be helped.
func (x *x86Shapes) appendX86(tokens []Token, in isa.Inst, code []byte) []Token {
	l := in.Layout
	disp, imm := byte(roleDisp), byte(roleImm)
	if l.RIPRelative {
		disp = roleRelative
	}
	if in.Form.Flow.Direct() {
		imm = roleRelative
	}
	part, n := x86Part{flow: in.Form.Flow}, 0
	flush := func() {
		if n = min(n, len(code)); n > 0 {
			clear(part.roles[n:])
			tokens = append(tokens, Token{Word: x.order.Load(code[:n]), Shape: x.get(part)})
			code = code[n:]
		}
		n = 0
	}
	for _, run := range [...]struct{ role, size byte }{
		{roleOpcode, l.Prefix}, {roleOpcode, l.Opcode}, {roleModRM, l.ModRM}, {roleSIB, l.SIB}, {disp, l.Disp}, {imm, l.Imm},
	} {
		if n+int(run.size) > 4 {
			flush()
		}
		for range run.size {
			if n == 4 {
				flush()
			}
			part.roles[n] = run.role
			n++
		}
	}
	flush()
	return tokens
}
