"""Puts a new root on an edge, and merges the old one away without losing its values."""

import numpy as np

from dyntree._base.arrays import Bools, Int64s
from dyntree._binding import codes
from dyntree._columns.table import NAME, Table
from dyntree._errors import InvalidEditError
from dyntree._structure.state import EditableState
from dyntree._tree.additive import divide, write_numbers
from dyntree._tree.edge_columns import additive_columns, edge_columns, is_support, length_column
from dyntree._tree.edits import delete_nodes, turn_edges


def has_name_or_key(table: Table, nodes: Int64s) -> Bools:
    found = np.zeros(len(nodes), bool)
    for name, column in table.schema.columns.items():
        if name in (NAME, table.schema.key_column):
            found |= column.values.store.read(nodes).present
    return found


def _shared_columns(table: Table) -> list[str]:
    """Returns the columns whose value holds for the whole of an edge, and so for each part."""
    additive = additive_columns(table.schema)
    return [name for name in edge_columns(table.schema) if name not in additive]


def split_edge(state: EditableState, node: int, below: float | None) -> int:
    """Returns a new node that lies so far above another. None stands for halfway."""
    table, measure = state.table, length_column(state.table.schema)
    length = measure and table.column(measure).values.store.read_one(node)
    share = below / length if below is not None and length else 0.5
    halves = np.array([node, state.shape.edit(codes.INSERT_PARENT, node)])
    for name in _shared_columns(table):
        field = table.column(name).values
        table.write(field, halves[1:], field.store.read(halves[:1]), new=True)
    for name in additive_columns(table.schema):
        store = table.column(name).values.store
        if not store.kind.is_text and (whole := store.read_one(node)) is not None:
            divide(
                state,
                name,
                halves,
                below if name == measure and below is not None else whole * share,
            )
    return int(halves[1])


def _join_halves(state: EditableState, upper: int, lower: int) -> bool:
    """Gives the lower of a root's two edges the values of both, unless they disagree."""
    table, halves = state.table, np.array([upper, lower])
    is_leaf = state.shape.query(codes.IS_LEAF, lower)
    names = [name for name in _shared_columns(table) if not (is_leaf and is_support(name))]
    pairs = [
        (table.column(name).values, table.column(name).values.store.read(halves)) for name in names
    ]
    if any(both.present.all() and both.item(0) != both.item(1) for _, both in pairs):
        return False
    for field, both in pairs:
        if both.present[0]:
            table.write(field, halves[1:], both.take(slice(1)))
    for name in additive_columns(table.schema):  # programs may give one half all of the length
        store = table.column(name).values.store
        if not store.kind.is_text and store.read(halves).present.tolist() == [True, False]:
            write_numbers(state, name, halves[1:], np.zeros(1))
    return True


def _take_over(state: EditableState, new_root: int, leaving: Int64s) -> None:
    """An old root's name and key stand for the whole tree, so they go to the new one."""
    table = state.table
    labelled = leaving[has_name_or_key(table, leaving)]
    named = labelled
    if NAME in table.schema.columns:
        named = labelled[table.column(NAME).values.store.read(labelled).present]
    if NAME in table.schema.columns and len(named) > 1:
        raise InvalidEditError(
            f"rooting would remove both #{named[0]} and #{named[1]}, which have names, and the new "
            f"root can take only one; first collapse #{named[0]}"
        )
    source, target, on_edges = (
        np.append(named, labelled)[:1],
        np.array([new_root]),
        edge_columns(table.schema),
    )
    if not len(source):
        return
    for name, column in table.schema.columns.items():
        if name not in on_edges:
            table.write(column.values, target, column.values.store.read(source))
        rows = column.alias_rows(source)
        table.add_aliases(column, target.repeat(len(rows)), column.alias_keys.store.read(rows))


def make_root(state: EditableState, new_root: int) -> None:
    """A stem above the first fork goes, or it would hang down as a leaf.

    That fork goes too if it is left with one child, unless its two edges have different values.
    """
    shape, schema = state.shape, state.table.schema
    above = shape.list_nodes(codes.ANCESTORS, new_root)[::-1]
    stem = above[: np.argmax(np.append(shape.query(codes.DEGREE, above) > 1, True))]
    fork = above[len(stem) : len(stem) + 1]
    if len(fork) and shape.query(codes.DEGREE, int(fork[0])) == 2:
        children = shape.list_nodes(codes.CHILDREN, int(fork[0]))
        is_near = shape.query(codes.IS_ANCESTOR, children, new_root)
        if not _join_halves(state, int(children[is_near][0]), int(children[~is_near][0])):
            fork = fork[:0]
    else:
        fork = fork[:0]
    _take_over(state, new_root, np.append(stem, fork))
    if len(stem):
        delete_nodes(state, stem, additive_columns(schema))
    turn_edges(
        state,
        np.append(new_root, shape.list_nodes(codes.ANCESTORS, new_root)),
        edge_columns(schema),
    )
    if len(fork):
        delete_nodes(state, fork, additive_columns(schema))
