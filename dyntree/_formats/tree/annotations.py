"""The comments of Newick that carry values: [&&NHX:key=value:...] and BEAST's [&key=value,...]."""

import re
from functools import partial

import pyarrow.compute as pc

from dyntree._base.arrays import Int64s
from dyntree._formats.common.arrow import ArrowArray
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.gathering import Gatherer
from dyntree._formats.common.outlines import Outline
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text, joined, joined_if_set, quoted
from dyntree._formats.table.grid import unique_headers
from dyntree._formats.table.inference import infer_type

_NHX_PAIR = re.compile(r":([^:=]+)=([^:]*)")
# A key is tried only where one starts, or a long word with no "=" would take quadratic time.
_BEAST_PAIR = re.compile(
    r"""(?<![^,=])([^,=]++)=((?:"[^"]*"|'[^']*'|\{(?:[^{}]|\{[^{}]*\})*+\}|[^,])*+)"""
)


def _unquoted(word: str) -> str:
    word = word.strip()
    is_quoted = len(word) > 1 and word[0] == word[-1] and word[0] in "\"'"
    return word[1:-1].replace(2 * word[0], word[0]) if is_quoted else word


class Annotations:
    def __init__(self, source: Source) -> None:
        self._source, self._gatherer = source, Gatherer(source)

    def add(self, text: bytes, comments: Int64s) -> None:
        """A comment is a row of node, start and end."""
        for node, start, end in comments.tolist():
            comment = text[start:end].decode()
            is_nhx = comment.startswith("&&NHX")
            for key, value in (
                _NHX_PAIR.findall(comment) if is_nhx else _BEAST_PAIR.findall(comment[1:])
            ):
                self._gatherer.add(node, _unquoted(key), _unquoted(value))
        self._gatherer.pack()

    def pour(self, builder: TreeBuilder) -> None:
        """A key that is taken gets a number."""
        taken, own = builder.columns, self._gatherer.names
        names = zip(own, unique_headers([*taken, *own])[len(taken) :], strict=True)
        self._gatherer.pour(builder, partial(infer_type, self._source.warn), list(names))


def spell_annotations(outline: Outline, names: list[str]) -> ArrowArray:
    """In BEAST's form. A bracket would end the comment, so it becomes a parenthesis."""
    pairs = []
    for name in names:
        text = as_text(outline.column(name))
        is_set_literal = pc.match_substring_regex(text, r"^\{[^{}\"'\[\]]*\}$")
        safe = pc.replace_substring(pc.replace_substring(text, "[", "("), "]", ")")
        value = pc.if_else(is_set_literal, text, quoted(safe, '"', r"""[\s,={}"']|^$"""))
        pairs.append(joined(re.sub(r"[\s,=\[\]]", "_", name), "=", value))
    return joined("[&", joined_if_set(pairs, ",", len(outline.nodes)), "]").fill_null("")
