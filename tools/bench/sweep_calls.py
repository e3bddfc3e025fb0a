"""The calls that `sweep` times, a line each, under the sizes that their cost may follow.

What stands before "=>" is not timed. sweep_subjects.py says what the names in a line are.
"""

TREE_SIZES = "nodes depth degree columns"
PLANAR_SIZES = "vertices chain hub columns"
ALL_SIZES = f"{TREE_SIZES} {PLANAR_SIZES} trees tags versions"

# These run in a write transaction, and are undone.
TREE = {
    "": """
        v in t, len(t), next(iter(t)), t.root, t.roots, t.key_column, t.attrs.get("a")
        t.parent(v), t.first_child(top), t.last_child(top), t.next_sibling(u), t.prev_sibling(v)
        t.depth(v), t.height(top), t.degree(top), t.subtree_size(top), t.is_leaf(v)
        t.child(top, t.degree(top) // 2), t.child_rank(v), t.ancestor(w, t.depth(w) // 2)
        t.preorder(v), t.postorder(v), t.at_preorder(9), t.at_postorder(9), t.deepest(top)
        t.leaf_count(top), t.leaf_rank(w), t.at_leaf(1), t.leftmost_leaf(top), t.rightmost_leaf(top)
        t.level_next(v), t.level_prev(v), t.lca(v, u), t.is_ancestor(top, w), t.distance(top, w)
        t.lca_of([u, v, w]), t.lca_of([u, v, w], [0, 0, 1])
        t.distance(top, w, "length")
        t.distance_matrix([top, v, w]), t.distance_matrix([top, v, w], "length")
        t.subtree(v), t.subtree(v, "post"), t.subtree(v, "level"), t.leaves(v), t.path(v, w)
        t.children(v), t.children(top, limit=5, offset=t.degree(top) // 2)
        t.lookup("n5"), t.lookup([5, 6], "id"), t.lookup("none", missing="ignore")
        t.lookup("common", "rank", ambiguous="ignore")
        t.lookup_path(["n0", "n1"])
        t.child_where(top, name="n1")
        t.ancestor_where(w, rank="top")
        t.count(top, rank="common"), t.count(v, size=where.gt(3))
        t.find(top, rank="top"), t.find(name="n5"), t.find(v, rank="common")
        t.find(top, rank="common", limit=5)
        t.find(top, order_by="size", limit=5), t.find(top, order_by="name", limit=5)
        t.find(size=where.between(3, 5)), t.find(size=where.lt(3)), t.find(size=where.le(3))
        t.count(size=where.ge(3)), t.count(size=where.ne(3))
        t.find(name=where.one_of(["n1", "n2"])), t.find(name=where.starts_with("n0"))
        t.aggregate(top, "size"), t.aggregate([top, v], "length", "max")
        t.search("n", within=v), t.value_counts(v, "rank")
        t.add_alias(v, "other"), t.aliases(v), t.lookup("other"), t.remove_alias(v, "other")
        t.by("id").lca(5, 6)
        t.columns["name"][v], names.get([v, w], ""), names.is_set(v), names.nbytes
        names.name, names.dtype, names.indexed, names.unique, names.on_edge
        names[v] = "new"
        t.columns["size"][[v, w]] = [1, 2]
        t.columns["size"][w] = 7; t.aggregate(top, "size")
        t.attrs["a"] = 1
        t.insert_left_child(top, name="a"), t.insert_right_child(v, name="b")
        t.insert_child(top, t.degree(top) // 2, name="a"), t.insert_parent(v, name="b")
        t.insert_right_child([top, v, w], name=["a", "b", "c"])
        t.insert_right_child(v, name="a"); t.count(top, rank="common")
        t.move(v, top, 0), t.move([w, u], top)
        t.add_rows({"id": [-5], "parent": [5], "name": ["a"]})
        t.join({"id": [5, 6], "size": [1, 2]}, "id", replace=True)
        t.summarize({"id": [v, w], "reads": [1, 2]}, "id", rank="top")
        t.to_arrow([v, w], ["name"]), t.to_pandas([v, w], ["name"])
        t.sort_children("name", within=v)
        with t.savepoint(): names[v] = "new"
        with txn.savepoint(): names[v] = "new"
        "t" in txn, len(txn), txn["t"], txn.version, txn.setdefault("t")
        del txn["t"]
    """,
    "columns": """
        t.row(v), t.nbytes
        t.add_column("more", int)
        t.alter_column("size", name="bytes")
        t.drop_column("size")
        t.delete(v)
        t.delete_subtree(v)
        t.collapse([v])
        t.prune([w])
        t.extract(v)
        t.induced([v, w])
        part = t.extract(v); t.delete_subtree(v) => t.graft(top, part)
        other = t.copy(); other.move(v, top); change = diff(t, other) => change.to_arrow()
    """,
    "columns depth": """
        other = t.copy(); other.move(v, top); change = diff(t, other) => t.apply(change)
        other = t.copy(); other.move(v, top); d = diff(t, other) => d.save(out); Diff.open(out)
    """,
    "depth": """
        t.ancestors(w), t.path(top, w), t.path_of([w])
        t.lineage([w], ["top"])
    """,
    "degree": """
        t.children(top)
        t.nearest(w, 1)
        t.children(top, order_by="name", limit=5)
        t.child_where(top, rank="none")
    """,
    "trees": "list(txn)",
    TREE_SIZES: """
        list(t), t.subtree(top, "post"), t.subtree(top, "level"), t.leaves()
        t.check()
        t.copy(), t.copy(renumber=True)
        t.snapshot().thaw()
        t.show(color="rank"), t._repr_html_()
        t.draw(color="rank", highlight=nodes)
        t.explore(browser=False).close()
        t.snapshot().save(out); Snapshot.open(out)
        pickle.loads(pickle.dumps(t))
        txn["other"] = t
        Tree.from_parens(t.to_parens())
        Tree.from_parents(parents)
        Tree.from_arrow(t.to_arrow())
        Tree.from_pandas(t.to_pandas())
        Tree.from_networkx(t.to_networkx())
        Tree.from_skbio(t.to_skbio())
        t.search("n1"), t.value_counts(top, "rank"), t.find(rank="common", order_by="name")
        t.aggregate(nodes, "size"), t.count(nodes, rank="common")
        t.ancestor_where(nodes, rank="top"), t.lineage(nodes, ["top"])
        t.distance(nodes, top, "length"), t.lca_of(nodes, nodes % 7)
        t.nearest(top, 1)
        t.summarize({"id": nodes, "reads": nodes}, "id", rank="common")
        t.join({"id": nodes, "reads": nodes}, "id")
        t.add_rows({"id": -1 - nodes, "parent": nodes})
        t.alter_column("size", dtype=float, index=True)
        t.alter_column("name", unique="siblings")
        t.sort_children("name", reverse=True)
        t.reroot(w)
        t.root_at_edge(w)
        t.root_at_midpoint()
        t.induced(nodes[::2])
        t.induced([top, w])
        t.extract(top)
        t.delete(nodes[1::2])
        inner = nodes[~t.is_leaf(nodes)] => t.collapse(inner[1::2])
        t.prune(t.leaves()[1::2])
        t.delete_subtree(top)
        t.move(nodes[2:], 1)
        t.insert_right_child(nodes, size=nodes)
        other = t.copy(); other.columns["size"][nodes] = 1 => diff(t, other).to_arrow()
        other = t.copy(renumber=True); other.delete(w) => t.update_from(other, base=t.copy())
        other = t.copy(); other.columns["size"][nodes] = 1 => diff(t, other, by_path=True)
        o = t.copy(); o.columns["size"][nodes] = 1 => t.update_from(o, by_path=True, base=t.copy())
        write(t, out, "newick"); read_all(out, "newick")
        write(t, out, "nexus"); read(out, "nexus")
        write(t, out, "table"); read(out, "table")
        write(t, f"{out}.parquet"); read(f"{out}.parquet")
        write(t, out, "json"); read(out, "json")
        write(t, out, "xml"); read(out, "xml")
        write(t, out, "louds"); read(out, "louds")
        write(t, out, "dfuds"); read(out, "dfuds")
    """,
}

PLANAR = {
    "": """
        e.num_vertices, e.num_edges, e.num_faces, e.num_components, e.attrs.get("a"), e.dual()
        e.degree(a), e.neighbors(a), e.faces_around(a), e.component(a), e.first_dart(hub)
        e.has_edge(hub, a), e.has_edge(a, hub), e.is_bridge(a, b), e.face_left(a, b), e.darts(a, b)
        e.mate(d), e.next_dart(d), e.prev_dart(d), e.dart_vertex(d), e.dart_face(d), e.dart_edge(d)
        e.edge_dart(0), e.edge_ends(0), e.edge_id(a, b)
        e.face_size(f), e.face_vertices(f), e.face_neighbors(f)
        e.lookup_vertex("v5"), e.lookup_face("f1"), e.find_vertices(name="v5")
        e.find_faces(name="f1"), e.find_edges(name="e1")
        e.vertex_columns["name"][a], e.face_columns["name"][f], e.edge_columns["name"][0]
        with e.savepoint(): e.add_vertex(name="new")
    """,
    "columns": """
        e.nbytes
        e.add_vertex_column("more", int), e.add_face_column("more", int)
        e.add_edge_column("more", int)
        e.drop_vertex_column("name"), e.drop_face_column("name"), e.drop_edge_column("name")
        e.split_edge(a, b)
        e.split_edge_at(d)
        e.split_face(f)
        e.split_vertex(a, b, b)
        e.flip_edge(a, b)
        e.flip_edge_at(d)
        e.remove_edge(a, b); e.add_edge(a, b)
        e.remove_edge_at(d)
        e.add_edge_at(d, d)
        e.contract_edge(a, b)
        e.contract_edge_at(d)
        e.collapse_edge(a, b)
        e.remove_vertex(a)
    """,
    PLANAR_SIZES: """
        e.vertices(), e.faces(), e.edges(), e.edge_ids()
        e.neighbors(e.vertices()), e.face_vertices(e.faces())
        e.has_edge(*e.edges().T), e.is_bridge(*e.edges().T), e.edge_id(*e.edges().T)
        e.dfs(a), e.bfs(a)
        e.check()
        e.copy(), e.copy(renumber=True), e.dual().copy()
        e.snapshot().thaw()
        e.draw(a)
        e.snapshot().save(out); planar.EmbeddingSnapshot.open(out)
        e.rebuild("dfs")
        e.remove_vertex(hub)
        e.to_scipy()
        Embedding.from_networkx(e.to_networkx())
        Embedding.from_edges(e.edges())
        Embedding.from_rotation(e.neighbors(np.sort(e.vertices())))
        Embedding.from_faces(e.face_vertices(e.faces()))
        Embedding.from_darts(np.arange(2 * size + 1), np.arange(2 * size) ^ 1)
        Embedding.from_coordinates(steps[:-1, None] + [0, 1], np.column_stack([steps, steps % 2]))
        planar.write(e, out, "edge_list"); planar.read(out, "edge_list")
    """,
}

# The map is of slanted strips, or of rings inside each other.
MAPS = {
    "strips rings": """
        planar.from_geopandas(frame)
        planar.to_geopandas(e)
        planar.region_adjacency(e)
        planar.merge_regions(e, 0, 1, others="first")
        planar.dissolve(e, "group", others="first")
        planar.write(e, out, "geojson"); planar.read(out, "geojson")
        planar.write(e, f"{out}.shp"); planar.read(f"{out}.shp")
        planar.write(e, f"{out}.gpkg"); planar.read(f"{out}.gpkg")
        planar.write(e, out, "geoparquet"); planar.read(out, "geoparquet")
    """
}

# These run outside any transaction, and what they change stays.
DATABASE = {
    "": """
        db.version, db.path, db.keep
        with db.read() as txn: txn["t"].parent(v)
        with db.write() as txn: txn["t"].columns["size"][v] += 1
        with db.write() as txn: txn["t"].attrs["a"] = db.version
        txn = db.write(); txn["t"].insert_right_child(v, name=f"{db.version}"); txn.commit()
        txn = db.write(); txn["t"].insert_right_child(v); txn.rollback()
        with db.write() as txn: txn["small"] = Tree.from_parents([-1])
        dyntree.open(path).close()
    """,
    "tags": 'db.tag("new"); db.untag("new")',
    "trees tags versions": "db.versions()",
    ALL_SIZES: """
        db.checkpoint()
        db.history("t", v)
        with db.read(1) as old, db.read() as new: diff(old["t"], new["t"])
        db.restore(-1)
        db.check()
        db.backup(out)
    """,
}

# Each opens the file, and so loads the shape.
COMMANDS = {
    TREE_SIZES: """
        show {path} --name t
        find {path} n5 --name t
        list {path} --name t --sort size --limit 5
        lineage {path} n5 --name t
        lca {path} n5 n6 --name t
        filter {path} --under n0 --name t < {keys}
        lca {path} --name t < {keys}
        summarize {path} {counts} --on id --where rank=top --name t
        join {path} {counts} --on id --replace --name t
        export {path} {out}.tsv --name t
        export {path} {out}.tsv --name t => import {out}.db {out}.tsv
        export {path} {out}.tsv --name t => update {path} {out}.tsv --base {out}.tsv --name t
        add {path} {leaves} --name t => diff {path} --patch {out} --name t
        add {path} {leaves} --name t
        diff {path} 1 1 --patch {out} --name t => apply {path} {out} --name t
        draw {path} {out}.svg --name t
        workload {path} {out} --count 100 --name t
        workload {path} {out} --count 100 --updates 0 --name t => replay {path} {out} --name t
        edit {path} {script} --name t
        neighbors {path} #0 --name e
        rename {path} t renamed => rename {path} renamed t
        import {path} {leaves} --name spare => drop {path} spare
    """,
    ALL_SIZES: """
        info {path}
        log {path}
        log {path} n5 --name t
        tag {path} new => tag {path} new --delete
        keep {path}
        restore {path} -1
        check {path}
        backup {path} {out}
    """,
}

TOOLBOX = {
    "": """
        x = SparseBitVector(steps, size) => x.rank0(9), x.rank1(9), x.select1(9), x.successor(9)
        x = CompressedBitVector(bits) => x.rank1(9), x.select0(9), x.select1(9), x.predecessor(9)
        x = BitVector(bits) => x.insert(9, 1), x.rank1(9), x.select0(9), x.delete(9)
        x = Parens(nested) => x.find_close(0), x.find_open(len(x) - 1), x.enclose(size - 1)
        x = Parens(nested) => x.forward_search(1, -1), x.backward_search(size, -size), x.excess(9)
        x = Parens(nested) => x.range_min(0, size), x.range_max(0, size), x.lca(1, size)
        x = Parens(nested) => x.rank_open(size), x.select_open(9), x.insert_pair(0, len(x))
        x = Parens(nested) => x.insert_left_child(0), x.insert_right_child(0), x.insert_parent(1)
        x = Parens(nested) => x.delete(1), x.delete_pair(1)
        x = PioneerParens(nested) => x.find_close(0), x.find_open(len(x) - 1), x.enclose(size - 1)
        x = Louds(Tree.from_parens(nested)) => x.parent(9), x.child(0, 0), x.child_rank(9)
        x = Dfuds(Tree.from_parens(nested)) => x.parent(9), x.degree(0), x.subtree_size(0)
        x = BinaryTree(chain, steps * 0 - 1) => x.left(0), x.right(0), x.parent(9), x.inorder(0)
        x = StaticWaveletTree(steps % 99) => x.rank(5, size), x.select(5, 9), x.quantile(0, size, 9)
        x = WaveletTree(steps % 99) => x.insert(9, 5), x.count(0, size, 3, 9), x.delete(9)
        x = RangeMin(steps) => x.argmin(0, size)
        x = PartialSums(steps) => x.add(9, 1), x.sum(size), x.search(size), x.insert(9, 1)
        x = Permutation(np.roll(steps, 1)); x.power(0, 2) => x.inverse(9), x.power(9, size // 2)
        x = Grid(steps, steps) => x.count(0, size, 0, size), x.points(0, 9, 0, size)
        x = Relation(steps, steps) => x.has(9, 9), x.row(9), x.column(9), x.row_size(9)
        x = Relation(steps, steps) => x.column_size(9)
        x = CompressedGraph(links) => x.degree(9), x.has_edge(9, 10), x.neighbors(9)
        x = BookEmbedding(links) => x.degree(9), x.has_edge(9, 10), x.neighbors(9), x.num_pages
        x = FMIndex(text) => x.count(b"ab"), x.locate(b"!"), x.extract(9, 19), x.psi(9)
        x = FMIndex(text) => x.suffix(9), x.suffix_rank(9)
        x = LZIndex(text) => x.locate(b"!"), x.extract(9, 19)
        x = Grammar(text) => x.extract(9, 19), x.num_rules
        x = SuffixTree(text) => x.lcp(0, 2), x.leaf(9), x.locus(b"ab"), x.child(x.tree.root, 97)
        x = SuffixTree(text) => x.string_depth(9), x.suffix_link(9), x.suffix(x.leaf(9))
    """,
    "items": """
        BitVector(bits).freeze().thaw().check(), CompressedBitVector(bits).to_packed()
        Parens.from_packed(Parens(nested).to_packed(), 2 * size).freeze().nbytes
        x = SparseBitVector(steps, size); x.save(out); SparseBitVector.open(out).check()
        PioneerParens(nested).check(), BinaryTree(chain, steps * 0 - 1).check()
        Louds(Tree.from_parens(nested)).check(), Dfuds(Tree.from_parens(nested)).check()
        WaveletTree(steps).freeze().check(), RangeMin(steps).check(), PartialSums(steps).check()
        Permutation(np.roll(steps, 1)).check(), Grid(steps, steps).check()
        Relation(steps, steps).check(), CompressedGraph(links).check(), BookEmbedding(links).check()
        FMIndex(text).check(), FMIndex(text).locate(b"ab")
        LZIndex(text).check(), LZIndex(text).count(b"ab")
        Grammar(text).check()
        SuffixTree(text).check()
    """,
}
