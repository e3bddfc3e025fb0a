"""Where their changes meet my tree: the nodes that a merge has to decide about."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, picked
from dyntree._binding import codes
from dyntree._binding.digests import are_among
from dyntree._columns.equality import differ
from dyntree._columns.kinds import TEXT
from dyntree._columns.values import Values
from dyntree._merge.changes import Changes, EntryAliases, Forest, Places
from dyntree._merge.naming import Naming
from dyntree._merge.sides import AliasRows, alias_digests
from dyntree._structure.node_sets import Lineages, at_or_below, children_of
from dyntree._structure.state import EditableState


class MergeScope:
    """Its members are the entries, and then those other nodes of mine that these affect.

    It holds the ancestors of each member in all three trees. Parents are numbers of members.
    """

    def __init__(
        self,
        state: EditableState,
        changes: Changes,
        located: Int64s,
        is_inserted: Callable[[Int64s], Bools],
    ) -> None:
        """`is_inserted` says which of my nodes are known not to be the base's."""
        self.state, self.changes, self.schema = state, changes, state.table.schema
        shape = state.shape
        children = children_of(shape, located[~changes.in_new & (located != NONE)])
        below = at_or_below(shape, children[is_inserted(children)])
        below = below[is_inserted(shape.query(codes.PARENT, below))]
        lineages = Lineages.of(shape, np.concatenate([located, children, below]))
        numbers = np.full(len(lineages.nodes) + 1, NONE)
        numbers[lineages.lasts[: len(changes)]] = np.arange(len(changes))
        others = np.flatnonzero(numbers[:-1] == NONE)
        numbers[others], numbers[-1] = len(changes) + np.arange(len(others)), NONE
        self.nodes = np.append(located, lineages.nodes[others])
        self.my_forest = Forest(numbers[:-1], lineages.parents)
        self.mine = Places(self.nodes, *np.full((2, len(self)), NONE))
        self.mine.parents[numbers[:-1]] = numbers[lineages.parents]
        self.mine.order[numbers[:-1]] = np.arange(len(lineages.nodes))
        self.old, self.new = (Places(*map(self.padded, one)) for one in (changes.old, changes.new))
        self.their_forest = self.new.forest()
        self.in_mine, self.in_old, self.in_new = (
            one.ids != NONE for one in (self.mine, self.old, self.new)
        )
        self.is_inserted = np.append(
            np.zeros(len(changes), bool), is_inserted(self.nodes[len(changes) :])
        )
        self.is_removed = self.in_mine & self.in_old & ~self.in_new
        self.is_absent = self.in_new & ~self.in_mine

    def __len__(self) -> int:
        return len(self.nodes)

    def padded(self, of_entries: Array) -> Array:
        """Adds NONE or False for the members that are no entries."""
        filler = False if of_entries.dtype == bool else NONE
        return np.append(of_entries, np.full(len(self) - len(of_entries), filler))

    def read(self, column: str, members: Int64s) -> Values:
        if column not in self.schema.columns:
            return TEXT.unset(len(members))
        return self.schema.columns[column].values.store.read(picked(self.nodes, members))

    @property
    def naming(self) -> Naming:
        return Naming(self.changes.matching._replace(by_id=True), self.mine, self.read)

    @cached_property
    def derived_column(self) -> str | None:
        """The column of paths, which follows from the rest and so has no edits of its own."""
        return self.schema.paths.column if self.schema.paths else None

    def have_my_values(self, column: str, entries: Int64s) -> Bools:
        """Says which entries have another value in my tree than in the base."""
        mine = self.read(column, entries)
        if (cells := self.changes.cells.get(column)) is None:
            return mine.present
        return cells.is_forgotten[entries] | differ(cells.old.take(entries), mine)

    def my_aliases(self, column: str, members: Int64s) -> AliasRows:
        """Their owners are members."""
        members = members[self.in_mine[members]]
        members = members[np.argsort(self.nodes[members])]
        found = AliasRows.of(self.schema.columns[column], nodes := self.nodes[members])
        return found._replace(owners=members[nodes.searchsorted(found.owners)])

    def are_among(self, column: str, some: EntryAliases, others: EntryAliases) -> Bools:
        kind = self.schema.columns[column].kind
        return are_among(alias_digests(kind, *some), alias_digests(kind, *others))

    def own_aliases(self, column: str, members: Int64s) -> EntryAliases:
        """Returns those that I gave to nodes which they have removed."""
        mine = EntryAliases(*self.my_aliases(column, members)[1:])
        if column not in self.changes.aliases:
            return mine
        return mine.take(~self.are_among(column, mine, self.changes.aliases[column].removed))
