"""Policy iteration for mean-payoff games on graphs, with one player or two."""

from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Index, Vector, segment_argmax
from ..._support.budget import Budget
from ...cone.choices import AffineChoices
from ...cone.logs import UNIT
from .howard import howard
from .ties import Ties


def graph_policies(
    game: AffineChoices, policy: Index, budget: Budget
) -> Iterator[tuple[Index, Vector, Vector]]:
    """Each policy of a deterministic game in turn with its gain and bias, the last one optimal."""
    heads, weights, owner = game.rows.indices, game.rewards, game.owner
    if game.convex or not game.maximise.any():
        sign = 1.0 if game.convex else -1.0
        for chosen, gain, bias in howard(game.starts, heads, sign * weights, None, policy):
            yield chosen, sign * gain, sign * bias
        return
    gain, bias, ties = np.empty(0), np.empty(0), Ties(4 * UNIT)
    while True:
        arcs = np.flatnonzero(game.maximise[owner] | (policy[owner] == np.arange(len(owner))))
        graph = np.searchsorted(arcs, game.starts), heads[arcs], weights[arcs], None
        for chosen, gain, bias in howard(*graph, np.searchsorted(arcs, policy), (gain, bias)):  # noqa: B020
            yield (policy := arcs[chosen]), gain, bias
        ties.note(policy)
        least = np.minimum.reduceat(gain[heads], game.starts[:-1])
        value = weights - gain[heads] + bias[heads]
        value += ties.slack * (np.abs(weights) + np.abs(gain[heads]) + np.abs(bias[heads]))
        best = segment_argmax(np.where(gain[heads] == least[owner], -value, -np.inf), game.starts)
        better = (least < gain) | (value[best] < bias - ties.slack * np.abs(bias))
        switching = better & ~game.maximise & (best != policy)
        if not switching.any():
            return
        policy = np.where(switching, best, policy)
