/* Questions about a node's ancestors, which are the parentheses before it that are still open.
 *
 * Going backwards, a segment's closes cancel the last opens before it. A leaf's total is of its
 * opens. An inner node's is of those opens of its left half that its right half does not cancel.
 * So no total is ever subtracted from another, and a short branch keeps its digits. */
#include "summaries/summary.h"
#include "tree/navigate.h"

typedef struct {
    int64_t closes; /* that have been passed, and await their opens */
    int64_t wanted; /* ancestors */
    bool seeks;     /* the first match, instead of a total */
    Total total;
} Climb;

typedef struct {
    int64_t closes, opens;
} Unmatched;

/* Up to this many levels are climbed one by one. */
static int64_t short_climb(const Inquiry *inquiry) {
    return inquiry->summary->segments.most_bits / 32;
}

/* Reads so many nodes, from one upwards. A match that is sought becomes the answer. */
static int step_up(Inquiry *inquiry, Place open, int64_t count, Climb *climb) {
    const dt_view *view = inquiry->view;
    Slot slot = slot_at(view, open);
    climb->wanted -= count;
    for (int size = climb->seeks ? 2 : MOST_AT_ONCE; count > 0;
         size = (int)lesser(2 * size, MOST_AT_ONCE)) {
        int64_t ids[MOST_AT_ONCE];
        int taken = 0;
        while (taken < size && count > 0) {
            ids[taken++] = node_in(view, slot);
            if (--count == 0)
                break;
            if (open.at > 0 && block_bit(view_block(view, open.block), open.at - 1))
                open.at--, slot.rank--;
            else
                slot = slot_at(view, open = enclosing(view, open));
        }
        TRY(add_nodes(inquiry, &climb->total, ids, taken));
        if (climb->seeks && climb->total.integer > 0) {
            inquiry->summary->output.answer.integer = ids[0];
            count = climb->wanted = 0;
        }
    }
    return DT_OK;
}

static Unmatched unmatched_in(const dt_view *view, int64_t from, int64_t to) {
    RangeExtreme range = range_extreme(view, place_at(view, from), place_at(view, to), 1);
    int64_t closes = -lesser(range.extreme, 0);
    return (Unmatched){closes, range.excess + closes};
}

static Unmatched shape_of(Inquiry *inquiry, Segment *segment, int64_t start) {
    if (!segment->has_shape) {
        Unmatched own = unmatched_in(inquiry->view, start, start + (int64_t)segment->length);
        segment->closes = own.closes, segment->opens = own.opens, segment->has_shape = true;
    }
    return (Unmatched){segment->closes, segment->opens};
}

/* Passes over a stretch that ends at `end`, and reads the ancestors in it. */
static int scan_back(Inquiry *inquiry, Unmatched shape, int64_t end, Climb *climb) {
    int64_t count = lesser(shape.opens - climb->closes, climb->wanted);
    if (count > 0) {
        Place last =
            search_backward(inquiry->view, place_at(inquiry->view, end), -climb->closes - 1);
        TRY(step_up(inquiry, last, count, climb));
    }
    climb->closes = shape.closes + greater(climb->closes - shape.opens, 0);
    return DT_OK;
}

static int climb_through(Inquiry *inquiry, SegmentLink link, int64_t start, int64_t end,
                         Climb *climb);

/* Passes over the part that a segment's total is of, if all of that is wanted and holds nothing
 * sought. `part` is its left half, or itself if it is a leaf. Returns whether it did. */
static int pass_by_total(Inquiry *inquiry, Segment *segment, int64_t start, Climb *climb) {
    Segment *part = segment->left ? segment_at(inquiry, segment->left) : segment;
    int64_t end = start + (int64_t)part->length;
    Unmatched shape = shape_of(inquiry, part, start);
    int64_t cancelled =
        segment->left ? shape_of(inquiry, segment_at(inquiry, segment->right), end).closes : 0;
    int64_t count = shape.opens - cancelled;
    if (climb->closes != cancelled || count <= 0 || count > climb->wanted)
        return false;
    if (!segment->has_total) {
        Climb whole = {cancelled, count, false, no_total(inquiry)};
        TRY(segment->left ? climb_through(inquiry, segment->left, start, end, &whole)
                          : scan_back(inquiry, shape, end, &whole));
        TRY(remember_total(inquiry, segment, whole.total));
    }
    if (climb->seeks && segment->total.integer > 0)
        return false;
    add_total(inquiry, &climb->total, segment->total);
    climb->wanted -= count, climb->closes = shape.closes;
    return true;
}

/* Goes backwards through the part of a segment that lies before `end`. */
static int climb_through(Inquiry *inquiry, SegmentLink link, int64_t start, int64_t end,
                         Climb *climb) {
    Segment *segment = segment_at(inquiry, link);
    if (climb->wanted == 0 || end <= start)
        return DT_OK;
    end = lesser(end, start + (int64_t)segment->length);
    bool is_whole = end - start == (int64_t)segment->length;
    if (is_whole && shape_of(inquiry, segment, start).opens <= climb->closes)
        return scan_back(inquiry, shape_of(inquiry, segment, start), end, climb);
    if (segment->left)
        TRY(climb_through(inquiry, segment->right,
                          start + (int64_t)segment_at(inquiry, segment->left)->length, end, climb));
    int has_passed = is_whole ? pass_by_total(inquiry, segment, start, climb) : false;
    if (has_passed)
        return (int)lesser(has_passed, DT_OK);
    return segment->left ? climb_through(inquiry, segment->left, start, end, climb)
                         : scan_back(inquiry, unmatched_in(inquiry->view, start, end), end, climb);
}

static int climb_from(Inquiry *inquiry, Place open, Climb *climb) {
    if (climb->wanted <= short_climb(inquiry))
        return step_up(inquiry, open, climb->wanted, climb);
    TRY(catch_up(inquiry));
    return climb_through(inquiry, inquiry->summary->segments.root, 0,
                         position_of(inquiry->view, open) + 1, climb);
}

int sum_path(Inquiry *inquiry, int64_t first, int64_t second) {
    const dt_view *view = inquiry->view;
    Place one = place_of(view, first), other = place_of(view, second);
    if (!one.block || !other.block)
        return one.block ? DT_UNKNOWN_SECOND : DT_UNKNOWN_FIRST;
    Route route = route_between(view, one, other);
    if (route.up > prefix_of(view, route.start).excess)
        return DT_NONE;
    Climb up = {.wanted = route.up, .total = no_total(inquiry)};
    TRY(climb_from(inquiry, route.start, &up));
    Climb down = {.wanted = route.down, .total = up.total};
    TRY(climb_from(inquiry, same_place(route.start, one) ? other : one, &down));
    return give_total(inquiry, down.total);
}

int find_matching_ancestor(Inquiry *inquiry, int64_t node) {
    Place open = place_of(inquiry->view, node);
    if (!open.block)
        return DT_UNKNOWN_FIRST;
    int64_t levels = prefix_of(inquiry->view, open).excess + 1,
            near = lesser(levels, short_climb(inquiry));
    Climb climb = {.wanted = levels, .seeks = true};
    TRY(step_up(inquiry, open, near, &climb));
    if (climb.wanted > 0)
        TRY(climb_from(inquiry, ancestor(inquiry->view, open, near), &climb));
    return climb.total.integer > 0 ? DT_OK : DT_NONE;
}
