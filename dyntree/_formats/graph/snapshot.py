"""Snapshot files, as a format to import and export."""

from typing import Any

from dyntree._base.wording import option
from dyntree._errors import ArgumentTypeError
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._planar.embedding import Embedding, EmbeddingQueries, EmbeddingSnapshot


def read(source: Source, building: dict[str, Any]) -> Embedding:
    if source.path is None:
        raise source.error("a snapshot is read from a path")
    if building:
        raise ArgumentTypeError(
            f"a snapshot is already built, so it takes no {option(min(building))}"
        )
    return EmbeddingSnapshot.open(source.path).thaw()


def write(embedding: EmbeddingQueries, target: Target) -> None:
    if target.path is None or target.is_compressed:
        raise target.refusal("a snapshot is mapped where it lies, so it needs a plain file's path")
    if isinstance(embedding, Embedding):
        embedding = embedding.snapshot()
    if not isinstance(embedding, EmbeddingSnapshot):
        raise target.refusal("a dual is only a view; save the embedding that it came from")
    embedding.save(target.path)
