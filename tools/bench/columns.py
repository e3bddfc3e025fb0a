"""What whole trees take, with their columns and indexes: in files and in memory."""

import json
import re
from pathlib import Path

import inputs
import numpy as np
import pyarrow as pa
import pyarrow.parquet
from measure import amount, figure, in_fresh_process, scratch, section

import dyntree
from dyntree import planar

EDITS = 100_000


def memory(field: str = "RssAnon") -> float:
    """In MB. Anonymous memory leaves out the pages of mapped files, which the system can drop."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000


def use_all(tree: dyntree.Tree, count: int) -> None:
    for start in range(0, count, 5000):
        nodes = np.arange(start, min(start + 5000, count))
        values = {name: column[nodes] for name, column in tree.columns.items()}
        tree.lookup(values["tax_id"], "tax_id")
        for name in values["name"][::1000]:
            tree.find(name=name)


def taxonomy_in_memory(path: Path, batch: int) -> None:
    rng, before = np.random.default_rng(0), memory()
    with dyntree.open(path, sync=False) as db:
        with db.read() as txn:
            use_all(txn["ncbi"], count := len(txn["ncbi"]))
        used = memory() - before
        amount("After reading every value and using both indexes", used, "MB", 55)
        for _ in range(EDITS // batch):
            with db.write() as txn:
                tree, names = txn["ncbi"], txn["ncbi"].columns["name"]
                for node, parent in rng.integers(count, size=(batch // 2, 2)).tolist():
                    names[node] = f"{names[node]} var. {parent % 100}"
                    tree.insert_right_child(parent, name=f"{names[parent]} sp. {node}")
        with db.read() as txn:
            use_all(txn["ncbi"], count)
        after = memory() - before
        case = f"  after {EDITS:,} renames and inserts, {batch:,} to a commit"
        amount(case, after / used, "times that", 1.25)


def taxonomy() -> None:
    tree = dyntree.read(inputs.ncbi("ncbi.tsv"))
    tree.snapshot().save(snapshot := scratch("ncbi.snapshot"))
    amount("NCBI as a snapshot", snapshot.stat().st_size / 1e6, "MB", 42)
    amount("  its shape", tree.nbytes / 1e6, "MB")
    for name, column in tree.columns.items():
        amount(f"  the values of its column {name}", column.nbytes / 1e6, "MB")
    for batch in 1000, EDITS:
        with dyntree.open(path := scratch("ncbi.db")) as db, db.write() as txn:
            txn["ncbi"] = tree
        amount("NCBI as a database", path.stat().st_size / 1e6, "MB", 42)
        in_fresh_process(taxonomy_in_memory, path, batch)


def beside_parquet(title: str, held: dyntree.Tree | planar.Embedding, *tables: pa.Table) -> None:
    held.snapshot().save(snapshot := scratch("held.snapshot"))
    with dyntree.open(path := scratch("held.db")) as db, db.write() as txn:
        txn["held"] = held
    theirs = 0
    for table in tables:
        pyarrow.parquet.write_table(table, parquet := scratch("held.parquet"), compression="zstd")
        theirs += parquet.stat().st_size
    sizes = snapshot.stat().st_size, path.stat().st_size, theirs
    figure(
        f"{title}: snapshot; database; Parquet", "; ".join(f"{size / 1e6:.2f} MB" for size in sizes)
    )


def other_inputs() -> None:
    folder = dyntree.read("/usr", format="directory")
    beside_parquet(f"/usr, {len(folder):,} entries", folder, folder.to_arrow())
    document = dyntree.read(inputs.large_xml(), format="xml")
    beside_parquet(f"XML, {len(document):,} elements", document, document.to_arrow())
    mesh = planar.read(inputs.scanned_mesh(), renumber=True)
    points = {name: column[mesh.vertices()] for name, column in mesh.vertex_columns.items()}
    faces = mesh.faces()[~mesh.face_columns["boundary"][mesh.faces()]]
    corners = mesh.face_vertices(faces).values.reshape(-1, 3).T
    beside_parquet(
        f"Mesh, {len(faces):,} triangles",
        mesh,
        pa.table(points),
        pa.table(list(corners), list("abc")),
    )


def random_values() -> None:
    """Plain text is its bytes, and a length of one byte."""
    rng, count = np.random.default_rng(0), 1_000_000
    tree = dyntree.Tree.from_parens(inputs.star(count))
    texts = rng.integers(1, 128, (count, 32), np.uint8).view("S32").ravel().astype(str)
    for name, values, plain in [
        ("bytes", rng.integers(256, size=count, dtype=np.uint8), 1),
        ("floats", rng.normal(size=count), 8),
        ("texts", texts, 33),
    ]:
        tree.add_column(name, str if name == "texts" else values.dtype)[np.arange(count)] = values
        tree.snapshot([name]).save(path := scratch("held.snapshot"))
        size = path.stat().st_size - tree.snapshot([]).nbytes
        amount(f"Random {name}", size / count / plain, "times their plain size", 1.03)


def small_trees() -> None:
    columns = {"name": list("abcde"), "rank": list("fgggg"), "length": np.arange(5.0)}
    trees = [dyntree.Tree.from_parents([-1, 0, 0, 1, 1], columns) for _ in range(10_000)]
    amount(f"{len(trees):,} trees of five nodes, with the interpreter", memory("VmRSS"), "MB", 200)


def id_churn() -> None:
    tree, before = dyntree.Tree.from_parents([-1], {"name": ["root"], "size": [0]}), memory()
    for _ in range(1000):
        tree.delete(tree.insert_right_child(np.zeros(4096, int), name="passing", size=1)[1:])
    figure(f"{len(tree):,} survivors of 4M ids", f"{memory() - before:.1f} MB")


def sparse_keys(path: Path) -> None:
    columns = len(dyntree.read(path).columns)
    figure(
        f"JSON of {path.stat().st_size / 1e6:.1f} MB with {columns:,} keys: peak",
        f"{memory('VmHWM'):.0f} MB",
    )


def run() -> None:
    section("Whole trees")
    taxonomy()
    other_inputs()
    random_values()
    children = [{f"key{node % 1000}": node} for node in range(220_000)]
    (path := scratch("sparse.json")).write_text(json.dumps({"children": children}))
    for job in [small_trees], [id_churn], [sparse_keys, path]:
        in_fresh_process(*job)
