"""To and from NetworkX, scikit-bio and pandas, by way of Arrow tables."""

import io
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import flatten, integers
from dyntree._base.extras import optional
from dyntree._base.top import TOP
from dyntree._binding.parent_arrays import parents_of_parens
from dyntree._columns.exports import column_names
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._formats.common.batches import rows_of
from dyntree._formats.common.building import TreeBuilder, as_python
from dyntree._formats.common.gathering import (
    array_of,
    array_of_attributes,
    array_of_series,
    frame_of,
)
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import export_of
from dyntree._formats.common.suggestions import Options, Trial, suggesting
from dyntree._formats.table.assembling import tree_of_grid
from dyntree._formats.table.choices import OPTIONS, Choices
from dyntree._formats.table.grid import COARSE_TIMES, CellGrid, grid_of_table, unique_headers
from dyntree._formats.table.writing import RowMaker, arrow_tables
from dyntree._structure.base_tracking import take_as_base
from dyntree._structure.interface import state_of
from dyntree._tree.tree import Tree, TreeQueries

_STREAMED_ROWS = 1 << 14
_SKBIO_COLUMNS = ("name", "length", "support")


def _as_table(given: Any) -> Any:
    try:
        if type(given).__module__.startswith("polars") and hasattr(given, "get_columns"):
            columns = given.get_columns()  # it would give the addresses of its objects
            objects = {
                one.name: array_of(one.to_list()) for one in columns if str(one.dtype) == "Object"
            }
            table = pa.table(given.drop(list(objects)))
            return pa.table(
                {name: objects[name] if name in objects else table[name] for name in given.columns}
            )
        return pa.table(given)
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentTypeError(f"expected a table, not {type(given).__name__}: {error}") from None


def _choices(options: Options) -> Choices:
    if unknown := sorted(options.keys() - set(OPTIONS)):
        known = ", ".join(OPTIONS)
        raise ArgumentTypeError(f"no option {unknown[0]!r} (the options are: {known})")
    return Choices(**options)


def from_arrow(given: Any, options: Options, name: str = "the table") -> Tree:
    def attempt(options: Options, trial: Trial | None) -> Tree:
        source = Source(io.BytesIO(), name, trial=trial)
        return tree_of_grid(grid_of_table(source, table), _choices(options))

    table = _as_table(given)
    with suggesting(attempt, options):
        tree = attempt(options, None)
    take_as_base(state_of(tree))
    return tree


def _table_of_frame(frame: Any) -> Any:
    if not isinstance(frame, optional("pandas", "pandas").DataFrame):
        raise ArgumentTypeError(f"expected a DataFrame, not {type(frame).__name__}")
    times = frame.attrs.get(COARSE_TIMES.decode())
    if named := [name for name in frame.index.names if name not in [None, *frame.columns]]:
        frame = frame.reset_index(named)
    columns = [array_of_series(column, takes_json=True) for _, column in frame.items()]
    facts = {COARSE_TIMES: times} if isinstance(times, str) else None
    return pa.table(columns, list(map(str, frame.columns)), metadata=facts)


def from_pandas(frame: Any, choices: dict[str, Any]) -> Tree:
    return from_arrow(_table_of_frame(frame), choices, "the data frame")


def grid_of_rows(rows: Any) -> CellGrid:
    """Takes a data frame, an Arrow table, a mapping of arrays or a list of dictionaries."""
    if isinstance(rows, list) and rows and all(isinstance(one, dict) for one in rows):
        names = dict.fromkeys(name for one in rows for name in one)
        rows = {name: [one.get(name) for one in rows] for name in names}
    if type(rows).__module__.partition(".")[0] == "pandas":
        rows = _table_of_frame(rows)
    return grid_of_table(Source(io.BytesIO(), "the table"), _as_table(rows), None)


def _row_maker(tree: TreeQueries) -> RowMaker:
    """Finds out whether all nodes have keys without reading them all each time."""
    key = tree.key_column
    return RowMaker(tree, has_key=key is not None and not tree.count(TOP, {key: None}))


def to_arrow(tree: TreeQueries, nodes: Any = None, columns: Any = None) -> Any:
    if nodes is None and columns is None:
        return next(arrow_tables(tree, size=len(tree)))
    ids = tree.subtree() if nodes is None else flatten(integers(nodes))
    tree.preorder(ids if np.ndim(nodes) or nodes is None else nodes)  # which refuses unknown ones
    headers = None if columns is None else list(column_names(columns))
    if headers is not None and set(headers) <= set(tree.columns):
        return RowMaker(tree, has_key=False).table(ids, headers)
    return _row_maker(tree).table(ids, headers)


def arrow_stream(snapshot: TreeQueries, requested_schema: Any) -> Any:
    def widened(array: Any) -> Any:  # DuckDB has no half floats
        return array.cast(pa.float32()) if array.type == pa.float16() else array

    def batch(start: int) -> Any:
        nodes = state_of(snapshot).shape.read_ids(start, min(_STREAMED_ROWS, len(snapshot) - start))
        table = maker.table(nodes)
        numbers = (
            np.arange(start, start + len(nodes)),
            snapshot.subtree_size(nodes),
            snapshot.depth(nodes),
        )
        columns = [widened(one.combine_chunks()) for one in table.columns]
        columns += map(pa.array, numbers)
        return pa.record_batch(columns, [*maker.headers, *added], metadata=table.schema.metadata)

    maker = _row_maker(snapshot)
    added = unique_headers([*maker.headers, "preorder", "subtree_size", "depth"])[-3:]
    batches = map(batch, range(0, len(snapshot), _STREAMED_ROWS))
    reader = pa.RecordBatchReader.from_batches(batch(len(snapshot)).schema, batches)
    return reader.__arrow_c_stream__(requested_schema)


def to_pandas(tree: TreeQueries, nodes: Any = None, columns: Any = None) -> Any:
    pandas, table = optional("pandas", "pandas"), to_arrow(tree, nodes, columns)
    frame = frame_of(table)
    if times := (table.schema.metadata or {}).get(COARSE_TIMES):
        frame.attrs[COARSE_TIMES.decode()] = times.decode()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count and (
            pa.types.is_integer(column.type) or pa.types.is_boolean(column.type)
        ):
            frame[name] = pandas.array(column.to_pylist())  # which would otherwise become floats
    return frame


def to_networkx(tree: TreeQueries) -> Any:
    graph, nodes = optional("networkx", "networkx").DiGraph(), tree.subtree()
    rows = rows_of(state_of(tree), tree.columns)
    graph.add_nodes_from(zip(nodes.tolist(), rows, strict=True))
    edges = zip(tree.parent(nodes).tolist(), nodes.tolist(), strict=True)
    graph.add_edges_from(edge for edge in edges if edge[0] >= 0)
    return graph


def from_networkx(graph: Any, root: Any) -> Tree:
    networkx = optional("networkx", "networkx")
    if not isinstance(graph, networkx.Graph):
        raise ArgumentTypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
    if graph.is_directed() != (root is None) or (root is not None and root not in graph):
        raise ArgumentError("root= names a node of an undirected graph; a directed one takes none")
    if len(graph) and not (networkx.is_branching if root is None else networkx.is_tree)(graph):
        raise FormatError(
            "the graph has a cycle, a node with two parents, or a part without the root"
        )
    edges = list(graph.edges() if root is None else networkx.bfs_edges(graph, root))
    children = {child for _, child in edges}
    edges = [(None, node) for node in graph if node not in children] + edges
    of_nodes = {key for _, values in graph.nodes(data=True) for key in values}

    def of_edge(parent: Any, child: Any) -> dict[Any, Any]:
        """An attribute that nodes have too gets the prefix edge_."""
        values = graph[parent][child]
        values = next(iter(values.values())) if graph.is_multigraph() else values
        return {f"edge_{key}" if key in of_nodes else key: one for key, one in values.items()}

    rows = [({} if up is None else of_edge(up, node)) | graph.nodes[node] for up, node in edges]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    links = array_of([as_python(node) for edge in edges for node in edge])
    columns = [
        links[1::2],
        links[::2],
        *(array_of_attributes([as_python(row.get(key)) for row in rows]) for key in keys),
    ]
    *headers, node, parent = unique_headers([*map(str, keys), "node", "parent"])
    table = pa.table(columns, [node, parent, *headers])
    return from_arrow(table, {"id_column": 0, "parent_column": 1}, "the graph")


def to_skbio(tree: TreeQueries) -> Any:
    if len(tree.roots) != 1:
        raise ArgumentError(
            f"scikit-bio holds a tree with one root, and this has {len(tree.roots)}"
        )
    new_node = optional("skbio", "skbio").TreeNode
    nodes = [
        new_node(**row)
        for row in rows_of(state_of(tree), tree.columns.keys() & set(_SKBIO_COLUMNS))
    ]
    parents = parents_of_parens(state_of(tree).shape.all_bits()).tolist()
    for node, parent in zip(nodes[1:], parents[1:], strict=True):
        nodes[parent].append(node, uncache=False)
    return nodes[0]


def from_skbio(root: Any) -> Tree:
    if not isinstance(root, optional("skbio", "skbio").TreeNode):
        raise ArgumentTypeError(f"expected a TreeNode, not {type(root).__name__}")
    nodes = list(root.preorder())
    numbers = {id(node): number for number, node in enumerate(nodes)}
    shape = Tree.from_parents([-1, *(numbers[id(node.parent)] for node in nodes[1:])])
    builder = TreeBuilder()
    builder.add_parens(state_of(shape).shape.all_bits())
    for name in _SKBIO_COLUMNS:
        cells = array_of([as_python(getattr(node, name)) for node in nodes])
        if name == "name" or cells.null_count < len(cells):
            export = export_of(name, cells.cast(pa.large_string()) if name == "name" else cells)
            builder.add_column(name, export.kind, on_edge=name != "name")
            builder.write(name, shape.subtree(), export.values)
    take_as_base(state_of(tree := builder.finish()))
    return tree
