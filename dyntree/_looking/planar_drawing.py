"""Pictures of embeddings: a map by its regions, a mesh by its faces, anything else by its edges."""

import warnings
from itertools import count
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s, distinct
from dyntree._base.extras import optional
from dyntree._base.lists import owners_of
from dyntree._binding.tour import FACES, VERTICES
from dyntree._errors import NodeNotFoundError
from dyntree._looking import figures
from dyntree._looking.labels import as_nodes, labels_of
from dyntree._looking.regions import Regions
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._planar.map_columns import is_map
from dyntree._planar.mesh_columns import unmarked
from dyntree._planar.networks import is_network
from dyntree._planar.regions import bordering, region_adjacency
from dyntree._structure.interface import kind_of_column, layers_of, state_of

_COLORS = ["#a6cee3", "#b2df8a", "#fdbf6f", "#cab2d6", "#fb9a99", "#ffffb3", "#ccebc5", "#d9d9d9"]
_TEXT = {"fontsize": 7, "ha": "center", "va": "center"}
_MOST_LABELS, _LINES_ACROSS = 200, 80  # lines of that text, in the picture's longer side
# In vertices.
_MOST_DRAWN, _MOST_LAID_OUT, _MOST_AS_VECTORS, _SURROUNDINGS = 200_000, 2000, 20_000, 60


def _colors(regions: Array, pairs: Int64s) -> list[str]:
    """Neighbours differ, as far as the colours last. Those with most neighbours choose first."""
    around: dict[int, list[int]] = {region: [] for region in regions.tolist()}
    for one, other in np.concatenate([pairs, pairs[:, ::-1]]).tolist():
        around.get(one, []).append(other)
    chosen: dict[int, int] = {}
    for region in sorted(around, key=lambda region: -len(around[region])):
        taken = set(map(chosen.get, around[region]))
        chosen[region] = next(color for color in count() if color not in taken)
    return [_COLORS[chosen[region] % len(_COLORS)] for region in around]


def _draw_map(axes: Any, embedding: EmbeddingQueries, place: int | None) -> None:
    import shapely
    from shapely.plotting import patch_from_polygon

    from dyntree._formats.map.shapes import region_polygons

    names, (regions, shapes) = Regions(embedding), region_polygons(embedding)
    if place is not None:
        if place not in regions.tolist():
            raise NodeNotFoundError(f"no face of the map lies in the region {place}")
        is_shown = np.isin(regions, [place, *bordering(embedding, place)])
        regions, shapes = regions[is_shown], shapes[is_shown]
    colors = _colors(regions, region_adjacency(embedding))
    patches = optional("matplotlib.collections", "plot").PatchCollection
    style = {"facecolors": colors, "edgecolors": "0.3", "linewidths": 0.3}
    axes.add_collection(patches(list(map(patch_from_polygon, shapes)), **style))
    labels, areas = names.labels()[np.searchsorted(names.indexes, regions)], shapely.area(shapes)
    line = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max() / _LINES_ACROSS
    taken: list[Any] = []
    for at in np.argsort(-areas)[:_MOST_LABELS]:
        part, label = max(shapely.get_parts(shapes[at]), key=shapely.area), labels[at][:24]
        (x, y), half = part.representative_point().coords[0], 0.27 * line * len(label)
        box = shapely.box(x - half, y - line / 2, x + half, y + line / 2)
        if place is not None or (part.area > box.area / 4 and not any(map(box.intersects, taken))):
            taken.append(box)
            axes.text(x, y, label, **_TEXT)


def _points(embedding: EmbeddingQueries, vertices: Int64s) -> Array:
    """Rows of x, y and depth. A solid is seen from a little above and aside."""
    columns = embedding.vertex_columns
    x, y, z = (
        np.nan_to_num(columns[axis].get(vertices, 0).astype(float))
        if _holds_numbers(embedding, axis)
        else 0 * vertices
        for axis in "xyz"
    )
    if is_network(state_of(embedding)):
        z = 0 * z
    if z.min() < z.max():
        x, z = 0.87 * x - 0.5 * z, 0.5 * x + 0.87 * z
        y, z = 0.94 * y - 0.34 * z, 0.34 * y + 0.94 * z
    return np.column_stack([x, y, z])


def _holds_numbers(embedding: EmbeddingQueries, axis: str) -> bool:
    columns = embedding.vertex_columns
    return axis in columns and kind_of_column(columns[axis]).is_real


def _laid_out(count: int, darts: Int64s) -> Array:
    """With no crossing. The rotations are kept if the graph is simple."""
    networkx = optional("networkx", "networkx")
    rotations: dict[int, list[int]] = {vertex: [] for vertex in range(count)}
    for tail, head in darts[::-1].tolist():
        rotations[tail].append(head)
    graph = networkx.Graph(rotations)
    if 2 * graph.number_of_edges() == len(darts) and not networkx.number_of_selfloops(graph):
        graph = networkx.PlanarEmbedding()
        graph.add_nodes_from(rotations)
        graph.set_data(rotations)
    places = networkx.planar_layout(graph)
    return np.array([[*places[vertex], 0] for vertex in range(count)])


def _shown_vertices(embedding: EmbeddingQueries, place: int | None, most: int) -> Int64s:
    if place is not None:
        return np.sort(embedding.bfs(place)[:_SURROUNDINGS])
    vertices = embedding.vertices()
    if len(vertices) > most:
        near = embedding.bfs(vertices[0])[:most]
        vertices = np.sort(near) if len(near) == most else vertices[:most]
        warnings.warn(f"only {most:,} of the vertices are drawn", stacklevel=1)
    return vertices


def _draw_solid(axes: Any, embedding: EmbeddingQueries, vertices: Int64s, points: Array) -> None:
    """The far faces first, so that the near ones hide them."""
    faces = unmarked(layers_of(embedding)[FACES], distinct(embedding.faces_around(vertices).values))
    offsets, corners = embedding.face_vertices(faces)
    places, owners = np.searchsorted(vertices, corners) % len(vertices), owners_of(offsets)
    is_cut = np.bincount(owners, vertices[places] != corners, len(faces)) > 0
    depths = np.bincount(owners, points[places, 2], len(faces)) / np.diff(offsets)
    rings = np.split(points[places, :2], offsets[1:-1])
    polygons = optional("matplotlib.collections", "plot").PolyCollection(
        [rings[at] for at in np.argsort(depths) if not is_cut[at]],
        facecolors=_COLORS[0],
        edgecolors="0.2",
        linewidths=min(0.6, 15 / len(vertices) ** 0.5),
        rasterized=len(vertices) > _MOST_AS_VECTORS,
    )
    axes.add_collection(polygons)


def _draw_graph(axes: Any, embedding: EmbeddingQueries, place: int | None) -> None:
    has_points = _holds_numbers(embedding, "x") and _holds_numbers(embedding, "y")
    vertices = _shown_vertices(embedding, place, _MOST_DRAWN if has_points else _MOST_LAID_OUT)
    offsets, heads = embedding.neighbors(vertices)
    darts = np.column_stack([owners_of(offsets), np.searchsorted(vertices, heads)])
    darts = darts[np.isin(heads, vertices)]
    points = _points(embedding, vertices) if has_points else _laid_out(len(vertices), darts)
    if points[:, 2].min() < points[:, 2].max():
        _draw_solid(axes, embedding, vertices, points)
    else:
        lines = optional("matplotlib.collections", "plot").LineCollection(
            points[darts[darts[:, 0] < darts[:, 1]], :2],
            colors="0.3",
            linewidths=min(0.8, 30 / len(vertices) ** 0.5),
            rasterized=len(vertices) > _MOST_AS_VECTORS,
        )
        axes.add_collection(lines)
        axes.plot(*points[np.diff(offsets) == 0, :2].T, ".", color="0.3")
    if len(vertices) <= _SURROUNDINGS:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        for (x, y, _), label in zip(
            points, labels_of(as_nodes(embedding, VERTICES), vertices), strict=True
        ):
            axes.text(x, y, label[:24], bbox=box, **_TEXT)


def draw_embedding(embedding: EmbeddingQueries, place: int | None) -> Any:
    """`place` is a region of a map, and else a vertex."""
    figure = figures.new_figure(10, 10)
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    axes.set_axis_off()
    if embedding.num_vertices or place is not None:
        (_draw_map if is_map(embedding) else _draw_graph)(axes, embedding, place)
    axes.autoscale_view()
    return figures.finished(figure)
