"""Writing JSON, in the form of the document that the tree was read from."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Bools, Int64s
from dyntree._base.wording import option
from dyntree._columns.arrow import ArrowArray, is_text, meaning_of, pool_of, present_in, to_numpy
from dyntree._columns.meanings import Json
from dyntree._columns.table import NAME
from dyntree._errors import ArgumentError
from dyntree._formats.common.batches import NestedBatch, column_array, nested_batches, node_batches
from dyntree._formats.common.spelling import as_text, choose, holds_numbers, joined, replaced
from dyntree._formats.common.target import Target
from dyntree._formats.tree.json_form import CHILDREN, LENGTH, LINES, VALUE, JsonForm
from dyntree._structure.interface import kind_of_column, state_of
from dyntree._tree.tree import TreeQueries

_DIGEST_BATCH = 1 << 16
_ESCAPES = {
    character: json.dumps(character)[1:-1] for character in '\\"' + "".join(map(chr, range(32)))
}


def digest(tree: TreeQueries, name: str, node_count: int) -> int:
    """Returns a checksum of the values that a column has for the first ids."""
    checksum = 0
    for start in range(0, node_count, _DIGEST_BATCH):
        nodes = np.arange(start, min(start + _DIGEST_BATCH, node_count))
        texts = joined(as_text(column_array(tree, name, nodes)), "\n").fill_null("\0")
        checksum = zlib.crc32(pool_of(texts).arrays[0].tobytes(), checksum)
    return checksum


def lengths_between(tree: TreeQueries, distances: str, nodes: Int64s) -> Array:
    """Returns how much further from the root each node is than its parent, or NaN."""
    parents = tree.parent(nodes)
    own, above = (
        _floats(tree, distances, one) for one in (nodes, np.where(parents < 0, nodes, parents))
    )
    with np.errstate(all="ignore"):
        return np.where(parents == NONE, np.nan, own - above)


def _floats(tree: TreeQueries, name: str, nodes: Int64s) -> Array:
    return to_numpy(column_array(tree, name, nodes).cast(pa.float64(), safe=False), np.nan)


def _differ(first: Array, second: Array) -> Bools:
    """Says where the first is known, and the second differs by more than rounding."""
    differ: Bools = ~np.isnan(first) & ~np.isclose(first, second, rtol=1e-9, atol=1e-12)
    return differ


def _dumped(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _quoted(column: ArrowArray) -> ArrowArray:
    return joined('"', replaced(as_text(column), _ESCAPES), '"')


def _literals(column: ArrowArray) -> ArrowArray:
    if holds_numbers(column):
        return pc.replace_substring(as_text(column), "inf", "1e999")
    if pa.types.is_boolean(column.type) or isinstance(meaning_of(column), Json):
        return as_text(column)
    return _quoted(column)


def _unquoted(text: str) -> str | None:
    """Returns None for a text that an edit has left no JSON. Lists join where branches merge."""
    try:
        values = json.loads(f"[{text}]")
        if len(values) > 1 and all(type(one) is list for one in values):
            return json.dumps(list(chain(*values)), ensure_ascii=False)
    except (ValueError, RecursionError):
        return None
    return text if len(values) == 1 and not isinstance(values[0], str | None) else None


def _appended(members: ArrowArray | None, member: ArrowArray) -> ArrowArray:
    if members is None:
        return member
    return pc.coalesce(joined(members, member, separator=", "), members, member)


def _notes_in(text: str) -> dict[str, str]:
    try:
        return {note: one for note, one in json.loads(text).items() if type(one) is str}
    except (ValueError, AttributeError, RecursionError):
        return {}


class _Notes:
    """The notes of some nodes."""

    def __init__(self, tree: TreeQueries, form: JsonForm, nodes: Int64s) -> None:
        self._tree, self._nodes = tree, nodes
        kinds, self._places = [form.notes], np.zeros(len(nodes), np.int64)
        if form.notes_column and form.notes_column in tree.columns:
            own = as_text(column_array(tree, form.notes_column, nodes)).dictionary_encode()
            kinds += [form.notes | _notes_in(text) for text in own.dictionary.to_pylist()]
            self._places = to_numpy(own.indices, -1) + 1
        self._kinds = [
            {note: text for note, text in kind.items() if note.startswith(form.only)}
            for kind in kinds
        ]

    def texts(self, note: str) -> ArrowArray:
        """Returns a scalar if the nodes are all alike."""
        texts = pa.array([kind.get(note) for kind in self._kinds], pa.large_string())
        return texts[0] if len(texts) == 1 else texts.take(self._places)

    def has(self, note: str) -> bool:
        return any(note in kind for kind in self._kinds)

    def holds(self, note: str, text: str | None = None) -> Bools:
        holds = [note in kind and text in (None, kind[note]) for kind in self._kinds]
        return np.array(holds).take(self._places)

    def lists_children(self) -> Bools:
        is_list, is_list_of_leaves = self.holds("list"), self.holds("list of leaves")
        return np.where(self._tree.height(self._nodes) == 1, is_list_of_leaves, is_list)


@dataclass
class _Member:
    """A key of the nodes' objects. It may have a column, and keys within it."""

    name: str
    is_column: bool = False
    members: dict[str, "_Member"] = field(default_factory=dict)


class _Writer:
    def __init__(self, tree: TreeQueries, target: Target, form: JsonForm) -> None:
        self._tree, self._target, self._form = tree, target, form
        self._columns = [name for name in tree.columns if name != form.notes_column or not name]
        self._recomputed: tuple[str, str] | None = None  # a source, and what is derived from it
        self._distances = np.zeros(0)
        self._settle_derived()
        if form.nesting != CHILDREN and not self._fits_keys():
            self._form = form.with_children()
        self._top = self._keys()

    def _settle_derived(self) -> None:
        """Leaves out the column that the reader made, and carries its edits to its source."""
        tree, form = self._tree, self._form
        if len(form.derived) < 2 or not form.derived.keys() <= set(self._columns):
            return
        derived, source = sorted(form.derived, key=lambda name: name not in (NAME, LENGTH))
        kinds = [kind_of_column(tree.columns[name]) for name in (derived, source)]
        if derived == LENGTH and not all(kind.is_real for kind in kinds):
            return
        follows_derived = True
        if any(self._disagree(derived, source, nodes) for nodes in node_batches(tree)):
            is_same = {
                name: digest(tree, name, form.node_count) == one
                for name, one in form.derived.items()
            }
            follows_derived = is_same[source] or not is_same[derived]
            if not any(is_same.values()):
                if derived == NAME:
                    return  # both are written
                self._target.warn(f"{source!r} is worked out anew, to agree with {LENGTH!r}")
            if follows_derived and derived == LENGTH:
                self._distances = self._distances_by_lengths(source)
        elif derived == LENGTH:
            follows_derived = False
        self._columns.remove(derived)
        self._recomputed = (source, derived) if follows_derived else None

    def _disagree(self, derived: str, source: str, nodes: Int64s) -> bool:
        tree = self._tree
        if derived == LENGTH:
            nodes = nodes[tree.parent(nodes) != NONE]
            return bool(
                _differ(_floats(tree, LENGTH, nodes), lengths_between(tree, source, nodes)).any()
            )
        names, texts = (as_text(column_array(tree, name, nodes)) for name in (derived, source))
        return bool(pc.any(pc.not_equal(names, texts)).as_py())

    def _distances_by_lengths(self, source: str) -> Array:
        """Returns them in preorder. A root keeps its own, and so does a node with no length."""
        tree = self._tree
        nodes = tree.subtree()
        own, lengths = _floats(tree, source, nodes), _floats(tree, LENGTH, nodes).tolist()
        distances, above = own.tolist(), list[float]()
        for at, depth in enumerate(tree.depth(nodes).tolist()):
            del above[depth:]
            if above and lengths[at] == lengths[at]:
                distances[at] = above[-1] + lengths[at]
            elif not above and distances[at] != distances[at]:
                distances[at] = 0.0
            above.append(distances[at])
        return np.where(_differ(found := np.array(distances), own), found, own)

    def _column(self, name: str, nodes: Int64s) -> ArrowArray:
        column = column_array(self._tree, name, nodes)
        if self._recomputed == (name, LENGTH):
            return pa.array(self._distances[self._tree.preorder(nodes)], from_pandas=True)
        if self._recomputed == (name, NAME):
            return pc.coalesce(self._names(nodes), as_text(column))
        return column

    def _names(self, nodes: Int64s) -> ArrowArray:
        if NAME not in self._tree.columns:
            return pa.nulls(len(nodes), pa.large_string())
        return as_text(column_array(self._tree, NAME, nodes))

    def _in_lists(self, nodes: Int64s) -> Bools:
        """Says which nodes are items of lists, and not keys of objects."""
        if self._form.nesting != "keys":
            return np.full(len(nodes), self._form.nesting != "objects")
        parents = self._tree.parent(nodes)
        in_lists = np.full(len(nodes), self._form.is_list)
        has_parent = parents != NONE
        in_lists[has_parent] = _Notes(self._tree, self._form, parents[has_parent]).lists_children()
        return in_lists

    def _fits_keys(self) -> bool:
        """Says whether the names can still be keys, after any edits."""
        tree, nesting = self._tree, self._form.nesting
        others, by_keys = set(self._columns) - {NAME}, nesting == "keys"
        if by_keys and not others <= {VALUE}:
            return False
        if nesting == "wrapped" and (
            len(tree.roots) != 1 or any(name.split(".")[0] != "data" for name in others)
        ):
            return False
        keys = []
        for nodes in node_batches(tree):
            names = self._names(nodes)
            is_key, is_inner = np.ones(len(nodes), bool), ~tree.is_leaf(nodes)
            if by_keys:
                notes = _Notes(tree, self._form, nodes)
                has_value = present_in(self._values(VALUE, nodes, notes))
                if (has_value & is_inner).any():
                    return False
                is_key = ~self._in_lists(nodes) | self._are_wrapped(nodes, notes)
                is_key |= has_value | (is_inner & ~notes.lists_children())
            if names.filter(is_key).null_count:
                return False
            if self._form.nesting != "wrapped":
                keys.append(pa.table({"parent": tree.parent(nodes), NAME: names}).filter(is_key))
        if not keys:
            return True
        whole = pa.concat_tables(keys)
        return len(whole.group_by(["parent", NAME], use_threads=False).aggregate([])) == len(whole)

    def _keys(self) -> _Member:
        """A column that was added goes into the object that its name starts with, if any."""
        form, top = self._form, _Member("")
        names = [name for name in self._columns if name != NAME or form.nesting == CHILDREN]
        known = {tuple(path): name for name, path in form.paths.items()}
        objects = {
            ".".join(path[:end]): path[:end] for path in known for end in range(1, len(path))
        }
        for name in dict.fromkeys([*names, *form.blank_keys]):
            outer, _, last = name.rpartition(".")
            added = (*objects[outer], last) if outer in objects and "." in name else (name,)
            for path in form.paths.get(name, added), (name,):
                key = top
                for end, part in enumerate(path, 1):
                    usual = known.get(tuple(path[:end]), ".".join(path[:end]))
                    key = key.members.setdefault(part, _Member(usual))
                if not key.is_column:
                    key.name, key.is_column = name, name in names
                    break
            else:
                raise self._target.refusal(f"two columns would have the key {name!r}; rename one")
        for key_name in top.members.keys() & form.children_keys:
            cause = f"there is a column {key_name!r}; set {option('children_key')}"
            raise self._target.refusal(cause)
        return top

    def _values(self, name: str, nodes: Int64s, notes: _Notes) -> ArrowArray:
        if name not in self._columns:
            return pa.nulls(len(nodes), pa.large_string())
        column = self._column(name, nodes)
        literals, is_unquoted = _literals(column), notes.holds(f"unquoted {name}")
        if (
            self._recomputed == (name, NAME)
            and not kind_of_column(self._tree.columns[name]).is_text
        ):
            is_unquoted[:] = True
        if not is_unquoted.any() or not (is_text(column) or pa.types.is_dictionary(column.type)):
            return literals
        texts = choose(is_unquoted, as_text(column), None).dictionary_encode()
        checked = pa.array(map(_unquoted, texts.dictionary.to_pylist()), pa.large_string())
        return pc.coalesce(checked.take(texts.indices), literals)

    def _members(self, outer: _Member, nodes: Int64s, notes: _Notes) -> tuple[ArrowArray, Bools]:
        """Returns the members of an object for each node, and which nodes have a value in it."""
        members, has_value = None, np.zeros(len(nodes), bool)
        for part, key in outer.members.items():
            values = pa.nulls(len(nodes), pa.large_string())
            if key.is_column:
                values = self._values(key.name, nodes, notes)
            if key.members:
                inside, is_object = self._members(key, nodes, notes)
                if len(both := nodes[is_object & present_in(values)]):
                    cause = f"#{both[0]} has a value both in {key.name!r} and in a column within it"
                    raise self._target.refusal(cause)
                values = choose(is_object, joined("{", inside, "}"), values)
            has_value |= present_in(values)
            if notes.has(f"blank {key.name}"):
                values = pc.coalesce(values, notes.texts(f"blank {key.name}"))
            members = _appended(members, joined(f"{_dumped(part)}: ", values))
        return pa.nulls(len(nodes), pa.large_string()) if members is None else members, has_value

    def _objects(self, batch: NestedBatch, notes: _Notes) -> tuple[ArrowArray, ArrowArray]:
        """Returns the opening and the closing of each node, for any nesting but by keys."""
        form, nodes, is_inner = self._form, batch.nodes, batch.is_inner
        opener, closer = "{}" if form.nesting == "objects" else "[]"
        members, keys = self._members(self._top, nodes, notes)[0], form.children_keys
        openers = choose(is_inner, f"{_dumped(keys[0])}: {opener}\n" if keys else "\n", None)
        is_first = is_inner
        for key in reversed(keys):
            is_under = is_first
            if key != keys[0]:
                is_under = is_inner & notes.holds("under", key)
                openers = choose(is_under, f"{_dumped(key)}: {opener}\n", openers)
                is_first = is_first & ~is_under
            if notes.has(f"blank {key}"):
                blank = joined(f"{_dumped(key)}: ", notes.texts(f"blank {key}"))
                members = _appended(members, choose(is_under, None, blank))
        start: Any = "{"
        end = "}"
        if form.nesting != CHILDREN:
            start = joined(_quoted(self._names(nodes)), ": {")
        if form.nesting == "wrapped":
            start, end = joined("{", start), "}}"
        openings = joined(start, _appended(members, openers).fill_null(""))
        closings = choose(is_inner, closer + end if keys else end, end)
        if (is_bare := notes.holds("bare") & ~is_inner).any():
            others = {part: key for part, key in self._top.members.items() if key.name != NAME}
            is_bare &= ~self._members(_Member("", members=others), nodes, notes)[1]
            if not form.is_list:
                is_bare &= ~batch.is_root
            names = self._values(NAME, nodes, notes).fill_null("null")
            return choose(is_bare, names, openings), choose(is_bare, "", closings)
        return openings, closings

    def _are_wrapped(self, nodes: Int64s, notes: _Notes) -> Bools:
        """Says which nodes are in lists, but as the keys of objects."""
        needs_key = ~self._tree.is_leaf(nodes) | notes.holds("wrapped")
        if VALUE in self._columns:
            needs_key |= self._tree.columns[VALUE].is_set(nodes)
        are_wrapped: Bools = self._in_lists(nodes) & present_in(self._names(nodes)) & needs_key
        return are_wrapped

    def _share_objects(self, before: Int64s, after: Int64s) -> Bools:
        """Says which pairs of siblings are keys of one object in a list. Either may be NONE."""
        shares: Bools = (before != NONE) & (after != NONE)
        shares[shares] = _Notes(self._tree, self._form, after[shares]).holds("shares")
        for nodes in before, after:
            some = nodes[shares]
            shares[shares] = self._are_wrapped(some, _Notes(self._tree, self._form, some))
        return shares

    def _by_keys(self, batch: NestedBatch, notes: _Notes) -> tuple[ArrowArray, ArrowArray]:
        nodes, is_inner, is_list = batch.nodes, batch.is_inner, notes.lists_children()
        is_wrapped = self._are_wrapped(nodes, notes)
        is_key = is_wrapped | ~self._in_lists(nodes)
        values = pc.coalesce(self._values(VALUE, nodes, notes), notes.texts(f"blank {VALUE}"))
        items = pc.coalesce(self._values(NAME, nodes, notes), notes.texts("empty"))
        leaves = choose(is_key, values, items)
        opens = is_wrapped & ~self._share_objects(self._tree.prev_sibling(nodes), nodes)
        closes = is_wrapped & ~self._share_objects(nodes, self._tree.next_sibling(nodes))
        openings = joined(
            choose(opens, "{", ""),
            choose(is_key, joined(_quoted(self._names(nodes)), ": "), ""),
            choose(is_inner, choose(is_list, "[\n", "{\n"), leaves.fill_null("null")),
        )
        closers = choose(is_inner, choose(is_list, "]", "}"), "")
        return openings, joined(closers, choose(closes, "}", ""))

    def pieces(self) -> Iterator[Any]:
        form, start, end = self._form, "", ""
        if form.nesting in ("keys", "objects") and not form.is_list:
            start, end = "{}"
        elif form.is_list or state_of(self._tree).shape.root_count() != 1:
            start, end = "[]"
        yield (form.before + start).encode(errors="backslashreplace")
        spell = self._by_keys if form.nesting == "keys" else self._objects
        for batch in nested_batches(self._tree):
            openings, closings = spell(batch, _Notes(self._tree, form, batch.nodes))
            yield batch.nest(joined(choose(batch.follows_sibling, ",\n", ""), openings), closings)
        yield f"{end}{form.after}\n".encode(errors="backslashreplace")


def write(
    tree: TreeQueries,
    target: Target,
    *,
    children_key: str | None = None,
    nesting: str | None = None,
) -> None:
    if nesting not in (None, CHILDREN):
        raise ArgumentError(f"in writing, {option('nesting')} can only be {CHILDREN!r}")
    if target.extension in LINES:
        raise target.refusal("JSON is written as one document, and not as lines")
    form = JsonForm.of(tree)
    if nesting is not None:
        form = replace(form.with_children(), before="", after="")
    if children_key is not None and not form.children_keys:
        form = form.with_children()
    if children_key is not None and children_key != ",".join(form.children_keys):
        if blank := form.notes.get(f"blank {form.children_keys[0]}"):
            form.notes[f"blank {children_key}"] = blank
        form.children_keys = [children_key]
    target.write(_Writer(tree, target, form).pieces())
