"""Unlabelled Newick of 100 million and of a billion nodes, from end to end.

The file is a root over copies of one random tree, so a small model knows every answer.
"""

import hashlib
import io
import resource
from collections.abc import Iterator

import inputs
import numpy as np
from measure import duration, figure, require_agreement, scratch, section, timed
from reading import command

import dyntree

SIZE, QUERIES, EDITS = 1_000_000, 1_000_000, 1000


def text_of(tree: dyntree.Tree) -> bytes:
    dyntree.write(tree, file := io.BytesIO(), "newick")
    return file.getvalue().removesuffix(b";\n")


def pieces(last: bytes, other: bytes, copies: int) -> Iterator[bytes]:
    yield b"("
    yield from [other + b","] * (copies - 1)
    yield last + b");\n"


def edit(tree: dyntree.Tree, first: int) -> None:
    """Within the copy whose root is `first`."""
    nodes = first + 1 + np.random.default_rng(0).choice(SIZE - 1, (2, EDITS), replace=False)
    tree.insert_left_child(nodes[0])
    tree.delete(nodes[1])


def query(tree: dyntree.Tree, model: dyntree.Tree, copies: int) -> None:
    rng = np.random.default_rng(1)
    starts, local = (
        1 + SIZE * rng.integers(copies - 1, size=QUERIES),
        rng.integers(1, SIZE, (2, QUERIES)),
    )
    u, v = starts + local
    for name, ours, expected in [
        ("parent", tree.parent(u), starts + model.parent(local[0])),
        ("depth", tree.depth(u), 1 + model.depth(local[0])),
        ("subtree_size", tree.subtree_size(u), model.subtree_size(local[0])),
        ("lca", tree.lca(u, v), starts + model.lca(*local)),
    ]:
        require_agreement(name, np.array_equal(ours, expected), True)


def end_to_end(copies: int, most_mb: int | None = None) -> None:
    model, nodes = (
        dyntree.Tree.from_parens(inputs.random_tree(SIZE)),
        f"{copies * SIZE + 1:,} nodes",
    )
    with open(source := scratch("huge.nwk"), "wb") as file:
        file.writelines(pieces(text := text_of(model), text, copies))
    command(
        f"import, {source.stat().st_size / 1e6:,.0f} MB, {nodes}",
        "import",
        path := scratch("huge.db"),
        source,
        most_mb=most_mb,
    )
    figure("  the database", f"{path.stat().st_size / 1e6:,.0f} MB")

    def edit_and_commit() -> None:
        with dyntree.open(path) as db, db.write() as txn:
            edit(txn["huge"], 1 + (copies - 1) * SIZE)

    def reopen_and_query() -> None:
        with dyntree.open(path) as db, db.read() as txn:
            query(txn["huge"], model, copies)

    figure(f"  open, {2 * EDITS:,} edits and their commit", duration(timed(edit_and_commit)[0]))
    figure(
        f"  reopen, and {4 * QUERIES:,} queries with their checks",
        duration(timed(reopen_and_query)[0]),
    )
    figure(
        "  the peak of those two",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:,.0f} MB",
    )
    command("  export", "export", path, source)
    edit(model, 0)
    expected = hashlib.sha256()
    for piece in pieces(text_of(model), text, copies):
        expected.update(piece)
    with open(source, "rb") as written:
        require_agreement(
            "the export", hashlib.file_digest(written, "sha256").digest(), expected.digest()
        )
    scratch("huge.")


def run() -> None:
    section("A billion nodes")
    end_to_end(100, 200)
    end_to_end(1000)
