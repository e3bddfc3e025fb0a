"""A tree or an embedding in memory, and how it relates to what the file holds."""

import json
from typing import Any, Self

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.digests import digest_of_text
from dyntree._columns.merge_base import Ancestry, Base
from dyntree._columns.schema_json import describe_schema, revised_schema
from dyntree._errors import decoding
from dyntree._storage import log, records
from dyntree._storage.environment import Reader
from dyntree._storage.fields import (
    NOT_STORED,
    StoredField,
    load_field,
    load_field_of_format_1,
    write_field,
)
from dyntree._storage.head import Tip
from dyntree._storage.pages import load_pages, write_pages
from dyntree._storage.parts import NO_LISTING, Listing, PartSink, PartSource
from dyntree._storage.records import Batch
from dyntree._storage.stored_types import StoredType, type_named
from dyntree._structure.base_tracking import track
from dyntree._structure.state import EditableState, Structure, editable_layers

# The log is trimmed before replaying it would take much longer than loading the shape.
MOST_LOG_RECORDS = 256
_MOST_LOG_BYTES = 1 << 16
_BITS_PER_LOG_BYTE = 256
_OVERHEAD = 8000  # a layer's Python objects


def tip_in(data: bytes) -> Tip:
    """Format 1 has no `start`. In later formats the tree's archive follows it."""
    return Tip(*records.unpack(data[:32], 3 if len(data) == 24 else 4))


def read_tip(reader: Reader, tree: int) -> Tip:
    return tip_in(reader.get(records.tip_key(tree)))


def read_manifest(reader: Reader, tree: int) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(reader.get(records.part_key(tree, records.MANIFEST_PART)))
    return manifest


class _StoredLayer:
    def __init__(self, state: EditableState) -> None:
        self._state, self._pages, self._fields = state, NO_LISTING, dict[int, StoredField]()
        self._steps = NO_LISTING  # of the way back to its base, labelled with their sizes
        track(state)

    def _stored(self, field: int) -> StoredField:
        return self._fields.get(field, NOT_STORED)

    def listings(self) -> list[Listing]:
        of_fields = (one for field in self._fields.values() for one in field.listings())
        return [self._pages, self._steps, *(one for one in of_fields if one.groups)]

    def load(self, described: dict[str, Any], source: PartSource, format: int) -> None:
        load = load_field_of_format_1 if format == 1 else load_field
        pages, table = self._pages.reread(source, described["pages"]), self._state.table
        self._state.shape.raise_next_id(described["next_id"])
        load_pages(self._state.shape, self._pages, pages, source)
        table.schema = revised_schema(table.schema, described["schema"])
        self._fields = {
            field.number: load(field, self._stored(field.number), about, source)
            for field, about in zip(table.schema.fields(), described["fields"], strict=True)
        }
        self._pages = pages
        table.history = Ancestry.described(described.get("history")) or table.history
        base = described.get("base")
        table.set_base(base and Base.described(base))
        self._take_steps(self._steps.reread(source, base["steps"] if base else []), source)

    def _take_steps(self, steps: Listing, source: PartSource) -> None:
        self._steps = steps
        if base := self._state.table.schema.base:
            base.load_stored = lambda: b"".join(map(source.read, steps.parts.tolist()))
            base.stored_size, base.recent = int(steps.labels.sum()), []

    def _write_base(self, source: PartSource, sink: PartSink) -> dict[str, Any] | None:
        if (base := self._state.table.schema.base) is None:
            self._steps = NO_LISTING
            return None
        rows = self._steps.rows.tolist() if base.stored_size else []
        if recent := b"".join(base.recent):
            rows.append([len(recent), sink.write(recent)])
        self._take_steps(self._steps.rewrite(sink, np.array(rows, np.int64)), source)
        return base.describe() | {"steps": list(self._steps.groups)}

    def write(self, source: PartSource, sink: PartSink) -> dict[str, Any]:
        base = self._write_base(source, sink)
        shape, schema = self._state.shape, self._state.table.schema
        self._pages = write_pages(shape, self._pages, sink)
        self._fields = {
            field.number: write_field(field, self._stored(field.number), source, sink)
            for field in schema.fields()
        }
        return {
            "block_bits": shape.block_bits,
            "next_id": shape.next_id,
            "pages": list(self._pages.groups),
            "schema": describe_schema(schema),
            "fields": [self._fields[field.number].described for field in schema.fields()],
            "history": self._state.history,
            "base": base,
        }


class StoredTree:
    """If any method fails, the object is in no known state and must be dropped."""

    def __init__(self, number: int, stored_type: StoredType, state: Structure) -> None:
        self.number, self.type, self.state = number, stored_type, state
        self.source = PartSource(number)
        self.tip = Tip()
        self.commit_number = -1  # one of LMDB's commits at which this was the tip
        self._layers = list(map(_StoredLayer, editable_layers(state)))
        self._next_part = records.MANIFEST_PART + 1

    @classmethod
    def load(
        cls, reader: Reader, number: int, tip: Tip, manifest: dict[str, Any] | None = None
    ) -> Self:
        with decoding("a tree's manifest"):
            manifest = manifest or read_manifest(reader, number)
            stored_type, block_bits = (
                type_named(manifest["type"]),
                manifest["layers"][0]["block_bits"],
            )
            stored = cls(number, stored_type, stored_type.layout.empty(block_bits))
        if len(layers := stored.state.layers) == 1:  # formats before 3 store no token
            token = digest_of_text(f"{reader.environment.path} {number}")
            layers[0].table.history = Ancestry(f"{token:x}", 0)
        stored.catch_up(reader, tip, manifest)
        return stored

    def catch_up(self, reader: Reader, tip: Tip, manifest: dict[str, Any] | None = None) -> None:
        """To a later state, reading only what has changed."""
        self.source.readers = [reader]
        if tip == self.tip:
            return
        with self.state.lock, decoding("a stored tree"):
            self.state.main.last_frozen = None
            is_new_checkpoint = tip.generation != self.tip.generation
            if is_new_checkpoint:
                self._load_checkpoint(manifest or read_manifest(reader, self.number))
            for record in range(
                tip.start if is_new_checkpoint else self.tip.position, tip.position
            ):
                log.replay(self.state, reader.get(records.log_key(self.number, record)))
            self.state.check_structure(thorough=is_new_checkpoint)
            if is_new_checkpoint:
                self.type.layout.mend(self.state)
        self.tip = tip

    def _load_checkpoint(self, manifest: dict[str, Any]) -> None:
        for layer, described in zip(self._layers, manifest["layers"], strict=False):
            layer.load(described, self.source, manifest.get("format", 1))
        self._next_part = manifest["next_part"]

    @property
    def nbytes(self) -> int:
        """Roughly. It takes no lock, as a query takes its tree's lock before those of the file."""
        layers = editable_layers(self.state)
        return sum(_OVERHEAD + one.shape.last_nbytes + one.table.nbytes for one in layers)

    def parts(self) -> Int64s:
        return np.concatenate(
            [listing.all_parts() for layer in self._layers for listing in layer.listings()]
        )

    def write_record(self, batch: Batch, changes: log.Edits, most_bytes: int) -> bool:
        """Says whether the log had room. A record of up to `most_bytes` is written even if not."""
        generation, count, size, start = self.tip
        room = _MOST_LOG_BYTES + len(self.state.main.shape) // _BITS_PER_LOG_BYTE - size
        room = room if count < MOST_LOG_RECORDS else -1
        most = max(room, most_bytes)
        if changes.least_size > most or len(record := changes.encode()) > most:
            return False
        batch.put(records.log_key(self.number, self.tip.position), record)
        self.tip = Tip(generation, count + 1, size + len(record), start)
        return len(record) <= room

    def write_checkpoint(self, batch: Batch, position: int) -> None:
        """What it replaces is left for the tree's archive to remove."""
        sink = PartSink(batch, self.number, self._next_part)
        layers = [layer.write(self.source, sink) for layer in self._layers]
        self._next_part = sink.next_part
        manifest = {
            "format": records.FORMAT_VERSION,
            "type": self.type.layout.name,
            "next_part": self._next_part,
            "layers": layers,
        }
        batch.put(records.part_key(self.number, records.MANIFEST_PART), records.to_json(manifest))
        self.tip = Tip(self.tip.generation + 1, start=position)
