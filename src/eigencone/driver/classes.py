"""Reducible maps: the radius class by class, and then an eigenvector of the whole.

Classes with no arc between them do not disturb each other, so they are solved together on one face.
A chain of any length needs two such faces.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Index, Mask, Vector
from .._support.budget import DEFAULT_STEPS
from ..cone.evaluator import Evaluator
from ..cone.graph import DependencyGraph, colouring
from ..cone.map import Map
from ..cone.point import Point
from .loop import Loop
from .progress import Progress
from .record import Record, Stop
from .switching import Candidate, Switching, candidates
from .truncation import trim

#: The shares of ``tol`` within which classes tie, to which each is solved, and that the eigenvector gets.
#: The classes that tie for the lead must together leave the eigenvector room.
_TIE, _CLASS, _VECTOR = 1 / 16, 1 / 8, 1 / 2


@dataclass(frozen=True)
class Classes:
    """The settings of a run. ``order`` gives the solvers to try on a face."""

    record: Record
    whole: Evaluator
    order: Callable[[Map], list[Candidate]]
    tol: float
    wants_vector: bool

    def solve(self, graph: DependencyGraph, labels: Index, y: Vector) -> None:
        """Close the bracket of a map whose classes are ``labels``, starting from the logarithms ``y``."""
        record, starts = self.record, []
        for nodes in _independent_faces(graph, labels):
            record.budget.check()
            point = trim(self.whole.on(nodes).at(y[nodes]))
            if point.vanishing is None:
                record.narrow(_class_bounds(point, labels)[0].max())
                starts.append(point)
        if not starts:
            return self._end_at_zero(graph)

        starts.sort(key=lambda point: point.upper)
        solved: list[Point] = []
        reached = -math.inf  # bounds the classes solved so far
        while starts:
            point = starts.pop()
            if progress := self._race(point, labels, max(reached, starts[-1].upper) if starts else reached):
                solved.append(progress.best)
                reached = max(reached, progress.witness.upper)
        record.narrow(upper=reached)

        seed = np.full(len(y), -np.inf)
        for point in solved:
            leading = self._contending(*_class_bounds(point, labels)[1:])
            seed[point.evaluator.nodes[leading]] = point.log[leading]
        record.best = max(solved, key=lambda point: point.upper)
        if self.wants_vector:
            self._extend(graph, _level(seed, labels))

    def _race(self, point: Point, labels: Index, outside: float) -> Progress | None:
        """Solve the classes of one face together, and drop those that fall behind. ``None`` if all do."""
        switching, loop = Switching(self.order(point.map)), None
        while loop is None or loop.stop is None:
            lower, upper, sizes = _class_bounds(point, labels)
            self.record.narrow(float(lower.max()))
            keep = self._contending(upper, sizes)
            if not keep.any():
                return None
            if loop is None or not keep.all():
                start = point if keep.all() else point.on(keep)
                loop = Loop(self.record, switching, start, _CLASS * self.tol, outside=outside)
                loop.truncation.is_unlikely = self.whole.map.convex
            else:
                loop.advance()
            point = loop.point
        self.record.narrow(float(_class_bounds(loop.progress.best, labels)[0].max()))
        self.record.note_stop(loop.stop)
        return loop.progress

    def _contending(self, upper: Vector, sizes: Index) -> Mask:
        """The coordinates whose class may still have the largest radius."""
        return np.repeat(upper >= self.record.lower - _TIE * self.tol * abs(self.record.lower), sizes)

    def _extend(self, graph: DependencyGraph, seed: Vector) -> None:
        """Complete the eigenvectors of the leading classes, on the nodes that depend on them.

        This is the back-substitution of a triangular system, and no part of the solver under comparison.
        """
        f = self.whole.map
        # Piecewise affine maps have no Jordan blocks: tied classes grow at exactly one rate.
        nodes = np.flatnonzero(graph.support(seed > -np.inf, chains=f.is_affine))
        y, side = (
            np.where(seed > -np.inf, seed, 0.0)[nodes],
            Record(f.additive, self.record.budget, DEFAULT_STEPS),
        )
        try:
            with side.noting_limits():
                start = trim((self.whole if len(nodes) == f.dim else self.whole.on(nodes)).at(y))
                loop = Loop(side, Switching(candidates(start.map)), start, _VECTOR * self.tol)
                loop.truncation.is_unlikely = f.convex
                loop.finish()
                side.note_stop(loop.stop)
        finally:
            self.record.best = side.best or self.record.best
            self.record.note_stop(Stop.STALL if side.stop is Stop.STEPS else side.stop)

    def _end_at_zero(self, graph: DependencyGraph) -> None:
        last = graph.last_to_vanish()
        face = self.whole if last is None else self.whole.on(np.array([last]))
        self.record.best = point = trim(face.at(np.zeros(face.map.dim)))
        self.record.narrow(upper=point.upper)


def _level(seed: Vector, labels: Index) -> Vector:
    """Scale each class to a largest entry of 1, since solving them together let them drift apart."""
    tops = np.full(labels.max() + 2, -np.inf)
    np.maximum.at(tops, labels, seed)
    return np.where(seed > -np.inf, seed - tops[labels], -np.inf)


def _class_bounds(point: Point, labels: Index) -> tuple[Vector, Vector, Index]:
    """The bounds of each class on a face, and the number of its coordinates."""
    own = labels[point.evaluator.nodes]
    starts = np.flatnonzero(np.diff(own, prepend=-1))
    return *point.bounds(starts), np.diff(starts, append=len(own))


def _independent_faces(graph: DependencyGraph, labels: Index) -> list[Index]:
    """Sets of classes with no arc between any two, each as its coordinates, class by class."""
    if labels.max() < 0:
        return []
    colours = np.zeros(labels.max() + 1, dtype=np.int64)
    if len(colours) > 1:
        arcs = graph.between(labels)
        colours = colouring(arcs + arcs.T)
    nodes = np.flatnonzero(labels >= 0)
    nodes = nodes[np.lexsort((labels[nodes], colours[labels[nodes]]))]
    return np.split(nodes, np.flatnonzero(np.diff(colours[labels[nodes]])) + 1)
