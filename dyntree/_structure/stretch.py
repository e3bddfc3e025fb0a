"""A range of a shape."""

from collections.abc import Iterator
from typing import NamedTuple

from dyntree._base.arrays import Int64s
from dyntree._base.bits import Bits
from dyntree._binding import codes
from dyntree._binding.view import View


class Stretch(NamedTuple):
    """A subtree, or the whole forest."""

    shape: View
    position: int
    preorder: int
    size: int

    @classmethod
    def of(cls, shape: View, node: object) -> "Stretch":
        if node is None:
            return cls(shape, 0, 0, len(shape) // 2)
        node, ask = shape.one_id(node), shape.query
        size = ask(codes.SUBTREE_SIZE, node)
        return cls(shape, ask(codes.POSITION, node), ask(codes.PREORDER, node), size)

    def parens(self) -> Bits:
        return self.shape.read_bits(self.position, self.position + 2 * self.size)

    def ids(self) -> Int64s:
        return self.shape.read_ids(self.preorder, self.size)

    def id_batches(self, most: int) -> Iterator[Int64s]:
        for done in range(0, self.size, most):
            yield self.shape.read_ids(self.preorder + done, min(most, self.size - done))
