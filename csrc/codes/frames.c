/* Numbers that are near their neighbours: each 32 have their own least and width.
 *
 *   | u16 frames | u16 the widths before each frame, and of all | the bits | each frame's least |
 */
#include "codes/numbers.h"

enum { FRAME = 32, FRAME_BYTES = FRAME / 8 };

static int widths_before(const uint8_t *packed, int frame) {
    return (int)field_at(packed + 2 + 2 * frame, 2);
}

static int pack(Numbers numbers, Choice nested, dt_buffer *out) {
    int count = (numbers.count + FRAME - 1) / FRAME, widths = 0;
    uint64_t leasts[MOST_NUMBERS / FRAME];
    TRY(append_field(out, (uint64_t)count, 2));
    int64_t directory = append_zeros(out, 2 * (uint64_t)count + 2);
    TRY(directory);
    for (int at = 0; at < count; at++) {
        const uint64_t *values = numbers.values + at * FRAME;
        int size = (int)lesser(FRAME, numbers.count - at * FRAME);
        Frame frame = frame_of(values, size);
        int64_t bits = append_zeros(out, (uint64_t)(FRAME_BYTES * frame.width));
        TRY(bits);
        for (int i = 0; i < size; i++)
            put_bits(out->data + bits, (uint64_t)(i * frame.width), values[i] - frame.least);
        set_field(out->data + directory + 2 * at + 2, (uint64_t)(widths += frame.width), 2);
        leasts[at] = frame.least;
    }
    return numbers_pack((Numbers){leasts, count}, nested, out);
}

static int verify(Reader *reader, int count, int below) {
    int frames = (count + FRAME - 1) / FRAME;
    const uint8_t *packed = take(reader, 4 + 2 * (uint64_t)frames);
    REQUIRE_SOUND(packed && (int)field_at(packed, 2) == frames);
    for (int at = 0; at < frames; at++)
        REQUIRE_SOUND((unsigned)(widths_before(packed, at + 1) - widths_before(packed, at)) <= 64);
    REQUIRE_SOUND(take(reader, (uint64_t)(FRAME_BYTES * widths_before(packed, frames))));
    return numbers_verify(reader, frames, below);
}

static uint64_t get(const uint8_t *packed, int index) {
    int frames = (int)field_at(packed, 2), before = widths_before(packed, index / FRAME);
    int width = widths_before(packed, index / FRAME + 1) - before;
    const uint8_t *bits = packed + 4 + 2 * frames;
    return numbers_get(bits + FRAME_BYTES * widths_before(packed, frames), index / FRAME) +
           bits_at(bits + FRAME_BYTES * before, (uint64_t)(index % FRAME * width), width);
}

static void get_many(const uint8_t *packed, int from, int count, uint64_t *values) {
    int frames = (int)field_at(packed, 2), first = from / FRAME;
    const uint8_t *bits = packed + 4 + 2 * frames;
    uint64_t leasts[MOST_AT_ONCE / FRAME + 1];
    numbers_get_many(bits + FRAME_BYTES * widths_before(packed, frames), first,
                     (from + count - 1) / FRAME + 1 - first, leasts);
    for (int done = 0, size; done < count; done += size) {
        int index = from + done, before = widths_before(packed, index / FRAME);
        int width = widths_before(packed, index / FRAME + 1) - before;
        size = (int)lesser(count - done, FRAME - index % FRAME);
        unpack_bits(bits + FRAME_BYTES * before, (uint64_t)(index % FRAME * width), width,
                    leasts[index / FRAME - first], size, values + done);
    }
}

const NumberEncoding frames_encoding = {pack, verify, get, get_many};
