/* The scans inside one block. scans.h writes them once, over a few word operations that
 * each instruction set provides. Positions are those of the block; a miss is DT_NONE. */
#ifndef KERNELS_H
#define KERNELS_H

#include "base/words.h"
#include "kernels/block.h"

typedef struct {
    int from, to; /* the new bits */
    int shift;    /* 2 or -2 if a balanced pair came or went, and else 0 */
    bool keeps_minima;
    bool is_in_place; /* the bits after them have not moved */
} Change;

struct Kernels {
    const char *name;
    /* Brings the directory and header, bar `leaves`, up to date after a change. */
    void (*summarize)(Block *block, Change change);
    /* Whether `minima` is sure to survive replacing [from, to); no excess moves by over `reach`. */
    bool (*keeps_minima)(const Block *block, int from, int to, int reach);
    /* The ones before `at`. */
    int (*rank)(const Block *block, int at);
    /* The chunk of the one of this rank. */
    int (*chunk_of_rank)(const Block *block, int rank);
    int (*select1)(const Block *block, int rank);
    int (*select0)(const Block *block, int rank);
    /* The first bit q >= from with E(q + 1) = E(from) + *delta. A miss leaves *delta relative to
     * the block's end. */
    int (*forward)(const Block *block, int from, int64_t *delta);
    /* The last q < from with E(q) = E(from) + *delta. A miss leaves *delta relative to the
     * block's start. */
    int (*backward)(const Block *block, int from, int64_t *delta);
    /* Goes forward counting down *returns at each return to the level E(from) + *delta, and stops
     * at the bit where that reaches 0 or the excess drops below the level. A miss is as above. */
    int (*follow_level)(const Block *block, int from, int64_t *delta, int64_t *returns);
    /* The least of `best` and of sign * E(q + 1), for q in [from, to). */
    int64_t (*least)(const Block *block, int from, int to, int sign, int64_t best);
    /* The "()" pairs that open in [from, to) and close in the block. */
    int (*count_leaves)(const Block *block, int from, int to);
    int (*select_leaf)(const Block *block, int rank);
    /* The two must not overlap. Reads and writes whole words, at any alignment. */
    void (*copy_bits)(void *target, int64_t at, const void *source, int64_t from, int64_t count);
    /* Moves the bits from `from` on by 1 to 63 places either way, within the room reserved. */
    void (*slide_tail)(Block *block, int from, int growth);
    int64_t (*count_ones)(const uint8_t *bits, int64_t length);
};

/* A file named *.each.c is compiled once for each set of kernels, so that the scans are inlined
 * into its loops; see chosen.h. It defines OWN(name), which others declare and call by these
 * macros. */
#define FOR_EACH_KERNELS(type, name) type name##_portable, name##_vector
#define WITH_KERNELS(kernels, name)                                                                \
    ((kernels) == &kernels_portable ? name##_portable : name##_vector)

extern FOR_EACH_KERNELS(const Kernels, kernels);

static inline const Kernels *fastest_kernels(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
        __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt"))
        return &kernels_vector;
#elif defined(__aarch64__)
    return &kernels_vector;
#endif
    return &kernels_portable;
}

typedef struct {
    int excess, min, max;
} ChunkSummary;

/* The summary of each of the 16 values of four bits. */
#define NIBBLE_EXCESSES -4, -2, -2, 0, -2, 0, 0, 2, -2, 0, 0, 2, 0, 2, 2, 4
#define NIBBLE_MINS -4, -2, -2, 0, -2, 0, -1, 1, -3, -1, -1, 1, -2, 0, -1, 1
#define NIBBLE_MAXES -1, 1, 0, 2, -1, 1, 1, 3, -1, 1, 0, 2, 0, 2, 2, 4

#endif
