"""A patch: a field's few scattered values that are stored beside its chunks, and hide theirs.

Without it, scattered edits would soon have every chunk packed and stored again.
"""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._columns.codec import Decoder
from dyntree._columns.store import Store
from dyntree._storage.log import decode_ids, encode_cells
from dyntree._storage.records import unpack

# It is read whole when its column is first used, and written whole by a checkpoint.
_MOST_VALUES, _MOST_BYTES = 1 << 14, 1 << 20
_LEAST_CHUNKS = 3
_IDS_PER_VALUE = 64


class Patch(NamedTuple):
    chunks: Int64s  # those that it covers
    content: bytes


NO_PATCH = Patch(np.zeros(0, np.int64), b"")


def gather(store: Store, stored_chunks: Int64s) -> Patch:
    """The chunks with the most edits are left out first, so each checkpoint packs only a few."""
    ids = store.chunks.loose_ids(max((1 << store.chunk_bits) // _IDS_PER_VALUE, 1))
    ids = ids[np.isin(ids >> store.chunk_bits, stored_chunks)]
    chunks, counts = np.unique(ids >> store.chunk_bits, return_counts=True)
    order, most = np.argsort(counts, kind="stable"), _MOST_VALUES
    while True:
        is_kept = np.empty(len(chunks), bool)
        is_kept[order] = np.cumsum(counts[order]) <= most
        if np.count_nonzero(is_kept) < _LEAST_CHUNKS:
            return NO_PATCH
        content = encode_cells(store, kept := ids[np.repeat(is_kept, counts)])
        if len(content) <= _MOST_BYTES:
            return Patch(chunks[is_kept], content)
        most = len(kept) * _MOST_BYTES // len(content) * 7 // 8


def apply(store: Store, content: bytes) -> None:
    """The field's index has these values already, and its facts count them."""
    if not content:
        return
    decoder, facts = Decoder(content), store.chunks.facts
    (count,) = unpack(decoder.take(8).tobytes(), 1)
    ids = decode_ids(decoder, count, facts.limit)
    store.chunks.write(None, ids, decoder.values(store.kind, count).in_core())
    store.chunks.restore(facts)
