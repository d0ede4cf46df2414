"""What a policy's gain and bias prove about a decision process or game. docs/games.md derives it.

Each player's best answer to the other's policy is bounded in two steps. The bias bounds the gain of every
end component, which brackets the largest gain. Then a vector that no row can raise bounds every state's.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..._support.arithmetic import Numbers, float_above
from ..._support.arrays import Index, Mask
from ..._support.kernels import Kernel
from ...solvers.policy.chain import Chains
from ...solvers.policy.components import Components, end_components, strong_components
from ...solvers.policy.multichain import Multichain, Solved
from ...solvers.policy.process import Process

#: The gains below the largest are proved to this power of the unit of rounding: 3e-10 in floats.
_DIGITS_PROVED = 0.6
#: A walk across n states can take n^2 steps that each add a rounding error, but no more than this is allowed.
_MOST_DOUBT = 3e-6
#: The policies that may be spent on the residual, and the sweeps on a vector that no row raises.
_RESIDUAL_POLICIES, _SWEEPS = 8, 200
#: A row can be best for the residual only if it loses less than this share of the size of its terms.
_NEAR = 1e-6


class Proof(NamedTuple):
    """A bracket on the largest gain, and whether every state's gain is as the policy says."""

    lower: float
    upper: float
    is_optimal: bool


def plain_proof(process: Process, policy: Index, bias: Numbers) -> Proof:
    """From every row at once. That is sharp if all states have one gain, and their bias is modest."""
    drift, spread = process.drift(bias)
    growth, error = process.rewards + drift, process.rounding * (process.sizes + spread)
    upper, lower = (_rates(process, s * growth + error)[process.options(policy, s)].max() for s in (1, -1))
    doubt = _doubt(process) * (abs(upper) + process.gain_scale)
    return Proof(-float_above(lower), float_above(upper), bool(upper + lower <= doubt < np.inf))


def proofs(process: Process, solved: Solved, chains: Chains) -> Iterator[Proof]:
    """Ever sharper proofs for each end component, by ever more costly means."""
    if process.kind.digits and len(process.owner) == process.dim:
        yield _by_elimination(process, solved, chains)
        return
    answers = above, below = _Answer(process, solved, 1), _Answer(process, solved, -1)
    refinements, settled = [answer.refinements(chains) for answer in answers], [False, False]
    while True:
        settled = [done or answer.bounds_every_state() for done, answer in zip(settled, answers, strict=True)]
        yield Proof(
            -float_above(below.bounds[below.closed].min()), float_above(above.bounds.max()), all(settled)
        )
        if not sum(next(steps, False) for steps in refinements):
            return


def _by_elimination(process: Process, solved: Solved, chains: Chains) -> Proof:
    """With no choices and no underflow, a gain's error ignores how slowly the chain mixes (O'Cinneide)."""
    error = 100 * process.dim**3 * process.kind.unit * chains.of(solved.policy).gain(process.sizes)
    is_sharp = (error <= _doubt(process) * (abs(solved.gain) + process.gain_scale)).all()
    return Proof(
        -float_above((error - solved.gain).min()), float_above((solved.gain + error).max()), is_sharp
    )


def _doubt(process: Process) -> Any:
    return process.kind.unit ** process.kind.number(_DIGITS_PROVED)


class _Answer:
    """Upper bounds on ``sign * gain``, whatever that player does against the other's policy."""

    def __init__(self, process: Process, solved: Solved, sign: int) -> None:
        self._process, self._policy, self._sign = process, solved.policy, sign
        self._rows, self._gain = process.options(solved.policy, sign), sign * solved.gain
        self._rewards = sign * process.rewards
        self._excess, self._sizes = _excess(process, self._rewards, process.sizes, sign * solved.bias)

    @cached_property
    def bounds(self) -> Numbers:
        """For each end component, by its label. A bias of zero serves where the true one is too large."""
        p = self._process
        unbiased = self._rewards + p.rounding * p.sizes
        return np.minimum(self._largest_rates(self._excess), self._largest_rates(unbiased))

    @cached_property
    def closed(self) -> Mask:
        """The end components that the player cannot leave."""
        labels, inner = self._ends
        closed = np.ones(len(self.bounds), dtype=bool)
        closed[labels[self._process.owner[self._rows & ~inner]]] = False
        return closed

    def refinements(self, chains: Chains) -> Iterator[bool]:
        """Lower `bounds` step by step, by solving the process whose rewards are what the bias leaves over.

        Its bias adds digits to the first, and its gain pays only for the error of states that are visited
        often. Its rewards are raised, so that even a row of no duration has room for rounding.
        """
        p, (labels, inner) = self._process, self._ends
        levels = self._largest(labels, self._gain)
        paid = levels[labels][p.owner] * p.durations
        sizes = self._sizes + abs(paid)
        residual = np.where(inner, self._excess - paid + p.rounding * sizes, p.kind.number(0))
        raised = residual + np.where(inner, p.rounding * (sizes + p.scale * (p.durations == 0)), 0)
        rows = (inner & (residual >= -p.kind.number(_NEAR) * (sizes + p.scale))) | p.chosen(self._policy)
        iteration = Multichain(p.with_rewards(np.where(rows, raised, p.kind.number(0))), rows, chains)
        for solved in islice(iteration.policies(self._policy), _RESIDUAL_POLICIES):
            rates = self._largest_rates(_excess(p, residual, abs(residual), solved.bias)[0])
            bounds = levels + rates + 4 * p.kind.unit * (abs(levels) + abs(rates))
            self.bounds = np.where(bounds < self.bounds, bounds, self.bounds)
            yield True

    def bounds_every_state(self) -> bool:
        """Whether a vector just above the gain is above `bounds`, and is raised by no row.

        A concave function of the gain has room for rounding wherever a row spreads it. Sweeps that round
        upward mend the other rows. They climb for ever if a loop has a faint way to a better gain.
        """
        p, (labels, inner), gain = self._process, self._ends, self._gain
        doubt, least, top = _doubt(p), gain.min(), gain.max()
        bend = max(doubt, min(4 * p.dim**2 * p.kind.unit, p.kind.number(_MOST_DOUBT)))
        room = doubt * p.gain_scale + bend * (gain - least) * ((top - gain) / (top - least or 1))
        values = np.maximum(self._largest(labels, gain + room), self.bounds)
        limit = gain + 2 * room + doubt * abs(gain)
        rows = np.flatnonzero(self._rows & ~inner)
        rows = rows[np.argsort(self._strong.labels[p.owner[rows]], kind="stable")]
        arrays = labels[p.owner], p.indptr, labels[p.heads], p.chances, p.rounding
        for _ in range(_SWEEPS):
            if not ((values[labels] <= limit) & (limit < np.inf)).all():
                return False
            if not p.run(_raise_values)(rows, arrays, p.kind.unit, p.kind.tiny, values):
                return True
            rows = rows[::-1].copy()
        return False

    @cached_property
    def _strong(self) -> Components:
        return strong_components(self._process, self._rows)

    @cached_property
    def _ends(self) -> tuple[Index, Mask]:
        return end_components(self._process, self._rows, self._strong)

    def _largest_rates(self, excess: Numbers) -> Numbers:
        labels, inner = self._ends
        return self._largest(labels[self._process.owner[inner]], _rates(self._process, excess)[inner])

    def _largest(self, labels: Index, values: Numbers) -> Numbers:
        largest = self._process.kind.full(self._ends[0].max() + 1, -np.inf)
        np.maximum.at(largest, labels, values)
        return largest


def _excess(process: Process, rewards: Numbers, sizes: Numbers, bias: Numbers) -> tuple[Numbers, Numbers]:
    """An upper bound on each row's reward plus its expected change of bias, and the size of their terms."""
    drift, spread = process.drift(bias)
    return rewards + drift + process.rounding * (sizes + spread), sizes + spread


def _rates(process: Process, excess: Numbers) -> Numbers:
    """An upper bound on ``excess`` for each unit of time. What has overflowed proves nothing."""
    kind, infinity = process.kind, process.kind.number(np.inf)
    rates = excess / process.durations
    rates += np.where(excess != 0, process.rounding * (abs(rates) + kind.tiny), 0)
    rates = np.where(abs(rates) < infinity, rates, infinity)
    return np.where((process.durations == 0) & (excess <= 0), -infinity, rates)


@Kernel
def _raise_values(rows: Index, arrays: Any, unit: Any, tiny: Any, values: Any) -> bool:
    """Raise each value to what its rows may give, rounding upward. Returns whether any had to rise."""
    tails, indptr, heads, chances, rounding = arrays
    risen = False
    for row in rows:
        here = highest = values[tails[row]]
        drift = size = leaving = 0 * unit
        for k in range(indptr[row], indptr[row + 1]):
            if heads[k] != tails[row]:
                change, highest = values[heads[k]] - here, max(highest, values[heads[k]])
                drift, leaving = drift + chances[k] * change, leaving + chances[k]
                size += (chances[k] + tiny) * abs(change) + tiny
        drift += rounding[row] * size
        if highest > here and not drift <= 0:
            step = drift / leaving + 2 * unit * (abs(here) + tiny)
            values[tails[row]], risen = here + step if step < highest - here else highest, True
    return risen
