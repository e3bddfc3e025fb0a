"""How people name nodes on the command line, and how nodes are named back to them."""

import difflib
import re
import warnings
from itertools import compress, takewhile
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.top import TOP
from dyntree._binding import codes
from dyntree._binding.texts import Texts
from dyntree._cli.output import for_json
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values, json_values
from dyntree._errors import AmbiguousKeyError, NodeNotFoundError
from dyntree._looking.labels import SPELT_ID, labels_of, naming_columns
from dyntree._structure.conditions import find
from dyntree._structure.interface import state_of, values_of
from dyntree._structure.lookup import SEVERAL, describe_nodes, owners
from dyntree._tree.tree import TreeQueries

_INTEGER = re.compile(r"-?[0-9]{1,20}")
_INTEGERS = re.compile(r"[0-9]{1,18}+(?:\n[0-9]{1,18}+)*+")
_MOST_NAMES_COMPARED, _MOST_VALUES_LISTED = 20_000, 100


def _holds_text(tree: TreeQueries, column: str) -> bool:
    return state_of(tree).store(column).kind.is_text


def _look_up(tree: TreeQueries, column: str, words: list[str], skips_homonyms: bool) -> Int64s:
    """SEVERAL for a homonym that is skipped."""
    keys: Any = words
    is_key = np.ones(len(words), bool)
    if (kind := state_of(tree).store(column).kind).meaning is not None:
        keys = recast(kind, Values.of_pool(Pool.of_strings(words), is_key))
    elif kind.is_number:
        if not _INTEGERS.fullmatch(joined := "\n".join(words)) or joined.count("\n") >= len(words):
            is_key = np.array([bool(_INTEGER.fullmatch(word)) for word in words])
            keys = np.array(list(map(int, compress(words, is_key))), object)
        else:
            keys = np.fromstring(" ".join(words), np.int64, len(words), sep=" ")
    nodes = np.full(len(is_key), NONE)
    nodes[is_key] = owners(
        state_of(tree), keys, column, "ignore", "ignore" if skips_homonyms else "raise"
    )
    return nodes


class KeyOrNameError(AmbiguousKeyError):
    def __init__(self, tree: TreeQueries, word: str, by_key: int, by_name: int) -> None:
        super().__init__(
            f"{word!r} is the {tree.key_column} of {describe_nodes(state_of(tree), [by_key])} "
            f"and the name of {describe_nodes(state_of(tree), [by_name])}"
        )


def _named_otherwise(tree: TreeQueries, words: list[str], by_key: Int64s) -> Int64s:
    """Returns, for each word that is a key, another node that has it as its name, or NONE."""
    fields, others = state_of(tree).table.column(NAME), np.full(len(words), NONE)
    spelt = Values.of_pool(Pool.of_strings(words), by_key >= 0)
    for asked, named in fields.values.index.matches(recast(fields.kind, spelt)):
        is_other = named != by_key[asked]
        others[asked[is_other]] = named[is_other]
    return others


def find_nodes(
    tree: TreeQueries, words: list[str], *, skips_homonyms: bool = False, by: str | None = None
) -> Int64s:
    """Looks words up by #id, and as keys and names or else in the column `by`.

    Returns NONE where there is no such node.
    """
    nodes, columns = np.full(len(words), NONE), naming_columns(tree) if by is None else [by]
    if "#" in "".join(words):
        nodes[:] = [int(word[1:]) if SPELT_ID.fullmatch(word) else NONE for word in words]
        nodes[~state_of(tree).shape.query(codes.CONTAINS, nodes)] = NONE
    for column in columns:
        if (is_left := nodes == NONE).any():
            left = words if is_left.all() else list(compress(words, is_left))
            found = _look_up(tree, column, left, skips_homonyms)
            if column != columns[-1] and (others := _named_otherwise(tree, left, found)).max() >= 0:
                at = int(np.argmax(others >= 0))
                if not skips_homonyms:
                    raise KeyOrNameError(tree, left[at], found[at], others[at])
                found[others >= 0] = SEVERAL
            nodes[is_left] = found
    for word in dict.fromkeys(words[at] for at in np.flatnonzero(nodes == SEVERAL).tolist()):
        warnings.warn(
            f"{word!r} is skipped, since it is a homonym: several nodes have it", stacklevel=1
        )
    nodes[nodes == SEVERAL] = NONE
    return nodes


def suggest_values(tree: TreeQueries, column: str, value: Any) -> None:
    """Warns if no node has the value."""
    if (
        isinstance(value, str)
        and _holds_text(tree, column)
        and not len(find(state_of(tree), None, [(column, value)], 1))
    ):
        store, known = state_of(tree).store(column), set[str]()
        for ids in takewhile(lambda _: len(known) < _MOST_NAMES_COMPARED, store.id_batches()):
            known.update(store.read(ids).labels()[0].strings())
        known.discard("")
        if len(known) > _MOST_VALUES_LISTED:
            close, hint = difflib.get_close_matches(value, known), ""
        else:  # only a slip of the hand, as "kingdom" is no other spelling of "superkingdom"
            alike = [one for one in known if abs(len(one) - len(value)) <= 1]
            close = difflib.get_close_matches(value, alike, cutoff=0.8)
            hint = f" (the tree has {', '.join(map(repr, sorted(known))) or 'none'})"
        if close:
            hint = f"; did you mean {' or '.join(map(repr, close))}?{hint}"
        warnings.warn(f"no node has the {column} {value!r}{hint}", stacklevel=1)


def _suggestions(tree: TreeQueries, word: str) -> list[str]:
    """A misspelt name still has a third of it right."""
    columns = [column for column in naming_columns(tree) if _holds_text(tree, column)]
    if not columns or len(word) < 3 or _INTEGER.fullmatch(word):
        return []
    step, column = -(-len(word) // 3), columns[-1]
    thirds = {word[start : start + step] for start in (0, step, len(word) - step)}
    found = sorted((tree.search(third, column) for third in thirds), key=len)
    nodes = np.concatenate(found)[:_MOST_NAMES_COMPARED]
    names = {name.casefold(): name for name in tree.columns[column][nodes]}
    return [names[match] for match in difflib.get_close_matches(word.casefold(), names, 3, 0.7)]


def not_found(
    tree: TreeQueries, word: str, place: str = "", by: str | None = None
) -> NodeNotFoundError:
    what = "id" if SPELT_ID.fullmatch(word) else by or " or ".join(naming_columns(tree)) or "#id"
    close = " or ".join(map(repr, _suggestions(tree, word)))
    hint = f"; did you mean {close}?" if close else ""
    return NodeNotFoundError(f"{place}no {state_of(tree).shape.noun} has the {what} {word!r}{hint}")


def _look_up_one(tree: TreeQueries, column: str, word: str) -> int | None:
    if (kind := state_of(tree).store(column).kind).meaning is not None:
        return None if (node := int(_look_up(tree, column, [word], False)[0])) == NONE else node
    key = word if kind.is_text else int(word) if _INTEGER.fullmatch(word) else None
    return None if key is None else tree.lookup(key, column, missing="ignore")


def may_be_path(tree: TreeQueries, word: str) -> bool:
    return "/" in word and NAME in tree.columns and _holds_text(tree, NAME)


def at_path(tree: TreeQueries, path: str) -> int:
    """It starts with a root, or else just below the only one."""
    parts = [part for part in path.split("/") if part] or [path]
    if tree.child_where(TOP, {NAME: parts[0]}) is None and len(roots := tree.roots) == 1:
        parts.insert(0, tree.columns[NAME][int(roots[0])])
    return tree.lookup_path(parts)


def find_node(tree: TreeQueries, word: str) -> int:
    """As find_nodes, without the cost of arrays."""
    if SPELT_ID.fullmatch(word) and (node := int(word[1:])) in tree:
        return node
    for column in (columns := naming_columns(tree)):
        if (found := _look_up_one(tree, column, word)) is not None:
            if (
                column != columns[-1]
                and (other := _named_otherwise(tree, [word], np.array([found]))[0]) >= 0
            ):
                raise KeyOrNameError(tree, word, found, other)
            return int(found)
    if not may_be_path(tree, word):
        raise not_found(tree, word)
    try:
        return at_path(tree, word)
    except NodeNotFoundError as error:
        raise NodeNotFoundError(f"{not_found(tree, word)}, and it is no path ({error})") from None


def label_texts(tree: TreeQueries, nodes: Int64s) -> Texts:
    """As `labels_of`. A name in plain ASCII, which most are, makes no Python object."""
    column = state_of(tree).table.schema.columns.get(NAME)
    names = (
        column.values.store.read(nodes)
        if column and column.kind.is_text
        else TEXT.unset(len(nodes))
    )
    assert names.pool is not None
    (data, offsets), own = names.pool.arrays, names.texts()
    is_odd = np.zeros(len(offsets), bool)
    is_odd[offsets.searchsorted(np.flatnonzero(data - np.uint8(32) > 94), "right") - 1] = True
    if not len(odd := np.flatnonzero(is_odd[names.cells] | ~names.present)):
        return own
    more = Pool.of_strings(labels_of(tree, nodes[odd]).tolist()).select(np.arange(len(odd)) + 1)
    own.starts[odd], own.sizes[odd] = len(data) + more.starts, more.sizes
    return Texts(np.append(data, more.data), own.starts, own.sizes)


def records_of(tree: TreeQueries, nodes: Int64s) -> list[dict[str, Any] | None]:
    """Each node's id and values, for JSON."""
    records: list[dict[str, Any]] = [{"#id": node} for node in nodes.tolist()]
    for name, column in tree.columns.items():
        is_set = np.flatnonzero(column.is_set(nodes))
        for at, value in zip(
            is_set.tolist(), json_values(values_of(column, nodes[is_set])), strict=True
        ):
            records[at][name] = for_json(value)
    return [None if record["#id"] == NONE else record for record in records]
