/* The neighbours of many nodes at once. Each costs a chain of two searches, a select and a rank,
 * whose time is latency and mispredicted branches. So one link is done for many darts before the
 * next, and darts are sorted into lists where a single one would branch. */
#include "kernels/chosen.h"

#include "planar/orbit_starts.h"
#include "sequence/nearby.h"

enum { MOST_CROSSINGS = MOST_CHOSEN };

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

static inline int add_crossings(Crossings *all, Start *start, dt_side side, dt_buffer *values) {
    Orbit orbit;
    FOR_ORBIT_FROM (&start->tour, side, orbit, start->first) {
        if (all->count == MOST_CROSSINGS)
            TRY(finish_crossings(all, side, values));
        int item = all->count++;
        all->tours[item] = &start->tour;
        all->at[item] = (orbit.side ? orbit.dart.at[1] : orbit.dart.at[0]) + orbit.is_last;
        choose_if(&all->darts, item, orbit.side != side);
        choose_if(&all->gaps, item, !orbit.is_child);
    }
    return DT_OK;
}

HOT_LOOP int OWN(list_neighbors)(const dt_tour *given, dt_side side, Starts *starts, int64_t *ends,
                                 dt_buffer *values, int64_t *failed) {
    Crossings all;
    TimeSlice slice = {0};
    all.count = all.darts.count = all.gaps.count = 0;
    for (int64_t i = 0; i < starts->count; i++) {
        Start *start = start_at(given, side, true, starts, *failed = i);
        if (i > 0 && i % GROUP == 0 && is_over(&slice))
            return DT_PAUSED;
        if (start->node >= 0)
            TRY(side ? add_crossings(&all, start, DT_VERTICES, values)
                     : add_crossings(&all, start, DT_FACES, values));
        else if (starts->nodes[i] != DT_NONE)
            return DT_UNKNOWN_FIRST;
        ends[i] = count_in(values) + all.count;
        if ((i + 1) % GROUP == 0 || i + 1 == starts->count) /* the fingers are about to go */
            TRY(side ? finish_crossings(&all, DT_VERTICES, values)
                     : finish_crossings(&all, DT_FACES, values));
    }
    return DT_OK;
}

END_OF_KERNELS
