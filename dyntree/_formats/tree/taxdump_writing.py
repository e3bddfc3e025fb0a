"""A tree as NCBI's nodes.dmp, names.dmp and merged.dmp."""

import os
import tarfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import zstandard

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._columns.arrow import ArrowArray, values_array
from dyntree._columns.table import NAME
from dyntree._errors import naming_os_errors
from dyntree._formats.common.compression import Forward
from dyntree._formats.common.spelling import as_text, column_array, end_to_end, joined, node_batches
from dyntree._formats.common.target import Target
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries

KEY, OWN_NAME = "tax_id", "scientific name"


class _Dumps:
    def __init__(self, tree: TreeQueries, target: Target) -> None:
        self._tree, self._target = tree, target
        key = KEY if KEY in tree.columns else tree.key_column
        self._key = (
            key if key and getattr(tree.columns[key].dtype, "kind", "") in ("i", "u") else None
        )
        if self._key and not state_of(tree).is_identified_by(self._key):
            raise target.refusal(f"each node needs its own {key}")
        if key and not self._key:
            target.warn(f"a tax id is a whole number, so {key!r} and its aliases are left out")

    def _rows(self, *fields: Any) -> Array:
        for field in fields:
            if (
                not isinstance(field, str)
                and pc.any(pc.match_substring_regex(field, "[\t\r\n]")).as_py()
            ):
                raise self._target.refusal(
                    "a taxdump cannot hold a tab or a line break in a name or a rank"
                )
        return end_to_end(joined(joined(*fields, separator="\t|\t"), "\t|\n"))

    def _ids(self, nodes: Int64s) -> ArrowArray:
        return as_text(
            column_array(self._tree, self._key, nodes) if self._key else pa.array(nodes + 1)
        )

    def _text(self, name: str, nodes: Int64s) -> ArrowArray:
        if name not in self._tree.columns:
            return pa.nulls(len(nodes), pa.large_string())
        return as_text(column_array(self._tree, name, nodes))

    def _aliases(self, name: str | None) -> Iterator[tuple[ArrowArray, ArrowArray]]:
        """With the ids of their owners."""
        if name is not None and name in self._tree.columns:
            _, keys, owners = state_of(self._tree).table.column(name)
            for rows in owners.store.id_batches():
                yield (
                    as_text(values_array(keys.store.read(rows))),
                    self._ids(owners.store.read(rows).cells),
                )

    def nodes(self) -> Iterator[Array]:
        for nodes in node_batches(self._tree):
            parents = self._tree.parent(nodes)
            above = self._ids(np.where(parents == NONE, nodes, parents))
            yield self._rows(
                self._ids(nodes), above, self._text("rank", nodes).fill_null("no rank")
            )

    def names(self) -> Iterator[Array]:
        for nodes in node_batches(self._tree):
            yield self._rows(self._ids(nodes), self._text(NAME, nodes), "", OWN_NAME)
        for aliases, owners in self._aliases(NAME):
            yield self._rows(owners, aliases, "", "synonym")

    def merged(self) -> Iterator[Array]:
        return (self._rows(*pair) for pair in self._aliases(self._key))


def write_taxdump(tree: TreeQueries, target: Target) -> None:
    """A tar archive if the name says so, and else a folder.

    The text waits compressed, so that a refusal changes no file, and since tar wants sizes first.
    """
    dumps = _Dumps(tree, target)
    files = {
        f"{rows.__name__}.dmp": [
            (len(piece), zstandard.compress(piece.data, 1)) for piece in rows()
        ]
        for rows in (dumps.nodes, dumps.names, dumps.merged)
    }

    def text_of(name: str) -> Iterator[bytes]:
        return (zstandard.decompress(piece) for size, piece in files[name] if size)

    if target.path is not None and target.extension != ".tar":
        if target.extension in (".dmp", ".zip"):
            raise target.refusal("a taxdump goes to a folder or to a tar archive")
        with naming_os_errors(target.path):
            os.makedirs(target.path, exist_ok=True)
        for name in files:
            Target(os.path.join(target.path, name), target.origin).write(text_of(name))
        return
    with target.open() as file, tarfile.open(fileobj=file, mode="w|") as archive:
        for name, pieces in files.items():
            member = tarfile.TarInfo(name)
            member.size = sum(size for size, _ in pieces)
            archive.addfile(member, Forward(text_of(name)))
