/* Code lengths by the two-queue method. Counts are flattened until no code is too long. */
#include "codes/huffman.h"

#include <stdlib.h>

static int by_number(const void *a, const void *b) {
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

/* `nodes` starts with the sorted weights of the leaves, and ends with each node's depth. */
static void weights_to_depths(uint64_t *nodes, int leaves) {
    for (int made = leaves, leaf = 0, inner = leaves; made < 2 * leaves - 1; made++) {
        nodes[made] = 0;
        for (int child = 0; child < 2; child++) {
            bool takes_leaf = leaf < leaves && (inner == made || nodes[leaf] <= nodes[inner]);
            uint64_t *lightest = &nodes[takes_leaf ? leaf++ : inner++];
            nodes[made] += *lightest;
            *lightest = (uint64_t)made; /* from now on, its parent */
        }
    }
    nodes[2 * leaves - 2] = 0;
    for (int node = 2 * leaves - 3; node >= 0; node--)
        nodes[node] = nodes[nodes[node]] + 1;
}

int huffman_lengths(const uint32_t *counts, int symbols, int longest, uint8_t *lengths) {
    uint64_t *sorted = memory_allocate(NULL, 24 * (size_t)symbols);
    if (!sorted)
        return DT_NO_MEMORY;
    uint64_t *nodes = sorted + symbols;
    for (int symbol = 0; symbol < symbols; symbol++)
        sorted[symbol] = (uint64_t)counts[symbol] << 32 | (uint64_t)symbol;
    qsort(sorted, (size_t)symbols, 8, by_number);
    uint64_t least = 1;
    do {
        for (int i = 0; i < symbols; i++)
            nodes[i] = sorted[i] >> 32 > least ? sorted[i] >> 32 : least;
        weights_to_depths(nodes, symbols);
        least *= 2;
    } while (nodes[0] > (uint64_t)longest);
    for (int i = 0; i < symbols; i++)
        lengths[(uint32_t)sorted[i]] = (uint8_t)nodes[i];
    memory_release(NULL, sorted, 0);
    return DT_OK;
}

int huffman_init(Huffman *code, const uint32_t with_length[LONGEST_CODE + 1]) {
    uint64_t end = 0;
    for (int length = 1, symbol = 0; length <= LONGEST_CODE; symbol += (int)with_length[length++]) {
        code->offsets[length] = symbol - (int32_t)(end >> (LONGEST_CODE - length));
        end += (uint64_t)with_length[length] << (LONGEST_CODE - length);
        REQUIRE_SOUND(end <= 1 << LONGEST_CODE);
        code->ends[length] = (uint32_t)end;
    }
    REQUIRE_SOUND(end == 1 << LONGEST_CODE);
    for (uint32_t start = 0, length = 1; start < 1 << PEEKED_BITS; start++) {
        while (start << (LONGEST_CODE - PEEKED_BITS) >= code->ends[length])
            length++;
        code->shortest[start] = (uint8_t)length;
    }
    return DT_OK;
}
