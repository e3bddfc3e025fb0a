/* Allocation on malloc, with large tables mapped, and failures on request for the tests. */
#define _GNU_SOURCE /* for mremap */
#include "base/allocation.h"

#include <stdlib.h>
#if defined(__linux__)
#include <sys/mman.h>
#endif
#if defined(__GLIBC__)
#include <malloc.h>
#endif

enum { PAGE_BYTES = 1 << 12, MAPPED_BYTES = 1 << 17, HUGE_PAGE_BYTES = 1 << 21 };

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

static bool is_told_to_fail(void) {
    if (failures_left == 0 || successes_left-- > 0)
        return false;
    failures_left--;
    return true;
}

/* A query's cost is its cache misses, and a miss costs about half as much on a huge page. */
static void prefer_huge_pages(void *memory, size_t size) {
#if defined(__linux__)
    size_t skipped = -(uintptr_t)memory % PAGE_BYTES;
    if (memory && size >= 2 * HUGE_PAGE_BYTES)
        madvise((char *)memory + skipped, size - skipped, MADV_HUGEPAGE);
#else
    (void)memory, (void)size;
#endif
}

void *memory_resize(size_t *tally, void *memory, size_t old_size, size_t size) {
    if (is_told_to_fail())
        return NULL;
    void *resized = realloc(memory, size ? size : 1);
    if (!memory)
        prefer_huge_pages(resized, size);
    if (resized && tally)
        *tally += footprint(size) - footprint(old_size);
    return resized;
}

void *memory_allocate_lines(size_t size) {
    void *memory = NULL;
    if (is_told_to_fail() || posix_memalign(&memory, CACHE_LINE, size) != 0)
        return NULL;
    prefer_huge_pages(memory, size);
    return memory;
}

void memory_release(size_t *tally, void *memory, size_t size) {
    if (memory && tally)
        *tally -= footprint(size);
    free(memory);
}

void dt_give_back(void) {
#if defined(__GLIBC__)
    malloc_trim(0);
#endif
}

#if defined(__linux__)
static void *grow_mapped(size_t *tally, void *table, size_t old_size, size_t size) {
    if (is_told_to_fail())
        return NULL;
    bool was_mapped = old_size >= MAPPED_BYTES;
    void *grown =
        was_mapped ? mremap(table, old_size, size, MREMAP_MAYMOVE)
                   : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (grown == MAP_FAILED)
        return NULL;
    if (table && !was_mapped) {
        memcpy(grown, table, old_size);
        memory_release(tally, table, old_size);
    }
    *tally += size - (was_mapped ? old_size : 0);
    return grown;
}
#endif

void *table_grow(size_t *tally, void *table, size_t old_size, size_t size) {
#if defined(__linux__)
    if (size >= MAPPED_BYTES)
        return grow_mapped(tally, table, old_size, size);
#endif
    char *grown = memory_resize(tally, table, old_size, size);
    if (grown)
        memset(grown + old_size, 0, size - old_size);
    return grown;
}

void table_release(size_t *tally, void *table, size_t size) {
#if defined(__linux__)
    if (table && size >= MAPPED_BYTES) {
        munmap(table, size);
        *tally -= size;
        return;
    }
#endif
    memory_release(tally, table, size);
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

void dt_data_free(uint8_t *data) { memory_release(NULL, data, 0); }

void dt_buffer_free(dt_buffer *buffer) {
    memory_release(NULL, buffer->data, buffer->capacity);
    *buffer = (dt_buffer){0};
}
