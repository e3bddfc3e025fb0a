/* Many parentheses that all come, or all go, at scattered positions. Those that fall in one block
 * are made in one pass over it. */
#ifndef SCATTER_H
#define SCATTER_H

#include "sequence/sequence.h"

/* A spot is a position, what comes or goes there, and an item. In one gap they come in this order.
 */
typedef enum { CLOSING, OPENING, LEAF } SpotShape;

enum { ITEM_BITS = 20, SHAPE_BITS = 2, MOST_IN_BLOCK = 512 };

/* The spots rise, and their positions are those before any change. The sequence has ids. */
typedef struct {
    const uint64_t *spots;
    const int64_t *ids; /* by item */
    int64_t count;
    bool removes;
} Scatter;

static inline uint64_t spot_for(int64_t at, SpotShape shape, int64_t item) {
    return ((uint64_t)at << SHAPE_BITS | shape) << ITEM_BITS | (uint64_t)item;
}
static inline int64_t spot_at(uint64_t spot) { return (int64_t)(spot >> (SHAPE_BITS + ITEM_BITS)); }
static inline SpotShape spot_shape(uint64_t spot) { return spot >> ITEM_BITS & 3; }
static inline int64_t spot_item(uint64_t spot) { return (int64_t)(spot & low_bits(ITEM_BITS)); }
static inline bool spot_opens(uint64_t spot) { return spot_shape(spot) != CLOSING; }
static inline int spot_length(uint64_t spot) { return 1 + (spot_shape(spot) == LEAF); }

/* The last spots that lie in one block, and that leave it within its sizes. There may be none. */
Scatter last_in_block(const dt_sequence *sequence, Scatter all);
/* Makes the spots that last_in_block gave, all or none. */
int splice_scatter(dt_sequence *sequence, Scatter some);

#endif
