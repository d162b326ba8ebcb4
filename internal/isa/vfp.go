package isa

// vfpRows are the floating-point and coprocessor instructions, which ARM and
// Thumb encode alike, except that Thumb has 1110 in place of the condition.
// Bit 8 selects double precision. A register's number is four adjacent bits and
// a stray one, which is the lowest in single precision and the highest in double.
const vfpRows = `
vmrs      cccc 1110 1111 iiii dddd 1010 0001 0000
vmsr      cccc 1110 1110 iiii ssss 1010 0001 0000
vmov.rs   cccc 1110 0001 ssss dddd 1010 s001 0000
vmov.sr   cccc 1110 0000 dddd ssss 1010 d001 0000
vmov.rx   cccc 1110 .ii1 ssss dddd 1011 sii1 0000
vmov.xr   cccc 1110 0ii0 dddd ssss 1011 dii1 0000
vdup      cccc 1110 1..0 dddd ssss 1011 d0.1 0000
vmov.rrd  cccc 1100 0101 eeee dddd 101. 00s1 ssss
vmov.drr  cccc 1100 0100 tttt ssss 101. 00d1 dddd
vmov.i    cccc 1110 1d11 iiii dddd 101. 0000 iiii
vmov      cccc 1110 1d11 000. dddd 101. .1s0 ssss  # also vabs vneg vsqrt
vcmp      cccc 1110 1s11 0100 ssss 101. .1t0 tttt
vcmp.0    cccc 1110 1s11 0101 ssss 101. .100 0000
vcvt.fix  cccc 1110 1d11 1.1. dddd 101. .1i0 iiii
vcvt.int  cccc 1110 1d11 1.0. dddd 101. .1s0 ssss
vcvt      cccc 1110 1d11 0.1. dddd 101. .1s0 ssss  # also vrint
?vfp      cccc 1110 1d11 .... dddd 101. .1s0 ssss
vadd      cccc 1110 .d.. ssss dddd 101. s.t0 tttt  # also vsub vmul vdiv vmla vfma
vldr.pc   cccc 1101 .d01 1111 dddd 101. oooo oooo
vldr      cccc 1101 .d01 ssss dddd 101. iiii iiii
vstr      cccc 1101 .t00 ssss tttt 101. iiii iiii
vldm      cccc 1100 1d.1 ssss dddd 101. iiii iiii  # also vpop
vldmdb    cccc 1101 0d11 ssss dddd 101. iiii iiii
vstm      cccc 1100 1t.0 ssss tttt 101. iiii iiii
vstmdb    cccc 1101 0t10 ssss tttt 101. iiii iiii  # also vpush
mrc       cccc 1110 iii1 iiii dddd 111. iii1 iiii
mcr       cccc 1110 iii0 iiii ssss 111. iii1 iiii
mrrc      cccc 1100 0101 eeee dddd 111. iiii iiii
mcrr      cccc 1100 0100 tttt ssss 111. iiii iiii
`

// vfpUnconditionalRows came with ARMv8 and are the same in ARM and Thumb.
const vfpUnconditionalRows = `
vsel      1111 1110 0d.. ssss dddd 101. s0t0 tttt
vmaxnm    1111 1110 1d00 ssss dddd 101. s.t0 tttt
vrinta    1111 1110 1d11 1... dddd 101. .1s0 ssss  # also vcvta
`
