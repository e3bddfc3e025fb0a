"""The methods that a script may call, on a tree or on an embedding."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dyntree._binding import codes
from dyntree._planar.state import EMBEDDING
from dyntree._structure.interface import layout_of
from dyntree._structure.storable import Storable
from dyntree._tree.tree import TREE

VALUES = "[COLUMN=VALUE...]"
ID_PARAMETERS = frozenset({"NODE", "LAST", "PARENT", "VERTEX", "FACE", "REGION"})


@dataclass(frozen=True)
class Method:
    """A PARENT may also be the top level. INDEX and K are integers, and DISTANCE is any number."""

    usage: str
    kind: int | None = None  # the core's, if it is about the shape
    is_edit: bool = True
    gives_ids: bool = False
    columns: str = "columns"  # those that its values are for
    is_compound: bool = False  # whether it edits the shape in several of the core's steps
    options: tuple[str, ...] = ()  # the keywords that it takes, each written as option=VALUE

    @cached_property
    def parameters(self) -> list[str]:
        return [word.strip("[].") for word in self.usage.split() if "=" not in word]

    @cached_property
    def takes_list(self) -> bool:
        return self.usage.endswith(("NODE...", "SUM...]"))

    @cached_property
    def required(self) -> int:
        return sum(word[0] != "[" for word in self.usage.split())


def _kind(name: str) -> int:
    return int(getattr(codes, name.upper()))


def _queries(usage: str, names: str, *, gives_ids: bool) -> dict[str, Method]:
    return {name: Method(usage, _kind(name), False, gives_ids) for name in names.split()}


def _edits(usage: str, names: str) -> dict[str, Method]:
    return {name: Method(usage, _kind(name)) for name in names.split()}


def _makers(usage: str, names: str, columns: str = "columns") -> dict[str, Method]:
    usage = f"{usage} {VALUES}".strip()
    return {name: Method(usage, _kind(name), True, True, columns) for name in names.split()}


TREE_METHODS = {
    **_makers("PARENT", "insert_left_child insert_right_child"),
    **_makers("PARENT INDEX", "insert_child"),
    **_makers("NODE [LAST]", "insert_parent"),
    **_edits("NODE", "delete delete_subtree"),
    "reroot": Method("NODE", codes.REROOT, options=("internal_labels",)),
    **_edits("NODE PARENT [INDEX]", "move"),
    "root_at_edge": Method(
        "NODE [DISTANCE]", gives_ids=True, is_compound=True, options=("internal_labels",)
    ),
    "root_at_midpoint": Method("", gives_ids=True, is_compound=True, options=("internal_labels",)),
    "prune": Method("NODE...", is_compound=True, options=("merge",)),
    "collapse": Method("NODE...", is_compound=True),
    "sort_children": Method("[BY] [REVERSE]", is_compound=True),
    "set": Method(f"NODE {VALUES}"),
    **dict.fromkeys(["add_alias", "remove_alias"], Method("NODE KEY [COLUMN]")),
    "add_column": Method("COLUMN DTYPE", options=("index", "unique")),
    "alter_column": Method("COLUMN", options=("name", "dtype", "index", "unique")),
    "drop_column": Method("COLUMN"),
    **_queries("NODE", "parent first_child last_child next_sibling prev_sibling", gives_ids=True),
    **_queries("NODE", "depth degree subtree_size is_leaf", gives_ids=False),
    **_queries("NODE NODE", "lca", gives_ids=True),
    **_queries("NODE NODE", "is_ancestor distance", gives_ids=False),
    **_queries("NODE K", "child ancestor", gives_ids=True),
}

PLANAR_METHODS = {
    **_makers("", "add_vertex", "vertex_columns"),
    **_makers("VERTEX VERTEX", "split_edge", "vertex_columns"),
    **_makers("VERTEX VERTEX VERTEX", "split_vertex", "vertex_columns"),
    **_makers("FACE", "split_face", "vertex_columns"),
    "add_edge": Method(f"VERTEX VERTEX [FACE] {VALUES}", codes.ADD_EDGE, columns="edge_columns"),
    **_edits("VERTEX VERTEX", "remove_edge contract_edge"),
    **_edits("VERTEX", "remove_vertex"),
    "flip_edge": Method("VERTEX VERTEX", codes.FLIP_EDGE, gives_ids=True),
    "merge_regions": Method("REGION REGION [SUM...]", codes.REMOVE_EDGE, options=("others",)),
    "dissolve": Method("COLUMN [SUM...]", is_compound=True, options=("others",)),
    "collapse_edge": Method("VERTEX VERTEX", is_compound=True),
    "rebuild": Method("[STRATEGY]"),
    "set_vertex": Method(f"VERTEX {VALUES}", columns="vertex_columns"),
    "set_face": Method(f"FACE {VALUES}", columns="face_columns"),
    "set_edge": Method(f"VERTEX VERTEX {VALUES}", columns="edge_columns"),
    **{f"add_{one}_column": Method("COLUMN DTYPE") for one in ("vertex", "face", "edge")},
    **{f"drop_{one}_column": Method("COLUMN") for one in ("vertex", "face", "edge")},
    "degree": Method("VERTEX", codes.VERTEX_DEGREE, is_edit=False),
    **_queries("VERTEX", "neighbors", gives_ids=True),
    **_queries("VERTEX VERTEX", "has_edge", gives_ids=False),
    **_queries("VERTEX VERTEX", "face_left", gives_ids=True),
    **_queries("FACE", "face_size", gives_ids=False),
    **_queries("FACE", "face_vertices", gives_ids=True),
}


METHODS = {TREE.name: TREE_METHODS, EMBEDDING.name: PLANAR_METHODS}


def methods_of(subject: Storable[Any]) -> dict[str, Method]:
    return METHODS[layout_of(subject).name]
