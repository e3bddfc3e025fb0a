/* Counting, locating and extracting.   | length | an FM-index | */
#include "kernels/chosen.h"

#include "base/parallel.h"
#include "succinct/fm_index.h"

enum { LEAST_STRETCH = 64, WORTH_A_THREAD = 1024 };

static int open_fm_index(dt_tool *tool, Opener *opener) {
    return take_fm_index(tool, opener, LEAN_SELECT);
}

static void answer(const dt_tool *tool, dt_request question, Arguments arguments, int count,
                   int64_t *results) {
    const FmIndex *index = (const FmIndex *)tool;
    int status = DT_OK;
    for (int i = 0; i < count; i++)
        results[i] = is_below(arguments[0][i], tool->length)
                         ? arguments[0][i] + (question != DT_ASK_SUFFIX_RANK)
                         : DT_OUT_OF_RANGE;
    if (question == DT_ASK_PSI)
        shorten(index, results, NULL, count);
    else
        status = (question == DT_ASK_SUFFIX ? find_positions : find_rows)(index, results, count);
    for (int i = 0; i < count; i++) {
        if (status != DT_OK)
            results[i] = status;
        else if (results[i] >= 0 && question != DT_ASK_SUFFIX)
            results[i]--;
    }
}

static int search(const dt_tool *tool, const dt_texts *patterns, int64_t *results) {
    int64_t ranges[STRIP];
    find_ranges((const FmIndex *)tool, patterns, ranges);
    for (int64_t i = 0; i < patterns->count; i++)
        results[i] = ranges[2 * i + 1] - ranges[2 * i];
    return DT_OK;
}

typedef struct {
    const FmIndex *index;
    int64_t first_row, *positions;
} Locating;

static Outcome locate_share(void *context, int64_t from, int64_t to) {
    const Locating *all = context;
    int status = DT_OK;
    for (int64_t i = from; i < to; i++)
        all->positions[i] = all->first_row + i;
    for (; from < to && status == DT_OK; from += STRIP)
        status = find_positions(all->index, all->positions + from, (int)lesser(STRIP, to - from));
    return (Outcome){status, from};
}

static int locate(const dt_tool *tool, const uint8_t *pattern, int64_t size, int64_t most,
                  int threads, dt_buffer *positions) {
    int64_t range[2];
    find_range((const FmIndex *)tool, pattern, size, range);
    int64_t count = range[1] - range[0];
    TRY(count > most ? DT_SEVERAL : append_zeros(positions, 8 * (uint64_t)count));
    Locating all = {(const FmIndex *)tool, range[0], numbers_in(positions)};
    threads = threads_for_slices(threads, count, WORTH_A_THREAD);
    return in_parallel(threads, count, locate_share, &all).status;
}

static int extract(const dt_tool *tool, int64_t from, int64_t to, uint8_t *text) {
    const FmIndex *index = (const FmIndex *)tool;
    int64_t stretch = (LEAST_STRETCH / index->step + 1) * index->step, starts[STRIP], ends[STRIP];
    for (int64_t at = from; at < to;) {
        uint8_t *own = text + (at - from);
        int count = 0;
        for (; count < STRIP && at < to; at = ends[count++])
            starts[count] = at, ends[count] = lesser((at / stretch + 1) * stretch, to);
        TRY(walk_back(index, starts, ends, count, own));
    }
    return DT_OK;
}

const ToolType OWN(fm_index_tool) = {.size = sizeof(FmIndex),
                                     .open = open_fm_index,
                                     .answer = answer,
                                     .search = search,
                                     .locate = locate,
                                     .extract = extract};

END_OF_KERNELS
