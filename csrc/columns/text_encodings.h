/* Packed lists of strings. */
#ifndef TEXT_ENCODINGS_H
#define TEXT_ENCODINGS_H

#include "codes/numbers.h"
#include "codes/pair_tokens.h"

/* 1 to MOST_NUMBERS strings, and the vocabulary of their column, if it has one. */
typedef struct {
    const Strings *list;
    const Vocabulary *vocabulary;
} TextsToPack;

/* Other strings for some places of a packed list, which rise. */
typedef struct {
    int count;
    const int *places;
    const String *strings;
} Replacements;

/* Lets the next read go on from the last. It starts zeroed, and its speller's buffer is freed. */
typedef struct {
    const Vocabulary *vocabulary;
    const uint8_t *packed; /* the list that the speller is in */
    int index;             /* of the string that it holds */
    Speller speller;
} TextCursor;

typedef struct {
    int (*pack)(TextsToPack texts, Choice nested, dt_buffer *out);
    int (*verify)(Reader *reader, int count, int below);
    /* The string is valid until the cursor is next used. */
    int (*get)(const uint8_t *packed, int index, TextCursor *cursor, String *string);
    /* The rest may be NULL. This asks for the memory that `get` will read. */
    void (*fetch)(const uint8_t *packed, int index);
    /* Gives equal strings of the list one number, sooner than `get` would give them. */
    int (*label)(const uint8_t *packed, int index);
    /* Appends the list with some strings replaced, sooner than `pack` would, or returns DT_NONE. */
    int (*revise)(const uint8_t *packed, int count, Replacements replacements, TextCursor *cursor,
                  dt_buffer *out);
} TextEncoding;

/* Each has a file in this folder. Stored bytes name one by its place here, so new ones go last. */
#define TEXT_ENCODINGS(X) X(plain_texts) X(spelt_texts) X(labelled_texts)

#define DECLARE(name) extern const TextEncoding name##_encoding;
TEXT_ENCODINGS(DECLARE)
#undef DECLARE
enum { ANY_TEXTS = TEXT_ENCODINGS(PLUS_ONE) };

extern const TextEncoding *const text_encodings[ANY_TEXTS];

int texts_pack(TextsToPack texts, Choice choice, dt_buffer *out);
int texts_verify(Reader *reader, int count, int below);

static inline int texts_get(const uint8_t *packed, int index, TextCursor *cursor, String *string) {
    return text_encodings[*packed]->get(packed + 1, index, cursor, string);
}

/* Each encoding starts with a list of numbers, after a u32 of its bytes. */
int sized_numbers_pack(int status, dt_buffer *numbers, bool varies, dt_buffer *out);
int sized_numbers_verify(Reader *reader, int count);
static inline uint64_t sized_numbers_get(const uint8_t *packed, int index) {
    return numbers_get(packed + 4, index);
}
static inline const uint8_t *after_sized_numbers(const uint8_t *packed) {
    return packed + 4 + field_at(packed, 4);
}

#endif
