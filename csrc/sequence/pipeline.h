/* Finds the items of a batch some way ahead of their use. An item passes through stages a few
 * items apart, each asking for the cache lines that the next will read, so that misses overlap with
 * work. The requests are spread out since the processor drops those that come in a burst.
 *
 *   id page -> block's directory and roster -> the roster's lists -> the chunk's words -> used
 */
#ifndef PIPELINE_H
#define PIPELINE_H

#include "sequence/ids.h"

typedef enum { BY_ID, BY_RANK, BY_POSITION } Addressing;
/* A query that only climbs its path does not search, and so needs half of the directory. */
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
    Address addresses[RING];
    Handle blocks[RING];
} Pipeline;

static inline Addressing addressing_of_nodes(const dt_view *view) {
    return view->has_ids ? BY_ID : BY_RANK;
}

/* For the group after the one being admitted, whose pages were asked for a group ago. */
static inline void fetch_id_pages(const Pipeline *pipeline, int64_t start) {
    const dt_view *view = pipeline->view;
    for (int64_t i = start; i < lesser(start + GROUP, pipeline->count); i++) {
        idmap_fetch(&view->ids.map, view->ids.base, pipeline->items[i]);
        if (i + GROUP < pipeline->count)
            prefetch(idmap_page(&view->ids.map, pipeline->items[i + GROUP]));
    }
}

static inline void fetch_directory(const dt_view *view, Handle block, size_t size) {
    for (size_t offset = 0; offset < size; offset += CACHE_LINE)
        prefetch((const void *)(view->base + view->blocks[block] + offset));
}

/* NULL for a plain run. */
static inline const Roster *roster_of(const dt_view *view, Handle block) {
    RosterWord word = view->ids.rosters[block];
    return is_plain(word) ? NULL : roster_at(view->ids.base, word);
}

static inline const uint64_t *chunk_of(const dt_view *view, Slot slot, Addressing addressing) {
    const Block *block = view_block(view, slot.block);
    int chunk = addressing == BY_POSITION ? slot.rank / CHUNK_BITS
                                          : KERNELS_OF(view)->chunk_of_rank(block, slot.rank);
    return block->words + CHUNK_WORDS * chunk;
}

/* Finds the blocks of a group of items. Each item is read once, as another thread may write to it.
 */
static OUT_OF_LINE void admit_group(Pipeline *pipeline, int64_t start) {
    const dt_view *view = pipeline->view;
    int count = (int)lesser(GROUP, pipeline->count - start), at = (int)(start % RING);
    int64_t *keys = memcpy(pipeline->keys + at, pipeline->items + start, 8 * (size_t)count);
    Handle *blocks = pipeline->blocks + at;
    if (pipeline->addressing == BY_ID) {
        fetch_id_pages(pipeline, start + GROUP);
        for (int i = 0; i < count; i++) {
            Address address = idmap_find(&view->ids.map, view->ids.base, keys[i]);
            /* The map may name a block that has been freed. */
            blocks[i] = view->ids.rosters[address_block(address)] ? address_block(address) : 0;
            pipeline->addresses[at + i] = address;
        }
    } else {
        Measure measure = pipeline->addressing == BY_RANK ? ONES : BITS;
        int64_t total = view->outline->total(view, measure);
        bool exists[GROUP];
        for (int i = 0; i < count; i++)
            keys[i] = (exists[i] = keys[i] >= 0 && keys[i] < total) ? keys[i] : 0;
        view->outline->find_group(view, measure, keys, blocks, count);
        for (int i = 0; i < count; i++)
            blocks[i] = exists[i] ? blocks[i] : 0;
    }
    if (pipeline->outline_use != NO_OUTLINE && view->outline->warm_group)
        view->outline->warm_group(view, blocks, count, pipeline->outline_use == OUTLINE_SIBLINGS);
}

static inline void find_slot(Pipeline *pipeline, int at) {
    const dt_view *view = pipeline->view;
    if (pipeline->addressing == BY_ID) {
        Slot slot = register_find_at(&view->ids, pipeline->addresses[at], pipeline->keys[at]);
        pipeline->blocks[at] = slot.block;
        pipeline->keys[at] = slot.rank;
    }
    if (pipeline->blocks[at]) {
        Slot slot = {pipeline->blocks[at], (int32_t)pipeline->keys[at]};
        const uint64_t *words = chunk_of(view, slot, pipeline->addressing);
        prefetch(words);
        prefetch(words + CHUNK_WORDS - 1);
    }
}

static inline bool has_item(const Pipeline *pipeline, int64_t index) {
    return (uint64_t)index < (uint64_t)pipeline->count;
}

static inline void advance(Pipeline *pipeline) {
    const dt_view *view = pipeline->view;
    int64_t index = pipeline->next++ + 3 * STAGE;
    if (has_item(pipeline, index)) {
        if (index % GROUP == 0)
            admit_group(pipeline, index);
        fetch_directory(view, pipeline->blocks[index & (RING - 1)],
                        pipeline->outline_use == OUTLINE_PATH ? offsetof(Block, chunk_min)
                                                              : sizeof(Block));
        if (pipeline->addressing == BY_ID)
            prefetch(roster_of(view, pipeline->blocks[index & (RING - 1)]));
    }
    int at = (index -= STAGE) & (RING - 1);
    if (pipeline->addressing == BY_ID && has_item(pipeline, index)) {
        const Roster *roster = roster_of(view, pipeline->blocks[at]);
        if (roster)
            roster_fetch(roster, address_hint(pipeline->addresses[at]));
    }
    if (has_item(pipeline, index -= STAGE))
        find_slot(pipeline, index & (RING - 1));
}

static OUT_OF_LINE void pipeline_start(Pipeline *pipeline, const dt_view *view,
                                       const int64_t *items, int64_t count, Addressing addressing,
                                       OutlineUse outline_use) {
    *pipeline = (Pipeline){.view = view,
                           .items = items,
                           .count = count,
                           .next = -3 * STAGE,
                           .addressing = addressing,
                           .outline_use = outline_use};
    while (pipeline->next < 0)
        advance(pipeline);
}

/* The next item; by position, `rank` is its offset in the block. Block 0 if there is no such item.
 */
static inline Slot pipeline_next(Pipeline *pipeline) {
    int at = pipeline->next & (RING - 1);
    advance(pipeline);
    return (Slot){pipeline->blocks[at], (int32_t)pipeline->keys[at]};
}

#endif
