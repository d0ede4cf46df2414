"""The one guard against cycling that the policy iterations share."""

import zlib

import numpy as np

from ..._support.arrays import Index

#: The factor by which the slack grows each time that a policy comes back.
_WIDENING = 4


class Ties:
    """A row must win by more than ``slack`` to replace another.

    In exact arithmetic no policy comes back. One that does was reached by mistaking rounding error for an
    improvement, so the slack grows until that cannot happen.
    """

    def __init__(self, slack: float) -> None:
        self.slack = slack
        self._seen: set[int] = set()

    def note(self, policy: Index) -> None:
        key = zlib.crc32(
            policy.astype(np.uint16).data
        )  # the low bits tell a state's rows apart, and hash fast
        if key in self._seen:
            self.slack *= _WIDENING
        self._seen.add(key)
