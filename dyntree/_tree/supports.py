"""The ways in which programs spell a branch's support in the label of an inner node."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._columns.values import Values

SUPPORT = "support"

_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_VALUE = rf"(?:{_NUMBER}|[-+]?(?i:nan)|NA|\?)"
_VALUES = rf"{_VALUE}?(?:/{_VALUE}?){{1,8}}|{_VALUE}"
# As 80.5/95, IQ-TREE's Node1/80.5/95, or GTDB's 100.0:g__Name.
_LABEL = re.compile(rf"(?s)(?:(Node[0-9]+)/)?({_VALUES})(?::(?![0-9:]*+\Z)(.*))?")
_ASTRAL = re.compile(r"\[(\w+=[^;=]*+(?:;\w+=[^;=]*+)*+;?)(?<=\])")
NUMBER = re.compile(_NUMBER)
_MOST_REPLICATES = 1000


class Label(NamedTuple):
    name: str | None
    numbers: list[float]  # NaN for one that is missing
    pairs: list[tuple[str, str]]


def _number(text: str) -> float:
    return float(text) if NUMBER.fullmatch(text) else math.nan


def split_label(text: str) -> Label | None:
    """Returns None for a plain name."""
    if match := _LABEL.fullmatch(text):
        return Label(match[1] or match[3], list(map(_number, match[2].split("/"))), [])
    if match := _ASTRAL.fullmatch(text):
        pairs = [pair.partition("=") for pair in match[1][:-1].split(";") if pair]
        return Label(None, [], [(key, value) for key, _, value in pairs])
    return None


def looks_like_support(text: str) -> bool:
    label = split_label(text)
    return label is not None and not any(number > _MOST_REPLICATES for number in label.numbers)


def columns_of_supports(
    found: list[tuple[int, list[float]]],
) -> Iterator[tuple[str, Int64s, Values]]:
    """Yields a column's name, some nodes and their values.

    A node's last number goes to `support`, and the others to `support_2` and so on.
    """
    by_count = defaultdict[int, list[tuple[float, ...]]](list)
    for node, numbers in found:
        by_count[len(numbers)].append((node, *numbers[-1:], *numbers[:-1]))
    for rows in by_count.values():
        nodes, *columns = np.array(rows).T
        for number, column in enumerate(columns, 1):
            name = SUPPORT if number == 1 else f"{SUPPORT}_{number}"
            yield name, nodes.astype(np.int64), Values.of_numbers(column)
