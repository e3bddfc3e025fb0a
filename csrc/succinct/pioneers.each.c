/* Jacobson's matcher of parentheses.   | length | bits |
 *
 * A pair is far if its two ends lie in different blocks. The far pairs between two blocks nest, and
 * the outermost is their pioneer. Pioneers do not cross, so there are under two for each block. A
 * far parenthesis finds its pioneer by depth, and then its match by a scan of that one's block. */
#include "kernels/chosen.h"

#include "sequence/nearby.h"
#include "succinct/ranked.h"

enum { PIONEER_BLOCK = 1024 };

typedef struct {
    int64_t depth;      /* outside it */
    uint32_t blocks[2]; /* where it closes and opens */
} Pioneer;

typedef struct {
    uint32_t firsts[2]; /* of the pioneers that close and that open in it */
    uint32_t around;    /* where the innermost pair around the whole block opens */
} PioneerBlock;

typedef struct {
    dt_tool tool;
    Ranked bits;
    PioneerBlock *blocks; /* with one beyond the last */
    Pioneer *pioneers;    /* by where they close, and so inner ones first */
    uint32_t *by_opening; /* inner ones first, too */
} Matcher;

static inline int64_t excess_at(const Ranked *bits, int64_t at) { return 2 * rank1(bits, at) - at; }

/* The first gap in (from, end] with `delta` more excess, or DT_NONE. */
static inline int64_t gap_ahead(const Ranked *bits, int64_t from, int64_t end, int64_t delta) {
    for (int size; from < end; from += size) {
        uint64_t word = bits->words[from >> 6] >> (from & 63);
        size = 64 - (from & 63);
        uint64_t hits =
            is_below(delta + 64, 129) ? word_hits(word, (int)delta) & low_bits(size) : 0;
        if (hits)
            return from + __builtin_ctzll(hits) + 1;
        delta -= 2 * popcount(word) - size;
    }
    return DT_NONE;
}

/* The last such gap in [start, from). */
static inline int64_t gap_behind(const Ranked *bits, int64_t from, int64_t start, int64_t delta) {
    for (int size; from > start; from -= size) {
        size = ((from - 1) & 63) + 1;
        uint64_t word = reversed_bits(~bits->words[(from - 1) >> 6]) >> (64 - size);
        uint64_t hits =
            is_below(delta + 64, 129) ? word_hits(word, (int)delta) & low_bits(size) : 0;
        if (hits)
            return from - __builtin_ctzll(hits) - 1;
        delta -= 2 * popcount(word) - size;
    }
    return DT_NONE;
}

/* The other block of the far pair that opens or closes in one at a depth, or DT_NONE. */
static int64_t other_block(const Matcher *own, int64_t block, bool opens, int64_t depth) {
    int64_t low = own->blocks[block].firsts[opens], found = DT_NONE;
    for (int64_t high = own->blocks[block + 1].firsts[opens]; low < high;) {
        int64_t middle = (low + high) / 2;
        const Pioneer *pioneer = &own->pioneers[opens ? own->by_opening[middle] : middle];
        if (pioneer->depth <= depth)
            high = middle, found = pioneer->blocks[!opens];
        else
            low = middle + 1;
    }
    return found;
}

/* Where the innermost pair around the gap before a bit opens. */
static int64_t around(const Matcher *own, int64_t at) {
    int64_t block = at / PIONEER_BLOCK,
            near = gap_behind(&own->bits, at, block * PIONEER_BLOCK, -1);
    int64_t depth = near == DT_NONE ? excess_at(&own->bits, at) - 1 : DT_NONE;
    if (depth == DT_NONE)
        return near;
    int64_t other = other_block(own, block, false, depth);
    int64_t end = ((other == DT_NONE ? own->blocks[block].around : other) + 1) * PIONEER_BLOCK;
    return gap_behind(&own->bits, end, end - PIONEER_BLOCK, depth - excess_at(&own->bits, end));
}

static int64_t ask(const Matcher *own, dt_request question, int64_t at) {
    int64_t block = at / PIONEER_BLOCK;
    REQUIRE_BELOW(at, own->tool.length);
    bool opens = ranked_at(&own->bits, at);
    if (question == DT_ASK_ENCLOSE)
        return around(own, opens ? at : around(own, at));
    if (question == DT_ASK_FIND_OPEN)
        return opens ? DT_NOT_CLOSING : around(own, at);
    if (!opens)
        return DT_NOT_OPENING;
    int64_t near = gap_ahead(&own->bits, at, (block + 1) * PIONEER_BLOCK, 0);
    if (near != DT_NONE)
        return near - 1;
    int64_t depth = excess_at(&own->bits, at),
            start = other_block(own, block, true, depth) * PIONEER_BLOCK;
    return gap_ahead(&own->bits, start, start + PIONEER_BLOCK,
                     depth - excess_at(&own->bits, start)) -
           1;
}

/* Most matches lie within a word's length, and those are found together. */
static HOT_LOOP void answer(const dt_tool *tool, dt_request question, Arguments arguments,
                            int count, int64_t *results) {
    const Matcher *own = (const Matcher *)tool;
    const int64_t *places = arguments[0];
    bool is_forward = question == DT_ASK_FIND_CLOSE, opens = question != DT_ASK_FIND_OPEN;
    Windows windows;
    Chosen far = {.count = 0};
    if (count < LANES) {
        for (int i = 0; i < count; i++)
            results[i] = ask(own, question, places[i]);
        return;
    }
    for (int i = 0; i < count; i++)
        fetch_ranked(&own->bits, places[i]);
    for (int i = 0; i < count; i++) {
        int64_t at = results[i] = places[i];
        uint64_t word = 0;
        if (at >= 64 && at < tool->length - 128 && ranked_at(&own->bits, at) == opens)
            word = is_forward ? field_of_words(own->bits.words, at + 1, 63) ^ low_bits(63)
                              : field_of_words(own->bits.words, at - 63, 63) << 1;
        put_window(&windows, i, word, is_forward);
    }
    is_forward ? search_windows(&windows, count, true) : search_windows(&windows, count, false);
    for (int i = 0; i < count; i++) {
        results[i] += is_forward ? windows.distances[i] : -windows.distances[i];
        choose_if(&far, i, !windows.distances[i]);
    }
    for (int i = 0; i < far.count; i++)
        results[far.items[i]] = ask(own, question, results[far.items[i]]);
}

/* `open` is a stack of the blocks with far pairs still open, each with the depth outside them.
 * Returns how many pioneers there are, and writes them if they have room. */
static int64_t find_pioneers(Matcher *own, int64_t block_count, Pioneer *open) {
    int64_t count = 0, height = 0, depth = 0;
    for (int64_t block = 0; block < block_count; block++) {
        int64_t at = block * PIONEER_BLOCK, end = lesser(at + PIONEER_BLOCK, own->bits.length);
        int64_t least = depth;
        for (; (at = gap_ahead(&own->bits, at, end, -1)) != DT_NONE && at <= end; least--)
            REQUIRE_SOUND(least > 0);
        own->blocks[block].firsts[0] = (uint32_t)count;
        for (; depth > least; count++) {
            Pioneer top = open[height - 1];
            depth = greater(top.depth, least), height -= depth == top.depth;
            if (own->pioneers)
                own->pioneers[count] = (Pioneer){depth, {(uint32_t)block, top.blocks[1]}};
        }
        own->blocks[block].around = height ? open[height - 1].blocks[1] : 0;
        if ((depth = excess_at(&own->bits, end)) > least)
            open[height++] = (Pioneer){least, {0, (uint32_t)block}};
    }
    own->blocks[block_count].firsts[0] = (uint32_t)count;
    REQUIRE_SOUND(depth == 0);
    return count;
}

static int index_pioneers(Matcher *own, int64_t block_count, Pioneer *open) {
    int64_t count = find_pioneers(own, block_count, open);
    TRY(count);
    ALLOCATE(&own->tool, own->pioneers, count);
    ALLOCATE(&own->tool, own->by_opening, count);
    find_pioneers(own, block_count, open);
    for (int64_t i = 0; i < count; i++)
        own->blocks[own->pioneers[i].blocks[1]].firsts[1]++;
    for (int64_t block = 1; block <= block_count; block++)
        own->blocks[block].firsts[1] += own->blocks[block - 1].firsts[1];
    for (int64_t i = count - 1; i >= 0; i--)
        own->by_opening[--own->blocks[own->pioneers[i].blocks[1]].firsts[1]] = (uint32_t)i;
    return DT_OK;
}

static int open_matcher(dt_tool *tool, Opener *opener) {
    Matcher *own = (Matcher *)tool;
    TRY(take_ranked(opener, &own->bits, RANKED_LENGTH_BITS));
    REQUIRE_SOUND(own->bits.length == tool->length);
    int64_t block_count = (tool->length + PIONEER_BLOCK - 1) / PIONEER_BLOCK;
    ALLOCATE(tool, own->blocks, block_count + 1);
    Pioneer *open = memory_allocate(NULL, sizeof *open * (size_t)block_count);
    int status = open ? index_pioneers(own, block_count, open) : DT_NO_MEMORY;
    memory_release(NULL, open, 0);
    return status;
}

const ToolType OWN(pioneers_tool) = {
    .size = sizeof(Matcher), .open = open_matcher, .answer = answer};

END_OF_KERNELS
