/* Fields of bytes and of bits, at any alignment.
 *
 * Whatever is encoded in this folder is verified once, and then read with no checks. Reading loads
 * whole words, so PADDING readable bytes must follow it. */
#ifndef BITS_H
#define BITS_H

#include "base/allocation.h"
#include "base/words.h"

enum { PADDING = 8 };

#define REQUIRE_SOUND(condition) TRY((condition) ? DT_OK : DT_BAD_RECORD)

static inline int ones_of(uint64_t word) { return (int)(running_byte_counts(word) >> 56); }
static inline uint64_t bytes_for(uint64_t bits) { return bits / 8 + (bits % 8 != 0); }

/* A number of 1 to 8 bytes. */
static inline uint64_t field_at(const uint8_t *at, int size) {
    uint64_t value;
    memcpy(&value, at, 8);
    return value & low_bits(8 * size);
}

static inline void set_field(uint8_t *at, uint64_t value, int size) {
    memcpy(at, &value, (size_t)size);
}

static inline int append_field(dt_buffer *out, uint64_t value, int size) {
    return buffer_append(out, &value, (size_t)size);
}

/* Returns where they start in the buffer. Padding lies beyond them. */
static inline int64_t append_zeros(dt_buffer *out, uint64_t size) {
    TRY(buffer_reserve(out, size + PADDING));
    memset(out->data + out->size, 0, size + PADDING);
    out->size += size;
    return (int64_t)(out->size - size);
}

/* Steps over some bytes, and returns where they start; NULL if there are too few. */
static inline const uint8_t *take(Reader *reader, uint64_t size) {
    if (size > (uint64_t)(reader->end - reader->at))
        return NULL;
    reader->at += size;
    return reader->at - size;
}

/* A number of 0 to 64 bits. */
static inline uint64_t bits_at(const uint8_t *bits, uint64_t at, int width) {
    uint64_t value = field_at(bits + at / 8, 8) >> at % 8;
    if (at % 8 + (unsigned)width > 64)
        value |= (uint64_t)bits[at / 8 + 8] << (64 - at % 8);
    return value & low_bits(width);
}

/* Into bits that are zero. */
static inline void put_bits(uint8_t *bits, uint64_t at, uint64_t value) {
    set_field(bits + at / 8, field_at(bits + at / 8, 8) | value << at % 8, 8);
    if (at % 8 && value >> (64 - at % 8))
        bits[at / 8 + 8] |= (uint8_t)(value >> (64 - at % 8));
}

/* Fewer than 65,536 bits with rank: each word of them is followed by a u16 of the ones before it.
 */
enum { RANKED_WORD = 10 };

static inline uint64_t ranked_size(int length) {
    return (uint64_t)(length + 63) / 64 * RANKED_WORD;
}
static inline const uint8_t *ranked_word(const uint8_t *ranked, int at) {
    return ranked + at / 64 * RANKED_WORD;
}
static inline void ranked_set(uint8_t *ranked, int at) {
    ranked[at / 64 * RANKED_WORD + at % 64 / 8] |= (uint8_t)(1 << at % 8);
}
static inline bool ranked_bit(const uint8_t *ranked, int at) {
    return field_at(ranked_word(ranked, at), 8) >> at % 64 & 1;
}

/* The ones before a bit. */
static inline int ranked_rank(const uint8_t *ranked, int at) {
    const uint8_t *word = ranked_word(ranked, at);
    return (int)field_at(word + 8, 2) + ones_of(field_at(word, 8) & low_bits(at % 64));
}

/* Writes the counts, once the bits are set. */
static inline void ranked_finish(uint8_t *ranked, int length) {
    for (int at = 0, ones = 0; at < length; at += 64, ranked += RANKED_WORD) {
        set_field(ranked + 8, (uint64_t)ones, 2);
        ones += ones_of(field_at(ranked, 8));
    }
}

/* Returns the number of ones. */
static inline int ranked_verify(Reader *reader, int length) {
    const uint8_t *ranked = take(reader, ranked_size(length));
    int ones = 0;
    REQUIRE_SOUND(ranked);
    for (int at = 0; at < length; at += 64, ranked += RANKED_WORD) {
        REQUIRE_SOUND((int)field_at(ranked + 8, 2) == ones &&
                      !(field_at(ranked, 8) & ~low_bits(length - at)));
        ones += ones_of(field_at(ranked, 8));
    }
    return ones;
}

#endif
