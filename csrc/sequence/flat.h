/* A static sequence in one flat buffer with no pointers, usable straight from a mapped file.
 *
 *   | header | blocks | ones | leaves | mins | maxes | minima | roster words | id pages |
 *   | the blocks | the rosters | the lists and arrays of id pages |
 *
 * All blocks but the last have one length, so a position needs no search. `ones` and `leaves`
 * count what precedes each block. Over the blocks stands a tree of fan-out 8, level after level in
 * `mins`, `maxes` and `minima`, whose excesses are absolute. Block i has the handle i + 1.
 */
#ifndef FLAT_H
#define FLAT_H

#include "sequence/view.h"

enum { FAN_OUT = 8, MOST_LEVELS = 8 };

typedef struct {
    int64_t length, next_id, block_bits, has_ids;
} FlatHeader;

struct dt_static {
    dt_view view; /* first, so that the outline can find the rest */
    size_t size, tables_size;
    int64_t block_length, block_count;
    int64_t *ones, *leaves, *mins, *maxes, *minima;
    int level_count;
    int64_t level_starts[MOST_LEVELS + 1];
};

extern const Outline flat_outline;

/* Works out the sizes of the tables from a header, which may be damaged. */
int flat_measure(dt_static *flat, const FlatHeader *header);
/* Points a measured sequence at its buffer. */
void flat_attach(dt_static *flat, uint8_t *buffer, size_t size);

#endif
