"""The loop that runs solvers on one face of the cone. `Progress`, `Switching` and `Truncation` advise it."""

import math
from collections.abc import Iterator

from .._support.brackets import is_closed
from .._support.budget import OutOfTime
from .._support.memory import TooLarge
from ..cone.point import Point, is_at_floor
from .progress import LOOK, Progress
from .record import Record, Stop
from .switching import Switching
from .truncation import Truncation, sharpest_lower


class Loop:
    """It runs until ``stop`` is set. The outcome is then in ``progress``.

    ``outside`` is an upper bound for the part of the problem that lies outside this face.
    """

    def __init__(
        self, record: Record, switching: Switching, start: Point, tol: float, *, outside: float = -math.inf
    ) -> None:
        self._record, self._switching, self._outside = record, switching, outside
        self.point, self.progress = start, Progress(start, tol)
        self.truncation = Truncation(record, self.progress, self._on_face)
        # A solver that needs more than values is costly, so the driver looks at the structure before it runs.
        self.progress.is_slow = bool(getattr(switching.queue[0].solver, "requires", ()))
        self._steps: Iterator[Point] | None = None
        self.stop: Stop | None = None
        self._publish(start)

    def finish(self, steps: float = math.inf) -> None:
        """Run until it stops, or for so many more steps."""
        last = self.progress.steps + steps
        while self.stop is None and self.progress.steps < last:
            self.advance()

    def advance(self) -> None:
        """Do what the last step calls for, and then take another if the run goes on."""
        if not self.progress.steps % LOOK:
            self._review()
        if self.stop is None:
            self._step()

    def _step(self) -> None:
        record, progress = self._record, self.progress
        if self._steps is None:
            record.note_solver(solver := self._switching.queue[0].solver)
            self._switching.open_window(progress.steps, self.point.gap, record.budget.operations)
            self._steps = iter(solver.steps(self.point))
        record.begin_step()
        try:
            self.point = self.point.adopt(next(self._steps))
        except StopIteration:
            return self._change_solver()
        except (TooLarge, OutOfTime):  # the next solver may need less memory, or fit in the time that is left
            if self._is_last_solver() or not record.budget.seconds_left:
                raise
            return self._change_solver()
        record.iterations += 1
        progress.note_step(self.point)
        self._publish(self.point)
        if self.stop is None and progress.idle:
            self._consider_giving_up()

    def _consider_giving_up(self) -> None:
        progress = self.progress
        if progress.is_stuck_at_floor():
            self._end(Stop.ROUNDING)
        elif progress.has_stalled() and self._record.gives_up and self._is_last_solver():
            self._truncate()
            if self.stop is None and progress.has_stalled():
                self._end(Stop.STALL)

    def _review(self) -> None:
        progress, switching = self.progress, self._switching
        if self.truncation.is_due():
            self._truncate()
        if self.stop is None and self._steps is not None and progress.steps >= switching.window_end:
            gap, operations = progress.best.gap, self._record.budget.operations
            forecast = switching.forecast(gap, max(progress.goal(), progress.best.noise), operations)
            if switching.keeps_its_place(gap, forecast):
                switching.open_window(progress.steps, gap, operations)
            else:
                self._change_solver(forecast)

    def _change_solver(self, forecast: float = math.inf) -> None:
        """Move on from a solver that has ended or is too slow, unless no other could do better."""
        progress = self.progress
        if not (self.truncation.is_unlikely and self._switching.window_end < math.inf):
            self._truncate()
        if self.stop is not None:
            return
        if self._is_last_solver() or is_at_floor(progress.best):
            self._end(Stop.ROUNDING if progress.is_near_floor() else Stop.STALL)
        elif self.point.map.additive and is_at_floor(self.point):  # floats cannot hold the eigenvector
            self._end(Stop.SWAMPED)
        else:
            self._switching.move_on(forecast)
            self.point, self._steps = progress.best, None

    def _is_last_solver(self) -> bool:
        return len(self._switching.queue) == 1

    def _truncate(self) -> None:
        stop = self.truncation.attempt(self.point)
        self._record.narrow(self.progress.face_lower, max(self.progress.witness.upper, self._outside))
        if stop is not None:
            self._end(stop)

    def _on_face(self, start: Point) -> "Loop":
        """A loop that assists this one. Its upper bounds hold only on its own face."""
        switching = Switching(self._switching.queue)
        return Loop(self._record, switching, start, self.progress.tol / 2, outside=math.inf)

    def _publish(self, point: Point) -> None:
        lower, upper, progress = point.lower, point.upper, self.progress
        self._record.narrow(lower, upper if upper > self._outside else self._outside)
        if is_closed(lower, upper, progress.tol):
            progress.best = progress.witness = point
            self.stop = Stop.CLOSED
        self._record.best = progress.best

    def _end(self, stop: Stop) -> None:
        self.stop, self._record.best = stop, self.progress.best
        if stop is Stop.ROUNDING and self.point.map.additive:
            self._record.narrow(sharpest_lower(self.progress.best, self.progress.tol))
