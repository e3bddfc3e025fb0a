"""The `show` and `draw` commands."""

import sys
from collections.abc import Callable

import click

from dyntree._base.top import TOP
from dyntree._base.wording import printable
from dyntree._binding.tour import VERTICES
from dyntree._cli.nodes import find_node
from dyntree._cli.opening import (
    EMBEDDING,
    TREE,
    database_argument,
    name_option,
    reading_one,
    reading_tree,
)
from dyntree._cli.output import print_lines
from dyntree._cli.places import find_place
from dyntree._looking.figures import picture_format, save_figure
from dyntree._looking.marks import Marks
from dyntree._looking.outline import Outline
from dyntree._looking.regions import Regions
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._planar.map_columns import is_map
from dyntree._structure.interface import state_of
from dyntree._structure.state import origin_of
from dyntree._tree.tree import MOST_ROWS_DRAWN, TreeQueries


def _marking_options(command: Callable[..., None]) -> Callable[..., None]:
    color = click.option("--color", metavar="COLUMN", help="Show each node's value in this column.")
    highlight = click.option(
        "--highlight", metavar="NODE", multiple=True, help="Mark this node. It may be repeated."
    )
    return color(highlight(command))


@click.command()
@database_argument
@click.argument("node", required=False)
@name_option
@click.option("--depth", type=click.IntRange(0), default=3, show_default=True, help="Levels down.")
@click.option(
    "--width", type=click.IntRange(1), default=20, show_default=True, help="Children for each node."
)
@_marking_options
def show(
    database: str,
    node: str | None,
    name: str | None,
    depth: int,
    width: int,
    color: str | None,
    highlight: tuple[str, ...],
) -> None:
    """Print the top of a tree, or of NODE's subtree.

    NODE is #id, a key such as a tax id, or a name.

    \b
    Example:
      dyntree show life.db Hominidae --depth 2
    """
    with reading_tree(database, name) as tree:
        marks = Marks.of(tree, [find_node(tree, word) for word in highlight])
        outline = Outline(tree, width, None if color is None else tree.columns[color], marks)
        top = None if node is None else find_node(tree, node)
        has_lines = sys.stdout.encoding.lower().startswith("utf")
        print_lines(outline.lines(top, depth, in_ascii=not has_lines))


def _place_to_draw(embedding: EmbeddingQueries, word: str) -> int:
    if is_map(embedding):
        return Regions(embedding).find(word)
    return find_place(embedding, VERTICES, word)


@click.command()
@database_argument
@click.argument("picture")
@click.argument("node", required=False)
@name_option
@click.option(
    "--rows",
    type=click.IntRange(2, MOST_ROWS_DRAWN),
    default=60,
    show_default=True,
    help="At most, for a tree.",
)
@_marking_options
def draw(
    database: str,
    picture: str,
    node: str | None,
    name: str | None,
    rows: int,
    color: str | None,
    highlight: tuple[str, ...],
) -> None:
    """Draw a tree or an embedding as SVG or PNG, or only the part at NODE.

    A tree's lengths are drawn to scale, with supports in red. What does not fit is folded into
    triangles, and a dotted line skips nodes with one child. In an embedding, NODE is a region or a
    vertex, and is drawn with its surroundings.

    \b
    Examples:
      dyntree draw life.db primates.svg Primates
      dyntree draw maps.db virginia.png
    """
    picture_format(picture)
    wanted = [TREE] if color is not None or highlight else [TREE, EMBEDDING]
    with reading_one(database, name, wanted) as held:
        if isinstance(held, TreeQueries):
            top = TOP if node is None else find_node(held, node)
            marked = [find_node(held, word) for word in highlight]
            figure = held.draw(top, rows=rows, color=color, highlight=marked)
        else:
            figure = held.draw(None if node is None else _place_to_draw(held, node))
        save_figure(figure, picture, origin_of(state_of(held)))
    print_lines([printable(f"Drew {picture}")])
