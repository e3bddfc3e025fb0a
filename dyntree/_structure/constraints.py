"""Keeps the values of unique columns apart, in the whole tree or among siblings.

An edit is judged by its result, from the writes in its undo log. A column that is unique among
siblings has one more field, with a hash of each node's parent and value, and that field's index
finds the rivals. An edit that gives nodes another parent unsets their hashes, so it is logged too.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from dyntree._base.arrays import NONE, Int64s, distinct
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.fitting import shown_value
from dyntree._columns.store import BATCH, Store
from dyntree._columns.table import NAME, ColumnFields, Table
from dyntree._columns.undo import Overwrite, Position
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError

Clash = tuple[int, int]  # a node, and another that has its value


def _batches(ids: Int64s) -> Iterator[Int64s]:
    return (ids[start : start + BATCH] for start in range(0, len(ids), BATCH))


def _sibling_keys(store: Store, parents: Int64s, values: Values) -> Values:
    return Values(store.chunks.sibling_keys(parents, values.in_core()), values.present)


def children_with(shape: View, column: ColumnFields, data: bytes, parents: Int64s) -> Int64s:
    """Returns each parent's child whose value has these bytes, or NONE. NONE is also the top."""
    assert column.sibling_keys is not None
    store, children = column.values.store, np.full(len(parents), NONE)
    values = store.kind.values_of(data).take(np.zeros(len(parents), np.int64))
    for asked, found in column.sibling_keys.index.matches(_sibling_keys(store, parents, values)):
        is_right = shape.query(codes.PARENT, found) == parents[asked]
        is_right &= ~store.read(found).differs_from(values.take(asked))
        children[asked[is_right]] = found[is_right]
    return children


def child_with(shape: View, column: ColumnFields, data: bytes, parent: int | None) -> int | None:
    """Does what `children_with` does for one parent, mostly without the cost of arrays."""
    assert column.sibling_keys is not None
    chunks, above = column.values.store.chunks, NONE if parent is None else parent
    found = column.sibling_keys.index.find_one(chunks.sibling_key(above, data))
    if found is None or (
        found != NONE
        and (chunks.read_one(found), shape.query(codes.PARENT, found)) != (data, parent)
    ):
        found = int(children_with(shape, column, data, np.array([above]))[0])
    return None if found == NONE else found


def _clash_in_tree(column: ColumnFields, nodes: Int64s) -> Clash | None:
    column.values.index.expect_misses()
    for some in _batches(nodes):
        for asked, rivals in column.values.index.matches(column.values.store.read(some), but=some):
            if len(asked):
                return int(some[asked[0]]), int(rivals[0])
    return None


def _clash_among_siblings(
    shape: View, column: ColumnFields, nodes: Int64s, keys: Values
) -> Clash | None:
    assert column.sibling_keys is not None
    for asked, rivals in column.sibling_keys.index.matches(keys, but=nodes):
        if len(asked):
            own, read = nodes[asked], column.values.store.read
            is_clash = shape.query(codes.PARENT, own) == shape.query(codes.PARENT, rivals)
            for at in np.flatnonzero(is_clash & ~read(own).differs_from(read(rivals)))[:1]:
                return int(own[at]), int(rivals[at])
    return None


def _true_keys(shape: View, column: ColumnFields, nodes: Int64s) -> Values:
    values = column.values.store.read(nodes)
    parents = shape.query(codes.PARENT, np.where(values.present, nodes, NONE))
    return _sibling_keys(column.values.store, parents, values)


def _refusal(table: Table, name: str, clash: Clash, *, among_siblings: bool) -> InvalidEditError:
    def held(column: str) -> object:
        return table.column(column).values.store.read(np.array(clash[1:])).plain().item(0)

    holder = f"#{clash[1]}"
    if name != NAME and NAME in table.schema.columns and held(NAME) is not None:
        holder += f" ({shown_value(held(NAME))})"
    if among_siblings:
        rule, holder = f"the column {name!r} is unique among siblings", f"its sibling {holder}"
    else:
        rule = f"the {'key ' if name == table.schema.key_column else ''}column {name!r} is unique"
    return InvalidEditError(
        f"{rule}, so #{clash[0]} cannot have {shown_value(held(name))}, which {holder} has"
    )


def _keep_siblings_apart(shape: View, table: Table, name: str, nodes: Int64s) -> None:
    column = table.column(name)
    assert column.sibling_keys is not None
    for some in _batches(nodes):
        table.write(column.sibling_keys, some, keys := _true_keys(shape, column, some))
        if clash := _clash_among_siblings(shape, column, some, keys):
            raise _refusal(table, name, clash, among_siblings=True)


def _with_commoner_values(store: Store, writes: list[Overwrite], nodes: Int64s) -> Int64s:
    """Returns those of the nodes whose values more nodes have than before the writes."""
    before = dict[int, object]()
    for write in reversed(writes):
        before.update(zip(write.ids.tolist(), write.old.stored_list(), strict=True))
    after = store.read(nodes).stored_list()
    growth = Counter(after) - Counter(before.values())
    return nodes.compress(np.fromiter(map(growth.__contains__, after), bool, len(after)))


def enforce(shape: View, table: Table, since: Position) -> None:
    """Raises InvalidEditError if the writes since then made a duplicate."""
    assert table.undo is not None
    if not (names := table.schema.constrained):
        return
    writes = [one for _, one in table.undo.entries[since[0] :] if isinstance(one, Overwrite)]
    for name in names:
        column = table.column(name)
        if not (
            own := [one for one in writes if one.field in (column.values, column.sibling_keys)]
        ):
            continue
        nodes = distinct(np.concatenate([one.ids for one in own]))
        if table.schema.is_unique(name) and (clash := _clash_in_tree(column, nodes)):
            if column.unique is not True:  # an earlier release let a key column have duplicates
                own = [one for one in own if one.field is column.values]
                written = distinct(np.concatenate([nodes[:0], *(one.ids for one in own)]))
                risen = _with_commoner_values(column.values.store, own, written)
                clash = _clash_in_tree(column, risen)
            if clash:
                raise _refusal(table, name, clash, among_siblings=False)
        if column.sibling_keys is not None:
            _keep_siblings_apart(shape, table, name, nodes)


def require_no_repeats(table: Table, name: str) -> None:
    for nodes in table.column(name).values.store.repeats():
        value = table.column(name).values.store.read(nodes).plain().item(0)
        raise InvalidEditError(
            f"the column {name!r} cannot be unique, as #{nodes[0]} and #{nodes[1]} both have "
            f"{shown_value(value)}"
        )


def establish(shape: View, table: Table, names: list[str] | None = None) -> None:
    """Gives hashes to all nodes, in some columns that are unique among siblings or in all."""
    for name in table.schema.constrained if names is None else names:
        if (column := table.column(name)).sibling_keys is not None:
            _keep_siblings_apart(shape, table, name, column.values.store.set_ids())


def find_fault(shape: View, column: ColumnFields) -> str | None:
    if column.unique is True and column.values.store.repeated() is not None:
        return "is unique, but repeats a value"
    if column.sibling_keys is None:
        return None
    nodes = distinct(np.append(column.values.store.set_ids(), column.sibling_keys.store.set_ids()))
    for some in _batches(nodes):
        keys = _true_keys(shape, column, some)
        if column.sibling_keys.store.read(some).differs_from(keys).any():
            return "has a wrong hash of a value and its parent"
        if _clash_among_siblings(shape, column, some, keys):
            return "repeats a value among siblings"
    return None
