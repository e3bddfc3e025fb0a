"""Reading and writing trees in files."""

import itertools
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from typing import Any, BinaryIO

from dyntree._base.arrays import integer
from dyntree._base.paths import PathLike
from dyntree._base.wording import option
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._formats.catalog import TREE_FORMATS, format_function, writer_for
from dyntree._formats.common.source import Source, source_of
from dyntree._formats.common.suggestions import Options, Trial, suggesting
from dyntree._formats.common.target import Target
from dyntree._formats.planar_detection import recognise
from dyntree._formats.tree_detection import detect_format
from dyntree._structure.base_tracking import take_as_base
from dyntree._structure.interface import state_of
from dyntree._structure.state import origin_of
from dyntree._tree.tree import Tree, TreeQueries

_LARGE_BYTES = 1 << 15

_OTHER_TREES = "any other trees"


def _unless_lone(source: Source, format: str, tree: Tree) -> Tree:
    """Any text can pass for a list of names, but a long one with just one name is none."""
    if len(tree) == 1 and tree.key_column is None and source.bytes_read > _LARGE_BYTES:
        cause = f"its format is not recognised: its {source.bytes_read:,} bytes give a single node"
        raise source.error(cause, None, [{"format": format}])
    return tree


def _trees_in(source: Source, options: Options) -> Iterator[Tree]:
    """The options may include the format."""
    options = dict(options)
    format = options.pop("format", None)
    source = source if format == "directory" else source.unzipped()
    if not (format or options) and (other := recognise(source)):
        raise source.error(f"it is an embedding ({other}), which dyntree.planar.read() reads")
    taken_as = format or detect_format(source, options)
    reader = format_function(TREE_FORMATS, taken_as, "read", source.name, options)
    trees: Iterator[Tree] = reader(source, **options)
    is_guess = not (format or options) and taken_as in ("table", "outline")
    yield from map(partial(_unless_lone, source, taken_as), trees) if is_guess else trees


def _trees(source: Source, format: str | None, options: Options) -> Generator[Tree, None, None]:
    def with_origin(tree: Tree) -> Tree:
        state_of(tree).table.origin = origin
        if state_of(tree).table.history is None:  # or it is a snapshot, which may hold user's edits
            take_as_base(state_of(tree))
        return tree

    def attempt(options: Options, trial: Trial) -> Tree | None:
        if (again := source.again(trial)) is None:
            return None
        with closing(again):
            return next(_trees_in(again, options), None)

    origin, given = source.origin, {"format": format, **options} if format else options
    with closing(source), suggesting(attempt, given):
        yield from map(with_origin, _trees_in(source, given))


def read_all(
    source: PathLike | BinaryIO, format: str | None = None, **options: Any
) -> Iterator[Tree]:
    """Returns an iterator over the trees of a file, and takes the arguments of `read`.

    Only files of phylogenies hold more than one. Takes linear time. Raises the errors of `read`.
    """

    def each_tree() -> Iterator[Tree]:
        opened.left_out.append(_OTHER_TREES)
        counter = itertools.count()
        yield from map(lambda tree, _: tree, _trees(opened, format, options), counter)
        if next(counter) == 1:
            opened.left_out.remove(_OTHER_TREES)

    opened = source_of(source)
    return each_tree()


def read(
    source: PathLike | BinaryIO,
    format: str | None = None,
    *,
    index: int | None = None,
    **options: Any,
) -> Tree:
    """Returns the tree or the forest in a path or a binary file.

    By default the format is recognised. A file of several trees needs `index`, counted from 0. The
    manual's page on files of trees lists the formats and their options.

    Takes linear time. Raises FormatError for bad input, with its place and cause, StorageError for
    a file that cannot be opened, and TypeError for an option that the format lacks.

    Examples:
        >>> import io
        >>> dyntree.read(io.BytesIO(b"id,parent\\na,\\nb,a\\nc,a\\n")).to_parens()
        '(()())'
    """
    opened, wanted, count = source_of(source), 0 if index is None else integer(index), 0
    if wanted < 0:
        raise ArgumentError(f"index counts from 0, so it cannot be {wanted}")
    with closing(_trees(opened, format, options)) as trees:
        while (tree := next(trees, None)) is not None:
            if (count := count + 1) > wanted:
                if index is None and next(trees, None) is not None:
                    raise opened.error(f"it holds several trees; choose one with {option('index')}")
                if index is not None:
                    opened.left_out.append(_OTHER_TREES)
                return tree
            del tree
    raise FormatError(
        f"{opened.name}: {option('index', wanted)} is too large; it holds {count} in all"
    )


def _tell_of_losses(tree: TreeQueries, target: Target, format: str) -> None:
    columns = state_of(tree).table.schema.columns
    key = "tax_id" if "tax_id" in columns else tree.key_column
    kept = {"snapshot": columns.keys(), "taxdump": {"name", key}}.get(format, set())
    lost = [
        name
        for name, one in columns.items()
        if name not in kept and any(map(len, one.alias_nodes.store.id_batches()))
    ]
    if format in ("parens", "louds", "dfuds"):
        target.guard_source(columns)
    elif lost:
        cause = f"the aliases of {' and '.join(map(repr, lost))} are left out"
        target.warn(f"{cause}, as only a snapshot or a taxdump can hold them")


def write(
    tree: TreeQueries, target: PathLike | BinaryIO, format: str | None = None, **options: Any
) -> None:
    """Writes a tree or a snapshot to a path or a binary file, and returns None.

    A path is replaced atomically. By default its name gives the format, and an ending such as .gz
    compresses. Takes linear time. Raises ValueError for what the format cannot hold, and
    StorageError for a file that cannot be written.

    Examples:
        >>> t = dyntree.read("examples/apes.nwk")
        >>> dyntree.write(t.extract(t.lookup("Pan")), "pan.nwk")
        >>> from pathlib import Path
        >>> print(Path("pan.nwk").read_text().strip())
        ('Pan troglodytes','Pan paniscus')Pan;
    """
    if not isinstance(tree, TreeQueries):
        raise ArgumentTypeError(
            f"only a tree can be written, not {type(tree).__name__}; "
            "planar.write() writes embeddings"
        )
    opened = Target(target, origin_of(state_of(tree)))
    format, writer = writer_for(TREE_FORMATS, "a tree", opened.name, format, options)
    with state_of(tree).lock:
        _tell_of_losses(tree, opened, format)
        writer(tree, opened, **options)
