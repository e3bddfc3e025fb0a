/* Finds the points near segments, in a binary tree of boxes. A box is tested against the segment
 * itself, since a long slanted one has a bounding box that may hold most of the points. */
#include <math.h>

#include "base/allocation.h"
#include "base/time_slice.h"
#include "base/words.h"
#include "planar/api.h"

enum { POINTS_PER_BOX = 4 };

typedef struct {
    double west, south, east, north;
} Box;

typedef struct {
    Box bounds;
    double x, y, dx, dy, margin;
} Corridor;

static double least_of(double a, double b) { return a < b ? a : b; }
static double most_of(double a, double b) { return a > b ? a : b; }
static Box box_of(const double *xy) { return (Box){xy[0], xy[1], xy[0], xy[1]}; }

static Box around_both(Box a, Box b) {
    return (Box){least_of(a.west, b.west), least_of(a.south, b.south), most_of(a.east, b.east),
                 most_of(a.north, b.north)};
}

/* It is generous, for the sake of rounding. */
static Corridor corridor_of(const double *from, const double *to, double reach) {
    Box box = around_both(box_of(from), box_of(to));
    double dx = to[0] - from[0], dy = to[1] - from[1], size = fabs(dx) + fabs(dy);
    double slack = 1.01 * reach + 1e-14 * (fabs(from[0]) + fabs(from[1]) + size);
    box = (Box){box.west - slack, box.south - slack, box.east + slack, box.north + slack};
    return (Corridor){box,  from[0], from[1], size > 0 ? dx / size : 0, size > 0 ? dy / size : 0,
                      slack};
}

static inline bool meets(const Corridor *way, Box box) {
    if (box.west > way->bounds.east || box.east < way->bounds.west ||
        box.south > way->bounds.north || box.north < way->bounds.south)
        return false;
    double south = way->dx * (box.south - way->y), north = way->dx * (box.north - way->y);
    double west = way->dy * (box.west - way->x), east = way->dy * (box.east - way->x);
    return least_of(south, north) - most_of(west, east) <= way->margin &&
           most_of(south, north) - least_of(west, east) >= -way->margin;
}

/* Box i has the children 2i and 2i + 1, and the leaves start at `width`. */
static int list_near(const Box *boxes, int64_t width, const double *xy, int64_t point_count,
                     Corridor way, int64_t segment, dt_buffer *pairs) {
    for (int64_t box = 1; box > 0;) {
        bool is_met = meets(&way, boxes[box]);
        if (is_met && box < width) {
            box *= 2;
            continue;
        }
        int64_t point = (box - width) * POINTS_PER_BOX;
        for (int64_t end = lesser(point + POINTS_PER_BOX, point_count); is_met && point < end;
             point++)
            if (meets(&way, box_of(xy + 2 * point)))
                TRY(buffer_append(pairs, (int64_t[]){segment, point}, 16));
        box = (box + 1) >> __builtin_ctzll((uint64_t)box + 1);
        box = box == 1 ? 0 : box;
    }
    return DT_OK;
}

int dt_near_points(const double *xy, int64_t point_count, const double *starts, const double *ends,
                   const double *reaches, int64_t count, dt_buffer *pairs, int64_t *done) {
    int64_t width = (int64_t)1 << bit_width((uint64_t)point_count / POINTS_PER_BOX);
    Box *boxes = memory_allocate(NULL, 2 * sizeof(Box) * (size_t)width);
    if (!boxes)
        return DT_NO_MEMORY;
    for (int64_t box = width; box < 2 * width; box++)
        boxes[box] = (Box){INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int64_t point = 0; point < point_count; point++) {
        Box *leaf = &boxes[width + point / POINTS_PER_BOX];
        *leaf = around_both(*leaf, box_of(xy + 2 * point));
    }
    for (int64_t box = width - 1; box > 0; box--)
        boxes[box] = around_both(boxes[2 * box], boxes[2 * box + 1]);
    int status = DT_OK;
    TimeSlice slice = {0};
    for (int64_t i = *done, first = i; i < count && status == DT_OK; *done = ++i) {
        Corridor way = corridor_of(starts + 2 * i, ends + 2 * i, reaches[i]);
        status = list_near(boxes, width, xy, point_count, way, i, pairs);
        /* So that building the boxes again takes only a small part of the time. */
        if (status == DT_OK && i - first > width && is_over(&slice))
            status = DT_PAUSED;
    }
    memory_release(NULL, boxes, 0);
    return status;
}
