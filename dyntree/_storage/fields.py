"""A field in parts: its chunks of values, its patch, its vocabulary and its index."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dyntree import _format_1
from dyntree._base.arrays import Int64s
from dyntree._binding import codes
from dyntree._binding.chunks import Chunks, Loader, StoreFacts
from dyntree._binding.segments import Segment
from dyntree._columns.field import Field
from dyntree._columns.store import Store
from dyntree._errors import decoding
from dyntree._storage import patches
from dyntree._storage.parts import NO_LISTING, Listing, PartSink, PartSource
from dyntree._storage.records import Effort


class StoredSegment(NamedTuple):
    segment: Segment
    pages: Listing  # labelled with their first keys


@dataclass(frozen=True, slots=True)
class StoredField:
    described: dict[str, Any] | None = None  # as in the manifest; None if there is nothing to use
    chunks: Listing = NO_LISTING  # labelled with their numbers
    vocabulary: Listing = NO_LISTING  # one part or none, labelled with its digest
    patch: Listing = NO_LISTING  # the same
    segments: tuple[StoredSegment, ...] = ()
    obsolete: tuple[Listing, ...] = ()  # of an earlier format

    def listings(self) -> list[Listing]:
        pages = (stored.pages for stored in self.segments)
        return [self.chunks, self.vocabulary, self.patch, *pages, *self.obsolete]


NOT_STORED = StoredField()


def _chunk_loader(listing: Listing, source: PartSource) -> Loader:
    return lambda chunk: source.read(int(listing.parts[listing.labels.searchsorted(chunk)]))


def _labels_for(content: bytes) -> list[int]:
    """Returns the digest of content that is to be stored in one part, or nothing if it is empty."""
    digest = hashlib.blake2b(content, digest_size=7).digest()
    return [int.from_bytes(digest, "little")] if content else []


def _holds(listed: Listing, content: bytes) -> bool:
    return bool(listed.labels.tolist() == _labels_for(content))


def _write_single(listed: Listing, content: bytes, sink: PartSink) -> Listing:
    if (labels := _labels_for(content)) == listed.labels.tolist():
        return listed
    rows = [(label, sink.write(content)) for label in labels]
    return listed.rewrite(sink, np.array(rows, np.int64))


def _read_single(listed: Listing, source: PartSource) -> bytes:
    return b"".join(map(source.read, listed.parts.tolist()))


def _write_chunks(
    chunks: Chunks, dirty: Int64s, stored: Listing, source: PartSource, sink: PartSink
) -> Listing:
    chunks.load(np.intersect1d(dirty, chunks.listed(codes.WAITING), True).tolist())
    chunks.pack(everything=True, only=dirty)
    packed = ((chunk, chunks.chunk_bytes(chunk)) for chunk in dirty.tolist())
    written = [(chunk, sink.write(data, Effort.NONE)) for chunk, data in packed if data]
    kept = stored.rows[~np.isin(stored.labels, dirty)]
    rows = np.concatenate([kept, np.array(written, np.int64).reshape(-1, 2)])
    listing = stored.rewrite(sink, rows[np.argsort(rows[:, 0])])
    chunks.loader = _chunk_loader(listing, source)
    # The new parts lie scattered in the heap. Those that are wanted again will load side by side.
    chunks.forget(dirty, are_waiting=False)
    chunks.forget(np.array([chunk for chunk, _ in written], np.int64), are_waiting=True)
    return listing


def _write_values(
    store: Store, stored: StoredField, source: PartSource, sink: PartSink
) -> StoredField:
    chunks, listing, patch = store.chunks, stored.chunks, patches.NO_PATCH
    vocabulary = _write_single(stored.vocabulary, chunks.vocabulary, sink)
    if vocabulary is stored.vocabulary:
        patch = patches.gather(store, listing.labels)
    if len(dirty := np.setdiff1d(chunks.listed(codes.DIRTY), patch.chunks, True)):
        listing = _write_chunks(chunks, dirty, listing, source, sink)
    patched = _write_single(stored.patch, patch.content, sink)
    described = {
        "facts": chunks.facts,
        "chunks": list(listing.groups),
        "vocabulary": list(vocabulary.groups),
        "patch": list(patched.groups),
    }
    return StoredField(described, listing, vocabulary, patched, stored.segments)


def _write_segment(segment: Segment, sink: PartSink) -> StoredSegment:
    pages = map(segment.page_bytes, range(len(segment.fences)))
    parts = [sink.write(page, Effort.NONE) for page in pages]
    rows = np.column_stack([segment.fences.view(np.int64), np.array(parts, np.int64)])
    return StoredSegment(segment, NO_LISTING.rewrite(sink, rows))


def write_field(
    target: Field, stored: StoredField, source: PartSource, sink: PartSink
) -> StoredField:
    if stored.described is None and not target.store.limit:
        return NOT_STORED
    target.compact()
    table = target.index.gather(to_store=True) if target.keeps_index else None
    if target.store.opened:
        stored = _write_values(target.store, stored, source, sink)
    assert stored.described is not None
    if table is None:
        return replace(stored, described={**stored.described, "index": None})
    known = {old.segment: old for old in stored.segments}
    segments = tuple(known.get(one) or _write_segment(one, sink) for one in table.segments)
    index = {
        "key_bits": table.key_bits,
        "built_size": target.index.built_size,
        "segments": [{"size": one.size, "pages": list(pages.groups)} for one, pages in segments],
    }
    return replace(stored, described={**stored.described, "index": index}, segments=segments)


def _open_segment(described: dict[str, Any], source: PartSource) -> StoredSegment:
    pages = NO_LISTING.reread(source, described["pages"])
    fences, size = pages.labels.view(np.uint64), int(described["size"])
    return StoredSegment(
        Segment(fences, size, lambda page: source.read(int(pages.parts[page]))), pages
    )


def _differing(held: Listing, wanted: Listing) -> Int64s:
    """The labels of the rows that only one of them has."""
    return np.concatenate(
        [
            one.labels[~np.isin(one.parts, other.parts)]
            for one, other in [(held, wanted), (wanted, held)]
        ]
    )


def _load_values(store: Store, held: StoredField, wanted: StoredField, source: PartSource) -> None:
    assert wanted.described is not None
    facts, labels = StoreFacts(*wanted.described["facts"]), wanted.chunks.labels
    if (np.diff(labels) <= 0).any():
        raise ValueError("a column's chunks are out of order")

    def wait_for(chunks: Chunks, stale: Int64s) -> None:
        chunks.restore(facts)
        if len(stale):
            chunks.note_new_content()
        chunks.forget(stale, are_waiting=False)
        chunks.forget(labels[np.isin(labels, stale)], are_waiting=True)
        chunks.loader = _chunk_loader(wanted.chunks, source)

    @decoding("a column")
    def fill(empty: Store) -> None:
        empty.chunks.vocabulary = _read_single(wanted.vocabulary, source)
        wait_for(empty.chunks, labels)
        patches.apply(empty, _read_single(wanted.patch, source))

    if store.opened and _holds(wanted.vocabulary, store.chunks.vocabulary):
        changed = _differing(held.chunks, wanted.chunks), store.chunks.listed(codes.DIRTY)
        wait_for(store.chunks, np.concatenate(changed))
        patches.apply(store, _read_single(wanted.patch, source))
    else:
        store.fill_later(fill)


def load_field(
    target: Field, held: StoredField, described: dict[str, Any] | None, source: PartSource
) -> StoredField:
    """Reads only listings. What is in memory and unchanged stays."""
    target.start_afresh()
    if described is None:
        target.store.fill_later(None)
        return NOT_STORED
    wanted = StoredField(
        described,
        held.chunks.reread(source, described["chunks"]),
        held.vocabulary.reread(source, described["vocabulary"]),
        held.patch.reread(source, described["patch"]),
    )
    _load_values(target.store, held, wanted, source)
    if (index := described["index"]) is None:
        return wanted
    known = {tuple(old.pages.groups): old for old in held.segments}
    segments = tuple(
        known.get(tuple(one["pages"])) or _open_segment(one, source) for one in index["segments"]
    )
    target.index.reset(
        index["key_bits"], lambda: [one.segment for one in segments], int(index["built_size"])
    )
    return replace(wanted, segments=segments)


def load_field_of_format_1(
    target: Field, held: StoredField, described: dict[str, Any], source: PartSource
) -> StoredField:
    listings = [NO_LISTING.reread(source, one) for one in _format_1.listings_of_field(described)]
    target.start_afresh()
    _format_1.open_database_field(target, described, listings[0].rows, source.read)
    return StoredField(obsolete=tuple(listings))


def groups_of_field(described: dict[str, Any] | None) -> list[list[int]]:
    """Its listings, as the manifest has them."""
    if described is None:
        return []
    segments = described["index"]["segments"] if described["index"] else []
    of_values = (described[name] for name in ("chunks", "vocabulary", "patch"))
    return [*of_values, *(one["pages"] for one in segments)]
