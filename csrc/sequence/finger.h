/* Reads a sequence by position, and stays in the block last used. An edit makes it stale. */
#ifndef FINGER_H
#define FINGER_H

#include "sequence/excess_search.h"
#include "sequence/ids.h"

typedef struct {
    const dt_view *view;
    const Block *block;
    Handle handle;
    int64_t start, length;       /* of the block; no length until there is one */
    int64_t before[2], count[2]; /* zeros and ones */
} Finger;

static inline void finger_move(Finger *finger, Handle handle) {
    Prefix before = finger->view->outline->before(finger->view, handle);
    const Block *block = view_block(finger->view, handle);
    int64_t ones = (before.length + before.excess) / 2, own = block_ones(block);
    *finger = (Finger){finger->view,
                       block,
                       handle,
                       before.length,
                       block->length,
                       {before.length - ones, ones},
                       {block->length - own, own}};
}

static OUT_OF_LINE void finger_seek(Finger *finger, Measure measure, int64_t rank) {
    finger_move(finger, finger->view->outline->find(finger->view, measure, &rank));
}

/* The offset of a position in its block. */
static inline int finger_reach(Finger *finger, int64_t position) {
    if (__builtin_expect((uint64_t)(position - finger->start) >= (uint64_t)finger->length, 0))
        finger_seek(finger, BITS, position);
    return (int)(position - finger->start);
}

/* Asks for the block's directory and the words around an offset. */
static inline void finger_fetch(const Finger *finger, int at) {
    prefetch(finger->block->chunk_min);
    prefetch(finger->block->words - 1);
    prefetch(finger->block->words + at / 64 - 4);
    prefetch(finger->block->words + at / 64 + 4);
}

static inline bool finger_bit(Finger *finger, int64_t position) {
    int at = finger_reach(finger, position);
    return block_bit(finger->block, at);
}

/* How many bits from here on equal `bit`. One that differs must follow. */
static inline int64_t finger_run(Finger *finger, int64_t from, bool bit) {
    for (int64_t position = from;;) {
        int at = finger_reach(finger, position);
        int64_t count = lesser(64 - at % 64, finger->length - at);
        uint64_t others = (finger->block->words[at / 64] ^ -(uint64_t)bit) >> at % 64;
        if (__builtin_expect(others && __builtin_ctzll(others) < count, 1))
            return position + __builtin_ctzll(others) - from;
        position += count;
    }
}

static inline int64_t finger_rank(Finger *finger, int64_t position) {
    int at = finger_reach(finger, position);
    return finger->before[1] + KERNELS_OF(finger->view)->rank(finger->block, at);
}

static inline int64_t finger_excess(Finger *finger, int64_t position) {
    return 2 * finger_rank(finger, position) - position;
}

/* The rank of a bit in its block. The bit must exist. */
static inline int finger_reach_rank(Finger *finger, bool bit, int64_t rank) {
    if (__builtin_expect((uint64_t)(rank - finger->before[bit]) >= (uint64_t)finger->count[bit], 0))
        finger_seek(finger, bit ? ONES : ZEROS, rank);
    return (int)(rank - finger->before[bit]);
}

static inline int64_t finger_select(Finger *finger, bool bit, int64_t rank) {
    int own = finger_reach_rank(finger, bit, rank);
    return finger->start + (bit ? KERNELS_OF(finger->view)->select1(finger->block, own)
                                : KERNELS_OF(finger->view)->select0(finger->block, own));
}

static inline int64_t finger_follow(Finger *finger, Place place) {
    if (__builtin_expect(place.block != finger->handle, 0)) {
        if (!place.block)
            return DT_NONE;
        finger_move(finger, place.block);
    }
    return finger->start + place.at;
}

/* As search_forward and search_backward; DT_NONE for nowhere. */
static inline int64_t finger_forward(Finger *finger, int64_t from, int64_t delta) {
    int at = finger_reach(finger, from);
    return finger_follow(finger, search_forward(finger->view, (Place){finger->handle, at}, delta));
}

static inline int64_t finger_backward(Finger *finger, int64_t from, int64_t delta) {
    int at = finger_reach(finger, from);
    return finger_follow(finger, search_backward(finger->view, (Place){finger->handle, at}, delta));
}

static inline int64_t finger_id(Finger *finger, int64_t open) {
    int at = finger_reach(finger, open);
    return register_id(&finger->view->ids, finger->handle,
                       KERNELS_OF(finger->view)->rank(finger->block, at));
}

/* Where a node opens, or DT_NONE. */
static inline int64_t finger_find(Finger *finger, Slot slot) {
    return slot.block ? finger_follow(finger, place_of_slot(finger->view, slot)) : DT_NONE;
}

#endif
