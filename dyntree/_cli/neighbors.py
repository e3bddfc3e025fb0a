"""The `neighbors` command."""

import click
import numpy as np

from dyntree._binding.tour import FACES, VERTICES
from dyntree._cli.nodes import records_of
from dyntree._cli.opening import EMBEDDING, database_argument, name_option, reading_one
from dyntree._cli.output import json_option, print_lines, to_json
from dyntree._cli.places import find_place
from dyntree._looking.labels import as_nodes, labels_of
from dyntree._looking.regions import Regions
from dyntree._planar.map_columns import is_map
from dyntree._planar.regions import bordering


@click.command()
@database_argument
@click.argument("place", metavar="VERTEX_OR_REGION")
@name_option
@click.option("--column", help="The property that names regions; by default, name or id.")
@click.option("--vertex", "is_vertex", is_flag=True, help="In a map, ask about a vertex.")
@json_option
def neighbors(
    database: str, place: str, name: str | None, column: str | None, is_vertex: bool, as_json: bool
) -> None:
    """Print the regions that border one in a map, or else a vertex's neighbours in order.

    A region is its name, its id, or #index for its place in the file. A vertex is its name or id.

    \b
    Example:
      dyntree neighbors maps.db Fairfax
    """
    with reading_one(database, name, [EMBEDDING]) as embedding:
        if not is_vertex and (column or is_map(embedding)):
            regions, side = Regions(embedding, column), FACES
            found = np.searchsorted(regions.indexes, bordering(embedding, regions.find(place)))
            ids, labels = regions.faces[found], regions.labels()[found]
        else:
            ids, side = embedding.neighbors(find_place(embedding, VERTICES, place)), VERTICES
            labels = labels_of(as_nodes(embedding, side), ids)
        records = records_of(as_nodes(embedding, side), ids) if as_json else []
    for record in records if side == FACES else ():
        del record["#id"]  # type: ignore[union-attr]
    print_lines(map(to_json, records) if as_json else labels)
