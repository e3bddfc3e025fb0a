#include "dyntree.h"

const char *dt_status_message(int64_t status) {
    switch (status) {
    case DT_NO_MEMORY:
        return "out of memory";
    case DT_TOO_LARGE:
        return "the result would pass a size limit";
    case DT_UNKNOWN_FIRST:
    case DT_UNKNOWN_SECOND:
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
    default:
        return "no error";
    }
}
