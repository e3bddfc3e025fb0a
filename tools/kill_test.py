"""Kills a writing process with SIGKILL, again and again, and verifies what it leaves.

The edits of each version follow from its number alone, so this process can repeat them in memory.
After each kill the database must open, pass `check`, and equal either the last version that the
writer acknowledged or the next, and a past version must be as it was. Every other kill is aimed
at LMDB's own write transaction.

For most kills this process keeps the database open, with a reader from before the kill, and is the
next to write. LMDB must then recover its locks, and cannot just reset them.
"""

import argparse
import mmap
import os
import random
import signal
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable, MutableMapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

import dyntree
from dyntree._storage import history
from dyntree._storage.environment import Environment
from dyntree.planar import Embedding

PHASES = ["opening", "editing", "committing", "checkpointing", "changing the history"]
ACKNOWLEDGED, PHASE, IN_LMDB = range(3)


def first_content() -> dict[str, Any]:
    tree = dyntree.Tree.from_parens("(" + "(()())" * 3000 + ")", block_bits=256)
    tree.add_column("name", str, index=True)
    corners = np.arange(1600).reshape(40, 40)[:-1, :-1].reshape(-1, 1)
    mesh = Embedding.from_faces(corners + np.array([0, 1, 41, 40]), block_bits=256)
    mesh.add_vertex_column("name", str, index=True)
    mesh.add_edge_column("opened", int)
    return {"left": tree, "right": tree.copy(), "mesh": mesh, "follower": release(0)}


def release(number: int) -> dyntree.Tree:
    """Each lacks some nodes of the others, and has other names and parents for some."""
    keys = np.flatnonzero((np.arange(400) + number) % 20 | (np.arange(400) < 40))
    parents = np.where(keys < 40, keys // 2 - (keys == 0), (keys + number * (keys % 9 == 0)) % 40)
    names = [f"{key} {number * (key % 7 == 0)}" for key in keys.tolist()]
    return dyntree.Tree.from_parents(parents, {"key": keys, "name": names})


def edit_follower(tree: dyntree.Tree, version: int, rng: np.random.Generator) -> None:
    """Every third version takes a release. Only a tree in a database remembers the one before."""
    if version % 3 == 0:
        base = None if tree._lease else release(tree.attrs.get("release", 0))
        side = "mine" if version % 2 else "theirs"
        tree.update_from(release(version), "key", base=base, conflicts=side)
        tree.attrs["release"] = version
    else:
        first, second, third = tree.at_preorder(1 + rng.choice(len(tree) - 1, 3, replace=False))
        tree.columns["name"][first] = f"renamed in {version}"
        tree.insert_left_child(second, key=1000 + version, name="mine")
        if tree.is_leaf(third):
            tree.delete(third)


def edit_mesh(mesh: Embedding, version: int, rng: np.random.Generator) -> None:
    """Puts a hub in some squares of the grid, and takes out the hubs of the version before."""
    count = int(rng.choice([1, 1, 10, 300]))
    mesh.remove_vertex(mesh.find_vertices(name=f"{version - 1}"))
    corners = rng.choice(np.arange(1600).reshape(40, 40)[:-1, :-1].ravel(), count, replace=False)
    mesh.remove_edge(corners[0], corners[0] + 40)
    face = mesh.face_left(corners[0], corners[0] + 1)
    mesh.add_edge(corners[0], corners[0] + 40, face, opened=version)
    mesh.split_face(mesh.face_left(corners, corners + 1), name=f"{version}")


def edit(trees: MutableMapping[str, Any], version: int) -> None:
    rng = np.random.default_rng(version)
    for name in "left", "right":
        tree, count = trees[name], int(rng.choice([1, 1, 10, 1000]))
        nodes = tree.at_preorder(1 + rng.choice(len(tree) - 1, count + 1, replace=False))
        tree.insert_left_child(nodes[1:], name=[f"{version} {i}" for i in range(count)])
        tree.delete(nodes[1:])
        tree.move(nodes[0], 0, 0)
    edit_mesh(trees["mesh"], version, rng)
    edit_follower(trees["follower"], version, rng)
    if version % 40 == 0:
        trees["spare"] = trees["left"].copy()


def change_history(db: dyntree.Database, version: int) -> None:
    db.keep = [0, 1, 4, 12][version // 2 % 4]
    tags = [name for one in db.versions() for name in one.tags if name != "before"]
    if len(tags) > 1:
        db.untag(tags[0])
    db.tag(f"v{version}")


def commit_next(db: dyntree.Database, on_edited: Callable[[], None] = lambda: None) -> int:
    """Every seventh version undoes the edits of one tree since a version tagged for that."""
    with db.write() as txn:
        if (version := txn.version + 1) % 7 == 0:
            history.restore(txn, "before", "right")
            history.untag(txn, "before")
            edit_mesh(txn["mesh"], version, np.random.default_rng(version))
        else:
            edit(txn, version)
            if version % 7 == 5:
                history.tag(txn, "before", None)
        on_edited()
    return version


def repeat(trees: dict[str, Any], version: int, saved: dict[str, Any]) -> None:
    """What `commit_next` does, in memory."""
    if version % 7 == 5:
        saved["right"] = trees["right"].copy()
    if version % 7:
        edit(trees, version)
    else:
        saved["right"]._state.shape.raise_next_id(trees["right"]._state.shape.next_id)
        trees["right"] = saved["right"]
        edit_mesh(trees["mesh"], version, np.random.default_rng(version))


def write_until_killed(path: Path, shared: memoryview) -> NoReturn:
    commit = Environment.commit

    def noting_commit(*arguments: Any, **options: Any) -> None:
        shared[IN_LMDB] = 1
        commit(*arguments, **options)
        shared[IN_LMDB] = 0

    Environment.commit = noting_commit
    try:
        db = dyntree.open(path)
        while True:
            shared[PHASE] = PHASES.index("editing")
            version = commit_next(db, lambda: shared.__setitem__(PHASE, PHASES.index("committing")))
            shared[ACKNOWLEDGED] = version
            if version % 3 == 0:
                shared[PHASE] = PHASES.index("checkpointing")
                db.checkpoint()
            if version % 2 == 0:
                shared[PHASE] = PHASES.index("changing the history")
                change_history(db, version)
    except BaseException:
        traceback.print_exc()
    os._exit(1)


def kill_a_writer(path: Path, shared: memoryview, rng: random.Random, aim: bool) -> None:
    shared[PHASE] = shared[IN_LMDB] = 0
    if (writer := os.fork()) == 0:
        write_until_killed(path, shared)
    time.sleep(rng.uniform(0, 0.08))
    deadline = time.monotonic() + 1
    while aim and not shared[IN_LMDB] and time.monotonic() < deadline:
        pass
    time.sleep(rng.uniform(0, 0.0005))
    os.kill(writer, signal.SIGKILL)
    if os.waitpid(writer, 0)[1] != signal.SIGKILL:
        raise SystemExit("the writer failed by itself")


def content_of(held: dyntree.Tree | Embedding) -> list[Any]:
    if isinstance(held, dyntree.Tree):
        ids = held.subtree()
        known_by = held.columns["key"][ids] if "key" in held.columns else ids
        return [held.to_parens(), known_by.tolist(), list(held.columns["name"][ids])]
    ids = held.vertices()
    lists = *held.neighbors(ids), held.faces_around(ids).values, held.vertex_columns["name"][ids]
    edges = held.find_edges()
    of_edges = edges, *held.edge_ends(edges), held.edge_columns["opened"].get(edges, 0)
    return [one.tolist() for one in (ids, *lists, *of_edges)]


def content(trees: MutableMapping[str, Any]) -> dict[str, Any]:
    return {name: content_of(held) for name, held in trees.items()}


def run(path: Path, kills: int, seed: int) -> None:
    rng, shared = random.Random(seed), memoryview(mmap.mmap(-1, 24)).cast("q")
    expected, version, moments = first_content(), 1, Counter[str]()
    with dyntree.open(path) as db, db.write() as txn:
        txn.update(expected)
    past, saved = {0: {}, 1: content(expected)}, {}
    for kill in range(kills):
        shared[ACKNOWLEDGED] = version
        survivor = dyntree.open(path) if kill % 4 else None
        old_reader, old_content = survivor and survivor.read(), content(expected)
        kill_a_writer(path, shared, rng, aim=kill % 2 == 1)
        moments[PHASES[shared[PHASE]] + ", inside LMDB" * shared[IN_LMDB]] += 1
        with survivor or dyntree.open(path) as db:
            seen = db.version if kill % 3 else None
            found = commit_next(db) - 1
            if found - shared[ACKNOWLEDGED] not in (0, 1):
                raise SystemExit(f"kill {kill}: at {found}, not {shared[ACKNOWLEDGED]}")
            if seen not in (None, found):
                raise SystemExit(f"kill {kill}: a reader saw {seen}, not {found}")
            for missed in range(version + 1, found + 2):
                repeat(expected, missed, saved)
                past[missed] = content(expected)
            version, past = found + 1, {one.number: past[one.number] for one in db.versions()}
            db.check()
            for number in {version, rng.choice(list(past))}:
                with db.read(number) as txn:
                    if content(txn) != past[number]:
                        raise SystemExit(f"kill {kill}: version {number} has the wrong content")
            if old_reader is not None and content(old_reader) != old_content:
                raise SystemExit(f"kill {kill}: a reader lost its version")
    print(f"{kills:,} kills over {version:,} commits: nothing lost, nothing partial")
    for moment, count in sorted(moments.items()):
        print(f"{count:7,} while {moment}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", help="where the database goes; by default, a temporary folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        run(Path(folder, "killed.db"), arguments.kills, arguments.seed)
