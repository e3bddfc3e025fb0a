/* The queries on trees, one at a time. */
#include "kernels/chosen.h"

#include "sequence/ids.h"
#include "tree/entry.h"
#include "tree/navigate.h"

static int64_t greatest_excess(const dt_view *view, Place node) {
    return range_extreme(view, node, find_close(view, node), -1).extreme;
}

static Place relative(const dt_view *view, dt_query_kind kind, Place node, int64_t number) {
    switch (kind) {
    case DT_PARENT:
        return enclosing(view, node);
    case DT_FIRST_CHILD:
        return if_opening(view, place_after(view, node));
    case DT_LAST_CHILD:
        return closed_at(view, place_before(view, find_close(view, node)));
    case DT_NEXT_SIBLING:
        return next_sibling(view, node);
    case DT_PREV_SIBLING:
        return closed_at(view, place_before(view, node));
    case DT_LEFTMOST_LEAF:
        return select_place(view, LEAVES, leaves_before(view, node));
    case DT_RIGHTMOST_LEAF:
        return select_place(view, LEAVES, leaves_before(view, find_close(view, node)) - 1);
    case DT_DEEPEST:
        return search_forward(view, node, greatest_excess(view, node));
    case DT_LEVEL_NEXT:
        return search_forward(view, find_close(view, node), 0);
    case DT_LEVEL_PREV:
        return closed_at(view, search_backward(view, node, 1));
    case DT_CHILD:
        return if_opening(view, gap_after_children(view, node, number));
    default:
        return ancestor(view, node, number);
    }
}

static int64_t about_node(const dt_view *view, dt_query_kind kind, Place node, int64_t number) {
    switch (kind) {
    case DT_POSITION:
        return position_of(view, node);
    case DT_EXTENT:
        return extent_for(position_of(view, node), subtree_size(view, node));
    case DT_DEPTH:
        return prefix_of(view, node).excess;
    case DT_HEIGHT:
        return greatest_excess(view, node) - 1;
    case DT_DEGREE:
        return siblings_from(view, inside(view, node));
    case DT_CHILD_RANK:
        return siblings_from(view, inside(view, enclosing(view, node))) - siblings_from(view, node);
    case DT_SUBTREE_SIZE:
        return subtree_size(view, node);
    case DT_LEAF_COUNT:
        return leaves_before(view, find_close(view, node)) - leaves_before(view, node);
    case DT_IS_LEAF:
        return !is_opening(view, place_after(view, node));
    case DT_POSTORDER: {
        Prefix prefix = prefix_of(view, find_close(view, node));
        return (prefix.length - prefix.excess) / 2;
    }
    case DT_LEAF_RANK:
        return leaves_before(view, node);
    default:
        return node_at(view, relative(view, kind, node, number));
    }
}

static HOT_LOOP int64_t about_pair(const dt_view *view, dt_query_kind kind, Place first,
                                   Place second) {
    if (kind == DT_LCA)
        return node_at(view, common_ancestor(view, first, second));
    if (kind == DT_IS_ANCESTOR)
        return !precedes(view, second, first) && precedes(view, second, find_close(view, first));
    Route route = route_between(view, first, second);
    return route.up > prefix_of(view, route.start).excess ? DT_NONE : route.up + route.down;
}

int64_t OWN(about_nodes)(const dt_view *view, dt_query_kind kind, Place node, Place other,
                         int64_t number) {
    return takes_two_nodes(kind) ? about_pair(view, kind, node, other)
                                 : about_node(view, kind, node, number);
}

static int64_t by_node(const dt_view *view, dt_query_kind kind, int64_t first, int64_t second) {
    Slot slot = slot_of(view, first);
    if (kind == DT_CONTAINS)
        return slot.block != 0;
    if (!slot.block)
        return DT_UNKNOWN_FIRST;
    if (kind == DT_PREORDER)
        return preorder_of(view, slot);
    Place other = takes_two_nodes(kind) ? place_of(view, second) : NOWHERE;
    if (takes_two_nodes(kind) && !other.block)
        return DT_UNKNOWN_SECOND;
    return OWN(about_nodes)(view, kind, place_of_slot(view, slot), other, second);
}

static int64_t by_rank(const dt_view *view, dt_query_kind kind, int64_t rank) {
    bool counts_zeros = kind == DT_AT_POSTORDER || kind == DT_SELECT0;
    Place place = select_place(view,
                               counts_zeros         ? ZEROS
                               : kind == DT_AT_LEAF ? LEAVES
                                                    : ONES,
                               rank);
    if (!place.block)
        return DT_OUT_OF_RANGE;
    if (kind == DT_SELECT1 || kind == DT_SELECT0)
        return position_of(view, place);
    return node_at(view, pair_at(view, place));
}

static int64_t about_gap(const dt_view *view, dt_query_kind kind, Place place, int64_t at,
                         int64_t number) {
    if (kind == DT_RANK1 || kind == DT_RANK0)
        return kind == DT_RANK1 ? ones_before(view, place) : at - ones_before(view, place);
    if (number < -view->length || number > view->length)
        return DT_NONE;
    if (kind == DT_BACKWARD_SEARCH)
        return position_of(view, search_backward(view, place, number));
    Place found = search_forward(view, place, number);
    return found.block ? position_of(view, found) + 1 : DT_NONE;
}

static int64_t about_bit(const dt_view *view, dt_query_kind kind, Place place, int64_t at,
                         int64_t other) {
    bool opening = is_opening(view, place);
    switch (kind) {
    case DT_BIT:
        return opening;
    case DT_EXCESS:
        return prefix_of(view, place).excess + (opening ? 1 : -1);
    case DT_FIND_CLOSE:
        return opening ? position_of(view, find_close(view, place)) : DT_NOT_OPENING;
    case DT_FIND_OPEN:
        return opening ? DT_NOT_CLOSING : position_of(view, enclosing(view, place));
    case DT_ENCLOSE:
        return position_of(view, enclosing(view, pair_at(view, place)));
    case DT_PAIR_LCA:
        if (other < 0 || other >= view->length)
            return DT_OUT_OF_RANGE;
        return position_of(view, common_ancestor(view, pair_at(view, place),
                                                 pair_at(view, place_at(view, other))));
    default: {
        if (other <= at || other > view->length)
            return DT_OUT_OF_RANGE;
        int sign = kind == DT_RANGE_MIN ? 1 : -1;
        RangeExtreme range = range_extreme(view, place, place_at(view, other), sign);
        return position_of(view, search_forward(view, place, range.extreme));
    }
    }
}

static bool takes_gap(dt_query_kind kind) {
    return kind == DT_RANK1 || kind == DT_RANK0 || kind == DT_FORWARD_SEARCH ||
           kind == DT_BACKWARD_SEARCH;
}

int64_t OWN(about_place)(const dt_view *view, dt_query_kind kind, Place place, int64_t at,
                         int64_t second) {
    return takes_gap(kind) ? about_gap(view, kind, place, at, second)
                           : about_bit(view, kind, place, at, second);
}

int64_t OWN(tree_query)(const dt_view *view, dt_query_kind kind, int64_t first, int64_t second) {
    if (takes_node(kind))
        return by_node(view, kind, first, second);
    if (kind <= DT_SELECT0)
        return by_rank(view, kind, first);
    if (first < 0 || first >= view->length + takes_gap(kind))
        return DT_OUT_OF_RANGE;
    return OWN(about_place)(view, kind, place_at(view, first), first, second);
}

END_OF_KERNELS
