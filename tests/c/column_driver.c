/* Packs values in every encoding and reads them back; then damages the stored bytes and reads
 * those. It prints a digest of the stored bytes, which must be the same on every machine. */
#include <pthread.h>
#include <string.h>

#include "driver.h"

enum {
    COUNT = 600,
    LONGEST = 40,
    CHUNK_BITS = 5,
    CHUNKS = (COUNT >> CHUNK_BITS) + 1,
    DAMAGES = 40,
    KEY_BITS = 11
};

static uint8_t data[COUNT * LONGEST];
static int64_t ids[COUNT], starts[COUNT], sizes[COUNT], chunks[CHUNKS];
static bool present[COUNT];
static const dt_values values = {{data, starts, sizes, COUNT}, present};

static void make_values(bool are_texts, int style) {
    for (int64_t i = 0, number = 0; i < COUNT; i++) {
        number = style % 3 == 0 ? number + (below(4) ? 1 : below(900))
                                : below(style % 3 == 1 ? 3 : 1 << 30);
        ids[i] = i, starts[i] = i * (are_texts ? LONGEST : 8), present[i] = style % 2 || below(3);
        if (are_texts)
            sizes[i] = snprintf((char *)data + starts[i], LONGEST, "Genus %" PRId64 " sp. %" PRId64,
                                number / 9, number);
        else
            memcpy(data + starts[i], style < 3 ? (void *)&number : &(double){(double)number / 4},
                   (size_t)(sizes[i] = 8));
    }
}

static dt_store *waiting_copy(const dt_store *store, dt_value_kind kind) {
    dt_store *copy = dt_store_new(kind, 8, CHUNK_BITS);
    dt_bytes vocabulary = dt_vocabulary_bytes(store);
    require(dt_restore_facts(copy, dt_facts_of(store)) == DT_OK &&
                dt_forget_chunks(copy, chunks, CHUNKS, true) == DT_OK &&
                dt_load_vocabulary(copy, vocabulary.data, vocabulary.size) == DT_OK,
            "expecting chunks");
    return copy;
}

static void read_all(const dt_store *store, bool is_sound) {
    for (int64_t i = 0; i < COUNT; i++) {
        uint8_t value[LONGEST];
        int64_t size = dt_read_one(store, i, value, LONGEST);
        require(!is_sound ||
                    (present[i] ? size == sizes[i] && !memcmp(value, data + starts[i], (size_t)size)
                                : size == DT_NONE),
                "a value");
    }
}

typedef struct {
    const dt_store *store;
    dt_store *copy;
} Loading;

static void *load_and_read(void *given) {
    Loading *loading = given;
    for (int chunk = 0; chunk < CHUNKS; chunk++) {
        dt_bytes bytes = dt_chunk_bytes(loading->store, chunk);
        require(dt_load_chunk(loading->copy, chunk, bytes.data, bytes.size, chunk % 2) == DT_OK,
                "loading");
    }
    read_all(loading->copy, true);
    return NULL;
}

/* In memory of its own, so that a sanitizer sees any read beyond it. */
static uint8_t *damaged(dt_bytes bytes) {
    uint8_t *copy = memcpy(malloc(bytes.size), bytes.data, bytes.size);
    for (int64_t count = 1 + below(2); count > 0; count--) {
        int64_t at = below((int64_t)bytes.size);
        copy[at] ^= (uint8_t)(below(2) ? 1 << below(8) : below(256));
    }
    return copy;
}

static void read_damaged(const dt_store *store, dt_value_kind kind) {
    dt_store *copy = waiting_copy(store, kind);
    dt_bytes vocabulary = dt_vocabulary_bytes(store);
    uint8_t *held[CHUNKS + 1] = {vocabulary.size ? damaged(vocabulary) : NULL};
    dt_load_vocabulary(copy, held[0], vocabulary.size);
    for (int chunk = 0; chunk < CHUNKS; chunk++) {
        dt_bytes bytes = dt_chunk_bytes(store, chunk);
        if (dt_load_chunk(copy, chunk, held[chunk + 1] = damaged(bytes), bytes.size, true) != DT_OK)
            dt_forget_chunks(copy, chunks + chunk, 1, false);
    }
    read_all(copy, false);
    for (int chunk = 0; chunk < CHUNKS; chunk++)
        dt_write_one(copy, NULL, chunk << CHUNK_BITS, data, 8);
    dt_pack(copy, true, NULL, 0, 1);
    dt_store_free(copy);
    for (int at = 0; at <= CHUNKS; at++)
        free(held[at]);
}

static int by_number(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void find_all(const dt_store *store, dt_segment *segment, bool is_sound) {
    dt_index *index = dt_index_new(KEY_BITS, &segment, 1, COUNT);
    dt_buffer pairs = {0}, missing = {0};
    bool is_found[COUNT] = {false};
    require(dt_find(store, index, &values, NULL, 0, INT64_MAX, INT64_MAX, &pairs, &missing) ==
                    COUNT ||
                !is_sound,
            "finding");
    for (const int64_t *pair = (int64_t *)pairs.data;
         is_sound && (const uint8_t *)pair < pairs.data + pairs.size; pair += 2)
        is_found[pair[0]] |= pair[0] == pair[1];
    require(!is_sound || !memcmp(is_found, present, sizeof present), "what was found");
    dt_buffer_free(&pairs), dt_buffer_free(&missing);
    dt_index_free(index);
    dt_segment_free(segment);
}

static void try_index(const dt_store *store) {
    uint64_t keys[COUNT];
    int64_t owners[COUNT];
    dt_keys_of(store, KEY_BITS, &values, keys);
    for (int i = 0; i < COUNT; i++)
        keys[i] = keys[i] << 16 | (uint64_t)i;
    qsort(keys, COUNT, 8, by_number);
    for (int i = 0; i < COUNT; i++)
        owners[i] = keys[i] & 0xffff, keys[i] >>= 16;
    dt_segment *segment = dt_segment_new(keys, 1);
    require(dt_pack_pages(segment, keys, owners, COUNT, COUNT, 1) == DT_OK, "packing a page");
    dt_bytes page = dt_page_bytes(segment, 0);
    for (int round = 0; round < DAMAGES; round++) {
        dt_segment *other = dt_segment_new(keys, 1);
        uint8_t *bytes = damaged(page);
        dt_load_page(other, 0, bytes, page.size, true);
        find_all(store, other, false);
        free(bytes);
    }
    find_all(store, segment, true);
}

int main(void) {
    static const dt_value_kind kinds[] = {DT_TEXTS, DT_CATEGORIES, DT_SIGNED};
    for (int chunk = 0; chunk < CHUNKS; chunk++)
        chunks[chunk] = chunk;
    for (int trial = 0; trial < 18; trial++) {
        dt_value_kind kind = kinds[trial / 6];
        dt_store *store = dt_store_new(kind, 8, CHUNK_BITS);
        make_values(kind != DT_SIGNED, trial % 6);
        require(dt_write(store, NULL, ids, &values) >= 0, "writing");
        require((kind != DT_TEXTS || dt_review(store) == DT_OK) &&
                    dt_pack(store, true, NULL, 0, 2) == DT_OK,
                "packing");
        for (int chunk = 0; chunk < CHUNKS; chunk++)
            for (size_t at = 0; at < dt_chunk_bytes(store, chunk).size; at++)
                digest = digest * 31 + dt_chunk_bytes(store, chunk).data[at];
        Loading loading = {store, waiting_copy(store, kind)};
        pthread_t other;
        require(pthread_create(&other, NULL, load_and_read, &loading) == 0, "a thread");
        load_and_read(&loading);
        pthread_join(other, NULL);
        dt_store_free(loading.copy);
        for (int round = 0; round < DAMAGES; round++)
            read_damaged(store, kind);
        try_index(store);
        dt_store_free(store);
    }
    dt_sequence *any = dt_new(DT_MIN_BLOCK_BITS, false, false);
    printf("%s %016" PRIx64 "\n", dt_kernel_name(dt_view_of(any)), digest);
    dt_free(any);
    return 0;
}
