"""A log record: one commit's changes to one tree or embedding."""

import json
from array import array
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dyntree._base.arrays import Int64s, distinct
from dyntree._binding import codes
from dyntree._columns.codec import Decoder, encode_numbers, encode_value, encode_values
from dyntree._columns.kinds import CATEGORY
from dyntree._columns.merge_base import NO_EDITS, Base
from dyntree._columns.schema_json import describe_schema, revised_schema
from dyntree._columns.store import Store
from dyntree._columns.table import Schema, Table
from dyntree._columns.undo import Overwrite, UndoLog
from dyntree._errors import decoding
from dyntree._storage.records import pack, to_json, unpack
from dyntree._structure.base_tracking import compacted, is_due_for_compacting, pending_step
from dyntree._structure.state import EditableState, Structure, editable_layers

_BASE = 2**64 - 1  # in the place of a field's number


def encode_cells(store: Store, ids: Int64s) -> bytes:
    return pack(len(ids)) + encode_numbers(ids) + encode_values(store.kind, store.read(ids))


def decode_ids(decoder: Decoder, count: int, limit: int) -> Int64s:
    ids = decoder.numbers(np.dtype(np.int64), count)
    if ids.view(np.uint64).max() >= np.uint64(limit):
        raise ValueError("an id is out of range")
    return ids


class _LayerEdits:
    def __init__(self, state: EditableState) -> None:
        self._state = state
        self._splices = state.shape.redo_records()
        self._written: dict[int, list[Int64s]] = defaultdict(list)  # both by the fields' numbers
        self._singles: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._has_new_schema = self._has_new_columns = self._has_new_base = False
        self._step = b""
        undo, schema = state.table.undo or UndoLog(), state.table.schema
        for _, entry in undo.entries:
            if isinstance(entry, Overwrite):
                self._written[entry.field.number].append(entry.ids)
            elif isinstance(entry, Schema):
                self._has_new_schema = True
                self._has_new_base |= entry.base is not schema.base
                self._has_new_columns |= (
                    entry.columns is not schema.columns or entry.on_edge is not schema.on_edge
                )
            else:
                self._has_new_schema = self._has_new_columns = True
        for number, node, _ in undo.singles.written():
            self._singles[number].append(node)

    def __bool__(self) -> bool:
        return bool(self._splices or self._written or self._singles or self._has_new_schema)

    def extend_base(self) -> None:
        """Adds these changes to the way back to the tree's base. They can no longer be undone."""
        state = self._state
        if (known := state.table.schema.base) is None:
            return
        base, self._step = pending_step(state, known)
        if self._step:
            base.recent.append(self._step)
        if self._has_new_base or base is not known or is_due_for_compacting(state, base):
            state.table.set_base(base := compacted(state, base))
            base.since, self._has_new_base, self._step = NO_EDITS, True, base.steps()

    def _base_section(self) -> list[bytes]:
        base = self._state.table.schema.base
        described = to_json(base and base.describe()) if self._has_new_base else b""
        return [pack(_BASE, len(described), len(self._step)), described, self._step]

    @property
    def least_size(self) -> int:
        in_batches = sum(len(ids) for one in self._written.values() for ids in one)
        return len(self._splices) + in_batches + sum(map(len, self._singles.values()))

    def encode(self) -> bytes:
        schema = self._state.table.schema
        described = b""
        if self._has_new_schema:
            described = to_json(describe_schema(schema, with_columns=self._has_new_columns))
        sizes = pack(self._state.shape.next_id, len(self._splices), len(described))
        pieces = [sizes, self._splices, described]
        for number in sorted({*self._written, *self._singles}):
            if (field := schema.fields_by_number.get(number)) is None:
                continue
            written, singles = self._written.get(number, []), self._singles.get(number, ())
            store = field.store
            if len(singles) == 1 and not written:
                pieces += [
                    pack(field.number, 1, *singles),
                    encode_value(store.kind, store.chunks.read_one(*singles)),
                ]
            else:
                ids = distinct(np.concatenate([*written, np.array(singles, np.int64)]))
                pieces += [pack(field.number), encode_cells(store, ids)]
        if self._step or self._has_new_base:
            pieces += self._base_section()
        return b"".join(pieces)


class Edits:
    """What a write transaction did, read from the journals."""

    def __init__(self, state: Structure) -> None:
        layers = editable_layers(state)
        self._layers, self._main = list(map(_LayerEdits, layers)), layers.index(state.main)
        if layers[-1] is not state.main and not (self._layers[-1] or layers[-1].shape.next_id):
            self._layers.pop()  # edges that never had ids take no room

    def __bool__(self) -> bool:
        return any(self._layers)

    def extend_base(self) -> None:
        self._layers[self._main].extend_base()

    @property
    def least_size(self) -> int:
        """Roughly, to tell without encoding them that they are too large for the log."""
        return sum(layer.least_size for layer in self._layers)

    def encode(self) -> bytes:
        return b"".join(pack(len(body)) + body for body in map(_LayerEdits.encode, self._layers))


def next_ids(record: bytes) -> Iterator[int]:
    """Of each layer, after the record."""
    at = 0
    while at < len(record):
        size, next_id = unpack(record[at : at + 16], 2)
        at += 8 + size
        yield next_id


def replay(state: Structure, record: bytes) -> None:
    decoder = Decoder(record)
    for layer in editable_layers(state):
        if decoder.is_done and layer is not state.main and layer is state.layers[-1]:
            break
        _replay_layer(layer, Decoder(decoder.take(*unpack(decoder.take(8).tobytes(), 1)).tobytes()))


def _replay_base(table: Table, decoder: Decoder, description_size: int) -> None:
    step_size = decoder.number()
    if description_size:
        described = json.loads(decoder.take(description_size).tobytes())
        table.set_base(described and Base.described(described))
    if step_size:
        if table.schema.base is None:
            raise ValueError("it leads back to no base")
        table.schema.base.recent.append(decoder.take(step_size).tobytes())


def written_ids(records: list[bytes], schema: Schema) -> dict[int, Int64s] | None:
    """Returns by field the ids that a tree's records write, or None if the schema lacks a field."""
    written = defaultdict[int, list[Int64s]](list)
    with decoding("a log record"):
        for decoder in map(Decoder, records):
            decoder.take(sum(unpack(decoder.take(32).tobytes(), 4)[2:]))
            while not decoder.is_done and (number := decoder.number()) != _BASE:
                if (field := schema.fields_by_number.get(number)) is None:
                    return None
                written[number].append(decode_ids(decoder, decoder.number(), 1 << codes.ID_BITS))
                decoder.values(field.store.kind, len(written[number][-1]))
    return {number: np.concatenate(ids) for number, ids in written.items()}


def _replay_layer(state: EditableState, decoder: Decoder) -> None:
    next_id, splices_size, schema_size = unpack(decoder.take(24).tobytes(), 3)
    state.shape.raise_next_id(next_id)
    state.shape.replay(decoder.take(splices_size).tobytes())
    if schema_size:
        described = json.loads(decoder.take(schema_size).tobytes())
        state.table.schema = revised_schema(state.table.schema, described)
    while not decoder.is_done:
        number, count = unpack(decoder.take(16).tobytes(), 2)
        if number == _BASE:
            _replay_base(state.table, decoder, count)
            continue
        field = state.table.schema.fields_by_number[number]
        if count == 1 and field.store.kind != CATEGORY:  # NumPy would take far longer
            if (node := decoder.number()) >> codes.ID_BITS:
                raise ValueError("an id is out of range")
            field.restore(node, decoder.value(field.store.kind))
            continue
        ids = decode_ids(decoder, count, limit=1 << codes.ID_BITS)
        field.write(ids, decoder.values(field.store.kind, count), compacts=False)
