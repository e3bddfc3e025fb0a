"""The internal interface: how formats, commands and storage get behind a public object.

A public object is a *handle* on a *state*. The state of a tree is a `State`, and that of an
embedding is a `Structure` of four, which are its *layers*. Any package may use these of a layer:

    shape        the parentheses with their ids: `query`, `read_ids`, `all_bits`, `next_id`
    table        the columns: `schema`, `column`, `write`, `origin`
    store(name)  one column's values by id: `read`, `id_batches`
    ids()        the nodes in preorder
    lock         which a caller holds for as long as it needs the layer to stay the same

An `EditableState` also has `mark()`, which undoes the edits of a block that raises. Nothing in a
state checks its transaction or its thread. The functions here do, so fetch a state where it is
needed, and do not keep it.
"""

from typing import Any, TypeVar

from dyntree._base.arrays import Int64s
from dyntree._binding.view import View
from dyntree._columns.kinds import Kind
from dyntree._columns.values import Values
from dyntree._structure.column import Column
from dyntree._structure.handle import Handle, Lease
from dyntree._structure.state import EditableState, Held, Layout, State, Structure
from dyntree._structure.storable import Facts, Storable

Public = TypeVar("Public", bound=Handle[Any])


def state_of(handle: Handle[Held]) -> Held:
    return handle._read()


def state_to_edit(tree: Handle[State[View]]) -> EditableState:
    return tree._edit()


def layers_of(handle: Storable[Any]) -> tuple[State[View], ...]:
    """Returns the layers as the handle sees them: in a dual, faces and vertices trade places."""
    return handle._layers()


def handle_over(public: type[Public], state: Structure, lease: Lease | None = None) -> Public:
    """Returns an object of a public class that shares the state."""
    return public._over(state, lease)


def layout_of(handle: Storable[Any] | type[Storable[Any]]) -> Layout[Any]:
    return handle._layout


def editable_copy(handle: Storable[Held]) -> Held:
    return handle._editable_copy()


def size_in_words(handle: Storable[Any]) -> str:
    return handle._size()


def facts_of(handle: Storable[Any]) -> Facts:
    return handle._facts()


def kind_of_column(column: Column) -> Kind:
    return column._live_fields().kind


def values_of(column: Column, nodes: Int64s) -> Values:
    """Returns the values with a flag for each that is set. The caller holds the lock."""
    column._read()
    return column._values(nodes)


def loaded_nbytes(column: Column) -> tuple[int, int]:
    """Loads all of a column, and returns the bytes of its values and of its stored indexes."""
    return column._loaded_nbytes()
