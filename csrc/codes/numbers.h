/* Packed lists of 64-bit numbers, each of which is read in constant time. */
#ifndef NUMBERS_H
#define NUMBERS_H

#include "codes/choice.h"

enum { MOST_NUMBERS = 16384, MOST_AT_ONCE = 256 };

/* 1 to MOST_NUMBERS of them. */
typedef struct {
    const uint64_t *values;
    int count;
} Numbers;

typedef struct {
    int (*pack)(Numbers numbers, Choice nested, dt_buffer *out);
    int (*verify)(Reader *reader, int count, int below);
    uint64_t (*get)(const uint8_t *packed, int index);
    void (*get_many)(const uint8_t *packed, int from, int count, uint64_t *values);
} NumberEncoding;

/* Each has a file in this folder. Stored bytes name one by its place here, so new ones go last. */
#define NUMBER_ENCODINGS(X) X(fixed_width) X(frames) X(ascending) X(runs) X(palette) X(decimals)

#define DECLARE(name) extern const NumberEncoding name##_encoding;
NUMBER_ENCODINGS(DECLARE)
#undef DECLARE
#define PLUS_ONE(name) +1
enum { ANY_NUMBERS = NUMBER_ENCODINGS(PLUS_ONE) };

extern const NumberEncoding *const number_encodings[ANY_NUMBERS];

int numbers_pack(Numbers numbers, Choice choice, dt_buffer *out);
/* Steps over a list that is safe to read, or else fails with DT_BAD_RECORD. */
int numbers_verify(Reader *reader, int count, int below);

static inline uint64_t numbers_get(const uint8_t *packed, int index) {
    return number_encodings[*packed]->get(packed + 1, index);
}

/* 1 to MOST_AT_ONCE consecutive ones, sooner than they would be got one by one. */
static inline void numbers_get_many(const uint8_t *packed, int from, int count, uint64_t *values) {
    number_encodings[*packed]->get_many(packed + 1, from, count, values);
}

/* Numbers of one width that lie end to end from a bit on, each added to `least`. */
static inline void unpack_bits(const uint8_t *bits, uint64_t at, int width, uint64_t least,
                               int count, uint64_t *values) {
    uint64_t mask = low_bits(width);
    for (int i = 0; i < count && width <= 56; i++, at += (uint64_t)width)
        values[i] = least + (field_at(bits + at / 8, 8) >> at % 8 & mask);
    for (int i = 0; i < count && width > 56; i++, at += (uint64_t)width)
        values[i] = least + bits_at(bits, at, width);
}

/* Packs a buffer of numbers, unless `status` says that filling it failed, and frees it. */
int numbers_pack_buffer(int status, dt_buffer *numbers, Choice choice, dt_buffer *out);

typedef struct {
    uint64_t least;
    int width; /* of the greatest less the least */
} Frame;

static inline Frame frame_of(const uint64_t *values, int count) {
    uint64_t least = values[0], greatest = values[0];
    for (int i = 1; i < count; i++) {
        least = values[i] < least ? values[i] : least;
        greatest = values[i] > greatest ? values[i] : greatest;
    }
    return (Frame){least, bit_width(greatest - least)};
}

#endif
