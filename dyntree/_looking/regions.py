"""The names of a map's regions."""

import difflib
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._base.wording import printable
from dyntree._errors import AmbiguousKeyError, ArgumentError, NodeNotFoundError
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._planar.map_columns import REGION, column_name, faces_in_regions, is_map
from dyntree._planar.region_values import faceless_regions
from dyntree._structure.interface import values_of


class Regions:
    """A region is named by the property `name` or `id`, in any letter case, or by #index."""

    def __init__(self, embedding: EmbeddingQueries, column: str | None = None) -> None:
        if not is_map(embedding):
            raise ArgumentError(f"the embedding is not a map: it has no face column {REGION!r}")
        faces, regions = faces_in_regions(embedding)
        self.indexes, firsts = np.unique(regions, return_index=True)
        self.faces: Int64s = faces[firsts]  # one of each
        columns = embedding.face_columns
        usual = [name for key in ("name", "id", "id_") for name in columns if name.lower() == key]
        if column and column_name(column) in columns and column_name(column[:-1]) != column:
            column = column_name(column)  # the property of that name
        self._names = [column] if column else usual
        self._texts = [self._as_text(columns[name]) for name in self._names]
        faceless = faceless_regions(embedding).items()
        self._faceless = {
            str(word): int(key)
            for key, row in faceless
            for word in [f"#{key}", *(row[name] for name in self._names if name in row)]
        }

    def _as_text(self, column: Any) -> Array:
        items = values_of(column, self.faces).plain().to_list()
        return np.array(["" if one is None else str(one) for one in items], object)

    def labels(self) -> Array:
        labels = np.array([f"#{index}" for index in self.indexes.tolist()], object)
        for texts in reversed(self._texts):
            labels = np.where(texts != "", texts, labels)
        return np.array(list(map(printable, labels)), object)

    def find(self, word: str) -> int:
        ids = np.array([f"#{index}" for index in self.indexes.tolist()], object)
        folded = [np.array([text.casefold() for text in one], object) for one in self._texts]
        for columns, wanted in [([ids], word), (self._texts, word), (folded, word.casefold())]:
            has_word = np.zeros(len(ids), bool)
            for texts in columns if word else ():
                has_word |= texts == wanted
            if len(found := self.indexes[has_word]) > 1:
                listed = ", ".join(f"#{index}" for index in found[:10])
                raise AmbiguousKeyError(f"{len(found)} regions are {word!r}: {listed}")
            if len(found):
                return int(found[0])
        if word in self._faceless:
            return self._faceless[word]
        close = difflib.get_close_matches(word, set(self.labels()), 3, 0.7)
        hint = f"; did you mean {' or '.join(map(repr, close))}?" if close else ""
        raise NodeNotFoundError(
            f"no region has the {' or '.join([*self._names, '#index'])} {word!r}{hint}"
        )
