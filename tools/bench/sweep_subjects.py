"""What `sweep` runs its calls on. Each function returns the names that those calls may use."""

from pathlib import Path
from typing import Any

import numpy as np

import dyntree
from dyntree import Tree, planar
from dyntree.planar import Embedding

Names = dict[str, Any]

# The smaller size of each measure that is made larger, and its size while it is not.
SIZES = {
    "nodes": (10_000, 100),
    "depth": (10_000, 0),
    "degree": (10_000, 0),
    "columns": (60, 0),
    "trees": (200, 0),
    "tags": (400, 0),
    "versions": (400, 0),
    "vertices": (10_000, 100),
    "chain": (10_000, 0),
    "hub": (10_000, 0),
    "strips": (300, 0),
    "rings": (300, 0),
    "items": (100_000, 0),
}


def _tree(sizes: dict[str, int]) -> tuple[Tree, Names]:
    """`v` has the two leaves `w` and `u`, and is as deep, or has as many siblings, as any node."""
    bushy = np.random.default_rng(0).random(sizes["nodes"]) * np.arange(sizes["nodes"])
    chain = np.arange(sizes["depth"]) + len(bushy) - 1
    parents = np.concatenate([bushy.astype(int), chain, np.zeros(sizes["degree"], int)])
    v = len(parents)
    parents = np.append(parents, [0 if sizes["degree"] else v - 1, v, v])
    parents[0], nodes = -1, np.arange(len(parents))
    tree = Tree.from_parents(parents, {"id": nodes, "size": nodes, "length": nodes % 7 / 4})
    tree.key_column = "id"
    tree.add_column("name", str, index=True)[nodes] = [f"n{node}" for node in nodes]
    tree.add_column("rank", "category")[nodes] = np.where(nodes, "common", "top")
    for number in range(sizes["columns"]):
        tree.add_column(f"c{number}", int)[nodes] = nodes
    return tree, {"parents": parents, "nodes": nodes, "top": 0, "v": v, "w": v + 1, "u": v + 2}


def _embedding(sizes: dict[str, int]) -> tuple[Embedding, Names]:
    """The edge from `a` to `b` lies between two triangles, near the vertex `hub`."""
    if sizes["chain"] or sizes["hub"]:
        rim = np.arange(1, sizes["chain"] + sizes["hub"] + 1)
        fan = np.column_stack([rim * 0, rim, np.roll(rim, -1)]).tolist()
        faces = fan if sizes["hub"] else [*fan[:9], [0, *rim[9:].tolist(), 1]]
    else:
        side = int(sizes["vertices"] ** 0.5)
        corners = (np.arange(side - 1)[:, None] * side + np.arange(side - 1)).reshape(-1, 1)
        faces = np.vstack([corners + np.array(one) for one in ([0, 1, side], [1, side + 1, side])])
    made = Embedding.from_faces(faces, renumber=True)
    hub = int(made.vertices()[np.argmax(made.degree(made.vertices()))])
    face = next(one for one in made.faces_around(hub).tolist() if made.face_size(one) == 3)
    b = made.split_face(face)
    a = made.split_face(next(iter(made.faces_around(b).tolist())))
    for add, items in [
        (made.add_vertex_column, made.vertices()),
        (made.add_face_column, made.faces()),
        (made.add_edge_column, made.edge_ids()),
    ]:
        add("name", str, index=True)[items] = [f"{add.__name__[4]}{item}" for item in items]
        for number in range(sizes["columns"]):
            add(f"c{number}", int)[items] = items
    size = made.num_vertices
    names = {"a": a, "b": b, "hub": hub, "f": made.face_left(a, b)}
    return made, names | {"size": size, "steps": np.arange(size)}


def _map(sizes: dict[str, int]) -> Names:
    import geopandas
    from shapely import Polygon, box

    far = sizes["strips"]
    shapes = [Polygon([(x, 0), (x + 1, 0), (x + 1 + far, far), (x + far, far)]) for x in range(far)]
    for half in range(1, sizes["rings"] + 1):
        outer, inner = (box(-one, -one, one, one).exterior for one in (half + 1, half))
        shapes.append(Polygon(outer, [inner]))
    columns = {"group": np.arange(len(shapes)) // 10}
    return {"frame": geopandas.GeoDataFrame(columns, geometry=shapes, crs=3857)}


def _toolbox(size: int) -> Names:
    steps = np.arange(size)
    return {
        "size": size,
        "steps": steps,
        "bits": steps % 3 == 0,
        "nested": np.repeat([True, False], size),
        "chain": np.append(steps[1:], -1),
        "links": np.column_stack([steps[:-1], steps[1:]]),
        "text": b"ab" * (size // 2) + b"!",
    }


def _input_files(folder: Path, nodes: Any) -> Names:
    contents = {
        "keys": "".join(f"n{node}\n" for node in nodes),
        "counts": "id,reads\n" + "".join(f"{node},1\n" for node in nodes),
        "leaves": "name,parent\nleaf,\n",
        "script": "insert_right_child 5\n",
    }
    for name, text in contents.items():
        (folder / f"{name}.csv").write_text(text)
    return {name: folder / f"{name}.csv" for name in contents}


def _make_history(db: dyntree.Database, sizes: dict[str, int]) -> None:
    db.tag("first", 1)
    db.keep = None if sizes["versions"] else 1
    for number in range(sizes["versions"] + 2 * sizes["tags"] + 2):
        with db.write() as txn:
            txn["t"].columns["size"][7] = -number
        if number % 2 and sizes["tags"]:
            db.tag(f"tag {number}")


def subjects(measure: str, factor: int, folder: Path) -> Names:
    sizes = {name: usual for name, (_, usual) in SIZES.items()}
    sizes[measure] = SIZES[measure][0] * factor
    if measure == "items":
        return _toolbox(sizes[measure])
    (tree, of_tree), (embedding, of_embedding) = _tree(sizes), _embedding(sizes)
    names = of_tree | of_embedding | _input_files(folder, of_tree["nodes"])
    if measure in ("strips", "rings"):
        names |= _map(sizes)
        embedding = planar.from_geopandas(names["frame"])
    with dyntree.open(path := folder / "sweep.db", sync=False) as db:
        with db.write() as txn:
            txn["t"], txn["e"] = tree, embedding
            for number in range(sizes["trees"]):
                txn[f"tree {number}"] = Tree.from_parents([-1, 0])
        _make_history(db, sizes)
    return names | {"path": path}
