/* Enters one generated decoder. The command line defines LANE and ROM_FILE, and
   renames pleat_read so that several decoders link into one program. */
#include "pleat.h"
#include "race.h"

static int decode(const uint8_t *rom, const struct block *b, uint8_t *out)
{
    static uint64_t work[(PLEAT_WORK_BYTES + 7) / 8];
    return pleat_read(rom, work, (pleat_address)b->address, out, b->length);
}

__attribute__((constructor)) static void start(void) { enter(LANE, decode, ROM_FILE); }
