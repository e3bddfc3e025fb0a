/* Writes the parts that tools share. */
#include "codes/huffman.h"
#include "succinct/gamma.h"
#include "succinct/ranked.h"

enum { LONGEST_WAVELET_CODE = 48 };

/* Zeros at the end of the buffer, until it next grows. */
static int add_words(dt_buffer *words, int64_t count, uint8_t **added) {
    int64_t at = append_zeros(words, 8 * (uint64_t)count);
    TRY(at);
    *added = words->data + at;
    return DT_OK;
}

static int add_ranked(dt_buffer *words, int64_t length, uint8_t **bits) {
    if (length >> RANKED_LENGTH_BITS)
        return DT_TOO_LARGE;
    TRY(push(words, length));
    TRY(count_in(words) % 2 ? push(words, 0) : DT_OK);
    return add_words(words, words_of_ranked(length), bits);
}

int dt_put_words(dt_buffer *words, const int64_t *more, int64_t count) {
    return buffer_append(words, more, 8 * (size_t)count);
}

int dt_put_bits(dt_buffer *words, const uint8_t *bits, int64_t length) {
    uint8_t *added = NULL;
    TRY(add_ranked(words, length, &added));
    if (length >= 64)
        memcpy(added, bits, (size_t)(length / 64 * 8));
    set_field(added + length / 64 * 8, partial_word(bits, length), 8);
    return DT_OK;
}

static int put_low_bits(dt_buffer *words, const int64_t *items, int64_t count, int width) {
    uint8_t *added = NULL;
    TRY(push(words, count));
    TRY(push(words, width));
    TRY(add_words(words, words_of_items(count, width), &added));
    for (int64_t i = 0; i < count && width; i++)
        set_item((uint64_t *)added, i, width, (uint64_t)items[i] & low_bits(width));
    return DT_OK;
}

int dt_put_items(dt_buffer *words, const int64_t *items, int64_t count) {
    uint64_t all = 0;
    for (int64_t i = 0; i < count; i++)
        all |= (uint64_t)items[i];
    REQUIRE_SOUND(all < TOOL_LIMIT);
    return put_low_bits(words, items, count, bit_width(all));
}

int dt_put_sparse(dt_buffer *words, const int64_t *items, int64_t count, int64_t limit) {
    int width = (int)greater(bit_width((uint64_t)(limit / greater(count, 1))) - 1, 0);
    uint8_t *high = NULL;
    TRY(push(words, limit));
    TRY(put_low_bits(words, items, count, width));
    TRY(add_ranked(words, count + (limit >> width) + 1, &high));
    for (int64_t i = 0; i < count; i++) {
        REQUIRE_SOUND(is_below(items[i], limit));
        int64_t at = (items[i] >> width) + i;
        high[at / 8] |= (uint8_t)(1 << at % 8);
    }
    return DT_OK;
}

/* Those with a zero go first, and those whose codes end here are then the last. Returns how many
 * go on. */
static inline int64_t split_level(uint8_t *symbols, uint8_t *ones, size_t size, int64_t count,
                                  const uint64_t *codes, int shift, uint64_t *bits) {
    int64_t counts[2] = {0, 0}, going_on = 0;
    for (int64_t start = 0; start < count; start += 64) {
        uint64_t word = 0;
        for (int64_t i = start; i < lesser(start + 64, count); i++) {
            uint32_t symbol = 0;
            memcpy(&symbol, symbols + size * (size_t)i, size);
            uint64_t code = codes ? codes[symbol] >> shift : symbol >> shift | 4, bit = code & 1;
            memcpy(symbols + size * (size_t)counts[0], &symbol, size);
            memcpy(ones + size * (size_t)counts[1], &symbol, size);
            counts[0] += !bit, counts[1] += (int64_t)bit, going_on += code > 3;
            word |= bit << (i - start);
        }
        bits[start / 64] = word;
    }
    memcpy(symbols + size * (size_t)counts[0], ones, size * (size_t)counts[1]);
    return going_on;
}

int dt_put_levels(dt_buffer *words, void *symbols, int symbol_size, int64_t count,
                  const uint64_t *codes, int height) {
    uint8_t *ones = memory_allocate(NULL, (size_t)(symbol_size * count)), *bits = NULL;
    int status = ones ? DT_OK : DT_NO_MEMORY;
    for (int level = 0; level < height && status == DT_OK; level++) {
        int shift = codes ? level : height - 1 - level;
        if ((status = add_ranked(words, count, &bits)) == DT_OK && count > 0)
            count = symbol_size == 1
                        ? split_level(symbols, ones, 1, count, codes, shift, (uint64_t *)bits)
                        : split_level(symbols, ones, 4, count, codes, shift, (uint64_t *)bits);
    }
    memory_release(NULL, ones, 0);
    return status;
}

int dt_put_codes(dt_buffer *words, const int64_t *items, const uint8_t *orders, int64_t count,
                 int64_t *ends) {
    int64_t length = 0;
    uint8_t *bits = NULL;
    for (int64_t i = 0; i < count; i++)
        ends[i] = length += gamma_size(((uint64_t)items[i] >> orders[i]) + 1) + orders[i];
    TRY(push(words, length));
    TRY(add_words(words, words_for(length) + GAMMA_PADDING / 8, &bits));
    for (int64_t i = 0; i < count; i++) {
        int64_t at = put_gamma(bits, i ? ends[i - 1] : 0, ((uint64_t)items[i] >> orders[i]) + 1);
        put_bits(bits, (uint64_t)at, (uint64_t)items[i] & low_bits(orders[i]));
    }
    return DT_OK;
}

int dt_code_lengths(const uint32_t *counts, int symbols, uint8_t *lengths) {
    return huffman_lengths(counts, symbols, LONGEST_WAVELET_CODE, lengths);
}
