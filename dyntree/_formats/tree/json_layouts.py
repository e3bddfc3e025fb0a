"""Where a JSON document has its tree, and in which layout, judged from its start."""

from collections import deque
from typing import Any, Literal, NamedTuple

from dyntree._formats.common.source import Source
from dyntree._formats.table.choices import Choices, is_parent_header, is_path_header
from dyntree._formats.table.grid import grid_of_records
from dyntree._formats.table.layouts import guess_layout

DEEPEST_VALUE = 100
SAMPLE_RECORDS, MOST_SAMPLED_KEYS = 1000, 200


class Plan(NamedTuple):
    layout: Literal["children", "keys", "wrapped", "records", "django"]
    path: list[str]  # the keys that lead to the tree
    is_sure: bool = True  # if not, more of the document may change it
    model: Any = None  # of Django's


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def holds_tree(value: Any, children_key: str) -> bool:
    return any(isinstance(item, dict) and children_key in item for item in as_list(value))


def lists_objects(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def listed_root(roots: list[Any], plan: Plan, children_key: str) -> str | int | None:
    """If at least half of the roots are named in another's list, as in a graph, one of those."""
    objects = [one for one in roots if isinstance(one, dict) and plan.layout != "records"]
    if plan.layout == "keys":
        pairs = [pair for one in objects for pair in one.items()]
    else:
        pairs = [(one.get("id", one.get("name")), one.get(children_key)) for one in objects]
    lists = {str(name): items for name, items in pairs if isinstance(name, str | int)}
    listed = {
        str(item): item
        for name, items in lists.items()
        if isinstance(items, list)
        for item in items
        if isinstance(item, str | int) and name != str(item) and str(item) in lists
    }
    return next(iter(listed.values()), None) if 2 * len(listed) >= len(lists) else None


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(one, dict) for one in value)


def _only_nests(item: Any) -> bool:
    if not isinstance(item, dict):
        return True
    return len(item) == 1 and all(isinstance(one, dict | list | None) for one in item.values())


def _is_wrapped(item: Any, children_key: str) -> bool:
    """As treelib has a node: its name is the one key of an object."""
    if not isinstance(item, dict) or len(item) != 1:
        return False
    [inside] = item.values()
    return isinstance(inside, dict) and inside.keys() <= {children_key, "data"}


class Planner(NamedTuple):
    source: Source
    choices: Choices
    children_key: str
    root_key: str | None
    nesting: str | None

    def _is_table(self, records: list[dict[str, Any]]) -> bool:
        keys = list(dict.fromkeys(key for record in records for key in record))
        if len(records) < 2 or self.children_key in keys:
            return False
        if any(map(is_parent_header, keys)):
            return True
        if self.children_key != "children":  # so they are known to be nodes that may nest
            return False
        if len(keys) > MOST_SAMPLED_KEYS or (len(keys) < 2 and not any(map(is_path_header, keys))):
            return False
        return (
            guess_layout(grid_of_records(self.source, records[:SAMPLE_RECORDS]), Choices())
            is not None
        )

    def _of_django(self, records: list[dict[str, Any]], path: list[str]) -> Plan:
        fields = {str(record["model"]): record["fields"] for record in records}
        linked = [model for model, own in fields.items() if self.choices.is_header(list(own))]
        if len(linked) > 1:
            linked = [model for model in linked if any(map(is_parent_header, fields[model]))]
        if len(linked) != 1 and len(fields) > 1:
            raise self.source.error(
                f"it is unclear which of its models is the tree: {', '.join(fields)}"
            )
        return Plan("django", path, bool(linked), (linked or list(fields))[0])

    def _of_records(self, value: Any, path: list[str]) -> Plan | None:
        if self.nesting == "children" or not _are_records(value):
            return None
        whole_ones = value[:-1] or value  # the last may be cut short
        if all(
            {"model", "pk"} <= one.keys() and isinstance(one.get("fields"), dict)
            for one in whole_ones
        ):
            return self._of_django(
                [one for one in value if "model" in one and isinstance(one.get("fields"), dict)],
                path,
            )
        return Plan("records", path) if self.choices != Choices() or self._is_table(value) else None

    def _of_nested(self, value: Any, path: list[str], wrapper: Any) -> Plan:
        if self.root_key is None and len(path) == 1 and _is_wrapped(wrapper, self.children_key):
            *children, last = as_list(value[self.children_key]) or [""]  # the last may be cut short
            is_short = isinstance(last, str) or (
                isinstance(last, dict) and [dict] == list(map(type, last.values()))
            )
            if is_short and all(
                isinstance(one, str) or _is_wrapped(one, self.children_key) for one in children
            ):
                return Plan("wrapped", [])
        return Plan("children", path)

    def _under_root_key(self, document: Any) -> tuple[Any, list[str]]:
        if self.root_key is None:
            return document, []
        path = [self.root_key] if self.root_key in document else self.root_key.split(".")
        for key in path:
            if not isinstance(document, dict) or key not in document:
                raise self.source.error(f"root_key={self.root_key!r} leads nowhere")
            document = document[key]
        return document, path

    def plan(self, document: Any) -> Plan:
        if not isinstance(document, dict | list):
            raise self.source.error("it holds neither an object nor a list")
        document, start = self._under_root_key(document)
        if self.nesting == "keys":
            return Plan("keys", start)
        if records := self._of_records(document, start):
            return records
        if holds_tree(document, self.children_key) and self.choices == Choices():
            return Plan("children", start)
        trees, lists, has_names = self._look_inside(document)
        if len(trees) > 1:
            named = (repr(".".join(path)) for path, _ in trees)
            raise self.source.error(f"it has trees under {', '.join(named)}; set root_key=")
        if trees and self.choices == Choices():
            return self._of_nested(trees[0][1], start + trees[0][0], document)
        inside = trees + lists if isinstance(document, dict) else []
        if (
            len(
                tables := list(
                    filter(None, (self._of_records(one, start + path) for path, one in inside))
                )
            )
            == 1
        ):
            return tables[0]
        if self.choices != Choices():
            raise self.source.error(
                "the options of a table need one list of objects; set root_key="
            )
        # An object in a list is no record if all that it has is more of the tree.
        lists = [
            (path, items)
            for path, items in lists
            if not all(map(_only_nests, items)) or isinstance(document, list) or self.nesting
        ]
        if lists:
            key = lists[0][0][-1]
            cause = f"no object has the key {self.children_key!r}, though {key!r} lists objects"
            raise self.source.error(f"{cause}; set children_key= or root_key=, or nesting='keys'")
        return self._of_plain_values(document, start, has_names)

    def _look_inside(self, document: Any) -> tuple[list[Any], list[Any], bool]:
        """Trees and other lists of objects, with their paths; and whether an object has a name."""
        waiting, trees, lists = deque((list[str](), item) for item in as_list(document)), [], []
        has_names = False
        while waiting:
            path, item = waiting.popleft()
            for key, value in (
                item.items() if isinstance(item, dict) and len(path) < DEEPEST_VALUE else ()
            ):
                if isinstance(document, dict) and holds_tree(value, self.children_key):
                    trees.append(([*path, key], value))
                elif isinstance(value, dict):
                    waiting.append(([*path, key], value))
                elif lists_objects(value):
                    lists.append(([*path, key], value))
                has_names |= key in ("name", "id") and isinstance(value, str | int)
        return trees, lists, has_names

    def _of_plain_values(self, document: Any, start: list[str], has_names: bool) -> Plan:
        types = set(map(type, document.values())) if isinstance(document, dict) else set()
        nests = dict in types or (list in types and types <= {list, type(None)})
        if nests and not has_names and self.nesting is None:
            return Plan("keys", start)
        if dict in types:
            raise self.source.error(
                f"its objects nest, but none has a list under {self.children_key!r}; "
                "set children_key=, or nesting='keys' if the keys are the nodes"
            )
        return Plan("children", start, isinstance(document, list))
