"""A column of paths that a table was linked by. Edits outdate it, so it is mended when written."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Int64s
from dyntree._columns.table import NAME, PATHS
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._formats.common.arrow import (
    ArrowArray,
    column_array,
    export_of,
    present_in,
    values_array,
)
from dyntree._tree.lineages import Lineages
from dyntree._tree.queries import TreeQueries

_FACTS = {"column", "start", "gap", "own_names", "above"}


def describe_paths(
    column: str, sample: ArrowArray, separator: str, has_own_names: bool, is_above: bool
) -> dict[str, Any]:
    """`is_above` says that a node has its parent's path."""
    paths, pattern = (
        sample[:99].cast(pa.large_string()).drop_null().to_pylist(),
        f" *{re.escape(separator)} *",
    )
    gap = next((found[0] for path in paths if (found := re.search(pattern, path[1:]))), separator)
    start = separator if paths and all(path.startswith(separator) for path in paths) else ""
    return {
        "column": column,
        "start": start,
        "gap": gap,
        "own_names": has_own_names,
        "above": is_above,
    }


def _tidy(paths: ArrowArray, gap: str) -> ArrowArray:
    """With one zero byte between the parts, and nothing else."""
    separator = re.escape(gap.strip() or gap).replace("\\ ", " ")
    paths = pc.replace_substring_regex(
        paths, rf"([\s\pZ]*{separator})+([\s\pZ]*{separator})*[\s\pZ]*", "\0"
    )
    return pc.utf8_trim(pc.utf8_trim_whitespace(paths), "\0")


def _true_paths(tree: TreeQueries, nodes: Int64s, facts: dict[str, Any]) -> ArrowArray:
    lineages = Lineages.of(tree._read().shape, tree.parent(nodes) if facts["above"] else nodes)
    parts = column_array(tree, NAME, lineages.nodes).cast(pa.large_string())
    if facts["own_names"]:
        stored = _tidy(
            column_array(tree, facts["column"], lineages.nodes).cast(parts.type), facts["gap"]
        )
        parts = pc.coalesce(pc.replace_substring_regex(stored, r"(?s)^.*\x00", ""), parts)
    marks = Pool.of_strings([facts["gap"], "", facts["start"]])
    heads, labels = marks.select(np.full(len(nodes), 3)), export_of(NAME, parts).values.texts()
    data, ends = labels.join_paths(
        lineages.parents, lineages.lasts, heads, marks.select(np.array([1, 2]))
    )
    return values_array(Values.of_pool(Pool.of_ends(data, ends), np.ones(len(nodes), bool)))


def written_column(tree: TreeQueries, name: str, nodes: Int64s) -> ArrowArray:
    cells = column_array(tree, name, nodes)
    facts: Any = tree.attrs.get(PATHS)
    is_described = isinstance(facts, dict) and facts.keys() == _FACTS and facts["column"] == name
    if not is_described or NAME not in tree.columns:
        return cells
    if not tree._read().table.column(name).kind.is_text:
        return cells
    cells = cells.cast(pa.large_string())
    true = _true_paths(tree, np.where(present_in(cells), nodes, -1), facts)
    stored, fresh = (
        pc.replace_substring_regex(_tidy(one, facts["gap"]), r"\x00[a-z]?__\b", "")
        for one in (cells, true)
    )
    return pc.if_else(pc.equal(stored, fresh), cells, true)
