/* Digests of values, and matching by them. A digest is SipHash-1-3 with a key of zeros, and then
 * has its lowest bit set. The hash of an index would not do, since it can be inverted. */
#include "base/allocation.h"
#include "columns/api.h"

typedef struct {
    uint64_t a, b, c, d;
} Lanes;

static uint64_t turned(uint64_t word, int bits) { return word << bits | word >> (64 - bits); }

static inline void stir(Lanes *v) {
    v->a += v->b, v->b = turned(v->b, 13) ^ v->a, v->a = turned(v->a, 32);
    v->c += v->d, v->d = turned(v->d, 16) ^ v->c;
    v->a += v->d, v->d = turned(v->d, 21) ^ v->a;
    v->c += v->b, v->b = turned(v->b, 17) ^ v->c, v->c = turned(v->c, 32);
}

static inline void absorb(Lanes *v, uint64_t word) {
    v->d ^= word;
    stir(v);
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
        stir(&v);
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

enum { LOOKAHEAD = 16 };

typedef struct {
    uint64_t digest;
    int64_t place;
} Slot;

static uint64_t home_of(uint64_t digest, uint64_t size) {
    return (uint64_t)((__uint128_t)digest * size >> 64);
}

/* The slot that has digests[i], or else the empty one where it belongs. */
static Slot *slot_for(Slot *slots, uint64_t size, const uint64_t *digests, int64_t i,
                      int64_t count) {
    prefetch(slots + home_of(digests[lesser(i + LOOKAHEAD, count - 1)], size));
    uint64_t at = home_of(digests[i], size);
    while (slots[at].digest && slots[at].digest != digests[i])
        at = at + 1 < size ? at + 1 : 0;
    return slots + at;
}

int64_t dt_match_digests(const uint64_t *known, int64_t known_count, const uint64_t *wanted,
                         int64_t count, int64_t *places) {
    uint64_t size = (uint64_t)(known_count + known_count / 2 + 1);
    Slot *slots = memory_allocate(NULL, size * sizeof(Slot));
    if (!slots)
        return DT_NO_MEMORY;
    memset(slots, 0, size * sizeof(Slot));
    int64_t repeat = DT_NONE;
    for (int64_t i = 0; i < known_count; i++) {
        Slot *slot = slot_for(slots, size, known, i, known_count);
        if (!slot->digest)
            *slot = (Slot){known[i], i};
        else if (repeat == DT_NONE)
            repeat = i;
    }
    for (int64_t i = 0; i < count; i++) {
        const Slot *slot = slot_for(slots, size, wanted, i, count);
        places[i] = slot->digest ? slot->place : DT_NONE;
    }
    memory_release(NULL, slots, size * sizeof(Slot));
    return repeat;
}
