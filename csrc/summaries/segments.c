/* Splitting and joining the tree of segments. Recursion goes only as deep as that tree. */
#include "summaries/segments.h"

/* Enough for the cuts of one change. */
enum { SPARE_PLACES = 8 };

typedef struct {
    SegmentLink before, after;
} Halves;

static void give_place(Segments *segments, SegmentLink link) {
    segments->pool[link].left = segments->first_free;
    segments->first_free = link;
    segments->free_count++;
}

static int reserve(Segments *segments, int64_t count) {
    if (count <= segments->free_count)
        return DT_OK;
    uint32_t old = segments->capacity, capacity = old + old / 16 + (uint32_t)count + 1;
    Segment *pool = memory_resize(NULL, segments->pool, 0, sizeof *pool * capacity);
    if (!pool)
        return DT_NO_MEMORY;
    pool[0] = (Segment){.length = 0};
    segments->pool = pool, segments->capacity = capacity;
    while (--capacity >= greater(old, 1))
        give_place(segments, capacity);
    return DT_OK;
}

static SegmentLink add(Segments *segments, Segment segment) {
    SegmentLink link = segments->first_free;
    segments->first_free = segments->pool[link].left;
    segments->free_count--;
    segments->pool[link] = segment;
    return link;
}

static int height_of(const Segments *segments, SegmentLink link) {
    return segments->pool[link].height;
}
static int64_t length_of(const Segments *segments, SegmentLink link) {
    return segments->pool[link].length;
}

static SegmentLink leaf(Segments *segments, int64_t length) {
    return add(segments, (Segment){.length = (uint64_t)length});
}

static SegmentLink over(Segments *segments, SegmentLink left, SegmentLink right) {
    int64_t length = length_of(segments, left) + length_of(segments, right);
    int64_t height = 1 + greater(height_of(segments, left), height_of(segments, right));
    return add(segments, (Segment){.left = left,
                                   .right = right,
                                   .length = (uint64_t)length,
                                   .height = (uint64_t)height});
}

static Halves take_apart(Segments *segments, SegmentLink link) {
    Halves halves = {segments->pool[link].left, segments->pool[link].right};
    give_place(segments, link);
    return halves;
}

/* Joins two trees whose heights differ by two at most. */
static SegmentLink balanced(Segments *segments, SegmentLink left, SegmentLink right) {
    int lean = height_of(segments, right) - height_of(segments, left);
    if (lean >= -1 && lean <= 1)
        return over(segments, left, right);
    Halves taller = take_apart(segments, lean > 0 ? right : left);
    SegmentLink inner = lean > 0 ? taller.before : taller.after;
    SegmentLink outer = lean > 0 ? taller.after : taller.before;
    if (height_of(segments, inner) <= height_of(segments, outer))
        return lean > 0 ? over(segments, over(segments, left, inner), outer)
                        : over(segments, outer, over(segments, inner, right));
    Halves middle = take_apart(segments, inner);
    SegmentLink first = over(segments, lean > 0 ? left : outer, middle.before);
    return over(segments, first, over(segments, middle.after, lean > 0 ? outer : right));
}

static SegmentLink join(Segments *segments, SegmentLink left, SegmentLink right) {
    if (!left || !right)
        return left | right;
    int lean = height_of(segments, right) - height_of(segments, left);
    if (lean >= -1 && lean <= 1)
        return over(segments, left, right);
    Halves taller = take_apart(segments, lean > 0 ? right : left);
    return lean > 0 ? balanced(segments, join(segments, left, taller.before), taller.after)
                    : balanced(segments, taller.before, join(segments, taller.after, right));
}

static Halves split(Segments *segments, SegmentLink link, int64_t at) {
    int64_t length = length_of(segments, link);
    if (at == 0 || at == length)
        return at == 0 ? (Halves){0, link} : (Halves){link, 0};
    Halves own = take_apart(segments, link), below;
    if (!own.before) {
        own.before = leaf(segments, at);
        return (Halves){own.before, leaf(segments, length - at)};
    }
    if (at <= length_of(segments, own.before)) {
        below = split(segments, own.before, at);
        return (Halves){below.before, join(segments, below.after, own.after)};
    }
    below = split(segments, own.after, at - length_of(segments, own.before));
    return (Halves){join(segments, own.before, below.before), below.after};
}

static void discard(Segments *segments, SegmentLink link) {
    if (link) {
        Halves halves = take_apart(segments, link);
        discard(segments, halves.before);
        discard(segments, halves.after);
    }
}

static SegmentLink build(Segments *segments, int64_t length, int64_t count) {
    if (count <= 1)
        return count ? leaf(segments, length) : 0;
    int64_t half = count / 2, first = length / count * half + lesser(length % count, half);
    SegmentLink left = build(segments, first, half);
    return over(segments, left, build(segments, length - first, count - half));
}

static int64_t leaves_for(const Segments *segments, int64_t length) {
    int usual = segments->most_bits * 3 / 4;
    return length <= segments->most_bits ? length > 0 : (length + usual - 1) / usual;
}

int segments_reset(Segments *segments, int64_t length) {
    segments_free(segments);
    *segments = (Segments){.most_bits = segments->most_bits};
    TRY(reserve(segments, 2 * leaves_for(segments, length) + SPARE_PLACES));
    segments->root = build(segments, length, leaves_for(segments, length));
    return DT_OK;
}

/* Where the leaf that holds a bit starts, or else ends. */
static int64_t border_of(const Segments *segments, int64_t position, bool is_end) {
    int64_t start = 0;
    const Segment *segment = &segments->pool[segments->root];
    while (segment->left) {
        int64_t middle = start + length_of(segments, segment->left);
        start = position < middle ? start : middle;
        segment = &segments->pool[position < middle ? segment->left : segment->right];
    }
    return is_end ? start + (int64_t)segment->length : start;
}

/* Builds afresh the leaves that hold [from, to), and as many around them as make half a leaf. */
static int rebuild(Segments *segments, int64_t from, int64_t to, int64_t growth) {
    int64_t length = length_of(segments, segments->root);
    from = border_of(segments, from, false), to = border_of(segments, greater(to - 1, from), true);
    while (to - from + growth < segments->most_bits / 2 && to - from < length)
        if (from > 0)
            from = border_of(segments, from - 1, false);
        else
            to = border_of(segments, to, true);
    int64_t count = leaves_for(segments, to - from + growth);
    TRY(reserve(segments, 2 * count + SPARE_PLACES));
    Halves outer = split(segments, segments->root, to), inner = split(segments, outer.before, from);
    discard(segments, inner.after);
    SegmentLink head = join(segments, inner.before, build(segments, to - from + growth, count));
    segments->root = join(segments, head, outer.after);
    return DT_OK;
}

int segments_replace(Segments *segments, int64_t from, int64_t to, int64_t length) {
    return rebuild(segments, from, to, length - (to - from));
}

int segments_swap(Segments *segments, int64_t from, int64_t middle, int64_t to) {
    TRY(reserve(segments, SPARE_PLACES));
    Halves last = split(segments, segments->root, to),
           second = split(segments, last.before, middle),
           first = split(segments, second.before, from);
    SegmentLink head = join(segments, first.before, second.after);
    segments->root = join(segments, join(segments, head, first.after), last.after);
    int64_t seams[] = {from, from + to - middle, to};
    for (int i = 0; i < 3; i++)
        TRY(rebuild(segments, greater(seams[i] - 1, 0), seams[i] + 1, 0));
    return DT_OK;
}

void segments_touch(Segments *segments, int64_t position) {
    for (SegmentLink link = segments->root; link;) {
        Segment *segment = &segments->pool[link];
        int64_t on_left = length_of(segments, segment->left);
        segment->has_total = false;
        link = position < on_left ? segment->left : segment->right;
        position -= position < on_left ? 0 : on_left;
    }
}

void segments_free(Segments *segments) { memory_release(NULL, segments->pool, 0); }
