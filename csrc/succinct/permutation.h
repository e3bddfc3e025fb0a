/* A permutation with pointers back along its cycles, after Munro, Raman, Raman and Rao.
 *
 *   | step | values, as items | the marked ones, sparse | for each, the mark before it, as items |
 *
 * Marks lie `step` apart along a cycle, and the last gap is shorter than twice that. */
#ifndef PERMUTATION_H
#define PERMUTATION_H

#include "succinct/ranked.h"

typedef struct {
    Items values, back;
    Sparse marks;
    int64_t step;
} Permutation;

static OUT_OF_LINE int take_permutation(Opener *opener, Permutation *own, int64_t count) {
    TRY(own->step = take_number(opener, count + 2));
    TRY(take_items(opener, &own->values, count));
    TRY(take_sparse(opener, &own->marks, false));
    TRY(take_items(opener, &own->back, count));
    REQUIRE_SOUND(own->values.count == count && own->marks.limit == count &&
                  own->back.count == own->marks.low.count && count >> own->values.width <= 1);
    return DT_OK;
}

/* Replaces each of up to STRIP values by its place. They go in step, so that misses overlap. */
static OUT_OF_LINE int invert(const Permutation *own, int64_t *values, int count) {
    int64_t at[STRIP];
    uint8_t active[STRIP], has_jumped[STRIP];
    for (int i = 0; i < count; i++)
        at[i] = values[i], active[i] = (uint8_t)i, has_jumped[i] = false;
    for (int64_t steps = 0, left = count; left > 0; steps++) {
        REQUIRE_SOUND(steps <= 2 * own->step + 1);
        int64_t kept = 0;
        for (int64_t j = 0; j < left; j++) {
            int i = active[j];
            int64_t next = item_of(&own->values, at[i]);
            if (next == values[i]) {
                values[i] = at[i];
                continue;
            }
            int64_t mark = has_jumped[i] ? DT_NONE : sparse_index(&own->marks, at[i]);
            at[i] = mark == DT_NONE ? next : item_of(&own->back, mark);
            has_jumped[i] |= mark != DT_NONE, active[kept++] = (uint8_t)i;
            fetch_item(&own->values, at[i]);
        }
        left = kept;
    }
    return DT_OK;
}

static inline int64_t inverse_of(const Permutation *own, int64_t value) {
    TRY(invert(own, &value, 1));
    return value;
}

#endif
