"""Combinations of a polytope's vertices that show vectors to lie in it."""

from typing import NamedTuple

from ..._support.arrays import Index, Mask, Vector


class Cover(NamedTuple):
    """A combination that shows one vector to lie in ``gauge`` times the polytope."""

    gauge: float
    vertices: Index
    weights: Vector


class Covers(NamedTuple):
    """Which of some vectors were ``found`` to lie in the polytope, and a combination for each of those."""

    found: Mask
    vertices: Index
    weights: Vector
