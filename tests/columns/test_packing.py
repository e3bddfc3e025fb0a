"""Packed columns give back what was written, in every encoding, and take little room."""

import contextlib
import pickle

import numpy as np
import pytest
from tree_model import or_top

import dyntree
from dyntree import Snapshot, Tree
from dyntree._binding import codes

COUNT = 10_000
VOCABULARY_BYTES = 32_000


def words(rng, count, letters="abcdefghijklmnop"):
    stems = ["".join(rng.choice(list(letters), 7)) for _ in range(60)]
    firsts, seconds = np.sort(rng.choice(stems, count)), rng.choice(stems, count)
    return [
        f"{first} {second} {at}"
        for at, (first, second) in enumerate(zip(firsts, seconds, strict=True))
    ]


def random_bits(dtype):
    def make(rng, count):
        numbers = np.frombuffer(rng.bytes(count * np.dtype(dtype).itemsize), dtype)
        return np.where(np.isnan(numbers), 0, numbers).astype(dtype)

    return make


# With the most bits that a value may take in a large column.
VALUES = {
    "constant": (lambda rng, n: np.full(n, -7), 0.3),
    "counting": (lambda rng, n: np.arange(n) * 3 - 2**40, 1.6),
    "runs": (lambda rng, n: np.repeat(rng.integers(2**20, size=n), 20)[:n] + np.arange(n), 3),
    "rising": (lambda rng, n: np.cumsum(rng.integers(30, size=n)), 7),
    "wandering": (lambda rng, n: np.cumsum(rng.integers(-50, 51, size=n)), 10),
    "few": (lambda rng, n: rng.choice(rng.integers(-(2**63), 2**63, size=16), n), 4.7),
    "decimals": (lambda rng, n: rng.uniform(-1, 1, n).round(3), 11.5),
    "flags": (lambda rng, n: rng.random(n) < 0.5, 1.3),
    "extremes": (lambda rng, n: rng.choice([0.0, -0.0, np.inf, -np.inf, 5e-324, 1e308], n), 3.6),
    **{
        name: (random_bits(name), 8 * np.dtype(name).itemsize * 1.03)
        for name in ["int8", "int64", "uint64", "float16", "float32", "float64", "complex128"]
    },
    "words": (words, 60),
    "labels": (lambda rng, n: rng.choice(["genus", "", "é" * 200, "a\0b"], n).tolist(), 2.5),
}


def with_column(values, count, block_bits=8192):
    tree = Tree.from_parens("()" * count, block_bits=block_bits)
    return tree, tree.add_column("x", getattr(values, "dtype", str))


def stored_bytes(tree):
    chunks = tree.copy()._state.table.column("x").values.store.chunks
    return list(map(chunks.chunk_bytes, chunks.listed(codes.FILLED).tolist()))


def assert_holds(held, ids, values):
    column = held.columns["x"]
    assert np.array_equal(np.flatnonzero(column.is_set(held.subtree())), ids)
    order = np.random.default_rng(0).permutation(len(ids))
    expected = np.asarray(values, getattr(values, "dtype", object))
    for some in slice(None), order:
        found = column[ids[some]]
        assert found.tolist() == expected[some].tolist()
        assert found.dtype == object or found.tobytes() == expected[some].tobytes()
    for at in order[:20].tolist():
        value = column[int(ids[at])]
        assert value == expected[at]
        assert np.array_equal(held.find(x=value), ids[expected == expected[at]])
    held.check()


@pytest.mark.parametrize("name", VALUES)
@pytest.mark.parametrize(
    ("share", "block_bits"), [(1, 8192), (0.5, 8192), (0.02, 8192), (0.7, 128)]
)
def test_values_come_back_from_memory_a_database_and_a_snapshot(name, share, block_bits, db):
    rng = np.random.default_rng(0)
    ids = np.flatnonzero(rng.random(COUNT) < share)
    values = VALUES[name][0](rng, len(ids))
    tree = Tree.from_parens("()" * COUNT, block_bits=block_bits)
    tree.add_column("x", getattr(values, "dtype", str), index=True)[ids] = values
    assert_holds(tree, ids, values)
    tree.snapshot().save(f"{db.path}.snapshot")
    assert_holds(Snapshot.open(f"{db.path}.snapshot"), ids, values)
    with db.write() as txn:
        txn["tree"] = tree
    db.close()
    with dyntree.open(db.path) as again, again.read() as txn:
        assert_holds(txn["tree"], ids, values)


@pytest.mark.parametrize("name", VALUES)
def test_values_take_no_more_than_their_share(name):
    count, (make, most_bits) = 20 * 4096, VALUES[name]
    values = make(np.random.default_rng(0), count)
    tree, column = with_column(values, count)
    column[range(count)] = values
    vocabulary = VOCABULARY_BYTES if isinstance(values, list) else 0
    assert tree.copy().columns["x"].nbytes <= most_bits * count / 8 + vocabulary


def test_small_chunks_take_every_encoding():
    """So the state machines, which have such chunks, cross them all."""
    rng, used = np.random.default_rng(0), {}
    for kind, values in [
        ("number", np.arange(800) // 2 / 8),
        ("text", [f"n{v // 2}" for v in range(800)]),
    ]:
        tree, column = with_column(values, 800, block_bits=8)
        column[range(800)] = values
        used[kind] = {chunk[5] for chunk in stored_bytes(tree)}
    column[rng.choice(800, 300)] = None
    assert used == {"number": set(range(6)), "text": set(range(3))}
    assert {chunk[2] for chunk in stored_bytes(tree)} == set(range(3))


def test_random_and_very_long_texts_take_little_more_than_their_bytes():
    rng = np.random.default_rng(0)
    texts = [rng.bytes(30).decode("latin-1") for _ in range(COUNT)]
    texts[77] = rng.bytes(6_000_000).decode("latin-1")
    tree, column = with_column(texts, COUNT)
    column[range(COUNT)] = texts
    copy = tree.copy()
    assert copy.columns["x"].nbytes < 1.03 * len("".join(texts).encode())
    assert_holds(copy, np.arange(COUNT), texts)
    assert copy.lookup(texts[77], "x") == 77


def test_text_unlike_what_was_learnt_is_packed_well_later():
    rng, count = np.random.default_rng(0), 30_000
    first, second = words(rng, count), words(rng, count, "αβγδεζηθ")
    sizes = []
    for earlier in [], first:
        tree, column = with_column(second, count)
        column[range(len(earlier))] = earlier
        for node, text in enumerate(second):
            column[node] = text
        assert column[range(count)].tolist() == second
        sizes.append(sum(map(len, stored_bytes(tree))))
    assert sizes[1] < 1.2 * sizes[0] < len("".join(second).encode()) / 4


def test_scattered_writes_keep_a_column_small():
    rng, count = np.random.default_rng(0), 200_000
    texts = words(rng, count)
    _, column = with_column(texts, count)
    column[range(count)] = texts
    before = column.nbytes
    for node in rng.integers(count, size=50_000).tolist():
        column[node] = texts[node] + "x"
    assert column.nbytes < 1.4 * before


def test_cost_follows_what_is_set():
    tree, column = with_column(["text"], 1)
    for _ in range(40):
        new = tree.insert_right_child(np.zeros(4096, int), x="passing")
        tree.delete(new[1:])
    assert len(tree.find(x="passing")) == 40
    assert tree.copy().columns["x"].nbytes < 40 * 256 + VOCABULARY_BYTES  # 40 chunks of one value
    assert column.nbytes < 300_000
    assert tree.add_column("unused", float).nbytes == 0


def test_each_part_of_a_snapshot_is_verified_when_it_is_first_used(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "snapshot"
    texts = words(rng, COUNT)
    tree = Tree.from_parents(np.full(COUNT, -1))
    tree.add_column("x", str, index=True)[range(COUNT)] = texts
    tree.snapshot().save(path)
    whole, only_some = path.read_bytes(), 0
    for offset in rng.integers(
        64 + tree.snapshot().nbytes, whole.rindex(b'{"type"'), size=60
    ).tolist():
        path.unlink()
        path.write_bytes(whole[:offset] + bytes([whole[offset] ^ 4]) + whole[offset + 1 :])
        snapshot, failures = Snapshot.open(path), 0
        for start in range(0, COUNT, 4096):
            ids = np.arange(start, min(start + 4096, COUNT))
            try:
                assert snapshot.columns["x"][ids].tolist() == texts[start : start + 4096]
            except dyntree.CorruptionError:
                failures += 1
        with contextlib.suppress(dyntree.CorruptionError):
            assert snapshot.lookup(texts, "x").tolist() == list(range(COUNT))
        only_some += 0 < failures < 3
    assert only_some > 0


def test_a_thawed_tree_does_not_depend_on_its_file(apes, tmp_path):
    apes.snapshot().save(tmp_path / "snapshot")
    thawed = Snapshot.open(tmp_path / "snapshot").thaw()
    with open(tmp_path / "snapshot", "r+b") as file:
        size = len(file.read())
        file.seek(0)
        file.write(bytes(size))
    assert thawed.columns["name"][thawed.lookup("Pan")] == "Pan"


def test_a_column_pickles_only_as_part_of_a_snapshot(apes):
    assert pickle.loads(pickle.dumps(apes.snapshot().columns["name"]))[5] == "Pan"
    with pytest.raises(TypeError, match="of a snapshot"):
        pickle.dumps(apes.columns["name"])


def test_search_finds_a_text_at_any_place_and_never_across_two_values():
    rng = np.random.default_rng(0)
    letters = list("aAb@`\0" * 8 + "é")
    texts = ["".join(rng.choice(letters, size)) for size in rng.integers(26, size=2000)]
    texts.append("a\0b")
    tree, column = with_column(texts, len(texts))
    column[range(len(texts))] = texts
    for size in [1, 2, 3, 4, 8, 9, 17] * 6:
        wanted = texts[rng.integers(len(texts))][-size:]
        expected = [at for at, text in enumerate(texts) if wanted.casefold() in text.casefold()]
        assert tree.search(wanted, "x").tolist() == expected


@pytest.mark.parametrize("kind", [str, "category"])
def test_search_loads_what_it_needs_and_folds_the_case_of_any_script(kind, path):
    words = ["Straße", "STRASSE", "ſtr", "İs", "ΟΔΟΣ", "οδός", "K", "", None, "a" * 300 + "b"]  # noqa: RUF001
    texts = np.random.default_rng(0).choice(np.array(words, object), 70_000)
    tree = Tree.from_parents([-1, *[0] * 60_000, *[60_000] * 9_999])
    tree.add_column("name", kind)[range(len(texts))] = texts
    with dyntree.open(path) as db, db.write() as txn:
        txn["tree"] = tree
    for top, first in (None, 0), (0, 0), (60_000, 60_000):
        with dyntree.open(path) as db, db.read() as txn:
            for wanted in "ß", "str", "Σ", "k", "i", "", "a" * 200 + "B", "a" * 100_000:
                has = {
                    one for one in words if one is not None and wanted.casefold() in one.casefold()
                }
                expected = [v for v in range(first, len(texts)) if texts[v] in has]
                assert txn["tree"].search(wanted, within=or_top(top)).tolist() == expected


def test_a_column_of_almost_no_bytes_is_not_packed_again_for_each_write():
    tree = Tree.from_parents(np.arange(100 * 4096) - 1, {"flag": np.zeros(100 * 4096, bool)})
    flags, sizes = tree.columns["flag"], []
    for node in np.random.default_rng(0).integers(len(tree), size=5000).tolist():
        flags[node] = False
        sizes.append(flags.nbytes)
    assert np.count_nonzero(np.diff(sizes) < 0) < 100
