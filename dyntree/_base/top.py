"""The top level of a forest, as an argument. Below the public methods it is None."""

import enum
from typing import Any, Final, TypeVar

from dyntree._errors import ArgumentTypeError

Given = TypeVar("Given")


class Top(enum.Enum):
    """The type of `TOP`, which stands for the top level of a tree, above all its roots."""

    TOP = "TOP"

    def __repr__(self) -> str:
        return "TOP"

    def __reduce_ex__(self, protocol: object) -> Any:
        return "TOP"  # a name in the public module


TOP: Final = Top.TOP
"""The top level of a tree, above all its roots. It is the parent to give for a new root, and the
node to search or add up within for the whole tree. None is never taken for it, since None is the
answer where there is no such node.
"""


def node_or_top(given: Given | Top) -> Given | None:
    """Returns None for TOP. A user's None is refused, since it is the answer "no such node"."""
    if given is None:
        raise ArgumentTypeError(
            "expected a node, not None, which is the answer where there is no such node; "
            "for the top level or the whole tree, give dyntree.TOP"
        )
    return None if given is TOP else given
