/* The ids of one block's ones, in order.
 *
 *   ids         40 41 907 43 44 12 70 71 72
 *   strangers         907       12              each listed, with the natives before it
 *   natives     40 41     43 44    70 71 72
 *   slots       40 41 (42) 43 44 | 70 71 72     two runs of consecutive ids, and a hole
 *
 * A new id joins the strangers and a native that leaves becomes a hole, so no edit cuts a run. With
 * no runs, a roster is a packed array. The id of a hole may be alive elsewhere, even in this
 * roster.
 */
#ifndef ROSTER_H
#define ROSTER_H

#include "base/allocation.h"
#include "base/words.h"
#include "sequence/api.h"

/* A hint says in which eighth of the runs, or of the strangers, an id was. It may be wrong. */
enum { HINT_BITS = 3, HINTS = 1 << HINT_BITS };
enum { LOW_BITS = 8, MOST_ROSTER_IDS = 16384, LEAST_PATIENCE = 64 };
/* Up to this many missing ids are cheaper as holes than as the end of a run. */
enum { WIDEST_GAP = 6 };

/* Consecutive keys. A key is an id, or an id's mirror image, so ids that fall are a run too. */
typedef struct {
    int64_t first, count;
} Run;

enum { MIRROR_BIT = DT_ID_BITS + 1 };

static inline int64_t mirrored(int64_t key) { return key ^ (int64_t)low_bits(MIRROR_BIT + 1); }
static inline bool is_mirrored(int64_t key) { return key >> MIRROR_BIT & 1; }
/* An id in the spelling of some key. */
static inline int64_t spelt_as(int64_t key, int64_t id) {
    return is_mirrored(key) ? mirrored(id) : id;
}
static inline int64_t id_of_key(int64_t key) { return spelt_as(key, key); }

static inline Run reversed_run(Run run) {
    return (Run){mirrored(run.first + run.count - 1), run.count};
}
/* The same ids, in rising order. */
static inline Run rising_run(Run run) { return is_mirrored(run.first) ? reversed_run(run) : run; }

/* Says whether the ids of `next` go on from those of `run`, which then takes them. */
static inline bool extend_run(Run *run, Run next) {
    int64_t first = run->first;
    if (first + run->count != next.first) {
        if (run->count == 1 && id_of_key(next.first) == id_of_key(mirrored(first) + 1))
            first = mirrored(first);
        if (first + run->count !=
            (next.count == 1 ? spelt_as(first, id_of_key(next.first)) : next.first))
            return false;
    }
    *run = (Run){first, run->count + next.count};
    return true;
}

/* One allocation with no pointers:   | header | runs | highs | holes | places | lows |
 *
 * A stranger's id is `prefix`, its high bits and its low byte; lookups scan the bytes. A hole and a
 * place each count the natives before them. Without runs there are no places. */
typedef struct {
    int64_t prefix;
    uint16_t run_count, hole_count, stranger_count, hole_capacity, stranger_capacity, high_bits;
    int32_t patience; /* ids that may yet come or go before it is packed again */
} Roster;

/* Where a Roster lies, plus 1. Or else a plain run, which needs none: its first id, above 16 bits
 * for twice its length. */
typedef uint64_t RosterWord;

static inline bool is_plain(RosterWord word) { return !(word & 1); }
static inline Run plain_run(RosterWord word) {
    return (Run){(int64_t)(word >> 16), (uint16_t)word / 2};
}
static inline RosterWord plain_word(Run run) {
    return (uint64_t)run.first << 16 | 2 * (uint64_t)run.count;
}
static inline Roster *roster_at(uintptr_t base, RosterWord word) {
    return (Roster *)(base + word - 1);
}

/* Each is its first id, above 16 bits for the slot after its last. */
static inline uint64_t *roster_runs(const Roster *roster) { return (uint64_t *)(roster + 1); }
static inline uint64_t *roster_highs(const Roster *roster) {
    return roster_runs(roster) + roster->run_count;
}
static inline int64_t high_words(const Roster *roster) {
    return words_for((int64_t)roster->stranger_capacity * roster->high_bits);
}
static inline uint16_t *roster_holes(const Roster *roster) {
    return (uint16_t *)(roster_highs(roster) + high_words(roster));
}
static inline uint16_t *roster_places(const Roster *roster) {
    return roster_holes(roster) + roster->hole_capacity;
}
static inline uint8_t *roster_lows(const Roster *roster) {
    return (uint8_t *)(roster_places(roster) + (roster->run_count ? roster->stranger_capacity : 0));
}

/* It reads only the header. */
static inline size_t roster_size(const Roster *roster) {
    size_t lists = 2 * (size_t)roster->hole_capacity +
                   (roster->run_count ? 3 : 1) * (size_t)roster->stranger_capacity;
    return sizeof *roster + 8 * (roster->run_count + (size_t)high_words(roster) + (lists + 7) / 8);
}

static inline uint64_t run_word(int64_t first, int end) {
    return (uint64_t)first << 16 | (uint64_t)end;
}
static inline int run_start(const Roster *roster, int index) {
    return index > 0 ? (uint16_t)roster_runs(roster)[index - 1] : 0;
}

static inline int64_t stranger_id(const Roster *roster, int index) {
    uint64_t high = item_at(roster_highs(roster), index, roster->high_bits);
    return roster->prefix | (int64_t)(high << LOW_BITS | roster_lows(roster)[index]);
}

static inline void set_stranger(Roster *roster, int index, int64_t key, int natives_before) {
    int64_t id = id_of_key(key);
    set_item(roster_highs(roster), index, roster->high_bits,
             (uint64_t)(id ^ roster->prefix) >> LOW_BITS);
    roster_lows(roster)[index] = (uint8_t)id;
    if (roster->run_count)
        roster_places(roster)[index] = (uint16_t)natives_before;
}

/* Makes a header's `prefix` and `high_bits` fit these ids too. No high bits stand for no ids yet.
 */
static inline void widen_for(Roster *header, Run keys) {
    Run run = rising_run(keys);
    int64_t prefix = header->high_bits ? header->prefix : run.first;
    uint64_t differing = (uint64_t)((run.first ^ prefix) | ((run.first + run.count - 1) ^ prefix));
    header->high_bits = (uint16_t)greater(header->high_bits, bit_width(differing >> LOW_BITS | 1));
    header->prefix = prefix & ~(int64_t)low_bits(LOW_BITS + header->high_bits);
}

static inline int hint_for(int index, int count) { return index * HINTS / count; }

/* ---- Reading (roster.c) ---- */

int roster_length(const Roster *roster);
int strangers_before(const Roster *roster, int rank);
int holes_before(const Roster *roster, int native);
/* DT_NONE if it does not hold the id. */
int roster_rank(const Roster *roster, int64_t id, int hint);
int64_t roster_key(const Roster *roster, int rank);
/* Asks for the cache lines that roster_rank will read. */
void roster_fetch(const Roster *roster, int64_t id, int hint);
/* Whether one that may be damaged lies within `room` bytes, and is safe to read. */
bool roster_is_sound(const Roster *roster, size_t room);

typedef struct {
    const Roster *roster; /* NULL for a plain run */
    Run plain;
    int rank, stranger, hole, run;
    bool took_stranger;
} RosterWalk;

RosterWalk roster_walk(uintptr_t base, RosterWord word, int rank);
/* The next ids, at most `most` of them; none at the end. */
Run roster_take(RosterWalk *walk, int64_t most);

/* ---- Editing (roster_edits.c) ---- */

/* Ranks [from, to) of a roster, and the ids that take their place. */
typedef struct {
    int from, to;
    const Run *runs;
    int run_count;
} IdSplice;

/* Makes room for a splice, and keeps the content. The word is not plain afterwards. */
int roster_reserve(size_t *tally, RosterWord *word, IdSplice splice);
void roster_splice(Roster *roster, IdSplice splice);
void roster_free(size_t *tally, RosterWord word);

/* ---- Packing (roster_packing.c) ---- */

/* A small roster of these ids, with no spare room. No run may go on from the one before it. */
int roster_pack(size_t *tally, const Run *runs, int count, RosterWord *word);

#endif
