package isa

// arm64Rows cover ARMv8 with the large system extensions. Advanced SIMD is
// coarse, and SVE is left to the last row.
const arm64Rows = `
b         000101 oooooooooooooooooooooooooo              Jump
bl        100101 oooooooooooooooooooooooooo              Call
b.cond    01010100 ooooooooooooooooooo 0....             Branch
cbz       .011010. ooooooooooooooooooo sssss             Branch
tbz       i011011. iiiii oooooooooooooo sssss            Branch
ret       1101011 0010 11111 000000 sssss 00000          Return
retaa     1101011 0010 11111 00001. 11111 11111          Return
eret      1101011 0100 11111 000000 11111 00000          Return
br        1101011 0000 11111 000000 sssss 00000          IndirectJump
blr       1101011 0001 11111 000000 sssss 00000          IndirectCall

adr       .oo10000 ooooooooooooooooooo ddddd             # also adrp
cmp.i     ..1 100010 . iiiiiiiiiiii sssss 11111
add.i     ... 100010 . iiiiiiiiiiii sssss ddddd
tst.i     .11 100100 iiiiiiiiiiiii  sssss 11111
and.i     ... 100100 iiiiiiiiiiiii  sssss ddddd
movz      ... 100101 .. iiiiiiiiiiiiiiii  ddddd          # also movn movk
bfm       ... 100110 . iiiiii jjjjjj sssss ddddd         # also shifts and extensions
extr      .00 100111 .0 ttttt iiiiii sssss ddddd

mov       .01 01010 00 . sssss 000000 11111 ddddd        # also mvn
cmp       ..1 01011 ii 0 ttttt iiiiii sssss 11111
tst       .11 01010 ii 0 ttttt iiiiii sssss 11111
and       ... 01010 ii . ttttt iiiiii sssss ddddd
add       ... 01011 ii 0 ttttt iiiiii sssss ddddd
cmp.ext   ..1 01011 00 1 ttttt iiiiii sssss 11111
add.ext   ... 01011 00 1 ttttt iiiiii sssss ddddd
adc       ... 11010000 ttttt 000000 sssss ddddd
ccmp      ..1 11010010 ttttt jjjj00 sssss 0kkkk
ccmp.i    ..1 11010010 iiiii jjjj10 sssss 0kkkk
csel      ..0 11010100 ttttt iiii0. sssss ddddd
udiv      .00 11010110 ttttt 0..... sssss ddddd          # also shifts by a register, crc32
rev       .10 11010110 00000 000... sssss ddddd          # also clz rbit
mul       .00 11011... ttttt .11111 sssss ddddd
madd      .00 11011... ttttt .uuuuu sssss ddddd

# Bit 26 selects the floating-point registers.
str       .. 111001 00 iiiiiiiiiiii sssss ttttt
str.f     .. 111101 .0 iiiiiiiiiiii sssss ttttt
ldr       .. 111.01 .. iiiiiiiiiiii sssss ddddd
stur      .. 111000 00 0 iiiiiiiii .. sssss ttttt        # also pre- and post-indexed
stur.f    .. 111100 .0 0 iiiiiiiii .. sssss ttttt
ldur      .. 111.00 .. 0 iiiiiiiii .. sssss ddddd
str.r     .. 111000 00 1 uuuuu i1ii 10 sssss ttttt
str.r.f   .. 111100 .0 1 uuuuu i1ii 10 sssss ttttt
ldr.r     .. 111.00 .. 1 ttttt i1ii 10 sssss ddddd
ldadd     .. 111000 .. 1 ttttt .... 00 sssss ddddd       # and the other atomics
ldr.pc    .. 011.00 ooooooooooooooooooo ddddd
stp       .. 101.0.. 0 iiiiiii uuuuu sssss ttttt
ldp       .. 101.0.. 1 iiiiiii eeeee sssss ddddd
ldxr      .. 001000 .10 11111 . 11111 sssss ddddd        # also ldar
ldxp      1. 001000 011 11111 . eeeee sssss ddddd
stlr      .. 001000 100 11111 . 11111 sssss ttttt
stxr      .. 001000 000 ddddd . 11111 sssss ttttt
stxp      1. 001000 001 ddddd . uuuuu sssss ttttt
cas       .. 001000 1.1 ddddd . 11111 sssss ttttt

nop       1101010100 0 00 011 0010 ....... 11111         # also wfi bti paciasp
dmb       1101010100 0 00 ... 0... iiii... 11111         # also isb, msr from a constant
msr       1101010100 0 iiiiiiiiiiiiiiii sssss            # also dc ic tlbi
mrs       1101010100 1 iiiiiiiiiiiiiiii ddddd
svc       11010100 ... iiiiiiiiiiiiiiii 000..            # also hvc smc brk

fcvt.int  .00 11110 ..1 ..... 000000 sssss ddddd         # also fmov to and from integers
fcvt.fix  .00 11110 ..0 ..0.. iiiiii sssss ddddd
fmov      000 11110 ..1 ...... 10000 sssss ddddd         # also fabs fneg fsqrt fcvt frint
fcmp.0    000 11110 ..1 00000 001000 sssss .1000
fcmp      000 11110 ..1 ttttt 001000 sssss .0000
fmov.i    000 11110 ..1 iiiiiiii 100 00000 ddddd
fccmp     000 11110 ..1 ttttt jjjj01 sssss .kkkk
fadd      000 11110 ..1 ttttt ....10 sssss ddddd
fcsel     000 11110 ..1 ttttt iiii11 sssss ddddd
fmadd     000 11111 ... ttttt .uuuuu sssss ddddd

ld1       0.00110 ..1. ttttt ....ii sssss ddddd
st1       0.00110 ..0. uuuuu ....ii sssss ttttt
movi      0.. 0111100000 iii ....01 iiiii ddddd
vshift    0.. .11110 iiiiiii .....1 sssss ddddd
dup       0.. .1110000 iiiii 0....1 sssss ddddd          # also ins umov
vmisc     0.. .1110..1 ..... ....10 sssss ddddd          # with one source
vsimd     0.. .111.... ttttt ...... sssss ddddd

?other    ...... ..iii ttttt jjjjjj sssss ddddd
`

var arm64Table = lazyTable(arm64Rows)

func arm64Target(in Inst, addr uint64) uint64 {
	offset, _ := in.offset()
	return addr + offset<<2
}
