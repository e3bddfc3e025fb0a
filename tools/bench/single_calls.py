"""One call at a time: on the NCBI taxonomy in a transaction, and on a triangulation."""

import sqlite3
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import inputs
import numpy as np
from measure import amount, compare, medians_in_turns, require_agreement, section, timed
from planar_edits import random_batches, time_networkx
from versus_sqlite import import_into_dyntree, import_into_sqlite

import dyntree
from dyntree.planar import Embedding

CALLS = 5000
POINTS = 100_000

# The targets, in times faster than SQLite's single statements or NetworkX.
LEAST = {
    "parent": 15,
    "a name": 5,
    "lookup": 4.5,
    "children": 4.5,
    "ancestor_where": 5,
    "a named insert": 2,
    "remove_edge and add_edge": 0.6,
    "neighbors": 1.5,
}

FAMILY = """
WITH RECURSIVE line(id, parent, rank) AS (
    SELECT tax_id, parent_id, rank FROM taxa WHERE tax_id = ? UNION ALL
    SELECT tax_id, parent_id, taxa.rank FROM taxa JOIN line ON tax_id = parent
    WHERE id != 1 AND line.rank != 'family')
SELECT id FROM line WHERE rank = 'family'
"""

Calls = dict[str, tuple[Callable[[Any], Any], list[Any]]]


def time_calls(calls: Calls) -> dict[str, float]:
    return {
        name: timed(partial(list, map(call, items)))[0] / len(items)
        for name, (call, items) in calls.items()
    }


def report_calls(calls: Calls) -> None:
    """A call must take at most 20 µs, and a name with "and" stands for two."""
    [times] = medians_in_turns(partial(time_calls, calls))
    for name, seconds in times.items():
        amount(name, seconds * 1e6, "µs", 20 * (1 + name.count(" and ")))


def versus_sqlite(tree: dyntree.Tree, sql: sqlite3.Connection) -> None:
    nodes = np.random.default_rng(0).integers(1, len(tree), CALLS)
    names, tax_ids = tree.columns["name"], tree.columns["tax_id"]
    nodes = nodes[tree.lookup(names[nodes], ambiguous="ignore") == nodes]
    ids, taxa, keys = nodes.tolist(), tax_ids[nodes].tolist(), names[nodes].tolist()
    parents = tree.parent(nodes)

    def select(query: str) -> Callable[[Any], Any]:
        return lambda given: sql.execute(query, (given,)).fetchall()

    ours: Calls = {
        "parent": (tree.parent, ids),
        "a name": (names.__getitem__, ids),
        "lookup": (tree.lookup, keys),
        "children": (tree.children, ids),
        "ancestor_where": (lambda v: tree.ancestor_where(v, rank="family"), ids),
    }
    theirs: Calls = {
        "parent": (select("SELECT parent_id FROM taxa WHERE tax_id = ?"), taxa),
        "a name": (select("SELECT name FROM taxa WHERE tax_id = ?"), taxa),
        "lookup": (select("SELECT tax_id FROM taxa WHERE name = ?"), keys),
        "children": (select("SELECT tax_id FROM taxa WHERE parent_id = ?"), taxa),
        "ancestor_where": (select(FAMILY), taxa),
    }
    for name, (call, items) in ours.items():
        for answer, rows in zip(map(call, items), map(*theirs[name]), strict=True):
            found = (
                []
                if answer is None
                else [answer]
                if name == "a name"
                else tax_ids[np.ravel(answer)]
            )
            require_agreement(name, sorted(found), sorted(row[0] for row in rows))
    ours["a named insert"] = (
        lambda v: tree.insert_right_child(v, name=f"New {v}", rank="species"),
        parents.tolist(),
    )
    theirs["a named insert"] = (
        lambda v: sql.execute(
            "INSERT INTO taxa VALUES (NULL, ?, ?, ?)", (v, "species", f"New {v}")
        ),
        tax_ids[parents].tolist(),
    )

    def time_sqlite(begin: str, calls: Calls) -> dict[str, float]:
        sql.execute(begin)
        with sql:
            return time_calls(calls)

    for name in ours:
        own, alone, together = medians_in_turns(
            partial(time_calls, {name: ours[name]}),
            *(partial(time_sqlite, begin, {name: theirs[name]}) for begin in ("", "BEGIN")),
        )
        compare(name, own[name], "SQLite", alone[name], faster=LEAST[name])
        compare("", own[name], "SQLite in one transaction", together[name])


def other_calls(tree: dyntree.Tree) -> None:
    """On small subtrees, and their first children."""
    nodes = np.random.default_rng(1).integers(1, len(tree), 20 * CALLS)
    tops = nodes[np.isin(tree.subtree_size(nodes), range(2, 10))][: CALLS // 5].tolist()
    names, child = tree.columns["name"], tree.first_child
    calls: dict[str, Callable[[int], Any]] = {
        **{name: getattr(tree, name) for name in ("ancestors", "subtree", "leaves")},
        "path": lambda v: tree.path(v, child(v)),
        "lca_of": lambda v: tree.lca_of([v, child(v)]),
        "find": lambda v: tree.find(v, rank="species"),
        "count": lambda v: tree.count(v, rank="species"),
        "child_where": lambda v: tree.child_where(v, rank="species"),
        "search": lambda v: tree.search("sp", within=v),
        "aggregate": lambda v: tree.aggregate(v, "tax_id"),
        "weighted distance": lambda v: tree.distance(v, child(v), "tax_id"),
        "lookup_path": lambda _: tree.lookup_path(["root", "Viruses"]),
        "child_where, with a new value": lambda v: tree.child_where(v, rank=f"No {v}"),
        "lookup of a missing name": lambda v: tree.lookup(f"No {v}", missing="ignore"),
        "roots": lambda _: tree.roots,
        "subtree in postorder": lambda v: tree.subtree(v, "post"),
        "subtree by level": lambda v: tree.subtree(v, "level"),
        "parent of a NumPy integer": lambda v: tree.parent(np.int64(v)),
        "add_alias": lambda v: tree.add_alias(v, v + 10**8, "tax_id"),
        "is_set": names.is_set,
        "a rename": lambda v: names.__setitem__(v, f"Renamed {v}"),
        "move": lambda v: tree.move(child(v), v),
        "an insert and its delete": lambda v: tree.delete(tree.insert_parent(v)),
        "an insert and its delete_subtree": lambda v: tree.delete_subtree(
            tree.insert_left_child(v)
        ),
    }
    report_calls({name: (call, tops) for name, call in calls.items()})


def other_planar_calls(mesh: Embedding, vertices: list[int]) -> None:
    mesh.add_vertex_column("label", int, index=True)[mesh.vertices()] = mesh.vertices()
    edges = [(v, int(mesh.neighbors(v)[0])) for v in vertices]
    faces = [mesh.face_left(*edge) for edge in edges]
    calls: Calls = {
        **{name: (getattr(mesh, name), vertices) for name in ("degree", "faces_around")},
        **{name: (getattr(mesh, name), faces) for name in ("face_vertices", "face_neighbors")},
        "has_edge": (lambda edge: mesh.has_edge(*edge), edges),
        "face_left": (lambda edge: mesh.face_left(*edge), edges),
        "darts": (lambda edge: mesh.darts(*edge), edges),
        "a dart and its mate": (lambda v: mesh.mate(mesh.first_dart(v)), vertices),
        "num_edges": (lambda _: mesh.num_edges, vertices),
        "num_components": (lambda _: mesh.num_components, vertices),
        "lookup_vertex": (lambda v: mesh.lookup_vertex(v, "label"), vertices),
        "find_vertices": (lambda v: mesh.find_vertices(label=v), vertices),
        "a value, by vertex_columns": (lambda v: mesh.vertex_columns["label"][v], vertices),
        "add_vertex and remove_vertex": (lambda _: mesh.remove_vertex(mesh.add_vertex()), vertices),
        "split_edge and contract_edge": (
            lambda edge: mesh.contract_edge(edge[0], mesh.split_edge(*edge)),
            edges,
        ),
    }
    report_calls(calls)


def versus_networkx() -> None:
    section(f"One call at a time, among {POINTS:,} points")
    mesh = Embedding.from_faces(inputs.delaunay(POINTS), renumber=True)
    graph, batches = mesh.to_networkx(), random_batches(mesh, CALLS, 1)
    vertices = np.random.default_rng(0).integers(POINTS, size=CALLS).tolist()

    def time_ours() -> dict[str, float]:
        total = 0.0
        for u, v in np.hstack(batches).T.tolist():
            kept, start = mesh.face_left(v, u), time.perf_counter()
            mesh.remove_edge(u, v)
            mesh.add_edge(u, v, kept)
            total += time.perf_counter() - start
        return {
            "remove_edge and add_edge": total / CALLS,
            **time_calls({"neighbors": (mesh.neighbors, vertices)}),
        }

    def time_theirs() -> dict[str, float]:
        calls: Calls = {"neighbors": (lambda v: list(graph.neighbors_cw_order(v)), vertices)}
        return {"remove_edge and add_edge": time_networkx(graph, batches), **time_calls(calls)}

    ours, theirs = medians_in_turns(time_ours, time_theirs)
    for v in vertices:
        require_agreement("neighbors", sorted(mesh.neighbors(v)), sorted(graph[v]))
    for name, seconds in ours.items():
        compare(name, seconds, "NetworkX", theirs[name], faster=LEAST[name])
    other_planar_calls(mesh, vertices[: CALLS // 5])


def run() -> None:
    section("One call at a time, on the NCBI taxonomy")
    table = inputs.ncbi("ncbi.tsv")
    sql = import_into_sqlite(table)
    with import_into_dyntree(table) as db, db.write() as txn:
        versus_sqlite(txn["ncbi"], sql)
        other_calls(txn["ncbi"])
    sql.close()
    versus_networkx()
