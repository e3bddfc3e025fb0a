"""Runs a workload a line at a time, and times each call."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from time import perf_counter_ns
from typing import Any

from dyntree._errors import CorruptionError, DyntreeError
from dyntree._progress import report
from dyntree._sequence import Sequence
from dyntree._storage.database import Database
from dyntree._tree.tree import Tree
from dyntree._view import View
from dyntree._workload import script
from dyntree._workload.latencies import Latencies
from dyntree._workload.naive import NaiveTree
from dyntree._workload.script import METHODS, NODE_PARAMETERS, PARAMETERS, Call

_MOST_SAMPLES = 200


class Subject:
    """A tree in memory."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.latencies: dict[str, Latencies] = defaultdict(Latencies)

    @property
    def shape(self) -> View:
        return self.tree._read().shape

    def _timed(
        self, name: str, function: Callable[..., Any], /, *arguments: Any, **values: Any
    ) -> Any:
        start = perf_counter_ns()
        result = function(*arguments, **values)
        elapsed = perf_counter_ns() - start
        self.latencies[name].add(elapsed)
        return result

    def run(self, call: Call) -> Any:
        return self._timed(call.name, call.bind(self.tree), *call.arguments, **call.values)

    def finish(self) -> None:
        pass


class BareSubject(Subject):
    """Only the bare parentheses are timed. The tree follows, to turn ids into preorder numbers."""

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree)
        self._parens = Sequence(super().shape.block_bits, has_ids=False)
        self._parens.insert_bits(0, super().shape.all_bits())

    @property
    def shape(self) -> View:
        return self._parens

    def run(self, call: Call) -> Any:
        method = METHODS[call.name]
        numbers = [
            self.tree.preorder(given)
            if parameter in NODE_PARAMETERS and given is not None
            else given
            for parameter, given in zip(PARAMETERS[call.name], call.arguments, strict=False)
        ]
        in_tree = call.bind(self.tree)(*call.arguments, **call.values)
        if method.kind is None:
            return in_tree
        operation = self._parens.edit if method.is_edit else self._parens.query
        result = self._timed(call.name, operation, method.kind, *numbers)
        if call.name in script.GIVE_NODES:
            return None if result is None else self.tree.at_preorder(result)
        return None if method.is_edit else result


class StoredSubject(Subject):
    """A commit's time includes beginning the next transaction."""

    def __init__(self, database: Database, name: str, commit_every: int | None) -> None:
        self._database, self._name, self._commit_every, self._edits = (
            database,
            name,
            commit_every,
            0,
        )
        self._transaction = database.write()
        super().__init__(self._transaction[name])

    def _commit(self) -> None:
        self._transaction.commit()
        self._transaction = self._database.write()
        self.tree, self._edits = self._transaction[self._name], 0

    def run(self, call: Call) -> Any:
        result = super().run(call)
        self._edits += METHODS[call.name].is_edit
        if self._edits == self._commit_every:
            self._timed("commit", self._commit)
        return result

    def finish(self) -> None:
        if self._edits:
            self._timed("commit", self._commit)


def _verify_result(subject: Subject, model: NaiveTree) -> None:
    tour = list(model.tour())
    parens = "".join(")" if node is None else "(" for node in tour)
    if subject.shape.all_bits().to_text(")(") != parens:
        raise CorruptionError("the final shape differs from the naive model's")
    if subject.tree.subtree().tolist() != [node for node in tour if node is not None]:
        raise CorruptionError("the final ids differ from the naive model's")
    if fault := subject.shape.find_fault():
        raise CorruptionError(fault)


def _sample(shape: View, done: int) -> dict[str, Any]:
    nodes = len(shape) // 2
    return {"operations": done, "nodes": nodes, "bits_per_node": 8 * shape.nbytes / max(nodes, 1)}


def replay(
    subject: Subject,
    source: str,
    lines: Iterable[str],
    find_node: Callable[[Tree, str], int],
    *,
    verify: bool,
) -> dict[str, Any]:
    """The report. Its digest covers every answer and the final shape, whatever the mode."""
    model, digest = NaiveTree(subject.tree) if verify else None, hashlib.blake2b(digest_size=16)
    samples, interval, done = [_sample(subject.shape, 0)], 1, 0
    for done, (number, line) in enumerate(script.numbered_lines(lines), 1):
        try:
            call = script.parse(line, subject.tree, find_node)
            result = subject.run(call)
        except DyntreeError as error:
            raise script.at_line(source, number, error) from None
        if METHODS[call.name].kind is not None:
            digest.update(f"{result}\n".encode())
            if model and result != (expected := getattr(model, call.name)(*call.arguments)):
                raise CorruptionError(
                    f"{source}, line {number}: {result}, but the model gives {expected}"
                )
        if done % interval == 0:
            report("Replaying", done)
            samples.append(_sample(subject.shape, done))
            if len(samples) > _MOST_SAMPLES:
                samples, interval = samples[::2], 2 * interval
    if model:
        _verify_result(subject, model)
    subject.finish()
    digest.update(subject.shape.all_bits().packed.tobytes())
    seconds = sum(one.total for one in subject.latencies.values()) / 1e9
    return {
        "operations": done,
        "seconds": seconds,
        "operations_per_second": done / seconds if seconds else 0,
        "latency_ns": {name: one.summary() for name, one in sorted(subject.latencies.items())},
        "space": [
            *(one for one in samples if one["operations"] < done),
            _sample(subject.shape, done),
        ],
        "digest": digest.hexdigest(),
        "verified": verify,
    }
