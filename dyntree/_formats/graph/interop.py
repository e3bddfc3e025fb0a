"""Embeddings to and from NetworkX."""

from collections import defaultdict
from typing import Any

import numpy as np

from dyntree._base.extras import optional
from dyntree._base.lists import owners_of
from dyntree._binding.tour import EDGES, VERTICES
from dyntree._columns.exports import named_arrays
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._formats.common.batches import rows_of
from dyntree._formats.common.building import as_python
from dyntree._formats.common.gathering import array_of_attributes
from dyntree._formats.common.spool import export_of
from dyntree._formats.table.grid import unique_headers
from dyntree._planar.building import Builder, Options
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.networks import LINES, is_network
from dyntree._structure.interface import handle_over, layers_of, state_of

# The attributes of an edge that hold its id, and the vertex where it starts.
EDGE_ID, EDGE_START = "edge_id", "edge_start"
_ROTATION_KEYS = "cw", "ccw"
_ATTRS_OF_LINES = LINES, "crs"


def _edge_rows(embedding: EmbeddingQueries) -> list[tuple[int, int, dict[str, Any]]]:
    layer = layers_of(embedding)[EDGES]
    if not len(layer.shape):
        return [(u, v, {}) for u, v in embedding.edges().tolist()]
    if taken := {EDGE_START, *_ROTATION_KEYS} & set(embedding.edge_columns):
        raise ArgumentError(f"NetworkX needs the name of the edge column {min(taken)!r} for itself")
    ids, rows = layer.ids(), rows_of(layer, embedding.edge_columns)
    ends = zip(ids.tolist(), *(one.tolist() for one in embedding.edge_ends(ids)), rows, strict=True)
    return [(u, v, {EDGE_ID: edge, EDGE_START: u, **row}) for edge, u, v, row in ends]


def to_networkx(embedding: EmbeddingQueries) -> Any:
    networkx, layer = optional("networkx", "networkx"), layers_of(embedding)[VERTICES]
    nodes = sorted(zip(layer.ids().tolist(), rows_of(layer, embedding.vertex_columns), strict=True))
    vertices = embedding.vertices()
    offsets, heads = embedding.neighbors(vertices)
    darts = np.column_stack([vertices[owners_of(offsets)], heads])
    is_simple = len(np.unique(darts, axis=0)) == len(darts)
    graph = networkx.PlanarEmbedding() if is_simple else networkx.MultiGraph()
    graph.add_nodes_from(nodes)
    if LINES in embedding.attrs:
        graph.graph |= {
            key: embedding.attrs[key] for key in _ATTRS_OF_LINES if key in embedding.attrs
        }
    if not is_simple:
        graph.add_edges_from(_edge_rows(embedding))
        return graph
    rotations = zip(vertices.tolist(), np.split(heads, offsets[1:-1]), strict=False)
    graph.set_data({vertex: rotation[::-1].tolist() for vertex, rotation in rotations})
    for u, v, row in _edge_rows(embedding) if len(layers_of(embedding)[EDGES].shape) else ():
        graph[u][v].update(row)
        graph[v][u].update(row)
    return graph


def columns_of_attributes(
    rows: list[dict[Any, Any]], nodes: list[Any] | None = None
) -> dict[str, Any]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[row.get(key) for row in rows] for key in keys]
    if nodes is not None:
        cells.append(nodes)
    names = unique_headers([*map(str, keys), "node"])
    return {
        name: export_of(name, array_of_attributes(list(map(as_python, values))))
        for name, values in zip(names, cells, strict=False)
    }


def _are_ids(items: list[Any]) -> bool:
    are_small = all(type(as_python(one)) is int and 0 <= one < len(items) for one in items)
    return are_small and len(set(items)) == len(items)


def _without_opposites(graph: Any) -> list[tuple[Any, Any, dict[Any, Any]]]:
    """Of two opposite edges with equal attributes, only the first is kept."""
    kept, unpaired = [], defaultdict[tuple[Any, Any], list[dict[Any, Any]]](list)
    for u, v, row in graph.edges(data=True):
        for at, other in enumerate(unpaired.get((v, u), []) if u != v else []):
            if row.keys() == other.keys() and all(
                one is other[key] or np.array_equal(one, other[key]) for key, one in row.items()
            ):
                del unpaired[v, u][at]
                break
        else:
            kept.append((u, v, row))
            unpaired[u, v].append(row)
    return kept


def _edges_of(graph: Any, is_embedding: bool) -> tuple[list[tuple[Any, Any]], list[dict[Any, Any]]]:
    """Returns the ends and the attributes of the edges, in the order of any ids that they have."""
    is_directed = graph.is_directed() and not is_embedding
    edges = _without_opposites(graph) if is_directed else list(graph.edges(data=True))
    if is_embedding:
        places = {node: at for at, node in enumerate(graph)}
        edges = [
            (u, v, {**graph[v].get(u, {}), **row}) for u, v, row in edges if places[u] < places[v]
        ]
    hidden = {EDGE_START, *_ROTATION_KEYS * is_embedding}
    if _are_ids([row.get(EDGE_ID) for *_, row in edges]):
        edges.sort(key=lambda edge: edge[2][EDGE_ID])
        hidden.add(EDGE_ID)
    ends = [(v, u) if row.get(EDGE_START, u) == v else (u, v) for u, v, row in edges]
    return ends, [{key: one for key, one in row.items() if key not in hidden} for *_, row in edges]


def from_networkx(graph: Any, options: Options) -> Embedding:
    networkx = optional("networkx", "networkx")
    if not isinstance(graph, networkx.Graph):
        raise ArgumentTypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
    are_ids = _are_ids(nodes := list(graph))
    numbers = {node: number for number, node in enumerate(sorted(nodes) if are_ids else nodes)}
    columns = columns_of_attributes(
        [graph.nodes[node] for node in numbers], None if are_ids else nodes
    )
    columns |= named_arrays(options.get("vertex_columns"))
    options = {"num_vertices": len(nodes), **options, "vertex_columns": columns}
    pairs, rows = _edges_of(graph, is_embedding := isinstance(graph, networkx.PlanarEmbedding))
    ends = np.array([(numbers[u], numbers[v]) for u, v in pairs], np.int64).reshape(-1, 2)
    if any(rows) or any(EDGE_ID in row for *_, row in graph.edges(data=True)):
        options["edge_columns"] = columns_of_attributes(rows) | named_arrays(
            options.get("edge_columns")
        )
    if not is_embedding:
        embedding = Embedding.from_edges(ends, **options)
    else:
        try:
            around = [[numbers[one] for one in graph.neighbors_cw_order(node)] for node in numbers]
        except KeyError:
            raise FormatError(
                "the PlanarEmbedding has an edge with no place in its rotation"
            ) from None
        state = Builder(options).from_rotation([rotation[::-1] for rotation in around], ends)
        embedding = handle_over(Embedding, state)
    if LINES in graph.graph and is_network(state_of(embedding)):
        embedding.attrs.update(
            {key: graph.graph[key] for key in _ATTRS_OF_LINES if key in graph.graph}
        )
    return embedding
