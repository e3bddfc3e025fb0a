/* A sequence of symbols that can be edited.   | length | the symbols, as items |
 *
 * It is a wavelet matrix whose digits have four bits, so an edit changes few levels. Each level is
 * a counted tree with a measure for each digit. A bundle holds groups of 64 digits as four words,
 * one for each of their bits. */
#include "kernels/chosen.h"

#include "succinct/counted_tree.h"

enum { DIGITS = 16, MOST_DEPTH = 8, MOST_ITEMS = 2048, JOINED_ITEMS = 1536, BUILT_ITEMS = 1792 };
enum { GROUP = 32 }; /* items that go down together */

typedef struct {
    CountedTree tree;
    int64_t firsts[DIGITS + 1]; /* where each digit's symbols lie in the next level */
} Digits;

typedef struct {
    dt_tool tool;
    int height;
    Digits levels[MOST_DEPTH]; /* the last digit first, so that there is room for more */
} EditableWavelet;

static inline int digit_of(int64_t symbol, int level) { return symbol >> 4 * level & 15; }
static inline int64_t room_for(int64_t count) { return 4 * (count / 64 + 1); }

static inline int digit_at(const Bundle *bundle, int64_t at) {
    const uint64_t *group = bundle->words + 4 * (at >> 6);
    int digit = 0;
    for (int bit = 0; bit < 4; bit++)
        digit |= (int)(group[bit] >> (at & 63) & 1) << bit;
    return digit;
}

/* Into zeros. */
static inline void put_digit(Bundle *bundle, int64_t at, int digit) {
    for (int bit = 0; bit < 4; bit++)
        bundle->words[4 * (at >> 6) + bit] |= (uint64_t)(digit >> bit & 1) << (at & 63);
}

static inline uint64_t matches(const Bundle *bundle, int64_t group, int digit) {
    uint64_t found = ~(uint64_t)0;
    for (int bit = 0; bit < 4; bit++)
        found &= bundle->words[4 * group + bit] ^ ((uint64_t)(digit >> bit & 1) - 1);
    return found;
}

/* It counts from the nearer end of the bundle, whose unused digits are zeros. */
static inline int64_t rank_along(const Digits *level, const Way *way, int64_t at, int digit) {
    const Bundle *bundle = *bundle_of(way);
    int64_t count = within_bundle(way, 0), own = at >> 6, last = count >> 6, sum = 0;
    int64_t is_late = -(int64_t)(2 * at > count);
    for (int64_t group = own & is_late, end = is_late ? last + 1 : own; group < end; group++)
        sum += popcount(matches(bundle, group, digit));
    int64_t total = within_bundle(way, 1 + digit) + (digit ? 0 : 64 * (last + 1) - count);
    return before_way(&level->tree, way, 1 + digit) + (is_late ? total - sum : sum) +
           popcount(matches(bundle, own, digit) & (((uint64_t)1 << (at & 63)) - 1));
}

static inline void count_group(const uint64_t *group, uint64_t mask, int64_t *counts) {
    uint64_t low[] = {~group[0] & ~group[1], group[0] & ~group[1], ~group[0] & group[1],
                      group[0] & group[1]};
    uint64_t high[] = {~group[2] & ~group[3], group[2] & ~group[3], ~group[2] & group[3],
                       group[2] & group[3]};
    for (int digit = 0; digit < DIGITS; digit++)
        counts[digit] += popcount(low[digit % 4] & high[digit / 4] & mask);
}

/* The same for every digit. */
static inline void rank_all_along(const Digits *level, const Way *way, int64_t at, int64_t *ranks) {
    const uint64_t *words = (*bundle_of(way))->words;
    int64_t count = within_bundle(way, 0), is_late = 2 * at > count, counts[DIGITS] = {0};
    for (int digit = 0; digit < DIGITS; digit++)
        ranks[digit] =
            before_way(&level->tree, way, 1 + digit) + is_late * within_bundle(way, 1 + digit);
    int64_t from = is_late ? at : 0, to = is_late ? count : at;
    for (int64_t start = from & ~63; start < to; start += 64)
        count_group(words + start / 16,
                    low_bits((int)(to - start)) & ~low_bits((int)greater(from - start, 0)), counts);
    for (int digit = 0; digit < DIGITS; digit++)
        ranks[digit] += is_late ? -counts[digit] : counts[digit];
}

static inline void fetch_bundle(const Way *way, int64_t at, int digit) {
    prefetch(&way->branches[0]->starts[1 + digit][way->slots[0]]);
    const uint64_t *words = (*bundle_of(way))->words;
    int64_t count = within_bundle(way, 0), is_late = 2 * at > count;
    for (int64_t group = is_late ? at >> 6 : 0, end = (is_late ? count : at) >> 6; group <= end;
         group += 2)
        prefetch(words + 4 * group);
    prefetch(words + 4 * ((is_late ? count : at) >> 6) + 3);
}

/* As find_way for up to GROUP positions, a step at a time. */
static inline void find_ways(const CountedTree *tree, int64_t *at, Way *ways, int count) {
    Branch *branches[GROUP];
    int slots[GROUP];
    for (int i = 0; i < count; i++)
        branches[i] = tree->root;
    for (int tier = tree->tiers - 1; tier >= 0; tier--) {
        memset(slots, 0, sizeof slots);
        for (int half = FAN / 2; half > 0; half /= 2) {
            if (tier == tree->tiers - 1 && half >= tree->root->count)
                continue;
            for (int i = 0; i < count; i++)
                slots[i] = narrow_slot(branches[i], 0, at[i], slots[i], half);
        }
        for (int i = 0; i < count; i++) {
            ways[i].branches[tier] = branches[i], ways[i].slots[tier] = slots[i];
            at[i] -= branches[i]->starts[0][slots[i]];
            prefetch(branches[i] = branches[i]->children[slots[i]]);
        }
    }
}

/* Moves positions to the next level, in step. A digit of DT_NONE becomes the one that is there.
 * Unless it `moves`, it only finds those. */
static HOT_LOOP void step_strip(const Digits *level, int64_t *at, int *digits, int count,
                                bool moves) {
    Way ways[GROUP];
    for (int start = 0; start < count; start += GROUP, at += GROUP, digits += GROUP) {
        int size = (int)lesser(GROUP, count - start);
        find_ways(&level->tree, at, ways, size);
        for (int i = 0; i < size; i++)
            prefetch((*bundle_of(&ways[i]))->words + 4 * (at[i] >> 6));
        for (int i = 0; i < size; i++) {
            digits[i] = digits[i] == DT_NONE ? digit_at(*bundle_of(&ways[i]), at[i]) : digits[i];
            if (moves)
                fetch_bundle(&ways[i], at[i], digits[i]);
        }
        for (int i = 0; i < size && moves; i++)
            at[i] = level->firsts[digits[i]] + rank_along(level, &ways[i], at[i], digits[i]);
    }
}

/* Follows symbols down from positions. Unless they are known, it adds those there to zeros. */
static void descend_all(const EditableWavelet *own, int64_t *symbols, int64_t *at, int count,
                        bool are_known) {
    int digits[STRIP];
    for (int level = own->height - 1; level >= 0; level--) {
        for (int i = 0; i < count; i++)
            digits[i] = are_known ? digit_of(symbols[i], level) : DT_NONE;
        step_strip(&own->levels[level], at, digits, count, are_known || level > 0);
        for (int i = 0; i < count && !are_known; i++)
            symbols[i] |= (int64_t)digits[i] << 4 * level;
    }
}

static bool fits(const EditableWavelet *own, int64_t symbol) {
    return is_below(symbol, (int64_t)1 << 4 * own->height);
}

static void find_symbols(const EditableWavelet *own, const int64_t *given, int count,
                         int64_t *results) {
    int64_t at[STRIP];
    for (int i = 0; i < count; i++)
        at[i] = is_below(given[i], own->tool.length) ? given[i] : 0, results[i] = 0;
    descend_all(own, results, at, count, false);
    for (int i = 0; i < count; i++)
        results[i] = is_below(given[i], own->tool.length) ? results[i] : DT_OUT_OF_RANGE;
}

static void find_ranks(const EditableWavelet *own, const int64_t *given, const int64_t *ends,
                       int count, int64_t *results) {
    int64_t symbols[STRIP], starts[STRIP];
    for (int i = 0; i < count; i++) {
        symbols[i] = given[i], starts[i] = 0;
        results[i] = is_below(ends[i], own->tool.length + 1) && fits(own, given[i]) ? ends[i] : 0;
    }
    descend_all(own, symbols, results, count, true);
    descend_all(own, symbols, starts, count, true);
    for (int i = 0; i < count; i++)
        results[i] = given[i] >= 0 && is_below(ends[i], own->tool.length + 1)
                         ? results[i] - starts[i]
                         : DT_OUT_OF_RANGE;
}

static int64_t select_symbol(const EditableWavelet *own, int64_t symbol, int64_t rank) {
    int64_t ends[] = {0, own->tool.length};
    descend_all(own, (int64_t[]){symbol, symbol}, ends, 2, true);
    REQUIRE_BELOW(rank, fits(own, symbol) ? ends[1] - ends[0] : 0);
    int64_t at = ends[0] + rank;
    for (int level = 0; level < own->height; level++) {
        const Digits *digits = &own->levels[level];
        int digit = digit_of(symbol, level);
        Way way;
        int64_t group = 0,
                left = find_way(&digits->tree, 1 + digit, at - digits->firsts[digit], &way);
        uint64_t found;
        for (; popcount(found = matches(*bundle_of(&way), group, digit)) <= left; group++)
            left -= popcount(found);
        at = before_way(&digits->tree, &way, 0) + 64 * group + word_select(found, (int)left);
    }
    return at;
}

/* A range that goes down the levels. It follows `bound` and counts the symbols that are less, or if
 * `rank` is not DT_NONE finds the symbol that has that many before it. */
typedef struct {
    int64_t ends[2], bound, rank, less, symbol;
} Range;

static inline void narrow(const Digits *digits, int level, const Way *ways, const int64_t *inside,
                          Range *range) {
    int64_t ranks[2][DIGITS];
    int digit = 0;
    for (int end = 0; end < 2; end++)
        rank_all_along(digits, ways + end, inside[end], ranks[end]);
    for (; range->rank == DT_NONE ? digit < digit_of(range->bound, level)
                                  : range->less + ranks[1][digit] - ranks[0][digit] <= range->rank;
         digit++)
        range->less += ranks[1][digit] - ranks[0][digit];
    for (int end = 0; end < 2; end++)
        range->ends[end] = digits->firsts[digit] + ranks[end][digit];
    range->symbol = DIGITS * range->symbol + digit;
}

/* Up to GROUP / 2 ranges, in step. */
static HOT_LOOP void narrow_all(const EditableWavelet *own, Range *ranges, int count) {
    for (int level = own->height - 1; level >= 0; level--) {
        const Digits *digits = &own->levels[level];
        Way ways[GROUP];
        int64_t inside[GROUP];
        for (int i = 0; i < 2 * count; i++)
            inside[i] = ranges[i / 2].ends[i % 2];
        find_ways(&digits->tree, inside, ways, 2 * count);
        for (int i = 0; i < 2 * count; i++) {
            fetch_bundle(ways + i, inside[i], 0);
            for (int digit = 1; digit < DIGITS; digit++)
                prefetch(&ways[i].branches[0]->starts[1 + digit][ways[i].slots[0]]);
        }
        for (int i = 0; i < count; i++)
            narrow(digits, level, ways + 2 * i, inside + 2 * i, ranges + i);
    }
}

static bool is_range(const EditableWavelet *own, Asked asked) {
    return is_below(asked.second, own->tool.length + 1) && is_below(asked.first, asked.second + 1);
}

static Range range_below(const EditableWavelet *own, Asked asked, int64_t bound) {
    if (!is_range(own, asked) || bound < 0)
        return (Range){.rank = DT_NONE};
    if (!fits(own, bound))
        return (Range){.rank = DT_NONE, .less = asked.second - asked.first};
    return (Range){.ends = {asked.first, asked.second}, .bound = bound, .rank = DT_NONE};
}

static void find_counts(const EditableWavelet *own, Arguments arguments, int count,
                        int64_t *results) {
    for (int start = 0; start < count; start += GROUP / 4) {
        Range ranges[GROUP / 2];
        int size = (int)lesser(GROUP / 4, count - start);
        for (int i = 0; i < size; i++) {
            Asked asked = asked_at(arguments, start + i);
            ranges[2 * i] = range_below(own, asked, asked.third);
            ranges[2 * i + 1] = range_below(own, asked, asked.fourth);
        }
        narrow_all(own, ranges, 2 * size);
        for (int i = 0; i < size; i++)
            results[start + i] = is_range(own, asked_at(arguments, start + i))
                                     ? greater(ranges[2 * i + 1].less - ranges[2 * i].less, 0)
                                     : DT_OUT_OF_RANGE;
    }
}

static void find_quantiles(const EditableWavelet *own, Arguments arguments, int count,
                           int64_t *results) {
    for (int start = 0; start < count; start += GROUP / 2) {
        Range ranges[GROUP / 2];
        int size = (int)lesser(GROUP / 2, count - start);
        for (int i = 0; i < size; i++) {
            Asked asked = asked_at(arguments, start + i);
            ranges[i] = is_range(own, asked) && is_below(asked.third, asked.second - asked.first)
                            ? (Range){.ends = {asked.first, asked.second}, .rank = asked.third}
                            : (Range){.rank = DT_NONE};
        }
        narrow_all(own, ranges, size);
        for (int i = 0; i < size; i++)
            results[start + i] = ranges[i].rank == DT_NONE ? DT_OUT_OF_RANGE : ranges[i].symbol;
    }
}

static void answer(const dt_tool *tool, dt_request question, Arguments arguments, int count,
                   int64_t *results) {
    const EditableWavelet *own = (const EditableWavelet *)tool;
    if (question == DT_ASK_ITEM)
        find_symbols(own, arguments[0], count, results);
    else if (question == DT_ASK_RANK)
        find_ranks(own, arguments[0], arguments[1], count, results);
    else if (question == DT_ASK_COUNT)
        find_counts(own, arguments, count, results);
    else if (question == DT_ASK_QUANTILE)
        find_quantiles(own, arguments, count, results);
    else
        for (int i = 0; i < count; i++)
            results[i] = select_symbol(own, arguments[0][i], arguments[1][i]);
}

static void measure(const Bundle *bundle, int64_t *totals) {
    totals[0] = bundle->count;
    for (int64_t start = 0; start < bundle->count; start += 64)
        count_group(bundle->words + start / 16, low_bits((int)(bundle->count - start)), totals + 1);
}

static int split(CountedTree *tree, Way *way) {
    Bundle *first = *bundle_of(way), *second = NULL;
    int32_t kept = first->count / 128 * 64, moved = first->count - kept;
    int64_t totals[MOST_MEASURES] = {0};
    TRY(make_room(tree, way));
    TRY(resize_bundle(tree, &second, room_for(moved)));
    memcpy(second->words, first->words + kept / 16, 8 * (size_t)room_for(moved));
    memset(first->words + kept / 16, 0, 8 * (size_t)room_for(moved));
    first->count = kept, second->count = moved;
    measure(second, totals);
    add_bundle(tree, way, second, totals);
    return resize_bundle(tree, bundle_of(way), room_for(kept));
}

static bool join(const CountedTree *tree, Bundle **first, const Bundle *second) {
    int64_t count = (*first)->count + second->count;
    if (count > JOINED_ITEMS || resize_bundle(tree, first, room_for(count)) != DT_OK)
        return false;
    for (int64_t i = 0; i < second->count; i++)
        put_digit(*first, (*first)->count++, digit_at(second, i));
    return true;
}

static inline void count_change(Digits *level, const Way *way, int digit, int change) {
    (*bundle_of(way))->count += change;
    add_along(&level->tree, way, 0, change);
    add_along(&level->tree, way, 1 + digit, change);
    for (int later = 0; later <= DIGITS; later++)
        level->firsts[later] += later > digit ? change : 0;
}

/* Both return the position in the next level. */
static HOT_LOOP int64_t insert_digit(Digits *level, int64_t place, int digit) {
    Way way;
    int64_t at = find_way(&level->tree, 0, place, &way);
    if (within_bundle(&way, 0) >= MOST_ITEMS) {
        TRY(split(&level->tree, &way));
        at = find_way(&level->tree, 0, place, &way);
    }
    int64_t count = within_bundle(&way, 0);
    for (int64_t word = 0; word < room_for(count); word += 8)
        prefetch((*bundle_of(&way))->words + word);
    int64_t next = level->firsts[digit] + rank_along(level, &way, at, digit);
    if (room_for(count + 1) > (*bundle_of(&way))->capacity)
        TRY(resize_bundle(&level->tree, bundle_of(&way), room_for(count + 1)));
    uint64_t *words = (*bundle_of(&way))->words, below = low_bits(at & 63);
    for (int64_t word = room_for(count + 1) - 1; word >= room_for(at); word--)
        words[word] = words[word] << 1 | words[word - 4] >> 63;
    for (int64_t word = room_for(at) - 4; word < room_for(at); word++)
        words[word] = (words[word] & below) | (words[word] & ~below) << 1;
    put_digit(*bundle_of(&way), at, digit);
    count_change(level, &way, digit, 1);
    return next;
}

static HOT_LOOP int64_t delete_digit(Digits *level, int64_t place, int *digit) {
    Way way;
    int64_t at = find_way(&level->tree, 0, place, &way), count = within_bundle(&way, 0);
    uint64_t *words = (*bundle_of(&way))->words, below = low_bits(at & 63);
    for (int64_t word = 0; word < room_for(count); word += 8)
        prefetch(words + word);
    *digit = digit_at(*bundle_of(&way), at);
    int64_t next = level->firsts[*digit] + rank_along(level, &way, at, *digit);
    for (int64_t word = room_for(at) - 4; word < room_for(at); word++)
        words[word] = (words[word] & below) | (words[word] >> 1 & ~below);
    for (int64_t word = room_for(at); word < room_for(count); word++)
        words[word - 4] |= words[word] << 63, words[word] >>= 1;
    count_change(level, &way, *digit, -1);
    if (count % 64 == 32) /* well away from where it would grow again */
        resize_bundle(&level->tree, bundle_of(&way), room_for(count));
    if (count % 16 == 1)
        join_around(&level->tree, &way, join);
    return next;
}

/* Its digits are those of the symbols, or zeros if there are none. */
static int add_level(EditableWavelet *own, int level, const uint32_t *symbols) {
    Digits *digits = &own->levels[level];
    TRY(start_tree(&digits->tree, 1 + DIGITS, &own->tool.tally, room_for(0)));
    for (int64_t done = 0; done < own->tool.length; done += BUILT_ITEMS) {
        int64_t count = lesser(BUILT_ITEMS, own->tool.length - done), totals[MOST_MEASURES] = {0};
        Bundle *bundle = NULL;
        Way way;
        find_way(&digits->tree, 0, done, &way);
        TRY(make_room(&digits->tree, &way));
        TRY(resize_bundle(&digits->tree, &bundle, room_for(count)));
        for (bundle->count = (int32_t)count; symbols && count-- > 0;)
            put_digit(bundle, count, digit_of(symbols[done + count], level));
        measure(bundle, totals);
        append_bundle(&digits->tree, &way, bundle, totals);
    }
    for (int digit = 0; digit < DIGITS; digit++)
        digits->firsts[digit + 1] = digits->firsts[digit] + total_of(&digits->tree, 1 + digit);
    return DT_OK;
}

/* Deletes a symbol's digits from the top level down to `lowest`, and returns them. */
static int64_t delete_symbol(EditableWavelet *own, int64_t place, int lowest) {
    int64_t symbol = 0;
    for (int level = own->height - 1, digit; level >= lowest; level--) {
        place = delete_digit(&own->levels[level], place, &digit);
        symbol = DIGITS * symbol + digit;
    }
    return symbol;
}

static int64_t edit(dt_tool *tool, dt_request question, int64_t place, int64_t symbol) {
    EditableWavelet *own = (EditableWavelet *)tool;
    REQUIRE_BELOW(place, tool->length + (question == DT_ASK_INSERT));
    if (question == DT_ASK_DELETE)
        return tool->length--, delete_symbol(own, place, 0);
    TRY(is_below(symbol, (int64_t)1 << 4 * MOST_DEPTH) ? DT_OK : DT_BAD_VALUE);
    for (; !fits(own, symbol); own->height++) {
        int status = add_level(own, own->height, NULL);
        if (status != DT_OK)
            return free_tree(&own->levels[own->height].tree), status;
    }
    int64_t at = place;
    for (int level = own->height - 1; level >= 0; level--)
        if ((at = insert_digit(&own->levels[level], at, digit_of(symbol, level))) < 0)
            return delete_symbol(own, place, level + 1), at;
    return tool->length++, DT_OK;
}

static int add_levels(EditableWavelet *own, uint32_t *symbols, uint32_t *sorted) {
    for (int level = own->height - 1; level >= 0; level--) {
        int64_t places[DIGITS];
        TRY(add_level(own, level, symbols));
        memcpy(places, own->levels[level].firsts, sizeof places);
        for (int64_t i = 0; i < own->tool.length && level > 0; i++)
            sorted[places[digit_of(symbols[i], level)]++] = symbols[i];
        uint32_t *spare = symbols;
        symbols = sorted, sorted = spare;
    }
    return DT_OK;
}

static int open_editable(dt_tool *tool, Opener *opener) {
    EditableWavelet *own = (EditableWavelet *)tool;
    Items given;
    TRY(take_items(opener, &given, TOOL_LIMIT));
    REQUIRE_SOUND(given.count == tool->length && given.width <= 4 * MOST_DEPTH);
    own->height = (int)greater((given.width + 3) / 4, 1);
    uint32_t *symbols = memory_allocate(NULL, 8 * (size_t)given.count);
    for (int64_t i = 0; symbols && i < given.count; i++)
        symbols[i] = (uint32_t)item_of(&given, i);
    int status = symbols ? add_levels(own, symbols, symbols + given.count) : DT_NO_MEMORY;
    memory_release(NULL, symbols, 0);
    return status;
}

static bool is_sound(const dt_tool *tool) {
    const EditableWavelet *own = (const EditableWavelet *)tool;
    bool is_true = true;
    for (const Digits *level = own->levels; level < own->levels + own->height; level++) {
        is_true &= has_true_totals(&level->tree, measure) && level->firsts[DIGITS] == tool->length;
        for (int digit = 0; digit < DIGITS; digit++)
            is_true &= level->firsts[digit + 1] - level->firsts[digit] ==
                       total_of(&level->tree, 1 + digit);
    }
    return is_true;
}

static void release(dt_tool *tool) {
    for (int level = 0; level < MOST_DEPTH; level++)
        free_tree(&((EditableWavelet *)tool)->levels[level].tree);
}

const ToolType OWN(editable_wavelet_tool) = {.size = sizeof(EditableWavelet),
                                             .open = open_editable,
                                             .answer = answer,
                                             .edit = edit,
                                             .is_sound = is_sound,
                                             .release = release};

END_OF_KERNELS
