"""Applies the layout that some choices name. Their columns must be positions."""

from dataclasses import replace
from typing import Any, cast

from dyntree._errors import FormatError
from dyntree._formats.table import links, orders, paths
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid, Linked
from dyntree._formats.table.keys import settle_ids


def link(grid: CellGrid, choices: Choices) -> Linked:
    """It leaves the column of ids as keys, and may use up the others that it reads."""
    chosen = cast(Any, choices)
    if (
        choices.id_column is not None
        and choices.id_column != choices.code_column
        and choices.layout != "parent_column"
    ):
        settle_ids(grid, chosen.id_column)
    match choices.layout:
        case "parent_column":
            adds_roots = choices.missing_parents == "add"
            return links.link_by_ids(grid, chosen.id_column, chosen.parent_column, adds_roots)
        case "path_column":
            return paths.link_by_paths(grid, chosen.path_column, chosen.path_separator)
        case "level_columns":
            return paths.link_by_levels(grid, chosen.level_columns)
        case "depth_column":
            return orders.link_by_depths(grid, chosen.depth_column)
        case "indent_column":
            return orders.link_by_indents(grid, chosen.indent_column)
        case "code_column":
            return orders.link_by_codes(grid, chosen.code_column)
    return orders.link_by_nested_sets(grid, chosen.left_column, chosen.right_column)


def try_linking(grid: CellGrid, choices: Choices) -> Linked | None:
    """None if that fails or warns. The grid stays as it is."""
    trial = replace(grid, columns=list(grid.columns), aliases=[], trial_warnings=[], place_of=str)
    try:
        linked = link(trial, choices)
    except FormatError:
        return None
    return None if trial.trial_warnings else linked
