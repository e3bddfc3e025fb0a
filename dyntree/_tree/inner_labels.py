"""Decides whether the labels of inner nodes are names, or supports that must follow their edges.

Where the labels alone do not tell, `attrs["internal_labels"]` keeps what the user has said.
"""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._base.wording import option
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.fitting import fit
from dyntree._columns.kinds import FLOAT64
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, InvalidEditError
from dyntree._structure.state import EditableState, State

SUPPORT = "support"

_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_VALUE = rf"(?:{_NUMBER}|[-+]?(?i:nan)|NA|\?)"
_VALUES = rf"{_VALUE}?(?:/{_VALUE}?){{1,8}}|{_VALUE}"
# As 80.5/95, IQ-TREE's Node1/80.5/95, or GTDB's 100.0:g__Name.
_LABEL = re.compile(rf"(?s)(?:(Node[0-9]+)/)?({_VALUES})(?::(?![0-9:]*+\Z)(.*))?")
_ASTRAL = re.compile(r"\[(\w+=[^;=]*+(?:;\w+=[^;=]*+)*+;?)(?<=\])")
NUMBER = re.compile(_NUMBER)
_MOST_REPLICATES = 1000
_CHOICE = "internal_labels"
_SAMPLED_NODES = 500
_STARTS_WITH_NUMBER = re.compile(r"[-+]?\.?[0-9]")
_LETTER = re.compile(r"[^\W\d_]")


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


def checked_choice(internal_labels: object) -> str | None:
    if isinstance(internal_labels, str | None) and internal_labels in (None, NAME, SUPPORT):
        return internal_labels
    raise ArgumentError(f"internal_labels must be 'name' or 'support', not {internal_labels!r}")


def _has_names(state: EditableState) -> bool:
    column = state.table.schema.columns.get(NAME)
    return column is not None and column.kind.name != "bool"


def _labels_of(state: State[View], nodes: Int64s, column: str = NAME) -> tuple[Int64s, list[str]]:
    """Returns those of the nodes that are inner and labelled, and their labels."""
    nodes = nodes[~state.shape.query(codes.IS_LEAF, nodes)]
    names = state.store(column).read(nodes)
    return nodes[names.present], list(map(str, names.take(names.present).to_list()))


def _all_labels(state: State[View], column: str = NAME) -> Iterator[tuple[Int64s, list[str]]]:
    batches = state.store(column).id_batches()
    return (_labels_of(state, nodes, column) for nodes in batches)


def _is_numeric(text: str) -> bool:
    """With no number in them, "/" and "NA" are names rather than missing supports."""
    if _STARTS_WITH_NUMBER.match(text) and not _LETTER.search(text):
        return True
    return bool(NUMBER.search(text) and split_label(text))


def _may_be_support(text: str) -> bool:
    return bool(_STARTS_WITH_NUMBER.match(text)) or _is_numeric(text)


def _as_plain_supports(text: str) -> list[float]:
    """Returns nothing for a label that holds anything but numbers from 0 to 100."""
    label = split_label(text)
    if label is None or label.name or not all(0 <= number <= 100 for number in label.numbers):
        return []
    return label.numbers


def _are_plainly_supports(state: State[View], column: str = NAME) -> bool:
    """Numbers that could be those of the nodes are whole, different, and not too large."""
    seen, count, greatest = set[str](), 0, 0.0
    for _, texts in _all_labels(state, column):
        for text in set(texts) - seen:
            if not (numbers := _as_plain_supports(text)):
                return False
            greatest = max(greatest, *numbers)
        seen.update(texts)
        count += len(texts)
    has_fraction = any("." in text for text in seen)
    return has_fraction or count > len(seen) or greatest > state.node_count


def may_pass_for_supports(state: State[View], column: str, *, are_read_alone: bool) -> bool:
    """Says whether a reader might take inner names for supports.

    They are not read alone if supports stand among them, or if a file has a tree for each root.
    """
    if are_read_alone:
        return _are_plainly_supports(state, column)
    likely = (filter(_LABEL.fullmatch, texts) for _, texts in _all_labels(state, column))
    return any(any(map(_as_plain_supports, texts)) for texts in likely)


def _move_to_supports(state: EditableState) -> None:
    """A name keeps only the part of its label that is no support."""
    table, names = state.table, state.table.column(NAME).values
    for nodes, texts in _all_labels(state):
        parsed = {text: split_label(text) for text in set(texts)}
        found: dict[int, Label] = {
            node: label
            for node, text in zip(nodes.tolist(), texts, strict=True)
            if (label := parsed[text]) and label.numbers
        }
        rest = fit(names.store.kind, [label.name for label in found.values()], NAME)
        table.write(names, np.array(list(found), np.int64), rest)
        for name, owners, values in columns_of_supports(
            [(node, one.numbers) for node, one in found.items()]
        ):
            _write_supports(state, name, owners[values.present], values.take(values.present))


def _write_supports(state: EditableState, name: str, nodes: Int64s, supports: Values) -> None:
    if name not in state.table.schema.columns:
        state.table.add(name, FLOAT64, False, on_edge=True)
    field = state.table.column(name).values
    old, new = field.store.read(nodes), fit(field.store.kind, supports, name)
    if (clashes := old.present & old.differs_from(new)).any():
        raise InvalidEditError(
            f"the label of #{nodes[np.argmax(clashes)]} differs from its value in the column "
            f"{name!r}; drop that column first, or give {option('internal_labels', 'name')}"
        )
    state.table.write(field, nodes, new)


def _remember(state: EditableState, choice: str) -> None:
    state.table.set_attrs({**state.table.schema.attrs, _CHOICE: json.dumps(choice)})


def settle_read_labels(state: EditableState, choice: str | None) -> None:
    """Finishes a phylogeny that has just been read, with or without `internal_labels`."""
    if not _has_names(state):
        return
    if choice is None:
        if SUPPORT not in state.table.schema.columns and _are_plainly_supports(state):
            _move_to_supports(state)
    elif any(any(map(_may_be_support, texts)) for _, texts in _all_labels(state)):
        _remember(state, choice)


def settle_labels_to_root(state: EditableState, choice: str | None) -> None:
    """Takes the `internal_labels` of a call that roots."""
    if checked_choice(choice) is not None and _has_names(state):
        if choice == SUPPORT:
            _move_to_supports(state)
        settle_read_labels(state, choice)


def require_clear_labels(state: EditableState, path: Int64s, *, looks_around: bool) -> None:
    """Refuses to turn a path of inner nodes round if that might leave supports on the wrong ones.

    With `looks_around`, labels that are all numbers are refused even where the path has none.
    """
    schema = state.table.schema
    choice = json.loads(schema.attrs[_CHOICE]) if _CHOICE in schema.attrs else None
    if choice == NAME or NAME in schema.on_edge or not _has_names(state):
        return
    names = state.store(NAME).read(path)
    labels = list(map(str, names.take(names.present).to_list()))
    if choice == SUPPORT:
        for label in labels:
            if _may_be_support(label):
                raise InvalidEditError(
                    f"the inner label {label[:40]!r} may be a support, but is not understood as "
                    "one; move it to a column that is on_edge, or give "
                    f"{option('internal_labels', 'name')} to leave such labels on their nodes"
                )
        return
    is_path_numeric = any(map(_is_numeric, labels))
    if not (is_path_numeric or looks_around):
        return
    first = state.shape.read_ids(0, min(_SAMPLED_NODES, state.node_count))
    labels = _labels_of(state, np.union1d(path, first))[1]
    numeric = list(filter(_is_numeric, labels))
    if numeric and len(numeric) >= (len(labels) / 2 if is_path_numeric else len(labels)):
        raise InvalidEditError(
            f"inner labels such as {numeric[0][:40]!r} may be supports, which must follow their "
            "edges, or names, which must stay on their nodes; say which, here or when reading, "
            f"with {option('internal_labels', 'support')} or {option('internal_labels', 'name')}"
        )
