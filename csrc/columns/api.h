/* Values by id, packed in chunks that are read in place, and indexes from values to ids.
 *
 * Any number of threads may read one store and its indexes, and load their parts, while none
 * changes them. Stored bytes may be damaged: they give DT_BAD_RECORD or wrong values, and no worse.
 */
#ifndef COLUMNS_API_H
#define COLUMNS_API_H

#include "base/api.h"

/* Text i is sizes[i] bytes of `data`, from starts[i]. */
typedef struct {
    const uint8_t *data;
    const int64_t *starts, *sizes;
    int64_t count;
} dt_texts;

/* Writes the texts end to end, each followed by `separator` unless that is negative. */
void dt_texts_join(const dt_texts *texts, int separator, uint8_t *joined);
/* Writes for each how many different texts come before it in the order of bytes. */
int dt_rank_texts(const dt_texts *texts, int64_t *ranks);
/* For each of `heads`, appends that text, then the labels from a root down to `lasts[i]` (or none
 * for DT_NONE) with the first of `marks` between them, and then the second. It also appends where
 * each of these lines ends, as int64. Both buffers start empty. A parent precedes its children. */
int dt_join_paths(const dt_texts *heads, const dt_texts *labels, const int64_t *parents,
                  const int64_t *lasts, const dt_texts *marks, dt_buffer *lines, dt_buffer *ends);

/* ---- Stores ---------------------------------------------------------------------------------- */

typedef struct dt_store dt_store;
typedef struct dt_index dt_index;

/* A value is its bytes: those of a text, or one or two numbers of `width` bytes. */
typedef enum {
    DT_TEXTS,
    DT_CATEGORIES,
    DT_UNSIGNED,
    DT_SIGNED,
    DT_FLOATS,
    DT_COMPLEX
} dt_value_kind;

typedef struct {
    dt_texts bytes; /* numbers lie end to end, with no starts or sizes */
    const bool *present;
} dt_values;

/* Smaller chunks are for tests: they take each encoding in turn, and not the smallest. */
enum { DT_CHUNK_BITS = 12 };

/* A chunk covers 2^chunk_bits ids. NULL without memory. */
dt_store *dt_store_new(dt_value_kind kind, int width, int chunk_bits);
void dt_store_free(dt_store *store);
/* `copy` is new, and every chunk must be loaded and packed. They share what is not borrowed. */
int dt_store_copy(const dt_store *store, dt_store *copy);

typedef struct {
    int64_t limit;    /* above every id ever written */
    int64_t written;  /* bytes of text since the vocabulary was last reviewed */
    int64_t reviewed; /* roughly the bytes of text that the store had then */
    int64_t nbytes;
    int64_t write_count; /* of values, since the store was made */
} dt_store_facts;

const dt_store_facts *dt_facts_of(const dt_store *store);
/* Takes over stored facts. It never lowers the limit, and ignores the last two. */
int dt_restore_facts(dt_store *store, const dt_store_facts *facts);

/* Reads one value into `capacity` bytes, if it fits. Returns its size, DT_NONE or DT_NOT_LOADED. */
int64_t dt_read_one(const dt_store *store, int64_t id, uint8_t *value, int64_t capacity);
/* An unset value leaves its cell zero. Texts are appended to `bytes` with an int64 end in `ends`,
 * and a cell is the int64 number of its text, from 1. Each category is appended once.
 * DT_NOT_LOADED lists the chunks in `missing`, as int64, perhaps more than once. */
int dt_read(const dt_store *store, const int64_t *ids, int64_t count, void *cells, bool *present,
            dt_buffer *bytes, dt_buffer *ends, dt_buffer *missing);
/* Appends the int64 ids that have a value in some chunks, in order. They must be loaded. */
int dt_set_ids(const dt_store *store, const int64_t *chunks, int64_t count, dt_buffer *ids);

/* The caller is to decide on a text that is not ASCII, or that keeps almost matching. */
enum { DT_NO_MATCH, DT_MATCH, DT_UNDECIDED };

/* Writes a verdict on whether each id's text contains `wanted`, which is in lower case. It gives
 * DT_NOT_LOADED if a chunk is waiting. */
int dt_search(const dt_store *store, const int64_t *ids, int64_t count, const uint8_t *wanted,
              int64_t size, int threads, uint8_t *verdicts);

/* What the caller should see to after a write. */
enum { DT_REVIEW_IS_DUE = 1, DT_SEGMENT_IS_DUE = 2 };

/* Both load nothing, note the values in `index` unless that is NULL, and return what is due. A
 * size below 0 unsets. A failure may leave some of several values written. */
int dt_write_one(dt_store *store, dt_index *index, int64_t id, const uint8_t *value, int64_t size);
/* Many values are left unpacked, for dt_pack. */
int dt_write(dt_store *store, dt_index *index, const int64_t *ids, const dt_values *values);
/* Packs the loaded chunks that are worth it, or all that have changed, among `only` unless that is
 * NULL. It may pause, and then starts again. */
int dt_pack(dt_store *store, bool all, const int64_t *only, int64_t only_count, int threads);
/* Learns a vocabulary, and takes it if that pays. dt_pack then packs each chunk again. All must be
 * loaded. */
int dt_review(dt_store *store);

typedef enum { DT_WAITING, DT_DIRTY, DT_FILLED } dt_chunk_state;

/* Appends the int64 numbers of the chunks in a state. A dirty chunk has changed since it was last
 * forgotten. */
int dt_list_chunks(const dt_store *store, dt_chunk_state state, dt_buffer *chunks);
/* Appends, in order, the int64 ids that were written in the chunks that are as they were stored but
 * for at most `most` ids each. */
int dt_list_loose_ids(const dt_store *store, int most, dt_buffer *ids);
/* Drops what is held of some chunks, which are then clean: waiting to be loaded, or else empty. */
int dt_forget_chunks(dt_store *store, const int64_t *chunks, int64_t count, bool are_waiting);
/* Says that chunks were forgotten whose values will not be the same again. */
void dt_note_new_content(dt_store *store);

typedef struct {
    const uint8_t *data;
    size_t size;
} dt_bytes;

/* The stored forms, valid until the store next changes. They have no size if there is none. */
dt_bytes dt_chunk_bytes(const dt_store *store, int64_t chunk);
dt_bytes dt_vocabulary_bytes(const dt_store *store);
/* Bytes that are borrowed must outlive the store. */
int dt_load_chunk(dt_store *store, int64_t chunk, const uint8_t *bytes, size_t size, bool borrows);
/* For the chunks that are loaded or packed from now on; none for no bytes. Nobody may be reading.
 */
int dt_load_vocabulary(dt_store *store, const uint8_t *bytes, size_t size);

/* ---- Digests --------------------------------------------------------------------------------- */

/* A digest is never 0, which stands for an unset value. */
uint64_t dt_digest(const uint8_t *bytes, int64_t size);
/* `width` is the size of a number, or 0 for texts. */
void dt_digests(const dt_values *values, int64_t width, uint64_t *digests);
/* Replaces some digests by that of their parent's and their own. A parent precedes its children. */
void dt_chain_digests(const int64_t *parents, const bool *is_chained, int64_t count,
                      uint64_t *digests);
/* Writes the first place of each wanted digest among the known ones, or DT_NONE. 0 matches nothing.
 * Returns the place of a known one that repeats an earlier one, or DT_NONE. */
int64_t dt_match_digests(const uint64_t *known, int64_t known_count, const uint64_t *wanted,
                         int64_t count, int64_t *places);

/* ---- Indexes --------------------------------------------------------------------------------- */

/* An entry is the key of a value and an id. An index has one for each value that is set, and may
 * have stale ones. A key is the top `key_bits` of a hash, or for 0 bits the integer itself. */
void dt_keys_of(const dt_store *store, int key_bits, const dt_values *values, uint64_t *keys);
/* A hash of a value and of its node's parent, which is DT_NONE for a root. */
int64_t dt_sibling_key(const dt_store *store, const uint8_t *value, int64_t size, int64_t parent);
/* Replaces each value's parent by that hash. An unset value gets 0. */
void dt_sibling_keys(const dt_store *store, const dt_values *values, int64_t *parents);

/* Sorted entries that never change, in pages. A fence is the first key of a page. */
typedef struct dt_segment dt_segment;

/* Its pages wait to be packed or loaded. NULL without memory. */
dt_segment *dt_segment_new(const uint64_t *fences, int64_t page_count);
void dt_segment_free(dt_segment *segment);
int64_t dt_segment_nbytes(const dt_segment *segment);
/* Every page but the last gets `page_size` entries, which is at most 16,384. */
int dt_pack_pages(dt_segment *segment, const uint64_t *keys, const int64_t *ids, int64_t count,
                  int page_size, int threads);
int dt_load_page(dt_segment *segment, int64_t page, const uint8_t *bytes, size_t size,
                 bool borrows);
dt_bytes dt_page_bytes(const dt_segment *segment, int64_t page);
/* Appends the u64 keys and the int64 ids of all pages, which must be loaded. */
int dt_segment_entries(const dt_segment *segment, dt_buffer *keys, dt_buffer *ids);

/* The segments must outlive it. It keeps the entries of later writes itself, and says that a
 * segment is due once it has `most_recent` of them. NULL without memory. */
dt_index *dt_index_new(int key_bits, dt_segment **segments, int segment_count, int64_t most_recent);
void dt_index_free(dt_index *index);
int64_t dt_recent_nbytes(const dt_index *index);
int dt_recent_entries(const dt_index *index, dt_buffer *keys, dt_buffer *ids);

/* Appends int64 pairs of a value's place and an id that has it, perhaps more than once. It starts
 * at the place `from`, and returns the one where it stopped. DT_NOT_LOADED lists int64 pairs in
 * `missing`: a segment and a page, or DT_NONE and a chunk. It gives up with DT_SEVERAL if there
 * are over `most` entries to verify. `but` is NULL, or has an id to leave out for each value.
 * The id DT_NONE says that a value's entries were cut short after `enough`. */
int64_t dt_find(const dt_store *store, const dt_index *index, const dt_values *values,
                const int64_t *but, int64_t from, int64_t most, int64_t enough, dt_buffer *pairs,
                dt_buffer *missing);
/* The one id that has a value, or DT_NONE, or DT_NOT_LOADED. DT_SEVERAL leaves it to dt_find. */
int64_t dt_find_one(const dt_store *store, const dt_index *index, const uint8_t *value,
                    int64_t size);

#endif
