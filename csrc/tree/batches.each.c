/* The queries on trees for arrays, a strip at a time. The commonest have loops of their own. */
#include "kernels/chosen.h"

#include "sequence/locating.h"
#include "sequence/nearby.h"
#include "tree/entry.h"
#include "tree/navigate.h"

/* Nodes that exist, and the other argument of each. */
typedef struct {
    int count;
    Slot nodes[STRIP], others[STRIP];
    int64_t numbers[STRIP];
} Strip;

static HOT_LOOP void find_depths(const dt_view *view, const Strip *strip, int64_t *answers) {
    Place places[STRIP];
    Prefix before[STRIP];
    view->outline->before_strip(view, strip->nodes, strip->count, before);
    OWN(find_places)(view, strip->nodes, strip->count, places);
    for (int i = 0; i < strip->count; i++)
        answers[i] = before[i].excess + 2 * strip->nodes[i].rank - places[i].at;
}

static void find_preorders(const dt_view *view, const Strip *strip, int64_t *answers) {
    Prefix before[STRIP];
    view->outline->before_strip(view, strip->nodes, strip->count, before);
    for (int i = 0; i < strip->count; i++)
        answers[i] = (before[i].length + before[i].excess) / 2 + strip->nodes[i].rank;
}

static HOT_LOOP void find_sizes(const dt_view *view, const Strip *strip, bool as_extents,
                                int64_t *answers) {
    Place places[STRIP];
    Windows windows;
    Chosen inner, far;
    inner.count = far.count = 0;
    for (int i = 0; i < strip->count; i++)
        prefetch(&view_block(view, strip->nodes[i].block)->length);
    OWN(find_places)(view, strip->nodes, strip->count, places);
    for (int i = 0; i < strip->count; i++) { /* most nodes are leaves */
        const Block *block = view_block(view, places[i].block);
        answers[i] = 1;
        choose_if(&inner, i, block_bit(block, (int)lesser(places[i].at + 1, block->length - 1)));
    }
    for (int i = 0; i < inner.count; i++) {
        Place place = places[inner.items[i]];
        set_window(&windows, i, view_block(view, place.block), place.at, true);
    }
    search_windows(&windows, inner.count, true);
    for (int i = 0; i < inner.count; i++) {
        answers[inner.items[i]] = (windows.distances[i] + 1) / 2;
        choose_if(&far, inner.items[i], !windows.distances[i]);
    }
    for (int i = 0; i < far.count; i++)
        fetch_block(view, places[far.items[i]].block, sizeof(Block));
    for (int i = 0; i < far.count; i++)
        answers[far.items[i]] = subtree_size(view, places[far.items[i]]);
    if (!as_extents)
        return;
    Prefix before[STRIP];
    view->outline->before_strip(view, strip->nodes, strip->count, before);
    for (int i = 0; i < strip->count; i++)
        answers[i] = extent_for(before[i].length + places[i].at, answers[i]);
}

/* Between a node and its parent, all that opens also closes. */
static HOT_LOOP void find_parents(const dt_view *view, const Strip *strip, int64_t *answers) {
    Place places[STRIP];
    Slot parents[STRIP];
    Windows windows;
    Chosen far = {.count = 0};
    OWN(find_places)(view, strip->nodes, strip->count, places);
    for (int i = 0; i < strip->count; i++)
        set_window(&windows, i, view_block(view, places[i].block), places[i].at, false);
    search_windows(&windows, strip->count, false);
    for (int i = 0; i < strip->count; i++) {
        int distance = windows.distances[i];
        parents[i] = (Slot){places[i].block, strip->nodes[i].rank - (distance + 1) / 2};
        choose_if(&far, i, !distance);
    }
    for (int i = 0; i < far.count; i++)
        fetch_block(view, places[far.items[i]].block, sizeof(Block));
    for (int i = 0; i < far.count; i++)
        parents[far.items[i]] = slot_at(view, enclosing(view, places[far.items[i]]));
    for (int i = 0; i < strip->count; i++)
        answers[i] = node_in(view, parents[i]);
}

static void answer_each(const dt_view *view, dt_query_kind kind, const Strip *strip,
                        int64_t *answers) {
    Place places[STRIP], others[STRIP];
    bool takes_two = takes_two_nodes(kind);
    for (int side = 0; side <= takes_two; side++) {
        const Slot *slots = side ? strip->others : strip->nodes;
        if (climbs_outline(kind))
            warm_outline(view, slots, strip->count, takes_two || kind == DT_POSTORDER);
        OWN(find_places)(view, slots, strip->count, side ? others : places);
        for (int i = 0; i < strip->count; i++)
            fetch_block(view, slots[i].block, sizeof(Block));
    }
    for (int i = 0; i < strip->count; i++)
        answers[i] = OWN(about_nodes)(view, kind, places[i], takes_two ? others[i] : NOWHERE,
                                      strip->numbers[i]);
}

static void keep_chosen(Strip *strip, const Chosen *chosen) {
    strip->count = chosen->count;
    for (int i = 0; i < chosen->count; i++) {
        strip->nodes[i] = strip->nodes[chosen->items[i]];
        strip->others[i] = strip->others[chosen->items[i]];
        strip->numbers[i] = strip->numbers[chosen->items[i]];
    }
}

/* Threads may find the same ancestor at once, and then store the same. */
static void find_ancestors(const Batch *batch, Strip *strip, int64_t *answers) {
    _Atomic int64_t *known = batch->minima.ancestors;
    int deciding[STRIP];
    int64_t found[STRIP];
    Chosen unknown = {.count = 0};
    for (int i = 0; i < strip->count; i++)
        deciding[i] = deciding_block(&batch->minima, strip->nodes[i].block, strip->others[i].block);
    for (int i = 0; i < strip->count; i++) {
        answers[i] = deciding[i] < 0
                         ? DT_ABSENT
                         : atomic_load_explicit(&known[deciding[i]], memory_order_relaxed);
        choose_if(&unknown, i, answers[i] == DT_ABSENT);
    }
    keep_chosen(strip, &unknown);
    answer_each(batch->view, DT_LCA, strip, found);
    for (int i = 0; i < unknown.count; i++) {
        int item = unknown.items[i];
        answers[item] = found[i];
        if (deciding[item] >= 0)
            atomic_store_explicit(&known[deciding[item]], found[i], memory_order_relaxed);
    }
}

static void answer_strip(const Batch *batch, Strip *strip, int64_t *answers) {
    if (batch->kind == DT_PARENT)
        find_parents(batch->view, strip, answers);
    else if (batch->kind == DT_DEPTH)
        find_depths(batch->view, strip, answers);
    else if (batch->kind == DT_SUBTREE_SIZE || batch->kind == DT_EXTENT)
        find_sizes(batch->view, strip, batch->kind == DT_EXTENT, answers);
    else if (batch->kind == DT_PREORDER)
        find_preorders(batch->view, strip, answers);
    else if (batch->minima.count > 0)
        find_ancestors(batch, strip, answers);
    else
        answer_each(batch->view, batch->kind, strip, answers);
}

/* For a strip in which some node is -1 or unknown. */
static Outcome answer_with_gaps(const Batch *batch, Strip *strip, int64_t start) {
    bool takes_two = takes_two_nodes(batch->kind);
    Chosen present = {.count = 0};
    for (int i = 0; i < strip->count; i++) {
        bool passes =
            batch->first[start + i] == DT_NONE || (takes_two && strip->numbers[i] == DT_NONE);
        if (!passes && !strip->nodes[i].block)
            return (Outcome){DT_UNKNOWN_FIRST, start + i};
        if (!passes && takes_two && !strip->others[i].block)
            return (Outcome){DT_UNKNOWN_SECOND, start + i};
        batch->results[start + i] = DT_NONE;
        choose_if(&present, i, !passes);
    }
    int64_t answers[STRIP];
    keep_chosen(strip, &present);
    answer_strip(batch, strip, answers);
    for (int i = 0; i < present.count; i++)
        batch->results[start + present.items[i]] = answers[i];
    return SUCCESS;
}

static Outcome answer_nodes(const Batch *batch, Strip *strip, int64_t start) {
    const dt_view *view = batch->view;
    Addressing addressing = addressing_of_nodes(view);
    bool all_exist =
        OWN(find_slots)(view, addressing, batch->first + start, strip->count, strip->nodes);
    if (takes_two_nodes(batch->kind))
        all_exist &= OWN(find_slots)(view, addressing, strip->numbers, strip->count, strip->others);
    if (batch->kind == DT_CONTAINS)
        for (int i = 0; i < strip->count; i++)
            batch->results[start + i] =
                batch->first[start + i] == DT_NONE ? DT_NONE : strip->nodes[i].block != 0;
    else if (all_exist)
        answer_strip(batch, strip, batch->results + start);
    else
        return answer_with_gaps(batch, strip, start);
    return SUCCESS;
}

/* What cannot be located in advance, such as the gap at the very end, is asked on its own. */
static Outcome answer_numbers(const Batch *batch, Strip *strip, int64_t start) {
    const dt_view *view = batch->view;
    dt_query_kind kind = batch->kind;
    int count = strip->count;
    int64_t items[STRIP];
    Slot *slots = memset(strip->nodes, 0, sizeof strip->nodes);
    Place places[STRIP];
    memcpy(items, batch->first + start, 8 * (size_t)count);
    if (kind >= DT_BIT || kind == DT_AT_PREORDER || kind == DT_SELECT1)
        OWN(find_slots)(view, kind >= DT_BIT ? BY_POSITION : BY_RANK, items, count, slots);
    if (kind == DT_SELECT1)
        OWN(find_places)(view, slots, count, places);
    for (int i = 0; kind >= DT_BIT && i < count; i++) {
        places[i] = (Place){slots[i].block, slots[i].rank};
        fetch_block(view, places[i].block, sizeof(Block));
        prefetch((const void *)(view->base + view->blocks[places[i].block] + sizeof(Block) +
                                (size_t)places[i].at / 8));
    }
    bool second_passes = kind == DT_PAIR_LCA || kind >= DT_RANGE_MIN;
    for (int i = 0; i < count; i++) {
        int64_t second = strip->numbers[i], result;
        if (items[i] == DT_NONE || (second_passes && second == DT_NONE))
            result = DT_NONE;
        else if (!slots[i].block)
            result = OWN(tree_query)(view, kind, items[i], second);
        else if (kind == DT_AT_PREORDER)
            result = node_in(view, slots[i]);
        else if (kind == DT_SELECT1)
            result = position_of(view, places[i]);
        else
            result = OWN(about_place)(view, kind, places[i], items[i], second);
        if (result < DT_NONE)
            return (Outcome){(int)result, start + i};
        batch->results[start + i] = result;
    }
    return SUCCESS;
}

Outcome OWN(answer_batch)(void *context, int64_t from, int64_t to) {
    const Batch *batch = context;
    Strip strip = {0};
    Outcome outcome = SUCCESS;
    for (; from < to && outcome.status == DT_OK; from += STRIP) {
        strip.count = (int)lesser(STRIP, to - from);
        if (batch->second && batch->kind >= DT_CHILD)
            memcpy(strip.numbers, batch->second + from, 8 * (size_t)strip.count);
        outcome = takes_node(batch->kind) ? answer_nodes(batch, &strip, from)
                                          : answer_numbers(batch, &strip, from);
    }
    return outcome;
}

END_OF_KERNELS
