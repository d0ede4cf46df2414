"""The set under the convex hull of some nonnegative vectors, and how far a vector is from fitting in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.arrays import Index, Vector
from ..._support.budget import Budget
from ..blocks.rounding import EPS, charge

#: Coordinates that join the linear program at a time, and that it keeps for the next vector. Few ever
#: bind, however many there are.
_BATCH, _MOST_ROWS = 24, 200
#: The least feasibility tolerance that HiGHS takes. It is absolute, so a magnified program is held closer.
_FEASIBLE, _MAGNIFIED = 1e-10, 1024.0
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": _FEASIBLE,
    "dual_feasibility_tolerance": _FEASIBLE,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 10_000,
}


@dataclass(frozen=True)
class Cover:
    """A combination of vertices that shows a vector to lie in ``gauge`` times the hull."""

    gauge: float
    vertices: Index
    weights: Vector


class Hull:
    """A monotone polytope that gains vertices. They sum to a positive vector, so every vector has a gauge."""

    def __init__(self, vertices: Vector, budget: Budget | None = None) -> None:
        self._budget = budget or Budget()
        self._store, self._count = vertices, len(vertices)
        self._reach = vertices.max(axis=0)
        # The linear program has a column for each of the first few vertices, and a row for some coordinates.
        self._columns = 0
        self._rows = np.empty(0, dtype=np.intp)
        #: The number of linear programs solved so far.
        self.programs = 0

    def __len__(self) -> int:
        return self._count

    @property
    def vertices(self) -> Vector:
        return self._store[: self._count]

    def add(self, vertex: Vector) -> None:
        if self._count == len(self._store):
            self._store = np.concatenate([self._store, np.empty_like(self._store)])
        self._store[self._count] = vertex
        self._count += 1
        np.maximum(self._reach, vertex, out=self._reach)

    def cover(self, vector: Vector, limit: float) -> Cover | None:
        """A cover with a gauge of at most ``limit``, or ``None``. Cheap tests come before linear programs."""
        height = vector / self._reach
        if height.max() > limit:
            return None
        single = self._best_vertex(vector, height, limit)
        if single.gauge <= limit:
            return single
        combined = self._best_combination(vector, limit)
        return combined if combined and combined.gauge <= limit else None

    def gauge(self, vector: Vector) -> float:
        """The least multiple of the hull that holds a nonzero vector."""
        if (cover := self._best_combination(vector, np.inf)) is None:
            raise ArithmeticError("HiGHS failed on the linear program for a norm")
        return float(cover.gauge)

    def _best_vertex(self, vector: Vector, height: Vector, limit: float) -> Cover:
        """Entrywise comparison, in full only with vertices that pass on the most telling coordinates."""
        telling = np.argpartition(-height, _BATCH)[:_BATCH] if len(vector) > 4 * _BATCH else slice(None)
        gauges = _largest_ratio(vector[telling], self.vertices[:, telling])
        order = np.argsort(gauges)[: 1 if isinstance(telling, slice) else _BATCH]
        best = Cover(np.inf, order[:1], np.array([np.inf]))
        for k in order:
            if gauges[k] > limit or best.gauge <= limit:
                break
            if (gauge := float(_largest_ratio(vector, self.vertices[k]))) < best.gauge:
                best = Cover(gauge, np.array([k]), np.array([gauge]))
        return best

    def _best_combination(self, vector: Vector, limit: float) -> Cover | None:
        """Minimise ``sum(w)`` with ``w @ vertices >= vector``, adding coordinates as they are violated."""
        program = self._program
        if len(self._rows) > _MOST_ROWS:
            program.clearModel()
            self._columns, self._rows = 0, self._rows[:0]
        for vertex in self.vertices[self._columns :, self._rows]:
            (stored,) = vertex.nonzero()
            program.addCol(_MAGNIFIED, 0.0, np.inf, len(stored), stored, vertex[stored])
        self._columns = self._count
        scale = (vector / self._reach).max() / _MAGNIFIED
        target = vector / scale
        if not len(self._rows):
            self._watch(np.argsort(-target / self._reach)[:_BATCH])
        while True:
            count = len(self._rows)
            program.changeRowsBounds(count, np.arange(count), target[self._rows], np.full(count, np.inf))
            self._budget.check()
            # HiGHS counts its limit over all the runs of one model.
            program.setOptionValue("time_limit", program.getRunTime() + self._budget.seconds_left)
            program.run()
            self.programs += 1
            solution = program.getSolution()
            if not solution.value_valid or program.getObjectiveValue() * scale > limit * _MAGNIFIED:
                return None
            weights = np.array(solution.col_value)
            (used,) = (weights > 0).nonzero()
            excess = target * (1 - 8 * EPS) - weights[used] @ self.vertices[used]
            # HiGHS's tolerances are not trusted: what it leaves uncovered, beyond rounding, is paid for.
            gauge = float(weights[used].sum() + charge(excess, self._reach)) * scale
            excess[self._rows] = 0
            (violated,) = (excess > 0).nonzero()
            if gauge <= limit < np.inf or not len(violated):
                return Cover(gauge, used, weights[used] * scale)
            self._watch(violated[np.argsort(-excess[violated] / self._reach[violated])[:_BATCH]])

    def _watch(self, coordinates: Index) -> None:
        """Give the linear program a row for each of these coordinates."""
        for row in self.vertices[:, coordinates].T:
            (stored,) = row.nonzero()
            self._program.addRow(0.0, np.inf, len(stored), stored, row[stored])
        self._rows = np.concatenate([self._rows, coordinates])

    @cached_property
    def _program(self) -> Any:
        """One HiGHS model for all vectors, so that each solve starts from the last one's basis."""
        import highspy

        program: Any = highspy.Highs()  # type: ignore[no-untyped-call,unused-ignore]
        for name, value in _OPTIONS.items():
            program.setOptionValue(name, value)
        return program


def _largest_ratio(vector: Vector, vertices: Vector) -> Vector:
    """The least multiple of each vertex that lies over ``vector``."""
    largest: Vector = np.fmax.reduce(vector / vertices, axis=-1, initial=0.0)  # fmax passes over 0 / 0
    return largest
