/* Parallel loops on POSIX threads, which last for one loop. */
#include "base/parallel.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/time_slice.h"

typedef struct {
    Task *task;
    void *context;
    int64_t from, to;
    Outcome outcome;
    pthread_t thread;
    bool has_thread;
} Job;

static void *run(void *given) {
    Job *job = given;
    job->outcome = job->task(job->context, job->from, job->to);
    return NULL;
}

Outcome in_parallel(int threads, int64_t count, Task *task, void *context) {
    Job jobs[DT_MOST_THREADS];
    for (int i = 0; i < threads; i++) {
        jobs[i] = (Job){.task = task,
                        .context = context,
                        .from = count * i / threads,
                        .to = count * (i + 1) / threads};
        if (i > 0)
            jobs[i].has_thread = pthread_create(&jobs[i].thread, NULL, run, &jobs[i]) == 0;
    }
    Outcome outcome = SUCCESS;
    for (int i = 0; i < threads; i++) {
        if (jobs[i].has_thread)
            pthread_join(jobs[i].thread, NULL);
        else
            run(&jobs[i]);
        Outcome own = jobs[i].outcome;
        if (own.status != DT_OK && (outcome.status == DT_OK || own.item < outcome.item))
            outcome = own;
    }
    return outcome;
}

typedef struct {
    Task *task;
    void *context;
    int64_t count, size;
    TimeSlice time;
    _Atomic int64_t next;
    _Atomic bool is_stopped;
} Slices;

/* Slices are taken in order and none is left half done, so all before a failure are finished. */
static Outcome take_slices(void *context, int64_t unused_from, int64_t unused_to) {
    (void)unused_from, (void)unused_to;
    Slices *slices = context;
    TimeSlice time = slices->time;
    Outcome outcome = SUCCESS;
    do {
        int64_t from = atomic_fetch_add(&slices->next, slices->size);
        if (from >= slices->count)
            return outcome;
        outcome = slices->task(slices->context, from, lesser(from + slices->size, slices->count));
        if (outcome.status != DT_OK || is_over(&time))
            slices->is_stopped = true;
    } while (!slices->is_stopped);
    return outcome;
}

Outcome in_slices(int threads, int64_t count, int64_t size, Task *task, void *context) {
    if (count <= size)
        return task(context, 0, count);
    Slices slices = {.task = task, .context = context, .count = count, .size = size};
    is_over(&slices.time); /* starts the clock for all the threads */
    threads = (int)lesser(threads, (count + size - 1) / size);
    Outcome outcome = in_parallel(threads, threads, take_slices, &slices);
    return outcome.status == DT_OK && slices.next < count ? (Outcome){DT_PAUSED, slices.next}
                                                          : outcome;
}
