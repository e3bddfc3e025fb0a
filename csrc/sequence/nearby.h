/* Searches within a word's length, which is where most end. Each item takes a lane of a vector,
 * and those that find nothing are listed for a full search. It is for *.each.c files. */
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

enum { LANES = 16, LANE_BITS = 16, QUARTERS = 64 / LANE_BITS };
typedef uint16_t Lanes __attribute__((vector_size(2 * LANES), aligned(2), may_alias));

/* Ones are the bits that lead out of a pair, and zeros stand for what the block lacks. */
typedef struct {
    uint16_t quarters[QUARTERS][MOST_CHOSEN + LANES]; /* the nearest first */
    uint16_t distances[MOST_CHOSEN];
} Windows;

/* The nearest bit is the lowest if it leads forward, and else the highest. */
static inline void put_window(Windows *windows, int item, uint64_t word, bool is_forward) {
    for (int i = 0; i < QUARTERS; i++)
        windows->quarters[is_forward ? i : QUARTERS - 1 - i][item] =
            (uint16_t)(word >> LANE_BITS * i);
}

/* It leads from an opening parenthesis to its match, or from a gap back to the pair around it. */
static inline void set_window(Windows *windows, int item, const Block *block, int at,
                              bool is_forward) {
    int count = (int)lesser(63, is_forward ? block->length - at - 1 : at);
    int from = is_forward ? at + (count > 0) : at - count;
    uint64_t word = window(block, from, count + !count);
    word = is_forward ? ~word & (((uint64_t)1 << count) - 1) : word << 1 << (63 - count);
    put_window(windows, item, word, is_forward);
}

/* Sets each window's distance to the bit at which ones first outnumber zeros, or else 0. */
static inline void search_windows(Windows *windows, int count, bool is_forward) {
    for (int i = 0; i < QUARTERS; i++)
        *(Lanes *)&windows->quarters[i][count] = (Lanes){0};
    for (int first = 0; first < count; first += LANES) {
        Lanes surplus = {0}, is_over = {0}, ended = {0};
        for (int i = 0; i < QUARTERS; i++) {
            Lanes bits = *(Lanes *)&windows->quarters[i][first];
#pragma GCC unroll 16
            for (int bit = 0; bit < LANE_BITS; bit++) {
                surplus += bits >> (is_forward ? bit : LANE_BITS - 1 - bit) & 1;
                if (bit % 2 == 0) { /* only an odd number of bits can end a search */
                    surplus -= 1;
                    ended -= is_over |= (Lanes)(surplus == 0);
                }
            }
        }
        *(Lanes *)&windows->distances[first] = (65 - 2 * ended) & is_over;
    }
}

#endif
