/* Single edits of trees and embeddings, with the writes that must go with them. */
#include "rows/writes.h"

enum { MOST_REMOVED = 1024, MOST_MOVED = 1024 };

static int forget_nodes(Writes *writes, const int64_t *ids, int64_t count) {
    if (count > MOST_REMOVED)
        return DT_TOO_LARGE;
    for (int64_t i = 0; i < count; i++)
        TRY(write_removal(writes, ids[i]));
    return DT_OK;
}

static int forget_subtree(Writes *writes, dt_view *view, int64_t node) {
    int64_t ids[MOST_REMOVED], size = dt_query(view, DT_SUBTREE_SIZE, node, 0);
    TRY(size > MOST_REMOVED ? DT_TOO_LARGE : size);
    TRY(dt_read_ids(view, dt_query(view, DT_PREORDER, node, 0), size, ids));
    return forget_nodes(writes, ids, size);
}

/* Gives the siblings from `node` to `last`, or to their end, the sibling keys of a new parent. */
static int move_siblings(Writes *writes, dt_view *view, int64_t node, int64_t last,
                         int64_t parent) {
    for (int done = 0; node >= 0; done++) {
        TRY(done < MOST_MOVED ? write_moved(writes, node, parent) : DT_TOO_LARGE);
        TRY(node = node == last ? DT_NONE : dt_query(view, DT_NEXT_SIBLING, node, 0));
    }
    return DT_OK;
}

static int write_row(Writes *writes, dt_view *view, dt_edit_kind kind, int64_t first,
                     int64_t second, const uint8_t *values, const int64_t *sizes) {
    int64_t parent = first, new_id = dt_next_id(view);
    bool regroups = (kind == DT_DELETE || kind == DT_INSERT_PARENT) && has_sibling_keys(writes);
    if (regroups)
        TRY(parent = dt_query(view, DT_PARENT, first, 0));
    switch (kind) {
    case DT_DELETE_SUBTREE:
        return writes->count ? forget_subtree(writes, view, first) : DT_OK;
    case DT_MOVE:
        return write_moved(writes, first, second);
    case DT_DELETE:
        TRY(write_removal(writes, first));
        return regroups ? move_siblings(writes, view, dt_query(view, DT_FIRST_CHILD, first, 0),
                                        DT_NONE, parent)
                        : DT_OK;
    default:
        if (regroups)
            TRY(move_siblings(writes, view, first, second < 0 ? first : second, new_id));
        return write_given(writes, new_id, parent, values, sizes);
    }
}

/* The values go first, since only they can always be taken back at once. */
int64_t dt_edit_row(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                    int64_t third, const dt_field *fields, int count, const uint8_t *values,
                    const int64_t *sizes, dt_buffer *undo) {
    Writes writes = begin_writes(fields, count, undo);
    int64_t result = write_row(&writes, dt_view_of(sequence), kind, first, second, values, sizes);
    if (result >= DT_NONE)
        result = dt_edit(sequence, kind, first, second, third);
    end_writes(&writes, result);
    return result;
}

static bool opens_a_hole(const Writes *faces, const dt_buffer *flows) {
    for (const dt_field *field = faces->fields; field < faces->fields + faces->count; field++)
        for (int64_t i = 0; field->role == DT_HOLE_MARKS && i < count_in(flows); i += 2) {
            uint8_t mark = 0;
            if (dt_read_one(field->store, numbers_in(flows)[i], &mark, 1) < DT_NONE || mark)
                return true;
        }
    return false;
}

static int follow(const dt_tour *tour, const dt_tour_changes *changes, Writes *sides) {
    int64_t count = count_in(&changes->sources), first = dt_next_id(tour->trees[DT_FACES]) - count;
    for (int64_t i = 0; i < count; i++)
        TRY(write_inherited(&sides[DT_FACES], first + i, numbers_in(&changes->sources)[i]));
    if (changes->lost[DT_FACES].size && opens_a_hole(&sides[DT_FACES], &changes->flows))
        return DT_SEVERAL;
    for (int side = 0; side < DT_LAYERS; side++)
        if (sides[side].count)
            TRY(forget_nodes(&sides[side], numbers_in(&changes->lost[side]),
                             count_in(&changes->lost[side])));
    return DT_OK;
}

int dt_valued_layer(dt_tour_edit_kind kind) {
    return kind == DT_ADD_EDGE || kind == DT_ADD_EDGE_AT ? DT_EDGES : DT_VERTICES;
}

int dt_edit_tour_rows(const dt_tour *tour, dt_tour_edit_kind kind, const int64_t *arguments,
                      int64_t *results, const dt_layer_fields *layers, const uint8_t *values,
                      const int64_t *sizes) {
    Writes writes[DT_LAYERS];
    for (int i = 0; i < DT_LAYERS; i++)
        writes[i] = begin_writes(layers[i].fields, layers[i].count, layers[i].undo);
    dt_tour_changes changes = {0};
    dt_tour_scope scope;
    TRY(dt_begin_tour_scope(tour, &scope));
    int status = dt_tour_edit(tour, kind, arguments, 1, results, &changes, &(int64_t){0});
    int valued = dt_valued_layer(kind);
    if (status == DT_OK)
        status = follow(tour, &changes, writes);
    if (status == DT_OK)
        status = write_given(&writes[valued],
                             valued == DT_EDGES ? dt_next_id(tour->edges) - 1 : *results, DT_NONE,
                             values, sizes);
    dt_end_tour_scope(tour, &scope, status);
    for (int i = DT_LAYERS; i-- > 0;)
        end_writes(&writes[i], status);
    dt_tour_changes_free(&changes);
    return status;
}
