/* A directed graph, as a grammar over its lists of neighbours (after Claude and Navarro).
 *
 *   | vertices | three orders of codes | a 1 for each symbol that is a vertex, as bits |
 *   | the bodies, as codes | where each symbol's body starts, and then the end, sparse |
 *
 * A symbol is a vertex or a rule, and they are numbered by the first vertex that they stand for. So
 * the symbols of a body rise, and mostly lie near its own. A vertex's body is its list. The codes
 * give the first symbol of a vertex, signed, or that of a rule, which is less than the rule; and
 * then the gaps. */
#include "kernels/chosen.h"

#include "succinct/gamma.h"
#include "succinct/ranked.h"

enum { OF_VERTEX, OF_RULE, OF_GAP, SHALLOW = 64 };

typedef struct {
    dt_tool tool;
    int orders[3];
    Ranked is_vertex;
    const uint64_t *codes;
    Sparse starts;
} Graph;

static int open_graph(dt_tool *tool, Opener *opener) {
    Graph *graph = (Graph *)tool;
    for (int i = 0; i < 3; i++)
        TRY(graph->orders[i] = (int)take_number(opener, 32));
    TRY(take_ranked(opener, &graph->is_vertex, QUICK_SELECT));
    int64_t size = take_number(opener, TOOL_LIMIT);
    TRY(size);
    TRY(take_words(opener, words_for(size) + GAMMA_PADDING / 8, &graph->codes));
    TRY(take_sparse(opener, &graph->starts, true));
    REQUIRE_SOUND(graph->is_vertex.ones == tool->length && graph->starts.limit == size + 1 &&
                  graph->starts.low.count == graph->is_vertex.length + 1);
    return DT_OK;
}

typedef struct {
    int64_t at, end, symbol;
} Body;

static inline int64_t take_code(const Graph *graph, int64_t *at, int role) {
    uint64_t high = take_gamma((const uint8_t *)graph->codes, at) - 1;
    int order = graph->orders[role];
    *at += order;
    return (int64_t)((high << order | field_of_words(graph->codes, *at - order, order)) &
                     low_bits(48));
}

/* At its first symbol. False if it has none. */
static inline bool enter(const Graph *graph, int64_t symbol, int role, Body *body) {
    body->at = sparse_pair(&graph->starts, symbol, &body->end);
    if (body->at == body->end)
        return false;
    int64_t code = take_code(graph, &body->at, role);
    body->symbol = role == OF_RULE ? symbol - 1 - code : symbol + (code >> 1 ^ -(code & 1));
    return true;
}

static inline bool advance(const Graph *graph, Body *body) {
    if (body->at >= body->end)
        return false;
    body->symbol += 1 + take_code(graph, &body->at, OF_GAP);
    return true;
}

/* Returns the degree. `values` may be NULL. Bodies wait in `near`, and beyond that in `far`. */
static HOT_LOOP int64_t expand(const Graph *graph, int64_t vertex, dt_buffer *values,
                               dt_buffer *far) {
    Body body, near[SHALLOW];
    int64_t depth = 0, degree = 0, last = DT_NONE;
    if (!enter(graph, select_bit(&graph->is_vertex, 1, vertex), OF_VERTEX, &body))
        return 0;
    for (;;) {
        int64_t symbol = body.symbol;
        REQUIRE_SOUND(is_below(symbol, graph->is_vertex.length));
        bool has_more = advance(graph, &body);
        if (!ranked_at(&graph->is_vertex, symbol)) {
            if (has_more && depth++ >= SHALLOW)
                TRY(buffer_append(far, &body, sizeof body));
            else if (has_more)
                near[depth - 1] = body;
            REQUIRE_SOUND(enter(graph, symbol, OF_RULE, &body));
            continue;
        }
        REQUIRE_SOUND(symbol > last);
        last = symbol, degree++;
        TRY(values ? push(values, rank1(&graph->is_vertex, symbol)) : DT_OK);
        if (!has_more && depth == 0)
            return degree;
        if (!has_more)
            body =
                --depth < SHALLOW ? near[depth] : *(Body *)(far->data + (far->size -= sizeof body));
    }
}

static int64_t neighbors(const Graph *graph, int64_t vertex, dt_buffer *values) {
    REQUIRE_NODE(vertex, graph->tool.length);
    dt_buffer far = {0};
    int64_t degree = expand(graph, vertex, values, &far);
    if (far.data)
        dt_buffer_free(&far);
    return degree;
}

/* Only the last symbol that starts at or before the target can hold it. */
static int64_t has_edge(const Graph *graph, int64_t from, int64_t to) {
    const Ranked *is_vertex = &graph->is_vertex;
    int64_t end = to + 1 < is_vertex->ones ? select_bit(is_vertex, 1, to + 1) : is_vertex->length;
    int64_t symbol = select_bit(is_vertex, 1, from);
    for (int64_t depth = 0; depth == 0 || !ranked_at(is_vertex, symbol); depth++) {
        Body body;
        if (!enter(graph, symbol, depth ? OF_RULE : OF_VERTEX, &body) || body.symbol >= end)
            return false;
        do
            symbol = body.symbol;
        while (advance(graph, &body) && body.symbol < end);
        REQUIRE_SOUND(symbol >= 0 && depth <= is_vertex->length);
    }
    return rank1(is_vertex, symbol) == to;
}

static int64_t ask(const Graph *graph, dt_request question, Asked asked) {
    if (question == DT_ASK_DEGREE)
        return neighbors(graph, asked.first, NULL);
    REQUIRE_NODE(asked.first, graph->tool.length);
    return is_below(asked.second, graph->tool.length) ? has_edge(graph, asked.first, asked.second)
                                                      : DT_UNKNOWN_SECOND;
}

ANSWER_EACH(answer, ask)

static int list(const dt_tool *tool, dt_request question, Asked asked, dt_buffer *values) {
    (void)question;
    return (int)lesser(neighbors((const Graph *)tool, asked.first, values), DT_OK);
}

const ToolType OWN(graph_tool) = {
    .size = sizeof(Graph), .open = open_graph, .answer = answer, .list = list};

END_OF_KERNELS
