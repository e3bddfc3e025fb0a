/* Encoding and verifying pieces, and copying a view's bits and ids out. */
#include "sequence/piece.h"

#include "sequence/ids.h"

/* Fuses consecutive runs as it encodes them. Starts zeroed, bar `out`. */
typedef struct {
    dt_buffer *out;
    Run pending;
    int64_t previous_end;
} RunWriter;

static int varint_append(dt_buffer *buffer, int64_t value) {
    TRY(buffer_reserve(buffer, VARINT_BYTES));
    buffer->size =
        (size_t)(varint_put(buffer->data + buffer->size, (uint64_t)value) - buffer->data);
    return DT_OK;
}

static int64_t zigzag(int64_t value) { return value < 0 ? -2 * value - 1 : 2 * value; }
static int64_t unzigzag(int64_t code) { return code & 1 ? -(code + 1) / 2 : code / 2; }

static int flush_run(RunWriter *writer) {
    Run run = writer->pending.count == 1 ? rising_run(writer->pending) : writer->pending;
    if (run.count == 0)
        return DT_OK;
    TRY(varint_append(writer->out, zigzag(run.first - writer->previous_end)));
    writer->previous_end = run.first + run.count;
    return varint_append(writer->out, run.count);
}

static int write_run(RunWriter *writer, Run run) {
    if (writer->pending.count > 0 && extend_run(&writer->pending, run))
        return DT_OK;
    TRY(flush_run(writer));
    writer->pending = run;
    return DT_OK;
}

Run runs_take(RunReader *runs, int64_t most) {
    if (runs->rest.count == 0) {
        runs->rest.first += unzigzag(varint_get(&runs->bytes));
        runs->rest.count = varint_get(&runs->bytes);
    }
    Run run = {runs->rest.first, lesser(runs->rest.count, most)};
    runs->rest.first += run.count;
    runs->rest.count -= run.count;
    return run;
}

int runs_list(RunReader *runs, int64_t count, dt_buffer *list) {
    for (list->size = 0; count > 0;) {
        Run run = runs_take(runs, count);
        TRY(add_run(list, run));
        count -= run.count;
    }
    return DT_OK;
}

int piece_parse(const dt_view *view, Reader *reader, Piece *piece) {
    piece->whole.at = reader->at;
    TRY(piece->length = varint_get(reader));
    if ((piece->length + 7) / 8 > reader->end - reader->at)
        return DT_BAD_RECORD;
    piece->bits = reader->at;
    piece->runs.at = reader->at += (piece->length + 7) / 8;
    int64_t ones = view->has_ids ? view->kernels->count_ones(piece->bits, piece->length) : 0;
    for (int64_t id = 0; ones > 0;) {
        int64_t gap = varint_get(reader), count = varint_get(reader);
        if (gap < 0 || count < 1 || count > ones)
            return DT_BAD_RECORD;
        id += unzigzag(gap);
        Run ids = rising_run((Run){id, count});
        if (id < 0 || ids.first < 0 || ids.first + count > view->next_id)
            return DT_BAD_RECORD;
        id += count;
        ones -= count;
    }
    piece->whole.end = piece->runs.end = reader->at;
    return DT_OK;
}

void piece_copy_bits(const Kernels *kernels, const Piece *piece, int64_t from, int count,
                     uint64_t *words, int64_t at) {
    /* The kernel reads whole words, which could pass the end of the piece's bytes. */
    uint64_t padded[BLOCK_WORDS + 2];
    size_t size = (size_t)(from % 8 + count + 7) / 8;
    padded[size / 8] = 0;
    memcpy(padded, piece->bits + from / 8, size);
    kernels->copy_bits(words, at, padded, from % 8, count);
}

/* Appends a length and that many zero bits, with a spare word after them for the kernels. */
static int append_zero_bits(dt_buffer *piece, int64_t length, uint8_t **bits) {
    size_t size = (size_t)(length + 7) / 8;
    TRY(varint_append(piece, length));
    TRY(buffer_reserve(piece, size + 8));
    *bits = memset(piece->data + piece->size, 0, size + 8);
    piece->size += size;
    return DT_OK;
}

int piece_join(const dt_view *view, Reader reader, dt_buffer *joined) {
    Piece piece;
    int64_t length = 0, at = 0;
    for (Reader rest = reader; rest.at < rest.end; length += piece.length)
        TRY(piece_parse(view, &rest, &piece));
    uint8_t *bits;
    TRY(append_zero_bits(joined, length, &bits));
    size_t bits_offset = (size_t)(bits - joined->data);

    RunWriter writer = {.out = joined};
    for (; reader.at < reader.end; at += piece.length) {
        TRY(piece_parse(view, &reader, &piece));
        for (int64_t from = 0; from < piece.length; from += BLOCK_BITS) {
            uint64_t words[BLOCK_WORDS] = {0};
            int count = (int)lesser(BLOCK_BITS, piece.length - from);
            piece_copy_bits(view->kernels, &piece, from, count, words, 0);
            view->kernels->copy_bits(joined->data + bits_offset, at + from, words, 0, count);
        }
        for (RunReader runs = {.bytes = piece.runs}; runs.bytes.at < runs.bytes.end;)
            TRY(write_run(&writer, runs_take(&runs, FAR)));
    }
    return flush_run(&writer);
}

int piece_encode(const dt_view *view, const uint8_t *bits, int64_t length, const int64_t *ids,
                 int64_t first, dt_buffer *piece) {
    TRY(varint_append(piece, length));
    TRY(buffer_append(piece, bits, (size_t)(length + 7) / 8));
    if (length % 8)
        piece->data[piece->size - 1] &= (uint8_t)((1 << length % 8) - 1);
    if (!view->has_ids)
        return DT_OK;
    int64_t ones = view->kernels->count_ones(bits, length);
    RunWriter writer = {.out = piece, .pending = {first, ids ? 0 : ones}};
    for (int64_t i = 0; ids && i < ones; i++) {
        if (ids[i] < 0 || ids[i] >= view->next_id)
            return DT_OUT_OF_RANGE;
        TRY(write_run(&writer, (Run){ids[i], 1}));
    }
    return flush_run(&writer);
}

int piece_of_equal_bits(int64_t length, Run **runs, dt_buffer *piece) {
    uint8_t *bits;
    TRY(append_zero_bits(piece, length, &bits));
    if (!runs)
        return DT_OK;
    memset(bits, 0xff, (size_t)length / 8);
    bits[length / 8] = (uint8_t)low_bits(length % 8);
    RunWriter writer = {.out = piece};
    for (int64_t count; length > 0; length -= count) {
        Run *run = *runs;
        TRY(write_run(&writer, (Run){run->first, count = lesser(run->count, length)}));
        run->first += count;
        *runs += !(run->count -= count);
    }
    return flush_run(&writer);
}

static void copy_range(const dt_view *view, int64_t from, int64_t to, void *words) {
    Place place = place_at(view, from);
    for (int64_t done = 0; done < to - from;) {
        const Block *block = view_block(view, place.block);
        int64_t count = lesser(block->length - place.at, to - from - done);
        view->kernels->copy_bits(words, done, block->words, place.at, count);
        done += count;
        place = (Place){view->outline->next(view, place.block), 0};
    }
}

int piece_write(const dt_view *view, int64_t from, int64_t to, dt_buffer *piece) {
    uint8_t *bits;
    TRY(append_zero_bits(piece, to - from, &bits));
    copy_range(view, from, to, bits);
    if (!view->has_ids)
        return DT_OK;
    RunWriter writer = {.out = piece};
    RunWalk walk = walk_from(view, slot_at(view, place_at(view, from)));
    for (int64_t ones = view->kernels->count_ones(bits, to - from); ones > 0;) {
        Run run = walk_take(view, &walk, ones);
        TRY(write_run(&writer, run));
        ones -= run.count;
    }
    return flush_run(&writer);
}

static int check_range(dt_view *view, int64_t from, int64_t to) {
    TRY(view_ready(view));
    return 0 <= from && from <= to && to <= view->length ? DT_OK : DT_OUT_OF_RANGE;
}

int dt_write_piece(dt_view *view, int64_t from, int64_t to, dt_buffer *piece) {
    TRY(check_range(view, from, to));
    return piece_write(view, from, to, piece);
}

int dt_read_bits(dt_view *view, int64_t from, int64_t to, uint64_t *words) {
    TRY(check_range(view, from, to));
    if ((to - from) % 64)
        words[(to - from) / 64] = 0;
    copy_range(view, from, to, words);
    return DT_OK;
}

int dt_read_ids(dt_view *view, int64_t preorder, int64_t count, int64_t *ids) {
    TRY(view_ready(view));
    if (!view->has_ids || preorder < 0 || count < 0 ||
        count > view->outline->total(view, ONES) - preorder)
        return DT_OUT_OF_RANGE;
    RunWalk walk = walk_from(view, slot_by_rank(view, preorder));
    walk_read(view, &walk, count, ids);
    return DT_OK;
}
