"""Figures of matplotlib: making them, fitting them to what they show, and saving them."""

import io
import os
import warnings
from functools import partial
from typing import Any

from dyntree._base.access import Origin
from dyntree._base.atomic import drafting
from dyntree._base.extras import optional
from dyntree._base.wording import printable
from dyntree._errors import ArgumentError, naming_os_errors

_DOTS_PER_INCH, _MARGIN_IN_INCHES = 130, 0.1
_MISSING_GLYPH = "Glyph"


def picture_format(path: str) -> str:
    """Also fails early if no picture can be drawn."""
    extension = os.path.splitext(path)[1].lower()
    if extension not in (".svg", ".png"):
        raise ArgumentError(f"{path}: a picture's name must end in .svg or .png")
    optional("matplotlib", "plot")
    return extension[1:]


def new_figure(width: float, height: float, **options: Any) -> Any:
    return optional("matplotlib.figure", "plot").Figure(figsize=(width, height), **options)


def png_of(figure: Any) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
    return file.getvalue()


def finished(figure: Any) -> Any:
    """Returns a figure of one axes with plain texts, cut or widened to hold all of them."""
    for label in figure.findobj(optional("matplotlib.text", "plot").Text):
        label.set(text=printable(label.get_text()), parse_math=False, usetex=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_GLYPH)  # which matters only to some formats
        box = figure.get_tightbbox().padded(_MARGIN_IN_INCHES)
    [axes], inches = figure.axes, figure.get_size_inches()
    corner, size = axes.get_position().p0 * inches, axes.get_position().size * inches
    figure.set_size_inches(box.size)
    axes.set_position([*(corner - box.p0) / box.size, *size / box.size])
    figure._repr_png_ = partial(png_of, figure)  # so that a notebook shows it without pyplot
    return figure


def save_figure(figure: Any, path: str, origin: Origin | None) -> None:
    """In SVG, text stays text."""
    kind = picture_format(path)
    with (
        optional("matplotlib", "plot").rc_context({"svg.fonttype": "none"}),
        warnings.catch_warnings(record=True) as caught,
        naming_os_errors(path),
        drafting(path, replace=True, origin=origin) as draft,
    ):
        warnings.simplefilter("always")
        figure.savefig(draft, format=kind, dpi=_DOTS_PER_INCH)
    if kind == "png" and any(_MISSING_GLYPH in str(warning.message) for warning in caught):
        warnings.warn("the font lacks some characters of the labels; SVG keeps them", stacklevel=1)
