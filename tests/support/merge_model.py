"""Random edits of trees that have keys, and a naive model of merging them, made of dictionaries."""

from typing import NamedTuple

import numpy as np

import dyntree
from dyntree import Tree
from dyntree._merge.sides import AliasRows
from dyntree._structure.base_tracking import take_as_base
from dyntree._structure.interface import state_of

PARENT, ABSENT = "its parent", object()


class Facts(NamedTuple):
    nodes: dict  # by key, in preorder: the parent's key, and the values that are set
    aliases: frozenset  # of pairs of a node's key and its alias
    columns: dict  # their types
    attrs: dict

    @property
    def unordered(self):
        return self._replace(nodes=dict(sorted(self.nodes.items())))

    def children(self, parent):
        return [key for key, cells in self.nodes.items() if cells.get(PARENT) == parent]

    def __eq__(self, other):
        return tuple(self) == tuple(other) and list(self.nodes) == list(other.nodes)

    def __ne__(self, other):
        return not self == other


def facts(tree):
    keys, nodes = tree.columns["key"], {}
    for v in tree:
        cells = {name: column[v] for name, column in tree.columns.items() if name != "key"}
        cells[PARENT] = None if tree.parent(v) is None else keys[tree.parent(v)]
        nodes[keys[v]] = {name: one for name, one in cells.items() if one is not None}
    _, owners, others = AliasRows.of(state_of(tree).table.column("key"))
    aliases = frozenset(zip(keys[owners].tolist(), others.to_list(), strict=True))
    columns = {name: str(column.dtype) for name, column in tree.columns.items()}
    return Facts(nodes, aliases, columns, dict(tree.attrs))


def random_tree(rng, most=25):
    count = int(rng.integers(1, most))
    parents = [int(rng.integers(-(rng.random() < 0.1), at)) if at else -1 for at in range(count)]
    columns = {"key": rng.permutation(count), "name": [f"n{at}" for at in range(count)]}
    tree = Tree.from_parents(np.array(parents), columns, block_bits=8)
    tree.add_column("size", int)[tree.subtree()[::2]] = 1
    tree.add_alias(tree.subtree()[::5], 900 + np.arange(len(tree))[::5], "key")
    tree.key_column, tree.attrs["source"] = "key", "base"
    return tree


def as_read(tree):
    """Returns an equal tree that shares no history with it, and is its own base."""
    copy = tree.copy(renumber=True)
    take_as_base(state_of(copy))
    return copy


EDITS = [*["insert", "move", "set"] * 3, "delete", "prune", "reorder", "wrap", "alias", "attr"]
RARE_EDITS = ["add column", "drop column", "merge"]


def edit(tree, rng, count, kinds=EDITS, new_keys=range(100, 130)):
    """Both sides draw from few keys and values, so they often do the same or clash."""

    def pick(items):
        return items[int(rng.integers(len(items)))]

    for _ in range(count):
        kind, nodes = pick(kinds), tree.subtree().tolist()
        key = pick(new_keys)
        is_free = tree.lookup(key, "key", missing="ignore") is None
        if not nodes or kind == "insert":
            parent = pick([*nodes, dyntree.TOP])
            place = int(rng.integers(len(tree.children(parent)) + 1))
            if is_free:
                tree.insert_child(parent, place, key=key, name=f"new {rng.integers(2)}")
            continue
        v, other = pick(nodes), pick(nodes)
        if kind == "move" and not tree.is_ancestor(v, other) and v != other:
            if other != tree.parent(v):
                tree.move(v, other, int(rng.integers(tree.degree(other) + 1)))
        elif kind == "reorder":
            parent = dyntree.TOP if tree.parent(v) is None else tree.parent(v)
            tree.move(v, parent, int(rng.integers(len(tree.children(parent)))))
        elif kind == "set" and (name := pick(list(tree.columns))) != "key":
            value = pick([None, 2, 3])
            tree.columns[name][v] = value and (f"set {value}" if name == "name" else value)
        elif kind == "delete":
            tree.delete(v)
        elif kind == "prune":
            tree.delete_subtree(v)
        elif kind == "wrap" and is_free:
            tree.insert_parent(v, key=key, name="wrapper")
        elif kind == "alias":
            if tree.lookup(key + 400, "key", missing="ignore") is None:
                tree.add_alias(v, key + 400, "key")
        elif kind == "attr":
            tree.attrs[pick(["source", "note"])] = pick([1, [2]])
        elif kind == "add column" and (name := pick(["reads", "depth"])) not in tree.columns:
            tree.add_column(name, int)[v] = int(rng.integers(2))
        elif kind == "drop column" and "size" in tree.columns:
            tree.drop_column("size")
        elif kind == "merge" and v != other:
            old = tree.columns["key"][v]
            tree.delete(v)
            tree.add_alias(other, old, "key")
    return tree


class Conflict(Exception):
    pass


def _cell(base, mine, theirs):
    if mine != base and theirs not in (base, mine):
        raise Conflict
    return theirs if mine == base else mine


def _cells(base, mine, theirs):
    merged = {
        name: _cell(*(one.get(name) for one in (base, mine, theirs))) for name in mine | theirs
    }
    return {name: one for name, one in merged.items() if one is not None}


def merged(base, mine, theirs):
    """Returns the result, in no order, or raises Conflict. It knows only the common edits."""
    nodes = {}
    for key in mine.nodes | theirs.nodes:
        old, own, other = (one.nodes.get(key) for one in (base, mine, theirs))
        if old is None:
            if own is not None and other is not None and own.get(PARENT) != other.get(PARENT):
                raise Conflict
            nodes[key] = _cells({}, own or {}, other or {})
        elif own is not None and other is not None:
            nodes[key] = _cells(old, own, other)
        else:
            side = theirs if own is None else mine
            if side.nodes[key] != old or any(one == key for one, _ in side.aliases - base.aliases):
                raise Conflict
            if any(
                base.nodes.get(one, {}).get(PARENT, ABSENT) != key for one in side.children(key)
            ):
                raise Conflict
    for key in nodes:
        for _ in range(len(nodes) + 1):
            key = key if key is None else nodes[key].get(PARENT)
        if key is not None:
            raise Conflict
    aliases = (mine.aliases & theirs.aliases) | ((mine.aliases | theirs.aliases) - base.aliases)
    return Facts(
        nodes, aliases, base.columns, _cells(base.attrs, mine.attrs, theirs.attrs)
    ).unordered


def assert_holds_changes(result, base, side, but=()):
    """All that one side did is in the result. `but` are keys of nodes that may differ."""
    for key, cells in side.nodes.items():
        old = base.nodes.get(key, {})
        for name in cells | old if key not in but else ():
            if cells.get(name) != old.get(name) and name in (PARENT, *side.columns):
                assert result.nodes[key].get(name) == cells.get(name), (key, name)
    assert {one for one in side.aliases - base.aliases if one[0] not in but} <= result.aliases
    assert all(
        result.attrs[key] == one for key, one in side.attrs.items() if base.attrs.get(key) != one
    )
