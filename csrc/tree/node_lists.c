/* The queries whose answer is a list of nodes. */
#include "sequence/ids.h"
#include "tree/api.h"
#include "tree/navigate.h"

static void write_upwards(const dt_view *view, Place node, int64_t count, int64_t *at, int step) {
    for (; count > 0; count--, at += step) {
        *at = node_at(view, node);
        node = count > 1 ? enclosing(view, node) : node;
    }
}

static int64_t list_children(const dt_view *view, Place parent, int64_t *nodes, int64_t capacity) {
    Place child = if_opening(view, inside(view, parent));
    int64_t count = 0;
    for (; count < capacity && child.block; child = next_sibling(view, child))
        nodes[count++] = node_at(view, child);
    return child.block ? count + siblings_from(view, child) : count;
}

static int64_t list_path(const dt_view *view, Place from, Place to, int64_t *nodes,
                         int64_t capacity) {
    Route route = route_between(view, from, to);
    int64_t count = route.up + route.down + 1,
            up = same_place(route.start, from) ? route.up : route.down;
    if (route.up > prefix_of(view, route.start).excess)
        return 0;
    if (count <= capacity) {
        write_upwards(view, from, up + 1, nodes, 1);
        write_upwards(view, to, count - up - 1, nodes + count - 1, -1);
    }
    return count;
}

static int64_t list_ancestors(const dt_view *view, Place node, int64_t *nodes, int64_t capacity) {
    int64_t count = prefix_of(view, node).excess;
    if (count <= capacity)
        write_upwards(view, enclosing(view, node), count, nodes, 1);
    return count;
}

static int64_t list_subtree(dt_view *view, Place node, int64_t *nodes, int64_t capacity) {
    int64_t count = node.block ? subtree_size(view, node) : view->length / 2;
    if (count <= capacity)
        TRY(dt_read_ids(view, node.block ? ones_before(view, node) : 0, count, nodes));
    return count;
}

/* A leaf is an opening parenthesis with a closing one after it. */
static int64_t list_leaves(dt_view *view, Place node, int64_t *nodes, int64_t capacity) {
    enum { WORDS = 64, STRETCH = 64 * WORDS - 1 };
    int64_t at = node.block ? position_of(view, node) : 0, count = 0, ids[STRETCH];
    int64_t end = node.block ? at + 2 * subtree_size(view, node) : view->length;
    int64_t preorder = node.block ? ones_before(view, node) : 0;
    for (; at + 1 < end; at += STRETCH) {
        uint64_t words[WORDS + 1] = {0};
        int64_t bits = lesser(STRETCH, end - at - 1), ones = 0, leaves = 0, read = 0;
        TRY(dt_read_bits(view, at, at + bits + 1, words));
        uint64_t marks[WORDS];
        for (int i = 0; 64 * i < bits; i++) {
            uint64_t after = words[i] >> 1 | words[i + 1] << 63;
            words[i] &= low_bits((int)lesser(64, bits - 64 * i));
            marks[i] = words[i] & ~after;
            ones += __builtin_popcountll(words[i]), leaves += __builtin_popcountll(marks[i]);
        }
        if (count + leaves <= capacity) {
            TRY(dt_read_ids(view, preorder, ones, ids));
            int64_t *next = nodes + count;
            for (int i = 0; 64 * i < bits; read += __builtin_popcountll(words[i++]))
                for (uint64_t left = marks[i]; left; left &= left - 1)
                    *next++ = ids[read + __builtin_popcountll(words[i] & ((left & -left) - 1))];
        }
        count += leaves, preorder += ones;
    }
    return count;
}

int64_t dt_list_nodes(dt_view *view, dt_list_kind kind, int64_t first, int64_t second,
                      int64_t *nodes, int64_t capacity) {
    TRY(view_ready(view));
    Place node = first == DT_ABSENT ? NOWHERE : place_of(view, first);
    if (!node.block && (first != DT_ABSENT || kind > DT_LEAVES))
        return DT_UNKNOWN_FIRST;
    if (kind == DT_CHILDREN)
        return list_children(view, node, nodes, capacity);
    if (kind == DT_SUBTREE)
        return list_subtree(view, node, nodes, capacity);
    if (kind == DT_LEAVES)
        return list_leaves(view, node, nodes, capacity);
    if (kind == DT_ANCESTORS)
        return list_ancestors(view, node, nodes, capacity);
    Place other = place_of(view, second);
    return other.block ? list_path(view, node, other, nodes, capacity) : DT_UNKNOWN_SECOND;
}

int dt_climb(dt_view *view, const int64_t *nodes, const int64_t *steps, int64_t count,
             int64_t *visited) {
    TRY(view_ready(view));
    for (int64_t i = 0; i < count; i++) {
        Place place = place_of(view, nodes[i]);
        for (int64_t step = 0; step < steps[i]; step++) {
            if (!place.block)
                return step == 0 ? DT_UNKNOWN_FIRST : DT_OUT_OF_RANGE;
            *visited++ = node_at(view, place);
            place = enclosing(view, place);
        }
    }
    return DT_OK;
}

int64_t dt_find_imbalance(dt_view *view) {
    TRY(view_ready(view));
    Place drop = search_forward(view, place_at(view, 0), -1);
    if (drop.block)
        return position_of(view, drop);
    return 2 * view->outline->total(view, ONES) == view->length ? DT_NONE : view->length;
}
