/* All the ids of a sequence: a roster for each block, and the map that says which one to ask. */
#ifndef REGISTER_H
#define REGISTER_H

#include "sequence/idmap.h"

typedef struct {
    RosterWord *rosters; /* by handle; 0 for a free one */
    IdMap map;
    uintptr_t base; /* what rosters and the map's pages are relative to */
    uint32_t capacity;
    int64_t alive, limit; /* the map has only ids below `limit` */
    int64_t least_unused; /* of those, since the map was built */
} Register;

/* A one, by its rank in its block. Block 0 stands for no node. */
typedef struct {
    Handle block;
    int32_t rank;
} Slot;

static inline Slot register_find_at(const Register *ids, Address address, int64_t id) {
    Handle block = address_block(address);
    RosterWord word = ids->rosters[block];
    if (is_plain(word)) {
        int64_t first = plain_run(word).first;
        uint64_t rank = (uint64_t)spelt_as(first, id) - (uint64_t)first;
        return (Slot){rank < (uint64_t)plain_run(word).count ? block : 0, (int32_t)rank};
    }
    int rank = roster_rank(roster_at(ids->base, word), id, address_hint(address));
    return (Slot){rank < 0 ? 0 : block, rank};
}

static inline Slot register_find(const Register *ids, int64_t id) {
    return register_find_at(ids, idmap_find(&ids->map, ids->base, id), id);
}

static inline int64_t register_id(const Register *ids, Handle block, int rank) {
    RosterWord word = ids->rosters[block];
    return id_of_key(is_plain(word) ? plain_run(word).first + rank
                                    : roster_key(roster_at(ids->base, word), rank));
}

static inline int register_length(const Register *ids, Handle block) {
    RosterWord word = ids->rosters[block];
    return is_plain(word) ? (int)plain_run(word).count : roster_length(roster_at(ids->base, word));
}

/* Each change below happens whole or not at all. Ids that come in must not be alive. */

/* Makes room for handles below `capacity`. */
int register_grow(Register *ids, size_t *tally, uint32_t capacity);
void register_free(Register *ids, size_t *tally);

/* Gives its ids to a block that has none. `runs` is a list of Run that add_run made. */
int register_fill(Register *ids, size_t *tally, Handle block, const dt_buffer *runs);
void register_clear(Register *ids, size_t *tally, Handle block);
/* Once room is reserved for it, a splice that brings no ids cannot fail. */
int register_reserve(Register *ids, size_t *tally, Handle block, IdSplice splice);
int register_splice(Register *ids, size_t *tally, Handle block, IdSplice splice);
/* Brings in an id before each of some ranks, or without `runs` removes those at them. The ranks are
 * those before the change, and never fall. */
int register_scatter(Register *ids, size_t *tally, Handle block, const int *ranks, const Run *runs,
                     int count);
/* Shares the ids of two neighbours out again, so that the first has `count`. */
int register_redistribute(Register *ids, size_t *tally, Handle first, Handle second, int count);

/* Builds the map again if most of its ids have gone, and memory allows. */
void register_sweep(Register *ids, size_t *tally);
/* Gives each block that has ids its new handle, which is below `capacity`. */
int register_rename(Register *ids, size_t *tally, const Handle *new_names, uint32_t capacity);

/* Appends to a list of Run, or lengthens the last one. */
static inline int add_run(dt_buffer *runs, Run run) {
    Run *last = runs->size ? (Run *)(runs->data + runs->size) - 1 : NULL;
    return last && extend_run(last, run) ? DT_OK : buffer_append(runs, &run, sizeof run);
}

/* Appends a block's ids to such a list. */
int register_list(const Register *ids, Handle block, dt_buffer *runs);

#endif
