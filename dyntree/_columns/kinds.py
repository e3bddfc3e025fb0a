"""The types of columns: how the core holds each, and what it is called."""

import functools
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any

import numpy as np

from dyntree._binding import codes
from dyntree._binding.plans import ValueType
from dyntree._binding.texts import ERRORS, decoded
from dyntree._columns.meanings import Binary, FixedPoint, Meaning, meaning_named
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError

_NUMBER_TYPES = frozenset(
    ["bool", "float16", "float32", "float64", "complex64", "complex128"]
    + [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
)
_INT64 = struct.Struct("<q")
_IN_CORE = {
    "b": codes.UNSIGNED,
    "u": codes.UNSIGNED,
    "i": codes.SIGNED,
    "f": codes.FLOATS,
    "c": codes.COMPLEX,
}


@dataclass(frozen=True, slots=True)
class Kind:
    name: str
    cell: np.dtype[Any]
    plain_type: type | None = None
    plain_range: range | None = None
    to_bytes: Callable[[Any], bytes] = field(
        default=methodcaller("encode", "utf-8", ERRORS), compare=False
    )
    from_bytes: Callable[[bytes], Any] = field(default=decoded, compare=False)
    meaning: Meaning | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return kind_named, (self.name,)

    def plain_bytes(self, value: Any) -> bytes | None:
        """Returns the bytes of a value that can skip NumPy, which costs a hundred times as much."""
        if type(value) is not self.plain_type:
            return None
        if type(value) is str:
            return value.encode("utf-8", ERRORS)
        fits = value == value if self.plain_range is None else value in self.plain_range
        return self.to_bytes(value) if fits else None

    @property
    def is_text(self) -> bool:
        return self.name in ("str", "category")

    @property
    def has_pool(self) -> bool:
        """Whether its values are strings of bytes."""
        return self.is_text or isinstance(self.meaning, Binary)

    @property
    def is_number(self) -> bool:
        """Whether it is one of NumPy's types of numbers, or bool."""
        return not self.is_text and self.meaning is None

    @property
    def is_real(self) -> bool:
        return self.is_number and self.cell.kind in "iuf"

    @property
    def is_quantity(self) -> bool:
        """Whether it holds real numbers or decimals."""
        return self.is_real or isinstance(self.meaning, FixedPoint)

    @property
    def has_sum(self) -> bool:
        return self.is_real or (self.meaning is not None and self.meaning.has_sum)

    @property
    def in_core(self) -> tuple[int, int]:
        """Its dt_value_kind, and the bytes of a number."""
        if self.has_pool:
            return codes.CATEGORIES if self.name == "category" else codes.TEXTS, 0
        return _IN_CORE[self.cell.kind], self.cell.itemsize // (1 + (self.cell.kind == "c"))

    @property
    def value_type(self) -> ValueType:
        if self.meaning is not None:
            return ValueType(b"m", 0, self)
        return ValueType(b"s" if self.is_text else self.cell.kind.encode(), self.cell.itemsize)

    @property
    def public(self) -> Any:
        """What add_column takes for this kind."""
        if self.meaning is not None:
            return self.meaning.public
        return {"str": str, "category": "category"}.get(self.name, self.cell)

    def values_of(self, data: bytes) -> Values:
        """Returns one value from the bytes that the core holds. A number of no bytes is unset."""
        if self.has_pool:
            pool = Pool.of_sizes(np.frombuffer(data, np.uint8), np.array([len(data)]))
            return Values.of_pool(pool, np.ones(1, bool), self.meaning)
        if not data:
            return self.unset(1)
        return Values(np.frombuffer(data, self.cell), np.ones(1, bool), None, self.meaning)

    def unset(self, count: int) -> Values:
        pool = Pool() if self.has_pool else None
        return Values(np.zeros(count, self.cell), np.zeros(count, bool), pool, self.meaning)


TEXT = Kind("str", np.dtype(np.int64), str)
CATEGORY = Kind("category", np.dtype(np.int64), str)


_OTHER_NAMES = {
    "string": "str",
    "large_string": "str",
    "string_view": "str",
    "halffloat": "float16",
}


def _name_of(dtype: Any) -> str:
    if isinstance(dtype, type):
        return dtype.__name__
    if type(dtype).__module__.startswith("pyarrow") and str(dtype) == "float":
        return "float32"
    return str(dtype)


def kind_named(name: str) -> Kind:
    """Returns the kind that a file names, even if this machine does not know its time zone."""
    return kind_with(meaning) if (meaning := meaning_named(name)) else kind_of(name)


def kind_of(dtype: Any) -> Kind:
    """Returns the kind that a user names."""
    if (name := _name_of(dtype)) == "category":
        return CATEGORY
    if meaning := meaning_named(name):
        meaning.require_usable()
        return kind_with(meaning)
    is_arrows = type(dtype).__module__.startswith("pyarrow")
    try:
        resolved = np.dtype(_OTHER_NAMES.get(name, name) if is_arrows else dtype)
    except (TypeError, ValueError, SyntaxError):
        resolved = np.dtype(object)
    if dtype is None:  # which NumPy takes for float64
        resolved = np.dtype(object)
    if resolved.kind in "UT":
        return TEXT
    if resolved.kind in "Mm" and (meaning := meaning_named(resolved.name)):
        return kind_with(meaning)
    if resolved.name not in _NUMBER_TYPES:
        raise ArgumentTypeError(
            "a column holds a NumPy number type, bool, str, 'category', bytes, 'uuid', 'json', or "
            "a type such as 'datetime64[D]', 'datetime64[us, UTC]', 'timedelta64[s]' or "
            f"'decimal(12, 2)', not {dtype!r}"
        )
    return _number_kind(resolved.name)


@functools.cache
def kind_with(meaning: Meaning) -> Kind:
    if isinstance(meaning, Binary):
        return Kind(meaning.name, INT64.cell, None, None, meaning.cell_of, meaning.decode, meaning)
    cell_of, decode = meaning.cell_of, meaning.decode
    return Kind(
        meaning.name,
        INT64.cell,
        None,
        None,
        lambda value: _INT64.pack(cell_of(value)),
        lambda data: decode(*_INT64.unpack(data)),
        meaning,
    )


@functools.cache
def _number_kind(name: str) -> Kind:
    cell = np.dtype(name)
    if cell.kind == "c":
        return Kind(
            name,
            cell,
            None,
            None,
            lambda value: bytes(cell.type(value).tobytes()),
            lambda data: np.frombuffer(data, cell).item(),
        )
    form = struct.Struct(cell.char)
    as_bytes = form.pack, lambda data: form.unpack(data)[0]
    if cell.kind in "iu":
        return Kind(name, cell, int, range(np.iinfo(cell).min, np.iinfo(cell).max + 1), *as_bytes)
    return Kind(name, cell, {"float64": float, "bool": bool}.get(name), None, *as_bytes)


INT64 = kind_of(np.int64)
FLOAT64 = kind_of(np.float64)
