"""The ways in which programs spell a branch's support in the label of an inner node."""

import math
import re
import warnings
from typing import NamedTuple

from dyntree._base.arrays import Int64s
from dyntree._columns.table import Table

_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_VALUE = rf"(?:{_NUMBER}|[-+]?(?i:nan)|NA|\?)"
_VALUES = rf"{_VALUE}?(?:/{_VALUE}?){{1,8}}|{_VALUE}"
# As 80.5/95, IQ-TREE's Node1/80.5/95, or GTDB's 100.0:g__Name.
_LABEL = re.compile(rf"(?s)(?:(Node[0-9]+)/)?({_VALUES})(?::(?![0-9:]*+\Z)(.*))?")
_ASTRAL = re.compile(r"\[(\w+=[^;=]*+(?:;\w+=[^;=]*+)*+;?)(?<=\])")
NUMBER = re.compile(_NUMBER)
_MOST_REPLICATES, _SAMPLE = 1000, 100


class Label(NamedTuple):
    name: str | None
    numbers: list[float]  # NaN for one that is missing
    pairs: list[tuple[str, str]]


def _number(text: str) -> float:
    return float(text) if NUMBER.fullmatch(text) else math.nan


def split_label(text: str) -> Label | None:
    """None for a plain name."""
    if match := _LABEL.fullmatch(text):
        return Label(match[1] or match[3], list(map(_number, match[2].split("/"))), [])
    if match := _ASTRAL.fullmatch(text):
        pairs = [pair.partition("=") for pair in match[1][:-1].split(";") if pair]
        return Label(None, [], [(key, value) for key, _, value in pairs])
    return None


def looks_like_support(text: str) -> bool:
    label = split_label(text)
    return label is not None and not any(number > _MOST_REPLICATES for number in label.numbers)


def warn_if_names_are_supports(table: Table, inner_nodes: Int64s) -> None:
    """Of nodes whose edges are about to be turned round, while their names stay."""
    column = table.schema.columns.get("name")
    if column is None or not column.kind.is_text:
        return
    names = column.values.store.read(inner_nodes)
    texts = names.take(names.present).take(slice(_SAMPLE)).to_list()
    supports = list(filter(looks_like_support, texts))
    # With no number among them, "/" and "NA" are names rather than missing supports.
    example = next(filter(NUMBER.search, supports), None)
    if example and 2 * len(supports) > len(texts):
        warnings.warn(
            f"inner names such as {example[:40]!r} look like supports, and rooting leaves "
            "names on their nodes, which puts a support on the wrong branch; read the tree with "
            "internal_labels='support'",
            stacklevel=4,
        )
