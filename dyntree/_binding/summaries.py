"""The core's summaries of values. csrc/summaries/api.h explains them."""

import itertools
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, clamp, distinct, flatten
from dyntree._binding.chunks import NOT_LOADED, Chunks, check_status
from dyntree._binding.core import address_of, c_int64s, ffi, lib, new_buffer, owned, take_array
from dyntree._binding.plans import CallPlan, CoreField, ValueType
from dyntree._binding.view import View, node_argument, place_of_item
from dyntree._errors import SumOverflowError


class Cuts(NamedTuple):
    """As dt_set_cuts takes them."""

    data: bytes
    sizes: bytes


# A column's name, the bytes of a value or None for none, and whether a node must differ from that.
Term = tuple[str, bytes | Cuts | None, bool]
# A dt_question with its terms.
Question = tuple[int, tuple[Term, ...]]

_MOST_KEPT = 32
_UNFINISHED = NOT_LOADED, lib.DT_PAUSED
_MEMBERS = {"i": "integer", "u": "natural", "f": "real"}
_clock = itertools.count()


class _Summary:
    __slots__ = ("address", "answer", "core", "ids", "output")

    def __init__(self, question: Question, block_bits: int) -> None:
        kind, terms = question
        self.core = owned(lib.dt_summary_new(kind, len(terms), block_bits), lib.dt_summary_free)
        self.address, self.output = address_of(self.core), lib.dt_output_of(self.core)
        self.answer = self.output.answer
        self.ids: Any = None  # room for lists of matches
        for at, (_, value, differs) in enumerate(terms):
            if isinstance(value, Cuts):
                sizes = np.frombuffer(value.sizes, np.int64).copy()
                check_status(
                    lib.dt_set_cuts(self.core, at, value.data, c_int64s(sizes), len(sizes))
                )
            else:
                size = NONE if value is None else len(value)
                check_status(lib.dt_set_term(self.core, at, value or b"", size, differs))

    def load_missing(self, columns: list[Chunks]) -> None:
        missing = self.output.missing
        terms, chunks = (
            np.frombuffer(ffi.buffer(missing.data, missing.size), np.int64).reshape(-1, 2).T
        )
        for term in distinct(terms).tolist():
            columns[term].load(distinct(chunks[terms == term]).tolist())


class _Idle(list[_Summary]):
    """The summaries of one question that nobody is using. Threads on a snapshot take one each."""

    __slots__ = ("is_hot", "last_used")

    def __init__(self) -> None:
        self.last_used = 0
        self.is_hot = False  # whether a direct call has used it since `last_used`

    @property
    def nbytes(self) -> int:
        return sum([lib.dt_summary_nbytes(one.core) for one in self[:]])


class Summaries:
    """One shape's summaries. The caller holds the lock, and gives each term's column."""

    def __init__(self, shape: View) -> None:
        self._shape, self._kept = shape, dict[Question, _Idle]()

    @property
    def nbytes(self) -> int:
        return sum(idle.nbytes for idle in list(self._kept.values()))

    def _make_room(self) -> None:
        """Evicts the questions that have learnt nothing, or else the one unused for longest."""
        if len(kept := self._kept.copy()) >= _MOST_KEPT:
            for idle in filter(attrgetter("is_hot"), kept.values()):
                idle.last_used, idle.is_hot = next(_clock), False
            empty = [question for question, idle in kept.items() if not idle.nbytes]
            for question in empty or [min(kept, key=lambda one: kept[one].last_used)]:
                self._kept.pop(question, None)
                kept[question].clear()  # since plans may still refer to it

    def plan(
        self, question: Question, columns: list[Chunks], sort: str, *, allows_missing: bool = True
    ) -> CallPlan:
        summary, idle = self._take(question)
        idle.append(summary)
        fields, types = list(map(CoreField, columns)), [ValueType(sort.encode(), 8)]
        return CallPlan.of(fields, types, summaries=idle, allows_missing=allows_missing)

    def _take(self, question: Question) -> tuple[_Summary, _Idle]:
        """The caller puts the summary back once it has read the output."""
        if (idle := self._kept.get(question)) is None:
            self._make_room()
            idle = self._kept[question] = _Idle()
        idle.last_used = next(_clock)
        try:
            return idle.pop(), idle
        except IndexError:
            return _Summary(question, self._shape.block_bits), idle

    def _finish(
        self, function: Callable[..., int], summary: _Summary, columns: list[Chunks], *given: Any
    ) -> int:
        """Calls a function for as long as it is unfinished."""
        status = lib.DT_PAUSED
        while status in _UNFINISHED:
            if status == NOT_LOADED:
                summary.load_missing(columns)
            status = function(
                summary.core, self._shape._view, [one.core for one in columns], *given
            )
        return int(status)

    def _error(self, status: int, place: str, nodes: list[Any], sort: str) -> Exception:
        if status == lib.DT_TOO_LARGE:
            return SumOverflowError(f"a sum does not fit in {np.dtype(f'{sort}8')}")
        if status not in (lib.DT_UNKNOWN_FIRST, lib.DT_UNKNOWN_SECOND):
            check_status(status)
        return self._shape.unknown(clamp(int(nodes[status == lib.DT_UNKNOWN_SECOND])), place)

    def ask(
        self,
        question: Question,
        columns: list[Chunks],
        sort: str,
        first: int | None,
        second: int = 0,
    ) -> Any:
        """`sort` is NumPy's letter for the kind of answer. None stands for no answer."""
        summary, idle = self._take(question)
        nodes = node_argument(first), node_argument(second)
        status = self._finish(lib.dt_summarize, summary, columns, *nodes)
        answer = getattr(summary.answer, _MEMBERS[sort])
        idle.append(summary)
        if status < NONE:
            raise self._error(status, "", [first, second], sort)
        return None if status else answer

    def ask_many(
        self, question: Question, columns: list[Chunks], sort: str, *nodes: Int64s
    ) -> tuple[Array, Bools]:
        """Returns the answers for one or two arrays, and which of them exist. The rest are 0."""
        shape, flat = nodes[0].shape, list(map(flatten, nodes))
        answers, present = np.empty(shape, f"{sort}8"), np.empty(shape, bool)
        summary, idle = self._take(question)
        status = self._finish(
            lib.dt_summarize_many,
            summary,
            columns,
            *(c_int64s(flat[0]), c_int64s(flat[-1]), answers.size),
            *(ffi.from_buffer("dt_answer[]", answers), ffi.from_buffer("bool[]", present)),
        )
        if status < NONE:
            item = summary.output.item
            at_fault = [one[item] for one in flat] if answers.size else []
            raise self._error(
                status, place_of_item(item, shape) if at_fault else "", at_fault, sort
            )
        idle.append(summary)
        return answers, present

    def _list(
        self,
        function: Any,
        question: Question,
        columns: list[Chunks],
        node: int | None,
        *given: Any,
    ) -> Int64s:
        summary, idle = self._take(question)
        summary.ids = summary.ids or new_buffer()
        summary.ids.size, top = 0, node_argument(node)
        if (status := self._finish(function, summary, columns, top, *given, summary.ids)) < NONE:
            raise self._error(status, "", [node], "i")
        ids = take_array(summary.ids)
        idle.append(summary)
        return ids

    def matches(
        self,
        question: Question,
        columns: list[Chunks],
        node: int | None,
        candidates: Int64s | None,
        most: int,
    ) -> Int64s:
        given = c_int64s(candidates), NONE if candidates is None else len(candidates), most
        return self._list(lib.dt_list_matches, question, columns, node, *given)[:most]

    def firsts(
        self, question: Question, columns: list[Chunks], node: int | None, most: int
    ) -> Int64s:
        return self._list(lib.dt_list_firsts, question, columns, node, most)
