"""Takes nodes from standard input in batches, and prints answers beside its lines."""

import fcntl
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import click
import numpy as np

from dyntree._base.arrays import NONE, Bytes, Int64s
from dyntree._base.wording import printable
from dyntree._binding.texts import Texts
from dyntree._cli.nodes import KeyOrNameError, at_path, find_nodes, may_be_path, not_found
from dyntree._cli.output import print_utf8
from dyntree._errors import AmbiguousKeyError, ArgumentError, NodeNotFoundError
from dyntree._tree.tree import TreeQueries

_BATCH_BYTES = 1 << 20
# R writes text in quotes, and pandas writes a column of integers with gaps as floats.
_COMMENT = re.compile(r"#(?![0-9])")
_EXPORTED = re.compile(r'"([^"]+)"|([0-9]{1,15})\.0')


def finding_options(command: Callable[..., None]) -> Callable[..., None]:
    skip = click.option(
        "--skip-unknown",
        is_flag=True,
        help="Give an empty answer for an unknown node or a homonym, and go on.",
    )
    by = click.option(
        "--by", metavar="COLUMN", help="Look nodes up in just this column, and not by key or name."
    )
    field = click.option(
        "--field",
        type=click.IntRange(1),
        metavar="N",
        help="Take nodes from this field of each line, from 1, and keep the line. Tabs part them.",
    )
    return skip(by(field(command)))


class LineBatch(NamedTuple):
    lines: list[str]
    first_number: int | None = None  # None for the command's arguments

    def place(self, at: int) -> str:
        return "" if self.first_number is None else f"line {self.first_number + at}: "

    def fields(self, number: int | None) -> list[str]:
        """Returns one field of each line, or by default all of it. A comment may lack it."""
        if number is None:
            return self.lines if self.first_number is None else list(map(str.strip, self.lines))
        with suppress(IndexError):
            return [line.split("\t", number)[number - 1].strip() for line in self.lines]
        for at, line in enumerate(self.lines):
            if line.strip()[:1] not in ("", "#") and line.count("\t") < number - 1:
                raise ArgumentError(
                    f"{self.place(at)}it has no field {number}; tabs must part them"
                )
        return [(line + "\t" * number).split("\t")[number - 1].strip() for line in self.lines]


def line_batches(arguments: tuple[str, ...], field: int | None) -> Iterator[LineBatch]:
    """Yields the arguments, or else the whole lines of standard input as they arrive."""
    if arguments and field is not None:
        raise click.UsageError("--field is for standard input, so give no NODE")
    if arguments:
        yield LineBatch(list(arguments))
        return
    number, rest = 1, b""
    stream: Any = sys.stdin.buffer
    with suppress(AttributeError, OSError):  # a wider pipe gives larger batches
        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _BATCH_BYTES)
    while data := stream.read1(_BATCH_BYTES) or (rest and b"\n"):
        whole, end, rest = (rest + data).rpartition(b"\n")
        if end:
            text = whole.decode("utf-8-sig" if number == 1 else "utf-8", "surrogateescape")
            lines = text.removesuffix("\r").replace("\r\n", "\n").replace("\r", "\n").split("\n")
            yield LineBatch(lines, number)
            number += len(lines)


class NodeFinder(NamedTuple):
    tree: TreeQueries
    skip_unknown: bool
    by: str | None

    def _find(self, words: list[str]) -> Int64s:
        try:
            return find_nodes(self.tree, words, skips_homonyms=self.skip_unknown, by=self.by)
        except KeyOrNameError as error:
            raise ArgumentError(f"{error}; give one of those in quotes, or set --by") from None

    def known(self, words: list[str]) -> Int64s:
        """Returns NONE for a word that names no node."""
        unknown = np.flatnonzero((nodes := self._find(words)) == NONE).tolist()
        if bare := {at: m[1] or m[2] for at in unknown if (m := _EXPORTED.fullmatch(words[at]))}:
            nodes[list(bare)] = self._find(list(bare.values()))
        for at in unknown if self.by is None else ():
            if nodes[at] == NONE and may_be_path(self.tree, words[at]):
                with suppress(NodeNotFoundError, *[AmbiguousKeyError] * self.skip_unknown):
                    nodes[at] = at_path(self.tree, words[at])
        return nodes

    def of_words(self, words: list[str], place_of: Callable[[int], str]) -> Int64s:
        if ((nodes := self.known(words)) == NONE).any() and not self.skip_unknown:
            place = place_of(at := int(np.argmin(nodes)))
            advice = " (--skip-unknown goes on)" * bool(place)
            raise NodeNotFoundError(f"{not_found(self.tree, words[at], place, self.by)}{advice}")
        return nodes

    def of_lines(self, batch: LineBatch, words: list[str]) -> Int64s:
        """Takes a word for each line. An empty one asks nothing, and nor does a comment's."""
        if batch.first_number is not None and any(line[:1] == "#" for line in batch.lines):
            marked = [at for at, line in enumerate(batch.lines) if _COMMENT.match(line)]
            for at in compress(marked, self.known([words[at] for at in marked]) == NONE):
                words[at] = ""
        if batch.first_number is None or all(words):
            return self.of_words(words, batch.place)
        asked, nodes = [at for at, word in enumerate(words) if word], np.full(len(words), NONE)
        nodes[asked] = self.of_words([words[at] for at in asked], lambda at: batch.place(asked[at]))
        return nodes


class LinePrefixes(NamedTuple):
    """What stands before the answers: whole lines as they came, or words made safe to print."""

    texts: Texts  # each ends with a tab
    are_raw: bool

    @classmethod
    def of(cls, lines: list[str], *, are_raw: bool) -> "LinePrefixes":
        shown = lines if are_raw or "".join(lines).isprintable() else map(printable, lines)
        joined = ("\t\n".join(shown) + "\t\n").encode("utf-8", "surrogateescape")
        ends = np.flatnonzero((data := np.frombuffer(joined, np.uint8)) == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        return cls(Texts(data, starts, ends - starts), are_raw)

    def print(self, lines: Bytes) -> None:
        (print_bytes if self.are_raw else print_utf8)(lines.data)

    def print_with(self, labels: Texts, columns: list[Int64s]) -> None:
        """Each column has a label's place for each line, or NONE for an empty cell."""
        data, starts, sizes = self.texts.data, self.texts.starts, self.texts.sizes
        shape = len(starts), 2 * len(columns) + 1
        own_starts, own_sizes = np.zeros(shape, np.int64), np.ones(shape, np.int64)
        own_starts[:, 0], own_sizes[:, 0], own_starts[:, -1] = starts + 2, sizes, 1
        label_starts = np.append(labels.starts + len(data) + 2, 0)
        label_sizes = np.append(labels.sizes, 0)
        for at, places in enumerate(columns):
            own_starts[:, 2 * at + 1] = label_starts.take(places)
            own_sizes[:, 2 * at + 1] = label_sizes.take(places)
        whole = np.concatenate([np.frombuffer(b"\t\n", np.uint8), data, labels.data])
        self.print(Texts(whole, own_starts.ravel(), own_sizes.ravel()).join())


def print_bytes(data: memoryview | bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()
