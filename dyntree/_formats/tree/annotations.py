"""The comments of Newick that carry values: [&&NHX:key=value:...] and BEAST's [&key=value,...]."""

import re
from collections.abc import Iterable, Iterator

import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.gathering import Gatherer
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import NestedBatch, as_text, joined, joined_if_set, quoted
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.grid import unique_headers
from dyntree._formats.table.inference import as_categories, infer_type
from dyntree._tree.edge_columns import is_support as is_usual_support
from dyntree._tree.inner_labels import NUMBER, looks_like_support

# The keys under which programs give a branch's support, the likeliest first.
SUPPORT_KEYS = "support", "posterior", "prob", "bootstrap", "B", "pp1", "localPP", "q1", "label"

# Programs differ in where they put these, so the key tells more than the place.
_EDGE_KEY = re.compile(
    r"(?:support|posterior|prob|bootstrap|length|rate|mutations|muts|[gs][CD]F)(?![a-zA-Z]).*"
    r"|B|[gs]N|pp[123]|localPP|.*[._]rate(?:_.*)?"
)
_NODE_KEY = re.compile(r"(?:height|CAheight|date|age)(?![a-zA-Z]).*|!.*")
_TEXT_KEY = re.compile(r"\.(?:accession|code|symbol|synonym|\w*name)$")  # as in PhyloXML
_NHX_PAIR = re.compile(r":([^:=]+)=([^:]*)")
_ITEM = re.compile(
    r"""(?:([^,="'{]++|"[^"]*+"|'[^']*+')=)?((?:"[^"]*"|'[^']*'|\{(?:[^{}]|\{[^{}]*\})*+\}|[^,])*+),?"""
)
_SET_ITEM = r"""(?:[^{}"'\[\]]|"[^"\[\]]*")"""
_SET = rf"^\{{(?:{_SET_ITEM}|\{{{_SET_ITEM}*\}})*\}}$"


def _unquoted(word: str) -> str:
    word = word.strip()
    is_quoted = len(word) > 1 and word[0] == word[-1] and word[0] in "\"'"
    return word[1:-1].replace(2 * word[0], word[0]) if is_quoted else word


def _beast_pairs(text: str) -> Iterator[tuple[str, str]]:
    """An item with no key is one more value of the key before it, unless that has numbers."""
    pairs = list[tuple[str, list[str]]]()
    are_numbers = False
    for key, value in _ITEM.findall(text):
        value = _unquoted(value)
        if key:
            pairs.append((_unquoted(key), [value]))
            are_numbers = bool(NUMBER.fullmatch(value))
        elif pairs and value and (not are_numbers or NUMBER.fullmatch(value)):
            pairs[-1][1].append(value)
    return ((key, ",".join(values)) for key, values in pairs)


def pairs_of(comment: str) -> Iterable[tuple[str, str]]:
    """Of what lies between the brackets."""
    if comment.startswith("&&NHX"):
        return ((_unquoted(key), _unquoted(value)) for key, value in _NHX_PAIR.findall(comment))
    return _beast_pairs(comment[1:])


class Annotations:
    """Values as text, by key. Each key's type, and whether it belongs to edges, is found last."""

    def __init__(self, source: Source) -> None:
        self._source, self._gatherer = source, Gatherer(source)
        self._on_edges, self._texts = set[str](), set[str]()
        self._has_named_labels = False

    @property
    def keys(self) -> list[str]:
        return self._gatherer.names

    def add(self, node: int, pairs: Iterable[tuple[str, str]], *, on_edge: bool) -> None:
        for key, value in pairs:
            self._gatherer.add(node, key, value)
            if on_edge:
                self._on_edges.add(key)
            if key == "label" and not looks_like_support(value):
                self._has_named_labels = True
            if "," in value or _TEXT_KEY.search(key):  # a comma here is in no number
                self._texts.add(key)

    def pack(self) -> None:
        self._gatherer.pack()

    def write_columns(self, builder: TreeBuilder) -> None:
        """A key that is taken gets a number."""
        taken, own = builder.columns, self.keys
        names = list(zip(own, unique_headers([*taken, *own])[len(taken) :], strict=True))
        texts = {name for key, name in names if key in self._texts}

        def typed(name: str, cells: Spool) -> Spool:
            if name in texts:
                return as_categories(cells)
            return infer_type(self._source.warn, name, cells)

        self._gatherer.write_columns(builder, typed, names)
        for key, name in names:
            is_placed = key in self._on_edges and not _NODE_KEY.fullmatch(key)
            is_support = key == "label" and not self._has_named_labels
            if is_placed or is_support or is_edge_key(key):
                builder.mark_on_edge(name)


def is_edge_key(key: str) -> bool:
    return bool(_EDGE_KEY.fullmatch(key)) or is_usual_support(key)


def spell_pairs(columns: dict[str, ArrowArray], count: int) -> ArrowArray:
    """In BEAST's form. A bracket would end the comment, so it becomes a parenthesis."""
    pairs = []
    for name, column in columns.items():
        text = as_text(column)
        safe = pc.replace_substring(pc.replace_substring(text, "[", "("), "]", ")")
        plain = quoted(safe, '"', r"""[\s\v\x1c-\x1f\x85\pZ,={}"']|^$""")
        value = pc.if_else(pc.match_substring_regex(text, _SET), text, plain)
        pairs.append(joined(re.sub(r"""[\s,=\[\]"'{]""", "_", name), "=", value))
    return joined("[&", joined_if_set(pairs, ",", count), "]").fill_null("")


def spell_annotations(outline: NestedBatch, names: list[str]) -> ArrowArray | None:
    columns = {name: outline.column(name) for name in names}
    return spell_pairs(columns, len(outline.nodes)) if names else None
