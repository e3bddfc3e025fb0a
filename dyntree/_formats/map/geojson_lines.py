"""GeoJSON with a feature on each line. The reader of GeoJSON takes either form."""

from dyntree._formats.common.target import Target
from dyntree._formats.map.crs import crs_of, is_degrees
from dyntree._formats.map.geojson import feature_texts, read
from dyntree._planar.embedding import EmbeddingQueries

__all__ = ["read", "write"]


def write(embedding: EmbeddingQueries, target: Target) -> None:
    target.write(text + b"\n" for text in feature_texts(embedding, target))
    if not is_degrees(crs := crs_of(embedding)):
        target.warn(f"lines of GeoJSON cannot name a CRS, so {str(crs)[:60]} is dropped")
