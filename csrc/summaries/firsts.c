/* The first nodes of a subtree in the order of a column. A segment's total is its least key, so
 * the segments are opened from the most promising on, until none can improve on what is found. */
#include <stdlib.h>

#include "columns/store.h"
#include "summaries/summary.h"

/* A node or a segment. Places rise in preorder, and a segment's is not above those of its nodes. */
typedef struct {
    uint64_t key;
    int64_t place, item;
} Contender;

static int compare(const void *left, const void *right) {
    const Contender *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key)
                            : (a->place > b->place) - (a->place < b->place);
}

/* Its top is the first contender if `sign` is 1, and the last if that is -1. */
typedef struct {
    dt_buffer items;
    int sign;
} Heap;

static Contender *items_of(const Heap *heap) { return (Contender *)heap->items.data; }
static int64_t size_of(const Heap *heap) { return (int64_t)(heap->items.size / sizeof(Contender)); }

static int heap_push(Heap *heap, Contender added) {
    TRY(buffer_append(&heap->items, &added, sizeof added));
    Contender *items = items_of(heap);
    int64_t at = size_of(heap) - 1;
    for (; at > 0 && heap->sign * compare(&added, &items[(at - 1) / 2]) < 0; at = (at - 1) / 2)
        items[at] = items[(at - 1) / 2];
    items[at] = added;
    return DT_OK;
}

static Contender heap_pop(Heap *heap) {
    Contender *items = items_of(heap), top = *items, last = items[size_of(heap) - 1];
    heap->items.size -= sizeof(Contender);
    int64_t at = 0, size = size_of(heap);
    for (int64_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && heap->sign * compare(&items[child + 1], &items[child]) < 0;
        if (heap->sign * compare(&items[child], &last) >= 0)
            break;
        items[at] = items[child];
    }
    items[at] = last;
    return top;
}

typedef struct {
    Inquiry *inquiry;
    Heap segments, nodes;
    int64_t most;
    Contender limit; /* only what precedes it is wanted */
} Race;

static int enter_nodes(Race *race, Extent extent) {
    int64_t ids[MOST_AT_ONCE], place = extent.from;
    uint64_t keys[MOST_AT_ONCE];
    for (Stroll stroll = stroll_over(race->inquiry->view, extent); stroll.rest > 0;) {
        int count = keep_with_keys(race->inquiry, ids, next_ids(&stroll, ids), keys);
        TRY(count);
        for (int i = 0; i < count; i++, place++) {
            Contender node = {keys[i], place, ids[i]};
            if (keys[i] > race->limit.key || compare(&node, &race->limit) >= 0)
                continue;
            if (size_of(&race->nodes) == race->most)
                heap_pop(&race->nodes);
            TRY(heap_push(&race->nodes, node));
            if (size_of(&race->nodes) == race->most)
                race->limit = *items_of(&race->nodes);
        }
    }
    return DT_OK;
}

static int open_segment(Race *race, SegmentLink link, int64_t start, Extent extent);

static int enter_segment(Race *race, SegmentLink link, int64_t start, Extent extent) {
    const Segment *segment = segment_at(race->inquiry, link);
    extent = common_part(extent, start, segment);
    if (extent.from >= extent.to)
        return DT_OK;
    if (extent.to - extent.from < (int64_t)segment->length)
        return open_segment(race, link, start, extent);
    Total total = no_total(race->inquiry);
    TRY(add_segment(race->inquiry, link, start, extent, &total));
    if (total.integer > (Wide)race->limit.key)
        return DT_OK;
    return heap_push(&race->segments, (Contender){(uint64_t)total.integer, start, link});
}

static int open_segment(Race *race, SegmentLink link, int64_t start, Extent extent) {
    const Segment *segment = segment_at(race->inquiry, link);
    if (!segment->left)
        return enter_nodes(race, common_part(extent, start, segment));
    TRY(enter_segment(race, segment->left, start, extent));
    start += segment_at(race->inquiry, segment->left)->length;
    return enter_segment(race, segment->right, start, extent);
}

static int run(Race *race, Extent extent) {
    race->segments.items.size = race->nodes.items.size = 0;
    if (is_short(race->inquiry, extent))
        return enter_nodes(race, extent);
    TRY(catch_up(race->inquiry));
    TRY(enter_segment(race, race->inquiry->summary->segments.root, 0, extent));
    while (size_of(&race->segments) && compare(items_of(&race->segments), &race->limit) < 0) {
        Contender next = heap_pop(&race->segments);
        TRY(open_segment(race, (SegmentLink)next.item, next.place, extent));
    }
    return DT_OK;
}

static int list_winners(Race *race, Extent extent, dt_buffer *ids) {
    TRY(run(race, extent));
    if (is_text(race->inquiry->stores[0]->type) && size_of(&race->nodes) == race->most) {
        race->most = race->limit.place = INT64_MAX;
        TRY(run(race, extent));
    }
    if (size_of(&race->nodes))
        qsort(items_of(&race->nodes), (size_t)size_of(&race->nodes), sizeof(Contender), compare);
    for (int64_t i = 0; i < size_of(&race->nodes); i++)
        TRY(push(ids, items_of(&race->nodes)[i].item));
    return DT_OK;
}

int list_firsts(Inquiry *inquiry, int64_t node, int64_t most, dt_buffer *ids) {
    Extent extent;
    TRY(find_extent(inquiry->view, node, &extent));
    Race race = {inquiry, {.sign = 1}, {.sign = -1}, most, {UINT64_MAX, INT64_MAX, 0}};
    int status = most > 0 ? list_winners(&race, extent, ids) : DT_OK;
    dt_buffer_free(&race.segments.items);
    dt_buffer_free(&race.nodes.items);
    return status;
}
