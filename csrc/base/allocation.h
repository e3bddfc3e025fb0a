/* Every allocation of the core passes through here, so that tests can make any one fail. */
#ifndef ALLOCATION_H
#define ALLOCATION_H

#include <string.h>

#include "base/api.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "dyntree needs a little-endian machine"
#endif

enum { CACHE_LINE = 64 };

/* For the rare part of a function that hot loops inline many times over. Each copy of it would only
 * lengthen the compile. */
#define OUT_OF_LINE __attribute__((noinline, unused))

/* Returns from the calling function if a call fails. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        int64_t status_ = (call);                                                                  \
        if (status_ < DT_NONE)                                                                     \
            return (int)status_;                                                                   \
    } while (0)

static inline int64_t lesser(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t greater(int64_t a, int64_t b) { return a > b ? a : b; }

/* Without the empty statement, GCC drops a function that does nothing but prefetch. */
static inline void prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}

/* Like realloc. `tally`, unless NULL, follows the bytes held. */
void *memory_resize(size_t *tally, void *memory, size_t old_size, size_t size);
void memory_release(size_t *tally, void *memory, size_t size);

static inline void *memory_allocate(size_t *tally, size_t size) {
    return memory_resize(tally, NULL, 0, size);
}

/* Returns memory that starts at a cache line. memory_release frees it, with no tally. */
void *memory_allocate_lines(size_t size);

/* A table grows with the sequence, by zeros. A large one is remapped and not copied, so that no
 * edit pauses for long. */
void *table_grow(size_t *tally, void *table, size_t old_size, size_t size);
void table_release(size_t *tally, void *table, size_t size);

/* The bytes that are still to be read. */
typedef struct {
    const uint8_t *at, *end;
} Reader;

int buffer_grow(dt_buffer *buffer, size_t extra);

static inline int buffer_reserve(dt_buffer *buffer, size_t extra) {
    return buffer->capacity - buffer->size >= extra ? DT_OK : buffer_grow(buffer, extra);
}

static inline int buffer_append(dt_buffer *buffer, const void *bytes, size_t size) {
    if (size == 0)
        return DT_OK;
    TRY(buffer_reserve(buffer, size));
    memcpy(buffer->data + buffer->size, bytes, size);
    buffer->size += size;
    return DT_OK;
}

/* A buffer as a list of int64. */
static inline int64_t *numbers_in(const dt_buffer *buffer) { return (int64_t *)buffer->data; }
static inline int64_t count_in(const dt_buffer *buffer) { return (int64_t)(buffer->size / 8); }
static inline int push(dt_buffer *buffer, int64_t number) {
    return buffer_append(buffer, &number, sizeof number);
}
static inline int64_t pop(dt_buffer *buffer) { return numbers_in(buffer)[(buffer->size -= 8) / 8]; }

#endif
