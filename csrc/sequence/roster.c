/* Reading a roster: from an id to its rank, from a rank to its id, and in order. */
#include "sequence/roster.h"

enum { NEAR = 16, GUESSED = 32, MOST_FETCHED = 6 * CACHE_LINE };

static int native_count(const Roster *roster) {
    return run_start(roster, roster->run_count) - roster->hole_count;
}

int roster_length(const Roster *roster) { return native_count(roster) + roster->stranger_count; }

/* Where the items around `limit` would start, if a list rose evenly to `total`. */
static int guess_start(int count, int limit, int total) {
    int middle = (int)((unsigned)(limit * count) / (unsigned)(total + 1));
    return (int)greater(lesser(middle - GUESSED / 2, count - GUESSED), 0);
}

static int bisect(const uint16_t *list, int count, int step, int limit) {
    int index = 0;
    for (; count > 1; count -= count / 2) {
        int middle = index + count / 2;
        index = list[middle] + step * middle < limit ? middle : index;
    }
    return index + (list[index] + step * index < limit);
}

/* How many items of a list have list[i] + step * i below the limit. Step 1 counts the list's own
 * items too, which makes a rank of a place, and a slot of a hole. */
static inline int count_below(const Roster *roster, const uint16_t *list, int count, int step,
                              int limit) {
    if (count < GUESSED)
        return count ? bisect(list, count, step, limit) : 0;
    int start = guess_start(count, limit, native_count(roster) + step * count);
    int16_t below = 0, bound = (int16_t)(limit - step * start);
    for (int16_t index = 0; index < GUESSED; index++) /* which compiles to vector instructions */
        below = (int16_t)(below + ((int16_t)(list[start + index] + step * index) < bound));
    bool is_within = (below > 0 || start == 0) && (below < GUESSED || start + GUESSED == count);
    return is_within ? start + below : bisect(list, count, step, limit);
}

int strangers_before(const Roster *roster, int rank) {
    if (roster->run_count == 0)
        return rank;
    return count_below(roster, roster_places(roster), roster->stranger_count, 1, rank);
}

int holes_before(const Roster *roster, int native) {
    return count_below(roster, roster_holes(roster), roster->hole_count, 0, native + 1);
}

static int place_at(const Roster *roster, int index) {
    return roster->run_count ? roster_places(roster)[index] : 0;
}

typedef struct {
    int from, to;
} Window;

static Window window_of(int count, int hint, int margin) {
    return (Window){(int)greater(count * hint / HINTS - margin, 0),
                    (int)lesser(count * (hint + 1) / HINTS + 1 + margin, count)};
}

static inline int rank_among_runs(const Roster *roster, Window window, int64_t id) {
    for (int index = window.from, start = run_start(roster, index); index < window.to; index++) {
        uint64_t run = roster_runs(roster)[index];
        uint64_t offset = (uint64_t)spelt_as((int64_t)(run >> 16), id) - (run >> 16);
        if (offset < (uint64_t)((uint16_t)run - start)) {
            const uint16_t *holes = roster_holes(roster);
            int slot = start + (int)offset,
                hole = count_below(roster, holes, roster->hole_count, 1, slot);
            int native = slot - hole;
            if (hole == roster->hole_count || holes[hole] != native)
                return native + count_below(roster, roster_places(roster), roster->stranger_count,
                                            0, native + 1);
        }
        start = (uint16_t)run;
    }
    return DT_NONE;
}

static inline int rank_among_strangers(const Roster *roster, Window window, int64_t id) {
    const uint8_t *lows = roster_lows(roster), *at = lows + window.from, *end = lows + window.to;
    for (; (at = memchr(at, (uint8_t)id, (size_t)(end - at))); at++) {
        int index = (int)(at - lows);
        if (stranger_id(roster, index) == id)
            return index + place_at(roster, index);
    }
    return DT_NONE;
}

int roster_rank(const Roster *roster, int64_t id, int hint) {
    for (int margin = NEAR;; margin *= NEAR) {
        int rank = rank_among_runs(roster, window_of(roster->run_count, hint, margin / 2), id);
        if (rank < 0)
            rank =
                rank_among_strangers(roster, window_of(roster->stranger_count, hint, margin), id);
        if (rank >= 0 || margin >= greater(2 * roster->run_count, roster->stranger_count))
            return rank;
    }
}

static int run_holding(const Roster *roster, int slot) {
    int index = 0;
    for (int count = roster->run_count; count > 1; count -= count / 2)
        index += (uint16_t)roster_runs(roster)[index + count / 2 - 1] <= slot ? count / 2 : 0;
    return index;
}

static int64_t id_in_run(const Roster *roster, int index, int slot) {
    return (int64_t)(roster_runs(roster)[index] >> 16) + slot - run_start(roster, index);
}

static bool is_stranger_next(const Roster *roster, int stranger, int native) {
    return stranger < roster->stranger_count && place_at(roster, stranger) == native;
}

int64_t roster_key(const Roster *roster, int rank) {
    int stranger = strangers_before(roster, rank), native = rank - stranger;
    if (is_stranger_next(roster, stranger, native))
        return stranger_id(roster, stranger);
    int slot = native + holes_before(roster, native);
    return id_in_run(roster, run_holding(roster, slot), slot);
}

static void fetch_bytes(const void *from, int size) {
    uintptr_t end = (uintptr_t)from + (uintptr_t)size;
    for (uintptr_t at = (uintptr_t)from & -(uintptr_t)CACHE_LINE; at < end; at += CACHE_LINE)
        prefetch((const void *)at);
}

static void fetch_guessed(const uint16_t *list, int count, int slot, int slots) {
    if (count > 0) {
        list += guess_start(count, slot, slots);
        prefetch(list);
        prefetch(list + lesser(GUESSED, count) - 1);
    }
}

void roster_fetch(const Roster *roster, int64_t id, int hint) {
    int count = roster->stranger_count;
    if (roster->run_count > 0) {
        uint64_t slot = (uint64_t)id - (roster_runs(roster)[0] >> 16);
        int slots = run_start(roster, roster->run_count);
        if (slot < (uint64_t)slots) {
            fetch_guessed(roster_holes(roster), roster->hole_count, (int)slot, slots);
            fetch_guessed(roster_places(roster), count, (int)slot, slots);
        }
    }
    if (roster->run_count > 1) {
        Window runs = window_of(roster->run_count, hint, NEAR / 2);
        fetch_bytes(roster_runs(roster) + runs.from,
                    (int)lesser(8 * (runs.to - runs.from), MOST_FETCHED));
    }
    if (count > 4 * CACHE_LINE) {
        Window lows = window_of(count, hint, NEAR);
        fetch_bytes(roster_lows(roster) + lows.from, lows.to - lows.from);
    }
}

RosterWalk roster_walk(uintptr_t base, RosterWord word, int rank) {
    if (is_plain(word))
        return (RosterWalk){.plain = plain_run(word), .rank = rank};
    const Roster *roster = roster_at(base, word);
    int stranger = strangers_before(roster, rank), hole = holes_before(roster, rank - stranger);
    return (RosterWalk){.roster = roster,
                        .rank = rank,
                        .stranger = stranger,
                        .hole = hole,
                        .run = run_holding(roster, rank - stranger + hole)};
}

static Run next_natives(RosterWalk *walk) {
    const Roster *roster = walk->roster;
    const uint16_t *holes = roster_holes(roster);
    int native = walk->rank - walk->stranger;
    while (walk->hole < roster->hole_count && holes[walk->hole] <= native)
        walk->hole++;
    int slot = native + walk->hole;
    while (walk->run < roster->run_count && (uint16_t)roster_runs(roster)[walk->run] <= slot)
        walk->run++;
    if (walk->run == roster->run_count)
        return (Run){0, 0};
    int64_t end = (uint16_t)roster_runs(roster)[walk->run] - walk->hole;
    if (walk->hole < roster->hole_count)
        end = lesser(end, holes[walk->hole]);
    if (walk->stranger < roster->stranger_count)
        end = lesser(end, roster_places(roster)[walk->stranger]);
    return (Run){id_in_run(roster, walk->run, slot), end - native};
}

Run roster_take(RosterWalk *walk, int64_t most) {
    Run run;
    if (!walk->roster) {
        run = (Run){walk->plain.first + walk->rank, walk->plain.count - walk->rank};
    } else {
        walk->took_stranger =
            is_stranger_next(walk->roster, walk->stranger, walk->rank - walk->stranger);
        run = walk->took_stranger ? (Run){stranger_id(walk->roster, walk->stranger++), 1}
                                  : next_natives(walk);
    }
    run.count = lesser(run.count, most);
    walk->rank += (int)run.count;
    return run;
}

static bool rises_to_at_most(const uint16_t *list, int count, int limit) {
    for (int index = count - 1; index >= 0; limit = list[index--])
        if (list[index] > limit)
            return false;
    return true;
}

bool roster_is_sound(const Roster *roster, size_t room) {
    if (room < sizeof *roster || room < roster_size(roster) ||
        roster->hole_count > roster->hole_capacity ||
        roster->stranger_count > roster->stranger_capacity ||
        (roster->stranger_capacity > 0 && roster->high_bits == 0) ||
        roster->high_bits > DT_ID_BITS - LOW_BITS || (uint64_t)roster->prefix >> DT_ID_BITS)
        return false;
    for (int index = 0; index < roster->run_count; index++)
        if (run_start(roster, index + 1) <= run_start(roster, index))
            return false;
    int natives = native_count(roster);
    return natives >= 0 && rises_to_at_most(roster_holes(roster), roster->hole_count, natives) &&
           (roster->run_count == 0 ||
            rises_to_at_most(roster_places(roster), roster->stranger_count, natives));
}
