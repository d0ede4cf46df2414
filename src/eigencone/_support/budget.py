"""What a run may spend, and what it has spent. Every loop of a run shares one budget and one clock.

Choices between methods go by counted operations and never by the clock, so a run that converges repeats.
"""

import math
import time

from .inputs.options import as_seconds

#: An operation is one entry streamed through memory. These are its seconds on an ordinary processor.
OPERATION_SECONDS = 1e-9
#: The operations that one call into NumPy costs, however small its arrays.
CALL = 1000
#: The limits of a run that names none.
DEFAULT_STEPS, DEFAULT_SECONDS = 250_000, 600.0


class OutOfTime(Exception):
    """The time limit has passed, or would pass long before the next piece of work ends."""


class Budget:
    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self._start = seconds, time.perf_counter()
        self.evaluations, self.operations = 0, 0.0

    @staticmethod
    def of(time_limit: float | None) -> "Budget":
        """The budget of a call whose only limit is ``time_limit``."""
        return Budget(DEFAULT_SECONDS if time_limit is None else as_seconds(time_limit))

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def seconds_left(self) -> float:
        return max(self.seconds - self.elapsed, 0.0)

    def allows(self, operations: float) -> bool:
        """Whether work that cannot be interrupted is likely to end by the limit, or soon after it."""
        overrun = max(0.5, self.seconds / 10)  # half of what the manual allows, since estimates err
        return operations * OPERATION_SECONDS <= self.seconds_left + overrun

    def check(self) -> None:
        """Raise `OutOfTime` if the limit has passed."""
        if time.perf_counter() - self._start >= self.seconds:
            raise OutOfTime

    def spend(self, operations: float) -> None:
        """Count work that is about to start and cannot be interrupted, or raise `OutOfTime` instead."""
        self.check()
        if not self.allows(operations):
            raise OutOfTime
        self.operations += operations
