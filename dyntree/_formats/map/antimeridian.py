"""Rings that were drawn on a globe and jump from one side of the map to the other."""

import numpy as np
import shapely

from dyntree._base.arrays import Array, Bools, Int64s, distinct
from dyntree._formats.map.rings import Rings, successors, xy_of

# Degrees by which quantized coordinates may overshoot the globe.
_OVERSHOOT = 0.01
# A jump that is recognised unasked spans at most this many degrees, taken the short way.
_LONGEST_JUMP = 20


def is_on_globe(points: Array) -> bool:
    return bool(
        np.all((abs(points.real) <= 180 + _OVERSHOOT) & (abs(points.imag) <= 90 + _OVERSHOOT))
    )


def _crosses_at_a_jump(corners: Array, is_jump: Bools) -> bool:
    """Whether a jump, drawn straight, runs through its own ring."""
    xy = xy_of(corners)
    # One pass settles most rings, where each jump would take its own.
    if len(xy) > 3 and shapely.is_simple(shapely.linearrings(xy)):
        return False
    for jump in np.flatnonzero(is_jump):
        rest = np.roll(xy, -jump - 1, axis=0)
        line = shapely.linestrings(rest[[-1, 0]])
        if shapely.relate_pattern(line, shapely.linestrings(rest), "T********"):
            return True
    return False


def cut_at_antimeridian(rings: Rings, is_wanted: bool | None) -> tuple[Rings, Int64s]:
    """Also gives the rings that were cut. None cuts only a map that makes no sense as it is.

    A jump becomes a detour along the edge of the map, by way of the nearer pole. By the even-odd
    rule two detours cancel, and a single one closes a polar cap.
    """
    if is_wanted is False or not is_on_globe(rings.corners):
        return rings, np.zeros(0, np.int64)
    tails, ring_of_corner = rings.corners, rings.ring_of_corner
    heads = tails[successors(ring_of_corner)]
    is_jump = abs(heads.real - tails.real) > (180 if is_wanted else 360 - _LONGEST_JUMP)
    is_jump &= np.minimum(abs(heads.imag), abs(tails.imag)) < 90 - _OVERSHOOT
    # A ring with corners only on the map's edge is a band round the world.
    is_jump &= np.isin(ring_of_corner, ring_of_corner[abs(tails.real) < 180 - _OVERSHOOT])
    cut = distinct(ring_of_corner[is_jump])
    if is_wanted is None:
        is_wanted = any(_crosses_at_a_jump(tails[at], is_jump[at]) for at in rings.corners_of(cut))
    if not is_wanted:
        return rings, cut[:0]

    jumps = np.flatnonzero(is_jump)
    tails, heads = tails[jumps], heads[jumps]
    # Measured from the east, so that both regions on a border get the same latitude.
    leaves_east = tails.real > heads.real
    east, west = np.where(leaves_east, tails, heads), np.where(leaves_east, heads, tails)
    before, beyond = np.maximum(180 - east.real, 0), np.maximum(180 + west.real, 0)
    share = before / np.where(before > 0, before + beyond, 1)
    latitude = np.where(share == 1, west.imag, east.imag + share * (west.imag - east.imag))
    leaning = np.bincount(ring_of_corner, rings.corners.imag)[ring_of_corner[jumps]]
    side, pole = np.where(leaves_east, 180, -180), np.where(leaning > 0, 90j, -90j)
    detours = np.stack([side + 1j * latitude, side + pole, pole - side, 1j * latitude - side], 1)
    return rings.inserting(np.repeat(jumps, 4), detours.ravel()), cut
