/* A bit vector near its entropy.   | length | blocks, as blocks.h has them | */
#include "kernels/chosen.h"

#include "succinct/blocks.h"

/* A group counts from the start of its stretch, so that 32 bits are enough. */
enum { STRETCH_SHIFT = 16, GROUP_BITS = CODED_BITS * GROUP_BLOCKS, FEW_BITS = 9 };

typedef struct {
    int64_t ones, offset;
} Before;

typedef struct {
    dt_tool tool;
    const Binomials *table;
    const uint64_t *classes, *offsets;
    struct {
        uint32_t ones, offset;
    } *groups;
    Before *stretches;
    int64_t group_count, ones;
    uint32_t *samples[2];
    int shifts[2];
} Compressed;

static inline Before before_group(const Compressed *bits, int64_t group) {
    Before start = bits->stretches[group >> STRETCH_SHIFT];
    return (Before){start.ones + bits->groups[group].ones,
                    start.offset + bits->groups[group].offset};
}

static inline int64_t count_before(const Compressed *bits, bool bit, int64_t group) {
    int64_t ones = before_group(bits, group).ones;
    return bit ? ones : group * GROUP_BITS - ones;
}

static inline int class_of(const Compressed *bits, int64_t block) {
    return (int)field_of_words(bits->classes, 6 * block, 6);
}

/* The ones and the offsets' bits of a group's first blocks, packed as in `of_pair`. */
static inline uint32_t add_classes(const Compressed *bits, int64_t group, int blocks) {
    const uint8_t *classes = (const uint8_t *)(bits->classes + GROUP_WORDS * group);
    uint32_t sum = 0;
    for (int eighth = 0; eighth < 4; eighth++, blocks -= 8) {
        int width = 6 * (int)greater(lesser(blocks, 8), 0);
        uint64_t eight = field_at(classes + 6 * eighth, 8) & (((uint64_t)1 << width) - 1);
        for (int pair = 0; pair < 4; pair++)
            sum += bits->table->of_pair[eight >> 12 * pair & 4095];
    }
    return sum;
}

/* The rarer bits are found from the top down. Those below `from` may be left out. */
static inline uint64_t decode(const Binomials *table, int ones, uint64_t offset, int from) {
    uint64_t block = 0;
    int left = rarer_in(ones);
    if (left > FEW_BITS) {
        for (int at = CODED_BITS - 1; at >= from && left; at--) {
            uint64_t below = table->choose[left][at], is_set = below <= offset;
            block |= is_set << at, offset -= below & -is_set, left -= (int)is_set;
        }
    }
    for (; left && table->choose[left][from] <= offset; left--) {
        const uint64_t *row = table->choose[left];
        int at = 0;
        for (int i = 8; i < 64; i += 8)
            at += row[i] <= offset;
        int more = 0;
        for (int i = 1; i < 8; i++)
            more += row[8 * at + i] <= offset;
        block |= (uint64_t)1 << (8 * at + more), offset -= row[8 * at + more];
    }
    return block ^ (ones == rarer_in(ones) ? 0 : low_bits(CODED_BITS));
}

static inline uint64_t offset_at(const Compressed *bits, int64_t at, int ones) {
    return field_of_words(bits->offsets, at, bits->table->widths[ones]);
}

/* A position's block, by what precedes it. */
static inline Before before_position(const Compressed *bits, int64_t at) {
    int64_t block = (int64_t)((uint64_t)at / CODED_BITS), group = block / GROUP_BLOCKS;
    uint32_t sum = add_classes(bits, group, (int)(block % GROUP_BLOCKS));
    Before before = before_group(bits, group);
    return (Before){before.ones + (sum & 0xffff), before.offset + (sum >> 16)};
}

/* Twice the ones before a position, plus its own bit. */
static inline int64_t rank_and_bit(const Compressed *bits, int64_t at, Before before) {
    int ones = class_of(bits, at / CODED_BITS), inside = (int)(at % CODED_BITS);
    uint64_t rest =
        decode(bits->table, ones, offset_at(bits, before.offset, ones), inside) >> inside;
    return 2 * (before.ones + ones - popcount(rest)) + (int64_t)(rest & 1);
}

/* There must be such a bit. */
static inline int64_t group_of_rank(const Compressed *bits, bool bit, int64_t rank) {
    const uint32_t *sample = bits->samples[bit] + (rank >> bits->shifts[bit]);
    int64_t group = sample[0];
    for (int64_t span = sample[1] - group + 1; span > 1; span -= span / 2)
        group += count_before(bits, bit, group + span / 2) <= rank ? span / 2 : 0;
    return group;
}

/* A select on its way: the bit is that of this rank in a block, whose offset lies `at`. */
typedef struct {
    int64_t block, rank, at;
} InBlock;

static inline InBlock block_of_rank(const Compressed *bits, bool bit, int64_t rank, int64_t group) {
    int64_t block = group * GROUP_BLOCKS, at = before_group(bits, group).offset;
    rank -= count_before(bits, bit, group);
    for (;; block += 2) {
        uint32_t sum = bits->table->of_pair[field_of_words(bits->classes, 6 * block, 12)];
        int64_t found = bit ? sum & 0xffff : 2 * CODED_BITS - (sum & 0xffff);
        if (found > rank)
            break;
        rank -= found, at += sum >> 16;
    }
    int ones = class_of(bits, block), found = bit ? ones : CODED_BITS - ones;
    int64_t is_second = -(int64_t)(found <= rank);
    return (InBlock){block - is_second, rank - (found & is_second),
                     at + (bits->table->widths[ones] & is_second)};
}

static inline void select_all(const Compressed *bits, bool bit, const int64_t *given, int count,
                              int64_t *results) {
    InBlock all[STRIP];
    for (int i = 0; i < count; i++) {
        all[i].rank = given[i];
        bool exists = is_below(all[i].rank, bit ? bits->ones : bits->tool.length - bits->ones);
        results[i] = exists ? group_of_rank(bits, bit, all[i].rank) : DT_OUT_OF_RANGE;
        prefetch(bits->classes + GROUP_WORDS * greater(results[i], 0) + 1);
    }
    for (int i = 0; i < count; i++)
        if (results[i] >= 0) {
            all[i] = block_of_rank(bits, bit, all[i].rank, results[i]);
            prefetch(bits->offsets + all[i].at / 64);
        }
    for (int i = 0; i < count; i++)
        if (results[i] >= 0) {
            int ones = class_of(bits, all[i].block);
            uint64_t word = decode(bits->table, ones, offset_at(bits, all[i].at, ones), 0);
            results[i] =
                all[i].block * CODED_BITS + word_select(bit ? word : ~word, (int)all[i].rank);
        }
}

/* Each loop asks for what the next will read. */
static HOT_LOOP void answer(const dt_tool *tool, dt_request question, Arguments arguments,
                            int count, int64_t *results) {
    const Compressed *bits = (const Compressed *)tool;
    const int64_t *given = arguments[0];
    Before befores[STRIP];
    if (question >= DT_ASK_SELECT1) {
        select_all(bits, question == DT_ASK_SELECT1, given, count, results);
        return;
    }
    for (int i = 0; i < count; i++) {
        int64_t at = given[i];
        results[i] = is_below(at, tool->length + (question != DT_ASK_ITEM)) ? at : DT_OUT_OF_RANGE;
        int64_t group = greater(results[i], 0) / GROUP_BITS;
        prefetch(&bits->groups[group]), prefetch(bits->classes + GROUP_WORDS * group + 1);
    }
    for (int i = 0; i < count; i++) {
        befores[i] = before_position(bits, greater(results[i], 0));
        prefetch(bits->offsets + befores[i].offset / 64);
    }
    for (int i = 0; i < count; i++) {
        if (results[i] < 0)
            continue;
        int64_t both = rank_and_bit(bits, results[i], befores[i]);
        results[i] = question == DT_ASK_ITEM    ? both & 1
                     : question == DT_ASK_RANK1 ? both >> 1
                                                : results[i] - (both >> 1);
    }
}

/* Takes about one sample for each sixteen groups. */
static int sample_groups(Compressed *bits, bool bit) {
    int64_t total = bit ? bits->ones : bits->tool.length - bits->ones;
    int shift = bits->shifts[bit] = bit_width((uint64_t)(16 * total / bits->group_count));
    ALLOCATE(&bits->tool, bits->samples[bit], (total >> shift) + 2);
    for (int64_t i = 0, group = 0; i < (total >> shift) + 2; i++) {
        while (group + 1 < bits->group_count && count_before(bits, bit, group + 1) <= i << shift)
            group++;
        bits->samples[bit][i] = (uint32_t)group;
    }
    return DT_OK;
}

static int open_compressed(dt_tool *tool, Opener *opener) {
    Compressed *bits = (Compressed *)tool;
    bits->table = binomials(), bits->group_count = groups_for(tool->length);
    REQUIRE_SOUND(bits->group_count <= UINT32_MAX);
    TRY(take_words(opener, GROUP_WORDS * bits->group_count, &bits->classes));
    ALLOCATE(tool, bits->groups, bits->group_count);
    ALLOCATE(tool, bits->stretches, (bits->group_count >> STRETCH_SHIFT) + 1);
    bits->offsets = opener->at;
    Before before = {0, 0};
    for (int64_t block = 0; block < bits->group_count * GROUP_BLOCKS; block++) {
        int64_t group = block / GROUP_BLOCKS;
        Before *start = &bits->stretches[group >> STRETCH_SHIFT];
        if (block % (GROUP_BLOCKS << STRETCH_SHIFT) == 0)
            *start = before;
        if (block % GROUP_BLOCKS == 0) {
            bits->groups[group].ones = (uint32_t)(before.ones - start->ones);
            bits->groups[group].offset = (uint32_t)(before.offset - start->offset);
        }
        REQUIRE_SOUND(before.offset / 64 + 2 <= opener->end - opener->at);
        int ones = class_of(bits, block);
        REQUIRE_SOUND(offset_at(bits, before.offset, ones) <
                      bits->table->choose[rarer_in(ones)][CODED_BITS]);
        before.ones += ones, before.offset += bits->table->widths[ones];
    }
    TRY(take_words(opener, before.offset / 64 + 2, &bits->offsets));
    int64_t ones = rank_and_bit(bits, tool->length, before_position(bits, tool->length)) >> 1;
    REQUIRE_SOUND((bits->ones = before.ones) == ones);
    TRY(sample_groups(bits, 0));
    return sample_groups(bits, 1);
}

const ToolType OWN(blocks_tool) = {
    .size = sizeof(Compressed), .open = open_compressed, .answer = answer};

END_OF_KERNELS
