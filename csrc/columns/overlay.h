/* The values that were written to a chunk since it was packed. */
#ifndef OVERLAY_H
#define OVERLAY_H

#include "codes/strings.h"

/* An entry is where its value starts in `values`, above the 16 bits of its id's offset. They rise
 * by offset. A value follows its size: a byte, or 255 and then 8 bytes. Size 0 is unset, and any
 * other is 1 more than it is. */
typedef struct {
    dt_buffer entries, values;
} Overlay;

#define UNSET ((String){NULL, 0})

static inline int overlay_count(const Overlay *overlay) {
    return overlay ? (int)count_in(&overlay->entries) : 0;
}
static inline int overlay_offset(const Overlay *overlay, int index) {
    return (uint16_t)numbers_in(&overlay->entries)[index];
}

static inline int64_t overlay_nbytes(const Overlay *overlay) {
    return overlay
               ? (int64_t)(sizeof *overlay + overlay->entries.capacity + overlay->values.capacity)
               : 0;
}

/* The first entry at or after an offset. */
static inline int overlay_search(const Overlay *overlay, int offset) {
    int index = 0, count = overlay_count(overlay);
    if (count == 0 || overlay_offset(overlay, count - 1) < offset)
        return count;
    int if_consecutive = offset - overlay_offset(overlay, 0);
    if ((unsigned)if_consecutive < (unsigned)count &&
        overlay_offset(overlay, if_consecutive) == offset)
        return if_consecutive;
    for (; count > 1; count -= count / 2)
        index += overlay_offset(overlay, index + count / 2 - 1) < offset ? count / 2 : 0;
    return index;
}

/* Its bytes are NULL only if it is unset. */
static inline String overlay_value(const Overlay *overlay, int index) {
    const uint8_t *at = overlay->values.data + (numbers_in(&overlay->entries)[index] >> 16);
    if (*at == 255)
        return (String){at + 9, field_at(at + 1, 8) - 1};
    return *at ? (String){at + 1, *at - 1u} : UNSET;
}

/* Makes the overlay if there is none. *replaced is the entry that the offset had, or DT_NONE. */
int overlay_put(Overlay **overlay, int offset, String value, int64_t *replaced);
void overlay_take_back(Overlay *overlay, int offset, int64_t replaced);
void overlay_free(Overlay *overlay);

#endif
