"""The lines of an edge list."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from dyntree._base.arrays import Array, Int64s
from dyntree._base.progress import report
from dyntree._columns.arrow import ArrowArray, values_array
from dyntree._columns.table import NAME
from dyntree._formats.common.spelling import as_text, end_to_end, joined, quoted
from dyntree._formats.common.target import Target
from dyntree._formats.graph.rows import SPACE
from dyntree._formats.table.cells import with_formula_escapes
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._structure.interface import values_of

_BATCH = 1 << 18


def names_of(embedding: EmbeddingQueries, target: Target, labels: bool | None) -> ArrowArray | None:
    """Of the vertices in order, if each has its own."""
    if labels is False or (labels is None and NAME not in embedding.vertex_columns):
        return None
    if NAME in embedding.vertex_columns:
        values = values_of(embedding.vertex_columns[NAME], embedding.vertices())
        names = as_text(values_array(values)).fill_null("")
        if len(pc.unique(names)) == len(names) and not pc.any(pc.equal(names, "")).as_py():
            return names
    cause = f"not every vertex has a {NAME!r} of its own"
    if labels:
        raise target.refusal(cause)
    target.warn(f"{cause}, so ids are written")
    return None


def name_fields(names: ArrowArray, delimiter: str, escape_formulas: bool) -> ArrowArray:
    if escape_formulas and delimiter != SPACE:
        names = with_formula_escapes(names)
    spaces = r"[\s\pZ\pC]" if delimiter == SPACE else r"^[\s\pZ]|[\s\pZ]$|\pC"
    return quoted(names, '"', rf'["#%{{,;|\x{ord(delimiter):02x}]|{spaces}')


def edge_lines(fields: ArrowArray, edges: Int64s, delimiter: str) -> Iterator[Array]:
    for start in range(0, len(edges), _BATCH):
        report("Writing", start, len(edges))
        tails, heads = (fields.take(ends) for ends in edges[start:][:_BATCH].T)
        yield end_to_end(joined(tails, delimiter, heads, "\n"))
    isolated = np.flatnonzero(np.bincount(edges.ravel(), minlength=len(fields)) == 0)
    yield end_to_end(joined(fields.take(isolated), f"{delimiter.strip(SPACE)}\n"))
