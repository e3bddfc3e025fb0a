"""The mark of a column whose values belong to the edges above their nodes."""

from typing import Final, Literal, TypeAlias

import numpy as np

from dyntree._columns.kinds import Kind
from dyntree._errors import ArgumentError, InvalidEditError

ADDITIVE: Final = "additive"
EdgeMark: TypeAlias = bool | Literal["additive"]


def can_accumulate(kind: Kind) -> bool:
    return kind.has_sum or kind.is_text


def checked_mark(given: object, kind: Kind) -> EdgeMark:
    if isinstance(given, int | np.bool_ | None):
        return bool(given)
    if not isinstance(given, str) or given != ADDITIVE:
        raise ArgumentError(f"on_edge is True, False or {ADDITIVE!r}, not {given!r}")
    if not can_accumulate(kind):
        raise InvalidEditError(
            f"only real numbers, durations and texts can be additive, not {kind.name}"
        )
    return ADDITIVE
