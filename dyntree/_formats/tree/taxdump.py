"""NCBI's taxonomy dump: nodes.dmp, names.dmp and merged.dmp, in a folder or an archive.

The column `other_names` keeps the rows of names.dmp that an alias alone would not give back, as
"class: name" or "class: name |= unique name", with " | " between those of a taxon. A bar in a name
becomes a tab there, which no field can hold.
"""

import os
import posixpath
import re
import tarfile
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Bools, Int64s
from dyntree._base.wording import counted
from dyntree._columns.arrow import ArrowArray, is_text, to_numpy
from dyntree._columns.table import NAME, RANK
from dyntree._errors import FormatError
from dyntree._formats.common.compression import ForwardFile
from dyntree._formats.common.signatures import is_tar
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._formats.common.spelling import as_text, joined, replaced
from dyntree._formats.common.spool import Spool, narrowed, release_memory
from dyntree._formats.common.window import Window
from dyntree._formats.table.assembling import tree_of_grid
from dyntree._formats.table.cells import as_integers, matches, trimmed
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.delimited import read_plain_rows
from dyntree._formats.table.grid import Aliases, CellGrid
from dyntree._formats.table.inference import as_categories
from dyntree._formats.table.keys import rows_with
from dyntree._tree.tree import Tree

KEY, UNIQUE_NAME, OTHER_NAMES = "tax_id", "unique_name", "other_names"

FILES = {"nodes.dmp": 3, "names.dmp": 4, "merged.dmp": 2}  # with the fields that each must have
# What follows the rank in nodes.dmp. Only NCBI's new_taxdump has the last five.
DETAILS = [
    *("embl_code", "division_id", "inherits_division", "genetic_code_id", "inherits_genetic_code"),
    *("mitochondrial_code_id", "inherits_mitochondrial_code", "genbank_hidden", "subtree_hidden"),
    *("taxon_comments", "plastid_code_id", "inherits_plastid_code", "specified_species"),
    *("hydrogenosome_code_id", "inherits_hydrogenosome_code"),
]
USUAL_DETAILS = 10
SCIENTIFIC, SYNONYM = "scientific name", "synonym"
NOT_ALIASES = [SCIENTIFIC, "authority", "type material", "in-part"]
OTHER_NAME = r"(?s)^(?:(?P<class>[^|]*?): )?(?P<name>.*?)(?: \|= (?P<unique>.*))?$"
_LONGEST_MERGE_CHAIN_BITS = 32
_LONGEST_FIRST_LINE = 1 << 16


class _Options(NamedTuple):
    details: bool
    allow_incomplete: bool
    encoding: str | None


def _tar_members(source: Source) -> Iterator[tuple[str, Source]]:
    file = ForwardFile(source.steps())
    try:
        with tarfile.open(fileobj=file, mode="r:") as archive:  # type: ignore[call-overload]
            while (member := archive.next()) is not None:
                if (name := posixpath.basename(member.name)) in FILES and member.isfile():
                    source.limit_expansion(member.size if member.issparse() else 0)
                    yield name, source.member(member.name, archive.extractfile(member), 0)
                elif member.isfile() and member.size:
                    source.left_out.append(f"its file {name}")
    except tarfile.TarError as error:
        raise source.error(f"it is damaged or cut short ({error})") from None
    # tarfile takes any header that it cannot read for the end, which is properly a block of zeros.
    if any(file.last_read):
        raise source.error(f"it is damaged or cut short (no header at byte {archive.offset:,})")
    if not file.last_read:
        raise source.error("it is damaged or cut short (the archive has no end mark)")
    file.finish()


def _members(source: Source) -> Iterable[tuple[str, Source]]:
    """Returns the files by name. Each must be read before the next is taken."""
    if source.path is not None and (source.is_folder or os.path.basename(source.path) in FILES):
        folder = source.path if source.is_folder else os.path.dirname(source.path)
        paths = {name: os.path.join(folder, name) for name in FILES}
        return [(name, Source(path)) for name, path in paths.items() if os.path.exists(path)]
    if source.head.startswith(ZIP_MAGIC):
        names = {posixpath.basename(name): name for name in source.zip.namelist()}
        source.left_out += (f"its file {name}" for name in names if name and name not in FILES)
        return ((name, source.zip_member(names[name])) for name in FILES if name in names)
    return _tar_members(source) if is_tar(source.head) else []


def _tidied(id_count: int, has_details: bool, columns: list[ArrowArray]) -> list[ArrowArray]:
    """A batch of tax ids or of details stays text if one of its cells is no integer."""

    def ids_of(cells: ArrowArray) -> ArrowArray:
        if (ids := as_integers(cells)) is None:
            ids = as_integers(cells := trimmed(cells))
        return cells if ids is None or ids.null_count else ids

    def details_of(cells: ArrowArray) -> ArrowArray:
        with suppress(pa.ArrowInvalid):
            cells[:1].cast(pa.int16())  # since a failure costs much for each cell
            if not cells.null_count:
                return cells.cast(pa.int16())
        return trimmed(cells)

    end = FILES["nodes.dmp"] if has_details else len(columns)
    ids, texts, details = columns[:id_count], columns[id_count:end], columns[end:]
    return [*map(ids_of, ids), *map(trimmed, texts), *map(details_of, details)]


def _require_integers(grid: CellGrid, ids: Spool) -> None:
    done = 0
    for cells in ids:
        if is_text(cells):
            is_id = to_numpy(matches(cells, "0|-?[1-9][0-9]{0,17}"), False)
            raise grid.error(done + int(np.argmin(is_id)), "a tax id is not an integer")
        done += len(cells)


def _whole_rows(source: Source, encoding: str | None) -> Iterator[bytes]:
    """Yields the text. If its first row ends with a bar, its last must too."""
    start = last = b""
    for piece in source.texts(encoding):
        start += piece[: _LONGEST_FIRST_LINE - len(start)]
        last = piece.rstrip(b" \t\r\n\x1a")[-1:] or last
        yield piece
    if last != b"|" and re.match(rb"[^\r\n]*\|[ \t]*[\r\n]", start):
        raise source.error("its last row does not end with '|', so it is cut short")


def _grid(name: str, source: Source, options: _Options) -> CellGrid:
    id_count, has_details = 1 if name == "names.dmp" else 2, name == "nodes.dmp" and options.details
    with closing(source):
        window = Window(source, _whole_rows(source, options.encoding))
        window.fill(_LONGEST_FIRST_LINE)
        line = re.split(rb"[\r\n]", window.text[:_LONGEST_FIRST_LINE].lstrip(), maxsplit=1)[0]
        # Between tabs, the bars are fields of their own.
        delimiter, step = ("\t", 2) if b"\t|" in line else ("|", 1)
        width = line.count(b"\t|" if step == 2 else b"|") + (not line.rstrip().endswith(b"|"))
        details = min(max(width - FILES[name], 0), len(DETAILS)) if has_details else 0
        kept = range(0, step * (FILES[name] + details), step)
        grid = read_plain_rows(window, delimiter, kept, partial(_tidied, id_count, has_details))
    for ids in grid.columns[:id_count]:
        _require_integers(grid, ids)
    release_memory(8 * len(grid))
    return grid


def _typed_details(column: Spool) -> Spool:
    """Returns small integers if every cell is one or is blank, and otherwise text."""
    numbers = column.map(lambda cells: cells.cast(pa.int16()))
    with suppress(pa.ArrowInvalid):
        column.sample.drop_null()[:1].cast(pa.int16())
        if all(numbers.each(len)):
            return numbers
    return as_categories(column.map(as_text))


def _flags(column: Spool, words: list[str]) -> Bools:
    """Says for each cell whether it is one of the words."""
    return column.mask(lambda some: pc.is_in(some, pa.array(words, some.type)))


def _filtered(column: Spool, is_kept: Bools) -> Iterator[ArrowArray]:
    for cells in column:
        yield cells.filter(pa.array(is_kept[: len(cells)]))
        is_kept = is_kept[len(cells) :]


def _other_name(name: ArrowArray, unique: ArrowArray, sort: ArrowArray) -> ArrowArray:
    name, unique, sort = (replaced(one, {"|": "\t"}) for one in (name, unique, sort))
    record = joined(sort.fill_null(""), ": ", name.fill_null(""))
    return pc.coalesce(joined(record, " |= ", unique), record)


def _joined_by_row(records: Spool, rows: Int64s, count: int) -> Spool:
    """Returns a cell for each of `count` rows, which has the records that belong to that row."""
    starts = np.bincount(rows + 1, minlength=count + 1)
    starts = narrowed(np.cumsum(starts, out=starts))

    def cells() -> Iterator[ArrowArray]:
        done, held = 0, pa.array([], pa.large_string())
        for more in records.taken(narrowed(np.argsort(rows, kind="stable"))):
            held = pa.concat_arrays([held, more])
            end = int(starts.searchsorted(starts[done] + len(held), "right")) - 1
            offsets = starts[done : end + 1] - starts[done]
            lists = pa.ListArray.from_arrays(offsets, held, mask=pa.array(np.diff(offsets) == 0))
            yield pc.binary_join(lists, pa.scalar(" | ", held.type))
            done, held = end, held[offsets[-1] :]

    return Spool(cells())


def _incomplete(source: Source, cause: str) -> FormatError:
    return source.error(f"{cause}, so it may be cut short", None, [{"allow_incomplete": True}])


def _names(nodes: CellGrid, names: CellGrid, options: _Options) -> dict[str, Spool]:
    """Returns the columns of names, and gives `nodes` its aliases."""
    (taxa, texts, uniques, classes), names.columns = names.columns, []
    rows = narrowed(rows_with(nodes.columns[0].whole(), taxa.whole()))
    places = narrowed(np.flatnonzero(_flags(classes, [SCIENTIFIC])))
    own = np.full(len(nodes) + 1, NONE, places.dtype)
    own[rows[places[::-1]]] = places[::-1]  # backwards, so that the first stays
    own = own[:-1]
    if not options.allow_incomplete and len(unnamed := np.flatnonzero(own == NONE)):
        cause = f"it has no scientific name for {counted(len(unnamed), 'taxon', 'taxa')}"
        raise _incomplete(names.source, f"{cause}, such as {nodes.columns[0].item(unnamed[0])}")
    is_start = len(own) < len(places) and (own == places[: len(own)]).all()
    if not options.allow_incomplete and is_start and rows[places[len(own)]] == NONE:
        cause = f"it ends where names.dmp goes on with the taxon {taxa.item(places[len(own)])}"
        raise _incomplete(nodes.source, cause)
    is_other = rows != NONE
    is_other[own[own != NONE]] = False
    is_alias = is_other & ~_flags(classes, NOT_ALIASES)
    del taxa, places
    release_memory(8 * len(own))
    nodes.aliases.append(Aliases(NAME, Spool(_filtered(texts, is_alias)), rows[is_alias]))
    columns = {NAME: Spool(texts.taken(own))}
    if not options.details:
        return columns
    is_plain = is_alias & _flags(classes, [SYNONYM])
    if not uniques.is_blank:
        columns[UNIQUE_NAME] = Spool(uniques.taken(own))
        is_plain &= ~uniques.mask(pc.is_valid)
    # A synonym must be told from an equal name of another class.
    has_classes = np.zeros(len(own), bool)
    has_classes[rows[is_alias & ~is_plain]] = True
    if (is_noted := is_other & (~is_plain | has_classes[rows])).any():
        fields = (_filtered(column, is_noted) for column in (texts, uniques, classes))
        records = Spool(map(_other_name, *fields))
        del texts, uniques, classes
        columns[OTHER_NAMES] = _joined_by_row(records, rows[is_noted], len(own))
    return columns


def _rows_merged_into(ids: ArrowArray, old: ArrowArray, new: ArrowArray) -> Int64s:
    """An id may have been merged into one that was merged in turn."""
    following, rows = rows_with(old, new), rows_with(ids, new)
    last = np.where((following == NONE) | (rows != NONE), np.arange(len(old)), following)
    for _ in range(_LONGEST_MERGE_CHAIN_BITS):
        last = last[last]
    return rows[last]


def _whole_grid(source: Source, options: _Options) -> CellGrid:
    if not options.details:
        source.left_out.append("its details")
    grids = {name: _grid(name, member, options) for name, member in _members(source)}
    if not (nodes := grids.get("nodes.dmp")):
        raise source.error("it has no nodes.dmp with a row in it")
    ids, parents, ranks, *details = nodes.columns
    if grids.get("names.dmp"):
        names = _names(nodes, grids.pop("names.dmp"), options)
    elif "names.dmp" in grids and not options.allow_incomplete:
        raise _incomplete(grids["names.dmp"].source, "it is empty")
    else:
        names = {NAME: Spool.of(pa.nulls(len(ids), pa.large_string()))}
        source.warn("it has no names.dmp, so the taxa have no names")
    if merged := grids.get("merged.dmp"):
        old, new = merged.columns
        rows = _rows_merged_into(ids.whole(), old.whole(), new.whole())
        nodes.aliases.append(Aliases(KEY, old, rows))
    columns = {KEY: ids, "parent": parents, NAME: names.pop(NAME), RANK: ranks.as_category()}
    for name, column in chain(names.items(), zip(DETAILS, details, strict=False)):
        if not column.is_blank:
            columns[name] = column if name in names else _typed_details(column)
    nodes.headers, nodes.columns, nodes.is_typed = list(columns), list(columns.values()), True
    return nodes


def read(
    source: Source,
    *,
    details: bool = True,
    allow_incomplete: bool = False,
    encoding: str | None = None,
) -> Iterator[Tree]:
    choices = Choices(id_column=KEY, parent_column="parent")
    yield tree_of_grid(_whole_grid(source, _Options(details, allow_incomplete, encoding)), choices)
