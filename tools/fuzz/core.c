/* A libFuzzer driver for each part of the core that takes bytes from outside. An input's first byte
 * picks the part. What a part accepts must then be safe to query. */
#include <stdlib.h>
#include <string.h>

#include "dyntree.h"

enum { STEPS = 2, MOST_IDS = 5000, SOME = 24 };

static void require(bool holds) {
    if (!holds)
        abort();
}

static dt_sequence *new_sequence(bool has_ids) {
    dt_sequence *sequence = dt_new(DT_MIN_BLOCK_BITS, has_ids, false);
    require(sequence && (!has_ids || dt_raise_next_id(sequence, MOST_IDS) == DT_OK));
    return sequence;
}

static bool is_sound(dt_sequence *sequence, bool recount) {
    const char *fault;
    require(dt_check(sequence, recount, &fault) == DT_OK);
    return !fault;
}

/* The quick check is all that loading does, so it must imply the full one. */
static void use_if_sound(dt_sequence *sequence) {
    dt_view *view = dt_view_of(sequence);
    if (is_sound(sequence, false) && dt_find_imbalance(view) == DT_NONE) {
        require(is_sound(sequence, true));
        for (int kind = 0; kind < DT_QUERY_COUNT; kind++)
            for (int at = 0; at < SOME; at++)
                dt_query(view, (dt_query_kind)kind, at, at / 3);
    }
    dt_free(sequence);
}

/* In two windows, for the scanner that goes on where it stopped. */
static void scan_texts(const uint8_t *data, size_t size) {
    dt_newick tree = {0};
    require(dt_newick_scan(data, size / 2, 0, false, &tree) == DT_OK && tree.end <= size / 2);
    if (!tree.fault)
        require(dt_newick_scan(data, size, tree.end, true, &tree) == DT_OK && tree.end <= size);
    require(tree.fault || (tree.stage == DT_AFTER_TREE && tree.open_nodes.size == 0));
    dt_newick_free(&tree);
    dt_xml document = {.entities = (const char *[]){"e\0<a b='&f;'/>", "f\0&g;"},
                       .entity_count = 2};
    int64_t used = dt_xml_scan(data, size / 2, false, &document);
    require(0 <= used && used <= (int64_t)size / 2);
    require(dt_xml_scan(data + used, size - (size_t)used, true, &document) >= 0);
    dt_xml_free(&document);
    dt_buffer found = {0};
    require(dt_split_comments(data, (int64_t[5]){0, 0, (int64_t)size}, 1, &found) == DT_OK);
    dt_annotations_free(&found);
    for (int is_last = 0; is_last < 2; is_last++) {
        dt_buffer brackets = {0};
        require(dt_whole_rows(data, (int64_t)size, ',', is_last).end <= (int64_t)size);
        require(dt_json_brackets(data, (int64_t)size, is_last, &brackets) <= (int64_t)size);
        require(dt_row_extents(data, (int64_t)size, ',', is_last, 3, &brackets) == DT_OK);
        dt_buffer_free(&brackets);
    }
}

static void load_pieces(const uint8_t *data, size_t size) {
    dt_sequence *sequence = new_sequence(true);
    dt_insert_pieces(sequence, 0, data, size);
    use_if_sound(sequence);
}

static void replay_records(const uint8_t *data, size_t size) {
    static const uint8_t forest[] = {0x2b, 0x1d, 0x0f, 0x55, 0x33, 0x17, 0x2b, 0x0f};
    dt_sequence *sequence = dt_new(DT_MIN_BLOCK_BITS, true, false);
    require(dt_insert_bits(sequence, 0, forest, 8 * sizeof forest, NULL) == DT_OK);
    require(dt_raise_next_id(sequence, MOST_IDS) == DT_OK);
    dt_replay(sequence, data, size);
    use_if_sound(sequence);
}

/* The input is changes to a sound snapshot: two bytes of place, and one of value. */
static void open_static(const uint8_t *data, size_t size) {
    static const uint8_t forest[] = {0x2b, 0x1d, 0x0f, 0x55, 0x33};
    dt_sequence *sequence = dt_new(DT_MIN_BLOCK_BITS, true, false);
    dt_buffer flat = {0}, piece = {0};
    dt_static *opened;
    require(dt_insert_bits(sequence, 0, forest, 8 * sizeof forest, NULL) == DT_OK);
    require(dt_edit(sequence, DT_MOVE, 1, 9, DT_ABSENT) == DT_OK);
    require(dt_freeze(dt_view_of(sequence), DT_MIN_BLOCK_BITS, &flat) == DT_OK);
    uint8_t *exact = memcpy(malloc(flat.size), flat.data, flat.size);
    for (size_t at = 0; at + 3 <= size; at += 3)
        exact[(data[at] | data[at + 1] << 8) % flat.size] = data[at + 2];
    if (dt_static_open(exact, flat.size, false, &opened) == DT_OK) {
        dt_view *view = dt_static_view(opened);
        if (dt_static_is_copyable(opened))
            dt_write_piece(view, 0, dt_length(view), &piece);
        dt_static_free(opened);
    }
    free(exact);
    dt_buffer_free(&flat), dt_buffer_free(&piece);
    dt_free(sequence);
}

/* Each byte is a symbol of a tour. One that passes the check must survive queries and edits. */
static void load_tour(const uint8_t *data, size_t size) {
    dt_sequence *layers[DT_LAYERS];
    for (int i = 0; i < DT_LAYERS; i++)
        layers[i] = dt_new(DT_MIN_BLOCK_BITS, i != STEPS, false);
    dt_tour tour = {dt_view_of(layers[STEPS]),
                    {dt_view_of(layers[0]), dt_view_of(layers[1])},
                    dt_view_of(layers[DT_EDGES]),
                    DT_VERTICES,
                    1};
    bool has_marks = size && data[0] >> 7;
    dt_insert_bits(layers[DT_EDGES], 0, &(uint8_t){0}, has_marks, NULL);
    for (size_t at = 0; at < size; at++) {
        uint8_t side = data[at] & 1, opens = data[at] >> 1 & 1;
        dt_insert_bits(layers[STEPS], dt_length(tour.steps), &side, 1, NULL);
        uint8_t is_marked = data[at] >> 2 & 1;
        dt_insert_bits(layers[DT_EDGES], has_marks * (int64_t)at, &is_marked, has_marks, NULL);
        dt_insert_bits(layers[side], dt_length(tour.trees[side]), &opens, 1, NULL);
    }
    const char *fault = "";
    if (dt_find_imbalance(tour.trees[0]) == DT_NONE && dt_find_imbalance(tour.trees[1]) == DT_NONE)
        require(dt_tour_check(&tour, &fault) == DT_OK);
    for (size_t at = 0; !fault && at < size && at < SOME; at++) {
        int64_t given[] = {data[at] >> 5, data[size - 1 - at] >> 5, DT_ABSENT}, results[2], failed;
        dt_tour_changes changes = {0};
        dt_buffer values = {0};
        for (int kind = 0; kind <= DT_FACE_NEIGHBORS; kind++)
            dt_tour_lists(&tour, kind, given, given + 1, 1, 1, results, &values, &failed);
        dt_tour_edit(&tour, (data[at] >> 2) % DT_ADD_EDGE_AT, given, 1, results, &changes, &failed);
        require(dt_tour_check(&tour, &fault) == DT_OK && !fault);
        dt_tour_changes_free(&changes);
        dt_buffer_free(&values);
    }
    for (int i = 0; i < DT_LAYERS; i++)
        dt_free(layers[i]);
}

/* Every array has just the size that dyntree.h asks for, so that the sanitizer sees an overrun. */
static void encode(const dt_graph *graph, dt_strategy strategy) {
    int64_t failed, darts = graph->dart_count, vertices = graph->vertex_count;
    uint8_t *on_tree = malloc((size_t)darts);
    uint32_t *roots = calloc((size_t)vertices, sizeof *roots);
    int64_t count = dt_span(graph, strategy, 1, on_tree, roots, &failed);
    if (count >= 0) {
        size_t faces = (size_t)(darts / 2 - vertices + 2 * count);
        dt_tour_arrays tour = {
            calloc((size_t)(darts + 4 * count + 63) / 64, 8),
            {calloc((2 * faces + 63) / 64, 8), calloc((size_t)(2 * vertices + 63) / 64, 8)},
            {calloc(faces, 4), calloc((size_t)vertices, 4)},
            NULL};
        dt_encode_tour(graph, on_tree, roots, (uint32_t)count, 1, &tour, &failed);
        free(tour.steps);
        for (int side = 0; side < 2; side++)
            free(tour.trees[side]), free(tour.labels[side]);
    }
    free(on_tree), free(roots);
}

/* Each byte is a corner. Its high bit ends a polygon. */
static void build_mesh(const uint8_t *data, size_t size) {
    enum { VERTICES = 16 };
    uint32_t *starts = calloc(size + 1, 4), *corners = calloc(size, 4), faces = 0;
    for (size_t at = 0; at < size; at++) {
        corners[at] = data[at] % VERTICES;
        if (data[at] & 128 || at + 1 == size)
            starts[++faces] = (uint32_t)at + 1;
    }
    dt_graph graph = {0, 0, calloc(VERTICES + 1, 4), calloc(size + VERTICES, 4),
                      calloc(size + VERTICES, 4)};
    int64_t failed;
    if (dt_mesh_to_graph(&(dt_mesh){VERTICES, faces, starts, corners}, 1, &graph, &failed) == DT_OK)
        encode(&graph, size % (DT_SPAN_DEGREE + 1));
    free(starts), free(corners), free(graph.offsets), free(graph.mate), free(graph.left);
}

/* Each byte is a dart's mate. Its high bit ends a vertex. */
static void build_graph(const uint8_t *data, size_t size) {
    dt_graph graph = {0, (uint32_t)size, calloc(size + 1, 4), calloc(size, 4), NULL};
    for (size_t at = 0; at < size; at++) {
        graph.mate[at] = data[at] & 31;
        if (data[at] & 128 || at + 1 == size)
            graph.offsets[++graph.vertex_count] = (uint32_t)at + 1;
    }
    encode(&graph, size ? (data[0] >> 5) % (DT_SPAN_DEGREE + 1) : DT_SPAN_BFS);
    free(graph.offsets), free(graph.mate);
}

enum { FUZZED_CHUNK_BITS = 4, FUZZED_IDS = 1 << FUZZED_CHUNK_BITS };

/* One with a vocabulary, and an id for every value of a chunk. */
static dt_store *new_store(dt_value_kind kind) {
    dt_store *store = dt_store_new(kind, 8, FUZZED_CHUNK_BITS);
    for (int id = 0; id < FUZZED_IDS; id++)
        dt_write_one(store, NULL, id, (const uint8_t *)"abababababababab",
                     kind == DT_COMPLEX ? 16 : 8);
    require((kind != DT_TEXTS || dt_review(store) == DT_OK) &&
            dt_pack(store, true, NULL, 0, 1) == DT_OK);
    return store;
}

static void use_store(dt_store *store) {
    int64_t ids[FUZZED_IDS], cells[2 * FUZZED_IDS];
    bool present[FUZZED_IDS];
    dt_buffer bytes = {0}, ends = {0}, missing = {0};
    for (int id = 0; id < FUZZED_IDS; id++)
        ids[id] = id * 7 % FUZZED_IDS;
    dt_read(store, ids, FUZZED_IDS, cells, present, &bytes, &ends, &missing);
    dt_write_one(store, NULL, 3, NULL, DT_NONE);
    dt_pack(store, true, NULL, 0, 1);
    dt_buffer_free(&bytes), dt_buffer_free(&ends), dt_buffer_free(&missing);
}

static void load_chunk(const uint8_t *data, size_t size) {
    static dt_store *stores[DT_COMPLEX + 1];
    dt_value_kind kind = size ? data[size - 1] % (DT_COMPLEX + 1) : DT_TEXTS;
    dt_store *store = stores[kind] = stores[kind] ? stores[kind] : new_store(kind);
    dt_forget_chunks(store, &(int64_t){0}, 1, true);
    if (dt_load_chunk(store, 0, data, size, false) == DT_OK)
        use_store(store);
}

static void load_page(const uint8_t *data, size_t size) {
    static dt_store *store;
    store = store ? store : new_store(DT_UNSIGNED);
    dt_segment *segment = dt_segment_new(&(uint64_t){0}, 1);
    if (dt_load_page(segment, 0, data, size, true) == DT_OK) {
        dt_index *index = dt_index_new(0, &segment, 1, 1);
        dt_buffer keys = {0}, ids = {0};
        for (uint64_t key = 0; key < SOME; key++)
            dt_find_one(store, index, (const uint8_t *)&key, 8);
        require(dt_segment_entries(segment, &keys, &ids) == DT_OK);
        dt_buffer_free(&keys), dt_buffer_free(&ids);
        dt_index_free(index);
    }
    dt_segment_free(segment);
}

/* A vocabulary is too long to be found by chance, so each three bytes change one of a sound one. */
static void load_vocabulary(const uint8_t *data, size_t size) {
    dt_store *store = new_store(DT_TEXTS);
    dt_bytes sound = dt_vocabulary_bytes(store);
    uint8_t *changed = memcpy(malloc(sound.size), sound.data, sound.size);
    for (size_t at = 0; at + 2 < size; at += 3)
        changed[(size_t)(data[at] | data[at + 1] << 8) % sound.size] = data[at + 2];
    if (dt_load_vocabulary(store, changed, sound.size) == DT_OK)
        use_store(store), use_store(store);
    free(changed);
    dt_store_free(store);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static void (*const parts[])(const uint8_t *, size_t) = {
        scan_texts, load_pieces, replay_records, open_static, load_tour,
        build_mesh, build_graph, load_chunk,     load_page,   load_vocabulary};
    if (size > 0)
        parts[data[0] % (sizeof parts / sizeof *parts)](data + 1, size - 1);
    return 0;
}
