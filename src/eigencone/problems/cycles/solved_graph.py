"""What a policy proves about a graph, in floats or exactly. Nothing here assumes that it is optimal."""

import math
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..._support.arrays import Index, Mask, Vector
from ..._support.brackets import nearest, round_down
from ...cone.logs import UNIT
from ...solvers.policy.exact_howard import ExactRound, as_integers
from .timed_graph import TimedGraph, cycle_from

#: How many rounding errors apart two cycles may be and still tie, as 0.1 + 0.2 does with 0.3.
_TIE = 16
#: The relative error up to which gains in floats are taken as final, however loose the tolerance.
_ACCURATE = 1e-9


@dataclass(frozen=True)
class SolvedGraph:
    """A policy on a graph with no dead end. A gain is off by 3 rounding errors at most, or is not finite."""

    graph: TimedGraph
    policy: Index
    gain: Vector
    bias: Vector

    @cached_property
    def cycle(self) -> Index:
        """The arcs of the policy's best cycle."""
        best = int(np.fmax(self.gain, -np.inf).argmax())
        return self.policy[cycle_from(best, self.graph.heads[self.policy])]

    @cached_property
    def ratio(self) -> Fraction:
        cycle, transit = self.cycle, self.graph.transit
        return _total(self.graph.weights[cycle]) / (len(cycle) if transit is None else _total(transit[cycle]))

    def upper(self) -> float:
        return float(self._ceilings.max())

    def is_accurate(self) -> bool:
        """Whether the bias fits the policy, and no cycle beats its nodes' gain by more than `_ACCURATE`."""
        gain = self.gain[self.graph.tails]
        return bool(
            self._tied[self.policy].all() and (self._ceilings - gain <= _ACCURATE * np.abs(gain)).all()
        )

    def contenders(self) -> Index:
        """The arcs of every cycle that may be as good as the gain of its nodes."""
        excess = _finite_or_inf(self._excess + self._allowance)
        excess[~self._level] = -np.inf
        # The other arcs of a cycle, fewer than there are nodes, must make up for what one falls short by.
        near = self.graph.after_cycles(self._level & (excess >= -self.graph.dim * excess.max()))
        arcs = np.flatnonzero(near)
        return arcs if self.is_cycle(arcs) else self.graph.on_cycles(near)[0]

    def is_cycle(self, arcs: Index) -> bool:
        """Whether these arcs, in increasing order, are just those of `cycle`."""
        return len(arcs) == len(self.cycle) and bool((arcs == np.sort(self.cycle)).all())

    def critical(self) -> list[list[int]]:
        """The parts made of the cycles that tie with the best, provided that `is_accurate`."""
        top = self.gain.max()
        best = self.gain >= top - _TIE * UNIT * abs(top)
        return self.graph.cyclic_parts(best[self.graph.tails] & self._tied)

    @cached_property
    def _level(self) -> Mask:
        """Arcs that hold every cycle. If no arc leads to a better gain, those to an equal one will do."""
        if self.gain.min() == self.gain.max():
            return np.ones(len(self.graph.heads), dtype=bool)
        here, there = self.gain[self.graph.tails], self.gain[self.graph.heads]
        level: Mask = (here == there) | ~(there <= here).all()
        return level

    @cached_property
    def _reduced(self) -> Vector:
        """A cycle weighs what it does after the bias is added at heads and taken from tails."""
        return self.graph.weights + (self.bias.take(self.graph.heads) - self.bias.take(self.graph.tails))

    @property
    def _excess(self) -> Vector:
        """What each arc earns beyond what the gain charges for its time."""
        gain, transit = self.gain.take(self.graph.tails), self.graph.transit
        return self._reduced - (gain if transit is None else gain * transit)

    @cached_property
    def _tied(self) -> Mask:
        """Arcs that fall short by half their allowance at most. The other half then shows in `_ceilings`."""
        return self._excess >= -self._allowance / 2

    @cached_property
    def _allowance(self) -> Vector:
        """For rounding in each arc's terms, and for underflow in a ratio or in its product with a time."""
        graph, weights = self.graph, self.graph.weights
        longest = 1.0 if graph.transit is None else graph.transit.max()
        at_node = _TIE * UNIT * np.abs(self.bias) + sys.float_info.min * (1 + longest)
        allowance: Vector = (
            _TIE * UNIT * np.abs(weights) + at_node.take(graph.heads) + at_node.take(graph.tails)
        )
        if not self.gain.all():  # a gain of 0 has no relative error to spare, so look for sums that are exact
            arcs = np.flatnonzero((self._reduced == 0) & (self.gain == 0)[graph.tails])
            here, there = self.bias[graph.tails[arcs]], self.bias[graph.heads[arcs]]
            allowance[arcs[(here - weights[arcs] == there) & (there + weights[arcs] == here)]] = 0
        return allowance

    @cached_property
    def _ceilings(self) -> Vector:
        """A number for each arc. No cycle's ratio exceeds those of all its arcs."""
        weights, times = self._reduced + self._allowance, self.graph.weights_and_times[1]
        timed = self._level & (times > 0)
        # A cycle has fewer arcs that take no time than there are nodes, and another arc that does take some.
        instant = self.graph.dim * weights[self._level & ~timed].max(initial=0) / times[timed].min()
        return np.where(timed, _finite_or_inf(weights / times + instant), -np.inf)


class ExactlySolvedGraph:
    """The same for a round in exact arithmetic."""

    def __init__(self, graph: TimedGraph, state: ExactRound) -> None:
        self.graph, self._state, self.ratio = graph, state, state.ratios[-1]
        self.gain = np.array([nearest(ratio) for ratio in state.ratios])[state.rank]
        self.cycle = state.policy[cycle_from(int(state.rank.argmax()), graph.heads[state.policy])]

    def upper(self) -> float:
        return -round_down(-self.ratio) if self._state.optimal else math.inf

    def critical(self) -> list[list[int]]:
        state, parts = self._state, round(1 / (_TIE * UNIT))
        best = np.array([(self.ratio - ratio) * parts <= abs(self.ratio) for ratio in state.ratios])
        tied = state.excess * parts >= -np.abs(state.cost)
        return self.graph.cyclic_parts(best[state.rank[self.graph.tails]] & tied)


class OnlyCycle:
    """The same for a policy whose cycle is the only contender, which leaves nothing to solve."""

    def __init__(self, solved: SolvedGraph) -> None:
        self.graph, self.cycle, self.ratio = solved.graph, solved.cycle, solved.ratio
        self.gain = np.full(self.graph.dim, nearest(self.ratio))

    def upper(self) -> float:
        return -round_down(-self.ratio)

    def critical(self) -> list[list[int]]:
        return [np.sort(self.graph.nodes[self.graph.tails[self.cycle]]).tolist()]


def _total(values: Vector) -> Fraction:
    if np.abs(values).sum() < 2**52 and (values == np.rint(values)).all():  # floats add these exactly
        return Fraction(int(values.sum()))
    integers, unit = as_integers(values)
    return int(integers.sum()) * unit


def _finite_or_inf(bounds: Vector) -> Vector:
    """Upper bounds, of which those that overflowed on the way, in either direction, say nothing."""
    return np.where(np.isfinite(bounds), bounds, np.inf)
