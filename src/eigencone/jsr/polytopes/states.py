"""A polytope for a family that an automaton lifts, with each vertex in the coordinates of one state.

Such a vertex has its images in one state too. So each is compared only with the vertices of its own state, in
the dimension of the matrices before they were lifted.
"""

import numpy as np

from ..._support.arrays import Index, Vector
from ..._support.budget import Budget
from ...maps.family import MatrixFamily
from .covers import Cover
from .hull import Hull


def by_state(vector: Vector, states: Index) -> Vector:
    """The nonzero parts of a vector, one row for each state."""
    parts: Vector = vector * (states == np.unique(states[vector > 0])[:, None])
    return parts


class StateHull(Hull):
    """``states`` numbers the state of each coordinate, from 0 and in order. ``anchor`` is positive."""

    def __init__(self, anchor: Vector, states: Index, family: MatrixFamily, budget: Budget) -> None:
        super().__init__(by_state(anchor, states), budget)
        self._states = states
        ends = np.cumsum(np.bincount(states)).tolist()
        self._spans = [slice(*span) for span in zip([0, *ends[:-1]], ends, strict=True)]
        self._hulls = [Hull(anchor[None, span], budget) for span in self._spans]
        #: For each state, the number that each of its vertices has in the whole polytope.
        self._numbers = [[state] for state in range(len(ends))]
        self._merges = _merges(family, states)

    def add(self, vertex: Vector) -> None:
        state = self._states[vertex.argmax()]
        self._hulls[state].add(vertex[self._spans[state]])
        self._numbers[state].append(len(self))
        super().add(vertex)

    def cover(self, vector: Vector, limit: float, *, learn: bool = False) -> Cover | None:
        state = self._states[vector.argmax()]
        hull, part = self._hulls[state], vector[self._spans[state]]
        spent = hull.spent
        # What stuck out in the one state that leads here almost always sticks out here too.
        cover = hull.cover(part, limit) if self._merges[state] else hull.cover_by_one(part, limit)
        self.spent += hull.spent - spent
        if cover is None:
            return None
        return Cover(cover.gauge, np.array([self._numbers[state][k] for k in cover.vertices]), cover.weights)


def _merges(family: MatrixFamily, states: Index) -> list[bool]:
    """Whether each state receives images in more than one way."""
    ways = np.zeros(states[-1] + 1, dtype=np.int64)
    for matrix in family.matrices:
        rows, columns = matrix.nonzero()
        arcs = np.unique(states[rows] * len(ways) + states[columns])
        ways += np.bincount(arcs % len(ways), minlength=len(ways))
    return list(ways > 1)
