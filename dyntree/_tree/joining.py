"""Attaching a table to a tree by key."""

import re
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s, distinct, starts_of
from dyntree._base.wording import counted
from dyntree._columns.exports import ColumnExport
from dyntree._columns.kinds import FLOAT64, fit, kind_of
from dyntree._columns.unset import array_with_default
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, InvalidEditError, NodeNotFoundError
from dyntree._structure.matching import keys_as, shown
from dyntree._tree.conversions import JoinedRows, conversions
from dyntree._tree.phylogeny import PhylogenyEdits
from dyntree._tree.totals import fold_groups

# A leading zero marks a code.
_AMOUNT = re.compile(r"\W{0,2}(?!0[0-9])[0-9][0-9.,' ]*(?:[eE][-+]?[0-9]+)?\W?")


def _merged(export: ColumnExport, order: Int64s, sizes: Int64s, adds_up: bool) -> ColumnExport:
    """`order` lists the rows node by node, and `sizes` says how many each node has."""
    values = export.values.take(order)
    if not adds_up or not export.kind.is_real:
        return export._replace(values=values.take(starts_of(sizes)))
    sums, counts = (fold_groups(sizes, values, how).cells for how in ("sum", "count"))
    kind = FLOAT64 if sums.dtype.kind == "f" else kind_of(sums.dtype)
    return export._replace(kind=kind, values=Values(sums, counts > 0))


def _refuse_numbers_as_text(export: ColumnExport, repeated_rows: Int64s) -> None:
    """Such a column has no sum, and the first row's value would pass for one."""
    cells = export.values.take(repeated_rows)
    texts = cells.take(cells.present).labels()[0].strings()
    amounts = list(filter(_AMOUNT.fullmatch, texts))
    if amounts and 2 * len(amounts) >= len(texts):
        raise InvalidEditError(
            f"the column {export.name!r} holds text, in the tree or in the table, so numbers such "
            f"as {amounts[0]!r} cannot be added up; make it a column of numbers, or set "
            "repeats='first'"
        )


class TreeJoins(PhylogenyEdits):
    def _column_to_join(self, on: str, column: str | None) -> str:
        if column is None:
            column = on if on in self.columns else self.key_column or "name"
        self._read().table.column(column, editing=True)
        return column

    def _nodes_of_rows(self, rows: JoinedRows, column: str, missing: str) -> Int64s:
        keys = keys_as(rows.keys, self._state.table.column(column).kind, column)
        nodes = np.full(len(keys), NONE)
        nodes[keys.present] = self.lookup(
            keys.take(keys.present).to_array(), column, missing="ignore"
        )
        if missing == "raise" and len(lost := np.flatnonzero(nodes == NONE)):
            others = f" (nor {len(lost) - 1:,} more of the keys)" * (len(lost) > 1)
            raise NodeNotFoundError(
                f"{rows.place_of(int(lost[0]))}: no node has the {column} "
                f"{rows.keys.item(int(lost[0]))!r}{others}; missing='ignore' leaves such rows out"
            )
        return nodes

    def _write_rows(
        self, rows: JoinedRows, nodes: Int64s, repeats: str, keys: set[str | None], replace: bool
    ) -> None:
        """The columns `keys` have no sums."""
        order = np.argsort(nodes, kind="stable")[np.count_nonzero(nodes == NONE) :]
        owners, state = distinct(nodes[order]), self._edit()
        sizes = np.diff(np.append(nodes[order].searchsorted(owners), len(order)))
        if repeats == "raise" and (sizes > 1).any():
            first, second = np.flatnonzero(nodes == owners[np.argmax(sizes > 1)])[:2].tolist()
            raise InvalidEditError(
                f"{rows.place_of(second)}: the key {rows.keys.item(second)!r} leads to the same "
                f"node as the earlier {rows.keys.item(first)!r}; set repeats='sum' or 'first'"
            )
        for export in rows.columns:
            adds_up = repeats == "sum" and export.name not in keys
            is_meant_as_text = (
                export.name in rows.declared_texts and export.name not in self.columns
            )
            if adds_up and export.kind.is_text and not is_meant_as_text:
                _refuse_numbers_as_text(export, order[np.repeat(sizes > 1, sizes)])
            merged = _merged(export, order, sizes, adds_up)
            if export.name not in self.columns:
                state.table.add(export.name, merged.kind, False)
            store = state.table.column(export.name).values.store
            before, after = store.read(owners), fit(store.kind, merged.values, export.name)
            if not replace and len(
                lost := np.flatnonzero(before.present & before.differs_from(after))
            ):
                at, new = int(lost[0]), after.item(int(lost[0]))
                raise InvalidEditError(
                    f"{rows.place_of(int(order[starts_of(sizes)[at]]))}: the table would replace "
                    f"{counted(len(lost), 'value')} of {export.name!r}, such as "
                    f"{shown(before.item(at))} by {'a blank' if new is None else shown(new)}; "
                    "set replace=True for that, or rename the table's column"
                )
            self.columns[export.name][owners] = after

    def join(
        self,
        rows: Any,
        on: str,
        column: str | None = None,
        *,
        repeats: str = "raise",
        missing: str = "raise",
        replace: bool = False,
    ) -> Array | None:
        """Attaches a table by key. Returns None, or else the keys that found no node.

        `rows` is a path, a data frame, an Arrow table or a mapping of arrays. Its column `on` is
        looked up in the tree's `column`, aliases included. By default that is the column of the
        same name, or else the key column, or else `name`. The table's other columns are added to
        the tree. If it has one already, the cells fill the places that are unset. With `replace`,
        they also replace values, and a blank cell unsets one.

        Where several rows reach one node, repeats="sum" adds up their numbers and takes the first
        row's text and keys, and repeats="first" takes just the first row. With missing="ignore",
        rows whose key no node has are left out, and their keys are returned.

        Takes O(log n) time for each row. Raises InvalidEditError for rows that reach one node, a
        value that would be replaced or does not fit, and a sum of texts. Raises NodeNotFoundError
        for an unknown key, and AmbiguousKeyError for a key that several nodes have.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.join({"name": ["Pan", "Homo", "Pan"], "reads": [3, 4, 5]}, "name", repeats="sum")
            >>> t.aggregate(t.root, "reads")
            12
        """
        state = self._edit()
        if not isinstance(on, str):
            raise ArgumentTypeError(f"on is the header of a column, not {type(on).__name__}")
        if repeats not in ("raise", "sum", "first"):
            raise ArgumentError(f"repeats must be 'raise', 'sum' or 'first', not {repeats!r}")
        if missing not in ("raise", "ignore"):
            raise ArgumentError(f"missing must be 'raise' or 'ignore', not {missing!r}")
        texts = {name for name, one in state.table.schema.columns.items() if one.kind.is_text}
        table = conversions().rows_to_join(rows, on, texts)
        with state.lock, state.mark():
            kind = state.table.column(column := self._column_to_join(on, column)).kind
            nodes = self._nodes_of_rows(table, column, missing)
            self._write_rows(table, nodes, repeats, {column, self.key_column}, replace)
        if missing == "raise":
            return None
        as_stored = keys_as(lost := table.keys.take(nodes == NONE), kind, on)
        lost = as_stored if (as_stored.present == lost.present).all() else lost
        return lost.to_array() if lost.present.all() else array_with_default(lost, None)
