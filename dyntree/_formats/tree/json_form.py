"""What a JSON document says beyond its tree, which its reader notes and its writer follows."""

from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Self

from dyntree._tree.tree import TreeQueries

CHILDREN, VALUE, LENGTH = "children", "value", "length"
LINES = ".jsonl", ".ndjson"
DEEPEST_KEY = 50
_ATTRIBUTE = "json"


@dataclass
class JsonForm:
    """What a document says beyond its tree and its columns. `attrs` keeps it.

    A note says how a node was written:

        blank KEY       What stood for the lack of a value or of children, such as null or []
        unquoted KEY    The text of the column is itself JSON, such as a list
        bare            The leaf was just its name
        under           The key of its children, if that was not the first of `children_keys`
        list            By keys: its children were in a list
        list of leaves  The same, where all its children are leaves
        empty           By keys: what a leaf with no name was in a list, if not null
        wrapped         By keys: the leaf was in a list, but as the key of an object
        shares          By keys: in a list, it was in the same object as the node before it

    A note that holds for every node that it could hold for is in `notes`, and so applies to new
    nodes too. The others are in a column.
    """

    nesting: str = CHILDREN  # or "wrapped", "keys" or "objects"
    children_keys: list[str] = field(default_factory=lambda: [CHILDREN])
    is_list: bool = False
    before: str = ""  # the text on each side of the tree
    after: str = ""
    paths: dict[str, list[str]] = field(default_factory=dict)  # of columns and of blank keys
    blank_keys: list[str] = field(default_factory=list)  # which never had a value
    notes: dict[str, str] = field(default_factory=dict)
    notes_column: str = ""
    only: str = ""  # the start of the notes that apply, if not all do
    # A column that the reader made, and the one that it was made from, each with its digest.
    derived: dict[str, int] = field(default_factory=dict)
    node_count: int = 0  # as read, which the digests cover

    def with_children(self) -> Self:
        """Returns the form as objects with children, with the notes that still apply."""
        if self.nesting == CHILDREN:
            return self
        keys = self.children_keys or [CHILDREN]
        return replace(self, nesting=CHILDREN, children_keys=keys, blank_keys=[], only="unquoted")

    def store_in(self, tree: TreeQueries) -> None:
        usual = vars(JsonForm())
        if facts := {name: one for name, one in vars(self).items() if one != usual[name]}:
            tree.attrs[_ATTRIBUTE] = facts

    @classmethod
    def of(cls, tree: TreeQueries) -> Self:
        """Returns the plain form if the attribute holds anything else, as a user's own may."""
        facts, usual = tree.attrs.get(_ATTRIBUTE), vars(cls())
        if not isinstance(facts, dict) or any(
            type(one) is not type(usual.get(name, ())) for name, one in facts.items()
        ):
            return cls()
        form = cls(**facts)
        paths = [form.children_keys, *form.paths.values()]
        is_valid = all(type(path) is list and len(path) <= DEEPEST_KEY for path in paths) and all(
            type(text) is str for text in chain(*paths, form.blank_keys, form.notes.values())
        )
        has_keys = all(form.paths.values()) and (
            form.children_keys or form.nesting in ("keys", "objects")
        )
        return form if is_valid and has_keys and len(form.derived) in (0, 2) else cls()
