//go:build ignore

/* The fast codec. It reads its tables straight from the ROM, and keeps no state between blocks. */

enum { FAST_HEADER = 6, FAST_DESCRIPTOR = 6, FAST_TEMPLATE = 8, FAST_STEP = 3, FAST_DELTA = 15 };

/* The bits from a position on, of which at least 25 are the stream's. */
PLEAT_INLINE uint32_t peek(const uint8_t *stored, uint32_t position)
{
    return be32(stored + (position >> 3)) << (position & 7);
}

PLEAT_APART int decode_block(const struct pleat_block *b, uint8_t *out)
{
    const uint8_t *const tables = b->tables, *const stored = b->stored;
    const uint32_t size = b->tables_size, last_bit = 8 * b->stored_size;
    uint32_t templates, position = 0, at = 0, table = 0, word = 0, head = 0;

    if (size < FAST_HEADER + FAST_DESCRIPTOR || tables[0] != PLEAT_VALUE_ORDER)
        return PLEAT_ERROR_DAMAGED;
    templates = FAST_HEADER + times(le16(tables + 2), FAST_DESCRIPTOR);

    /* head is the second word of the token's template, or 0 between tokens. */
    for (;;) {
        uint32_t descriptor, bits, prefix, p, bucket, length, entry, step;

        p = FAST_HEADER + times(table, FAST_DESCRIPTOR);
        if (p > size || position > last_bit)
            return PLEAT_ERROR_DAMAGED;
        descriptor = le32(tables + p);
        bits = peek(stored, position) >> 16;
        prefix = descriptor & 7;
        p = (descriptor >> 13) + 2 * (bits << prefix >> 16);
        if (p > size)
            return PLEAT_ERROR_DAMAGED;
        bucket = le16(tables + p);
        length = bucket & 15;
        position += length;
        entry = ((bucket >> 4) + (bits << length >> 16)) & 0xFFF;
        length = descriptor >> 3 & 3;
        p = (descriptor >> 13) + ((uint32_t)2 << prefix) + times(entry, length + 1);
        if (p > size)
            return PLEAT_ERROR_DAMAGED;
        /* The word that ends with the entry. */
        entry = le32(tables + p + length - 3) >> (24 - 8 * length);

        if (head == 0) {
            p = templates + FAST_TEMPLATE * entry;
            if (p > size - 4)
                return PLEAT_ERROR_DAMAGED;
            step = le32(tables + p + 4);
            word = (step >> 28 == FAST_DELTA ? word : 0) + le32(tables + p);
            head = step | 1;
            table = 0;
        } else {
            length = descriptor >> 5 & 7;
            p = (descriptor >> 13) - FAST_STEP - times(entry & (((uint32_t)1 << length) - 1), FAST_STEP);
            if (p > size)
                return PLEAT_ERROR_DAMAGED;
            step = le32(tables + p);
            entry >>= length;
            length = descriptor >> 8 & 31;
            word += entry << length | entry >> (-length & 31);
        }
        length = step >> 8 & 31;
        if (length != 0) {
            if (position > last_bit)
                return PLEAT_ERROR_DAMAGED;
            word += peek(stored, position) >> (32 - length) << (step >> 13 & 31);
            position += length;
        }
        /* A step leads to a later table, so that every token ends. */
        if ((step & 0xFF) > table) {
            table = step & 0xFF;
            continue;
        }
        put_token(out + at, relocate(word, head >> 28, b->address + at));
        at += (head >> 24 & 3) + 1;
        if (at >= b->length)
            return position > last_bit ? PLEAT_ERROR_DAMAGED : 0;
        table = head >> 18 & 63;
        head = 0;
    }
}
