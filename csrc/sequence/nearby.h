/* Searches within a word's length, which is where most end. They have no branch, so a loop can try
 * them on many items, and list the rest for a full search. It is for *.each.c files. */
#ifndef NEARBY_H
#define NEARBY_H

#include "kernels/block.h"

enum { MOST_CHOSEN = 128 };

typedef struct {
    int count;
    int16_t items[MOST_CHOSEN + 1];
} Chosen;

static inline void choose_if(Chosen *chosen, int item, bool condition) {
    chosen->items[chosen->count] = (int16_t)item;
    chosen->count += condition;
}

/* 1 to 64 bits, and then anything. */
static inline uint64_t window(const Block *block, int from, int count) {
    return block->words[from >> 6] >> (from & 63) | block->words[(from + count - 1) >> 6]
                                                        << 1 << (~from & 63);
}

/* From an opening parenthesis to its match; 0 if that is not near. */
static inline int distance_to_close(const Block *block, int at) {
    int count = (int)lesser(64, block->length - at);
    uint64_t found = word_hits(window(block, at, count), 0) & ~(uint64_t)0 >> (64 - count);
    return __builtin_ctzll(found | !found);
}

/* From a gap back to the parenthesis that opens around it; 0 if that is not near. */
static inline int distance_to_enclosing(const Block *block, int at) {
    int count = (int)greater(lesser(63, at), 1);
    uint64_t word = window(block, (int)greater(at - count, 0), count);
    int delta = word_excess(word, count) - 1;
    uint64_t found = (word_hits(word, delta) << 1 | (delta == 0)) & low_bits(count);
    return (count - 63 + __builtin_clzll(found | 1)) & -((found != 0) & (at > 0));
}

#endif
