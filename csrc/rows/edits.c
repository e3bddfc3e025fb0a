/* Single edits of trees and embeddings, with the writes that must go with them. */
#include "rows/writes.h"

enum { MOST_REMOVED = 1024 };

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

static int64_t edit_row(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                        int64_t third, Writes *writes, const uint8_t *values,
                        const int64_t *sizes) {
    dt_view *view = dt_view_of(sequence);
    if (kind == DT_DELETE_SUBTREE)
        TRY(writes->count ? forget_subtree(writes, view, first) : DT_OK);
    else if (kind == DT_MOVE)
        TRY(write_moved(writes, first, second));
    else
        TRY(kind == DT_DELETE ? write_removal(writes, first)
                              : write_given(writes, dt_next_id(view), first, values, sizes));
    return dt_edit(sequence, kind, first, second, third);
}

/* The values go first, since only they can always be taken back at once. */
int64_t dt_edit_row(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                    int64_t third, const dt_field *fields, int count, const uint8_t *values,
                    const int64_t *sizes, dt_buffer *undo) {
    Writes writes = begin_writes(fields, count, undo);
    int64_t result = edit_row(sequence, kind, first, second, third, &writes, values, sizes);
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
    for (int side = 0; side < 2; side++)
        if (sides[side].count)
            TRY(forget_nodes(&sides[side], numbers_in(&changes->lost[side]),
                             count_in(&changes->lost[side])));
    return DT_OK;
}

int dt_edit_tour_rows(const dt_tour *tour, dt_tour_edit_kind kind, int64_t first, int64_t second,
                      int64_t third, int64_t *results, const dt_field *faces, int face_count,
                      dt_buffer *face_undo, const dt_field *vertices, int vertex_count,
                      const uint8_t *values, const int64_t *sizes, dt_buffer *vertex_undo) {
    Writes sides[] = {[DT_FACES] = begin_writes(faces, face_count, face_undo),
                      [DT_VERTICES] = begin_writes(vertices, vertex_count, vertex_undo)};
    int64_t arguments[] = {first, second, third};
    dt_tour_changes changes = {0};
    dt_tour_scope scope;
    TRY(dt_begin_tour_scope(tour, &scope));
    int status = dt_tour_edit(tour, kind, arguments, 1, results, &changes, &(int64_t){0});
    if (status == DT_OK)
        status = follow(tour, &changes, sides);
    if (status == DT_OK)
        status = write_given(&sides[DT_VERTICES], results[0], DT_NONE, values, sizes);
    dt_end_tour_scope(tour, &scope, status);
    end_writes(&sides[DT_VERTICES], status);
    end_writes(&sides[DT_FACES], status);
    dt_tour_changes_free(&changes);
    return status;
}
