"""Tables whose rows go into a tree that exists: as values of its nodes, or as new nodes."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import closing
from typing import Any

import numpy as np

from dyntree._base.arrays import Bools, Int64s
from dyntree._base.wording import option
from dyntree._columns.arrow import is_text
from dyntree._columns.exports import ColumnExport
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT, Kind, kind_of
from dyntree._columns.table import NAME, Schema
from dyntree._errors import ArgumentTypeError, InvalidEditError, RefusedFileError
from dyntree._formats.common.source import Source, source_of
from dyntree._formats.common.spool import Spool, export_of, whole_export
from dyntree._formats.common.suggestions import Options
from dyntree._formats.table.cells import trimmed
from dyntree._formats.table.choices import (
    ROOT_MARKS,
    Choices,
    is_id_header,
    is_parent_header,
)
from dyntree._formats.table.files import read_grid
from dyntree._formats.table.grid import LINK_IDS, CellGrid
from dyntree._formats.table.inference import ColumnTyper
from dyntree._formats.table.keys import keys_in
from dyntree._formats.tree.interop import grid_of_rows
from dyntree._merge.naming import texts_of
from dyntree._tree.adding import NewRows
from dyntree._tree.joining import JoinedRows

_FILE_OPTIONS = "delimiter", "encoding", "sheet", "table_name"
_LINK_OPTIONS = "id_column", "parent_column", "name_column"


def _grid(
    rows: Any, options: Options, allowed: tuple[str, ...], **chosen: Any
) -> tuple[CellGrid, Choices]:
    known = *allowed, "column_types", *_FILE_OPTIONS
    if unknown := sorted(options.keys() - set(known)):
        raise ArgumentTypeError(f"no option {unknown[0]!r} (the options are: {', '.join(known)})")
    options = {name: value for name, value in options.items() if value is not None}
    of_file = {name: options.pop(name) for name in _FILE_OPTIONS if name in options}
    choices = Choices(**options, **chosen)
    if isinstance(rows, str | os.PathLike | Source) or hasattr(rows, "read"):
        with closing(source_of(rows)) as source:
            return read_grid(source.unzipped(), choices, **of_file), choices
    if of_file:
        raise ArgumentTypeError(f"{option(next(iter(of_file)))} is only for files")
    return grid_of_rows(rows), choices


def _typed(typer: ColumnTyper, at: int, name: str) -> Spool:
    try:
        return typer.typed(at, name, must_fit=True)
    except RefusedFileError as error:
        advice = f"mend it, or change the type of the tree's column {name!r} with alter_column"
        raise InvalidEditError(f"{error.cause}; {advice}") from None


def _typed_columns(grid: CellGrid, typer: ColumnTyper, names: dict[int, str]) -> list[ColumnExport]:
    columns = []
    for at, name in names.items():
        if not (grid.is_unnamed(at) and grid.columns[at].is_blank):
            export = whole_export(name, _typed(typer, at, name))
            if (declared := grid.types.get(grid.headers[at])) is not None:
                kind = kind_of(declared)
                export = export._replace(kind=kind, values=recast(kind, export.values))
            columns.append(export)
    return columns


def _place_in(grid: CellGrid) -> Callable[[int], str]:
    return lambda row: f"{grid.source.name}, {grid.place_of(row)}"


def _loosely(header: str) -> str:
    """Other signs stay, since CD4+ is not CD4-."""
    return re.sub(r"(?<=[^\W_])[\s_-]+(?=[^\W_])", "", header.strip().casefold())


def rows_to_join(
    rows: Any, on: str, kinds: dict[str, Kind], options: Options, *, replace: bool
) -> JoinedRows:
    """`kinds` are those of the tree's columns, as which the table's are read."""
    grid, choices = _grid(rows, options, (), id_column=on)
    grid.source.known_types, key, typer = kinds, grid.find(on, "on"), ColumnTyper(grid)
    typer.apply(choices)
    names = _names_in_tree(grid, choices, kinds) if replace else dict(enumerate(grid.headers))
    del names[key]
    if on == LINK_IDS and on not in kinds:
        raise grid.source.error(
            f"{on!r} only links its rows; set {option('on')} to a column of keys"
        )
    of_parents = {"parent": None} | {_loosely(f"parent {one}"): one for one in kinds}
    of_parents[_loosely(f"parent {on}")] = None
    new = [name for name in names.values() if name not in kinds]
    links = [one for one in [LINK_IDS, *["id"] * replace] if {one, f"parent_{one}"} <= set(new)]
    parents = {x: of_parents[_loosely(x)] for x in new if replace and _loosely(x) in of_parents}
    columns, keys = _typed_columns(grid, typer, names), grid.columns[key].whole()
    keys = trimmed(keys) if is_text(keys) and not grid.is_typed else keys
    return JoinedRows(
        export_of(on, keys).values, columns, _place_in(grid), grid.declared_texts, parents, links
    )


def _parent_column(grid: CellGrid, choices: Choices, schema: Schema) -> int:
    if choices.parent_column is not None:
        return grid.find(choices.parent_column, "parent_column")
    found = [at for at, header in enumerate(grid.headers) if is_parent_header(header)]
    found = [at for at in found if grid.headers[at] not in schema.columns] or found
    if len(found) != 1:
        raise grid.source.error(
            f"it is unclear which column has the parents, so set {option('parent_column')}; "
            f"{grid.listed}"
        )
    return found[0]


def _names_in_tree(grid: CellGrid, choices: Choices, columns: Collection[str]) -> dict[int, str]:
    """A header stands for the tree's column that differs from it only in case or spacing."""
    counts = Counter(map(_loosely, columns))
    own = {_loosely(x): x for x in columns if x not in grid.headers and counts[_loosely(x)] == 1}
    names = {
        at: header if header in columns else own.pop(_loosely(header), header)
        for at, header in enumerate(grid.headers)
    }
    if choices.name_column is not None:
        if NAME in names.values() and names[grid.find(choices.name_column, "name_column")] != NAME:
            raise grid.source.error(f"it has a column {NAME!r} besides {option('name_column')}")
        names[grid.find(choices.name_column, "name_column")] = NAME
    return names


def _key_columns(
    grid: CellGrid, choices: Choices, schema: Schema, names: dict[int, str]
) -> tuple[int | None, str]:
    """Returns the table's column of keys, if it has one, and the tree's."""
    column = schema.key_column or NAME
    own = next((at for at, name in names.items() if name == column), None)
    if choices.id_column is not None:
        at = grid.find(choices.id_column, "id_column")
        if names.get(at) in schema.columns:
            return at, names[at]
        if own is not None or at not in names:
            raise grid.source.error(f"{option('id_column')} must be the column of the {column}")
        return at, column
    others = [at for at, name in names.items() if is_id_header(name) and name not in schema.columns]
    return (others[0] if own is None and len(others) == 1 and schema.key_column else own), column


def rows_to_add(rows: Any, schema: Schema, options: Options) -> NewRows:
    def may_be_root(some: Int64s) -> Bools:
        words = texts_of(parents.take(some))
        return np.array([(one or "").lower() in ROOT_MARKS for one in words], bool)

    def keys_at(at: int) -> Any:
        cells = grid.columns[at]
        if kinds.get(column, TEXT).is_text and is_text(cells.sample) and not grid.is_typed:
            return export_of(column, trimmed(cells.whole())).values
        return export_of(column, keys_in(grid, at)).values

    grid, choices = _grid(rows, options, _LINK_OPTIONS)
    kinds = grid.source.known_types = {name: one.kind for name, one in schema.columns.items()}
    (typer := ColumnTyper(grid)).apply(choices)
    parent, names = _parent_column(grid, choices, schema), _names_in_tree(grid, choices, kinds)
    del names[parent]
    key, column = _key_columns(grid, choices, schema, names)
    keys, parents = TEXT.unset(len(grid)) if key is None else keys_at(key), keys_at(parent)
    columns = _typed_columns(grid, typer, {at: name for at, name in names.items() if at != key})
    return NewRows(column, keys, parents, may_be_root, columns, _place_in(grid))
