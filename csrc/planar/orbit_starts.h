/* Finds where the orbits of a batch of nodes begin. It is for *.each.c files. */
#ifndef ORBIT_STARTS_H
#define ORBIT_STARTS_H

#include "base/time_slice.h"
#include "planar/tour.h"
#include "sequence/locating.h"

enum { GROUP = 16 };

/* A node of a batch, with fingers of its own. It is DT_NONE if the id is unknown. */
typedef struct {
    Tour tour;
    int64_t node;
    FirstCorner first;
} Start;

typedef struct {
    const int64_t *nodes;
    int64_t count;
    Start group[GROUP];
} Starts;

/* For the group of nodes from `index` on. */
typedef void StartFinder(const dt_tour *given, dt_side side, bool will_cross, Starts *starts,
                         int64_t index);
FOR_EACH_KERNELS(StartFinder, find_starts);

static inline Start *start_at(const dt_tour *given, dt_side side, bool will_cross, Starts *starts,
                              int64_t index) {
    if (index % GROUP == 0)
        OWN(find_starts)(given, side, will_cross, starts, index);
    return &starts->group[index % GROUP];
}

/* Appends the neighbours of all the nodes to `values`, and where each list ends to `ends`. */
typedef int NeighborLister(const dt_tour *given, dt_side side, Starts *starts, int64_t *ends,
                           dt_buffer *values, int64_t *failed);
FOR_EACH_KERNELS(NeighborLister, list_neighbors);

#endif
