/* What queries see of a sequence: blocks, their ids, and an outline that answers questions about
 * whole blocks. Navigation is written over this alone, so it serves any outline. */
#ifndef VIEW_H
#define VIEW_H

#include "kernels/kernels.h"
#include "sequence/api.h"
#include "sequence/register.h"

/* Where the kernels are known when compiling, calls to them can be inlined. */
#if defined(KERNELS)
#define KERNELS_OF(view) ((void)(view), &KERNELS)
#else
#define KERNELS_OF(view) ((view)->kernels)
#endif

typedef enum { BITS, ONES, ZEROS, LEAVES } Measure;

enum { STRIP = 128 }; /* items that a batch handles together */

/* Beyond any real excess, yet safe to add to. */
#define FAR ((int64_t)1 << 60)

typedef struct {
    int64_t length, excess;
} Prefix;

typedef struct {
    int64_t excess, min, max;
} Extremes;

/* A leaf counts in the block of its opening parenthesis. */
typedef struct {
    int64_t (*total)(const dt_view *view, Measure measure);
    /* The block with the item of this rank, or the last; *rank becomes relative to it. */
    Handle (*find)(const dt_view *view, Measure measure, int64_t *rank);
    /* The same for a strip of ranks of ones or bits, in step so that cache misses overlap. */
    void (*find_strip)(const dt_view *view, Measure measure, int64_t *ranks, Handle *blocks,
                       int count);
    /* For warm_outline. May be NULL. */
    void (*warm_strip)(const dt_view *view, const Slot *slots, int count, bool with_siblings);
    /* Ending a batch is beginning an empty one. May be NULL. */
    void (*begin_batch)(dt_view *view, int64_t climbs, bool is_shared);
    Prefix (*before)(const dt_view *view, Handle block);
    void (*before_strip)(const dt_view *view, const Slot *slots, int count, Prefix *prefixes);
    int64_t (*leaves_before)(const dt_view *view, Handle block);
    Handle (*next)(const dt_view *view, Handle block);
    Handle (*previous)(const dt_view *view, Handle block);
    /* The next block in which the `forward` kernel would stop, or `follow_level` if `returns` is
     * not NULL. *delta goes from being relative to this block's end to that block's start. */
    Handle (*next_stop)(const dt_view *view, Handle block, int64_t *delta, int64_t *returns);
    /* The nearest earlier block that reaches the excess. *delta goes from being relative to this
     * block's start to that block's end, or to the start of the sequence. */
    Handle (*previous_stop)(const dt_view *view, Handle block, int64_t *delta);
    /* Of the blocks strictly between two, the first before the second. */
    Extremes (*between)(const dt_view *view, Handle first, Handle second);
    /* Finishes a rollback that lacked memory or time. Only a view that is rolling back needs it. */
    int (*finish_rollback)(dt_view *view);
} Outline;

struct dt_view {
    const Kernels *kernels;
    const Outline *outline;
    uintptr_t base; /* what `blocks` are relative to */
    uint64_t *blocks;
    Register ids; /* empty without `has_ids` */
    int64_t length, next_id;
    bool has_ids, is_rolling_back;
};

/* A bit, or the gap before it. Only at the end of the sequence is `at` the block's length. */
typedef struct {
    Handle block;
    int32_t at;
} Place;

#define NOWHERE ((Place){0, 0})

static inline int view_ready(dt_view *view) {
    return view->is_rolling_back ? view->outline->finish_rollback(view) : DT_OK;
}

/* Says about how often `before` will be asked, and on how many threads. No edit may come until
 * the batch ends. */
static inline void begin_batch(dt_view *view, int64_t climbs, int threads) {
    if (view->outline->begin_batch)
        view->outline->begin_batch(view, climbs, threads > 1);
}

static inline void end_batch(dt_view *view) { begin_batch(view, 0, 1); }

static inline const Block *view_block(const dt_view *view, Handle block) {
    return (const Block *)(view->base + view->blocks[block]);
}

/* False at the end of the sequence, and nowhere. */
static inline bool is_opening(const dt_view *view, Place place) {
    if (!place.block)
        return false;
    const Block *block = view_block(view, place.block);
    return place.at < block->length && block_bit(block, place.at);
}

static inline Place place_after(const dt_view *view, Place place) {
    place.at++;
    if (place.at < view_block(view, place.block)->length)
        return place;
    Handle next = view->outline->next(view, place.block);
    return next ? (Place){next, 0} : place;
}

static inline Place place_before(const dt_view *view, Place place) {
    if (place.at > 0)
        return (Place){place.block, place.at - 1};
    Handle previous = view->outline->previous(view, place.block);
    return previous ? (Place){previous, view_block(view, previous)->length - 1} : NOWHERE;
}

/* A position from 0 to the length. */
static inline Place place_at(const dt_view *view, int64_t position) {
    Handle block = view->outline->find(view, BITS, &position);
    return (Place){block, (int32_t)position};
}

/* DT_NONE for nowhere. */
static inline int64_t position_of(const dt_view *view, Place place) {
    return place.block ? view->outline->before(view, place.block).length + place.at : DT_NONE;
}

static inline int excess_in_block(const dt_view *view, Place place) {
    return 2 * KERNELS_OF(view)->rank(view_block(view, place.block), place.at) - place.at;
}

static inline Prefix prefix_of(const dt_view *view, Place place) {
    Prefix before = view->outline->before(view, place.block);
    return (Prefix){before.length + place.at, before.excess + excess_in_block(view, place)};
}

static inline int64_t ones_before(const dt_view *view, Place place) {
    Prefix prefix = prefix_of(view, place);
    return (prefix.length + prefix.excess) / 2;
}

#endif
