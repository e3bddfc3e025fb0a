"""The taxa that the blocks of a NEXUS file declare, which a tree may call by their numbers."""

import re
from dataclasses import dataclass, field
from itertools import islice

from dyntree._formats.tree.newick_nodes import Taxa

COMMENT = r"\[(?:[^\[\]]++|\[(?:[^\[\]]++|\[[^\]]*+\])*+\])*+\]"
QUOTED = r"'(?:[^']++|'')*+'"
_WORD = rf"{QUOTED}|[^\s;]++"
_COMMENTS = re.compile(rf"({QUOTED})|{COMMENT}")
_ROW = re.compile(rf"(?:\A|[\r\n])[ \t]*+({_WORD})")
_NAME = re.compile(rf"\s*+({_WORD})")
_STATE = r"\s*+(?:\{[^}]*+\}|\([^)]*+\)|[^\s;])"
_MOST_STATES = 1 << 30


def unquoted(word: str) -> str:
    return word[1:-1].replace("''", "'") if len(word) > 1 and word[0] == word[-1] == "'" else word


def _wrapped_rows(matrix: str, states: int) -> list[str]:
    """Where a row may take any number of lines."""
    names, at, row = [], 0, re.compile(rf"(?:{_STATE}){{{min(states, _MOST_STATES)}}}+")
    while (name := _NAME.match(matrix, at)) and (rest := row.match(matrix, name.end())):
        names.append(name[1])
        at = rest.end()
    return names


@dataclass
class TaxonSet:
    """Those of one block."""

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
        self.names = list(map(unquoted, names)) if len(names) == count > 0 else None


def _chosen(sets: list[TaxonSet], link: str | None) -> TaxonSet | str:
    """Or else why none is."""
    if link is not None and (linked := [one for one in sets if one.title.lower() == link.lower()]):
        return linked[-1]
    if len(titles := dict.fromkeys(one.title for one in sets)) > 1 and any(
        one.names != sets[0].names for one in sets
    ):
        listed = " or of ".join(map(repr, titles))
        return f"may be a taxon of {listed}; the TREES block needs LINK TAXA = to say which"
    return sets[-1] if sets else TaxonSet(names=[])


def taxa_of(sets: list[TaxonSet], link: str | None, table: dict[str, str]) -> Taxa:
    """For a TREES block with this link and this TRANSLATE table. A name goes before a number."""
    if isinstance(chosen := _chosen(sets, link), str):
        return Taxa(table, {}, chosen)
    if chosen.names is None:
        return Taxa(table, {}, "may stand for a row of the MATRIX, whose names cannot be told")
    numbered = {str(at): name for at, name in enumerate(chosen.names, 1)}
    return Taxa(numbered | {name: name for name in chosen.names} | table, chosen.comments)
