"""A batch of values, some of them unset, as they pass between users, stores and files."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dyntree._base.arrays import Array, Bools, distinct
from dyntree._binding.chunks import CoreValues
from dyntree._binding.texts import Texts
from dyntree._columns.texts import Pool


@dataclass(frozen=True, slots=True)
class Values:
    """A cell is a number, or the number of a text in `pool`. It is 0 where the value is unset."""

    cells: Array
    present: Bools
    pool: Pool | None = None

    @classmethod
    def of_numbers(cls, numbers: Array) -> Self:
        """NaN is unset."""
        if numbers.dtype.kind not in "fc":
            return cls(numbers, np.ones(numbers.shape, bool))
        present = ~np.isnan(numbers)
        return cls(np.where(present, numbers, numbers.dtype.type(0)), present)

    @classmethod
    def of_pool(cls, pool: Pool, present: Bools) -> Self:
        """Texts 1 and up of the pool, in order."""
        return cls(np.arange(1, len(pool)) * present, present, pool)

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, selection: Array | slice) -> "Values":
        return Values(self.cells[selection], self.present[selection], self.pool)

    def spread(self, present: Bools) -> "Values":
        """These values at the true places, and unset ones between."""
        cells, is_set = np.zeros(len(present), self.cells.dtype), np.zeros(len(present), bool)
        cells[present], is_set[present] = self.cells, self.present
        return Values(cells, is_set, self.pool)

    def flatten(self, shape: tuple[int, ...]) -> "Values":
        cells, present = self.cells, self.present
        if cells.shape != shape:
            cells, present = np.broadcast_to(cells, shape), np.broadcast_to(present, shape)
        return Values(cells.ravel(), present.ravel(), self.pool)

    def texts(self) -> Texts:
        assert self.pool is not None
        return self.pool.select(self.cells)

    def differs_from(self, other: "Values") -> Bools:
        """Compares value by value. Both must be of one kind."""
        differs = (
            self.cells != other.cells
            if self.pool is None
            else self.texts().differs_from(other.texts())
        )
        return np.asarray(differs | (self.present != other.present))

    def in_core(self) -> CoreValues:
        """They must be in one dimension."""
        content = np.ascontiguousarray(self.cells) if self.pool is None else self.texts()
        return CoreValues(content, np.ascontiguousarray(self.present))

    def labels(self) -> tuple[Texts, Array]:
        """The texts of the distinct cells, and each value's index among them."""
        assert self.pool is not None
        if len(self.pool) > len(self.cells):
            used = distinct(self.cells)
            return self.pool.select(used), np.searchsorted(used, self.cells)
        is_used = np.zeros(len(self.pool), bool)
        is_used[self.cells] = True
        return self.pool.select(np.flatnonzero(is_used)), (np.cumsum(is_used) - 1)[self.cells]

    def _has_repeats(self) -> bool:
        return self.pool is not None and 2 * len(self.pool) < len(self.cells)

    def item(self, index: int) -> Any:
        if not self.present[index]:
            return None
        cell = self.cells[index].item()
        return cell if self.pool is None else self.pool.string(cell)

    def to_array(self) -> Array:
        """Unset values become None for text, NaN for floats, and otherwise 0.

        An array that a user gets comes from `unset.py` instead.
        """
        if self.pool is None:
            if self.cells.dtype.kind not in "fc" or self.present.all():
                return self.cells
            return np.asarray(np.where(self.present, self.cells, self.cells.dtype.type("nan")))
        texts, indexes = self.labels() if self._has_repeats() else (self.texts(), slice(None))
        strings = np.asarray(np.array(texts.strings(), object)[indexes])
        strings[~self.present] = None
        return strings

    def to_list(self) -> list[Any]:
        """With None for those that are unset."""
        items = self.to_array().astype(object)
        items[~self.present] = None
        return list(items.tolist())

    def contain(self, folded: str) -> Bools:
        """Whether each text contains one that is case-folded. All are set."""
        texts, indexes = self.labels() if self._has_repeats() else (self.texts(), slice(None))
        return np.array([folded in one.casefold() for one in texts.strings()], bool)[indexes]
