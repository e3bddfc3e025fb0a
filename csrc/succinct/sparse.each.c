/* A bit vector with few ones.   | length | their positions, sparse | */
#include "kernels/chosen.h"

#include "succinct/ranked.h"

typedef struct {
    dt_tool tool;
    Sparse ones;
} SparseBits;

static int open_sparse(dt_tool *tool, Opener *opener) {
    Sparse *ones = &((SparseBits *)tool)->ones;
    TRY(take_sparse(opener, ones, false));
    REQUIRE_SOUND(ones->limit == tool->length);
    return DT_OK;
}

static int64_t select_zero(const Sparse *ones, int64_t rank) {
    REQUIRE_BELOW(rank, ones->limit - ones->low.count);
    int64_t low = 0;
    for (int64_t high = ones->low.count; low < high;) {
        int64_t middle = (low + high) / 2;
        if (sparse_at(ones, middle) - middle <= rank)
            low = middle + 1;
        else
            high = middle;
    }
    return rank + low;
}

/* Each loop asks for what the next will read. */
static HOT_LOOP void find_ranks(const Sparse *given, const int64_t *numbers, int count,
                                int64_t *ranks) {
    const Sparse ones = *given;
    bool is_set;
    for (int i = 0; i < count; i++)
        if (is_below(numbers[i], ones.limit + 1))
            fetch_selected(&ones.high, 0, numbers[i] >> ones.low.width);
    for (int i = 0; i < count; i++) {
        ranks[i] = DT_OUT_OF_RANGE;
        if (is_below(numbers[i], ones.limit + 1)) {
            ranks[i] = bucket_end(&ones, numbers[i]);
            fetch_item(&ones.low, ranks[i] - (numbers[i] >> ones.low.width));
        }
    }
    for (int i = 0; i < count; i++)
        if (ranks[i] >= 0)
            ranks[i] = find_in_bucket(&ones, numbers[i], ranks[i], &is_set);
}

static HOT_LOOP void find_ones(const Sparse *given, const int64_t *ranks, int count,
                               int64_t *results) {
    const Sparse ones = *given;
    for (int i = 0; i < count; i++)
        if (is_below(ranks[i], ones.low.count))
            fetch_selected(&ones.high, 1, ranks[i]), fetch_item(&ones.low, ranks[i]);
    for (int i = 0; i < count; i++)
        results[i] =
            is_below(ranks[i], ones.low.count) ? sparse_at(&ones, ranks[i]) : DT_OUT_OF_RANGE;
}

static void answer(const dt_tool *tool, dt_request question, Arguments arguments, int count,
                   int64_t *results) {
    const Sparse *ones = &((const SparseBits *)tool)->ones;
    const int64_t *given = arguments[0];
    if (question == DT_ASK_SELECT1)
        find_ones(ones, given, count, results);
    else if (question == DT_ASK_RANK1 || question == DT_ASK_RANK0)
        find_ranks(ones, given, count, results);
    for (int i = 0; i < count && question != DT_ASK_SELECT1 && question != DT_ASK_RANK1; i++) {
        if (question == DT_ASK_SELECT0)
            results[i] = select_zero(ones, given[i]);
        else if (question == DT_ASK_RANK0)
            results[i] = results[i] < 0 ? results[i] : given[i] - results[i];
        else
            results[i] = is_below(given[i], ones->limit) ? sparse_index(ones, given[i]) != DT_NONE
                                                         : DT_OUT_OF_RANGE;
    }
}

const ToolType OWN(sparse_tool) = {
    .size = sizeof(SparseBits), .open = open_sparse, .answer = answer};

END_OF_KERNELS
