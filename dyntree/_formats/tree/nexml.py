"""NeXML: trees as lists of nodes and edges. Each <meta> of those, or of a taxon, is a value."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._formats.common.source import Source
from dyntree._formats.tree.xml_phylogenies import Notes, Phylogeny, PhylogenyParser
from dyntree._tree.tree import Tree

_SUPPORT_TERMS = "CDAO_0000214", "has_Support_Value"
_OWNERS = {"otus": ["otu"], "trees": ["tree"], "tree": ["node", "edge", "rootedge"]}


@dataclass(slots=True)
class _Element:
    attributes: dict[str, str]
    notes: Notes = field(default_factory=dict)


class _NodesAndEdges(PhylogenyParser):
    top_tag = "nexml"
    namespace = "http://www.nexml.org/2009"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._taxa, self._nodes, self._edges = (dict[str, _Element]() for _ in range(3))
        self._elements, self._numbers = list[_Element](), dict[str, dict[str, float]]()
        self._owners: list[_Element | None] = [None]
        self._has_network = self._has_tree = False

    def _required(self, tag: str, element: _Element, key: str) -> str:
        if key not in element.attributes:
            self.refuse(f"this <{tag}> has no {key}")
        return element.attributes[key]

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements.append(element := _Element(attributes))
        is_owner = bool(self._tags) and tag in _OWNERS.get(self._tags[-1], ())
        self._owners.append(element if is_owner else self._owners[-1] if tag == "meta" else None)
        if tag == "network":
            self._has_network, self.why_empty = True, "it holds only networks, which are not trees"
        if not is_owner:
            return
        if tag == "tree":
            self._nodes, self._edges, self._numbers = {}, {}, {}
        elif tag in ("otu", "node"):
            known = self._taxa if tag == "otu" else self._nodes
            if known.setdefault(name := self._required(tag, element, "id"), element) is not element:
                self.refuse(f"the id {name!r} is used twice")
        else:
            target = self._required(tag, element, "target")
            if self._edges.setdefault(target, element) is not element:
                self.refuse(f"the node {target!r} has two parents, so this is a network")
            spelt = {"length": attributes.get("length")}
            if attributes.get("property", "").endswith(_SUPPORT_TERMS):
                spelt["support"] = attributes.get("content")
            self._numbers[target] = {
                key: self._number(text, key) for key, text in spelt.items() if text
            }

    def _close(self, tag: str, text: str) -> None:
        attributes, owner = self._elements.pop().attributes, self._owners.pop()
        if owner is not None and tag == "meta":
            key = attributes.get("property") or attributes.get("rel", "meta")
            if value := attributes.get("content") or attributes.get("href") or text:
                owner.notes.setdefault(key, []).append(value)
        elif owner is not None and tag == "tree" and self._nodes:
            self._finished.append(self._phylogeny(owner))
            self._has_tree = True

    def _linked(self) -> tuple[list[str], list[int]]:
        """Returns the nodes, in the order of their edges, and the index of each one's parent."""
        ids = [*(one for one in self._nodes if one not in self._edges), *self._edges]
        sources = [self._edges.get(one, _Element({})).attributes.get("source") for one in ids]
        for one in *ids, *filter(None, sources):
            if one not in self._nodes:
                self.refuse(f"an edge of this tree names the node {one!r}, which it lacks")
        indexes = {one: at for at, one in enumerate(ids)}
        return ids, [indexes[one] if one else NONE for one in sources]

    def _phylogeny(self, whole: _Element) -> Phylogeny:
        ids, parents = self._linked()
        parens, preorder = parens_of_parents(np.array(parents, np.int64))
        if len(preorder) < len(ids):
            self.refuse("the edges of this tree form a cycle")
        marks = (node.attributes.get("root") in ("true", "1") for node in self._nodes.values())
        attrs: dict[str, Any] = {"rooted": any(marks)}
        attrs |= {"name": whole.attributes["label"]} if "label" in whole.attributes else {}
        notes = {key: ",".join(values) for key, values in whole.notes.items()}
        tree = Phylogeny(self.source, attrs | ({"annotations": notes} if notes else {}))
        tree.add_parens(parens)
        for number, at in enumerate(preorder.tolist()):
            self._add(tree, number, ids[at])
        return tree

    def _add(self, tree: Phylogeny, number: int, node_id: str) -> None:
        node = self._nodes[node_id]
        label, otu = node.attributes.get("label"), node.attributes.get("otu", "")
        label = None if label == node_id else label  # which Biopython gives every node
        taxon = self._taxa.get(otu, _Element({}))
        name = taxon.attributes.get("label") or label or otu or None
        tree.add_node(number, name, self._numbers.get(node_id, {}))
        self._size += len(name or "") + sum(len(one) for key in taxon.notes.values() for one in key)
        self.source.limit_expansion(self._size, None)
        own = {"label": [label]} if label and label != name else {}
        tree.add_notes(number, taxon.notes | node.notes | own, on_edge=False)
        if node_id in self._edges:
            tree.add_notes(number, self._edges[node_id].notes, on_edge=True)

    def _pause(self) -> None:
        if self._has_network and self._has_tree:
            self.source.warn_of_omission(
                "its trees are read, and a network beside them is left out"
            )
            self._has_network = False


def read(
    source: Source, *, internal_labels: str | None = None, encoding: str | None = None
) -> Iterator[Tree]:
    return _NodesAndEdges(source).trees(internal_labels, encoding)
