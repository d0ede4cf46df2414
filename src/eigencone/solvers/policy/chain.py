"""The gain and bias of one policy."""

import numpy as np

from ..._support.arithmetic import Numbers
from ..._support.arrays import Index, Mask, Vector, segment_argmax, segment_owner
from ...linalg.reduction import Cores, Reduction
from .components import strong_components
from .process import Process

#: In floats every state ends the walk with this chance, so that the time to leave a trap cannot overflow.
ESCAPE = 1e-280
#: An anchor is replaced if another state is visited this many times as often. Biases lose that factor.
_RARE = 1000
_ANCHOR_TRIES = 4


def run_starts(labels: Index) -> Index:
    """Where each run of equal labels starts, and where the last one ends."""
    return np.flatnonzero(np.diff(labels, prepend=-1, append=-1))


class Chain:
    """The Markov chain of one policy, with its walks cut at one anchor in each recurrent class.

    A class's gain is the reward of a trip from its anchor and back, over the trip's duration. A bias is the
    reward less the gain, collected on the way to an anchor. That sum cancels unless the anchor is visited
    often, so ``weights`` guesses which states are.
    """

    def __init__(self, process: Process, policy: Index, weights: Vector, cores: Cores) -> None:
        self.policy, self._process, self._durations = policy.copy(), process, process.durations[policy]
        rows = process.chosen(policy)
        labels, order, exits = strong_components(process, rows)
        is_open = np.zeros(process.dim, dtype=bool)
        is_open[labels[exits[policy]]] = True
        self._recurrent: Mask = ~is_open[labels]
        #: The recurrent states class by class, where each class starts among them, and the class of each.
        self._members = order[self._recurrent[order]]
        self._starts = run_starts(labels[self._members])
        self._class = segment_owner(self._starts)
        moves = np.flatnonzero(rows[process.row_of])
        self._links = process.tails[moves], process.heads[moves], process.chances[moves]
        visits = weights[self._members]
        for _ in range(_ANCHOR_TRIES):
            self._cut_at(self._members[segment_argmax(visits, self._starts)], order, cores)
            if not (visits := self._visits).max() > _RARE:
                break
        self._times = np.add.reduceat(visits * self._durations[self._members], self._starts[:-1])
        #: A better guess, for the next policy.
        self.weights = weights / weights.max() / _RARE
        self.weights[self._members] += np.nan_to_num(visits.astype(float), posinf=1 / ESCAPE)

    def gain(self, rewards: Numbers) -> Numbers:
        """The long-run reward for each unit of time, given each state's reward."""
        gains = np.add.reduceat(self._visits * rewards[self._members], self._starts[:-1]) / self._times
        if gains.min() == gains.max():
            return np.full(len(rewards), gains[0])
        gain = self._process.kind.full(len(rewards), 0)
        gain[self._members] = gains[self._class]
        tails, heads, chances = self._links
        entering = ~self._recurrent[tails] & self._recurrent[heads]
        income = self._totals(tails[entering], chances[entering] * gain[heads[entering]])
        return np.where(self._recurrent, gain, self._reduction.solve(income))

    def evaluate(self, rewards: Numbers) -> tuple[Numbers, Numbers]:
        """The gain, and the bias that is 0 at the anchors."""
        gain = self.gain(rewards)
        return gain, self._reduction.solve(rewards - gain * self._durations)

    def _cut_at(self, anchors: Index, order: Index, cores: Cores) -> None:
        kind, (tails, heads, chances) = self._process.kind, self._links
        is_anchor = np.zeros(len(order), dtype=bool)
        is_anchor[anchors] = True
        departs, arrives = is_anchor[tails], is_anchor[heads]
        leak = self._totals(tails[arrives], chances[arrives]) + (ESCAPE if kind.digits is None else 0)
        between = np.flatnonzero(~(departs | arrives))
        links = tails[between], heads[between], chances[between]
        self._reduction = Reduction(links, leak, order[~is_anchor[order]], kind, cores)
        visits = self._totals(heads[departs], chances[departs])
        if departs.any():
            visits = self._reduction.solve(visits, transposed=True)
        visits[anchors] = kind.number(1)
        self._visits = visits[self._members]

    def _totals(self, states: Index, values: Numbers) -> Numbers:
        totals = self._process.kind.full(self._process.dim, 0)
        np.add.at(totals, states, values)
        return totals


class Chains:
    """Makes the chains of one run. Each learns from the last, which is kept in case it is wanted again."""

    def __init__(self, process: Process) -> None:
        self._process, self._cores = process, Cores(process.budget)
        self._last: Chain | None = None

    def of(self, policy: Index) -> Chain:
        if self._last is None or not np.array_equal(self._last.policy, policy):
            weights = self._inflow(policy) if self._last is None else self._last.weights
            self._last = None  # to free its factors first
            self._last = Chain(self._process, policy, weights, self._cores)
        return self._last

    def _inflow(self, policy: Index) -> Vector:
        """The mass at each state after one step from everywhere, which shows where walks pile up."""
        p = self._process
        moves = p.chosen(policy)[p.row_of]
        inflow = np.bincount(p.heads[moves], p.chances[moves].astype(float), p.dim)
        weights: Vector = inflow + (2 - p.leaving[policy].astype(float))
        return weights
