"""The edits of a tree. Each is all or nothing, for shape, values and aliases together."""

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
    shape_of,
)
from dyntree._base.top import Top, node_or_top
from dyntree._binding import codes, rows
from dyntree._columns.exports import column_names
from dyntree._columns.kinds import fit
from dyntree._columns.path_spelling import PATHS
from dyntree._columns.table import NAME
from dyntree._errors import ArgumentTypeError, InvalidEditError
from dyntree._structure.handle import locked
from dyntree._structure.state import EditableState
from dyntree._structure.stored_paths import follow_write, mend_paths
from dyntree._structure.subtrees import at_or_below
from dyntree._tree.additive import hand_down
from dyntree._tree.edge_columns import additive_columns
from dyntree._tree.edge_columns import edge_columns as usual_edge_columns
from dyntree._tree.inner_labels import require_clear_labels, settle_labels_to_root
from dyntree._tree.queries import TreeQueries


def _delete_one(state: EditableState, kind: int, node: int | Int64s) -> bool:
    """Says whether the core could do it in one call."""
    table = state.table
    return (
        isinstance(node, int)
        and rows.edit_row(state.shape, kind, node, None, table.all_in_core(), table.undo) >= 0
    )


def _changes_children(state: EditableState, node: int | Int64s) -> bool:
    """Says whether a delete may change the values of other nodes."""
    if not isinstance(node, int):
        return True
    if state.shape.query(codes.IS_LEAF, node):
        return False
    schema = state.table.schema
    columns = (schema.columns[name] for name in additive_columns(schema, only_marked=True))
    return bool(schema.paths) or any(one.values.store.read_one(node) is not None for one in columns)


def delete_nodes(state: EditableState, nodes: int | Int64s, additive: list[str]) -> None:
    """Hands the nodes' values in the columns `additive` down to their children."""
    ids, shape = flatten(nodes), state.shape
    with state.mark():
        if additive:  # the edit itself reports unknown nodes
            hand_down(state, ids[shape.query(codes.CONTAINS, ids)], additive)
        below = at_or_below(shape, ids) if state.table.schema.paths else None
        shape.edit(codes.DELETE, nodes)
        state.table.forget_nodes(ids)
        mend_paths(state, below)


def turn_edges(state: EditableState, path: Int64s, columns: list[str]) -> None:
    """Reverses a path from a node up to its root. The columns' values follow their edges."""
    state.shape.edit(codes.REROOT, int(path[0]))
    for name in columns if len(path) > 1 else ():
        field = state.table.column(name).values
        state.table.write(field, np.roll(path, -1), field.store.read(path))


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
        if (paths := state.table.schema.paths) and paths.column in given:
            follow_write(state, paths.column, flatten(new))
    return new


class TreeEdits(TreeQueries):
    @overload
    def insert_left_child(self, v: Int | Top, /, **values: Value) -> int: ...
    @overload
    def insert_left_child(self, v: Ints | Top, /, **values: Any) -> Int64s: ...
    def insert_left_child(self, v: Ints | Top, /, **values: Any) -> Any:
        """Adds a first child to `v`, or a first root for `TOP`, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit.
        """
        return self._insert(
            codes.INSERT_LEFT_CHILD, v if type(v) is int else node_or_top(v), None, values
        )

    @overload
    def insert_right_child(self, v: Int | Top, /, **values: Value) -> int: ...
    @overload
    def insert_right_child(self, v: Ints | Top, /, **values: Any) -> Int64s: ...
    def insert_right_child(self, v: Ints | Top, /, **values: Any) -> Any:
        """Adds a last child to `v`, or a last root for `TOP`, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> new = t.insert_right_child(t.lookup("Homo"), name=["Homo novus", "Homo naledi"])
            >>> t.child_rank(new)
            array([2, 3])
        """
        return self._insert(
            codes.INSERT_RIGHT_CHILD, v if type(v) is int else node_or_top(v), None, values
        )

    @overload
    def insert_child(self, v: Int | Top, index: Int | None, /, **values: Value) -> int: ...
    @overload
    def insert_child(self, v: Ints | Top, index: Ints | None, /, **values: Any) -> Int64s: ...
    def insert_child(self, v: Ints | Top, index: Ints | None, /, **values: Any) -> Any:
        """Adds a child to `v` that has `index` siblings before it, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit. Raises
        IndexError if `v` has fewer than `index` children.
        """
        return self._insert(codes.INSERT_CHILD, node_or_top(v), index, values)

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
        last, nodes = self._argument("last", last, None, values), integers(v)
        if self._state.table.schema.paths is None:
            return self._insert(codes.INSERT_PARENT, nodes, last, values)
        state = self._edit()
        with state.lock, state.mark():
            new = self._insert(codes.INSERT_PARENT, nodes, last, values)
            mend_paths(state, flatten(new))
        return new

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

        Its values in the columns that are marked "additive" are added to its children's. Takes
        O(log n) time, and as much for each child that gets a value. Raises NodeNotFoundError for
        an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.delete(1)
            >>> t.children(0)
            array([2, 3, 4])
        """
        state, nodes = self._edit(), v if type(v) is int else integers(v)
        schema = state.table.schema
        if not schema.columns:
            state.shape.edit(codes.DELETE, nodes)
            return
        affects_children = schema.on_edge or schema.paths
        if (affects_children and _changes_children(state, nodes)) or not _delete_one(
            state, codes.DELETE, nodes
        ):
            delete_nodes(state, nodes, additive_columns(schema, only_marked=True))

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
                state.table.forget_nodes(at_or_below(state.shape, flatten(nodes)))
            state.shape.edit(codes.DELETE_SUBTREE, nodes)

    @locked
    def move(self, v: Ints, parent: Ints | Top, index: Ints | None = None) -> None:
        """Moves the subtree of `v` under `parent`, or to the top for `TOP`, and returns None.

        It gets `index` siblings before it, and is by default the last. Takes O(log n) time,
        whatever its size. Raises NodeNotFoundError for an unknown id, InvalidEditError for a move
        below itself, and IndexError for an index out of range.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.move(1, 4)
            >>> t.ancestors(2)
            array([1, 4, 0])
        """
        state, nodes, above = self._edit(), integers(v), node_or_top(parent)
        if state.table.schema.paths is None:
            state.shape.edit(codes.MOVE, nodes, above, index)
            return
        with state.mark():
            state.shape.edit(codes.MOVE, nodes, above, index)
            mend_paths(state, flatten(nodes))

    def graft(self, parent: Int | Top, other: TreeQueries, index: Int | None = None) -> Int64s:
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
            schema = source.table.schema
        place = [None if one is None else integer(one) for one in (node_or_top(parent), index)]
        with state.lock, state.mark():
            ids = state.shape.next_id + np.arange(parens.length // 2)
            at = state.shape.child_position(*place)
            if len(ids):
                state.shape.insert_bits(at, parens)
            own = state.table.schema
            if schema.paths and not own.paths and schema.paths.column not in own.columns:
                state.table.set_attrs({**own.attrs, PATHS: schema.attrs[PATHS]})
            state.take_columns(ids, columns)
            mend_paths(state, ids)
        return ids

    @locked
    def reroot(
        self,
        v: Ints,
        edge_columns: Iterable[str] | None = None,
        *,
        internal_labels: str | None = None,
    ) -> None:
        """Makes `v` a root by reversing the path above it, and returns None.

        The cyclic order around each node is kept, and the old parent of `v` becomes its last child.
        Lengths, supports and the columns that are `on_edge` follow their edges, and `v` takes the
        old root's values. If `edge_columns` is given, just those of them that exist do so. Names
        stay on their nodes, and `internal_labels` is as for `root_at_edge`.

        Takes O(log n) time for each level above `v`. Raises NodeNotFoundError for an unknown id,
        and InvalidEditError if names on the way may be supports.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.reroot(1)
            >>> t.children(1)
            array([2, 3, 0])
        """
        state, nodes = self._edit(), integers(v)
        given = None if edge_columns is None else set(column_names(edge_columns))
        if not state.table.schema.columns and internal_labels is None:
            state.shape.edit(codes.REROOT, nodes)
            return
        with state.mark():
            settle_labels_to_root(state, internal_labels)
            schema = state.table.schema
            names = (
                usual_edge_columns(schema) if given is None else sorted(given & {*schema.columns})
            )
            for node in flatten(nodes).tolist():
                path = np.append(node, self.ancestors(node))
                if NAME not in names:
                    require_clear_labels(state, path[self.is_leaf(node) : -1], looks_around=False)
                turn_edges(state, path, names)
            mend_paths(state)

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
