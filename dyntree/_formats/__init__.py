"""Reading trees from files. A format's module is imported only when it is used."""

import importlib
import inspect
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from dyntree._arrays import integer
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._formats.detection import detect_format
from dyntree._formats.source import Source
from dyntree._paths import PathLike
from dyntree._tree.tree import Tree

# Each module has `read(source, *, options)`, which gives the file's trees one by one.
FORMATS = ("newick", "table", "directory", "snapshot")


def _trees(source: Source, format: str | None, options: dict[str, Any]) -> Iterator[Tree]:
    if format is not None and format not in FORMATS:
        raise ArgumentError(f"unknown format {format!r} (the formats are: {', '.join(FORMATS)})")
    format = format or detect_format(source, options)
    reader: Callable[..., Iterator[Tree]] = importlib.import_module(f"{__name__}.{format}").read
    known = list(inspect.signature(reader).parameters)[1:]
    if unknown := sorted(options.keys() - set(known)):
        raise ArgumentTypeError(
            f"{source.name} is read as {format}, which has no option {unknown[0]!r} "
            f"(its options are: {', '.join(known) or 'none'})"
        )
    return reader(source, **options)


def read_all(
    source: PathLike | BinaryIO, format: str | None = None, **options: Any
) -> Iterator[Tree]:
    """The trees of a file, one by one. Only Newick and NEXUS files hold more than one."""
    return _trees(Source(source), format, options)


def read(
    source: PathLike | BinaryIO,
    format: str | None = None,
    *,
    index: int | None = None,
    **options: Any,
) -> Tree:
    """One tree or forest from a path or a binary file. docs/formats.md lists the options.

    A file of several trees needs `index`, counted from 0.
    """
    opened, wanted = Source(source), 0 if index is None else integer(index)
    if wanted < 0:
        raise ArgumentError(f"index counts from 0, so it cannot be {wanted}")
    trees, count = _trees(opened, format, options), 0
    for count, tree in enumerate(trees, 1):
        if count > wanted:
            if index is None and next(trees, None) is not None:
                raise FormatError(f"{opened.name}: it holds several trees; choose one with index=")
            return tree
    raise FormatError(f"{opened.name}: index={wanted} is too large; it holds {count} in all")
