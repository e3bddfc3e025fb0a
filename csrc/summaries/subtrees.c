/* Questions about a subtree, which is a range of the sequence. A node counts where it opens. */
#include <stdlib.h>

#include "summaries/summary.h"
#include "tree/navigate.h"

int find_extent(const dt_view *view, int64_t node, Extent *extent) {
    Place open = place_of(view, node);
    if (!open.block) {
        *extent = (Extent){0, view->length};
        return node == DT_ABSENT ? DT_OK : DT_UNKNOWN_FIRST;
    }
    extent->from = position_of(view, open);
    extent->to = extent->from + 2 * subtree_size(view, open);
    return DT_OK;
}

ExtentIds ids_in_extent(const dt_view *view, Extent extent) {
    Slot first = slot_at(view, place_at(view, extent.from));
    int64_t count = ones_before(view, place_at(view, extent.to)) - preorder_of(view, first);
    return (ExtentIds){view, walk_from(view, first), count};
}

int next_ids(ExtentIds *reader, int64_t *ids) {
    int count = (int)lesser(reader->rest, MOST_AT_ONCE);
    walk_read(reader->view, &reader->walk, count, ids);
    reader->rest -= count;
    return count;
}

/* Reads every node. The matches are appended to `listed`, unless that is NULL. */
static int scan(Inquiry *inquiry, Extent extent, Total *total, dt_buffer *listed) {
    for (ExtentIds reader = ids_in_extent(inquiry->view, extent); reader.rest > 0;) {
        int64_t ids[MOST_AT_ONCE], before = (int64_t)total->integer;
        int count = next_ids(&reader, ids);
        TRY(add_nodes(inquiry, total, ids, count));
        if (listed)
            TRY(buffer_append(listed, ids, 8 * (size_t)(total->integer - before)));
    }
    return DT_OK;
}

int add_segment(Inquiry *inquiry, SegmentLink link, int64_t start, Extent extent, Total *total) {
    Segment *segment = segment_at(inquiry, link);
    extent = common_part(extent, start, segment);
    if (extent.from >= extent.to)
        return DT_OK;
    bool is_whole = extent.to - extent.from == (int64_t)segment->length;
    Total own = segment->total;
    if (!is_whole || !segment->has_total) {
        own = no_total(inquiry);
        if (segment->left) {
            TRY(add_segment(inquiry, segment->left, start, extent, &own));
            start += segment_at(inquiry, segment->left)->length;
            TRY(add_segment(inquiry, segment->right, start, extent, &own));
        } else {
            TRY(scan(inquiry, extent, &own, NULL));
        }
        if (is_whole)
            TRY(remember_total(inquiry, segment, own));
    }
    add_total(inquiry, total, own);
    return DT_OK;
}

int summarize_subtree(Inquiry *inquiry, int64_t node) {
    Extent extent;
    Total total = no_total(inquiry);
    TRY(find_extent(inquiry->view, node, &extent));
    if (is_short(inquiry, extent)) {
        TRY(scan(inquiry, extent, &total, NULL));
    } else {
        TRY(catch_up(inquiry));
        TRY(add_segment(inquiry, inquiry->summary->segments.root, 0, extent, &total));
    }
    return give_total(inquiry, total);
}

/* Appends all the matches in an extent, or after a failure none. */
static int list_scanned(Inquiry *inquiry, Extent extent, Total *total, dt_buffer *ids) {
    size_t size = ids->size;
    int status = scan(inquiry, extent, total, ids);
    ids->size = status == DT_OK ? ids->size : size;
    return status;
}

/* The progress is the position up to which the matches are listed. */
static int list_segment(Inquiry *inquiry, SegmentLink link, int64_t start, Extent extent,
                        int64_t most, dt_buffer *ids) {
    Segment *segment = segment_at(inquiry, link);
    extent = common_part(extent, start, segment);
    if (extent.from >= extent.to || count_in(ids) >= most ||
        (segment->has_total && segment->total.integer == 0))
        return DT_OK;
    if (segment->left) {
        const Segment *left = segment_at(inquiry, segment->left),
                      *right = segment_at(inquiry, segment->right);
        TRY(list_segment(inquiry, segment->left, start, extent, most, ids));
        TRY(list_segment(inquiry, segment->right, start + (int64_t)left->length, extent, most,
                         ids));
        if (left->has_total && right->has_total)
            segment->total.integer = left->total.integer + right->total.integer,
            segment->has_total = true;
        return DT_OK;
    }
    Total total = {0};
    TRY(list_scanned(inquiry, extent, &total, ids));
    inquiry->summary->progress = extent.to;
    return extent.to - extent.from == (int64_t)segment->length
               ? remember_total(inquiry, segment, total)
               : DT_OK;
}

static int by_first_number(const void *left, const void *right) {
    return (*(const int64_t *)left > *(const int64_t *)right) -
           (*(const int64_t *)left < *(const int64_t *)right);
}

/* Until the end, `ids` holds pairs of a position and an id. The progress counts candidates. */
static int list_candidates(Inquiry *inquiry, Extent extent, const int64_t *candidates,
                           int64_t count, dt_buffer *ids) {
    for (int64_t *done = &inquiry->summary->progress; *done < count;) {
        int64_t kept[MOST_AT_ONCE], size = lesser(count - *done, MOST_AT_ONCE);
        memcpy(kept, candidates + *done, 8 * (size_t)size);
        int kept_count = keep_matching(inquiry, kept, (int)size);
        TRY(kept_count);
        for (int i = 0; i < kept_count; i++) {
            int64_t at = position_of(inquiry->view, place_of(inquiry->view, kept[i]));
            if (extent.from <= at && at < extent.to)
                TRY(buffer_append(ids, (int64_t[]){at, kept[i]}, 16));
        }
        *done += size;
        if (*done < count && is_over(&inquiry->slice))
            return DT_PAUSED;
    }
    if (ids->size)
        qsort(ids->data, ids->size / 16, 16, by_first_number);
    ids->size /= 2;
    for (int64_t i = 0; i < count_in(ids); i++)
        numbers_in(ids)[i] = numbers_in(ids)[2 * i + 1];
    return DT_OK;
}

int list_matches(Inquiry *inquiry, int64_t node, const int64_t *candidates, int64_t count,
                 int64_t most, dt_buffer *ids) {
    Extent extent;
    TRY(find_extent(inquiry->view, node, &extent));
    if (count >= 0)
        return list_candidates(inquiry, extent, candidates, count, ids);
    if (is_short(inquiry, extent))
        return list_scanned(inquiry, extent, &(Total){0}, ids);
    TRY(catch_up(inquiry));
    extent.from = greater(extent.from, inquiry->summary->progress);
    return list_segment(inquiry, inquiry->summary->segments.root, 0, extent, most, ids);
}

/* The progress is the position of the first child that is still to be tried. */
int find_matching_child(Inquiry *inquiry, int64_t node) {
    const dt_view *view = inquiry->view;
    int64_t *progress = &inquiry->summary->progress, ids[MOST_AT_ONCE];
    Place parent = place_of(view, node);
    if (!parent.block && node != DT_ABSENT)
        return DT_UNKNOWN_FIRST;
    Place child = if_opening(view, *progress ? place_at(view, *progress) : inside(view, parent));
    for (int wanted = 4; child.block; wanted = (int)lesser(2 * wanted, MOST_AT_ONCE)) {
        int count = 0;
        for (; count < wanted && child.block; child = next_sibling(view, child))
            ids[count++] = node_at(view, child);
        TRY(count = keep_matching(inquiry, ids, count));
        if (count > 0)
            return inquiry->summary->output.answer.integer = ids[0], DT_OK;
        *progress = position_of(view, child);
        if (child.block && is_over(&inquiry->slice))
            return DT_PAUSED;
    }
    return DT_NONE;
}
