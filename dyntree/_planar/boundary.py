"""The face column that marks a mesh's holes and outer faces."""

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.view import View
from dyntree._columns.table import Table
from dyntree._columns.unset import array_with_default
from dyntree._columns.values import Values
from dyntree._structure.state import State

BOUNDARY = "boundary"


def unmarked(layer: State[View], faces: Int64s) -> Int64s:
    if BOUNDARY not in layer.table.schema.columns:
        return faces
    marks = array_with_default(layer.store(BOUNDARY).read(faces), False)
    return np.compress(~marks.astype(bool), faces)


def spread_marks(faces: Table, flows: Int64s) -> None:
    """A face that opens into a hole is part of that hole, whichever of their ids stays."""
    column = faces.schema.columns.get(BOUNDARY)
    if column is None or column.kind.name != "bool":
        return
    store, sources = column.values.store, flows[::2]
    marked = set(sources[store.read(sources).cells].tolist())
    if marked:
        for source, target in flows.reshape(-1, 2).tolist():
            if source in marked:
                marked.add(target)
        ids = np.array(sorted(marked))
        faces.write(column.values, ids, Values.of_numbers(np.ones(len(ids), bool)))
