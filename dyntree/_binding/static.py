"""The static sequence of the core. It never changes, so its queries take no lock."""

import struct
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from dyntree._base.arrays import Bytes
from dyntree._binding.core import address_of, c_bytes, checked, ffi, lib, new_buffer, take_array
from dyntree._binding.direct import NO_LOCK
from dyntree._binding.sequence import Sequence
from dyntree._binding.view import View, wants_portable_kernels
from dyntree._errors import ArgumentError, CorruptionError

_BLOCK_BITS_AT = 16


class StaticSequence(View):
    def __init__(self, flat: Bytes, has_ids: bool, load: Callable[[], Bytes] | None = None) -> None:
        """`load` gives the buffer when C first needs it, or raises if that is damaged."""
        self.flat, self.has_ids, self._load = flat, has_ids, load
        self.lock = NO_LOCK

    @classmethod
    def of(cls, view: View) -> Self:
        buffer = new_buffer()
        with view.lock:
            checked(lib.dt_freeze(view._view, view.block_bits, buffer))
        return cls(take_array(buffer, np.uint8), view.has_ids)

    @classmethod
    def verified(cls, flat: Bytes, *, has_ids: bool) -> Self:
        """Opens a buffer that may be damaged."""
        sequence = cls(flat, has_ids)
        if fault := sequence.find_fault():
            raise CorruptionError(fault)
        return sequence

    @cached_property
    def _static(self) -> Any:
        # If two threads get here, both use the first one's buffer and its opened sequence.
        if self._load is not None:
            self.flat = self.__dict__.setdefault("_loaded", self._load())
        opened = ffi.new("dt_static **")
        status = lib.dt_static_open(
            c_bytes(self.flat), len(self.flat), wants_portable_kernels(), opened
        )
        if status == lib.DT_BAD_RECORD:
            raise CorruptionError("the shape's header is malformed")
        checked(status)
        return self.__dict__.setdefault("_static", ffi.gc(opened[0], lib.dt_static_free))

    @cached_property
    def _view(self) -> Any:
        self.view_address = address_of(view := lib.dt_static_view(self._static))
        return view

    @property
    def verified_flat(self) -> Bytes:
        self._static  # noqa: B018
        return self.flat

    @property
    def nbytes(self) -> int:
        return len(self.flat)

    @property
    def block_bits(self) -> int:
        return int(struct.unpack_from("<q", self.flat.data, _BLOCK_BITS_AT)[0])

    def find_fault(self) -> str | None:
        """Freezing its own content again must give the same bytes."""
        if not lib.dt_static_is_copyable(self._static):
            return "a block is malformed"
        try:
            thawed = Sequence.copy_of(self)
        except ArgumentError:
            return "an id is out of range"
        if fault := thawed.find_fault():
            return fault
        again = StaticSequence.of(thawed)
        return (
            None if np.array_equal(again.flat, self.flat) else "a summary or an id table is wrong"
        )
