package isa

// mipsRows cover MIPS I to MIPS32 release 2.
const mipsRows = `
nop       000000 00000 00000 00000 00000 000000
sll       000000 00000 sssss ddddd iiiii 000000
srl       000000 0000. sssss ddddd iiiii 00001.         # also sra rotr
movf      000000 sssss ttt0. ddddd 00000 000001
sllv      000000 ttttt sssss ddddd 0000. 0001..
jr.ra     000000 11111 00000 00000 .0000 001000         Return
jr        000000 sssss 00000 00000 .0000 00100.         IndirectJump
jalr      000000 sssss 00000 ddddd .0000 001001         IndirectCall
movz      000000 sssss ttttt ddddd 00000 00101.
syscall   000000 iiiiiiiiii jjjjjjjjjj   00110.         # also break
sync      000000 00000 00000 00000 iiiii 001111
mfhi      000000 00000 00000 ddddd 00000 0100.0
mthi      000000 sssss 00000 00000 00000 0100.1
mult      000000 sssss ttttt 00000 00000 0110..         # also div
alu       000000 sssss ttttt ddddd 00000 100...
slt       000000 sssss ttttt ddddd 00000 10101.
teq       000000 sssss ttttt iiiiiiiiii  110...

b.gez     000001 00000 00001 oooooooooooooooo           Jump
bal       000001 00000 10001 oooooooooooooooo           Call
bltz      000001 sssss 000.. oooooooooooooooo           Branch
bltzal    000001 sssss 100.. oooooooooooooooo           Call?
teqi      000001 sssss 01... iiiiiiiiiiiiiiii
synci     000001 sssss 11111 iiiiiiiiiiiiiiii
j         000010 oooooooooooooooooooooooooo             Jump
jal       000011 oooooooooooooooooooooooooo             Call
b         000100 00000 00000 oooooooooooooooo           Jump
beq       0.010. sssss ttttt oooooooooooooooo           Branch
blez      0.011. sssss 00000 oooooooooooooooo           Branch

lui       001111 00000 ddddd iiiiiiiiiiiiiiii
?lui      001111 sssss ddddd iiiiiiiiiiiiiiii
alu.i     001... sssss ddddd iiiiiiiiiiiiiiii
lw        1000.. sssss ddddd iiiiiiiiiiiiiiii           # also lb lh lwl
lbu       10010. sssss ddddd iiiiiiiiiiiiiiii
lwr       100110 sssss ddddd iiiiiiiiiiiiiiii
sw        1010.. sssss ttttt iiiiiiiiiiiiiiii
swr       101110 sssss ttttt iiiiiiiiiiiiiiii
cache     101111 sssss jjjjj iiiiiiiiiiiiiiii
pref      110011 sssss jjjjj iiiiiiiiiiiiiiii
ll        11.000 sssss ddddd iiiiiiiiiiiiiiii           # also sc

madd      011100 sssss ttttt 00000 00000 000.0.
mul       011100 sssss ttttt ddddd 00000 000010
clz       011100 sssss ttttt ddddd 00000 10000.
sdbbp     011100 iiiiiiiiiiiiiiiiiiii    111111
ext       011111 sssss ddddd jjjjj iiiii 000.00         # also ins
seb       011111 00000 sssss ddddd ..0.0 100000         # also seh wsbh
rdhwr     011111 00000 ddddd iiiii 00000 111011

mfc0      010000 0000. ddddd iiiii 00000000 iii
mtc0      010000 0010. sssss iiiii 00000000 iii
di        010000 01011 ddddd 01100 00000 .00000
eret      010000 10000 00000 00000 00000 011000         Return
deret     010000 10000 00000 00000 00000 011111         Return
tlb       010000 10000 00000 00000 00000 ......         # also wait

lwc1      110.01 sssss ddddd iiiiiiiiiiiiiiii
swc1      111.01 sssss ttttt iiiiiiiiiiiiiiii
mfc1      010001 000.. ddddd sssss 00000 000000
mtc1      010001 001.. sssss ddddd 00000 000000
bc1       010001 01000 sss.. oooooooooooooooo           Branch
add.f     010001 10... ttttt sssss ddddd 0000..
movf.f    010001 10... ttt0. sssss ddddd 010001
movz.f    010001 10... ttttt sssss ddddd 01001.
c.f       010001 10... ttttt sssss ddd00 11....
recip     010001 10... 00000 sssss ddddd 0101..
cvt       010001 10... 00000 sssss ddddd .0....         # also mov abs neg sqrt trunc
lwxc1     010011 sssss ttttt 00000 ddddd 000.0.
swxc1     010011 sssss uuuuu ttttt 00000 001.0.
madd.f    010011 sssss uuuuu ttttt ddddd 1..00.
`

const mips64Rows = `
dsllv     000000 ttttt sssss ddddd 0000. 0101..
dmult     000000 sssss ttttt 00000 00000 0111..
daddu     000000 sssss ttttt ddddd 00000 1011..
dsll      000000 0000. sssss ddddd iiiii 111...
daddiu    01100. sssss ddddd iiiiiiiiiiiiiiii
ldl       01101. sssss ddddd iiiiiiiiiiiiiiii
lwu       100111 sssss ddddd iiiiiiiiiiiiiiii
sdl       10110. sssss ttttt iiiiiiiiiiiiiiii
lld       11.100 sssss ddddd iiiiiiiiiiiiiiii
ld        110111 sssss ddddd iiiiiiiiiiiiiiii
sd        111111 sssss ttttt iiiiiiiiiiiiiiii
dclz      011100 sssss ttttt ddddd 00000 10010.
dext      011111 sssss ddddd jjjjj iiiii 000...         # also dins
dsbh      011111 00000 sssss ddddd 00... 100100
`

const mipsCatchAll = `
?special  000000 sssss ttttt ddddd iiiii ......
?other    ...... sssss ddddd iiiiiiiiiiiiiiii
`

var (
	mipsTable   = lazyTable(mipsRows, mipsCatchAll)
	mips64Table = lazyTable(mipsRows, mips64Rows, mipsCatchAll)
)

func mipsTarget(in Inst, addr uint64) uint64 {
	const region = 1<<28 - 1
	slot := addr + 4
	offset, width := in.offset()
	if width == 26 {
		// j and jal name an address in the 256 MB region of their delay slot.
		return slot&^region | offset<<2&region
	}
	return slot + offset<<2
}
