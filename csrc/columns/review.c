/* Learns a vocabulary from a sample of a store's texts, and weighs it against the present one. */
#include "columns/store.h"

/* The sample is of buckets, so that neighbours stay together. The last of them test the result. */
enum {
    BUCKET = 16,
    SAMPLE_BYTES = 1 << 22,
    LONGEST_SAMPLED = 1 << 18,
    LEARNT_TENTHS = 5,
    COUNTED_TENTHS = 9,
    BYTES_PER_TOKEN = 64,
    LEAST_SAVING = 16
};

typedef struct {
    const dt_store *store;
    dt_buffer chunks;
    Cursor cursor;
    Strings sample;
    int64_t total; /* about how many bytes of text the store has */
    dt_buffer stored, codes;
    SharedVocabulary *learnt;
} Review;

/* Takes stretches of ids in a scattered order, until it has enough or has taken all. */
static int take_sample(Review *review) {
    const dt_store *store = review->store;
    int size = (int)lesser(BUCKET, chunk_ids(store->type));
    int64_t in_chunk = chunk_ids(store->type) / size, count = count_in(&review->chunks) * in_chunk;
    int64_t taken = 0, bytes = 0;
    for (uint64_t turn = 0; taken < count && review->sample.bytes.size < SAMPLE_BYTES; turn++) {
        int64_t stretch =
            (int64_t)(turn * 0x9e3779b97f4a7c15u & low_bits(bit_width((uint64_t)count)));
        if (stretch >= count)
            continue;
        int64_t first =
            (numbers_in(&review->chunks)[stretch / in_chunk] * in_chunk + stretch % in_chunk) *
            size;
        for (int i = 0; i < size; i++) {
            String value;
            int status = store_get(store, first + i, &review->cursor, &value);
            TRY(status);
            if (status == DT_OK) {
                bytes += (int64_t)value.size;
                value.size = (size_t)lesser((int64_t)value.size, LONGEST_SAMPLED);
                TRY(strings_push(&review->sample, value));
            }
        }
        taken++;
    }
    review->total = taken ? (int64_t)((double)bytes * (double)count / (double)taken) : 0;
    return DT_OK;
}

/* What all of the store would take, judged by the sample from one string on. */
static int64_t cost_with(Review *review, const SharedVocabulary *shared, int64_t from) {
    uint64_t length = 0, bytes = 1;
    review->codes.size = 0;
    for (int64_t i = from, shared_size = 0; shared && i < strings_count(&review->sample); i++) {
        int next_shared = shared_with_next(&review->sample, i, bit_width(BUCKET - 1));
        String string = string_at(&review->sample, i);
        TRY(spell(&shared->vocabulary, string, (int)shared_size, next_shared, &review->codes,
                  &length));
        shared_size = next_shared, bytes += string.size;
    }
    if (!shared)
        return review->total;
    return lesser(review->total,
                  (int64_t)((double)review->total * (double)length / 8 / (double)bytes)) +
           (int64_t)shared->size;
}

/* Learns a vocabulary, and returns whether it is worth taking. */
static int weigh(Review *review) {
    TRY(dt_list_chunks(review->store, DT_FILLED, &review->chunks));
    TRY(take_sample(review));
    int64_t count = strings_count(&review->sample),
            counted = greater(count * COUNTED_TENTHS / 10, 1);
    if (count == 0)
        return false;
    Strings known = review->sample;
    known.ends.size = 8 * (size_t)counted;
    int most_tokens = (int)lesser((int64_t)known.bytes.size / BYTES_PER_TOKEN + 16, MOST_TOKENS);
    TRY(vocabulary_learn(&known, greater(count * LEARNT_TENTHS / 10, 1), most_tokens,
                         &review->stored));
    TRY(shared_vocabulary_new((dt_bytes){review->stored.data, review->stored.size},
                              &review->learnt));
    int64_t present, proposed;
    TRY(present = cost_with(review, review->store->vocabulary, lesser(counted, count - 1)));
    TRY(proposed = cost_with(review, review->learnt, lesser(counted, count - 1)));
    return review->store->type.chunk_bits < DT_CHUNK_BITS ||
           proposed < present - present / LEAST_SAVING;
}

int dt_review(dt_store *store) {
    Review review = {.store = store};
    int pays = weigh(&review);
    if (pays > 0) {
        store_set_vocabulary(store, shared_vocabulary_keep(review.learnt));
        for (int64_t i = 0; i < count_in(&review.chunks); i++)
            store->chunks[numbers_in(&review.chunks)[i]].is_dirty = true;
    }
    if (pays >= 0)
        store->facts.written = 0, store->facts.reviewed = review.total;
    shared_vocabulary_release(review.learnt);
    dt_buffer_free(&review.chunks);
    dt_buffer_free(&review.stored);
    dt_buffer_free(&review.codes);
    strings_free(&review.sample);
    cursor_free(&review.cursor);
    return pays < 0 ? pays : DT_OK;
}
