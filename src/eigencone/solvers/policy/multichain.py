"""Policy iteration for decision processes and stochastic games, with any number of recurrent classes.

Rows are compared by the expansion of their discounted value as the discount vanishes: gain first, then
bias. In a game the maximiser answers each policy of the minimiser in full (Hoffman and Karp), and breaks
its ties by one more term. That makes its answer's bias unique, so the minimiser cannot cycle.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support.arrays import Index, Mask, Sparse, Vector, segment_argmax, segment_owner, segment_reduce
from ..._support.budget import Budget
from ...cone.choices import AffineChoices
from ...cone.graph import closed_classes
from ...linalg.laplacian import LinearSystems, laplacian
from .howard import gain_and_bias, howard
from .ties import Ties

#: Solves for each system: one to solve it, and the rest to recover the digits that weak links cost.
_REFINEMENTS = 3
#: The relative error that is expected of a refined solution.
_SLACK = 1e-14


def policies(
    game: AffineChoices, policy: Index, budget: Budget, *, one_switch: bool = False
) -> Iterator[tuple[Index, Vector, Vector]]:
    """Each policy in turn with its gain and bias, the last one optimal."""
    one_player = game.convex or not game.maximise.any()
    if game.deterministic and one_player and not one_switch:
        sign = 1.0 if game.convex else -1.0
        for chosen, gain, bias in howard(game.starts, game.rows.indices, sign * game.rewards, None, policy):
            yield chosen, sign * gain, sign * bias
        return
    systems, ties = LinearSystems(budget), Ties(_SLACK)
    while True:
        chain = (
            _Paths(game.rows.indices[policy]) if game.deterministic else _Chain(game.rows[policy], systems)
        )
        terms = [*chain.evaluate(game.rewards[policy])]
        if not one_player:
            shift, further = chain.evaluate(-terms[1])
            terms = [terms[0], terms[1] + shift, further]
        if np.isfinite(terms[0]).all():
            yield policy, terms[0], terms[1]
        if not np.isfinite(terms).all():  # some state takes longer to leave than floats can count
            return
        ties.note(policy)
        states, rows = _switches(game, policy, terms, ties.slack, chain.scale(game.rewards[policy]))
        if not len(states):
            return
        policy, count = policy.copy(), 1 if one_switch else None
        policy[states[:count]] = rows[:count]


def half_line(game: AffineChoices, gain: Vector, bias: Vector) -> Vector:
    """A vector ``bias + t * gain``, far enough out that each state grows by its gain."""
    if gain.min() == gain.max():
        return bias
    loss, sizes = game.drift(gain)
    loss, advantage = -game.sign * loss, game.sign * (game.rewards + game.drift(bias)[0] - gain[game.owner])
    rivals = (loss > 1e-12 * sizes) & (advantage > 0)
    distance = 2 * float((advantage[rivals] / loss[rivals]).max(initial=0.0))
    return bias + distance * (gain - float(gain.max()))


class _Paths:
    """A chain with no chance in it, which needs no linear algebra."""

    def __init__(self, successor: Index) -> None:
        self._successor = successor

    def evaluate(self, rewards: Vector) -> tuple[Vector, Vector]:
        return gain_and_bias(self._successor, rewards)

    def scale(self, rewards: Vector) -> Vector:
        return self.evaluate(np.abs(rewards))[0]


class _Chain:
    """The Markov chain of one policy."""

    def __init__(self, transitions: Sparse, systems: LinearSystems) -> None:
        self._transitions, self._tails = transitions, segment_owner(transitions.indptr)
        labels, recurrent = closed_classes(transitions)
        self._recurrent, self._transient = np.flatnonzero(recurrent), np.flatnonzero(~recurrent)
        _, first, member = np.unique(labels[self._recurrent], return_index=True, return_inverse=True)
        self._pivots = first[member]
        laplace: Any = laplacian(transitions)
        self._solve_recurrent = systems.bordered(laplace[self._recurrent][:, self._recurrent], self._pivots)
        if not recurrent.all():
            self._solve_transient = systems.bordered(laplace[self._transient][:, self._transient], None)

    def evaluate(self, rewards: Vector) -> tuple[Vector, Vector]:
        """The gain, and the bias that is 0 at the first state of each recurrent class."""
        gain, bias, recurrent = np.zeros(len(rewards)), np.zeros(len(rewards)), self._recurrent
        for _ in range(_REFINEMENTS):
            solution = self._solve_recurrent((rewards - gain + self._drift(bias))[recurrent])
            gain[recurrent] += solution[self._pivots]
            bias[recurrent] += solution - solution[self._pivots]
        gain = self._average(gain[recurrent])
        return gain, self._complete(bias, rewards - gain)

    def scale(self, rewards: Vector) -> Vector:
        """The size of the rewards behind each state's gain, which sets its rounding error."""
        largest = np.zeros(len(self._recurrent))
        np.maximum.at(largest, self._pivots, np.abs(rewards[self._recurrent]))
        return np.abs(self._average(largest[self._pivots]))

    def _average(self, final: Vector) -> Vector:
        """From values on the recurrent states, the value at which each state expects to end."""
        values = np.full(self._transitions.shape[0], final.max())
        values[self._recurrent] = final
        return self._complete(values, 0.0) if final.min() < final.max() else values

    def _complete(self, values: Vector, income: Vector | float) -> Vector:
        for _ in range(_REFINEMENTS if len(self._transient) else 0):
            values[self._transient] += self._solve_transient((income + self._drift(values))[self._transient])
        return values

    def _drift(self, values: Vector) -> Vector:
        changes = self._transitions.data * (values[self._transitions.indices] - values[self._tails])
        return np.add.reduceat(changes, self._transitions.indptr[:-1])


def _switches(
    game: AffineChoices, policy: Index, terms: list[Vector], slack: float, scale: Vector
) -> tuple[Index, Index]:
    """The states that should switch, most urgent first, and their new rows."""
    rows, switching = game.rows, policy[game.owner] != np.arange(len(game.owner))
    tails = game.owner[segment_owner(rows.indptr)]
    tied: Mask = np.ones(len(switching), dtype=bool)
    choice, rank, merit = policy.copy(), np.full(game.dim, len(terms)), np.zeros(game.dim)
    for order, term in enumerate(terms):
        size = scale + np.abs(term)
        change, noise = term[rows.indices] - term[tails], slack * (size[rows.indices] + size[tails])
        # Equal gains must compare as equal, or they would drown a weak transition to another gain.
        counts = rows.data * (np.abs(change) > noise if order == 0 else rows.indices != tails)
        value, error = (segment_reduce(np.add, counts * part, rows.indptr, 0.0) for part in (change, noise))
        if order == 1:
            value, error = value + game.rewards, error + slack * np.abs(game.rewards)
        # By the policy's own equations its rows give the term before, which has less error than they do.
        held = (terms[order - 1] if order else np.zeros(game.dim))[game.owner]
        advantage = np.where(switching, game.sign * (value - held), 0.0)
        error += slack * (scale[game.owner] + np.abs(held)) * (order > 0)
        wins = np.where(tied & (advantage > error), advantage, 0.0)
        best = segment_argmax(wins, game.starts)
        fresh = (wins[best] > 0) & (rank == len(terms)) & (game.maximise | (order < 2))
        choice[fresh], rank[fresh], merit[fresh] = best[fresh], order, wins[best[fresh]]
        tied &= np.abs(advantage) <= error
    states = game.next_to_move(choice != policy)
    states = states[np.lexsort((-merit[states], rank[states]))]
    return states, choice[states]
