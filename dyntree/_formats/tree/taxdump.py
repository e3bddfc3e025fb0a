"""NCBI's taxonomy dump: nodes.dmp, names.dmp and merged.dmp, in a folder or an archive."""

import os
import posixpath
import tarfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Bools, Int64s
from dyntree._columns.arrow import ArrowArray, is_text, to_numpy
from dyntree._columns.table import NAME
from dyntree._formats.common.compression import Forward
from dyntree._formats.common.signatures import is_tar
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._formats.common.spool import Spool, narrowed, release_memory
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.table.assembling import tree_of_grid
from dyntree._formats.table.cells import as_integers, matches, trimmed
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.delimited import read_plain_rows
from dyntree._formats.table.grid import Aliases, CellGrid
from dyntree._formats.table.keys import rows_with
from dyntree._formats.tree.taxdump_writing import KEY, OWN_NAME, write_taxdump
from dyntree._tree.tree import Tree, TreeQueries

_FILES = {"nodes.dmp": 3, "names.dmp": 4, "merged.dmp": 2}  # with the fields that are used
_NO_NAMES = [OWN_NAME, "authority", "type material", "in-part"]
_LONGEST_MERGE_CHAIN_BITS = 32


def _tar_members(source: Source) -> Iterator[tuple[str, Source]]:
    file = Forward(source.steps())
    try:
        with tarfile.open(fileobj=file, mode="r:") as archive:  # type: ignore[call-overload]
            while (member := archive.next()) is not None:
                if (name := posixpath.basename(member.name)) in _FILES and member.isfile():
                    source.limit_expansion(member.size if member.issparse() else 0)
                    yield name, source.member(member.name, archive.extractfile(member), 0)
    except tarfile.TarError as error:
        raise source.error(f"it is damaged or cut short ({error})") from None
    # tarfile takes any header that it cannot read for the end, which is properly a block of zeros.
    if any(file.last_read):
        raise source.error(f"it is damaged or cut short (no header at byte {archive.offset:,})")
    if not file.last_read:
        source.warn("the archive has no end mark, so it may be cut short")
    file.finish()


def _members(source: Source) -> Iterable[tuple[str, Source]]:
    """Each must be read before the next is taken."""
    if source.path is not None and (source.is_folder or os.path.basename(source.path) in _FILES):
        folder = source.path if source.is_folder else os.path.dirname(source.path)
        paths = {name: os.path.join(folder, name) for name in _FILES}
        return [(name, Source(path)) for name, path in paths.items() if os.path.exists(path)]
    if source.head.startswith(ZIP_MAGIC):
        names = {posixpath.basename(name): name for name in source.zip.namelist()}
        return ((name, source.zip_member(names[name])) for name in _FILES if name in names)
    return _tar_members(source) if is_tar(source.head) else []


def _tidied(id_count: int, columns: list[ArrowArray]) -> list[ArrowArray]:
    """A batch of tax ids stays text if one of them is no integer."""

    def ids_of(cells: ArrowArray) -> ArrowArray:
        if (ids := as_integers(cells)) is None:
            ids = as_integers(cells := trimmed(cells))
        return cells if ids is None or ids.null_count else ids

    return [*map(ids_of, columns[:id_count]), *map(trimmed, columns[id_count:])]


def _require_integers(grid: CellGrid, ids: Spool) -> None:
    done = 0
    for cells in ids:
        if is_text(cells):
            is_id = to_numpy(matches(cells, "0|-?[1-9][0-9]{0,17}"), False)
            raise grid.error(done + int(np.argmin(is_id)), "a tax id is not an integer")
        done += len(cells)


def _grid(name: str, source: Source, encoding: str | None) -> CellGrid:
    id_count = 1 if name == "names.dmp" else 2
    with closing(source):
        window = Window(source, source.texts(encoding))
        window.fill(100)
        # Between tabs, the bars are fields of their own.
        delimiter, step = ("\t", 2) if b"\t|" in window.text[:100] else ("|", 1)
        kept = range(0, step * _FILES[name], step)
        grid = read_plain_rows(window, delimiter, kept, partial(_tidied, id_count))
    for ids in grid.columns[:id_count]:
        _require_integers(grid, ids)
    release_memory(8 * len(grid))
    return grid


def _flags(column: Spool, words: list[str]) -> Bools:
    """Whether each cell is one of the words."""
    parts = column.each(lambda some: to_numpy(pc.is_in(some, pa.array(words, some.type))))
    return np.concatenate([np.zeros(0, bool), *parts])


def _own_names(nodes: CellGrid, names: CellGrid) -> Spool:
    """By row. The other names become the grid's aliases."""
    taxa, texts, _, classes = names.columns
    rows = narrowed(rows_with(nodes.columns[0].whole(), taxa.whole()))
    places = narrowed(np.flatnonzero(_flags(classes, [OWN_NAME]))[::-1])  # so that the first stays
    own = np.full(len(nodes) + 1, NONE, places.dtype)
    own[rows[places]] = places
    aliases = np.flatnonzero((rows != NONE) & ~_flags(classes, _NO_NAMES))
    rows, names.columns = rows[aliases], []
    del taxa, classes, places
    release_memory(8 * len(own))
    nodes.aliases.append(Aliases(NAME, Spool(texts.taken(aliases)), rows))
    return Spool(texts.taken(own[:-1]))


def _rows_merged_into(ids: ArrowArray, old: ArrowArray, new: ArrowArray) -> Int64s:
    """An id may have been merged into one that was merged in turn."""
    following, rows = rows_with(old, new), rows_with(ids, new)
    last = np.where((following == NONE) | (rows != NONE), np.arange(len(old)), following)
    for _ in range(_LONGEST_MERGE_CHAIN_BITS):
        last = last[last]
    return rows[last]


def _whole_grid(source: Source, encoding: str | None) -> CellGrid:
    grids = {name: _grid(name, member, encoding) for name, member in _members(source)}
    if not (nodes := grids.get("nodes.dmp")):
        raise source.error("it has no nodes.dmp with a row in it")
    ids, parents, ranks = nodes.columns
    if grids.get("names.dmp"):
        own_names = _own_names(nodes, grids.pop("names.dmp"))
    else:
        own_names = Spool.of(pa.nulls(len(ids), pa.large_string()))
    if unnamed := sum(own_names.each(lambda some: some.null_count)):
        source.warn(f"names.dmp gives no scientific name for {unnamed:,} of the taxa")
    if merged := grids.get("merged.dmp"):
        old, new = merged.columns
        nodes.aliases.append(
            Aliases(KEY, old, _rows_merged_into(ids.whole(), old.whole(), new.whole()))
        )
    nodes.headers, nodes.is_typed = [KEY, "parent", NAME, "rank"], True
    nodes.columns = [ids, parents, own_names, ranks.as_category()]
    return nodes


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    yield tree_of_grid(
        _whole_grid(source, encoding), Choices(id_column=KEY, parent_column="parent")
    )


def write(tree: TreeQueries, target: Target) -> None:
    write_taxdump(tree, target)
