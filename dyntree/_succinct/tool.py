"""What the structures of the toolbox share. Each wraps one of the core's tools."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from dyntree._base.arrays import HUGE, Array, Bytes, Int64s, integer
from dyntree._base.bits import Bits
from dyntree._base.lists import vector
from dyntree._binding import codes
from dyntree._binding.direct import CoreHandle, direct
from dyntree._binding.sequence import BLOCK_BITS, Sequence
from dyntree._binding.static import StaticSequence
from dyntree._binding.tools import EditableTool, Parts, Tool
from dyntree._errors import ArgumentError, CorruptionError, FormatError, decoding
from dyntree._structure import pickling
from dyntree._succinct.saving import Dumped, Saved

_BATCH = 1 << 20


def naturals(given: Any, name: str, limit: int = HUGE) -> Int64s:
    """A copy of a user's integers, each from 0 and below the limit."""
    if isinstance(given, bytes | bytearray):
        given = np.frombuffer(given, np.uint8)
    numbers = vector(list(given) if isinstance(given, set | Iterator) else given, name).copy()
    if len(numbers) and numbers.view(np.uint64).max() >= limit:
        at = int(np.argmax(numbers.view(np.uint64) >= limit))
        shown = "one" if abs(numbers[at]) >= HUGE else numbers[at]
        raise FormatError(
            f"{name} must be from 0 and below {limit:,}, but item {at} is not: {shown}"
        )
    return numbers


def checked_step(step: Any, length: int) -> int:
    if integer(step) < 1:
        raise ArgumentError("step must be at least 1")
    return min(integer(step), length + 1)


def frozen(parens: Bits, *, has_ids: bool = False) -> StaticSequence:
    sequence = Sequence(BLOCK_BITS, has_ids=has_ids)
    sequence.insert_bits(0, parens)
    return StaticSequence.of(sequence)


def batches(count: int) -> Iterator[Int64s]:
    return (np.arange(at, min(at + _BATCH, count)) for at in range(0, count, _BATCH))


class Wrapper(CoreHandle, Dumped):
    _kind: ClassVar[int]
    _noun: ClassVar[str] = "items"
    _core: Tool

    @direct(codes.CALL_LENGTH, 1)
    def __len__(self) -> int:
        """Returns n, its number of items. Takes constant time. Refuses nothing."""
        return len(self._core)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} {self._noun}>"

    @property
    def nbytes(self) -> int:
        """All the bytes of memory that it holds. Takes constant time."""
        return self._core.nbytes

    def _is_consistent(self) -> bool:
        raise NotImplementedError

    def check(self) -> None:
        """Verifies that its parts agree with each other, and returns None.

        Takes the time of a query for each item. Raises CorruptionError if they do not.
        """
        with decoding(f"the {type(self).__name__}"):
            if not self._is_consistent():
                raise CorruptionError(f"the parts of the {type(self).__name__} do not agree")

    def __getstate__(self) -> dict[str, Any]:
        return {"version": pickling.VERSION, "arrays": [one.tobytes() for one in self._arrays()]}

    def __setstate__(self, dumped: dict[str, Any]) -> None:
        with decoding("the pickle"):
            pickling.require_known_version(dumped)
            self._restore([np.frombuffer(one, np.uint8).copy() for one in dumped["arrays"]])


class Static(Wrapper, Saved):
    _node_noun: ClassVar[str] = "node"
    _has_ids: ClassVar[bool] = False

    def _hold(self, parts: Parts, parens: Bits | None = None) -> None:
        shape = None if parens is None else frozen(parens, has_ids=self._has_ids)
        self._core = Tool(self._kind, parts.words(), shape, self._node_noun)

    def _arrays(self) -> list[Bytes]:
        shape = self._core.shape
        return [self._core.words.view(np.uint8), *([] if shape is None else [shape.flat])]

    def _restore(self, arrays: list[Bytes]) -> None:
        words, shape = arrays[0].view(np.uint64), None
        if len(arrays) > 1:
            shape = StaticSequence.verified(arrays[1], has_ids=self._has_ids)
            shape.require_balance()
        self._core = Tool(self._kind, words, shape, self._node_noun)

    def _agrees(self) -> bool:
        """What opening has not already made sure of."""
        return True

    def _is_consistent(self) -> bool:
        self._check_file()
        type(self).__new__(type(self))._restore(self._arrays())
        return self._agrees()


class Editable(Wrapper):
    _core: EditableTool

    def _hold(self, values: Array) -> None:
        self._core = EditableTool(self._kind, Parts(len(values)).items(values).words())

    def _values(self) -> Int64s:
        with self._core.lock:
            values: Int64s = self._core.ask(codes.ASK_ITEM, np.arange(len(self)))
        return values

    def _is_consistent(self) -> bool:
        return self._core.is_sound()

    def _arrays(self) -> list[Bytes]:
        return [Parts(len(values := self._values())).items(values).words().view(np.uint8)]

    def _restore(self, arrays: list[Bytes]) -> None:
        self._core = EditableTool(self._kind, arrays[0].view(np.uint64))
