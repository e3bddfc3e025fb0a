"""NEXUS files: the trees of their TREES blocks, with the names and annotations of their taxa."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.wording import option
from dyntree._columns.arrow import ArrowArray
from dyntree._formats.common.batches import column_array, node_batches
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.tree.annotations import values_in
from dyntree._formats.tree.newick import NewickTrees, Taxa
from dyntree._formats.tree.newick_writing import NewickWriter, label_column
from dyntree._tree.tree import Tree, TreeQueries

_COMMENT = r"\[(?:[^\[\]]++|\[(?:[^\[\]]++|\[[^\]]*+\])*+\])*+\]"
_QUOTED = r"'(?:[^']++|'')*+'"
# As in Newick, double quotes count only around a whole label.
_LABEL_IN_QUOTES = rf"""{_QUOTED}|"(?:[^"\r\n]++|"")*+"(?![^\s,;=\[])"""
_WORD = rf"{_LABEL_IN_QUOTES}|[^\s;]++"
_COMMENTS = re.compile(rf"({_QUOTED})|{_COMMENT}")
_ROW = re.compile(rf"(?:\A|[\r\n])[ \t]*+({_WORD})")
_NAME = re.compile(rf"\s*+({_WORD})")
_STATE = r"\s*+(?:\{[^}]*+\}|\([^)]*+\)|[^\s;])"
_MOST_STATES = 1 << 30
_GAP = rf"(?:\s++|{_COMMENT})*+"
_TOKEN = re.compile(rf"({_GAP})({_LABEL_IN_QUOTES}|[,;=]|[^\s,;=\[]++)".encode())
_REST_OF_COMMAND = re.compile(rf"(?:[^;'\[]++|(?<![\w']){_QUOTED}|'|{_COMMENT})*+;".encode())
_NOTHING_LEFT = re.compile(rf"{_GAP}\x1a?\Z".encode())
_SIZE = re.compile(r"\b(ntax|nchar)\s*=\s*([0-9]{1,18})")
_INTERLEAVED = re.compile(r"(?i)\binterleave(?!\s*=\s*no)")
_LINK = re.compile(rf"(?i)\btaxa\s*=\s*({_QUOTED}|[^\s;]+)")


def _unquoted(word: str) -> str:
    is_quoted = word.startswith(("'", '"')) and re.fullmatch(_LABEL_IN_QUOTES, word)
    return word[1:-1].replace(2 * word[0], word[0]) if is_quoted else word


def _wrapped_rows(matrix: str, states: int) -> list[str]:
    """Returns the names in a matrix whose rows may take any number of lines."""
    names, at, row = [], 0, re.compile(rf"(?:{_STATE}){{{min(states, _MOST_STATES)}}}+")
    while (name := _NAME.match(matrix, at)) and (rest := row.match(matrix, name.end())):
        names.append(name[1])
        at = rest.end()
    return names


@dataclass
class _TaxonSet:
    """The taxa that one block declares, which a tree may call by their numbers."""

    title: str = ""
    names: list[str] | None = None  # None if they cannot be told
    comments: dict[str, list[str]] = field(default_factory=dict)
    is_of_matrix: bool = False

    def take_matrix(self, matrix: str, sizes: dict[str, int], is_interleaved: bool) -> None:
        matrix = _COMMENTS.sub(lambda match: match[1] or "", matrix)
        count = sizes.get("ntax", 0)
        names = [match[1] for match in islice(_ROW.finditer(matrix), count + (not is_interleaved))]
        if len(names) != count:
            names = _wrapped_rows(matrix, sizes.get("nchar", 0))
        self.is_of_matrix = True
        self.names = list(map(_unquoted, names)) if len(names) == count > 0 else None


def _chosen(sets: list[_TaxonSet], link: str | None) -> _TaxonSet | str:
    """Returns the taxa that a TREES block uses, or the reason why they cannot be told."""
    if link is not None and (linked := [one for one in sets if one.title.lower() == link.lower()]):
        return linked[-1]
    if len(titles := dict.fromkeys(one.title for one in sets)) > 1 and any(
        one.names != sets[0].names for one in sets
    ):
        listed = " or of ".join(map(repr, titles))
        return f"may be a taxon of {listed}; the TREES block needs LINK TAXA = to say which"
    return sets[-1] if sets else _TaxonSet(names=[])


def _taxa_of(sets: list[_TaxonSet], link: str | None, table: dict[str, str]) -> Taxa:
    """Returns the taxa for a link and a TRANSLATE table. A name goes before a number."""
    if isinstance(chosen := _chosen(sets, link), str):
        return Taxa(table, {}, chosen)
    if chosen.names is None:
        return Taxa(table, {}, "may stand for a row of the MATRIX, whose names cannot be told")
    numbered = {str(at): name for at, name in enumerate(chosen.names, 1)}
    return Taxa(numbered | {name: name for name in chosen.names} | table, chosen.comments)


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
        """Returns the words, the annotations that follow each, and the end that was met."""
        words, comments = list[str](), dict[str, list[str]]()
        while True:
            gap, token = (part.decode() for part in self._pass(_TOKEN).groups())
            for comment in re.findall(_COMMENT, gap) if words and "[&" in gap else ():
                if comment.startswith("[&") and "=" in comment:
                    comments.setdefault(words[-1].replace("_", " "), []).append(comment[1:-1])
            if token in ends:
                return words, comments, token
            words.append(_unquoted(token))

    def rest_of_command(self) -> str:
        return self._pass(_REST_OF_COMMAND)[0].decode()


class _Block:
    def __init__(self, name: str, sets: list[_TaxonSet]) -> None:
        self.name, self._sets, self._own = name, sets, _TaxonSet()
        self._link: str | None = None
        self._is_interleaved = False
        self._table, self._sizes = dict[str, str](), dict[str, int]()

    @cached_property
    def taxa(self) -> Taxa:
        return _taxa_of(self._sets, self._link, self._table)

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
        """Reads the rest of a command that is not a tree."""
        vars(self).pop("taxa", None)
        if command == "taxlabels":
            self._own.names, self._own.comments, _ = tokens.words_until(";")
            self._sets.append(self._own)
        elif command == "translate" and self.name == "trees":
            self._translate(tokens)
        elif command == "title":
            self._own.title = _unquoted(tokens.rest_of_command()[:-1].strip())
        elif command == "link":
            link = _LINK.search(tokens.rest_of_command())
            self._link = _unquoted(link[1]) if link else self._link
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


def _tree(tokens: _Tokens, trees: NewickTrees, taxa: Taxa) -> Tree:
    words, comments, end = tokens.words_until("=", ";")
    if end != "=" or (tree := trees.take(taxa)) is None:
        raise tokens.window.error("expected '=' and a tree")
    if name := " ".join(words[words[:1] == ["*"] :]):
        tree.attrs["name"] = name
    if comments:
        tree.attrs["annotations"] = values_in(list(chain(*comments.values())))
    return tree


def _commands(tokens: _Tokens, trees: NewickTrees) -> Iterator[Tree]:
    has_trees, sets = False, list[_TaxonSet]()
    block = _Block("", sets)
    while not tokens.is_done:
        command = tokens.take().lower()
        if command == "begin":
            block = _Block("".join(tokens.words_until(";")[0]).lower(), sets)
            if block.name not in ("trees", "taxa"):
                tokens.window.source.left_out.append(f"its block {block.name!r}")
        elif block.name == "trees" and command in ("tree", "utree"):
            yield _tree(tokens, trees, block.taxa)
            has_trees = True
        elif command != ";":
            block.obey(command, tokens)
            block = _Block("", sets) if command in ("end", "endblock") else block
    if block.name == "trees":
        advice = f"{option('index')} reads a tree before that"
        raise tokens.window.error(f"the TREES block has no END; is the file cut short? ({advice})")
    if not has_trees:
        raise tokens.window.source.error("it holds no tree")


def read(
    source: Source, *, internal_labels: str | None = None, encoding: str | None = None
) -> Iterator[Tree]:
    tokens = _Tokens(Window(source, source.texts(encoding)))
    if tokens.is_done or tokens.take().upper() != "#NEXUS":
        raise source.error("it does not start with #NEXUS", 1)
    yield from _commands(tokens, NewickTrees(tokens.window, internal_labels, "nexus"))


def _taxa_block(tree: TreeQueries, writer: NewickWriter) -> bytes:
    """Lists the taxa only if one is named by a number, which would be taken for its place."""
    if (column := label_column(tree)) is None:
        return b""

    def names() -> Iterator[ArrowArray]:
        for nodes in node_batches(tree):
            leaves = nodes[tree.is_leaf(nodes)]
            yield writer.spell_labels(column_array(tree, column, leaves).drop_null())

    if not any(pc.any(pc.ascii_is_decimal(some)).as_py() for some in names()):
        return b""
    taxa = pc.unique(pa.concat_arrays(list(names()))).to_pylist()
    # Some programs take a number for a place before a name, so each stands in its own place.
    places = [str(place) for place in range(1, len(taxa) + 1)]
    fixed = set(taxa).intersection(places)
    others = (name for name in taxa if name not in fixed)
    labels = " ".join(place if place in fixed else next(others) for place in places)
    return f"BEGIN TAXA;\n  DIMENSIONS NTAX={len(taxa)};\n  TAXLABELS {labels};\nEND;\n".encode()


def write(tree: TreeQueries, target: Target, *, annotations: bool | None = None) -> None:
    writer = NewickWriter(tree, target, annotations, "nexus")
    start = [b"#NEXUS\n", _taxa_block(tree, writer), b"BEGIN TREES;\n"]
    target.write(chain(start, writer.lines(), [b"END;\n"]))
