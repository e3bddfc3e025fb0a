"""The conventions of Tree: scalars and arrays, refusals, extreme shapes and threads."""

import copy
import gc
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tree_model import SHAPES, Model, assert_same_answers, parents_of_shape

import dyntree
from dyntree import TOP, Tree


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("shape", SHAPES)
def test_every_query_with_default_blocks_and_scrambled_ids(shape):
    count = 25_000
    names = np.random.default_rng(1).permutation(count)
    parents = np.empty(count, int)
    parents[names] = np.append(names, -1)[parents_of_shape(shape, count)]
    tree, model = Tree.from_parents(parents), Model(parents)
    for v in names[[5000, 17000, 12]].tolist():
        tree.move(v, TOP, 0)
        model.move(v, None, 0)
    tree.check()
    assert_same_answers(tree, model)
    assert_same_answers(tree.snapshot(), model)


def test_a_path_of_ten_million():
    count = 10_000_000
    tree = Tree.from_parens(np.repeat([True, False], count))
    nodes = np.arange(1, count, 997)
    assert np.array_equal(tree.depth(nodes), nodes)
    assert np.array_equal(tree.ancestor(count - 1, nodes), count - 1 - nodes)
    assert np.array_equal(tree.lca(nodes, count - 1), nodes)
    assert np.array_equal(tree.height(nodes), count - 1 - nodes)
    tree.move(count // 2, 0)
    assert (tree.depth(count - 1), tree.degree(0)) == (count // 2, 2)
    assert "10,000,000 nodes" in repr(tree)
    for duplicate in pickle.loads(pickle.dumps(tree)), copy.deepcopy(tree):
        assert duplicate.distance(count // 2 - 1, count - 1) == count - 1


def test_a_star_of_ten_million():
    count = 10_000_000
    tree = Tree.from_parens("(" + "()" * count + ")")
    ranks = np.arange(0, count, 997)
    assert np.array_equal(tree.degree(0 * ranks), count + 0 * ranks)
    assert np.array_equal(tree.child(0, ranks), ranks + 1)
    assert np.array_equal(tree.child_rank(ranks + 1), ranks)
    assert tree.degree(tree.insert_parent(2, count - 1)) == count - 2


def test_the_empty_tree():
    tree = Tree()
    tree.add_column("x", int)
    assert (len(tree), tree.root, list(tree), tree.to_parens()) == (0, None, [], "")
    for nothing in (
        tree.roots,
        tree.leaves(),
        tree.subtree(order="level"),
        tree.aggregate(tree.subtree(), "x", "min"),
    ):
        assert nothing.shape == (0,)
    assert (tree.lca_of([]), tree.aggregate(TOP, "x"), len(tree.induced([]))) == (None, 0, 0)
    assert tree.insert_left_child(TOP) == 0


@pytest.mark.parametrize(
    "nodes",
    [
        np.array([3, 6], np.uint8),
        np.array([3, 6], ">i4"),
        np.array([6, 0, 3], np.uint64)[::-2],
        np.frombuffer(b"\0" + np.array([3, 6]).tobytes(), np.int64, offset=1),
        np.array([3, 6], object),
        range(3, 7, 3),
        (np.int8(3), 6),
    ],
)
def test_any_integer_array_will_do(apes, nodes):
    parents = apes.parent(nodes)
    assert (parents.tolist(), parents.dtype) == ([2, 5], np.int64)


def test_shapes_broadcast(apes):
    assert apes.lca([[3], [7]], [4, 6]).tolist() == [[2, 1], [0, 0]]
    assert apes.is_leaf(np.zeros((0, 3), int)).shape == (0, 3)
    assert type(apes.depth(np.int32(3))) is type(apes.depth(np.array(3))) is int
    with pytest.raises(ValueError, match=r"shapes \(2,\) and \(3,\)"):
        apes.lca([1, 2], [1, 2, 3])


def test_none_passes_through_arrays(apes):
    assert apes.depth([-1, 3]).tolist() == [-1, 3]
    assert apes.lca([3, -1], [-1, 3]).tolist() == [-1, -1]
    assert apes.is_ancestor([-1, 0], [0, -1]).tolist() == [False, False]
    np.testing.assert_array_equal(apes.distance([-1, 3], 4, "length"), [np.nan, 12])
    np.testing.assert_array_equal(apes.aggregate([-1, 2], "length"), [np.nan, 14])
    genera = apes.ancestor_where([-1, 0, 3], rank="genus")
    assert apes.columns["name"][genera].tolist() == [None, None, "Homo"]


CALLS = {
    "parent": lambda tree, v: tree.parent(v),
    "lca": lambda tree, v: tree.lca(0, v),
    "children": lambda tree, v: tree.children(v),
    "path": lambda tree, v: tree.path(0, v),
    "lca_of": lambda tree, v: tree.lca_of(v),
    "induced": lambda tree, v: tree.induced(v),
    "aggregate": lambda tree, v: tree.aggregate(v, "length"),
    "distance": lambda tree, v: tree.distance(0, v, "length"),
    "ancestor_where": lambda tree, v: tree.ancestor_where(v, rank="genus"),
    "count": lambda tree, v: tree.count(v, rank="genus"),
    "count by index": lambda tree, v: tree.count(v, name="Pan"),
    "child_where": lambda tree, v: tree.child_where(v, rank="genus"),
    "distance_matrix": lambda tree, v: tree.distance_matrix(v),
    "read": lambda tree, v: tree.columns["name"][v],
    "write": lambda tree, v: tree.columns["name"].__setitem__(v, "x"),
    "insert": lambda tree, v: tree.insert_left_child(v, name="x"),
    "delete": lambda tree, v: tree.delete(v),
    "delete_subtree": lambda tree, v: tree.delete_subtree(v),
    "move": lambda tree, v: tree.move(7, v),
    "graft": lambda tree, v: tree.graft(v, tree),
    "reroot": lambda tree, v: tree.reroot(v),
    "add_alias": lambda tree, v: tree.add_alias(v, "x"),
}


@pytest.mark.parametrize("call", CALLS)
def test_what_is_no_node_is_refused(apes, call):
    apes.delete(4)
    before = pickle.dumps(apes)
    for unknown in 4, 8, -1, -2, 2**63, -(2**63), 2**64 + 3, 10**5000:
        with pytest.raises(dyntree.NodeNotFoundError):
            CALLS[call](apes, unknown)
    for array in [3, 4], [3, -2], np.array([3, 2**64 - 1], np.uint64), [3, 2**64 + 3]:
        with pytest.raises(TypeError if call in ("path", "graft") else KeyError):
            CALLS[call](apes, array)
    for wrong in 1.0, True, np.True_, "1", b"1", [1.0], [True, 2], [[1], [1, 2]], [None], object():
        with pytest.raises(TypeError):
            CALLS[call](apes, wrong)
    assert pickle.dumps(apes) == before


def test_errors_name_the_item_and_survive_pickling(apes):
    with pytest.raises(KeyError) as caught:
        apes.lca([[1, 2], [3, 99]], 0)
    assert (
        str(pickle.loads(pickle.dumps(caught.value))) == "item [1, 1]: there is no node with id 99"
    )


@pytest.mark.parametrize(
    "edit",
    [
        lambda tree: tree.move(1, 1),
        lambda tree: tree.move([7, 2], [3, 7]),
        lambda tree: tree.move(7, 2, -1),
        lambda tree: tree.insert_child([2, 2], [0, 9], name=["a", "b"]),
        lambda tree: tree.insert_parent(4, 3),
        lambda tree: tree.insert_parent(3, 6),
        lambda tree: tree.insert_left_child(0, name="x", length="long"),
        lambda tree: tree.insert_left_child(0, name="x", colour="red"),
        lambda tree: tree.graft(0, Tree.from_parents([-1], {"new": [1], "name": [5]})),
        lambda tree: tree.add_column("name", int),
    ],
)
def test_a_refused_edit_changes_nothing(apes, edit):
    before = pickle.dumps(apes)
    with pytest.raises(dyntree.InvalidEditError):
        edit(apes)
    assert pickle.dumps(apes) == before


@pytest.mark.parametrize(
    ("parents", "message"),
    [
        ([-1, 5], "node 1: its parent 5 does not exist"),
        ([-1, -2], "node 1: its parent -2"),
        ([-1, 2, 3, 2], "node 2 is its own ancestor: 2 -> 3 -> 2"),
        ([0], "node 0 is its own ancestor"),
    ],
)
def test_bad_parents_are_placed(parents, message):
    with pytest.raises(dyntree.FormatError, match=message):
        Tree.from_parents(parents)


def test_values_broadcast_with_the_nodes(apes):
    new = apes.insert_right_child(7, name=["abelii", "pygmaeus"], rank="species")
    assert apes.children(7).tolist() == new.tolist() == [8, 9]
    assert apes.find(7, rank="species").tolist() == [8, 9]


def test_a_renumbered_copy_has_ids_in_preorder_and_its_values_follow(apes):
    apes.move(5, 0, 0)
    apes.delete(1)
    apes.add_alias(3, "human")
    apes.key_column = "name"
    copy = apes.copy(renumber=True)
    assert (list(copy), copy.to_parens()) == (list(range(7)), apes.to_parens())
    assert list(copy.columns["name"][range(7)]) == list(apes.columns["name"][apes.subtree()])
    assert (copy.lookup("human"), copy.key_column) == (apes.preorder(3), "name")
    assert copy.insert_right_child(0) == 7 and not len(Tree().copy(renumber=True))


def test_a_tree_grafts_onto_itself(apes):
    new = apes.graft(7, apes)
    assert apes.extract(new[0]).to_parens() == "(((()())(()))())"
    assert apes.find(name="Homo").tolist() == [2, 10]


def test_editing_while_iterating_is_an_error(apes):
    for v in apes:
        apes.columns["length"][v] = 1
    with pytest.raises(RuntimeError, match="edited during iteration"):
        for v in apes:
            apes.insert_left_child(v)


def test_objects_outlive_their_tree(apes):
    tree = apes.copy()
    names, nodes = tree.columns["name"], iter(tree)
    del tree
    gc.collect()
    assert [names[v] for v in nodes][-1] == "Pongo"


def test_savepoints_left_out_of_order_keep_the_tree_whole(apes):
    outer, inner = apes.savepoint(), apes.savepoint()
    outer.__enter__()
    apes.insert_parent(2, name="gone")
    inner.__enter__()
    outer.__exit__(KeyError, KeyError(), None)
    kept = apes.insert_left_child([0, 0, 0])
    inner.__exit__(KeyError, KeyError(), None)
    apes.check()
    assert apes.children(0).tolist() == [*kept[::-1], 1, 7]


def test_threads_take_turns():
    tree = Tree.from_parents(
        parents_of_shape("bushy", 2000), {"x": np.ones(2000, int)}, block_bits=16
    )
    start, originals = threading.Barrier(4), np.arange(2000)
    parents = tree.parent(originals)

    def work(seed):
        rng = np.random.default_rng(seed)
        start.wait()
        for _ in range(100):
            new = tree.insert_left_child(rng.integers(2000, size=100), x=0)
            assert np.array_equal(tree.parent(originals), parents)
            assert tree.aggregate(0, "x") == 2000
            with pytest.raises(KeyError), tree.savepoint():
                tree.delete_subtree(1)
                raise KeyError
            tree.delete(new[1:])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    tree.check()
    assert len(tree) == 2400
