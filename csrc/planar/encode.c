/* From a graph and a spanning forest to the tour, by ranking its Euler tour in parallel.
 *
 * Each dart gets its successor. Every STRIDE-th dart, and each root's first, starts a leg. The legs
 * are walked side by side, then added up in order, which gives each dart its step. */
#include "base/parallel.h"
#include "planar/api.h"

enum { STRIDE = 256, LANES = 16, AHEAD = 32 };

#define END UINT32_MAX
#define ON_TREE ((uint32_t)1 << 31)

/* First a dart's successor, then its leg and its rank in that, and last its step. */
typedef struct {
    uint32_t link, rank;
} Ranked;

typedef struct {
    uint32_t next, length; /* the length gives way to the leg's first step */
} Leg;

typedef struct {
    uint32_t mate; /* its step, with ON_TREE */
    int32_t label; /* of the node that the symbol opens or closes */
} Symbol;

typedef struct {
    const dt_graph *graph;
    const uint8_t *on_tree;
    const uint32_t *roots;
    uint32_t root_count, strided_legs;
    Ranked *darts;
    Leg *legs;
    Symbol *symbols;
} Encoder;

static inline void set_successor(const Encoder *encoder, uint32_t dart, uint32_t next) {
    encoder->darts[encoder->on_tree[dart] ? encoder->graph->mate[dart] : dart].link = next;
}

static Outcome link_darts(void *context, int64_t from, int64_t to) {
    const Encoder *encoder = context;
    const uint32_t *offsets = encoder->graph->offsets;
    for (int64_t vertex = from; vertex < to; vertex++)
        for (uint32_t dart = offsets[vertex], end = offsets[vertex + 1]; dart < end; dart++)
            set_successor(encoder, dart, dart + 1 == end ? offsets[vertex] : dart + 1);
    return SUCCESS;
}

typedef struct {
    uint32_t leg, dart, rank;
} Lane;

static inline bool ends_leg(uint32_t dart) { return dart == END || dart % STRIDE == 0; }

/* Says whether the leg goes on. */
static inline bool advance_lane(const Encoder *encoder, Lane *lane) {
    if (ends_leg(lane->dart) && (lane->rank > 0 || lane->leg >= encoder->strided_legs)) {
        encoder->legs[lane->leg] = (Leg){lane->dart == END ? END : lane->dart / STRIDE, lane->rank};
        return false;
    }
    uint32_t next = encoder->darts[lane->dart].link;
    encoder->darts[lane->dart] = (Ranked){lane->leg, lane->rank++};
    prefetch(encoder->darts + (next == END ? 0 : next));
    lane->dart = next;
    return true;
}

static Lane start_lane(const Encoder *encoder, uint32_t leg) {
    if (leg < encoder->strided_legs)
        return (Lane){leg, leg * STRIDE, 0};
    const uint32_t *offsets = encoder->graph->offsets + encoder->roots[leg - encoder->strided_legs];
    return (Lane){leg, offsets[0] == offsets[1] ? END : offsets[0], 0};
}

/* Several at a time, so that their cache misses overlap. */
static Outcome walk_legs(void *context, int64_t from, int64_t to) {
    const Encoder *encoder = context;
    Lane lanes[LANES];
    for (int count = 0; count > 0 || from < to;) {
        while (count < LANES && from < to)
            lanes[count++] = start_lane(encoder, (uint32_t)from++);
        for (int i = 0; i < count; i++)
            if (!advance_lane(encoder, &lanes[i]))
                lanes[i] = lanes[--count];
    }
    return SUCCESS;
}

static int32_t label_left_of(const dt_graph *graph, uint32_t dart) {
    return graph->left ? graph->left[dart] : DT_NONE;
}

/* Also writes the frames. A root face lies right of the root's first dart, so left of its last. */
static void add_up_legs(const Encoder *encoder) {
    uint32_t step = 0;
    for (uint32_t i = 0; i < encoder->root_count; i++) {
        const uint32_t root = encoder->roots[i], *offsets = encoder->graph->offsets + root;
        uint32_t start = step;
        step += 2;
        for (uint32_t leg = encoder->strided_legs + i; leg != END; leg = encoder->legs[leg].next) {
            uint32_t length = encoder->legs[leg].length;
            encoder->legs[leg].length = step;
            step += length;
        }
        bool has_darts = offsets[0] < offsets[1];
        int32_t face = has_darts ? label_left_of(encoder->graph, offsets[1] - 1) : DT_NONE;
        encoder->symbols[start] = (Symbol){(step + 1) | ON_TREE, (int32_t)root};
        encoder->symbols[start + 1] = (Symbol){step, face};
        encoder->symbols[step] = (Symbol){start + 1, face};
        encoder->symbols[step + 1] = (Symbol){start | ON_TREE, (int32_t)root};
        step += 2;
    }
}

static Outcome find_steps(void *context, int64_t from, int64_t to) {
    const Encoder *encoder = context;
    for (Ranked *dart = encoder->darts + from; dart < encoder->darts + to; dart++)
        dart->rank += encoder->legs[dart->link].length;
    return SUCCESS;
}

/* A dart on the tree writes its mate's symbol, which opens the dart's vertex if it comes first. */
static Outcome place_symbols(void *context, int64_t from, int64_t to) {
    const Encoder *encoder = context;
    const dt_graph *graph = encoder->graph;
    for (int64_t vertex = from; vertex < to; vertex++) {
        for (uint32_t dart = graph->offsets[vertex]; dart < graph->offsets[vertex + 1]; dart++) {
            if (dart + AHEAD < graph->dart_count) {
                prefetch(encoder->darts + graph->mate[dart + AHEAD]);
                prefetch(encoder->symbols + encoder->darts[dart + AHEAD].rank);
            }
            uint32_t step = encoder->darts[dart].rank;
            uint32_t mate = encoder->darts[graph->mate[dart]].rank;
            bool on_tree = encoder->on_tree[dart];
            encoder->symbols[on_tree ? mate : step] =
                (Symbol){on_tree ? step | ON_TREE : mate,
                         on_tree ? (int32_t)vertex : label_left_of(graph, dart)};
        }
    }
    return SUCCESS;
}

/* The rotations are planar just if the edges off the tree nest. `stack` has room for the steps.
 * Returns a step where they do not, or DT_NONE. The branches could not be predicted. */
static int64_t find_crossing(const Symbol *symbols, uint32_t count, uint32_t *stack) {
    uint32_t *top = stack;
    *top = END;
    for (uint32_t step = 0; step < count; step++) {
        uint32_t mate = symbols[step].mate;
        bool opens = (mate < ON_TREE) & (mate > step), closes = mate < step;
        if (closes & (*top != step))
            return step;
        top[1] = mate;
        top += opens - closes;
    }
    return DT_NONE;
}

static void write_side(const Symbol *symbols, uint32_t count, dt_side side,
                       const dt_tour_arrays *tour) {
    uint64_t *bits = tour->trees[side], word = 0;
    int32_t *labels = tour->labels[side], spare;
    uint32_t flag = side ? ON_TREE : 0, length = 0;
    for (uint32_t step = 0; step < count; step++) {
        bool is_own = (symbols[step].mate & ON_TREE) == flag;
        bool opens = is_own & ((symbols[step].mate ^ flag) > step);
        *(opens ? labels : &spare) = symbols[step].label;
        labels += opens;
        word |= (uint64_t)opens << length;
        if ((length += is_own) == 64)
            *bits++ = word, word = 0, length = 0;
    }
    if (length > 0)
        *bits = word;
}

typedef struct {
    const Encoder *encoder;
    const dt_tour_arrays *tour;
    uint32_t count;
} Writer;

enum { PASSES = 4 };

/* Four passes over the symbols that do not depend on each other. */
static Outcome write_tour(void *context, int64_t from, int64_t to) {
    const Writer *writer = context;
    const Symbol *symbols = writer->encoder->symbols;
    for (int64_t pass = from; pass < to; pass++) {
        if (pass == 0) {
            int64_t step =
                find_crossing(symbols, writer->count, (uint32_t *)writer->encoder->darts);
            if (step != DT_NONE)
                return (Outcome){DT_NOT_PLANAR, step};
        } else if (pass < PASSES - 1) {
            write_side(symbols, writer->count, pass == 1, writer->tour);
        } else {
            for (uint32_t start = 0; start < writer->count; start += 64) {
                uint64_t word = 0;
                for (uint32_t step = start; step < lesser(start + 64, writer->count); step++)
                    word |= (uint64_t)(symbols[step].mate >> 31) << (step - start);
                writer->tour->steps[start / 64] = word;
            }
        }
    }
    return SUCCESS;
}

static void rank_darts(Encoder *encoder, int threads) {
    const dt_graph *graph = encoder->graph;
    in_parallel(threads, graph->vertex_count, link_darts, encoder);
    for (uint32_t i = 0; i < encoder->root_count; i++) {
        const uint32_t *offsets = graph->offsets + encoder->roots[i];
        if (offsets[0] < offsets[1])
            set_successor(encoder, offsets[1] - 1, END);
    }
    in_parallel(threads, encoder->strided_legs + encoder->root_count, walk_legs, encoder);
    add_up_legs(encoder);
    in_parallel(threads, graph->dart_count, find_steps, encoder);
}

int dt_encode_tour(const dt_graph *graph, const uint8_t *on_tree, const uint32_t *roots,
                   uint32_t root_count, int threads, const dt_tour_arrays *tour, int64_t *failed) {
    size_t darts = graph->dart_count, steps = darts + 4 * (size_t)root_count;
    size_t strided_legs = (darts + STRIDE - 1) / STRIDE;
    if (steps > DT_MOST_DARTS)
        return DT_TOO_LARGE;
    Ranked *memory = memory_allocate(NULL, 8 * (darts + 2 + steps + strided_legs + root_count));
    if (!memory)
        return DT_NO_MEMORY;
    Symbol *symbols = (Symbol *)(memory + darts + 2);
    Encoder encoder = {graph,
                       on_tree,
                       roots,
                       root_count,
                       (uint32_t)strided_legs,
                       memory,
                       (Leg *)(symbols + steps),
                       symbols};
    rank_darts(&encoder, threads);
    for (size_t dart = 0; tour->dart_steps && dart < darts; dart++)
        tour->dart_steps[dart] = encoder.darts[dart].rank;
    in_parallel(threads, graph->vertex_count, place_symbols, &encoder);
    Outcome outcome =
        in_parallel(threads, PASSES, write_tour, &(Writer){&encoder, tour, (uint32_t)steps});
    if (outcome.status != DT_OK) {
        rank_darts(&encoder, threads); /* again, as the stack took their place */
        for (*failed = 0; encoder.darts[*failed].rank != outcome.item;)
            ++*failed;
    }
    memory_release(NULL, memory, 0);
    return outcome.status;
}
