"""A decision process or stochastic game as plain arrays, in floats or in decimals."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._support.arithmetic import Arithmetic, Numbers
from ..._support.arrays import Index, Mask, Sparse, Vector, segment_owner, segment_reduce
from ..._support.budget import Budget
from ..._support.kernels import Kernel


class Process:
    """State ``i`` owns the rows from ``starts[i]`` to ``starts[i + 1]``. Each is divided by its sum.

    ``rewards`` and ``durations`` have an entry for each row, or else for each stored transition. Only the
    moves to other states are kept: every formula is in differences, to which staying adds nothing.
    """

    def __init__(
        self,
        rows: Sparse,
        rewards: Vector,
        durations: Vector | None,
        starts: Index,
        maximise: Mask,
        kind: Arithmetic,
        budget: Budget,
    ) -> None:
        self.kind, self.budget, self.dim, self.maximise = kind, budget, len(maximise), maximise
        self.starts = starts.astype(np.int64)
        self.owner, count = segment_owner(self.starts), rows.shape[0]
        row_of, begins = segment_owner(rows.indptr.astype(np.int64)), rows.indptr[:-1]
        chances = kind.array(rows.data)
        chances = chances / np.add.reduceat(chances, begins)[row_of]
        #: The relative error of a sum along each row: one sum found its total, and another evaluates it.
        self.rounding: Numbers = (2 * np.diff(rows.indptr) + 12) * kind.unit

        def expected(values: Numbers) -> Numbers:
            return values if len(values) == count else np.add.reduceat(chances * values, begins)

        given = kind.array(rewards)
        self.rewards = expected(given)
        #: The size of the terms of each reward, which sets its rounding error.
        self.sizes = abs(given)
        if len(given) != count:
            self.sizes = np.add.reduceat(
                (chances + kind.tiny) * abs(given) + kind.tiny * (given != 0), begins
            )
        self.durations = kind.full(count, 1) if durations is None else expected(kind.array(durations))

        moves = np.flatnonzero(rows.indices != self.owner[row_of])
        self.row_of, self.heads, self.chances = (
            row_of[moves],
            rows.indices[moves].astype(np.int64),
            chances[moves],
        )
        self.indptr = np.concatenate(([0], np.cumsum(np.bincount(self.row_of, minlength=count))))
        self.leaving = segment_reduce(np.add, self.chances, self.indptr, 0)
        self.scale = _scale(self.sizes)

    def with_rewards(self, rewards: Numbers) -> "Process":
        """The same transitions, with a maximiser who earns these rewards in every state."""
        other = copy.copy(self)
        other.rewards, other.sizes, other.maximise = rewards, abs(rewards), np.ones(self.dim, dtype=bool)
        other.scale = _scale(other.sizes)
        return other

    def unhurried(self) -> "Process":
        """The same process, with no limit on its time."""
        other = copy.copy(self)
        other.budget = Budget()
        return other

    @cached_property
    def _longest(self) -> Any:
        return self.durations.max()

    @property
    def gain_scale(self) -> Any:
        """What a gain near 0 is measured against."""
        return self.scale / self._longest

    @cached_property
    def tails(self) -> Index:
        return self.owner[self.row_of]

    @cached_property
    def readers(self) -> tuple[Index, Index]:
        """For each state, the rows that move to it: where its list starts, and the lists."""
        entries = np.ones(len(self.heads), dtype=bool), self.heads, self.indptr
        columns = csr_array(entries, shape=(len(self.owner), self.dim)).tocsc()
        return columns.indptr.astype(np.int64), columns.indices.astype(np.int64)

    def chosen(self, policy: Index) -> Mask:
        rows = np.zeros(len(self.owner), dtype=bool)
        rows[policy] = True
        return rows

    def options(self, policy: Index, sign: int) -> Mask:
        """The rows that are open to the maximiser (1) or minimiser (-1), if the other keeps to ``policy``."""
        rows: Mask = (self.maximise == (sign > 0))[self.owner]
        rows[policy] = True
        return rows

    def drift(self, values: Numbers) -> tuple[Numbers, Numbers]:
        """The expected change of ``values`` along each row, and the size of the terms in it."""
        results = self.kind.full(len(self.owner), 0), self.kind.full(len(self.owner), 0)
        self.run(_drift)(self.owner, self.indptr, self.heads, self.chances, values, self.kind.tiny, *results)
        return results

    def run(self, kernel: Kernel) -> Any:
        """A kernel that passes over the transitions once."""
        return self.kind.run(kernel, len(self.heads) + len(self.owner), self.budget)


def _scale(sizes: Numbers) -> Any:
    """The size of an ordinary reward: the lower quartile, unless most are huge penalties."""
    nonzero = sizes[sizes > 0]
    if not len(nonzero):
        return sizes[0]
    return min(np.partition(nonzero, len(nonzero) // 4)[len(nonzero) // 4], 1000 * nonzero.min())


@Kernel
def _drift(
    owner: Index, indptr: Index, heads: Index, chances: Any, values: Any, tiny: Any, drift: Any, sizes: Any
) -> None:
    for row in range(len(owner)):
        here, total, size = values[owner[row]], drift[row], sizes[row]
        for k in range(indptr[row], indptr[row + 1]):
            change = values[heads[k]] - here
            total += chances[k] * change
            if change != 0:
                size += (chances[k] + tiny) * abs(change) + tiny  # a chance or a product may underflow
        drift[row], sizes[row] = total, size
