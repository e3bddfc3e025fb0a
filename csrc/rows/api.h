/* One edit together with its values, in one call and all or nothing.
 *
 * These are short cuts. On any failure nothing has changed, and the caller takes the long way,
 * which loads what is missing, does the upkeep that is due, and explains errors. */
#ifndef ROWS_API_H
#define ROWS_API_H

#include "columns/api.h"
#include "planar/api.h"
#include "tree/api.h"

/* An edit gives up if it would remove a node that owns an alias, or open a face that is a hole. */
typedef enum { DT_VALUES, DT_ALIAS_OWNERS, DT_HOLE_MARKS } dt_field_role;

typedef struct {
    dt_store *store;
    dt_index *index; /* may be NULL */
    int64_t number;  /* for the undo records */
    int64_t size;    /* of the value given for it, or DT_NONE. The values lie end to end */
    dt_field_role role;
} dt_field;

/* Unless `undo` is NULL, each write appends the old bytes to it, and then three int64: the field's
 * number, the id, and the size of those bytes or DT_NONE. */

int dt_assign(dt_view *view, int64_t node, const dt_field *field, const uint8_t *value,
              dt_buffer *undo);
/* As dt_edit, for an insert with the fields that are given values, or a delete with all. */
int64_t dt_edit_row(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                    const dt_field *fields, int count, const uint8_t *values, dt_buffer *undo);
/* As dt_tour_edit for one item; `numbers` holds its three arguments, and then gets its two results.
 * The first `face_count` fields are the faces', and the values are for a new vertex. A new face
 * takes the values of the one it came from. */
int dt_edit_tour_rows(const dt_tour *tour, dt_tour_edit_kind kind, int64_t *numbers,
                      const dt_field *fields, int face_count, int count, const uint8_t *values,
                      dt_buffer *face_undo, dt_buffer *vertex_undo);

#endif
