/* The interface of a Pleat decoder. It is freestanding C99, and also C++. */
#ifndef PLEAT_H
#define PLEAT_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The longest block, and all the RAM that decoding needs apart from a little stack. */
#define PLEAT_BLOCK_BYTES PLEAT_VALUE_BLOCK_BYTES
#define PLEAT_WORK_BYTES PLEAT_VALUE_WORK_BYTES

#if PLEAT_IF_WIDE
typedef uint64_t pleat_address;
#else
typedef uint32_t pleat_address;
#endif

/* The ROM is not one that this decoder was made for: its format, codec, block
   size or instruction set is another. */
#define PLEAT_ERROR_ROM (-1)
/* There is no code at one of the addresses. */
#define PLEAT_ERROR_ADDRESS (-2)
/* The ROM is damaged. Damage can also give wrong bytes: the ROM ends in a CRC-32
   of the rest, which this decoder leaves to a boot loader. */
#define PLEAT_ERROR_DAMAGED (-3)

/* Copies length bytes of code at a run address into dst. Returns 0, or a negative error.

   work is PLEAT_WORK_BYTES of zeroed, 8-aligned memory, kept between calls. It
   holds the last block, so zero it again if the bytes at rom change. Calls that
   can overlap, as from an interrupt, need a work area each. rom and dst may have
   any alignment. */
int pleat_read(const void *rom, void *work, pleat_address address, void *dst, uint32_t length);

#ifdef __cplusplus
}
#endif

#endif
