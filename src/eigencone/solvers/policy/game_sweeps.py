"""A guess at the optimal policies of a game on a graph, by value iteration along the paths of the policy.

A plain sweep looks one move further ahead, and a random game needs to be seen to a depth of about the root of
its size. Here each node is updated right after its successor, so a value travels down a whole path, fading
by the damping at each node. The depth that it reaches grows from sweep to sweep. Nothing is proved by this.
"""

from typing import Any

import numpy as np

from ..._support.arrays import Index, Mask
from ..._support.budget import Budget
from ..._support.kernels import Kernel, prefetch, unsigned
from ...cone.choices import AffineChoices

#: The depth of the first sweep, its growth, and its limit. Undamped sweeps go round a cycle of policies.
_FIRST_DEPTH, _DEEPENING, _DEEPEST = 8.0, 1.2, 200.0
#: The most sweeps. Random games of 10^5 nodes settle in about 50.
_SWEEPS = 120
#: The share of its estimated error by which the gain is corrected after a sweep.
_CORRECTION = 0.9
#: How many nodes ahead a sweep prefetches.
_SOON = 8
#: The golden ratio's fraction, whose multiples spread evenly.
_STRIDE = 0.618


def swept_policy(game: AffineChoices, policy: Index, budget: Budget) -> Index:
    """The policy at which sweeps from ``policy`` come to rest, or give up."""
    heads, policy = unsigned(game.rows.indices), policy.astype(np.int64)
    graph, successor = (unsigned(game.starts), heads, game.rewards), heads[policy]
    values, gain, depth, trips = np.zeros(game.dim), 0.0, _FIRST_DEPTH, 20 * len(heads)
    for sweep in range(_SWEEPS):
        budget.check()
        # The order cuts each cycle at the node where it first meets it, so it starts elsewhere each time.
        order = _successors_first.sized(trips)(successor, int(sweep * _STRIDE % 1 * game.dim))
        changes, rise = _sweep.sized(trips)(
            graph, game.maximise, order, gain, 1 - 1 / depth, values, policy, successor
        )
        if sweep and not changes:
            break
        gain += _CORRECTION * rise / (game.dim * depth)
        depth = min(_DEEPENING * depth, _DEEPEST)
    return policy


@Kernel
def _successors_first(successor: Index, first: int) -> Index:
    """The nodes, each after its successor but for one on each cycle."""
    dim, count = len(successor), 0
    order, path, seen = np.empty_like(successor), np.empty_like(successor), np.zeros(dim, dtype=np.bool_)
    for start in range(first, first + dim):
        node, length = start if start < dim else start - dim, 0
        while not seen[node]:
            seen[node], path[length], length = True, node, length + 1
            node = np.int64(successor[node])  # type: ignore[assignment]
        for k in range(length):
            order[count + k] = path[length - 1 - k]
        count += length
    return order


@Kernel
def _sweep(
    graph: Any,
    maximise: Mask,
    order: Index,
    gain: float,
    share: float,
    values: Any,
    policy: Any,
    successor: Any,
) -> tuple[int, float]:
    """Move each value by ``share`` of the way to its best arc's. Returns the switches, and the total rise."""
    starts, heads, weights = graph
    changes, rise, last = 0, 0.0, len(order) - 1
    for place in range(len(order)):
        later, soon, node = order[min(place + 2 * _SOON, last)], order[min(place + _SOON, last)], order[place]
        prefetch(starts, later)
        prefetch(policy, later)
        prefetch(heads, starts[soon])
        prefetch(weights, starts[soon])
        sign, choice = 1.0 if maximise[node] else -1.0, policy[node]
        best = sign * (weights[choice] + values[heads[choice]])
        for k in range(starts[node], starts[node + 1]):
            value = sign * (weights[k] + values[heads[k]])
            choice, best = np.int64(k) if value > best else choice, max(best, value)
        if choice != policy[node]:
            policy[node], successor[node], changes = choice, heads[choice], changes + 1
        step = share * (sign * best - gain - values[node])
        values[node], rise = values[node] + step, rise + step
    return changes, rise
