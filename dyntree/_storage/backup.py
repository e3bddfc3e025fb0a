"""The content of a backup, which is written anew from the versions that it keeps.

A copy of the stored bytes would also hold forgotten versions: in the checkpoints and log records
that lead up to the kept ones, and in the columns' vocabularies and indexes.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dyntree._base.arrays import distinct
from dyntree._columns.field import Field
from dyntree._columns.store import BATCH
from dyntree._columns.table import Table
from dyntree._planar.map_columns import FACELESS
from dyntree._storage import records, versions
from dyntree._storage.archive import Archive, Span, add_position, encode_archive, replay_cost
from dyntree._storage.catalog import Catalog, read_head
from dyntree._storage.environment import Reader
from dyntree._storage.head import Head, Retention, Tags, Tip
from dyntree._storage.parts import PartSource
from dyntree._storage.records import Batch
from dyntree._storage.stored_tree import StoredTree
from dyntree._structure.base_tracking import compacted, present_base
from dyntree._structure.state import EditableState, State, editable_layers

Items = Iterator[tuple[bytes, bytes]]  # keys with their sealed values


class _HeldParts(PartSource):
    """The parts of the latest checkpoint, for a tree whose file is not there yet."""

    def __init__(self, tree: int) -> None:
        super().__init__(tree)
        self.sealed: dict[bytes, bytes] = {}

    def read(self, part: int) -> bytes:
        key = records.part_key(self.tree, part)
        return records.unseal(key, self.sealed[key])


def _write_differences(own: Field, wanted: Field) -> None:
    ids = distinct(np.append(own.store.set_ids(), wanted.store.set_ids()))
    for start in range(0, len(ids), BATCH):
        values = wanted.store.read(some := ids[start : start + BATCH])
        old = own.store.read(some)
        differs = old.differs_from(values)
        if own.store.kind.cell.kind in "fc":  # in which zero has two signs
            differs |= (
                (old.cells.view(np.uint8) != values.cells.view(np.uint8))
                .reshape(len(some), -1)
                .any(axis=1)
            )
        if differs.any():
            own.write(some[differs], values.take(differs), compacts=False)


def _take_state(own: EditableState, wanted: State[Any], keeps_base: bool) -> None:
    """Changes only what differs, so that the next checkpoint shares the rest with the last."""
    own.shape.raise_next_id(wanted.shape.next_id)
    if (piece := wanted.shape.piece(0, len(wanted.shape))) != own.shape.piece(0, len(own.shape)):
        own.shape.remove_bits(0, len(own.shape))
        own.shape.insert_pieces(0, piece)
    known = own.table.schema.fields_by_number

    def taken(field: Field) -> Field:
        if field.number not in known:
            return field.rebuilt()
        _write_differences(known[field.number], field)
        return known[field.number]

    columns = {name: one.with_fields(taken) for name, one in wanted.table.schema.columns.items()}
    base = present_base(wanted) if keeps_base else None
    base = base and compacted(wanted, base, keeps_form=True)
    own.table = Table(replace(wanted.table.schema, columns=columns, base=base))
    own.table.history = wanted.table.history


class _TreeCopy:
    """A state that follows a kept one needs only its log record. Any other gets a checkpoint."""

    def __init__(self, reader: Reader, tree: int, keeps_base: bool) -> None:
        self._keeps_base = keeps_base
        self._reader, self._tree, self._archive = reader, tree, Archive(reader, tree)
        self._copy: StoredTree | None = None
        self._parts, self._manifest = _HeldParts(tree), b""

    def _checkpoint(self, position: int) -> Items:
        source = self._archive.load(position)
        layout = source.type.layout
        if self._copy is None:
            empty = layout.empty(source.state.layers[0].shape.block_bits)
            self._copy = StoredTree(self._tree, source.type, empty)
            self._copy.source = self._parts
        for own, layer in zip(editable_layers(self._copy.state), source.state.layers, strict=True):
            _take_state(own, layer, self._keeps_base)
        batch = Batch()
        batch.puts = self._parts.sealed = dict(old := self._parts.sealed)
        self._copy.write_checkpoint(batch, position)
        manifest_key = records.part_key(self._tree, records.MANIFEST_PART)
        self._manifest = records.unseal(manifest_key, batch.puts.pop(manifest_key))
        keys = (records.part_key(self._tree, part) for part in np.sort(self._copy.parts()).tolist())
        self._parts.sealed = {key: batch.puts[key] for key in keys}
        return (item for item in self._parts.sealed.items() if item[0] not in old)

    def items(self, past: list[int], is_live: bool) -> Items:
        """`past` lists the positions that past versions need, in order."""
        spans, needed, tip = list[Span](), list[int](), None
        checkpoints = set(self._archive.checkpoints())

        def retire(tip: Tip) -> tuple[bytes, bytes]:
            spans.append(Span(tip.start, tip.position, replay_cost(tip)))
            return _item(records.kept_manifest_key(self._tree, tip.start), self._manifest)

        for position in [*past, self._archive.tip.position] if is_live else past:
            if tip and position == tip.position + 1 and position not in checkpoints:
                record = self._reader.get(key := records.log_key(self._tree, tip.position))
            else:
                record = b""
            # Format 2 keeps values of dropped columns under that attribute.
            if tip and record and FACELESS.encode() not in record:
                yield _item(key, record)
                tip = tip._replace(
                    log_records=tip.log_records + 1, log_bytes=tip.log_bytes + len(record)
                )
                continue
            if tip:
                yield retire(tip)
            yield from self._checkpoint(position)
            tip = Tip(len(spans) + 1, start=position)
        assert tip is not None
        if is_live:
            yield _item(records.part_key(self._tree, records.MANIFEST_PART), self._manifest)
        else:
            yield retire(tip)
        for position in past:
            add_position(needed, position)
        archive = encode_archive(tip if is_live else Tip(), needed, spans)
        yield _item(records.tip_key(self._tree), archive)


def _item(key: bytes, payload: bytes) -> tuple[bytes, bytes]:
    return key, records.seal(key, payload)


def _version_items(reader: Reader, head: Head, names: set[str]) -> Items:
    """Leaves out the names that no kept version has. `names` are those of the present."""
    numbers = list(versions.kept_numbers(head))
    for number in reversed(numbers):
        record = versions.read_record(reader, number)
        previous = {} if number == numbers[0] else record.previous
        passing = {name for name, one in previous.items() if one.tree is None} - names
        next_id = max((previous[name].next_id for name in passing), default=0)
        kept = {
            name: one._replace(next_id=max(one.next_id, next_id))
            for name, one in previous.items()
            if name not in passing
        }
        for name, binding in kept.items():
            (names.discard if binding.tree is None else names.add)(name)
        yield _item(records.version_key(number), record._replace(previous=kept).encode())


def _present_only(head: Head) -> Head:
    keep, floor, tags = head.keeping
    tags = Tags({name: at for name, at in tags.versions.items() if at == head.version})
    return head._replace(keeping=Retention(keep, None if floor is None else head.version, tags))


def backup_items(reader: Reader, keeps_history: bool) -> Items:
    for _ in reader.verified_items():
        pass
    head = read_head(reader)._replace(format=records.FORMAT_VERSION)
    head = head if keeps_history else _present_only(head)
    live, needed = Catalog(head).numbers(reader), versions.needed_states(reader, head)
    yield _item(records.MARKER_KEY, records.pack(head.format))
    for name, tree in live.items():
        yield _item(records.catalog_key(name), records.pack(tree))
    if head.keeping.tags.versions:
        yield _item(records.TAGS_KEY, head.keeping.tags.encoded)
    live_trees = set(live.values())
    for tree in sorted(live_trees | needed.keys()):
        past = needed[tree][1] if tree in needed else []
        yield from _TreeCopy(reader, tree, keeps_history).items(past, tree in live_trees)
    if head.keeping.floor is not None:
        yield from _version_items(reader, head, set(live))
    yield _item(records.HEAD_KEY, head.encode())
