/* The writes of writes.h, and the assignment of one value. */
#include "rows/writes.h"

#include "sequence/ids.h"

typedef struct {
    dt_store *store;
    int64_t id, replaced;
} Write;

static int write_value(Writes *writes, const dt_field *field, int64_t id, String old,
                       String value) {
    REQUIRE_SOUND(!value.bytes || is_text(field->store->type) ||
                  value.size == number_size(field->store->type));
    if (store_due(field->store, field->index))
        return DT_SEVERAL;
    if (value.bytes && field->role >= DT_UNIQUE_VALUES) {
        int64_t holder = dt_find_one(field->store, field->index, value.bytes, (int64_t)value.size);
        TRY(holder >= 0 && holder != id ? DT_SEVERAL : holder);
    }
    if (writes->undo) {
        int64_t trailer[] = {field->number, id, old.bytes ? (int64_t)old.size : DT_NONE};
        TRY(buffer_append(writes->undo, old.bytes, old.size));
        TRY(buffer_append(writes->undo, trailer, sizeof trailer));
    }
    Write write = {field->store, id, 0};
    TRY(buffer_reserve(&writes->done, sizeof write));
    TRY(store_put(field->store, field->index, id, value, &write.replaced));
    return buffer_append(&writes->done, &write, sizeof write);
}

/* Skips an id that has no value, unless it is to get one. */
static int overwrite(Writes *writes, const dt_field *field, int64_t id, String value) {
    Cursor cursor = {0};
    String old = UNSET;
    int status = store_get(field->store, id, &cursor, &old);
    if (status == DT_OK || (status == DT_NONE && value.bytes))
        status = write_value(writes, field, id, status == DT_OK ? old : UNSET, value);
    cursor_free(&cursor);
    return status == DT_NONE ? DT_OK : status;
}

static String key_for(const dt_field *keys, String value, int64_t parent, int64_t *key) {
    if (!value.bytes)
        return UNSET;
    *key = dt_sibling_key(keys[-1].store, value.bytes, (int64_t)value.size,
                          parent < 0 ? DT_NONE : parent);
    return (String){(const uint8_t *)key, sizeof *key};
}

int write_given(Writes *writes, int64_t new_id, int64_t parent, const uint8_t *values,
                const int64_t *sizes) {
    String value = UNSET;
    int64_t key;
    for (const dt_field *field = writes->fields; values && field < writes->fields + writes->count;
         field++) {
        if (field->role == DT_SIBLING_KEYS) {
            value = key_for(field, value, parent, &key);
        } else if (field->role == DT_ONLY_READ) {
            value = UNSET;
        } else {
            value = *sizes < 0 ? UNSET : (String){values, (size_t)*sizes};
            values += value.size, sizes++;
        }
        if (value.bytes)
            TRY(write_value(writes, field, new_id, UNSET, value));
    }
    return DT_OK;
}

bool has_sibling_keys(const Writes *writes) {
    for (int at = 0; at < writes->count; at++)
        if (writes->fields[at].role == DT_SIBLING_KEYS)
            return true;
    return false;
}

int write_moved(Writes *writes, int64_t id, int64_t parent) {
    for (const dt_field *keys = writes->fields; keys < writes->fields + writes->count; keys++) {
        Cursor cursor = {0};
        String value;
        int status = keys->role == DT_SIBLING_KEYS ? store_get(keys[-1].store, id, &cursor, &value)
                                                   : DT_NONE;
        if (status == DT_OK)
            status = overwrite(writes, keys, id, key_for(keys, value, parent, &(int64_t){0}));
        cursor_free(&cursor);
        TRY(status);
    }
    return DT_OK;
}

int write_inherited(Writes *writes, int64_t new_id, int64_t source) {
    for (const dt_field *field = writes->fields; field < writes->fields + writes->count; field++) {
        uint8_t copy[256]; /* since writing may move the original */
        int64_t size = field->role == DT_ALIAS_OWNERS
                           ? DT_NONE
                           : dt_read_one(field->store, source, copy, sizeof copy);
        TRY(size > (int64_t)sizeof copy ? DT_TOO_LARGE : size);
        if (size >= 0)
            TRY(write_value(writes, field, new_id, UNSET, (String){copy, (size_t)size}));
    }
    return DT_OK;
}

int write_removal(Writes *writes, int64_t id) {
    for (const dt_field *field = writes->fields; field < writes->fields + writes->count; field++)
        if (field->role != DT_ALIAS_OWNERS)
            TRY(overwrite(writes, field, id, UNSET));
        else if (!field->index ||
                 dt_find_one(field->store, field->index, (uint8_t *)&id, sizeof id) != DT_NONE)
            return DT_SEVERAL;
    return DT_OK;
}

void end_writes(Writes *writes, int64_t result) {
    const Write *done = (const Write *)writes->done.data;
    for (size_t count = writes->done.size / sizeof *done; count-- > 0;)
        if (result >= 0)
            store_tidy(done[count].store, done[count].id);
        else
            store_take_back(done[count].store, done[count].id, done[count].replaced);
    if (result < 0 && writes->undo)
        writes->undo->size = writes->undo_size;
    dt_buffer_free(&writes->done);
}

int dt_assign(dt_view *view, int64_t node, const dt_field *fields, int count, const uint8_t *value,
              int64_t size, dt_buffer *undo) {
    TRY(view_ready(view));
    if (!slot_of(view, node).block)
        return DT_UNKNOWN_FIRST;
    Writes writes = begin_writes(fields, count, undo);
    String given = size < 0 ? UNSET : (String){value, (size_t)size};
    int status = overwrite(&writes, fields, node, given);
    if (status == DT_OK && count > 1)
        status = overwrite(
            &writes, fields + 1, node,
            key_for(fields + 1, given, dt_query(view, DT_PARENT, node, 0), &(int64_t){0}));
    end_writes(&writes, status);
    return status;
}

int dt_add_row(int64_t id, const dt_field *fields, int count, const uint8_t *values,
               const int64_t *sizes, dt_buffer *undo) {
    Writes writes = begin_writes(fields, count, undo);
    int status = write_given(&writes, id, DT_NONE, values, sizes);
    end_writes(&writes, status);
    return status;
}
