"""How people name an embedding's vertices, faces and regions."""

from typing import Any

from dyntree._base.arrays import NONE
from dyntree._base.top import TOP, Top
from dyntree._binding.tour import FACES, VERTICES
from dyntree._cli.nodes import find_node, find_nodes
from dyntree._errors import ArgumentError, NodeNotFoundError
from dyntree._looking.labels import as_nodes
from dyntree._looking.regions import Regions
from dyntree._planar.embedding import EmbeddingQueries


def find_place(embedding: EmbeddingQueries, side: int, word: str) -> int:
    """A vertex or a face: by #id, else by name, else by its id alone."""
    layer = as_nodes(embedding, side)
    try:
        return find_node(layer, word)
    except NodeNotFoundError:
        if word.isascii() and word.isdigit() and "name" not in layer.columns:
            return find_node(layer, f"#{word}")
        raise


def _top_level(tree: Any, word: str) -> Top:
    """`#top` says nothing else, but a node may be called None or TOP."""
    if word != "#top" and (node := find_nodes(tree, [word])[0]) != NONE:
        raise ArgumentError(
            f"{word} may mean the top level, or the node of that name; write #top or #{node}"
        )
    return TOP


def find_id(held: Any, parameter: str, word: str) -> int | Top:
    """For a parameter of a script."""
    if parameter == "PARENT" and word in ("#top", "TOP", "None"):
        return _top_level(held, word)
    if parameter == "REGION":
        return Regions(held).find(word)
    if parameter in ("VERTEX", "FACE"):
        return find_place(held, VERTICES if parameter == "VERTEX" else FACES, word)
    return find_node(held, word)
