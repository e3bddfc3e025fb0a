/* Statuses and buffers, which every other folder uses. */
#ifndef BASE_API_H
#define BASE_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    DT_OK = 0,
    DT_NONE = -1, /* a result, not a failure: there is no such node or position */
    DT_NO_MEMORY = -2,
    DT_TOO_LARGE = -3,
    DT_UNKNOWN_FIRST = -4, /* the first argument names no node */
    DT_UNKNOWN_SECOND = -5,
    DT_OUT_OF_RANGE = -6,
    DT_NOT_OPENING = -7,
    DT_NOT_CLOSING = -8,
    DT_UNBALANCED = -9,
    DT_BELOW_ITSELF = -10,
    DT_NOT_SIBLINGS = -11,
    DT_BAD_RECORD = -12,
    DT_UNKNOWN_THIRD = -13,
    DT_STALE_DART = -14,
    DT_NO_EDGE = -15,
    DT_SEVERAL_EDGES = -16,
    DT_NO_COMMON_FACE = -17,
    DT_SEVERAL_FACES = -18,
    DT_SEVERAL_CORNERS = -19,
    DT_NOT_TRIANGLES = -20,
    DT_LOOP = -21,
    DT_BAD_MATE = -22,
    DT_NOT_PLANAR = -23,
    DT_NOT_MANIFOLD = -24,
    DT_DEGENERATE = -25,
    DT_PAUSED = -26,     /* no failure: see dt_set_time_slice */
    DT_NOT_LOADED = -27, /* the caller is to load what is missing, and call again */
    DT_SEVERAL = -28,
    DT_BAD_VALUE = -29,
    DT_NOT_LEAF = -30
} dt_status;

/* Stands for the top level where a parent is expected, and for an argument left out. */
enum { DT_ABSENT = -2 };

enum { DT_MOST_THREADS = 256 };

const char *dt_status_message(int64_t status);

typedef struct {
    uint8_t *data;
    size_t size, capacity;
} dt_buffer;
void dt_buffer_free(dt_buffer *buffer);
/* Frees the data that was taken out of a buffer. */
void dt_data_free(uint8_t *data);

/* Returns freed memory to the system. It walks the whole heap, so much must have been freed. */
void dt_give_back(void);

/* A call that says it may pause returns DT_PAUSED once it has run this long, with *failed the
 * number of items it has done. Those stay done, and the caller goes on with the rest. So the caller
 * can be interrupted between two calls. The slice is for all threads, and by default has no end. */
void dt_set_time_slice(int64_t nanoseconds);

/* Keeps a file's inode from being given to another file, without holding a descriptor. NULL if it
 * cannot. */
void *dt_pin_file(int descriptor);
void dt_unpin_file(void *pin);

/* Leaves a named semaphore that serves as a lock unlocked. Nobody who is alive may hold it. Returns
 * whether it exists. */
bool dt_free_semaphore(const char *name);

/* For tests: on this thread, let `after` allocations succeed and fail the next `count`.
 * Returns how many failures of the previous request were still to come. */
int64_t dt_fail_allocations(int64_t after, int64_t count);

#endif
