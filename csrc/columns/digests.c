/* Digests of values, and matching by them. A digest is SipHash-1-3 with a key of zeros, and then
 * has its lowest bit set. The hash of an index would not do, since it can be inverted. */
#include "base/allocation.h"
#include "columns/api.h"

typedef struct {
    uint64_t a, b, c, d;
} Lanes;

static uint64_t rotated_left(uint64_t word, int bits) { return word << bits | word >> (64 - bits); }

static inline void sip_round(Lanes *v) {
    v->a += v->b, v->b = rotated_left(v->b, 13) ^ v->a, v->a = rotated_left(v->a, 32);
    v->c += v->d, v->d = rotated_left(v->d, 16) ^ v->c;
    v->a += v->d, v->d = rotated_left(v->d, 21) ^ v->a;
    v->c += v->b, v->b = rotated_left(v->b, 17) ^ v->c, v->c = rotated_left(v->c, 32);
}

static inline void absorb(Lanes *v, uint64_t word) {
    v->d ^= word;
    sip_round(v);
    v->a ^= word;
}

static inline uint64_t digest_of(const uint8_t *bytes, int64_t size) {
    Lanes v = {0x736f6d6570736575, 0x646f72616e646f6d, 0x6c7967656e657261, 0x7465646279746573};
    int64_t at = 0;
    for (uint64_t word; at + 8 <= size; at += 8) {
        memcpy(&word, bytes + at, 8);
        absorb(&v, word);
    }
    uint64_t last = (uint64_t)size << 56;
    for (; at < size; at++)
        last |= (uint64_t)bytes[at] << 8 * (at % 8);
    absorb(&v, last);
    v.c ^= 0xff;
    for (int round = 0; round < 3; round++)
        sip_round(&v);
    return (v.a ^ v.b ^ v.c ^ v.d) | 1;
}

uint64_t dt_digest(const uint8_t *bytes, int64_t size) { return digest_of(bytes, size); }

void dt_digests(const dt_values *values, int64_t width, uint64_t *digests) {
    const dt_texts *all = &values->bytes;
    for (int64_t i = 0; i < all->count; i++)
        if (!values->present[i])
            digests[i] = 0;
        else if (width)
            digests[i] = digest_of(all->data + i * width, width);
        else
            digests[i] =
                dt_digest(all->sizes[i] ? all->data + all->starts[i] : NULL, all->sizes[i]);
}

void dt_chain_digests(const int64_t *parents, const bool *is_chained, int64_t count,
                      uint64_t *digests) {
    for (int64_t i = 0; i < count; i++)
        if (is_chained[i]) {
            uint64_t pair[] = {parents[i] < 0 ? 0 : digests[parents[i]], digests[i]};
            digests[i] = digest_of((const uint8_t *)pair, sizeof pair);
        }
}

/* A slot holds one more than a place, below the digest's lowest bits. */
enum { LOOKAHEAD = 16, PLACE_BITS = 44 };

typedef struct {
    uint64_t *slots, size;
    const uint64_t *known;
} Table;

static uint64_t *home_of(const Table *table, uint64_t digest) {
    return table->slots + (uint64_t)((__uint128_t)digest * table->size >> 64);
}

static int64_t place_in(uint64_t slot) { return (int64_t)(slot & ((1ull << PLACE_BITS) - 1)) - 1; }

/* The slot that has the digest, or else the empty one where it belongs. */
static uint64_t *slot_for(const Table *table, uint64_t digest) {
    uint64_t *slot = home_of(table, digest);
    while (*slot && ((*slot ^ digest << PLACE_BITS) >> PLACE_BITS ||
                     table->known[place_in(*slot)] != digest))
        slot = slot + 1 < table->slots + table->size ? slot + 1 : table->slots;
    return slot;
}

int64_t dt_match_digests(const uint64_t *known, int64_t known_count, const uint64_t *wanted,
                         int64_t count, int64_t *places) {
    uint64_t size = (uint64_t)(known_count + known_count / 2 + 1);
    Table table = {memory_allocate(NULL, 8 * size), size, known};
    if (!table.slots)
        return DT_NO_MEMORY;
    memset(table.slots, 0, 8 * size);
    int64_t repeat = DT_NONE, next = 0;
    for (int64_t i = 0; i < known_count; i++) {
        prefetch(home_of(&table, known[lesser(i + LOOKAHEAD, known_count - 1)]));
        uint64_t *slot = slot_for(&table, known[i]);
        if (!*slot && known[i])
            *slot = known[i] << PLACE_BITS | (uint64_t)(i + 1);
        else if (*slot && repeat == DT_NONE)
            repeat = i;
    }
    for (int64_t i = 0; i < count; i++) {
        /* Two releases have most of their nodes in the same order. */
        if (repeat == DT_NONE && next < known_count && wanted[i] && known[next] == wanted[i]) {
            places[i] = next++;
            continue;
        }
        prefetch(home_of(&table, wanted[lesser(i + LOOKAHEAD, count - 1)]));
        places[i] = place_in(*slot_for(&table, wanted[i]));
        next = places[i] == DT_NONE ? next : places[i] + 1;
    }
    memory_release(NULL, table.slots, 8 * size);
    return repeat;
}
