"""The types of columns that are integers or byte strings with a meaning, each described once.

The core stores and compares them as it does any others, so equal values must get equal cells. A new
type is a class here, with a row in `_TYPES`.
"""

import json
import math
import numbers
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np

from dyntree._base.arrays import Array, Bools, Int64s
from dyntree._base.exact import exact_json, json_text
from dyntree._base.extras import optional
from dyntree._binding.texts import Texts
from dyntree._columns.texts import Pool
from dyntree._errors import ArgumentTypeError

Ratio = tuple[int, int]

MOST_DIGITS = 18
_LARGEST = 2**63 - 1
_SECOND, _DAY = 10**9, 86_400 * 10**9
_NANOSECONDS = {"W": 7 * _DAY, "D": _DAY, "h": 3600 * _SECOND, "m": 60 * _SECOND, "s": _SECOND}
_NANOSECONDS |= {"ms": 10**6, "us": 10**3, "ns": 1}
_EPOCH = datetime(1970, 1, 1)
_EPOCH_DAY = _EPOCH.toordinal()
_UUID = re.compile(r"[0-9a-fA-F]{8}(-?[0-9a-fA-F]{4}){3}-?[0-9a-fA-F]{12}")
_NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]*+)(\.[0-9]*+)?|\.[0-9]++)([eE][-+]?[0-9]{1,4})?")
_MOMENT = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:([T ]\d\d:\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)[.,](\d{1,30}))?"
    r" ?(Z|[-+]\d\d(?::?\d\d){0,2})?)?",
    re.ASCII,
)
_ISO_SPAN = re.compile(
    r"([-+])?P(?=.)(?:(\d{1,20})W)?(?:(\d{1,20})D)?"
    r"(?:T(?=.)(?:(\d{1,20})H)?(?:(\d{1,20})M)?(?:(\d{1,20})(?:[.,](\d{1,30}))?S)?)?",
    re.ASCII,
)
_CLOCK_SPAN = re.compile(
    r"(?:(-)|(-?\d{1,20}) days?,? \+?)?(\d{1,20}):([0-5]\d):([0-5]\d)(?:\.(\d{1,30}))?", re.ASCII
)


BEYOND_ANY = 1 << 70  # larger than any cell or 64-bit integer


class MismatchError(TypeError):
    """A value is of another sort than the column's. The message may end a sentence about it."""


class MisfitError(ValueError):
    """A value is of the column's sort, but the column cannot hold it exactly."""

    steps: Fraction | None = None  # where an amount lies among the cells, if that is known

    def lying_at(self, steps: Fraction) -> Self:
        self.steps = steps
        return self


def _arrow() -> Any:
    import pyarrow  # a program that never asks for Arrow does not wait for it

    return pyarrow


class Meaning:
    """A cell is an int64, or bytes. Methods that make cells raise the two errors above."""

    has_sum: ClassVar[bool] = False
    takes_text: ClassVar[bool] = True  # whether a str that is written stands for what it spells

    @property
    def name(self) -> str:
        """The name that files record, which `meaning_named` understands."""
        raise NotImplementedError

    @property
    def public(self) -> Any:
        """What `Column.dtype` gives."""
        raise NotImplementedError

    @property
    def arrow_type(self) -> Any:
        raise NotImplementedError

    @property
    def array_type(self) -> np.dtype[Any]:
        return np.dtype(object)

    def encode(self, item: Any) -> Any:
        """Returns the cell for a value of Python's or NumPy's."""
        raise NotImplementedError

    def decode(self, cell: Any) -> Any:
        raise NotImplementedError

    def parse(self, text: str) -> Any:
        """Returns the cell for a value's standard text."""
        raise NotImplementedError

    def spell(self, cells: Any) -> Pool:
        """Returns the standard texts of an array of cells, or of `Texts`."""
        raise NotImplementedError

    def require_usable(self) -> None:
        """Raises TypeError if a new column cannot have this type here."""

    def cell_of(self, item: Any) -> Any:
        is_spelt = self.takes_text and isinstance(item, str)
        return self.parse(item) if is_spelt else self.encode(item)


# ---- Amounts ----


class Amount(Meaning):
    """A whole number of steps. Amounts of one measure convert to each other."""

    @property
    def measure(self) -> str:
        raise NotImplementedError

    @property
    def step(self) -> Ratio:
        raise NotImplementedError

    @property
    def limits(self) -> tuple[int, int]:
        """The least cell and the greatest."""
        raise NotImplementedError

    def _too_fine(self) -> MisfitError:
        raise NotImplementedError

    def _out_of_range(self) -> MisfitError:
        raise NotImplementedError

    def _steps(self, numerator: int, denominator: int = 1) -> int:
        cell, rest = divmod(numerator * self.step[1], denominator * self.step[0])
        if not self.limits[0] <= cell <= self.limits[1]:
            raise self._out_of_range().lying_at(cell + Fraction(bool(rest), 2))
        if rest:
            raise self._too_fine().lying_at(cell + Fraction(1, 2))
        return cell

    def rescaled(self, counts: Int64s, step: Ratio) -> tuple[Int64s, Bools]:
        """Returns the cells for counts of another step, and which of them fit."""
        up, down = step[0] * self.step[1], step[1] * self.step[0]
        up, down = (min(one // math.gcd(up, down), _LARGEST) for one in (up, down))
        whole = counts if down == 1 else counts // down
        fits = (-(-self.limits[0] // up) <= whole) & (whole <= self.limits[1] // up)
        if down > 1:
            fits &= counts % down == 0
        return np.where(fits, whole, 0) * up, fits

    def encode_array(self, array: Array) -> tuple[Int64s, Bools] | None:
        """Returns cells, and which of them are sure. `encode` then decides on the rest."""
        raise NotImplementedError

    def from_arrow(self, array: Any) -> tuple[Int64s, Bools]:
        """Returns the cells, and which of them fit. Where the array is null, both mean nothing."""
        raise NotImplementedError

    def to_arrow(self, cells: Int64s, present: Bools) -> Any:
        raise NotImplementedError


def _words_of(array: Any, word: str) -> Array:
    """Returns an Arrow array's data, with a row for each value."""
    width, size = array.type.bit_width // 8, len(array)
    data = np.frombuffer(array.buffers()[1] or b"", np.uint8)[array.offset * width :]
    return data[: size * width].view(word).reshape(size, width // np.dtype(word).itemsize)


def _fraction(digits: str | None) -> Ratio:
    return int(digits or 0) * _SECOND, 10 ** len(digits or "")


def _pool_of(texts: Array) -> Pool:
    data = texts.astype(bytes).view(np.uint8)
    return Pool.of_sizes(data[data > 0], np.strings.str_len(texts))


def _digits_after_point(rests: Int64s, places: int) -> Array:
    """The leading 1 keeps the zeros, and makes way for the point."""
    digits: Array = (rests + 10**places).astype(f"S{places + 1}")
    digits.view(np.uint8)[:: places + 1] = ord(".")
    return digits


@dataclass(frozen=True)
class Time(Amount):
    """Its amounts are nanoseconds."""

    unit: str
    letter: ClassVar[str]  # NumPy's
    span: ClassVar[tuple[int, int]]  # what Python's own type holds

    @cached_property
    def step(self) -> Ratio:
        return _NANOSECONDS[self.unit], 1

    @cached_property
    def limits(self) -> tuple[int, int]:
        least, greatest = (one // self.step[0] for one in self.span)
        return max(least, -_LARGEST), min(greatest, _LARGEST)

    @property
    def array_type(self) -> np.dtype[Any]:
        return np.dtype(f"{self.letter}8[{self.unit}]")

    @property
    def is_coarse(self) -> bool:
        """Whether Arrow or Parquet must give it a finer unit."""
        return self.step[0] >= _SECOND and self.name != "datetime64[D]"

    @property
    def _arrow_unit(self) -> str:
        """Arrow has no unit above seconds."""
        return "s" if self.step[0] > _SECOND else self.unit

    def _too_fine(self) -> MisfitError:
        return MisfitError("it is finer than the column's unit")

    def _out_of_range(self) -> MisfitError:
        least, greatest = self.spell(np.array(self.limits)).select(np.array([1, 2])).strings()
        return MisfitError(f"it lies outside the range from {least} to {greatest}")

    def _counts(self, times: Array) -> tuple[Int64s, Ratio]:
        unit, multiple = np.datetime_data(times.dtype)
        if unit in "YM" and self.letter == "M":
            if (abs(times.astype(np.int64)[~np.isnat(times)]) > 2**20 // multiple).any():
                raise self._out_of_range()
            times, unit, multiple = times.astype("M8[D]"), "D", 1
        if unit not in _NANOSECONDS:
            raise MismatchError(f"has the unit {unit!r}")
        return times.astype(np.int64), (_NANOSECONDS[unit] * multiple, 1)

    def _encode_numpy(self, item: Any) -> int:
        counts, (size, _) = self._counts(np.array([item]))
        return self._steps(int(counts[0]) * size)

    def encode_array(self, array: Array) -> tuple[Int64s, Bools] | None:
        if array.dtype.kind != self.array_type.kind or self.array_type.kind == "O":
            return None
        is_usual = np.datetime_data(array.dtype)[0] in _NANOSECONDS
        return self.rescaled(*self._counts(array)) if is_usual else None

    def from_arrow(self, array: Any) -> tuple[Int64s, Bools]:
        is_narrow = array.type.bit_width == 32
        unit = "D" if is_narrow else getattr(array.type, "unit", "ms")
        counts = _words_of(array, "i4" if is_narrow else "i8")[:, 0].astype(np.int64)
        return self.rescaled(counts, (_NANOSECONDS[unit], 1))

    def to_arrow(self, cells: Int64s, present: Bools) -> Any:
        counts = cells * (self.step[0] // _NANOSECONDS[self._arrow_unit])
        return _arrow().array(counts, mask=~present).view(self.arrow_type)


@dataclass(frozen=True)
class Timestamp(Time):
    """A date or a time, counted from 1970. With a zone it is counted in UTC."""

    zone: str | None = None
    letter = "M"
    span = (1 - _EPOCH_DAY) * _DAY, (date.max.toordinal() + 1 - _EPOCH_DAY) * _DAY - 1

    @property
    def name(self) -> str:
        return f"datetime64[{self.unit}{f', {self.zone}' if self.zone else ''}]"

    @property
    def public(self) -> Any:
        return self.arrow_type if self.zone else self.array_type

    @property
    def arrow_type(self) -> Any:
        pa = _arrow()
        return pa.date32() if self.unit == "D" else pa.timestamp(self._arrow_unit, self.zone)

    @property
    def array_type(self) -> np.dtype[Any]:
        return np.dtype(object) if self.zone else super().array_type

    @property
    def measure(self) -> str:
        return "instants" if self.zone else "clock times"

    @cached_property
    def tzinfo(self) -> tzinfo:
        """It is looked up late, so that a file still opens where its zone is unknown."""
        try:
            if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)", zone := self.zone or "UTC"):
                shift = timedelta(hours=int(offset[2]), minutes=int(offset[3]))
                return timezone(-shift if offset[1] == "-" else shift)
            return UTC if zone == "UTC" else ZoneInfo(zone)
        except (LookupError, ValueError, OSError):
            raise ArgumentTypeError(f"there is no time zone {self.zone!r}") from None

    def require_usable(self) -> None:
        _ = self.tzinfo

    def _require_zone_as(self, has_zone: bool) -> None:
        if has_zone != bool(self.zone):
            raise MismatchError("has a time zone" if has_zone else "has no time zone")

    def _nanoseconds(self, item: date) -> int:
        offset = item.utcoffset() if isinstance(item, datetime) else None
        self._require_zone_as(offset is not None)
        if not 1 <= item.year <= 9999:  # pandas goes further
            raise self._out_of_range()
        amount = (item.toordinal() - _EPOCH_DAY) * _DAY - (_nanoseconds_in(offset) if offset else 0)
        if isinstance(item, datetime):
            amount += (item.hour * 3600 + item.minute * 60 + item.second) * _SECOND
            amount += item.microsecond * 1000 + getattr(item, "nanosecond", 0)
        return amount

    def encode(self, item: Any) -> int:
        if isinstance(item, date):
            return self._steps(self._nanoseconds(item))
        if not isinstance(item, np.datetime64):
            raise MismatchError
        self._require_zone_as(False)
        return self._encode_numpy(item)

    def decode(self, cell: int) -> Any:
        if self.unit == "D":
            return date.fromordinal(cell + _EPOCH_DAY)
        microseconds, rest = divmod(cell * self.step[0], 1000)
        if rest and self.zone:  # neither Python nor NumPy can hold it
            return optional("pandas", "pandas").Timestamp(cell, tz=UTC).tz_convert(self.tzinfo)
        if rest:
            return np.datetime64(cell, "ns")
        moment = _EPOCH + timedelta(0, 0, microseconds)
        if not self.zone:
            return moment
        try:
            return moment.replace(tzinfo=UTC).astimezone(self.tzinfo)
        except OverflowError:  # the last hours of the year 9999, east of Greenwich
            return moment.replace(tzinfo=UTC)

    def parse(self, text: str) -> int:
        try:
            if not (found := _MOMENT.fullmatch(text.strip())):
                raise ValueError
            whole = datetime.fromisoformat(found[1] + (found[2] or "") + (found[4] or ""))
        except ValueError:
            raise MismatchError("is no date or time such as 2021-03-04T05:06:07") from None
        part, scale = _fraction(found[3])
        return self._steps(self._nanoseconds(whole) * scale + part, scale)

    def spell(self, cells: Int64s) -> Pool:
        if self.unit == "D":
            return _pool_of(cells.view("M8[D]").astype("S10"))
        in_second = max(_SECOND // self.step[0], 1)
        seconds, rests = np.divmod(cells * max(self.step[0] // _SECOND, 1), in_second)
        fractions = np.where(rests, _digits_after_point(rests, len(str(in_second)) - 1), b"")
        texts = seconds.view("M8[s]").astype("S19") + fractions
        return _pool_of(texts + b"Z" if self.zone else texts)

    def to_arrow(self, cells: Int64s, present: Bools) -> Any:
        if self.unit != "D":
            return super().to_arrow(cells, present)
        return _arrow().array(cells.astype(np.int32), mask=~present).view(self.arrow_type)


def _nanoseconds_in(span: timedelta) -> int:
    finer: int = getattr(span, "nanoseconds", 0)  # which pandas has
    return span.days * _DAY + span.seconds * _SECOND + span.microseconds * 1000 + finer


@dataclass(frozen=True)
class Duration(Time):
    has_sum = True
    letter = "m"
    span = _nanoseconds_in(timedelta.min), _nanoseconds_in(timedelta.max)
    measure = "durations"

    @property
    def name(self) -> str:
        return f"timedelta64[{self.unit}]"

    @property
    def public(self) -> Any:
        return self.array_type

    @property
    def arrow_type(self) -> Any:
        return _arrow().duration(self._arrow_unit)

    def encode(self, item: Any) -> int:
        if isinstance(item, timedelta):
            return self._steps(_nanoseconds_in(item))
        if not isinstance(item, np.timedelta64):
            raise MismatchError
        return self._encode_numpy(item)

    def decode(self, cell: int) -> Any:
        microseconds, rest = divmod(cell * self.step[0], 1000)
        return np.timedelta64(cell, "ns") if rest else timedelta(0, 0, microseconds)

    def parse(self, text: str) -> int:
        if found := _ISO_SPAN.fullmatch(text.strip()):
            sign, *counts, digits = found.groups()
        elif found := _CLOCK_SPAN.fullmatch(text.strip()):
            sign, *counts, digits = found[1], None, *found.groups()[1:]
        else:
            raise MismatchError("is no duration such as P1DT2H30M or 26:30:00")
        pairs = zip(counts, "WDhms", strict=True)
        whole = sum(int(count or 0) * _NANOSECONDS[unit] for count, unit in pairs)
        part, scale = _fraction(digits)
        return self._steps((whole * scale + part) * (-1 if sign == "-" else 1), scale)

    def spell(self, cells: Int64s) -> Pool:
        def part(counts: Int64s, letter: bytes) -> Array:
            return np.where(counts, counts.astype("S10") + letter, b"")

        in_second = max(_SECOND // self.step[0], 1)
        seconds, rests = np.divmod(abs(cells) * max(self.step[0] // _SECOND, 1), in_second)
        fractions = np.strings.rstrip(_digits_after_point(rests, len(str(in_second)) - 1), b".0")
        has_seconds = (seconds % 60 > 0) | (rests > 0) | (cells == 0)
        last = np.where(has_seconds, (seconds % 60).astype("S2") + fractions + b"S", b"")
        clock = part(seconds // 3600 % 24, b"H") + part(seconds // 60 % 60, b"M") + last
        days = np.where(cells < 0, b"-P", b"P") + part(seconds // 86_400, b"D")
        return _pool_of(days + np.where(clock == b"", b"", b"T") + clock)

    def from_arrow(self, array: Any) -> tuple[Int64s, Bools]:
        """An interval has months, which have no one length, then days and nanoseconds."""
        if not _arrow().types.is_interval(array.type):
            return super().from_arrow(array)
        months, days = _words_of(array, "i4")[:, :2].astype(np.int64).T
        whole, fits = self.rescaled(days, (_DAY, 1))
        rest, is_exact = self.rescaled(_words_of(array, "i8")[:, 1], (1, 1))
        return whole + rest, fits & is_exact & (months == 0) & (abs(whole) < 2**62)


@dataclass(frozen=True)
class FixedPoint(Amount):
    """A decimal number, counted in its last place."""

    precision: int
    scale: int
    has_sum = True
    measure = "numbers"

    @property
    def name(self) -> str:
        return f"decimal({self.precision}, {self.scale})"

    @property
    def public(self) -> Any:
        return self.arrow_type

    @property
    def arrow_type(self) -> Any:
        pa = _arrow()
        return (pa.decimal128 if self.precision <= 38 else pa.decimal256)(
            self.precision, self.scale
        )

    @cached_property
    def step(self) -> Ratio:
        return 1, 10**self.scale

    @cached_property
    def limits(self) -> tuple[int, int]:
        greatest = 10 ** min(self.precision, MOST_DIGITS) - 1
        return -greatest, greatest

    def widened(self) -> "FixedPoint":
        """Returns the type for sums of its values."""
        return FixedPoint(max(self.precision, MOST_DIGITS), self.scale)

    def _too_fine(self) -> MisfitError:
        return MisfitError(f"it has more than {self.scale} decimal places")

    def _out_of_range(self) -> MisfitError:
        digits = min(self.precision, MOST_DIGITS)
        return MisfitError(f"it has more than {digits} digits, with its {self.scale} places")

    def encode(self, item: Any) -> int:
        """A float stands for the digits that it is printed with."""
        if isinstance(item, float | np.floating):
            item = Decimal(str(item))
        if isinstance(item, Decimal):
            sign = -1 if item.is_signed() else 1
            if not item.is_finite() or (item and item.adjusted() > MOST_DIGITS):
                raise self._out_of_range().lying_at(Fraction(sign * BEYOND_ANY))
            if item and item.adjusted() < -self.scale:  # its ratio might take for ever
                raise self._too_fine().lying_at(Fraction(sign, 2))
            return self._steps(*item.as_integer_ratio())
        if not isinstance(item, numbers.Rational) or isinstance(item, bool | np.timedelta64):
            raise MismatchError
        return self._steps(int(item.numerator), int(item.denominator))

    def encode_array(self, array: Array) -> tuple[Int64s, Bools] | None:
        if array.dtype.kind == "i":
            return self.rescaled(array.astype(np.int64), (1, 1))
        if array.dtype != np.float64 or self.scale > MOST_DIGITS:
            return None
        with np.errstate(all="ignore"):  # no two numbers of 15 digits are the same float
            cells = np.rint(array * 10.0**self.scale)
            is_sure = (cells / 10.0**self.scale == array) & (abs(cells) < 1e15)
        is_sure &= abs(cells) <= self.limits[1]
        return np.where(is_sure, cells, 0).astype(np.int64), is_sure

    def decode(self, cell: int) -> Decimal:
        """It does no arithmetic, which the user's context would round."""
        return Decimal(f"{cell}e-{self.scale}")

    def parse(self, text: str) -> int:
        if not _NUMBER.fullmatch(text := text.strip()):
            raise MismatchError("is no plain number such as 1234.50")
        return self.encode(Decimal(text))

    def spell(self, cells: Int64s) -> Pool:
        places = min(self.scale, MOST_DIGITS)
        wholes, rests = np.divmod(abs(cells), 10**places)
        fractions = _digits_after_point(rests, places) if places else np.bytes_(b"")
        if len(cells) and places < self.scale:
            fractions = np.strings.replace(fractions, b".", b"." + b"0" * (self.scale - places))
        return _pool_of(np.where(cells < 0, b"-", b"") + wholes.astype("S19") + fractions)

    def from_arrow(self, array: Any) -> tuple[Int64s, Bools]:
        words = _words_of(array, "i4" if array.type.bit_width == 32 else "i8")
        cells, fits = self.rescaled(words[:, 0].astype(np.int64), self.step)
        return cells, fits & (words[:, 1:] == words[:, :1] >> 63).all(axis=1)

    def to_arrow(self, cells: Int64s, present: Bools) -> Any:
        pa, arrow_type = _arrow(), self.arrow_type
        words = np.repeat(cells[:, None] >> 63, arrow_type.bit_width // 64, axis=1)
        words[:, 0] = cells
        buffers = map(pa.py_buffer, [np.packbits(present, bitorder="little"), words.ravel()])
        return pa.Array.from_buffers(arrow_type, len(cells), list(buffers))


# ---- Byte strings ----


@dataclass(frozen=True)
class Binary(Meaning):
    """Its standard text is hexadecimal. A str that is written is refused, as it may mean UTF-8."""

    name = "bytes"
    public: ClassVar[Any] = bytes
    takes_text = False

    @property
    def arrow_type(self) -> Any:
        return _arrow().large_binary()

    def encode(self, item: Any) -> bytes:
        if isinstance(item, UUID):
            return item.bytes
        if not isinstance(item, bytes | bytearray | memoryview):
            raise MismatchError
        return bytes(item)

    def decode(self, cell: bytes) -> Any:
        return cell

    def parse(self, text: str) -> bytes:
        try:
            return bytes.fromhex(text)
        except ValueError:
            raise MismatchError("is not hexadecimal") from None

    def spell(self, cells: Texts) -> Pool:
        digits = np.frombuffer(cells.join().data.hex().encode(), np.uint8)
        return Pool.of_sizes(digits, 2 * cells.sizes)


@dataclass(frozen=True)
class Uuid(Binary):
    name = "uuid"
    public = UUID
    takes_text = True

    @property
    def arrow_type(self) -> Any:
        return _arrow().uuid()

    def encode(self, item: Any) -> bytes:
        if len(cell := super().encode(item)) != 16:
            raise MismatchError("is not 16 bytes long")
        return cell

    def decode(self, cell: bytes) -> UUID:
        return UUID(bytes=cell)

    def parse(self, text: str) -> bytes:
        if not _UUID.fullmatch(text := text.strip().removeprefix("urn:uuid:").strip("{}")):
            raise MismatchError("is no UUID")
        return bytes.fromhex(text.replace("-", ""))

    def spell(self, cells: Texts) -> Pool:
        digits = super().spell(cells).arrays[0].reshape(-1, 32)
        dashed = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
        return Pool.of_sizes(dashed.ravel(), np.where(cells.sizes, 36, 0))


@dataclass(frozen=True)
class Json(Binary):
    """A cell is compact text with sorted keys. A str that is written is a JSON string."""

    name = "json"
    public = "json"

    @property
    def arrow_type(self) -> Any:
        return _arrow().json_(_arrow().large_string())

    def encode(self, item: Any) -> bytes:
        try:
            text = json_text(item, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
        except (TypeError, ValueError) as error:
            raise MismatchError(f"is no JSON value: {error}") from None
        return text.encode(errors="backslashreplace")

    def decode(self, cell: bytes) -> Any:
        return json.loads(cell)

    def parse(self, text: str) -> bytes:
        try:
            item = exact_json(text)
        except (ValueError, RecursionError) as error:
            raise MismatchError(f"cannot be kept as JSON: {error}") from None
        return self.encode(item)

    def spell(self, cells: Texts) -> Pool:
        return Pool.of_sizes(cells.join(), cells.sizes)

    def sort_key(self, cell: bytes) -> Any:
        """Null, booleans, numbers and strings are sorted as such, and then the rest as text."""
        if isinstance(item := json.loads(cell), list | dict):
            return 4, cell
        return (0, 0) if item is None else ({bool: 1, str: 3}.get(type(item), 2), item)


def _zoned(unit: str, zone: str) -> Timestamp:
    return Timestamp(unit, re.sub(r"^UTC(?=[-+])", "", zone))


def _fixed_point(precision: str, scale: str) -> FixedPoint | None:
    return (
        FixedPoint(int(precision), int(scale))
        if max(int(scale), 1) <= int(precision) <= 76
        else None
    )


_UNIT = "(D|h|m|s|ms|us|ns)"
# Each pattern has our name of a type, and the names that Python, NumPy, Arrow and pandas give it.
_TYPES: list[tuple[str, Any]] = [
    (r"date|date32(?:\[day\])?|date64(?:\[ms\])?", lambda: Timestamp("D")),
    (r"datetime", lambda: Timestamp("us")),
    (rf"(?:datetime64|timestamp)\[{_UNIT}\]", Timestamp),
    (r"(?:datetime64|timestamp)\[(s|ms|us|ns), ?(?:tz=)?([-+:/\w]+)\]", _zoned),
    (r"timedelta|month_day_nano_interval", lambda: Duration("us")),
    (rf"(?:timedelta64|duration)\[{_UNIT}\]", Duration),
    (r"decimal(?:32|64|128|256)?\(([0-9]{1,2}), ?([0-9]{1,2})\)", _fixed_point),
    (r"bytes|(?:large_)?binary|binary_view|fixed_size_binary\[[0-9]+\]", Binary),
    (r"uuid|UUID|extension<arrow\.uuid>", Uuid),
    (r"json|extension<arrow\.json>", Json),
]


@lru_cache(256)
def meaning_named(name: str) -> Meaning | None:
    for pattern, make in _TYPES:
        if found := re.fullmatch(pattern, name.removesuffix("[pyarrow]")):
            meaning: Meaning | None = make(*found.groups())
            return meaning
    return None


def meaning_for(items: list[Any]) -> Meaning | None:
    """Returns the type for some of Python's values that are set, if one of them calls for it."""

    def having(*types: type) -> list[Any]:
        return [item for item in items if isinstance(item, types)] if has(*types) else []

    def has(*types: type) -> bool:
        return any(issubclass(one, types) for one in present)

    present = set(map(type, items))
    if has(dict, list):
        return Json()
    if has(UUID):
        return Uuid()
    if has(bytes, bytearray):
        return Binary()
    if decimals := having(Decimal):
        places = max(-int(one.as_tuple().exponent) if one.is_finite() else 0 for one in decimals)
        return FixedPoint(MOST_DIGITS, min(max(places, 0), MOST_DIGITS))
    if scalars := having(np.datetime64, np.timedelta64):
        return meaning_named(str(np.array(scalars).dtype))
    if times := having(datetime):
        unit = "ns" if any(getattr(one, "nanosecond", 0) for one in times) else "us"
        zones = {getattr(one.tzinfo, "key", "UTC") if one.tzinfo else None for one in times}
        return Timestamp(unit, zones.pop() if len(zones) == 1 else "UTC")
    if spans := having(timedelta):
        return Duration("ns" if any(getattr(one, "nanoseconds", 0) for one in spans) else "us")
    return Timestamp("D") if has(date) else None
