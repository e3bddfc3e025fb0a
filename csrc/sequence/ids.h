/* Between nodes and places. A node is an id, or a preorder number in a view without ids. */
#ifndef IDS_H
#define IDS_H

#include "sequence/view.h"

static inline Slot slot_by_rank(const dt_view *view, int64_t rank) {
    if (rank < 0 || rank >= view->outline->total(view, ONES))
        return (Slot){0, 0};
    Handle block = view->outline->find(view, ONES, &rank);
    return (Slot){block, (int32_t)rank};
}

static inline Slot slot_of(const dt_view *view, int64_t node) {
    return view->has_ids ? register_find(&view->ids, node) : slot_by_rank(view, node);
}

static inline Place place_of_slot(const dt_view *view, Slot slot) {
    if (!slot.block)
        return NOWHERE;
    const Block *block = view_block(view, slot.block);
    /* About every other bit is a one, so its words can be on their way beside the directory. */
    uintptr_t words = (uintptr_t)block->words + (uintptr_t)slot.rank / 256 * 64;
    prefetch((const void *)words);
    prefetch((const void *)(words + 63));
    return (Place){slot.block, KERNELS_OF(view)->select1(block, slot.rank)};
}

/* Where a node opens, or NOWHERE. */
static inline Place place_of(const dt_view *view, int64_t node) {
    return place_of_slot(view, slot_of(view, node));
}

/* The slot of the one at a place, which may be nowhere. */
static inline Slot slot_at(const dt_view *view, Place open) {
    if (!open.block)
        return (Slot){0, 0};
    return (Slot){open.block, KERNELS_OF(view)->rank(view_block(view, open.block), open.at)};
}

static inline int64_t preorder_of(const dt_view *view, Slot slot) {
    Prefix before = view->outline->before(view, slot.block);
    return (before.length + before.excess) / 2 + slot.rank;
}

/* DT_NONE for block 0. */
static inline int64_t node_in(const dt_view *view, Slot slot) {
    if (!slot.block)
        return DT_NONE;
    return view->has_ids ? register_id(&view->ids, slot.block, slot.rank) : preorder_of(view, slot);
}

/* The node that opens at a place; DT_NONE for nowhere. */
static inline int64_t node_at(const dt_view *view, Place open) {
    return node_in(view, slot_at(view, open));
}

/* Goes through the ids in preorder. */
typedef struct {
    Handle block;
    RosterWalk within;
} RunWalk;

static inline RunWalk walk_from(const dt_view *view, Slot slot) {
    return (RunWalk){slot.block,
                     roster_walk(view->ids.base, view->ids.rosters[slot.block], slot.rank)};
}

/* The keys of the next ids, at most `most` of them. There must be one. */
static inline Run walk_take(const dt_view *view, RunWalk *walk, int64_t most) {
    Run run;
    while ((run = roster_take(&walk->within, most)).count == 0)
        *walk = walk_from(view, (Slot){view->outline->next(view, walk->block), 0});
    return run;
}

/* Writes the next `count` ids, which must exist. */
static inline void walk_read(const dt_view *view, RunWalk *walk, int64_t count, int64_t *ids) {
    for (Run run; count > 0; count -= run.count, ids += run.count) {
        run = walk_take(view, walk, count);
        if (is_mirrored(run.first))
            for (int64_t i = 0; i < run.count; i++)
                ids[i] = mirrored(run.first + i);
        else
            for (int64_t i = 0; i < run.count; i++)
                ids[i] = run.first + i;
    }
}

#endif
