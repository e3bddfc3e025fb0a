"""The last step of every reader of maps."""

import math
import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from shapely.errors import GEOSException

from dyntree._base.arrays import Int64s
from dyntree._base.progress import report
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._formats.common.source import Source
from dyntree._formats.map.crs import CRS
from dyntree._formats.map.gaps import near_misses
from dyntree._formats.map.properties import Properties, label_faces
from dyntree._formats.map.rings import LARGEST_COORDINATE, Rings
from dyntree._formats.map.subdivision import Subdivision, embed, subdivide
from dyntree._planar.embedding import Embedding

HEIGHTS_DROPPED = "heights are dropped"
PARTS_DROPPED = "points and lines beside polygons are dropped"
_MOST_LISTED = 5
_MOST_LOST_OF_REGION, _MOST_LOST_OF_MAP = 0.1, 0.001


def _listed(regions: Int64s) -> str:
    shown = ", ".join(map(str, regions[:_MOST_LISTED]))
    more = f" and {len(regions) - _MOST_LISTED:,} more" if len(regions) > _MOST_LISTED else ""
    return f"feature{'s' * (len(regions) > 1)} {shown}{more}"


@dataclass
class MapBuilder:
    """A reader adds to `notes` what it drops, and they all make one warning."""

    source: Source
    building: dict[str, Any]
    cut_antimeridian: bool | None
    tolerance: float | None
    repair: bool
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not isinstance(self.cut_antimeridian, bool | None):
            raise ArgumentTypeError(
                f"cut_antimeridian is True, False or None, not {self.cut_antimeridian!r}"
            )
        if isinstance(self.tolerance, bool) or not isinstance(self.tolerance, numbers.Real | None):
            raise ArgumentTypeError(f"tolerance is a number, not {type(self.tolerance).__name__}")
        if not 0 <= (self.tolerance or 0) <= LARGEST_COORDINATE:
            raise ArgumentError(f"tolerance must be from 0 to {LARGEST_COORDINATE}")

    def _findings(self, subdivision: Subdivision, faceless: Int64s) -> list[str]:
        findings = [
            ("invalid rings were repaired in {}", subdivision.invalid_regions),
            ("overlaps went to the smallest of {}", subdivision.overlapping_regions),
            ("there is no area, and so there are no faces, for {}", faceless),
        ]
        if self.tolerance is None:
            missed, gap = near_misses(*subdivision[:3])
            advice = f"tolerance={10.0 ** math.ceil(math.log10(2 * gap or 1)):g} makes them one"
            findings.append((f"borders of {{}} lie apart by only {gap:.2g}, and {advice}", missed))
        return [text.format(_listed(regions)) for text, regions in findings if len(regions)]

    def _refuse_large_repairs(self, subdivision: Subdivision) -> None:
        areas, lost = subdivision.areas, subdivision.lost_areas
        if len(shrunk := np.flatnonzero(lost > _MOST_LOST_OF_REGION * areas)):
            most = (lost[shrunk] / areas[shrunk]).max()
            loss = f"{_listed(shrunk)} would lose up to {most:.0%} in area"
        elif lost.sum() > _MOST_LOST_OF_MAP * areas.sum():
            loss = f"the regions would lose {lost.sum() / areas.sum():.2%} of their total area"
        else:
            return
        raise self.source.error(
            f"{_listed(subdivision.overlapping_regions)} overlap, and {loss}; repair=True gives "
            "each overlap to the smallest of its features"
        )

    def build(self, rings: Rings, properties: Properties, crs: str | None) -> Embedding:
        report("Building")
        try:
            subdivision = subdivide(rings, self.cut_antimeridian, float(self.tolerance or 0))
        except GEOSException as error:
            if "bad_alloc" in str(error):
                raise MemoryError from None
            raise self.source.error(f"its polygons cannot be fitted together: {error}") from None
        if not self.repair:
            self._refuse_large_repairs(subdivision)
        embedding, faces, regions = embed(subdivision, self.building)
        faceless = np.flatnonzero(np.bincount(regions, minlength=properties.regions) == 0)
        label_faces(embedding, faces, regions, properties, faceless)
        if crs is not None:
            embedding.attrs[CRS] = crs
        if notes := [*self._findings(subdivision, faceless), *dict.fromkeys(self.notes)]:
            self.source.warn("; ".join(notes))
        return embedding
