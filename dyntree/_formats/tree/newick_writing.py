"""A tree as Newick text."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array
from dyntree._columns.arrow import ArrowArray
from dyntree._columns.table import NAME
from dyntree._formats.common.gathering import array_of, texts_of
from dyntree._formats.common.spelling import (
    NestedBatch,
    as_text,
    choose,
    column_array,
    holds_numbers,
    joined,
    nested_batches,
    node_batches,
    quoted,
)
from dyntree._formats.common.target import Target
from dyntree._formats.tree.annotations import is_edge_key, spell_annotations, spell_pairs
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries

# NEXUS has more punctuation than Newick.
_NEEDS_QUOTES = r"""[\x00-\x20()\[\]{}:;,'"=*\\]|^$|^#|^\x{FEFF}|(?i)^end$"""
_LONG_PREFIX = 40  # beyond which padding each word to its size costs too much


def spell_labels(labels: ArrowArray) -> ArrowArray:
    return quoted(as_text(labels), "'", _NEEDS_QUOTES)


def label_column(tree: TreeQueries) -> str | None:
    return NAME if NAME in tree.columns else tree.key_column


def _numbers(
    tree: TreeQueries, outline: NestedBatch, name: str, target: Target
) -> ArrowArray | None:
    if name not in tree.columns or not holds_numbers(column := outline.column(name)):
        return None
    if pc.any(pc.is_inf(column.cast(pa.float64(), safe=False))).as_py():
        raise target.refusal(f"Newick has no infinite {name}")
    return as_text(column)


def _text(
    tree: TreeQueries, outline: NestedBatch, target: Target, annotations: bool, prefix: str
) -> Array:
    """Parts that no node has are left out, as a large tree may be little but parentheses."""
    spelled, labels, middle = [label_column(tree)], None, []
    if spelled[0] is not None and state_of(tree).store(spelled[0]).limit:
        labels = spell_labels(outline.column(spelled[0]))
    if (support := _numbers(tree, outline, "support", target)) is not None and not annotations:
        if (other := _numbers(tree, outline, "support_2", target)) is not None:
            support = pc.coalesce(joined(other, "/", support.fill_null("")), support)
        support = choose(outline.is_inner, support, None)
        labels = support if labels is None else pc.coalesce(labels, support)
    if (lengths := _numbers(tree, outline, "length", target)) is not None:
        lengths, spelled = joined(":", lengths), [*spelled, "length"]
    others = [name for name in tree.columns if name not in spelled] if annotations else []
    # Where its key does not tell that a value belongs to the edge, its place does.
    late = [name for name in others if tree.columns[name].on_edge and not is_edge_key(name)]
    early = spell_annotations(outline, [name for name in others if name not in late])
    for part in labels, early, lengths, spell_annotations(outline, late):
        middle += [] if part is None else [part.fill_null("")]
    starts = [start + end for start in ("", ",", prefix) for end in ("", "(")]
    opens = np.where(outline.is_root, 4, 2 * outline.follows_sibling) + outline.is_inner
    if not middle and len(prefix) < _LONG_PREFIX:
        closes = len(starts) + 2 * outline.is_root + outline.is_inner
        return outline.nest_words([*starts, "", ")", ";\n", ");\n"], opens, closes)
    closings = joined(
        choose(outline.is_inner, ")", ""), *middle, choose(outline.is_root, ";\n", "")
    )
    return outline.nest(pa.array(starts, pa.large_string()).take(opens), closings)


def rooting_mark(tree: TreeQueries) -> str:
    rooted = tree.attrs.get("rooted")
    return "" if not isinstance(rooted, bool) else "[&R] " if rooted else "[&U] "


def nexus_heading(tree: TreeQueries, annotations: bool) -> str:
    name, values = tree.attrs.get("name"), tree.attrs.get("annotations")
    name = name.replace("\0", " ") if isinstance(name, str) else "tree"
    heading = spell_labels(texts_of([name]))[0].as_py()
    if annotations and values and isinstance(values, dict):
        pairs = spell_pairs({key: array_of([value]) for key, value in values.items()}, 1)
        heading += " " + pairs[0].as_py().replace("\0", " ")
    return f"  TREE {heading} = {rooting_mark(tree)}"


def taxa_block(tree: TreeQueries) -> bytes:
    """Only if a leaf is named by a number, which other programs would take for its place."""
    if (column := label_column(tree)) is None:
        return b""

    def names() -> Iterator[ArrowArray]:
        for nodes in node_batches(tree):
            yield spell_labels(column_array(tree, column, nodes[tree.is_leaf(nodes)]).drop_null())

    if not any(pc.any(pc.ascii_is_decimal(some)).as_py() for some in names()):
        return b""
    taxa = pc.unique(pa.concat_arrays(list(names()))).to_pylist()
    labels = " ".join(taxa)
    return f"BEGIN TAXA;\n  DIMENSIONS NTAX={len(taxa)};\n  TAXLABELS {labels};\nEND;\n".encode()


def _hides_supports(tree: TreeQueries, name: str | None) -> bool:
    if name is None or "support" not in tree.columns:
        return False
    names, supports = tree.columns[name], tree.columns["support"]
    return any(
        (names.is_set(some) & supports.is_set(some) & ~tree.is_leaf(some)).any()
        for some in node_batches(tree)
    )


def _has_brackets(tree: TreeQueries, name: str) -> bool:
    return state_of(tree).table.column(name).kind.is_text and any(
        pc.any(pc.match_substring_regex(as_text(column_array(tree, name, some)), r"[][]")).as_py()
        for some in node_batches(tree)
    )


def newick_text(
    tree: TreeQueries, target: Target, annotations: bool, prefix: str
) -> Iterator[Array]:
    """A line for each root. An inner node with no name shows its support."""
    if not annotations and _hides_supports(tree, label_column(tree)):
        target.warn(
            "the supports of inner nodes that have names are left out; annotations=True keeps them"
        )
    for name in tree.columns if annotations else ():
        if name != label_column(tree) and _has_brackets(tree, name):
            target.warn(f"an annotation cannot hold brackets, so those in {name!r} become ( and )")
    return (_text(tree, outline, target, annotations, prefix) for outline in nested_batches(tree))
