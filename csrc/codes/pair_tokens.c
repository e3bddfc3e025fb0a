/* Strings are cut into tokens greedily. Learning is one such pass, which joins two neighbouring
 * tokens into a new one as soon as it has met them often enough. */
#include "codes/pair_tokens.h"

enum {
    BYTES = 256,
    FIRST_PAIR = BYTES + MOST_SHARED + 1,
    SYMBOL_BITS = 9,
    OFTEN = 4,
    BUCKET_BITS = 4
};

/* A symbol is a byte, or BYTES plus what a closing shares. The root is node 0. */
static inline uint32_t key_of(uint32_t node, int symbol) {
    return (node << SYMBOL_BITS | (uint32_t)symbol) + 1;
}

static inline uint32_t find_slot(const uint32_t *keys, int bits, uint32_t key) {
    uint32_t slot = key * 0x9e3779b1u >> (32 - bits);
    while (keys[slot] != key && keys[slot])
        slot = (slot + 1) & (((uint32_t)1 << bits) - 1);
    return slot;
}

/* Makes an empty trie. The learner also uses one as a table of counts by key. */
static int trie_make(Trie *trie, int bits) {
    memory_release(NULL, trie->keys, 0);
    *trie = (Trie){memory_allocate(NULL, (size_t)6 << bits), NULL, bits, 0};
    if (!trie->keys)
        return DT_NO_MEMORY;
    memset(trie->keys, 0, (size_t)6 << bits);
    trie->tokens = (uint16_t *)(trie->keys + ((size_t)1 << bits));
    return DT_OK;
}

static bool is_full(const Trie *trie) { return trie->used > (5 << trie->bits) / 8; }

static uint32_t claim_slot(Trie *trie, uint32_t key) {
    uint32_t slot = find_slot(trie->keys, trie->bits, key);
    trie->used += !trie->keys[slot];
    trie->keys[slot] = key;
    return slot;
}

/* False if it is there already. */
static bool trie_add(Trie *trie, const Token *token, int number) {
    uint32_t node = 0;
    for (int i = 0; i < token->size + (token->closing > 0); i++)
        node = 1 + claim_slot(trie, key_of(node, i < token->size ? token->bytes[i]
                                                                 : BYTES + token->closing - 1));
    if (trie->tokens[node - 1])
        return false;
    trie->tokens[node - 1] = (uint16_t)(number + 1);
    return true;
}

/* The longest token that the rest of a string starts with, or DT_NONE. */
static inline int longest_token(const Trie *trie, String string, size_t at, int next_shared) {
    int found = 0;
    for (uint32_t node = 0; at <= string.size; at++) {
        int symbol = at < string.size ? string.bytes[at] : BYTES + next_shared;
        uint32_t slot = find_slot(trie->keys, trie->bits, key_of(node, symbol));
        if (!trie->keys[slot])
            break;
        found = trie->tokens[slot] ? trie->tokens[slot] : found;
        node = slot + 1;
    }
    return found - 1;
}

int shared_with_next(const Strings *list, int64_t index, int bucket_bits) {
    if (++index == strings_count(list) || !((uint64_t)index & low_bits(bucket_bits)))
        return 0;
    String own = string_at(list, index - 1), next = string_at(list, index);
    int shared = 0, most = (int)lesser(lesser((int64_t)own.size, (int64_t)next.size), MOST_SHARED);
    while (shared < most && own.bytes[shared] == next.bytes[shared])
        shared++;
    return shared;
}

typedef struct {
    Vocabulary made;
    Trie pairs;
    uint32_t *counts;
    int most_tokens;
} Learner;

static void add_token(Vocabulary *made, Token token) {
    if (trie_add(&made->trie, &token, made->count))
        made->tokens[made->count++] = token;
}

static void meet_pair(Learner *learner, int first, int second) {
    Vocabulary *made = &learner->made;
    Token joined = made->tokens[first], rest = made->tokens[second];
    if (joined.size + rest.size > LONGEST_TOKEN || made->count == learner->most_tokens ||
        is_full(&made->trie) || is_full(&learner->pairs))
        return;
    uint32_t slot = claim_slot(&learner->pairs, ((uint32_t)first << 16 | (uint32_t)second) + 1);
    if (++learner->pairs.tokens[slot] == OFTEN) {
        memcpy(joined.bytes + joined.size, rest.bytes, rest.size);
        joined.size += rest.size;
        joined.closing = rest.closing;
        add_token(made, joined);
    }
}

static void pass_over(Learner *learner, const Strings *sample, int64_t count, bool learns) {
    size_t at = 0;
    for (int64_t i = 0; i < count; i++) {
        String string = string_at(sample, i);
        int shared = shared_with_next(sample, i, BUCKET_BITS);
        for (int last = DT_NONE; last == DT_NONE || !learner->made.tokens[last].closing;) {
            int token = longest_token(&learner->made.trie, string, at, shared);
            if (learns && last != DT_NONE)
                meet_pair(learner, last, token);
            learner->counts[token] += !learns;
            at += learner->made.tokens[last = token].size;
        }
        at = (size_t)shared;
    }
}

/* Leaves out the pairs that would not pay for their place. */
static int store_learnt(Learner *learner, dt_buffer *out) {
    Vocabulary *made = &learner->made;
    int count = 0;
    for (int token = 0; token < made->count; token++)
        if (token < FIRST_PAIR || learner->counts[token] >= OFTEN) {
            made->tokens[count] = made->tokens[token];
            learner->counts[count++] = learner->counts[token] + 1;
        }
    TRY(huffman_lengths(learner->counts, count, LONGEST_CODE, made->code_lengths));
    int64_t header = append_zeros(out, 2 * LONGEST_CODE);
    TRY(header);
    for (int length = 1; length <= LONGEST_CODE; length++, header += 2)
        for (int token = 0, with_length = 0; token < count; token++)
            if (made->code_lengths[token] == length) {
                TRY(buffer_append(out, &made->tokens[token].size, 2));
                TRY(buffer_append(out, made->tokens[token].bytes, made->tokens[token].size));
                set_field(out->data + header, (uint64_t)++with_length, 2);
            }
    return DT_OK;
}

static int allocate_tokens(Vocabulary *vocabulary, int count) {
    vocabulary->tokens = memory_allocate_lines((sizeof(Token) + 1) * (size_t)count);
    if (!vocabulary->tokens)
        return DT_NO_MEMORY;
    vocabulary->code_lengths = (uint8_t *)(vocabulary->tokens + count);
    return DT_OK;
}

static int learn(Learner *learner, const Strings *sample, int64_t learnt, dt_buffer *out) {
    TRY(allocate_tokens(&learner->made, learner->most_tokens));
    TRY(trie_make(&learner->made.trie, bit_width(6 * (uint64_t)learner->most_tokens)));
    TRY(trie_make(&learner->pairs, bit_width(sample->bytes.size / 4 + 1024)));
    for (int byte = 0; byte < BYTES; byte++)
        add_token(&learner->made, (Token){{(uint8_t)byte}, 1, 0});
    for (int shared = 0; shared <= MOST_SHARED; shared++)
        add_token(&learner->made, (Token){{0}, 0, (uint8_t)(shared + 1)});
    pass_over(learner, sample, learnt, true);
    pass_over(learner, sample, strings_count(sample), false);
    return store_learnt(learner, out);
}

int vocabulary_learn(const Strings *sample, int64_t learnt, int most_tokens, dt_buffer *out) {
    Learner learner = {.most_tokens = (int)lesser(FIRST_PAIR + most_tokens, MOST_TOKENS)};
    dt_buffer counts = {0};
    int status = (int)append_zeros(&counts, 4 * (uint64_t)learner.most_tokens);
    learner.counts = (uint32_t *)counts.data;
    if (status == DT_OK)
        status = learn(&learner, sample, learnt, out);
    vocabulary_free(&learner.made);
    memory_release(NULL, learner.pairs.keys, 0);
    dt_buffer_free(&counts);
    return status;
}

/* Puts the tokens in the smallest table that holds them. */
static int build_trie(Vocabulary *vocabulary) {
    Trie *trie = &vocabulary->trie;
    for (int bits = bit_width(2 * (uint64_t)vocabulary->count), added = 0;
         added < vocabulary->count; bits++) {
        TRY(trie_make(trie, bits));
        for (added = 0; added < vocabulary->count && !is_full(trie); added++)
            REQUIRE_SOUND(trie_add(trie, &vocabulary->tokens[added], added));
    }
    for (int symbol = 0; symbol < FIRST_PAIR; symbol++)
        REQUIRE_SOUND(trie->tokens[find_slot(trie->keys, trie->bits, key_of(0, symbol))]);
    return DT_OK;
}

int vocabulary_open(Vocabulary *vocabulary, Reader stored) {
    uint32_t with_length[LONGEST_CODE + 1] = {0};
    for (int length = 1; length <= LONGEST_CODE; length++) {
        const uint8_t *count = take(&stored, 2);
        REQUIRE_SOUND(count);
        vocabulary->count += (int)(with_length[length] = count[0] | (uint32_t)count[1] << 8);
    }
    REQUIRE_SOUND(FIRST_PAIR <= vocabulary->count && vocabulary->count <= MOST_TOKENS);
    TRY(huffman_init(&vocabulary->code, with_length));
    TRY(allocate_tokens(vocabulary, vocabulary->count));
    for (int length = 1, token = 0; length <= LONGEST_CODE; length++)
        for (uint32_t i = 0; i < with_length[length]; i++, token++) {
            const uint8_t *head = take(&stored, 2);
            REQUIRE_SOUND(head && head[0] <= LONGEST_TOKEN && head[0] + head[1] > 0 &&
                          take(&stored, head[0]));
            vocabulary->tokens[token] = (Token){{0}, head[0], head[1]};
            memcpy(vocabulary->tokens[token].bytes, head + 2, head[0]);
            vocabulary->code_lengths[token] = (uint8_t)length;
        }
    REQUIRE_SOUND(stored.at == stored.end);
    return build_trie(vocabulary);
}

void vocabulary_free(Vocabulary *vocabulary) {
    memory_release(NULL, vocabulary->tokens, 0);
    memory_release(NULL, vocabulary->trie.keys, 0);
}

size_t vocabulary_nbytes(const Vocabulary *vocabulary) {
    return sizeof *vocabulary + (sizeof(Token) + 1) * (size_t)vocabulary->count +
           ((size_t)6 << vocabulary->trie.bits);
}

int spell(const Vocabulary *vocabulary, String string, int from, int next_shared, dt_buffer *bits,
          uint64_t *length) {
    for (size_t at = (size_t)from;;) {
        if (*length / 8 + 8 > bits->size)
            TRY(append_zeros(bits, 1024));
        int token = longest_token(&vocabulary->trie, string, at, next_shared);
        huffman_put(&vocabulary->code, token, vocabulary->code_lengths[token], bits->data, *length);
        *length += vocabulary->code_lengths[token];
        if (vocabulary->tokens[token].closing)
            return DT_OK;
        at += vocabulary->tokens[token].size;
    }
}

/* A string overwrites the one before from where they part, so no branch depends on the tokens. */
int unspell(const Vocabulary *vocabulary, const uint8_t *bits, uint64_t length, int count,
            Speller *speller) {
    uint64_t at = speller->at;
    size_t next = (size_t)speller->shared, size = 0;
    bool is_sound = true;
    while (count > 0) {
        speller->last.size = next;
        TRY(buffer_reserve(&speller->last, MOST_SHARED + sizeof(Token)));
        uint8_t *text = speller->last.data;
        for (size_t room = speller->last.capacity - sizeof(Token); count > 0 && next <= room;) {
            REQUIRE_SOUND(at < length);
            const Token *token = &vocabulary->tokens[huffman_take(&vocabulary->code, bits, &at)];
            memcpy(text + next, token, sizeof *token);
            size = next + token->size;
            size_t closes = token->closing > 0, keeps = closes - 1;
            next = (size & keeps) | (token->closing - closes);
            is_sound &= next <= size;
            count -= (int)closes;
        }
    }
    speller->at = at, speller->shared = (int)next, speller->last.size = size;
    return is_sound ? DT_OK : DT_BAD_RECORD;
}
