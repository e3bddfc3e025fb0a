"""Edge lists: a row for each edge, with the ids or the names of its ends."""

import re
import reprlib
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Int64s, positions_among
from dyntree._base.progress import report
from dyntree._columns.arrow import ArrowArray, present_in, to_numpy
from dyntree._columns.table import NAME
from dyntree._errors import ArgumentTypeError
from dyntree._formats.common.building import export_of
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import PLAIN_NUMBER, as_text
from dyntree._formats.common.target import Target
from dyntree._formats.graph.edge_heading import (
    EdgeHeading,
    find_heading,
    is_mostly_numbers,
    may_number_rows,
)
from dyntree._formats.graph.edge_writing import edge_lines, name_fields, names_of
from dyntree._formats.graph.rows import SPACE, Rows, guess_delimiter, split_rows
from dyntree._formats.table.cells import as_integers, without_formula_escapes
from dyntree._formats.table.delimited import EXCEL_HINT, checked_delimiter
from dyntree._planar.embedding import Embedding, EmbeddingQueries

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t"}
_CODE_FENCE = re.compile(rb"\s*```")
# Not 007, which is a code, nor 1.000, which may be a thousand.
_ID = r"^(0|[1-9][0-9]*)(\.00?|(\.[0-9]+)?[eE]\+[0-9]{2})?$"
# Ids are kept if all are below the first, or below the second times the number of rows.
_FREE_IDS, _IDS_PER_ROW = 1 << 16, 16


def _check_rows(
    source: Source, rows: Rows, heading: EdgeHeading, delimiter: str, ends: list[ArrowArray]
) -> None:
    """Refuses what would be misread: other formats, and names that were split at their spaces."""

    def refuse(is_bad: Array, cause: str) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            found = reprlib.repr(rows.row(row))
            raise source.error(f"{cause}, found {found} (delimiter={delimiter!r})", rows.lines[row])

    refuse(~present_in(ends[0]), "expected two vertices")
    if heading.width is not None:
        refuse(rows.sizes > heading.width, f"expected {heading.width} fields")
        for position in set(range(heading.width)) - set(heading.columns):  # a vertex stands alone
            refuse(
                present_in(rows.column(position)) & ~present_in(ends[1]), "expected two vertices"
            )
        return
    refuse(~present_in(ends[1]), "expected two vertices")
    if delimiter == SPACE and (rows.sizes > 2).any():
        third = rows.column(2)
        is_attributes = to_numpy(pc.starts_with(third, "{"), False)
        is_weight = to_numpy(pc.match_substring_regex(third, PLAIN_NUMBER), True)
        refuse(~(is_attributes | is_weight), "with no header, expected two vertices and numbers")
        refuse(~is_attributes & (rows.sizes != rows.sizes[0]), f"expected {rows.sizes[0]} fields")
    elif len(rows.sizes):
        refuse(rows.sizes != rows.sizes[0], f"expected {rows.sizes[0]} fields")


def _whole_numbers(ends: ArrowArray) -> ArrowArray:
    """Null for each that is no id. NumPy and spreadsheets may write 7 as 7.0 or 7.000e+00."""
    if (integers := as_integers(ends)) is not None:
        return pc.if_else(pc.less(integers, 0), None, integers)
    is_number = pc.match_substring_regex(ends, _ID)
    numbers = to_numpy(pc.if_else(is_number, ends, None).cast(pa.float64()), -1.0)
    is_id = (numbers >= 0) & (numbers < 2**53) & (numbers == np.floor(numbers))
    return pa.array(np.where(is_id, numbers, 0).astype(np.int64), mask=~is_id)


def _ids(source: Source, ends: ArrowArray, labels: bool | None) -> Int64s | None:
    """None if the ends are to be taken as names. A missing end is NONE."""
    if labels or (labels is None and len(ends) and not is_mostly_numbers(ends)):
        return None
    ids = to_numpy(_whole_numbers(ends), NONE)
    if len(others := np.flatnonzero((ids == NONE) & present_in(ends))):
        cause = f"the vertex {reprlib.repr(ends[others[0]].as_py())} is not an id"
    elif ids.max(initial=0) >= max(_FREE_IDS, _IDS_PER_ROW * len(ends) // 2):
        cause = f"its ids reach {ids.max()}, which is too sparse to keep"
    else:
        return ids
    if labels is False:
        raise source.error(f"labels=False, but {cause}")
    source.warn(f"{cause}, so all go to the column {NAME!r}; labels=True asks for that")
    return None


def _check_flags(**flags: object) -> None:
    for name, flag in flags.items():
        if not isinstance(flag, bool | None):
            raise ArgumentTypeError(f"{name}= must be True, False or None, not {flag!r}")


def _read_ends(
    source: Source, header: bool | None, delimiter: str | None, encoding: str | None
) -> tuple[ArrowArray, EdgeHeading]:
    """Both ends of each row in turn."""
    text = source.utf8(encoding)
    if text.startswith(b"%%MatrixMarket"):
        raise source.error("it is a Matrix Market file; remove all above its entries", 1)
    if _CODE_FENCE.match(text):
        raise source.error("it is Markdown; remove the lines with ```", 1)
    if hint := EXCEL_HINT.match(text):
        text, delimiter = b"\n" + text[hint.end() :], delimiter or hint[1].decode()
    delimiter = guess_delimiter(text) if delimiter is None else checked_delimiter(delimiter)
    rows = split_rows(source, text, delimiter)
    heading = find_heading(text, rows, delimiter, header)
    if not len(rows.sizes) and heading.width is None:
        raise source.error("it is empty")
    if heading.rows and 0 in heading.columns and may_number_rows(top := rows.row(heading.rows - 1)):
        source.warn(
            f"the columns {top[0]!r} and {top[1]!r} are taken as the ends of the edges; "
            "if others are meant, head them 'source' and 'target'"
        )
    rows = rows.after(heading.rows)
    ends = [rows.column(position) for position in heading.columns]
    _check_rows(source, rows, heading, delimiter, ends)
    if len(rows.sizes) and not ends[1][-1].is_valid and not text.endswith((b"\n", b"\r")):
        raise source.error("it is cut short: the last row has one vertex", rows.lines[-1])
    in_turn = pa.concat_arrays(ends).take(np.arange(2 * len(rows.sizes)).reshape(2, -1).T.ravel())
    return in_turn if delimiter == SPACE else without_formula_escapes(in_turn), heading


def read(
    source: Source,
    building: dict[str, Any],
    *,
    header: bool | None = None,
    labels: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Embedding:
    _check_flags(header=header, labels=labels)
    ends, heading = _read_ends(source, header, delimiter, encoding)
    ids = _ids(source, ends, True if labels is None and heading.has_names else labels)
    vertices: dict[str, Any]
    if ids is None:
        encoded = ends.dictionary_encode()
        ids = to_numpy(encoded.indices, NONE).astype(np.int64)
        names = export_of(NAME, encoded.dictionary)._replace(indexed=True)
        vertices = {"vertex_columns": {NAME: names}}
    else:
        vertices = {"num_vertices": int(ids.max(initial=NONE)) + 1}
    edges = ids.reshape(-1, 2)
    report("Building")
    return Embedding.from_edges(edges[edges[:, 1] != NONE], **vertices, **building)


def write(
    embedding: EmbeddingQueries,
    target: Target,
    *,
    labels: bool | None = None,
    delimiter: str | None = None,
    escape_formulas: bool = True,
) -> None:
    _check_flags(labels=labels)
    delimiter = checked_delimiter(delimiter or _DELIMITERS.get(target.extension, SPACE))
    vertices, names = embedding.vertices(), names_of(embedding, target, labels)
    if names is None:
        fields, headers = as_text(pa.array(np.arange(len(vertices)))), ["source", "target"]
    else:
        fields, headers = (
            name_fields(names, delimiter, escape_formulas),
            ["source_name", "target_name"],
        )
    # Programs that split at spaces expect no header, and pass over a comment.
    header = f"{'# ' * (delimiter == SPACE)}{delimiter.join(headers)}\n".encode()
    edges = positions_among(vertices, embedding.edges())
    target.write(chain([header], edge_lines(fields, edges, delimiter)))
