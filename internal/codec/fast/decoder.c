//go:build ignore

/* The fast codec. It reads its tables straight from the ROM, and keeps no state between blocks. */

enum { FAST_HEADER = 6, FAST_DESCRIPTOR = 6, FAST_TEMPLATE = 8, FAST_STEP = 3, FAST_DELTA = 15 };
#define FAST_MOST 0x40000u

/* The bits from a position on, of which at least 25 are the stream's. */
PLEAT_INLINE uint32_t peek(const uint8_t *stored, uint32_t position)
{
    return be32(stored + (position >> 3)) << (position & 7);
}

/* Looks up the code at a position in a table. Gives the bits from there on, the
   length of the code, and its entry. Returns 0 if the ROM is damaged. */
PLEAT_INLINE int find_entry(const uint8_t *tables, uint32_t size, uint32_t descriptor, const uint8_t *stored,
                            uint32_t position, uint32_t last_bit, uint32_t *bits, uint32_t *length, uint32_t *entry)
{
    const uint32_t prefix = descriptor & 7, extra = descriptor >> 3 & 3;
    uint32_t p, bucket;

    if (position > last_bit)
        return 0;
    *bits = peek(stored, position);
    p = (descriptor >> 13) + 2 * (*bits >> 16 << prefix >> 16);
    if (p > size)
        return 0;
    bucket = le16(tables + p);
    *length = bucket & 15;
    p = ((bucket >> 4) + (*bits >> 16 << *length >> 16)) & 0xFFF;
    p = (descriptor >> 13) + ((uint32_t)2 << prefix) + times(p, extra + 1);
    if (p > size)
        return 0;
    *entry = le32(tables + p) & ~(0xFFFFFF00u << 8 * extra);
    return 1;
}

/* Returns a table's descriptor, or one that leads out of the tables if it lies outside them. */
PLEAT_INLINE uint32_t describe(const uint8_t *tables, uint32_t size, uint32_t table)
{
    const uint32_t p = times(table + 1, FAST_DESCRIPTOR);
    return PLEAT_SELDOM(p > size) ? 0xFFFFFFFF : le32(tables + p);
}

PLEAT_APART int decode_block(const struct pleat_block *b, uint8_t *out)
{
    const uint8_t *const tables = b->tables, *const stored = b->stored, *const end = out + b->length;
    const uint32_t size = b->tables_size, last_bit = 8 * b->stored_size;
    uint32_t templates, descriptor, position = 0, word = 0;

    if (size < FAST_HEADER + FAST_DESCRIPTOR || size > FAST_MOST || tables[0] != PLEAT_VALUE_ORDER)
        return PLEAT_ERROR_DAMAGED;
    templates = FAST_HEADER + times(le16(tables + 2), FAST_DESCRIPTOR);
    descriptor = describe(tables, size, 0);
    do {
        uint32_t head, step, next, entry, p, bits, length;

        if (!find_entry(tables, size, descriptor, stored, position, last_bit, &bits, &length, &entry))
            return PLEAT_ERROR_DAMAGED;
        p = templates + FAST_TEMPLATE * entry;
        if (p > size - 4)
            return PLEAT_ERROR_DAMAGED;
        step = head = le32(tables + p + 4);
        word = (head >> 28 == FAST_DELTA ? word : 0) + le32(tables + p);
        /* A step leads to a later table, so that every token ends. */
        for (next = 0;;) {
            /* The raw bits. */
            p = step >> 8 & 31;
            position += length;
            bits <<= length;
            if (PLEAT_SELDOM(length + p > 25)) {
                if (position > last_bit)
                    return PLEAT_ERROR_DAMAGED;
                bits = peek(stored, position);
            }
            word += bits >> 1 >> (31 - p) << (step >> 13 & 31);
            position += p;
            if ((step & 0xFF) <= next)
                break;
            next = step & 0xFF;

            descriptor = describe(tables, size, next);
            if (!find_entry(tables, size, descriptor, stored, position, last_bit, &bits, &length, &entry))
                return PLEAT_ERROR_DAMAGED;
            step = descriptor >> 5 & 7;
            p = (descriptor >> 13) - times((entry & ~(0xFFFFFFFFu << step)) + 1, FAST_STEP);
            if (p > size)
                return PLEAT_ERROR_DAMAGED;
            entry >>= step;
            step = descriptor >> 8 & 31;
            word += entry << step | entry >> (-step & 31);
            step = le32(tables + p);
        }
        descriptor = describe(tables, size, head >> 18 & 63);
        put_token(out, relocate(word, head >> 28, b->address + b->length - (uint32_t)(end - out)));
        out += (head >> 24 & 3) + 1;
    } while (out < end);
    return position > last_bit ? PLEAT_ERROR_DAMAGED : 0;
}
