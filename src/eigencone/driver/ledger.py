"""The books of one run: its budget, its best bracket, its best vector and its history."""

import math
import time
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from ..arrays import Vector
from ..evaluator import Tally
from ..point import Point
from ..protocols import Solver

#: The budget of a run that names neither ``max_iter`` nor ``time_limit``.
DEFAULT_STEPS, DEFAULT_SECONDS = 250_000, 600.0


class Stop(Enum):
    """Why a run ended with its bracket open."""

    STEPS = auto()
    TIME = auto()
    ROUNDING = auto()
    SWAMPED = auto()
    STALL = auto()
    INTERRUPT = auto()


class Spent(Exception):
    """The budget has run out."""


def is_closed(lower: float, upper: float, tol: float) -> bool:
    """Whether a bracket is within ``tol``."""
    return upper - lower <= tol * abs(upper) < math.inf or lower == upper


def typical(values: Vector) -> float:
    """The lower quartile of the size of the values that are finite and not zero, or else infinity."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.25, method="lower")) if len(sizes) else math.inf


def is_zero(lower: float, upper: float, rewards: Vector) -> bool:
    """Whether an additive bracket that rounding keeps open holds 0, and is narrow beside the rewards."""
    least = np.abs(rewards).min(initial=math.inf, where=rewards != 0)  # most may be huge penalties
    return lower <= 0 <= upper and bool(upper - lower < min(1e-6 * typical(rewards), 1e-3 * least))


def midpoint(lower: float, upper: float) -> float:
    """The middle of a bracket, or its one finite end."""
    if math.isinf(lower) or math.isinf(upper):
        return lower if upper == math.inf else upper
    return min(max(lower / 2 + upper / 2, lower), upper)


class Ledger:
    """Takes bounds only from evaluated points."""

    def __init__(self, additive: bool, max_iter: int | None, seconds: float, tally: Tally) -> None:
        self.lower, self.upper = -math.inf if additive else 0.0, math.inf
        self.best: Point | None = None
        self.stop: Stop | None = None
        self.wants_vector, self.zeros_refused = True, False
        self.solvers: list[Solver] = []
        self.history: list[tuple[float, float, int, float]] = []
        self.show: Callable[[float, float], None] | None = None
        self.iterations, self.tally, self.additive = 0, tally, additive
        #: Whoever names a number of steps gets them, even where they seem to lead nowhere.
        self.gives_up = max_iter is None
        if max_iter is None and seconds == math.inf:
            max_iter, seconds = DEFAULT_STEPS, DEFAULT_SECONDS
        self._max_iter = math.inf if max_iter is None else max_iter
        self._start, self._seconds = time.perf_counter(), seconds

    def aside(self) -> "Ledger":
        """Books for a side problem, which shares only the clock and the count of evaluations."""
        left = self._seconds - (time.perf_counter() - self._start)
        return Ledger(self.additive, None, min(left, DEFAULT_SECONDS), self.tally)

    def narrow(self, lower: float, upper: float) -> None:
        if lower > self.lower:
            self.lower = lower
        if upper < self.upper:
            self.upper = upper

    def halt(self, stop: Stop | None) -> None:
        """Note why a part of the run ended. Rounding is to blame only if nothing else is."""
        if stop is not None and (stop is not Stop.ROUNDING or self.stop is None):
            self.stop = stop

    def next_step(self) -> None:
        """Write down the step that has ended. Raise `Spent` unless the budget allows another."""
        seconds = self.write()
        if self.show is not None:
            self.show(self.lower, self.upper)
        if self.iterations >= self._max_iter or seconds >= self._seconds:
            self.stop = Stop.TIME if seconds >= self._seconds else Stop.STEPS
            raise Spent

    def check_time(self) -> None:
        if time.perf_counter() - self._start >= self._seconds:
            self.stop = Stop.TIME
            raise Spent

    def write(self) -> float:
        """Make the history's entry for the current step, and return the seconds spent."""
        seconds = time.perf_counter() - self._start
        self.history[self.iterations :] = [(self.lower, self.upper, self.tally.evaluations, seconds)]
        return seconds

    def ran(self, solver: Solver) -> None:
        if not any(other is solver or other == solver for other in self.solvers):
            self.solvers.append(solver)
