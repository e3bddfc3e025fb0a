/* Hands each query to the copy that was compiled for its view's kernels. */
#include "tree/entry.h"

enum { SLICE = 4096, FEW_CLIMB = 32 };

int64_t dt_query(dt_view *view, dt_query_kind kind, int64_t first, int64_t second) {
    TRY(view_ready(view));
    return WITH_KERNELS(view->kernels, tree_query)(view, kind, first, second);
}

int dt_query_many(dt_view *view, dt_query_kind kind, const int64_t *first, const int64_t *second,
                  int64_t count, int threads, int64_t *results, int64_t *failed) {
    *failed = 0;
    TRY(view_ready(view));
    Batch batch = {view, kind, first, second, results, {0}};
    if (kind == DT_LCA)
        minima_build(&batch.minima, view, count);
    threads = threads_for_slices(threads, count, SLICE);
    begin_batch(view, climbs_outline(kind) || !view->has_ids ? count : count / FEW_CLIMB, threads);
    Outcome outcome =
        in_slices(threads, count, SLICE, WITH_KERNELS(view->kernels, answer_batch), &batch);
    end_batch(view);
    minima_free(&batch.minima);
    *failed = outcome.item;
    return outcome.status;
}
