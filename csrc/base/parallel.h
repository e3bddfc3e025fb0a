/* Loops whose ranges run on several threads. */
#ifndef PARALLEL_H
#define PARALLEL_H

#include "base/allocation.h"

typedef struct {
    int status;
    int64_t item; /* at fault */
} Outcome;

#define SUCCESS ((Outcome){DT_OK, 0})

/* Does items [from, to). */
typedef Outcome Task(void *context, int64_t from, int64_t to);

/* Cuts [0, count) into `threads` shares. The earliest failure is the outcome, so that it does not
 * depend on their number. A share whose thread cannot start runs on the caller's. */
Outcome in_parallel(int threads, int64_t count, Task *task, void *context);

/* Starting a thread costs about as much as a slice should. */
static inline int threads_for_slices(int threads, int64_t count, int64_t size) {
    return (int)greater(lesser(lesser(threads, DT_MOST_THREADS), count / size / 2), 1);
}

/* Cuts [0, count) into slices of `size`, of which each thread takes the next when it is free. It
 * may pause, and so may the task. All the items before the outcome's are done. */
Outcome in_slices(int threads, int64_t count, int64_t size, Task *task, void *context);

#endif
