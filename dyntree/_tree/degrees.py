"""A shape as its degrees in unary, from which LOUDS and DFUDS are made."""

import numpy as np

from dyntree._base.arrays import Bools
from dyntree._base.bits import Bits, depths_of_parens
from dyntree._binding.parent_arrays import parents_of_parens


def unary_degrees(parens: Bits, *, by_level: bool) -> Bools:
    """The number of roots and then each node's degree, each as that many ones and a zero."""
    parents = parents_of_parens(parens)
    degrees = np.bincount(parents + 1, minlength=len(parents) + 1)
    if by_level:
        degrees[1:] = degrees[1:][np.argsort(depths_of_parens(parens), kind="stable")]
    bits = np.ones(2 * len(parents) + 1, bool)
    bits[np.cumsum(degrees + 1) - 1] = False
    return bits
