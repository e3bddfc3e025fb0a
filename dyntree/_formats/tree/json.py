"""JSON: objects that nest, keys that nest, or records that make a table."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array
from dyntree._columns.arrow import ArrowArray, meaning_of
from dyntree._columns.meanings import Json
from dyntree._errors import ArgumentError, FormatError
from dyntree._formats.common.building import is_flat, warn_if_flat
from dyntree._formats.common.compression import split_name
from dyntree._formats.common.json_text import (
    Event,
    Unread,
    assemble,
    events_of,
    members_of,
    type_of,
    whole,
)
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import (
    NestedBatch,
    as_text,
    choose,
    holds_numbers,
    joined,
    joined_if_set,
    nested_batches,
    replaced,
)
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.table.assembling import tree_of_grid
from dyntree._formats.table.choices import Choices, taking_choices
from dyntree._formats.table.grid import grid_of_records
from dyntree._formats.table.layouts import fitting_options
from dyntree._formats.tree.auspice import add_lengths
from dyntree._formats.tree.json_layouts import (
    MOST_SAMPLED_KEYS,
    SAMPLE_RECORDS,
    Plan,
    Planner,
    as_list,
    holds_tree,
    listed_root,
    lists_objects,
)
from dyntree._formats.tree.json_nodes import JsonNodes
from dyntree._structure.interface import state_of
from dyntree._tree.tree import Tree, TreeQueries

_ESCAPES = {
    character: json.dumps(character)[1:-1] for character in '\\"' + "".join(map(chr, range(32)))
}
_SAMPLE_BYTES = 1 << 20
_LINES = ".jsonl", ".ndjson"


def _planned(planner: Planner, events: Iterator[Event]) -> tuple[Plan, list[Any], list[Event]]:
    """Reads on until the plan is sure. Also gives the first roots, and the events that it took."""
    taken, size, wanted = [], 0, _SAMPLE_BYTES
    while True:
        is_whole = True
        for event in events:
            taken.append(event)
            if (size := size + event.size) >= wanted and not event.opens:
                is_whole, wanted = False, 2 * size
                break
        document: Any = next(iter(assemble(taken, [])), None)
        try:
            plan = planner.plan(document)
        except FormatError:
            if is_whole:
                raise
            continue
        if plan.is_sure or is_whole:
            for key in plan.path:
                document = document[key]
            return plan, as_list(document)[:SAMPLE_RECORDS], taken


def _once_each(taken: list[Event]) -> Iterator[Event]:
    taken.reverse()
    while taken:
        yield taken.pop()


def _under(planner: Planner, path: list[str], documents: Iterator[Any]) -> Iterator[Any]:
    """Yields the value at a path, and then reads all that is left."""
    value, rests, left_out = next(documents), [], []

    def pass_over(key: str, other: Any) -> None:
        other = whole(other)
        if planner.root_key is None and holds_tree(other, planner.children_key):
            raise planner.source.error(f"it has trees under {path[-1]!r}, {key!r}; set root_key=")
        if planner.root_key is None and lists_objects(other):
            left_out.append(key)

    for wanted in path:
        rests.append(members_of(value))
        for key, value in rests[-1]:
            if key == wanted:
                break
            pass_over(key, value)
    yield value
    for key, value in chain(*reversed(rests)):
        pass_over(key, value)
    list(documents)
    if left_out:
        cause = f"the objects under {left_out[0]!r} are left out"
        planner.source.warn(f"only {'.'.join(path)!r} is read, and {cause}; root_key= chooses")


def _records(source: Source, listed: Any, plan: Plan) -> Iterator[dict[str, Any]]:
    others = Counter[str]()
    for row, record in enumerate(map(whole, listed)):
        if not isinstance(record, dict) or (
            plan.layout == "django" and not isinstance(record.get("fields"), dict)
        ):
            raise source.error(f"row {row} (from 0) is no record like those before it")
        if plan.layout != "django":
            yield record
        elif (model := str(record.get("model"))) == plan.model:
            yield {"pk": record.get("pk"), **record["fields"]}
        else:
            others[model] += 1
    if others:
        dropped = f"{others.total():,} of its records, of {', '.join(others)}, are left out"
        source.warn(f"only the model {plan.model} is read; {dropped}")


def _advice(source: Source, roots: list[Any]) -> str:
    """For a list of objects that gave no structure."""
    if (
        not all(isinstance(one, dict) for one in roots)
        or len(set(chain(*roots))) > MOST_SAMPLED_KEYS
    ):
        return ""
    fitting = [
        " with ".join(f"{name}={value!r}" for name, value in one.items())
        for one in fitting_options(grid_of_records(source, roots))
    ]
    if not fitting:
        return "; if its objects name their parents, set parent_column="
    return f"; what fits its first objects is {', or else '.join(fitting)}"


def _tree(planner: Planner, plan: Plan, top: Any) -> Tree:
    source, choices = planner.source, planner.choices
    if plan.layout in ("records", "django"):
        if plan.layout == "django" and choices.id_column is None:
            choices = replace(choices, id_column="pk")
        try:
            grid = grid_of_records(source, _records(source, top, plan))
        except RecursionError:
            raise source.error("a value is nested too deeply") from None
        return tree_of_grid(grid, choices)
    nodes = JsonNodes(source, planner.children_key, is_guessed=planner.nesting is None)
    if plan.layout == "keys":
        return nodes.tree(
            nodes.keyed(top if type_of(top) in (dict, list) else [top]), nodes.by_keys
        )
    roots = iter(top if type_of(top) is list else [top])
    return nodes.tree(roots, nodes.by_wrappers if plan.layout == "wrapped" else nodes.by_children)


@taking_choices
def read(
    source: Source,
    choices: Choices,
    *,
    children_key: str = "children",
    root_key: str | None = None,
    encoding: str | None = None,
    nesting: str | None = None,
) -> Iterator[Tree]:
    if nesting not in (None, "children", "keys"):
        raise ArgumentError(f"nesting= must be 'children' or 'keys', not {nesting!r}")
    if nesting is not None and choices != Choices():
        raise ArgumentError("nesting= does not go with the options of a table")
    planner = Planner(source, choices, children_key, root_key, nesting)
    window = Window(source, source.texts(encoding))
    events = events_of(window, as_lines=split_name(source.name)[0] in _LINES)
    plan, first_roots, taken = _planned(planner, events)
    if (listed := listed_root(first_roots, plan, children_key)) is not None:
        source.warn(
            f"{listed!r} is read both as a root and as a leaf, as lists are not taken to refer to "
            "other nodes; if they do, nest the nodes, or give each a key for its parent"
        )
    first_roots = [] if holds_tree(first_roots, children_key) else first_roots
    documents = iter(Unread(chain(_once_each(taken), events), list))
    [tree] = (_tree(planner, plan, top) for top in _under(planner, plan.path, documents))
    if plan.layout in ("children", "keys") and is_flat(tree):
        warn_if_flat(
            source, tree, _advice(source, first_roots) if plan.layout == "children" else ""
        )
    add_lengths(tree)
    yield tree


def _literals(column: ArrowArray) -> ArrowArray:
    if holds_numbers(column):
        return pc.replace_substring(as_text(column), "inf", "1e999")
    if pa.types.is_boolean(column.type) or isinstance(meaning_of(column), Json):
        return as_text(column)
    return joined('"', replaced(as_text(column), _ESCAPES), '"')


def _objects(tree: TreeQueries, outline: NestedBatch, children_key: str) -> Array:
    members = [
        joined(f"{json.dumps(name)}: ", _literals(outline.column(name))) for name in tree.columns
    ]
    members.append(choose(outline.is_inner, f"{json.dumps(children_key)}: [\n", None))
    inside = joined_if_set(members, ", ", len(outline.nodes)).fill_null("")
    openings = joined(choose(outline.follows_sibling, ",\n{", "{"), inside)
    return outline.nest(openings, choose(outline.is_inner, "]}", "}"))


def write(tree: TreeQueries, target: Target, *, children_key: str = "children") -> None:
    if children_key in tree.columns:
        raise target.refusal(f"there is a column {children_key!r}; set children_key=")
    if target.extension in _LINES:
        raise target.refusal("JSON is written as one document, and not as lines")
    start, end = (b"", b"\n") if state_of(tree).shape.root_count() == 1 else (b"[", b"]\n")
    text = (_objects(tree, outline, children_key) for outline in nested_batches(tree))
    target.write(chain([start], text, [end]))
