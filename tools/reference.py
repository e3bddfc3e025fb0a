"""Writes docs/reference from the docstrings: python tools/reference.py"""

import re
from pathlib import Path

import griffe
from griffe2md import render_object_docs

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "docs" / "reference"
MODULES = ["dyntree", "dyntree.planar", "dyntree.succinct", "dyntree.where"]
PROTOCOLS = ["__contains__", "__delitem__", "__getitem__", "__iter__", "__len__", "__setitem__"]
# These repeat the methods of another class, so only what differs is shown.
TWINS = {
    "Snapshot": "Tree",
    "EmbeddingSnapshot": "Embedding",
    "Dual": "Embedding",
    "StaticBitVector": "BitVector",
    "StaticParens": "Parens",
    "SparseBitVector": "BitVector",
    "CompressedBitVector": "BitVector",
    "StaticWaveletTree": "WaveletTree",
}
# The signatures show these by their private names.
DEFAULTS = {"NO_VALUE": "None", "NOT_SO": "False", "ZERO": "0"}
STYLE = {
    "line_length": 1000,  # or a long signature would depend on whether Black is installed
    "show_bases": False,
    "show_if_no_docstring": False,
    "show_object_full_path": False,
    "show_root_full_path": False,
    "show_root_members_full_path": False,
    "summary": False,
}


def members_shown(module: griffe.Module, name: str) -> list[str]:
    twin = module[TWINS[name]].all_members if name in TWINS else {}
    return sorted(
        key
        for key, member in module[name].all_members.items()
        if (key in PROTOCOLS or not key.startswith("_"))
        and member.docstring
        and not (key in twin and twin[key].docstring is member.docstring)
    )


def page_of(module: griffe.Module) -> str:
    parts = [
        "<!-- tools/reference.py writes this page from the docstrings. -->",
        f"# `{module.path}`",
        module.docstring.value,
    ]
    for name in sorted(module.exports, key=lambda name: (name.endswith("Error"), name)):
        if not module[name].is_module:
            members = members_shown(module, name) if module[name].is_class else None
            parts.append(render_object_docs(module[name], {**STYLE, "members": members}))
    lines = "\n\n".join(parts).splitlines()
    text = re.sub(r"\n{3,}", "\n\n", "\n".join(map(str.rstrip, lines))).strip() + "\n"
    return re.sub("|".join(DEFAULTS), lambda found: DEFAULTS[found[0]], text)


def pages() -> dict[Path, str]:
    package = griffe.load("dyntree", search_paths=[ROOT], docstring_parser="google")
    modules = package.modules_collection
    return {FOLDER / f"{name}.md": page_of(modules[name]) for name in MODULES}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, "utf-8")
