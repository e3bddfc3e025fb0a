/* Choosing which ids of a block are natives, and laying a roster out. */
#include "sequence/roster.h"

/* A run costs as much as two strangers or four holes, and lengthens the search for an id. */
enum { LEAST_NATIVES = 4, LOOKAHEAD = 6, MOST_SLOTS = 32767 };

typedef enum { STRANGERS, NEW_RUN, SAME_RUN } Role;

static int64_t end_of(Run run) { return run.first + run.count; }

static bool goes_on(int64_t end, Run run) { return (uint64_t)(run.first - end) <= WIDEST_GAP; }

static bool is_worth_a_run(const Run *runs, int count) {
    int64_t natives = runs[0].count, end = end_of(runs[0]);
    for (int index = 1; index < lesser(count, LOOKAHEAD); index++)
        if (goes_on(end, runs[index])) {
            natives += runs[index].count;
            end = end_of(runs[index]);
        }
    return natives >= LEAST_NATIVES;
}

/* Gives each its role, and returns the header that follows from those. */
static Roster assign_roles(const Run *runs, int count, int64_t length, uint8_t *roles) {
    Roster header = {0};
    int64_t end = INT64_MIN / 2;
    for (int index = 0; index < count; index++) {
        Run run = runs[index];
        if (goes_on(end, run) && length + header.hole_count + WIDEST_GAP <= MOST_SLOTS) {
            roles[index] = SAME_RUN;
            header.hole_count = (uint16_t)(header.hole_count + run.first - end);
            end = end_of(run);
        } else if (is_worth_a_run(runs + index, count - index)) {
            roles[index] = NEW_RUN;
            header.run_count++;
            end = end_of(run);
        } else {
            roles[index] = STRANGERS;
            header.stranger_count = (uint16_t)(header.stranger_count + run.count);
            widen_for(&header, run);
        }
    }
    header.hole_capacity = header.hole_count;
    header.stranger_capacity = header.stranger_count;
    return header;
}

static Roster header_of_array(const Run *runs, int count) {
    Roster header = {0};
    for (int index = 0; index < count; index++) {
        header.stranger_count = (uint16_t)(header.stranger_count + runs[index].count);
        widen_for(&header, runs[index]);
    }
    header.stranger_capacity = header.stranger_count;
    return header;
}

static void fill(Roster *roster, const Run *runs, int count, const uint8_t *roles) {
    int natives = 0, holes = 0, strangers = 0, last_run = -1;
    int64_t first = 0, end = 0;
    for (int index = 0; index < count; index++) {
        Run run = runs[index];
        if (roles[index] == STRANGERS) {
            for (int64_t id = run.first; id < end_of(run); id++)
                set_stranger(roster, strangers++, id, natives);
            continue;
        }
        if (roles[index] == NEW_RUN)
            last_run++, first = end = run.first;
        for (; end < run.first; end++)
            roster_holes(roster)[holes++] = (uint16_t)natives;
        natives += (int)run.count;
        end = end_of(run);
        roster_runs(roster)[last_run] = run_word(first, natives + holes);
    }
}

int roster_pack(size_t *tally, const Run *runs, int count, RosterWord *word) {
    if (count <= 1) {
        *word = count ? plain_word(runs[0]) : 0;
        return DT_OK;
    }
    uint8_t roles[MOST_ROSTER_IDS];
    Roster array = header_of_array(runs, count);
    Roster header = assign_roles(runs, count, array.stranger_count, roles);
    if (roster_size(&array) < roster_size(&header)) {
        header = array;
        memset(roles, STRANGERS, (size_t)count);
    }
    header.patience =
        LEAST_PATIENCE + (header.run_count + header.hole_count + header.stranger_count) / 2;

    Roster *roster = memory_allocate(tally, roster_size(&header));
    if (!roster)
        return DT_NO_MEMORY;
    memset(roster, 0, roster_size(&header));
    *roster = header;
    fill(roster, runs, count, roles);
    *word = (uintptr_t)roster + 1;
    return DT_OK;
}
