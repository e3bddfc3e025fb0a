/* The edits of an embedding: which gaps their arguments name, and what becomes of the ids. */
#include <stdlib.h>

#include "base/time_slice.h"
#include "planar/tour_splices.h"

typedef struct {
    EditableTour editable;
    dt_tour_changes *changes;
    int64_t first_new_face;
    dt_buffer corners;
} Editor;

static int64_t new_vertex(Editor *editor) { return take_id(editor->editable.trees[DT_VERTICES]); }

/* DT_NONE if the edges have no ids. */
static int64_t new_edge(Editor *editor) {
    return editor->editable.edges ? take_id(editor->editable.edges) : DT_NONE;
}

static EdgeMark mark_at(Editor *editor, Gap dart) {
    return mark_of(&editor->editable.tour, editor->editable.given->edges, dart);
}

static int lose_edge(Editor *editor, Gap dart) {
    return editor->editable.edges ? push(&editor->changes->lost[DT_EDGES], mark_at(editor, dart).id)
                                  : DT_OK;
}

static int flow(Editor *editor, int64_t from, int64_t to) {
    return buffer_append(&editor->changes->flows, (int64_t[]){from, to}, 2 * sizeof from);
}

static int64_t new_face(Editor *editor, int64_t source) {
    dt_buffer *sources = &editor->changes->sources;
    bool is_new = source >= editor->first_new_face;
    TRY(push(sources, is_new ? numbers_in(sources)[source - editor->first_new_face] : source));
    int64_t face = take_id(editor->editable.trees[DT_FACES]);
    TRY(face);
    TRY(source == DT_NONE ? DT_OK : flow(editor, source, face));
    return face;
}

/* Takes the id, or the failure, that a merge gave. */
static int lose(Editor *editor, dt_side side, int64_t id) {
    TRY(id);
    return push(&editor->changes->lost[side], id);
}

static int64_t add_vertex(Editor *editor) {
    int64_t vertex = new_vertex(editor), face = new_face(editor, DT_NONE);
    TRY(vertex);
    TRY(face);
    TRY(add_component(&editor->editable, vertex, face));
    return vertex;
}

static int add_edge_at(Editor *editor, Gap first, Gap second, bool is_backward) {
    Tour *tour = &editor->editable.tour;
    int64_t face = owner_id(tour, DT_FACES, second), own_face = owner_id(tour, DT_FACES, first);
    EdgeMark mark = {new_edge(editor), is_backward};
    TRY(mark.id);
    if (face == own_face) {
        TRY(face = new_face(editor, face));
        return split_node(&editor->editable, DT_FACES, first, second, face, mark);
    }
    if (component_of(tour, first) == component_of(tour, second))
        return DT_NO_COMMON_FACE;
    /* An isolated vertex has no area of its own, and takes the other's. */
    Orbit orbit;
    FirstCorner corner = first_corner(tour, DT_VERTICES, owner_of(tour, DT_VERTICES, first));
    TRY(orbit_start(tour, DT_VERTICES, &orbit, corner) ? DT_OK : flow(editor, face, own_face));
    TRY(lose(editor, DT_FACES, face));
    return join_components(&editor->editable, first, second, mark);
}

typedef struct {
    int64_t face; /* a node */
    Gap gap;
} Corner;

/* Appends a vertex's corners, from the one after its first dart. Returns how many it has. */
static int64_t list_corners(Tour *tour, int64_t vertex, dt_buffer *corners) {
    Orbit orbit;
    FirstCorner first = first_corner(tour, DT_VERTICES, vertex);
    Gap start = first.gap;
    int64_t count = 1;
    FOR_ORBIT_FROM (tour, DT_VERTICES, orbit, first) {
        if (step_of(orbit.dart) != step_of(start)) {
            Corner corner = {owner_of(tour, DT_FACES, orbit.dart), orbit.dart};
            TRY(buffer_append(corners, &corner, sizeof corner));
            count++;
        }
    }
    TRY(buffer_append(corners, &(Corner){owner_of(tour, DT_FACES, start), start}, sizeof(Corner)));
    return count;
}

static int by_face(const void *first, const void *second) {
    int64_t one = ((const Corner *)first)->face, other = ((const Corner *)second)->face;
    return (one > other) - (one < other);
}

/* The one face that both lists have, or DT_NONE. A long list is sorted for the search. */
static int64_t common_face(const Corner *own, int64_t count, Corner *other, int64_t other_count) {
    int64_t found = DT_NONE;
    bool is_sorted = other_count > SHORT_ORBIT;
    if (is_sorted)
        qsort(other, (size_t)other_count, sizeof *other, by_face);
    for (int64_t i = 0; i < count; i++) {
        bool shares =
            is_sorted && bsearch(&own[i], other, (size_t)other_count, sizeof *other, by_face);
        for (int64_t j = 0; !is_sorted && j < other_count; j++)
            shares |= own[i].face == other[j].face;
        if (shares && found != DT_NONE && found != own[i].face)
            return DT_SEVERAL_FACES;
        found = shares ? own[i].face : found;
    }
    return found;
}

/* Returns how many of the corners are in the face, and moves *gap to one if any is. */
static int corners_in(const Corner *corners, int64_t count, int64_t face, Gap *gap) {
    int found = 0;
    for (int64_t i = 0; i < count && found < 2; i++)
        if (corners[i].face == face)
            *gap = corners[i].gap, found++;
    return found;
}

/* Between components, a face that is named chooses the corner of the vertex that touches it. */
static int add_edge(Editor *editor, int64_t from, int64_t to, int64_t face_id) {
    Tour *tour = &editor->editable.tour;
    editor->corners.size = 0;
    int64_t count, other_count, face;
    TRY(count = list_corners(tour, from, &editor->corners));
    TRY(other_count = list_corners(tour, to, &editor->corners));
    Corner *own = (Corner *)editor->corners.data, *other = own + count;
    Gap first = own->gap, second = other->gap;
    if (face_id == DT_ABSENT)
        TRY(face = common_face(own, count, other, other_count));
    else if ((face = node_of_id(tour, DT_FACES, face_id)) < 0)
        return DT_UNKNOWN_THIRD;
    int at_first = corners_in(own, count, face, &first);
    int at_second = corners_in(other, other_count, face, &second);
    if (!(at_first && at_second) && ((face_id != DT_ABSENT && !at_first && !at_second) ||
                                     component_of(tour, first) == component_of(tour, second)))
        return DT_NO_COMMON_FACE;
    return at_first > 1 || at_second > 1 ? DT_SEVERAL_CORNERS
                                         : add_edge_at(editor, first, second, false);
}

/* Returns the new face if the edge was a bridge, and else DT_NONE. */
static int64_t remove_edge(Editor *editor, Gap dart) {
    EditableTour *editable = &editor->editable;
    TRY(lose_edge(editor, dart));
    int64_t result = bring_onto(editable, DT_FACES, &dart);
    TRY(result);
    int64_t kept = owner_id(&editable->tour, DT_FACES, dart);
    if (result == DT_OK) {
        TRY(lose(editor, DT_FACES, result = merge_nodes(editable, DT_FACES, dart)));
        TRY(flow(editor, result, kept));
        return DT_NONE;
    }
    TRY(result = new_face(editor, kept));
    TRY(cut_bridge(editable, dart, result));
    return result;
}

/* The vertex keeps the lowest face as its edges go, and leaves it to the last part cut off. */
static int remove_vertex(Editor *editor, int64_t id) {
    EditableTour *editable = &editor->editable;
    Tour *tour = &editable->tour;
    Orbit orbit;
    FirstCorner first;
    int64_t heir = DT_NONE, node;
    for (;;) {
        first = first_corner(tour, DT_VERTICES, node = node_of_id(tour, DT_VERTICES, id));
        if (!orbit_start(tour, DT_VERTICES, &orbit, first))
            break;
        Gap mate = mate_of(tour, orbit.dart);
        bool left_stays = owner_id(tour, DT_FACES, mate) < owner_id(tour, DT_FACES, orbit.dart);
        int64_t face = remove_edge(editor, left_stays ? mate : orbit.dart);
        TRY(face);
        heir = face == DT_NONE ? heir : face;
    }
    int64_t lowest = owner_id(tour, DT_FACES, first.gap);
    TRY(remove_component(editable, node));
    if (heir != DT_NONE)
        TRY(rename_node(editable, DT_FACES, node_of_id(tour, DT_FACES, heir), lowest));
    TRY(lose(editor, DT_FACES, heir == DT_NONE ? lowest : heir));
    return lose(editor, DT_VERTICES, id);
}

static int contract_edge(Editor *editor, Gap dart) {
    TRY(lose_edge(editor, dart));
    int status = bring_onto(&editor->editable, DT_VERTICES, &dart);
    TRY(status);
    return status == DT_NONE
               ? DT_LOOP
               : lose(editor, DT_VERTICES, merge_nodes(&editor->editable, DT_VERTICES, dart));
}

/* A new vertex takes the darts from `first` to `last`. The mark is of the dart that leads to it. */
static int64_t split_vertex(Editor *editor, Gap first, Gap last, EdgeMark mark) {
    EditableTour *editable = &editor->editable;
    Gap end = corner_after(&editable->tour, DT_VERTICES, last);
    int64_t vertex = new_vertex(editor), inner = vertex;
    TRY(vertex);
    TRY(mark.id);
    if (step_of(end) == step_of(first)) { /* it takes all, and the old vertex is left a leaf */
        int64_t node = owner_of(&editable->tour, DT_VERTICES, first);
        inner = finger_id(&editable->tour.trees[DT_VERTICES], node);
        TRY(rename_node(editable, DT_VERTICES, node, vertex));
        mark.is_backward = !mark.is_backward;
    }
    TRY(split_node(editable, DT_VERTICES, first, end, inner, mark));
    return vertex;
}

/* The half at the edge's start keeps its id, and both keep its direction. */
static int64_t split_edge(Editor *editor, Gap dart) {
    Gap mate = mate_of(&editor->editable.tour, dart);
    dart = step_of(dart) < step_of(mate) ? dart : mate;
    EdgeMark mark = mark_at(editor, dart);
    if (editor->editable.edges) {
        int64_t half = new_edge(editor);
        TRY(half);
        TRY(buffer_append(&editor->changes->halves, (int64_t[]){mark.id, half}, 2 * sizeof half));
        if (mark.is_backward)
            mark.id = half;
        else
            TRY(replace_bit(editor->editable.edges, step_of(dart), true, half));
    }
    return split_vertex(editor, dart, dart, mark);
}

/* The corner opposite a dart in the triangle on its right. */
static int find_apex(Tour *tour, Gap dart, Gap *apex) {
    *apex = turn(tour, DT_FACES, turn(tour, DT_FACES, dart));
    bool is_triangle =
        step_of(*apex) != step_of(dart) && step_of(turn(tour, DT_FACES, *apex)) == step_of(dart);
    return is_triangle ? DT_OK : DT_NOT_TRIANGLES;
}

/* The edge turns counter-clockwise, and each face stays on its side. */
static int flip_edge(Editor *editor, Gap dart, int64_t *ends) {
    EditableTour *editable = &editor->editable;
    int status = bring_onto(editable, DT_FACES, &dart);
    TRY(status == DT_NONE ? DT_NOT_TRIANGLES : status);
    Gap darts[] = {dart, mate_of(&editable->tour, dart)}, apexes[2];
    for (int i = 0; i < 2; i++) {
        TRY(find_apex(&editable->tour, darts[i], &apexes[i]));
        ends[i] = owner_id(&editable->tour, DT_VERTICES, apexes[i]);
        int64_t step = step_of(apexes[i]);
        apexes[i].at[DT_FACES] -= (step_of(darts[0]) < step) + (step_of(darts[1]) < step);
    }
    EdgeMark mark = mark_at(editor, dart);
    int64_t left = merge_nodes(editable, DT_FACES, dart);
    TRY(left);
    return split_node(editable, DT_FACES, apexes[0], apexes[1], left, mark);
}

/* The new vertex hangs in the first corner, and its edges nest from the last corner inwards. */
static int64_t split_face(Editor *editor, int64_t face_id) {
    EditableTour *editable = &editor->editable;
    Orbit orbit;
    int64_t face = node_of_id(&editable->tour, DT_FACES, face_id), vertex;
    if (face < 0)
        return DT_UNKNOWN_FIRST;
    Gap start = first_corner(&editable->tour, DT_FACES, face).gap;
    editor->corners.size = 0;
    FOR_ORBIT (&editable->tour, DT_FACES, orbit, face)
        TRY(buffer_append(&editor->corners, &orbit.dart, sizeof(Gap)));
    TRY(vertex = new_vertex(editor));
    int64_t edge = new_edge(editor);
    TRY(edge);
    TRY(split_node(editable, DT_VERTICES, start, start, vertex, (EdgeMark){edge, true}));
    const Gap *corners = (const Gap *)editor->corners.data;
    int64_t count = (int64_t)(editor->corners.size / sizeof(Gap));
    for (int64_t added = 0; added < count - 1; added++) {
        Gap hub = shifted(shifted(start, DT_VERTICES, 1), DT_FACES, added);
        Gap rim = shifted(shifted(corners[count - 1 - added], DT_VERTICES, 2), DT_FACES, added);
        TRY(face = new_face(editor, face_id));
        TRY(edge = new_edge(editor));
        TRY(split_node(editable, DT_FACES, hub, rim, face, (EdgeMark){edge, false}));
    }
    return vertex;
}

static int64_t edit_edge(Editor *editor, dt_tour_edit_kind kind, Gap dart, int64_t *results) {
    if (kind == DT_REMOVE_EDGE)
        return lesser(remove_edge(editor, dart), DT_NONE);
    if (kind == DT_SPLIT_EDGE)
        return results[0] = split_edge(editor, dart);
    return kind == DT_CONTRACT_EDGE ? contract_edge(editor, dart)
                                    : flip_edge(editor, dart, results);
}

/* Either dart of a loop names it, unless the direction matters. */
static int find_edge(Tour *tour, int64_t from, int64_t to, bool is_directed, Gap *dart) {
    Darts darts = darts_between(tour, DT_VERTICES, from, to);
    *dart = darts.first;
    if (darts.count == 0)
        return DT_NO_EDGE;
    return darts.count > 1 + (from == to && !is_directed) ? DT_SEVERAL_EDGES : DT_OK;
}

static int find_corner(Editor *editor, int64_t name, bool is_vertex, Gap *corner) {
    Tour *tour = &editor->editable.tour;
    if (is_vertex) {
        int64_t node = node_of_id(tour, DT_VERTICES, name);
        TRY(node < 0 ? DT_UNKNOWN_FIRST : DT_OK);
        *corner = first_corner(tour, DT_VERTICES, node).gap;
        return DT_OK;
    }
    TRY(find_dart(tour, editor->editable.given->stamp, name, corner));
    *corner = corner_after(tour, DT_VERTICES, *corner);
    return DT_OK;
}

static int64_t edit_at(Editor *editor, dt_tour_edit_kind kind, const int64_t *names,
                       int64_t *results) {
    Gap first, second;
    if (kind != DT_ADD_EDGE_AT) {
        TRY(find_dart(&editor->editable.tour, editor->editable.given->stamp, names[0], &first));
        return edit_edge(editor, kind - DT_REMOVE_EDGE_AT + DT_REMOVE_EDGE, first, results);
    }
    int64_t flags = greater(names[2], 0);
    TRY(find_corner(editor, names[0], flags & DT_FIRST_IS_ISOLATED, &first));
    TRY(find_corner(editor, names[1], flags & DT_SECOND_IS_ISOLATED, &second));
    return flags & DT_SECOND_FACE_STAYS ? add_edge_at(editor, second, first, true)
                                        : add_edge_at(editor, first, second, false);
}

static int64_t edit(Editor *editor, dt_tour_edit_kind kind, const int64_t *given,
                    int64_t *results) {
    Tour *tour = &editor->editable.tour;
    if (kind >= DT_ADD_EDGE_AT)
        return edit_at(editor, kind, given, results);
    if (kind == DT_ADD_VERTEX || kind == DT_SPLIT_FACE)
        return results[0] = kind == DT_ADD_VERTEX ? add_vertex(editor) : split_face(editor, *given);
    int64_t first = node_of_id(tour, DT_VERTICES, given[0]), second, third;
    if (first < 0)
        return DT_UNKNOWN_FIRST;
    if (kind == DT_REMOVE_VERTEX)
        return remove_vertex(editor, given[0]);
    if ((second = node_of_id(tour, DT_VERTICES, given[1])) < 0)
        return DT_UNKNOWN_SECOND;
    if (kind == DT_ADD_EDGE)
        return add_edge(editor, first, second, given[2]);
    Gap dart, last;
    TRY(find_edge(tour, first, second, kind == DT_SPLIT_VERTEX, &dart));
    if (kind != DT_SPLIT_VERTEX)
        return edit_edge(editor, kind, dart, results);
    if ((third = node_of_id(tour, DT_VERTICES, given[2])) < 0)
        return DT_UNKNOWN_THIRD;
    TRY(find_edge(tour, first, third, true, &last));
    return results[0] = split_vertex(editor, dart, last, (EdgeMark){new_edge(editor), false});
}

static dt_sequence *layer_of(const dt_tour *tour, int layer) {
    dt_view *views[] = {tour->trees[DT_FACES], tour->trees[DT_VERTICES], tour->steps,
                        tour->edges->length ? tour->edges : NULL};
    return (dt_sequence *)views[layer];
}

int dt_begin_tour_scope(const dt_tour *tour, dt_tour_scope *scope) {
    TRY(view_ready(tour->edges));
    scope->count = tour->edges->length ? DT_LAYERS : DT_EDGES;
    for (int layer = 0; layer < scope->count; layer++) {
        int status = dt_begin_scope(layer_of(tour, layer), &scope->layers[layer]);
        while (status != DT_OK && layer-- > 0)
            dt_end_scope(layer_of(tour, layer), &scope->layers[layer], DT_OK);
        TRY(status);
    }
    return DT_OK;
}

void dt_end_tour_scope(const dt_tour *tour, const dt_tour_scope *scope, int64_t result) {
    for (int layer = 0; layer < scope->count; layer++)
        dt_end_scope(layer_of(tour, layer), &scope->layers[layer], result);
}

int dt_tour_edit(const dt_tour *tour, dt_tour_edit_kind kind, const int64_t *arguments,
                 int64_t count, int64_t *results, dt_tour_changes *changes, int64_t *failed) {
    dt_tour_scope scope;
    int64_t result = DT_OK;
    *failed = 0;
    TRY(dt_begin_tour_scope(tour, &scope));
    Editor editor = {{tour,
                      layer_of(tour, DT_STEPS),
                      {layer_of(tour, DT_FACES), layer_of(tour, DT_VERTICES)},
                      layer_of(tour, DT_EDGES),
                      tour_of(tour)},
                     changes,
                     tour->trees[DT_FACES]->next_id - count_in(&changes->sources),
                     {0}};
    TimeSlice slice = {0};
    for (int64_t i = 0; i < count && result >= DT_NONE; i++) {
        *failed = i;
        result = i > 0 && is_over(&slice) ? DT_PAUSED
                                          : edit(&editor, kind, arguments + 3 * i, results + 2 * i);
    }
    dt_end_tour_scope(tour, &scope, result);
    dt_buffer_free(&editor.corners);
    return result < DT_NONE ? (int)result : DT_OK;
}

void dt_tour_changes_free(dt_tour_changes *changes) {
    for (int layer = 0; layer < DT_LAYERS; layer++)
        dt_buffer_free(&changes->lost[layer]);
    dt_buffer_free(&changes->halves);
    dt_buffer_free(&changes->sources);
    dt_buffer_free(&changes->flows);
}
