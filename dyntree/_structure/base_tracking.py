"""Keeps a tree's `Base` true through its edits.

In a database, a commit makes a step from its undo records. In memory there are no such records, so
a base holds only until the next edit.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Int64s, distinct
from dyntree._binding import codes
from dyntree._binding.digests import digest, digest_of_text
from dyntree._binding.sequence import Sequence
from dyntree._binding.view import View
from dyntree._columns.equality import differ, digests_as
from dyntree._columns.field import Field
from dyntree._columns.kinds import INT64, Kind
from dyntree._columns.merge_base import (
    ALIAS_NODES,
    NO_EDITS,
    OVERWRITE,
    VALUES,
    Base,
    BaseColumn,
    decode_steps,
    encode_step,
    pack_overwrite,
)
from dyntree._columns.store import BATCH
from dyntree._columns.table import Schema
from dyntree._columns.undo import Overwrite
from dyntree._errors import decoding
from dyntree._structure.state import EditableState, Held, Layout, State

_LEAST_TO_COMPACT = 1 << 16
_SIGNED_ZERO = b"\0\x80"  # the last two bytes of -0.0, in a float of any width


def base_column(schema: Schema, name: str) -> BaseColumn:
    column, is_key = schema.columns[name], name == schema.key_column
    kinds, mark = (column.kind, column.kind), schema.on_edge.get(name, False)
    return BaseColumn(digest_of_text(name), column.values.number, *kinds, mark, is_key)


def digests_of_attrs(attrs: dict[str, str]) -> dict[int, int]:
    return {digest_of_text(key): digest_of_text(text) for key, text in attrs.items()}


def set_base(state: EditableState, base: Base | None) -> None:
    """The base must be that of the tree as it is now."""
    table = state.table
    table.set_base(base)
    if not state.is_tracked:
        state.stamp = state.edit_counts
    elif base is not None and table.undo is not None:
        base.since = table.undo.position, state.shape.undo_size


def take_as_base(state: Any) -> None:
    """Says of a new tree that it is as its source has it. One with no columns has no keys."""
    schema = state.table.schema
    if schema.columns:
        columns = [base_column(schema, name) for name in schema.columns]
        set_base(state, Base(columns, digests_of_attrs(schema.attrs), state.shape.next_id))
        state.is_as_read = True


def is_as_read(state: State[Any]) -> bool:
    return (
        isinstance(state, EditableState) and state.is_as_read and state.stamp == state.edit_counts
    )


@contextmanager
def changing_no_content(state: EditableState) -> Iterator[None]:
    """A tree that was as it was read still counts as that after the block."""
    was_as_read = is_as_read(state)
    try:
        yield
    finally:
        if was_as_read:
            take_as_base(state)


def overwrites_of(slot: int, ids: Int64s, digests: Array) -> Array:
    rows = np.empty(len(ids), OVERWRITE)
    rows["slot"], rows["id"], rows["digest"] = slot, ids, digests
    return rows


def _cells(rows: Array) -> Int64s:
    return np.asarray(rows["slot"].astype(np.int64) << (codes.ID_BITS + 1) | rows["id"])


def _firsts(rows: Array) -> Array:
    """Returns the first overwrite of each cell, in the order of slots and ids."""
    cells = _cells(rows)
    order = np.argsort(cells, kind="stable")
    return np.asarray(rows[order[np.diff(cells[order], prepend=-1) != 0]])


def _kind_in(base: Base, slot: int) -> Kind:
    return INT64 if slot % 3 == ALIAS_NODES else base.columns[slot // 3].kind


def _single_overwrites(base: Base, records: Any, fields: dict[int, Field]) -> bytes:
    """The records come from the last."""
    slots, next_id = base.slots, base.next_id
    firsts = {
        (number, node): old
        for number, node, old in records
        if number in slots and (node < next_id or slots[number] % 3 != VALUES)
    }
    rows = []
    for (number, node), old in firsts.items():
        own, kind = fields[number].store.kind, _kind_in(base, slot := slots[number])
        if old is None or (own is kind and not (kind.cell.kind in "fc" and _SIGNED_ZERO in old)):
            rows.append(pack_overwrite(slot, node, digest(old)))
        else:
            rows.append(pack_overwrite(slot, node, digests_as(kind, own.values_of(old))[0]))
    return b"".join(rows)


def _batch_overwrites(base: Base, write: Overwrite) -> bytes:
    if (slot := base.slots.get(write.field.number)) is None:
        return b""
    at = np.flatnonzero((write.ids < base.next_id) | (slot % 3 != VALUES))
    digests = digests_as(_kind_in(base, slot), write.old.take(at))
    return overwrites_of(slot, write.ids[at], digests).tobytes()


def _overwrites_between(base: Base, old: Field, new: Field) -> Iterator[bytes]:
    ids = distinct(np.append(old.store.set_ids(), new.store.set_ids()))
    for start in range(0, len(ids), BATCH):
        values = old.store.read(some := ids[start : start + BATCH])
        differs = differ(values, new.store.read(some))
        yield _batch_overwrites(base, Overwrite(old, some[differs], values.take(differs)))


def _following_columns(base: Base, first: Schema, last: Schema, rows: list[bytes]) -> Base:
    """Returns a base that knows the fields to which its columns have moved, and adds to `rows`."""
    now = {column.identity: column for column in last.columns.values()}
    moves = {}
    for old in first.columns.values():
        new = now.get(old.identity)
        if new and new.values is not old.values and old.values.number in base.slots:
            moves[old.values.number] = new.values.number
            for fields in list(zip(old, new, strict=False))[:3]:
                rows += _overwrites_between(base, *fields)
    if not moves:
        return base
    columns = [one._replace(field=moves.get(one.field, one.field)) for one in base.columns]  # type: ignore[arg-type]
    return replace(base, columns=columns, recent=list(base.recent))


def pending_step(state: EditableState, base: Base) -> tuple[Base, bytes]:
    """Returns the step of the edits that are not committed, and the base that it belongs to."""
    (undo, schema), ((entry, single), splice) = (state.table.undo, state.table.schema), base.since
    if undo is None:
        return base, b""
    if not (entries := undo.entries[entry:]):
        written = _single_overwrites(base, undo.singles.written(single), schema.fields_by_number)
    else:
        first = next((one for _, one in entries if isinstance(one, Schema)), schema)
        rows, fields = [], first.fields_by_number
        for end, one in [*entries, (len(undo.singles), None)]:
            if end > single:
                rows.append(_single_overwrites(base, undo.singles.written(single, end), fields))
            if isinstance(one, Overwrite):
                rows.append(_batch_overwrites(base, one))
            single = end
        if first is not schema:
            base = _following_columns(base, first, schema, rows)
        written = b"".join(rows)
        if len(written) > _LEAST_TO_COMPACT:
            written = _firsts(np.frombuffer(written, OVERWRITE)).tobytes()
    splices = b"" if base.is_whole else state.shape.inverse_splices(splice)
    return base, encode_step(splices, written) if splices or written else b""


def present_base(state: State[Any]) -> Base | None:
    """Returns a copy of the base that covers every edit so far, and needs no file."""
    base = state.table.schema.base
    if base is None or not isinstance(state, EditableState):
        return None
    if not state.is_tracked and state.stamp != state.edit_counts:
        return None
    base, step = pending_step(state, base) if state.is_tracked else (base, b"")
    steps = base.steps() + step
    recent = [steps] if steps else []
    return replace(base, recent=recent, load_stored=bytes, stored_size=0, since=NO_EDITS)


def _copy_of_layer(source: State[View]) -> EditableState:
    copy = EditableState(Sequence.copy_of(source.shape), source.table.copy())
    copy.table.history = source.history
    set_base(copy, present_base(source))
    copy.is_as_read = is_as_read(source)
    return copy


def editable_copy(layout: Layout[Held], state: Held) -> Held:
    """Returns a copy with the same history and base, whether or not the original is editable."""
    with state.lock:
        state.finish_rollback()
        return layout.assemble(list(map(_copy_of_layer, state.layers)))


def track(state: EditableState) -> None:
    """From now on, the caller keeps undo records of all edits, and makes steps of them."""
    if not state.is_tracked and state.stamp != state.edit_counts:
        state.table.set_base(None)
    state.is_tracked, state.is_as_read, state.stamp = True, False, ()


class RebuiltBase(NamedTuple):
    """A base's shape, and the digests of those of its values that the tree no longer has."""

    shape: Sequence
    splices: bytes
    overwrites: Array

    def in_slot(self, slot: int) -> tuple[Int64s, Array]:
        start, stop = self.overwrites["slot"].searchsorted([slot, slot + 1])
        rows = self.overwrites[start:stop]
        return rows["id"].copy(), rows["digest"].copy()


def rebuild_base(state: State[Any], base: Base) -> RebuiltBase:
    """The base must cover every edit so far."""
    with decoding("what the tree remembers of its base"):
        splices, rows = decode_steps(base.steps())
        shape = state.shape
        if splices:
            shape = Sequence(shape.block_bits, has_ids=True)
            shape.raise_next_id(state.shape.next_id)
            if not base.is_whole:
                shape.insert_pieces(0, state.shape.piece(0, len(state.shape)))
            shape.replay(splices)
            shape.require_balance()
        whole, kept = RebuiltBase(shape, splices, _firsts(rows)), [rows[:0]]
        for number, slot in base.slots.items():
            if (field := state.table.schema.fields_by_number.get(number)) is not None:
                ids, digests = whole.in_slot(slot)
                is_kept = digests != digests_as(_kind_in(base, slot), field.store.read(ids))
                if slot % 3 == VALUES:
                    is_kept &= shape.query(codes.CONTAINS, ids)
                kept.append(overwrites_of(slot, ids[is_kept], digests[is_kept]))
    return whole._replace(overwrites=np.concatenate(kept))


def with_single_step(base: Base, found: RebuiltBase, *, keeps_form: bool = False) -> Base:
    """Returns the base with one step, by default in the shorter of the two forms.

    Later steps depend on the form, so only a base that goes into a log record may change it.
    """
    splices, is_whole = found.splices, base.is_whole
    may_be_whole = splices and (is_whole or not keeps_form)
    if may_be_whole and len(whole := found.shape.as_splice()) < len(splices):
        splices, is_whole = whole, True
    step = encode_step(splices, found.overwrites.tobytes())
    recent = [step] if splices or len(found.overwrites) else []
    size = sum(map(len, recent))
    return Base(base.columns, base.attrs, base.next_id, is_whole, size, recent)


def compacted(state: State[Any], base: Base, *, keeps_form: bool = False) -> Base:
    """Returns a base that holds nothing of the user's own values, present or past."""
    if not base.size:
        return base
    return with_single_step(base, rebuild_base(state, base), keeps_form=keeps_form)


def _would_halve(base: Base) -> bool:
    with decoding("what the tree remembers of its base"):
        cells = _cells(decode_steps(base.steps())[1])
    return 2 * OVERWRITE.itemsize * len(distinct(cells)) <= base.size


def is_due_for_compacting(state: State[Any], base: Base) -> bool:
    """Says whether the base has grown enough, and compacting it is worth its time.

    Compacting copies the shape, so it waits for as many bytes as that has. It also reads every
    overwritten value, so it needs much to save, or recent edits of about that size.
    """
    if base.size <= 2 * base.compact_size + _LEAST_TO_COMPACT + len(state.shape) // 8:
        return False
    if 8 * (base.size - base.stored_size) >= base.size or _would_halve(base):
        return True
    base.compact_size = base.size
    return False
