/* The queries on embeddings.
 *
 * A dart of the dual crosses the same dart of the primal from its right to its left. */
#include "kernels/chosen.h"

#include "planar/entry.h"
#include "planar/orbit_starts.h"

/* Each step is taken for a whole group before the next, so that the cache misses overlap. */
HOT_LOOP void OWN(find_starts)(const dt_tour *given, dt_side side, bool will_cross, Starts *starts,
                               int64_t index) {
    const dt_view *tree = given->trees[side];
    int count = (int)lesser(GROUP, starts->count - index);
    Start *group = starts->group, *end = group + count;
    Slot slots[GROUP];
    Place places[GROUP];
    OWN(find_slots)(tree, BY_ID, starts->nodes + index, count, slots);
    warm_outline(tree, slots, count, false);
    for (int i = 0; i < count; i++)
        fetch_block(tree, slots[i].block, sizeof(Block));
    OWN(find_places)(tree, slots, count, places);
    for (int i = 0; i < count; i++) {
        start_tour(&group[i].tour, given);
        group[i].node =
            places[i].block ? finger_follow(&group[i].tour.trees[side], places[i]) : DT_NONE;
    }
    for (Start *start = group; start < end; start++)
        if (start->node >= 0) {
            Finger *steps = &start->tour.steps;
            int rank = finger_reach_rank(steps, side, start->node);
            finger_fetch(steps, (int)(rank * steps->length / steps->count[side]));
        }
    for (int i = 0; i < count; i++)
        if (group[i].node >= 0) {
            int64_t preorder = group[i].tour.trees[side].before[1] + slots[i].rank;
            group[i].first =
                corner_inside(&group[i].tour, side, group[i].node, 2 * preorder == group[i].node);
        }
    for (Start *start = group; will_cross && start < end; start++)
        if (start->node >= 0) {
            Finger *other = &start->tour.trees[!side];
            finger_fetch(other, finger_reach(other, start->first.gap.at[!side]));
        }
}

/* An orbit is runs of the other side's darts, each ended by one of the node's own side. */
static inline int64_t degree_of(Tour *tour, dt_side side, FirstCorner first) {
    Gap gap = first.gap;
    /* A root counts the closing half of its frame too. */
    for (int64_t degree = first.is_root ? -1 - (int)side : 0;;) {
        int64_t run = finger_run(&tour->steps, step_of(gap), !side);
        degree += run + 1;
        if (!opens(tour, side, gap))
            return degree;
        gap = shifted(close_of(tour, side, gap.at[side]), side, 1);
    }
}

static int64_t face_of_dart(Tour *tour, dt_side side, Gap dart) {
    return owner_id(tour, !side, side == DT_VERTICES ? corner_after(tour, side, dart) : dart);
}

static HOT_LOOP int64_t mate_by_name(const dt_tour *given, Tour *tour, int64_t name) {
    Gap dart;
    TRY(find_dart(tour, given->stamp, name, &dart));
    return dart_name(given, mate_of(tour, dart));
}

static OUT_OF_LINE int64_t about_dart(const dt_tour *given, Tour *tour, dt_tour_query_kind kind,
                                      int64_t name) {
    dt_side side = given->side;
    Gap dart;
    if (kind == DT_EDGE_DART) {
        int64_t step = position_of(given->edges, place_of(given->edges, name));
        return step < 0 ? DT_UNKNOWN_FIRST : dart_name(given, gap_at_step(tour, step));
    }
    TRY(find_dart(tour, given->stamp, name, &dart));
    if (kind == DT_DART_EDGE)
        return mark_of(tour, given->edges, dart).id;
    if (kind == DT_DART_VERTEX)
        return owner_id(tour, side, dart);
    if (kind == DT_DART_FACE)
        return face_of_dart(tour, side, dart);
    bool turns_on = (kind == DT_NEXT_DART) == (side == DT_VERTICES);
    return dart_name(given, turns_on ? turn(tour, side, dart) : turn_back(tour, side, dart));
}

static OUT_OF_LINE int64_t about_vertex(const dt_tour *given, Start *start, dt_tour_query_kind kind,
                                        int64_t other_id) {
    Tour *tour = &start->tour;
    dt_side side = given->side;
    if (kind == DT_FIRST_DART) {
        Orbit orbit;
        if (!orbit_start(tour, side, &orbit, start->first))
            return DT_NONE;
        return dart_name(given, side ? orbit.dart : turn_back(tour, side, orbit.dart));
    }
    if (kind == DT_COMPONENT)
        return finger_id(&tour->trees[side], root_over(tour, side, start->first.gap));
    int64_t other = node_of_id(tour, side, other_id);
    if (other < 0)
        return DT_UNKNOWN_SECOND;
    Darts darts = darts_between(tour, side, start->node, other);
    if (kind == DT_HAS_EDGE)
        return darts.count > 0;
    if (kind == DT_IS_BRIDGE)
        return darts.count == 1 && owner_of(tour, !side, darts.first) ==
                                       owner_of(tour, !side, mate_of(tour, darts.first));
    if (kind == DT_EDGE_ID && darts.count == 1 + (other == start->node))
        return mark_of(tour, given->edges, darts.first).id;
    if (darts.count != 1)
        return darts.count ? DT_SEVERAL_EDGES : DT_NONE;
    return face_of_dart(tour, side, darts.first);
}

static HOT_LOOP int64_t degree_on(Tour *tour, dt_side side, FirstCorner first) {
    return side ? degree_of(tour, DT_VERTICES, first) : degree_of(tour, DT_FACES, first);
}

int OWN(tour_queries)(const dt_tour *given, dt_tour_query_kind kind, const int64_t *first,
                      const int64_t *second, int64_t count, int64_t *results, int64_t *failed) {
    Tour tour = tour_of(given);
    Starts starts;
    dt_side side = kind == DT_FACE_SIZE ? !given->side : given->side;
    bool takes_dart = kind >= DT_NEXT_DART, takes_two = kind >= DT_HAS_EDGE && !takes_dart;
    int64_t result = DT_OK;
    TimeSlice slice = {0};
    starts.nodes = first, starts.count = count;
    for (int64_t i = 0; i < count && result >= DT_NONE; i++) {
        if (i > 0 && i % GROUP == 0 && is_over(&slice)) {
            *failed = i, result = DT_PAUSED;
            break;
        }
        Start *start = takes_dart ? NULL : start_at(given, side, takes_two, &starts, i);
        if (first[i] == DT_NONE || (takes_two && second[i] == DT_NONE))
            result = DT_NONE;
        else if (takes_dart)
            result = kind == DT_MATE ? mate_by_name(given, &tour, first[i])
                                     : about_dart(given, &tour, kind, first[i]);
        else if (start->node < 0)
            result = DT_UNKNOWN_FIRST;
        else if (kind == DT_VERTEX_DEGREE || kind == DT_FACE_SIZE)
            result = degree_on(&start->tour, side, start->first);
        else
            result = about_vertex(given, start, kind, second[i]);
        results[ *failed = i] = result;
    }
    return result < DT_NONE ? (int)result : DT_OK;
}

/* The nodes across the darts, or else the ids of the other side's nodes that own them. */
static inline int list_orbit_on(Tour *tour, dt_side side, bool lists_owners, FirstCorner first,
                                dt_buffer *values) {
    Orbit orbit;
    FOR_ORBIT_FROM (tour, side, orbit, first)
        TRY(push(values, lists_owners ? owner_id(tour, !side, orbit.dart)
                                      : orbit_neighbor(tour, side, &orbit)));
    return DT_OK;
}

static HOT_LOOP int list_orbit(Tour *tour, dt_side side, bool lists_owners, FirstCorner first,
                               dt_buffer *values) {
    return side ? list_orbit_on(tour, DT_VERTICES, lists_owners, first, values)
                : list_orbit_on(tour, DT_FACES, lists_owners, first, values);
}

static void reverse_range(dt_buffer *values, int64_t from, int64_t to) {
    int64_t *numbers = numbers_in(values);
    for (int64_t last = to - 1; from < last; from++, last--) {
        int64_t kept = numbers[from];
        numbers[from] = numbers[last];
        numbers[last] = kept;
    }
}

static int list_darts(const dt_tour *given, Tour *tour, int64_t node, int64_t other_id,
                      dt_buffer *values) {
    Orbit orbit;
    int64_t other = node_of_id(tour, given->side, other_id);
    if (other < 0)
        return DT_UNKNOWN_SECOND;
    FOR_ORBIT (tour, given->side, orbit, node)
        if (orbit_neighbor(tour, given->side, &orbit) == other)
            TRY(push(values, dart_name(given, orbit.dart)));
    return DT_OK;
}

static inline bool test_and_set(uint64_t *bits, int64_t at) {
    bool was_set = bit_of(bits, at);
    bits[at >> 6] |= (uint64_t)1 << (at & 63);
    return was_set;
}

/* Depth first, a node is seen when it leaves the stack; breadth first, when it joins the queue. */
static int visit(Tour *tour, dt_side side, bool depth_first, int64_t start, uint64_t *seen,
                 dt_buffer *waiting, dt_buffer *values) {
    TRY(push(waiting, start));
    if (!depth_first)
        test_and_set(seen, start);
    for (int64_t front = 0; front < count_in(waiting);) {
        int64_t node = depth_first ? pop(waiting) : numbers_in(waiting)[front++];
        if (depth_first && test_and_set(seen, node))
            continue;
        TRY(push(values, finger_id(&tour->trees[side], node)));
        int64_t from = count_in(waiting), kept = from;
        TRY(list_orbit(tour, side, false, first_corner(tour, side, node), waiting));
        if (depth_first == (side == DT_VERTICES))
            reverse_range(waiting, from, count_in(waiting));
        for (int64_t *numbers = numbers_in(waiting); from < count_in(waiting); from++) {
            int64_t next = numbers[kept] = numbers[from];
            kept += !(depth_first ? bit_of(seen, next) : test_and_set(seen, next));
        }
        waiting->size = 8 * (size_t)kept;
    }
    return DT_OK;
}

static int traverse(Tour *tour, dt_side side, bool depth_first, int64_t start, dt_buffer *values) {
    Finger *tree = &tour->trees[side];
    int64_t depth = finger_excess(tree, start);
    int64_t root = depth ? finger_backward(tree, start, -depth) : start;
    size_t size = 8 * (size_t)words_for(tree->view->length);
    uint64_t *seen = memory_allocate(NULL, size);
    if (!seen)
        return DT_NO_MEMORY;
    /* Only the component's bits are cleared, as there may be many small ones. */
    memset(seen + root / 64, 0, 8 * (size_t)(finger_forward(tree, root, 0) / 64 - root / 64 + 1));
    dt_buffer waiting = {0};
    int status = visit(tour, side, depth_first, start, seen, &waiting, values);
    dt_buffer_free(&waiting);
    memory_release(NULL, seen, 0);
    return status;
}

static int list_one(const dt_tour *given, Start *start, dt_tour_list_kind kind, dt_side side,
                    int64_t other_id, dt_buffer *values) {
    Tour *tour = &start->tour;
    if (kind == DT_DFS || kind == DT_BFS)
        return traverse(tour, side, kind == DT_DFS, start->node, values);
    int64_t from = count_in(values);
    TRY(kind == DT_DARTS ? list_darts(given, tour, start->node, other_id, values)
                         : list_orbit(tour, side, true, start->first, values));
    if (kind != DT_DARTS && given->side == DT_VERTICES && from < count_in(values)) {
        /* In the primal, each dart goes with the corner after it. */
        int64_t *numbers = numbers_in(values) + from, count = count_in(values) - from;
        int64_t first = numbers[0];
        for (int64_t i = 1; i < count; i++)
            numbers[i - 1] = numbers[i];
        numbers[count - 1] = first;
    }
    return DT_OK;
}

static int list_each(const dt_tour *given, dt_tour_list_kind kind, dt_side side, Starts *starts,
                     const int64_t *second, int64_t *ends, dt_buffer *values, int64_t *failed) {
    TimeSlice slice = {0};
    for (int64_t i = 0; i < starts->count; i++) {
        Start *start = start_at(given, side, true, starts, *failed = i);
        if (i > 0 && is_over(&slice))
            return DT_PAUSED;
        if (starts->nodes[i] != DT_NONE && (kind != DT_DARTS || second[i] != DT_NONE))
            TRY(start->node < 0 ? DT_UNKNOWN_FIRST
                                : list_one(given, start, kind, side, second[i], values));
        ends[i] = count_in(values);
    }
    return DT_OK;
}

int OWN(tour_lists)(const dt_tour *given, dt_tour_list_kind kind, const int64_t *first,
                    const int64_t *second, int64_t count, int64_t *ends, dt_buffer *values,
                    int64_t *failed) {
    Starts starts;
    dt_side side = kind >= DT_FACE_VERTICES ? !given->side : given->side;
    bool traverses = kind == DT_DFS || kind == DT_BFS;
    starts.nodes = first, starts.count = count;
    int64_t begin = count_in(values);
    int status = kind == DT_NEIGHBORS || kind == DT_FACE_NEIGHBORS
                     ? OWN(list_neighbors)(given, side, &starts, ends, values, failed)
                     : list_each(given, kind, side, &starts, second, ends, values, failed);
    /* The tour goes round a face clockwise. */
    int64_t done = status == DT_OK ? count : status == DT_PAUSED ? *failed : 0;
    for (int64_t i = 0; side == DT_FACES && !traverses && i < done; i++)
        reverse_range(values, i > 0 ? ends[i - 1] : begin, ends[i]);
    return status;
}

END_OF_KERNELS
