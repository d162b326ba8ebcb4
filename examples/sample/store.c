#include "logger.h"

static struct slot {
	struct record record;
	uint32_t crc;
} slots[STORE_CAPACITY];
static size_t oldest, count;

/* The CRC-32 of Ethernet and zlib. Pass 0, or the last result to go on. */
static uint32_t crc32(uint32_t crc, const void *data, size_t n) {
	crc = ~crc;
	for (const uint8_t *p = data; n > 0; n--) {
		crc ^= *p++;
		for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
	}
	return ~crc;
}

void store_append(const struct record *record) {
	slots[(oldest + count) % STORE_CAPACITY] = (struct slot){*record, crc32(0, record, sizeof *record)};
	if (count < STORE_CAPACITY) {
		count++;
	} else {
		oldest = (oldest + 1) % STORE_CAPACITY;
	}
}

size_t store_count(void) { return count; }

bool store_get(size_t index, struct record *record) {
	const struct slot *slot = &slots[(oldest + index) % STORE_CAPACITY];
	*record = slot->record;
	return slot->crc == crc32(0, record, sizeof *record);
}

/* Seven bits a byte, low bits first, with the sign in bit 0. */
static uint8_t *put_difference(uint8_t *out, uint32_t now, uint32_t before) {
	uint32_t difference = now - before;
	uint32_t bits = difference << 1 ^ -(difference >> 31);
	for (; bits >= 0x80; bits >>= 7) *out++ = (uint8_t)(bits | 0x80);
	*out++ = (uint8_t)bits;
	return out;
}

size_t store_export(uint32_t *crc) {
	struct record last = {0}, record;
	size_t length = 0;
	*crc = 0;
	for (size_t i = 0; i < count; i++) {
		if (!store_get(i, &record)) continue;
		uint8_t frame[5 * (1 + CHANNELS)], *end = put_difference(frame, record.tick, last.tick);
		for (int c = 0; c < CHANNELS; c++) end = put_difference(end, record.milli[c], last.milli[c]);
		*crc = crc32(*crc, frame, end - frame);
		length += end - frame;
		last = record;
	}
	return length;
}
