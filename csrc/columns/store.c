/* The life of a store, and loading and listing its chunks. */
#include "columns/store.h"

#include "sequence/api.h"

dt_store *dt_store_new(dt_value_kind kind, int width, int chunk_bits) {
    dt_store *store = memory_allocate(NULL, sizeof *store);
    if (store)
        *store = (dt_store){{kind, width, chunk_bits}, .facts.nbytes = sizeof *store};
    return store;
}

void dt_store_free(dt_store *store) {
    for (int64_t at = 0; at < store->chunk_count; at++) {
        part_release(part_in(&store->chunks[at].part));
        overlay_free(store->chunks[at].overlay);
    }
    table_release(&store->table_bytes, store->chunks, sizeof(Chunk) * (size_t)store->chunk_count);
    shared_vocabulary_release(store->vocabulary);
    trail_free(&store->writes);
    memory_release(NULL, store, 0);
}

/* Readers may load chunks side by side. */
static void store_add_nbytes(dt_store *store, int64_t nbytes) {
    __atomic_fetch_add(&store->facts.nbytes, nbytes, __ATOMIC_RELAXED);
}

int store_cover(dt_store *store, int64_t limit) {
    REQUIRE_SOUND(limit >= 0 && limit <= (int64_t)1 << DT_ID_BITS);
    int64_t needed = (limit + chunk_ids(store->type) - 1) >> store->type.chunk_bits;
    if (needed > store->chunk_count) {
        int64_t count = greater(needed, store->chunk_count * 5 / 4);
        size_t before = store->table_bytes;
        Chunk *chunks =
            table_grow(&store->table_bytes, store->chunks,
                       sizeof(Chunk) * (size_t)store->chunk_count, sizeof(Chunk) * (size_t)count);
        if (!chunks)
            return DT_NO_MEMORY;
        store->chunks = chunks, store->chunk_count = count;
        store->facts.nbytes += (int64_t)(store->table_bytes - before);
    }
    store->facts.limit = greater(store->facts.limit, limit);
    return DT_OK;
}

void store_replace(dt_store *store, Chunk *chunk, Part *part) {
    store->facts.nbytes +=
        part_nbytes(part) - part_nbytes(chunk->part) - overlay_nbytes(chunk->overlay);
    store->overlay_bytes -= overlay_nbytes(chunk->overlay);
    store->overlay_count -= chunk->overlay != NULL;
    part_release(chunk->part);
    overlay_free(chunk->overlay);
    chunk->part = part;
    chunk->overlay = NULL, chunk->is_stored = false;
}

static int64_t shared_nbytes(const SharedVocabulary *shared) {
    return shared ? (int64_t)(shared->size + vocabulary_nbytes(&shared->vocabulary)) : 0;
}

void store_set_vocabulary(dt_store *store, SharedVocabulary *vocabulary) {
    store->facts.nbytes += shared_nbytes(vocabulary) - shared_nbytes(store->vocabulary);
    shared_vocabulary_release(store->vocabulary);
    store->vocabulary = vocabulary;
}

const dt_store_facts *dt_facts_of(const dt_store *store) { return &store->facts; }

int dt_restore_facts(dt_store *store, const dt_store_facts *facts) {
    REQUIRE_SOUND((uint64_t)(facts->written | facts->reviewed) >> 60 == 0);
    store->facts.written = facts->written, store->facts.reviewed = facts->reviewed;
    return store_cover(store, facts->limit);
}

int dt_store_copy(const dt_store *store, dt_store *copy) {
    TRY(dt_restore_facts(copy, &store->facts));
    store_set_vocabulary(copy, shared_vocabulary_keep(store->vocabulary));
    for (int64_t at = 0; at < store->chunk_count; at++) {
        Part *part = part_in(&store->chunks[at].part);
        if (!part)
            continue;
        if (is_borrowed(part))
            TRY(chunk_open(store->type, part_bytes(part), false, part->vocabulary, &part));
        else
            part->users++;
        store_replace(copy, &copy->chunks[at], part);
        copy->chunks[at].is_dirty = true;
    }
    return DT_OK;
}

int dt_list_chunks(const dt_store *store, dt_chunk_state state, dt_buffer *chunks) {
    for (int64_t at = 0; at < store->chunk_count; at++) {
        const Chunk *chunk = &store->chunks[at];
        bool is_filled = chunk->is_stored || part_in(&chunk->part) || chunk->overlay;
        if (state == DT_WAITING ? is_waiting(chunk)
            : state == DT_DIRTY ? chunk->is_dirty
                                : is_filled)
            TRY(push(chunks, at));
    }
    return DT_OK;
}

int dt_list_loose_ids(const dt_store *store, int most, dt_buffer *ids) {
    for (int64_t at = 0; at < store->chunk_count; at++) {
        const Chunk *chunk = &store->chunks[at];
        int count = chunk->is_stored ? overlay_count(chunk->overlay) : 0;
        for (int i = 0; i < count && count <= most; i++)
            TRY(push(ids, at << store->type.chunk_bits | overlay_offset(chunk->overlay, i)));
    }
    return DT_OK;
}

int dt_forget_chunks(dt_store *store, const int64_t *chunks, int64_t count, bool are_waiting) {
    for (int64_t i = 0; i < count; i++) {
        REQUIRE_SOUND(chunks[i] >= 0 &&
                      chunks[i] <= (store->facts.limit - 1) >> store->type.chunk_bits);
        Chunk *chunk = &store->chunks[chunks[i]];
        store_replace(store, chunk, NULL);
        chunk->is_stored = are_waiting, chunk->is_dirty = false;
    }
    return DT_OK;
}

void dt_note_new_content(dt_store *store) { trail_break(&store->writes); }

dt_bytes dt_chunk_bytes(const dt_store *store, int64_t chunk) {
    return part_bytes(part_in(&store->chunks[chunk].part));
}

dt_bytes dt_vocabulary_bytes(const dt_store *store) {
    return store->vocabulary ? (dt_bytes){store->vocabulary->stored, store->vocabulary->size}
                             : (dt_bytes){NULL, 0};
}

int dt_load_chunk(dt_store *store, int64_t chunk, const uint8_t *bytes, size_t size, bool borrows) {
    Part *part;
    if (!is_waiting(&store->chunks[chunk]))
        return DT_OK;
    TRY(chunk_open(store->type, (dt_bytes){bytes, size}, borrows, store->vocabulary, &part));
    if (part_install(&store->chunks[chunk].part, part))
        store_add_nbytes(store, part_nbytes(part));
    return DT_OK;
}

int dt_load_vocabulary(dt_store *store, const uint8_t *bytes, size_t size) {
    SharedVocabulary *vocabulary = NULL;
    if (size > 0)
        TRY(shared_vocabulary_new((dt_bytes){bytes, size}, &vocabulary));
    store_set_vocabulary(store, vocabulary);
    return DT_OK;
}
