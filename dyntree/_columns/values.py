"""A batch of values, some of them unset, as they pass between users, stores and files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dyntree._base.arrays import Array, Bools, Int64s, distinct
from dyntree._binding.chunks import CoreValues
from dyntree._binding.texts import Texts
from dyntree._columns.meanings import Binary, FixedPoint, Json, Meaning
from dyntree._columns.texts import Pool
from dyntree._errors import CorruptionError

_NAT = np.iinfo(np.int64).min


@dataclass(frozen=True, slots=True)
class Values:
    """A cell is a number, or the number of a text in `pool`. It is 0 where the value is unset.

    With a meaning, that number or text stands for another value, such as a date.
    """

    cells: Array
    present: Bools
    pool: Pool | None = None
    meaning: Meaning | None = None

    @classmethod
    def of_numbers(cls, numbers: Array) -> Self:
        """NaN is unset."""
        if numbers.dtype.kind not in "fc":
            return cls(numbers, np.ones(numbers.shape, bool))
        present = ~np.isnan(numbers)
        return cls(np.where(present, numbers, numbers.dtype.type(0)), present)

    @classmethod
    def of_pool(cls, pool: Pool, present: Bools, meaning: Meaning | None = None) -> Self:
        """Texts 1 and up of the pool, in order."""
        return cls(np.arange(1, len(pool)) * present, present, pool, meaning)

    @classmethod
    def of_strings(cls, strings: Sequence[str | None]) -> Self:
        present = np.array([one is not None for one in strings], bool)
        return cls.of_pool(Pool.of_strings([one or "" for one in strings]), present)

    @property
    def is_text(self) -> bool:
        return self.pool is not None and self.meaning is None

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, selection: Array | slice) -> "Values":
        return Values(self.cells[selection], self.present[selection], self.pool, self.meaning)

    def spread(self, present: Bools) -> "Values":
        """These values at the true places, and unset ones between."""
        cells, is_set = np.zeros(len(present), self.cells.dtype), np.zeros(len(present), bool)
        cells[present], is_set[present] = self.cells, self.present
        return Values(cells, is_set, self.pool, self.meaning)

    def only(self, is_kept: Bools) -> "Values":
        """Returns these values, but unset at the other places."""
        present = self.present & is_kept
        cells = np.where(present, self.cells, self.cells.dtype.type(0))
        return Values(cells, np.asarray(present), self.pool, self.meaning)

    def reshape(self, shape: tuple[int, ...]) -> "Values":
        return Values(
            self.cells.reshape(shape), self.present.reshape(shape), self.pool, self.meaning
        )

    def flatten(self, shape: tuple[int, ...]) -> "Values":
        cells, present = self.cells, self.present
        if cells.shape != shape:
            cells, present = np.broadcast_to(cells, shape), np.broadcast_to(present, shape)
        return Values(cells.ravel(), present.ravel(), self.pool, self.meaning)

    def texts(self) -> Texts:
        assert self.pool is not None
        return self.pool.select(self.cells)

    def differs_from(self, other: "Values") -> Bools:
        """Compares value by value. Both must be of one kind."""
        differs = self.cells != other.cells
        if self.pool is not None and self.pool is other.pool:  # where equal cells are equal texts
            differs[differs] = self.take(differs).texts().differs_from(other.take(differs).texts())
        elif self.pool is not None:
            differs = self.texts().differs_from(other.texts())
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
        if self.meaning is not None:
            return self.take(np.array([index])).to_list()[0]
        cell = self.cells[index].item()
        return cell if self.pool is None else self.pool.string(cell)

    def to_array(self) -> Array:
        """Unset values become None among objects, NaN or NaT where those exist, and otherwise 0.

        An array that a user gets comes from `unset.py` instead.
        """
        if self.meaning is not None:
            if (dtype := self.meaning.array_type).kind == "O":
                return np.fromiter(self.to_list(), object, self.cells.size).reshape(
                    self.cells.shape
                )
            cells = self.cells if self.present.all() else np.where(self.present, self.cells, _NAT)
            return cells.view(dtype)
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
        if self.meaning is not None:
            decode = self.meaning.decode
            try:
                return [None if cell is None else decode(cell) for cell in self.stored_list()]
            except (ValueError, OverflowError, RecursionError):
                raise CorruptionError(f"a stored value is no {self.meaning.name}") from None
        items = self.to_array().astype(object)
        items[~self.present] = None
        return list(items.tolist())

    def floats(self) -> Array:
        """Returns numbers or decimals as a new array of float64, with 0 where they are unset."""
        numbers = self.cells.astype(np.float64)
        return numbers / self.meaning.step[1] if isinstance(self.meaning, FixedPoint) else numbers

    def stored_list(self) -> list[Any]:
        """Returns the numbers or the bytes, which are hashable and equal where the values are."""
        flat = self.flatten(self.cells.shape)
        items = flat.cells.tolist() if flat.pool is None else flat.texts().byte_strings()
        if flat.present.all():
            return list(items)
        return [
            one if is_set else None
            for one, is_set in zip(items, flat.present.tolist(), strict=True)
        ]

    def groups(self) -> Int64s:
        """Returns numbers that are equal where the values are. Unset ones get any number."""
        if self.pool is None:
            return np.asarray(np.unique(self.cells, return_inverse=True)[1])
        texts, indexes = self.labels()
        numbers = dict[bytes, int]()
        own = [numbers.setdefault(one, len(numbers)) for one in texts.byte_strings()]
        return np.array(own, np.int64)[indexes]

    def plain(self) -> "Values":
        """Returns values that have a meaning as their standard texts, and others as they are."""
        if self.meaning is None:
            return self
        known = self.take(self.present)
        texts = self.meaning.spell(known.cells if self.pool is None else known.texts())
        return Values.of_pool(texts, known.present).spread(self.present)

    def contain(self, folded: str) -> Bools:
        """Whether each text contains one that is case-folded. All are set."""
        texts, indexes = self.labels() if self._has_repeats() else (self.texts(), slice(None))
        return np.array([folded in one.casefold() for one in texts.strings()], bool)[indexes]


def values_of_cells(meaning: Meaning, cells: list[Any]) -> Values:
    """The cells are integers or bytes, and all are set."""
    present = np.ones(len(cells), bool)
    if not isinstance(meaning, Binary):
        return Values(np.array(cells, np.int64), present, None, meaning)
    sizes = np.fromiter(map(len, cells), np.int64, len(cells))
    pool = Pool.of_sizes(np.frombuffer(b"".join(cells), np.uint8), sizes)
    return Values.of_pool(pool, present, meaning)


def json_values(values: Values) -> list[Any]:
    """Returns them as a list for JSON. A decimal is text if a float would change its digits."""
    if isinstance(values.meaning, Json):
        return values.to_list()
    items = values.plain().to_list()
    if isinstance(values.meaning, FixedPoint):
        return [float(one) if one and len(one.strip("-0.")) <= 15 else one for one in items]
    return items
