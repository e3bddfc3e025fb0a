/* Writing, undoing and replaying the records of splices. */
#include "sequence/journal.h"

#include "base/time_slice.h"
#include "sequence/reblocking.h"

typedef enum { INSERT = 1, REMOVE = 2, SWAP = 3 } Verb;

/* A buffer up to this size is kept for the next edit. */
enum { SPARE_BYTES = 256 };
/* Fewer spots in a block are quicker one by one. */
enum { LEAST_SCATTERED = 3 };

/* An insertion has only `from`, and a removal has no `middle`. It may have its piece. */
typedef struct {
    Verb verb;
    int64_t from, middle, to;
    Piece piece;
} Record;

static Record insertion(int64_t at) { return (Record){.verb = INSERT, .from = at}; }
static Record removal(int64_t from, int64_t to) {
    return (Record){.verb = REMOVE, .from = from, .to = to};
}

static int write_head(dt_buffer *buffer, Verb verb, int64_t from, int64_t middle, int64_t to) {
    TRY(buffer_reserve(buffer, 1 + 3 * VARINT_BYTES));
    uint8_t *at = buffer->data + buffer->size;
    *at++ = (uint8_t)verb;
    at = varint_put(at, (uint64_t)from);
    if (verb == SWAP)
        at = varint_put(at, (uint64_t)(middle - from));
    if (verb != INSERT)
        at = varint_put(at, (uint64_t)(to - from));
    buffer->size = (size_t)(at - buffer->data);
    return DT_OK;
}

static int write_redo(dt_buffer *redo, const Record *record) {
    TRY(write_head(redo, record->verb, record->from, record->middle, record->to));
    Reader piece = record->piece.whole;
    return record->verb == INSERT ? buffer_append(redo, piece.at, (size_t)(piece.end - piece.at))
                                  : DT_OK;
}

static int write_undo(const dt_view *view, dt_buffer *undo, const Record *record) {
    size_t start = undo->size;
    int64_t from = record->from, to = record->to;
    if (record->verb == INSERT) {
        TRY(write_head(undo, REMOVE, from, 0, from + record->piece.length));
    } else if (record->verb == REMOVE) {
        TRY(write_head(undo, INSERT, from, 0, 0));
        Reader piece = record->piece.whole;
        TRY(piece.at ? buffer_append(undo, piece.at, (size_t)(piece.end - piece.at))
                     : piece_write(view, from, to, undo));
    } else {
        TRY(write_head(undo, SWAP, from, from + to - record->middle, to));
    }
    size_t size = undo->size - start;
    return buffer_append(undo, &size, sizeof size);
}

static int read_record(const dt_view *view, Reader *reader, Record *record) {
    int64_t verb = varint_get(reader), first = 0, length = 0;
    if (verb < INSERT || verb > SWAP)
        return DT_BAD_RECORD;
    *record = (Record){.verb = (Verb)verb};
    TRY(record->from = varint_get(reader));
    if (verb == SWAP)
        TRY(first = varint_get(reader));
    TRY(verb == INSERT ? piece_parse(view, reader, &record->piece) : (length = varint_get(reader)));
    record->middle = record->from + first;
    record->to = record->from + length;
    bool fits = record->to <= view->length && (verb != SWAP || (0 < first && first < length));
    return fits ? DT_OK : DT_BAD_RECORD;
}

static int apply_one(dt_sequence *sequence, const Record *record) {
    if (record->verb == INSERT)
        return splice_insert(sequence, record->from, &record->piece);
    if (record->verb == REMOVE)
        return splice_remove(sequence, record->from, record->to);
    return splice_swap(sequence, record->from, record->middle, record->to);
}

static int write_records(dt_sequence *sequence, const Record *records, int count) {
    Journal *journal = &sequence->journal;
    for (int i = 0; i < count; i++) {
        if (journal->keeps_undo)
            TRY(write_undo(&sequence->view, &journal->undo, &records[i]));
        if (journal->keeps_redo)
            TRY(write_redo(&journal->redo, &records[i]));
    }
    return DT_OK;
}

/* A removal and an insertion in its place, or two of a kind with the later place first. */
static int apply_both(dt_sequence *sequence, const Record *first, const Record *second) {
    if (first->verb != second->verb)
        return splice_replace(sequence, first->from, first->to, &second->piece);
    return first->verb == INSERT ? splice_wrap(sequence, second->from, first->from, &second->piece)
                                 : splice_unwrap(sequence, second->from, first->to);
}

static void note_on_trail(Trail *trail, const Record *record) {
    Verb verb = record->verb;
    trail_note(trail, record->from);
    trail_note(trail, verb == SWAP     ? record->middle
                      : verb == INSERT ? NOTED_INSERTION
                                       : NOTED_REMOVAL);
    trail_note(trail, verb == INSERT ? record->from + record->piece.length : record->to);
}

/* One record, or two that splice_fits_block allows. */
static int apply(dt_sequence *sequence, const Record *records, int count) {
    TRY(count == 1 ? apply_one(sequence, records) : apply_both(sequence, records, records + 1));
    for (int i = 0; sequence->journal.splices.ring && i < count; i++)
        note_on_trail(&sequence->journal.splices, &records[i]);
    return DT_OK;
}

static int record_and_apply(dt_sequence *sequence, const Record *records, int count) {
    Journal *journal = &sequence->journal;
    size_t undo_size = journal->undo.size, redo_size = journal->redo.size;
    int status = write_records(sequence, records, count);
    if (status == DT_OK)
        status = apply(sequence, records, count);
    if (status != DT_OK) {
        journal->undo.size = undo_size;
        journal->redo.size = redo_size;
    }
    return status;
}

static int record_and_apply_pair(dt_sequence *sequence, const Record *records, int64_t to,
                                 int growth) {
    if (splice_fits_block(sequence, records[1].from, to, growth))
        return record_and_apply(sequence, records, 2);
    TRY(record_and_apply(sequence, records, 1));
    return record_and_apply(sequence, records + 1, 1);
}

int journal_wrap(dt_sequence *sequence, int64_t from, int64_t to, Reader opening) {
    static const uint8_t closing[] = {1, 0};
    Record records[] = {insertion(to), insertion(from)};
    TRY(piece_parse(&sequence->view, &(Reader){closing, closing + sizeof closing},
                    &records[0].piece));
    TRY(piece_parse(&sequence->view, &opening, &records[1].piece));
    return record_and_apply_pair(sequence, records, to, 2);
}

int journal_unwrap(dt_sequence *sequence, int64_t from, int64_t to) {
    Record records[] = {removal(to - 1, to), removal(from, from + 1)};
    return record_and_apply_pair(sequence, records, to, -2);
}

int journal_replace(dt_sequence *sequence, int64_t from, int64_t to, Reader piece) {
    Record records[] = {removal(from, to), insertion(from)};
    TRY(piece_parse(&sequence->view, &piece, &records[1].piece));
    int64_t length = records[1].piece.length;
    if (greater(length, to - from) <= small_piece_bits(sequence))
        return record_and_apply_pair(sequence, records, to, (int)(length - (to - from)));
    TRY(record_and_apply(sequence, records, 1));
    return record_and_apply(sequence, records + 1, 1);
}

int journal_insert(dt_sequence *sequence, int64_t at, Reader piece) {
    Record record = insertion(at);
    TRY(piece_parse(&sequence->view, &piece, &record.piece));
    return record_and_apply(sequence, &record, 1);
}

int journal_remove(dt_sequence *sequence, int64_t from, int64_t to) {
    Record record = removal(from, to);
    return record_and_apply(sequence, &record, 1);
}

int journal_swap(dt_sequence *sequence, int64_t from, int64_t middle, int64_t to) {
    return record_and_apply(sequence,
                            &(Record){.verb = SWAP, .from = from, .middle = middle, .to = to}, 1);
}

/* Its piece has only its bytes and its length. */
static inline Record record_of_spot(const dt_view *view, Scatter all, int64_t index,
                                    Literal bytes) {
    uint64_t spot = all.spots[index];
    int length = spot_length(spot);
    Reader whole =
        literal(view, spot_opens(spot), (uint8_t)length, all.ids[spot_item(spot)], bytes);
    return (Record){all.removes ? REMOVE : INSERT,
                    spot_at(spot),
                    0,
                    spot_at(spot) + length,
                    {.whole = whole, .length = length}};
}

static __attribute__((flatten)) int scatter_in_block(dt_sequence *sequence, Scatter some) {
    Journal *journal = &sequence->journal;
    size_t undo_size = journal->undo.size, redo_size = journal->redo.size;
    Literal bytes;
    int status = DT_OK;
    for (int64_t i = 0; i < some.count; i++)
        prefetch(&some.ids[spot_item(some.spots[i])]);
    for (int64_t i = some.count - 1; i >= 0 && status == DT_OK; i--) {
        Record record = record_of_spot(&sequence->view, some, i, bytes);
        status = write_records(sequence, &record, 1);
    }
    if (status != DT_OK || (status = splice_scatter(sequence, some)) != DT_OK) {
        journal->undo.size = undo_size, journal->redo.size = redo_size;
        return status;
    }
    for (int64_t i = some.count - 1; i >= 0 && journal->splices.ring; i--) {
        Record record = record_of_spot(&sequence->view, some, i, bytes);
        note_on_trail(&journal->splices, &record);
    }
    return DT_OK;
}

int journal_scatter(dt_sequence *sequence, Scatter all) {
    while (all.count > 0) {
        Scatter some = last_in_block(sequence, all);
        if (some.count >= LEAST_SCATTERED) {
            TRY(scatter_in_block(sequence, some));
            all.count -= some.count;
            continue;
        }
        Literal bytes;
        Record last = record_of_spot(&sequence->view, all, --all.count, bytes);
        TRY(all.removes ? journal_remove(sequence, last.from, last.to)
                        : journal_insert(sequence, last.from, last.piece.whole));
    }
    return DT_OK;
}

static void clear(dt_buffer *buffer) {
    if (buffer->capacity > SPARE_BYTES)
        dt_buffer_free(buffer);
    buffer->size = 0;
}

void dt_keep_journal(dt_sequence *sequence, bool undo, bool redo) {
    Journal *journal = &sequence->journal;
    journal->keeps_undo = undo;
    journal->keeps_redo = redo;
    if (!undo && !sequence->view.is_rolling_back)
        clear(&journal->undo);
    if (!redo)
        clear(&journal->redo);
}

static int continue_rollback(dt_sequence *sequence, bool may_pause) {
    Journal *journal = &sequence->journal;
    TimeSlice slice = {0};
    while (journal->undo.size > journal->rollback_target.undo_size) {
        if (may_pause && is_over(&slice))
            return DT_PAUSED;
        size_t size;
        const uint8_t *end = journal->undo.data + journal->undo.size - sizeof size;
        memcpy(&size, end, sizeof size);
        Record record;
        TRY(read_record(&sequence->view, &(Reader){end - size, end}, &record));
        TRY(apply(sequence, &record, 1));
        journal->undo.size -= size + sizeof size;
    }
    sequence->view.next_id = journal->rollback_target.next_id;
    sequence->view.is_rolling_back = false;
    if (!journal->keeps_undo)
        clear(&journal->undo);
    return DT_OK;
}

int journal_finish_rollback(dt_sequence *sequence) { return continue_rollback(sequence, false); }

int dt_set_mark(dt_sequence *sequence, dt_mark *mark) {
    TRY(view_ready(&sequence->view));
    *mark =
        (dt_mark){sequence->journal.undo.size, sequence->journal.redo.size, sequence->view.next_id};
    return DT_OK;
}

void dt_roll_back(dt_sequence *sequence, const dt_mark *mark) {
    Journal *journal = &sequence->journal;
    if (mark->redo_size < journal->redo.size)
        journal->redo.size = mark->redo_size;
    journal->rollback_target = *mark;
    sequence->view.is_rolling_back = true;
    continue_rollback(sequence, true);
}

int dt_begin_scope(dt_sequence *sequence, dt_scope *scope) {
    TRY(dt_set_mark(sequence, &scope->mark));
    if (sequence->ragged)
        TRY(mend_all(sequence));
    scope->kept_undo = sequence->journal.keeps_undo;
    sequence->journal.keeps_undo = true;
    return DT_OK;
}

int64_t dt_end_scope(dt_sequence *sequence, const dt_scope *scope, int64_t result) {
    if (result < DT_NONE && result != DT_PAUSED)
        dt_roll_back(sequence, &scope->mark);
    dt_keep_journal(sequence, scope->kept_undo, sequence->journal.keeps_redo);
    return result;
}

size_t dt_undo_size(const dt_sequence *sequence) { return sequence->journal.undo.size; }

int dt_inverse_records(const dt_sequence *sequence, size_t undo_size, dt_buffer *records) {
    const dt_buffer *undo = &sequence->journal.undo;
    /* The edits that an unfinished rollback has yet to take back count as gone. */
    size_t end =
        sequence->view.is_rolling_back ? sequence->journal.rollback_target.undo_size : undo->size;
    for (size_t size; end > undo_size; end -= size + sizeof size) {
        memcpy(&size, undo->data + end - sizeof size, sizeof size);
        TRY(buffer_append(records, undo->data + end - sizeof size - size, size));
    }
    return DT_OK;
}

const dt_buffer *dt_redo_records(const dt_sequence *sequence) { return &sequence->journal.redo; }

static int replay(dt_sequence *sequence, Reader reader) {
    while (reader.at < reader.end) {
        Record record;
        TRY(read_record(&sequence->view, &reader, &record));
        TRY(record_and_apply(sequence, &record, 1));
    }
    return DT_OK;
}

int dt_replay(dt_sequence *sequence, const uint8_t *records, size_t size) {
    dt_scope scope;
    TRY(dt_begin_scope(sequence, &scope));
    return (int)dt_end_scope(sequence, &scope, replay(sequence, (Reader){records, records + size}));
}
