/* The first nodes of a subtree in the order of a column. A segment's total is its least key, so
 * the segments are opened from the most promising on, until none can improve on what is found. */
#include <stdlib.h>

#include "columns/store.h"
#include "summaries/summary.h"

/* A node or a segment. Places rise in preorder, and a segment's is not above those of its nodes. */
typedef struct {
    uint64_t key;
    int64_t place, item;
} Candidate;

static int compare(const void *left, const void *right) {
    const Candidate *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key)
                            : (a->place > b->place) - (a->place < b->place);
}

/* Its top is the first candidate if `sign` is 1, and the last if that is -1. */
typedef struct {
    dt_buffer items;
    int sign;
} Heap;

static Candidate *items_of(const Heap *heap) { return (Candidate *)heap->items.data; }
static int64_t size_of(const Heap *heap) { return (int64_t)(heap->items.size / sizeof(Candidate)); }

static int heap_push(Heap *heap, Candidate added) {
    TRY(buffer_append(&heap->items, &added, sizeof added));
    Candidate *items = items_of(heap);
    int64_t at = size_of(heap) - 1;
    for (; at > 0 && heap->sign * compare(&added, &items[(at - 1) / 2]) < 0; at = (at - 1) / 2)
        items[at] = items[(at - 1) / 2];
    items[at] = added;
    return DT_OK;
}

static Candidate heap_pop(Heap *heap) {
    Candidate *items = items_of(heap), top = *items, last = items[size_of(heap) - 1];
    heap->items.size -= sizeof(Candidate);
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
    Candidate limit; /* only what precedes it is wanted */
} Ranking;

static int enter_nodes(Ranking *ranking, Extent extent) {
    int64_t ids[MOST_AT_ONCE], place = extent.from;
    uint64_t keys[MOST_AT_ONCE];
    for (ExtentIds reader = ids_in_extent(ranking->inquiry->view, extent); reader.rest > 0;) {
        int count = keep_with_keys(ranking->inquiry, ids, next_ids(&reader, ids), keys);
        TRY(count);
        for (int i = 0; i < count; i++, place++) {
            Candidate node = {keys[i], place, ids[i]};
            if (keys[i] > ranking->limit.key || compare(&node, &ranking->limit) >= 0)
                continue;
            if (size_of(&ranking->nodes) == ranking->most)
                heap_pop(&ranking->nodes);
            TRY(heap_push(&ranking->nodes, node));
            if (size_of(&ranking->nodes) == ranking->most)
                ranking->limit = *items_of(&ranking->nodes);
        }
    }
    return DT_OK;
}

static int open_segment(Ranking *ranking, SegmentLink link, int64_t start, Extent extent);

static int enter_segment(Ranking *ranking, SegmentLink link, int64_t start, Extent extent) {
    const Segment *segment = segment_at(ranking->inquiry, link);
    extent = common_part(extent, start, segment);
    if (extent.from >= extent.to)
        return DT_OK;
    if (extent.to - extent.from < (int64_t)segment->length)
        return open_segment(ranking, link, start, extent);
    Total total = no_total(ranking->inquiry);
    TRY(add_segment(ranking->inquiry, link, start, extent, &total));
    if (total.integer > (Wide)ranking->limit.key)
        return DT_OK;
    return heap_push(&ranking->segments, (Candidate){(uint64_t)total.integer, start, link});
}

static int open_segment(Ranking *ranking, SegmentLink link, int64_t start, Extent extent) {
    const Segment *segment = segment_at(ranking->inquiry, link);
    if (!segment->left)
        return enter_nodes(ranking, common_part(extent, start, segment));
    TRY(enter_segment(ranking, segment->left, start, extent));
    start += segment_at(ranking->inquiry, segment->left)->length;
    return enter_segment(ranking, segment->right, start, extent);
}

static int run(Ranking *ranking, Extent extent) {
    ranking->segments.items.size = ranking->nodes.items.size = 0;
    if (is_short(ranking->inquiry, extent))
        return enter_nodes(ranking, extent);
    TRY(catch_up(ranking->inquiry));
    TRY(enter_segment(ranking, ranking->inquiry->summary->segments.root, 0, extent));
    while (size_of(&ranking->segments) &&
           compare(items_of(&ranking->segments), &ranking->limit) < 0) {
        Candidate next = heap_pop(&ranking->segments);
        TRY(open_segment(ranking, (SegmentLink)next.item, next.place, extent));
    }
    return DT_OK;
}

static int list_ranked(Ranking *ranking, Extent extent, dt_buffer *ids) {
    TRY(run(ranking, extent));
    if (is_text(ranking->inquiry->stores[0]->type) && size_of(&ranking->nodes) == ranking->most) {
        ranking->most = ranking->limit.place = INT64_MAX;
        TRY(run(ranking, extent));
    }
    if (size_of(&ranking->nodes))
        qsort(items_of(&ranking->nodes), (size_t)size_of(&ranking->nodes), sizeof(Candidate),
              compare);
    for (int64_t i = 0; i < size_of(&ranking->nodes); i++)
        TRY(push(ids, items_of(&ranking->nodes)[i].item));
    return DT_OK;
}

int list_firsts(Inquiry *inquiry, int64_t node, int64_t most, dt_buffer *ids) {
    Extent extent;
    TRY(find_extent(inquiry->view, node, &extent));
    Ranking ranking = {inquiry, {.sign = 1}, {.sign = -1}, most, {UINT64_MAX, INT64_MAX, 0}};
    int status = most > 0 ? list_ranked(&ranking, extent, ids) : DT_OK;
    dt_buffer_free(&ranking.segments.items);
    dt_buffer_free(&ranking.nodes.items);
    return status;
}
