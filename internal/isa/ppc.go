package isa

// ppcRows cover 32-bit PowerPC with Book E, and coarsely AltiVec and SPE. In a
// branch, the condition register is a Source and the bit tested is opcode.
const ppcRows = `
addi      00111. ddddd sssss iiiiiiiiiiiiiiii      # also li lis addis
addic     00110. ddddd sssss iiiiiiiiiiiiiiii
mulli     000111 ddddd sssss iiiiiiiiiiiiiiii
subfic    001000 ddddd sssss iiiiiiiiiiiiiiii
cmpwi     00101. ddd00 sssss iiiiiiiiiiiiiiii
twi       000011 ..... sssss iiiiiiiiiiiiiiii
ori       0110.. sssss ddddd iiiiiiiiiiiiiiii      # also xori
andi      01110. sssss ddddd iiiiiiiiiiiiiiii
rlwinm    01010. sssss ddddd iiiii jjjjj kkkkk .   # also rlwimi
rlwnm     010111 sssss ddddd ttttt jjjjj kkkkk .
lwz       10.0.. ddddd sssss iiiiiiiiiiiiiiii      # also lbz lhz lha
lmw       101110 ddddd sssss iiiiiiiiiiiiiiii
stw       10.1.. ttttt sssss iiiiiiiiiiiiiiii      # also stb sth stmw
lfd       1100.. ddddd sssss iiiiiiiiiiiiiiii
stfd      1101.. ttttt sssss iiiiiiiiiiiiiiii

b         010010 oooooooooooooooooooooooo   .0     Jump
bl        010010 oooooooooooooooooooooooo   .1     Call
bc.always 010000 1.1.. ..... oooooooooooooo .0     Jump
bcl       010000 1.1.. ..... oooooooooooooo .1     Call
bc        010000 ..... sss.. oooooooooooooo .0     Branch
bcl.cond  010000 ..... sss.. oooooooooooooo .1     Call?
blr       010011 1.1.. ..... 000.. 0000010000 0    Return
bclr      010011 ..... sss.. 000.. 0000010000 0    Return?
bctr      010011 1.1.. ..... 000.. 1000010000 0    IndirectJump
bcctr     010011 ..... sss.. 000.. 1000010000 0    IndirectJump?
bctrl     010011 1.1.. ..... 000.. .000010000 1    IndirectCall
bcctrl    010011 ..... sss.. 000.. .000010000 1    IndirectCall?
rfi       010011 00000 00000 00000 000011001. 0    Return
rfmci     010011 00000 00000 00000 000010011. 0    Return
isync     010011 00000 00000 00000 0010010110 0
mcrf      010011 ddd00 sss00 00000 0000000000 0
crxor     010011 ddddd sssss ttttt 0....00001 0
sc        010001 00000 00000 0000 iiiiiii 000 10

# Under opcode 31, the low five bits of the extended opcode give the layout.
cmpw      011111 ddd00 sssss ttttt 0000.00000 0
tw        011111 ..... sssss ttttt 0000000100 0
neg       011111 ddddd sssss 00000 .0.1.01000 .    # also subfze subfme
addze     011111 ddddd sssss 00000 .011.01010 .
add       011111 ddddd sssss ttttt .....010.0 .    # also subf
mullw     011111 ddddd sssss ttttt .....01011 .    # also mulhw divw
isel      011111 ddddd sssss ttttt uuu..01111 0
or        011111 sssss ddddd ttttt 0....11100 .
srawi     011111 sssss ddddd iiiii 1100111000 .
slw       011111 sssss ddddd ttttt ..00011000 .
extsb     011111 sssss ddddd 00000 1110.11010 .
cntlzw    011111 sssss ddddd 00000 0000011010 .
lwzx      011111 ddddd sssss ttttt ..0..10111 0    # also lfdx
stwx      011111 ttttt sssss uuuuu ..1..10111 0
lwarx     011111 ddddd sssss ttttt 0000010100 .
stwcx     011111 ttttt sssss uuuuu 0010010110 1
lwbrx     011111 ddddd sssss ttttt 1.00010110 0
stwbrx    011111 ttttt sssss uuuuu 1.10010110 0
sync      011111 ..... 00000 00000 1.01010110 0    # also eieio
dcbz      011111 0000. sssss ttttt .....10110 0    # and the other cache hints
dcbtls    011111 000.. sssss ttttt 0....00110 0
lswi      011111 ddddd sssss iiiii 1001010101 0
stswi     011111 ttttt sssss iiiii 1011010101 0
mflr      011111 ddddd 0..0. 00000 0101010011 0    # also mfctr mfxer
mtlr      011111 sssss 0..0. 00000 0111010011 0
mfspr     011111 ddddd iiiiiiiiii  0101..0011 0    # also mftb mfdcr
mtspr     011111 sssss iiiiiiiiii  0111..0011 0
mfcr      011111 ddddd .iiiiiiii0  000.010011 0    # also mfmsr
mtcrf     011111 sssss .iiiiiiii0  00100100.0 0    # also mtmsr
wrtee     011111 sssss 00000 00000 0010000011 0
wrteei    011111 00000 00000 .0000 0010100011 0
tlbwe     011111 00000 sssss ttttt .....10010 .    # and the other TLB operations
lvx       011111 ddddd sssss ttttt 0.0..00111 0
stvx      011111 ttttt sssss uuuuu 0.1..00111 0

fcmp      111111 ddd00 sssss ttttt 0000.00000 0
fmul      111.11 ddddd sssss 00000 ttttt 11001 .
fsel      111111 ddddd sssss uuuuu ttttt 10111 .
fmadd     111.11 ddddd sssss uuuuu ttttt 111.. .
fadd      111.11 ddddd sssss ttttt 00000 1010. .
fdiv      111.11 ddddd sssss ttttt 00000 10010 .
fsqrt     111.11 ddddd 00000 sssss 00000 1...0 .
fmr       111111 ddddd 00000 sssss ..... 01... .   # also fneg fabs frsp fctiwz
mffs      111111 ddddd 00000 00000 1001000111 .
mtfsf     111111 .iiiiiiii.  sssss 1011000111 .
mtfsb     111111 iiiii 0000. jjjj0 00...00110 .    # also mtfsfi
vector    000100 ddddd sssss ttttt ...........

?x        011111 ddddd sssss ttttt .......... .
?other    ...... ddddd sssss iiiiiiiiiiiiiiii
`

var ppcTable = lazyTable(ppcRows)

func ppcTarget(in Inst, addr uint64) uint64 {
	const absolute = 1 << 1 // the AA bit
	offset, _ := in.offset()
	if in.Word&absolute != 0 {
		return offset << 2
	}
	return addr + offset<<2
}
