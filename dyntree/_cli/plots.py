"""Pictures through matplotlib: saving any figure, and the plot of a replay."""

import os
import warnings
from typing import Any

import click

from dyntree._base.access import Origin
from dyntree._base.atomic import drafting
from dyntree._base.extras import optional
from dyntree._cli.output import printable
from dyntree._errors import naming_os_errors

SPACE_LABELS = {"nodes": "bits a node", "edges": "bits an edge"}
# All else that XML cannot hold is unprintable too.
_NOT_IN_SVG = {0xFFFE: r"\ufffe", 0xFFFF: r"\uffff"}


def picture_format(path: str) -> str:
    """Also fails early if no picture can be drawn."""
    extension = os.path.splitext(path)[1].lower()
    if extension not in (".svg", ".png"):
        raise click.ClickException(f"{path}: a picture's name must end in .svg or .png")
    optional("matplotlib", "plot")
    return extension[1:]


def new_figure(width: float, height: float, **options: Any) -> Any:
    return optional("matplotlib.figure", "plot").Figure(figsize=(width, height), **options)


def save_figure(figure: Any, path: str, origin: Origin | None, **options: Any) -> None:
    """In SVG, text stays text."""
    kind = picture_format(path)
    for label in (label for axes in figure.axes for label in axes.texts):
        label.set_text(printable(label.get_text()).translate(_NOT_IN_SVG))
    with (
        optional("matplotlib", "plot").rc_context({"svg.fonttype": "none"}),
        warnings.catch_warnings(record=True) as caught,
        naming_os_errors(path),
        drafting(path, replace=True, origin=origin) as draft,
    ):
        warnings.simplefilter("always")
        figure.savefig(draft, format=kind, dpi=130, **options)
    if kind == "png" and any("Glyph" in str(warning.message) for warning in caught):
        warnings.warn("the font lacks some characters of the labels; SVG keeps them", stacklevel=1)


def plot_replay(results: dict[str, Any], path: str) -> None:
    figure = new_figure(11, 4, layout="constrained")
    times, space = figure.subplots(1, 2)
    latencies = results["latency_ns"]
    for key, marker in ("p50", "o"), ("p99", "D"), ("max", "x"):
        microseconds = [one[key] / 1000 for one in latencies.values()]
        times.plot(microseconds, list(latencies), marker, label=key)
    times.set(title="Latency", xlabel="µs", xscale="log" if latencies else "linear")
    times.legend()
    times.grid(alpha=0.3)
    done, unit, bits = results["space"][0]
    space.plot(*([one[key] for one in results["space"]] for key in (done, bits)))
    space.set(title="Space", xlabel="operations", ylabel=SPACE_LABELS[unit], ylim=(0, None))
    space.grid(alpha=0.3)
    figure.suptitle(f"{results['operations_per_second']:,.0f} operations a second")
    save_figure(figure, path, None)
