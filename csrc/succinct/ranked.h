/* Plain bits with rank and select, and Elias-Fano sequences made of them.
 *
 *   bits    | length | a zero, if need be, so that the bits start at an even word | blocks |
 *   sparse  | limit | the low parts, as items | the high parts in unary, as bits |
 *
 * The bits fill blocks of 512, and at least one is spare. A block's directory entry has the ones
 * before it, and below that three fields of 9 bits for its first one, two and three quarters. */
#ifndef RANKED_H
#define RANKED_H

#include "succinct/tool.h"

/* The block of every 2^shift-th one and zero is noted. */
enum { QUICK_SELECT = 8, LEAN_SELECT = 12, RANKED_LENGTH_BITS = 37 };

typedef struct {
    const uint64_t *words;
    uint64_t *blocks; /* with two beyond the last */
    uint32_t *samples[2];
    int64_t length, ones;
    int shift;
} Ranked;

typedef struct {
    Ranked high;
    Items low;
    int64_t limit;
} Sparse;

static inline int64_t words_of_ranked(int64_t length) { return (length / 512 + 1) * 8; }

int take_ranked(Opener *opener, Ranked *bits, int shift);
int take_sparse(Opener *opener, Sparse *sparse, bool has_repeats);

static inline bool ranked_at(const Ranked *bits, int64_t at) {
    return bits->words[at >> 6] >> (at & 63) & 1;
}

static inline int64_t before_block(const Ranked *bits, bool bit, int64_t block) {
    int64_t ones = (int64_t)(bits->blocks[block] >> 27);
    return bit ? ones : 512 * block - ones;
}

static inline void fetch_ranked(const Ranked *bits, int64_t at) {
    prefetch((const void *)((uintptr_t)bits->words + (uintptr_t)(at >> 3)));
    prefetch((const void *)((uintptr_t)bits->blocks + (uintptr_t)(at >> 6)));
}

#if defined(KERNELS)

static inline int64_t rank1(const Ranked *bits, int64_t at) {
    uint64_t entry = bits->blocks[at >> 9], odd = -(uint64_t)(at >> 6 & 1);
    return (int64_t)((entry >> 27) + (entry << 9 >> 9 * (at >> 7 & 3) & 511)) +
           popcount(bits->words[at >> 7 << 1] & odd) +
           popcount(bits->words[at >> 6] & (((uint64_t)1 << (at & 63)) - 1));
}

/* There must be such a bit. */
static inline int64_t select_bit(const Ranked *bits, bool bit, int64_t rank) {
    const uint32_t *sample = bits->samples[bit] + (rank >> bits->shift);
    int64_t block = sample[0];
    for (int64_t span = sample[1] - block; span > 2; span -= span / 2)
        block += before_block(bits, bit, block + span / 2) <= rank ? span / 2 : 0;
    block +=
        (before_block(bits, bit, block + 1) <= rank) + (before_block(bits, bit, block + 2) <= rank);
    uint64_t counts = bits->blocks[block] & low_bits(27), flip = bit ? 0 : ~(uint64_t)0;
    counts = bit ? counts : (128 | 256 << 9 | 384 << 18) - counts;
    uint64_t rest = (uint64_t)(rank - before_block(bits, bit, block));
    int quarter = ((counts & 511) <= rest) + ((counts >> 9 & 511) <= rest) + (counts >> 18 <= rest);
    rest -= counts << 9 >> 9 * quarter & 511;
    int64_t word = 8 * block + 2 * quarter;
    uint64_t first = (uint64_t)popcount(bits->words[word] ^ flip), is_second = first <= rest;
    word += (int64_t)is_second;
    return 64 * word + word_select(bits->words[word] ^ flip, (int)(rest - (first & -is_second)));
}

static inline int64_t sparse_at(const Sparse *sparse, int64_t index) {
    return (select_bit(&sparse->high, 1, index) - index) << sparse->low.width |
           item_of(&sparse->low, index);
}

/* Also gives the next item, which must exist. */
static inline int64_t sparse_pair(const Sparse *sparse, int64_t index, int64_t *next) {
    int64_t at = select_bit(&sparse->high, 1, index);
    uint64_t rest = sparse->high.words[at >> 6] >> (at & 63) >> 1;
    int64_t later = rest ? at + 1 + __builtin_ctzll(rest) : select_bit(&sparse->high, 1, index + 1);
    *next = (later - index - 1) << sparse->low.width | item_of(&sparse->low, index + 1);
    return (at - index) << sparse->low.width | item_of(&sparse->low, index);
}

/* The items that are less than a number from 0 to the limit, and whether one equals it. */
static inline int64_t sparse_find(const Sparse *sparse, int64_t number, bool *is_there) {
    int64_t bucket = number >> sparse->low.width, end = select_bit(&sparse->high, 0, bucket);
    int64_t low = number & (int64_t)low_bits(sparse->low.width), last = end - bucket;
    int64_t size = __builtin_clzll(~(sparse->high.words[end >> 6] << (~end & 63) << 1));
    if (size == (end & 63))
        size = end - (bucket ? select_bit(&sparse->high, 0, bucket - 1) + 1 : 0);
    int64_t index = last - size;
    for (; size > 2; size -= size / 2)
        index += item_of(&sparse->low, index + size / 2 - 1) < low ? size / 2 : 0;
    index += (size > 0) & (item_of(&sparse->low, index) < low);
    index += (size > 1) & (item_of(&sparse->low, index) < low);
    *is_there = (index < last) & (item_of(&sparse->low, index) == low);
    return index;
}

/* For any number. */
static inline int64_t sparse_rank(const Sparse *sparse, int64_t number) {
    bool is_there;
    return sparse_find(sparse, greater(lesser(number, sparse->limit), 0), &is_there);
}

/* Of the first item that equals a number, or DT_NONE. */
static inline int64_t sparse_index(const Sparse *sparse, int64_t number) {
    bool is_there = false;
    int64_t index = is_below(number, sparse->limit) ? sparse_find(sparse, number, &is_there) : 0;
    return is_there ? index : DT_NONE;
}

#endif
#endif
