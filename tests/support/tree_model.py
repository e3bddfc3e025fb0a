"""A naive tree: lists of children, and dictionaries of values. Each answer is its definition."""

import copy
from itertools import pairwise

import numpy as np

import dyntree


class Model:
    def __init__(self, parents=()):
        self.kids = {None: [], **{v: [] for v in range(len(parents))}}
        self.up = {v: None if parent < 0 else int(parent) for v, parent in enumerate(parents)}
        for v, parent in self.up.items():
            self.kids[parent].append(v)
        self.next_id = len(parents)
        self.columns = {}
        self.aliases = {}
        self.unique = {}

    def copy(self):
        return copy.deepcopy(self)

    def to_parens(self):
        texts = {}
        for v in self.subtree(order="post"):
            texts[v] = f"({''.join(map(texts.pop, self.kids[v]))})"
        return "".join(texts[root] for root in self.kids[None])

    def subtree(self, v=None, order="pre"):
        """Postorder is the preorder of the mirror image, backwards."""
        step, nodes = 1 if order == "post" else -1, []
        stack = self.kids[None][::step] if v is None else [v]
        while stack:
            nodes.append(node := stack.pop())
            stack += self.kids[node][::step]
        return sorted(nodes, key=self.depth) if order == "level" else nodes[::-step]

    def leaves(self, v=None):
        return [node for node in self.subtree(v) if not self.kids[node]]

    def children(self, v):
        return self.kids[v]

    def ancestors(self, v):
        above = []
        while (v := self.up[v]) is not None:
            above.append(v)
        return above

    def depth(self, v):
        return len(self.ancestors(v))

    def lca(self, u, v):
        above_v = {v, *self.ancestors(v)}
        return next((node for node in [u, *self.ancestors(u)] if node in above_v), None)

    def path(self, u, v):
        if (top := self.lca(u, v)) is None:
            return []
        up, down = [u, *self.ancestors(u)], [v, *self.ancestors(v)]
        return up[: up.index(top) + 1] + down[: down.index(top)][::-1]

    def distance(self, u, v):
        return len(path) - 1 if (path := self.path(u, v)) else None

    def is_ancestor(self, a, v):
        return a == v or a in self.ancestors(v)

    def child(self, v, i):
        return self.kids[v][i] if 0 <= i < len(self.kids[v]) else None

    def ancestor(self, v, k):
        line = [v, *self.ancestors(v)]
        return line[k] if 0 <= k < len(line) else None

    def answers(self):
        """For each query of one node, every node's answer."""
        pre, post = self.subtree(), self.subtree(order="post")
        depth, levels, leaf_rank, leaves = {None: -1}, {}, {}, 0
        for v in pre:
            depth[v] = depth[self.up[v]] + 1
            levels.setdefault(depth[v], []).append(v)
            leaf_rank[v], leaves = leaves, leaves + (not self.kids[v])
        size, count, first, last, deepest = {}, {}, {}, {}, {}
        for v in post:
            kids = self.kids[v]
            size[v] = 1 + sum(size[kid] for kid in kids)
            count[v] = sum(count[kid] for kid in kids) or 1
            first[v], last[v] = (first[kids[0]], last[kids[-1]]) if kids else (v, v)
            deepest[v] = max((deepest[kid] for kid in kids), key=depth.get, default=v)

        def following(rows):
            return {v: w for row in rows for v, w in pairwise([*row, None])}

        return {
            "parent": self.up,
            "first_child": {v: (self.kids[v] or [None])[0] for v in pre},
            "last_child": {v: (self.kids[v] or [None])[-1] for v in pre},
            "next_sibling": following(self.kids.values()),
            "prev_sibling": following(row[::-1] for row in self.kids.values()),
            "level_next": following(levels.values()),
            "level_prev": following(row[::-1] for row in levels.values()),
            "leftmost_leaf": first,
            "rightmost_leaf": last,
            "deepest": deepest,
            "depth": depth,
            "height": {v: depth[deepest[v]] - depth[v] for v in pre},
            "degree": {v: len(self.kids[v]) for v in pre},
            "child_rank": {v: i for row in self.kids.values() for i, v in enumerate(row)},
            "subtree_size": size,
            "leaf_count": count,
            "is_leaf": {v: not self.kids[v] for v in pre},
            "preorder": {v: i for i, v in enumerate(pre)},
            "postorder": {v: i for i, v in enumerate(post)},
            "leaf_rank": leaf_rank,
        }

    def _attach(self, v, parent, index):
        self.up[v] = parent
        self.kids[parent].insert(len(self.kids[parent]) if index is None else index, v)

    def _detach(self, v):
        index = self.kids[self.up[v]].index(v)
        del self.kids[self.up[v]][index]
        return index

    def insert_child(self, parent, index, **values):
        new, self.next_id = self.next_id, self.next_id + 1
        self.kids[new] = []
        self._attach(new, parent, index)
        for column, value in values.items():
            self.set(column, new, value)
        return new

    def insert_left_child(self, v, **values):
        return self.insert_child(v, 0, **values)

    def insert_right_child(self, v, **values):
        return self.insert_child(v, None, **values)

    def insert_parent(self, v, last=None, **values):
        row = self.kids[self.up[v]]
        adopted = row[row.index(v) : row.index(v if last is None else last) + 1]
        new = self.insert_child(self.up[v], row.index(v), **values)
        for node in adopted:
            self.move(node, new)
        return new

    def move(self, v, parent, index=None):
        self._detach(v)
        self._attach(v, parent, index)

    def delete(self, v):
        index, parent = self._detach(v), self.up.pop(v)
        for offset, kid in enumerate(self.kids.pop(v)):
            self._attach(kid, parent, index + offset)
        for column in self.columns:
            self.set(column, v, None)
            self.aliases[column] = [pair for pair in self.aliases[column] if pair[1] != v]

    def delete_subtree(self, v):
        for node in self.subtree(v, "post"):
            self.delete(node)

    def graft(self, parent, other, index=None):
        new, end = {}, len(self.kids[parent]) if index is None else index
        for v in other.subtree():
            if other.up[v] is None:
                new[v], end = self.insert_child(parent, end), end + 1
            else:
                new[v] = self.insert_right_child(new[other.up[v]])
        for column, values in other.columns.items():
            self.add_column(column, other.unique[column])
            self.columns[column].update({new[v]: value for v, value in values.items()})
            self.aliases[column] += [(key, new[v]) for key, v in other.aliases[column]]
        return list(new.values())

    def reroot(self, v):
        line = [v, *self.ancestors(v)]
        around = {w: self.kids[w] + [self.up[w]] * (w != line[-1]) for w in line}
        self._attach(v, None, self._detach(line[-1]))
        self.kids[v] = around[v]
        for below, w in pairwise(line):
            at = around[w].index(below)
            self.up[w], self.kids[w] = below, around[w][at + 1 :] + around[w][:at]
        if "length" in self.columns:
            lengths = [self.columns["length"].get(w) for w in line]
            for w, length in zip([*line[1:], v], lengths, strict=True):
                self.set("length", w, length)

    def restricted_to(self, nodes):
        """The lengths of the nodes left out go to the nearest kept node below, if it has one."""
        part = self.copy()
        for v in self.subtree(order="post"):
            if v in nodes:
                continue
            has_top = any(above in nodes for above in self.ancestors(v))
            if has_top and (length := part.columns.get("length", {}).get(v)) is not None:
                for kid in part.kids[v]:
                    if kid in part.columns["length"]:
                        part.columns["length"][kid] += length
            part.delete(v)
        return part

    def add_column(self, name, unique=False):
        self.unique.setdefault(name, unique)
        self.columns.setdefault(name, {})
        self.aliases.setdefault(name, [])

    def set(self, column, v, value):
        self.columns[column].pop(v, None)
        if value is not None:
            self.columns[column][v] = value

    def has_duplicates(self):
        for name, unique in self.unique.items():
            values = self.columns[name]
            held = {(unique is True or self.up[v], repr(value)) for v, value in values.items()}
            if unique and len(held) < len(values):
                return True
        return False

    def owners(self, column, key):
        direct = {v for v, value in self.columns[column].items() if value == key}
        return direct or {v for alias, v in self.aliases[column] if alias == key}


def or_top(v):
    """The model's top level is None."""
    return dyntree.TOP if v is None else v


def as_array(answers):
    return [-1 if answer is None else answer for answer in answers]


def assert_same_content(tree, model):
    nodes = model.subtree()
    assert tree.to_parens() == model.to_parens()
    assert tree.subtree().tolist() == nodes
    assert list(tree.columns) == list(model.columns)
    for name, values in model.columns.items():
        column = tree.columns[name]
        assert column.unique == model.unique[name]
        is_set = column.is_set(nodes)
        owners = np.array(nodes, int)[is_set]
        assert dict(zip(owners.tolist(), column[owners].tolist(), strict=True)) == values
        for key, _ in model.aliases[name]:
            assert_same_lookup(tree, model, name, key)
    assert_same_summaries(tree, model)
    for v, slot in list(model.columns.get("slot", {}).items())[:3]:
        row = model.kids[model.up[v]]
        first = next(w for w in row if model.columns["slot"].get(w) == slot)
        assert tree.child_where(or_top(model.up[v]), slot=slot) == first


def assert_same_lookup(tree, model, column, key):
    owners = model.owners(column, key)
    try:
        assert {tree.lookup(key, column, missing="ignore")} - {None} == owners
    except dyntree.AmbiguousKeyError:
        assert len(owners) > 1


def assert_same_answers(tree, model):
    nodes = model.subtree()
    assert len(tree) == len(nodes)
    assert tree.roots.tolist() == model.kids[None]
    for query, expected in model.answers().items():
        assert getattr(tree, query)(nodes).tolist() == as_array(map(expected.get, nodes)), query
    for query, expected in [
        (tree.at_preorder, nodes),
        (tree.at_postorder, model.subtree(order="post")),
        (tree.at_leaf, model.leaves()),
    ]:
        assert query(np.arange(len(expected))).tolist() == expected


def assert_same_summaries(tree, model):
    """Always the same questions, so that a summary which went stale is asked again."""
    nodes = model.subtree()
    some = nodes[:: len(nodes) // 5 + 1] + nodes[-1:]
    below = {v: model.subtree(v) for v in [None, *some]}
    for name in {"length", "count", "price"} & model.columns.keys():
        values = model.columns[name]
        for v, subtree in below.items():
            held = [values[w] for w in subtree if w in values]
            assert tree.aggregate(or_top(v), name) == sum(held)
            assert tree.aggregate(or_top(v), name, "min") == min(held, default=None)
        for u, v in zip(some, some[::-1], strict=True):
            path, top = model.path(u, v), model.lca(u, v)
            expected = sum(values.get(w, 0) for w in path if w != top) if path else None
            assert tree.distance(u, v, name) == (expected and float(expected))
    for equals in {"rank": "genus"}, {"name": None, "length": None}, {"flag": True, "count": None}:
        if not equals.keys() <= model.columns.keys():
            continue
        matches = set(nodes)
        for name, key in equals.items():
            matches = {v for v in matches if model.columns[name].get(v) == key}
        for v, subtree in below.items():
            expected = [w for w in subtree if w in matches]
            assert tree.count(or_top(v), **equals) == len(expected)
            assert tree.find(or_top(v), **equals).tolist() == expected
        for v in some:
            nearest = next((w for w in [v, *model.ancestors(v)] if w in matches), None)
            assert tree.ancestor_where(v, **equals) == nearest


SHAPES = ["bushy", "deep", "path", "star", "forest", "caterpillar"]


def parents_of_shape(shape, count, seed=0):
    """Each parent precedes its children."""
    rng, nodes = np.random.default_rng(seed), np.arange(count)
    parents = {
        "bushy": lambda: (rng.random(count) * nodes).astype(int),
        "deep": lambda: np.maximum(nodes - rng.integers(1, 5, count), 0),
        "path": lambda: nodes - 1,
        "star": lambda: 0 * nodes,
        "forest": lambda: np.where(
            rng.random(count) < 0.2, -1, nodes - 1 - (nodes > 3) * nodes % 3
        ),
        "caterpillar": lambda: (nodes - 1) // 2 * 2,
    }[shape]()
    parents[:1] = -1
    return parents
