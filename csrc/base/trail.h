/* The latest changes to something, for caches to catch up with when they are next used. It notes
 * nothing until a cache asks it to, and it knows none of them. */
#ifndef TRAIL_H
#define TRAIL_H

#include "base/allocation.h"

/* It starts zeroed. */
typedef struct {
    int64_t *ring;
    int64_t capacity, count;
    int64_t serial; /* which no other trail has */
} Trail;

/* How far a cache has read. It starts zeroed. */
typedef struct {
    int64_t serial, count;
} Bookmark;

static inline void trail_note(Trail *trail, int64_t number) {
    if (trail->ring)
        trail->ring[trail->count++ & (trail->capacity - 1)] = number;
}

/* Puts every bookmark out of reach, after a change that cannot be noted. */
static inline void trail_break(Trail *trail) { trail->count += trail->capacity + 1; }

static inline bool trail_reaches(const Trail *trail, Bookmark bookmark) {
    return trail->serial == bookmark.serial && trail->count - bookmark.count <= trail->capacity;
}

static inline int64_t trail_next(const Trail *trail, Bookmark *bookmark) {
    return trail->ring[bookmark->count++ & (trail->capacity - 1)];
}

static inline Bookmark trail_end(const Trail *trail) {
    return (Bookmark){trail->serial, trail->count};
}

/* Makes it hold at least so many notes. If it must grow, it reaches no earlier bookmark. */
int trail_keep(Trail *trail, int64_t count);
void trail_free(Trail *trail);

#endif
