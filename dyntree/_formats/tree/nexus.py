"""NEXUS files: the trees of their TREES blocks, with TRANSLATE tables applied."""

import re
from collections.abc import Iterator
from itertools import chain

from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.tree import newick
from dyntree._tree.queries import TreeQueries
from dyntree._tree.tree import Tree

_COMMENT = rb"\[(?:[^\[\]]++|\[(?:[^\[\]]++|\[[^\]]*+\])*+\])*+\]"
_QUOTED = rb"'(?:[^']++|'')*+'"
_GAP = rb"(?:\s++|%s)*+" % _COMMENT
_TOKEN = re.compile(rb"%s(%s|[,;=]|[^\s,;=\[]++)" % (_GAP, _QUOTED))
_REST_OF_COMMAND = re.compile(rb"(?:[^;'\[]++|(?<![\w'])%s|'|%s)*+;" % (_QUOTED, _COMMENT))
_NOTHING_LEFT = re.compile(_GAP + rb"\x1a?\Z")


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
        return self._pass(_TOKEN)[1].decode()

    def words_until(self, *ends: str) -> tuple[list[str], str]:
        words = []
        while (token := self.take()) not in ends:
            words.append(token[1:-1].replace("''", "'") if token[0] == token[-1] == "'" else token)
        return words, token

    def skip_command(self) -> None:
        self._pass(_REST_OF_COMMAND)


def _translation(tokens: _Tokens) -> dict[str, str]:
    table, end = dict[str, str](), ","
    while end == ",":
        words, end = tokens.words_until(",", ";")
        if len(words) not in (0, 2):
            cause = f"TRANSLATE expects a key and a name, not {' '.join(words)[:60]!r}"
            raise tokens.window.error(cause)
        table.update([(words[0], words[1])] if words else [])
    return table


def _required(tree: Tree | None, tokens: _Tokens) -> Tree:
    if tree is None:
        raise tokens.window.error("expected '=' and a tree")
    return tree


def _commands(tokens: _Tokens, trees: newick.Trees) -> Iterator[Tree]:
    has_trees = False
    block, numbered, table = None, dict[str, str](), dict[str, str]()
    while not tokens.is_done:
        command = tokens.take().lower()
        if command == "begin":
            block, table = "".join(tokens.words_until(";")[0]).lower(), {}
        elif command == "taxlabels":
            taxa = tokens.words_until(";")[0]
            numbered = {str(at): name for at, name in enumerate(taxa, 1)} | {
                name: name for name in taxa
            }
        elif block == "trees" and command == "translate":
            table = _translation(tokens)
        elif block == "trees" and command in ("tree", "utree"):
            has_tree = tokens.words_until("=", ";")[1] == "="
            yield _required(trees.take(table or numbered) if has_tree else None, tokens)
            has_trees = True
        elif command != ";":
            block = None if command in ("end", "endblock") else block
            tokens.skip_command()
    if block == "trees":
        cause = (
            "the TREES block has no END; is the file cut short? (index= reads a tree before that)"
        )
        raise tokens.window.error(cause)
    if not has_trees:
        raise tokens.window.source.error("it holds no tree")


def read(
    source: Source, *, internal_labels: str = "name", encoding: str | None = None
) -> Iterator[Tree]:
    tokens = _Tokens(Window(source, source.texts(encoding)))
    if tokens.is_done or tokens.take().upper() != "#NEXUS":
        raise source.error("it does not start with #NEXUS", 1)
    yield from _commands(tokens, newick.Trees(tokens.window, internal_labels))


def write(tree: TreeQueries, target: Target, *, annotations: bool = True) -> None:
    from dyntree._formats.tree.newick_writing import newick_text

    trees = newick_text(tree, target, annotations, "  TREE tree = ")
    target.write(chain([b"#NEXUS\nBEGIN TREES;\n"], trees, [b"END;\n"]))
