/* Writes to the fields of one layer, which can be taken back without memory until they are kept. */
#ifndef WRITES_H
#define WRITES_H

#include "columns/store.h"
#include "rows/api.h"

typedef struct {
    const dt_field *fields;
    int count;
    dt_buffer *undo;
    size_t undo_size;
    dt_buffer done;
} Writes;

static inline Writes begin_writes(const dt_field *fields, int count, dt_buffer *undo) {
    return (Writes){fields, count, undo, undo ? undo->size : 0, {0}};
}

int write_given(Writes *writes, int64_t new_id, int64_t parent, const uint8_t *values,
                const int64_t *sizes);
bool has_sibling_keys(const Writes *writes);
/* Gives an id the sibling keys that it is to have under another parent. */
int write_moved(Writes *writes, int64_t id, int64_t parent);
int write_inherited(Writes *writes, int64_t new_id, int64_t source);
int write_removal(Writes *writes, int64_t id);
/* Keeps them, or after a failure takes them back. */
void end_writes(Writes *writes, int64_t result);

#endif
