"""Which columns describe the edge above a node, and which of those accumulate along a path.

Tables and JSON do not keep the mark `on_edge`, so the usual names count too.
"""

import re

from dyntree._columns.edge_marks import ADDITIVE, can_accumulate
from dyntree._columns.kinds import Kind
from dyntree._columns.table import Schema

LENGTH = "length"

_LENGTH = re.compile(r"(?i)(?:(?:branch|edge)[ ._-]?)?length|br?[ ._-]?len")
_MUTATIONS = re.compile(r"(?i)mut(?:ation)?s")
_ONE_SUPPORT = (
    r"support(?:[ ._-]?value)?|(?:branch|uf|ultrafast)[ ._-]?(?:support|boot2?|bootstrap)"
    r"|boot(?:strap)?|(?:sh[ ._-]?)?alrt|abayes|bs|b?pp|local[ ._-]?pp|tbe|[gs]cf|confidence"
    r"|posterior(?:[ ._-]?prob(?:ability)?)?|prob"
)
# As support_2, support_probability or SH_aLRT/UFBoot.
_SUPPORT = re.compile(rf"(?i)support_\w+|(?:{_ONE_SUPPORT})(?:[/ ._-](?:{_ONE_SUPPORT}|[0-9]+))*")


def is_support(name: str) -> bool:
    return bool(_SUPPORT.fullmatch(name))


def is_usually_additive(name: str, kind: Kind) -> bool:
    if _LENGTH.fullmatch(name):
        return kind.is_real
    return bool(_MUTATIONS.fullmatch(name)) and can_accumulate(kind)


def additive_columns(schema: Schema, *, only_marked: bool = False) -> list[str]:
    """Files of version 0.2 mark a length only as being on an edge, so its name says the rest."""
    return [
        name
        for name in (schema.on_edge if only_marked else schema.columns)
        if schema.on_edge.get(name) == ADDITIVE
        or is_usually_additive(name, schema.columns[name].kind)
    ]


def edge_columns(schema: Schema) -> list[str]:
    return [
        name
        for name, column in schema.columns.items()
        if name in schema.on_edge
        or name == LENGTH
        or is_support(name)
        or is_usually_additive(name, column.kind)
    ]


def length_column(schema: Schema) -> str | None:
    """Returns the column that distances are measured in."""
    numbers = [name for name in additive_columns(schema) if schema.columns[name].kind.is_real]
    return min(numbers, key=lambda one: (one != LENGTH, not _LENGTH.fullmatch(one)), default=None)
