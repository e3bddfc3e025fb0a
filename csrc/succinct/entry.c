/* Hands each call to its tool, as compiled for the machine's kernels. */
#include "base/parallel.h"
#include "base/time_slice.h"
#include "succinct/tool.h"

enum { SLICE = 8 * STRIP, LISTS_PER_LOOK = 64 };

// clang-format off
#define EACH_TOOL(DO)                                                                              \
    DO(sparse) DO(blocks) DO(permutation) DO(cycles) DO(range_min) DO(wavelet) DO(grid) DO(louds)  \
    DO(dfuds) DO(binary_tree) DO(pioneers) DO(book) DO(graph) DO(fm_index) DO(suffix_tree)         \
    DO(grammar) DO(lz_index) DO(partial_sums) DO(editable_wavelet)
// clang-format on
#define DECLARE(name) extern FOR_EACH_KERNELS(const ToolType, name##_tool);
#define LIST(name) {&name##_tool_vector, &name##_tool_portable},

EACH_TOOL(DECLARE)
static const ToolType *const TYPES[][2] = {EACH_TOOL(LIST)}; /* as dt_tool_kind */

int dt_tool_open(dt_tool_kind kind, const uint64_t *words, int64_t count, dt_view *shape,
                 bool portable_kernels, dt_tool **opened) {
    const ToolType *type = TYPES[kind][portable_kernels || fastest_kernels() == &kernels_portable];
    REQUIRE_SOUND(count > 0 && type->has_shape == (shape != NULL));
    size_t tally = 0;
    dt_tool *tool = memory_allocate(&tally, type->size);
    if (!tool)
        return DT_NO_MEMORY;
    memset(tool, 0, type->size);
    *tool = (dt_tool){.type = type, .shape = shape, .tally = tally};
    Opener opener = {tool, words, words, words + count};
    int64_t status = tool->length = take_number(&opener, TOOL_LIMIT);
    status = status < 0 ? status : type->open(tool, &opener);
    status = status == DT_OK && opener.at != opener.end ? DT_BAD_RECORD : status;
    if (status == DT_OK)
        *opened = tool;
    else
        dt_tool_free(tool);
    return (int)status;
}

void dt_tool_free(dt_tool *tool) {
    if (tool->type->release)
        tool->type->release(tool);
    for (void *next; tool->owned; tool->owned = next) {
        next = *(void **)tool->owned;
        memory_release(NULL, tool->owned, 0);
    }
    memory_release(NULL, tool, 0);
}

int64_t dt_tool_length(const dt_tool *tool) { return tool->length; }
int64_t dt_tool_nbytes(const dt_tool *tool) { return (int64_t)tool->tally; }
bool dt_tool_is_sound(const dt_tool *tool) { return tool->type->is_sound(tool); }

int64_t dt_tool_ask(const dt_tool *tool, dt_request question, int64_t first, int64_t second,
                    int64_t third, int64_t fourth) {
    int64_t result;
    tool->type->answer(tool, question, (const int64_t *[]){&first, &second, &third, &fourth}, 1,
                       &result);
    return result;
}

typedef struct {
    const dt_tool *tool;
    dt_request question;
    Arguments arguments;
    int passing;
    const dt_texts *patterns;
    int64_t *results;
} Questions;

/* A tool refuses -1 wherever that may pass, so only its refusals need a look. */
static bool passes(Arguments arguments, int passing, int64_t item) {
    for (int i = 0; i < passing; i++)
        if (arguments[i][item] == DT_NONE)
            return true;
    return false;
}

static Outcome answer_slice(void *context, int64_t from, int64_t to) {
    const Questions *all = context;
    for (; from < to; from += STRIP) {
        int count = (int)lesser(STRIP, to - from);
        int64_t *results = all->results + from, signs = 0;
        const int64_t *own[4];
        for (int i = 0; i < 4; i++)
            own[i] = all->arguments[i] + from;
        all->tool->type->answer(all->tool, all->question, own, count, results);
        for (int i = 0; i < count; i++)
            signs |= results[i] + 1;
        for (int i = 0; signs < 0 && i < count; i++) {
            if (results[i] < DT_NONE && !passes(own, all->passing, i))
                return (Outcome){(int)results[i], from + i};
            results[i] = greater(results[i], DT_NONE);
        }
    }
    return SUCCESS;
}

int dt_tool_ask_many(const dt_tool *tool, dt_request question, const int64_t **arguments,
                     int passing, int64_t count, int threads, int64_t *results, int64_t *failed) {
    Questions all = {tool, question, arguments, passing, NULL, results};
    Outcome outcome =
        in_slices(threads_for_slices(threads, count, 4 * SLICE), count, SLICE, answer_slice, &all);
    *failed = outcome.item;
    return outcome.status;
}

int dt_tool_lists(const dt_tool *tool, dt_request question, const int64_t **arguments, int passing,
                  int64_t count, dt_buffer *values, int64_t *ends, int64_t *failed) {
    TimeSlice slice = {0};
    for (*failed = 0; *failed < count; ends[(*failed)++] = count_in(values)) {
        if (*failed % LISTS_PER_LOOK == LISTS_PER_LOOK - 1 && is_over(&slice))
            return DT_PAUSED;
        if (!passes(arguments, passing, *failed))
            TRY(tool->type->list(tool, question, asked_at(arguments, *failed), values));
    }
    return DT_OK;
}

static Outcome search_slice(void *context, int64_t from, int64_t to) {
    const Questions *all = context;
    dt_texts some = {all->patterns->data, all->patterns->starts + from, all->patterns->sizes + from,
                     to - from};
    return (Outcome){all->tool->type->search(all->tool, &some, all->results + from), from};
}

int dt_tool_search(const dt_tool *tool, const dt_texts *patterns, int threads, int64_t *results,
                   int64_t *failed) {
    Questions all = {.tool = tool, .patterns = patterns, .results = results};
    threads = threads_for_slices(threads, patterns->count, STRIP);
    Outcome outcome = in_slices(threads, patterns->count, STRIP / 2, search_slice, &all);
    *failed = outcome.item;
    return outcome.status;
}

int dt_tool_locate(const dt_tool *tool, const uint8_t *pattern, int64_t size, int64_t most,
                   int threads, dt_buffer *positions) {
    return tool->type->locate(tool, pattern, size, most, threads, positions);
}

int dt_tool_extract(const dt_tool *tool, int64_t from, int64_t to, uint8_t *text) {
    return from < to ? tool->type->extract(tool, from, to, text) : DT_OK;
}

int dt_tool_edit(dt_tool *tool, dt_request edit, const int64_t *places, int64_t *values,
                 int64_t count, int64_t *done) {
    TimeSlice slice = {0};
    while (*done < count) {
        int64_t result = tool->type->edit(tool, edit, places[*done], values[*done]);
        TRY(result);
        if (edit == DT_ASK_DELETE)
            values[*done] = result;
        if (++*done % STRIP == 0 && *done < count && is_over(&slice))
            return DT_PAUSED;
    }
    return DT_OK;
}

int dt_tool_undo(dt_tool *tool, dt_request edit, const int64_t *places, const int64_t *values,
                 int64_t *done) {
    dt_request opposite = edit == DT_ASK_INSERT   ? DT_ASK_DELETE
                          : edit == DT_ASK_DELETE ? DT_ASK_INSERT
                                                  : DT_ASK_ADD;
    for (; *done > 0; --*done)
        TRY(tool->type->edit(tool, opposite, places[*done - 1],
                             values[*done - 1] * (edit == DT_ASK_ADD ? -1 : 1)));
    return DT_OK;
}
