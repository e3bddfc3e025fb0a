"""Regions that have no area, such as the twin of another. `attrs` keeps their values."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from dyntree._binding.tour import FACES
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import FACELESS, REGION
from dyntree._structure.interface import layers_of, values_of


def record(columns: Mapping[str, list[Any]], regions: list[int]) -> dict[str, dict[str, Any]]:
    """Each column has a value or None for each region."""
    return {
        str(region): {
            name: values[at]
            for name, values in columns.items()
            if isinstance(values[at], str | int)
            or (isinstance(values[at], float) and math.isfinite(values[at]))
        }
        for at, region in enumerate(regions)
    }


def faceless_regions(embedding: EmbeddingQueries) -> dict[str, dict[str, Any]]:
    """Returns their values by their numbers, as text. A user may have put anything in `attrs`."""
    known = embedding.attrs.get(FACELESS)
    rows = known.items() if isinstance(known, dict) else ()
    return {key: row for key, row in rows if key.isdecimal() and isinstance(row, dict)}


@contextmanager
def given_faces(embedding: Embedding, wanted: list[int] | None = None) -> Iterator[None]:
    """Gives each faceless region the face of an isolated vertex, so that it merges as any does."""
    known = faceless_regions(embedding)
    keys = [key for key in (known if wanted is None else map(str, wanted)) if key in known]
    if not (keys := list(dict.fromkeys(keys))):
        yield
        return
    columns, first = embedding.face_columns, layers_of(embedding)[FACES].shape.next_id
    vertices = [embedding.add_vertex() for _ in keys]
    faces, rows = first + np.arange(len(keys)), [known.pop(key) for key in keys]
    for name, column in columns.items():
        column[faces] = list(map(int, keys)) if name == REGION else [row.get(name) for row in rows]
    yield
    regions = columns[REGION][faces].tolist()
    values = {
        name: values_of(one, faces).to_list() for name, one in columns.items() if name != REGION
    }
    embedding.remove_vertex(vertices)
    for key, row in record(values, regions).items():
        if not len(embedding.find_faces(**{REGION: int(key)})):
            known[key] = row
    embedding.attrs[FACELESS] = known
    if not known:
        del embedding.attrs[FACELESS]
