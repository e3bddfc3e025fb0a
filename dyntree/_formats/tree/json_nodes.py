"""Builds a tree from nested JSON, in each of the ways that it may nest."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.bits import Bits
from dyntree._columns.table import NAME
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.gathering import Gatherer, by_key
from dyntree._formats.common.json_text import Unread, members_of, type_of, whole
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.assembling import likely_names
from dyntree._formats.table.inference import as_categories
from dyntree._formats.tree.json_layouts import DEEPEST_VALUE, lists_objects
from dyntree._tree.tree import Tree

_BATCH = 1 << 15
_END = object()
_SCALARS = frozenset([str, int, float, bool])

# Gathers a node's values from its item, and gives the items of its children.
Visit = Callable[[int, Any], Iterator[Any] | None]


def _refine(name: str, cells: Spool) -> Spool:
    return (
        cells.map(lambda some: some.cast(pa.large_string()))
        if name == NAME
        else as_categories(cells)
    )


class JsonNodes:
    def __init__(self, source: Source, children_key: str, *, is_guessed: bool) -> None:
        self._source, self._children_key, self._is_guessed = source, children_key, is_guessed
        self._gatherer, self._unread_key = Gatherer(source), ""
        # Items whose keys all have columns already wait to be gathered together.
        self._plain_keys = {children_key}
        self._plain_nodes, self._plain_items = list[int](), list[dict[str, Any]]()

    def _refusal(self, node: int, cause: str) -> Exception:
        return self._source.error(f"node {node} in document order {cause}")

    def _gather(self, node: int, item: dict[str, Any]) -> None:
        """A nested object's keys are joined with dots."""
        waiting, add = [("", item, 0)], self._gatherer.add
        while waiting:
            prefix, values, depth = waiting.pop()
            for key, value in values.items():
                if value is None or (key == self._children_key and not depth):
                    continue
                if type(value) is dict and depth < DEEPEST_VALUE:
                    waiting.append((f"{prefix}{key}.", value, depth + 1))
                    continue
                if (
                    type(value) is list
                    and lists_objects(value[:1])
                    and (NAME in value[0] or self._children_key in value[0])
                ):
                    self._unread_key = self._unread_key or prefix + key
                add(node, prefix + key, value)

    def _children(self, node: int, listed: Any) -> Iterator[Any] | None:
        if type_of(listed) is list:
            return iter(listed) if listed else None
        if whole(listed):
            raise self._refusal(node, f"has no list as its {self._children_key!r}")
        return None

    def _while_reading(self, node: int, item: Unread) -> Iterator[Any]:
        for key, value in item:
            if key == self._children_key:
                yield from self._children(node, value) or ()
            else:
                self._gather(node, {key: whole(value)})

    def by_children(self, node: int, item: Any) -> Iterator[Any] | None:
        if type(item) is dict:
            if self._plain_keys.issuperset(item):
                self._plain_nodes.append(node)
                self._plain_items.append(item)
            else:
                self._gather(node, item)
                self._plain_keys.update(key for key in item if type(item[key]) in _SCALARS)
            return (
                self._children(node, listed) if (listed := item.get(self._children_key)) else None
            )
        if type_of(item) is list:
            raise self._refusal(node, "is a list")
        if type(item) is Unread:
            return self._while_reading(node, item)
        self._gather(node, {NAME: item})
        return None

    def _unwrapped(self, node: int, item: Any) -> Iterator[Any]:
        for count, (name, inside) in enumerate(members_of(item)):
            if count or type_of(inside) is not dict:
                raise self._refusal(node, "is not an object under one name, as the first ones are")
            self._gatherer.add(node, NAME, name)
            yield from self.by_children(node, inside) or ()

    def by_wrappers(self, node: int, item: Any) -> Iterator[Any] | None:
        return (
            self._unwrapped(node, item) if type_of(item) is dict else self.by_children(node, item)
        )

    def keyed(self, container: Any) -> Iterator[tuple[Any, Any]]:
        """The name and the content of each node in it. An object in a list adds all its keys."""
        if type_of(container) is dict:
            yield from members_of(container)
            return
        for item in container:
            if type_of(item) is dict:
                yield from members_of(item)
            else:
                yield (None, item) if type_of(item) is list else (item, None)

    def by_keys(self, node: int, item: tuple[Any, Any]) -> Iterator[Any] | None:
        name, content = item
        if self._is_guessed and name == self._children_key:
            raise self._refusal(node, f"is the key {name!r}; set root_key=, or nesting='keys'")
        if name is not None:
            self._gatherer.add(node, NAME, name)
        if type_of(content) in (dict, list):
            return self.keyed(content)
        if content is not None:
            self._gatherer.add(node, "value", content)
        return None

    def _pack(self) -> None:
        for key, nodes, values in by_key(np.array(self._plain_nodes, np.int64), self._plain_items):
            if key == self._children_key:
                continue
            if _SCALARS.issuperset(map(type, values)):
                self._gatherer.add_many(nodes, key, values)
            else:
                for node, value in zip(nodes.tolist(), values, strict=True):
                    self._gather(node, {key: value})
        self._plain_nodes, self._plain_items = [], []
        self._gatherer.pack()

    def _walk(self, roots: Iterator[Any], visit: Visit, builder: TreeBuilder) -> None:
        waiting, parens, node = [roots], bytearray(), 0
        while waiting:
            if (item := next(waiting[-1], _END)) is _END:
                waiting.pop()
                parens += b"\0" * bool(waiting)
            else:
                children, node = visit(node, item), node + 1
                parens += b"\1\0" if children is None else b"\1"
                if children is not None:
                    waiting.append(children)
            if len(parens) >= 2 * _BATCH or not waiting:
                builder.add_parens(Bits.pack(np.array(parens, np.uint8)))
                parens.clear()
                self._pack()

    def tree(self, roots: Iterator[Any], visit: Visit) -> Tree:
        builder = TreeBuilder()
        try:
            self._walk(roots, visit, builder)
        except RecursionError:
            raise self._source.error(
                "a value outside the tree of children is nested too deeply"
            ) from None
        own = self._gatherer.names
        names = [(name, name) for name in own]
        if NAME not in own and (at := likely_names(own)) is not None:
            names.insert(0, (own[at], NAME))
        self._gatherer.write_columns(builder, _refine, names)
        if self._unread_key:
            cause = (
                f"the objects that {self._unread_key!r} lists look like nodes, but are kept as text"
            )
            self._source.warn(f"{cause}; children_key= says which list holds the children")
        return builder.finish()
