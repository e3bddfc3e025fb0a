"""`show`, `draw` and what notebooks display."""

import datetime
import decimal
import io
import json
import uuid
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from commands import cli, failure
from tree_model import SHAPES, parents_of_shape

import dyntree
from dyntree._looking.colors import coloring
from dyntree.planar import Embedding

MARKUP = "<img src=x onerror=alert(1)> $x$ &amp;"


def texts_of(figure):
    return [one.get_text() for one in figure.axes[0].texts if one.get_text()]


def cells_of(held):
    root = ElementTree.fromstring(held._repr_html_())
    assert {one.tag for one in root.iter()} <= {
        "div",
        "p",
        "b",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    return [[cell.text or "" for cell in row] for row in root.iter("tr")]


def test_show_gives_what_the_command_prints(apes, db, path):
    with db.write() as txn:
        txn["apes"] = apes
    shown = apes.show(depth=2, width=1, color="rank", highlight=[1, 3, 4, 6, 7])
    assert shown.splitlines() == [
        "Hominidae [family]",
        "├── * Homininae * [subfamily]",
        "│   ├── Homo [genus] (2 below, 2 highlighted)",
        "│   └── ... 1 more, 1 highlighted",
        "└── ... 1 more, 1 highlighted",
    ]
    marks = [word for node in (1, 3, 4, 6, 7) for word in ("--highlight", f"#{node}")]
    assert cli("show", path, "--depth", 2, "--width", 1, "--color", "rank", *marks) == shown + "\n"
    assert apes.snapshot().show(5, highlight={6}) == "Pan\n└── * troglodytes *"
    assert dyntree.Tree().show() == ""
    assert "'age'" in failure("show", path, "--color", "age")


@pytest.mark.parametrize("method", ["show", "draw"])
def test_what_is_not_in_the_tree_is_refused(apes, method):
    for options in {"v": 99}, {"highlight": [99]}, {"highlight": [-1]}, {"color": "age"}:
        with pytest.raises(KeyError):
            getattr(apes, method)(**options)
    for options in {"v": None}, {"highlight": "Pan"}:
        with pytest.raises(TypeError):
            getattr(apes, method)(**options)
    with pytest.raises(ValueError, match="must be"):
        getattr(apes, method)(**{"width" if method == "show" else "rows": 0})


def test_a_figure_holds_all_its_texts_and_a_legend(apes):
    apes.columns["name"][3], apes.columns["rank"][3] = "long " * 9, "_$\\odd$\x01"
    figure = apes.draw(color="rank")
    [axes], page = figure.axes, figure.bbox
    legend = axes.get_legend()
    assert {one.get_text() for one in legend.get_texts()} == {
        "family",
        "subfamily",
        "genus",
        "species",
        "_$\\odd$\\x01",
    }
    for box in (one.get_window_extent() for one in (*axes.texts, legend)):
        assert page.contains(*box.p0) and page.contains(*box.p1)
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(io.BytesIO(), format="pdf")


def test_a_highlighted_node_is_unfolded_or_else_counted():
    count = 20_000
    names = [f"n{node}" for node in range(count)]
    tree = dyntree.Tree.from_parents(parents_of_shape("bushy", count), {"name": names})
    assert "n19999" not in texts_of(tree.draw())
    boxed = [
        one.get_text() for one in tree.draw(highlight=19_999).axes[0].texts if one.get_bbox_patch()
    ]
    assert boxed == ["n19999"]
    folded = texts_of(tree.draw(rows=5, highlight=tree.leaves()))
    assert sum(
        int(one.split()[-2].replace(",", "")) for one in folded if "highlighted" in one
    ) == len(tree.leaves())


def test_a_long_highlighted_chain_is_folded():
    tree = dyntree.Tree.from_parents(parents_of_shape("path", 50_000), {"length": np.ones(50_000)})
    assert (
        texts_of(tree.draw(rows=2, highlight=tree.subtree()))[-1]
        == "(49,981 nodes, 49,980 highlighted)"
    )


def test_numbers_are_coloured_by_range_and_rare_values_as_others():
    columns = {
        "size": [*range(99), None],
        "kind": [f"k{node % 20 * (node > 59)}" for node in range(100)],
    }
    tree, nodes = dyntree.Tree.from_parents([-1] * 100, columns), np.arange(100)
    legend, places = coloring(tree.columns["size"], nodes)
    assert [label for label, _ in legend] == [
        "0 to 18",
        "19 to 38",
        "39 to 58",
        "59 to 78",
        "79 to 98",
    ]
    assert places[[0, 18, 19, 98, 99]].tolist() == [0, 0, 1, 4, -1]
    tree.add_column("year", float)[[0, 1, 2]] = 2019.1, 2019.25, 2020
    assert [label for label, _ in coloring(tree.columns["year"], nodes).legend] == [
        "2019.1",
        "2019.2",
        "2020",
    ]
    legend, places = coloring(tree.columns["kind"], nodes)
    assert (legend[0][0], legend[-1][0], len({color for _, color in legend})) == ("k0", "other", 10)
    assert all(
        legend[at][0] in (kind, "other") for at, kind in zip(places, columns["kind"], strict=True)
    )


@pytest.mark.parametrize(
    ("dtype", "value", "text"),
    [
        (bool, True, "True"),
        (float, float("inf"), "inf"),
        (complex, 1 + 2j, "(1+2j)"),
        ("datetime64[D]", datetime.date(2020, 2, 29), "2020-02-29"),
        (pa.decimal128(9, 2), decimal.Decimal("1.50"), "1.50"),
        (uuid.UUID, uuid.UUID(int=1), str(uuid.UUID(int=1))),
        ("json", {"a": [1]}, '{"a":[1]}'),
    ],
)
def test_every_type_can_be_looked_at(apes, dtype, value, text):
    apes.add_column("x", dtype)[0] = value
    assert apes.show(depth=0, color="x") == f"Hominidae [{text}] (7 below)"
    assert coloring(apes.columns["x"], np.arange(8)).legend[0][0] == text
    assert cells_of(apes)[1][-1] == cells_of(apes.columns["x"])[1][-1] == text


@pytest.mark.parametrize("shape", SHAPES)
def test_a_notebook_gets_little_and_only_text(shape):
    count, names = 30_000, [MARKUP] + ["x" * 5000] * 40
    tree = dyntree.Tree.from_parents(parents_of_shape(shape, count))
    tree.add_column("name", str)[range(41)] = names
    for number in range(40):
        tree.add_column(f"{MARKUP}{number}", int)
    other = tree.copy()
    other.columns["name"][range(count)] = MARKUP + "!"
    for held in tree, tree.snapshot(), tree.columns["name"], dyntree.diff(tree, other):
        assert len(held._repr_html_()) < 30_000
        assert MARKUP in cells_of(held)[1]


def test_what_a_notebook_shows(apes):
    assert cells_of(apes)[:3] == [
        ["#", "name", "below", "rank", "length"],
        ["0", "Hominidae", "7", "family", ""],
        ["1", "\N{EM SPACE}Homininae", "5", "subfamily", "1.0"],
    ]
    assert cells_of(apes.columns["rank"])[3] == ["2", "Homo", "genus"]
    (other := apes.copy()).move(7, 1)
    assert cells_of(dyntree.diff(apes, other))[1:] == [
        ["moved", "Pongo", "", "Hominidae", "Homininae"]
    ]
    assert cells_of(dyntree.Tree()) == cells_of(dyntree.diff(apes, apes)) == []


def test_an_embedding_and_its_columns_in_a_notebook():
    triangle = Embedding.from_edges([(0, 1), (1, 2), (2, 0)])
    triangle.add_edge_column("speed", int)[triangle.edge_id(0, 1)] = 30
    assert cells_of(triangle.snapshot())[1:] == [
        ["vertices", "3", ""],
        ["edges", "3", "speed (int64)"],
        ["faces", "2", ""],
    ]
    rows = cells_of(triangle.edge_columns["speed"])[1:]
    assert len(rows) == 3 and [str(triangle.edge_id(0, 1)), "30"] in rows
    assert texts_of(triangle.draw()) == ["#0", "#1", "#2"]
    with pytest.raises(dyntree.NodeNotFoundError):
        triangle.draw(9)


def test_a_map_is_drawn_around_a_region_that_it_has(tmp_path):
    square = [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]
    (tmp_path / "m.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": square}))
    drawn = dyntree.planar.read(tmp_path / "m.geojson")
    assert texts_of(drawn.draw(0)) == ["#0"]
    with pytest.raises(dyntree.NodeNotFoundError, match="region 7"):
        drawn.draw(7)


def test_what_is_out_of_reach_falls_back_to_its_repr(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
        stored = txn["apes"]
    dropped = apes.columns["rank"]
    apes.drop_column("rank")
    assert stored._repr_html_() is dropped._repr_html_() is None
