"""NEXUS files: the trees of their TREES blocks, with the names and annotations of their taxa."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Any

from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.tree import newick
from dyntree._formats.tree.newick_nodes import Taxa
from dyntree._formats.tree.nexus_taxa import COMMENT, QUOTED, TaxonSet, taxa_of, unquoted
from dyntree._tree.tree import Tree, TreeQueries

_GAP = rf"(?:\s++|{COMMENT})*+"
_TOKEN = re.compile(rf"({_GAP})({QUOTED}|[,;=]|[^\s,;=\[]++)".encode())
_REST_OF_COMMAND = re.compile(rf"(?:[^;'\[]++|(?<![\w']){QUOTED}|'|{COMMENT})*+;".encode())
_NOTHING_LEFT = re.compile(rf"{_GAP}\x1a?\Z".encode())
_SIZE = re.compile(r"\b(ntax|nchar)\s*=\s*([0-9]{1,18})")
_INTERLEAVED = re.compile(r"(?i)\binterleave(?!\s*=\s*no)")
_LINK = re.compile(rf"(?i)\btaxa\s*=\s*({QUOTED}|[^\s;]+)")


class _Tokens:
    def __init__(self, window: Window) -> None:
        self.window = window

    def _pass(self, pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        if not (match := self.window.match(pattern)):
            raise self.window.error(
                "a command, quote or comment never ends; is the file cut short?"
            )
        self.window.at = match.end()
        return match

    @property
    def is_done(self) -> bool:
        self.window.match(_TOKEN)  # which reads to the end, if there is none
        return self.window.is_last and bool(_NOTHING_LEFT.match(self.window.text, self.window.at))

    def take(self) -> str:
        return self._pass(_TOKEN)[2].decode()

    def words_until(self, *ends: str) -> tuple[list[str], dict[str, list[str]], str]:
        """Also gives the annotations that follow each word, and the end that was met."""
        words, comments = list[str](), dict[str, list[str]]()
        while True:
            gap, token = (part.decode() for part in self._pass(_TOKEN).groups())
            for comment in re.findall(COMMENT, gap) if words and "[&" in gap else ():
                if comment.startswith("[&") and "=" in comment:
                    comments.setdefault(words[-1].replace("_", " "), []).append(comment[1:-1])
            if token in ends:
                return words, comments, token
            words.append(unquoted(token))

    def rest_of_command(self) -> str:
        return self._pass(_REST_OF_COMMAND)[0].decode()


class _Block:
    def __init__(self, name: str, sets: list[TaxonSet]) -> None:
        self.name, self._sets, self._own = name, sets, TaxonSet()
        self._link: str | None = None
        self._is_interleaved = False
        self._table, self._sizes = dict[str, str](), dict[str, int]()

    @cached_property
    def taxa(self) -> Taxa:
        return taxa_of(self._sets, self._link, self._table)

    def _translate(self, tokens: _Tokens) -> None:
        self._table, end = {}, ","
        while end == ",":
            words, _, end = tokens.words_until(",", ";")
            if len(words) not in (0, 2):
                cause = f"TRANSLATE expects a key and a name, not {' '.join(words)[:60]!r}"
                raise tokens.window.error(cause)
            self._table.update([(words[0], words[1])] if words else [])

    def _declares_taxa(self) -> bool:
        if self.name == "data":
            return all(one.is_of_matrix for one in self._sets)
        return self.name == "characters" and not self._sets

    def obey(self, command: str, tokens: _Tokens) -> None:
        """Any command but a tree."""
        vars(self).pop("taxa", None)
        if command == "taxlabels":
            self._own.names, self._own.comments, _ = tokens.words_until(";")
            self._sets.append(self._own)
        elif command == "translate" and self.name == "trees":
            self._translate(tokens)
        elif command == "title":
            self._own.title = unquoted(tokens.rest_of_command()[:-1].strip())
        elif command == "link":
            link = _LINK.search(tokens.rest_of_command())
            self._link = unquoted(link[1]) if link else self._link
        elif command == "dimensions":
            sizes = _SIZE.findall(tokens.rest_of_command().lower())
            self._sizes = {key: int(size) for key, size in sizes}
        elif command == "format":
            self._is_interleaved = bool(_INTERLEAVED.search(tokens.rest_of_command()))
        elif command == "matrix" and self._declares_taxa():
            self._own.take_matrix(tokens.rest_of_command(), self._sizes, self._is_interleaved)
            self._sets.append(self._own)
        else:
            tokens.rest_of_command()


def _attribute(text: str) -> Any:
    with suppress(ValueError):
        if abs(number := float(text)) < 1e308:
            return int(text) if text.lstrip("-").isdigit() else number
    return text


def _tree(tokens: _Tokens, trees: newick.Trees, taxa: Taxa) -> Tree:
    words, comments, end = tokens.words_until("=", ";")
    if end != "=" or (tree := trees.take(taxa)) is None:
        raise tokens.window.error("expected '=' and a tree")
    if name := " ".join(words[words[:1] == ["*"] :]):
        tree.attrs["name"] = name
    if comments:
        from dyntree._formats.tree.annotations import pairs_of  # which brings in pyarrow

        pairs = chain.from_iterable(map(pairs_of, chain(*comments.values())))
        tree.attrs["annotations"] = {key: _attribute(value) for key, value in pairs}
    return tree


def _commands(tokens: _Tokens, trees: newick.Trees) -> Iterator[Tree]:
    has_trees, sets = False, list[TaxonSet]()
    block = _Block("", sets)
    while not tokens.is_done:
        command = tokens.take().lower()
        if command == "begin":
            block = _Block("".join(tokens.words_until(";")[0]).lower(), sets)
        elif block.name == "trees" and command in ("tree", "utree"):
            yield _tree(tokens, trees, block.taxa)
            has_trees = True
        elif command != ";":
            block.obey(command, tokens)
            block = _Block("", sets) if command in ("end", "endblock") else block
    if block.name == "trees":
        cause = (
            "the TREES block has no END; is the file cut short? (index= reads a tree before that)"
        )
        raise tokens.window.error(cause)
    if not has_trees:
        raise tokens.window.source.error("it holds no tree")


def read(
    source: Source, *, internal_labels: str | None = None, encoding: str | None = None
) -> Iterator[Tree]:
    tokens = _Tokens(Window(source, source.texts(encoding)))
    if tokens.is_done or tokens.take().upper() != "#NEXUS":
        raise source.error("it does not start with #NEXUS", 1)
    yield from _commands(tokens, newick.Trees(tokens.window, internal_labels))


def write(tree: TreeQueries, target: Target, *, annotations: bool = True) -> None:
    from dyntree._formats.tree.newick_writing import newick_text, nexus_heading, taxa_block

    trees = newick_text(tree, target, annotations, nexus_heading(tree, annotations))
    target.write(chain([b"#NEXUS\n", taxa_block(tree), b"BEGIN TREES;\n"], trees, [b"END;\n"]))
