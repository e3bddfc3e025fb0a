"""One layer's nodes with their values: those of a tree, or an embedding's vertices or faces."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from threading import get_ident
from typing import Any, Literal, overload

import numpy as np

from dyntree._base.arrays import NONE, Int, Int64s, Ints, Value, distinct
from dyntree._base.top import TOP, Top, node_or_top
from dyntree._binding import codes
from dyntree._columns.edge_marks import EdgeMark, checked_mark
from dyntree._columns.kinds import kind_of
from dyntree._columns.store import BATCH, Store
from dyntree._columns.values import Values
from dyntree._errors import (
    ArgumentError,
    ArgumentTypeError,
    NodeNotFoundError,
)
from dyntree._structure.column import Column, Columns
from dyntree._structure.handle import Handle, locked
from dyntree._structure.matching import Conditions, keys_of, owners_of_keys, shown
from dyntree._structure.stretch import Stretch

_POLICIES = "raise", "ignore"


def _containing(text: str, store: Store, batches: Iterator[Int64s]) -> Int64s:
    found = [store.containing(ids, text) for ids in batches]
    return np.concatenate([np.zeros(0, np.int64), *found])


class Nodes(Handle):
    def _ask(self, kind: int, first: Ints, second: Ints = 0) -> Any:
        if self._lease is not None and self._lease.reader.user != get_ident():
            self._lease.allow_reading()
        return self._state.shape.query(kind, first, second)

    @locked
    def _ids(self) -> Int64s:
        """In preorder."""
        return Stretch.of(self._state.shape, None).ids()

    def _is_identified_by(self, column: str) -> bool:
        """Whether each node has a value of its own."""
        return self._read().table.column(column).values.store.identifies(len(self))

    def __len__(self) -> int:
        """Returns the number of nodes. Takes constant time. Refuses nothing."""
        return len(self._read().shape) // 2

    def __contains__(self, v: object) -> bool:
        """Returns whether `v` is the id of a node. It is false for None.

        Takes O(log n) time. Raises TypeError for anything else than one integer, such as a name.
        """
        shape = self._read().shape
        return v is not None and bool(shape.query(codes.CONTAINS, shape.one_id(v)))

    @property
    def columns(self) -> Mapping[str, Column]:
        """A mapping from names to `Column` objects, in the order they were added. Takes constant
        time.
        """
        self._read()
        return Columns(self, (self, "columns"))

    @property
    def key_column(self) -> str | None:
        """The name of the column that identifies nodes outside the tree, or None.

        Tables and the command line name a node by it. It can be assigned. Takes constant time.
        Raises KeyError for an unknown column.
        """
        return self._read().table.schema.key_column

    @key_column.setter
    def key_column(self, name: str | None) -> None:
        state = self._edit()
        with state.lock, state.mark():
            state.table.set_key_column(name)

    @locked
    def add_column(
        self, name: str, dtype: Any, index: bool = False, on_edge: EdgeMark = False
    ) -> Column:
        """Adds a column with no values set, and returns it.

        `dtype` is a NumPy number type, bool, str, or "category" for text with few distinct values.
        With `index`, the index that `lookup` uses is stored too, and `find` uses
        it. `on_edge` is as in `Column.on_edge`.

        Takes constant time. Raises InvalidEditError if the name is taken, and TypeError for another
        type.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> reads = t.add_column("reads", int)
            >>> reads[[2, 3]] = [120, 7]
            >>> reads[3], reads[4]
            (7, None)
        """
        self._edit().table.add(
            name, kind_of(dtype), bool(index), checked_mark(on_edge, kind_of(dtype))
        )
        return self.columns[name]

    @locked
    def drop_column(self, name: str) -> None:
        """Removes a column with its index and aliases, and returns None.

        Takes constant time. Raises KeyError for an unknown column.
        """
        self._edit().table.drop(name)

    @overload
    def lookup(
        self,
        key: Value,
        column: str = "name",
        *,
        missing: Literal["raise"] = "raise",
        ambiguous: Literal["raise"] = "raise",
    ) -> int: ...
    @overload
    def lookup(
        self, key: Value, column: str = "name", *, missing: str = "raise", ambiguous: str = "raise"
    ) -> int | None: ...
    @overload
    def lookup(
        self, key: Any, column: str = "name", *, missing: str = "raise", ambiguous: str = "raise"
    ) -> Int64s: ...
    @locked
    def lookup(
        self, key: Any, column: str = "name", *, missing: str = "raise", ambiguous: str = "raise"
    ) -> Any:
        """Returns the one node that has the key as its value, or else as an alias.

        Several keys, in an array or any other iterable, give an array of nodes. Takes O(log n) time
        for each key. If the column has no stored index, the first call builds one in linear time.

        Raises AmbiguousKeyError if several nodes have the key, and NodeNotFoundError if none has.
        With ambiguous="ignore" or missing="ignore", such a key gives None, or -1 in an array.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.lookup("Homo")
            3
            >>> t.lookup(["Pan", "Canis"], missing="ignore")
            array([ 6, -1])
        """
        if missing not in _POLICIES or ambiguous not in _POLICIES:
            name, given = ("ambiguous", ambiguous) if missing in _POLICIES else ("missing", missing)
            raise ArgumentError(f"{name} must be 'raise' or 'ignore', not {given!r}")
        fields = self._state.table.column(column)
        if (data := fields.values.store.kind.plain_bytes(key)) is not None:
            found = fields.values.index.find_one(data)
            if found is not None and found != NONE:
                return found
            if found == NONE and missing == "ignore" and not fields.has_aliases:
                return None
        if (
            isinstance(key, Iterable)
            and not isinstance(key, Sequence)
            and not hasattr(key, "__array__")
        ):
            key = list(key)
        nodes = np.maximum(self._owners(key, column, missing, ambiguous), NONE)
        return nodes if nodes.shape else None if nodes == NONE else int(nodes)

    @locked
    def _owners(self, key: Any, column: str, missing: str, ambiguous: str) -> Int64s:
        """As `lookup`, in the shape of the keys, and with SEVERAL for those that are ambiguous."""
        fields = self._state.table.column(column)
        keys, fits = keys_of(fields, key, column)
        shape = keys.cells.shape
        keys = Values(keys.cells, keys.present & fits, keys.pool).flatten(shape)
        holders = f"{self._state.shape.plural} have the {column}" if ambiguous == "raise" else None
        nodes = owners_of_keys(fields, keys, holders, by_alias=False)
        if fields.has_aliases and (unmatched := nodes == NONE).any():
            nodes[unmatched] = owners_of_keys(fields, keys.take(unmatched), holders, by_alias=True)
        if missing == "raise" and (count := np.count_nonzero(nodes == NONE)):
            first = np.asarray(key, object).flat[np.argmax(nodes == NONE)]
            others = f" (nor {count - 1:,} more of the keys)" if count > 1 else ""
            raise NodeNotFoundError(
                f"no {self._state.shape.noun} has the {column} {shown(first)}{others}"
            )
        return nodes.reshape(shape)

    def find(self, within: Int | Top = TOP, /, **equals: Any) -> Int64s:
        """Returns an array of the nodes whose columns have the given values, in preorder.

        It looks at or below the node `within`, or everywhere. A value of None matches where none is
        set. Takes time in proportion to the matches; without a stored index, the first call with
        these conditions reads the subtree. Raises NodeNotFoundError for an unknown id, and KeyError
        for an unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"kind": ["a", "b", "c", "c"]})
            >>> t.find(kind="c")
            array([2, 3])
            >>> t.find(1, kind="c")
            array([2])
        """
        if type(within) is int and "within" not in equals:
            return self._find(within, equals)
        return self._find(node_or_top(self._argument("within", within, TOP, equals)), equals)

    def _argument(self, name: str, given: Any, default: Any, keywords: dict[str, Any]) -> Any:
        """Takes a keyword for the optional argument of that name, unless a column has the name."""
        if name not in keywords or name in self._read().table.schema.columns:
            return given
        if given is not default:
            raise ArgumentTypeError(f"{name} was given both by position and as a keyword")
        return keywords.pop(name)

    @locked
    def _find(self, within: Int | None, equals: dict[str, Any]) -> Int64s:
        conditions, shape = Conditions.of(self._state, equals), self._state.shape
        node = None if within is None else shape.one_id(within)
        if not equals:
            return shape.list_nodes(codes.SUBTREE, node)
        if node is None or not conditions.has_index:
            return conditions.matches(node, conditions.candidates())
        return conditions.matches(
            node, conditions.candidates(shape.query(codes.SUBTREE_SIZE, node))
        )

    @locked
    def search(
        self, text: str, column: str = "name", *, within: Int | Top = TOP, aliases: bool = False
    ) -> Int64s:
        """Returns an array of the nodes whose value contains the text, in preorder.

        Letter case does not matter. It looks at or below the node `within`, or everywhere. With
        `aliases`, a node is also found by any of those.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and TypeError for one that does not hold text.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.columns["name"][t.search("PONGO ")].tolist()
            ['Pongo pygmaeus', 'Pongo abelii']
        """
        fields = self._state.table.column(column)
        if not isinstance(text, str):
            raise ArgumentTypeError(f"search takes a str, not {type(text).__name__}")
        if not fields.kind.is_text:
            raise ArgumentTypeError(f"the column {column!r} holds {fields.kind.name}, not text")
        shape, store = self._state.shape, fields.values.store
        top = shape.one_id_or_top(within)
        if top is not None and not aliases and shape.query(codes.SUBTREE_SIZE, top) <= BATCH:
            return store.containing(shape.list_nodes(codes.SUBTREE, top), text)
        stretch = Stretch.of(shape, top)
        nodes = _containing(
            text, store, store.id_batches() if top is None else stretch.id_batches(BATCH)
        )
        if aliases:
            keys = fields.alias_keys.store
            rows = _containing(text, keys, keys.id_batches())
            nodes = np.concatenate([nodes, fields.alias_nodes.store.read(rows).cells])
        ranks = distinct(shape.query(codes.PREORDER, nodes))
        is_inside = (ranks >= stretch.preorder) & (ranks < stretch.preorder + stretch.size)
        return np.asarray(shape.query(codes.AT_PREORDER, ranks[is_inside]))
