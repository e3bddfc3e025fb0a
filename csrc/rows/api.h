/* One edit together with its values, in one call and all or nothing.
 *
 * These are short cuts. On any failure nothing has changed, and the caller takes the long way,
 * which loads what is missing, does the upkeep that is due, and explains errors. */
#ifndef ROWS_API_H
#define ROWS_API_H

#include "columns/api.h"
#include "planar/api.h"
#include "tree/api.h"

/* An edit gives up if it would remove a node that owns an alias, open a face that is a hole, or
 * repeat a value in one of the last two roles. */
typedef enum {
    DT_VALUES,
    DT_ALIAS_OWNERS,
    DT_HOLE_MARKS,
    DT_ONLY_READ, /* it is given no value */
    DT_UNIQUE_VALUES,
    DT_SIBLING_KEYS /* the hashes of the field before it; it is given no value either */
} dt_field_role;

typedef struct {
    dt_store *store;
    dt_index *index; /* may be NULL */
    int64_t number;  /* for the undo records */
    dt_field_role role;
} dt_field;

/* Values lie end to end, and `sizes` has the size of each field's, or DT_NONE. Without values,
 * none are given.
 *
 * Unless `undo` is NULL, each write appends the old bytes to it, and then
 * three int64: the field's number, the id, and the size of those bytes or DT_NONE. */

int dt_assign(dt_view *view, int64_t node, const dt_field *fields, int count, const uint8_t *value,
              int64_t size, dt_buffer *undo);
/* For an id that has no values yet, and need not be a node's. */
int dt_add_row(int64_t id, const dt_field *fields, int count, const uint8_t *values,
               const int64_t *sizes, dt_buffer *undo);
/* As dt_edit, for an insert with the fields that are given values, or a delete with all. An edit
 * that gives nodes other parents also needs all sibling keys. */
int64_t dt_edit_row(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                    int64_t third, const dt_field *fields, int count, const uint8_t *values,
                    const int64_t *sizes, dt_buffer *undo);

typedef struct {
    const dt_field *fields;
    int count;
    dt_buffer *undo;
} dt_layer_fields;

/* The layer of the new edge or vertex that an edit takes values for. */
int dt_valued_layer(dt_tour_edit_kind kind);
/* As dt_tour_edit for one item, with the fields of each layer. A new face takes the values of the
 * one it came from. */
int dt_edit_tour_rows(const dt_tour *tour, dt_tour_edit_kind kind, const int64_t *arguments,
                      int64_t *results, const dt_layer_fields *layers, const uint8_t *values,
                      const int64_t *sizes);

#endif
