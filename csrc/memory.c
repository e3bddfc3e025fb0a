#include "memory.h"

#include <stdlib.h>

static _Thread_local int64_t successes_left, failures_left;

int64_t dt_fail_allocations(int64_t after, int64_t count) {
    int64_t unused = failures_left;
    successes_left = after;
    failures_left = count;
    return unused;
}

/* What glibc's malloc sets aside for a request: a size word, and rounding to 16 bytes. */
static size_t footprint(size_t size) {
    if (size == 0)
        return 0;
    return size <= 24 ? 32 : (size + 8 + 15) & ~(size_t)15;
}

void *memory_resize(size_t *tally, void *memory, size_t old_size, size_t size) {
    if (failures_left > 0 && successes_left-- <= 0) {
        failures_left--;
        return NULL;
    }
    void *resized = realloc(memory, size ? size : 1);
    if (resized && tally)
        *tally += footprint(size) - footprint(old_size);
    return resized;
}

void memory_release(size_t *tally, void *memory, size_t size) {
    if (memory && tally)
        *tally -= footprint(size);
    free(memory);
}

int buffer_grow(dt_buffer *buffer, size_t extra) {
    size_t capacity = buffer->size + extra + buffer->size / 2 + 64;
    uint8_t *data = memory_resize(NULL, buffer->data, buffer->capacity, capacity);
    if (!data)
        return DT_NO_MEMORY;
    buffer->data = data;
    buffer->capacity = capacity;
    return DT_OK;
}

void dt_buffer_free(dt_buffer *buffer) {
    memory_release(NULL, buffer->data, buffer->capacity);
    *buffer = (dt_buffer){0};
}
