"""Imports Python's own library folder, edits it in a transaction, reopens it and asks about it."""

import sysconfig
import tempfile
from pathlib import Path

import dyntree


def child_named(tree: dyntree.Tree, folder: int | None, name: str) -> int:
    children = tree.children(folder)
    return int(children[tree.columns["name"][children] == name][0])


def path_of(tree: dyntree.Tree, node: int) -> str:
    return "/".join(tree.columns["name"][[*tree.ancestors(node)[::-1], node]])


def store(path: Path) -> None:
    library = sysconfig.get_path("stdlib")
    with dyntree.open(path) as db, db.write() as txn:
        txn["library"] = files = dyntree.read(library)
    print(f"Imported {library}: {len(files):,} entries")
    print(f"Shape and ids take {8 * files.nbytes / len(files):.2f} bits an entry")


def edit(path: Path) -> None:
    with dyntree.open(path) as db, db.write() as txn:
        files = txn["library"]
        formats = files.insert_right_child(files.root, name="formats", type="directory")
        files.move([child_named(files, files.root, name) for name in ("json", "xml")], formats)
        files.insert_left_child(formats, name="NOTES.txt", type="file", size=120)
    print("\nIn one transaction: made formats/, moved json and xml into it, added NOTES.txt")


def ask(path: Path) -> None:
    with dyntree.open(path, readonly=True) as db, db.read() as txn:
        files = txn["library"]
        print(f"\nReopened at version {txn.version}")
        formats = child_named(files, files.root, "formats")
        decoder = files.find(formats, name="decoder.py")[0]
        minidom = files.find(formats, name="minidom.py")[0]
        print(f"  {path_of(files, decoder)}\n  {path_of(files, minidom)}")
        print(f"  meet at {path_of(files, files.lca(decoder, minidom))},", end=" ")
        print(f"which holds {files.aggregate(formats, 'size'):,} bytes")

        print("\nThe largest entries at the top")
        entries = files.children(files.root)
        sizes = files.aggregate(entries, "size")
        for at in sizes.argsort()[::-1][:5]:
            print(f"  {sizes[at]:>14,}  {files.columns['name'][entries[at]]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for step in store, edit, ask:
            step(Path(folder, "files.db"))
