"""Regions of a map, which are the faces that have one value in the face column `region`.

Two regions merge by edits. Many merge at once by encoding the map again without their borders.
"""

from collections.abc import Iterable

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, clamp, distinct, integer, ranges
from dyntree._base.lists import offsets_of, owners_of, successors_in
from dyntree._binding.graph import DEFAULT_STRATEGY, Graph, decode
from dyntree._binding.tour import EDGES, FACES, VERTICES
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, InvalidEditError
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.encoding import encode_with_ids, refill
from dyntree._planar.map_columns import REGION, faces_in_regions, is_map
from dyntree._planar.region_values import MergeRule, lending_faces, values_by_region
from dyntree._planar.state import PlanarState
from dyntree._structure.interface import layers_of, state_of

_NOT_A_MAP = f"the embedding is not a map: it has no face column {REGION!r} of integers"


def require_map(embedding: EmbeddingQueries) -> None:
    if not is_map(embedding):
        raise InvalidEditError(_NOT_A_MAP)


def bordering(embedding: EmbeddingQueries, region: int) -> Int64s:
    column = embedding.face_columns[REGION]
    across = embedding.face_neighbors(embedding.find_faces(region=region)).values
    regions = distinct(column[across[column.is_set(across)]])
    return regions.compress(regions != region)


def _sharing_a_border(embedding: EmbeddingQueries, faces: Int64s, owners: Int64s) -> Array:
    offsets, across = embedding.face_neighbors(faces)
    at = np.minimum(np.searchsorted(faces, across), len(faces) - 1)
    return np.stack([owners[owners_of(offsets)], owners[at]])[:, faces[at] == across]


def _sharing_a_point(embedding: EmbeddingQueries, faces: Int64s, owners: Int64s) -> Array:
    offsets, corners = embedding.face_vertices(faces)
    vertices, owners = np.divmod(
        distinct(corners * len(faces) + owners[owners_of(offsets)]), len(faces)
    )
    places = np.arange(len(vertices))
    later = np.searchsorted(vertices, vertices, "right") - places - 1
    return np.stack([np.repeat(owners, later), owners[ranges(places + 1, later)]])


def region_adjacency(embedding: EmbeddingQueries, rule: str = "rook") -> Int64s:
    """Returns the pairs of a map's regions that are neighbours, as sorted rows (a, b) with a < b.

    By the rule "rook", neighbours share a border of some length. By "queen", one point is enough.
    Takes O(m log m) time for m edges. Raises ValueError for another rule, and unless there is a
    face column `region` of integers.
    """
    if not isinstance(rule, str) or rule not in ("rook", "queen"):
        raise ArgumentError(f"rule must be 'rook' or 'queen', not {rule!r}")
    if not is_map(embedding):
        raise ArgumentError(_NOT_A_MAP)
    with state_of(embedding).lock:
        faces, numbers = faces_in_regions(embedding)
        regions, owners = np.unique(numbers.astype(np.int64), return_inverse=True)
        find = _sharing_a_border if rule == "rook" else _sharing_a_point
        first, second = find(embedding, faces, owners)
    keys = distinct((first * len(regions) + second)[first < second])
    return np.asarray(regions[np.column_stack(np.divmod(keys, len(regions)))])


def _border(embedding: EmbeddingQueries, faces: Int64s, others: Int64s) -> Int64s:
    """Returns the ends of each dart with one of `faces` on its left and one of `others` across."""
    offsets, tails = embedding.face_vertices(faces)
    is_shared = np.isin(embedding.face_neighbors(faces).values, others)
    return np.stack([tails, tails[successors_in(offsets)]], axis=1)[is_shared]


def _pin_edges(embedding: Embedding, ends: Int64s, faces: Int64s, others: Int64s) -> list[int]:
    """Puts a vertex on each border edge that its ends do not name.

    A dart does not outlast an edit, and faces merge as the border goes, but a vertex stays.
    """
    pins = []
    for u, v in ends.tolist():
        darts = np.asarray(embedding.darts(u, v))
        is_shared = np.isin(embedding.dart_face(darts), faces)
        is_shared &= np.isin(embedding.dart_face(embedding.mate(darts)), others)
        pins.append(embedding.split_edge_at(int(darts[is_shared][0])))
    return pins


def _faces_of(embedding: Embedding, region: int) -> Int64s:
    faces: Int64s = embedding.find_faces(**{REGION: region})
    if not len(faces):
        raise InvalidEditError(f"there is no region {region}: no face has that value")
    return faces


def merge_regions(
    embedding: Embedding, a: int, b: int, sums: Iterable[str] = (), *, others: str = "raise"
) -> None:
    """Removes the border between two regions of a map, and returns None.

    The merged region has the number and the values of `a`, except that the columns `sums` are added
    up. Where the two differ in other numbers than their `id`, others="first" keeps those of `a`,
    and others="unset" keeps neither. Vertices that are left with no edge go. Regions with no common
    border become one region of several parts.

    Takes the time of finding their faces and removing the border's edges. Raises InvalidEditError,
    and changes nothing, unless `a` and `b` are two regions of a map, and for such numbers if
    `others` is not given. Raises the errors of `dissolve` for a sum.
    """
    a, b = integer(a), integer(b)
    require_map(embedding)
    with embedding.savepoint(), lending_faces(embedding, [clamp(a), clamp(b)]):
        kept, given = _faces_of(embedding, a), _faces_of(embedding, b)
        if a == b:
            raise InvalidEditError(f"region {a} cannot be merged with itself")
        # First, so that it does not matter which face's values survive a removal.
        table, faces = layers_of(embedding)[FACES].table, np.append(kept, given)
        rows = np.repeat([0, 1], [len(kept), len(given)])
        for name, values in (
            MergeRule(table, sums, others).merged(faces, rows, np.zeros(2, int)).items()
        ):
            table.write(table.column(name).values, faces, values.take(np.zeros_like(rows)))
        ends = _border(embedding, given, kept)
        is_named: Bools = np.diff(embedding.darts(ends[:, 0], ends[:, 1]).offsets) == 1
        pins = _pin_edges(embedding, ends[~is_named], given, kept)
        embedding.remove_edge(ends[is_named, 0], ends[is_named, 1])
        embedding.remove_vertex(np.array(pins, np.int64))
        touched = np.unique(ends)
        embedding.remove_vertex(touched[embedding.degree(touched) == 0])


def _leaders(keys: Values) -> Int64s:
    """Returns, for each item, the first that has its value. An unset value is like no other."""
    cells = keys.groups()
    leaders = np.arange(len(keys))
    known = leaders[keys.present]
    _, firsts, groups = np.unique(cells[known], return_index=True, return_inverse=True)
    leaders[known] = known[firsts[groups]]
    return leaders


def _remove_borders(state: PlanarState, faces: Int64s, regions: Int64s, leaders: Int64s) -> Array:
    """Takes rising faces, and the region of each. Returns rows of a face and its old region.

    A face takes the lowest id of those that it is made of, unless another has taken that.
    """
    graph, (old_faces, vertices) = decode(state.shapes)
    assert graph.left is not None
    at = np.minimum(np.searchsorted(faces, old_faces), len(faces) - 1)
    region_of_face = np.where(faces[at] == old_faces, regions[at], NONE)
    left = region_of_face[graph.left]
    right, leaders = left[graph.mate], np.append(leaders, NONE)
    is_kept = (left == right) | (leaders[left] != leaders[right])
    degrees = np.bincount(owners_of(graph.offsets)[is_kept], minlength=len(vertices))
    stays = (degrees > 0) | (np.diff(graph.offsets) == 0)
    mates = (np.cumsum(is_kept) - 1)[graph.mate[is_kept]]
    smaller, count = Graph.of(offsets_of(degrees[stays]), mates).with_faces()
    if graph.marks is not None:
        smaller = smaller._replace(marks=graph.marks[is_kept])
        state.layers[EDGES].table.forget_nodes(
            np.sort(graph.marks[~is_kept & (graph.marks != NONE)])
        )
    assert smaller.left is not None
    next_id, sources = state.layers[FACES].shape.next_id, graph.left[is_kept]
    ids, new_regions = np.full((2, count), next_id)
    np.minimum.at(ids, smaller.left, old_faces[sources])
    new_regions[smaller.left] = region_of_face[sources]
    is_repeat = np.ones(count, bool)
    is_repeat[np.unique(ids, return_index=True)[1]] = False
    ids[is_repeat] = next_id + np.arange(is_repeat.sum())
    is_lone = np.bincount(graph.left, minlength=len(old_faces)) == 0
    ids = np.append(ids, old_faces[is_lone])
    if not is_kept.all():
        encoded, in_order = encode_with_ids(smaller, ids, vertices[stays], DEFAULT_STRATEGY, None)
        refill(state, encoded, in_order, [next_id + int(is_repeat.sum()), 0, 0, 0])
        state.layers[FACES].table.forget_nodes(np.setdiff1d(old_faces, ids, assume_unique=True))
        state.layers[VERTICES].table.forget_nodes(np.sort(vertices[~stays]))
    return np.stack([ids, np.append(new_regions, region_of_face[is_lone])])


def _dissolve(embedding: Embedding, by: str, rule: MergeRule) -> None:
    state = state_of(embedding)
    table, (faces, numbers) = state.layers[FACES].table, faces_in_regions(embedding)
    listed, regions = np.unique(numbers, return_inverse=True)
    leaders = _leaders(values_by_region(table, by, faces, regions, len(listed)))
    is_merged = np.append(np.bincount(leaders)[leaders] > 1, False)
    if not is_merged.any():
        return
    values = rule.merged(faces, regions, leaders)
    ids, old_regions = _remove_borders(state, faces, regions, leaders)
    is_written = is_merged[old_regions] | ~np.isin(ids, faces) & (old_regions != NONE)
    for name, own in values.items():
        given = own.take(leaders[old_regions[is_written]])
        table.write(table.column(name).values, ids[is_written], given)


def dissolve(
    embedding: Embedding, by: str, sums: Iterable[str] = (), *, others: str = "raise"
) -> None:
    """Merges all regions of a map that agree in the column `by`, and returns None.

    Each group becomes its lowest region and takes that one's values, except that the columns `sums`
    are added up. A region with no value in `by` stays as it is. Other numbers that differ, borders
    and vertices are treated as in `merge_regions`.

    Takes O(m log m) time for m edges. Raises KeyError for an unknown column, TypeError for a sum of
    what is not numbers, and InvalidEditError for a sum that does not fit, for numbers that differ
    if `others` is not given, or if this is not a map.

    Examples:
        >>> states = dyntree.planar.read("examples/four_corners.geojson")
        >>> faces = states.faces()
        >>> faces = faces[states.face_columns["region"].is_set(faces)]
        >>> states.add_face_column("pair", int)[faces] = states.face_columns["region"][faces] // 2
        >>> dyntree.planar.dissolve(states, "pair")
        >>> dyntree.planar.region_adjacency(states)
        array([[0, 2]])
    """
    require_map(embedding)
    with embedding.savepoint():
        rule = MergeRule(layers_of(embedding)[FACES].table, sums, others, by)
        with lending_faces(embedding):
            _dissolve(embedding, by, rule)
