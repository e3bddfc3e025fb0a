"""Reading and writing embeddings in files."""

from contextlib import closing
from typing import Any, BinaryIO

from dyntree._base.paths import PathLike
from dyntree._errors import ArgumentTypeError, FormatError, NotPlanarError
from dyntree._formats.catalog import PLANAR_FORMATS, format_function, writer_for
from dyntree._formats.common.source import Source, source_of
from dyntree._formats.common.suggestions import Options, Trial, suggesting
from dyntree._formats.common.target import Target
from dyntree._formats.planar_detection import detect_format
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._structure.interface import state_of
from dyntree._structure.state import origin_of

_BUILDING_OPTIONS = ("strategy", "threads", "renumber", "block_bits")


def _embedding_in(source: Source, options: Options) -> Embedding:
    """The options may include the format."""
    options, source = dict(options), source.unzipped()
    building = {name: options.pop(name) for name in _BUILDING_OPTIONS if name in options}
    format = options.pop("format", None) or detect_format(source)
    reader = format_function(PLANAR_FORMATS, format, "read", source.name, options)
    try:
        embedding: Embedding = reader(source, building, **options)
    except (FormatError, NotPlanarError) as error:
        if not str(error).startswith((f"{source.name}:", f"{source.name},")):
            error.args = (f"{source.name}: {error}",)  # builders know nothing of files
        raise
    return embedding


def read(source: PathLike | BinaryIO, format: str | None = None, **options: Any) -> Embedding:
    """Returns the embedding in a path or a binary file.

    By default the format is recognised. The manual's pages on meshes and on maps list the formats
    and their options. Takes O(m log m) time for m edges. Raises FormatError for bad input,
    NotPlanarError for input that is not planar, and StorageError for a file that cannot be opened.

    Examples:
        >>> dyntree.planar.read("examples/octahedron.off")
        <Embedding V=6 E=12 F=8>
    """

    def attempt(options: Options, trial: Trial) -> Embedding | None:
        if (again := opened.again(trial)) is None:
            return None
        with closing(again):
            return _embedding_in(again, options)

    given = {"format": format, **options} if format else options
    with closing(source_of(source)) as opened, suggesting(attempt, given):
        embedding = _embedding_in(opened, given)
        state_of(embedding).main.table.origin = opened.origin
    return embedding


def write(
    embedding: EmbeddingQueries,
    target: PathLike | BinaryIO,
    format: str | None = None,
    **options: Any,
) -> None:
    """Writes an embedding, a snapshot or a dual to a path or a binary file, and returns None.

    A path is replaced atomically. By default its name gives the format, and an ending such as .gz
    compresses. Takes O(m log m) time for m edges. Raises ValueError for what the format cannot
    hold, and StorageError for a file that cannot be written.
    """
    if not isinstance(embedding, EmbeddingQueries):
        raise ArgumentTypeError(
            f"only an embedding can be written, not {type(embedding).__name__}; "
            "dyntree.write() writes trees"
        )
    opened = Target(target, origin_of(state_of(embedding)))
    _, writer = writer_for(PLANAR_FORMATS, "an embedding", opened.name, format, options)
    with state_of(embedding).lock:
        writer(embedding, opened, **options)
