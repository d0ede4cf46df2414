"""How far a run on one face has come, and whether it can come further."""

import math

from .._support.brackets import is_closed
from ..cone.point import FLOOR, Point, is_at_floor
from .record import Stop

#: Steps between looks at the rate. A run is slow if they fail to halve the gap.
LOOK = 8
#: Within this many allowances, a solver's own rounding may be what holds the gap open.
_NEAR_FLOOR = 1000
#: The steps without headway that a run gets at the floor, and near it.
_IDLE_AT_FLOOR, _IDLE_NEAR_FLOOR = 4, 64
#: The same far from the floor, with more for each coordinate, since news travels only one arc in a step.
_IDLE, _IDLE_FOR_EACH = 2000, 4
#: The factors by which the width and the residual must shrink to count as headway.
_WIDTH_HEADWAY, _RESIDUAL_HEADWAY = 1 - 1e-4, 0.99
#: A later point is the better one unless it is wider by this factor, since a vector can improve unseen.
_TIE = 1 + 1e-9
#: The most rounding, as a share of the gap, that comes of the map rather than of sinking coordinates.
_OWN_NOISE = 1e-11


class Progress:
    """The ``note`` methods take in news. The others ask questions, and change nothing."""

    def __init__(self, start: Point, tol: float) -> None:
        #: The nearest thing to an eigenvector. It may have zeros, and then gives no upper bound.
        self.best = start
        #: The positive point with the least upper bound.
        self.witness = start
        #: The best lower bound from a vector with zeros.
        self.face_lower = -math.inf
        self.tol, self.steps, self.is_slow, self._additive = tol, 0, False, start.map.additive
        #: The steps since the last headway.
        self.idle = 0
        self._looked, self._residual = start.gap, math.inf
        self._width = start.upper - start.lower
        self._width_to_beat = self._width * _WIDTH_HEADWAY

    def note_step(self, point: Point) -> None:
        self.steps += 1
        upper = point.upper
        width = upper - point.lower
        if upper <= self.witness.upper:
            self.witness = point
        if not width > self._width * _TIE:
            self.best, self._width = point, width
        if width < self._width_to_beat:
            self._width_to_beat, self.idle = width * _WIDTH_HEADWAY, 0
        else:
            self.idle += 1
        if not self.steps % LOOK:
            self.is_slow, self._looked = not point.gap < self._looked / 2, point.gap

    def note_face(self, lower: float) -> None:
        upper = self.witness.upper
        if upper - lower < (upper - self.face_lower) * _WIDTH_HEADWAY:
            self.idle = 0
        self.face_lower = max(self.face_lower, lower)

    def note_residual(self, residual: float) -> None:
        if residual < _RESIDUAL_HEADWAY * self._residual:
            self._residual, self.idle = residual, 0

    def goal(self) -> float:
        """The gap at which the run can end."""
        return self.tol * (abs(self.best.upper) if self._additive else 1)

    def is_near_floor(self) -> bool:
        return self.best.gap <= _NEAR_FLOOR * self.best.noise

    def is_stuck_at_floor(self) -> bool:
        """Whether rounding has kept the gap as it is for so long that more steps are of no use."""
        if is_at_floor(self.best) and (self.best.noise > self.goal() or self.idle > _IDLE_AT_FLOOR):
            return True
        return self.idle > _IDLE_NEAR_FLOOR and self.is_near_floor()

    def has_stalled(self) -> bool:
        return self.idle > _IDLE + _IDLE_FOR_EACH * self.witness.map.dim + self.steps // 2

    def verdict(self, lower: float, vector: Point) -> Stop | None:
        """How the run would end with this bound and vector, or ``None`` if it should go on."""
        upper, noise = (
            self.witness.upper,
            max(vector.noise, min(self.witness.noise, _OWN_NOISE * self.best.gap)),
        )
        if is_closed(lower, upper, self.tol):
            return Stop.CLOSED
        return Stop.ROUNDING if upper - lower <= FLOOR * noise * (1 if self._additive else lower) else None
