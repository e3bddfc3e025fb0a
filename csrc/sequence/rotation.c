/* Turning a subtree round, so that another of its nodes is on top.
 *
 * The parentheses of the path to that node change direction, and their ids change sides. Where they
 * follow each other, as along a chain, one splice turns a whole stretch of them. */
#include "sequence/finger.h"
#include "sequence/range_edits.h"

/* Turning one stretch costs about as much as rewriting this many bits. */
enum { BITS_PER_STRETCH = 80 };

typedef struct {
    dt_sequence *sequence;
    dt_buffer opens, closes; /* the ranges of the path below the top, from the gap outwards */
    dt_buffer runs;          /* the ids of the whole path, from the bottom up */
    dt_buffer piece;
} Path;

static Range *ranges_in(const dt_buffer *list) { return (Range *)list->data; }
static size_t range_count(const dt_buffer *list) { return list->size / sizeof(Range); }

/* Lists the stretches of the path, and returns false if there are more than `most`. */
static int find_stretches(Path *path, int64_t gap, int64_t depth, size_t most) {
    Finger finger = {.view = &path->sequence->view};
    for (int64_t rest = depth, at = gap; rest > 0;) {
        int64_t end = finger_backward(&finger, at, -1) + 1, zeros = end - finger_rank(&finger, end);
        at = greater(zeros ? finger_select(&finger, false, zeros - 1) + 1 : 0, end - rest);
        rest -= end - at;
        if (range_count(&path->opens) == most)
            return false;
        TRY(buffer_append(&path->opens, &(Range){at, end}, sizeof(Range)));
    }
    int64_t all_ones = finger.view->outline->total(finger.view, ONES);
    for (int64_t rest = depth, at = gap; rest > 0;) {
        int64_t start = finger_forward(&finger, at, -1), ones = finger_rank(&finger, start);
        at = lesser(ones < all_ones ? finger_select(&finger, true, ones) : FAR, start + rest);
        rest -= at - start;
        if (range_count(&path->opens) + range_count(&path->closes) == most)
            return false;
        TRY(buffer_append(&path->closes, &(Range){start, at}, sizeof(Range)));
    }
    return true;
}

static int list_ids_backwards(Path *path, Range opens) {
    const dt_view *view = &path->sequence->view;
    RunWalk walk = walk_from(view, slot_at(view, place_at(view, opens.from)));
    size_t start = path->runs.size;
    for (Run run; opens.from < opens.to; opens.from += run.count) {
        run = reversed_run(walk_take(view, &walk, opens.to - opens.from));
        TRY(buffer_append(&path->runs, &run, sizeof run));
    }
    Run *first = (Run *)(path->runs.data + start),
        *last = (Run *)(path->runs.data + path->runs.size);
    for (Run kept; first < --last; first++)
        kept = *first, *first = *last, *last = kept;
    return DT_OK;
}

/* Without ids, it writes zeros. */
static int overwrite(Path *path, Range range, Run **ids) {
    dt_buffer *piece = &path->piece;
    piece->size = 0;
    TRY(piece_of_equal_bits(range.to - range.from, ids, piece));
    return journal_replace(path->sequence, range.from, range.to,
                           (Reader){piece->data, piece->data + piece->size});
}

static int turn_stretches(Path *path, Range top) {
    for (size_t i = 0; i < range_count(&path->opens); i++) {
        TRY(list_ids_backwards(path, ranges_in(&path->opens)[i]));
        TRY(overwrite(path, ranges_in(&path->opens)[i], NULL));
    }
    TRY(list_ids_backwards(path, top));
    Run *ids = (Run *)path->runs.data;
    TRY(overwrite(path, top, &ids));
    for (size_t i = 0; i < range_count(&path->closes); i++)
        TRY(overwrite(path, ranges_in(&path->closes)[i], &ids));
    return DT_OK;
}

/* `bits` and `ids` hold a node up to its closing parenthesis, `ones` of them before the gap. The
 * ids go to `turned` in their new order, and the parentheses of the path are reversed in place. */
static void reverse_path(uint64_t *bits, int64_t length, int64_t gap, const int64_t *ids,
                         int64_t ones, int64_t *turned) {
    int64_t left = gap, left_rank = ones, right = gap, right_rank = ones;
    int64_t front = 0, back = (length + 1) / 2;
    for (;;) {
        for (int64_t depth = 0; (depth += bit_of(bits, --left) ? -1 : 1) >= 0;)
            if (bit_of(bits, left))
                turned[--back] = ids[--left_rank];
        turned[front++] = ids[--left_rank];
        for (int64_t depth = 0; right < length && (depth += bit_of(bits, right) ? 1 : -1) >= 0;)
            if (bit_of(bits, right++))
                turned[front++] = ids[right_rank++];
        if (left == 0)
            return;
        flip(bits, left);
        flip(bits, right++);
    }
}

static int rotate_by_rewriting(dt_sequence *sequence, Range range, int64_t gap, int64_t depth) {
    dt_view *view = &sequence->view;
    int64_t length = range.to - 1 - range.from, count = (length + 1) / 2, words = words_for(length);
    size_t size = 16 * (size_t)(words + count);
    uint64_t *bits = memory_allocate(NULL, size);
    if (!bits)
        return DT_NO_MEMORY;
    memset(bits, 0, size);
    uint64_t *rotated = bits + words;
    int64_t *ids = (int64_t *)(rotated + words), *turned = ids + count, head = gap - range.from;
    dt_read_bits(view, range.from, range.to - 1, bits);
    dt_read_ids(view, ones_before(view, place_at(view, range.from)), count, ids);
    reverse_path(bits, length, head, ids, (head + depth + 1) / 2, turned);
    rotated[0] = 1;
    view->kernels->copy_bits(rotated, 1, bits, head, length - head);
    view->kernels->copy_bits(rotated, 1 + length - head, bits, 1, head - 1);
    range.to--;
    int status = replace_range(sequence, range, (uint8_t *)rotated, length, turned);
    memory_release(NULL, bits, 0);
    return status;
}

int rotate_subtree(dt_sequence *sequence, Range range, int64_t gap) {
    const dt_view *view = &sequence->view;
    int64_t depth = prefix_of(view, place_at(view, gap)).excess -
                    prefix_of(view, place_at(view, range.from)).excess - 1;
    if (depth > 0) {
        Path path = {.sequence = sequence};
        int is_found =
            find_stretches(&path, gap, depth, (size_t)(range.to - range.from) / BITS_PER_STRETCH);
        int status =
            is_found > 0 ? turn_stretches(&path, (Range){range.from, range.from + 1}) : is_found;
        dt_buffer *lists[] = {&path.opens, &path.closes, &path.runs, &path.piece};
        for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
            dt_buffer_free(lists[i]);
        TRY(status);
        if (!is_found)
            return rotate_by_rewriting(sequence, range, gap, depth);
    }
    return swap_ranges(sequence, range.from + 1, gap, range.to - 1);
}
