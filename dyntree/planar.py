"""Planar embeddings of meshes, maps and graphs, at about 5 bits an edge, edited in place."""

from dyntree._base.lists import Lists
from dyntree._base.publishing import publish as _publish
from dyntree._formats.map.frames import from_geopandas, to_geopandas
from dyntree._formats.planar_files import read, write
from dyntree._planar.embedding import Dual, Embedding, EmbeddingSnapshot
from dyntree._planar.regions import dissolve, merge_regions, region_adjacency

__all__ = [
    "Dual",
    "Embedding",
    "EmbeddingSnapshot",
    "Lists",
    "dissolve",
    "from_geopandas",
    "merge_regions",
    "read",
    "region_adjacency",
    "to_geopandas",
    "write",
]

_publish(__name__)
