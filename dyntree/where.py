"""Comparisons, each of which may stand wherever a condition has a value.

A node whose value is unset meets none of them. Text is ordered by its code points. A number
is rounded to a column of floats as it would be if it were written there.
"""

from dyntree._base.publishing import publish as _publish
from dyntree._columns.comparisons import between, ge, gt, le, lt, ne, one_of, starts_with

__all__ = ["between", "ge", "gt", "le", "lt", "ne", "one_of", "starts_with"]

_publish(__name__)
