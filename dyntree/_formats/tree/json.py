"""Reading JSON: where a document has its tree, and how that nests, judged from its start."""

import json
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from dyntree._base.wording import first_few, option
from dyntree._errors import ArgumentError, FormatError, RefusedFileError
from dyntree._formats.common.compression import split_name
from dyntree._formats.common.json_text import (
    Event,
    Unread,
    assemble,
    events_of,
    members_of,
    whole,
)
from dyntree._formats.common.source import Source
from dyntree._formats.common.suggestions import Options
from dyntree._formats.common.window import Window
from dyntree._formats.table.assembling import tree_of_grid
from dyntree._formats.table.choices import Choices, is_parent_header, is_path_header, taking_choices
from dyntree._formats.table.grid import grid_of_records, unique_headers
from dyntree._formats.table.layouts import fitting_options, guess_layout
from dyntree._formats.tree.json_form import CHILDREN, DEEPEST_KEY, LINES, JsonForm
from dyntree._formats.tree.json_nodes import CHILDREN_WORD, JsonNodes
from dyntree._tree.tree import Tree

_NESTINGS = CHILDREN, "keys", "objects", "links"
_TABLES = "records", "django", "links"
_SAMPLE_BYTES, _MOST_SAMPLE_BYTES = 1 << 20, 1 << 25
_SAMPLE_RECORDS, _MOST_SAMPLED_KEYS = 1000, 200
_MOST_KEPT_BYTES = 1 << 24  # of what lies around the tree

_Path = list[str]  # of keys


class _Plan(NamedTuple):
    layout: str  # a form's nesting, or one of _TABLES
    path: _Path  # which leads to the tree
    is_sure: bool = True  # if not, more of the document may change it
    model: str | None = None  # of Django's


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _objects_in(value: Any) -> list[dict[str, Any]]:
    return [item for item in _as_list(value) if isinstance(item, dict)]


def _lists_objects(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(one, dict) for one in value)


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list | None)


def _has_name(item: dict[str, Any]) -> bool:
    return any(_is_name(item.get(key)) for key in ("name", "id"))


def _only_nests(item: Any) -> bool:
    if not isinstance(item, dict):
        return True
    return len(item) == 1 and not any(map(_is_plain, item.values()))


def _references(lists: dict[str, Any]) -> dict[str, None]:
    """Returns the keys that are named in the list of another, in order."""
    return dict.fromkeys(
        str(item)
        for name, items in lists.items()
        if isinstance(items, list)
        for item in items
        if _is_name(item) and name != str(item) and str(item) in lists
    )


def _object_levels(top: dict[str, Any]) -> Iterator[list[dict[str, Any]]]:
    """Yields the objects that are the values of `top`, then those within them, and so on."""
    level = [top]
    while level := [one for item in level for one in item.values() if isinstance(one, dict)]:
        yield level


def _listed_objects(nodes: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """Returns the objects that some nodes list, by the key of the list."""
    listed: dict[str, list[dict[str, Any]]] = {}
    for key, value in chain.from_iterable(map(dict.items, nodes)):
        if _lists_objects(value):
            listed.setdefault(key, []).extend(_objects_in(value))
    return listed


def _children_keys(nodes: list[dict[str, Any]]) -> list[str]:
    """Returns the likely values of children_key. Those that lead deepest come first."""
    heights: dict[str, int] = {}
    for first, level in _listed_objects(nodes).items():
        keys = [first]
        while (listed := _listed_objects(level)) and listed.keys().isdisjoint(keys):
            keys.append(max(listed, key=lambda key: bool(_listed_objects(listed[key]))))
            level = listed[keys[-1]]
        heights |= {first: 1, ",".join(keys): DEEPEST_KEY if listed else len(keys)}
    return sorted(heights, key=heights.__getitem__, reverse=True)


def _keys_of_leaves(nodes: list[dict[str, Any]]) -> list[str]:
    """Returns the keys whose lists may name children: unlike tags, few of those names repeat."""
    names: dict[str, list[str]] = {}
    for key, value in chain.from_iterable(map(dict.items, nodes)):
        if isinstance(value, list) and value and all(isinstance(one, str) for one in value):
            names.setdefault(key, []).extend(value)
    return [
        key
        for key, some in names.items()
        if CHILDREN_WORD.search(key) or (1 < len(nodes) < len(some) < 1.1 * len(set(some)))
    ]


class _Planner(NamedTuple):
    source: Source
    choices: Choices
    children_keys: list[str]
    given: Options  # the reader's own options that the user has set

    @property
    def wants_table(self) -> bool:
        return (
            replace(self.choices, id_column=None, name_column=None, column_types=None) != Choices()
        )

    def holds_tree(self, value: Any) -> bool:
        return any(
            isinstance(item.get(key, False), list | None)
            for item in _objects_in(value)
            for key in self.children_keys
        )

    def several_trees(self, paths: list[_Path], what: str = "trees") -> RefusedFileError:
        keys = [".".join(path) for path in paths]
        cause = f"it has {what} under {first_few(map(repr, keys), 5)}"
        return self.source.error(cause, None, [{"root_key": key} for key in keys])

    def _has_layout(self, records: list[dict[str, Any]], choices: Choices) -> bool:
        with suppress(FormatError):
            grid = grid_of_records(self.source, records[:_SAMPLE_RECORDS])
            return guess_layout(grid, choices) is not None
        return False

    def _children_refer(self, records: dict[str, dict[str, Any]]) -> bool:
        """Says whether the lists of children name other records, and do not hold the children."""
        lists = {name: one.get(self.children_keys[0]) for name, one in records.items()}
        count = len(_references(lists))
        return count > 0 and 2 * count >= sum(
            isinstance(one, list) and bool(one) for one in lists.values()
        )

    def _is_table(self, records: list[dict[str, Any]], *, by_cells: bool) -> bool:
        """With `by_cells`, it is enough that some layout fits them, whatever their keys say."""
        keys = list(dict.fromkeys(chain.from_iterable(records)))
        if len(records) < 2 or any(
            _lists_objects(one.get(key)) for one in records for key in self.children_keys
        ):
            return False
        if any(map(is_parent_header, keys)):
            return True
        if self.holds_tree(records):
            return self._children_refer(
                {str(one.get("id", one.get("name"))): one for one in records}
            )
        if "children_key" in self.given or len(keys) > _MOST_SAMPLED_KEYS:
            return False
        if len(keys) < 2 and not any(map(is_path_header, keys)):
            return False
        if by_cells:
            return any(fitting_options(grid_of_records(self.source, records)))
        return self._has_layout(records, Choices())

    def _of_django(self, records: list[dict[str, Any]], path: _Path) -> _Plan:
        models: dict[str, list[dict[str, Any]]] = {}
        for one in records:
            if "model" in one and isinstance(one.get("fields"), dict):
                models.setdefault(str(one["model"]), []).append(_django_row(one))
        linked = [model for model, rows in models.items() if self._has_layout(rows, self.choices)]
        if len(linked) != 1:
            linked = [one for one in linked or models if any(map(is_parent_header, models[one][0]))]
        if len(linked) != 1 and len(models) > 1:
            cause = f"it is unclear which of its models is the tree: {', '.join(models)}"
            keys = dict.fromkeys(key for rows in models.values() for key in rows[0])
            ways = [{"parent_column": key} for key in keys if is_parent_header(key)]
            raise self.source.error(cause, None, ways)
        return _Plan("django", path, bool(linked), (linked or list(models))[0])

    def _of_records(self, value: Any, path: _Path, *, by_cells: bool = False) -> _Plan | None:
        if "nesting" in self.given or not _are_records(value):
            return None
        whole_ones = value[:-1] or value  # the last may be cut short
        if all(
            {"model", "pk"} <= one.keys() and isinstance(one.get("fields"), dict)
            for one in whole_ones
        ):
            return self._of_django(value, path)
        is_asked_for = self.wants_table or (
            replace(self.choices, column_types=None) != Choices() and not self.holds_tree(value)
        )
        if is_asked_for or self._is_table(value, by_cells=by_cells):
            return _Plan("records", path)
        return None

    def _of_links(self, top: Any, path: _Path) -> _Plan | None:
        """Recognises an object whose values refer to its keys."""
        if "nesting" in self.given or not isinstance(top, dict) or len(top) < 2:
            return None
        values = [value for value in top.values() if value is not None]
        if _are_records(values) and len(values) == len(top):
            keys = set(chain.from_iterable(values))
            parents = (
                str(one.get(key)) for key in filter(is_parent_header, keys) for one in values
            )
            if any(map(top.__contains__, parents)) or self._children_refer(top):
                return _Plan("links", path)
        elif values and all(map(_is_name, values)) and not _has_name(top):
            above = {str(one) for key, one in top.items() if one not in (None, "", key)}
            missing, are_texts = above - top.keys(), all(type(one) is str for one in values)
            if are_texts and len(missing) < min(len(above), 2):
                return _Plan("links", path)
            are_groups = are_texts and 2 * len(above) <= len(values) > 3
            if above and (are_groups or 2 * len(missing) <= len(above)):
                cause = "it is unclear whether its values name the parents of its keys"
                raise self.source.error(cause, None, [{"nesting": "links"}, {"nesting": CHILDREN}])
        elif values and all(isinstance(one, list) and all(map(_is_name, one)) for one in values):
            listed, items = _references(top), [str(item) for one in values for item in one]
            could_link = len(set(items)) == len(items) and not any(
                key in map(str, one or ()) for key, one in top.items()
            )
            if could_link and 0 < len(listed) < len(top) - 1:
                cause = f"{next(iter(listed))!r} is both a key and an item of another key's list"
                raise self.source.error(cause, None, [{"nesting": "links"}, {"nesting": "keys"}])
            is_linked = 2 * len(listed) >= len(top)
            return _Plan("links" if is_linked else "keys", path, is_sure=False)
        return None

    def _is_wrapped(self, item: Any) -> bool:
        """Says whether it is a node of treelib's, whose name is the one key of an object."""
        if not isinstance(item, dict) or len(item) != 1:
            return False
        [inside] = item.values()
        return isinstance(inside, dict) and inside.keys() <= {*self.children_keys, "data"}

    def _of_nested(self, value: Any, path: _Path, wrapper: Any) -> _Plan:
        if "root_key" not in self.given and len(path) == 1 and self._is_wrapped(wrapper):
            listed = _as_list(value.get(self.children_keys[0]))
            *children, last = listed or [""]  # the last may be cut short
            is_short = isinstance(last, str) or (
                isinstance(last, dict) and [dict] == list(map(type, last.values()))
            )
            if is_short and all(isinstance(one, str) or self._is_wrapped(one) for one in children):
                return _Plan("wrapped", [])
        return _Plan(CHILDREN, path)

    def _under_root_key(self, document: Any) -> tuple[Any, _Path]:
        if (root_key := self.given.get("root_key")) is None:
            return document, []
        path = [root_key] if root_key in document else root_key.split(".")
        for key in path:
            if not isinstance(document, dict) or key not in document:
                raise self.source.error(f"{option('root_key', root_key)} leads nowhere")
            document = document[key]
        return document, path

    def _look_inside(self, top: Any, start: _Path) -> tuple[list[Any], list[Any]]:
        """Returns the trees and the other lists of objects, each with its path."""
        waiting, trees, lists = deque((start, item) for item in _objects_in(top)), [], []
        while waiting:
            path, item = waiting.popleft()
            for key, value in item.items():
                if isinstance(top, dict) and self.holds_tree(value):
                    trees.append(([*path, key], value))
                elif isinstance(value, dict) and len(path) < DEEPEST_KEY:
                    waiting.append(([*path, key], value))
                elif _lists_objects(value):
                    lists.append(([*path, key], value))
        return trees, lists

    def _of_tables(self, inside: list[Any], *, by_cells: bool) -> _Plan | None:
        plans = (self._of_records(value, path, by_cells=by_cells) for path, value in inside)
        if len(tables := list(filter(None, plans))) > 1:
            raise self.several_trees([table.path for table in tables], "tables")
        return next(iter(tables), None)

    def plan(self, document: Any) -> _Plan:
        top, start = (
            self._under_root_key(document) if isinstance(document, dict | list) else (0, [])
        )
        if not isinstance(top, dict | list):
            raise self.source.error("it holds neither an object nor a list")
        if (nesting := self.given.get("nesting", CHILDREN)) != CHILDREN:
            if nesting != "keys" and not isinstance(top, dict):
                raise self.source.error(f"{option('nesting', nesting)} needs an object, not a list")
            return _Plan(nesting, start)
        if plan := self._of_records(top, start):
            return plan
        if self.holds_tree(top) and not self.wants_table:
            return _Plan(CHILDREN, start)
        if plan := self._of_links(top, start):
            return plan
        trees, lists = self._look_inside(top, start)
        if len(trees) > 1:
            raise self.several_trees([path for path, _ in trees])
        inside = trees + lists if isinstance(top, dict) else []
        if plan := self._of_tables(inside if self.wants_table else trees or inside, by_cells=False):
            return plan
        if self.wants_table:
            raise self.source.error("the options of a table need a list of objects")
        if (
            trees
            and lists
            and not any(
                one.get(key) for one in _objects_in(trees[0][1]) for key in self.children_keys
            )
        ):
            paths = [path for path, _ in trees + lists]
            error = self.several_trees(paths, "objects, but none with children,")
            error.candidates += [{"children_key": key} for key in _children_keys(_objects_in(top))]
            raise error
        if trees:
            return self._of_nested(trees[0][1], trees[0][0], top)
        return self._without_children(top, start, lists)

    def _without_children(self, top: Any, start: _Path, lists: list[Any]) -> _Plan:
        """Plans for a document in which no object has the key of the children."""
        nodes, is_guessed = _objects_in(top), "nesting" not in self.given
        if not is_guessed and "children_key" in self.given:
            return _Plan(CHILDREN, start, is_sure=False)
        keys, ways = _children_keys(nodes), list[Options]()
        if isinstance(top, dict) and not _has_name(top):
            if is_guessed:  # its lists may hold just more keys
                lists = [(path, items) for path, items in lists if not all(map(_only_nests, items))]
            listed = [_objects_in(items) for _, items in lists]
            inner = [key for some in listed for key in _children_keys(some)]
            if not inner and (plan := self._of_tables(lists, by_cells=True)):
                return plan
            inner = inner or [key for some in listed for key in _keys_of_leaves(some)]
            keys = inner + keys + [path[-1] for path, _ in lists]
            if not any(_is_plain(value) for one in chain(*listed) for value in one.values()):
                ways.append({"nesting": "keys"})
        else:
            listed = list(_listed_objects(nodes).values())
            has_nodes = any(_has_name(one) or _listed_objects([one]) for one in chain(*listed))
            if not has_nodes and (plan := self._of_records(top, start, by_cells=True)):
                return plan
            if is_guessed and "children_key" not in self.given:
                keys += _keys_of_leaves(nodes)
            if keys and not lists:
                cause = f"the names that {keys[0]!r} lists may be children; "
                cause += f"if they are not, set {option('nesting', CHILDREN)}"
                raise self.source.error(cause, None, [{"children_key": key} for key in keys])
        if lists:
            cause = f"no object has the key {self.children_keys[0]!r}, "
            cause += f"though {lists[0][0][-1]!r} lists objects"
            ways += [{"children_key": key} for key in dict.fromkeys(keys)]
            raise self.source.error(cause, None, ways)
        if is_guessed and isinstance(top, dict):
            return self._of_keys(top, start)
        return _Plan(CHILDREN, start, is_sure=False)

    def _of_keys(self, top: dict[str, Any], start: _Path) -> _Plan:
        """Tells keys that are nodes from keys that are attributes."""
        types = set(map(type, top.values()))
        if dict not in types:
            is_keys = list in types and types <= {list, type(None)}
            return _Plan("keys" if is_keys else CHILDREN, start, is_sure=False)
        levels = list(_object_levels(top))
        objects = list(chain.from_iterable(levels))
        plain = [pair for one in objects for pair in one.items() if _is_plain(pair[1])]
        repeats = sum(count for count in Counter(key for key, _ in plain).values() if count > 1)
        has_attributes = len(levels) > 1 and 0 < len(plain) <= 2 * repeats
        if not has_attributes and not any(map(_has_name, [top, *objects])):
            return _Plan("keys", start)
        ways = _ways_by_objects(top, {})
        for key, value in top.items():
            if isinstance(value, dict) and types != {dict}:
                ways += _ways_by_objects(value, {"root_key": ".".join([*start, key])})
        if not ways and _has_name(top) and not any(map(_has_name, objects)):
            ways.append({"nesting": CHILDREN})
        has_texts_beside_objects = any(
            {str, dict} <= set(map(type, one.values())) for one in [top, *objects]
        )
        if not (ways and len(levels) > 1 and has_texts_beside_objects):
            ways.append({"nesting": "keys"})
        cause = "its objects nest, and it is unclear which keys are nodes and which are attributes"
        raise self.source.error(cause, None, ways)


def _ways_by_objects(top: dict[str, Any], options: Options) -> list[Options]:
    """Returns the options that take the objects in `top` as nodes, if they nest."""
    levels = list(_object_levels(top))
    if len(levels) < 2 or len(levels[0]) < len(top):
        return []
    keys = {
        key for level in levels[::2] for one in level for key in one if isinstance(one[key], dict)
    }
    holds_only_nodes = all(
        _are_records([*one.values(), {}]) for level in levels[1::2] for one in level
    )
    if len(keys) == 1 and len(levels) > 2 and holds_only_nodes:
        options = options | {"children_key": keys.pop()}
    return [options | {"nesting": "objects"}]


def _planned(planner: _Planner, events: Iterator[Event]) -> tuple[_Plan, Iterator[Event]]:
    """Reads on until the plan is sure. Also returns the events, from the first again."""
    taken, size, wanted = deque[Event](), 0, _SAMPLE_BYTES
    while True:
        is_whole = True
        for event in events:
            taken.append(event)
            if (size := size + event.size) >= wanted and not event.opens:
                is_whole, wanted = False, 2 * size
                break
        try:
            plan = planner.plan(next(iter(assemble(taken, [])), None))
        except FormatError:
            if is_whole:
                raise
            continue
        if plan.is_sure or is_whole or size > _MOST_SAMPLE_BYTES:
            return plan, chain((taken.popleft() for _ in range(len(taken))), events)


def _django_row(record: dict[str, Any]) -> dict[str, Any]:
    return {"pk": record.get("pk"), **record["fields"]}


def _records(source: Source, listed: Any, plan: _Plan) -> Iterator[dict[str, Any]]:
    others = Counter[str]()
    for row, record in enumerate(map(whole, listed)):
        if not isinstance(record, dict) or (
            plan.layout == "django" and not isinstance(record.get("fields"), dict)
        ):
            raise source.error(f"row {row} (from 0) is no record like those before it")
        if plan.layout != "django":
            if record.get(CHILDREN) == []:
                del record[CHILDREN]
            yield record
        elif (model := str(record.get("model"))) == plan.model:
            yield _django_row(record)
        else:
            others[model] += 1
    if others:
        dropped = f"{others.total():,} of its records, of {', '.join(others)}, are left out"
        source.warn_of_omission(f"only the model {plan.model} is read; {dropped}")


def _linked_rows(source: Source, top: dict[str, Any]) -> list[dict[str, Any]]:
    """Returns a row for each node of an object that maps names to parents, or to their children."""
    parents, are_lists = dict[str, str | None](), any(isinstance(one, list) for one in top.values())
    for key, value in top.items():
        if not all(map(_is_name, _as_list([] if value is None else value))) or (
            are_lists and not isinstance(value, list | None)
        ):
            raise source.error(
                f"{key!r} holds neither a parent nor a list of children as the others"
            )
        if not are_lists:
            parents[key] = None if value in (None, "", key) else str(value)
            continue
        for child in map(str, value or ()):
            if parents.get(child) is not None:
                raise source.error(f"{child!r} has two parents, {parents[child]!r} and {key!r}")
            parents[child] = key
    if are_lists:
        parents |= {name: None for name in top if name not in parents}
    elif None not in parents.values():  # beside a root of its own, an unknown parent is a mistake
        parents |= {name: None for name in parents.values() if name and name not in parents}
    return [{"name": name, "parent": parent} for name, parent in parents.items()]


def _tree_of_table(source: Source, choices: Choices, plan: _Plan, top: Any) -> Tree:
    rows: Any = _records(source, top, plan)
    if plan.layout == "django" and choices.id_column is None:
        choices = replace(choices, id_column="pk")
    elif plan.layout == "links" and _are_records(list((top := whole(top)).values())):
        is_own = all(str(one.get("id", key)) == key for key, one in top.items())
        fields = dict.fromkeys(field for one in top.values() for field in one)
        header = "id" if is_own else unique_headers([*fields, "key"])[-1]
        rows = ({header: key} | one | {header: key} for key, one in top.items())
        choices = replace(choices, id_column=choices.id_column or header)
    elif plan.layout == "links":
        rows = _linked_rows(source, top)
        choices = replace(choices, id_column="name", parent_column="parent")
    return tree_of_grid(grid_of_records(source, rows), choices)


def _tree(planner: _Planner, plan: _Plan, documents: Iterator[Any]) -> Tree:
    """Reads the tree at its place in the document, and all that lies around it."""
    source, is_table = planner.source, plan.layout in _TABLES
    has_key = plan.layout != "objects" or "children_key" in planner.given
    form = JsonForm(plan.layout, planner.children_keys if has_key and plan.layout != "keys" else [])
    top, rests, left_out = next(documents), [], []

    def beside(depth: int, key: str, other: Any) -> str:
        other, path = whole(other), [*plan.path[:depth], key]
        if "root_key" not in planner.given and planner.holds_tree(other) and not is_table:
            raise planner.several_trees([plan.path, path])
        if "root_key" not in planner.given and _lists_objects(other):
            left_out.append(key)
        if is_table:
            source.left_out.append(f"its member {key!r}")
        return "" if is_table else json.dumps({key: other}, ensure_ascii=False)[1:-1]

    for depth, wanted in enumerate(plan.path):
        rests.append(members_of(top))
        earlier = []
        while (member := next(rests[-1]))[0] != wanted:
            earlier.append(beside(depth, *member))
        form.before += "{" + ", ".join([*earlier, f"{json.dumps(wanted)}: "])
        top = member[1]
    if is_table:
        tree = _tree_of_table(source, planner.choices, plan, top)
    else:
        if planner.choices.column_types:
            cause = f"{option('column_types')} is for tables, and this is a nested document"
            raise source.error(f"{cause}; alter_column() converts a column after reading")
        tree = JsonNodes(source, form, planner.given).tree(top, planner.choices)
    if source.trial and source.trial.is_cut:
        return tree
    for depth, rest in reversed(list(enumerate(rests))):
        form.after += "".join(f", {beside(depth, *member)}" for member in rest) + "}"
    deque(documents, 0)  # which finds any fault after the document
    place = ".".join(plan.path)
    if is_table:
        if left_out:
            source.warn_of_omission(
                f"only the table under {place!r} is read, and not {left_out[0]!r}"
            )
        return tree
    if len(form.before) + len(form.after) > _MOST_KEPT_BYTES:
        if "root_key" not in planner.given:
            cause = f"what lies around {place!r} is too large to keep for writing it again"
            raise source.error(f"{cause}; {option('root_key', place)} reads only the tree")
        source.left_out.append(f"what lies around {place!r}")
        form.before = form.after = ""
    form.store_in(tree)
    return tree


@taking_choices
def read(
    source: Source,
    choices: Choices,
    *,
    children_key: str | None = None,
    root_key: str | None = None,
    encoding: str | None = None,
    nesting: str | None = None,
) -> Iterator[Tree]:
    if nesting not in (None, *_NESTINGS):
        known = ", ".join(map(repr, _NESTINGS))
        raise ArgumentError(f"{option('nesting')} must be one of {known}, not {nesting!r}")
    options = {"children_key": children_key, "root_key": root_key, "nesting": nesting}
    given = {name: one for name, one in options.items() if one is not None}
    keys = [CHILDREN] if children_key is None else list(dict.fromkeys(children_key.split(",")))
    planner = _Planner(source, choices, keys, given)
    if nesting not in (None, "links") and planner.wants_table:
        raise ArgumentError(f"{option('nesting')} does not go with the options of a table")
    window = Window(source, source.texts(encoding))
    try:
        plan, events = _planned(
            planner, events_of(window, as_lines=split_name(source.name)[0] in LINES)
        )
        tree = _tree(planner, plan, iter(Unread(events, list)))
    except RecursionError:
        raise source.error("a value outside the tree of children is nested too deeply") from None
    yield tree
