/* What every tool is, and how it reads its parts. */
#ifndef TOOL_H
#define TOOL_H

#include "codes/bits.h"
#include "sequence/view.h"
#include "succinct/api.h"
#include "tree/api.h"

/* No length, value or sum reaches this. */
#define TOOL_LIMIT ((int64_t)1 << 62)

typedef struct {
    dt_tool *tool;
    const uint64_t *start, *at, *end;
} Opener;

/* The arguments of one item, and those of up to STRIP items. */
typedef struct {
    int64_t first, second, third, fourth;
} Asked;
typedef const int64_t *const *Arguments;

typedef struct {
    size_t size; /* of its struct, which starts with a dt_tool */
    bool has_shape;
    int (*open)(dt_tool *tool, Opener *opener);
    /* A result may be a failure. */
    void (*answer)(const dt_tool *tool, dt_request question, Arguments arguments, int count,
                   int64_t *results);
    /* The rest may be NULL. */
    int (*list)(const dt_tool *tool, dt_request question, Asked asked, dt_buffer *values);
    int (*search)(const dt_tool *tool, const dt_texts *patterns, int64_t *results);
    int (*locate)(const dt_tool *tool, const uint8_t *pattern, int64_t size, int64_t most,
                  int threads, dt_buffer *positions);
    int (*extract)(const dt_tool *tool, int64_t from, int64_t to, uint8_t *text);
    /* Returns what a deletion took out. A failure changes nothing. */
    int64_t (*edit)(dt_tool *tool, dt_request edit, int64_t place, int64_t value);
    bool (*is_sound)(const dt_tool *tool);
    void (*release)(dt_tool *tool);
} ToolType;

struct dt_tool {
    const ToolType *type;
    dt_view *shape;
    int64_t length;
    size_t tally;
    void *owned; /* a chain of what tool_allocate gave */
};

/* Zeros that are freed with the tool. */
void *tool_allocate(dt_tool *tool, int64_t count, size_t size);

#define ALLOCATE(tool, array, count)                                                               \
    TRY(((array) = tool_allocate(tool, count, sizeof *(array))) ? DT_OK : DT_NO_MEMORY)

static inline Asked asked_at(Arguments arguments, int64_t i) {
    return (Asked){arguments[0][i], arguments[1][i], arguments[2][i], arguments[3][i]};
}

/* Defines `name` as a ToolType's `answer`, from a function that answers one item. */
#define ANSWER_EACH(name, ask)                                                                     \
    static void name(const dt_tool *tool, dt_request question, Arguments arguments, int count,     \
                     int64_t *results) {                                                           \
        for (int i = 0; i < count; i++)                                                            \
            results[i] = ask((const void *)tool, question, asked_at(arguments, i));                \
    }

static inline bool is_below(int64_t number, int64_t limit) {
    return (uint64_t)number < (uint64_t)limit;
}

#define REQUIRE_BELOW(number, limit) TRY(is_below(number, limit) ? DT_OK : DT_OUT_OF_RANGE)
#define REQUIRE_NODE(number, limit) TRY(is_below(number, limit) ? DT_OK : DT_UNKNOWN_FIRST)

static inline int64_t ask_shape(const dt_tool *tool, dt_query_kind kind, int64_t first,
                                int64_t second) {
    return dt_query(tool->shape, kind, first, second);
}

/* One word, which must be below the limit. */
static inline int64_t take_number(Opener *opener, int64_t limit) {
    REQUIRE_SOUND(opener->at < opener->end && *opener->at < (uint64_t)limit);
    return (int64_t)*opener->at++;
}

static inline int take_words(Opener *opener, int64_t count, const uint64_t **words) {
    REQUIRE_SOUND(count <= opener->end - opener->at);
    *words = opener->at, opener->at += count;
    return DT_OK;
}

/* It may touch the word after the field's. */
static inline uint64_t field_of_words(const uint64_t *words, int64_t at, int width) {
    uint64_t field = words[at >> 6] >> (at & 63) | words[(at >> 6) + 1] << 1 << (~at & 63);
    return field & (((uint64_t)1 << width) - 1);
}

/* | count | width, below 64 | the items, and at least one word more | */
typedef struct {
    const uint64_t *words;
    int64_t count;
    int width;
} Items;

static inline int64_t words_of_items(int64_t count, int width) { return count * width / 64 + 2; }

static inline int64_t item_of(const Items *items, int64_t index) {
    return (int64_t)field_of_words(items->words, index * items->width, items->width);
}

/* Each must be below the limit. */
int take_items(Opener *opener, Items *items, int64_t limit);

#endif
