"""Between an encoded tour and an embedding's state."""

from collections.abc import Sequence

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.graph import (
    DEFAULT_STRATEGY,
    Encoded,
    Graph,
    decode,
    encode,
    span,
    thread_count,
)
from dyntree._binding.tour import FACES, STEPS, VERTICES
from dyntree._planar.mesh_columns import has_first_corners, renumber_first_corners
from dyntree._planar.state import EMBEDDING, PlanarState
from dyntree._structure.base_tracking import editable_copy
from dyntree._structure.state import editable_layers

Ids = Sequence[Int64s | None]


def state_of_tour(encoded: Encoded, ids: Ids, next_ids: list[int], block_bits: int) -> PlanarState:
    """Both lists are by layer. Without ids, the nodes and the edges are numbered in order."""
    state = EMBEDDING.empty(block_bits)
    refill(state, encoded, ids, next_ids)
    return state


def refill(state: PlanarState, encoded: Encoded, ids: Ids, next_ids: list[int]) -> None:
    layers = editable_layers(state)
    for layer, bits, own, next_id in zip(layers, encoded.bits, ids, next_ids, strict=True):
        if size := len(layer.shape):
            layer.shape.remove_bits(0, size)
        layer.shape.raise_next_id(0 if own is None else next_id)
        if bits.length:
            layer.shape.insert_bits(0, bits, own)


def encode_again(
    state: PlanarState, side: int, strategy: str, threads: object
) -> tuple[Encoded, Ids]:
    """Encodes the primal or the dual along a new spanning forest, and gives its ids by layer."""
    graph, (faces, vertices) = decode(state.shapes, side)
    return encode_with_ids(graph, faces, vertices, strategy, threads, side)


def encode_with_ids(
    graph: Graph,
    faces: Int64s,
    vertices: Int64s,
    strategy: str,
    threads: object,
    side: int = VERTICES,
) -> tuple[Encoded, Ids]:
    """The ids are given by the graph's labels and numbers, and returned in preorder."""
    count = thread_count(threads, len(graph.mate))
    encoded = encode(graph, *span(graph, strategy, count), count)
    # Isolated vertices keep their order, and their faces are those that no dart names.
    labels, is_empty = encoded.labels[FACES], np.ones(len(faces), bool)
    is_empty[labels[labels >= 0]] = False
    labels[labels < 0] = np.flatnonzero(is_empty)[:: 1 if side == VERTICES else -1]
    return encoded, [faces[labels], vertices[encoded.labels[VERTICES]], None, encoded.edge_ids]


def copy_of(state: PlanarState, side: int, renumber: bool) -> PlanarState:
    """Returns an editable copy of the embedding, or for FACES of its dual."""
    if side == VERTICES and not renumber:
        return editable_copy(EMBEDDING, state)
    with state.lock:
        state.finish_rollback()
        layers = state.layers[1 - side], state.layers[side], *state.layers[STEPS:]
        encoded, ids = encode_again(state, side, DEFAULT_STRATEGY, None)
        next_ids = [layer.shape.next_id for layer in layers]
        kept = [None if renumber else own for own in ids]
        copy = state_of_tour(encoded, kept, next_ids, layers[0].shape.block_bits)
        for own, other, old_ids in zip(editable_layers(copy), layers, ids, strict=True):
            if own is copy.main:
                own.table.take_over(other.table)
            elif renumber and old_ids is not None:
                own.take_renumbered(other, old_ids)
            else:
                own.table = other.table.copy()
        copy.forget_dropped_columns()
        if side == VERTICES and has_first_corners(layers[FACES]):
            faces, vertices = (np.asarray(one) for one in ids[:STEPS])
            table = copy.layers[FACES].table
            renumber_first_corners(state.tours[side], layers[FACES], table, faces, vertices)
    return copy
