/* Numbers that never fall, in about 2 + log2(range / count) bits each.
 *
 *   | u64 first | u8 low width | u32 count | u32 zeros | samples | high bits | low bits |
 *
 * Number i, less the first, sets the high bit at i plus its high part. A zero ends each high part.
 * The samples are u32: where every 128th one lies, and then every 128th zero. */
#ifndef ELIAS_FANO_H
#define ELIAS_FANO_H

#include "codes/bits.h"

/* 1 to 2^30 numbers. */
int elias_fano_pack(const uint64_t *values, int64_t count, dt_buffer *out);
int elias_fano_verify(Reader *reader, int64_t count);
uint64_t elias_fano_get(const uint8_t *packed, int64_t index);
void elias_fano_get_many(const uint8_t *packed, int64_t from, int64_t count, uint64_t *values);
/* Appends all the numbers, sooner than they would be got one by one. */
int elias_fano_unpack(const uint8_t *packed, dt_buffer *numbers);

typedef struct {
    int64_t from, to;
} Indexes;

/* Where a number is; an empty range if it is absent. */
Indexes elias_fano_find(const uint8_t *packed, uint64_t value);

#endif
