"""How the column of paths that a table was linked by is spelt. `attrs` keeps that."""

from typing import NamedTuple, Self

PATHS = "paths"


class PathSpelling(NamedTuple):
    column: str
    start: str
    gap: str
    own_names: bool  # whether a node's name differs from the last part of its path
    above: bool  # whether a node has its parent's path
    follows_edits: bool = False  # which it did not in format 2

    @classmethod
    def described(cls, facts: object) -> Self | None:
        """A user may have put anything in that attribute."""
        if not isinstance(facts, dict) or {*facts, "follows_edits"} != set(cls._fields):
            return None
        spelling = cls(**facts)
        is_sound = all(isinstance(text, str) for text in spelling[:3]) and spelling.gap
        return spelling if is_sound else None
