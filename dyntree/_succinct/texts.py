"""Indexes that stand in for a text."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from dyntree._base.arrays import NONE, Array, Int, Int64s, Ints, clamp, integer, starts_of
from dyntree._base.bits import Bits, depths_of_parens
from dyntree._base.extras import optional
from dyntree._base.lists import offsets_of
from dyntree._binding import codes, tool_passes
from dyntree._binding.direct import direct
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._binding.texts import Texts
from dyntree._binding.tools import Parts
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._structure.interface import handle_over
from dyntree._structure.state import State
from dyntree._succinct.parts import add_coded_matrix, add_permutation
from dyntree._succinct.tool import Static, batches, checked_step
from dyntree._tree.tree import Snapshot

Text: TypeAlias = str | bytes | bytearray | memoryview | Array

_BYTES, _INVERSE_STEP, _TREE_STEP, _COUNTED_AT_ONCE = 256, 16, 32, 1 << 18
_RULE_ITEMS_AT = 1


def _is_text(given: object) -> bool:
    if isinstance(given, np.ndarray):
        return given.dtype == np.uint8 and given.ndim == 1
    return isinstance(given, str | bytes | bytearray | memoryview)


def _bytes_of(given: Any, name: str = "a pattern") -> bytes:
    if not _is_text(given):
        raise ArgumentTypeError(f"{name} is bytes or str, not {type(given).__name__}")
    try:
        return given.encode() if isinstance(given, str) else bytes(given)
    except UnicodeEncodeError as error:
        raise ArgumentError(f"{name} has no UTF-8: {error}") from None


def _text_of(given: Any) -> bytes:
    size = given.nbytes if isinstance(given, np.ndarray | memoryview) else 0
    if size > codes.LONGEST_TEXT or len(text := _bytes_of(given, "a text")) > codes.LONGEST_TEXT:
        raise FormatError(f"a text may have at most {codes.LONGEST_TEXT:,} bytes")
    return text


def _sorted_suffixes(text: bytes) -> Array:
    """OpenMP keeps a pool of threads for each thread that uses it, and a forked child would wait
    for that pool for ever. So the sort runs on a thread of its own, whose pool ends with it.
    """
    sort, threads = optional("pydivsufsort", "text").divsufsort, codes.free_cores()
    library = optional("pydivsufsort.dll", "text").libdivsufsort

    def run() -> Array:
        if hasattr(library, "omp_set_num_threads"):  # not every build has OpenMP
            library.omp_set_num_threads(threads)
        return np.asarray(sort(text) if text else [], np.int32)

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


def _fm_index(transform: Array, rows: Int64s, step: int) -> Parts:
    pieces = np.split(transform, range(0, len(transform), _COUNTED_AT_ONCE))
    counts = np.sum([np.bincount(piece, minlength=_BYTES) for piece in pieces], axis=0)
    parts = add_coded_matrix(
        Parts(len(transform)).numbers(step), transform, np.arange(_BYTES), counts
    )
    samples = np.argsort(rows)
    parts.sparse(rows[samples], len(transform) + 1)
    return add_permutation(parts, samples, checked_step(_INVERSE_STEP, len(samples)))


class _OfText(Static):
    _noun = "bytes"

    def _search(self, given: Any) -> Any:
        """A pattern gives a number or None, and several give an array."""
        is_one = _is_text(given) or not isinstance(given, Iterable)
        patterns = [given] if is_one else list(given)
        if set(map(type, patterns)) != {bytes}:
            patterns = list(map(_bytes_of, patterns))
        sizes = np.fromiter(map(len, patterns), np.int64, len(patterns))
        data = np.frombuffer(b"".join(patterns), np.uint8)
        found = self._core.search(Texts(data, starts_of(sizes), sizes))
        return found if not is_one else None if found[0] == NONE else int(found[0])


class _Extracting(_OfText):
    def extract(self, i: Int, j: Int) -> bytes:
        """Returns the bytes of the text from position `i` up to `j`.

        Takes time in proportion to their number. Raises IndexError for a range out of bounds.
        """
        return self._core.extract(clamp(integer(i)), clamp(integer(j)))


class _Searching(_Extracting):
    def count(self, pattern: Text | Iterable[Text]) -> Any:
        """Returns how often a pattern occurs, or an array of that for a list of patterns.

        Occurrences may overlap, and the empty pattern has n + 1. Takes the time that the class
        gives. Raises TypeError for what is neither bytes nor str.
        """
        return self._search(pattern)

    @direct(codes.CALL_LOCATE, letters="v")
    def locate(self, pattern: Text) -> Int64s:
        """Returns an array of the positions where one pattern starts, in rising order.

        Takes the time that the class gives. Raises TypeError for what is neither bytes nor str.
        """
        return self._core.locate(_bytes_of(pattern))


class FMIndex(_Searching):
    """An index of a text of n bytes, which replaces it and is usually smaller.

    A `str` is taken as UTF-8, and positions count bytes. `count` takes time in proportion to the
    pattern, and `locate` then O(step) for each occurrence. A greater `step` makes it smaller.

    Building takes O(n log n) time and 7 bytes for each byte, and needs the extra `text`. It raises
    FormatError for a text of 2**31 - 1 bytes or more.

    Examples:
        >>> index = dyntree.succinct.FMIndex("abracadabra")
        >>> index.locate("abra").tolist(), index.extract(4, 7)
        ([0, 7], b'cad')
    """

    _kind = codes.TOOL_FM_INDEX

    def __init__(self, text: Text, step: Int = 32) -> None:
        data = _text_of(text)
        step = checked_step(step, len(data))
        self._hold(
            _fm_index(*tool_passes.burrows_wheeler(data, _sorted_suffixes(data), step), step)
        )

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SUFFIX)
    def suffix(self, k: Ints) -> Any:
        """Returns the position of the suffix that has `k` smaller ones, as a suffix array does.

        Takes O(step) time. Raises IndexError unless `k` is from 0 and below n.
        """
        return self._core.ask(codes.ASK_SUFFIX, k)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SUFFIX_RANK)
    def suffix_rank(self, i: Ints) -> Any:
        """Returns how many suffixes are smaller than the one at position `i`.

        Takes O(step) time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_SUFFIX_RANK, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_PSI)
    def psi(self, k: Ints) -> Any:
        """Returns `suffix_rank(suffix(k) + 1)`, or None for the suffix of the last byte.

        Takes constant time. Raises IndexError unless `k` is from 0 and below n.
        """
        return self._core.ask(codes.ASK_PSI, k)

    def _agrees(self) -> bool:
        """The suffixes follow each other through the whole text."""
        step, rank = int(self._core.words[1]), self.suffix_rank
        for numbers in batches((len(self) - 1) // step + 1):
            starts = numbers * step
            ends = np.minimum(starts + step - 1, len(self) - 1)
            if (self.suffix(rank(ends)) != ends).any():
                return False
        return True


class SuffixTree(_OfText):
    """The suffix tree of a text of n bytes, in about 2 bytes for each. It replaces the text.

    Each node stands for a string, which its children make longer. The root is node 0, for the empty
    string. There is a leaf for each of the n + 1 suffixes, in their order, with the empty one
    first. It is built as an `FMIndex` is, in 10 bytes for each byte.

    Examples:
        >>> suffixes = dyntree.succinct.SuffixTree("banana")
        >>> node = suffixes.locus("an")
        >>> suffixes.string_depth(node), suffixes.suffix(suffixes.tree.leaves(node)).tolist()
        (3, [3, 1])
    """

    _kind, _has_ids = codes.TOOL_SUFFIX_TREE, True

    def __init__(self, text: Text) -> None:
        data = _text_of(text)
        suffixes, step = _sorted_suffixes(data), checked_step(_TREE_STEP, len(data))
        parts = _fm_index(*tool_passes.burrows_wheeler(data, suffixes, step), step)
        parens, prefixes = tool_passes.suffix_tree(data, suffixes)
        self._hold(parts.bits(prefixes), parens)

    @cached_property
    def _tree(self) -> Snapshot:
        assert self._core.shape is not None
        return handle_over(Snapshot, State(self._core.shape))

    @property
    def tree(self) -> Snapshot:
        """Its shape as a `Snapshot`, whose ids are its nodes. Takes constant time."""
        return self._tree

    def locus(self, pattern: Text | Iterable[Text]) -> Any:
        """Returns the highest node whose string starts with a pattern, or None if there is none.

        A list of patterns gives an array. Takes time in proportion to the pattern. Raises TypeError
        for what is neither bytes nor str.
        """
        return self._search(pattern)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_STRING_DEPTH)
    def string_depth(self, v: Ints) -> Any:
        """Returns the length of a node's string.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_STRING_DEPTH, v)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SUFFIX_LINK)
    def suffix_link(self, v: Ints) -> Any:
        """Returns the node whose string is that of `v` without its first byte.

        The root has None, and the empty suffix has the root. Takes O(log n) time. Raises
        NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_SUFFIX_LINK, v)

    def child(self, v: Ints, byte: Ints | bytes | str) -> Any:
        """Returns the child of `v` whose string goes on with this byte, or None.

        The byte is a number, or a text of one byte. Takes O(log n) time. Raises NodeNotFoundError
        if there is no node `v`, and IndexError for a number that is no byte.
        """
        if isinstance(byte, bytes | str):
            if len(one := _bytes_of(byte)) != 1:
                raise ArgumentError(f"expected one byte, not {len(one)}")
            byte = one[0]
        return self._core.ask(codes.ASK_CHILD, v, byte, passing=2)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_LEAF)
    def leaf(self, i: Ints) -> Any:
        """Returns the leaf of the suffix at position `i`, which may be the length.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_LEAF, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SUFFIX)
    def suffix(self, leaf: Ints) -> Any:
        """Returns the position of a leaf's suffix.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown node, and ValueError for one
        that is no leaf.
        """
        return self._core.ask(codes.ASK_SUFFIX, leaf)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_LCP)
    def lcp(self, i: Ints, j: Ints) -> Any:
        """Returns how many bytes the suffixes at two positions share at their start.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_LCP, i, j, passing=2)

    def _agrees(self) -> bool:
        sampled = (some * _TREE_STEP for some in batches(len(self) // _TREE_STEP + 1))
        ends = (np.minimum(some + _TREE_STEP - 1, len(self)) for some in sampled)
        return all(np.array_equal(self.suffix(self.leaf(some)), some) for some in ends)


class Grammar(_Extracting):
    """A text of n bytes, compressed by Re-Pair, from which any part can be read.

    Re-Pair replaces the most frequent pair of symbols by a rule, until no pair occurs twice. That
    suits very repetitive text. Building takes linear time and about 20 bytes for each byte, with
    the limit of an `FMIndex`.

    Examples:
        >>> song = dyntree.succinct.Grammar("la" * 1024)
        >>> song.num_rules, song.extract(1001, 1005)
        (10, b'alal')
    """

    _kind = codes.TOOL_GRAMMAR

    def __init__(self, text: Text) -> None:
        symbols = np.frombuffer(_text_of(text), np.uint8).astype(np.int32)
        pairs = np.full(len(symbols), NONE, np.int32)
        pairs[:-1] = symbols[:-1] * _BYTES + symbols[1:]
        rules = tool_passes.repair(symbols, pairs, _BYTES, 2)
        self._hold(Parts(len(symbols)).items(rules).items(symbols[symbols >= 0]))

    @property
    def num_rules(self) -> int:
        """The number of rules, each of which joins two symbols. Takes constant time."""
        return int(self._core.words[_RULE_ITEMS_AT]) // 2


def _backward_ranks(parents: Int64s, letters: Int64s) -> Int64s:
    """Of a trie's strings, read from their ends. Each round compares twice as many letters."""
    ranks, above = letters + 1, np.maximum(parents, 0)
    ranks[0] = 0
    while True:
        keys = ranks * (int(ranks.max()) + 1) + ranks[above]
        different, ranks = np.unique(keys, return_inverse=True)
        if len(different) == len(ranks):
            return ranks
        above = above[above]


class LZIndex(_Searching):
    """An index on the LZ78 parse of a text of n bytes, which replaces it.

    It is larger than an `FMIndex`, and slower to find a pattern: that takes O(m**2 log n) time for
    m bytes. It then lists each occurrence several times faster, so it suits common patterns.
    Building takes O(n log n) time, with the limit of an `FMIndex`.

    Examples:
        >>> dyntree.succinct.LZIndex("abracadabra").locate("a")
        array([ 0,  3,  5,  7, 10])
    """

    _kind = codes.TOOL_LZ_INDEX

    def __init__(self, text: Text) -> None:
        data = _text_of(text)
        parents, letters = np.vstack([np.array([NONE, 0]), tool_passes.parse_lz78(data)]).T
        by_letter = np.argsort(letters.astype(np.uint16), kind="stable")
        numbers = np.full(len(parents) + 1, NONE)
        numbers[by_letter] = np.arange(len(parents))
        parens, preorder = parens_of_parents(numbers[parents[by_letter]])
        self._encode(
            len(data), parens, by_letter[preorder], letters, _backward_ranks(parents, letters)
        )

    def _encode(
        self, size: int, parens: Bits, phrases: Int64s, letters: Int64s, ranks: Int64s
    ) -> None:
        """`phrases` is by node, and the last two by phrase. See csrc/succinct/lz_index.each.c."""
        lengths, backwards = np.empty((2, len(phrases)), np.int64)
        lengths[phrases], backwards[ranks[phrases]] = (
            depths_of_parens(parens),
            np.arange(len(phrases)),
        )
        parts = Parts(size).items(letters[phrases])
        add_permutation(parts, phrases, checked_step(_INVERSE_STEP, len(phrases)))
        parts.sparse(offsets_of(lengths), size + 2).items(backwards)
        self._hold(parts.items(ranks[np.maximum(phrases - 1, 0)]), parens)

    def _agrees(self) -> bool:
        """The index finds the ends of the text where they are."""
        size = min(len(self), 8)
        ends = {0, len(self) - size}
        return len(self.extract(0, len(self))) == len(self) and all(
            at in self.locate(self.extract(at, at + size)) for at in ends
        )
