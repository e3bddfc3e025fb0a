"""Digests of 64 bits, from which a value can only be guessed. That of an unset value is 0."""

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s
from dyntree._binding.chunks import CoreValues
from dyntree._binding.core import c_int64s, checked, ffi, lib
from dyntree._binding.texts import ERRORS, Texts

_dt_digest = lib.dt_digest


def _c_digests(digests: Array) -> object:
    assert digests.dtype == np.uint64
    return ffi.from_buffer("uint64_t[]", digests)


def digest(data: bytes | None) -> int:
    return 0 if data is None else _dt_digest(data, len(data))


def digest_of_text(text: str) -> int:
    return digest(text.encode("utf-8", ERRORS))


def digests_of(values: CoreValues) -> Array:
    digests = np.empty(len(values.present), np.uint64)
    width = 0 if isinstance(values.content, Texts) else values.content.itemsize
    lib.dt_digests(values.in_c(), width, _c_digests(digests))
    return digests


def digests_of_ids(ids: Int64s) -> Array:
    return digests_of(CoreValues(np.ascontiguousarray(ids), ids != NONE))


def digests_of_pairs(first: Array, second: Array) -> Array:
    """Both hold numbers of 64 bits."""
    pairs = np.column_stack([first.view(np.uint64), second.view(np.uint64)]).view("V16").ravel()
    return digests_of(CoreValues(pairs, np.ones(len(pairs), bool)))


def chain_digests(parents: Int64s, is_chained: Bools, digests: Array) -> None:
    """Mixes some digests with their parents', in place. A parent precedes its children."""
    assert len(parents) == len(is_chained) == len(digests)
    flags = ffi.from_buffer("bool[]", is_chained)
    lib.dt_chain_digests(c_int64s(parents), flags, len(parents), _c_digests(digests))


def match_digests(known: Array, wanted: Array) -> tuple[Int64s, int | None]:
    """Returns the first place of each wanted digest among the known, or NONE. 0 matches nothing.

    It also returns the place of some known digest that repeats an earlier one.
    """
    places = np.empty(len(wanted), np.int64)
    repeat = lib.dt_match_digests(
        _c_digests(known), len(known), _c_digests(wanted), len(wanted), c_int64s(places)
    )
    return places, None if checked(repeat) == NONE else int(repeat)


def are_among(wanted: Array, known: Array) -> Bools:
    return np.asarray(match_digests(known, wanted)[0] != NONE)


def are_repeated(digests: Array) -> Bools:
    is_later = match_digests(digests, digests)[0] != np.arange(len(digests))
    return are_among(digests, digests[is_later])
