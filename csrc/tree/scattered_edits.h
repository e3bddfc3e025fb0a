/* The quick way for a long array of edits. */
#ifndef SCATTERED_EDITS_H
#define SCATTERED_EDITS_H

#include "tree/api.h"

/* Makes the first edits of an array that has no other arguments, with the result of one after
 * another. Returns how many, which is 0 if that would not pay or one is wrong. It needs a scope. */
int64_t scatter_edits(dt_sequence *sequence, dt_edit_kind kind, const int64_t *nodes, int64_t count,
                      int64_t *results);

#endif
