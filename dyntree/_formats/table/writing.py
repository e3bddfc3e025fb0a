"""A tree as a table: a row for each node in preorder, with its id and its parent's."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._columns.arrow import ArrowArray
from dyntree._columns.meanings import Time
from dyntree._columns.table import Schema
from dyntree._formats.common.batches import column_array, node_batches
from dyntree._formats.common.spelling import (
    as_text,
    choose,
    end_to_end,
    holds_numbers,
    joined,
    quoted,
)
from dyntree._formats.common.target import Target
from dyntree._formats.common.threads import in_threads
from dyntree._formats.table.cells import trimmed, with_formula_escapes
from dyntree._formats.table.grid import COARSE_TIMES, EDGE_MARKS, LINK_IDS, unique_headers
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries

# What reading would take for padding, if it stood outside quotes.
_SPACE = r"[\t-\r\x1c-\x1f\x85\pZ]"


def _gives_ids(tree: TreeQueries, key: str) -> bool:
    """Blank text would be read as no id, and as no parent."""
    if not state_of(tree).is_identified_by(key):
        return False
    return not state_of(tree).table.column(key).kind.has_pool or not any(
        trimmed(as_text(column_array(tree, key, nodes))).null_count for nodes in node_batches(tree)
    )


def _facts(schema: Schema) -> dict[bytes, str]:
    """Returns what Arrow's types do not say about the columns."""
    times = {
        name: column.kind.name
        for name, column in schema.columns.items()
        if isinstance(column.kind.meaning, Time) and column.kind.meaning.is_coarse
    }
    facts = {EDGE_MARKS: schema.on_edge, COARSE_TIMES: times}
    return {key: json.dumps(fact) for key, fact in facts.items() if fact}


class RowMaker:
    """Makes tables of some of a tree's nodes, with their ids or keys, and their parents'."""

    def __init__(self, tree: TreeQueries, *, has_key: bool, ids: str = "id") -> None:
        """`ids` heads the nodes' ids, if those take the place of keys."""
        self._tree, self._has_key, names = tree, has_key, list(tree.columns)
        self._key = (has_key and tree.key_column) or unique_headers([*names, ids])[-1]
        if ids == LINK_IDS and tree.key_column:
            names.insert(0, tree.key_column)
        self._parent = unique_headers([*dict.fromkeys([*names, self._key]), f"parent_{self._key}"])[
            -1
        ]
        self.headers = list(dict.fromkeys([self._key, self._parent, *names]))

    def _column(self, header: str, nodes: Int64s) -> ArrowArray:
        if header == self._parent:
            header, nodes = self._key, self._tree.parent(nodes)
        if header == self._key and not self._has_key:
            return pa.array(nodes, mask=nodes == NONE)
        return column_array(self._tree, header, nodes)

    def table(self, nodes: Int64s, headers: list[str] | None = None) -> Any:
        table = pa.table(
            {
                one: self._column(one, nodes)
                for one in (self.headers if headers is None else headers)
            }
        )
        facts = _facts(state_of(self._tree).table.schema)
        return table.replace_schema_metadata(facts) if facts else table


def arrow_tables(tree: TreeQueries, target: Target | None = None, size: int = 0) -> Iterator[Any]:
    """Yields tables of `size` rows, and at least one.

    The ids are those of the key column if each node has its own, and else the nodes' ids.
    """
    key = tree.key_column
    has_key = key is not None and _gives_ids(tree, key)
    ids = LINK_IDS if key is not None and not has_key and target else "id"
    yield from map(RowMaker(tree, has_key=has_key, ids=ids).table, node_batches(tree, size))


def _fields(column: ArrowArray, delimiter: str, escape_formulas: bool) -> ArrowArray:
    text = as_text(column)
    if holds_numbers(column) and delimiter in ",;\t|":
        return text.fill_null("")
    if escape_formulas and not holds_numbers(column):
        text = with_formula_escapes(text)
    needs_quotes = f'["\\r\\n\\x{ord(delimiter):02x}]|^#|^{_SPACE}|{_SPACE}$'
    return quoted(text, '"', needs_quotes).fill_null("")


def delimited_lines(columns: list[ArrowArray], delimiter: str, escape_formulas: bool) -> Array:
    fields = [_fields(column, delimiter, escape_formulas) for column in columns]
    if delimiter == "\t" and len(fields) > 1:  # a lone pair of quotes around lines would look stray
        is_long = pc.match_substring_regex(joined(*fields), r"\t.*[\r\n]|[\r\n].*\t")
        for at in 0, 1:
            is_bare = pc.and_not(is_long, pc.starts_with(fields[at], '"'))
            fields[at] = choose(is_bare, joined('"', fields[at], '"'), fields[at])
    return end_to_end(joined(joined(*fields, separator=delimiter), "\n"))


def delimited_text(tables: Iterator[Any], delimiter: str, escape_formulas: bool) -> Iterator[Array]:
    def lines(table: Any) -> Array:
        return delimited_lines(
            [one.combine_chunks() for one in table.columns], delimiter, escape_formulas
        )

    first = next(tables)
    yield lines(pa.table({name: [name] for name in first.column_names}))
    yield from in_threads(lines, chain([first], tables))
