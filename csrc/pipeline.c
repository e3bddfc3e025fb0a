#include "pipeline.h"

enum { CACHE_LINE = 64, MOST_FETCHED = 2048 };

static inline void fetch_id_page(const dt_view *view, int64_t id) {
    uint64_t index = (uint64_t)id >> PAGE_BITS;
    if (index < (uint64_t)view->ids.page_count && page_is_list(view->ids.pages[index])) {
        prefetch((const void *)(view->base + view->ids.pages[index]));
        prefetch((const void *)(view->base + view->ids.pages[index] + CACHE_LINE));
    }
}

static inline void fetch_directory(const dt_view *view, Handle block) {
    for (size_t offset = 0; offset < sizeof(Block); offset += CACHE_LINE)
        prefetch((const void *)(view->base + view->blocks[block] + offset));
}

static inline void fetch_runs(const Block *block, int rank) {
    int from =
        block->run_count < NEAR_RUNS ? 0 : (int)greater(guess_run(block, rank) - ID_WINDOW / 2, 0);
    prefetch(run_id_lows(block) + from);
    if (block->run_count > 4) {
        for (int run = NEAR_RUNS; run <= ID_WINDOW; run += NEAR_RUNS)
            prefetch(run_id_lows(block) + from + run);
        for (int run = 0; run <= ID_WINDOW; run += ID_WINDOW / 2)
            prefetch(run_ranks(block) + from + run);
        prefetch(run_id_highs(block) + from);
        prefetch(run_id_highs(block) + from + ID_WINDOW);
    }
}

static inline const uint64_t *chunk_of(const dt_view *view, Slot slot, Addressing addressing) {
    const Block *block = view_block(view, slot.block);
    int chunk = addressing == BY_POSITION ? slot.rank / CHUNK_BITS
                                          : view->kernels->chunk_of_rank(block, slot.rank);
    return block->words + CHUNK_WORDS * chunk;
}

/* Finds the blocks of a group of items. Each item is read once, as another thread may write to it.
 */
static void admit_group(Pipeline *pipeline, int64_t start) {
    const dt_view *view = pipeline->view;
    int count = (int)lesser(GROUP, pipeline->count - start), at = (int)(start % RING);
    int64_t *keys = memcpy(pipeline->keys + at, pipeline->items + start, 8 * (size_t)count);
    Handle *blocks = pipeline->blocks + at;
    if (pipeline->addressing == BY_ID) {
        for (int i = 0; i < count; i++)
            blocks[i] = entry_block(pipeline->entries[at + i] =
                                        idmap_find(&view->ids, view->base, keys[i]));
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
        Slot slot = slot_by_entry(view, pipeline->entries[at], pipeline->keys[at]);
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
        if (pipeline->addressing == BY_ID && has_item(pipeline, index + GROUP + STAGE))
            fetch_id_page(view, pipeline->items[index + GROUP + STAGE]);
        if (index % GROUP == 0)
            admit_group(pipeline, index);
        fetch_directory(view, pipeline->blocks[index & (RING - 1)]);
    }
    int at = (index -= STAGE) & (RING - 1);
    if (pipeline->addressing == BY_ID && has_item(pipeline, index) && pipeline->blocks[at])
        fetch_runs(view_block(view, pipeline->blocks[at]), entry_rank(pipeline->entries[at]));
    if (has_item(pipeline, index -= STAGE))
        find_slot(pipeline, index & (RING - 1));
}

void pipeline_start(Pipeline *pipeline, const dt_view *view, const int64_t *items, int64_t count,
                    Addressing addressing, OutlineUse outline_use) {
    *pipeline = (Pipeline){.view = view,
                           .items = items,
                           .count = count,
                           .next = -3 * STAGE,
                           .addressing = addressing,
                           .outline_use = outline_use};
    while (pipeline->next < 0)
        advance(pipeline);
}

Slot pipeline_next(Pipeline *pipeline) {
    int at = pipeline->next & (RING - 1);
    advance(pipeline);
    return (Slot){pipeline->blocks[at], (int32_t)pipeline->keys[at]};
}

Stretch stretch_after(const dt_view *view, Slot slot, Addressing addressing) {
    if (!slot.block)
        return (Stretch){NULL, NULL, 0};
    const Block *block = view_block(view, slot.block);
    const char *from = (const char *)chunk_of(view, slot, addressing);
    const char *end = (const char *)block + block_size(block->word_capacity, block->run_capacity);
    return (Stretch){from, from + lesser(end - from, MOST_FETCHED), slot.block};
}

void fetch_stretch(Stretch stretch) {
    for (uintptr_t at = (uintptr_t)stretch.from; at < (uintptr_t)stretch.to; at += CACHE_LINE)
        prefetch((const void *)at);
}
