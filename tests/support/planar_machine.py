"""The rules that edit an embedding and its model together. A subclass gives `self.graph`."""

import copy
import random

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from planar_model import (
    HalfEdges,
    adopt_face_ids,
    assert_coherent,
    assert_connections_are_same,
    assert_dual_is_same,
    assert_edges_are_same,
    assert_same,
    lone_faces_of,
    match_darts,
    random_model,
)

from dyntree import InvalidEditError
from dyntree._binding.graph import STRATEGIES
from dyntree.planar import Embedding

seeds = st.integers(0, 2**32).map(random.Random)
strategies = st.sampled_from(STRATEGIES)
has_vertices = precondition(lambda self: self.model.rotations)
has_edges = precondition(lambda self: self.model.origin)


def random_pair(rng, steps, **options):
    """An embedding and its model, with a value on most vertices and faces."""
    model = HalfEdges.of_darts(*random_model(rng, steps).to_darts())
    graph = Embedding.from_darts(*model.to_darts(), **options)
    adopt_face_ids(graph, model)
    model.vertex_values = {v: f"v{v}" for v in model.rotations if v % 5}
    model.face_values = {face: 100 + face for face in model.faces() if face % 5}
    names, areas = graph.add_vertex_column("name", str, True), graph.add_face_column("area", int)
    names[list(model.vertex_values)] = list(model.vertex_values.values())
    areas[list(model.face_values)] = list(model.face_values.values())
    return graph, model


def assert_values_are_same(graph, model):
    vertices, faces = graph.vertices(), graph.faces()
    names, areas = graph.vertex_columns["name"], graph.face_columns["area"]
    assert names[vertices].tolist() == list(map(model.vertex_values.get, vertices.tolist()))
    assert areas.get(faces, 0).tolist() == [
        model.face_values.get(face, 0) for face in faces.tolist()
    ]
    if model.used_edge_ids is not None:
        assert_edges_are_same(graph, model)


class UndoneError(Exception):
    pass


class PlanarMachine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.model = HalfEdges()

    def _darts_near(self, vertex):
        return next(match_darts(self.graph, self.model, vertex))

    def _own(self, dart):
        return self._darts_near(self.model.origin[dart])[dart]

    def _some_dart(self, rng):
        return rng.choice(sorted(self.model.origin))

    def _some_vertex(self, rng):
        return rng.choice(sorted(self.model.rotations))

    def _on_edge(self, name, rng, dart, /, **values):
        """By its ends where they name it, and half the time; else by the dart."""
        ends = self.model.origin[dart], self.model.head(dart)
        if len(self.model.darts(*ends)) > 1 + (ends[0] == ends[1]):
            with pytest.raises(InvalidEditError, match="several darts"):
                getattr(self.graph, name)(*ends)
        elif ends[0] != ends[1] and rng.random() < 0.5:
            return getattr(self.graph, name)(*ends, **values)
        return getattr(self.graph, f"{name}_at")(self._own(dart), **values)

    def _name(self, vertex, made):
        assert made == vertex
        self.model.vertex_values[vertex] = f"v{vertex}"

    def _values(self):
        return {"name": f"v{self.model.next_vertex}"}

    @rule(rng=seeds)
    def give_edges_ids_and_costs(self, rng):
        if self.model.used_edge_ids is None:
            assert_edges_are_same(self.graph, self.model, adopts_directions=True)
        elif "cost" not in self.graph.edge_columns:
            self.graph.add_edge_column("cost", int, additive=True)
        else:
            for dart, edge in self.model.edge_ids.items():
                cost = self.model.edge_costs[dart] = rng.choice([None, 1, 64, 999])
                self.graph.edge_columns["cost"][edge] = cost

    def _cost(self):
        """Returns the values for the edge that is about to be added."""
        if "cost" not in self.graph.edge_columns or self.model.next_dart % 3 == 0:
            return {}
        self.model.edge_costs[self.model.next_dart] = 40
        return {"cost": 40}

    @rule()
    def add_vertex(self):
        made = self.graph.add_vertex(**self._values())
        self._name(self.model.add_vertex(), made)

    @has_edges
    @rule(rng=seeds)
    def add_edge_at(self, rng):
        first, model = self._some_dart(rng), self.model
        second = rng.choice(model.face_from(first)) if rng.random() < 0.6 else self._some_dart(rng)
        corners = [(model.origin[dart], dart, model.left[dart]) for dart in (first, second)]
        if corners[0][2] != corners[1][2] and corners[1][0] in model.component(corners[0][0]):
            with pytest.raises(InvalidEditError, match="cross"):
                self.graph.add_edge_at(self._own(first), self._own(second))
        else:
            self.graph.add_edge_at(self._own(first), self._own(second), **self._cost())
            model.add_edge(*corners)

    def _corner_after_first(self, vertex):
        corners, first = self.model.corners(vertex), self.graph.first_dart(vertex)
        darts = {} if first is None else self._darts_near(vertex)
        return next(corner for corner in corners if darts.get(corner[1]) == first)

    @has_vertices
    @rule(rng=seeds, names_face=st.booleans())
    def add_edge(self, rng, names_face):
        ends, model = (self._some_vertex(rng), self._some_vertex(rng)), self.model
        corners = list(map(model.corners, ends))
        faces = [{corner[2] for corner in own} for own in corners]
        common = faces[0] & faces[1]
        face = rng.choice(sorted(common or faces[0] | faces[1])) if names_face else None
        are_apart, refusal = ends[1] not in model.component(ends[0]), None
        wanted = {face} if names_face else common
        chosen = [[corner for corner in own if corner[2] in wanted] for own in corners]
        if not are_apart and not common:
            refusal = "cross"
        elif len(wanted) > 1:
            refusal = "several faces"
        elif max(map(len, chosen)) > 1:
            refusal = "several corners"
        if refusal:
            with pytest.raises(InvalidEditError, match=refusal):
                self.graph.add_edge(*ends, face)
            return
        chosen = [
            own[0] if own else self._corner_after_first(vertex)
            for own, vertex in zip(chosen, ends, strict=True)
        ]
        self.graph.add_edge(*ends, face, **self._cost())
        model.add_edge(*chosen)

    @has_edges
    @rule(rng=seeds)
    def remove_edge(self, rng):
        dart = self._some_dart(rng)
        self._on_edge("remove_edge", rng, dart)
        self.model.remove_edge(dart)

    def _adopt(self, faces, darts):
        """Renames faces of the model whose ids the interface leaves open; returns the new ids."""
        names = {}
        for dart in darts:
            for pairs in match_darts(
                self.graph, self.model, self.model.origin[dart], by_face=False
            ):
                found = {self.model.left[d]: self.graph.dart_face(own) for d, own in pairs.items()}
                if all(face in faces or face == own for face, own in found.items()):
                    names |= found
                    break
        self.model.rename_faces(names)
        return {names[face] for face in faces & names.keys()}

    @has_vertices
    @rule(rng=seeds)
    def remove_vertex(self, rng):
        vertex, model = self._some_vertex(rng), self.model
        old_faces, first_new = {face for *_, face in model.corners(vertex)}, model.next_face
        kept = set(model.faces()) - old_faces
        values = {model.face_values.get(face) for face in old_faces}
        self.graph.remove_vertex(vertex)
        while model.rotations[vertex]:
            model.remove_edge(model.rotations[vertex][0])
        model.remove_isolated(vertex)
        parts = {face: darts for face, darts in model.faces().items() if face not in kept}
        found = set(self.graph.faces().tolist()) - kept
        assert len(found) == len(parts)
        assert {face for face in found if face < first_new} == (
            {min(old_faces)} if parts else set()
        )
        lone = [v for v, face in model.lone_faces.items() if face in parts]
        self._adopt(set(parts), [darts[0] for darts in parts.values() if darts])
        for own in lone:
            model.lone_faces[own] = self._lone_face(own)
        for face in found - old_faces:
            model.face_values[face] = self.graph.face_columns["area"][face]
            assert model.face_values[face] in values
        model.face_values = {f: one for f, one in model.face_values.items() if one is not None}
        model.next_face = self.graph._state.layers[0].shape.next_id

    def _lone_face(self, vertex):
        before, trial = set(lone_faces_of(self.graph)), self.graph.copy()
        trial.remove_vertex(vertex)
        (face,) = before - set(lone_faces_of(trial))
        return face

    @has_edges
    @rule(rng=seeds)
    def split_edge(self, rng):
        dart = self._some_dart(rng)
        made = self._on_edge("split_edge", rng, dart, **self._values())
        self._name(self.model.split_edge(dart), made)

    @has_edges
    @rule(rng=seeds)
    def contract_edge(self, rng):
        dart = self._some_dart(rng)
        if self.model.origin[dart] == self.model.head(dart):
            with pytest.raises(InvalidEditError, match="loop"):
                self._on_edge("contract_edge", rng, dart)
        else:
            self._on_edge("contract_edge", rng, dart)
            self.model.contract_edge(dart)

    @has_edges
    @rule(rng=seeds)
    def split_vertex(self, rng):
        first, model = self._some_dart(rng), self.model
        vertex = model.origin[first]
        last = rng.choice(model.rotations[vertex])
        heads = model.head(first), model.head(last)
        if max(len(model.darts(vertex, head)) for head in heads) > 1:
            with pytest.raises(InvalidEditError, match="several darts"):
                self.graph.split_vertex(vertex, *heads)
        else:
            made = self.graph.split_vertex(vertex, *heads, **self._values())
            self._name(model.split_vertex(first, last), made)

    @has_edges
    @rule(rng=seeds)
    def flip_edge(self, rng):
        darts = list(filter(self.model.can_flip, sorted(self.model.origin)))
        dart = rng.choice(darts) if darts and rng.random() < 0.8 else self._some_dart(rng)
        if dart in darts:
            assert self._on_edge("flip_edge", rng, dart) == self.model.flip_edge(dart)
        else:
            with pytest.raises(InvalidEditError, match="two triangles"):
                self._on_edge("flip_edge", rng, dart)

    @has_vertices
    @rule(rng=seeds)
    def split_face(self, rng):
        face, first_new = rng.choice(sorted(self.model.faces())), self.model.next_face
        made = self.graph.split_face(face, **self._values())
        self._name(hub := self.model.split_face(face), made)
        parts = {face, *range(first_new, self.model.next_face)}
        assert self._adopt(parts, self.model.rotations[hub][:1]) == parts

    def _plain_darts(self, rng):
        darts = sorted(self.model.origin)
        pairs = [(self.model.origin[dart], self.model.head(dart)) for dart in darts]
        plain = [dart for dart, ends in zip(darts, pairs, strict=True) if pairs.count(ends) == 1]
        chosen = {dart | 1: dart for dart in rng.sample(plain, min(len(plain), 5))}.values()
        ends = [[self.model.origin[dart], self.model.head(dart)] for dart in chosen]
        return list(chosen), np.array(ends, int).reshape(-1, 2).T

    @rule(rng=seeds)
    def remove_edges(self, rng):
        darts, ends = self._plain_darts(rng)
        self.graph.remove_edge(*ends)
        for dart in darts:
            self.model.remove_edge(dart)

    @rule(rng=seeds)
    def fail_after_removing_edges(self, rng):
        darts, ends = self._plain_darts(rng)
        if darts:
            with pytest.raises(InvalidEditError, match=rf"item \[{len(darts)}\].*no edge"):
                self.graph.remove_edge(*np.column_stack([ends, ends[:, 0]]))

    @rule(strategy=strategies)
    def rebuild(self, strategy):
        self.graph.rebuild(strategy)

    def edit_at_random(self, rng):
        on_edges = [self.remove_edge, self.contract_edge, self.flip_edge, self.add_edge_at]
        edits = [self.split_face, self.remove_vertex] * bool(self.model.rotations)
        edits += on_edges * bool(self.model.origin)
        rng.choice(edits)(rng) if edits else self.add_vertex()

    @rule(rng=seeds, rebuilds=st.booleans())
    def undo_a_savepoint(self, rng, rebuilds):
        model = copy.deepcopy(self.model)
        with pytest.raises(UndoneError), self.graph.savepoint():
            for _ in range(4):
                self.edit_at_random(rng)
            if rebuilds:
                self.graph.rebuild()
            raise UndoneError
        self.model = model

    @rule()
    def ask_everything(self):
        for graph in self.graph, self.graph.snapshot():
            graph.check()
            assert_same(graph, self.model)
            assert_values_are_same(graph, self.model)
            assert_coherent(graph)
            assert_connections_are_same(graph, self.model)
            assert_coherent(graph.dual())
            assert_dual_is_same(graph.dual(), self.model)
        assert_dual_is_same(dual := self.graph.dual().copy(), self.model)
        if self.model.used_edge_ids is not None:
            darts, ids = list(self.model.edge_ids), list(self.model.edge_ids.values())
            sides = [[self.model.left[dart ^ flip] for dart in darts] for flip in (1, 0)]
            for view in dual, self.graph.dual():
                assert [one.tolist() for one in view.edge_ends(ids)] == sides

    @invariant()
    def agrees_with_the_model(self):
        graph = self.graph
        graph.check()
        assert graph.num_vertices - graph.num_edges + graph.num_faces == 2 * graph.num_components
        assert_same(graph, self.model)
        assert_values_are_same(graph, self.model)
