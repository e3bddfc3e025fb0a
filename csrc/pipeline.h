/* Finds the items of a batch some way ahead of their use. An item passes through stages a few
 * items apart, each asking for the cache lines that the next will read, so that misses overlap with
 * work. The requests are spread out since the processor drops those that come in a burst.
 *
 *   id page -> block's directory -> its runs -> the chunk's words -> used
 */
#ifndef PIPELINE_H
#define PIPELINE_H

#include "ids.h"

typedef enum { BY_ID, BY_RANK, BY_POSITION } Addressing;
typedef enum { NO_OUTLINE, OUTLINE_PATH, OUTLINE_SIBLINGS } OutlineUse;

enum { STAGE = 4, RING = 32 };

/* The view must not change while one is in use. */
typedef struct {
    const dt_view *view;
    const int64_t *items;
    int64_t count, next;
    Addressing addressing;
    OutlineUse outline_use;
    int64_t keys[RING]; /* an id, or a rank or position within the block */
    uint32_t entries[RING];
    Handle blocks[RING];
} Pipeline;

static inline Addressing addressing_of_nodes(const dt_view *view) {
    return view->has_ids ? BY_ID : BY_RANK;
}

void pipeline_start(Pipeline *pipeline, const dt_view *view, const int64_t *items, int64_t count,
                    Addressing addressing, OutlineUse outline_use);
/* The next item; by position, `rank` is its offset in the block. Block 0 if there is no such item.
 */
Slot pipeline_next(Pipeline *pipeline);

/* Memory that an edit will move. It may be stale by then, which does a prefetch no harm. */
typedef struct {
    const char *from, *to;
    Handle block;
} Stretch;

Stretch stretch_after(const dt_view *view, Slot slot, Addressing addressing);
void fetch_stretch(Stretch stretch);

#endif
