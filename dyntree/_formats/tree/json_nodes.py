"""Builds a tree from nested JSON, and notes all that is needed to write the document again."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Int64s
from dyntree._base.bits import Bits
from dyntree._base.wording import option
from dyntree._columns.arrow import to_numpy
from dyntree._columns.table import NAME
from dyntree._errors import InvalidEditError
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.gathering import Gatherer, by_key
from dyntree._formats.common.json_text import members_of, type_of, whole
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Packed, Spool
from dyntree._formats.common.suggestions import TRIAL_ROWS, Options
from dyntree._formats.table.assembling import likely_names
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.inference import as_categories
from dyntree._formats.tree.json_form import CHILDREN, DEEPEST_KEY, LENGTH, VALUE, JsonForm
from dyntree._formats.tree.json_writing import digest, lengths_between
from dyntree._structure.interface import kind_of_column
from dyntree._tree.tree import Tree

CHILDREN_WORD = re.compile(r"(?i)child|kids")

_BATCH = 1 << 15
_END = object()
_SCALARS = frozenset([str, int, float, bool])
_TITLES = "title", "label", "text", "data.title", "data.label"
# Nextstrain gives each node its distance from the root, and not its length.
_DISTANCES = "node_attrs.div", "attr.div", "node_attrs.num_date.value"


@dataclass(eq=False)
class _Key:
    """A key of the nodes' objects, or of an object within those."""

    path: tuple[str, ...]
    members: dict[str, "_Key"] = field(default_factory=dict)
    filled: int = 0  # how many nodes have a value in it or within it
    values: int = 0  # how many have one in it

    @property
    def tag(self) -> str:
        """What the gatherer calls it, until the names of the columns are settled."""
        return ascii(self.path)

    def member(self, part: str) -> "_Key":
        return self.members.get(part) or self.members.setdefault(part, _Key((*self.path, part)))


# A kind of note, the key that it is about, and its text.
_Note = tuple[str, _Key | None, str]


def _is_blank(value: Any) -> bool:
    return value is None or (type(value) is dict and all(map(_is_blank, value.values())))


def _refine(name: str, cells: Spool) -> Spool:
    if name == NAME:
        return cells.map(lambda some: some.cast(pa.large_string()))
    return as_categories(cells)


def _unused(name: str, taken: Any) -> str:
    found, number = name, 1
    while found in taken:
        found = f"{name}_{(number := number + 1)}"
    return found


class JsonNodes:
    """Each `_by` method takes a node's values from its item, and returns its children's items."""

    def __init__(self, source: Source, form: JsonForm, given: Options) -> None:
        """`given` are the options of the reader that the user has set."""
        self._source, self._form, self._given = source, form, given
        self._children_keys, self._gatherer = form.children_keys, Gatherer(source)
        self._top, self._counts = _Key(()), Counter[str]()
        self._label = _Key(())  # for names that are keys
        # What waits to be gathered in a batch.
        self._nodes, self._items = list[int](), list[dict[str, Any]]()
        self._labelled, self._labels = list[int](), list[Any]()
        self._noted = defaultdict[_Note, list[int]](list)
        self._notes = defaultdict[_Note, Spool](Spool)  # the steps from each node to the next

    def _refusal(self, node: int, cause: str, *candidates: Options) -> Exception:
        return self._source.error(f"node {node} in document order {cause}", None, candidates)

    def _children(self, node: int, key: str, listed: Any) -> Iterator[Any]:
        if type_of(listed) is not list:
            raise self._refusal(node, f"has no list as its {key!r}")
        if key != self._children_keys[0]:
            self._noted["under", None, key].append(node)
        return members_of(listed)

    def _by_members(self, node: int, item: Any) -> Iterator[Any]:
        """Takes an object that is still being read, or that may have any of several keys."""
        own, under = dict[str, Any](), None
        self._nodes.append(node)
        self._items.append(own)
        for key, value in members_of(item):
            if key in self._children_keys and value and value is not True:
                if under is not None:
                    raise self._refusal(node, f"has children under both {under!r} and {key!r}")
                own[key], under = [None], key
                yield from self._children(node, key, value)
                self._nodes.append(node)
                self._items.append(own := {})
            else:
                own[key] = whole(value)

    def _by_children(self, node: int, item: Any) -> Iterator[Any] | None:
        if type(item) is dict and len(self._children_keys) == 1:
            self._nodes.append(node)
            self._items.append(item)
            listed = item.get(key := self._children_keys[0])
            return self._children(node, key, listed) if listed and listed is not True else None
        if type_of(item) is dict:
            return self._by_members(node, item)
        if type_of(item) is list:
            raise self._refusal(node, "is a list", {"nesting": "keys"})
        self._noted["bare", None, ""].append(node)
        self._counts["bare"] += 1
        self._name(node, item)
        return None

    def _name(self, node: int, name: Any) -> None:
        if name is not None:
            self._labelled.append(node)
            self._labels.append(name)

    def _unwrapped(self, node: int, item: Any) -> Iterator[Any]:
        for count, (name, inside) in enumerate(members_of(item)):
            if count or type_of(inside) is not dict:
                raise self._refusal(node, "is not an object under one name, as the first ones are")
            self._name(node, name)
            yield from self._by_children(node, inside) or ()

    def _by_wrappers(self, node: int, item: Any) -> Iterator[Any] | None:
        if type_of(item) is dict:
            return self._unwrapped(node, item)
        return self._by_children(node, item)

    def _by_objects(self, node: int, item: tuple[str, Any]) -> Iterator[Any]:
        if type_of(item[1]) is not dict:
            raise self._refusal(node, f"is {item[0]!r}, which holds no object")
        self._name(node, item[0])
        own = dict[str, Any]()
        for key, value in members_of(item[1]):
            if type_of(value) is dict and not self._children_keys:
                yield key, value
            elif key in self._children_keys and value:
                if type_of(value) is not dict:
                    raise self._refusal(node, f"has no object as its {key!r}")
                own[key] = [None]
                yield from members_of(value)
            else:
                own[key] = whole(value)
        self._nodes.append(node)
        self._items.append(own)

    def _keyed(self, container: Any) -> Iterator[tuple[Any, Any, str]]:
        """Yields each node's name and content, and its place: "key", "item", or a note."""
        if type_of(container) is dict:
            yield from ((key, value, "key") for key, value in members_of(container))
            return
        seen = set[str]()
        for item in container:
            if type_of(item) is not dict or not item:
                yield (item, None, "item") if type(item) in _SCALARS else (None, item, "item")
                continue
            for count, (key, value) in enumerate(members_of(item)):
                if count and "nesting" not in self._given:
                    cause = f"{key!r} is among several keys of an object in a list, as in a record"
                    raise self._source.error(cause, None, [{"nesting": "keys"}])
                if key in seen:
                    cause = f"the objects of a list share the key {key!r}, so they are records"
                    raise self._source.error(f"{cause}, and their keys are no nodes")
                seen.add(key)
                yield key, value, "shares" if count else "wrapped"

    def _by_keys(self, node: int, item: tuple[Any, Any, str]) -> Iterator[Any] | None:
        name, content, place = item
        if name == CHILDREN and place != "item" and "nesting" not in self._given:
            ways = {"nesting": CHILDREN}, {"nesting": "keys"}
            raise self._refusal(node, f"is the key {name!r}, which is hardly a node", *ways)
        self._name(node, name)
        if place == "shares":
            self._noted["shares", None, ""].append(node)
            place = "wrapped"
        if type_of(content) in (dict, list) and content:
            if type_of(content) is list:
                self._noted["list", None, ""].append(node)
            return self._keyed(content)
        if type(content) in _SCALARS:
            self._nodes.append(node)
            self._items.append({VALUE: content})
            return None
        self._counts[place] += 1
        if place != "item":
            self._noted["blank", self._top.member(VALUE), json.dumps(content)].append(node)
        if place == "wrapped":
            self._noted["wrapped", None, ""].append(node)
        elif place == "item" and content is not None:
            self._noted["empty", None, json.dumps(content)].append(node)
        return None

    def _refuse_unread_nodes(self, key: _Key, nodes: Int64s, values: list[Any]) -> None:
        part = key.path[-1]
        for node, value in zip(nodes.tolist(), values, strict=True):
            first = value[0] if type(value) is list and value else None
            if type(first) is dict and (
                CHILDREN in first or part in first or CHILDREN_WORD.search(part)
            ):
                ways = [f"{CHILDREN},{part}", CHILDREN] if len(key.path) == 1 else [CHILDREN]
                cause = f"lists objects under {'.'.join(key.path)!r} that look like nodes too"
                raise self._refusal(node, cause, *({"children_key": one} for one in ways))

    def _add_values(self, key: _Key, nodes: Int64s, values: list[Any], types: set[type]) -> None:
        if list in types and "children_key" not in self._given and self._form.nesting == CHILDREN:
            self._refuse_unread_nodes(key, nodes, values)
        key.values += len(values)
        self._gatherer.add_many(nodes, key.tag, values)
        if str in types and len(types) > 1:
            nodes = nodes[[type(value) is not str for value in values]]
        if types != {str}:
            self._note(("unquoted", key, ""), nodes)

    def _gather(self, outer: _Key, all_nodes: Int64s, items: list[dict[str, Any]]) -> None:
        for part, nodes, values in by_key(all_nodes, items):
            key, types = outer.member(part), set(map(type, values))
            lists_children = outer is self._top and part in self._children_keys
            if lists_children or not types.isdisjoint([dict, type(None)]):
                if lists_children:
                    is_kept = [type(value) is list and bool(value) for value in values]
                else:
                    is_kept = [not _is_blank(value) for value in values]
                self._note_blanks(key, nodes, values, ~np.array(is_kept))
                nodes, values = nodes[is_kept], list(compress(values, is_kept))
                types = set(map(type, values))
            key.filled += len(values)
            if dict in types and len(key.path) < DEEPEST_KEY:
                is_object = np.array([type(value) is dict for value in values])
                self._gather(key, nodes[is_object], list(compress(values, is_object)))
                nodes, values = nodes[~is_object], list(compress(values, ~is_object))
                types.remove(dict)
            if values and not lists_children:
                self._add_values(key, nodes, values, types)

    def _note_blanks(self, key: _Key, nodes: Int64s, values: list[Any], is_blank: Any) -> None:
        texts: dict[str, str] = {}
        for node, value in zip(nodes[is_blank].tolist(), compress(values, is_blank), strict=True):
            text = texts.get(shown := repr(value)) or texts.setdefault(shown, json.dumps(value))
            self._noted["blank", key, text].append(node)

    def _note(self, note: _Note, nodes: Any) -> None:
        self._notes[note].append(Packed.of(pa.array(np.diff(nodes, prepend=0))))

    def _pack(self) -> None:
        self._gather(self._top, np.array(self._nodes, np.int64), self._items)
        if self._labels:
            key = self._top.member(NAME) if self._form.nesting == CHILDREN else self._label
            types = set(map(type, self._labels))
            self._add_values(key, np.array(self._labelled, np.int64), self._labels, types)
        for note, nodes in self._noted.items():
            self._note(note, nodes)
        self._nodes, self._items, self._labelled, self._labels = [], [], [], []
        self._noted.clear()
        self._gatherer.pack()

    def _walk(self, roots: Iterator[Any], visit: Callable[..., Any], builder: TreeBuilder) -> None:
        waiting, parens, node, trial = [roots], bytearray(), 0, self._source.trial
        while waiting:
            if trial and node == TRIAL_ROWS:
                waiting, trial.is_cut, trial = [iter(()) for _ in waiting], True, None
            if (item := next(waiting[-1], _END)) is _END:
                waiting.pop()
                if waiting:
                    parens.append(0)
            else:
                children, node = visit(node, item), node + 1
                parens += b"\1\0" if children is None else b"\1"
                if children is not None:
                    waiting.append(children)
            if len(parens) >= 2 * _BATCH or not waiting:
                builder.add_parens(Bits.pack(np.array(parens, np.uint8)))
                parens.clear()
                self._pack()

    def _named_keys(self) -> dict[_Key, str]:
        """Returns the keys in their order. Where dots make two names alike, one is numbered."""
        keys, waiting = list[_Key](), list(self._top.members.values())[::-1]
        while waiting:
            keys.append(waiting.pop())
            waiting += reversed(keys[-1].members.values())
        names = {} if self._form.nesting == CHILDREN else {self._label: NAME}
        names, taken = names | dict.fromkeys(keys, ""), set(names.values())
        for key in sorted(keys, key=lambda key: len(key.path)):
            if (name := ".".join(key.path)).encode(errors="replace").decode() != name:
                raise self._source.error(f"the key {name!r} is not valid Unicode")
            names[key] = _unused(name, taken)
            taken.add(names[key])
        return names

    def _possible(self, tree: Tree, kind: str, key: _Key | None, outer: _Key | None) -> int:
        """Returns how many nodes a note could hold for."""
        by_keys, counts = self._form.nesting == "keys", self._counts
        if key is None:
            leaves = int(tree.leaf_count(tree.roots).sum())
            in_lists = counts["item"] + counts["wrapped"]
            return {"bare": leaves, "under": len(tree) - leaves, "wrapped": in_lists}.get(kind, -1)
        if kind == "unquoted":
            return counts["item"] if by_keys and key is self._label else key.values
        if by_keys:
            return counts["key"] + counts["wrapped"]
        return (outer.filled if outer else len(tree) - counts["bare"]) - key.filled

    def _found_notes(self, tree: Tree, names: dict[_Key, str]) -> Iterator[tuple[Any, ...]]:
        """Yields each note with its text, its nodes, and how many nodes it could hold for."""
        outers = {inner: key for key in names for inner in key.members.values()}
        for (kind, key, text), steps in self._notes.items():
            if key and kind == "unquoted" and not kind_of_column(tree.columns[names[key]]).is_text:
                continue
            nodes = np.concatenate([np.cumsum(to_numpy(some)) for some in steps])
            if kind == "list":
                heights = tree.height(tree.subtree())
                yield "list", "", nodes[heights[nodes] > 1], np.count_nonzero(heights > 1)
                yield (
                    "list of leaves",
                    "",
                    nodes[heights[nodes] == 1],
                    np.count_nonzero(heights == 1),
                )
            else:
                possible = self._possible(tree, kind, key, key and outers.get(key))
                yield f"{kind} {names[key]}" if key else kind, text, nodes, possible

    def _store_notes(self, tree: Tree, names: dict[_Key, str]) -> None:
        form, kinds, places = self._form, [dict[str, str]()], np.zeros(len(tree), np.int32)
        for note, text, nodes, possible in self._found_notes(tree, names):
            if len(nodes) == possible > 0:
                form.notes[note] = text
            else:
                earlier, which = np.unique(places[nodes], return_inverse=True)
                places[nodes] = len(kinds) + which
                kinds += [kinds[at] | {note: text} for at in earlier.tolist()]
        if len(nodes := np.flatnonzero(places)):
            form.notes_column = _unused("json_notes", {*names.values(), *tree.columns})
            texts = np.array([json.dumps(kind, sort_keys=True) for kind in kinds], object)
            tree.add_column(form.notes_column, "category")[nodes] = texts[places[nodes]]
        for key, name in names.items():
            if key.path and (name != key.path[0] or len(key.path) > 1 or "." in name):
                form.paths[name] = list(key.path)
            is_children = len(key.path) == 1 and key.path[0] in self._children_keys
            if key.path and not (key.filled or key.values or is_children):
                form.blank_keys.append(name)

    def _chosen(self, choice: str | int | None, option_name: str, columns: Any) -> str | None:
        if choice is not None and choice not in columns:
            raise self._source.error(f"no node has a value for {option(option_name, choice)}")
        return None if choice is None else str(choice)

    def _write_columns(
        self, builder: TreeBuilder, names: dict[_Key, str], choices: Choices
    ) -> str | None:
        """Returns the column that the names are copied from, if they have no key of their own."""
        tags = {name: key.tag for key, name in names.items() if key.values}
        titles = self._chosen(choices.name_column, "name_column", tags)
        if NAME in tags and titles not in (None, NAME):
            raise self._source.error(f"the nodes have names, so {titles!r} cannot give them")
        if NAME in names.values() and (NAME in tags or titles is None):
            titles = None
        elif titles is None:
            at = likely_names(list(tags))
            titles = (
                next(filter(tags.__contains__, _TITLES), None) if at is None else list(tags)[at]
            )
        pairs = [(tag, name) for name, tag in tags.items()]
        self._gatherer.write_columns(
            builder, _refine, [(tags[titles], NAME), *pairs] if titles else pairs
        )
        return titles

    def _choose_key_column(self, tree: Tree, choices: Choices) -> None:
        chosen = self._chosen(choices.id_column, "id_column", tree.columns)
        name = chosen or next((name for name in tree.columns if name.casefold() == "id"), None)
        if name is not None:
            column = tree.columns[name]
            is_key = kind_of_column(column).is_text or column.dtype.kind in "iu"
            with suppress(InvalidEditError):  # a value repeats
                if is_key and column.is_set(tree.subtree()).all():
                    tree.key_column = name
        if chosen and tree.key_column is None:
            raise self._source.error(f"{chosen!r} does not give each node an id of its own")

    def tree(self, top: Any, choices: Choices) -> Tree:
        form, builder = self._form, TreeBuilder()
        form.is_list = type_of(top) is list
        roots = iter(top if form.is_list else [top])
        visit: Callable[..., Any] = self._by_children
        if form.nesting == "keys":
            roots, visit = self._keyed(top if type_of(top) is dict else roots), self._by_keys
        elif form.nesting == "objects":
            roots, visit = members_of(top), self._by_objects
        elif form.nesting == "wrapped":
            visit = self._by_wrappers
        self._walk(roots, visit, builder)
        names = self._named_keys()
        titles = self._write_columns(builder, names, choices)
        tree = builder.finish()
        self._choose_key_column(tree, choices)
        distances = _mark_branches(tree)
        if source := distances or titles:
            pair = source, LENGTH if distances else NAME
            form.derived = {name: digest(tree, name, len(tree)) for name in pair}
            form.node_count = len(tree)
        self._store_notes(tree, names)
        return tree


def _mark_branches(tree: Tree) -> str | None:
    """Gives a tree of Nextstrain's its lengths, and returns the column that they come from."""
    columns = tree.columns
    for name in columns:
        if name.startswith("branch_attrs."):
            is_mutations = (
                name.startswith("branch_attrs.mutations.") and columns[name].dtype != bool
            )
            columns[name].on_edge = "additive" if is_mutations else True
    for name in _DISTANCES:
        if name in columns and kind_of_column(columns[name]).is_real and LENGTH not in columns:
            nodes = tree.subtree()
            lengths = lengths_between(tree, name, nodes)
            tree.add_column(LENGTH, float, on_edge="additive")[nodes] = lengths
            return name
    return None
