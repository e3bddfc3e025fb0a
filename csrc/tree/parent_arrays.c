/* Linear passes over trees held in plain arrays. None of them recurses. */
#include <math.h>

#include "base/allocation.h"
#include "tree/api.h"

int64_t dt_parents_to_parens(const int64_t *parents, int64_t count, uint8_t *bits,
                             int64_t *preorder) {
    size_t size = sizeof(int64_t) * (2 * (size_t)count + 1);
    int64_t *links = memory_allocate(NULL, size);
    if (!links)
        return DT_NO_MEMORY;
    /* Index -1 is the top level. */
    int64_t *first_child = links + 1, *next_sibling = first_child + count;
    memset(links, 0xff, size);
    for (int64_t node = count - 1; node >= 0; node--) {
        next_sibling[node] = first_child[parents[node]];
        first_child[parents[node]] = node;
    }
    int64_t at = 0, visited = 0;
    for (int64_t node = first_child[-1]; node >= 0;) {
        bits[at / 8] |= (uint8_t)(1 << at % 8);
        at++;
        preorder[visited++] = node;
        if (first_child[node] >= 0) {
            node = first_child[node];
            continue;
        }
        for (at++; next_sibling[node] < 0 && parents[node] >= 0; at++)
            node = parents[node];
        node = next_sibling[node];
    }
    memory_release(NULL, links, size);
    return visited;
}

void dt_parens_to_parents(const uint8_t *bits, int64_t length, int64_t *parents,
                          int64_t *postorder) {
    int64_t current = DT_NONE, opened = 0;
    for (int64_t at = 0; at < length; at++) {
        if (bits[at / 8] >> at % 8 & 1) {
            parents[opened] = current;
            current = opened++;
        } else {
            if (postorder)
                *postorder++ = current;
            current = parents[current];
        }
    }
}

#define FOLD_UP(Type, overflows)                                                                   \
    for (int64_t node = count - 1; node >= 0; node--) {                                            \
        if (parents[node] < 0)                                                                     \
            continue;                                                                              \
        Type value = ((Type *)values)[node], *total = (Type *)values + parents[node];              \
        if (fold == DT_SUM) {                                                                      \
            if (overflows(*total, value, total))                                                   \
                return DT_TOO_LARGE;                                                               \
        } else if (fold == DT_MIN ? value < *total : value > *total) {                             \
            *total = value;                                                                        \
        }                                                                                          \
    }

static inline bool add_floats(double a, double b, double *sum) {
    *sum = a + b;
    return false;
}

int dt_fold_up(const int64_t *parents, int64_t count, dt_fold fold, dt_number type, void *values) {
    if (type == DT_INT64) {
        FOLD_UP(int64_t, __builtin_add_overflow)
    } else if (type == DT_UINT64) {
        FOLD_UP(uint64_t, __builtin_add_overflow)
    } else {
        FOLD_UP(double, add_floats)
    }
    return DT_OK;
}

void dt_sum_down(const int64_t *parents, int64_t count, double *values) {
    for (int64_t node = 0; node < count; node++)
        if (parents[node] >= 0)
            values[node] += values[parents[node]];
}

int dt_distance_rows(const int64_t *parents, const double *weights, int64_t count,
                     const int64_t *chosen, int64_t chosen_count, int64_t from, int64_t to,
                     double *square) {
    double *memory = memory_allocate(NULL, 8 + 9 * (size_t)count);
    if (!memory)
        return DT_NO_MEMORY;
    double *distances = memory + 1; /* index -1 is the top level */
    bool *is_above = memset(distances + count, 0, (size_t)count);
    distances[-1] = NAN;
    for (int64_t row = from; row < to; row++) {
        double climbed = 0, *cells = square + row * chosen_count;
        for (int64_t node = chosen[row]; node >= 0; climbed += weights[node], node = parents[node])
            distances[node] = climbed, is_above[node] = true;
        for (int64_t node = 0; node < count; is_above[node++] = false)
            if (!is_above[node])
                distances[node] = distances[parents[node]] + weights[node];
        /* Added the other way round, a distance might differ in its last digit. */
        for (int64_t column = 0; column < chosen_count; column++)
            cells[column] =
                column < row ? square[column * chosen_count + row] : distances[chosen[column]];
    }
    memory_release(NULL, memory, 0);
    return DT_OK;
}

void dt_inherit(const int64_t *parents, int64_t count, int64_t *values) {
    for (int64_t node = 0; node < count; node++)
        if (values[node] == DT_NONE && parents[node] >= 0)
            values[node] = values[parents[node]];
}

bool dt_add_by_group(const int64_t *groups, const int64_t *values, int64_t count, int64_t *sums) {
    for (int64_t i = 0, sum; i < count; i++) {
        if (__builtin_add_overflow(sums[groups[i]], values[i], &sum))
            return false;
        sums[groups[i]] = sum;
    }
    return true;
}

void dt_flag_falls(const int64_t *parents, const int64_t *places, int64_t count, int64_t *lasts,
                   bool *falls) {
    for (int64_t i = 0; i < count; i++) {
        falls[parents[i] + 1] |= places[i] < lasts[parents[i] + 1];
        lasts[parents[i] + 1] = places[i];
    }
}

void dt_levels_to_parents(const int64_t *levels, int64_t count, int64_t *parents) {
    for (int64_t node = 0; node < count; node++) {
        int64_t above = node - 1;
        while (above >= 0 && levels[above] >= levels[node])
            above = parents[above];
        parents[node] = above;
    }
}
