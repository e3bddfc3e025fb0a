"""A tree's queries, with nodes given and returned as their keys."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, wraps
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._base.lists import Lists
from dyntree._base.top import TOP
from dyntree._binding.view import View
from dyntree._columns.fitting import items_of, shown_value
from dyntree._columns.meanings import Json
from dyntree._columns.store import BATCH
from dyntree._columns.table import ColumnFields
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, NodeNotFoundError
from dyntree._structure.interface import state_of
from dyntree._structure.lookup import keys_of, owners
from dyntree._structure.state import State
from dyntree._tree import totals

_NODE_PARAMETERS = "a", "u", "v", "within", "nodes"
_GIVING_A_NODE = """parent first_child last_child next_sibling prev_sibling child ancestor lca
    leftmost_leaf rightmost_leaf deepest level_next level_prev at_preorder at_postorder at_leaf
    ancestor_where child_where lookup lookup_path lca_of"""
_GIVING_NODES = "children ancestors subtree leaves path find search nearest"
_GIVING_A_VALUE = """depth height degree child_rank subtree_size leaf_count is_leaf is_ancestor
    preorder postorder leaf_rank count distance aggregate path_of"""
_GIVING_OTHER = """row aliases value_counts distance_matrix lineage summarize to_arrow to_pandas
    extract induced show draw"""
_QUERIES = {
    name: sort
    for sort in (_GIVING_A_NODE, _GIVING_NODES, _GIVING_A_VALUE, _GIVING_OTHER)
    for name in sort.split()
}
# A table over all keys or ids pays once an array has such a share of them, if they are that dense.
_SHARE, _SPARSEST = 16, 8


def _arrow_of(values: Values) -> Any:
    from dyntree._columns.arrow import values_array

    return values_array(values)


def _is_array(given: Any) -> bool:
    if isinstance(given, list | tuple | set | frozenset | range):
        return True
    has_items = any(hasattr(given, one) for one in ("__array__", "__arrow_c_stream__"))
    return has_items and getattr(given, "ndim", 1) > 0


class KeyedColumn:
    """A column that is read by keys."""

    def __init__(self, view: "KeyedView", name: str) -> None:
        self._view, self._column = view, view._tree.columns[name]
        self._store = view._state.store(name)

    def __getitem__(self, keys: Any) -> Any:
        if isinstance(nodes := self._view._nodes(keys), np.ndarray):
            return _arrow_of(self._store.read(nodes.ravel()))
        return None if nodes is None else self._column[nodes]


class KeyedView:
    """It reads a snapshot, which `tree` is a handle of."""

    def __init__(self, tree: Any, column: str, missing: str) -> None:
        self._tree, self._column, self._missing = tree, column, missing
        self._state: State[View] = state_of(tree)
        self._fields: ColumnFields = self._state.table.column(column)
        if isinstance(self._fields.kind.meaning, Json):
            raise ArgumentTypeError(f"the column {column!r} holds JSON, which cannot serve as keys")
        self._lookup, self._lca = tree.lookup, tree.lca
        self._key_of = tree.columns[column].__getitem__
        self._plain = self._fields.kind.plain_type if missing == "raise" else None

    def __repr__(self) -> str:
        return f"<view of {len(self):,} nodes by {self._column!r}>"

    def __len__(self) -> int:
        return len(self._tree)

    def __contains__(self, key: Any) -> bool:
        return self._lookup(key, self._column, missing="ignore") is not None

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), BATCH):
            nodes = self._state.shape.read_ids(start, min(BATCH, len(self) - start))
            yield from self._fields.values.store.read(nodes).to_list()

    @property
    def root(self) -> Any:
        return self._keys(self._tree.root)

    @property
    def roots(self) -> Any:
        return self._keys(self._tree.roots)

    @property
    def columns(self) -> Mapping[str, KeyedColumn]:
        return {name: KeyedColumn(self, name) for name in self._tree.columns}

    def lca(self, u: Any, v: Any) -> Any:
        if type(u) is self._plain is type(v):
            found = self._lca(self._lookup(u, self._column), self._lookup(v, self._column))
            return None if found is None else self._key_of(found)
        return self._translated("lca")(u, v)

    def __getattr__(self, name: str) -> Any:
        if name not in _QUERIES:
            raise AttributeError(f"a view by keys has no {name!r}; ask the tree itself")
        return vars(self).setdefault(name, self._translated(name))

    def __dir__(self) -> list[str]:
        return [*_QUERIES, "columns", "root", "roots"]

    def _is_worth_a_table(self, count: int) -> bool:
        is_dense = self._state.shape.next_id < _SPARSEST * len(self)
        return (
            self._fields.kind.cell.kind == "i"
            and not self._fields.kind.has_pool
            and is_dense
            and _SHARE * count > len(self) > BATCH
        )

    @cached_property
    def _keys_by_id(self) -> Values:
        """One more, which is unset, comes at the end."""
        return self._fields.values.store.read(np.arange(self._state.shape.next_id + 1))

    @cached_property
    def _ids_by_key(self) -> Array | None:
        """NONE comes at the end. There is no table if keys are negative, sparse or repeated."""
        nodes = np.flatnonzero(self._keys_by_id.present)
        keys = self._keys_by_id.cells[nodes]
        if not len(keys) or keys.min() < 0 or keys.max() > _SPARSEST * len(self):
            return None
        table = np.full(int(keys.max()) + 2, NONE, np.min_scalar_type(-len(self._keys_by_id)))
        table[keys] = nodes
        return table if (table[keys] == nodes).all() else None

    def _owners(self, keys: Values) -> Int64s:
        if not self._is_worth_a_table(len(keys)) or (table := self._ids_by_key) is None:
            return owners(self._state, keys, self._column, "ignore", "raise")
        places = keys.cells.astype(np.int64, copy=False).view(np.uint64)
        places = np.minimum(places, np.uint64(len(table) - 1)).view(np.int64)
        nodes = table.take(places).astype(np.int64)
        if len(left := np.flatnonzero((nodes == NONE) | ~keys.present)):
            nodes[left] = owners(self._state, keys.take(left), self._column, "ignore", "raise")
        return nodes

    def _nodes(self, given: Any) -> Any:
        """Returns None for a single key that is unknown, if that is allowed."""
        if type(given).__module__.startswith("pyarrow") and hasattr(given, "as_py"):
            given = given.as_py()
        if given is TOP:
            return given
        if given is None:
            raise ArgumentTypeError(
                "None is no key; where the top level is allowed, it is dyntree.TOP"
            )
        if not _is_array(given):
            return self._lookup(given, self._column, missing=self._missing)
        given = list(given) if isinstance(given, set | frozenset) else given
        keys, fits = keys_of(self._fields, given, self._column)
        shape = keys.cells.shape
        fitting = keys if fits.all() else keys.only(fits)
        nodes = self._owners(fitting.flatten(shape)).reshape(shape)
        if self._missing == "raise" and nodes.min(initial=0) == NONE:
            for at in np.flatnonzero((nodes == NONE) & (keys.present | ~fits))[:1]:
                key = (
                    keys.flatten(shape).plain().item(at)
                    if fits.flat[at]
                    else items_of(given).flat[at]
                )
                raise NodeNotFoundError(f"no node has the {self._column} {shown_value(key)}")
        return nodes

    def _keys(self, found: Any) -> Any:
        import pyarrow as pa

        if isinstance(found, Lists):
            return pa.LargeListArray.from_arrays(found.offsets, self._keys(found.values))
        if isinstance(found, tuple):
            return pa.array(found[0]), self._keys(found[1])
        if not isinstance(found, np.ndarray):
            return None if found is None else self._key_of(found)
        if self._is_worth_a_table(len(found)):
            return _arrow_of(self._keys_by_id.take(found))
        return _arrow_of(self._fields.values.store.read(found))

    def _values(self, name: str, found: Any, nodes: list[Any]) -> Any:
        import pyarrow as pa

        if not isinstance(found, np.ndarray):
            return found
        is_null = found == NONE if name == "distance" and found.dtype.kind == "i" else False
        for one in nodes:
            is_null = is_null | (isinstance(one, np.ndarray) and one == NONE)
        is_null = np.broadcast_to(is_null, found.shape).copy()
        if name == "path_of":
            return pa.array(found, pa.large_string())
        return pa.array(found, mask=is_null | (found != found), from_pandas=True)

    def _aggregate(self, v: Any, column: str, how: str = "sum", **options: Any) -> Any:
        if options or not isinstance(v, np.ndarray):
            return self._tree.aggregate(v, column, how, **options)
        return _arrow_of(totals.subtree_totals(self._state, v, column, how).only(v != NONE))

    def _translated(self, name: str) -> Callable[..., Any]:
        method, sort = getattr(self._tree, name), _QUERIES[name]
        names = list(inspect.signature(method).parameters)
        places = [at for at, one in enumerate(names) if one in _NODE_PARAMETERS]
        ask = self._aggregate if name == "aggregate" else method

        @wraps(method)
        def query(*arguments: Any, **keywords: Any) -> Any:
            given, nodes = list(arguments), []
            for at in places:
                if at < len(given) and (given[at] is not None or names[at] != "nodes"):
                    given[at] = self._nodes(given[at])
                    nodes.append(given[at])
                elif keywords.get(own := names[at]) is not None and not self._is_condition(
                    name, own
                ):
                    keywords[own] = self._nodes(keywords[own])
                    nodes.append(keywords[own])
            if any(np.ndim(one) > 1 for one in nodes) and name != "lca_of":
                raise ArgumentError("a view by keys takes arrays of one dimension")
            if any(one is None for one in nodes):
                if not any(isinstance(one, np.ndarray) for one in nodes):
                    return self._keys(np.zeros(0, np.int64)) if sort is _GIVING_NODES else None
                given = [
                    NONE if one is None and at in places else one for at, one in enumerate(given)
                ]
            if name in ("show", "draw") and "highlight" in keywords:
                marked = self._nodes(keywords["highlight"])
                marked = np.ravel(NONE if marked is None else marked)
                keywords["highlight"] = marked[marked != NONE]
            if name in ("lca_of", "summarize"):
                keywords.setdefault("missing", self._missing)
            is_strict = name == "lca_of" and keywords["missing"] == "raise"
            if is_strict and any(np.any(one == NONE) for one in nodes):
                raise NodeNotFoundError('one of the keys is null; missing="ignore" leaves it out')
            found = ask(*given, **keywords)
            if sort is _GIVING_OTHER:
                return found
            return (
                self._values(name, found, nodes) if sort is _GIVING_A_VALUE else self._keys(found)
            )

        return query

    def _is_condition(self, query: str, keyword: str) -> bool:
        return query in ("find", "count") and keyword in self._state.table.schema.columns
