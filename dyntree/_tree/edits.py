"""The edits of a tree. Each is all or nothing, for shape, values and aliases together."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, overload

import numpy as np

from dyntree._base.arrays import (
    Int,
    Int64s,
    Ints,
    Value,
    common_shape,
    flatten,
    integer,
    integers,
    ranges,
    shape_of,
)
from dyntree._binding import codes, rows
from dyntree._columns.exports import column_names
from dyntree._columns.kinds import fit
from dyntree._errors import ArgumentTypeError, InvalidEditError
from dyntree._structure.handle import locked
from dyntree._structure.state import EditableState
from dyntree._tree.queries import TreeQueries
from dyntree._tree.supports import warn_if_names_are_supports

_USUAL_EDGE_COLUMNS = ("length", "support")
# Tables and JSON do not keep `on_edge`, so these too are known by their names.
_FURTHER_SUPPORT = re.compile("support_[0-9]+")


def _delete_one(state: EditableState, kind: int, node: int | Int64s) -> bool:
    """Says whether the core could do it in one call."""
    table = state.table
    return (
        isinstance(node, int)
        and rows.edit_row(state.shape, kind, node, None, table.all_in_core(), table.undo) >= 0
    )


def _insert_many(
    state: EditableState, kind: int, first: Any, second: Any, given: dict[str, Any]
) -> Any:
    fields = [state.table.column(name, editing=True).values for name in given]
    kinds = [field.store.kind for field in fields]
    with state.mark():
        values = list(map(fit, kinds, given.values(), given))
        shape = common_shape(*(one.cells.shape for one in values))
        new = state.shape.edit(kind, first, second, shape=shape)
        for field, one in zip(fields, values, strict=True):
            state.table.write(field, flatten(new), one.flatten(shape_of(new)), new=True)
    return new


class TreeEdits(TreeQueries):
    @overload
    def insert_left_child(self, v: Int | None, /, **values: Value) -> int: ...
    @overload
    def insert_left_child(self, v: Ints | None, /, **values: Any) -> Int64s: ...
    def insert_left_child(self, v: Ints | None, /, **values: Any) -> Any:
        """Adds a first child to `v`, or a first root for None, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit.
        """
        return self._insert(codes.INSERT_LEFT_CHILD, v, None, values)

    @overload
    def insert_right_child(self, v: Int | None, /, **values: Value) -> int: ...
    @overload
    def insert_right_child(self, v: Ints | None, /, **values: Any) -> Int64s: ...
    def insert_right_child(self, v: Ints | None, /, **values: Any) -> Any:
        """Adds a last child to `v`, or a last root for None, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> new = t.insert_right_child(t.lookup("Homo"), name=["Homo novus", "Homo naledi"])
            >>> t.child_rank(new)
            array([2, 3])
        """
        return self._insert(codes.INSERT_RIGHT_CHILD, v, None, values)

    @overload
    def insert_child(self, v: Int | None, index: Int | None, /, **values: Value) -> int: ...
    @overload
    def insert_child(self, v: Ints | None, index: Ints | None, /, **values: Any) -> Int64s: ...
    def insert_child(self, v: Ints | None, index: Ints | None, /, **values: Any) -> Any:
        """Adds a child to `v` that has `index` siblings before it, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit. Raises
        IndexError if `v` has fewer than `index` children.
        """
        return self._insert(codes.INSERT_CHILD, v, index, values)

    @overload
    def insert_parent(self, v: Int, last: Int | None = None, /, **values: Value) -> int: ...
    @overload
    def insert_parent(self, v: Ints, last: Ints | None = None, /, **values: Any) -> Int64s: ...
    def insert_parent(self, v: Ints, last: Ints | None = None, /, **values: Any) -> Any:
        """Puts a new node in the place of `v`, which becomes its child, and returns its id.

        With `last`, it adopts all the siblings from `v` to that one. Keywords give its values.
        Takes O(log n) time. Raises NodeNotFoundError for an unknown id, KeyError for an unknown
        column, and InvalidEditError for a value that does not fit. Raises InvalidEditError if
        `last` is neither `v` nor a later sibling.
        """
        last = self._argument("last", last, values)
        return self._insert(codes.INSERT_PARENT, integers(v), last, values)

    def _insert(self, kind: int, first: Any, second: Any, given: dict[str, Any]) -> Any:
        state = self._edit()
        if type(first) is not int and isinstance(first, np.integer):
            first = int(first)
        with state.shape.lock:
            if state.may_owe:
                state.settle()
            table = state.table
            if row := table.row_of(given) if given else rows.NO_ROW:
                new = rows.edit_row(state.shape, kind, first, second, row, table.undo)
                if new >= 0:
                    return new
            if not given:
                return state.shape.edit(kind, first, second)
            return _insert_many(state, kind, first, second, given)

    @locked
    def delete(self, v: Ints) -> None:
        """Removes one node, whose children take its place in order, and returns None.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.delete(1)
            >>> t.children(0)
            array([2, 3, 4])
        """
        state, nodes = self._edit(), integers(v)
        if not state.table.schema.columns:
            state.shape.edit(codes.DELETE, nodes)
        elif not _delete_one(state, codes.DELETE, nodes):
            with state.mark():
                state.shape.edit(codes.DELETE, nodes)
                state.table.forget_nodes(flatten(nodes))

    @locked
    def delete_subtree(self, v: Ints) -> None:
        """Removes a node and all below it, and returns None.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id.
        """
        state, nodes = self._edit(), integers(v)
        if _delete_one(state, codes.DELETE_SUBTREE, nodes):
            return
        with state.mark():
            if state.table.schema.columns:
                state.table.forget_nodes(self._at_or_below(flatten(nodes)))
            state.shape.edit(codes.DELETE_SUBTREE, nodes)

    def _at_or_below(self, nodes: Int64s) -> Int64s:
        """Unknown nodes are skipped, for the edit itself to report."""
        nodes = nodes[self._ask(codes.CONTAINS, nodes)]
        if len(nodes) == 1:
            return self.subtree(nodes[0])
        nodes = self._outermost(nodes)
        return np.asarray(self.at_preorder(ranges(self.preorder(nodes), self.subtree_size(nodes))))

    def _outermost(self, nodes: Int64s) -> Int64s:
        """Those that lie below no other, once each, in preorder."""
        nodes = nodes[np.argsort(self.preorder(nodes))]
        starts, sizes = self.preorder(nodes), self.subtree_size(nodes)
        return nodes[starts >= np.append(0, np.maximum.accumulate(starts + sizes))[:-1]]

    @locked
    def move(self, v: Ints, parent: Ints | None, index: Ints | None = None) -> None:
        """Moves the subtree of `v` under `parent`, or to the top for None, and returns None.

        It gets `index` siblings before it, and is by default the last. Takes O(log n) time,
        whatever its size. Raises NodeNotFoundError for an unknown id, InvalidEditError for a move
        below itself, and IndexError for an index out of range.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.move(1, 4)
            >>> t.ancestors(2)
            array([1, 4, 0])
        """
        self._edit().shape.edit(codes.MOVE, integers(v), parent, index)

    def graft(self, parent: Int | None, other: TreeQueries, index: Int | None = None) -> Int64s:
        """Copies a tree in under `parent`, and returns the new ids in that tree's preorder.

        Its roots get `index` siblings before them, and are by default the last. Columns that this
        tree lacks are added. Takes time in proportion to `other`. Raises NodeNotFoundError for an
        unknown id, and InvalidEditError for a value that does not fit its column here.
        """
        state = self._edit()
        if not isinstance(other, TreeQueries):
            raise ArgumentTypeError(f"only a tree can be grafted, not {type(other).__name__}")
        source = other._read()
        with source.lock:  # never both locks at once
            source.settle()
            parens, columns = source.shape.all_bits(), source.table.export(other.subtree())
        place = [None if number is None else integer(number) for number in (parent, index)]
        with state.lock, state.mark():
            ids = state.shape.next_id + np.arange(parens.length // 2)
            at = state.shape.child_position(*place)
            if len(ids):
                state.shape.insert_bits(at, parens)
            state.take_columns(ids, columns)
        return ids

    @locked
    def reroot(self, v: Ints, edge_columns: Iterable[str] = _USUAL_EDGE_COLUMNS) -> None:
        """Makes `v` a root by reversing the path above it, and returns None.

        The cyclic order around each node is kept, and the old parent of `v` becomes its last child.
        The values of "length", of "support", "support_2" and so on, and of each column that is
        `on_edge` follow their edges, and `v` takes the old root's. If `edge_columns` is given, just
        those of them that exist do so. Names stay on their nodes, with a warning if they look like
        supports.

        Takes O(log n) time for each level above `v`. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.reroot(1)
            >>> t.children(1)
            array([2, 3, 0])
        """
        state, nodes = self._edit(), integers(v)
        names = self._edge_columns(edge_columns)
        if not names and "name" not in state.table.schema.columns:
            state.shape.edit(codes.REROOT, nodes)
            return
        with state.mark():
            for node in flatten(nodes).tolist():
                self._reroot(node, names)

    def _edge_columns(self, given: Iterable[str] = _USUAL_EDGE_COLUMNS) -> set[str]:
        schema = self._state.table.schema
        names = set(column_names(given))
        if given is _USUAL_EDGE_COLUMNS:
            names.update(schema.on_edge, filter(_FURTHER_SUPPORT.fullmatch, schema.columns))
        return schema.columns.keys() & names

    def _reroot(self, node: int, edge_columns: set[str]) -> None:
        state = self._edit()
        path = state.shape.climb(node, self.depth(node) + 1)
        if "name" not in edge_columns:
            warn_if_names_are_supports(state.table, path[self.is_leaf(node) : -1])
        state.shape.edit(codes.REROOT, node)
        for name in sorted(edge_columns) if len(path) > 1 else ():
            field = state.table.column(name).values
            state.table.write(field, np.roll(path, -1), field.store.read(path))

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Returns a context manager that undoes its block's edits if the block raises.

        Savepoints nest, and other threads wait while one is open. Takes time in proportion to the
        edits undone. Raises ReadOnlyError where an edit would.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> try:
            ...     with t.savepoint():
            ...         t.delete_subtree(1)
            ...         t.delete(99)
            ... except KeyError:
            ...     print(len(t))
            5
        """
        state: EditableState = self._edit()
        # Other threads wait, or their edits would be undone too. A transaction has only one.
        with state.lock if self._lease is None else nullcontext(), state.mark():
            yield

    @locked
    def add_alias(self, v: Ints, key: Any, column: str = "name") -> None:
        """Adds another key by which `lookup` finds `v`, and returns None.

        It is used when no node has the key as its value, and it goes when `v` does. Takes O(log n)
        time. Raises NodeNotFoundError for an unknown id, KeyError for an unknown column, and
        InvalidEditError for a value that does not fit.
        """
        state, nodes = self._edit(), integers(v)
        fields = state.table.column(column, editing=True)
        data = fields.kind.plain_bytes(key) if isinstance(nodes, int) else None
        if data is not None and state.table.add_one_alias(fields, state.shape.one_node(v), data):
            return
        keys = fit(fields.kind, key, column)
        if not keys.present.all():
            raise InvalidEditError("an alias cannot be None or NaN")
        shape = common_shape(shape_of(nodes), keys.cells.shape)
        ids = flatten(nodes, shape).copy()
        state.shape.require_nodes(ids)
        with state.mark():
            state.table.add_aliases(fields, ids, keys.flatten(shape))
