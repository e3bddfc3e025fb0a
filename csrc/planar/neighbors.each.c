/* The neighbours of many nodes at once. Each costs a chain of two searches, a select and a rank,
 * whose time is latency and mispredicted branches. So one link is done for many darts before the
 * next, and darts are sorted into lists where a single one would branch. */
#include "kernels/chosen.h"

#include "planar/orbit_starts.h"
#include "sequence/nearby.h"

enum { MOST_CROSSINGS = MOST_CHOSEN, STRIDE = 8 };

/* Darts on their way to becoming the ids of the nodes across them. */
typedef struct {
    int count;
    Tour *tours[MOST_CROSSINGS];
    int64_t at[MOST_CROSSINGS];
    /* `at` is a dart in the other tree, or a gap in the own tree, or else already the node. */
    Chosen darts, gaps;
} Crossings;

/* Moves each chosen place to its mate if `is_forward`, else to the node that owns it. */
static inline void search_all(Crossings *all, dt_side side, const Chosen *chosen, bool are_darts,
                              bool is_forward) {
    Chosen far;
    Windows windows;
    int total = chosen->count;
    for (int i = 0; i < total; i++) {
        int item = chosen->items[i];
        Finger *tree = &all->tours[item]->trees[side];
        int at = finger_reach(tree, all->at[item] - !is_forward) + !is_forward;
        set_window(&windows, i, tree->block, at, is_forward);
    }
    search_windows(&windows, total, is_forward);
    far.count = 0;
    for (int i = 0; i < total; i++) {
        int distance = windows.distances[i];
        all->at[chosen->items[i]] += is_forward ? distance : -distance;
        choose_if(&far, chosen->items[i], !distance);
    }
    /* Darts side by side have nested pairs, so a search goes on from the inner one's end. */
    const Tour *last_tour = NULL;
    for (int64_t i = 0, last_start = 0, last_end = 0; i < far.count; i++) {
        int item = far.items[is_forward ? far.count - 1 - i : i];
        Finger *tree = &all->tours[item]->trees[side];
        int64_t start = all->at[item];
        bool goes_on = are_darts && all->tours[item] == last_tour &&
                       start == last_start + (is_forward ? -1 : 1);
        last_tour = all->tours[item], last_start = start;
        all->at[item] = last_end = is_forward
                                       ? finger_forward(tree, (goes_on ? last_end : start) + 1, -1)
                                       : finger_backward(tree, goes_on ? last_end : start, -1);
    }
}

static HOT_LOOP int finish_crossings(Crossings *all, dt_side side, dt_buffer *values) {
    Chosen opening, closing;
    opening.count = closing.count = 0;
    bool is_open[MOST_CROSSINGS];
    for (int i = 0; i < all->darts.count; i++) {
        int item = all->darts.items[i];
        is_open[i] = finger_bit(&all->tours[item]->trees[!side], all->at[item]);
    }
    for (int i = 0; i < all->darts.count; i++) {
        choose_if(&opening, all->darts.items[i], is_open[i]);
        choose_if(&closing, all->darts.items[i], !is_open[i]);
    }
    search_all(all, !side, &opening, true, true);
    search_all(all, !side, &closing, true, false);
    for (int i = 0; i < all->darts.count; i++) {
        int item = all->darts.items[i];
        all->at[item] =
            finger_select(&all->tours[item]->steps, !side, all->at[item]) - all->at[item];
    }
    search_all(all, side, &all->gaps, false, false);
    for (int item = 0; item < all->count; item++)
        all->at[item] = finger_id(&all->tours[item]->trees[side], all->at[item]);
    size_t size = 8 * (size_t)all->count;
    all->count = all->darts.count = all->gaps.count = 0;
    return buffer_append(values, all->at, size);
}

static inline int add_crossing(Crossings *all, Tour *tour, dt_side side, int64_t at, bool is_gap,
                               dt_buffer *values) {
    int item = all->count++;
    all->tours[item] = tour;
    all->at[item] = at;
    choose_if(&all->gaps, item, is_gap);
    return all->count >= MOST_CROSSINGS - STRIDE ? finish_crossings(all, side, values) : DT_OK;
}

/* Darts side by side in the other tree. A whole stride is written, so that no loop is mispredicted.
 */
static inline int add_darts(Crossings *all, Tour *tour, dt_side side, int64_t from, int64_t length,
                            dt_buffer *values) {
    do {
        int first = all->count, count = (int)lesser(length, STRIDE);
        Tour **restrict tours = all->tours + first;
        int64_t *restrict at = all->at + first;
        int16_t *restrict darts = all->darts.items + all->darts.count;
        int16_t *restrict gaps = all->gaps.items + all->gaps.count;
        for (int i = 0; i < STRIDE; i++)
            tours[i] = tour, at[i] = from + i, darts[i] = gaps[i] = (int16_t)(first + i);
        all->count += count, all->darts.count += count, all->gaps.count += count;
        from += count, length -= count;
        if (all->count >= MOST_CROSSINGS - STRIDE)
            TRY(finish_crossings(all, side, values));
    } while (length > 0);
    return DT_OK;
}

/* Where each node's first child closes, if it has one. No crossing may be waiting. */
static inline void close_first_children(Crossings *all, Start *group, int count, dt_side side,
                                        Gap *closes) {
    Chosen parents = {.count = 0};
    for (int i = 0; i < count; i++) {
        all->tours[i] = &group[i].tour, all->at[i] = group[i].node + 1;
        choose_if(&parents, i,
                  group[i].node >= 0 && finger_bit(&group[i].tour.trees[side], all->at[i]));
    }
    search_all(all, side, &parents, false, true);
    for (int i = 0; i < parents.count; i++) {
        int item = parents.items[i];
        closes[item] = gap_in_tree(all->tours[item], side, all->at[item]);
    }
}

/* An orbit is runs of the other side's darts, each ended by one of the node's own side. */
static inline int add_crossings(Crossings *all, Start *start, const Gap *first_close, dt_side side,
                                dt_buffer *values) {
    Tour *tour = &start->tour;
    for (Gap gap = start->first.gap;;) {
        int64_t run = finger_run(&tour->steps, step_of(gap), !side), at = gap.at[side];
        bool is_last = !opens(tour, side, gap), is_frame = is_last && start->first.is_root;
        TRY(add_darts(all, tour, side, gap.at[!side], run - (is_frame && side), values));
        if (is_last)
            return is_frame ? DT_OK : add_crossing(all, tour, side, start->node, true, values);
        TRY(add_crossing(all, tour, side, at, false, values));
        gap = shifted(at == start->node + 1 ? *first_close : close_of(tour, side, at), side, 1);
    }
}

static inline int list_on(const dt_tour *given, dt_side side, Starts *starts, int64_t *ends,
                          dt_buffer *values, int64_t *failed) {
    Crossings all;
    Gap closes[GROUP];
    TimeSlice slice = {0};
    all.count = all.darts.count = all.gaps.count = 0;
    for (int64_t first = 0; first < starts->count; first += GROUP) {
        int count = (int)lesser(GROUP, starts->count - first);
        if ((*failed = first) > 0 && is_over(&slice))
            return DT_PAUSED;
        OWN(find_starts)(given, side, true, starts, first);
        close_first_children(&all, starts->group, count, side, closes);
        for (int i = 0; i < count; i++) {
            if (starts->group[i].node >= 0)
                TRY(add_crossings(&all, &starts->group[i], &closes[i], side, values));
            else if (starts->nodes[ *failed = first + i] != DT_NONE)
                return DT_UNKNOWN_FIRST;
            ends[first + i] = count_in(values) + all.count;
        }
        TRY(finish_crossings(&all, side, values)); /* the fingers are about to go */
    }
    return DT_OK;
}

HOT_LOOP int OWN(list_neighbors)(const dt_tour *given, dt_side side, Starts *starts, int64_t *ends,
                                 dt_buffer *values, int64_t *failed) {
    return side ? list_on(given, DT_VERTICES, starts, ends, values, failed)
                : list_on(given, DT_FACES, starts, ends, values, failed);
}

END_OF_KERNELS
