/* The edits of a tree, as splices at the positions that navigation finds. */
#include "base/time_slice.h"
#include "sequence/locating.h"
#include "sequence/range_edits.h"
#include "tree/api.h"
#include "tree/navigate.h"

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

enum { GROUP = 16 };

/* Memory that an edit will move. It may be stale by then, which does a prefetch no harm. */
typedef struct {
    const char *from, *to;
    Handle block;
} Stretch;

static void fetch_stretch(Stretch stretch) {
    for (uintptr_t at = (uintptr_t)stretch.from; at < (uintptr_t)stretch.to; at += CACHE_LINE)
        prefetch((const void *)at);
}

/* Finds what the next edits will probably touch, before any of them changes the sequence. */
static void look_ahead(const dt_view *view, dt_edit_kind kind, const int64_t *items, int count,
                       Stretch *stretches) {
    Slot slots[GROUP];
    Addressing addressing = kind > DT_REROOT ? BY_POSITION : addressing_of_nodes(view);
    WITH_KERNELS(view->kernels, find_slots)(view, addressing, items, count, slots);
    for (int i = 0; i < count; i++)
        fetch_block(view, slots[i].block, sizeof(Block));
    if (addressing == BY_ID)
        warm_outline(view, slots, count, true);
    for (int i = 0; i < count; i++) {
        stretches[i] = (Stretch){NULL, NULL, slots[i].block};
        if (!slots[i].block)
            continue;
        const Block *block = view_block(view, slots[i].block);
        int chunk = addressing == BY_POSITION ? slots[i].rank / CHUNK_BITS
                                              : view->kernels->chunk_of_rank(block, slots[i].rank);
        stretches[i].from = (const char *)(block->words + CHUNK_WORDS * chunk);
        stretches[i].to = (const char *)(block->words + block->word_capacity);
    }
}

/* Climbing from a block that is probably the right one is quicker than descending to it. */
static void put_finger_on(const dt_sequence *sequence, Handle block) {
    if (block < sequence->avl.capacity && sequence_block(sequence, block))
        sequence->view.outline->before(&sequence->view, block);
}

int dt_edit_many(dt_sequence *sequence, dt_edit_kind kind, const int64_t *first,
                 const int64_t *second, const int64_t *third, int64_t count, int64_t *results,
                 int64_t *failed) {
    dt_scope scope;
    TimeSlice slice = {0};
    Stretch stretches[GROUP] = {{NULL, NULL, 0}};
    int64_t result = DT_OK;
    *failed = 0;
    TRY(dt_begin_scope(sequence, &scope));
    for (int64_t i = 0; i < count && result >= 0; i++) {
        if (i % GROUP == 0 && first)
            look_ahead(&sequence->view, kind, first + i, (int)lesser(GROUP, count - i), stretches);
        fetch_stretch(stretches[(i + 1) % GROUP]);
        put_finger_on(sequence, stretches[i % GROUP].block);
        *failed = i;
        result = results[i] =
            i > 0 && is_over(&slice)
                ? DT_PAUSED
                : edit(sequence, kind, item(first, i), item(second, i), item(third, i), &slice);
    }
    return (int)dt_end_scope(sequence, &scope, lesser(result, DT_OK));
}
