package isa

// armUnconditionalRows have 1111 where other instructions have a condition.
const armUnconditionalRows = `
blx       1111 101o oooo oooo oooo oooo oooo oooo  Call
dmb       1111 0101 0111 1111 1111 0000 0... iiii  # also dsb isb clrex
pld       1111 010. ..01 ssss 1111 iiii iiii iiii
pld.r     1111 011. ..01 ssss 1111 iiii iii0 tttt
cps       1111 0001 0000 ...0 0000 00ii ii0j jjjj
vmov.si   1111 001i 1d00 0iii dddd .... 0..1 iiii
vshift    1111 001. 1dii iiii dddd .... i.s1 ssss
vmisc     1111 0011 1d11 .... dddd 0... ..s0 ssss
vsimd     1111 001. .d.. ssss dddd .... s.t. tttt
vld       1111 0100 .d10 ssss dddd .... iiii tttt
vst       1111 0100 .t00 ssss tttt .... iiii uuuu
?uncond   1111 .... iiii ssss dddd jjjj jjjj jjjj
`

const armRows = `
b         1110 1010 oooo oooo oooo oooo oooo oooo  Jump
b.cond    cccc 1010 oooo oooo oooo oooo oooo oooo  Branch
bl        cccc 1011 oooo oooo oooo oooo oooo oooo  Call
bx.lr     cccc 0001 0010 1111 1111 1111 0001 1110  Return
bx        cccc 0001 0010 1111 1111 1111 0001 ssss  IndirectJump
blx.r     cccc 0001 0010 1111 1111 1111 0011 ssss  IndirectCall
eret      cccc 0001 0110 0000 0000 0000 0110 1110  Return

# Multiplies and the rarer loads and stores sit in holes of data processing.
mul       cccc 0000 000. dddd 0000 tttt 1001 ssss
mla       cccc 0000 0.1. dddd uuuu tttt 1001 ssss  # also mls
umaal     cccc 0000 0100 eeee dddd tttt 1001 ssss
mull      cccc 0000 1... eeee dddd tttt 1001 ssss
swp       cccc 0001 0.00 ssss dddd 0000 1001 tttt
ldrex     cccc 0001 1..1 ssss dddd 11.. 1001 1111
strex     cccc 0001 1..0 ssss dddd 11.. 1001 tttt
?sync     cccc 000. .... ssss dddd tttt 1001 uuuu
ldrh.pc   cccc 0001 .101 1111 dddd oooo 1..1 oooo
ldrd.pc   cccc 0001 .100 1111 dddd oooo 1101 oooo
ldrh      cccc 000. .1.1 ssss dddd iiii 1..1 iiii  # also ldrsb ldrsh
ldrd      cccc 000. .1.0 ssss dddd iiii 1101 iiii
strh      cccc 000. .1.0 ssss tttt iiii 1.11 iiii  # also strd
ldrh.r    cccc 000. .0.1 ssss dddd 0000 1..1 tttt
ldrd.r    cccc 000. .0.0 ssss dddd 0000 1101 tttt
strh.r    cccc 000. .0.0 ssss tttt 0000 1.11 uuuu
?half     cccc 000. .0.. ssss dddd iiii 1..1 tttt

# So do these, where a comparison would not set the flags.
clz       cccc 0001 0110 1111 dddd 1111 0001 ssss
mrs       cccc 0001 0.00 iiii dddd 00ii 0000 0000
msr       cccc 0001 0.10 iiii 1111 00ii 0000 ssss
bkpt      1110 0001 0010 iiii iiii iiii 0111 iiii
hvc       1110 0001 0100 iiii iiii iiii 0111 iiii
smc       cccc 0001 0110 0000 0000 0000 0111 iiii
qadd      cccc 0001 0..0 tttt dddd 0000 0101 ssss
smulxy    cccc 0001 0110 dddd 0000 tttt 1..0 ssss
smulwy    cccc 0001 0010 dddd 0000 tttt 1.10 ssss
smlalxy   cccc 0001 0100 eeee dddd tttt 1..0 ssss
smlaxy    cccc 0001 00.0 dddd uuuu tttt 1..0 ssss
movw      cccc 0011 0.00 iiii dddd iiii iiii iiii  # also movt
nop       cccc 0011 0010 0000 1111 0000 .... ....  # also wfi wfe sev yield
msr.i     cccc 0011 0.10 jjjj 1111 iiii iiii iiii

cmp.i     cccc 0011 0..1 ssss 0000 iiii iiii iiii  # also cmn tst teq
cmp       cccc 0001 0..1 ssss 0000 iiii iii0 tttt
cmp.rs    cccc 0001 0..1 ssss 0000 uuuu 0..1 tttt
?cmp      cccc 00.1 0... ssss dddd iiii iiii iiii
mov.ret   cccc 0001 101. 0000 1111 0000 0000 1110  Return
mov.pc    cccc 0001 1.1. 0000 1111 iiii iii0 ssss  IndirectJump
movi.pc   cccc 0011 1.1. 0000 1111 iiii iiii iiii  IndirectJump
mov.i     cccc 0011 1.1. 0000 dddd iiii iiii iiii  # also mvn
mov       cccc 0001 1.1. 0000 dddd iiii iii0 ssss  # also shifts by a constant
mov.rs    cccc 0001 1.1. 0000 dddd tttt 0..1 ssss
?mov      cccc 00.1 1.1. ssss dddd iiii iiii iiii
subs.ret  cccc 0010 0101 1110 1111 iiii iiii iiii  Return
alui.pc   cccc 001. .... ssss 1111 iiii iiii iiii  IndirectJump
alu.pc    cccc 000. .... ssss 1111 iiii iii0 tttt  IndirectJump
adr       cccc 0010 1000 1111 dddd oooo oooo oooo
adr.sub   cccc 0010 0100 1111 dddd oooo oooo oooo
alu.i     cccc 001. .... ssss dddd iiii iiii iiii
alu       cccc 000. .... ssss dddd iiii iii0 tttt
alu.rs    cccc 000. .... ssss dddd uuuu 0..1 tttt

pop1.ret  cccc 0100 1001 1101 1111 iiii iiii iiii  Return
ldrpc.pc  cccc 0101 .001 1111 1111 oooo oooo oooo  IndirectJump
ldrpc     cccc 010. .0.1 ssss 1111 iiii iiii iiii  IndirectJump
ldrpc.r   cccc 011. .0.1 ssss 1111 iiii iii0 tttt  IndirectJump
ldr.pc    cccc 0101 ..01 1111 dddd oooo oooo oooo
ldr       cccc 010. ...1 ssss dddd iiii iiii iiii
str       cccc 010. ...0 ssss tttt iiii iiii iiii
ldr.r     cccc 011. ...1 ssss dddd iiii iii0 tttt
str.r     cccc 011. ...0 ssss tttt iiii iii0 uuuu
pop.ret   cccc 100. 1..1 1101 1iii iiii iiii iiii  Return
ldmfp.ret cccc 1001 0.01 1011 1iii iiii iiii iiii  Return  # from an APCS frame
ldmpc     cccc 100. ...1 ssss 1iii iiii iiii iiii  IndirectJump
ldm       cccc 100. ...1 ssss iiii iiii iiii iiii
stm       cccc 100. ...0 ssss iiii iiii iiii iiii

uxt       cccc 0110 1... 1111 dddd ii00 0111 ssss  # also sxt
uxta      cccc 0110 1... ssss dddd ii00 0111 tttt
rev       cccc 0110 1.11 1111 dddd 1111 .011 ssss  # also rev16 revsh rbit
sel       cccc 0110 1000 ssss dddd 1111 1011 tttt
pkh       cccc 0110 1000 ssss dddd iiii ii01 tttt
sat       cccc 0110 1.1i iiii dddd jjjj jj01 ssss
uadd8     cccc 0110 0... ssss dddd 1111 ...1 tttt  # and the other parallel sums
div       cccc 0111 0... dddd 1111 tttt ...1 ssss  # also smmul smuad
smlald    cccc 0111 0100 eeee dddd tttt 0..1 ssss
smlad     cccc 0111 0.0. dddd uuuu tttt ...1 ssss  # also smmla
bfx       cccc 0111 1.1j jjjj dddd iiii i101 ssss
bfc       cccc 0111 110j jjjj dddd iiii i001 1111
bfi       cccc 0111 110j jjjj dddd iiii i001 ssss
udf       1110 0111 1111 iiii iiii iiii 1111 iiii
svc       cccc 1111 iiii iiii iiii iiii iiii iiii
`

const armCatchAll = `
?other    cccc .... iiii ssss dddd jjjj jjjj jjjj
`

var armTable = lazyTable(vfpUnconditionalRows, armUnconditionalRows, armRows, vfpRows, armCatchAll)

func armTarget(in Inst, addr uint64) uint64 {
	target := addr + 8 + signExtend(in.Word, 24)<<2
	if in.Word>>28 == 0b1111 {
		// blx enters Thumb code, so it has a bit to choose the halfword.
		target += uint64(bitsOf(in.Word, 24, 24)) << 1
	}
	return target
}
