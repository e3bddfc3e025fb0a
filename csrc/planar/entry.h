/* What queries.each.c offers: dt_tour_query_many and dt_tour_lists on one thread, and on a tour
 * that is ready. `ends` are the offsets bar the first. */
#ifndef PLANAR_ENTRY_H
#define PLANAR_ENTRY_H

#include "planar/tour.h"

typedef int TourQueries(const dt_tour *tour, dt_tour_query_kind kind, const int64_t *first,
                        const int64_t *second, int64_t count, int64_t *results, int64_t *failed);
typedef int TourLists(const dt_tour *tour, dt_tour_list_kind kind, const int64_t *first,
                      const int64_t *second, int64_t count, int64_t *ends, dt_buffer *values,
                      int64_t *failed);

FOR_EACH_KERNELS(TourQueries, tour_queries);
FOR_EACH_KERNELS(TourLists, tour_lists);

#endif
