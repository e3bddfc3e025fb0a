/* Navarro's index on the LZ78 parse. The phrases form a trie, whose nodes go by preorder.
 *
 *   | length | each node's letter, as items | each node's phrase, as a permutation |
 *   | where each phrase starts, and then the length + 1, sparse |
 *   | the nodes by their phrases read backwards, as items |
 *   | for each node, the rank there of the phrase before its own, as items |, and the trie's shape
 *
 * Phrase 0 is empty, and the last ends with the letter 256. An occurrence lies inside a phrase, or
 * else it is found by the first start of a phrase inside it. */
#include "kernels/chosen.h"

#include "succinct/permutation.h"

/* Inverting the permutation costs about as much as reading this many items in a row. */
enum { INVERSE_COST = 400, UNKNOWN = -1 };

typedef struct {
    dt_tool tool;
    Items letters, backwards, previous;
    Permutation phrases;
    Sparse starts;
} LzIndex;

static int open_lz_index(dt_tool *tool, Opener *opener) {
    LzIndex *index = (LzIndex *)tool;
    int64_t count = tool->shape->length / 2;
    TRY(take_items(opener, &index->letters, 257));
    TRY(take_permutation(opener, &index->phrases, count));
    TRY(take_sparse(opener, &index->starts, true));
    TRY(take_items(opener, &index->backwards, count));
    TRY(take_items(opener, &index->previous, count));
    REQUIRE_SOUND(tool->length <= DT_LONGEST_TEXT && index->letters.count == count &&
                  index->starts.low.count == count + 1 && index->backwards.count == count &&
                  index->previous.count == count && sparse_at(&index->starts, 0) == 0 &&
                  sparse_at(&index->starts, count) == tool->length + 1 &&
                  ask_shape(tool, DT_SUBTREE_SIZE, 0, 0) == count);
    return DT_OK;
}

typedef struct {
    int64_t from, to;
} Interval;

static bool holds(Interval span, int64_t number) { return span.from <= number && number < span.to; }

static Interval subtree_of(const LzIndex *index, int64_t node) {
    return (Interval){node, node + ask_shape(&index->tool, DT_SUBTREE_SIZE, node, 0)};
}

static int64_t child_with(const LzIndex *index, int64_t node, int letter) {
    for (int64_t low = 0, high = ask_shape(&index->tool, DT_DEGREE, node, 0); low < high;) {
        int64_t middle = (low + high) / 2;
        int64_t child = middle ? ask_shape(&index->tool, DT_CHILD, node, middle) : node + 1;
        int64_t found = item_of(&index->letters, child);
        if (found == letter)
            return child;
        *(found < letter ? &low : &high) = middle + (found < letter);
    }
    return DT_NONE;
}

/* The ranks of the phrases that end with these bytes. */
static Interval ending_with(const LzIndex *index, const uint8_t *bytes, int64_t size) {
    int64_t ends[2], low = 0, beyond = index->letters.count;
    for (int side = 0; side < 2; ends[side++] = low) {
        for (int64_t high = beyond; low < high;) {
            int64_t middle = (low + high) / 2, node = item_of(&index->backwards, middle), order = 0;
            for (int64_t at = size - 1; at >= 0 && order == 0; at--) {
                order = node > 0 ? item_of(&index->letters, node) - bytes[at] : -1;
                node = order || !at ? node : ask_shape(&index->tool, DT_PARENT, node, 0);
            }
            beyond = order > 0 ? middle : beyond;
            *(order < side ? &low : &high) = middle + (order < side);
        }
    }
    return (Interval){ends[0], ends[1]};
}

/* How far the trie follows the pattern from one place. */
typedef struct {
    int64_t node, depth;
} Reach;

typedef struct {
    const LzIndex *index;
    const uint8_t *pattern;
    int64_t size, count;
    Reach *reaches;
    dt_buffer *positions; /* NULL if they are only counted */
} Search;

static Reach reach_from(Search *search, int64_t at) {
    Reach *reach = &search->reaches[at];
    if (reach->node == UNKNOWN)
        for (*reach = (Reach){0, 0}; at + reach->depth < search->size; reach->depth++) {
            int64_t child =
                child_with(search->index, reach->node, search->pattern[at + reach->depth]);
            if (child == DT_NONE)
                break;
            reach->node = child;
        }
    return *reach;
}

/* An occurrence at so many bytes from the start of each of these nodes' phrases. */
static inline int report(Search *search, Interval nodes, int64_t offset) {
    const LzIndex *index = search->index;
    search->count += nodes.to - nodes.from;
    for (int64_t node = nodes.from; search->positions && node < nodes.to; node++) {
        int64_t start = sparse_at(&index->starts, item_of(&index->phrases.values, node));
        TRY(push(search->positions, start + offset));
    }
    return DT_OK;
}

/* Each prefix of a phrase is a phrase too. */
static int find_inside_phrases(Search *search) {
    const LzIndex *index = search->index;
    Interval ranks = ending_with(index, search->pattern, search->size);
    for (int64_t rank = ranks.from; rank < ranks.to; rank++) {
        int64_t node = item_of(&index->backwards, rank);
        int64_t depth = search->positions ? ask_shape(&index->tool, DT_DEPTH, node, 0) : 0;
        TRY(report(search, subtree_of(index, node), depth - search->size));
    }
    return DT_OK;
}

/* The node of the phrase after a node's own, or DT_NONE. */
static int64_t next_node(const LzIndex *index, int64_t node) {
    int64_t phrase = item_of(&index->phrases.values, node) + 1;
    return phrase < index->letters.count ? inverse_of(&index->phrases, phrase) : DT_NONE;
}

/* Of the nodes, those that follow a phrase of these ranks. It looks from the cheaper side. */
static int find_pairs(Search *search, Interval ranks, Interval nodes, int64_t offset) {
    const LzIndex *index = search->index;
    if ((ranks.to - ranks.from) * INVERSE_COST > nodes.to - nodes.from) {
        for (int64_t node = nodes.from; node < nodes.to; node++)
            if (is_below(item_of(&index->previous, node) - ranks.from, ranks.to - ranks.from))
                TRY(report(search, (Interval){node, node + 1}, offset));
        return DT_OK;
    }
    for (int64_t rank = ranks.from, node; rank < ranks.to; rank++) {
        TRY(node = next_node(index, item_of(&index->backwards, rank)));
        TRY(holds(nodes, node) ? report(search, (Interval){node, node + 1}, offset) : DT_OK);
    }
    return DT_OK;
}

/* Whether the phrases after a node's own spell the pattern from a place on. */
static int goes_on(Search *search, int64_t node, int64_t at) {
    for (const LzIndex *index = search->index;; at += ask_shape(&index->tool, DT_DEPTH, node, 0)) {
        TRY(node = next_node(index, node));
        Reach reach = reach_from(search, at);
        if (at + reach.depth == search->size && holds(subtree_of(index, reach.node), node))
            return true;
        if (node <= 0 || !holds(subtree_of(index, node), reach.node))
            return false;
    }
}

static int find_across_phrases(Search *search, int64_t cut) {
    const LzIndex *index = search->index;
    Interval ranks = ending_with(index, search->pattern, cut);
    if (ranks.from == ranks.to)
        return DT_OK;
    for (Reach reach = reach_from(search, cut); reach.depth > 0; reach.depth--) {
        Interval own = {reach.node, reach.node + 1};
        int is_found = false;
        if (cut + reach.depth == search->size)
            TRY(find_pairs(search, ranks, subtree_of(index, reach.node), -cut));
        else if (holds(ranks, item_of(&index->previous, reach.node)))
            TRY(is_found = goes_on(search, reach.node, cut + reach.depth));
        TRY(is_found ? report(search, own, -cut) : DT_OK);
        reach.node = ask_shape(&index->tool, DT_PARENT, reach.node, 0);
    }
    return DT_OK;
}

static int64_t find(const LzIndex *index, const uint8_t *pattern, int64_t size,
                    dt_buffer *positions) {
    for (int64_t at = 0; size == 0 && positions && at <= index->tool.length; at++)
        TRY(push(positions, at));
    if (size == 0 || size > index->tool.length)
        return size ? 0 : index->tool.length + 1;
    size_t room = sizeof(Reach) * (size_t)size;
    Search search = {index, pattern, size, 0, memory_allocate(NULL, room), positions};
    if (!search.reaches)
        return DT_NO_MEMORY;
    memset(search.reaches, UNKNOWN, room);
    int status = find_inside_phrases(&search);
    int64_t longest = ask_shape(&index->tool, DT_HEIGHT, 0, 0);
    for (int64_t cut = 1; cut < size && cut <= longest && status == DT_OK; cut++)
        status = find_across_phrases(&search, cut);
    memory_release(NULL, search.reaches, 0);
    return status == DT_OK ? search.count : status;
}

static int search(const dt_tool *tool, const dt_texts *patterns, int64_t *results) {
    for (int64_t i = 0; i < patterns->count; i++)
        TRY(results[i] = find((const LzIndex *)tool, patterns->data + patterns->starts[i],
                              patterns->sizes[i], NULL));
    return DT_OK;
}

static int locate(const dt_tool *tool, const uint8_t *pattern, int64_t size, int64_t most,
                  int threads, dt_buffer *positions) {
    (void)threads;
    TRY(most <= tool->length ? DT_SEVERAL : DT_OK); /* it cannot count them first */
    return (int)lesser(find((const LzIndex *)tool, pattern, size, positions), DT_OK);
}

/* Backwards, since a node's ancestors spell its phrase that way. */
static int extract(const dt_tool *tool, int64_t from, int64_t to, uint8_t *text) {
    const LzIndex *index = (const LzIndex *)tool;
    int64_t phrase = sparse_rank(&index->starts, to) - 1,
            last = inverse_of(&index->phrases, phrase);
    TRY(last);
    int64_t node = ask_shape(tool, DT_ANCESTOR, last, sparse_at(&index->starts, phrase + 1) - to);
    for (int64_t at = to - 1; at >= from; at--, node = ask_shape(tool, DT_PARENT, node, 0)) {
        if (node == 0)
            node = last = item_of(&index->backwards, item_of(&index->previous, last));
        REQUIRE_SOUND(node > 0);
        text[at - from] = (uint8_t)item_of(&index->letters, node);
    }
    return DT_OK;
}

const ToolType OWN(lz_index_tool) = {.size = sizeof(LzIndex),
                                     .has_shape = true,
                                     .open = open_lz_index,
                                     .search = search,
                                     .locate = locate,
                                     .extract = extract};

END_OF_KERNELS
