/* Reads the parts that tools share, and makes their directories. */
#include "succinct/ranked.h"

void *tool_allocate(dt_tool *tool, int64_t count, size_t size) {
    size = size * (size_t)count + 2 * sizeof(void *);
    void **link = memory_allocate(&tool->tally, size);
    if (!link)
        return NULL;
    memset(link, 0, size);
    *link = tool->owned, tool->owned = link;
    return link + 2;
}

int take_items(Opener *opener, Items *items, int64_t limit) {
    TRY(items->count = take_number(opener, (int64_t)1 << 48));
    TRY(items->width = (int)take_number(opener, 64));
    TRY(take_words(opener, words_of_items(items->count, items->width), &items->words));
    if (low_bits(items->width) < (uint64_t)limit)
        return DT_OK;
    for (int64_t i = 0; i < items->count; i++)
        REQUIRE_SOUND(item_of(items, i) < limit);
    return DT_OK;
}

static int sample_blocks(dt_tool *tool, Ranked *bits, bool bit, int64_t block_count) {
    int64_t count = ((bit ? bits->ones : bits->length - bits->ones) >> bits->shift) + 2;
    ALLOCATE(tool, bits->samples[bit], count);
    for (int64_t i = 0, block = 0; i < count; i++) {
        while (block + 1 < block_count && before_block(bits, bit, block + 1) <= i << bits->shift)
            block++;
        bits->samples[bit][i] = (uint32_t)block;
    }
    return DT_OK;
}

int take_ranked(Opener *opener, Ranked *bits, int shift) {
    TRY(bits->length = take_number(opener, (int64_t)1 << RANKED_LENGTH_BITS));
    TRY((opener->at - opener->start) % 2 ? take_number(opener, 1) : DT_OK);
    int64_t count = words_of_ranked(bits->length) / 8;
    TRY(take_words(opener, 8 * count, &bits->words));
    for (int64_t word = bits->length / 64; word < 8 * count; word++)
        REQUIRE_SOUND(!(bits->words[word] >> greater(bits->length - 64 * word, 0)));
    return index_ranked(opener->tool, bits, shift);
}

int index_ranked(dt_tool *tool, Ranked *bits, int shift) {
    int64_t count = words_of_ranked(bits->length) / 8;
    ALLOCATE(tool, bits->blocks, count + 2);
    uint64_t ones = 0;
    for (int64_t block = 0; block < count; block++) {
        uint64_t entry = ones << 27, inside = 0;
        for (int word = 0; word < 8; word++) {
            inside += (uint64_t)ones_of(bits->words[8 * block + word]);
            entry |= word % 2 && word < 7 ? inside << word / 2 * 9 : 0;
        }
        bits->blocks[block] = entry, ones += inside;
    }
    bits->blocks[count] = bits->blocks[count + 1] = ones << 27;
    bits->ones = (int64_t)ones, bits->shift = shift;
    TRY(sample_blocks(tool, bits, 0, count));
    return sample_blocks(tool, bits, 1, count);
}

int take_sparse(Opener *opener, Sparse *sparse, bool has_repeats) {
    const Ranked *high = &sparse->high;
    TRY(sparse->limit = take_number(opener, TOOL_LIMIT + 1));
    TRY(take_items(opener, &sparse->low, TOOL_LIMIT));
    TRY(take_ranked(opener, &sparse->high, QUICK_SELECT));
    int width = sparse->low.width;
    REQUIRE_SOUND(width < 63 && high->ones == sparse->low.count &&
                  high->length - high->ones == (sparse->limit >> width) + 1 &&
                  !ranked_at(high, high->length - 1));
    int64_t index = 0, least = 0;
    for (int64_t at = 0; at < high->length; at += 64) {
        for (uint64_t word = high->words[at / 64]; word; word &= word - 1, index++) {
            int64_t item =
                (at + __builtin_ctzll(word) - index) << width | item_of(&sparse->low, index);
            REQUIRE_SOUND(least <= item && item < sparse->limit);
            least = item + !has_repeats;
        }
    }
    return DT_OK;
}
