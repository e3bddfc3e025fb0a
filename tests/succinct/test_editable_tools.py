"""Partial sums and the editable wavelet tree, as state machines over a plain list."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from test_toolbox import assert_answers, assert_symbols, seeds

import dyntree
from dyntree import succinct
from dyntree._binding.core import lib

counts = st.sampled_from([1, 2, 70, 3000])
limits = st.sampled_from([1, 2, 16, 300, 2**32])


def assert_sums(sums, values, rng):
    totals = np.cumsum([0, *values])
    sums.check()
    assert_answers(sums.__getitem__, values, range(len(values)))
    assert_answers(sums.sum, totals, range(len(totals)))
    asked = np.maximum(rng.choice(totals, 50) + rng.integers(-1, 2, 50), 0)
    assert_answers(sums.search, np.searchsorted(totals, asked, "right") - 1, asked)


class ListMachine(RuleBasedStateMachine):
    @initialize(rng=seeds, count=st.just(0) | counts, limit=limits)
    def start(self, rng, count, limit):
        self.rng, self.model = rng, rng.integers(limit, size=count).tolist()
        self.subject = self.kind(self.model)

    def places(self, limits, is_clustered):
        return limits // 3 if is_clustered else self.rng.integers(limits)

    @rule(count=counts, limit=limits, is_clustered=st.booleans(), ends_badly=st.booleans())
    def insert(self, count, limit, is_clustered, ends_badly):
        places = self.places(len(self.model) + 1 + np.arange(count), is_clustered)
        values = self.rng.integers(limit, size=count)
        if ends_badly:
            with pytest.raises(dyntree.InvalidEditError, match=rf"item \[{count}\]"):
                self.subject.insert([*places, 0], [*values, -2])
            return
        self.subject.insert(*(one if count > 1 else int(one[0]) for one in (places, values)))
        for place, value in zip(places.tolist(), values.tolist(), strict=True):
            self.model.insert(place, value)

    @rule(count=counts | st.just(10**6), is_clustered=st.booleans(), ends_badly=st.booleans())
    def delete(self, count, is_clustered, ends_badly):
        places = self.places(np.arange(len(self.model), 0, -1)[:count], is_clustered)
        if ends_badly:
            with pytest.raises(IndexError):
                self.subject.delete([*places, len(self.model) - len(places)])
            return
        self.subject.delete(places)
        for place in places.tolist():
            del self.model[place]

    @rule()
    def go_through_a_pickle(self):
        self.subject = pickle.loads(pickle.dumps(self.subject))


class SumsMachine(ListMachine):
    kind = succinct.PartialSums

    @rule(count=counts, limit=limits, ends_badly=st.booleans())
    def add(self, count, limit, ends_badly):
        places = self.rng.permutation(len(self.model))[:count].tolist()
        changes = [int(self.rng.integers(limit)) - self.model[at] for at in places]
        if ends_badly and places:
            with pytest.raises(dyntree.InvalidEditError):
                self.subject.add([*places, 0], [*changes, self.rng.choice([-(2**40), 2**62])])
            return
        self.subject.add(places, changes)
        for at, change in zip(places, changes, strict=True):
            self.model[at] += change

    @invariant()
    def agrees(self):
        assert_sums(self.subject, self.model, self.rng)


class WaveletMachine(ListMachine):
    kind = succinct.WaveletTree

    @invariant()
    def agrees(self):
        assert_symbols(self.subject, self.model, self.rng)


TestSums, TestWavelet = SumsMachine.TestCase, WaveletMachine.TestCase
KINDS = [(succinct.PartialSums, assert_sums), (succinct.WaveletTree, assert_symbols)]


@pytest.mark.parametrize(("kind", "compare"), KINDS)
def test_growing_by_tiers_and_shrinking_to_nothing(kind, compare, kernels):
    rng, size, subject = np.random.default_rng(0), 200_000, kind()
    values = rng.integers(2**32 if kind is succinct.PartialSums else 200, size=size)
    subject.insert(np.arange(size) // 2, values)
    model = np.append(values[1::2], values[::2][::-1])
    compare(subject, model, rng)
    full, gone = subject.nbytes, np.sort(rng.permutation(size)[: size - size // 20])[::-1]
    subject.delete(gone)
    compare(subject, np.delete(model, gone), rng)
    assert subject.nbytes < full / 5
    subject.delete(np.zeros(len(subject), int))
    compare(subject, [], rng)
    assert subject.nbytes < 30_000


def test_sums_up_to_the_limit():
    sums = succinct.PartialSums([2**61, 0, 2**61 - 2])
    sums.add(1, 1)
    assert (sums[[0, 1, 2]].tolist(), sums.search(10**30)) == ([2**61, 1, 2**61 - 2], 3)
    with pytest.raises(dyntree.InvalidEditError):
        sums.insert(0, 1)
    with pytest.raises(dyntree.FormatError, match="add up"):
        succinct.PartialSums([2**61] * 2)


@pytest.mark.parametrize(("kind", "compare"), KINDS)
def test_each_allocation_may_fail(kind, compare):
    rng = np.random.default_rng(0)
    model, values = rng.integers(99, size=2500).tolist(), rng.integers(5000, size=700).tolist()
    for after in range(999):
        subject = kind(model)
        lib.dt_fail_allocations(after, 1)
        with suppress(MemoryError):
            subject.insert(0, values)
        is_spared = lib.dt_fail_allocations(0, 0)
        compare(subject, model if len(subject) == len(model) else values[::-1] + model, rng)
        if is_spared:
            break
    assert is_spared and after > 20
