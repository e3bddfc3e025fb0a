/* Numbers with their running sums, as bundles of gamma codes.   | length | the values, as items |
 */
#include "kernels/chosen.h"

#include "succinct/counted_tree.h"
#include "succinct/gamma.h"

enum { ITEMS, SUM, MOST_BITS = 2048, JOINED_BITS = 1536, SPARE_WORDS = 2 };

typedef struct {
    dt_tool tool;
    CountedTree tree;
} PartialSums;

/* A place in a bundle: the items before it, their bits and their sum. */
typedef struct {
    int64_t items, at, sum;
} Cursor;

/* Stops before the first item that would pass any of the limits. */
static inline Cursor scan(const Bundle *bundle, Cursor limit) {
    Cursor done = {0, 0, 0};
    for (limit.items = lesser(limit.items, bundle->count); done.items < limit.items; done.items++) {
        int64_t at = done.at, value = (int64_t)take_gamma((const uint8_t *)bundle->words, &at) - 1;
        if (at > limit.at || done.sum + value > limit.sum)
            break;
        done.at = at, done.sum += value;
    }
    return done;
}

/* Into zeros. */
static void copy_codes(uint64_t *to, int64_t at, const uint64_t *from, int64_t start, int64_t end) {
    for (; start < end; start += 64, at += 64)
        put_bits((uint8_t *)to, (uint64_t)at,
                 bits_at((const uint8_t *)from, (uint64_t)start, (int)lesser(end - start, 64)));
}

/* Replaces the bits of a range by the code of a value, or by nothing for DT_NONE. */
static int splice(const CountedTree *tree, Bundle **held, int64_t from, int64_t to, int64_t value) {
    uint64_t words[MOST_BITS / 64 + 2 + SPARE_WORDS] = {0};
    int64_t end = value == DT_NONE ? from : put_gamma((uint8_t *)words, from, (uint64_t)value + 1);
    int64_t size = (*held)->size - to + end;
    copy_codes(words, 0, (*held)->words, 0, from);
    copy_codes(words, end, (*held)->words, to, (*held)->size);
    TRY(resize_bundle(tree, held, words_for(size) + SPARE_WORDS));
    memcpy((*held)->words, words, 8 * (size_t)(words_for(size) + SPARE_WORDS));
    (*held)->size = (int32_t)size;
    return DT_OK;
}

static int split(CountedTree *tree, Way *way) {
    Bundle *first = *bundle_of(way), *second = NULL;
    Cursor half = scan(first, (Cursor){INT64_MAX, first->size / 2, INT64_MAX});
    TRY(make_room(tree, way));
    TRY(resize_bundle(tree, &second, words_for(first->size - half.at) + SPARE_WORDS));
    copy_codes(second->words, 0, first->words, half.at, first->size);
    second->count = first->count - (int32_t)half.items,
    second->size = first->size - (int32_t)half.at;
    add_bundle(tree, way, second, (int64_t[]){second->count, within_bundle(way, SUM) - half.sum});
    first->count = (int32_t)half.items;
    return splice(tree, bundle_of(way), half.at, first->size, DT_NONE);
}

static bool join(const CountedTree *tree, Bundle **first, const Bundle *second) {
    int32_t size = (*first)->size + second->size;
    if (size > JOINED_BITS || resize_bundle(tree, first, words_for(size) + SPARE_WORDS) != DT_OK)
        return false;
    copy_codes((*first)->words, (*first)->size, second->words, 0, second->size);
    (*first)->size = size, (*first)->count += second->count;
    return true;
}

static int64_t edit(dt_tool *tool, dt_request question, int64_t place, int64_t value) {
    CountedTree *tree = &((PartialSums *)tool)->tree;
    int64_t gained = question == DT_ASK_INSERT ? 1 : question == DT_ASK_DELETE ? -1 : 0, old = 0;
    REQUIRE_BELOW(place, tool->length + (gained > 0));
    Way way;
    int64_t item = find_way(tree, ITEMS, place, &way);
    if (gained >= 0 && (*bundle_of(&way))->size > MOST_BITS) {
        TRY(split(tree, &way));
        item = find_way(tree, ITEMS, place, &way);
    }
    int64_t from = scan(*bundle_of(&way), (Cursor){item, INT64_MAX, INT64_MAX}).at, to = from;
    if (gained <= 0)
        old = (int64_t)take_gamma((const uint8_t *)(*bundle_of(&way))->words, &to) - 1;
    int64_t change = gained < 0 ? -old : value;
    if (change < -old || change >= TOOL_LIMIT - total_of(tree, SUM))
        return DT_BAD_VALUE;
    TRY(splice(tree, bundle_of(&way), from, to, gained < 0 ? DT_NONE : old + change));
    (*bundle_of(&way))->count += (int32_t)gained, tool->length += gained;
    add_along(tree, &way, ITEMS, gained);
    add_along(tree, &way, SUM, change);
    if (change < 0 || gained < 0)
        join_around(tree, &way, join);
    return old;
}

static int64_t ask(const PartialSums *sums, dt_request question, Asked asked) {
    Way way;
    Cursor limit = {INT64_MAX, INT64_MAX, INT64_MAX};
    if (question == DT_ASK_SEARCH) {
        TRY(asked.first < 0 ? DT_OUT_OF_RANGE : DT_OK);
        limit.sum = find_way(&sums->tree, SUM, asked.first, &way);
        return before_way(&sums->tree, &way, ITEMS) + scan(*bundle_of(&way), limit).items;
    }
    REQUIRE_BELOW(asked.first, sums->tool.length + (question == DT_ASK_SUM));
    limit.items = find_way(&sums->tree, ITEMS, asked.first, &way);
    Cursor before = scan(*bundle_of(&way), limit);
    if (question == DT_ASK_SUM)
        return before_way(&sums->tree, &way, SUM) + before.sum;
    return (int64_t)take_gamma((const uint8_t *)(*bundle_of(&way))->words, &before.at) - 1;
}

ANSWER_EACH(answer, ask)

static int open_sums(dt_tool *tool, Opener *opener) {
    CountedTree *tree = &((PartialSums *)tool)->tree;
    Items values;
    TRY(take_items(opener, &values, TOOL_LIMIT));
    REQUIRE_SOUND(values.count == tool->length);
    TRY(start_tree(tree, 2, &tool->tally, SPARE_WORDS));
    for (int64_t i = 0; i < values.count;) {
        Way way;
        Bundle *bundle = NULL;
        int64_t totals[] = {0, 0}, size = 0, room = TOOL_LIMIT - total_of(tree, SUM);
        for (; i + totals[ITEMS] < values.count && size < JOINED_BITS; totals[ITEMS]++) {
            int64_t value = item_of(&values, i + totals[ITEMS]);
            size += gamma_size((uint64_t)value + 1);
            TRY((totals[SUM] += value) < room ? DT_OK : DT_BAD_VALUE);
        }
        find_way(tree, ITEMS, i, &way);
        TRY(make_room(tree, &way));
        TRY(resize_bundle(tree, &bundle, words_for(size) + SPARE_WORDS));
        for (; bundle->count < totals[ITEMS]; bundle->count++)
            bundle->size = (int32_t)put_gamma((uint8_t *)bundle->words, bundle->size,
                                              (uint64_t)item_of(&values, i++) + 1);
        append_bundle(tree, &way, bundle, totals);
    }
    return DT_OK;
}

static void measure(const Bundle *bundle, int64_t *totals) {
    Cursor all = scan(bundle, (Cursor){INT64_MAX, bundle->size, INT64_MAX});
    totals[ITEMS] = all.at == bundle->size ? all.items : DT_NONE, totals[SUM] = all.sum;
}

static bool is_sound(const dt_tool *tool) {
    const CountedTree *tree = &((const PartialSums *)tool)->tree;
    return has_true_totals(tree, measure) && total_of(tree, ITEMS) == tool->length;
}

static void release(dt_tool *tool) { free_tree(&((PartialSums *)tool)->tree); }

const ToolType OWN(partial_sums_tool) = {.size = sizeof(PartialSums),
                                         .open = open_sums,
                                         .answer = answer,
                                         .edit = edit,
                                         .is_sound = is_sound,
                                         .release = release};

END_OF_KERNELS
