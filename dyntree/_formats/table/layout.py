"""A layout is a rule by which a table says which node is under which."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._errors import FormatError
from dyntree._formats.common.spool import Spool
from dyntree._formats.common.suggestions import Options
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid

_MOST_COLUMNS = 24


class Linked(NamedTuple):
    """The nodes that a layout makes of the rows, in the order of siblings."""

    parents: Int64s
    rows: Int64s | None = None  # each node's, or NONE; without them, node i has row i
    labels: Spool | None = None  # by node, as are the ranks
    ranks: Spool | None = None
    nodes_of_rows: Int64s | None = None  # where rows may share a node
    remark: str = ""  # for a warning


def first_columns(grid: CellGrid) -> range:
    """Returns the columns in which a layout is sought without the help of a header."""
    return range(min(len(grid.columns), _MOST_COLUMNS))


class TableLayout:
    """In the choices that its methods take, each column is a position."""

    option: ClassVar[str]

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        """Leaves the column of ids as keys, and may use up the other columns that it reads."""
        raise NotImplementedError

    def certain(self, grid: CellGrid, choices: Choices) -> Options | None:
        """Returns the options for this layout if the table leaves no doubt about them."""
        return None

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        """Yields options that the cells bear out so well that it can hardly be an accident."""
        raise NotImplementedError

    def try_linking(self, grid: CellGrid, choices: Choices) -> Linked | None:
        """Returns None if linking fails. The grid stays as it is."""
        columns = [grid.for_linking.get(*pair) for pair in enumerate(grid.columns)]
        try:
            return self.link(replace(grid, columns=columns, aliases=[], place_of=str), choices)
        except FormatError:
            return None

    def parents_with(self, grid: CellGrid, options: Options) -> Int64s | None:
        """Returns None unless the options give a forest in which half of the nodes have parents."""
        if (linked := self.try_linking(grid, Choices(**options))) is None:
            return None
        parents = linked.parents
        if 2 * np.count_nonzero(parents != NONE) < max(len(parents), 1):
            return None
        return parents if len(parens_of_parents(parents)[1]) == len(parents) else None

    def if_fitting(self, grid: CellGrid, **options: Any) -> Options | None:
        return None if self.parents_with(grid, options) is None else options
