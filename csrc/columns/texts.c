/* Passes over many texts, so that Python needs no object for each. */
#include "base/allocation.h"
#include "columns/api.h"

void dt_texts_join(const dt_texts *texts, int separator, uint8_t *joined) {
    for (int64_t i = 0; i < texts->count; i++) {
        if (texts->sizes[i] > 0) {
            memcpy(joined, texts->data + texts->starts[i], (size_t)texts->sizes[i]);
            joined += texts->sizes[i];
        }
        if (separator >= 0)
            *joined++ = (uint8_t)separator;
    }
}

static inline uint8_t lower(uint8_t byte) {
    return (uint8_t)(byte + 32 * ((uint8_t)(byte - 'A') < 26));
}

static const uint64_t EACH_BYTE = 0x0101010101010101u, CASE_BITS = 0x2020202020202020u;

/* What lies past `end` reads as zeros. */
static inline uint64_t word_at(const uint8_t *bytes, const uint8_t *end) {
    uint64_t word = 0;
    if (end - bytes >= 8)
        memcpy(&word, bytes, 8);
    else
        memcpy(&word, bytes, (size_t)(end - bytes));
    return word;
}

/* The top bit of at least each byte that is `wanted` in some letter case. */
static inline uint64_t maybe_equal(uint64_t word, uint8_t wanted) {
    uint64_t differing = (word | CASE_BITS) ^ (wanted * EACH_BYTE | CASE_BITS);
    return (differing - EACH_BYTE) & ~differing & EACH_BYTE << 7;
}

static inline bool is_ascii(const uint8_t *text, int64_t length, const uint8_t *end) {
    uint64_t any = 0;
    for (int64_t at = 0; at < length; at += 8)
        any |= word_at(text + at, end) << 8 * greater(at + 8 - length, 0);
    return !(any & EACH_BYTE << 7);
}

/* Tries eight places at a time. It gives up on a text that keeps almost matching, which would take
 * quadratic time. */
static inline uint8_t contains(const uint8_t *text, int64_t length, const uint8_t *end,
                               const uint8_t *wanted, int64_t size) {
    if (size == 0 || !is_ascii(text, length, end))
        return size == 0 ? 1 : 2;
    for (int64_t start = 0, budget = 4 * length; start + size <= length; start += 8) {
        uint64_t places = maybe_equal(word_at(text + start, end), wanted[0]) &
                          maybe_equal(word_at(text + start + size - 1, end), wanted[size - 1]);
        for (; places; places &= places - 1) {
            int64_t at = start + __builtin_ctzll(places) / 8, same = 0;
            while (at + size <= length && same < size && lower(text[at + same]) == wanted[same])
                same++;
            if (same == size || (budget -= same) < 0)
                return same == size ? 1 : 2;
        }
    }
    return 0;
}

void dt_texts_contain(const dt_texts *texts, const uint8_t *wanted, int64_t size, uint8_t *found) {
    int64_t end = 0;
    for (int64_t i = 0; i < texts->count; i++)
        end = greater(end, texts->sizes[i] > 0 ? texts->starts[i] + texts->sizes[i] : 0);
    for (int64_t i = 0; i < texts->count; i++)
        found[i] = contains(texts->data + texts->starts[i], texts->sizes[i], texts->data + end,
                            wanted, size);
}

/* Writes a text so that it ends at `end`, and returns its start. */
static uint8_t *put_before(uint8_t *end, const dt_texts *texts, int64_t index) {
    size_t size = (size_t)texts->sizes[index];
    return size ? memcpy(end - size, texts->data + texts->starts[index], size) : end;
}

int dt_join_paths(const dt_texts *heads, const dt_texts *labels, const int64_t *parents,
                  const int64_t *lasts, const dt_texts *marks, dt_buffer *lines, dt_buffer *ends) {
    int64_t total = 0, gap = marks->sizes[0];
    TRY(buffer_reserve(ends, 8 * (size_t)(heads->count + 2 * labels->count + 1)));
    int64_t *sizes = numbers_in(ends) + heads->count + 1; /* of the paths; index -1 is none */
    int64_t *known_ends = memset(sizes + labels->count, 0, 8 * (size_t)labels->count);
    sizes[-1] = 0;
    for (int64_t i = 0; i < labels->count; i++)
        sizes[i] = sizes[parents[i]] + (parents[i] >= 0) * gap + labels->sizes[i];
    for (int64_t i = 0; i < heads->count; i++)
        numbers_in(ends)[i] = total += heads->sizes[i] + sizes[lasts[i]] + marks->sizes[1];
    TRY(buffer_reserve(lines, (size_t)total + 1));
    ends->size = 8 * (size_t)heads->count, lines->size = (size_t)total;
    for (int64_t i = 0; i < heads->count; i++) {
        uint8_t *at = put_before(lines->data + numbers_in(ends)[i], marks, 1);
        for (int64_t node = lasts[i]; node >= 0; node = parents[node]) {
            if (known_ends[node]) { /* an earlier line has all the rest */
                at -= sizes[node];
                memcpy(at, lines->data + known_ends[node] - sizes[node], (size_t)sizes[node]);
                break;
            }
            known_ends[node] = at - lines->data;
            at = put_before(at, labels, node);
            at = parents[node] >= 0 ? put_before(at, marks, 0) : at;
        }
        put_before(at, heads, i);
    }
    return DT_OK;
}
