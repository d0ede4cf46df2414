"""Running solvers on one face of the cone, until its bracket closes or can close no further."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..arrays import Mask
from ..faces import FailedProbe
from ..memory import TooLarge
from ..point import Point
from .ladder import PACE, Rung
from .ledger import Ledger, Stop, is_closed, midpoint
from .truncation import glue, invariant_face, residual, sharpest_lower, truncate

#: Steps between looks at the rate.
_LOOK = 8
#: Steps before the first truncation of a map that is known to have a positive eigenvector.
_PATIENCE = 1024


class Descent:
    """Iterating gives each point at which the bracket is still open. The outcome is then in ``best``.

    Parameters
    ----------
    rungs
        The solvers to try. Those that are given up are removed, so a later descent carries on from there.
    ceiling
        An upper bound for the part of the problem that lies outside this face.
    patient
        Whether a positive eigenvector is known to exist, so that truncation is unlikely to help.
    """

    def __init__(
        self,
        ledger: Ledger,
        rungs: list[Rung],
        point: Point,
        tol: float,
        *,
        ceiling: float = -math.inf,
        patient: bool = False,
    ) -> None:
        self.best, self.patient = point, patient
        self.stalled = bool(getattr(rungs[0].solver, "requires", ()))
        self._ledger, self._rungs, self._tol, self._ceiling = ledger, rungs, tol, ceiling
        self._width, self._idle, self._count, self._next_truncation = math.inf, 0, 0, _LOOK
        self._lower, self._headway, self._residual = -math.inf, math.inf, math.inf
        #: The positive point with the least upper bound. ``best`` may have zeros, and then gives none.
        self.witness = point
        self._inner: tuple[Mask, Descent, Iterator[Point]] | None = None

    def __iter__(self) -> Iterator[Point]:
        yield from self._points()
        self._ledger.best = self.best

    def run(self) -> Point:
        for _ in self:
            pass
        return self.best

    def _points(self) -> Iterator[Point]:
        ledger, point = self._ledger, self.best
        if self._ends_at(point):
            return
        yield point
        looked = point.gap
        while True:
            solver, window = self._rungs[0]
            ledger.ran(solver)
            steps, since, mark = iter(solver.steps(point)), self._count, point.gap
            while True:
                ledger.next_step()
                try:
                    point = point.adopt(next(steps))
                except StopIteration:
                    break
                except TooLarge:
                    if len(self._rungs) == 1:
                        raise
                    break
                ledger.iterations += 1
                self._count += 1
                if self._ends_at(point):
                    return
                if self._count % _LOOK:
                    yield point
                    continue
                self.stalled, looked = not point.gap < looked / 2, point.gap
                yield point
                if self._truncation_is_due() and self._ends_by_truncation(point):
                    return
                if self._count - since >= window:
                    if not self.best.gap < mark / PACE:
                        break
                    since, mark = self._count, self.best.gap
            if not (self.patient and window < math.inf) and self._ends_by_truncation(point):
                return
            if len(self._rungs) == 1 or self.best.gap <= 3 * self.best.noise:
                self._halt(Stop.ROUNDING if self.best.gap <= 1000 * self.best.noise else Stop.STALL)
                return
            if ledger.additive and point.gap <= 3 * point.noise:  # floats cannot hold the eigenvector
                self._halt(Stop.SWAMPED)
                return
            del self._rungs[0]
            point = self.best

    def _ends_at(self, point: Point) -> bool:
        """Book a point, and say whether it closes the bracket or shows that nothing will."""
        ledger, lower, upper = self._ledger, point.lower, point.upper
        ledger.narrow(lower, upper if upper > self._ceiling else self._ceiling)
        if upper <= self.witness.upper:
            self.witness = point
        width = upper - lower
        if width <= self._tol * abs(upper) < math.inf or lower == upper:
            self.best = self.witness = point
            return True
        if not width > self._width * (1 + 1e-9):  # the vector can improve while its bounds stand still
            ledger.best = self.best = point
            self._width = width
        if width < self._headway:
            self._headway, self._idle = width * (1 - 1e-4), 0
            return False
        self._idle += 1
        gap, noise = self.best.gap, self.best.noise
        hopeless = noise > self._tol * (abs(upper) if ledger.additive else 1)
        if (gap <= 3 * noise and (hopeless or self._idle > 4)) or (gap <= 1000 * noise and self._idle > 64):
            return self._halt(Stop.ROUNDING)
        # News travels one arc in a step, so the bounds of a long path stand still for long.
        patience = 2000 + 4 * point.map.dim + self._count // 2
        if ledger.gives_up and len(self._rungs) == 1 and self._idle > patience:
            return self._ends_by_truncation(point) or (self._idle > 0 and self._halt(Stop.STALL))
        return False

    def _halt(self, stop: Stop) -> bool:
        if self._ceiling < math.inf:  # an inner descent only assists, so its end is not the run's
            self._ledger.halt(stop)
        if stop is Stop.ROUNDING and self._ledger.additive:
            self._raise_lower(sharpest_lower(self.best, self._tol))
        return True

    def _truncation_is_due(self) -> bool:
        if not self.stalled or self._count < max(self._next_truncation, _PATIENCE * self.patient):
            return False
        self._next_truncation = self._count * 5 // 4
        return True

    def _ends_by_truncation(self, point: Point) -> bool:
        """Look for an eigenvector with zeros, and say whether one closes the bracket."""
        rounds = 4 + self._count // _LOOK
        face = truncate(self._ledger, point, self._tol, rounds)
        if face is None:
            return False
        self._raise_lower(face.lower)
        inside = invariant_face(face, point, 4 * rounds)
        if inside is not None and (eigenvector := self._solve_inside(point, inside)) is not None:
            self._raise_lower(eigenvector.lower)
            if self._closes(eigenvector.lower, eigenvector):
                return True
        # A positive vector will do as well, once its slow coordinates have died away.
        distance = residual(point, midpoint(self._lower, self.witness.upper))
        if distance < 0.99 * self._residual:
            self._residual, self._idle = distance, 0
        if not (distance <= max(self._tol / 2, 3 * point.noise) and self._closes(self._lower, point)):
            return False
        return distance <= self._tol / 2 or self._halt(Stop.ROUNDING)

    def _solve_inside(self, point: Point, inside: Mask) -> Point | None:
        """Give an invariant face as many steps as the whole has had, and bound the whole by its vector."""
        try:
            if self._inner is None or not np.array_equal(self._inner[0], inside):
                inner = Descent(
                    self._ledger, [*self._rungs], point.on(inside), self._tol / 2, ceiling=math.inf
                )
                self._inner = inside, inner, iter(inner)
            _, inner, points = self._inner
            unfinished = sum(1 for _ in islice(points, 64 + self._count)) == 64 + self._count
        except FailedProbe:
            return None
        glued = glue(point, inside, inner.witness)
        self.witness = min(self.witness, glued, key=lambda witness: witness.upper)
        self._ledger.narrow(-math.inf, max(self.witness.upper, self._ceiling))
        return None if unfinished else inner.best

    def _raise_lower(self, lower: float) -> None:
        self._ledger.narrow(lower, math.inf)
        if self.witness.upper - lower < (self.witness.upper - self._lower) * (1 - 1e-4):
            self._idle = 0
        self._lower = max(self._lower, lower)

    def _closes(self, lower: float, eigenvector: Point) -> bool:
        """Accept the vector if ``lower`` meets the best upper bound, or comes as near as rounding lets it."""
        # Rounding is no excuse where it comes of sinking coordinates far deeper than the map needs.
        upper, noise = (
            self.witness.upper,
            max(eigenvector.noise, min(self.witness.noise, 1e-11 * self.best.gap)),
        )
        if not is_closed(lower, upper, self._tol):
            if not upper - lower <= 3 * noise * (1 if self._ledger.additive else lower):
                return False
            self._halt(Stop.ROUNDING)
        self.best = eigenvector
        return True
