"""The core's store of values by id, as bytes. csrc/columns/api.h explains it.

The caller holds the tree's lock, except to read a store that nothing changes.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Bytes, Int64s, distinct
from dyntree._binding.core import (
    c_bytes,
    c_int64s,
    checked,
    contents,
    ffi,
    free_cores,
    lib,
    new_buffer,
    new_room,
    owned,
    take_array,
    threads_for_queries,
)
from dyntree._binding.texts import ERRORS, Texts
from dyntree._errors import CorruptionError

StoredBytes = bytes | Bytes
# Gives a chunk or a page by its number, verified. An array is borrowed, and bytes are copied.
Loader = Callable[[int], StoredBytes]

NOT_LOADED: int = lib.DT_NOT_LOADED
_SHORT = 128
_ROOM, _BOOLS = ffi.typeof(f"uint8_t[{_SHORT}]"), ffi.typeof("bool[]")
_read_one, _write_one, _buffer = lib.dt_read_one, lib.dt_write_one, ffi.buffer


class CoreValues(NamedTuple):
    """Values for the core: texts, or an array of numbers."""

    content: Texts | Array
    present: Bools

    def in_c(self) -> Any:
        """Returns a dt_values that points into these arrays, which must be contiguous."""
        content = self.content
        fields = (
            content.fields()
            if isinstance(content, Texts)
            else [c_bytes(content), ffi.NULL, ffi.NULL, len(content)]
        )
        return ffi.new("dt_values *", [fields, ffi.from_buffer(_BOOLS, self.present)])


class StoreFacts(NamedTuple):
    """As dt_store_facts."""

    limit: int = 0
    written: int = 0
    reviewed: int = 0


def check_status(result: int) -> int:
    if result == lib.DT_BAD_RECORD:
        raise CorruptionError("a part of a column or of its index is malformed")
    return checked(result)


def nothing_stored(number: int) -> bytes:
    raise AssertionError("nothing waits in what was never stored")


class Chunks:
    __slots__ = ("_facts", "_type", "core", "loader")

    def __init__(self, kind: int, width: int, chunk_bits: int) -> None:
        self._type = kind, width, chunk_bits
        self.core = owned(lib.dt_store_new(*self._type), lib.dt_store_free)
        self._facts = lib.dt_facts_of(self.core)
        self.loader: Loader = nothing_stored  # which also keeps borrowed bytes alive

    @property
    def limit(self) -> int:
        return int(self._facts.limit)

    @property
    def nbytes(self) -> int:
        return int(self._facts.nbytes)

    @property
    def write_count(self) -> int:
        count: int = self._facts.write_count
        return count

    @property
    def facts(self) -> StoreFacts:
        return StoreFacts(self._facts.limit, self._facts.written, self._facts.reviewed)

    def restore(self, facts: StoreFacts) -> None:
        check_status(lib.dt_restore_facts(self.core, [[*facts, 0, 0]]))

    def listed(self, state: int) -> Int64s:
        checked(lib.dt_list_chunks(self.core, state, chunks := new_buffer()))
        return take_array(chunks)

    def loose_ids(self, most_in_chunk: int) -> Int64s:
        checked(lib.dt_list_loose_ids(self.core, most_in_chunk, ids := new_buffer()))
        return take_array(ids)

    def load(self, chunks: Iterable[int]) -> None:
        for chunk in chunks:
            data = self.loader(chunk)
            borrows = not isinstance(data, bytes)
            check_status(lib.dt_load_chunk(self.core, chunk, c_bytes(data), len(data), borrows))

    def load_all(self) -> None:
        self.load(self.listed(lib.DT_WAITING).tolist())

    def forget(self, chunks: Int64s, *, are_waiting: bool) -> None:
        numbers = c_int64s(np.ascontiguousarray(chunks))
        check_status(lib.dt_forget_chunks(self.core, numbers, len(chunks), are_waiting))

    def note_new_content(self) -> None:
        lib.dt_note_new_content(self.core)

    def chunk_bytes(self, chunk: int) -> bytes:
        return contents(lib.dt_chunk_bytes(self.core, chunk))

    @property
    def vocabulary(self) -> bytes:
        return contents(lib.dt_vocabulary_bytes(self.core))

    @vocabulary.setter
    def vocabulary(self, stored: StoredBytes) -> None:
        check_status(lib.dt_load_vocabulary(self.core, c_bytes(stored), len(stored)))

    def read_one(self, node: int) -> bytes | None:
        room = new_room(_ROOM)
        try:
            size = _read_one(self.core, node, room, _SHORT)
        except OverflowError:
            return None
        if size == NOT_LOADED:
            self.load([node >> self._type[2]])
            return self.read_one(node)
        if size > _SHORT:
            size = _read_one(self.core, node, room := new_room("uint8_t[]", size), size)
        return None if check_status(size) == NONE else _buffer(room, size)[:]

    def search(self, ids: Int64s, folded: str) -> bytearray:
        """Returns a verdict for each id, as dt_search gives them."""
        wanted, verdicts = folded.encode("utf-8", ERRORS), bytearray(count := len(ids))
        arguments = c_int64s(ids), count, wanted, len(wanted), threads_for_queries(count)
        while (status := lib.dt_search(self.core, *arguments, c_bytes(verdicts))) == NOT_LOADED:
            self.load(np.intersect1d(self.listed(lib.DT_WAITING), ids >> self._type[2]).tolist())
        check_status(status)
        return verdicts

    def read(self, ids: Int64s, cell: np.dtype[Any]) -> tuple[Array, Bools, Bytes, Int64s]:
        """The cells and whether each is set. For texts, also their bytes and where each ends."""
        ids = np.ascontiguousarray(ids, np.int64)
        cells, present = np.zeros(len(ids), cell), np.empty(len(ids), bool)
        while True:
            data, ends, missing = buffers = new_buffer(), new_buffer(), new_buffer()
            outputs = ffi.from_buffer(cells), ffi.from_buffer(_BOOLS, present), *buffers
            status = lib.dt_read(self.core, c_int64s(ids), len(ids), *outputs)
            if status != NOT_LOADED:
                check_status(status)
                return cells, present, take_array(data, np.uint8), take_array(ends)
            self.load(distinct(take_array(missing)).tolist())

    def set_ids(self, chunks: Int64s) -> Int64s:
        """Returns the ids that have a value in some chunks, which must be loaded."""
        check_status(lib.dt_set_ids(self.core, c_int64s(chunks), len(chunks), ids := new_buffer()))
        return take_array(ids)

    def write_one(self, index: Any, node: int, value: bytes | None) -> int:
        """Returns what is due. `index` is an IndexTable or None, here and below."""
        core = ffi.NULL if index is None else index.core
        due: int = _write_one(
            self.core, core, node, value or b"", NONE if value is None else len(value)
        )
        return due if due >= 0 else check_status(due)

    def write(self, index: Any, ids: Int64s, values: CoreValues) -> int:
        assert len(ids) == len(values.present)
        assert isinstance(values.content, Texts) or values.content.itemsize >= self._type[1]
        core, numbers = (
            ffi.NULL if index is None else index.core,
            np.ascontiguousarray(ids, np.int64),
        )
        return check_status(lib.dt_write(self.core, core, c_int64s(numbers), values.in_c()))

    def pack(self, *, everything: bool, only: Int64s | None = None) -> None:
        among = (ffi.NULL, 0) if only is None else (c_int64s(only), len(only))
        while (status := lib.dt_pack(self.core, everything, *among, free_cores())) == lib.DT_PAUSED:
            pass
        check_status(status)

    def review(self) -> None:
        self.load_all()
        check_status(lib.dt_review(self.core))

    def keys_of(self, key_bits: int, values: CoreValues) -> Array:
        keys = np.empty(len(values.present), np.uint64)
        lib.dt_keys_of(self.core, key_bits, values.in_c(), ffi.from_buffer("uint64_t[]", keys))
        return keys

    def sibling_key(self, parent: int, value: bytes) -> bytes:
        return int(lib.dt_sibling_key(self.core, value, len(value), parent)).to_bytes(8, "little")

    def sibling_keys(self, parents: Int64s, values: CoreValues) -> Array:
        assert len(parents) == len(values.present)
        keys = np.array(parents, np.int64)
        lib.dt_sibling_keys(self.core, values.in_c(), c_int64s(keys))
        return keys.view(np.uint64)

    def copy(self) -> Self:
        """The copy was never stored, so all of it is dirty."""
        self.load_all()
        self.pack(everything=True)
        copy = type(self)(*self._type)
        check_status(lib.dt_store_copy(self.core, copy.core))
        return copy
