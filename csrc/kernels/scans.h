/* The scans of kernels.h, written once. Each instruction set defines KERNELS_NAME, the attributes
 * HOT_LOOP and LONG_SCAN, and these operations:
 *
 *   popcount(word)
 *   word_select(word, rank)          the position of that one
 *   word_hits(word, delta)           the bits through which the excess is delta, in [-64, 64]
 *   chunk_summary(words)             of 8 whole words
 *   entries_at_most(entries, limit)  which of a directory's 32 entries are, as a mask
 */

static inline uint64_t load_word(const void *words, int64_t index) {
    uint64_t word;
    memcpy(&word, (const uint8_t *)words + 8 * index, 8);
    return word;
}

static inline void store_word(void *words, int64_t index, uint64_t word) {
    memcpy((uint8_t *)words + 8 * index, &word, 8);
}

/* Copies 1 to 64 bits that land in one word. */
static inline void copy_into_word(void *target, int64_t at, const void *source, int64_t from,
                                  int count) {
    int shift = from & 63;
    uint64_t bits = load_word(source, from >> 6) >> shift, mask = low_bits(count) << (at & 63);
    if (shift + count > 64)
        bits |= load_word(source, (from >> 6) + 1) << (64 - shift);
    store_word(target, at >> 6, (load_word(target, at >> 6) & ~mask) | (bits << (at & 63) & mask));
}

static void copy_bits(void *restrict target, int64_t at, const void *restrict source, int64_t from,
                      int64_t count) {
    int head = (int)lesser(-at & 63, count);
    if (head > 0)
        copy_into_word(target, at, source, from, head);
    at += head, from += head, count -= head;

    int64_t whole = count >> 6, to_word = at >> 6, from_word = from >> 6;
    int shift = from & 63;
    if (shift == 0)
        memcpy((uint8_t *)target + 8 * to_word, (const uint8_t *)source + 8 * from_word,
               8 * (size_t)whole);
    else
        for (int64_t i = 0; i < whole; i++)
            store_word(target, to_word + i,
                       load_word(source, from_word + i) >> shift |
                           load_word(source, from_word + i + 1) << (64 - shift));
    if (count & 63)
        copy_into_word(target, at + 64 * whole, source, from + 64 * whole, count & 63);
}

typedef uint64_t FourWords __attribute__((vector_size(32), aligned(8), may_alias));

/* Sets words[i] to the 64 bits from bit `shift` of from[i] on, for four words. */
static inline void join_four(uint64_t *words, const uint64_t *from, int shift) {
    *(FourWords *)words = *(const FourWords *)from >> shift | *(const FourWords *)(from + 1)
                                                                  << (64 - shift);
}

static void slide_tail(Block *block, int from, int growth) {
    uint64_t *words = block->words;
    int kept = (int)lesser(from, from + growth), first = kept / 64;
    int last = (block->length + (int)greater(growth, 0) - 1) / 64, word;
    if (last < first)
        return;
    uint64_t mask = low_bits(kept % 64), head = words[first] & mask;
    if (growth > 0) {
        for (word = last; word - 4 >= first; word -= 4)
            join_four(words + word - 3, words + word - 4, 64 - growth);
        for (; word > first; word--)
            words[word] = words[word] << growth | words[word - 1] >> (64 - growth);
        words[first] <<= growth;
    } else {
        for (word = first; word + 4 <= last; word += 4)
            join_four(words + word, words + word, -growth);
        for (; word < last; word++)
            words[word] = words[word] >> -growth | words[word + 1] << (64 + growth);
        words[last] >>= -growth;
    }
    words[first] = (words[first] & ~mask) | head;
}

static int64_t count_ones(const uint8_t *bits, int64_t length) {
    int64_t ones = 0;
    for (int64_t i = 0; i < length / 64; i++)
        ones += popcount(load_word(bits, i));
    return ones + popcount(partial_word(bits, length));
}

static inline int chunk_count(const Block *block) {
    return (block->length + CHUNK_BITS - 1) / CHUNK_BITS;
}

static inline int chunk_end(const Block *block, int chunk) {
    return (int)lesser((chunk + 1) * CHUNK_BITS, block->length);
}

/* E at the start of a chunk, or at the block's end for the chunk after the last. */
static inline int excess_before(const Block *block, int chunk) {
    if (chunk * CHUNK_BITS >= block->length)
        return block->excess;
    return 2 * block->ones_before[chunk] - chunk * CHUNK_BITS;
}

static inline uint64_t hits(uint64_t word, int64_t delta, int count) {
    return delta < -64 || delta > 64 ? 0 : word_hits(word, (int)delta) & low_bits(count);
}

static inline int word_excess(uint64_t word, int count) {
    return 2 * popcount(word & low_bits(count)) - count;
}

static inline uint64_t chunks_down_to(const Block *block, int level) {
    return entries_at_most(block->chunk_min, level);
}

static inline uint64_t chunks_reaching(const Block *block, int64_t target) {
    if (target < block->min || target > block->max)
        return 0;
    return chunks_down_to(block, (int)target) & ~entries_at_most(block->chunk_max, (int)target - 1);
}

static inline int ones_in(const uint64_t *words, int count) {
    int ones = 0;
    for (int i = 0; i < count; i++)
        ones += popcount(words[i]);
    return ones;
}

static LONG_SCAN int rank(const Block *block, int at) {
    if (at == block->length)
        return block_ones(block);
    int ones = block->ones_before[at / CHUNK_BITS], word = at / CHUNK_BITS * CHUNK_WORDS,
        last = at / 64;
    if (word + CHUNK_WORDS <= block->word_capacity) /* a fixed loop is not mispredicted */
        for (int half = CHUNK_WORDS / 2; half > 0; word += last & half, half /= 2)
            ones += ones_in(block->words + word, half) & -((last & half) != 0);
    else
        ones += ones_in(block->words + word, last - word);
    return ones + popcount(block->words[last] & low_bits(at % 64));
}

static int chunk_of_rank(const Block *block, int rank) {
    return popcount(entries_at_most(block->ones_before, rank)) - 1;
}

/* A select on its way: the bit is that of this rank, from this word on. */
typedef struct {
    int word, rank;
} Selection;

static inline Selection pass_words(const Block *block, Selection own, int count, uint64_t flip) {
    int ones = ones_in(block->words + own.word, count), found = flip ? 64 * count - ones : ones;
    int passes = -(found <= own.rank);
    return (Selection){own.word + (count & passes), own.rank - (found & passes)};
}

/* Narrows a select to two words. It halves the chunk without a branch, since a loop that stopped
 * early would be mispredicted. */
static inline Selection start_select(const Block *block, int chunk, int rank, uint64_t flip) {
    Selection own = {chunk * CHUNK_WORDS, rank};
    /* The first test spares the cache line of the header. */
    if ((chunk + 1 < BLOCK_CHUNKS && block->ones_before[chunk + 1] != INT16_MAX) ||
        own.word + CHUNK_WORDS <= block->word_capacity)
        return pass_words(block, pass_words(block, own, 4, flip), 2, flip);
    for (; popcount(block->words[own.word] ^ flip) <= own.rank; own.word++)
        own.rank -= popcount(block->words[own.word] ^ flip);
    return own;
}

static inline int finish_select(const Block *block, Selection own, uint64_t flip) {
    own = pass_words(block, own, 1, flip);
    return 64 * own.word + word_select(block->words[own.word] ^ flip, own.rank);
}

static inline int select_from(const Block *block, int chunk, int rank, uint64_t flip) {
    return finish_select(block, start_select(block, chunk, rank, flip), flip);
}

static LONG_SCAN int select1(const Block *block, int rank) {
    int chunk = chunk_of_rank(block, rank);
    return select_from(block, chunk, rank - block->ones_before[chunk], 0);
}

static LONG_SCAN int select0(const Block *block, int rank) {
    int16_t zeros_before[BLOCK_CHUNKS];
    for (int16_t chunk = 0; chunk < BLOCK_CHUNKS; chunk++)
        zeros_before[chunk] = (int16_t)(chunk * CHUNK_BITS - block->ones_before[chunk]);
    int chunk = popcount(entries_at_most(zeros_before, rank) & low_bits(chunk_count(block))) - 1;
    return select_from(block, chunk, rank - zeros_before[chunk], ~(uint64_t)0);
}

static inline int scan_forward(const Block *block, int at, int end, int64_t *delta) {
    while (at < end) {
        uint64_t word = block->words[at >> 6] >> (at & 63);
        int count = (int)lesser(64 - (at & 63), end - at);
        uint64_t found = hits(word, *delta, count);
        if (found)
            return at + __builtin_ctzll(found);
        *delta -= word_excess(word, count);
        at += count;
    }
    return DT_NONE;
}

static int forward(const Block *block, int from, int64_t *delta) {
    int chunk = (from + CHUNK_BITS - 1) / CHUNK_BITS;
    int64_t rest = *delta;
    int found = scan_forward(block, from, (int)lesser(chunk * CHUNK_BITS, block->length), &rest);
    if (found >= 0)
        return found;
    int64_t target = excess_before(block, chunk) + rest;
    uint64_t chunks = chunks_reaching(block, target) & ~low_bits(chunk);
    if (!chunks) {
        *delta = target - block->excess;
        return DT_NONE;
    }
    chunk = __builtin_ctzll(chunks);
    rest = target - excess_before(block, chunk);
    return scan_forward(block, chunk * CHUNK_BITS, chunk_end(block, chunk), &rest);
}

static inline int scan_backward(const Block *block, int at, int start, int64_t *delta) {
    while (at > start) {
        int count = ((at - 1) & 63) + 1;
        at -= count;
        uint64_t word = block->words[at >> 6];
        *delta += word_excess(word, count);
        uint64_t found = hits(word, *delta, count - 1) << 1 | (*delta == 0);
        if (found)
            return at + 63 - __builtin_clzll(found);
    }
    return DT_NONE;
}

static int backward(const Block *block, int from, int64_t *delta) {
    int chunk = from == block->length ? chunk_count(block) : from / CHUNK_BITS;
    int64_t rest = *delta;
    int found = scan_backward(block, from, chunk * CHUNK_BITS, &rest);
    if (found >= 0)
        return found;
    int64_t target = excess_before(block, chunk) + rest;
    /* The nearest chunk may reach the target only at `from` itself, so more than one is tried. */
    for (uint64_t chunks = chunks_reaching(block, target) & low_bits(chunk); chunks;
         chunks &= low_bits(chunk)) {
        chunk = 63 - __builtin_clzll(chunks);
        rest = target - excess_before(block, chunk + 1);
        if (rest == 0 && chunk_end(block, chunk) < from)
            return chunk_end(block, chunk);
        found = scan_backward(block, chunk_end(block, chunk), chunk * CHUNK_BITS, &rest);
        if (found >= 0)
            return found;
    }
    *delta = target;
    return target == 0 && from > 0 ? 0 : DT_NONE;
}

static inline int scan_level(const Block *block, int at, int end, bool may_drop, int64_t *delta,
                             int64_t *returns) {
    while (at < end) {
        uint64_t word = block->words[at >> 6] >> (at & 63);
        int count = (int)lesser(64 - (at & 63), end - at);
        uint64_t drops = may_drop ? hits(word, *delta - 1, count) : 0;
        uint64_t found = hits(word, *delta, drops ? __builtin_ctzll(drops) : count);
        if (popcount(found) >= *returns) {
            at += word_select(found, (int)*returns - 1);
            *returns = 0;
            return at;
        }
        *returns -= popcount(found);
        if (drops)
            return at + __builtin_ctzll(drops);
        *delta -= word_excess(word, count);
        at += count;
    }
    return DT_NONE;
}

static int follow_level_in(const Block *block, int from, int64_t *delta, int64_t *returns) {
    int chunk = (from + CHUNK_BITS - 1) / CHUNK_BITS;
    int found = scan_level(block, from, (int)lesser(chunk * CHUNK_BITS, block->length), true, delta,
                           returns);
    if (found >= 0)
        return found;
    int64_t level = excess_before(block, chunk) + *delta;
    uint64_t chunks =
        level < block->min ? 0 : chunks_down_to(block, (int)lesser(level, BLOCK_BITS));
    for (chunks &= ~low_bits(chunk); chunks; chunks &= chunks - 1) {
        chunk = __builtin_ctzll(chunks);
        int64_t rest = level - excess_before(block, chunk);
        found = scan_level(block, chunk * CHUNK_BITS, chunk_end(block, chunk),
                           block->chunk_min[chunk] < level, &rest, returns);
        if (found >= 0)
            return found;
    }
    *delta = level - block->excess;
    return DT_NONE;
}

/* Summarizes 1 to 512 bits, relative to the first. */
static ChunkSummary range_summary(const Block *block, int from, int count) {
    if (count == CHUNK_BITS)
        return chunk_summary(block->words + from / 64);
    int last = block_bit(block, from + count - 1) ? 1 : -1;
    if (count == 1)
        return (ChunkSummary){last, last, last};
    /* Padding that undoes and redoes the last bit, over and over, reaches no new excess. */
    uint64_t words[CHUNK_WORDS];
    for (int i = 0; i < CHUNK_WORDS; i++)
        words[i] = ((last > 0) == (count & 1) ? 0x55 : 0xaa) * EACH_BYTE;
    copy_bits(words, 0, block->words, from, count);
    ChunkSummary summary = chunk_summary(words);
    summary.excess += count & 1 ? last : 0;
    return summary;
}

static inline int chunk_least(const Block *block, int chunk, int sign) {
    return sign > 0 ? block->chunk_min[chunk] : -block->chunk_max[chunk];
}

static int64_t least_in_chunk(const Block *block, int from, int to, int sign, int64_t best) {
    if (chunk_least(block, from / CHUNK_BITS, sign) >= best)
        return best;
    ChunkSummary summary = range_summary(block, from, to - from);
    int start = 2 * rank(block, from) - from;
    return lesser(best, sign * (start + (sign > 0 ? summary.min : summary.max)));
}

static int64_t least(const Block *block, int from, int to, int sign, int64_t best) {
    if (from >= to || (sign > 0 ? block->min : -block->max) >= best)
        return best;
    int first = from / CHUNK_BITS, last = (to - 1) / CHUNK_BITS;
    if (first == last)
        return least_in_chunk(block, from, to, sign, best);
    for (int chunk = first + 1; chunk < last; chunk++)
        best = lesser(best, chunk_least(block, chunk, sign));
    best = least_in_chunk(block, from, (first + 1) * CHUNK_BITS, sign, best);
    return least_in_chunk(block, last * CHUNK_BITS, to, sign, best);
}

/* Returns the excess after the chunk. */
static inline int summarize_chunk(Block *block, int chunk, int excess) {
    int start = chunk * CHUNK_BITS, count = chunk_end(block, chunk) - start;
    ChunkSummary summary = count == CHUNK_BITS ? chunk_summary(block->words + chunk * CHUNK_WORDS)
                                               : range_summary(block, start, count);
    block->ones_before[chunk] = (int16_t)((start + excess) >> 1);
    block->chunk_min[chunk] = (int16_t)(excess + summary.min);
    block->chunk_max[chunk] = (int16_t)(excess + summary.max);
    return excess + summary.excess;
}

/* Corrects the count of ones before a chunk, whose border two bits have just crossed. Returns the
 * lower excess through those bits; the other is one higher. */
static inline int16_t cross_border(Block *block, int chunk, int shift) {
    static const int8_t changes[2][4] = {{-1, 0, 0, 1}, {1, 0, 0, -1}},
                        lows[2][4] = {{0, 0, -1, -1}, {-2, 0, -1, 1}};
    const uint64_t *words = block->words + CHUNK_WORDS * chunk;
    uint64_t bits = shift > 0 ? words[0] & 3 : words[-1] >> 62;
    block->ones_before[chunk] = (int16_t)(block->ones_before[chunk] + changes[shift > 0][bits]);
    return (int16_t)(2 * block->ones_before[chunk] - chunk * CHUNK_BITS + lows[shift > 0][bits]);
}

/* Chunks [first, last) have moved by two bits and kept their level. Only one that has lost an
 * extreme with those bits is summarized again. Returns the excess before the chunk `last`. */
static inline int follow_shift(Block *block, int16_t first, int16_t last, int shift) {
    int16_t lows[BLOCK_CHUNKS + 1] = {0}, is_known[BLOCK_CHUNKS];
    for (int chunk = first; chunk <= last; chunk++)
        lows[chunk] = cross_border(block, chunk, shift);
    const int16_t *gained = lows + (shift < 0), *lost = lows + (shift > 0);
    for (int16_t chunk = 0; chunk < BLOCK_CHUNKS; chunk++) {
        int16_t min = block->chunk_min[chunk], max = block->chunk_max[chunk];
        int16_t low = gained[chunk], high = (int16_t)(low + 1);
        bool has_moved = (first <= chunk) & (chunk < last);
        is_known[chunk] = (min != lost[chunk]) & (max != (int16_t)(lost[chunk] + 1));
        block->chunk_min[chunk] = (has_moved & (low < min)) ? low : min;
        block->chunk_max[chunk] = (has_moved & (high > max)) ? high : max;
    }
    uint64_t doubtful = entries_at_most(is_known, 0) & low_bits(last) & ~low_bits(first);
    for (; doubtful; doubtful &= doubtful - 1) {
        int chunk = __builtin_ctzll(doubtful);
        summarize_chunk(block, chunk, 2 * block->ones_before[chunk] - chunk * CHUNK_BITS);
    }
    return 2 * block->ones_before[last] - last * CHUNK_BITS;
}

static inline void lift_chunks(Block *block, int first, int last, int lift) {
    for (int chunk = first; lift != 0 && chunk < last; chunk++) {
        block->ones_before[chunk] = (int16_t)(block->ones_before[chunk] + lift / 2);
        block->chunk_min[chunk] = (int16_t)(block->chunk_min[chunk] + lift);
        block->chunk_max[chunk] = (int16_t)(block->chunk_max[chunk] + lift);
    }
}

static void summarize(Block *block, Change change) {
    int from = change.from;
    int chunks = chunk_count(block);
    /* Starts at a chunk that existed before the change, so that its count of ones is known. */
    int chunk = from > 0 ? (from - 1) / CHUNK_BITS : 0;
    int excess = chunk > 0 ? excess_before(block, chunk) : 0;
    int first_shifted = (change.to + 4) / CHUNK_BITS + 1, last = (block->length - 4) / CHUNK_BITS;
    if (change.shift != 0 && first_shifted < last) {
        for (; chunk < first_shifted; chunk++)
            excess = summarize_chunk(block, chunk, excess);
        excess = change.shift > 0 ? follow_shift(block, (int16_t)first_shifted, (int16_t)last, 2)
                                  : follow_shift(block, (int16_t)first_shifted, (int16_t)last, -2);
        chunk = last;
    }
    for (; chunk < chunks && !(change.is_in_place && chunk * CHUNK_BITS >= change.to); chunk++)
        excess = summarize_chunk(block, chunk, excess);
    if (chunk < chunks) {
        int lift = excess - excess_before(block, chunk);
        lift_chunks(block, chunk, chunks, lift);
        excess = block->excess + lift, chunk = chunks;
    }
    for (; chunk < BLOCK_CHUNKS && block->ones_before[chunk] != INT16_MAX; chunk++) {
        block->ones_before[chunk] = block->chunk_min[chunk] = INT16_MAX;
        block->chunk_max[chunk] = INT16_MIN;
    }
    int16_t min = INT16_MAX, max = INT16_MIN;
    for (chunk = 0; chunk < BLOCK_CHUNKS; chunk++) {
        min = block->chunk_min[chunk] < min ? block->chunk_min[chunk] : min;
        max = block->chunk_max[chunk] > max ? block->chunk_max[chunk] : max;
    }
    block->excess = (int16_t)excess;
    block->min = min;
    block->max = max;
    if (change.keeps_minima)
        return;
    int64_t level = min, returns = INT64_MAX;
    if (chunks > 0)
        follow_level_in(block, 0, &level, &returns);
    block->minima = (uint16_t)(INT64_MAX - returns);
}

/* True if the minimum lies well below all the chunks on the other side of the change. */
static bool keeps_minima(const Block *block, int from, int to, int reach) {
    if (to >= block->length || reach > CHUNK_BITS)
        return false;
    uint64_t low = chunks_down_to(block, block->min + reach);
    int first = from > 0 ? (from - 1) / CHUNK_BITS : 0;
    return low >> first == 0 || (from > 0 && (low & low_bits(to / CHUNK_BITS + 1)) == 0);
}

/* The bits of a word that open a "()" pair inside the block. */
static inline uint64_t leaf_bits(const Block *block, int word) {
    int following = block->length - 64 * word - 1;
    uint64_t next = following >= 64 ? block->words[word + 1] << 63 : 0;
    return block->words[word] & ~(block->words[word] >> 1 | next) & low_bits(following);
}

static int count_leaves(const Block *block, int from, int to) {
    if (from >= to)
        return 0;
    int word = from / 64, count = -popcount(leaf_bits(block, word) & low_bits(from % 64));
    for (; word < (to - 1) / 64; word++)
        count += popcount(block->words[word] &
                          ~(block->words[word] >> 1 | block->words[word + 1] << 63));
    return count + popcount(leaf_bits(block, word) & low_bits(to - 64 * word));
}

static int select_leaf(const Block *block, int rank) {
    for (int word = 0; 64 * word < block->length; word++) {
        uint64_t leaves = leaf_bits(block, word);
        if (rank < popcount(leaves))
            return 64 * word + word_select(leaves, rank);
        rank -= popcount(leaves);
    }
    return DT_NONE;
}

#define KERNEL_TABLE                                                                               \
    {                                                                                              \
        .name = KERNELS_NAME,                                                                      \
        .summarize = summarize,                                                                    \
        .keeps_minima = keeps_minima,                                                              \
        .rank = rank,                                                                              \
        .chunk_of_rank = chunk_of_rank,                                                            \
        .select1 = select1,                                                                        \
        .select0 = select0,                                                                        \
        .forward = forward,                                                                        \
        .backward = backward,                                                                      \
        .follow_level = follow_level_in,                                                           \
        .least = least,                                                                            \
        .count_leaves = count_leaves,                                                              \
        .select_leaf = select_leaf,                                                                \
        .copy_bits = copy_bits,                                                                    \
        .slide_tail = slide_tail,                                                                  \
        .count_ones = count_ones,                                                                  \
    }
