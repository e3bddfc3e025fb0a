"""A tree as Newick text, by itself or for a NEXUS file.

A node is written as  label[&node]:[&colon]length{edge number}[&length][&&NHX:nhx]  where each
comment is named for its place, and any part may be absent.
"""

import re
from collections.abc import Iterator
from itertools import count, takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array
from dyntree._base.wording import first_few, option
from dyntree._columns.arrow import ArrowArray
from dyntree._columns.table import NAME
from dyntree._formats.common.batches import NestedBatch, column_array, nested_batches, node_batches
from dyntree._formats.common.gathering import array_of, texts_of
from dyntree._formats.common.spelling import (
    as_text,
    choose,
    holds_numbers,
    joined,
    joined_if_set,
    quoted,
)
from dyntree._formats.common.target import Target
from dyntree._formats.tree.annotations import (
    AFTER_COLON,
    AFTER_LENGTH,
    BEFORE_COLON,
    NHX,
    PLACES,
    is_edge_key,
)
from dyntree._formats.tree.newick import EDGE_NUMBER, NAMES_MARK, SPELLING
from dyntree._structure.interface import state_of
from dyntree._tree.edge_columns import LENGTH
from dyntree._tree.inner_labels import SUPPORT, may_pass_for_supports
from dyntree._tree.tree import TreeQueries

_NEWICK_QUOTES = r"""[\x00-\x20()\[\]{}:;,'"=*\\]|^$|^#|#(H|LGT|R)[0-9]+$|^\x{FEFF}|(?i)^end$"""
# What a label needs quotes for, by format.
_LABEL_QUOTES = {"newick": _NEWICK_QUOTES, "nexus": f"[-+/<>`]|{_NEWICK_QUOTES}"}
_BEAST_QUOTES = r"""[\s\v\x1c-\x1f\x85\pZ,={}"']|^$"""
_NHX_QUOTES = r"""^["'\s\v]|[\s\v]$|^$|(?s):.*=|:[:"'\s\v]|[\s\v]:|:$"""
_KEY_QUOTES = re.compile(r"""[\s,:="'{]|^&|^$""")
_SET_ITEM = r"""(?:[^{}"']|"[^"]*")"""
_SET = rf"^\{{(?:{_SET_ITEM}|\{{{_SET_ITEM}*\}})*\}}$"
_PAIRED_BRACKETS = r"^(?:[^\[\]]|\[(?:[^\[\]]|\[[^\[\]]*\])*\])*$"
_LONG_PREFIX = 40  # beyond which padding each word to its size costs too much


def label_column(tree: TreeQueries) -> str | None:
    return NAME if NAME in tree.columns else tree.key_column


def _spelling_of(tree: TreeQueries) -> dict[str, Any]:
    """Returns what the reader noted, without what a user may have put there that does not fit."""
    noted = tree.attrs.get(SPELLING)
    types = dict.fromkeys([*PLACES, "quoted"], list) | {"keys": dict, "supports": str}
    items = noted.items() if isinstance(noted, dict) else ()
    return {key: one for key, one in items if isinstance(one, types.get(key, object))}


class NewickWriter:
    """Decides where each column goes. With `annotations` None, it goes where it was read from."""

    def __init__(
        self, tree: TreeQueries, target: Target, annotations: bool | None, format: str
    ) -> None:
        self._tree, self._target, self._format = tree, target, format
        spelling, is_nexus = _spelling_of(tree), format == "nexus"
        self._keys, self._losses = spelling.get("keys", {}), dict[str, None]()
        if annotations or (annotations is None and is_nexus and spelling.get("format") != format):
            spelling = {}
        elif annotations is not None:
            spelling = {"supports": spelling.get("supports", "")}
        self._spelling, self._support_form = spelling, spelling.get("supports", "")
        self._places = {str(name): place for place in PLACES for name in spelling.get(place, ())}
        self._annotates = is_nexus or bool(self._places) if annotations is None else annotations

        rest = [name for name in tree.columns if state_of(tree).store(name).limit]
        self._label = label_column(tree) if label_column(tree) in rest else None
        self._length = LENGTH if self._is_free_number(LENGTH) else None
        has_braces = spelling.get("braces") and self._is_free_number(EDGE_NUMBER)
        self._edge_number = EDGE_NUMBER if has_braces else None
        self._supports, is_hiding = self._supports_in_labels(annotations)
        spent = {self._label, self._length, self._edge_number, *self._supports}
        rest = [name for name in rest if name not in spent]
        self._comments: dict[str, list[str]] = {place: [] for place in PLACES}
        advice = f"{option('annotations', True)} keeps them"
        if self._annotates:
            for name in rest:
                self._comments[self._place_of(name)].append(name)
        elif rest and annotations is None:
            listed = first_few(map(repr, rest), 8)
            self._losses[f"plain Newick leaves out {listed}; {advice}"] = None
        if is_hiding:
            cause = "the supports of inner nodes that have names are left out"
            self._losses[f"{cause}; {advice}"] = None

    def _is_free_number(self, name: str) -> bool:
        """Says whether a column has numbers that were not read from annotations."""
        if name in self._places or name not in self._tree.columns:
            return False
        return holds_numbers(column_array(self._tree, name, np.zeros(0, np.int64)))

    def _supports_in_labels(self, annotations: bool | None) -> tuple[list[str], bool]:
        """Returns their columns, and whether a name will hide some of them."""
        prefers_comments = annotations or (self._annotates and self._format == "nexus")
        if not self._is_free_number(SUPPORT) or (prefers_comments and not self._support_form):
            return [], False
        tree, others = self._tree, (f"{SUPPORT}_{number}" for number in count(2))
        columns = [SUPPORT, *takewhile(self._is_free_number, others)]
        if self._label is None or ":" in self._support_form:
            return columns, False
        names, supports = tree.columns[self._label], tree.columns[SUPPORT]
        is_hiding = any(
            (names.is_set(some) & supports.is_set(some) & ~tree.is_leaf(some)).any()
            for some in node_batches(tree)
        )
        return ([], False) if is_hiding and self._annotates else (columns, is_hiding)

    def _key_of(self, name: str) -> str:
        return str(self._keys.get(name, name))

    def _place_of(self, name: str) -> str:
        """Where its key does not tell whether a value belongs to the edge, its place does."""
        noted, key = self._places.get(name), self._key_of(name)
        if noted == NHX or set(self._places.values()) == {NHX}:
            return NHX
        on_edge = bool(self._tree.columns[name].on_edge)
        if noted and (
            key == "label" or on_edge == is_edge_key(key, follows_colon=noted != BEFORE_COLON)
        ):
            return noted
        return AFTER_LENGTH if on_edge and not is_edge_key(key) else BEFORE_COLON

    def spell_labels(self, labels: ArrowArray) -> ArrowArray:
        return quoted(as_text(labels), "'", _LABEL_QUOTES[self._format])

    def _inside_comment(self, name: str, text: ArrowArray) -> ArrowArray:
        """Comments nest, so a bracket with no partner would spoil the file."""
        fits = pc.match_substring_regex(text, _PAIRED_BRACKETS)
        if pc.all(fits).as_py() is not False:
            return text
        raise self._target.refusal(
            f"an annotation cannot hold a square bracket with no partner, as one of {name!r} has; "
            f"mend that value, or set {option('annotations', False)}"
        )

    def _comment(self, columns: dict[str, ArrowArray], size: int, place: str) -> ArrowArray:
        pairs = []
        for name, column in columns.items():
            key, text = self._key_of(name), as_text(column)
            if "[" in key or "]" in key:
                key = self._inside_comment(name, texts_of([key]))[0].as_py()
            if _KEY_QUOTES.search(key):
                key = '"' + key.replace('"', '""') + '"'
            if not holds_numbers(column):
                text = self._inside_comment(name, text)
            if name in self._spelling.get("quoted", ()):
                text = quoted(text, '"', "^")
            elif place == NHX:
                text = quoted(text, '"', _NHX_QUOTES)
            elif not holds_numbers(column):
                is_set = pc.match_substring_regex(text, _SET)
                text = choose(is_set, text, quoted(text, '"', _BEAST_QUOTES))
            pairs.append(joined(key, "=", text))
        start, separator = ("[&&NHX:", ":") if place == NHX else ("[&", ",")
        return joined(start, joined_if_set(pairs, separator, size), "]")

    def _numbers(self, batch: NestedBatch, name: str) -> ArrowArray:
        column = batch.column(name)
        if pc.any(pc.is_inf(column.cast(pa.float64(), safe=False))).as_py():
            raise self._target.refusal(f"Newick has no infinite {name}")
        return as_text(column)

    def _labels(self, batch: NestedBatch) -> ArrowArray | None:
        names = as_text(batch.column(self._label)) if self._label else None
        if not self._supports:
            return None if names is None else self.spell_labels(names)
        last, *others = (self._numbers(batch, name) for name in self._supports)
        first = pa.nulls(len(last), last.type)
        for other in reversed(others):
            first = pc.coalesce(joined(other.fill_null(""), "/", first), joined(other, "/"))
        labels = choose(batch.is_inner, pc.coalesce(joined(first, last.fill_null("")), last), None)
        if pc.any(pc.is_valid(choose(batch.is_inner, None, last))).as_py():
            self._losses[
                f"the supports of leaves are left out; {option('annotations', True)} keeps them"
            ] = None
        if self._support_form == "95:name":
            labels = pc.replace_substring_regex(labels, r"\.0(/|$)", r"\1")
        if names is not None and ":" in self._support_form:
            is_numbered = pc.match_substring_regex(names, "^Node[0-9]+$")  # as IQ-TREE does
            both = choose(is_numbered, joined(names, "/", labels), joined(labels, ":", names))
            names = pc.coalesce(both, names)
        return self.spell_labels(labels if names is None else pc.coalesce(names, labels))

    def _text(self, batch: NestedBatch, prefix: str) -> Array:
        """Parts that no node has are left out, as a large tree may be little but parentheses."""
        comments = {
            place: self._comment({one: batch.column(one) for one in names}, len(batch.nodes), place)
            for place, names in self._comments.items()
            if names
        }
        edge = comments.get(AFTER_COLON)
        if self._length:
            inside = "" if edge is None else edge.fill_null("")
            measured = joined(":", inside, self._numbers(batch, self._length))
            edge = measured if edge is None else pc.coalesce(measured, edge)
        parts = [self._labels(batch), comments.get(BEFORE_COLON), edge]
        if self._edge_number:
            parts.append(joined("{", self._numbers(batch, self._edge_number), "}"))
        parts += comments.get(AFTER_LENGTH), comments.get(NHX)
        middle = [part.fill_null("") for part in parts if part is not None]
        starts = [start + end for start in ("", ",", prefix) for end in ("", "(")]
        opens = np.where(batch.is_root, 4, 2 * batch.follows_sibling) + batch.is_inner
        if not middle and len(prefix) < _LONG_PREFIX:
            closes = len(starts) + 2 * batch.is_root + batch.is_inner
            return batch.nest_words([*starts, "", ")", ";\n", ");\n"], opens, closes)
        closings = joined(
            choose(batch.is_inner, ")", ""), *middle, choose(batch.is_root, ";\n", "")
        )
        return batch.nest(pa.array(starts, pa.large_string()).take(opens), closings)

    def _nexus_heading(self) -> str:
        name, values = self._tree.attrs.get("name"), self._tree.attrs.get("annotations")
        heading = self.spell_labels(texts_of([name if isinstance(name, str) else "tree"]))[
            0
        ].as_py()
        if self._annotates and values and isinstance(values, dict):
            columns = {key: array_of([value]) for key, value in values.items()}
            heading += " " + (self._comment(columns, 1, BEFORE_COLON)[0].as_py() or "")
        return f"  TREE {heading} = ".replace("\0", " ")

    def lines(self) -> Iterator[Array]:
        """Yields the text, which has a line for each root, and then warns of what it lacks."""
        prefix = self._nexus_heading() if self._format == "nexus" else ""
        is_own = self._spelling.get("format") == "newick"
        if prefix or (self._spelling.get("marks") if is_own else self._annotates):
            if isinstance(rooted := self._tree.attrs.get("rooted"), bool):
                prefix += "[&R] " if rooted else "[&U] "
            if re.fullmatch("[-+./0-9eE]+", weight := str(self._tree.attrs.get("weight"))):
                prefix += f"[&W {weight}] "
        are_read_alone = len(self._tree.roots) == 1 and not self._supports
        if self._label and may_pass_for_supports(
            state_of(self._tree), self._label, are_read_alone=are_read_alone
        ):
            prefix += NAMES_MARK
        yield from (self._text(batch, prefix) for batch in nested_batches(self._tree))
        for loss in self._losses:
            self._target.warn(loss)
