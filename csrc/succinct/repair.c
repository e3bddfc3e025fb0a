/* Re-Pair in linear time, after Larsson and Moffat.
 *
 * Each place knows its pair, and each pair has a ring of its places. A pair is made only in the
 * round of the rule that it holds, and its count only falls after that. So it needs no hash table,
 * and it is moved to the queue of its true count only when its turn comes. Queues are first in,
 * first out, which keeps the rules shallow.
 *
 * Places whose symbols have gone form gaps. The first and the last of a gap point past it. */
#include "succinct/tool.h"

/* The pair of a place before a barrier; and that of a place whose pair is too rare to matter. */
enum { BARRED = DT_NONE, RARE = -2, GONE = -1 };

typedef struct {
    int32_t first, count; /* of its places */
    int32_t next;         /* in its queue, or among the free */
} Pair;

typedef struct {
    int32_t next, previous;
} Link;

typedef struct {
    int32_t head, tail;
} Queue;

typedef struct {
    int32_t *symbols, *pair_at, length, least_count, free_pair;
    Link *links;
    Queue *queues; /* by count */
    dt_buffer pairs;
    dt_buffer fresh;    /* as int64, where in `partners` this round has put a pair */
    dt_buffer partners; /* two int32 for each symbol: its pair with the new one, on either side */
} Repairer;

static inline Pair *pair_of(const Repairer *own, int32_t pair) {
    return (Pair *)own->pairs.data + pair;
}

static inline int32_t place_after_gap(const Repairer *own, int32_t at) {
    return own->symbols[at + 1] == GONE ? own->links[at + 1].next : at + 1;
}

static inline int32_t place_before_gap(const Repairer *own, int32_t at) {
    return at > 0 && own->symbols[at - 1] == GONE ? own->links[at - 1].previous : at - 1;
}

static inline void link_place(Repairer *own, int32_t at, int32_t number) {
    Pair *pair = pair_of(own, own->pair_at[at] = number);
    if (pair->count++ == 0)
        pair->first = own->links[at].previous = at;
    int32_t last = own->links[pair->first].previous;
    own->links[at] = (Link){pair->first, last};
    own->links[last].next = own->links[pair->first].previous = at;
}

static inline void unlink_place(Repairer *own, int32_t at) {
    if (own->pair_at[at] < 0)
        return;
    Pair *pair = pair_of(own, own->pair_at[at]);
    Link link = own->links[at];
    own->links[link.previous].next = link.next, own->links[link.next].previous = link.previous;
    pair->first = pair->first == at ? link.next : pair->first;
    pair->count--, own->pair_at[at] = RARE;
}

/* Puts a pair in the queue of its count, or frees it if it is too rare. */
static void enqueue(Repairer *own, int32_t number) {
    Pair *pair = pair_of(own, number);
    if (pair->count < own->least_count) {
        while (pair->count > 0)
            unlink_place(own, pair->first);
        pair->next = own->free_pair, own->free_pair = number;
        return;
    }
    Queue *queue = &own->queues[pair->count];
    *(queue->head == DT_NONE ? &queue->head : &pair_of(own, queue->tail)->next) = number;
    queue->tail = number, pair->next = DT_NONE;
}

static int link_new_pair(Repairer *own, int32_t at, int32_t partner, int side) {
    int64_t slot = 2 * (int64_t)partner + side;
    int32_t *number = (int32_t *)own->partners.data + slot;
    if (*number == DT_NONE) {
        TRY(push(&own->fresh, slot));
        if ((*number = own->free_pair) == DT_NONE) {
            *number = (int32_t)(own->pairs.size / sizeof(Pair));
            TRY(buffer_append(&own->pairs, &(Pair){0, 0, 0}, sizeof(Pair)));
        } else {
            own->free_pair = pair_of(own, *number)->next;
        }
    }
    link_place(own, at, *number);
    return DT_OK;
}

static int replace_at(Repairer *own, int32_t at, int32_t symbol) {
    int32_t before = place_before_gap(own, at), second = place_after_gap(own, at);
    bool joins_left = before >= 0 && own->pair_at[before] != BARRED;
    bool joins_right = own->pair_at[second] != BARRED;
    int32_t after = second + 1 < own->length ? place_after_gap(own, second) : own->length;
    if (joins_left)
        unlink_place(own, before);
    unlink_place(own, at);
    unlink_place(own, second);
    own->symbols[at] = symbol, own->symbols[second] = GONE;
    own->links[at + 1].next = after, own->links[after - 1].previous = at;
    TRY(joins_left ? link_new_pair(own, before, own->symbols[before], 0) : DT_OK);
    if (joins_right)
        return link_new_pair(own, at, own->symbols[after], 1);
    own->pair_at[at] = BARRED;
    return DT_OK;
}

static int add_rule(Repairer *own, int32_t number, dt_buffer *rules) {
    int32_t symbol = (int32_t)(own->partners.size / 8), at = pair_of(own, number)->first;
    int32_t halves[] = {own->symbols[at], own->symbols[place_after_gap(own, at)]};
    TRY(buffer_append(rules, halves, sizeof halves));
    TRY(push(&own->partners, DT_NONE));
    while (pair_of(own, number)->count > 0) {
        int32_t next = own->links[at = pair_of(own, number)->first].next;
        prefetch(own->symbols + next), prefetch(own->pair_at + next), prefetch(own->links + next);
        TRY(replace_at(own, at, symbol));
    }
    for (int64_t i = 0; i < count_in(&own->fresh); i++) {
        int32_t *fresh = (int32_t *)own->partners.data + numbers_in(&own->fresh)[i];
        enqueue(own, *fresh);
        *fresh = DT_NONE;
    }
    own->fresh.size = 0;
    return DT_OK;
}

static int run(Repairer *own, int64_t terminals, int32_t pair_count, dt_buffer *rules) {
    TRY(append_zeros(&own->pairs, sizeof(Pair) * (size_t)pair_count));
    TRY(append_zeros(&own->partners, 8 * (size_t)terminals));
    memset(own->partners.data, 0xff, own->partners.size);
    if (!(own->links = memory_allocate(NULL, sizeof(Link) * (size_t)own->length)))
        return DT_NO_MEMORY;
    int32_t most = 0;
    for (int32_t at = 0; at < own->length; at++) {
        if (own->pair_at[at] != BARRED) {
            link_place(own, at, own->pair_at[at]);
            most = (int32_t)greater(most, pair_of(own, own->pair_at[at])->count);
        }
    }
    if (!(own->queues = memory_allocate(NULL, sizeof(Queue) * ((size_t)most + 1))))
        return DT_NO_MEMORY;
    memset(own->queues, 0xff, sizeof(Queue) * ((size_t)most + 1));
    for (int32_t number = 0; number < pair_count; number++)
        enqueue(own, number);
    for (; most >= own->least_count; most--) {
        for (int32_t number; (number = own->queues[most].head) != DT_NONE; enqueue(own, number)) {
            own->queues[most].head = pair_of(own, number)->next;
            TRY(pair_of(own, number)->count == most ? add_rule(own, number, rules) : DT_OK);
        }
    }
    return DT_OK;
}

int dt_repair(int32_t *symbols, int32_t *pairs, int64_t length, int64_t terminals,
              int64_t pair_count, int least_count, dt_buffer *rules) {
    Repairer own = {.symbols = symbols,
                    .pair_at = pairs,
                    .length = (int32_t)length,
                    .least_count = least_count,
                    .free_pair = DT_NONE};
    int status = run(&own, terminals, (int32_t)pair_count, rules);
    memory_release(NULL, own.links, 0);
    memory_release(NULL, own.queues, 0);
    dt_buffer_free(&own.pairs);
    dt_buffer_free(&own.fresh);
    dt_buffer_free(&own.partners);
    return status;
}

int dt_expand_rules(const int32_t *rules, const uint8_t *is_kept, int64_t terminals,
                    const int64_t *symbols, int64_t count, dt_buffer *expanded, int64_t *ends) {
    dt_buffer waiting = {0};
    int status = DT_OK;
    for (int64_t i = 0; i < count && status == DT_OK; ends[i++] = count_in(expanded)) {
        for (status = push(&waiting, symbols[i]); status == DT_OK && waiting.size;) {
            int64_t rule = pop(&waiting) - terminals;
            if (rule < 0 || is_kept[rule])
                status = push(expanded, rule + terminals);
            else
                status =
                    buffer_append(&waiting, (int64_t[]){rules[2 * rule + 1], rules[2 * rule]}, 16);
        }
    }
    dt_buffer_free(&waiting);
    return status;
}
