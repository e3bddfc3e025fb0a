/* The outline of a static sequence. */
#include "sequence/flat.h"

static const dt_static *flat_of(const dt_view *view) { return (const dt_static *)view; }

/* What precedes a block, or all of the sequence for the block after the last. */
static inline int64_t measured(const dt_static *flat, Measure measure, int64_t index) {
    int64_t bits = lesser(index * flat->block_length, flat->view.length);
    switch (measure) {
    case BITS:
        return bits;
    case ONES:
        return flat->ones[index];
    case ZEROS:
        return bits - flat->ones[index];
    default:
        return flat->leaves[index];
    }
}

static int64_t excess_before(const dt_static *flat, int64_t index) {
    return 2 * flat->ones[index] - measured(flat, BITS, index);
}

static int64_t total(const dt_view *view, Measure measure) {
    return measured(flat_of(view), measure, flat_of(view)->block_count);
}

/* Ones and zeros are mostly spread evenly, so the blocks around a guess are tried first. */
static inline int64_t bisect(const dt_static *flat, Measure measure, int64_t rank) {
    int64_t count = flat->block_count;
    double share = (double)rank / (double)(measured(flat, measure, count) + 1);
    int64_t index = lesser((int64_t)(share * (double)count) - 2, count - 4);
    if (index >= 0 && measured(flat, measure, index) <= rank &&
        rank < measured(flat, measure, index + 4))
        return index + (measured(flat, measure, index + 1) <= rank) +
               (measured(flat, measure, index + 2) <= rank) +
               (measured(flat, measure, index + 3) <= rank);
    for (index = 0; count > 1; count -= count / 2)
        index += count / 2 & -(int64_t)(measured(flat, measure, index + count / 2) <= rank);
    return index;
}

static Handle find(const dt_view *view, Measure measure, int64_t *rank) {
    const dt_static *flat = flat_of(view);
    int64_t index = measure == BITS   ? lesser(*rank / flat->block_length, flat->block_count - 1)
                    : measure == ONES ? bisect(flat, ONES, *rank)
                                      : bisect(flat, measure, *rank);
    *rank -= measured(flat, measure, index);
    return (Handle)index + 1;
}

static void find_strip(const dt_view *view, Measure measure, int64_t *ranks, Handle *blocks,
                       int count) {
    for (int i = 0; i < count; i++)
        blocks[i] = find(view, measure, &ranks[i]);
}

static Prefix before(const dt_view *view, Handle block) {
    int64_t length = (block - 1) * flat_of(view)->block_length;
    return (Prefix){length, 2 * flat_of(view)->ones[block - 1] - length};
}

static void before_strip(const dt_view *view, const Slot *slots, int count,
                         Prefix *restrict prefixes) {
    for (int i = 0; i < count; i++)
        prefixes[i] = before(view, slots[i].block);
}

static int64_t leaves_before(const dt_view *view, Handle block) {
    return flat_of(view)->leaves[block - 1];
}

static Handle next(const dt_view *view, Handle block) {
    return block < flat_of(view)->block_count ? block + 1 : 0;
}

static Handle previous(const dt_view *view, Handle block) {
    (void)view;
    return block - 1;
}

static int64_t width_of(const dt_static *flat, int level) {
    return flat->level_starts[level + 1] - flat->level_starts[level];
}

/* Whether a search for an excess stops in a node. If not, it counts the node's returns. */
static inline bool stops_in(const dt_static *flat, int level, int64_t index, int64_t target,
                            int64_t *returns) {
    int64_t node = flat->level_starts[level] + index;
    if (flat->mins[node] > target)
        return false;
    if (!returns)
        return target <= flat->maxes[node];
    if (flat->mins[node] < target || flat->minima[node] >= *returns)
        return true;
    *returns -= flat->minima[node];
    return false;
}

static Handle next_stop(const dt_view *view, Handle block, int64_t *delta, int64_t *returns) {
    const dt_static *flat = flat_of(view);
    int64_t target = excess_before(flat, block) + *delta, index = block;
    int level = 0;
    for (;; index++) {
        if (index == width_of(flat, level))
            return 0;
        for (; index % FAN_OUT == 0; level++)
            index /= FAN_OUT;
        if (stops_in(flat, level, index, target, returns))
            break;
    }
    while (level-- > 0)
        for (index *= FAN_OUT; !stops_in(flat, level, index, target, returns);)
            index++;
    *delta = target - excess_before(flat, index);
    return (Handle)index + 1;
}

static Handle previous_stop(const dt_view *view, Handle block, int64_t *delta) {
    const dt_static *flat = flat_of(view);
    int64_t target = excess_before(flat, block - 1) + *delta, index = block - 1;
    int level = 0;
    do {
        if (index == 0) {
            *delta = target;
            return 0;
        }
        for (; index % FAN_OUT == 0; level++)
            index /= FAN_OUT;
    } while (!stops_in(flat, level, --index, target, NULL));
    while (level-- > 0)
        for (index = index * FAN_OUT + FAN_OUT - 1; !stops_in(flat, level, index, target, NULL);)
            index--;
    *delta = target - excess_before(flat, index + 1);
    return (Handle)index + 1;
}

static inline void include(const dt_static *flat, Extremes *extremes, int64_t from, int64_t to) {
    for (int64_t node = from; node < to; node++) {
        extremes->min = lesser(extremes->min, flat->mins[node]);
        extremes->max = greater(extremes->max, flat->maxes[node]);
    }
}

static Extremes between(const dt_view *view, Handle first, Handle second) {
    const dt_static *flat = flat_of(view);
    int64_t from = first, to = second - 1, start = excess_before(flat, from);
    Extremes extremes = {excess_before(flat, to), FAR, -FAR};
    for (const int64_t *level = flat->level_starts; from < to; level++) {
        int64_t from_above = (from + FAN_OUT - 1) / FAN_OUT, to_above = to / FAN_OUT;
        include(flat, &extremes, *level + from, *level + lesser(from_above * FAN_OUT, to));
        include(flat, &extremes, *level + greater(to_above * FAN_OUT, from), *level + to);
        from = from_above, to = to_above;
    }
    return (Extremes){extremes.excess - start, extremes.min - start, extremes.max - start};
}

const Outline flat_outline = {
    .total = total,
    .find = find,
    .find_strip = find_strip,
    .before = before,
    .before_strip = before_strip,
    .leaves_before = leaves_before,
    .next = next,
    .previous = previous,
    .next_stop = next_stop,
    .previous_stop = previous_stop,
    .between = between,
};
