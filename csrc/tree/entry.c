/* Hands each query to the copy that was compiled for its view's kernels. */
#include "tree/entry.h"

enum { SLICE = 4096, FEW_CLIMB = 32 };
enum { GROUP_BITS = 8, MOST_GROUPED = 1 << 18, CACHED_BITS = 1 << 26, QUERIES_PER_BLOCK = 4 };

int64_t dt_query(dt_view *view, dt_query_kind kind, int64_t first, int64_t second) {
    TRY(view_ready(view));
    return WITH_KERNELS(view->kernels, tree_query)(view, kind, first, second);
}

/* Answers in the order of the nodes' ids, roughly, so that each block is fetched only once. */
static Outcome answer_in_groups(void *context, int64_t from, int64_t to) {
    const Batch *batch = context;
    Task *answer = WITH_KERNELS(batch->view->kernels, answer_batch);
    int64_t count = to - from, *nodes = memory_allocate(NULL, 20 * (size_t)count);
    if (!nodes)
        return answer(context, from, to);
    int64_t *answers = memcpy(nodes + count, batch->first + from, 8 * (size_t)count);
    uint32_t *places = (uint32_t *)(answers + count), ends[(1 << GROUP_BITS) + 1] = {0};
    int64_t limit = batch->view->has_ids ? batch->view->next_id : batch->view->length / 2;
    int shift = bit_width((uint64_t)limit >> GROUP_BITS);
    for (int64_t i = 0; i < count; i++)
        ends[1 + (uint8_t)(answers[i] >> shift)]++;
    for (int group = 1; group < 1 << GROUP_BITS; group++)
        ends[group] += ends[group - 1];
    for (int64_t i = 0; i < count; i++)
        nodes[places[i] = ends[(uint8_t)(answers[i] >> shift)]++] = answers[i];
    Outcome outcome =
        answer(&(Batch){batch->view, batch->kind, nodes, NULL, answers, {0}}, 0, count);
    for (int64_t i = 0; i < count && outcome.status == DT_OK; i++)
        batch->results[from + i] = answers[places[i]];
    memory_release(NULL, nodes, 0);
    return outcome.status == DT_OK ? outcome : answer(context, from, to); /* for the first fault */
}

/* How many to group at once, or 0 if that would not pay. Only quick queries wait mostly for memory.
 */
static int64_t group_size(const dt_view *view, dt_query_kind kind, int64_t count, int threads) {
    int64_t slices = threads * (1 + (count - 1) / MOST_GROUPED / threads),
            size = (count + slices - 1) / slices;
    bool is_quick =
        kind == DT_PARENT || kind == DT_DEPTH || kind == DT_SUBTREE_SIZE || kind == DT_EXTENT;
    return is_quick && view->length > CACHED_BITS &&
                   size >= QUERIES_PER_BLOCK * (view->length / BLOCK_BITS)
               ? size
               : 0;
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
    int64_t size = group_size(view, kind, count, threads);
    Outcome outcome =
        size ? in_slices(threads, count, size, answer_in_groups, &batch)
             : in_slices(threads, count, SLICE, WITH_KERNELS(view->kernels, answer_batch), &batch);
    end_batch(view);
    minima_free(&batch.minima);
    *failed = outcome.item;
    return outcome.status;
}
