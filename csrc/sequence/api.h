/* Sequences of bits with ids: editable or static, and their journal. */
#ifndef SEQUENCE_API_H
#define SEQUENCE_API_H

#include "base/api.h"

/* ---- Sequences ---------------------------------------------------------------------------- */

/* An editable bit sequence, optionally with an id on each 1. */
typedef struct dt_sequence dt_sequence;
/* What queries read. It lives as long as the sequence it came from. */
typedef struct dt_view dt_view;

enum { DT_MIN_BLOCK_BITS = 8, DT_MAX_BLOCK_BITS = 8192, DT_ID_BITS = 40 };
enum { DT_MOST_BLOCKS = 1048575 };

/* An empty sequence whose blocks hold block_bits to 2 * block_bits bits, or NULL. */
dt_sequence *dt_new(int block_bits, bool has_ids, bool portable_kernels);
void dt_free(dt_sequence *sequence);
dt_view *dt_view_of(dt_sequence *sequence);

const char *dt_kernel_name(const dt_view *view);
int64_t dt_length(dt_view *view);
/* Heap bytes held, with the allocator's overhead. */
int64_t dt_nbytes(const dt_sequence *sequence);
/* The id that the next new node gets. Raising it makes room for ids that records will bring. */
int64_t dt_next_id(dt_view *view);
int dt_raise_next_id(dt_sequence *sequence, int64_t next_id);

/* Verifies every invariant; *fault is NULL or names the first broken one. Without `recount` it
 * trusts each block's own summary, and takes time by the block and run, not by the bit. */
int dt_check(dt_sequence *sequence, bool recount, const char **fault);

/* Copies the bits of [from, to) into whole words. */
int dt_read_bits(dt_view *view, int64_t from, int64_t to, uint64_t *words);
/* Writes the ids of `count` nodes, from a preorder number on. */
int dt_read_ids(dt_view *view, int64_t preorder, int64_t count, int64_t *ids);
/* Inserts any bits. Their ones take `ids`, which must be unused and below the next id, or new
 * consecutive ids if that is NULL. */
int dt_insert_bits(dt_sequence *sequence, int64_t at, const uint8_t *bits, int64_t length,
                   const int64_t *ids);
int dt_remove_bits(dt_sequence *sequence, int64_t from, int64_t to);

/* ---- Static sequences --------------------------------------------------------------------- */

/* A sequence in one flat buffer. Any number of threads may query it at once. */
typedef struct dt_static dt_static;

/* Lays out a copy in blocks of 2 * block_bits. `flat` starts zeroed, and the caller frees it. */
int dt_freeze(dt_view *view, int block_bits, dt_buffer *flat);
/* Reads only the header, and keeps a pointer to the buffer, which must be aligned to 8 bytes. */
int dt_static_open(const uint8_t *flat, size_t size, bool portable_kernels, dt_static **opened);
void dt_static_free(dt_static *flat);
dt_view *dt_static_view(dt_static *flat);
/* Whether dt_write_piece may safely copy all of a buffer that could be damaged. */
bool dt_static_is_copyable(const dt_static *flat);

/* ---- Undo, redo and stored pieces (docs/file-format.md gives the encodings) ---------------- */

typedef struct {
    size_t undo_size, redo_size;
    int64_t next_id;
} dt_mark;

/* Says which records to keep from now on, and drops those of a kind no longer kept. */
void dt_keep_journal(dt_sequence *sequence, bool undo, bool redo);
int dt_set_mark(dt_sequence *sequence, dt_mark *mark);
/* Takes back all edits since the mark. Undo records must have been kept since then. What does not
 * fit in a time slice is left to the next call. */
void dt_roll_back(dt_sequence *sequence, const dt_mark *mark);
/* Makes several edits all or nothing, whether or not undo records are being kept. */
typedef struct {
    dt_mark mark;
    bool kept_undo;
} dt_scope;

int dt_begin_scope(dt_sequence *sequence, dt_scope *scope);
/* Takes the edits back if `result` is a failure, and returns it. */
int64_t dt_end_scope(dt_sequence *sequence, const dt_scope *scope, int64_t result);

/* The bytes of undo records, with those of an unfinished rollback. It tells roughly what a rollback
 * would cost. */
size_t dt_undo_size(const dt_sequence *sequence);
/* Appends redo records that would take back the edits since the undo records had that size. */
int dt_inverse_records(const dt_sequence *sequence, size_t undo_size, dt_buffer *records);
/* The redo records so far; valid until the next call on the sequence. */
const dt_buffer *dt_redo_records(const dt_sequence *sequence);
/* Applies redo records, which may be damaged: it checks their bounds but not their balance. */
int dt_replay(dt_sequence *sequence, const uint8_t *records, size_t size);

/* A piece is a stretch of bits with its ids, encoded. */
int dt_write_piece(dt_view *view, int64_t from, int64_t to, dt_buffer *piece);
/* Inserts any number of pieces, given end to end. They may be damaged, as for dt_replay. */
int dt_insert_pieces(dt_sequence *sequence, int64_t at, const uint8_t *pieces, size_t size);

/* Remembers the position of every bit, as after a checkpoint. */
int dt_set_origins(dt_sequence *sequence);
/* Appends three int64 for each stretch untouched since then: position, origin and length. */
int dt_untouched_stretches(dt_sequence *sequence, dt_buffer *stretches);

#endif
