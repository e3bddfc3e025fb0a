/* Linear passes over a text and its suffix array, for building its indexes. */
#include "succinct/tool.h"

enum { AHEAD = 32 };

void dt_burrows_wheeler(const uint8_t *text, const int32_t *suffixes, int64_t length, int64_t step,
                        uint8_t *transform, int64_t *rows) {
    for (int64_t row = 0; row <= length; row++) {
        uint32_t at = (uint32_t)(row ? suffixes[row - 1] : length);
        prefetch(text + (row + AHEAD < length ? suffixes[row + AHEAD] : 0));
        if (at % (uint32_t)step == 0)
            rows[at / (uint32_t)step] = row;
        if (at > 0)
            *transform++ = text[at - 1];
    }
}

static void set_bit(uint8_t *bits, int64_t at) { bits[at / 8] |= (uint8_t)(1 << at % 8); }

/* Kasai's method: a suffix shares at most one byte fewer than the one that starts before it. */
static void find_prefixes(const uint8_t *text, int32_t *suffixes, int64_t length, int32_t *spare,
                          uint8_t *prefixes) {
    for (int64_t rank = 0; rank < length; rank++)
        spare[suffixes[rank]] = rank ? suffixes[rank - 1] : (int32_t)length;
    for (int64_t at = 0, shared = 0; at < length; at++, shared -= shared > 0) {
        int64_t other = spare[at];
        prefetch(text + (at + AHEAD < length ? spare[at + AHEAD] : 0));
        while (greater(at, other) + shared < length && text[at + shared] == text[other + shared])
            shared++;
        set_bit(prefixes, 2 * at + (spare[at] = (int32_t)shared));
    }
    set_bit(prefixes, 2 * length);
    for (int64_t rank = 0; rank < length; rank++)
        suffixes[rank] = spare[suffixes[rank]];
}

/* Passes the gap between two leaves that share so much. Returns how many nodes end there. */
static int64_t pass_gap(int32_t *depths, int64_t *height, int32_t shared) {
    int64_t before = *height;
    while (*height && depths[*height - 1] > shared)
        --*height;
    int64_t ended = before - *height;
    if (shared > (*height ? depths[*height - 1] : 0))
        depths[(*height)++] = shared;
    return ended;
}

/* A pass from the right notes in unary how many nodes open before each leaf. */
int64_t dt_suffix_tree(const uint8_t *text, int32_t *suffixes, int64_t length, uint8_t *parens,
                       uint8_t *prefixes) {
    size_t unary_size = (size_t)length / 4 + 1;
    int32_t *spare = memory_allocate(NULL, 4 * (size_t)length + unary_size), *shared = suffixes;
    if (!spare)
        return DT_NO_MEMORY;
    uint8_t *unary = memset(spare + length, 0, unary_size);
    find_prefixes(text, suffixes, length, spare, prefixes);
    int64_t height = 0, noted = 0, at = 3;
    for (int64_t leaf = length - 1; leaf >= 0; leaf--) {
        noted++;
        for (int64_t opened = pass_gap(spare, &height, shared[leaf]); opened > 0; opened--)
            set_bit(unary, noted++);
    }
    set_bit(parens, 0), set_bit(parens, 1); /* the root, and the empty suffix */
    for (int64_t leaf = 0; leaf < length; leaf++) {
        for (noted--; unary[noted / 8] >> noted % 8 & 1; noted--)
            set_bit(parens, at++);
        set_bit(parens, at);
        at += 2 + pass_gap(spare, &height, leaf + 1 < length ? shared[leaf + 1] : 0);
    }
    memory_release(NULL, spare, 0);
    return at + 1;
}

typedef struct {
    int32_t parent, letter;
} Phrase;

/* The slot of a phrase in a hash table of their numbers, or the free one where it belongs. */
static int32_t *slot_of(int32_t *table, int bits, const Phrase *phrases, Phrase wanted) {
    uint64_t key = (uint64_t)wanted.parent << 8 | (uint64_t)wanted.letter;
    for (uint64_t at = key * 0x9e3779b97f4a7c15u >> (64 - bits);; at = (at + 1) & low_bits(bits))
        if (!table[at] || !memcmp(&phrases[table[at] - 1], &wanted, sizeof wanted))
            return &table[at];
}

static int grow_table(int32_t **table, int bits, const Phrase *phrases, int32_t count) {
    memory_release(NULL, *table, 0);
    if (!(*table = memory_allocate(NULL, (size_t)4 << bits)))
        return DT_NO_MEMORY;
    memset(*table, 0, (size_t)4 << bits);
    for (int32_t i = 0; i < count; i++)
        *slot_of(*table, bits, phrases, phrases[i]) = i + 1;
    return DT_OK;
}

int dt_parse_lz78(const uint8_t *text, int64_t length, dt_buffer *phrases) {
    int32_t *table = NULL, count = 0, node = 0;
    int bits = 8, status = grow_table(&table, bits, NULL, 0);
    for (int64_t at = 0; at < length && status == DT_OK; at++) {
        Phrase longer = {node, text[at]};
        int32_t *slot = slot_of(table, bits, (Phrase *)phrases->data, longer);
        if ((node = *slot) || (status = buffer_append(phrases, &longer, sizeof longer)) != DT_OK)
            continue;
        if ((*slot = ++count) >> (bits - 1))
            status = grow_table(&table, ++bits, (Phrase *)phrases->data, count);
    }
    memory_release(NULL, table, 0);
    return status != DT_OK ? status : buffer_append(phrases, &(Phrase){node, 256}, sizeof(Phrase));
}
