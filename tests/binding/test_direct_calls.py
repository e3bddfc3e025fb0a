"""Direct calls give what the methods' bodies give, and are as safe."""

import gc
import inspect
import itertools
import os
import pickle
import pydoc
import random
import signal
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from unittest import mock
from uuid import UUID

import numpy as np
import pytest

import dyntree
from dyntree import TOP, Column, Tree, succinct
from dyntree._binding._native import DirectMethod
from dyntree._binding.direct import Lock
from dyntree.planar import Embedding

ODD = [-1, -2, 10**6, 2**62, 2**63, -(2**63) - 1, 10**30, True, np.True_, None, TOP, 1.0, "a"]
ODD += [np.uint64(2**64 - 1), np.timedelta64(1, "ns"), np.float64(1), np.array(1), [1], (), b"a"]
INTEGERS = [int, int, int, np.int64, np.int32, np.uint8, np.uint64]
VALUES = [
    None,
    "a",
    "b",
    "n3",
    "",
    "é\0😀",
    "\ud800",
    "x" * 3000,
    0,
    1,
    7,
    -1,
    127,
    128,
    -128,
    -129,
]
VALUES += [255, 256, 2**53 + 1, 2**62, 2**63 - 1, 2**63, -(2**63), 2**64, True, False, 0.5, -0.0]
VALUES += [1.0, float("nan"), float("inf"), np.int8(3), np.uint64(2**63), np.float64(2.5), 1j]
VALUES += [np.float32(0.1), np.str_("a"), np.True_, b"a"]
VALUES += [date(1970, 1, 2), "1970-01-08", Decimal("7.00"), UUID(int=1), {"a": 1}, [1, 7]]
KINDS = {"name": str, "rank": "category", "ok": bool, "small": "i1", "byte": "u1", "key": int}
KINDS |= {"big": "u8", "length": float, "single": "f4", "half": "f2", "z": complex}
KINDS |= {"day": date, "price": "decimal(5, 2)", "uid": UUID, "meta": "json", "slot": int}
FROM_NUMBER = {"day": lambda n: np.datetime64(n, "D"), "uid": lambda n: UUID(int=n)}
OPTIONS = {
    "column": [*KINDS, *["name", "key"] * 4, "absent", 1, None],
    "weight": [None, "length", "key", "big", "name", "absent"],
    "how": ["sum", "min", "max", "count", "mean"],
    "missing": ["raise", "ignore", "ignore", "skip", None],
    "ambiguous": ["raise", "ignore", 0],
    "order": ["pre", "post", "in"],
    "default": [0, None, "none"],
    "key": VALUES,
    "value": VALUES,
}
GIVE_DARTS = "first_dart", "next_dart", "prev_dart", "darts", "mate", "edge_dart"
PACKAGE = os.path.dirname(dyntree.__file__)


def label(add, nodes, rng):
    for name, dtype in KINDS.items():
        column = add(name, dtype, name in ("name", "key"))
        for node in rng.sample(nodes, len(nodes) * 3 // 4):
            is_text = dtype in (str, "category")
            text = f"n{node}" if name == "name" else rng.choice("ab")
            value = FROM_NUMBER.get(name, int)(node % 2 if dtype is bool else node % 100)
            column[[node]] = [text if is_text else value]


def a_tree():
    rng = random.Random(0)
    tree = Tree.from_parents([-1, *(rng.randrange(v + 1) for v in range(39))], block_bits=16)
    label(tree.add_column, list(range(40)), rng)
    tree.delete([5])
    tree.alter_column("uid", unique=True)
    tree.columns["length"].on_edge = "additive"
    return tree


def a_tree_with_unique_siblings():
    tree = a_tree()
    tree.alter_column("key", unique="siblings")
    tree.alter_column("name", unique="siblings", index=False)
    return tree


def a_tree_with_paths():
    paths = ["a", "a/b", "a/b/c", "a/n3", "b", "b/a", "b/a/a", "b/b"]
    return Tree.from_arrow({"path": paths, "key": range(len(paths))})


def a_mesh():
    rng, squares = random.Random(0), [v for v in range(20) if v % 5 < 4]
    faces = [one for v in squares for one in ([v, v + 1, v + 6], [v, v + 6, v + 5])]
    mesh = Embedding.from_faces(faces, block_bits=16)
    label(mesh.add_vertex_column, list(range(25)), rng)
    label(mesh.add_face_column, list(range(32)), rng)
    mesh.add_face_column("region", int, True)[range(24)] = np.arange(24) // 2 * 2 % 19
    return mesh


SYMBOLS, PARENS = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5], "((()())(()(()))())"
SUBJECTS = {
    "tree": a_tree,
    "siblings": a_tree_with_unique_siblings,
    "paths": a_tree_with_paths,
    "snapshot": lambda: a_tree().snapshot(),
    "mesh": a_mesh,
    "dual": lambda: a_mesh().dual(),
    "mesh snapshot": lambda: a_mesh().snapshot(),
    "bits": lambda: succinct.BitVector("0110100111" * 3),
    "static bits": lambda: succinct.StaticBitVector("0110100111"),
    "sparse bits": lambda: succinct.SparseBitVector([1, 4, 9], 20),
    "compressed bits": lambda: succinct.CompressedBitVector("0110100111"),
    "parens": lambda: succinct.Parens(PARENS),
    "static parens": lambda: succinct.StaticParens(PARENS),
    "pioneers": lambda: succinct.PioneerParens(PARENS),
    "sums": lambda: succinct.PartialSums(SYMBOLS),
    "permutation": lambda: succinct.Permutation([2, 0, 1, 4, 3]),
    "minima": lambda: succinct.RangeMin(SYMBOLS),
    "wavelets": lambda: succinct.WaveletTree(SYMBOLS),
    "static wavelets": lambda: succinct.StaticWaveletTree(SYMBOLS),
    "coded wavelets": lambda: succinct.StaticWaveletTree(SYMBOLS, huffman=True),
    "grid": lambda: succinct.Grid(SYMBOLS, SYMBOLS[::-1]),
    "relation": lambda: succinct.Relation(SYMBOLS, SYMBOLS[::-1]),
    "louds": lambda: succinct.Louds(Tree.from_parens(PARENS)),
    "dfuds": lambda: succinct.Dfuds(Tree.from_parens(PARENS)),
    "index": lambda: succinct.FMIndex(b"abracadabra"),
    "suffixes": lambda: succinct.SuffixTree(b"abracadabra"),
}


def direct_methods(held):
    """Yields the names of those that do more than take the lock."""
    for name, method in inspect.getmembers(type(held), lambda one: type(one) is DirectMethod):
        source = inspect.getsource(inspect.unwrap(method))
        if "@direct(" in source or "@_direct_edit(" in source:
            yield name


def parts_of(held):
    groups = [getattr(held, name, {}) for name in ("columns", "vertex_columns", "face_columns")]
    return [held, *(column for group in groups for column in group.values())]


def some_arguments(rng, held, name):
    """Returns arguments and keywords, most of which are plausible."""
    arguments, keywords, is_by_name = [], {}, False
    near = None
    for one in list(inspect.signature(getattr(type(held), name)).parameters.values())[1:]:
        if one.kind is one.VAR_KEYWORD:
            for column in rng.sample([*KINDS, "path", "absent"], rng.choice([0, 0, 1, 1, 2])):
                fitting = {"name": "n3", "rank": "a", "ok": True}.get(column, 1)
                keywords[column] = rng.choice(VALUES) if rng.random() < 0.4 else fitting
            continue
        if one.default is not one.empty and rng.random() < 0.4:
            is_by_name = True
            continue
        if rng.random() < 0.02:
            continue
        if one.name in OPTIONS:
            value = rng.choice(OPTIONS[one.name])
        elif rng.random() < 0.1:
            value = rng.choice(ODD)
        elif one.name == "dart" or name == "add_edge_at":
            value = Dart(rng.randrange(25))
        else:
            step = rng.choice([1, 5, 6])
            near = (
                near + step if near and rng.random() < 0.5 else rng.randrange(rng.choice([3, 40]))
            )
            value = rng.choice(INTEGERS)(near)
        is_by_name |= one.kind is one.KEYWORD_ONLY
        is_by_name |= one.kind is one.POSITIONAL_OR_KEYWORD and rng.random() < 0.1
        if is_by_name and one.kind is not one.POSITIONAL_ONLY:
            keywords[one.name] = value
        else:
            arguments.append(value)
    if rng.random() < 0.05:
        stray = rng.choice(list(OPTIONS))
        keywords.setdefault(stray, rng.choice(OPTIONS[stray]))
    return arguments, keywords


class Dart(int):
    """Stands for the first dart of a vertex."""


def outcome(call, held, arguments, keywords):
    def given(value):
        if type(value) is Dart:
            return held.first_dart(int(value)) if value in held.vertices() else 0
        return value

    try:
        result = call(held, *map(given, arguments), **{k: given(v) for k, v in keywords.items()})
    except Exception as error:
        has_darts = any(type(one) is Dart for one in [*arguments, *keywords.values()])
        return type(error), None if has_darts else str(error)
    if call.__name__ in GIVE_DARTS and result is not None:  # whose stamps differ
        result = getattr(result, "values", result) % 2**35
    return type(result), repr(result), getattr(result, "dtype", None)


@contextmanager
def counting_bodies(ran):
    sys.setprofile(lambda frame, event, _: event == "call" and ran.append(frame.f_code))
    try:
        yield
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("subject", SUBJECTS)
def test_a_direct_call_gives_what_its_body_gives(subject):
    rng, answered = random.Random(subject), set()
    for _ in range(25 if subject in ("tree", "siblings", "mesh") else 6):
        quick, slow = SUBJECTS[subject](), SUBJECTS[subject]()
        if isinstance(quick, Tree | dyntree.Snapshot):  # or their pickles would differ in that
            slow._state.table.history = quick._state.history
        pairs = list(zip(parts_of(quick), parts_of(slow), strict=True))
        calls = [(one, name) for one in pairs[:1] for name in direct_methods(one[0])]
        names = list(direct_methods(pairs[-1][0]))
        calls += [(rng.choice(pairs[1:]), name) for name in names * 5 if len(pairs) > 1]
        for (own, other), name in rng.choices(calls, k=300):
            method, given = getattr(type(own), name), some_arguments(rng, own, name)
            body = inspect.unwrap(method)
            for _ in range(2):  # a question to a summary is planned when it is repeated
                with counting_bodies(ran := []):
                    found = outcome(method, own, *given)
                assert found == outcome(body, other, *given), (name, given)
                if body.__code__ not in ran and not issubclass(found[0], Exception):
                    answered.add(name)
        assert pickle.dumps(quick) == pickle.dumps(slow)
        quick.check()
    assert len(answered) >= 2
    if subject in ("tree", "mesh", "parens", "wavelets"):
        assert {name for _, name in calls} - answered == set()


@pytest.mark.parametrize("name", ["parent", "depth", "lca", "child", "distance", "is_leaf"])
def test_a_query_on_vectors_gives_what_its_body_gives(name):
    tree, method = Tree.from_parents((np.arange(3000) - 1) // 3), getattr(Tree, name)
    nodes, body = np.arange(-1, 999), inspect.unwrap(method)
    vectors = [nodes, nodes[::2], nodes[:0], nodes[:1], nodes.reshape(2, -1), nodes + 2500, 5]
    vectors += [nodes.astype(kind) for kind in (">i8", "u8", "i4", "f8", "m8[s]", object)]
    vectors += [np.arange(3000), np.array(7), np.ma.masked_less(nodes, 5)]
    for given in itertools.product(vectors, repeat=1 + (name in ("lca", "child", "distance"))):
        found, expected = (outcome(call, tree, given, {}) for call in (method, body))
        assert found == expected
    with counting_bodies(ran := []):
        method(tree, *[nodes] * len(given))
    assert (body.__code__ in ran) == (name == "is_leaf")


@pytest.mark.parametrize("text", [b"", b"a", b"aaaa", b"abracadabra" * 40])
def test_a_pattern_is_located_directly_unless_it_is_common(text):
    index = succinct.FMIndex(text, step=3)
    for pattern in b"", b"a", b"cad", b"ra" * 9, b"z", text:
        places = [at for at in range(len(text) + 1) if text.startswith(pattern, at)]
        with counting_bodies(ran := []):
            assert index.locate(pattern).tolist() == places
        assert (inspect.unwrap(succinct.FMIndex.locate).__code__ in ran) == (len(places) > 128)


def test_each_edit_in_a_transaction_is_stored_and_can_be_undone(db):
    model = a_tree()
    with db.write() as txn:
        txn["t"] = model

    def edit(tree, number):
        new = tree.insert_right_child(1, name=f"new {number}", key=1000 + number)
        tree.columns["rank"][new] = "c"
        tree.add_alias(new, f"alias {number}")
        tree.move(new, 2, 0)
        tree.delete(tree.insert_parent(new, ok=True))

    for number in range(5):
        with db.write() as txn:
            tree = txn["t"]
            edit(tree, number)
            with pytest.raises(ZeroDivisionError), txn.savepoint():
                edit(tree, 1 + number)
                raise ZeroDivisionError
        edit(model, number)
    db.close()
    with dyntree.open(db.path) as again, again.read() as txn:
        stored = txn["t"]
        stored.check()
        assert stored.to_parens() == model.to_parens()
        for name in "name", "key", "rank", "ok":
            assert (
                stored.columns[name].get(stored.subtree(), None).tolist()
                == model.columns[name].get(model.subtree(), None).tolist()
            )
        assert stored.columns["name"][stored.lookup("alias 4")] == "new 4"


READS = {
    "query": lambda t, c: t.parent(3),
    "list": lambda t, c: t.children(0),
    "length": lambda t, c: len(t),
    "value": lambda t, c: c[3],
    "lookup": lambda t, c: t.lookup("mine"),
    "summary": lambda t, c: t.aggregate(0, "key"),
}
EDITS = {
    "insert": lambda t, c: t.insert_right_child(3),
    "named insert": lambda t, c: t.insert_right_child(3, name="x"),
    "assign": lambda t, c: c.__setitem__(4, "x"),
    "alias": lambda t, c: t.add_alias(3, "x"),
    "move": lambda t, c: t.move(3, 0),
}


def warmed(txn, call):
    """Returns a call that has been made so often that C answers it."""
    tree = txn["t"]
    names = tree.columns["name"]
    for _ in range(3):
        call(tree, names)
    return lambda: call(tree, names)


@pytest.fixture
def stored(db):
    with db.write() as txn:
        txn["t"] = a_tree()
        txn["t"].columns["name"][3] = "mine"
    return db


@pytest.mark.parametrize("name", READS | EDITS)
def test_another_thread_a_fork_and_the_end_are_refused(stored, name):
    with stored.write() as txn:
        call = warmed(txn, (READS | EDITS)[name])
        with counting_bodies(ran := []):
            call()
        assert [code.co_name for code in ran if code.co_filename.startswith(PACKAGE)] == []
        # The fork comes first, as a thread that is ending may hold the sanitizer's allocator.
        if (child := os.fork()) == 0:
            try:
                call()
            except dyntree.TransactionError:
                os._exit(0)
            finally:
                os._exit(1)
        assert os.waitpid(child, 0)[1] == 0
        with ThreadPoolExecutor(1) as pool, pytest.raises(dyntree.TransactionError, match="thread"):
            pool.submit(call).result()
    with pytest.raises(dyntree.TransactionError, match="ended"):
        call()


@pytest.mark.parametrize("name", EDITS)
@pytest.mark.parametrize("loss", ["replaced", "deleted", "undone"])
def test_a_tree_that_has_lost_its_name_is_not_edited(stored, name, loss):
    with stored.write() as txn:
        if loss == "undone":
            with pytest.raises(ZeroDivisionError), txn.savepoint():
                txn["t"] = txn["t"].copy()
                call = warmed(txn, EDITS[name])
                raise ZeroDivisionError
        else:
            call = warmed(txn, EDITS[name])
            txn.__delitem__("t") if loss == "deleted" else txn.__setitem__("t", Tree())
        with pytest.raises(dyntree.TransactionError, match="replaced or deleted"):
            call()


@pytest.mark.parametrize("name", EDITS)
def test_a_plan_that_a_writer_left_does_not_let_a_reader_edit(stored, name):
    with stored.write() as txn:
        warmed(txn, EDITS[name])
    with stored.read() as txn, pytest.raises(dyntree.ReadOnlyError):
        warmed(txn, EDITS[name])


def test_a_column_that_was_dropped_is_not_read_even_if_its_number_is_used_again():
    tree = Tree.from_parents([-1, 0])
    with pytest.raises(ZeroDivisionError), tree.savepoint():
        old = tree.add_column("x", str)
        old[1] = old[1] or "old"
        raise ZeroDivisionError
    new = tree.add_column("x", int)
    new[1] = 7
    assert (new[1], new[1]) == (7, 7)
    with pytest.raises(KeyError, match="dropped"):
        old[1]


def test_a_first_alias_is_found_after_lookups_that_missed():
    tree = Tree.from_parents([-1, 0], {"name": ["a", "b"]})
    for _ in range(2):
        with pytest.raises(ZeroDivisionError), tree.savepoint():
            assert [tree.lookup("c", missing="ignore") for _ in range(3)] == [None] * 3
            tree.add_alias(1, "c")
            assert tree.lookup("c", missing="ignore") == 1
            raise ZeroDivisionError


def test_an_object_of_another_class_never_reaches_the_core():
    bits = succinct.BitVector("1110")
    with pytest.raises(TypeError):
        Tree.insert_right_child(bits, 0)
    assert len(bits) == 4
    for wrong in (None, 0), (3, 0), ():
        with pytest.raises(TypeError, match="of its class"):
            Tree.parent(*wrong)
    for blank in Tree.__new__(Tree), Column.__new__(Column):
        with pytest.raises(AttributeError, match="initialised"):
            Tree.parent(blank, 0)


def test_no_code_of_an_argument_runs_while_a_plan_is_held():
    tree, asked = Tree.from_parents([-1, 0, 0], {"key": [1, 2, 3]}), []

    class Watchful(np.int64):
        def __index__(self):
            asked.append(self)
            return 2

    assert tree.lookup(Watchful(2), "key") == 1
    tree.columns["key"][0] = Watchful(5)
    assert (tree.columns["key"][0], asked) == (5, [])


def test_depths_stay_right_where_long_runs_of_queries_and_edits_take_turns():
    rng = random.Random(0)
    tree = Tree.from_parents([-1, *(rng.randrange(v + 1) for v in range(399))], block_bits=16)
    for _ in range(30):
        nodes = tree.subtree().tolist()
        for count in 1, rng.choice([1, 200]):
            v = rng.choice(nodes)
            tree.move(v, TOP) if count == 1 and v % 2 else tree.insert_parent([v] * count)
            model = tree.copy()
            assert [tree.depth(v) for v in nodes] == model.depth(nodes).tolist()
            assert [tree.preorder(v) for v in nodes] == model.preorder(nodes).tolist()


@pytest.mark.slow
def test_a_million_calls_neither_leak_nor_lose_a_reference():
    tree, mesh, sums = a_tree(), a_mesh(), succinct.PartialSums(SYMBOLS)
    names, text, node, dead = tree.columns["name"], "".join(["a ", "name"]), 1003, 10**4
    tree.insert_right_child([0] * node)
    names[node], snapshot, default = text, tree.snapshot(), object()
    vector = np.arange(3)

    def refused():
        with pytest.raises(KeyError):
            tree.parent(dead)

    calls = [
        lambda: (tree.parent(node), snapshot.is_leaf(node), node in tree, len(tree)),
        lambda: (tree.ancestors(node), tree.children(TOP), tree.lca(u=node, v=node)),
        lambda: (names[node], names.get(node - 1, default), names.__setitem__(node, text)),
        lambda: (tree.lookup(text, column="name"), tree.lookup("nobody", missing="ignore")),
        lambda: (tree.ancestor_where(node, name=text), tree.distance(node, 0, "length")),
        lambda: tree.delete(tree.insert_right_child(node, name=text, key=dead)),
        lambda: (mesh.neighbors(6), mesh.flip_edge(*mesh.flip_edge(6, 12)), sums.sum(2)),
        lambda: (Tree.depth.__call__(tree, v=node), tree.root, tree.lca(vector, vector)),
    ]
    watched = [vector, tree, names, text, node, dead, default, TOP, Tree.parent, tree._state, mesh]
    watched += [tree._state.shape, tree._state.lock, tree._state.table, mesh._state.layers[0]]
    watched += [None, True, False]

    def counts(repeats):
        for call, _ in itertools.product(calls, range(repeats)):
            call()
        for _ in range(repeats // 10):
            refused()
        gc.collect()
        return np.array([*map(sys.getrefcount, watched), sys.getallocatedblocks()])

    before = counts(1000)
    drift = counts(50_000) - before  # of 22 calls each
    assert drift[:-4].tolist() == [0] * (len(watched) - 3)
    assert abs(drift[-4:]).max() < 500


def test_a_tree_that_was_called_directly_is_freed_without_the_collector():
    tree = a_tree()
    for call in [*READS.values(), *EDITS.values()] * 2:
        tree.columns["name"][3] = "mine"
        call(tree, tree.columns["name"])
    state = weakref.ref(tree._state.shape)
    gc.disable()
    try:
        del tree
        assert state() is None
    finally:
        gc.enable()


def test_the_lock_keeps_threads_apart():
    lock, inside, clashes = Lock(), [], []

    def work():
        for _ in range(2000):
            with lock, lock:
                inside.append(1)
                os.sched_yield()
                clashes.append(len(inside) > 1)
                inside.pop()

    with ThreadPoolExecutor(4) as pool:
        for done in [pool.submit(work) for _ in range(4)]:
            done.result()
    assert len(clashes) == 8000 and not any(clashes)
    with pytest.raises(RuntimeError, match="un-acquired"):
        lock.release()


def test_a_call_waits_for_another_threads_savepoint_and_can_be_interrupted():
    tree, is_open, may_end = Tree.from_parents([-1, 0]), threading.Event(), threading.Event()

    def hold():
        with pytest.raises(ZeroDivisionError), tree.savepoint():
            tree.insert_parent(1)
            is_open.set()
            may_end.wait()
            raise ZeroDivisionError

    def interrupt(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGALRM, interrupt)
    with ThreadPoolExecutor(1) as pool:
        holding = pool.submit(hold)
        try:
            is_open.wait()
            with pytest.raises(TimeoutError):
                signal.setitimer(signal.ITIMER_REAL, 0.05)
                tree.parent(1)
        finally:
            signal.signal(signal.SIGALRM, before)
            threading.Timer(0.05, may_end.set).start()
        assert tree.parent(1) == 0
        holding.result()


def test_help_signatures_and_pickles_see_an_ordinary_method():
    tree = a_tree()
    assert str(inspect.signature(tree.lca)) == "(u, v)"
    assert str(inspect.signature(Tree.insert_parent)) == "(self, v, last=None, /, **values)"
    assert "def lca(self, u: Ints, v: Ints)" in inspect.getsource(tree.lca)
    for shown in Tree, tree.lca:
        text = pydoc.render_doc(shown, renderer=pydoc.plaintext)
        assert "u, v)" in text and "Returns the lowest common ancestor" in text
    assert pickle.loads(pickle.dumps(tree.snapshot().lca))(2, 3) == tree.lca(2, 3)
    assert pickle.loads(pickle.dumps(Tree.lca)) is Tree.lca
    assert weakref.WeakMethod(tree.lca)()(2, 3) == tree.lca(2, 3)
    assert inspect.getfile(Tree.lca) == inspect.getfile(Tree.graft)
    with mock.patch.object(Tree, "lca", autospec=True, side_effect=Tree.lca) as spy:
        assert tree.lca(0, 3) == 0
    spy.assert_called_once_with(tree, 0, 3)
