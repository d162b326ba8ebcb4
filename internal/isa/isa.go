// Package isa describes instruction sets: how long an instruction is, which of
// its bits form which field, and where it sends control.
//
// Decoding is total. Any bytes decode to something, because programs keep data
// among their code and users may name the wrong instruction set.
package isa

import "encoding/binary"

// ID names an instruction set in a ROM. The values are part of the format.
type ID uint8

// The instruction sets.
const (
	None ID = iota
	ARM
	Thumb
	ARM64
	MIPS
	MIPSEL
	MIPS64
	MIPS64EL
	PPC
	RV32
	RV64
	X86
	X8664
)

// ISA is one instruction set.
type ISA struct {
	ID   ID
	Name string
	// Order is the byte order of an instruction word, or of each halfword in Thumb.
	Order binary.ByteOrder
	// Align is the alignment of instructions, and the length of the shortest.
	Align int
}

// FieldKind says what a field holds.
type FieldKind uint8

// The kinds of field.
const (
	// Dest is a register that the instruction writes, and may also read.
	Dest FieldKind = iota
	// Source is a register that the instruction only reads.
	Source
	// Imm is a constant: an operand, a memory offset, a shift, a register list.
	Imm
	// Offset is a branch target or another address relative to the instruction.
	Offset
	// Cond is a condition code that predicates the instruction.
	Cond
)

// Field is one operand of a Form.
type Field struct {
	Kind FieldKind
	// Mask selects the field's bits in Inst.Word. They need not be adjacent.
	Mask uint32
}

// Flow says how an instruction changes the flow of control.
type Flow uint8

// The kinds of control flow.
const (
	Next         Flow = iota // goes on to the next instruction
	Jump                     // always goes to its target
	Branch                   // goes to its target or to the next instruction
	Call                     // calls its target
	Return                   // returns to the caller
	IndirectJump             // goes to a computed address
	IndirectCall             // calls a computed address
)

// Form is one row of an instruction set's table: the instructions that share
// a layout of fields.
type Form struct {
	Name string
	// A word has this form if word&Mask == Value and no earlier row matches.
	Mask, Value uint32
	// Len is the length in bytes.
	Len int
	// Fields are the operands. They do not overlap each other or Mask.
	Fields []Field
	// Opcode selects every bit that is in no field.
	Opcode uint32
	Flow   Flow
	// Known is false in the rows that catch whatever the table does not list.
	Known bool
}

// Layout gives the lengths in bytes of the parts of an x86 instruction, in order.
type Layout struct {
	// Prefix counts legacy, REX, VEX and EVEX prefixes.
	Prefix, Opcode, ModRM, SIB, Disp, Imm uint8
	// RIPRelative says that Disp is relative to the next instruction.
	RIPRelative bool
}

// Inst is one decoded instruction.
type Inst struct {
	// Len is the length in bytes. It is 0 if the code ends inside the instruction.
	Len int
	// Word holds the instruction's bits as its manual numbers them, so a 32-bit
	// Thumb instruction has its first halfword on top. In x86 it holds the
	// sign-extended displacement of a direct branch.
	Word uint32
	// Form is not nil unless Len is 0. The forms of x86 have no fields: see Layout.
	Form   *Form
	Layout Layout
}
