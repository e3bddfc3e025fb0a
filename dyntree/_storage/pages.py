"""A shape in pages, each labelled with its length.

Pages go by position, not by block, since two processes may hold one version in different blocks.
"""

from itertools import pairwise

import numpy as np

from dyntree._base.arrays import NONE, Int64s, longest_rise, starts_of
from dyntree._binding.sequence import Sequence
from dyntree._storage.parts import Listing, PartSink, PartSource
from dyntree._storage.records import Effort


def _page_bits(shape: Sequence) -> int:
    """32,000 with the default blocks, which fits one page of LMDB."""
    return shape.block_bits * 125 // 32


def _intact_positions(shape: Sequence, stored: Listing) -> Int64s:
    """Where each stored page now lies, or NONE if any block of it has changed."""
    stretches = shape.untouched_stretches()
    if not len(stretches):
        return np.full(len(stored.rows), NONE, np.int64)
    positions, origins, lengths = stretches[np.argsort(stretches[:, 1])].T
    starts = starts_of(stored.labels)
    at = np.searchsorted(origins, starts, "right") - 1
    is_intact = (at >= 0) & (starts + stored.labels <= origins[at] + lengths[at])
    return np.where(is_intact, positions[at] + starts - origins[at], NONE)


def _gaps(positions: Int64s, lengths: Int64s, total: int) -> tuple[Int64s, Int64s]:
    """The start and stop of the gap before each page, and after the last."""
    return np.append(0, positions + lengths), np.append(positions, total)


def write_pages(shape: Sequence, stored: Listing, sink: PartSink) -> Listing:
    positions, page_bits = _intact_positions(shape, stored), _page_bits(shape)
    kept = np.argsort(positions)[np.count_nonzero(positions == NONE) :]
    starts, stops = _gaps(positions[kept], stored.labels[kept], len(shape))
    # A short gap takes in a neighbour, or pages would only ever get smaller.
    is_short = (stops > starts) & (stops - starts < page_bits // 4)
    if len(kept):
        kept = np.delete(kept, np.minimum(np.flatnonzero(is_short), len(kept) - 1))
    starts, stops = _gaps(positions[kept], stored.labels[kept], len(shape))

    spans = list[tuple[int, int]]()
    for start, stop in np.column_stack([starts, stops])[stops > starts].tolist():
        count = -((start - stop) // page_bits)
        spans += pairwise(start + (stop - start) * i // count for i in range(count + 1))
    # What has been written again will probably be so once more.
    effort = Effort.QUICK if len(stored.rows) else Effort.USUAL
    parts = [sink.write(piece, effort) for piece in shape.pieces(spans)]
    written = [(first, end - first, part) for (first, end), part in zip(spans, parts, strict=True)]
    old = np.column_stack([positions[kept], stored.rows[kept]])
    pages = np.concatenate([old, np.array(written, np.int64).reshape(-1, 3)])
    shape.set_origins()
    return stored.rewrite(sink, pages[np.argsort(pages[:, 0]), 1:])


def load_pages(shape: Sequence, held: Listing, wanted: Listing, source: PartSource) -> None:
    """Turns a shape that started from the pages `held` into the pages `wanted`."""
    positions = np.full(len(wanted.rows), NONE, np.int64)
    _, in_held, in_wanted = np.intersect1d(held.parts, wanted.parts, True, return_indices=True)
    positions[in_wanted] = _intact_positions(shape, held)[in_held]
    kept = np.flatnonzero(positions != NONE)
    kept = kept[longest_rise(positions[kept])]

    # Removals come first, as an id may not be in the shape twice.
    starts, stops = _gaps(positions[kept], wanted.labels[kept], len(shape))
    for start, stop in np.column_stack([starts, stops])[stops > starts][::-1].tolist():
        shape.remove_bits(start, stop)
    targets = starts_of(wanted.labels)
    firsts, ends = np.append(0, kept + 1), np.append(kept, len(wanted.rows))
    for first, end in np.column_stack([firsts, ends])[ends > firsts].tolist():
        pieces = b"".join(map(source.read, wanted.parts[first:end].tolist()))
        shape.insert_pieces(int(targets[first]), pieces)
    if len(shape) != wanted.labels.sum():
        raise ValueError("its pages do not have the lengths listed")
    shape.set_origins()
