/* A sequence cut into segments, each with a place for a total, under an AVL tree of their own.
 * They follow the sequence's splices by position, so they need not know its blocks. A change
 * leaves the totals around it unknown, and queries work those out when they need them. */
#ifndef SEGMENTS_H
#define SEGMENTS_H

#include "base/allocation.h"

__extension__ typedef __int128 Wide __attribute__((aligned(8)));

typedef union {
    Wide integer;
    struct {
        double real, error; /* a sum carries its rounding errors along */
    };
} Total;

typedef uint32_t SegmentLink; /* a place in the pool; 0 is none */

/* A leaf, or all the leaves below an inner node. */
typedef struct {
    Total total;
    int64_t closes, opens; /* parentheses whose mates lie outside */
    SegmentLink left, right;
    uint64_t length : 48, height : 8, has_total : 1, has_shape : 1;
} Segment;

/* A leaf has from half of `most_bits` to all of them, unless it is alone. */
typedef struct {
    Segment *pool;
    uint32_t capacity, free_count;
    SegmentLink root, first_free;
    int most_bits;
} Segments;

/* After a failure, only segments_reset and segments_free may follow. */
int segments_reset(Segments *segments, int64_t length);
/* [from, to) gives way to `length` new bits. */
int segments_replace(Segments *segments, int64_t from, int64_t to, int64_t length);
int segments_swap(Segments *segments, int64_t from, int64_t middle, int64_t to);
/* Forgets the totals that cover a position. */
void segments_touch(Segments *segments, int64_t position);
void segments_free(Segments *segments);

#endif
