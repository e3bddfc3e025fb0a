"""A tree in memory, and how it relates to what the file holds."""

import json
from typing import Any, Self

import numpy as np

from dyntree._arrays import Int64s
from dyntree._columns.schema import describe_schema, revised_schema
from dyntree._errors import StorageError, decoding
from dyntree._sequence import Sequence
from dyntree._storage import log, records
from dyntree._storage.environment import Reader
from dyntree._storage.fields import StoredField, load_field, write_field
from dyntree._storage.pages import load_pages, write_pages
from dyntree._storage.parts import Listing, Sink, Source
from dyntree._storage.records import Batch, Tip
from dyntree._tree.state import EditableState

# The log is trimmed before replaying it would take much longer than loading the shape.
MOST_LOG_RECORDS = 256
_MOST_LOG_BYTES = 1 << 16
_BITS_PER_LOG_BYTE = 256


def read_tip(reader: Reader, tree: int) -> Tip:
    return Tip(*records.unpack(reader.get(records.tip_key(tree)), len(Tip._fields)))


def _read_manifest(reader: Reader, tree: int) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(reader.get(records.part_key(tree, records.MANIFEST_PART)))
    if manifest["type"] != "tree":
        raise StorageError(f"a newer dyntree is needed to read a {manifest['type']}")
    return manifest


class StoredTree:
    """If any method fails, the object is in no known state and must be dropped."""

    def __init__(self, number: int, state: EditableState) -> None:
        self.number, self.state, self.source = number, state, Source(number)
        self.tip = Tip()
        self.commit_number = -1  # one of LMDB's commits at which this was the tip
        self._pages = Listing()
        self._fields: dict[int, StoredField] = {}
        self._next_part = records.MANIFEST_PART + 1

    @classmethod
    def load(cls, reader: Reader, number: int, tip: Tip) -> Self:
        with decoding("a tree's manifest"):
            shape = Sequence(_read_manifest(reader, number)["block_bits"], has_ids=True)
        stored = cls(number, EditableState(shape))
        stored.catch_up(reader, tip)
        return stored

    def catch_up(self, reader: Reader, tip: Tip) -> None:
        """To a later state, reading only what has changed."""
        self.source.readers = [reader]
        if tip == self.tip:
            return
        shape, replayed = self.state.shape, self.tip.log_records
        with self.state.lock, decoding("a stored tree"):
            is_new_checkpoint = tip.generation != self.tip.generation
            if is_new_checkpoint:
                self._load_checkpoint(_read_manifest(reader, self.number))
            for record in range(0 if is_new_checkpoint else replayed, tip.log_records):
                log.replay(self.state, reader.get(records.log_key(self.number, record)))
            shape.require_balance()
            if is_new_checkpoint and (fault := shape.find_fault(recount=False)):
                raise ValueError(fault)
        self.tip = tip

    def _load_checkpoint(self, manifest: dict[str, Any]) -> None:
        pages, table = self._pages.reread(self.source, manifest["pages"]), self.state.table
        self.state.shape.raise_next_id(manifest["next_id"])
        load_pages(self.state.shape, self._pages, pages, self.source)
        table.schema = revised_schema(table.schema, manifest["schema"])
        self._fields = {
            field.number: load_field(field, self._stored(field.number), described, self.source)
            for field, described in zip(table.schema.fields(), manifest["fields"], strict=True)
        }
        self._pages, self._next_part = pages, manifest["next_part"]

    def _stored(self, field: int) -> StoredField:
        return self._fields.get(field) or StoredField()

    def _parts(self) -> Int64s:
        listings = [one for field in self._fields.values() for one in field.listings()]
        return np.concatenate([listing.all_parts() for listing in [self._pages, *listings]])

    def _log_keys(self) -> list[bytes]:
        return [records.log_key(self.number, record) for record in range(self.tip.log_records)]

    def keys(self) -> list[bytes]:
        """All that the file should have for this tree."""
        parts = [records.MANIFEST_PART, *self._parts().tolist()]
        part_keys = [records.part_key(self.number, part) for part in parts]
        return [*part_keys, *self._log_keys(), records.tip_key(self.number)]

    def _set_tip(self, batch: Batch, tip: Tip) -> None:
        batch.put(records.tip_key(self.number), records.pack(*tip))
        self.tip = tip

    def write_changes(self, batch: Batch, changes: log.Changes) -> None:
        """As a log record, or as a checkpoint if the log would grow too long."""
        generation, count, size = self.tip
        room = _MOST_LOG_BYTES + len(self.state.shape) // _BITS_PER_LOG_BYTE - size
        fits = count < MOST_LOG_RECORDS and changes.least_size <= room
        if fits and len(record := changes.encode()) <= room:
            batch.put(records.log_key(self.number, count), record)
            self._set_tip(batch, Tip(generation, count + 1, size + len(record)))
        else:
            self.write_checkpoint(batch)

    def write_checkpoint(self, batch: Batch) -> None:
        shape, schema = self.state.shape, self.state.table.schema
        sink, old_parts = Sink(batch, self.number, self._next_part), self._parts()
        self._pages = write_pages(shape, self._pages, sink)
        self._fields = {
            field.number: write_field(field, self._stored(field.number), self.source, sink)
            for field in schema.fields()
        }
        self._next_part = sink.next_part
        manifest = {
            "type": "tree",
            "block_bits": shape.block_bits,
            "next_id": shape.next_id,
            "next_part": self._next_part,
            "pages": list(self._pages.groups),
            "schema": describe_schema(schema),
            "fields": [self._fields[field.number].describe(field) for field in schema.fields()],
        }
        batch.put(records.part_key(self.number, records.MANIFEST_PART), log.to_json(manifest))
        unused = old_parts[~np.isin(old_parts, self._parts())].tolist()
        batch.deletes += [records.part_key(self.number, part) for part in unused] + self._log_keys()
        self._set_tip(batch, Tip(self.tip.generation + 1))
