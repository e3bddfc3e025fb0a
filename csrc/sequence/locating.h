/* Finds many items at once. Each step is a short loop over a strip of items, with no branch that
 * depends on them, so the processor overlaps their cache misses and their arithmetic.
 *
 *   id page -> roster -> its lists -> slot -> block's directory -> the chunk's words -> place
 */
#ifndef LOCATING_H
#define LOCATING_H

#include "sequence/ids.h"

typedef enum { BY_ID, BY_RANK, BY_POSITION } Addressing;

static inline Addressing addressing_of_nodes(const dt_view *view) {
    return view->has_ids ? BY_ID : BY_RANK;
}

/* For up to STRIP items, each read once, as another thread may write to it. By position, `rank` is
 * the offset in the block. Block 0 stands for no such item. Returns whether all exist. */
typedef bool SlotFinder(const dt_view *view, Addressing addressing, const int64_t *items, int count,
                        Slot *slots);
FOR_EACH_KERNELS(SlotFinder, find_slots);

/* As place_of_slot. */
typedef void PlaceFinder(const dt_view *view, const Slot *slots, int count, Place *places);
FOR_EACH_KERNELS(PlaceFinder, find_places);

/* Asks for the first bytes of a block, which may be none. */
static inline void fetch_block(const dt_view *view, Handle block, size_t size) {
    uintptr_t start = view->base + view->blocks[block];
    for (size_t offset = 0; offset < size; offset += CACHE_LINE)
        prefetch((const void *)(start + offset));
    prefetch((const void *)(start + size - 1));
}

/* Asks for what `before` will read for these blocks, and perhaps what a search will. */
static inline void warm_outline(const dt_view *view, const Slot *slots, int count,
                                bool with_siblings) {
    if (view->outline->warm_strip)
        view->outline->warm_strip(view, slots, count, with_siblings);
}

#endif
