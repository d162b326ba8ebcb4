#ifndef RACE_H
#define RACE_H

#include <stdint.h>

/* A record of blocks.bin. code and frame are offsets in code.bin and frames.bin. */
struct block {
    uint64_t address;
    uint32_t code, length, frame, frame_size;
};

/* Decodes a block into out, which has OUT_BYTES. Returns 0 if it could. */
typedef int decoder(const uint8_t *data, const struct block *b, uint8_t *out);

/* libzstd takes its fastest paths only if there is room after the block. */
enum { OUT_BYTES = 8192 };

/* Enters a decoder in the race, with the name of the file that it is given as data. */
void enter(unsigned lane, decoder *decode, const char *file);

#endif
