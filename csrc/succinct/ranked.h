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
enum { QUICK_SELECT = 8, LEAN_SELECT = 11, RANKED_LENGTH_BITS = 37 };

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
/* Makes the directories, once the words and the length are set. */
int index_ranked(dt_tool *tool, Ranked *bits, int shift);
int take_sparse(Opener *opener, Sparse *sparse, bool has_repeats);

static inline bool ranked_at(const Ranked *bits, int64_t at) {
    return bits->words[at >> 6] >> (at & 63) & 1;
}

static inline int64_t before_block(const Ranked *bits, bool bit, int64_t block) {
    int64_t ones = (int64_t)(bits->blocks[block] >> 27);
    return ones + ((512 * block - 2 * ones) & ((int64_t)bit - 1));
}

static inline void fetch_ranked(const Ranked *bits, int64_t at) {
    prefetch((const void *)((uintptr_t)bits->words + (uintptr_t)(at >> 3)));
    prefetch((const void *)((uintptr_t)bits->blocks + (uintptr_t)(at >> 6)));
}

/* Where the bit of a rank probably lies. */
static inline void fetch_selected(const Ranked *bits, bool bit, int64_t rank) {
    int64_t block = bits->samples[bit][rank >> bits->shift];
    fetch_ranked(bits, 512 * block + 256);
    prefetch((const void *)((uintptr_t)bits->words + 64 * (uintptr_t)block + 96));
}

static inline void fetch_item(const Items *items, int64_t index) {
    prefetch(items->words + index * items->width / 64);
}

#if defined(KERNELS)

static inline int64_t rank1(const Ranked *bits, int64_t at) {
    uint64_t entry = bits->blocks[at >> 9], odd = -(uint64_t)(at >> 6 & 1);
    return (int64_t)((entry >> 27) + (entry << 9 >> 9 * (at >> 7 & 3) & 511)) +
           popcount(bits->words[at >> 7 << 1] & odd) +
           popcount(bits->words[at >> 6] & (((uint64_t)1 << (at & 63)) - 1));
}

/* There must be such a bit. */
static inline int64_t select_block(const Ranked *bits, bool bit, int64_t rank) {
    const uint32_t *sample = bits->samples[bit] + (rank >> bits->shift);
    int64_t block = sample[0];
    for (int64_t span = sample[1] - block; span > 2; span -= span / 2)
        block += before_block(bits, bit, block + span / 2) <= rank ? span / 2 : 0;
    return block + (before_block(bits, bit, block + 1) <= rank) +
           (before_block(bits, bit, block + 2) <= rank);
}

static inline int64_t select_in_block(const Ranked *bits, bool bit, int64_t rank, int64_t block) {
    uint64_t counts = bits->blocks[block] & low_bits(27), flip = (uint64_t)bit - 1;
    counts += ((128 | 256 << 9 | 384 << 18) - 2 * counts) & flip;
    uint64_t rest = (uint64_t)(rank - before_block(bits, bit, block));
    int quarter = ((counts & 511) <= rest) + ((counts >> 9 & 511) <= rest) + (counts >> 18 <= rest);
    rest -= counts << 9 >> 9 * quarter & 511;
    int64_t word = 8 * block + 2 * quarter;
    uint64_t first = (uint64_t)popcount(bits->words[word] ^ flip), is_second = first <= rest;
    word += (int64_t)is_second;
    return 64 * word + word_select(bits->words[word] ^ flip, (int)(rest - (first & -is_second)));
}

static inline int64_t select_bit(const Ranked *bits, bool bit, int64_t rank) {
    return select_in_block(bits, bit, rank, select_block(bits, bit, rank));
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

/* Where the bucket of a number from 0 to the limit ends in the high bits. */
static inline int64_t bucket_end(const Sparse *sparse, int64_t number) {
    return select_bit(&sparse->high, 0, number >> sparse->low.width);
}

static OUT_OF_LINE int64_t search_bucket(const Sparse *sparse, int64_t bucket, int64_t last,
                                         int64_t low) {
    int64_t index = bucket ? select_bit(&sparse->high, 0, bucket - 1) + 1 - bucket : 0;
    while (index < last) {
        int64_t middle = (index + last) / 2;
        *(item_of(&sparse->low, middle) < low ? &index : &last) =
            middle + (item_of(&sparse->low, middle) < low);
    }
    return index;
}

/* The items that are less than a number, and whether one equals it. Most buckets are so small that
 * one load has their size, and another their items. Words lie before the bits and the items. */
static inline int64_t find_in_bucket(const Sparse *sparse, int64_t number, int64_t end,
                                     bool *is_there) {
    enum { FEW = 4, WINDOW = 56 };
    int width = sparse->low.width;
    uint64_t mask = ((uint64_t)1 << width) - 1, low = (uint64_t)number & mask;
    int64_t last = end - (number >> width), index = last;
    uint16_t around; /* no wider, since the words may end with this byte */
    memcpy(&around, (const uint8_t *)sparse->high.words + (end >> 3) - 1, 2);
    uint64_t ones = (uint64_t)around >> (end & 7);
    int64_t size = lesser(__builtin_clzll(~(ones << WINDOW)), end);
    if (size > FEW || FEW * width > WINDOW) {
        index = search_bucket(sparse, number >> width, last, (int64_t)low);
    } else {
        int64_t at = (last - FEW) * width;
        uint64_t items = field_at((const uint8_t *)sparse->low.words + (at >> 3), 8) >> (at & 7);
        int64_t later = 0;
        uint64_t are_later = 1;
        for (int i = FEW - 1; i >= 0; i--)
            later += (int64_t)(are_later &= (items >> i * width & mask) >= low);
        index -= lesser(later, size);
    }
    *is_there = (index < last) & ((uint64_t)item_of(&sparse->low, index) == low);
    return index;
}

static inline int64_t sparse_find(const Sparse *sparse, int64_t number, bool *is_there) {
    return find_in_bucket(sparse, number, bucket_end(sparse, number), is_there);
}

/* Counts the items below a number, which may lie outside the limit. */
static inline int64_t sparse_rank(const Sparse *sparse, int64_t number) {
    bool is_there;
    return sparse_find(sparse, greater(lesser(number, sparse->limit), 0), &is_there);
}

/* The index of the first item that equals a number, or DT_NONE. */
static inline int64_t sparse_index(const Sparse *sparse, int64_t number) {
    bool is_there = false;
    int64_t index = is_below(number, sparse->limit) ? sparse_find(sparse, number, &is_there) : 0;
    return is_there ? index : DT_NONE;
}

#endif
#endif
