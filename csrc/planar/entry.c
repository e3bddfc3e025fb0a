/* Hands each query to the copy that was compiled for its tour's kernels, on one thread or several.
 */
#include "planar/entry.h"

#include "base/parallel.h"

enum { SLICE = 1024, USUAL_LENGTH = 8 };

/* The arguments of a call. */
typedef struct {
    const dt_tour *tour;
    int kind;
    const int64_t *first, *second;
    int64_t *results;
} TourBatch;

static void begin_tour_batch(const dt_tour *tour, int64_t climbs, int threads) {
    begin_batch(tour->steps, climbs, threads);
    if (tour->edges->length)
        begin_batch(tour->edges, climbs, threads);
    begin_batch(tour->trees[DT_FACES], climbs, threads);
    begin_batch(tour->trees[DT_VERTICES], climbs, threads);
}

static void end_tour_batch(const dt_tour *tour) { begin_tour_batch(tour, 0, 1); }

static Outcome query_slice(void *context, int64_t from, int64_t to) {
    const TourBatch *batch = context;
    int64_t failed = 0;
    int status = WITH_KERNELS(batch->tour->steps->kernels, tour_queries)(
        batch->tour, (dt_tour_query_kind)batch->kind, batch->first + from, batch->second + from,
        to - from, batch->results + from, &failed);
    return (Outcome){status, from + failed};
}

int dt_tour_query_many(const dt_tour *tour, dt_tour_query_kind kind, const int64_t *first,
                       const int64_t *second, int64_t count, int threads, int64_t *results,
                       int64_t *failed) {
    *failed = 0;
    TRY(tour_ready(tour));
    if ((kind == DT_EDGE_ID || kind >= DT_DART_EDGE) && !tour->edges->length)
        return DT_OUT_OF_RANGE;
    threads = threads_for_slices(threads, count, SLICE);
    begin_tour_batch(tour, count, threads);
    Outcome outcome = in_slices(threads, count, SLICE, query_slice,
                                &(TourBatch){tour, (int)kind, first, second, results});
    end_tour_batch(tour);
    *failed = outcome.item;
    return outcome.status;
}

int64_t dt_tour_query(const dt_tour *tour, dt_tour_query_kind kind, int64_t first, int64_t second) {
    int64_t result, failed;
    first -= first == DT_NONE, second -= second == DT_NONE; /* -1 passes through arrays only */
    TRY(dt_tour_query_many(tour, kind, &first, &second, 1, 1, &result, &failed));
    return result;
}

/* The ends of the lists go to `results`. */
static Outcome append_lists(const TourBatch *batch, int64_t from, int64_t to, dt_buffer *values) {
    int64_t failed = 0;
    int status =
        values->size ? DT_OK : buffer_reserve(values, 8 * USUAL_LENGTH * (size_t)(to - from));
    if (status == DT_OK)
        status = WITH_KERNELS(batch->tour->steps->kernels, tour_lists)(
            batch->tour, (dt_tour_list_kind)batch->kind, batch->first + from, batch->second + from,
            to - from, batch->results + from, values, &failed);
    return (Outcome){status, from + failed};
}

/* Each slice is listed into a part of its own, and the parts are joined afterwards. */
typedef struct {
    TourBatch batch;
    dt_buffer *parts, *values;
    int64_t *starts; /* of the parts among the values */
    int64_t done;
} Listing;

static Outcome list_slice(void *context, int64_t from, int64_t to) {
    Listing *listing = context;
    dt_buffer own = {0}; /* as neighbouring parts share cache lines */
    Outcome outcome = append_lists(&listing->batch, from, to, &own);
    listing->parts[from / SLICE] = own;
    return outcome;
}

static int64_t end_of_part(const Listing *listing, int64_t part) {
    return lesser((part + 1) * SLICE, listing->done);
}

static Outcome copy_parts(void *context, int64_t from, int64_t to) {
    Listing *listing = context;
    for (int64_t part = from; part < to; part++) {
        int64_t start = listing->starts[part], count = listing->starts[part + 1] - start;
        memcpy(numbers_in(listing->values) + start, listing->parts[part].data, 8 * (size_t)count);
        for (int64_t item = part * SLICE; item < end_of_part(listing, part); item++)
            listing->batch.results[item] += start;
    }
    return SUCCESS;
}

static int join_parts(Listing *listing, int threads) {
    int64_t count = (listing->done + SLICE - 1) / SLICE, *starts = listing->starts;
    starts[0] = count_in(listing->values);
    for (int64_t part = 0; part < count; part++)
        starts[part + 1] = starts[part] + listing->batch.results[end_of_part(listing, part) - 1];
    TRY(buffer_reserve(listing->values, 8 * (size_t)(starts[count] - starts[0])));
    in_parallel(threads, count, copy_parts, listing);
    listing->values->size = 8 * (size_t)starts[count];
    return DT_OK;
}

static Outcome list_in_parts(TourBatch batch, int64_t count, int threads, dt_buffer *values) {
    size_t part_count = (size_t)(count / SLICE + 2), size = part_count * (sizeof(dt_buffer) + 8);
    dt_buffer *parts = memory_allocate(NULL, size);
    if (!parts ||
        (!values->size && buffer_reserve(values, 8 * USUAL_LENGTH * (size_t)count) != DT_OK)) {
        memory_release(NULL, parts, 0);
        return (Outcome){DT_NO_MEMORY, 0};
    }
    memset(parts, 0, size);
    Listing listing = {batch, parts, values, (int64_t *)(parts + part_count), 0};
    Outcome outcome = in_slices(threads, count, SLICE, list_slice, &listing);
    listing.done = outcome.status == DT_OK ? count : outcome.status == DT_PAUSED ? outcome.item : 0;
    if (join_parts(&listing, threads) != DT_OK)
        outcome = (Outcome){DT_NO_MEMORY, 0};
    for (size_t part = 0; part < part_count; part++)
        dt_buffer_free(&parts[part]);
    memory_release(NULL, parts, 0);
    return outcome;
}

int dt_tour_lists(const dt_tour *tour, dt_tour_list_kind kind, const int64_t *first,
                  const int64_t *second, int64_t count, int threads, int64_t *offsets,
                  dt_buffer *values, int64_t *failed) {
    *failed = 0;
    TRY(tour_ready(tour));
    TourBatch batch = {tour, (int)kind, first, second, offsets + 1};
    offsets[0] = count_in(values);
    threads = threads_for_slices(threads, count, SLICE);
    begin_tour_batch(tour, kind == DT_DFS || kind == DT_BFS ? FAR : count, threads);
    Outcome outcome = threads > 1 ? list_in_parts(batch, count, threads, values)
                                  : append_lists(&batch, 0, count, values);
    end_tour_batch(tour);
    *failed = outcome.item;
    return outcome.status;
}

int64_t dt_tour_list(const dt_tour *tour, dt_tour_list_kind kind, int64_t first, int64_t second,
                     dt_one_list *list) {
    int64_t offsets[2], failed;
    list->all = (dt_buffer){0};
    first -= first == DT_NONE, second -= second == DT_NONE;
    int status = dt_tour_lists(tour, kind, &first, &second, 1, 1, offsets, &list->all, &failed);
    if (status == DT_OK && list->all.size > sizeof list->items)
        return offsets[1];
    if (status == DT_OK)
        memcpy(list->items, list->all.data, list->all.size);
    dt_buffer_free(&list->all);
    return status == DT_OK ? offsets[1] : status;
}
