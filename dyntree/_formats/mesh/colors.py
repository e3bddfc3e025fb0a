"""Colours: the columns red, green, blue and alpha, as bytes or as floats from 0 to 1."""

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._errors import FormatError
from dyntree._formats.mesh.words import Words

CHANNELS = "red", "green", "blue", "alpha"


def read_colors(words: Words, firsts: Int64s, counts: Int64s) -> dict[str, Array]:
    """From so many words at each place. Gives none unless every place has a colour."""
    if not len(counts) or counts[0] not in (3, 4) or (counts != counts[0]).any():
        return {}
    places = (firsts[:, None] + np.arange(counts[0])).ravel()
    try:
        numbers = words.floats(places)
    except FormatError:
        return {}
    if words.are_whole(places) and numbers.min() >= 0 and 1 < numbers.max() < 256:
        numbers = numbers.astype(np.uint8)
    return dict(zip(CHANNELS, numbers.reshape(len(counts), -1).T, strict=False))


def as_fractions(channel: Array) -> Array:
    return channel if channel.dtype.kind == "f" else channel / 255
