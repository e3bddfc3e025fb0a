"""Which columns link the rows. A guess is made only where the table leaves no doubt."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow.compute as pc

from dyntree._columns.arrow import is_text
from dyntree._columns.table import NAME
from dyntree._formats.common.spool import Spool
from dyntree._formats.table import evidence
from dyntree._formats.table.advice import refusal
from dyntree._formats.table.cells import SAMPLE, all_match, trimmed
from dyntree._formats.table.choices import (
    LEFT_HEADERS,
    LEVEL_HEADERS,
    RANKS,
    RIGHT_HEADERS,
    Choices,
    is_id_header,
    is_parent_header,
    is_path_header,
    plain,
)
from dyntree._formats.table.grid import CellGrid, unique_headers
from dyntree._formats.table.keys import first_repeat, keys_of
from dyntree._formats.table.links import is_root_mark
from dyntree._formats.table.paths import PATH_SEPARATORS, has_prefixes, split_paths

_MOST_CANDIDATES = 200  # each costs a pass over two columns
_EVERYDAY_RANKS = {
    "domain",
    "realm",
    "class",
    "subclass",
    "order",
    "suborder",
    "family",
    "subfamily",
    "variety",
}
_KRAKEN = [
    "percent",
    "clade_reads",
    "reads",
    "minimizers",
    "distinct_minimizers",
    "rank_code",
    "tax_id",
    NAME,
]
_OTHERS_NAME = re.compile(
    "parent|manager|supervisor|boss|reportsto|^(first|last|given|family|middle|sur|nick|user)"
)


class Links(NamedTuple):
    ids: int
    parents: int


def _share_found(grid: CellGrid, links: Links) -> float:
    """The share of the parents that are some row's id."""
    parents = pc.unique(trimmed(grid.columns[links.parents].whole()).drop_null())
    parents = parents.filter(pc.invert(is_root_mark(parents)))
    found = pc.is_in(parents, trimmed(grid.columns[links.ids].whole()))
    return float(pc.mean(found).as_py() or 0) if len(parents) else 0.0


def _only(grid: CellGrid, candidates: list[Links]) -> Links | None:
    """Headers settle it if they can, and else the cells do."""
    if len(candidates) == 1:
        return candidates[0]
    if len(candidates) > _MOST_CANDIDATES:
        return None
    fitting = [links for links in candidates if _share_found(grid, links) > 0.5]
    return fitting[0] if len(fitting) == 1 else None


def _guess_links(grid: CellGrid, ids: list[int], parents: list[int]) -> Links | None:
    if len(parents) > _MOST_CANDIDATES:
        return None
    pairs = [Links(one, parent) for parent in parents for one in ids if one not in parents]
    headers = [plain(header) for header in grid.headers]
    by_id = [pair for pair in pairs if is_id_header(headers[pair.ids])]
    by_stem = [
        pair
        for pair in pairs
        if headers[pair.parents].replace("parent", "") == headers[pair.ids] != ""
    ]
    both = [pair for pair in by_id if pair in by_stem]
    # In Darwin Core, the column of accepted taxa may hold all the parents too.
    taxa, parent_taxa = grid.with_header("taxonid"), grid.with_header("parentnameusageid")
    by_taxon = [pair for pair in pairs if pair == (taxa, parent_taxa)]
    tiers = both, by_stem, by_id, pairs, by_taxon
    return next(filter(None, (_only(grid, some) for some in tiers)), None)


def _has_numbered_links(headers: list[str]) -> bool:
    """Whether dyntree wrote the first two columns, and numbered one for a column with its name."""
    if len(headers) < 3 or headers[1] != unique_headers([*headers[2:], f"parent_{headers[0]}"])[-1]:
        return False
    has_numbered_ids = "id" != headers[0] == unique_headers([*headers[2:], "id"])[-1]
    return has_numbered_ids or headers[1] != f"parent_{headers[0]}"


def _guess_separator(column: Spool) -> str | None:
    cells = trimmed(column.sample).drop_null()
    for separator in ";|":
        if (
            has_prefixes(split_paths(cells[:SAMPLE], separator).flatten())
            and pc.any(pc.match_substring(cells, separator)).as_py()
        ):
            return separator
    counts = {one: pc.sum(pc.match_substring(cells, one)).as_py() or 0 for one in PATH_SEPARATORS}
    best, second = sorted(counts, key=counts.__getitem__, reverse=True)[:2]
    is_clear = 2 * counts[second] < counts[best] and (
        2 * counts[best] >= len(cells) or not counts[second]
    )
    return best if is_clear else None


def _path_columns(grid: CellGrid, choices: Choices) -> list[int]:
    if isinstance(choices.path_column, int) or len(grid.columns) == 1:
        return [int(choices.path_column or 0)]
    separator, texts = (
        choices.path_separator,
        [at for at, one in enumerate(grid.columns) if is_text(one.sample)],
    )
    if named := [at for at, header in enumerate(grid.headers) if is_path_header(header)]:
        return named
    if separator:
        shares = {
            at: pc.mean(pc.match_substring(grid.columns[at].sample, separator)).as_py()
            for at in texts
        }
        return [at for at in texts if (shares[at] or 0) > 0.5]
    return [
        at
        for at in texts[:_MOST_CANDIDATES]
        if (
            pc.mean(
                pc.match_substring_regex(grid.columns[at].sample[:SAMPLE], "^[dk]__.*[;|] ?[a-z]__")
            ).as_py()
            or 0
        )
        > 0.5
    ]


def _kraken(grid: CellGrid) -> dict[str, Any] | None:
    """Its reports have no header, so this gives them one."""
    width = len(grid.columns)
    if width not in (6, 8) or grid.is_typed or not len(grid) or not grid.is_unnamed(width - 1):
        return None
    patterns = [r"\s*[0-9]+\.[0-9]+", *["[0-9]+"] * (width - 4), "[-A-Z][0-9]*", "[0-9]+"]
    if not all(
        all_match(one.sample[:SAMPLE], pattern)
        for one, pattern in zip(grid.columns, patterns, strict=False)
    ):
        return None
    grid.headers = _KRAKEN[: width - 3] + _KRAKEN[-3:]
    return {"indent_column": width - 1, "id_column": width - 2}


def _rank_columns(grid: CellGrid) -> list[int]:
    """Shops have orders and classes too, so two such words are not enough."""
    headers = [plain(header) for header in grid.headers]
    ranks = [
        rank
        for rank in RANKS
        if rank in headers and is_text(grid.columns[headers.index(rank)].sample)
    ]
    is_clear = len(ranks) > 1 and (
        set(ranks) - _EVERYDAY_RANKS or {"class", "order", "family"} <= set(ranks)
    )
    return [headers.index(rank) for rank in ranks] if is_clear else []


def _guesses(grid: CellGrid, choices: Choices) -> Iterator[dict[str, Any] | None]:
    """The likeliest first."""
    is_open = choices.id_column is None and choices.parent_column is None
    if is_open and not choices.wants_paths and _has_numbered_links(grid.headers):
        yield {"id_column": 0, "parent_column": 1}
    everything = list(range(len(grid.headers)))
    parents = [at for at in everything if is_parent_header(grid.headers[at])]
    parents = [choices.parent_column] if isinstance(choices.parent_column, int) else parents
    if parents and not choices.wants_paths:
        ids = [choices.id_column] if isinstance(choices.id_column, int) else everything
        if links := _guess_links(grid, ids, parents):
            yield {"id_column": links.ids, "parent_column": links.parents}
    elif len(columns := _path_columns(grid, choices)) == 1:
        if separator := choices.path_separator or _guess_separator(grid.columns[columns[0]]):
            yield {"path_column": columns[0], "path_separator": separator}
        elif choices.wants_paths:
            header = grid.headers[columns[0]]
            raise grid.source.error(
                f"it is unclear what separates the parts of {header!r}; set path_separator="
            )
    if choices.layout is not None:
        return
    yield _kraken(grid)
    left, right = grid.with_header(*LEFT_HEADERS), grid.with_header(*RIGHT_HEADERS)
    if right is not None and grid.with_header("lft") is not None:  # which can mean nothing else
        yield {"left_column": left, "right_column": right}
    yield evidence.nested_sets(grid, left, right)
    yield evidence.depths(grid, grid.with_header(*LEVEL_HEADERS))
    yield {"level_columns": ranks} if (ranks := _rank_columns(grid)) else None
    coded = [at for at in everything if re.search("code$|^wbs", plain(grid.headers[at]))]
    yield evidence.codes(grid, coded[0]) if len(coded) == 1 else None


def _split_off_ids(grid: CellGrid, choices: Choices) -> Choices:
    """For a list of lines such as "12 - A > B", in which every path would else be a new root."""
    if len(grid.columns) != 1 or not is_text((lines := grid.columns[0]).sample) or choices.columns:
        return choices
    if not all(lines.each(lambda cells: all_match(cells, r"(?s)[0-9]+ - .*"))):
        return choices
    split = partial(pc.replace_substring_regex, pattern="(?s)^([0-9]+) - (.*)")
    ids, paths = (lines.map(partial(split, replacement=kept)) for kept in (r"\1", r"\2"))
    if len(pc.unique(ids.whole())) < max(len(ids), 2):
        return choices
    grid.headers, grid.columns = ["id", "path"], [ids, paths]
    return replace(choices, id_column=0, path_column=1)


def guess_layout(grid: CellGrid, choices: Choices) -> Choices | None:
    """The choices in full, with each column as a position."""
    choices = _split_off_ids(grid, choices)
    found: dict[str, Any] = {
        option: grid.find(one, option) for option, one in choices.single_columns.items()
    }
    if choices.level_columns:
        found["level_columns"] = [grid.find(one, "level_columns") for one in choices.level_columns]
    choices = replace(choices, **found)
    if choices.layout not in (None, "parent_column", "path_column"):
        return choices
    guess = next(filter(None, _guesses(grid, choices)), None)
    return None if guess is None else replace(choices, **(guess | found))


def _likely_ids(grid: CellGrid) -> int | None:
    if (at := grid.with_header("id", "taxid")) is None:
        return None
    ids = keys_of(grid.columns[at], grid.is_typed)
    return None if ids.null_count or first_repeat(grid, ids) else at


def find_layout(grid: CellGrid, choices: Choices) -> Choices:
    if (full := guess_layout(grid, choices)) is None:
        raise grid.source.error(refusal(grid))
    if full.id_column is None and full.layout in ("depth_column", "indent_column", "left_column"):
        return replace(full, id_column=_likely_ids(grid))
    return full


def find_name_column(grid: CellGrid, choices: Choices) -> int | None:
    """The one that becomes `name`."""
    for chosen in choices.name_column, choices.indent_column:
        if isinstance(chosen, int):
            return chosen
    if choices.level_columns and choices.repeats != "leaves":
        return None
    if NAME in grid.headers:
        return grid.headers.index(NAME)
    return next((at for at, header in enumerate(grid.headers) if header.casefold() == NAME), None)


def likely_names(headers: list[str]) -> int | None:
    """The one header, such as "Employee Name", whose cells are plainly the names."""
    words = [plain(header) for header in headers]
    found = [
        at
        for at, word in enumerate(words)
        if word.endswith("scientificname") and "accepted" not in word
    ]
    found = found or [
        at for at, word in enumerate(words) if word.endswith(NAME) and not _OTHERS_NAME.search(word)
    ]
    return found[0] if len(found) == 1 else None
