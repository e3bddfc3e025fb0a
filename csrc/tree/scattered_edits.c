/* An array of edits on nodes that all exist already. Their places do not depend on each other, so
 * they are found together, sorted, and made block by block. */
#include "tree/scattered_edits.h"

#include <stdlib.h>

#include "sequence/journal.h"

/* With fewer edits than this for each block, rewriting the blocks would not pay. */
enum { LEAST_PER_BLOCK = 4, LEAST_EDITS = 32, DIGIT_BITS = 10, DIGITS = 1 << DIGIT_BITS };

/* Keeps the order of equal spots. Returns whichever of the two arrays has the result. */
static uint64_t *sort_spots(uint64_t *spots, uint64_t *spare, int64_t count, int64_t length) {
    int end = ITEM_BITS + SHAPE_BITS + bit_width((uint64_t)length);
    for (int shift = ITEM_BITS; shift < end; shift += DIGIT_BITS) {
        uint32_t places[DIGITS + 1] = {0};
        for (int64_t i = 0; i < count; i++)
            places[1 + (spots[i] >> shift) % DIGITS]++;
        for (int digit = 1; digit < DIGITS; digit++)
            places[digit] += places[digit - 1];
        for (int64_t i = 0; i < count; i++)
            spare[places[(spots[i] >> shift) % DIGITS]++] = spots[i];
        uint64_t *sorted = spare;
        spare = spots, spots = sorted;
    }
    return spots;
}

static int64_t start_of(int64_t extent) { return extent >> DT_EXTENT_BITS; }

/* Returns how many spots it wrote. Of those in one gap, the earlier stand further left. */
static int64_t list_spots(dt_view *view, dt_edit_kind kind, const int64_t *nodes,
                          const int64_t *extents, int64_t count, uint64_t *spots) {
    int64_t made = 0;
    for (int64_t i = 0; i < count; i++) {
        int64_t start = start_of(extents[i]), size = extents[i] & (int64_t)low_bits(DT_EXTENT_BITS);
        if (kind == DT_INSERT_LEFT_CHILD) {
            spots[count - ++made] = spot_for(start + 1, LEAF, i);
            continue;
        }
        size = size ? size : dt_query(view, DT_SUBTREE_SIZE, nodes[i], 0);
        if (kind == DT_INSERT_RIGHT_CHILD) {
            spots[made++] = spot_for(start + 2 * size - 1, LEAF, i);
        } else {
            bool is_whole = kind == DT_DELETE && size == 1;
            spots[made++] = spot_for(start, is_whole ? LEAF : OPENING, i);
            spots[made] = spot_for(start + 2 * size - (kind == DT_DELETE), CLOSING, i);
            made += !is_whole;
        }
    }
    return made;
}

/* Makes the map ready for each page of new ids that will lie far apart. */
static int expect_ids(dt_sequence *sequence, int64_t first, const int64_t *extents, int64_t count) {
    for (int64_t i = 1, jumps = 0; i < count; i++) {
        jumps += llabs(start_of(extents[i]) - start_of(extents[i - 1])) > sequence->block_bits;
        if (jumps == PAGE_IDS / 2)
            TRY(idmap_expect_many(&sequence->view.ids.map, &sequence->tally, first + i));
        jumps = (first + i + 1) % PAGE_IDS ? jumps : 0;
    }
    return DT_OK;
}

/* `room` has four words for each edit. `ids` starts with the nodes. */
static int64_t scatter(dt_sequence *sequence, dt_edit_kind kind, int64_t *ids, int64_t count,
                       int64_t *room) {
    dt_view *view = &sequence->view;
    int64_t *extents = room, first = view->next_id, failed;
    if (dt_query_many(view, DT_EXTENT, ids, NULL, count, 1, extents, &failed) != DT_OK)
        return 0;
    uint64_t *spots = (uint64_t *)room + 2 * count;
    Scatter all = {spots, ids, list_spots(view, kind, ids, extents, count, spots),
                   kind == DT_DELETE};
    if (!all.removes) {
        TRY(dt_raise_next_id(sequence, first + count));
        TRY(expect_ids(sequence, first, extents, count));
        for (int64_t i = 0; i < count; i++)
            ids[i] = first + i;
    }
    all.spots = sort_spots(spots, (uint64_t *)room, all.count, view->length);
    for (int64_t i = 1; all.removes && i < all.count; i++)
        if (spot_at(all.spots[i]) == spot_at(all.spots[i - 1]))
            return 0;
    TRY(journal_scatter(sequence, all));
    return count;
}

int64_t scatter_edits(dt_sequence *sequence, dt_edit_kind kind, const int64_t *nodes, int64_t count,
                      int64_t *results) {
    const dt_view *view = &sequence->view;
    int64_t known = 0, most = lesser(count, 1 << ITEM_BITS);
    int64_t least = greater(LEAST_EDITS, LEAST_PER_BLOCK * (int64_t)sequence->avl.leaf_count);
    bool is_plain = kind == DT_INSERT_LEFT_CHILD || kind == DT_INSERT_RIGHT_CHILD ||
                    kind == DT_INSERT_PARENT || kind == DT_DELETE;
    if (!is_plain || !view->has_ids || most < least ||
        view->next_id + most >= (int64_t)1 << DT_ID_BITS)
        return 0;
    int64_t *ids = memory_allocate(NULL, 5 * 8 * (size_t)most);
    while (ids && known < most && (uint64_t)(ids[known] = nodes[known]) < (uint64_t)view->next_id)
        known++;
    int64_t done = known < least ? 0 : scatter(sequence, kind, ids, known, ids + known);
    for (int64_t i = 0; i < done; i++)
        results[i] = kind == DT_DELETE ? DT_OK : ids[i];
    memory_release(NULL, ids, 0);
    return done;
}
