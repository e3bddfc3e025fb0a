"""Runs a workload a line at a time, and times each call."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from time import perf_counter_ns
from typing import Any

import numpy as np

from dyntree._base.progress import report
from dyntree._binding.sequence import Sequence
from dyntree._binding.view import View
from dyntree._errors import ArgumentError, CorruptionError, DyntreeError
from dyntree._storage.transaction import Transaction
from dyntree._structure.interface import state_of
from dyntree._tree.tree import Tree
from dyntree._workload import script
from dyntree._workload.latencies import Latencies
from dyntree._workload.methods import ID_PARAMETERS
from dyntree._workload.naive import NaiveTree
from dyntree._workload.naive_planar import NaiveEmbedding
from dyntree._workload.script import Call

_MOST_SAMPLES = 200


class Subject:
    """A tree or an embedding in memory."""

    def __init__(self, held: Any) -> None:
        self.held = held
        self.latencies: dict[str, Latencies] = defaultdict(Latencies)

    @property
    def shapes(self) -> list[View]:
        return [layer.shape for layer in state_of(self.held).layers]

    def _timed(
        self, name: str, function: Callable[..., Any], /, *arguments: Any, **values: Any
    ) -> Any:
        start = perf_counter_ns()
        result = function(*arguments, **values)
        elapsed = perf_counter_ns() - start
        self.latencies[name].add(elapsed)
        return result

    def run(self, call: Call) -> Any:
        return self._timed(call.name, call.bind(self.held), *call.arguments, **call.values)

    def finish(self) -> None:
        pass


class BareSubject(Subject):
    """Only the bare parentheses are timed. The tree follows, to turn ids into preorder numbers."""

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree)
        (shape,) = super().shapes
        self._parens = Sequence(shape.block_bits, has_ids=False)
        self._parens.insert_bits(0, shape.all_bits())

    @property
    def shapes(self) -> list[View]:
        return [self._parens]

    def run(self, call: Call) -> Any:
        method = call.method
        numbers = [
            self.held.preorder(given) if parameter in ID_PARAMETERS and given is not None else given
            for parameter, given in zip(method.parameters, call.plain_arguments, strict=False)
        ]
        in_tree = call.bind(self.held)(*call.arguments, **call.values)
        if method.kind is None:
            return in_tree
        operation = self._parens.edit if method.is_edit else self._parens.query
        result = self._timed(call.name, operation, method.kind, *numbers)
        if method.gives_ids:
            return None if result is None else self.held.at_preorder(result)
        return None if method.is_edit else result


class StoredSubject(Subject):
    """A commit's time includes beginning the next transaction."""

    def __init__(
        self, begin: Callable[[], Transaction], name: str, commit_every: int | None
    ) -> None:
        self._begin = begin
        self._name, self._commit_every, self._edits = name, commit_every, 0
        self._transaction = self._begin()
        super().__init__(self._transaction[name])

    def _commit(self) -> None:
        self._transaction.commit()
        self._transaction = self._begin()
        self.held, self._edits = self._transaction[self._name], 0

    def run(self, call: Call) -> Any:
        result = super().run(call)
        self._edits += call.method.is_edit
        if self._edits == self._commit_every:
            self._timed("commit", self._commit)
        return result

    def finish(self) -> None:
        if self._edits:
            self._timed("commit", self._commit)


def _sample(subject: Subject, done: int) -> dict[str, Any]:
    is_tree = isinstance(subject.held, Tree)
    unit, size = ("node", len(subject.held)) if is_tree else ("edge", subject.held.num_edges)
    bits = 8 * sum(shape.nbytes for shape in subject.shapes) / max(size, 1)
    return {"operations": done, f"{unit}s": size, f"bits_per_{unit}": bits}


def replay(
    subject: Subject, source: str, lines: Iterable[str], find: script.IdResolver, *, verify: bool
) -> dict[str, Any]:
    """The report. Its digest covers every answer and the final shape, whatever the mode."""
    naive = NaiveTree if isinstance(subject.held, Tree) else NaiveEmbedding
    model, digest = naive(subject.held) if verify else None, hashlib.blake2b(digest_size=16)
    samples, interval, done = [_sample(subject, 0)], 1, 0
    for done, (number, line) in enumerate(script.numbered_lines(lines), 1):
        try:
            call = script.parse(line, subject.held, find)
            if call.method.is_compound and (model or isinstance(subject, BareSubject)):
                raise ArgumentError(f"{call.name} cannot be replayed with --verify or --bare")
            verdict = model and call.method.kind is not None and model.expect(subject.held, call)
            result = subject.run(call)
            result = result.tolist() if isinstance(result, np.ndarray) else result
            is_wrong = verdict and not verdict(result)
        except DyntreeError as error:
            raise script.at_line(source, number, error) from None
        if is_wrong:
            raise CorruptionError(f"{source}, line {number}: {result}, but the model differs")
        if call.method.kind is not None:
            digest.update(f"{result}\n".encode())
        if done % interval == 0:
            report("Replaying", done)
            samples.append(_sample(subject, done))
            if len(samples) > _MOST_SAMPLES:
                samples, interval = samples[::2], 2 * interval
    if model and (fault := model.find_difference(subject.held, subject.shapes[0])):
        raise CorruptionError(f"{fault} from the naive model's")
    for shape in subject.shapes if model else ():
        if fault := shape.find_fault():
            raise CorruptionError(fault)
    subject.finish()
    for shape in subject.shapes:
        digest.update(shape.all_bits().packed.tobytes())
    seconds = sum(one.total for one in subject.latencies.values()) / 1e9
    return {
        "operations": done,
        "seconds": seconds,
        "operations_per_second": done / seconds if seconds else 0,
        "latency_ns": {name: one.summary() for name, one in sorted(subject.latencies.items())},
        "space": [
            *(one for one in samples if one["operations"] < done),
            _sample(subject, done),
        ],
        "digest": digest.hexdigest(),
        "verified": verify,
    }
