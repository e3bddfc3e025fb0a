"""A planar embedding the naive way: a list of darts around each vertex, and a face on each."""

import copy
from collections import Counter

import numpy as np


def cycle_of(items):
    """One form for all the rotations of a list."""
    items = list(items)
    return min((items[at:] + items[:at] for at in range(len(items))), default=[])


def split_lists(lists):
    return [one.tolist() for one in np.split(lists.values, lists.offsets[1:-1])][
        : len(lists.offsets) - 1
    ]


class HalfEdges:
    """Darts d and d ^ 1 are mates. An isolated vertex keeps its face in `lone_faces`."""

    def __init__(self):
        self.rotations, self.origin, self.left, self.lone_faces = {}, {}, {}, {}
        self.next_vertex = self.next_face = self.next_dart = 0
        self.face_values, self.vertex_values = {}, {}
        # By forward dart. A new edge's id is None until it has been seen.
        self.edge_ids, self.edge_costs, self.used_edge_ids = {}, {}, None

    @classmethod
    def of_darts(cls, offsets, mate):
        model, names = cls(), {}
        for dart, other in enumerate(mate):
            if dart < other:
                names[dart] = model._new_edge()
                names[other] = names[dart] ^ 1
        for vertex in range(len(offsets) - 1):
            model._set_rotation(vertex, [names[d] for d in range(*offsets[vertex : vertex + 2])])
        model.next_vertex = len(offsets) - 1
        for dart in model.origin:
            if dart not in model.left:
                model._paint(dart, model._new_face())
        model.lone_faces = {v: model._new_face() for v, own in model.rotations.items() if not own}
        return model

    def to_darts(self):
        darts = [dart for vertex in sorted(self.rotations) for dart in self.rotations[vertex]]
        places = {dart: place for place, dart in enumerate(darts)}
        sizes = [len(self.rotations[vertex]) for vertex in sorted(self.rotations)]
        return [0, *np.cumsum(sizes, dtype=int).tolist()], [places[dart ^ 1] for dart in darts]

    def _new_edge(self):
        self.edge_ids[self.next_dart] = None
        self.next_dart += 2
        return self.next_dart - 2

    def _hand_over(self, old, new):
        """Gives the edge of one dart the id, the direction and the cost of another's."""
        is_backward = old not in self.edge_ids
        self.edge_ids.pop(new & ~1)
        for known in self.edge_ids, self.edge_costs:
            if old ^ is_backward in known:
                known[new ^ is_backward] = known.pop(old ^ is_backward)

    def split_edge(self, dart):
        dart ^= dart not in self.edge_ids
        vertex = self.split_vertex(dart, dart)
        self._hand_over(dart, first := self.next_dart - 2)
        self.edge_ids[dart] = None
        if (cost := self.edge_costs.get(first)) is not None:
            self.edge_costs[first], self.edge_costs[dart] = (cost + 1) // 2, cost // 2
        return vertex

    def _new_face(self, source=None):
        if source in self.face_values:
            self.face_values[self.next_face] = self.face_values[source]
        self.next_face += 1
        return self.next_face - 1

    def _new_vertex(self, darts):
        self._set_rotation(self.next_vertex, darts)
        self.next_vertex += 1
        return self.next_vertex - 1

    def _set_rotation(self, vertex, darts):
        self.rotations[vertex] = darts
        self.origin.update(dict.fromkeys(darts, vertex))

    def _paint(self, dart, face):
        self.left.update(dict.fromkeys(self.face_from(dart), face))

    def head(self, dart):
        return self.origin[dart ^ 1]

    def turn(self, dart, steps=1):
        darts = self.rotations[self.origin[dart]]
        return darts[(darts.index(dart) + steps) % len(darts)]

    def face_from(self, dart):
        darts = [dart]
        while (following := self.turn(darts[-1] ^ 1, -1)) != dart:
            darts.append(following)
        return darts

    def faces(self):
        faces = {face: [] for face in self.lone_faces.values()}
        for dart, face in self.left.items():
            if face not in faces:
                faces[face] = self.face_from(dart)
        return faces

    def darts(self, u, v):
        return [dart for dart in self.rotations[u] if self.head(dart) == v]

    def component(self, vertex):
        found, waiting = {vertex}, [vertex]
        while waiting:
            heads = set(map(self.head, self.rotations[waiting.pop()])) - found
            found |= heads
            waiting += heads
        return found

    def component_count(self):
        rest, components = set(self.rotations), 0
        while rest:
            rest, components = rest - self.component(min(rest)), components + 1
        return components

    def corners(self, vertex):
        """Each is the vertex, the dart that the corner follows, and its face."""
        darts = self.rotations[vertex]
        if not darts:
            return [(vertex, None, self.lone_faces[vertex])]
        return [(vertex, dart, self.left[dart]) for dart in darts]

    def add_vertex(self):
        vertex = self._new_vertex([])
        self.lone_faces[vertex] = self._new_face()
        return vertex

    def add_edge(self, first, second, new_face=None):
        dart = self._new_edge()
        for own, (vertex, after, _) in (dart ^ 1, second), (dart, first):
            darts = self.rotations[vertex]
            darts.insert(0 if after is None else darts.index(after) + 1, own)
            self.origin[own] = vertex
            self.lone_faces.pop(vertex, None)
        self._paint(dart ^ 1, first[2])
        if first[2] == second[2]:
            self._paint(dart, self._new_face(first[2]) if new_face is None else new_face)
        return dart

    def _unlink(self, dart):
        """Returns a dart or vertex that stands for the corner left at each end."""
        corners = []
        for own in dart, dart ^ 1:
            before = self.turn(own, -1)
            before = self.turn(before, -1) if before == own ^ 1 else before
            corners.append((self.origin[own], None if before | 1 == own | 1 else before))
        for own in dart, dart ^ 1:
            self.rotations[self.origin.pop(own)].remove(own)
            del self.left[own]
        return corners

    def remove_edge(self, dart):
        left, right = self.left[dart], self.left[dart ^ 1]
        faces = right, (self._new_face(right) if left == right else right)
        for (vertex, before), face in zip(self._unlink(dart), faces, strict=True):
            if before is None:
                self.lone_faces[vertex] = face
            else:
                self._paint(before, face)

    def remove_isolated(self, vertex):
        del self.rotations[vertex], self.lone_faces[vertex]

    def _from(self, dart):
        darts = self.rotations[self.origin[dart]]
        return darts[darts.index(dart) :] + darts[: darts.index(dart)]

    def contract_edge(self, dart):
        u, v, face = self.origin[dart], self.head(dart), self.left[dart]
        self._set_rotation(u, self._from(dart)[1:] + self._from(dart ^ 1)[1:])
        del self.rotations[v]
        for own in dart, dart ^ 1:
            del self.origin[own], self.left[own]
        if not self.rotations[u]:
            self.lone_faces[u] = face

    def split_vertex(self, first, last):
        darts, link, old = self._from(first), self._new_edge(), self.origin[first]
        taken = darts.index(last) + 1
        self.left[link], self.left[link ^ 1] = self.left[last], self.left[first ^ 1]
        self._set_rotation(old, [link, *darts[taken:]])
        return self._new_vertex([link ^ 1, *darts[:taken]])

    def can_flip(self, dart):
        sizes = [len(self.face_from(own)) for own in (dart, dart ^ 1)]
        return sizes == [3, 3] and self.left[dart] != self.left[dart ^ 1]

    def flip_edge(self, dart):
        left, right = self.left[dart], self.left[dart ^ 1]
        apexes = [self.face_from(own)[2] for own in (dart ^ 1, dart)]
        self.remove_edge(dart)
        new = self.add_edge(*((self.origin[own], own, right) for own in apexes), new_face=left)
        self._hand_over(dart, new)
        return tuple(self.origin[own] for own in apexes)

    def split_face(self, face):
        """The parts get the ids of new faces, in no set order."""
        darts = self.faces()[face]
        lone = [(vertex, None, face) for vertex, own in self.lone_faces.items() if own == face]
        corners = lone or [(self.origin[dart], dart, face) for dart in darts]
        hub = self._new_vertex([])
        spoke = self.add_edge(corners[0], (hub, None, None)) ^ 1
        for corner in corners[1:]:
            spoke = self.add_edge(corner, (hub, spoke, face)) ^ 1
        for spoke in self.rotations[hub]:
            self.edge_ids[spoke] = self.edge_ids.pop(spoke ^ 1)
        return hub

    def rename_faces(self, names):
        self.left = {dart: names.get(face, face) for dart, face in self.left.items()}
        self.lone_faces = {v: names.get(face, face) for v, face in self.lone_faces.items()}

    def ring(self, vertex):
        return [(self.head(dart), self.left[dart]) for dart in self.rotations[vertex]]


def rings_of(embedding):
    """Each vertex's neighbours, with the faces left of the darts to them."""
    vertices = embedding.vertices()
    heads = split_lists(embedding.neighbors(vertices))
    faces = split_lists(embedding.faces_around(vertices))
    return {
        vertex: list(zip(*lists, strict=True))
        for vertex, *lists in zip(vertices.tolist(), heads, faces, strict=True)
    }


def darts_of(embedding, vertex):
    darts = [embedding.first_dart(vertex)]
    while len(darts) < embedding.degree(vertex):
        darts.append(embedding.next_dart(darts[-1]))
    return [] if darts == [None] else darts


def match_darts(embedding, model, vertex, *, by_face=True):
    """Each way to pair the model's darts in a component with the embedding's."""
    start = model.rotations[vertex][0]
    for candidate in darts_of(embedding, vertex):
        pairs, waiting = {start: candidate}, [start]
        while waiting:
            dart = waiting.pop()
            own = pairs[dart]
            if embedding.dart_vertex(own) != model.origin[dart]:
                break
            if by_face and embedding.dart_face(own) != model.left[dart]:
                break
            steps = (dart ^ 1, embedding.mate(own)), (model.turn(dart), embedding.next_dart(own))
            waiting += {other for other, _ in steps if other not in pairs}
            if any(pairs.setdefault(other, found) != found for other, found in steps):
                break
        else:
            yield pairs


def lone_faces_of(embedding):
    faces = embedding.faces()
    return sorted(faces[embedding.face_size(faces) == 0].tolist())


def adopt_face_ids(embedding, model):
    """For a model built apart from the embedding. Isolated vertices take theirs in order."""
    names, rest = {}, {vertex for vertex, darts in model.rotations.items() if darts}
    while rest:
        pairs = next(match_darts(embedding, model, min(rest), by_face=False))
        names |= {model.left[dart]: embedding.dart_face(own) for dart, own in pairs.items()}
        rest -= model.component(min(rest))
    lone = [face for _, face in sorted(model.lone_faces.items())]
    model.rename_faces(names | dict(zip(lone, lone_faces_of(embedding), strict=True)))


def _traversal(rings, start, *, depth_first):
    order, waiting = [], [start]
    while waiting:
        if (vertex := waiting.pop(-depth_first)) not in order:
            order.append(vertex)
            waiting += [head for head, _ in rings[vertex]][:: -1 if depth_first else 1]
    return order


def assert_coherent(embedding):
    """Its queries agree with each other, on arrays of all its vertices, faces and darts."""
    rings, vertices, faces = rings_of(embedding), embedding.vertices(), embedding.faces()
    counts = embedding.num_vertices, embedding.num_edges, embedding.num_faces
    assert counts[0] - counts[1] + counts[2] == 2 * embedding.num_components
    assert counts == (len(vertices), sum(map(len, rings.values())) // 2, len(faces))
    degrees = embedding.degree(vertices)
    assert degrees.tolist() == list(map(len, rings.values()))
    pairs = Counter(tuple(sorted((u, v))) for u, ring in rings.items() for v, _ in ring)
    assert Counter(map(tuple, embedding.edges().tolist() * 2)) == pairs

    darts, first = [], embedding.first_dart(vertices)
    assert ((first == -1) == (degrees == 0)).all()
    for turns in range(degrees.max(initial=0)):
        darts.append(np.where(turns < degrees, first, -1))
        first = embedding.next_dart(first)
    darts = np.array(darts, np.int64).T.ravel()
    darts = darts[darts != -1]
    mates = embedding.mate(darts)
    tails, heads = embedding.dart_vertex(darts), embedding.dart_vertex(mates)
    lefts = embedding.dart_face(darts)
    listed = [(u, v, face) for u, ring in rings.items() for v, face in ring]
    assert list(zip(tails, heads, lefts, strict=True)) == listed
    assert (embedding.mate(mates) == darts).all()
    assert (embedding.prev_dart(embedding.next_dart(darts)) == darts).all()
    assert (embedding.dart_face(embedding.prev_dart(mates)) == lefts).all()
    assert embedding.has_edge(tails, heads).all()
    for u, v, face in listed[:: len(listed) // 5 + 1]:
        between = darts[(tails == u) & (heads == v)].tolist()
        assert embedding.darts(u, v).tolist() == between
        assert len(between) > 1 or embedding.face_left(u, v) == face
    for start in vertices[:: len(vertices) // 2 + 1].tolist():
        assert embedding.dfs(start).tolist() == _traversal(rings, start, depth_first=True)
        assert embedding.bfs(start).tolist() == _traversal(rings, start, depth_first=False)
        adjacent = {head for head, _ in rings[start]}
        assert set(vertices[embedding.has_edge(start, vertices)].tolist()) == adjacent


def outlines_of(embedding):
    faces = embedding.faces()
    corners = split_lists(embedding.face_vertices(faces))
    across = split_lists(embedding.face_neighbors(faces))
    assert embedding.face_size(faces).tolist() == list(map(len, corners))
    return {
        face: cycle_of(zip(*lists, strict=True))
        for face, *lists in zip(faces.tolist(), corners, across, strict=True)
    }


def assert_same(embedding, model):
    rings = {vertex: cycle_of(ring) for vertex, ring in rings_of(embedding).items()}
    assert rings == {vertex: cycle_of(model.ring(vertex)) for vertex in model.rotations}
    assert outlines_of(embedding) == {
        face: cycle_of((model.origin[dart], model.left[dart ^ 1]) for dart in darts)
        for face, darts in model.faces().items()
    }
    assert embedding.num_components == model.component_count()


def _fits(embedding, model, pairs):
    for dart in pairs.keys() & model.edge_ids.keys():
        edge, known = embedding.dart_edge(pairs[dart]), model.edge_ids[dart]
        is_expected = edge not in model.used_edge_ids if known is None else edge == known
        if not is_expected or embedding.edge_dart(edge) != pairs[dart]:
            return False
    return True


def assert_edges_are_same(embedding, model, *, adopts_directions=False):
    """The model learns the ids of new edges, which must never have been used."""
    rest, found = {vertex for vertex, darts in model.rotations.items() if darts}, {}
    while rest:
        ways = match_darts(embedding, model, min(rest))
        pairs = next(one for one in ways if adopts_directions or _fits(embedding, model, one))
        edges = {dart: embedding.dart_edge(own) for dart, own in pairs.items()}
        found |= {dart: e for dart, e in edges.items() if embedding.edge_dart(e) == pairs[dart]}
        rest -= model.component(min(rest))
    model.edge_ids, model.used_edge_ids = found, {*(model.used_edge_ids or ()), *found.values()}
    ids, darts = list(found.values()), list(found)
    assert sorted(ids) == sorted(embedding.edge_ids().tolist()) == embedding.find_edges().tolist()
    assert [one.tolist() for one in embedding.edge_ends(ids)] == [
        [model.origin[dart] for dart in darts],
        [model.head(dart) for dart in darts],
    ]
    assert (embedding.edges() == np.sort(embedding.edge_ends(embedding.edge_ids()), 0).T).all()
    if "cost" in embedding.edge_columns:
        costs = embedding.edge_columns["cost"].get(ids, None).tolist()
        assert costs == list(map(model.edge_costs.get, darts))


def assert_connections_are_same(embedding, model):
    vertices = sorted(model.rotations)
    numbers = dict(zip(vertices, embedding.component(vertices).tolist(), strict=True))
    for vertex in vertices[::3]:
        assert {v for v in vertices if numbers[v] == numbers[vertex]} == model.component(vertex)
    for dart in sorted(model.origin)[::3]:
        ends, without = (model.origin[dart], model.head(dart)), copy.deepcopy(model)
        without.remove_edge(dart)
        assert embedding.is_bridge(*ends) == (ends[1] not in without.component(ends[0]))


def assert_dual_is_same(dual, model):
    rings = {face: cycle_of(ring) for face, ring in rings_of(dual).items()}
    assert rings == {
        face: cycle_of((model.left[dart ^ 1], model.head(dart)) for dart in darts)
        for face, darts in model.faces().items()
    }
    assert outlines_of(dual) == {
        vertex: cycle_of((model.left[dart ^ 1], model.head(dart)) for dart in darts)
        for vertex, darts in model.rotations.items()
    }


def random_model(rng, steps):
    """Any kind of planar multigraph can come of it. Its vertices are 0 to n - 1."""
    model = HalfEdges()
    for _ in range(steps):
        roll = rng.random()
        if not model.rotations or roll < 0.08:
            model.add_vertex()
            continue
        corner = rng.choice(model.corners(rng.choice(list(model.rotations))))
        if roll < 0.35 and corner[1] is not None:
            model.split_vertex(corner[1], rng.choice(model.rotations[corner[0]]))
        elif roll < 0.45:
            model.split_face(corner[2])
        else:
            reach = model.component(corner[0])
            others = [
                other
                for vertex in model.rotations
                for other in model.corners(vertex)
                if other[2] == corner[2] or (vertex not in reach and roll > 0.9)
            ]
            model.add_edge(corner, rng.choice(others))
    return model
