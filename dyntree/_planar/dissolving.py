"""Merging many regions at once, by encoding the map again without their borders."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._base.lists import offsets_of, owners_of
from dyntree._binding.graph import DEFAULT_STRATEGY, Graph, decode
from dyntree._binding.tour import FACES, VERTICES
from dyntree._columns.exports import column_names
from dyntree._columns.kinds import fit
from dyntree._columns.table import Table
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError, InvalidEditError
from dyntree._planar.encoding import encode_with_ids, refill
from dyntree._planar.faceless import given_faces
from dyntree._planar.map_columns import REGION
from dyntree._planar.regions import faces_in_regions, require_map
from dyntree._planar.state import PlanarState

if TYPE_CHECKING:
    from dyntree._planar.embedding import Embedding


def _leaders(keys: Values) -> Int64s:
    """For each item, the first that has its value. An unset value is like no other."""
    cells = keys.cells
    if keys.pool is not None:
        texts, indexes = keys.labels()
        numbers = dict[str, int]()
        cells = np.array([numbers.setdefault(one, len(numbers)) for one in texts.strings()], int)
        cells = cells[indexes]
    leaders = np.arange(len(keys))
    known = leaders[keys.present]
    _, firsts, groups = np.unique(cells[known], return_index=True, return_inverse=True)
    leaders[known] = known[firsts[groups]]
    return leaders


def _totals(table: Table, name: str, faces: Int64s, leaders: Int64s) -> Values:
    """At the leaders. Integers are added as Python's, so that they cannot overflow."""
    store = table.column(name).values.store
    values = store.read(faces)
    is_whole = store.kind.cell.kind in "iu"
    sums: Array = np.zeros(len(faces), object if is_whole else np.float64)
    with np.errstate(all="ignore"):
        np.add.at(sums, leaders, values.cells.astype(sums.dtype))
    is_set = np.bincount(leaders, values.present, len(faces)) > 0
    return fit(store.kind, sums[is_set].tolist(), name).spread(is_set)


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
        refill(state, encoded, in_order, [next_id + int(is_repeat.sum()), 0])
        state.layers[FACES].table.forget_nodes(np.setdiff1d(old_faces, ids, assume_unique=True))
        state.layers[VERTICES].table.forget_nodes(np.sort(vertices[~stays]))
    return np.stack([ids, np.append(new_regions, region_of_face[is_lone])])


def _dissolve(embedding: "Embedding", by: str, sums: list[str]) -> None:
    state = embedding._edit()
    table, (faces, numbers) = state.layers[FACES].table, faces_in_regions(embedding)
    _, firsts, regions = np.unique(numbers, return_index=True, return_inverse=True)
    leaders = _leaders(table.column(by).values.store.read(faces[firsts]))
    is_merged = np.append(np.bincount(leaders)[leaders] > 1, False)
    if not is_merged.any():
        return
    values = {
        name: _totals(table, name, faces[firsts], leaders)
        if name in sums
        else column.values.store.read(faces[firsts])
        for name, column in table.schema.columns.items()
    }
    ids, old_regions = _remove_borders(state, faces, regions, leaders)
    is_written = is_merged[old_regions] | ~np.isin(ids, faces) & (old_regions != NONE)
    for name, own in values.items():
        given = own.take(leaders[old_regions[is_written]])
        table.write(table.column(name).values, ids[is_written], given)


def dissolve(embedding: "Embedding", by: str, sums: Iterable[str] = ()) -> None:
    """Merges all regions of a map that agree in the column `by`, and returns None.

    Each group becomes its lowest region and takes that one's values, except that the columns `sums`
    are added up. A region with no value in `by` stays as it is. Borders and vertices go as they do
    in `merge_regions`.

    Takes O(m log m) time for m edges. Raises KeyError for an unknown column, TypeError for a sum of
    what is not numbers, and InvalidEditError for a sum that does not fit or if this is not a map.

    Examples:
        >>> states = dyntree.planar.read("examples/four_corners.geojson")
        >>> faces = states.faces()
        >>> states.add_face_column("pair", int)[faces] = states.face_columns["region"][faces] // 2
        >>> dyntree.planar.dissolve(states, "pair")
        >>> dyntree.planar.region_adjacency(states)
        array([[0, 2]])
    """
    require_map(embedding)
    with embedding.savepoint():
        table, names = embedding._edit().layers[FACES].table, column_names(sums)
        table.column(by, editing=True)
        for name in names:
            kind = table.column(name, editing=True).kind
            if not kind.is_real:
                raise ArgumentTypeError(f"the column {name!r} holds {kind.name}, not real numbers")
            if name in (by, REGION):
                raise InvalidEditError(f"the column {name!r} tells regions apart, and has no sum")
        with given_faces(embedding):
            _dissolve(embedding, by, names)
