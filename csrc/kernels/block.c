/* Making, resizing and splicing one block, with its directory kept in step. */
#include "kernels/block.h"

#include <stdlib.h>

#include "kernels/kernels.h"

enum { WORD_STEP = 4 };

static int word_capacity_for(int length) {
    return (int)(words_for(length) + WORD_STEP - 1) / WORD_STEP * WORD_STEP;
}

Block *block_init(void *memory, int word_capacity) {
    Block *block = memset(memory, 0, block_size(word_capacity));
    block->word_capacity = (uint16_t)word_capacity;
    block->origin = NO_ORIGIN;
    return block;
}

Block *block_new(size_t *tally, int length) {
    int word_capacity = word_capacity_for(length);
    void *memory = memory_allocate(tally, block_size(word_capacity));
    return memory ? block_init(memory, word_capacity) : NULL;
}

void block_free(size_t *tally, Block *block) {
    if (block)
        memory_release(tally, block, block_size(block->word_capacity));
}

/* With realloc, which can take in a freed neighbour and so leaves fewer holes in the heap. */
int block_reserve(size_t *tally, Block **slot, int extra_bits) {
    int old = (*slot)->word_capacity, capacity = word_capacity_for((*slot)->length + extra_bits);
    if (capacity <= old)
        return DT_OK;
    Block *block = memory_resize(tally, *slot, block_size(old), block_size(capacity));
    if (!block)
        return DT_NO_MEMORY;
    memset(block->words + old, 0, 8 * (size_t)(capacity - old));
    block->word_capacity = (uint16_t)capacity;
    *slot = block;
    return DT_OK;
}

/* Not with realloc, which would leave a sliver that nothing fits. */
void block_trim(size_t *tally, Block **slot) {
    int capacity = word_capacity_for((*slot)->length);
    if ((*slot)->word_capacity <= capacity + WORD_STEP)
        return;
    Block *block = memory_allocate(tally, block_size(capacity));
    if (!block)
        return;
    memcpy(block, *slot, block_size(capacity));
    block->word_capacity = (uint16_t)capacity;
    block_free(tally, *slot);
    *slot = block;
}

void block_summarize(const Kernels *kernels, Block *block) {
    kernels->summarize(block, (Change){0});
    block->leaves = (uint16_t)kernels->count_leaves(block, 0, block->length);
}

/* The "()" pairs that a change to [from, to) can make or break. */
static int leaves_touching(const Kernels *kernels, const Block *block, int from, int to) {
    return kernels->count_leaves(block, from > 0 ? from - 1 : 0, to);
}

static bool has_unlike_ends(const uint64_t *words, Span span) {
    return bit_of(words, span.from) != bit_of(words, span.to - 1);
}

static void splice(const Kernels *kernels, Block *block, Span gap, const uint64_t *words, Span span,
                   int shift, int reach) {
    int count = span.to - span.from, tail = block->length - gap.to;
    int leaves = block->leaves - leaves_touching(kernels, block, gap.from, gap.to);
    int growth = count - (gap.to - gap.from);
    /* "()" only repeats the excess of the bit before it. */
    bool is_leaf = shift != 0 && gap.from > 0 && count + gap.to - gap.from == 2 &&
                   (count ? bit_of(words, span.from) : block_bit(block, gap.from));
    if (is_leaf && 2 * kernels->rank(block, gap.from) - gap.from == block->min)
        block->minima = (uint16_t)(block->minima + shift / 2);
    Change change = {gap.from, gap.from + count, shift,
                     is_leaf || kernels->keeps_minima(block, gap.from, gap.to, reach), growth == 0};

    if (growth != 0 && abs(growth) < 64) {
        kernels->slide_tail(block, gap.to, growth);
    } else if (growth != 0) {
        uint64_t saved[BLOCK_WORDS];
        size_t size = 8 * (size_t)(words_for(block->length) - gap.to / 64);
        memcpy(saved, block->words + gap.to / 64, size);
        kernels->copy_bits(block->words, gap.from + count, saved, gap.to % 64, tail);
    }
    if (count > 0)
        kernels->copy_bits(block->words, gap.from, words, span.from, count);

    block->length = (uint16_t)(gap.from + count + tail);
    block->leaves =
        (uint16_t)(leaves + leaves_touching(kernels, block, gap.from, gap.from + count));
    block->origin = NO_ORIGIN;
    kernels->summarize(block, change);
}

void block_splice(const Kernels *kernels, Block *block, Span gap, const uint64_t *words,
                  Span span) {
    int growth = (span.to - span.from) - (gap.to - gap.from);
    bool is_pair = growth == 2 ? has_unlike_ends(words, span)
                               : growth == -2 && has_unlike_ends(block->words, gap);
    splice(kernels, block, gap, words, span, is_pair ? growth : 0, abs(growth));
}

void block_replace(const Kernels *kernels, Block *block, Span gap, const uint64_t *words,
                   Span span) {
    splice(kernels, block, gap, words, span, 0, (span.to - span.from) + (gap.to - gap.from));
}
