/* The least excess in any stretch of whole blocks, in constant time. It lasts for one large batch.
 *
 * If two nodes have a block between them that is at least as low as their own two, then their
 * common ancestor depends on that block alone. So each block remembers it. */
#ifndef BLOCK_MINIMA_H
#define BLOCK_MINIMA_H

#include <stdatomic.h>

#include "sequence/view.h"

enum { ORDER_BITS = 20 };

typedef struct {
    int64_t count;
    int64_t *least; /* row r is for 2^r blocks: their least excess, above the order of its block */
    _Atomic int64_t *ancestors; /* by order; DT_ABSENT until one is found */
    int32_t *orders;            /* by handle */
} BlockMinima;

/* Leaves it zeroed if it would not pay for so many queries, or if memory is short. */
void minima_build(BlockMinima *minima, const dt_view *view, int64_t query_count);
void minima_free(BlockMinima *minima);

/* The order of such a block between these two, or DT_NONE. */
static inline int deciding_block(const BlockMinima *minima, Handle one, Handle other) {
    int64_t first = lesser(minima->orders[one], minima->orders[other]),
            last = greater(minima->orders[one], minima->orders[other]);
    if (last - first < 2)
        return DT_NONE;
    int level = bit_width((uint64_t)(last - first - 1)) - 1;
    const int64_t *row = minima->least + level * minima->count;
    int64_t middle = lesser(row[first + 1], row[last - ((int64_t)1 << level)]);
    int64_t ends = lesser(minima->least[first], minima->least[last]);
    return middle >> ORDER_BITS <= ends >> ORDER_BITS
               ? (int)(middle & (int64_t)low_bits(ORDER_BITS))
               : DT_NONE;
}

#endif
