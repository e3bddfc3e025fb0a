/* Writes go to the overlays, which are packed into their chunks when they have grown. */
#include "base/parallel.h"
#include "base/time_slice.h"
#include "columns/index.h"

enum {
    OVERLAY_SHARE = 8,  /* the overlays may take this fraction of a store */
    FREE_BYTES = 16,    /* and this many for each id of one chunk */
    REVIEW_SHARE = 4,   /* text is reviewed when this fraction of it is new */
    REVISED_SHARE = 32, /* up to this fraction of a chunk's texts is replaced in its part */
    BATCH = 32
};

/* An overlay is never packed while it is small beside its part, so packing costs a write O(1).
 * A part of few bytes may still have many values to go through. */
static bool is_worth_packing(const dt_store *store, const Chunk *chunk) {
    int64_t own = overlay_nbytes(chunk->overlay), ids = chunk_ids(store->type);
    const Part *part = part_in(&chunk->part);
    int64_t work = part ? greater(part_nbytes(part), 3 * part->count) : 0;
    if (own == 0 || own < work / OVERLAY_SHARE || is_waiting(chunk))
        return false;
    bool are_too_large =
        store->overlay_bytes >
        (store->facts.nbytes - store->overlay_bytes) / OVERLAY_SHARE + FREE_BYTES * ids;
    return overlay_count(chunk->overlay) == ids ||
           (are_too_large && own >= store->overlay_bytes / store->overlay_count);
}

typedef struct {
    const dt_store *store;
    int64_t chunks[BATCH];
    Part *parts[BATCH];
} Packing;

/* DT_NONE unless the overlay only replaces a few texts. */
static int revise(const dt_store *store, const Chunk *chunk, Part **part) {
    enum { MOST = (1 << DT_CHUNK_BITS) / REVISED_SHARE + 1 };
    const Part *old = part_in(&chunk->part);
    int count = overlay_count(chunk->overlay), places[MOST];
    String strings[MOST];
    if (!is_text(store->type) || !old || old->vocabulary != store->vocabulary ||
        count > lesser(old->count / REVISED_SHARE + 1, MOST))
        return DT_NONE;
    for (int i = 0; i < count; i++) {
        places[i] = place_in_chunk(old, overlay_offset(chunk->overlay, i));
        strings[i] = overlay_value(chunk->overlay, i);
        if (places[i] < 0 || !strings[i].bytes)
            return DT_NONE;
    }
    return chunk_revise(store->type, old, (Replacements){count, places, strings}, part);
}

static int pack_anew(const dt_store *store, int64_t chunk, Part **part) {
    PlainChunk plain = {0};
    int status = store_unpack(store, chunk, &plain);
    if (status == DT_OK && plain.offsets.size)
        status = chunk_pack(store->type, &plain, store->vocabulary, part);
    plain_chunk_free(&plain);
    return status;
}

static Outcome pack_some(void *context, int64_t from, int64_t to) {
    Packing *packing = context;
    const dt_store *store = packing->store;
    int status = DT_OK;
    for (int64_t i = from; i < to && status == DT_OK; i++) {
        status = revise(store, &store->chunks[packing->chunks[i]], &packing->parts[i]);
        if (status == DT_NONE)
            status = pack_anew(store, packing->chunks[i], &packing->parts[i]);
    }
    return (Outcome){status, 0};
}

static int pack_batch(dt_store *store, Packing *packing, int count, int threads) {
    int worth = store->type.chunk_bits < DT_CHUNK_BITS ? (count + 3) / 4 : count;
    int status = in_parallel((int)lesser(threads, worth), count, pack_some, packing).status;
    for (int i = 0; i < count; i++)
        if (status == DT_OK)
            store_replace(store, &store->chunks[packing->chunks[i]], packing->parts[i]);
        else
            part_release(packing->parts[i]);
    return status;
}

int dt_pack(dt_store *store, bool all, const int64_t *only, int64_t only_count, int threads) {
    TimeSlice slice = {0};
    for (int64_t next = 0, end = only ? only_count : store->chunk_count; next < end;) {
        Packing packing = {.store = store};
        int count = 0;
        for (; next < end && count < BATCH; next++) {
            int64_t at = only ? only[next] : next;
            const Chunk *chunk = &store->chunks[at];
            const Part *part = part_in(&chunk->part);
            bool is_outdated = part && part->vocabulary != store->vocabulary;
            if (is_outdated ||
                (all ? chunk->overlay && !is_waiting(chunk) : is_worth_packing(store, chunk)))
                packing.chunks[count++] = at;
        }
        if (count > 0)
            TRY(pack_batch(store, &packing, count, threads));
        if (count == BATCH && is_over(&slice))
            return DT_PAUSED;
    }
    return DT_OK;
}

int store_put(dt_store *store, dt_index *index, int64_t id, String value, int64_t *replaced) {
    REQUIRE_SOUND(id >= 0 && id < INT64_MAX);
    if (id >= store->facts.limit)
        TRY(store_cover(store, id + 1));
    if (index && value.bytes)
        TRY(index_note(index, key_of_value(store->type, index->key_bits, value), id));
    Chunk *chunk = &store->chunks[id >> store->type.chunk_bits];
    int64_t before = overlay_nbytes(chunk->overlay);
    int status = overlay_put(&chunk->overlay, offset_of(store, id), value, replaced);
    int64_t growth = overlay_nbytes(chunk->overlay) - before;
    store->overlay_count += before == 0 && growth > 0;
    store->overlay_bytes += growth, store->facts.nbytes += growth;
    TRY(status);
    chunk->is_dirty = true;
    trail_note(&store->writes, id);
    store->facts.write_count++;
    store->facts.written += store->type.kind == DT_TEXTS ? (int64_t)value.size : 0;
    return DT_OK;
}

void store_take_back(dt_store *store, int64_t id, int64_t replaced) {
    overlay_take_back(chunk_for(store, id)->overlay, offset_of(store, id), replaced);
}

/* A failure only leaves the packing for later. */
void store_tidy(dt_store *store, int64_t id) {
    if (is_worth_packing(store, chunk_for(store, id)))
        pack_batch(store, &(Packing){store, {id >> store->type.chunk_bits}, {NULL}}, 1, 1);
}

static int put(dt_store *store, dt_index *index, int64_t id, String value, bool may_pack) {
    TRY(store_put(store, index, id, value, &(int64_t){0}));
    if (may_pack)
        store_tidy(store, id);
    return DT_OK;
}

int store_due(const dt_store *store, const dt_index *index) {
    int64_t enough =
        greater(FREE_BYTES * chunk_ids(store->type), store->facts.reviewed) / REVIEW_SHARE;
    return (store->facts.written > enough ? DT_REVIEW_IS_DUE : 0) |
           (index && recent_count(index) >= index->most_recent ? DT_SEGMENT_IS_DUE : 0);
}

int dt_write_one(dt_store *store, dt_index *index, int64_t id, const uint8_t *value, int64_t size) {
    REQUIRE_SOUND(size < 0 || is_text(store->type) || (size_t)size == number_size(store->type));
    TRY(put(store, index, id, size < 0 ? UNSET : (String){value, (size_t)size}, true));
    return store_due(store, index);
}

int dt_write(dt_store *store, dt_index *index, const int64_t *ids, const dt_values *values) {
    bool may_pack = values->bytes.count < chunk_ids(store->type) / 4;
    for (int64_t i = 0; i < values->bytes.count; i++)
        TRY(put(store, index, ids[i], value_among(store->type, values, i), may_pack));
    return store_due(store, index);
}
