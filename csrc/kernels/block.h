/* A block: up to 16,384 bits and a directory of their 512-bit chunks, in one allocation with no
 * pointers.
 *
 * E(p) is the excess, ones less zeros, of the block's first p bits. A minimum or maximum ranges
 * over E(p + 1) for the bits p it covers.
 */
#ifndef BLOCK_H
#define BLOCK_H

#include "base/allocation.h"
#include "base/words.h"

enum {
    CHUNK_BITS = 512,
    CHUNK_WORDS = CHUNK_BITS / 64,
    BLOCK_CHUNKS = 32,
    BLOCK_BITS = BLOCK_CHUNKS * CHUNK_BITS,
    BLOCK_WORDS = BLOCK_BITS / 64,
    NO_ORIGIN = -1
};

typedef struct {
    uint16_t length, word_capacity;
    int16_t excess, min, max;
    uint16_t minima;  /* bits at which the minimum is reached */
    uint16_t leaves;  /* "()" pairs wholly inside */
    uint16_t padding; /* zero, since a static sequence stores these bytes */
    int64_t origin;   /* its position at the last checkpoint, or NO_ORIGIN if changed since */
    /* Past the last chunk these hold values that no search stops at. */
    int16_t ones_before[BLOCK_CHUNKS], chunk_min[BLOCK_CHUNKS], chunk_max[BLOCK_CHUNKS];
    uint64_t words[];
} Block;

typedef struct {
    int from, to;
} Span;

typedef struct Kernels Kernels;

static inline bool bit_of(const uint64_t *words, int64_t at) {
    return words[at >> 6] >> (at & 63) & 1;
}
static inline void flip(uint64_t *words, int64_t at) { words[at >> 6] ^= (uint64_t)1 << (at & 63); }
static inline int block_ones(const Block *block) { return (block->length + block->excess) / 2; }
static inline bool block_bit(const Block *block, int at) { return bit_of(block->words, at); }

static inline size_t block_size(int word_capacity) {
    return sizeof(Block) + 8 * (size_t)word_capacity;
}

/* Makes an empty block of `memory`, which has block_size(word_capacity) bytes. */
Block *block_init(void *memory, int word_capacity);
Block *block_new(size_t *tally, int length);
void block_free(size_t *tally, Block *block);
/* Makes room for more bits. The block may move. */
int block_reserve(size_t *tally, Block **block, int extra_bits);
/* Gives back spare room, if it can. The block may move. */
void block_trim(size_t *tally, Block **block);

/* Computes the header and directory of a block whose words and length were set directly. */
void block_summarize(const Kernels *kernels, Block *block);
/* Replaces `gap` by `span` of other words, in room already reserved. If neither is empty, one must
 * be the other with a pair around it. */
void block_splice(const Kernels *kernels, Block *block, Span gap, const uint64_t *words, Span span);
/* The same where the old bits and the new are unrelated. */
void block_replace(const Kernels *kernels, Block *block, Span gap, const uint64_t *words,
                   Span span);

#endif
