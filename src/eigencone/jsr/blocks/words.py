"""Words, their normal forms, and a guess at how fast the factors of one grow."""

from itertools import chain, groupby
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Vector

Word: TypeAlias = tuple[int, ...]
#: A word as pairs of a letter and the number of times that it is repeated.
Runs: TypeAlias = tuple[tuple[int, int], ...]


def as_runs(word: Word) -> Runs:
    """
    >>> as_runs((0, 0, 0, 1))
    ((0, 3), (1, 1))
    """
    return tuple((a, len(list(run))) for a, run in groupby(word))


def spelled(runs: Runs) -> Word:
    """
    >>> spelled(((0, 3), (1, 1)))
    (0, 0, 0, 1)
    """
    return tuple(chain.from_iterable((a,) * count for a, count in runs))


def least_rotation(word: Word) -> Word:
    """The rotation that comes first in the dictionary. All rotations grow at one rate.

    >>> least_rotation((1, 0, 1, 0, 0))
    (0, 0, 1, 0, 1)
    """
    doubled, best, rival, agreed = word + word, 0, 1, 0
    while rival < len(word) and agreed < len(word):
        if doubled[best + agreed] == doubled[rival + agreed]:
            agreed += 1
            continue
        # No rotation that starts within the loser's matched stretch can be the least.
        if doubled[best + agreed] < doubled[rival + agreed]:
            rival += agreed + 1
        else:
            best, rival = max(rival, best + agreed + 1), max(rival, best + agreed + 1) + 1
        agreed = 0
    return doubled[best : best + len(word)]


def necklace(word: Word) -> Word:
    """The least rotation of the shortest word that ``word`` is a power of.

    >>> necklace((1, 0, 1, 0))
    (0, 1)
    """
    size = len(word)
    period = next(k for k in range(1, size + 1) if size % k == 0 and word[k:] == word[: size - k])
    return least_rotation(word[:period])


def recurrence(orbit: Vector, logs: Vector | float = 0.0) -> Vector:
    """For each earlier vector of an orbit, a guess at the log growth rate of the word from it to the last.

    The orbit's vectors are ``orbit[k] * exp(logs[k])``. Growth counts only as far as the last vector points
    the way the earlier one did, since only that share is sure to grow again.
    """
    sizes = orbit.sum(axis=1)
    overlap = np.minimum(orbit[:-1] / sizes[:-1, None], orbit[-1] / sizes[-1]).sum(axis=1)
    heights = np.log(sizes) + logs
    rates: Vector = (heights[-1] - heights[:-1] + np.log(overlap)) / np.arange(len(orbit) - 1, 0, -1)
    return rates
