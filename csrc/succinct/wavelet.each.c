/* A sequence of symbols that never changes.   | length | a matrix | */
#include "kernels/chosen.h"

#include "succinct/matrix.h"

typedef struct {
    dt_tool tool;
    Matrix matrix;
} Wavelet;

static int open_wavelet(dt_tool *tool, Opener *opener) {
    return take_matrix(opener, &((Wavelet *)tool)->matrix, tool->length, LEAN_SELECT);
}

static void find_symbols(const Matrix *matrix, const int64_t *given, int count, int64_t *results) {
    int64_t at[STRIP];
    for (int i = 0; i < count; i++)
        at[i] = is_below(given[i], matrix->length) ? given[i] : DT_NONE;
    access_strip(matrix, at, results, count);
    for (int i = 0; i < count; i++)
        results[i] = at[i] < 0          ? DT_OUT_OF_RANGE
                     : matrix->is_coded ? item_of(&matrix->symbols, results[i])
                                        : results[i];
}

static void find_ranks(const Matrix *matrix, const int64_t *symbols, const int64_t *given,
                       int count, int64_t *results) {
    uint64_t codes[STRIP], again[STRIP];
    int64_t starts[STRIP];
    for (int i = 0; i < count; i++) {
        bool is_valid = symbols[i] >= 0 && is_below(given[i], matrix->length + 1);
        Leaf leaf = is_valid ? leaf_of_symbol(matrix, symbols[i]) : (Leaf){0, 0};
        codes[i] = again[i] = leaf.code, starts[i] = leaf.start;
        results[i] = leaf.code ? given[i] : is_valid ? 0 : DT_OUT_OF_RANGE;
    }
    descend_strip(matrix, codes, results, count);
    if (!matrix->is_coded)
        descend_strip(matrix, again, starts, count);
    for (int i = 0; i < count; i++)
        results[i] -= starts[i];
}

static void select_symbols(const Matrix *matrix, const int64_t *symbols, const int64_t *ranks,
                           int count, int64_t *results) {
    uint64_t codes[STRIP] = {0}, spent[STRIP];
    int64_t ends[STRIP];
    for (int i = 0; i < count; i++)
        codes[i] = leaf_of_symbol(matrix, symbols[i]).code, results[i] = 0,
        ends[i] = matrix->length;
    descend_strip(matrix, memcpy(spent, codes, sizeof codes), results, count);
    descend_strip(matrix, memcpy(spent, codes, sizeof codes), ends, count);
    for (int i = 0; i < count; i++) {
        codes[i] = is_below(ranks[i], ends[i] - results[i]) ? codes[i] : 0;
        results[i] = codes[i] ? results[i] + ranks[i] : DT_OUT_OF_RANGE;
    }
    ascend_strip(matrix, codes, results, NULL, count);
}

static int64_t quantile(const Matrix *matrix, int64_t from, int64_t to, int64_t rank) {
    REQUIRE_BELOW(rank, to - from);
    int64_t symbol = 0;
    for (const Level *level = matrix->levels; level < matrix->levels + matrix->height; level++) {
        int64_t low = step_down(level, from, 0), high = step_down(level, to, 0);
        bool bit = rank >= high - low;
        rank -= bit ? high - low : 0, symbol = 2 * symbol + bit;
        from = bit ? level->zeros + from - low : low, to = bit ? level->zeros + to - high : high;
    }
    return symbol;
}

static int64_t ask(const Matrix *matrix, dt_request question, Asked asked) {
    REQUIRE_SOUND(!matrix->is_coded);
    REQUIRE_BELOW(asked.second, matrix->length + 1);
    REQUIRE_BELOW(asked.first, asked.second + 1);
    if (question == DT_ASK_QUANTILE)
        return quantile(matrix, asked.first, asked.second, asked.third);
    return greater(count_below(matrix, asked.first, asked.second, asked.fourth) -
                       count_below(matrix, asked.first, asked.second, asked.third),
                   0);
}

static void answer(const dt_tool *tool, dt_request question, Arguments arguments, int count,
                   int64_t *results) {
    const Matrix *matrix = &((const Wavelet *)tool)->matrix;
    if (question == DT_ASK_ITEM)
        find_symbols(matrix, arguments[0], count, results);
    else if (question == DT_ASK_RANK)
        find_ranks(matrix, arguments[0], arguments[1], count, results);
    else if (question == DT_ASK_SELECT)
        select_symbols(matrix, arguments[0], arguments[1], count, results);
    else
        for (int i = 0; i < count; i++)
            results[i] = ask(matrix, question, asked_at(arguments, i));
}

const ToolType OWN(wavelet_tool) = {
    .size = sizeof(Wavelet), .open = open_wavelet, .answer = answer};

END_OF_KERNELS
