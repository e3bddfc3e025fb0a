"""The option --where, and the conditions that it spells."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Any

import click

from dyntree._columns import comparisons as where
from dyntree._columns.comparisons import Comparison
from dyntree._columns.meanings import Timestamp
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries
from dyntree._workload.script import value_of_word

_COMPARISONS = {"<=": where.le, ">=": where.ge, "!=": where.ne, "<": where.lt, ">": where.gt}
_SIGN = re.compile("|".join([*_COMPARISONS, "="]))

where_option = click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="Only such nodes. The sign may also be !=, <, <=, > or >=, in quotes. May be repeated.",
)


def _value(tree: TreeQueries, column: str, text: str) -> Any:
    """A time that names no zone is in that of its column."""
    kind = state_of(tree).store(column).kind
    if isinstance(kind.meaning, Timestamp) and kind.meaning.zone:
        with suppress(ValueError):
            if (moment := datetime.fromisoformat(text)).tzinfo is None:
                return moment.replace(tzinfo=kind.meaning.tzinfo)
    value = value_of_word(tree.columns[column], text)
    if kind.is_number and isinstance(value, str):
        raise click.ClickException(
            f"the column {column!r} holds {kind.name}, and {text!r} is no such value"
        )
    return value


def _condition(tree: TreeQueries, given: str) -> tuple[str, Any]:
    """Nothing after = or != stands for no value."""
    if not (signs := list(_SIGN.finditer(given))):
        raise click.BadParameter(f"{given!r} is not COLUMN=VALUE", param_hint="--where")
    sign = next((one for one in signs if given[: one.start()].strip() in tree.columns), signs[0])
    column, text = given[: sign.start()], given[sign.end() :]
    if column not in tree.columns:  # then there may be spaces around the sign
        column, text = column.strip(), text.strip()
    if not text and sign[0] not in ("=", "!="):
        raise click.BadParameter(f"{given!r} has no value to compare with", param_hint="--where")
    value = _value(tree, column, text)
    return column, value if sign[0] == "=" else _COMPARISONS[sign[0]](value)


def conditions_of(tree: TreeQueries, given: Iterable[str]) -> list[tuple[str, Any]]:
    pairs = [_condition(tree, one) for one in dict.fromkeys(given)]
    equal = [column for column, value in pairs if not isinstance(value, Comparison)]
    if len(set(equal)) < len(equal):
        raise click.BadParameter("a column can equal only one value", param_hint="--where")
    return pairs
