/* The memory of a trail. */
#include "base/trail.h"

#include "base/words.h"

static _Atomic int64_t last_serial;

int trail_keep(Trail *trail, int64_t count) {
    if (count <= trail->capacity)
        return DT_OK;
    int64_t capacity = (int64_t)1 << bit_width((uint64_t)count - 1);
    int64_t *ring = memory_allocate(NULL, 8 * (size_t)capacity);
    if (!ring)
        return DT_NO_MEMORY;
    trail_free(trail);
    *trail = (Trail){ring, capacity, 0, ++last_serial};
    return DT_OK;
}

void trail_free(Trail *trail) { memory_release(NULL, trail->ring, 0); }
