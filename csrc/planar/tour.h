/* A planar embedding as a walk around a spanning tree, which meets each dart once.
 *
 *   tour       ( [  (  [  )  (  ]  )  ] )      a triangle
 *   steps      1 0  1  0  1  1  0  1  0 1      which side each symbol is of
 *   vertices   (    (     )  (     )    )      the spanning tree: a node for each vertex
 *   faces        [     [        ]     ]        the other edges: a node for each face
 *   edges      0 0  1  0  1  0  1  0  0 0 0    a one, with an id, on each edge's forward dart
 *
 * Each component is framed by "( [" and "] )", its two roots. Every other symbol is a dart, whose
 * mate is the matching one. A gap between symbols is a corner: it belongs to the vertex and the
 * face whose pairs enclose it. The gap before a dart lies at its origin and on its right. The
 * first and last gaps of a component are one corner.
 *
 * The sequence of edges is empty until they are given ids. Then it has one bit more than the steps.
 *
 * The two sides are alike, so most functions take one. Turning goes counter-clockwise around a
 * vertex, but clockwise around a face. A node is where it opens in the tree of its side.
 */
#ifndef TOUR_H
#define TOUR_H

#include "planar/api.h"
#include "sequence/finger.h"

typedef struct {
    Finger steps, trees[2];
} Tour;

/* How many symbols of each side precede it. It also stands for the symbol that follows it. */
typedef struct {
    int64_t at[2];
} Gap;

/* One initializer for all of it would compile to a slow string instruction. */
static inline void start_tour(Tour *tour, const dt_tour *given) {
    tour->steps = (Finger){.view = given->steps};
    tour->trees[0] = (Finger){.view = given->trees[0]};
    tour->trees[1] = (Finger){.view = given->trees[1]};
}

static inline Tour tour_of(const dt_tour *given) {
    Tour tour;
    start_tour(&tour, given);
    return tour;
}

static inline int tour_ready(const dt_tour *tour) {
    TRY(view_ready(tour->steps));
    TRY(view_ready(tour->edges));
    TRY(view_ready(tour->trees[DT_FACES]));
    return view_ready(tour->trees[DT_VERTICES]);
}

static inline int64_t step_of(Gap gap) { return gap.at[DT_FACES] + gap.at[DT_VERTICES]; }

static inline Gap shifted(Gap gap, dt_side side, int64_t count) {
    return (Gap){{gap.at[0] + (side ? 0 : count), gap.at[1] + (side ? count : 0)}};
}

static inline Gap gap_at_step(Tour *tour, int64_t step) {
    int64_t ones = finger_rank(&tour->steps, step);
    return (Gap){{step - ones, ones}};
}

/* Before a parenthesis of one side. */
static inline Gap gap_in_tree(Tour *tour, dt_side side, int64_t at) {
    int64_t others = finger_select(&tour->steps, side, at) - at;
    return side ? (Gap){{others, at}} : (Gap){{at, others}};
}

static inline dt_side side_of(Tour *tour, Gap gap) {
    return finger_bit(&tour->steps, step_of(gap));
}

static inline bool opens(Tour *tour, dt_side side, Gap gap) {
    return finger_bit(&tour->trees[side], gap.at[side]);
}

static inline Gap gap_after(Tour *tour, Gap gap) { return shifted(gap, side_of(tour, gap), 1); }

static inline int64_t owner_of(Tour *tour, dt_side side, Gap gap) {
    return finger_backward(&tour->trees[side], gap.at[side], -1);
}

static inline int64_t owner_id(Tour *tour, dt_side side, Gap gap) {
    return finger_id(&tour->trees[side], owner_of(tour, side, gap));
}

static inline int64_t node_of_id(Tour *tour, dt_side side, int64_t id) {
    return finger_find(&tour->trees[side], slot_of(tour->trees[side].view, id));
}

static inline Gap close_of(Tour *tour, dt_side side, int64_t node) {
    return gap_in_tree(tour, side, finger_forward(&tour->trees[side], node, 0));
}

static inline Gap mate_on(Tour *tour, dt_side side, Gap dart) {
    return opens(tour, side, dart) ? close_of(tour, side, dart.at[side])
                                   : gap_in_tree(tour, side, owner_of(tour, side, dart));
}

static inline Gap mate_of(Tour *tour, Gap dart) {
    return side_of(tour, dart) ? mate_on(tour, DT_VERTICES, dart) : mate_on(tour, DT_FACES, dart);
}

/* Whether a symbol is of a root, and so no dart. */
static inline bool is_frame(Tour *tour, Gap gap) {
    dt_side side = side_of(tour, gap);
    return finger_excess(&tour->trees[side], gap.at[side]) == !opens(tour, side, gap);
}

/* The corner that turning reaches after a dart. */
static inline Gap corner_after(Tour *tour, dt_side side, Gap dart) {
    dt_side own = side_of(tour, dart);
    return shifted(own == side ? mate_on(tour, own, dart) : dart, own, 1);
}

static inline Gap turn(Tour *tour, dt_side side, Gap dart) {
    Gap next = corner_after(tour, side, dart);
    return is_frame(tour, next) ? corner_after(tour, DT_FACES, next) : next;
}

static inline Gap gap_before(Tour *tour, Gap gap) {
    return shifted(gap, finger_bit(&tour->steps, step_of(gap) - 1), -1);
}

static inline Gap turn_back(Tour *tour, dt_side side, Gap dart) {
    Gap last = gap_before(tour, dart);
    if (is_frame(tour, last))
        last = gap_before(tour, mate_of(tour, last));
    return side_of(tour, last) == side ? mate_of(tour, last) : last;
}

/* Goes through the darts that a node owns, in the order of the tour and of turning. */
typedef struct {
    Gap dart, next;
    dt_side side; /* of the dart */
    bool is_root, is_child, is_last;
} Orbit;

/* Just inside a node, and its frame if it has one. */
typedef struct {
    Gap gap;
    bool is_root;
} FirstCorner;

static inline FirstCorner corner_inside(Tour *tour, dt_side side, int64_t node, bool is_root) {
    Gap gap = shifted(gap_in_tree(tour, side, node), side, 1);
    return (FirstCorner){shifted(gap, DT_FACES, is_root && side == DT_VERTICES), is_root};
}

static inline FirstCorner first_corner(Tour *tour, dt_side side, int64_t node) {
    return corner_inside(tour, side, node, finger_excess(&tour->trees[side], node) == 0);
}

/* Says whether there is another dart. */
static inline bool orbit_advance(Tour *tour, dt_side side, Orbit *orbit) {
    Gap gap = orbit->next;
    if (orbit->is_last || (orbit->is_root && is_frame(tour, gap)))
        return false;
    orbit->dart = gap;
    orbit->side = side_of(tour, gap);
    orbit->is_child = orbit->side == side && opens(tour, side, gap);
    orbit->is_last = orbit->side == side && !orbit->is_child;
    orbit->next =
        shifted(orbit->is_child ? close_of(tour, side, gap.at[side]) : gap, orbit->side, 1);
    return true;
}

static inline Orbit orbit_before(FirstCorner first) {
    return (Orbit){.next = first.gap, .is_root = first.is_root};
}

static inline bool orbit_start(Tour *tour, dt_side side, Orbit *orbit, FirstCorner first) {
    *orbit = orbit_before(first);
    return orbit_advance(tour, side, orbit);
}

#define FOR_ORBIT_FROM(tour, side, orbit, first)                                                   \
    for (orbit = orbit_before(first); orbit_advance(tour, side, &orbit);)

#define FOR_ORBIT(tour, side, orbit, node)                                                         \
    FOR_ORBIT_FROM (tour, side, orbit, first_corner(tour, side, node))

/* The node across the dart. */
static inline int64_t orbit_neighbor(Tour *tour, dt_side side, const Orbit *orbit) {
    if (orbit->is_child)
        return orbit->dart.at[side];
    if (orbit->is_last)
        return finger_backward(&tour->trees[side], orbit->dart.at[side], -2);
    return owner_of(tour, side, mate_on(tour, !side, orbit->dart));
}

enum { SHORT_ORBIT = 64 };

typedef struct {
    int64_t count;
    Gap first;
} Darts;

/* Finds the darts from one node to another. If the first has a long orbit, it goes round the
 * second instead. */
static inline Darts darts_between(Tour *tour, dt_side side, int64_t from, int64_t to) {
    for (bool is_reversed = false;; is_reversed = true) {
        Darts darts = {0};
        Orbit orbit;
        int64_t budget = is_reversed || from == to ? FAR : SHORT_ORBIT;
        FOR_ORBIT (tour, side, orbit, is_reversed ? to : from) {
            if (--budget == 0)
                break;
            if (orbit_neighbor(tour, side, &orbit) == (is_reversed ? from : to) &&
                darts.count++ == 0)
                darts.first = is_reversed ? mate_of(tour, orbit.dart) : orbit.dart;
        }
        if (budget > 0)
            return darts;
    }
}

/* An edge's id, and whether its forward dart is the other one than that in question. */
typedef struct {
    int64_t id;
    bool is_backward;
} EdgeMark;

#define NO_EDGE_MARK ((EdgeMark){DT_NONE, false})

static inline EdgeMark mark_of(Tour *tour, const dt_view *edges, Gap dart) {
    if (!edges->length)
        return NO_EDGE_MARK;
    Finger marks = {.view = edges};
    bool is_backward = !finger_bit(&marks, step_of(dart));
    return (EdgeMark){finger_id(&marks, step_of(is_backward ? mate_of(tour, dart) : dart)),
                      is_backward};
}

/* The root over a gap, which stands for its component. */
static inline int64_t root_over(Tour *tour, dt_side side, Gap gap) {
    Finger *tree = &tour->trees[side];
    return finger_backward(tree, gap.at[side], -finger_excess(tree, gap.at[side]));
}

static inline int64_t dart_name(const dt_tour *tour, Gap dart) {
    return tour->stamp << DT_DART_BITS | step_of(dart);
}

static inline int find_dart(Tour *tour, int64_t stamp, int64_t name, Gap *dart) {
    int64_t step = name & (((int64_t)1 << DT_DART_BITS) - 1);
    if (name >> DT_DART_BITS != stamp || step >= tour->steps.view->length)
        return DT_STALE_DART;
    *dart = gap_at_step(tour, step);
    return is_frame(tour, *dart) ? DT_STALE_DART : DT_OK;
}

#endif
