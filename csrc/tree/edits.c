/* The edits of a tree, as splices at the positions that navigation finds. */
#include "base/time_slice.h"
#include "sequence/locating.h"
#include "sequence/range_edits.h"
#include "tree/api.h"
#include "tree/navigate.h"
#include "tree/scattered_edits.h"

static int insert_bit(dt_sequence *sequence, int64_t at, bool bit) {
    int64_t id = bit ? take_id(sequence) : 0;
    TRY(id);
    return put_bit(sequence, at, bit, id);
}

/* Puts a new node around a balanced range, and returns it. */
static int64_t wrap(dt_sequence *sequence, int64_t from, int64_t to) {
    const dt_view *view = &sequence->view;
    int64_t id = take_id(sequence);
    TRY(id);
    TRY(put_pair(sequence, (Range){from, to}, id));
    return view->has_ids ? id : ones_before(view, place_at(view, from));
}

static Range range_of(const dt_view *view, Place node) {
    int64_t from = position_of(view, node);
    return (Range){from, from + 2 * subtree_size(view, node)};
}

static int64_t child_position(const dt_view *view, Place parent, int64_t index) {
    if (index == DT_ABSENT)
        return parent.block ? position_of(view, find_close(view, parent)) : view->length;
    Place gap = gap_after_children(view, parent, index);
    return gap.block ? position_of(view, gap) : DT_OUT_OF_RANGE;
}

static int64_t find_child_position(const dt_view *view, int64_t parent, int64_t index) {
    Place place = place_of(view, parent);
    return place.block || parent == DT_ABSENT ? child_position(view, place, index)
                                              : DT_UNKNOWN_FIRST;
}

int64_t dt_child_position(dt_view *view, int64_t parent, int64_t index) {
    TRY(view_ready(view));
    return find_child_position(view, parent, index);
}

static int64_t insert_child(dt_sequence *sequence, int64_t parent, int64_t index) {
    int64_t at = find_child_position(&sequence->view, parent, index);
    return at < 0 ? at : wrap(sequence, at, at);
}

static int64_t insert_parent(dt_sequence *sequence, Place node, int64_t last_node) {
    const dt_view *view = &sequence->view;
    Range range = range_of(view, node);
    if (last_node != DT_ABSENT) {
        Place last = place_of(view, last_node);
        if (!last.block)
            return DT_UNKNOWN_SECOND;
        if (precedes(view, last, node) || !same_place(enclosing(view, node), enclosing(view, last)))
            return DT_NOT_SIBLINGS;
        range.to = range_of(view, last).to;
    }
    return wrap(sequence, range.from, range.to);
}

static int move(dt_sequence *sequence, Place node, int64_t parent_node, int64_t index) {
    const dt_view *view = &sequence->view;
    Range range = range_of(view, node);
    Place parent = place_of(view, parent_node);
    if (!parent.block && parent_node != DT_ABSENT)
        return DT_UNKNOWN_SECOND;
    int64_t parent_at = position_of(view, parent), at = child_position(view, parent, index);
    if (range.from <= parent_at && parent_at < range.to)
        return DT_BELOW_ITSELF;
    if (index != DT_ABSENT && at > range.from && same_place(enclosing(view, node), parent))
        at = child_position(view, parent, index + 1);
    TRY(at);
    return at <= range.from ? swap_ranges(sequence, at, range.from, range.to)
                            : swap_ranges(sequence, range.from, range.to, at);
}

/* From the top down, each step turns (p A (c C ) B ) into (c C (p B A ) ). After a pause it
 * can start again. */
static int reroot(dt_sequence *sequence, Place node, TimeSlice *slice) {
    const dt_view *view = &sequence->view;
    Prefix prefix = prefix_of(view, node);
    for (int64_t at = prefix.length, depth = prefix.excess; depth > 0; depth--) {
        Place below_root = ancestor(view, place_at(view, at), depth - 1);
        Range child = range_of(view, below_root),
              root = range_of(view, enclosing(view, below_root));
        TRY(swap_ranges(sequence, root.from, child.from, child.to - 1));
        TRY(swap_ranges(sequence, root.from + child.to - child.from, child.to, root.to - 1));
        at -= child.from - root.from;
        if (depth > 1 && is_over(slice))
            return DT_PAUSED;
    }
    return DT_OK;
}

static int64_t edit_node(dt_sequence *sequence, dt_edit_kind kind, Place node, int64_t second,
                         int64_t third, TimeSlice *slice) {
    if (!node.block)
        return DT_UNKNOWN_FIRST;
    if (kind == DT_INSERT_PARENT)
        return insert_parent(sequence, node, second);
    if (kind == DT_MOVE)
        return move(sequence, node, second, third);
    if (kind == DT_REROOT)
        return reroot(sequence, node, slice);
    Range range = range_of(&sequence->view, node);
    return kind == DT_DELETE ? remove_pair(sequence, range)
                             : journal_remove(sequence, range.from, range.to);
}

static int64_t insert_pair(dt_sequence *sequence, int64_t from, int64_t to) {
    const dt_view *view = &sequence->view;
    if (to < from || to > view->length)
        return DT_OUT_OF_RANGE;
    if (from < to) {
        RangeExtreme range = range_extreme(view, place_at(view, from), place_at(view, to), 1);
        if (range.extreme < 0 || range.excess != 0)
            return DT_UNBALANCED;
    }
    return wrap(sequence, from, to);
}

static int64_t edit_position(dt_sequence *sequence, dt_edit_kind kind, int64_t at, int64_t second) {
    const dt_view *view = &sequence->view;
    bool takes_gap = kind == DT_INSERT_PAIR || kind == DT_INSERT_BIT;
    if (at < 0 || at >= view->length + takes_gap)
        return DT_OUT_OF_RANGE;
    if (kind == DT_INSERT_PAIR)
        return insert_pair(sequence, at, second);
    if (kind == DT_INSERT_BIT)
        return insert_bit(sequence, at, second != 0);
    if (kind == DT_DELETE_PAIR)
        return remove_pair(sequence, range_of(view, pair_at(view, place_at(view, at))));
    return journal_remove(sequence, at, at + 1);
}

static int64_t edit(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                    int64_t third, TimeSlice *slice) {
    if (kind == DT_INSERT_LEFT_CHILD || kind == DT_INSERT_RIGHT_CHILD)
        return insert_child(sequence, first, kind == DT_INSERT_LEFT_CHILD ? 0 : DT_ABSENT);
    if (kind == DT_INSERT_CHILD)
        return insert_child(sequence, first, second);
    if (kind <= DT_REROOT)
        return edit_node(sequence, kind, place_of(&sequence->view, first), second, third, slice);
    return edit_position(sequence, kind, first, second);
}

int64_t dt_edit(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                int64_t third) {
    dt_scope scope;
    TRY(dt_begin_scope(sequence, &scope));
    return dt_end_scope(sequence, &scope,
                        edit(sequence, kind, first, second, third, &(TimeSlice){0}));
}

/* No value in an array may pass for DT_ABSENT. */
static int64_t item(const int64_t *array, int64_t index) {
    return array ? greater(array[index], DT_NONE) : DT_ABSENT;
}

enum { GROUP = 32 };

/* Where the next edits will probably be: two groups, by their items' numbers. Each is found before
 * the edits ahead of it change the sequence, which does a prefetch no harm. */
typedef struct {
    Addressing addressing;
    Slot slots[2 * GROUP];
} Forecast;

static void look_ahead(const dt_view *view, Forecast *forecast, const int64_t *items, int64_t from,
                       int64_t count) {
    Slot *slots = forecast->slots + from % (2 * GROUP);
    int size = (int)lesser(GROUP, count - from);
    if (!items || size <= 0)
        return;
    WITH_KERNELS(view->kernels, find_slots)(view, forecast->addressing, items + from, size, slots);
    if (forecast->addressing == BY_ID)
        warm_outline(view, slots, size, false);
}

static Slot expected(const dt_sequence *sequence, const Forecast *forecast, int64_t item) {
    Slot slot = forecast->slots[item % (2 * GROUP)];
    bool exists = slot.block < sequence->avl.capacity && sequence_block(sequence, slot.block);
    return exists ? slot : (Slot){0, 0};
}

static void fetch_range(const void *from, const void *to) {
    for (uintptr_t at = (uintptr_t)from; at < (uintptr_t)to + CACHE_LINE - 1; at += CACHE_LINE)
        prefetch((const void *)at);
}

/* Asks for what the two edits after this one will move. */
static void prepare_for(const dt_sequence *sequence, const Forecast *forecast, int64_t item) {
    const dt_view *view = &sequence->view;
    Slot later = expected(sequence, forecast, item + 2),
         next = expected(sequence, forecast, item + 1);
    fetch_block(view, later.block, sizeof(Block));
    prefetch(&sequence->avl.nodes[leaf_of(later.block)]);
    if (next.block) {
        const Block *block = view_block(view, next.block);
        int chunk = forecast->addressing == BY_POSITION
                        ? next.rank / CHUNK_BITS
                        : view->kernels->chunk_of_rank(block, next.rank);
        fetch_range(block->words + CHUNK_WORDS * greater(chunk, 0),
                    block->words + block->word_capacity);
        if (view->has_ids && !is_plain(view->ids.rosters[next.block])) {
            const Roster *roster = roster_at(0, view->ids.rosters[next.block]);
            fetch_range(roster, (const char *)roster +
                                    lesser((int64_t)roster_size(roster), 16 * CACHE_LINE));
        }
    }
    /* Climbing from a block that is probably the right one is quicker than descending to it. */
    if (expected(sequence, forecast, item).block)
        view->outline->before(view, expected(sequence, forecast, item).block);
}

int dt_edit_many(dt_sequence *sequence, dt_edit_kind kind, const int64_t *first,
                 const int64_t *second, const int64_t *third, int64_t count, int64_t *results,
                 int64_t *failed) {
    dt_scope scope;
    TimeSlice slice = {0};
    Forecast forecast = {kind > DT_REROOT ? BY_POSITION : addressing_of_nodes(&sequence->view),
                         {{0, 0}}};
    int64_t result = DT_OK;
    *failed = 0;
    TRY(dt_begin_scope(sequence, &scope));
    int64_t done = first && !second ? scatter_edits(sequence, kind, first, count, results) : 0;
    if (done != 0) {
        *failed = greater(done, 0);
        return (int)dt_end_scope(sequence, &scope,
                                 done < 0       ? done
                                 : done < count ? DT_PAUSED
                                                : DT_OK);
    }
    look_ahead(&sequence->view, &forecast, first, 0, count);
    for (int64_t i = 0; i < count && result >= 0; i++) {
        if (i % GROUP == GROUP - 4)
            look_ahead(&sequence->view, &forecast, first, i + 4, count);
        prepare_for(sequence, &forecast, i);
        *failed = i;
        result = results[i] =
            i > 0 && is_over(&slice)
                ? DT_PAUSED
                : edit(sequence, kind, item(first, i), item(second, i), item(third, i), &slice);
    }
    return (int)dt_end_scope(sequence, &scope, lesser(result, DT_OK));
}
