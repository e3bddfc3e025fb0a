/* The C core of dyntree. The binding is generated from python/api.h and from the headers that this
 * file gathers, which know nothing of Python. Each folder uses only those in the groups above it.
 *
 * Caveats
 * - Nothing here locks. Calls on one editable sequence must not overlap, queries included.
 * - A function that can fail returns a dt_status, or a result of at least DT_NONE. Unless it says
 *   otherwise, a failed call leaves the content as it was. If memory or time runs out while it is
 *   taking back its own steps, the next call finishes that first, and fails with DT_NO_MEMORY
 *   until it can.
 * - Bit i of a bit string is bit i % 8 of byte i / 8, and 1 is an opening parenthesis.
 * - The caller owns every array it passes, and a call keeps no pointer to one unless it says so.
 */
#ifndef DYNTREE_H
#define DYNTREE_H

#include "base/api.h"

/* codes/ and kernels/ come next, and offer nothing outside the core. */

#include "sequence/api.h"

#include "columns/api.h"
#include "formats/api.h"
#include "planar/api.h"
#include "tree/api.h"

#include "rows/api.h"
#include "succinct/api.h"
#include "summaries/api.h"

#endif
