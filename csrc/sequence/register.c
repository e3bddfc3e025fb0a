/* Changing rosters, and keeping the id map in step with them. */
#include "sequence/register.h"

enum { FEW_RUNS = 8, FEW_IDS = 256, SHORT_ROSTER = 1024, SPARSE_SHARE = 16 };

int register_grow(Register *ids, size_t *tally, uint32_t capacity) {
    if (capacity <= ids->capacity)
        return DT_OK;
    RosterWord *rosters =
        table_grow(tally, ids->rosters, 8 * (size_t)ids->capacity, 8 * (size_t)capacity);
    if (!rosters)
        return DT_NO_MEMORY;
    ids->rosters = rosters;
    ids->capacity = capacity;
    ids->map.width = bit_width(address_of(capacity - 1, HINTS - 1));
    return DT_OK;
}

static void free_tables(Register *ids, size_t *tally) {
    table_release(tally, ids->rosters, 8 * (size_t)ids->capacity);
    idmap_free(&ids->map, tally);
}

void register_free(Register *ids, size_t *tally) {
    for (Handle block = 0; block < ids->capacity; block++)
        roster_free(tally, ids->rosters[block]);
    free_tables(ids, tally);
}

static bool are_all_dead(const Register *ids, int64_t from, int64_t to) {
    for (; from < to; from++)
        if (register_find(ids, from).block)
            return false;
    return true;
}

static int hint_of_last(const RosterWalk *walk) {
    if (walk->took_stranger)
        return hint_for(walk->stranger - 1, walk->roster->stranger_count);
    int run_count = walk->roster ? walk->roster->run_count : 1;
    return run_count <= FEW_RUNS ? 0 : hint_for(walk->run, run_count);
}

/* Appends what the map must say for a roster. A claim spans short gaps of dead ids, which saves
 * entries. A short roster needs no hints, so it claims only the ids that are new to its block. */
static int list_claims(const Register *ids, Handle block, RosterWord word, dt_buffer *claims) {
    RosterWalk walk = roster_walk(0, word, 0);
    bool is_short = walk.roster && roster_length(walk.roster) <= SHORT_ROSTER;
    int64_t latest[2] = {DT_NONE, DT_NONE}; /* of natives and of strangers */
    for (Run run; (run = roster_take(&walk, MOST_ROSTER_IDS)).count > 0;) {
        run = rising_run(run);
        if (is_short && idmap_names(&ids->map, run, block))
            continue;
        Claim claim = {run.first, (int32_t)run.count, address_of(block, hint_of_last(&walk))};
        int64_t *index = &latest[walk.took_stranger];
        Claim *last = *index < 0 ? NULL : (Claim *)claims->data + *index;
        int64_t end = last ? last->first + last->count : 0;
        if (last && last->address == claim.address && (uint64_t)(run.first - end) <= WIDEST_GAP &&
            are_all_dead(ids, end, run.first)) {
            last->count = (int32_t)(run.first + run.count - last->first);
        } else {
            *index = (int64_t)(claims->size / sizeof claim);
            TRY(buffer_append(claims, &claim, sizeof claim));
        }
    }
    return DT_OK;
}

static int assign(Register *ids, size_t *tally, const Claim *claims, int64_t count) {
    for (int64_t index = 0; index < count; index++)
        ids->limit = greater(ids->limit, claims[index].first + claims[index].count);
    return idmap_assign(&ids->map, tally, claims, count);
}

static int map_rosters(Register *ids, size_t *tally, const Handle *blocks, const RosterWord *words,
                       int count) {
    dt_buffer claims = {0};
    int status = DT_OK;
    for (int i = 0; i < count && status == DT_OK; i++)
        status = list_claims(ids, blocks[i], words[i], &claims);
    if (status == DT_OK && claims.size > 0)
        status = assign(ids, tally, (Claim *)claims.data, (int64_t)(claims.size / sizeof(Claim)));
    dt_buffer_free(&claims);
    return status;
}

/* Gives one or two blocks new rosters, from a list of runs for each. */
static int set_rosters(Register *ids, size_t *tally, const Handle *blocks, const dt_buffer *lists,
                       int count) {
    RosterWord words[2] = {0, 0};
    int status = DT_OK;
    for (int i = 0; i < count && status == DT_OK; i++)
        status = roster_pack(tally, (const Run *)lists[i].data, (int)(lists[i].size / sizeof(Run)),
                             &words[i]);
    if (status == DT_OK)
        status = map_rosters(ids, tally, blocks, words, count);
    for (int i = 0; i < count; i++) {
        if (status != DT_OK) {
            roster_free(tally, words[i]);
            continue;
        }
        register_clear(ids, tally, blocks[i]);
        ids->rosters[blocks[i]] = words[i];
        ids->alive += register_length(ids, blocks[i]);
    }
    return status;
}

int register_fill(Register *ids, size_t *tally, Handle block, const dt_buffer *runs) {
    return set_rosters(ids, tally, &block, runs, 1);
}

void register_clear(Register *ids, size_t *tally, Handle block) {
    ids->alive -= register_length(ids, block);
    roster_free(tally, ids->rosters[block]);
    ids->rosters[block] = 0;
}

/* Appends up to `most` ids, and returns how many. */
static int take_into(RosterWalk *walk, int most, dt_buffer *runs) {
    int taken = 0;
    for (Run run; taken < most && (run = roster_take(walk, most - taken)).count > 0;
         taken += (int)run.count)
        TRY(add_run(runs, run));
    return taken;
}

int register_list(const Register *ids, Handle block, dt_buffer *runs) {
    RosterWalk walk = roster_walk(ids->base, ids->rosters[block], 0);
    TRY(take_into(&walk, MOST_ROSTER_IDS, runs));
    return DT_OK;
}

static int list_shares(const Register *ids, const Handle *blocks, int count, dt_buffer *lists) {
    for (int i = 0; i < 2; i++) {
        RosterWalk walk = roster_walk(0, ids->rosters[blocks[i]], 0);
        int taken = take_into(&walk, count, &lists[0]);
        TRY(taken);
        count -= taken;
        TRY(take_into(&walk, MOST_ROSTER_IDS, &lists[1]));
    }
    return DT_OK;
}

int register_redistribute(Register *ids, size_t *tally, Handle first, Handle second, int count) {
    Handle blocks[] = {first, second};
    dt_buffer lists[2] = {{0}, {0}};
    int status = list_shares(ids, blocks, count, lists);
    if (status == DT_OK)
        status = set_rosters(ids, tally, blocks, lists, 2);
    dt_buffer_free(&lists[0]);
    dt_buffer_free(&lists[1]);
    return status;
}

/* Finds the runs that edits have formed, and renews the hints, if memory allows. */
static void repack(Register *ids, size_t *tally, Handle block) {
    dt_buffer runs = {0};
    if (register_list(ids, block, &runs) != DT_OK ||
        set_rosters(ids, tally, &block, &runs, 1) != DT_OK)
        roster_at(0, ids->rosters[block])->patience = 0;
    dt_buffer_free(&runs);
}

static bool is_idle(IdSplice splice) { return splice.from == splice.to && splice.run_count == 0; }

int register_reserve(Register *ids, size_t *tally, Handle block, IdSplice splice) {
    return is_idle(splice) ? DT_OK : roster_reserve(tally, &ids->rosters[block], splice);
}

int register_splice(Register *ids, size_t *tally, Handle block, IdSplice splice) {
    if (is_idle(splice))
        return DT_OK;
    TRY(register_reserve(ids, tally, block, splice));
    Roster *roster = roster_at(0, ids->rosters[block]);
    int index = strangers_before(roster, splice.from), length = roster_length(roster);
    Address address = address_of(block, hint_for(index, roster->stranger_count + 1));
    for (int i = 0; i < splice.run_count; i++) {
        Claim claim = {rising_run(splice.runs[i]).first, (int32_t)splice.runs[i].count, address};
        TRY(assign(ids, tally, &claim, 1));
    }
    roster_splice(roster, splice);
    ids->alive += roster_length(roster) - length;
    if (roster->patience <= 0)
        repack(ids, tally, block);
    return DT_OK;
}

int register_scatter(Register *ids, size_t *tally, Handle block, const int *ranks, const Run *runs,
                     int count) {
    if (count == 0)
        return DT_OK;
    IdSplice whole = runs ? (IdSplice){0, 0, runs, count} : (IdSplice){0, count, NULL, 0};
    TRY(register_reserve(ids, tally, block, whole));
    Roster *roster = roster_at(0, ids->rosters[block]);
    int patience = roster->patience;
    for (int i = 0; runs && i < count; i++) {
        int hint = hint_for(strangers_before(roster, ranks[i]) + i, roster->stranger_count + count);
        TRY(assign(ids, tally, &(Claim){runs[i].first, 1, address_of(block, hint)}, 1));
        patience -= i > 0 && ranks[i] == ranks[i - 1];
    }
    for (int i = 0; i < count; i++)
        roster_splice(roster, runs ? (IdSplice){ranks[i] + i, ranks[i] + i, runs + i, 1}
                                   : (IdSplice){ranks[i] - i, ranks[i] - i + 1, NULL, 0});
    ids->alive += runs ? count : -count;
    /* Ids that lie apart form no runs, and shift the hints of the others but little. */
    bool is_dense = count > roster_length(roster) / SPARSE_SHARE;
    if ((roster->patience = is_dense ? roster->patience : patience - count / 4 - 1) <= 0)
        repack(ids, tally, block);
    return DT_OK;
}

/* `new_names` may be NULL. The rosters stay shared with `old`. */
static int build_like(Register *fresh, size_t *tally, const Register *old, const Handle *new_names,
                      uint32_t capacity) {
    TRY(register_grow(fresh, tally, capacity));
    for (Handle block = 1; block < old->capacity; block++)
        if (old->rosters[block]) {
            Handle name = new_names ? new_names[block] : block;
            fresh->rosters[name] = old->rosters[block];
            TRY(map_rosters(fresh, tally, &name, &old->rosters[block], 1));
        }
    fresh->alive = old->alive;
    fresh->least_unused = fresh->limit - fresh->alive;
    return DT_OK;
}

int register_rename(Register *ids, size_t *tally, const Handle *new_names, uint32_t capacity) {
    Register fresh = {0};
    int status = build_like(&fresh, tally, ids, new_names, capacity);
    free_tables(status == DT_OK ? ids : &fresh, tally);
    if (status == DT_OK)
        *ids = fresh;
    return status;
}

void register_sweep(Register *ids, size_t *tally) {
    int64_t unused = ids->limit - ids->alive, cost = ids->alive + ids->map.page_count + FEW_IDS;
    if (unused - ids->least_unused > cost)
        register_rename(ids, tally, NULL, ids->capacity);
    ids->least_unused = lesser(ids->least_unused, unused);
}
