/* A text as a grammar. Rule r is the symbol 256 + r.
 *
 *   | length | the two symbols of each rule, as items | the symbols of the text, as items |
 *
 * Opening works out how long each rule is, and where every so many symbols start. */
#include "kernels/chosen.h"

#include "succinct/tool.h"

enum { BYTES = 256, SAMPLED = 32 };

typedef struct {
    dt_tool tool;
    Items rules, symbols, sizes;
    uint32_t *starts;
} Grammar;

static inline int64_t size_of(const Grammar *grammar, int64_t symbol) {
    return symbol < BYTES ? 1 : item_of(&grammar->sizes, symbol - BYTES);
}

static int measure_rules(Grammar *grammar, uint32_t *sizes) {
    int64_t count = grammar->rules.count / 2, all = 1;
    for (int64_t rule = 0; rule < count; all |= sizes[rule++]) {
        sizes[rule] = 0;
        for (int side = 0; side < 2; side++) {
            int64_t part = item_of(&grammar->rules, 2 * rule + side) - BYTES;
            REQUIRE_SOUND(part < rule);
            sizes[rule] += part < 0 ? 1 : sizes[part];
        }
        REQUIRE_SOUND(sizes[rule] <= grammar->tool.length);
    }
    uint64_t *words;
    int width = bit_width((uint64_t)all);
    ALLOCATE(&grammar->tool, words, words_of_items(count, width));
    for (int64_t rule = 0; rule < count; rule++)
        set_item(words, rule, width, sizes[rule]);
    grammar->sizes = (Items){words, count, width};
    return DT_OK;
}

static int open_grammar(dt_tool *tool, Opener *opener) {
    Grammar *grammar = (Grammar *)tool;
    TRY(take_items(opener, &grammar->rules, TOOL_LIMIT));
    TRY(take_items(opener, &grammar->symbols, BYTES + grammar->rules.count / 2));
    REQUIRE_SOUND(tool->length <= DT_LONGEST_TEXT && grammar->rules.count <= 2 * tool->length &&
                  grammar->symbols.count <= tool->length);
    uint32_t *sizes = memory_allocate(NULL, 2 * (size_t)grammar->rules.count);
    int status = sizes ? measure_rules(grammar, sizes) : DT_NO_MEMORY;
    memory_release(NULL, sizes, 0);
    TRY(status);
    ALLOCATE(tool, grammar->starts, grammar->symbols.count / SAMPLED + 1);
    int64_t at = 0;
    for (int64_t i = 0; i < grammar->symbols.count; i++) {
        if (i % SAMPLED == 0)
            grammar->starts[i / SAMPLED] = (uint32_t)at;
        at += size_of(grammar, item_of(&grammar->symbols, i));
    }
    REQUIRE_SOUND(at == tool->length);
    return DT_OK;
}

static int spell_out(const Grammar *grammar, int64_t from, int64_t to, uint8_t *text,
                     dt_buffer *waiting) {
    int64_t next = 0;
    for (int64_t span = (grammar->symbols.count + SAMPLED - 1) / SAMPLED; span > 1;
         span -= span / 2)
        next += grammar->starts[next + span / 2] <= from ? span / 2 : 0;
    int64_t at = grammar->starts[next];
    for (next *= SAMPLED; at < to;) {
        int64_t symbol = waiting->size ? pop(waiting) : item_of(&grammar->symbols, next++);
        if (at < from && at + size_of(grammar, symbol) <= from) {
            at += size_of(grammar, symbol);
            continue;
        }
        for (; symbol >= BYTES; symbol = item_of(&grammar->rules, 2 * (symbol - BYTES)))
            TRY(push(waiting, item_of(&grammar->rules, 2 * (symbol - BYTES) + 1)));
        if (at++ >= from)
            *text++ = (uint8_t)symbol;
    }
    return DT_OK;
}

static int extract(const dt_tool *tool, int64_t from, int64_t to, uint8_t *text) {
    dt_buffer waiting = {0};
    int status = spell_out((const Grammar *)tool, from, to, text, &waiting);
    dt_buffer_free(&waiting);
    return status;
}

const ToolType OWN(grammar_tool) = {
    .size = sizeof(Grammar), .open = open_grammar, .extract = extract};

END_OF_KERNELS
