//go:build ignore

/* The dense codec. It reads its tables straight from the ROM. */

/* The variables of the format, and then other words of the state. A damaged ROM
   can name any of the 32, which gives wrong bytes and nothing worse. */
enum {
    V_AGREE, V_LAST, V_OLDER, V_MATCH_CLASS, V_CLASS1, V_CLASS2, V_TARGET1, V_TARGET2, V_DEST1, V_DEST2,
    V_SOURCE1, V_SOURCE2, V_FIELD1, V_FIELD2, V_CLASSES2, V_SLOT, V_TOKEN, V_TOKEN1, V_TOKEN2, V_ZERO,
    /* A bit for each variable that has no value now. */
    V_ABSENT,
    /* The bits of the token that are known, and how well the match has predicted. */
    V_USED, V_TRUST,
    /* The token's address, and the range coder. */
    V_PC, V_SPAN, V_CODE,
    /* The size of the tables, the room for entries in the directory, and the shift that takes a hash to its bucket and check. */
    V_SIZE, V_ROOM, V_SHIFT
};

/* The format's window has 128 tokens, but a short block never comes round. */
#define WINDOW (PLEAT_BLOCK_BYTES < 128 ? PLEAT_BLOCK_BYTES : 128)
#define NO_CLASS 255
#define HASH 0x2F0B4C47u

struct pleat_state {
    uint32_t vars[32];
    /* The bytes that the range coder has yet to read. */
    const uint8_t *next, *end;
    /* The tables, and in them the directory of contexts. */
    const uint8_t *tables, *starts, *entries;
    /* The window: a ring of tokens, each linked to the one before it of its class. */
    uint8_t classes[WINDOW], links[WINDOW], latest[64];
    uint32_t bits[WINDOW];
};

/* The chance of a 1 in 4096, for sums of weights from -192 to 192 in steps of 4. */
static const uint16_t chances[97] = {
    1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8, 9, 11, 13, 16, 19, 23, 27, 32, 38, 45, 53, 63, 75, 89, 105, 124, 147,
    173, 205, 241, 283, 333, 390, 455, 530, 615, 712, 819, 939, 1070, 1212, 1365, 1527, 1697, 1871, 2048, 2225,
    2399, 2569, 2731, 2884, 3026, 3157, 3277, 3384, 3481, 3566, 3641, 3706, 3763, 3813, 3855, 3891, 3923, 3949,
    3972, 3991, 4007, 4021, 4033, 4043, 4051, 4058, 4064, 4069, 4073, 4077, 4080, 4083, 4085, 4087, 4088, 4089,
    4090, 4091, 4092, 4093, 4093, 4094, 4094, 4094, 4095, 4095, 4095};

PLEAT_INLINE uint32_t chance(int32_t sum)
{
    uint32_t i = (uint32_t)(sum + 194) >> 2;
    if (i > 96)
        i = sum < 0 ? 0 : 96;
    return chances[i];
}

PLEAT_INLINE int32_t weight(const uint8_t *p) { return *(const signed char *)p; }

/* Keeps at least 24 bits in the range. Past its end the stream is zeros. */
PLEAT_INLINE void fill(struct pleat_state *s, uint32_t *span, uint32_t *code)
{
    while (*span >> 24 == 0) {
        *span <<= 8;
        *code <<= 8;
        if (s->next != s->end)
            *code |= *s->next++;
    }
}

/* What a field's candidates and contexts have to say about its turns. */
struct advice {
    /* Each guess is in the top bits, over ones. */
    uint32_t guesses[3];
    /* votes moves on by a row at each turn, as far as last_votes. */
    const uint8_t *votes, *last_votes;
    uint32_t votes_row;
    /* The rows of the contexts that were found, and then null pointers. */
    const uint8_t *rows[3];
};

/* Adds the votes of the candidates that are alive to a sum. Returns those that are at least split. */
PLEAT_INLINE uint32_t vote(struct advice *a, uint32_t alive, uint32_t split, int32_t *sum)
{
    const uint8_t *const votes = a->votes;
    uint32_t above = alive;

    if (a->guesses[0] < split)
        above &= ~1u;
    if (alive > 1) {
        if (a->guesses[1] < split)
            above &= ~2u;
        if (a->guesses[2] < split)
            above &= ~4u;
    }
    *sum += weight(votes + above) - weight(votes + (alive - above));
    if (votes != a->last_votes)
        a->votes = votes + a->votes_row;
    return above;
}

/* Rows overlap. A weight is a row's own if it has the low three bits of its node. */
PLEAT_INLINE int32_t weigh(const uint8_t *row, uint32_t node, int32_t sum)
{
    const int32_t w = weight(row + node);
    return (((uint32_t)w ^ node) & 7) == 0 ? sum + w : sum;
}

/* Decodes a field, and returns its value in the top bits. The first 17 bytes of f are in the ROM. */
PLEAT_APART uint32_t decode_field(struct pleat_state *s, const uint8_t *f, uint32_t id)
{
    struct advice a;
    uint32_t *const v = s->vars;
    const uint32_t spare = f[0] & 31u, counts = f[1], stride = (uint32_t)f[2] >> 5;
    const uint8_t *p = f + 5, *leaf;
    uint32_t n = (le16(f + 3) & 0x7FFF) + 1, alive = 0, node = 0, span, code, i, split;

    a.rows[0] = 0;
    if ((counts & 12) != 0) {
        const uint8_t **row = a.rows, *const stop = p + (counts >> 1 & 6);
        a.rows[1] = a.rows[2] = 0;
        do {
            const uint8_t *at, *end;
            uint32_t key = times(id << 16 | le16(p), HASH);
            key = times(times(key + v[p[0] & 31], HASH) + v[p[1] & 31], HASH) >> v[V_SHIFT];
            at = s->starts + 2 * (key >> 8);
            if (le16(at + 2) > v[V_ROOM] || le16(at) >= le16(at + 2))
                continue;
            end = s->entries + le16(at + 2);
            at = s->entries + le16(at);
            do
                if (*at == (uint8_t)key) {
                    if (le16(at + 1) + n <= v[V_SIZE])
                        *row++ = s->tables + le16(at + 1);
                    break;
                }
            while ((at += 3) < end);
        } while ((p += 2) != stop);
    }
    a.votes = a.last_votes = p;
    a.votes_row = a.guesses[0] = a.guesses[1] = a.guesses[2] = 0;
    if ((counts & 3) != 0) {
        uint32_t *guess = a.guesses, size;
        a.votes_row = (uint32_t)1 << (counts & 3);
        i = 1;
        do {
            const uint32_t from = p[0] & 31u;
            uint32_t value = v[from];
            if (from <= V_OLDER)
                value = value << v[V_USED] >> spare;
            else if (from >> 1 == V_TARGET1 / 2)
                value -= v[V_PC] >> ((uint32_t)f[0] >> 5 & 3);
            *guess++ = ((value + (uint32_t)weight(p + 1) + 1) << spare) - 1;
            alive += i & ((v[V_ABSENT] >> from & 1) - 1);
            p += 2;
        } while ((i <<= 1) != a.votes_row);
        size = i << (counts >> 6);
        i = (uint32_t)(p - s->tables) + (size << (counts >> 4 & 3));
        if (i > v[V_SIZE])
            return 0;
        a.votes = p + times(v[V_TRUST] << (counts >> 4 & 3) >> 2, size);
        a.last_votes = a.votes + (size - a.votes_row);
        p = s->tables + i;
    }
    if ((uint32_t)(p - s->tables) + times(n, stride) > v[V_SIZE])
        return 0;

    /* A record is a bias, perhaps a byte for a leaf, and the top bytes of a word. */
    leaf = p;
    span = v[V_SPAN], code = v[V_CODE];
    if (n > 1) {
        const uint32_t width = -spare & 31, left_shift = f[2] & 31u;
        p += stride;
        do {
            int32_t sum = weight(p);
            uint32_t above = 0, left, bound;
            if (a.rows[0] != 0) {
                sum = weigh(a.rows[0], node, sum);
                if (a.rows[1] != 0) {
                    sum = weigh(a.rows[1], node, sum);
                    if (a.rows[2] != 0)
                        sum = weigh(a.rows[2], node, sum);
                }
            }
            split = le32(p + stride - 4);
            if (alive != 0)
                above = vote(&a, alive, split, &sum);
            left = (split << width >> left_shift) + 1;
            if (left - 1 >= n - 1)
                return 0;
            fill(s, &span, &code);
            bound = times(span >> 12, chance(sum));
            if (code < bound) {
                span = bound, alive = above, leaf = p;
                n -= left, node += left, p += times(left, stride);
            } else {
                span -= bound, code -= bound, alive -= above;
                n = left, node++, p += stride;
            }
        } while (n > 1);
    }
    split = le32(leaf + stride - 4) >> spare << spare;
    if (f[4] >> 7 != 0 && (i = leaf[1] & 31u) != 0) {
        /* The rest of the turns halve the leaf. */
        uint32_t step = (uint32_t)1 << ((spare + ((uint32_t)leaf[1] >> 5) + i - 1) & 31);
        do {
            uint32_t above = 0, bound;
            fill(s, &span, &code);
            bound = span >> 12 << 11;
            if (alive != 0) {
                int32_t sum = 0;
                above = vote(&a, alive, split + step, &sum);
                bound = times(span >> 12, chance(sum));
            }
            if (code < bound)
                span = bound, alive = above, split += step;
            else
                span -= bound, code -= bound, alive -= above;
            step >>= 1;
        } while (--i != 0);
    }
    v[V_SPAN] = span, v[V_CODE] = code;
    return split;
}

/* Gives a variable the bits of a token in the window, if that has the class. */
PLEAT_INLINE uint32_t point(struct pleat_state *s, uint32_t variable, uint32_t place, uint32_t id)
{
    if (s->classes[place] == id) {
        s->vars[variable] = s->bits[place];
        return 1;
    }
    s->vars[variable] = 0;
    s->vars[V_ABSENT] |= (uint32_t)1 << variable;
    return 0;
}

PLEAT_INLINE void remember(uint32_t *pair, uint32_t value)
{
    pair[1] = pair[0];
    pair[0] = value;
}

PLEAT_APART int decode_block(const struct pleat_block *b, uint8_t *out, struct pleat_state *s)
{
    uint32_t *const v = s->vars;
    const uint8_t *const tables = b->tables, *classes;
    uint32_t i, now = 0, match = 0, last_field;

    /* Through a volatile pointer, so that no compiler makes a call to memset of it. */
    for (i = 0; i < V_PC; i++)
        ((volatile uint32_t *)v)[i] = 0;
    for (i = 0; i < WINDOW; i += 4)
        put_le32(s->classes + i, ~((volatile uint32_t *)v)[V_ZERO]);
    for (i = 0; i < sizeof s->latest; i += 4)
        put_le32(s->latest + i, ((volatile uint32_t *)v)[V_ZERO]);
    v[V_CLASS1] = v[V_CLASSES2] = NO_CLASS;
    v[V_ABSENT] = 1 << V_MATCH_CLASS;
    v[V_PC] = b->address, v[V_SPAN] = 1, v[V_CODE] = 0, v[V_SIZE] = b->tables_size;
    s->tables = tables, s->next = b->stored, s->end = b->stored + b->stored_size;
    if (b->tables_size < 17 || tables[0] != PLEAT_VALUE_ORDER || tables[3] > 14)
        return PLEAT_ERROR_DAMAGED;
    i = le16(tables + 4) + ((uint32_t)2 << tables[3]) + 2;
    last_field = b->tables_size - 13;
    if (i > b->tables_size || 8 + 2 * (uint32_t)tables[2] + times(tables[1], 6) > b->tables_size || le16(tables + 6) > last_field)
        return PLEAT_ERROR_DAMAGED;
    s->starts = tables + le16(tables + 4), s->entries = tables + i;
    v[V_ROOM] = b->tables_size - i, v[V_SHIFT] = 24u - tables[3];
    classes = tables + 8 + 2 * tables[2];

    do {
        const uint8_t *f = tables + le16(tables + 6);
        const uint32_t id = decode_field(s, f, 0) >> (f[0] & 31);
        uint32_t word, at, last, agree, steps = 0, known = 0;

        if (id >= tables[1])
            return PLEAT_ERROR_DAMAGED;
        word = le32(classes + times(id, 6));
        at = le16(classes + times(id, 6) + 4);
        v[V_TOKEN] = times(id + 1, HASH), v[V_SLOT] = id << 8;
        agree = last = s->latest[id & 63];
        point(s, V_OLDER, point(s, V_LAST, last, id) ? s->links[last] : last, id);
        if (s->classes[match] == id)
            agree = match;
        else
            v[V_TRUST] = 0;
        point(s, V_AGREE, agree, id);

        for (;;) {
            uint32_t value, width;

            if (at >= v[V_SIZE])
                return PLEAT_ERROR_DAMAGED;
            if ((i = tables[at++]) == 0)
                break;
            if (i > tables[2] || le16(tables + 6 + 2 * i) > last_field)
                return PLEAT_ERROR_DAMAGED;
            f = tables + le16(tables + 6 + 2 * i);
            width = 32 - (f[0] & 31u);
            if (v[V_USED] + width > 32)
                return PLEAT_ERROR_DAMAGED;
            value = decode_field(s, f, i);
            known |= value >> v[V_USED];
            v[V_USED] += width, v[V_SLOT] += width;

            i = value >> (32 - width);
            v[V_TOKEN] = times(v[V_TOKEN] + i, HASH);
            remember(v + V_FIELD1, i);
            if (f[0] >> 7 != 0)
                remember(v + V_DEST1 + (f[0] >> 5 & 2), i + (f[0] >> 2 & 8u));
            else if (f[0] >> 5 != 3)
                remember(v + V_TARGET1, i + (v[V_PC] >> (f[0] >> 5)));

            /* Every run but the last gives its width. */
            while ((i = (uint32_t)tables[at] >> 5) != 0) {
                if (at >= v[V_SIZE] || i >= width)
                    return PLEAT_ERROR_DAMAGED;
                word |= value >> (32 - i) << (tables[at++] & 31);
                value <<= i, width -= i;
            }
            word |= value >> (32 - width) << tables[at++];

            while ((v[V_ABSENT] & 1) == 0 && (v[V_AGREE] ^ known) >> (32 - v[V_USED]) != 0) {
                if (steps == 0 && agree == match)
                    agree = last, v[V_TRUST] = v[V_TRUST] != 0;
                else
                    agree = s->links[agree];
                point(s, V_AGREE, agree, ++steps > 6 ? 256 : id);
            }
        }

        if ((v[V_ABSENT] & 1) == 0) {
            v[V_TRUST] = agree != match ? 1 : v[V_TRUST] < 2 ? 2 : 3;
            match = agree;
        } else if (s->classes[match] != id)
            match = last;
        i = s->classes[match] != id;
        s->bits[now] = known, s->classes[now] = (uint8_t)id, s->links[now] = (uint8_t)last;
        s->latest[id & 63] = (uint8_t)now;
        now = (now + 1) & (WINDOW - 1);
        match = i ? now : (match + 1) & (WINDOW - 1);
        v[V_ABSENT] = i << V_MATCH_CLASS, v[V_USED] = 0, v[V_MATCH_CLASS] = s->classes[match];
        remember(v + V_TOKEN1, v[V_TOKEN]);
        v[V_CLASSES2] = v[V_CLASS1] << 8 | id;
        remember(v + V_CLASS1, id);

        put_token(out + (v[V_PC] - b->address), relocate(word, (uint32_t)tables[at] >> 4, v[V_PC]));
        v[V_PC] += (tables[at] & 3u) + 1;
    } while (v[V_PC] - b->address < b->length);
    return 0;
}
