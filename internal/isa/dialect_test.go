package isa

import (
	"math/bits"
	"regexp"
	"strconv"
)

// dialect says how to read objdump's text for a family of instruction sets.
type dialect struct {
	// options makes objdump print registers by number.
	options string
	// flows gives the flow of the first pattern that matches "mnemonic operands".
	flows []flowRule
	// register matches a register and captures its number.
	register *regexp.Regexp
	// implied lists the registers that an opcode may name with no field.
	implied []int
	// readsFirst matches the instructions that do not write their first register.
	readsFirst *regexp.Regexp
	// unmapped matches the instructions whose registers are not compared.
	unmapped *regexp.Regexp
	// ignored matches encodings that are unpredictable, or that only a rare extension defines.
	ignored *regexp.Regexp
	// number returns the register that a field holds, given the letter that objdump puts before it.
	number func(f Field, word uint32, bank byte) int
}

type flowRule struct {
	flow    Flow
	pattern *regexp.Regexp
}

func rule(flow Flow, pattern string) flowRule { return flowRule{flow, start(pattern)} }

func start(pattern string) *regexp.Regexp { return regexp.MustCompile("^(?:" + pattern + ")") }

func plainNumber(f Field, word uint32, _ byte) int { return int(f.Extract(word)) }

const armCondition = `(?:eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)`

// armSuffix is what may follow the stem of a mnemonic.
const armSuffix = armCondition + `?(?:\.[nw])? `

var armDialect = &dialect{
	options: "reg-names-raw",
	flows: []flowRule{
		rule(Jump, `b(\.[nw])? `),
		rule(Branch, `b`+armSuffix+`|cbn?z `),
		rule(IndirectCall, `blx(ns)?`+armSuffix+`r\d`),
		rule(Call, `blx?`+armSuffix),
		rule(Return, `bx(ns)?`+armSuffix+`r14|movs?`+armSuffix+`r15, r14$|subs`+armSuffix+`(r15|pc), (r14|lr), #|eret`),
		rule(Return, `(pop\S* |ldm(i[ab]|fd)?`+armSuffix+`r13|ldmdb\S* r11,).*r15}|pop\S* .*pc}|ldr`+armSuffix+`r15, \[r13\], #\d`),
		rule(IndirectJump, `bx|tb[bh]|ldm.*r15}|ldrt?`+armSuffix+`r15,`),
		rule(IndirectJump, `(and|eor|sub|rsb|add|adc|sbc|rsc|orr|mov|bic|mvn|lsl|lsr|asr|ror|rrx)s?`+armSuffix+`r15,`),
	},
	register:   regexp.MustCompile(`\b[rsd](\d+)\b`),
	implied:    []int{13, 14, 15},
	readsFirst: start(`v?st[rm]|stl|v?ldm|f(ld|st)m|v?cmp|cmn|tst|teq|b[lx]|cb|tb|pl[di]|v?msr|mcr`),
	// The doubleword transfers imply a second register, and Advanced SIMD has other operand layouts.
	unmapped: start(`(ldr|str|lda|stl)(ex)?d|(str|stl)ex|v\S*\.([isup]?\d+|f16) |vmov\S* \w+, \w+, \w+, |v.* q\d|ldmdb\S* r11,|crc`),
	ignored:  start(`clrm|aut|bxaut|pac`),
	number:   armNumber,
}

// armNumber puts the stray bit of a floating-point register in its place.
func armNumber(f Field, word uint32, bank byte) int {
	if f.Width() != 5 {
		return int(f.Extract(word))
	}
	four := Field{Mask: 0xF << bits.TrailingZeros32(f.Mask)}
	if four.Mask&^f.Mask != 0 {
		four.Mask = f.Mask & (f.Mask - 1)
	}
	stray := Field{Mask: f.Mask &^ four.Mask}
	if bank == 's' {
		return int(four.Extract(word)<<1 | stray.Extract(word))
	}
	return int(stray.Extract(word)<<4 | four.Extract(word))
}

var arm64Dialect = &dialect{
	options: "no-notes",
	flows: []flowRule{
		rule(Jump, `b `),
		rule(Branch, `b\.|[ct]bn?z `),
		rule(Call, `bl `),
		rule(Return, `e?ret`),
		rule(IndirectJump, `br `),
		rule(IndirectCall, `blr `),
	},
	register:   regexp.MustCompile(`\b[xwbhsdqv](\d+)\b`),
	readsFirst: start(`st|f?c?cm[pn]|tst|[ct]bn?z|br |blr|ret|msr|sys |dc |ic |at |tlbi|prf`),
	// These have their result second, or have 31 first.
	unmapped: start(`ld(add|clr|eor|set|[su]m(ax|in)|\d)|swp|stl?x|\S+ (w?sp|[wx]zr),|\S+ .*\[\d+\]$`),
	number:   plainNumber,
}

var mipsDialect = &dialect{
	options: "gpr-names=numeric,cp0-names=mips32r2,hwr-names=mips32r2",
	flows: []flowRule{
		rule(Jump, `[bj] |beqz \$0,`),
		rule(Call, `[bj]al |b(lt|ge)zall? `),
		rule(Branch, `b(eq|ne|lt|ge|le|gt|c1)`),
		rule(Return, `jr(\.hb)? \$31|d?eret`),
		rule(IndirectJump, `jr|jalr(\.hb)? \$0,`),
		rule(IndirectCall, `jalr`),
	},
	register:   regexp.MustCompile(`\$f?(\d+)\b`),
	implied:    []int{0, 31},
	readsFirst: start(`s[bhwd]([lr]|x?c1)? |suxc1|b|j|d?mult|d?div(u)? |m(add|sub)u? |mt(hi|lo)|t[egln]|c\.|cache|pref|synci|d?mtc0`),
	// Coprocessor registers look like the others, jalr hides its Dest, and clz has it twice.
	unmapped: start(`d?m[ft]h?c0|d?mth?c1|c[ft]c1|rdhwr|jalr|d?cl[oz]`),
	number:   plainNumber,
}

// ppcCondition is the part of a branch's mnemonic that says when it is taken.
const ppcCondition = `(?:c|d?n?z[tf]?|lt|le|eq|ge|gt|ne|so|ns|t|f)?`

var ppcDialect = &dialect{
	options: "476,altivec",
	flows: []flowRule{
		rule(Jump, `ba? |bca?[+-]? (2[0-3]|2[89]|3[01]),`),
		rule(Return, `b`+ppcCondition+`lr[+-]? |rf[cmd]*i `),
		rule(IndirectJump, `b`+ppcCondition+`ctr[+-]? `),
		rule(IndirectCall, `b`+ppcCondition+`(lr|ctr)l[+-]? `),
		rule(Branch, `b`+ppcCondition+`a?[+-]? `),
		rule(Call, `b`+ppcCondition+`la?[+-]? `),
	},
	register:   regexp.MustCompile(`\b[rfv](\d+)\b`),
	readsFirst: start(`st|f?cmp|mt|tw|dcb|icb|tlb|wrtee`),
	unmapped:   start(`v|e[vf]|lvs|tlb`),
	ignored:    start(`cmpb|icswx|ds[tn]|ec[io]wx|dcread|dccci`),
	number:     plainNumber,
}

var riscvDialect = &dialect{
	options: "numeric",
	flows: []flowRule{
		rule(Jump, `j `),
		rule(Call, `jal `),
		rule(Branch, `b(eq|ne|lt|ge|le|gt)`),
		rule(Return, `[msu]?ret|jr x[15]$`),
		rule(IndirectJump, `jr `),
		rule(IndirectCall, `jalr `),
	},
	register:   regexp.MustCompile(`\b[xf](\d+)\b`),
	implied:    []int{0, 1, 2, 5},
	readsFirst: start(`f?s[bhwd] |b(eq|ne|lt|ge|le|gt)|jr|sfence`),
	// These hide their Dest.
	unmapped: start(`jal|csr[wsc]|fs(csr|rm|flags)`),
	number: func(f Field, word uint32, _ byte) int {
		if f.Width() == 3 {
			return 8 + int(f.Extract(word))
		}
		return int(f.Extract(word))
	},
}

const x86Prefixes = `(?:(?:rep\w*|lock|bnd|notrack|[c-gs]s|data16|addr\d\d|rex\S*) )*`

var x86Dialect = &dialect{
	options: "att,intel64",
	flows: []flowRule{
		rule(IndirectJump, x86Prefixes+`(ljmp|jmp\w? \*)`),
		rule(IndirectCall, x86Prefixes+`(lcall|call\w? \*)`),
		rule(Jump, x86Prefixes+`jmp`),
		rule(Call, x86Prefixes+`call`),
		rule(Branch, x86Prefixes+`(j|loop)`),
		rule(Return, x86Prefixes+`([li]?ret|sysret|sysexit)`),
	},
}

// objdumps gives, for each instruction set, its dialect and the arguments that select it in a raw file.
var objdumps = map[ID]struct {
	*dialect
	raw string
}{
	ARM:      {armDialect, "-m armv8-a"},
	Thumb:    {armDialect, "-m armv8-a -M force-thumb"},
	ARM64:    {arm64Dialect, "-m aarch64"},
	MIPS:     {mipsDialect, "-m mips:isa32r2 -EB"},
	MIPSEL:   {mipsDialect, "-m mips:isa32r2 -EL"},
	MIPS64:   {mipsDialect, "-m mips:isa64r2 -EB"},
	MIPS64EL: {mipsDialect, "-m mips:isa64r2 -EL"},
	PPC:      {ppcDialect, "-m powerpc:common -EB"},
	RV32:     {riscvDialect, "-m riscv:rv32"},
	RV64:     {riscvDialect, "-m riscv:rv64"},
	X86:      {x86Dialect, "-m i386"},
	X8664:    {x86Dialect, "-m i386:x86-64"},
}

func (d *dialect) flow(text string) Flow {
	for _, r := range d.flows {
		if r.pattern.MatchString(text) {
			return r.flow
		}
	}
	return Next
}

// namedRegister is a register as objdump prints it.
type namedRegister struct {
	bank   byte
	number int
}

var registerList = regexp.MustCompile(`{.*}`)

func (d *dialect) registers(operands string) []namedRegister {
	var named []namedRegister
	for _, m := range d.register.FindAllStringSubmatch(registerList.ReplaceAllString(operands, ""), -1) {
		number, _ := strconv.Atoi(m[1])
		named = append(named, namedRegister{m[0][0], number})
	}
	return named
}
