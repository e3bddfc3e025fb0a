"""Many texts in an array of bytes, with no Python object for each."""

from itertools import pairwise
from typing import Any

import numpy as np

from dyntree._base.arrays import Bools, Bytes, Int64s, flatten
from dyntree._binding.core import c_bytes, c_int64s, checked, lib, new_buffer, take_array
from dyntree._errors import CorruptionError

# Lone surrogates, as in file names that are not Unicode, are kept.
ERRORS = "surrogatepass"


def decoded(data: bytes | memoryview) -> str:
    try:
        return str(data, "utf-8", ERRORS)
    except UnicodeDecodeError:
        raise CorruptionError("a stored text is not UTF-8") from None


class Texts:
    """Some stretches of an array of bytes."""

    def __init__(self, data: Bytes, starts: Int64s, sizes: Int64s) -> None:
        self.data, self.starts, self.sizes = data, flatten(starts), flatten(sizes)
        # The arrays may come from a file, and C trusts them.
        if len(starts) and (
            min(starts.min(), sizes.min()) < 0 or (len(data) - starts < sizes).any()
        ):
            raise CorruptionError("a text lies outside its column")

    def fields(self) -> list[Any]:
        """Returns the members of a dt_texts."""
        return [c_bytes(self.data), c_int64s(self.starts), c_int64s(self.sizes), len(self.sizes)]

    def join(self, *, terminated: bool = False) -> Bytes:
        """Returns the texts end to end, each with a zero byte after it if `terminated`."""
        joined = np.empty(self.sizes.sum() + terminated * len(self.sizes), np.uint8)
        lib.dt_texts_join([self.fields()], 0 if terminated else -1, c_bytes(joined))
        return joined

    def ranks(self) -> Int64s:
        """As dt_rank_texts. UTF-8 sorts as its code points do."""
        ranks = np.empty(len(self.sizes), np.int64)
        checked(lib.dt_rank_texts([self.fields()], c_int64s(ranks)))
        return ranks

    def differs_from(self, other: "Texts") -> Bools:
        """Compares text by text."""
        differs: Bools = self.sizes != other.sizes
        sizes = self.sizes * ~differs
        first, second = (Texts(texts.data, texts.starts, sizes).join() for texts in (self, other))
        differs[np.cumsum(sizes).searchsorted(np.flatnonzero(first != second), "right")] = True
        return differs

    def join_paths(
        self, parents: Int64s, lasts: Int64s, heads: "Texts", marks: "Texts"
    ) -> tuple[Bytes, Int64s]:
        """As dt_join_paths, with these texts as the labels."""
        assert len(parents) == len(self.sizes) and len(lasts) == len(heads.sizes)
        lines, ends, tree = new_buffer(), new_buffer(), (c_int64s(parents), c_int64s(lasts))
        checked(
            lib.dt_join_paths(
                [heads.fields()], [self.fields()], *tree, [marks.fields()], lines, ends
            )
        )
        return take_array(lines, np.uint8), take_array(ends)

    def byte_strings(self) -> list[bytes]:
        data, ends = self.join().tobytes(), np.cumsum(self.sizes).tolist()
        return [data[start:end] for start, end in pairwise([0, *ends])]

    def strings(self) -> list[str]:
        strings = decoded(self.join(terminated=True).data).split("\0")[:-1]
        if len(strings) == len(self.sizes):
            return strings
        ends = self.starts + self.sizes
        spans = zip(self.starts.tolist(), ends.tolist(), strict=True)
        return [decoded(self.data[start:end].data) for start, end in spans]
