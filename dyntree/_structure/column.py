"""The public face of columns."""

import operator
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NoReturn, Self, overload

import numpy as np

from dyntree._base.arrays import (
    NONE,
    Array,
    Bools,
    Int,
    Int64s,
    Ints,
    checked_flag,
    common_shape,
    flatten,
    integers,
    shape_of,
)
from dyntree._base.wording import counted
from dyntree._binding import codes
from dyntree._binding.direct import direct, locked
from dyntree._binding.view import View
from dyntree._columns.edge_marks import EdgeMark, checked_mark
from dyntree._columns.exports import Uniqueness
from dyntree._columns.fitting import fit
from dyntree._columns.kinds import kind_of
from dyntree._columns.table import ColumnFields, checked_uniqueness
from dyntree._columns.unset import array_with_default, first_hidden_gap
from dyntree._columns.values import Values
from dyntree._errors import (
    ArgumentError,
    ArgumentTypeError,
    InvalidEditError,
    UnknownNameError,
    UnsetValueError,
)
from dyntree._structure.handle import Handle
from dyntree._structure.planners import for_assigning, for_reading
from dyntree._structure.state import EditableState, State
from dyntree._structure.stored_paths import follow_write


def spread_over_groups(
    state: State[Any], column: str, nodes: Int64s, values: Values
) -> tuple[Int64s, Values]:
    """Returns a write that is widened to all the members of the nodes' groups."""
    if state.grouping is None or not state.grouping.applies(state.table, column):
        return nodes, values
    field = state.table.column(state.grouping.column).values
    labels = field.store.read(nodes)
    grouped = np.flatnonzero(labels.present)
    groups, firsts, places = np.unique(labels.cells[grouped], True, True)
    leaders = grouped[firsts]
    if (clashes := values.take(grouped).differs_from(values.take(leaders[places]))).any():
        at = int(np.argmax(clashes))
        raise InvalidEditError(
            f"the {state.shape.plural} of {state.grouping.column} {groups[places[at]]} share one "
            f"value of {column!r}, and were given {values.item(leaders[places[at]])!r} and "
            f"{values.item(grouped[at])!r}; give them all the same"
        )
    members = field.index.ids_with(Values.of_numbers(groups))
    sources = leaders[np.searchsorted(groups, field.store.read(members).cells)]
    alone = np.flatnonzero(~labels.present)
    return np.append(nodes[alone], members), values.take(np.append(alone, sources))


class Column(Handle[State[View]]):
    """A value for each node, by id. It comes from `tree.columns[name]` or `tree.add_column()`.

    An unset value reads as None. In an array it reads as NaN for floats, as NaT for NumPy's times,
    and as None among objects. Integers and booleans cannot show it, so for those use `get`. Using
    a column that has been dropped raises KeyError.

    Examples:
        >>> t = dyntree.read("examples/apes.nwk")
        >>> names = t.columns["name"]
        >>> names[3] = "Humans"
        >>> names[t.ancestors(4)].tolist()
        ['Humans', 'Hominini', 'Homininae', 'Hominidae']
    """

    __iter__ = None  # Python would otherwise count up from id 0.

    _name: str
    _own_fields: ColumnFields
    _columns: "Columns"

    def __init__(self) -> None:
        raise ArgumentTypeError("a column comes from tree.columns[name] or tree.add_column()")

    @classmethod
    def _of(cls, owner: "Columns", name: str) -> Self:
        column = cls._over(owner._state, owner._lease)
        column._columns = owner
        column._bind(name, owner._state.table.column(name))
        return column

    def _bind(self, name: str, fields: ColumnFields) -> None:
        self._name, self._own_fields = name, fields
        self._field = fields.values  # which direct calls read

    def _follow(self) -> bool:
        """Catches up with alter_column and its undoing. Says whether the column is still there."""
        columns = self._state.table.schema.columns
        if columns.get(self._name) is self._own_fields:
            return True
        for name, fields in columns.items():
            if fields.identity is self._own_fields.identity:
                self._bind(name, fields)
                return True
        return False

    def _live_fields(self) -> ColumnFields:
        if not self._follow():
            raise UnknownNameError(f"the column {self._name!r} has been dropped")
        return self._own_fields

    @property
    def name(self) -> str:
        """The column's name. Takes constant time."""
        self._follow()
        return self._name

    @property
    def dtype(self) -> Any:
        """The type of its values, as `add_column` takes it. Takes constant time.

        It is a NumPy dtype if there is one, and Arrow's type for decimals and times with a zone.
        Otherwise it is `str`, "category", `bytes`, `uuid.UUID` or "json".
        """
        self._follow()
        return self._own_fields.kind.public

    @property
    def indexed(self) -> bool:
        """Whether its index is stored with it. Takes constant time."""
        self._follow()
        return self._own_fields.values.keeps_index

    @property
    @locked
    def unique(self) -> Uniqueness:
        """True if no two nodes may have one value, "siblings" if no two siblings may, or False.

        The key column is unique. Takes constant time.
        """
        fields = self._live_fields()
        return self._state.table.schema.is_unique(self._name) or fields.unique

    @property
    @locked
    def nbytes(self) -> int:
        """The bytes of memory that it holds now, with its index and aliases.

        A stored column holds only the parts that have been used. Takes time with their number.
        """
        return sum(field.nbytes for field in self._live_fields())

    @property
    @locked
    def on_edge(self) -> EdgeMark:
        """True if a node's value belongs to the edge above it, and follows that edge in rooting.

        It is "additive" if the values also accumulate along a path, as lengths and mutations do.
        Where edges merge, such numbers are added, and texts are joined with commas, the upper
        first. Where an edge is divided, a number is divided too, and a text stays on the lower
        half. It can be assigned. Takes constant time.
        """
        self._live_fields()
        return self._state.table.schema.on_edge.get(self._name, False)

    @on_edge.setter
    @locked
    def on_edge(self, on_edge: EdgeMark) -> None:
        table, mark = self._edit().table, checked_mark(on_edge, self._live_fields().kind)
        table.set_on_edge(self._name, mark)

    @locked
    def _loaded_nbytes(self) -> tuple[int, int]:
        fields = [field for field in self._live_fields() if field.store.limit]
        for field in fields:
            field.store.chunks.load_all()
            if field.keeps_index:
                for segment in field.index.gather().segments:
                    segment.load_all()
        indexes = sum(field.index.nbytes for field in fields if field.keeps_index)
        return sum(field.store.nbytes for field in fields), indexes

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, (self._columns, self.name)

    def __repr__(self) -> str:
        index = ", indexed" if self.indexed else ""
        return f"<Column {self._name!r} of {self._own_fields.kind.name}{index}>"

    def _html(self) -> str:
        from dyntree._looking.notebook import column_html

        return column_html(self)

    def __array__(self, *args: object, **kwargs: object) -> NoReturn:
        raise ArgumentTypeError(
            "a column is indexed by ids; for all, give it subtree(), vertices() or edge_ids()"
        )

    def _one_value(self, node: int) -> Any:
        value = self._live_fields().values.store.read_one(node)
        if value is None:  # only live nodes have values
            self._state.shape.one_node(node)
        return value

    def _values(self, nodes: Int64s, *, refuses_gaps: bool = False) -> Values:
        ids = flatten(nodes)
        values = self._live_fields().values.store.read(ids)
        if not values.present.all():
            self._state.shape.require_nodes(ids[~values.present & (ids != NONE)])
            if refuses_gaps and (at := first_hidden_gap(values)) is not None:
                raise UnsetValueError(
                    f"{'-1, which is no node,' if ids[at] == NONE else f'#{ids[at]}'} has no value "
                    f"in the column {self._name!r}, which an array of {values.cells.dtype} cannot "
                    "show; column.get(nodes, default) fills such places, and is_set finds them"
                )
        return values

    @overload
    def __getitem__(self, v: Int) -> Any: ...
    @overload
    def __getitem__(self, v: Ints) -> Array: ...
    @direct(codes.CALL_READ, codes.READ_VALUE, "n", for_reading)
    def __getitem__(self, v: Ints) -> Any:
        """Returns the value of a node, or an array of values for an array of ids.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id. In an array, -1 reads as
        unset. Raises UnsetValueError if an array of integers or booleans would hold an unset value.
        """
        if type(v) is slice:  # type: ignore[comparison-overlap]
            self.__array__()
        nodes = integers(v)
        if isinstance(nodes, int):
            return self._one_value(nodes)
        return self._values(nodes, refuses_gaps=True).to_array().reshape(nodes.shape)

    @overload
    def get(self, nodes: Int, default: Any) -> Any: ...
    @overload
    def get(self, nodes: Ints, default: Any) -> Array: ...
    @direct(codes.CALL_READ, codes.READ_OR_DEFAULT, "nv", for_reading)
    def get(self, nodes: Ints, default: Any) -> Any:
        """Returns what `column[nodes]` does, with `default` for each unset value and each -1.

        An array has the column's type if the default fits that. Otherwise it has a wider one: NaN
        gives floats, and None gives objects. Takes O(log n) time. Raises NodeNotFoundError for an
        unknown id, and ValueError if the wider type would change a value.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 0], {"price": [None, 12, 7]})
            >>> t.columns["price"].get(t.subtree(), float("nan")) < 10
            array([False, False,  True])
        """
        given = integers(nodes)
        if isinstance(given, int):
            value = None if given == NONE else self._one_value(given)
            return default if value is None else value
        return array_with_default(self._values(given), default).reshape(given.shape)

    @overload
    def is_set(self, v: Int) -> bool: ...
    @overload
    def is_set(self, v: Ints) -> Bools: ...
    @direct(codes.CALL_READ, codes.READ_IS_SET, "n", for_reading)
    def is_set(self, v: Ints) -> Any:
        """Returns whether a node has a value.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        nodes = integers(v)
        if not isinstance(nodes, int):
            return self._values(nodes).present.reshape(nodes.shape)
        return self._one_value(nodes) is not None

    @direct(codes.CALL_ASSIGN, 0, "nv", for_assigning)
    def __setitem__(self, v: Ints, value: Any) -> None:
        """Sets the values of nodes, all or nothing. None and NaN unset them.

        A value must fit exactly, except that a float column rounds. In a map, a face's value is set
        on all the faces of its region. Takes O(log n) time. Raises NodeNotFoundError for an unknown
        id, and InvalidEditError for a value that does not fit or that repeats in a unique column.
        """
        state, fields, nodes = self._edit(), self._live_fields(), integers(v)
        values = fit(fields.kind, value, self._name, len(shape := shape_of(nodes)))
        if common_shape(shape, values.cells.shape) != shape:
            given, wanted = counted(values.cells.size, "value"), counted(np.size(nodes), "node")
            raise ArgumentError(f"an array of {given} was given for {wanted}")
        ids = flatten(nodes).copy()
        state.shape.require_nodes(ids)
        ids, values = spread_over_groups(state, self._name, ids, values.flatten(shape))
        with self._columns._following(self._name, ids), state.mark() as mark:
            state.table.write(fields.values, ids, values)
            follow_write(state, self._name, ids)
            mark.enforce_constraints()


def add_column(
    layer: EditableState,
    name: str,
    dtype: Any,
    index: bool,
    on_edge: EdgeMark = False,
    unique: Uniqueness = False,
) -> None:
    kind, unique = kind_of(dtype), checked_uniqueness(unique)
    indexed = checked_flag("index", index) or unique is True
    layer.table.add(name, kind, indexed, checked_mark(on_edge, kind), unique)


class Columns(Handle[State[View]], Mapping[str, Column]):
    """A tree's columns by name, in the order they were added."""

    def __init__(self, owner: Handle[Any], attribute: str, layer: State[View]) -> None:
        """`attribute` is the one by which the owner gives these columns."""
        self._hold(layer, owner._lease)
        self._origin = owner, attribute

    def __reduce__(self) -> tuple[Any, ...]:
        """A snapshot's columns go to other processes as the snapshot does."""
        if isinstance(self._state, EditableState):
            raise ArgumentTypeError("only the columns of a snapshot can be pickled by themselves")
        return getattr, self._origin

    def _following(self, name: str, ids: Int64s) -> AbstractContextManager[None]:
        if not self._state.has_dependents(name):
            return nullcontext()
        return self._origin[0]._following_write(name, ids)

    def __getitem__(self, name: str) -> Column:
        self._read()
        return Column._of(self, name)

    def __contains__(self, name: object) -> bool:
        return name in self._read().table.schema.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._read().table.schema.columns)

    def __len__(self) -> int:
        return len(self._read().table.schema.columns)

    def __repr__(self) -> str:
        return repr(dict(self))
