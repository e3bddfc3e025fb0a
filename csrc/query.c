/* The queries of dyntree.h: their arguments checked, alone and in batches. */
#include "ids.h"
#include "navigate.h"

static bool takes_node(dt_query_kind kind) { return kind <= DT_IS_ANCESTOR; }
static bool takes_two_nodes(dt_query_kind kind) { return kind >= DT_LCA && kind <= DT_IS_ANCESTOR; }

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
    case DT_PREORDER:
        return ones_before(view, node);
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

static int64_t about_pair(const dt_view *view, dt_query_kind kind, Place first, Place second) {
    if (kind == DT_LCA)
        return node_at(view, common_ancestor(view, first, second));
    if (kind == DT_IS_ANCESTOR)
        return !precedes(view, second, first) && precedes(view, second, find_close(view, first));
    Route route = route_between(view, first, second);
    return route.up > prefix_of(view, route.start).excess ? DT_NONE : route.up + route.down;
}

static int64_t about_slots(const dt_view *view, dt_query_kind kind, Slot first, Slot second,
                           int64_t number) {
    if (kind == DT_CONTAINS)
        return first.block != 0;
    if (!first.block)
        return DT_UNKNOWN_FIRST;
    if (!takes_two_nodes(kind))
        return about_node(view, kind, place_of_slot(view, first), number);
    if (!second.block)
        return DT_UNKNOWN_SECOND;
    return about_pair(view, kind, place_of_slot(view, first), place_of_slot(view, second));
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

static int64_t about_gap(const dt_view *view, dt_query_kind kind, int64_t at, int64_t number) {
    Place place = place_at(view, at);
    if (kind == DT_RANK1 || kind == DT_RANK0)
        return kind == DT_RANK1 ? ones_before(view, place) : at - ones_before(view, place);
    if (number < -view->length || number > view->length)
        return DT_NONE;
    if (kind == DT_BACKWARD_SEARCH)
        return position_of(view, search_backward(view, place, number));
    Place found = search_forward(view, place, number);
    return found.block ? position_of(view, found) + 1 : DT_NONE;
}

static int64_t about_bit(const dt_view *view, dt_query_kind kind, int64_t at, int64_t other) {
    Place place = place_at(view, at);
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

static int64_t answer(const dt_view *view, dt_query_kind kind, int64_t first, int64_t second) {
    if (takes_node(kind))
        return about_slots(view, kind, slot_of(view, first),
                           takes_two_nodes(kind) ? slot_of(view, second) : (Slot){0, 0}, second);
    if (kind <= DT_SELECT0)
        return by_rank(view, kind, first);
    bool takes_gap = kind == DT_RANK1 || kind == DT_RANK0 || kind == DT_FORWARD_SEARCH ||
                     kind == DT_BACKWARD_SEARCH;
    if (first < 0 || first >= view->length + takes_gap)
        return DT_OUT_OF_RANGE;
    return takes_gap ? about_gap(view, kind, first, second) : about_bit(view, kind, first, second);
}

int64_t dt_query(dt_view *view, dt_query_kind kind, int64_t first, int64_t second) {
    TRY(view_ready(view));
    return answer(view, kind, first, second);
}

enum { GROUP = 16 };

static void prefetch_directory(const dt_view *view, Handle block) {
    for (size_t offset = 0; block && offset < sizeof(Block) + 63; offset += 64)
        __builtin_prefetch((const char *)view_block(view, block) + offset);
}

/* Finds a group of nodes in step, so that their cache misses overlap. */
static void find_slots(const dt_view *view, const int64_t *nodes, int count, Slot *slots) {
    if (view->has_ids) {
        uint32_t entries[GROUP];
        for (int i = 0; i < count; i++) {
            entries[i] = idmap_find(&view->ids, view->base, nodes[i]);
            prefetch_directory(view, entry_block(entries[i]));
        }
        for (int i = 0; i < count; i++)
            if (entries[i])
                __builtin_prefetch(run_id_lows(view_block(view, entry_block(entries[i]))));
        for (int i = 0; i < count; i++)
            slots[i] = slot_by_entry(view, entries[i], nodes[i]);
    } else {
        for (int i = 0; i < count; i++) {
            slots[i] = slot_by_rank(view, nodes[i]);
            prefetch_directory(view, slots[i].block);
        }
    }
    for (int i = 0; i < count; i++) {
        if (!slots[i].block)
            continue;
        const Block *block = view_block(view, slots[i].block);
        int word = CHUNK_WORDS * view->kernels->chunk_of_rank(block, slots[i].rank);
        __builtin_prefetch(block->words + word);
        __builtin_prefetch(block->words + word + CHUNK_WORDS - 1);
    }
}

int dt_query_many(dt_view *view, dt_query_kind kind, const int64_t *first, const int64_t *second,
                  int64_t count, int64_t *results, int64_t *failed) {
    *failed = 0;
    TRY(view_ready(view));
    bool second_passes = takes_two_nodes(kind) || kind == DT_PAIR_LCA || kind >= DT_RANGE_MIN;
    for (int64_t start = 0; start < count; start += GROUP) {
        int size = (int)lesser(GROUP, count - start);
        Slot firsts[GROUP], seconds[GROUP] = {{0, 0}};
        if (takes_node(kind))
            find_slots(view, first + start, size, firsts);
        if (takes_two_nodes(kind) && second)
            find_slots(view, second + start, size, seconds);
        for (int i = 0; i < size; i++) {
            int64_t one = first[start + i], other = second ? second[start + i] : 0, result;
            if (one == DT_NONE || (second_passes && other == DT_NONE))
                result = DT_NONE;
            else if (takes_node(kind))
                result = about_slots(view, kind, firsts[i], seconds[i], other);
            else
                result = answer(view, kind, one, other);
            if (result < DT_NONE) {
                *failed = start + i;
                return (int)result;
            }
            results[start + i] = result;
        }
    }
    return DT_OK;
}
