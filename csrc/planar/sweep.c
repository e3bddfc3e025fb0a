/* Shamos and Hoey's sweep over straight segments. It passes the points by x and then by y, and
 * keeps the segments that it is crossing in a treap, from the lowest up. */
#include <math.h>

#include "base/allocation.h"
#include "planar/api.h"

typedef struct {
    double x, y;
} Point;

/* Adds to a sum that is held exactly, as numbers of rising size. Zeros may lie between them. */
static void add_exactly(double *parts, int count, double number) {
    for (int i = 0; i < count; i++) {
        double sum = number + parts[i], back = sum - number;
        parts[i] = (number - (sum - back)) + (parts[i] - back), number = sum;
    }
    parts[count] = number;
}

/* The upper 26 bits of a number. A product of such halves is exact. */
static double upper_half(double number) {
    double scaled = 134217729.0 * number;
    double excess = scaled - number;
    return scaled - excess;
}

static OUT_OF_LINE int exact_turn(Point a, Point b, Point c) {
    const double factors[][2] = {{a.x, b.y},  {b.x, c.y},  {c.x, a.y},
                                 {-a.y, b.x}, {-b.y, c.x}, {-c.y, a.x}};
    double parts[24];
    int count = 0;
    for (int i = 0; i < 6; i++) {
        double u = upper_half(factors[i][0]), v = upper_half(factors[i][1]);
        double us[] = {u, factors[i][0] - u}, vs[] = {v, factors[i][1] - v};
        for (int half = 0; half < 4; half++)
            if (us[half / 2] * vs[half % 2] != 0)
                add_exactly(parts, count++, us[half / 2] * vs[half % 2]);
    }
    while (count > 0 && parts[count - 1] == 0)
        count--;
    return count == 0 ? 0 : parts[count - 1] > 0 ? 1 : -1;
}

/* 1 if the way from a to b has c on its left, -1 if on its right, and 0 if in line. */
static inline int turn_of(Point a, Point b, Point c) {
    double left = (b.x - a.x) * (c.y - a.y), right = (b.y - a.y) * (c.x - a.x);
    if (fabs(left - right) > 1e-15 * (fabs(left) + fabs(right)))
        return left > right ? 1 : -1;
    return exact_turn(a, b, c);
}

typedef struct {
    int64_t lower, upper;
} Children;

typedef struct {
    const Point *points;
    const int64_t (*ends)[2];
    Children *children;
    double *clash;
} Sweep;

static int side_of_point(const Sweep *sweep, int64_t segment, int64_t point) {
    const int64_t *ends = sweep->ends[segment];
    if (point == ends[0] || point == ends[1])
        return 0;
    return turn_of(sweep->points[ends[0]], sweep->points[ends[1]], sweep->points[point]);
}

static uint64_t priority_of(int64_t segment) {
    uint64_t mixed = (uint64_t)segment * 0x9e3779b97f4a7c15u;
    return (mixed ^ mixed >> 32) * 0xbf58476d1ce4e5b9u;
}

/* Into the segments that pass below a point, and the rest. */
static Children split_at(const Sweep *sweep, int64_t tree, int64_t point) {
    Children halves;
    int64_t *below = &halves.lower, *rest = &halves.upper;
    while (tree != DT_NONE)
        if (side_of_point(sweep, tree, point) > 0)
            *below = tree, tree = *(below = &sweep->children[tree].upper);
        else
            *rest = tree, tree = *(rest = &sweep->children[tree].lower);
    *below = *rest = DT_NONE;
    return halves;
}

static int64_t joined(const Sweep *sweep, int64_t lower, int64_t upper) {
    int64_t tree, *link = &tree;
    while (lower != DT_NONE && upper != DT_NONE)
        if (priority_of(lower) > priority_of(upper))
            *link = lower, lower = *(link = &sweep->children[lower].upper);
        else
            *link = upper, upper = *(link = &sweep->children[upper].lower);
    *link = lower != DT_NONE ? lower : upper;
    return tree;
}

static int64_t *link_to_lowest(const Sweep *sweep, int64_t *link) {
    while (*link != DT_NONE && sweep->children[*link].lower != DT_NONE)
        link = &sweep->children[*link].lower;
    return link;
}

static int64_t highest(const Sweep *sweep, int64_t tree) {
    while (tree != DT_NONE && sweep->children[tree].upper != DT_NONE)
        tree = sweep->children[tree].upper;
    return tree;
}

static int clash_at(const Sweep *sweep, Point point) {
    sweep->clash[0] = point.x, sweep->clash[1] = point.y;
    return DT_NOT_PLANAR;
}

static bool straddles(const Sweep *sweep, int64_t segment, int64_t line) {
    const int64_t *ends = sweep->ends[segment];
    return side_of_point(sweep, line, ends[0]) * side_of_point(sweep, line, ends[1]) < 0;
}

/* An end that lies on another segment is found when the sweep reaches it. */
static int require_apart(const Sweep *sweep, int64_t one, int64_t other) {
    if (lesser(one, other) < 0 || !straddles(sweep, one, other) || !straddles(sweep, other, one))
        return DT_OK;
    Point a = sweep->points[sweep->ends[one][0]], b = sweep->points[sweep->ends[one][1]];
    Point c = sweep->points[sweep->ends[other][0]], d = sweep->points[sweep->ends[other][1]];
    double from = fabs((d.x - c.x) * (a.y - c.y) - (d.y - c.y) * (a.x - c.x));
    double to = fabs((d.x - c.x) * (b.y - c.y) - (d.y - c.y) * (b.x - c.x));
    double share = from > 0 ? from / (from + to) : 0;
    return clash_at(sweep, (Point){a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)});
}

/* Adds a segment to those that start at the same point. */
static int add_to_fan(const Sweep *sweep, int64_t *fan, int64_t segment) {
    int64_t end = sweep->ends[segment][1];
    Children halves = split_at(sweep, *fan, end);
    int64_t above = *link_to_lowest(sweep, &halves.upper);
    if (above != DT_NONE && side_of_point(sweep, above, end) == 0)
        return clash_at(sweep, sweep->points[lesser(end, sweep->ends[above][1])]);
    sweep->children[segment] = (Children){DT_NONE, DT_NONE};
    *fan = joined(sweep, joined(sweep, halves.lower, segment), halves.upper);
    return DT_OK;
}

static int pass_points(const Sweep *sweep, int64_t point_count, int64_t count, int64_t *below) {
    for (int64_t point = 0, next = 0, tree = DT_NONE; point < point_count; point++) {
        Children halves = split_at(sweep, tree, point);
        int64_t *above, fan = DT_NONE;
        while (*(above = link_to_lowest(sweep, &halves.upper)) != DT_NONE &&
               side_of_point(sweep, *above, point) == 0) {
            if (sweep->ends[*above][1] != point)
                return clash_at(sweep, sweep->points[point]);
            *above = sweep->children[*above].upper;
        }
        for (; next < count && sweep->ends[next][0] == point; next++)
            TRY(add_to_fan(sweep, &fan, next));
        below[point] = highest(sweep, halves.lower);
        TRY(require_apart(sweep, below[point],
                          fan == DT_NONE ? *above : *link_to_lowest(sweep, &fan)));
        TRY(require_apart(sweep, highest(sweep, fan), *above));
        tree = joined(sweep, joined(sweep, halves.lower, fan), halves.upper);
    }
    return DT_OK;
}

int dt_sweep(const double *xy, int64_t point_count, const int64_t *ends, int64_t count,
             int64_t *below, double *clash) {
    Sweep sweep = {(const Point *)xy, (const int64_t (*)[2])ends,
                   memory_allocate(NULL, sizeof(Children) * (size_t)(count + 1)), clash};
    int status = sweep.children ? pass_points(&sweep, point_count, count, below) : DT_NO_MEMORY;
    memory_release(NULL, sweep.children, 0);
    return status;
}
