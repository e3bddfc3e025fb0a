"""Embeddings to and from NetworkX."""

from typing import Any

import numpy as np

from dyntree._base.extras import optional
from dyntree._base.lists import owners_of
from dyntree._binding.tour import VERTICES
from dyntree._columns.exports import named_arrays
from dyntree._errors import ArgumentTypeError, FormatError
from dyntree._formats.common.building import as_python
from dyntree._formats.common.gathering import array_of
from dyntree._formats.common.spelling import rows_of
from dyntree._formats.common.spool import export_of
from dyntree._formats.table.grid import unique_headers
from dyntree._planar.building import Options
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._structure.interface import layers_of


def to_networkx(embedding: EmbeddingQueries) -> Any:
    networkx, layer = optional("networkx", "networkx"), layers_of(embedding)[VERTICES]
    nodes = sorted(zip(layer.ids().tolist(), rows_of(layer, embedding.vertex_columns), strict=True))
    vertices = embedding.vertices()
    offsets, heads = embedding.neighbors(vertices)
    darts = np.column_stack([vertices[owners_of(offsets)], heads])
    is_simple = len(np.unique(darts, axis=0)) == len(darts)
    graph = networkx.PlanarEmbedding() if is_simple else networkx.MultiGraph()
    graph.add_nodes_from(nodes)
    if is_simple:
        rotations = zip(vertices.tolist(), np.split(heads, offsets[1:-1]), strict=False)
        graph.set_data({vertex: rotation[::-1].tolist() for vertex, rotation in rotations})
    else:
        graph.add_edges_from(embedding.edges().tolist())
    return graph


def _columns(graph: Any, nodes: list[Any], *, keeps_nodes: bool) -> dict[str, Any]:
    rows = [graph.nodes[node] for node in nodes]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[row.get(key) for row in rows] for key in keys]
    if keeps_nodes:
        cells.append(nodes)
    names = unique_headers([*map(str, keys), "node"])
    return {
        name: export_of(name, array_of(list(map(as_python, values))))
        for name, values in zip(names, cells, strict=False)
    }


def from_networkx(graph: Any, options: Options) -> Embedding:
    networkx = optional("networkx", "networkx")
    if not isinstance(graph, networkx.Graph):
        raise ArgumentTypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
    nodes = list(graph)
    are_ids = all(type(as_python(node)) is int and 0 <= node < len(nodes) for node in nodes)
    numbers = {node: number for number, node in enumerate(sorted(nodes) if are_ids else nodes)}
    columns = _columns(graph, list(numbers), keeps_nodes=not are_ids)
    columns |= named_arrays(options.get("vertex_columns"))
    options = {"num_vertices": len(nodes), **options, "vertex_columns": columns}
    if not isinstance(graph, networkx.PlanarEmbedding):
        edges = (graph.to_undirected(as_view=True) if graph.is_directed() else graph).edges()
        return Embedding.from_edges([(numbers[u], numbers[v]) for u, v in edges], **options)
    try:
        rotations = [[numbers[one] for one in graph.neighbors_cw_order(node)] for node in numbers]
    except KeyError:
        raise FormatError("the PlanarEmbedding has an edge with no place in its rotation") from None
    return Embedding.from_rotation([rotation[::-1] for rotation in rotations], **options)
