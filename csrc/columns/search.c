/* Finding the texts of a store that contain another, in any letter case. */
#include "base/parallel.h"
#include "columns/store.h"

static const uint64_t CASE_BITS = 0x2020202020202020u;

static inline uint8_t lower(uint8_t byte) {
    return (uint8_t)(byte + 32 * ((uint8_t)(byte - 'A') < 26));
}

/* The top bit of at least each byte that is `wanted` in some letter case. */
static inline uint64_t maybe_equal(uint64_t word, uint8_t wanted) {
    uint64_t differing = (word | CASE_BITS) ^ (wanted * EACH_BYTE | CASE_BITS);
    return (differing - EACH_BYTE) & ~differing & EACH_BYTE << 7;
}

/* Tries eight places at a time, so 8 zeros must follow the text. The budget keeps it linear. */
static inline int verdict_on(const uint8_t *text, int64_t length, String wanted) {
    int64_t size = (int64_t)wanted.size, budget = 4 * length;
    uint64_t any = 0;
    for (int64_t start = 0; start < length; start += 8) {
        uint64_t word = field_at(text + start, 8);
        any |= word;
        if (start + size > length)
            continue;
        uint64_t places = maybe_equal(word, wanted.bytes[0]) &
                          maybe_equal(field_at(text + start + size - 1, 8), wanted.bytes[size - 1]);
        for (; places; places &= places - 1) {
            int64_t at = start + __builtin_ctzll(places) / 8, same = 0;
            while (at + size <= length && same < size &&
                   lower(text[at + same]) == wanted.bytes[same])
                same++;
            if (same == size || (budget -= same) < 0)
                return same == size ? DT_MATCH : DT_UNDECIDED;
        }
    }
    return any & EACH_BYTE << 7 ? DT_UNDECIDED : DT_NO_MATCH;
}

typedef struct {
    const dt_store *store;
    const int64_t *ids;
    String wanted;
    uint8_t *verdicts;
} TextSearch;

static inline int judge(const TextSearch *search, int64_t id, Cursor *cursor, dt_buffer *copy) {
    String text;
    int status = store_get(search->store, id, cursor, &text);
    if (status != DT_OK || search->wanted.size == 0)
        return status == DT_OK ? DT_MATCH : status == DT_NONE ? DT_NO_MATCH : status;
    TRY(buffer_reserve(copy, text.size + 8));
    memcpy(copy->data, text.bytes, text.size);
    set_field(copy->data + text.size, 0, 8);
    return verdict_on(copy->data, (int64_t)text.size, search->wanted);
}

static Outcome search_range(void *context, int64_t from, int64_t to) {
    enum { LABELS = 256 };
    int64_t known[LABELS] = {0}; /* four times a label's key, plus its verdict */
    const TextSearch *search = context;
    bool has_labels = search->store->type.kind == DT_CATEGORIES;
    Cursor cursor = {0};
    dt_buffer copy = {0};
    int verdict = 0;
    for (; from < to && verdict >= 0; from++) {
        int64_t id = search->ids[from], key = has_labels ? label_key(search->store, id) : 0;
        int64_t *last = &known[key & (LABELS - 1)];
        verdict = key && *last >> 2 == key ? (int)(*last & 3) : judge(search, id, &cursor, &copy);
        *last = 4 * key + (search->verdicts[from] = (uint8_t)verdict);
    }
    cursor_free(&cursor);
    dt_buffer_free(&copy);
    return verdict < 0 ? (Outcome){verdict, from} : SUCCESS;
}

int dt_search(const dt_store *store, const int64_t *ids, int64_t count, const uint8_t *wanted,
              int64_t size, int threads, uint8_t *verdicts) {
    TextSearch search = {store, ids, {wanted, (size_t)size}, verdicts};
    return in_parallel(threads, count, search_range, &search).status;
}
