/* A value that is overwritten stays in the buffer until the chunk is packed. */
#include "columns/overlay.h"

int overlay_put(Overlay **place, int offset, String value, int64_t *replaced) {
    if (!*place) {
        if (!(*place = memory_allocate(NULL, sizeof(Overlay))))
            return DT_NO_MEMORY;
        **place = (Overlay){{0}, {0}};
    }
    Overlay *overlay = *place;
    TRY(buffer_reserve(&overlay->entries, 8));
    TRY(buffer_reserve(&overlay->values, 9 + value.size));
    int64_t *entries = numbers_in(&overlay->entries);
    int index = overlay_search(overlay, offset), count = overlay_count(overlay);
    *replaced =
        index < count && overlay_offset(overlay, index) == offset ? entries[index] : DT_NONE;
    if (*replaced == DT_NONE) {
        memmove(entries + index + 1, entries + index, 8 * (size_t)(count - index));
        overlay->entries.size += 8;
    }
    entries[index] = (int64_t)overlay->values.size << 16 | offset;
    uint64_t size = value.bytes ? value.size + 1 : 0;
    append_field(&overlay->values, size < 255 ? size : 255, 1);
    if (size >= 255)
        append_field(&overlay->values, size, 8);
    return buffer_append(&overlay->values, value.bytes, value.size);
}

void overlay_take_back(Overlay *overlay, int offset, int64_t replaced) {
    int index = overlay_search(overlay, offset);
    int64_t *entry = numbers_in(&overlay->entries) + index;
    *entry = replaced;
    if (replaced == DT_NONE) {
        overlay->entries.size -= 8;
        memmove(entry, entry + 1, 8 * (size_t)(overlay_count(overlay) - index));
    }
}

void overlay_free(Overlay *overlay) {
    if (overlay) {
        dt_buffer_free(&overlay->entries);
        dt_buffer_free(&overlay->values);
        memory_release(NULL, overlay, 0);
    }
}
