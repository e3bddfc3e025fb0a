/* What each status means, in words for the user. */
#include "base/api.h"

const char *dt_status_message(int64_t status) {
    switch (status) {
    case DT_NO_MEMORY:
        return "out of memory";
    case DT_TOO_LARGE:
        return "the result would pass a size limit";
    case DT_UNKNOWN_FIRST:
    case DT_UNKNOWN_SECOND:
    case DT_UNKNOWN_THIRD:
        return "no such node";
    case DT_OUT_OF_RANGE:
        return "out of range";
    case DT_NOT_OPENING:
        return "that position holds a closing parenthesis";
    case DT_NOT_CLOSING:
        return "that position holds an opening parenthesis";
    case DT_UNBALANCED:
        return "the range is not balanced";
    case DT_BELOW_ITSELF:
        return "a node cannot move below itself";
    case DT_NOT_SIBLINGS:
        return "the last node must be the first, or a later sibling of it";
    case DT_BAD_RECORD:
        return "a record is malformed, or does not fit the sequence";
    case DT_STALE_DART:
        return "the dart is from before an edit, or not from this embedding";
    case DT_NO_EDGE:
        return "there is no edge between the vertices";
    case DT_SEVERAL_EDGES:
        return "the vertices name several darts";
    case DT_NO_COMMON_FACE:
        return "the edge would cross another, as its ends do not share the face";
    case DT_SEVERAL_FACES:
        return "the vertices share several faces";
    case DT_SEVERAL_CORNERS:
        return "a vertex has several corners in the face";
    case DT_NOT_TRIANGLES:
        return "the edge does not lie between two triangles";
    case DT_LOOP:
        return "a loop cannot be contracted";
    case DT_BAD_MATE:
        return "a mate must be another dart, whose mate is this one";
    case DT_NOT_PLANAR:
        return "the rotations are not planar";
    case DT_NOT_MANIFOLD:
        return "the faces around the vertex do not form one fan";
    case DT_DEGENERATE:
        return "a polygon needs three vertices, and none twice in a row";
    case DT_BAD_VALUE:
        return "a value or the sum would be negative or too large";
    case DT_NOT_LEAF:
        return "that node is not a leaf";
    default:
        return "no error";
    }
}
