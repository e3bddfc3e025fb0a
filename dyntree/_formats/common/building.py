"""The last step of every reader: a tree that is packed as its parts come."""

from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._base.bits import Bits
from dyntree._base.progress import report
from dyntree._binding.sequence import BLOCK_BITS, Sequence
from dyntree._columns.edge_marks import ADDITIVE
from dyntree._columns.kinds import Kind
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._formats.common.source import Source
from dyntree._structure.interface import handle_over, state_of
from dyntree._structure.state import EditableState
from dyntree._tree.edge_columns import is_usually_additive
from dyntree._tree.tree import Tree


def as_python(value: Any) -> Any:
    """NumPy's times stay, since it gives a time in nanoseconds as an integer."""
    return value.item() if isinstance(value, np.generic) and value.dtype.kind not in "Mm" else value


class TreeBuilder:
    """Nodes are numbered in preorder. Their values may come in any order.

    Text waits for its vocabulary until its column is whole, since it is then learnt only once.
    """

    def __init__(self, key_column: str | None = None) -> None:
        self._state, self._key_column = (
            EditableState(Sequence(BLOCK_BITS, has_ids=True)),
            key_column,
        )
        self._table = self._state.table

    @property
    def columns(self) -> list[str]:
        return list(self._table.schema.columns)

    def add_parens(self, parens: Bits) -> None:
        self._state.shape.insert_bits(len(self._state.shape), parens)

    def add_column(self, name: str, kind: Kind, *, on_edge: bool = False) -> None:
        """Names and keys are indexed."""
        self._table.add(name, kind, name in (NAME, self._key_column))
        if on_edge:
            self.mark_on_edge(name)

    def kind_of(self, name: str) -> Kind:
        return self._table.column(name).kind

    def mark_on_edge(self, name: str) -> None:
        is_additive = is_usually_additive(name, self.kind_of(name))
        self._table.set_on_edge(name, ADDITIVE if is_additive else True)

    def drop_column(self, name: str) -> None:
        self._table.drop(name)

    def write(self, column: str, nodes: Int64s, values: Values) -> None:
        if not values.present.all():
            nodes, values = nodes[values.present], values.take(values.present)
        if len(nodes):
            self._table.column(column).values.write(nodes, values, compacts=False)

    def add_aliases(self, column: str, nodes: Int64s, keys: Values) -> None:
        fields = self._table.column(column)
        rows = fields.alias_nodes.store.limit + np.arange(len(nodes))
        fields.alias_nodes.write(rows, Values.of_numbers(nodes.astype(np.int64)), compacts=False)
        fields.alias_keys.write(rows, keys, compacts=False)

    def finish_column(self, column: str) -> None:
        for field in self._table.column(column):
            field.compact()

    def finish(self) -> Tree:
        report("Packing")
        self._state.shape.require_balance()
        for column in self._table.schema.columns:
            self.finish_column(column)
        self._table.set_key_column(self._key_column)
        return handle_over(Tree, self._state)


def bare_tree(parens: Bits) -> Tree:
    return handle_over(Tree, EditableState.build(parens))


def warn_if_flat(source: Source, tree: Tree) -> None:
    if len(tree) > 1 and state_of(tree).shape.root_count() == len(tree):
        source.warn(f"no structure was found: each of its {len(tree):,} nodes is a root")
