"""PhyloXML: a node for each clade. What else lies in a clade becomes columns, named by its path."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dyntree._base.bits import Bits
from dyntree._formats.common.source import Source
from dyntree._formats.tree.xml_phylogenies import Notes, Phylogeny, PhylogenyParser
from dyntree._tree.tree import Tree

_NAMING_KEYS = "taxonomy.scientific_name", "taxonomy.code", "sequence.name"
_DEEPEST_KEY, _MOST_KINDS_OF_SUPPORT = 20, 100


@dataclass(slots=True)
class _Clade:
    """What has been read of a clade, or of the phylogeny itself."""

    node: int
    numbers: dict[str, float] = field(default_factory=dict)
    notes: Notes = field(default_factory=dict)
    edge_notes: Notes = field(default_factory=dict)
    inside: list[tuple[str, dict[str, str]]] = field(default_factory=list)  # keys and attributes


class _Clades(PhylogenyParser):
    top_tag = "phyloxml"
    namespace = "http://www.phyloxml.org"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._clades, self._parens, self._count = list[_Clade](), bytearray(), 0
        self._tree, self._supports = Phylogeny(source, {}), dict[str, str]()

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._clades:
            if tag == "phylogeny":
                attrs: dict[str, Any] = {}
                if "rooted" in attributes:
                    attrs["rooted"] = attributes["rooted"] in ("true", "1")
                self._tree, self._supports, self._count = Phylogeny(self.source, attrs), {}, 0
                self._clades.append(_Clade(-1))
        elif inside := self._clades[-1].inside:
            if len(inside) == _DEEPEST_KEY:
                self.refuse("what describes a clade is nested too deeply")
            inside.append((f"{inside[-1][0]}.{tag}", attributes))
        elif tag == "clade":
            self._clades.append(clade := _Clade(self._count))
            self._parens.append(1)
            self._count += 1
            if (length := attributes.pop("branch_length", None)) is not None:
                clade.numbers["length"] = self._number(length, "branch length")
            clade.notes.update((key, [value]) for key, value in attributes.items())
        else:
            inside.append((tag, attributes))

    def _support_column(self, kind: str) -> str:
        """The first kind of confidence in a tree is its support."""
        if len(self._supports) > _MOST_KINDS_OF_SUPPORT:
            self.refuse(f"it has over {_MOST_KINDS_OF_SUPPORT} types of confidence")
        return self._supports.setdefault(kind, f"support_{kind}" if self._supports else "support")

    def _describe(self, clade: _Clade, key: str, attributes: dict[str, str], text: str) -> None:
        if key == "branch_length":
            clade.numbers["length"] = self._number(text, "branch length")
        elif key == "confidence":
            kind = attributes.get("type", "unknown")
            while self._support_column(kind) in clade.numbers:
                kind += "_2"
            clade.numbers[self._supports[kind]] = self._number(text, "confidence")
        elif key == "property":
            on_edge = attributes.get("applies_to") == "parent_branch"
            notes = clade.edge_notes if on_edge else clade.notes
            notes.setdefault(attributes.get("ref", key), []).append(text)
        else:
            notes = clade.edge_notes if key.partition(".")[0] in ("width", "color") else clade.notes
            if text:
                notes.setdefault(key, []).append(text)
            for name, value in attributes.items():
                notes.setdefault(f"{key}.{name}", []).append(value)

    def _close(self, tag: str, text: str) -> None:
        if not self._clades:
            return
        if (clade := self._clades[-1]).inside:
            self._describe(clade, *clade.inside.pop(), text)
            return
        self._clades.pop()
        if self._clades:
            names = (clade.notes[key] for key in _NAMING_KEYS if key in clade.notes)
            name = clade.notes.pop("name", None) or next(names, None)
            self._tree.add_node(clade.node, name[0] if name else None, clade.numbers)
            self._tree.add_notes(clade.node, clade.notes, on_edge=False)
            self._tree.add_notes(clade.node, clade.edge_notes, on_edge=True)
            self._parens.append(0)
        elif self._count:
            notes = {key: ",".join(values) for key, values in clade.notes.items()}
            self._tree.attrs |= {"name": notes.pop("name")} if "name" in notes else {}
            self._tree.attrs |= {"annotations": notes} if notes else {}
            self._pause()
            self._finished.append(self._tree)

    def _pause(self) -> None:
        if self._parens:
            self._tree.add_parens(Bits.pack(np.array(self._parens, np.uint8)))
            self._parens.clear()
            self._tree.pack()


def read(
    source: Source, *, internal_labels: str | None = None, encoding: str | None = None
) -> Iterator[Tree]:
    return _Clades(source).trees(internal_labels, encoding)
