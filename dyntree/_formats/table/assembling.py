"""From a grid to a tree: the layout is found, the rows are linked, and each column is packed."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.progress import report
from dyntree._base.wording import option
from dyntree._binding.parent_arrays import find_cycle, parens_of_parents
from dyntree._columns.arrow import ArrowArray, is_text, meaning_of, present_in, to_numpy
from dyntree._columns.edge_marks import can_accumulate
from dyntree._columns.path_spelling import PATHS
from dyntree._columns.table import NAME, RANK
from dyntree._errors import ArgumentError, InvalidEditError
from dyntree._formats.common.building import TreeBuilder, warn_if_flat
from dyntree._formats.common.spool import (
    Spool,
    add_column,
    export_of,
    narrowed,
    release_memory,
    write_column,
)
from dyntree._formats.table import repeats
from dyntree._formats.table.cells import as_words
from dyntree._formats.table.choices import MAIN_RANKS, Choices, plain
from dyntree._formats.table.footers import without_footers, without_subtotals
from dyntree._formats.table.grid import LINK_IDS, CellGrid, unique_headers
from dyntree._formats.table.inference import ColumnTyper, as_categories
from dyntree._formats.table.keys import keys_in, settle_ids
from dyntree._formats.table.layout import Linked
from dyntree._formats.table.layouts import LAYOUTS, find_layout, offering_others
from dyntree._formats.table.orders import KRAKEN_HEADERS
from dyntree._formats.table.paths import (
    can_follow_edits,
    has_confidences,
    has_prefixes,
    spelling_of,
)
from dyntree._tree.building import describe_cycle
from dyntree._tree.tree import Tree

_KRAKEN_RANKS = {
    rank[0].upper(): rank
    for rank in ["root", "domain", *MAIN_RANKS.split(), "unclassified"]
    if rank != "tribe"
}
_LABEL_HEADERS = "title", "label", "description"
_OTHERS_NAME = re.compile(
    "parent|manager|supervisor|boss|reportsto|^(first|last|given|family|middle|sur|nick|user)"
)


def likely_names(headers: list[str]) -> int | None:
    """Returns the one header, such as "Employee Name", whose cells are plainly the names."""
    names = {at: word for at, word in enumerate(map(plain, headers)) if word.endswith(NAME)}
    found = [at for at, word in names.items() if "scientific" in word and "accepted" not in word]
    found = found or [at for at, word in names.items() if not _OTHERS_NAME.search(word)]
    return found[0] if len(found) == 1 else None


def _name_column(grid: CellGrid, choices: Choices) -> int | None:
    for chosen in choices.name_column, choices.indent_column:
        if isinstance(chosen, int):
            return chosen
    if choices.level_columns and choices.repeats != "leaves":
        return None
    if NAME in grid.headers:
        return grid.headers.index(NAME)
    return next((at for at, header in enumerate(grid.headers) if header.casefold() == NAME), None)


def _kraken_ranks(codes: ArrowArray) -> ArrowArray:
    letters, ranks = (pa.array(one, codes.type) for one in zip(*_KRAKEN_RANKS.items(), strict=True))
    return ranks.take(pc.index_in(codes, letters)).fill_null("no rank")


class _Assembly:
    def __init__(self, grid: CellGrid, choices: Any) -> None:
        self._grid, self._choices, self._typer = grid, choices, ColumnTyper(grid)
        self._key: int | None = (
            choices.code_column if choices.id_column is None else choices.id_column
        )
        self._name = _name_column(grid, choices)
        is_linked = self._key == 0 and grid.headers[0] == LINK_IDS
        self._partial_key = 2 if is_linked else None  # which some nodes lack
        self._synonyms: Spool | None = None
        spent = {*choices.columns} - {choices.path_column, choices.code_column}
        self._kept = [
            at
            for at, column in enumerate(grid.columns)
            if at in (self._key, self._name)
            or not (at in spent or (column.is_blank and grid.is_unnamed(at)))
        ]

    def _link(self) -> tuple[Linked, Any, Int64s]:
        grid, choices = self._grid, self._choices
        for at in {*choices.columns} - {choices.name_column}:
            grid.columns[at] = grid.for_linking.get(at, grid.columns[at])
            if at in grid.uncomputed:
                cause = f"a formula in {grid.uncomputed[at]} links the rows, but has no saved value"
                raise grid.source.error(f"{cause}; open and save the file in a spreadsheet program")
        is_linked_by_ids = choices.layout in ("parent_column", "children_column")
        if choices.id_column not in (None, choices.code_column) and not is_linked_by_ids:
            settle_ids(grid, choices.id_column)
        linked = LAYOUTS[choices.layout].link(grid, choices)
        if linked.remark:
            grid.source.warn(linked.remark)
        if choices.repeats == "leaves":
            linked = repeats.as_leaves(linked)
        release_memory(8 * len(grid))
        parens, preorder = parens_of_parents(linked.parents)
        if len(preorder) < len(linked.parents):
            assert self._key is not None
            cycle = find_cycle(linked.parents, preorder)
            rows = cycle if linked.rows is None else linked.rows[cycle].tolist()
            ids = [str(one) for one in grid.columns[self._key].whole().take(rows).to_pylist()]
            raise grid.error(rows[0], f"the parents form a cycle: {describe_cycle(ids)}")
        return linked._replace(parents=np.zeros(0, np.int64)), parens, narrowed(preorder)

    def _stand_in_for_names(self, has_labels: bool) -> int | None:
        """Returns a column that is kept, and also gives the names."""
        grid, layout = self._grid, self._choices.layout
        if has_labels and self._choices.repeats != "leaves":
            return None
        texts = [
            at
            for at in self._kept
            if is_text(grid.columns[at].sample) and at != self._choices.path_column
        ]
        if (found := likely_names([grid.headers[at] for at in texts])) is not None:
            return texts[found]
        if layout in ("parent_column", "children_column"):
            return None
        if has_labels and self._key is not None:
            return self._key
        labels = [at for at in texts if plain(grid.headers[at]) in _LABEL_HEADERS]
        words = [
            at
            for at in texts
            if at != self._key
            and pc.any(pc.match_substring_regex(grid.columns[at].sample[:99], r"\pL")).as_py()
        ]
        return labels[0] if labels else words[0] if len(words) == 1 else None

    def _made_columns(self, linked: Linked) -> dict[str, tuple[Spool | None, Spool | None]]:
        """Returns the names and the ranks, each by row and by node. A row's comes first."""
        grid, made = self._grid, dict[str, tuple[Spool | None, Spool | None]]()
        named = (
            self._stand_in_for_names(linked.labels is not None)
            if self._name is None
            else self._name
        )
        own = (
            None
            if named in (None, self._choices.path_column)
            else grid.columns[named or 0].map(as_words)
        )
        if own is not None or linked.labels is not None:
            made[NAME] = own, linked.labels
        if linked.ranks is not None and (self._choices.level_columns or RANK not in grid.headers):
            made[RANK] = None, linked.ranks
        elif RANK not in grid.headers and (at := grid.with_header("taxonrank")) is not None:
            made[RANK] = grid.columns[at].map(as_words).as_category(), None
        elif self._choices.indent_column is not None and grid.headers[-3:] == KRAKEN_HEADERS[-3:]:
            made[RANK] = grid.columns[-3].map(_kraken_ranks).as_category(), None
        return made

    def _headers(self, made: list[str]) -> dict[int, str]:
        """A column may have to make way for one that is made."""
        others = ["" if at == self._name else one for at, one in enumerate(self._grid.headers)]
        names = unique_headers([*made, *others])[len(made) :]
        return {at: NAME if at == self._name else names[at] for at in self._kept}

    def _add_aliases(
        self, builder: TreeBuilder, rows: Int64s, linked: Linked, preorder: Int64s
    ) -> None:
        if (
            linked.labels is not None
            and linked.ranks is not None
            and has_prefixes(linked.labels.sample)
        ):
            labels = linked.labels.whole().take(preorder)
            is_prefixed = pc.match_substring_regex(labels, "^[a-z]__.")
            bare = pc.utf8_slice_codeunits(labels.filter(is_prefixed), 3)
            builder.add_aliases(
                NAME, np.flatnonzero(to_numpy(is_prefixed, False)), export_of(NAME, bare).values
            )
        if not self._grid.aliases:
            return
        nodes = narrowed(np.full(int(rows.max(initial=0)) + 2, len(rows)))
        nodes[rows] = np.arange(len(rows))
        for header, keys, owners in self._grid.aliases:
            if header not in builder.columns:
                continue
            done = 0
            for cells in keys:
                own = owners[done : done + len(cells)]
                is_alias = (own != NONE) & present_in(cells)
                cells, done = cells.filter(pa.array(is_alias)), done + len(cells)
                cells = as_words(cells) if header == NAME else cells
                builder.add_aliases(header, nodes[own[is_alias]], export_of(header, cells).values)

    def _attrs(self, headers: dict[int, str]) -> dict[str, Any]:
        at, separator = self._choices.path_column, self._choices.path_separator
        if not isinstance(at, int) or at == self._name or at not in headers or not separator:
            return {}
        if not can_follow_edits(self._grid.columns[at], separator):
            return {}
        facts = separator, self._name is not None, self._choices.repeats == "leaves"
        return {PATHS: spelling_of(headers[at], self._grid.columns[at].sample, *facts)._asdict()}

    def _typed(self, at: int, name: str) -> Spool:
        grid = self._grid
        if at == self._choices.path_column:
            return as_categories(grid.columns[at])
        if at == self._partial_key and at != self._name and not grid.has_type(at):
            return Spool.of(keys_in(grid, at))
        return grid.columns[at] if at in (self._key, self._name) else self._typer.typed(at, name)

    def _columns(self, linked: Linked, headers: dict[int, str]) -> Iterator[tuple[int, Spool]]:
        """Types one column at a time, unless rows that share a node must be compared first."""
        grid, choices, nodes = self._grid, self._choices, linked.nodes_of_rows
        columns = ((at, self._typed(at, headers[at])) for at in self._kept)
        if choices.repeats != "raise" or nodes is None or np.bincount(nodes).max(initial=0) < 2:
            return columns
        compared = dict(typed := list(columns))
        if (at := choices.path_column) in compared and not has_confidences(compared[at].sample):
            del compared[at]
        if linked.labels is None:  # the ids of synonyms are kept as aliases
            del compared[choices.id_column]
        repeats.refuse_losses(grid, compared, linked)
        if linked.labels is None:
            self._synonyms = repeats.notes_on_synonyms(grid, compared, linked)
        return iter(typed)

    def tree(self) -> Tree:
        grid, choices, types = self._grid, self._choices, dict(self._grid.types)
        if self._key is not None and (meaning := meaning_of(grid.columns[self._key].sample)):
            types.setdefault(grid.headers[self._key], meaning.name)  # rows are linked by its texts
        if (paths := choices.path_column) is not None and meaning_of(grid.columns[paths].sample):
            grid.columns[paths] = grid.columns[paths].map(as_words)
        linked, parens, preorder = self._link()
        rows = preorder if linked.rows is None else narrowed(linked.rows[preorder])
        headers = self._headers(list(made := self._made_columns(linked)))
        builder = TreeBuilder(None if self._key is None else headers[self._key])
        builder.add_parens(parens)
        attrs, columns = self._attrs(headers), self._columns(linked, headers)

        def write_made(name: str) -> None:
            pairs = zip(made.pop(name), (rows, preorder), strict=True)
            given = [(one, places) for one, places in pairs if one is not None]
            add_column(builder, name, given[0][0] if name == RANK else Spool())
            batches: Iterator[Any] = zip(*(one.taken(places) for one, places in given), strict=True)
            write_column(builder, name, (pc.coalesce(*some) for some in batches), len(rows))

        for name in [name for name in made if name != NAME or self._name is None]:
            write_made(name)
        for at, column in columns:
            grid.columns[at], places = Spool(), rows  # so that each is freed once it is packed
            if at == self._name:
                del column
                write_made(NAME)
                continue
            is_summed = choices.repeats == "sum" and linked.nodes_of_rows is not None
            is_declared = grid.headers[at] in grid.declared_texts
            if (
                is_summed
                and at not in (self._key, choices.path_column)
                and not is_declared
                and repeats.is_amount(grid.headers[at], column)
            ):
                column, places = repeats.sums(grid, at, column, linked), preorder
            add_column(builder, headers[at], column)
            write_column(builder, headers[at], column.taken(places), len(rows))
        if self._synonyms is not None:
            name = unique_headers([*builder.columns, "synonyms"])[-1]
            add_column(builder, name, self._synonyms)
            write_column(builder, name, self._synonyms.taken(preorder), len(rows))
        release_memory(8 * len(rows))
        self._add_aliases(builder, rows, linked, preorder)
        tree = builder.finish()
        tree.attrs.update(attrs)
        for at, name in headers.items():
            if grid.headers[at] in types and name != NAME:
                with suppress(InvalidEditError):  # a sum may need the wider type that it has
                    tree.alter_column(name, dtype=types[grid.headers[at]])
            if mark := grid.edge_marks.get(grid.headers[at]):
                is_additive = mark == "additive" and can_accumulate(builder.kind_of(name))
                tree.columns[name].on_edge = "additive" if is_additive else True
        if self._partial_key in headers:
            tree.drop_column(LINK_IDS)
            with suppress(InvalidEditError):  # an earlier release allowed repeated keys
                tree.key_column = headers[self._partial_key]
        return tree


def _refuse_idle_options(grid: CellGrid, choices: Choices) -> None:
    may_share = choices.layout in ("path_column", "level_columns")
    may_share |= grid.with_header("acceptednameusageid") is not None
    for name, is_idle, purpose in [
        (
            "repeats",
            choices.repeats not in ("raise", "first") and not may_share,
            "paths and levels",
        ),
        ("blanks", choices.blanks and choices.layout != "level_columns", "levels"),
    ]:
        if is_idle:
            layout = option(str(choices.layout))
            raise ArgumentError(f"{option(name)} is for {purpose}, and these rows link by {layout}")


def tree_of_grid(grid: CellGrid, choices: Choices) -> Tree:
    """Uses up the grid."""
    report("Linking")
    release_memory(8 * len(grid))
    rows = without_footers(grid, choices)
    full = find_layout(rows, choices)
    _refuse_idle_options(rows, full)
    rows = without_subtotals(rows, full)
    ColumnTyper(rows).apply(full)
    with offering_others(rows, choices):
        tree = _Assembly(rows, full).tree()
    grid.columns, grid.aliases = [], []
    release_memory(8 * len(tree))
    warn_if_flat(grid.source, tree)
    return tree
