"""The core's passes over plain arrays for building tools. csrc/succinct/api.h explains each."""

from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Bools, Bytes, Int64s
from dyntree._base.bits import Bits
from dyntree._binding.core import c_bytes, c_int64s, checked, ffi, lib, new_buffer, take_array


def _c_int32s(array: Array) -> Any:
    return ffi.from_buffer("int32_t[]", array)


def _no_bits(length: int) -> Bytes:
    return np.zeros(length // 8 + 1, np.uint8)


def code_lengths(counts: Int64s) -> Bytes:
    """Returns the length of each symbol's Huffman code. A lone symbol needs no bits."""
    lengths = np.zeros(len(counts), np.uint8)
    if len(counts) > 1:
        scaled = np.maximum(counts >> max(int(counts.max()).bit_length() - 32, 0), 1)
        given = ffi.from_buffer("uint32_t[]", scaled.astype(np.uint32))
        checked(lib.dt_code_lengths(given, len(counts), c_bytes(lengths)))
    return lengths


def list_cycles(values: Int64s) -> tuple[Int64s, Int64s]:
    """Returns the items cycle by cycle, and the offsets of the cycles among them."""
    order, is_start = np.empty_like(values), np.ones(len(values) + 1, np.uint8)
    lib.dt_list_cycles(c_int64s(values.copy()), len(values), c_int64s(order), c_bytes(is_start))
    return order, np.flatnonzero(is_start)


def cartesian_tree(keys: Int64s) -> Bits:
    bits = _no_bits(2 * len(keys))
    checked(lib.dt_cartesian_tree(c_int64s(keys), len(keys), c_bytes(bits)))
    return Bits(bits, 2 * len(keys))


def choose_pages(left: Int64s, right: Int64s) -> Int64s:
    by_right, pages = np.lexsort((-np.arange(len(left)), right)), np.empty_like(left)
    given = map(c_int64s, (left, right, by_right))
    checked(lib.dt_choose_pages(*given, len(left), c_int64s(pages)))
    return pages


def burrows_wheeler(text: bytes, suffixes: Array, step: int) -> tuple[Bytes, Int64s]:
    transform, rows = np.empty(len(text), np.uint8), np.empty(len(text) // step + 1, np.int64)
    given = c_bytes(text), _c_int32s(suffixes), len(text), step
    lib.dt_burrows_wheeler(*given, c_bytes(transform), c_int64s(rows))
    return transform, rows


def suffix_tree(text: bytes, suffixes: Array) -> tuple[Bits, Bits]:
    parens, prefixes = _no_bits(4 * len(text) + 4), _no_bits(2 * len(text) + 1)
    given = c_bytes(text), _c_int32s(suffixes), len(text)
    length = checked(lib.dt_suffix_tree(*given, c_bytes(parens), c_bytes(prefixes)))
    return Bits(parens, length), Bits(prefixes, 2 * len(text) + 1)


def parse_lz78(text: bytes) -> Array:
    checked(lib.dt_parse_lz78(c_bytes(text), len(text), phrases := new_buffer()))
    return take_array(phrases, np.int32).reshape(-1, 2)


def repair(symbols: Array, pairs: Array, terminals: int, least_count: int) -> Array:
    """Returns the rules of Re-Pair. Both arrays are of int32, and are overwritten."""
    given = _c_int32s(symbols), _c_int32s(pairs), len(symbols), terminals
    rules = new_buffer()
    checked(lib.dt_repair(*given, int(pairs.max(initial=0)) + 1, least_count, rules))
    return take_array(rules, np.int32).reshape(-1, 2)


def expand_rules(
    rules: Array, is_kept: Bools, terminals: int, symbols: Int64s
) -> tuple[Int64s, Int64s]:
    expanded, ends = new_buffer(), np.empty_like(symbols)
    given = _c_int32s(rules), c_bytes(is_kept), terminals, c_int64s(symbols), len(symbols)
    checked(lib.dt_expand_rules(*given, expanded, c_int64s(ends)))
    return take_array(expanded), ends
