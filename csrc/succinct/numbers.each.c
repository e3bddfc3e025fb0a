/* Permutations and range minima.
 *
 *   permutation  | length | a permutation |
 *   cycles       | length | its values cycle by cycle, as a permutation | each cycle's start and
 *                  then the length, sparse |
 *   range min    | length |, and the parentheses of dt_cartesian_tree
 */
#include "kernels/chosen.h"

#include "succinct/permutation.h"

typedef struct {
    dt_tool tool;
    Permutation order;
    Sparse starts;
} Permuted;

static int open_permutation(dt_tool *tool, Opener *opener) {
    return take_permutation(opener, &((Permuted *)tool)->order, tool->length);
}

static int open_cycles(dt_tool *tool, Opener *opener) {
    Sparse *starts = &((Permuted *)tool)->starts;
    TRY(open_permutation(tool, opener));
    TRY(take_sparse(opener, starts, false));
    REQUIRE_SOUND(starts->limit == tool->length + 1 && sparse_index(starts, 0) == 0 &&
                  sparse_index(starts, tool->length) != DT_NONE);
    return DT_OK;
}

static int64_t along_cycle(const Permuted *own, dt_request question, int64_t place, int64_t steps) {
    int64_t end, start = sparse_pair(&own->starts, sparse_rank(&own->starts, place + 1) - 1, &end);
    int64_t size = end - start;
    if (question == DT_ASK_CYCLE_LENGTH)
        return size;
    return item_of(&own->order.values, start + (place - start + steps % size + size) % size);
}

static void answer_permuted(const dt_tool *tool, dt_request question, Arguments arguments,
                            int count, int64_t *results) {
    const Permuted *own = (const Permuted *)tool;
    int64_t places[STRIP];
    int asked = 0, status = DT_OK;
    for (int i = 0; i < count; i++)
        if (is_below(arguments[0][i], tool->length))
            places[asked++] = arguments[0][i];
    if (question != DT_ASK_ITEM)
        status = invert(&own->order, places, asked);
    for (int i = 0, j = 0; i < count; i++) {
        if (status != DT_OK || !is_below(arguments[0][i], tool->length))
            results[i] = status != DT_OK ? status : DT_OUT_OF_RANGE;
        else if (question == DT_ASK_ITEM)
            results[i] = item_of(&own->order.values, places[j++]);
        else if (question == DT_ASK_INVERSE)
            results[i] = places[j++];
        else
            results[i] = along_cycle(own, question, places[j++], arguments[1][i]);
    }
}

const ToolType OWN(permutation_tool) = {
    .size = sizeof(Permuted), .open = open_permutation, .answer = answer_permuted};
const ToolType OWN(cycles_tool) = {
    .size = sizeof(Permuted), .open = open_cycles, .answer = answer_permuted};

static int open_range_min(dt_tool *tool, Opener *opener) {
    (void)opener;
    REQUIRE_SOUND(tool->shape->length == 2 * tool->length);
    return DT_OK;
}

/* Of the items in a range, the least is the first that closes at the least depth. */
static void answer_range_min(const dt_tool *tool, dt_request question, Arguments arguments,
                             int count, int64_t *results) {
    (void)question;
    int64_t from[STRIP] = {0}, to[STRIP] = {0}, least[STRIP], failed;
    for (int i = 0; i < count; i++) {
        int64_t first = arguments[0][i], end = arguments[1][i];
        bool is_valid = 0 <= first && first < end && end <= tool->length;
        from[i] = is_valid ? ask_shape(tool, DT_SELECT0, first, 0) : DT_NONE;
        to[i] = is_valid ? ask_shape(tool, DT_SELECT0, end - 1, 0) + 1 : DT_NONE;
    }
    int status = dt_query_many(tool->shape, DT_RANGE_MIN, from, to, count, 1, least, &failed);
    for (int i = 0; i < count; i++)
        results[i] = status != DT_OK ? status : ask_shape(tool, DT_RANK0, least[i], 0);
}

const ToolType OWN(range_min_tool) = {
    .size = sizeof(dt_tool), .has_shape = true, .open = open_range_min, .answer = answer_range_min};

END_OF_KERNELS
