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

static HOT_LOOP void answer(const dt_tool *tool, dt_request question, Arguments arguments,
                            int count, int64_t *results) {
    const Sparse ones = ((const SparseBits *)tool)->ones;
    const int64_t *given = arguments[0];
    if (question == DT_ASK_SELECT1) {
        for (int i = 0; i < count; i++)
            results[i] =
                is_below(given[i], ones.low.count) ? sparse_at(&ones, given[i]) : DT_OUT_OF_RANGE;
        return;
    }
    for (int i = 0; i < count; i++) {
        bool is_set;
        if (question == DT_ASK_SELECT0) {
            results[i] = select_zero(&ones, given[i]);
        } else if (is_below(given[i], ones.limit + (question != DT_ASK_ITEM))) {
            int64_t rank = sparse_find(&ones, given[i], &is_set);
            results[i] = question == DT_ASK_RANK1   ? rank
                         : question == DT_ASK_RANK0 ? given[i] - rank
                                                    : is_set;
        } else {
            results[i] = DT_OUT_OF_RANGE;
        }
    }
}

const ToolType OWN(sparse_tool) = {
    .size = sizeof(SparseBits), .open = open_sparse, .answer = answer};

END_OF_KERNELS
