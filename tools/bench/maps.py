"""Dissolving beside GeoPandas, and finding neighbours from a shapefile beside libpysal."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import geopandas
import libpysal
import numpy as np
import shapely
from measure import compare, medians_in_turns, require_agreement, scratch, section, timed

from dyntree import planar


def cells(side: int) -> geopandas.GeoDataFrame:
    """In square groups of a hundred."""
    x, y = np.divmod(np.arange(side * side), side)
    columns = {"group": x // 10 * side + y // 10, "pop": x + y}
    return geopandas.GeoDataFrame(columns, geometry=shapely.box(x, y, x + 1, y + 1), crs=32617)


def dissolving(side: int) -> None:
    frame = cells(side)
    embedding, answers = planar.from_geopandas(frame), dict[str, Any]()

    def ours() -> dict[str, float]:
        seconds = timed(partial(planar.dissolve, copy := embedding.copy(), "group", ["pop"]))[0]
        more, answers["ours"] = timed(partial(planar.to_geopandas, copy))
        return {"dissolve": seconds, "dissolve and to_geopandas": seconds + more}

    def theirs() -> dict[str, float]:
        seconds, answers["theirs"] = timed(partial(frame.dissolve, "group", "sum"))
        return {"dissolve": seconds}

    own, other = medians_in_turns(ours, theirs)
    facts = ((one["pop"].tolist(), one.area.tolist()) for one in answers.values())
    require_agreement("dissolve", *facts)
    for name, seconds in own.items():
        case, least = f"{name}, {len(frame):,} cells", 1 if name == "dissolve" else None
        compare(case, seconds, "GeoPandas", other["dissolve"], faster=least)


def neighbours(title: str, path: Path) -> None:
    counts = dict[str, int]()

    def ours() -> dict[str, float]:
        seconds, pairs = timed(lambda: planar.region_adjacency(planar.read(path)))
        counts["ours"] = len(pairs)
        return {"all": seconds}

    def theirs() -> dict[str, float]:
        rook = libpysal.weights.Rook.from_dataframe
        seconds, weights = timed(lambda: rook(geopandas.read_file(path), use_index=False))
        counts["theirs"] = sum(map(len, weights.neighbors.values())) // 2
        return {"all": seconds}

    with warnings.catch_warnings(action="ignore"):
        own, other = medians_in_turns(ours, theirs)
    require_agreement(title, *counts.values())
    compare(f"read and region_adjacency, {title}", own["all"], "libpysal", other["all"])


def run() -> None:
    section("Maps")
    dissolving(100)
    dissolving(320)
    cells(100).to_file(path := scratch("cells").with_suffix(".shp"))
    neighbours("10,000 cells", path)
    for name in "virginia.shp", "Chicago77.shp":
        neighbours(name, Path(libpysal.examples.get_path(name)))
