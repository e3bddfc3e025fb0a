"""Writing a tree as NCBI's taxonomy dump."""

import os
import tarfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import zstandard

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._base.top import TOP
from dyntree._base.wording import counted, first_few
from dyntree._columns.arrow import ArrowArray, present_in, values_array
from dyntree._columns.table import NAME, RANK
from dyntree._errors import naming_os_errors
from dyntree._formats.common.batches import column_array, node_batches
from dyntree._formats.common.compression import ForwardFile
from dyntree._formats.common.spelling import as_text, choose, end_to_end, joined, replaced
from dyntree._formats.common.target import Target
from dyntree._formats.table.cells import as_integers, trimmed
from dyntree._formats.tree.taxdump import (
    DETAILS,
    FILES,
    KEY,
    NOT_ALIASES,
    OTHER_NAME,
    OTHER_NAMES,
    SCIENTIFIC,
    SYNONYM,
    UNIQUE_NAME,
    USUAL_DETAILS,
)
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries


class _Dumps:
    """The rows of each file. Other programs need a name for each taxon, and one root with id 1."""

    def __init__(self, tree: TreeQueries, target: Target) -> None:
        self._tree, self._target, self._state = tree, target, state_of(tree)
        if not len(tree):
            raise target.refusal("a taxdump needs at least one taxon")
        key = KEY if KEY in tree.columns else tree.key_column
        has_ids = key and all(
            as_integers(self._text(key, one)) is not None for one in self._batches
        )
        self._key = key if has_ids else None
        if key == KEY and not has_ids:
            raise target.refusal(f"each {KEY} must be a whole number")
        if self._key and not self._state.is_identified_by(self._key):
            lacking = tree.find(TOP, {self._key: None}, limit=1).tolist()
            advice = "".join(
                f"; give one to #{node} and to any others that lack it" for node in lacking
            )
            raise target.refusal(f"each node needs its own {key}{advice}")
        is_one_tree, first = self._state.shape.root_count() == 1, np.array([tree.at_preorder(0)])
        self._first_id = 1 if is_one_tree and first[0] == 0 else 2
        self._adds_root = not is_one_tree or self._ids(first)[0].as_py() != "1"
        last = max((at for at, name in enumerate(DETAILS, 1) if name in tree.columns), default=0)
        self._details = DETAILS[: last and (USUAL_DETAILS if last <= USUAL_DETAILS else None)]
        self._unnamed = 0

    @property
    def _batches(self) -> Iterator[Int64s]:
        return node_batches(self._tree)

    def _text(self, name: str, nodes: Int64s) -> ArrowArray:
        if name not in self._tree.columns:
            return pa.nulls(len(nodes), pa.large_string())
        return as_text(column_array(self._tree, name, nodes))

    def _ids(self, nodes: Int64s) -> ArrowArray:
        if self._key:
            return self._text(self._key, nodes)
        return as_text(pa.array(nodes + self._first_id))

    def _checked(self, ids: ArrowArray) -> ArrowArray:
        if (least := pc.min(ids.cast(pa.int64())).as_py()) is not None and least < 1:
            raise self._target.refusal(f"a tax id must be 1 or more, and one is {least}")
        if self._adds_root and least == 1:
            raise self._target.refusal(
                "a taxdump has a single root with the tax id 1, and this tree uses that id for "
                "another node; give that node a new id"
            )
        return ids

    def _rows(self, *fields: Any) -> Array:
        fields = tuple(one if isinstance(one, str) else one.fill_null("") for one in fields)
        text = end_to_end(lines := joined(joined(*fields, separator="\t|\t"), "\t|\n"))
        breaks = sum(np.count_nonzero(text == byte) for byte in b"\t\r\n")
        if breaks != 2 * len(fields) * len(lines):
            raise self._target.refusal("a taxdump cannot hold a tab or a line break in a field")
        return text

    def _aliases(self, name: str | None) -> Iterator[tuple[ArrowArray, ArrowArray]]:
        """Yields aliases, and the ids of their owners."""
        if name is not None and name in self._tree.columns:
            _, keys, owners = self._state.table.column(name)
            for rows in owners.store.id_batches():
                aliases = as_text(values_array(keys.store.read(rows)))
                yield aliases, self._ids(owners.store.read(rows).cells)

    def nodes(self) -> Iterator[Array]:
        root = pa.array(["1"], pa.large_string())
        if self._adds_root:
            first = np.array([self._tree.at_preorder(0)])
            details = [self._text(name, first) for name in self._details]
            zeros = ["0" if pc.all(pc.ascii_is_decimal(one)).as_py() else "" for one in details]
            yield self._rows(root, root, "no rank", *zeros)
        for nodes in self._batches:
            parents = self._tree.parent(nodes)
            above = choose(
                parents == NONE, "1", self._ids(np.where(parents == NONE, nodes, parents))
            )
            ranks = self._text(RANK, nodes).fill_null("no rank")
            details = [self._text(name, nodes) for name in self._details]
            yield self._rows(self._checked(self._ids(nodes)), above, ranks, *details)

    def names(self) -> Iterator[Array]:
        if self._adds_root:
            yield self._rows(pa.array(["1"], pa.large_string()), "root", "", SCIENTIFIC)
        written = []
        for nodes in self._batches:
            ids, names = self._ids(nodes), self._text(NAME, nodes)
            is_named = present_in(trimmed(names))
            self._unnamed += int(np.count_nonzero(~is_named))
            names = choose(is_named, names, choose(pc.equal(ids, "1"), "root", ids))
            yield self._rows(ids, names, self._text(UNIQUE_NAME, nodes), SCIENTIFIC)
            records = pc.split_pattern(trimmed(self._text(OTHER_NAMES, nodes)), " | ")
            fields = pc.extract_regex(records.flatten(), OTHER_NAME).flatten()
            classes, others, uniques = (replaced(one, {"\t": "|"}) for one in fields)
            classes = trimmed(classes).fill_null(SYNONYM)
            owners = ids.take(pc.list_parent_indices(records))
            yield self._rows(owners, others, uniques, classes)
            is_alias = pc.invert(pc.is_in(classes, pa.array(NOT_ALIASES, classes.type)))
            written.append(joined(owners, "\t", others).filter(is_alias))
        known = pa.concat_arrays(written)
        for aliases, owners in self._aliases(NAME):
            is_new = pc.invert(pc.is_in(joined(owners, "\t", aliases), known))
            yield self._rows(owners.filter(is_new), aliases.filter(is_new), "", SYNONYM)

    def merged(self) -> Iterator[Array]:
        for old, new in self._aliases(self._key):
            if as_integers(old) is None:
                raise self._target.refusal(f"each alias in {self._key!r} must be a whole number")
            yield self._rows(self._checked(old), new)

    def warn_of_changes(self) -> None:
        tree, changes = self._tree, []
        kept = {self._key, NAME, RANK, UNIQUE_NAME, OTHER_NAMES, *DETAILS}
        if not self._key:
            changes.append(f"the tree has no {KEY}, so each node gets its id plus {self._first_id}")
        if self._unnamed:
            changes.append(f"tax ids stand in for {counted(self._unnamed, 'missing name')}")
        if lost := [name for name in tree.columns if name not in kept]:
            changes.append(f"a taxdump has no place for {first_few(map(repr, lost), 8)}")
        if changes:
            self._target.warn("; ".join(changes))


def write(tree: TreeQueries, target: Target) -> None:
    """Writes a tar archive if the name says so, and otherwise a folder.

    The text waits compressed, so that a refusal changes no file, and since tar wants sizes first.
    """
    folder = None if target.extension == ".tar" else target.path
    if folder is not None and target.extension in (".dmp", ".zip"):
        raise target.refusal("a taxdump goes to a folder or to a tar archive")
    dumps = _Dumps(tree, target)
    files = {
        name: [(len(piece), zstandard.compress(piece.data, 1)) for piece in rows if len(piece)]
        for name, rows in zip(FILES, [dumps.nodes(), dumps.names(), dumps.merged()], strict=True)
    }
    dumps.warn_of_changes()
    if folder is None or not os.path.exists(os.path.join(folder, "delnodes.dmp")):
        files["delnodes.dmp"] = []  # which some programs expect

    def text_of(name: str) -> Iterator[bytes]:
        return (zstandard.decompress(piece) for _, piece in files[name])

    if folder is not None:
        with naming_os_errors(folder):
            os.makedirs(folder, exist_ok=True)
        for name in files:
            Target(os.path.join(folder, name), target.origin).write(text_of(name))
        return
    with target.open() as file, tarfile.open(fileobj=file, mode="w|") as archive:
        for name, pieces in files.items():
            member = tarfile.TarInfo(name)
            member.size = sum(size for size, _ in pieces)
            archive.addfile(member, ForwardFile(text_of(name)))
