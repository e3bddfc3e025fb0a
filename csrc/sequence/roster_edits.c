/* Editing a roster in place. Its runs stay as they are. */
#include "sequence/roster.h"

void roster_free(size_t *tally, RosterWord word) {
    if (!is_plain(word))
        memory_release(tally, roster_at(0, word), roster_size(roster_at(0, word)));
}

/* Only growth by small steps needs room to spare. */
static uint16_t room_for(int count, int capacity) {
    int spare = count / 32 + 4;
    return (uint16_t)(count <= capacity ? capacity
                                        : count + (count > capacity + spare ? 0 : spare));
}

static void copy_content(Roster *roster, const Roster *old) {
    size_t strangers = old->stranger_count;
    memcpy(roster_runs(roster), roster_runs(old), 8 * (size_t)old->run_count);
    memcpy(roster_holes(roster), roster_holes(old), 2 * (size_t)old->hole_count);
    if (roster->high_bits == old->high_bits) {
        memcpy(roster_highs(roster), roster_highs(old), 8 * (size_t)high_words(old));
        memcpy(roster_lows(roster), roster_lows(old), strangers);
    } else {
        for (int index = 0; index < old->stranger_count; index++)
            set_stranger(roster, index, stranger_id(old, index), 0);
    }
    memcpy(roster_places(roster), roster_places(old), old->run_count ? 2 * strangers : 0);
}

int roster_reserve(size_t *tally, RosterWord *word, IdSplice splice) {
    const Roster *old = is_plain(*word) ? NULL : roster_at(0, *word);
    Run plain = plain_run(*word);
    Roster header = old ? *old : (Roster){.run_count = plain.count > 0, .patience = LEAST_PATIENCE};
    int holes = header.hole_count + (header.run_count ? splice.to - splice.from : 0);
    int strangers = header.stranger_count;
    for (int index = 0; index < splice.run_count; index++) {
        widen_for(&header, splice.runs[index]);
        strangers += (int)splice.runs[index].count;
    }
    header.hole_capacity = room_for(holes, header.hole_capacity);
    header.stranger_capacity = room_for(strangers, header.stranger_capacity);
    if (old && memcmp(old, &header, sizeof header) == 0)
        return DT_OK;

    Roster *roster = memory_allocate(tally, roster_size(&header));
    if (!roster)
        return DT_NO_MEMORY;
    memset(roster, 0, roster_size(&header));
    *roster = header;
    if (old)
        copy_content(roster, old);
    else if (plain.count > 0)
        roster_runs(roster)[0] = run_word(plain.first, (int)plain.count);
    roster_free(tally, *word);
    *word = (uintptr_t)roster + 1;
    return DT_OK;
}

static inline uint64_t word_from(const uint64_t *words, int64_t index, int shift) {
    return words[index] >> shift | words[index + 1] << 1 << (63 - shift);
}

/* The two ranges may overlap. It reads a word beyond each end of the source, and spoils the rest of
 * the last word that it writes. */
static void move_bits(uint64_t *words, int64_t to, int64_t from, int64_t count) {
    if (count == 0 || to == from)
        return;
    int64_t first = to / 64, last = (to + count - 1) / 64, ahead = (from - to) >> 6;
    int shift = (from - to) & 63;
    uint64_t mask = low_bits(to % 64), kept = words[first] & mask;
    if (to < from)
        for (int64_t index = first; index <= last; index++)
            words[index] = word_from(words, index + ahead, shift);
    else
        for (int64_t index = last; index >= first; index--)
            words[index] = word_from(words, index + ahead, shift);
    words[first] = (words[first] & ~mask) | kept;
}

/* Moves the end of a list, after which there are fewer natives before each item. */
static void move_items(uint16_t *list, int to, int from, int count, int natives_gone) {
    memmove(list + to, list + from, 2 * (size_t)count);
    for (int index = to; natives_gone > 0 && index < to + count; index++)
        list[index] = (uint16_t)(list[index] - natives_gone);
}

static void make_holes(Roster *roster, int native, int count) {
    uint16_t *holes = roster_holes(roster);
    int first = holes_before(roster, native), rest = holes_before(roster, native + count);
    move_items(holes, rest + count, rest, roster->hole_count - rest, count);
    for (int index = first; index < rest + count; index++)
        holes[index] = (uint16_t)native;
    roster->hole_count = (uint16_t)(roster->hole_count + count);
}

void roster_splice(Roster *roster, IdSplice splice) {
    int first = strangers_before(roster, splice.from), native = splice.from - first;
    int rest = splice.to == splice.from ? first : strangers_before(roster, splice.to);
    int natives_gone = splice.to - rest - native, end = first;
    if (natives_gone > 0)
        make_holes(roster, native, natives_gone);
    for (int index = 0; index < splice.run_count; index++)
        end += (int)splice.runs[index].count;

    int count = roster->stranger_count - rest;
    int64_t width = roster->high_bits;
    move_bits(roster_highs(roster), end * width, rest * width, count * width);
    memmove(roster_lows(roster) + end, roster_lows(roster) + rest, (size_t)count);
    if (roster->run_count)
        move_items(roster_places(roster), end, rest, count, natives_gone);
    roster->stranger_count = (uint16_t)(end + count);
    roster->patience -= splice.to - splice.from + end - first;
    for (const Run *run = splice.runs; first < end; run++)
        for (int64_t id = run->first; id < run->first + run->count; id++)
            set_stranger(roster, first++, id, native);
}
