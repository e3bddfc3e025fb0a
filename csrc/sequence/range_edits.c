/* Edits of bits and ranges, each as the fewest splices that will do. */
#include "sequence/range_edits.h"

int64_t take_id(dt_sequence *sequence) {
    if (!sequence->view.has_ids)
        return 0;
    TRY(dt_raise_next_id(sequence, sequence->view.next_id + 1));
    return sequence->view.next_id - 1;
}

int put_bit(dt_sequence *sequence, int64_t at, bool bit, int64_t id) {
    Literal bytes;
    return journal_insert(sequence, at, literal(&sequence->view, bit, 1, id, bytes));
}

static int put_around(dt_sequence *sequence, Range range, bool first_bit, int64_t id) {
    Literal bytes;
    if (range.from == range.to)
        return journal_insert(sequence, range.from,
                              literal(&sequence->view, first_bit, 2, id, bytes));
    return journal_wrap(sequence, range.from, range.to,
                        literal(&sequence->view, first_bit, 1, id, bytes));
}

int put_pair(dt_sequence *sequence, Range range, int64_t id) {
    return put_around(sequence, range, true, id);
}

int put_twins(dt_sequence *sequence, Range range, bool bit) {
    if (!bit)
        return put_around(sequence, range, false, 0);
    TRY(put_bit(sequence, range.to, true, 0));
    return put_bit(sequence, range.from, true, 0);
}

int remove_pair(dt_sequence *sequence, Range range) {
    if (range.to - range.from == 2)
        return journal_remove(sequence, range.from, range.to);
    return journal_unwrap(sequence, range.from, range.to);
}

int replace_bit(dt_sequence *sequence, int64_t at, bool bit, int64_t id) {
    Literal bytes;
    return journal_replace(sequence, at, at + 1, literal(&sequence->view, bit, 1, id, bytes));
}

/* Takes over the piece, which `status` says was written. `at` counts without the range. */
static int put_instead(dt_sequence *sequence, Range range, int64_t at, dt_buffer *piece,
                       int status) {
    if (status == DT_OK && range.from < range.to)
        status = journal_remove(sequence, range.from, range.to);
    if (status == DT_OK)
        status = journal_insert(sequence, at, (Reader){piece->data, piece->data + piece->size});
    dt_buffer_free(piece);
    return status;
}

int replace_range(dt_sequence *sequence, Range range, const uint8_t *bits, int64_t length,
                  const int64_t *ids) {
    dt_buffer piece = {0};
    int status = piece_encode(&sequence->view, bits, length, ids, 0, &piece);
    /* New ids may be those of the range, which journal_replace does not allow. */
    if (status != DT_OK || ids || range.from == range.to)
        return put_instead(sequence, range, range.from, &piece, status);
    Reader whole = {piece.data, piece.data + piece.size};
    status = journal_replace(sequence, range.from, range.to, whole);
    dt_buffer_free(&piece);
    return status;
}

static int carry(dt_sequence *sequence, Range range, int64_t at) {
    dt_buffer piece = {0};
    int status = piece_write(&sequence->view, range.from, range.to, &piece);
    return put_instead(sequence, range, at, &piece, status);
}

/* A short side is carried over, which splits no block. */
int swap_ranges(dt_sequence *sequence, int64_t from, int64_t middle, int64_t to) {
    if (from == middle || middle == to)
        return DT_OK;
    if (lesser(middle - from, to - middle) > small_piece_bits(sequence))
        return journal_swap(sequence, from, middle, to);
    return middle - from <= to - middle ? carry(sequence, (Range){from, middle}, from + to - middle)
                                        : carry(sequence, (Range){middle, to}, from);
}

static int encode_and_insert(dt_sequence *sequence, int64_t at, const uint8_t *bits, int64_t length,
                             const int64_t *ids, dt_buffer *piece) {
    dt_view *view = &sequence->view;
    if (at < 0 || at > view->length || length < 0)
        return DT_OUT_OF_RANGE;
    TRY(piece_encode(view, bits, length, ids, view->next_id, piece));
    if (view->has_ids && !ids)
        TRY(dt_raise_next_id(sequence, view->next_id + view->kernels->count_ones(bits, length)));
    return journal_insert(sequence, at, (Reader){piece->data, piece->data + piece->size});
}

int dt_insert_bits(dt_sequence *sequence, int64_t at, const uint8_t *bits, int64_t length,
                   const int64_t *ids) {
    dt_scope scope;
    dt_buffer piece = {0};
    TRY(dt_begin_scope(sequence, &scope));
    int status = encode_and_insert(sequence, at, bits, length, ids, &piece);
    dt_buffer_free(&piece);
    return (int)dt_end_scope(sequence, &scope, status);
}

int dt_insert_pieces(dt_sequence *sequence, int64_t at, const uint8_t *pieces, size_t size) {
    TRY(view_ready(&sequence->view));
    if (at < 0 || at > sequence->view.length)
        return DT_OUT_OF_RANGE;
    dt_buffer joined = {0};
    int status = piece_join(&sequence->view, (Reader){pieces, pieces + size}, &joined);
    if (status == DT_OK)
        status = journal_insert(sequence, at, (Reader){joined.data, joined.data + joined.size});
    dt_buffer_free(&joined);
    return status;
}

int dt_remove_bits(dt_sequence *sequence, int64_t from, int64_t to) {
    TRY(view_ready(&sequence->view));
    if (from < 0 || from > to || to > sequence->view.length)
        return DT_OUT_OF_RANGE;
    return journal_remove(sequence, from, to);
}
