/* A piece is a stretch of bits with the ids of its ones, in the one encoding that insertions,
 * journal records and stored pages share. docs/file-format.md gives its bytes. */
#ifndef PIECE_H
#define PIECE_H

#include "sequence/view.h"

enum { VARINT_BYTES = 10 };

/* Points into bytes that piece_parse has verified. */
typedef struct {
    Reader whole, runs;
    const uint8_t *bits;
    int64_t length;
} Piece;

typedef struct {
    Reader bytes;
    Run rest; /* of the run last decoded */
} RunReader;

static inline uint8_t *varint_put(uint8_t *at, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        *at++ = (uint8_t)(value | 0x80);
    *at++ = (uint8_t)value;
    return at;
}

/* A number below 2^56, or DT_BAD_RECORD. */
static inline int64_t varint_get(Reader *reader) {
    int64_t value = 0;
    for (int shift = 0; shift < 56 && reader->at < reader->end; shift += 7) {
        value |= (int64_t)(*reader->at & 0x7f) << shift;
        if (*reader->at++ < 0x80)
            return value;
    }
    return DT_BAD_RECORD;
}

typedef uint8_t Literal[3 + VARINT_BYTES];

/* The piece of one or two bits, of which only the first can be a one. */
static inline Reader literal(const dt_view *view, bool bit, uint8_t length, int64_t id,
                             Literal bytes) {
    uint8_t *end = bytes;
    *end++ = length;
    *end++ = bit;
    if (bit && view->has_ids)
        end = varint_put(varint_put(end, 2 * (uint64_t)id), 1);
    return (Reader){bytes, end};
}

int piece_parse(const dt_view *view, Reader *reader, Piece *piece);
/* Appends one piece with the content of all those in `reader`. */
int piece_join(const dt_view *view, Reader reader, dt_buffer *joined);
/* Appends the piece of some bits, whose ones take `ids` or, if that is NULL, ids from `first` on.
 */
int piece_encode(const dt_view *view, const uint8_t *bits, int64_t length, const int64_t *ids,
                 int64_t first, dt_buffer *piece);
/* Appends a piece of ones, which use up their ids from a list, or without a list of zeros. */
int piece_of_equal_bits(int64_t length, Run **runs, dt_buffer *piece);
/* Appends the piece of a range of a view that is ready. */
int piece_write(const dt_view *view, int64_t from, int64_t to, dt_buffer *piece);
/* Copies some of a piece's bits, at most a block's, to whole words. */
void piece_copy_bits(const Kernels *kernels, const Piece *piece, int64_t from, int count,
                     uint64_t *words, int64_t at);

/* The next ids, at most `most` of them. */
Run runs_take(RunReader *runs, int64_t most);
/* Makes `list` the next `count` ids, as add_run would. */
int runs_list(RunReader *runs, int64_t count, dt_buffer *list);

#endif
