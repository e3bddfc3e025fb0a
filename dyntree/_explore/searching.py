"""Search as one types. A request reads a bounded stretch of the names, and says where to go on."""

from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._columns.field import Field
from dyntree._columns.fitting import recast
from dyntree._columns.store import BATCH
from dyntree._columns.table import ColumnFields
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._explore.nodes import briefs
from dyntree._looking.labels import SPELT_ID, clipped, naming_columns, short_labels
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries

_STRETCH, _MOST_GRADED, _MOST_FOUND, _WIDEST_TEXT = 8 * BATCH, 300, 20, 80

# How well a text matches, the text, and its node. The best sorts first.
_Match = tuple[tuple[int, int], str, int]


def _grade(found: str, wanted: str) -> tuple[int, int]:
    """The whole text is best, then its start, then a word's start. Shorter ones come first."""
    folded = found.casefold()
    tests = folded == wanted, folded.startswith(wanted), f" {wanted}" in folded, True
    return tests.index(True), len(found)


def _matches(fields: ColumnFields, field: Field, ids: Int64s, text: str) -> list[_Match]:
    nodes = ids if field is fields.values else fields.alias_nodes.store.read(ids).cells
    texts, folded = map(str, field.store.read(ids).plain().to_list()), text.casefold()
    return [
        (_grade(one, folded), one, node) for one, node in zip(texts, nodes.tolist(), strict=True)
    ]


def _equal(field: Field, text: str) -> Int64s:
    """Returns a few ids that have the text as their value, in one of the usual letter cases."""
    words = list(dict.fromkeys([text, text.capitalize(), text.lower(), text.upper()]))
    spelt = Values.of_pool(Pool.of_strings(words), np.ones(len(words), bool))
    batches = field.index.matches(recast(field.store.kind, spelt), enough=_MOST_FOUND)
    ids = np.concatenate([np.zeros(0, np.int64), *(ids for _, ids in batches)])
    return ids.compress(ids != NONE)


def _containing(field: Field, text: str, start: int, end: int) -> Int64s:
    """Returns the shortest of each batch, among which is any text that is equal."""
    found, store = [np.zeros(0, np.int64)], field.store
    for at in range(max(start, 0), end := min(end, store.limit), BATCH):
        ids = store.containing(np.arange(at, min(at + BATCH, end)), text)
        if len(ids) > _MOST_GRADED:
            ids = ids[store.read(ids).texts().sizes.argpartition(_MOST_GRADED)[:_MOST_GRADED]]
        found.append(ids)
    return np.concatenate(found)


def search(tree: TreeQueries, text: str, start: int) -> dict[str, Any]:
    """`start` counts through the keys, the names and the aliases of each, one after another."""
    matches, done = list[_Match](), 0
    if not start and SPELT_ID.fullmatch(text) and int(text[1:]) in tree:
        matches.append(((0, 0), text, int(text[1:])))
    for name in reversed(naming_columns(tree)):
        fields = state_of(tree).table.column(name)
        for field in [fields.values, *[fields.alias_keys] * fields.has_aliases]:
            if not start and (field.keeps_index or not fields.kind.is_text):
                matches += _matches(fields, field, _equal(field, text), text)
            if fields.kind.is_text:
                ids = _containing(field, text, start - done, start + _STRETCH - done)
                matches += _matches(fields, field, ids, text)
                done += field.store.limit
    best = dict[int, _Match]()
    for match in sorted(matches):
        if len(best) < _MOST_FOUND:
            best.setdefault(match[2], match)
    nodes = np.array(list(best), np.int64)
    parents = short_labels(tree, tree.parent(nodes), _WIDEST_TEXT)
    found = [
        brief | {"grade": grade, "text": clipped(one, _WIDEST_TEXT), "parent": parent}
        for brief, (grade, one, _), parent in zip(
            briefs(tree, nodes), best.values(), parents, strict=True
        )
    ]
    return {"found": found, "next": start + _STRETCH if start + _STRETCH < done else None}
