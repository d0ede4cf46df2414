"""Searches against the arcs, which carry an improvement along a whole path at once.

A round of policy iteration carries it over one arc, so a long path would take as many rounds as it has nodes.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._support.arrays import Index, Vector, segment_owner
from ..._support.kernels import Kernel


class BackwardSearch:
    """Both searches write to the arrays that they are given."""

    def __init__(self, starts: Index, heads: Index) -> None:
        self._starts, self._heads = starts, heads

    def spread_gains(self, gain: Vector, policy: Index) -> bool:
        """Give every node the best gain that it can reach, and an arc toward it. False if all have that."""
        if not (gain[self._heads] > gain[segment_owner(self._starts)]).any():
            return False
        _raise_gains.sized(len(self._heads))(self._entering, np.argsort(-gain, kind="stable"), gain, policy)
        return True

    def spread_bias(
        self,
        sources: Index,
        weights: Vector,
        transit: Vector,
        gain: Vector,
        bias: Vector,
        slack: float,
        policy: Index,
    ) -> None:
        """Raise the bias of the nodes that gain by going to ``sources``, then of those behind them."""
        search = _raise_bias.sized(0 if weights.dtype == object else 20 * len(weights))
        search(self._entering, np.unique(sources), weights, transit, gain, bias, slack, policy)

    @cached_property
    def _entering(self) -> tuple[Index, Index, Index]:
        """Where each node's entering arcs start, their tails, and their numbers."""
        dim = len(self._starts) - 1
        arcs = csr_array((np.arange(len(self._heads)), self._heads, self._starts), shape=(dim, dim)).tocsc()
        return arcs.indptr, arcs.indices, arcs.data


@Kernel
def _raise_gains(entering: Any, order: Index, gain: Any, policy: Any) -> None:
    starts, tails, arcs = entering
    queue, raised = np.empty(len(order), dtype=np.int64), np.zeros(len(order), dtype=np.bool_)
    for source in order:
        queue[0], done, count = source, 0, 0 if raised[source] else 1
        while done < count:
            node, done = queue[done], done + 1
            for k in range(starts[node], starts[node + 1]):
                tail = tails[k]
                if gain[tail] < gain[node]:
                    gain[tail], policy[tail], raised[tail] = gain[node], arcs[k], True
                    queue[count], count = tail, count + 1


@Kernel
def _raise_bias(
    entering: Any,
    sources: Index,
    weights: Vector,
    transit: Vector,
    gain: Vector,
    bias: Any,
    slack: float,
    policy: Any,
) -> None:
    starts, tails, arcs = entering
    dim, done, count = len(gain), 0, len(sources)
    queue, queued = np.empty(dim, dtype=np.int64), np.zeros(dim, dtype=np.bool_)
    for k in range(count):
        queue[k], queued[sources[k]] = sources[k], True
    while done < min(count, 2 * dim):  # a better cycle would raise the bias for ever
        node, done = queue[done % dim], done + 1
        queued[node] = False
        for k in range(starts[node], starts[node + 1]):
            tail, arc = tails[k], arcs[k]
            cost = gain[node] * transit[arc] if len(transit) else gain[node]
            value = (
                weights[arc] - cost + bias[node] - slack * (abs(weights[arc]) + abs(cost) + abs(bias[node]))
            )
            if gain[tail] == gain[node] and value > bias[tail] + slack * abs(bias[tail]):
                bias[tail], policy[tail] = value, arc
                if not queued[tail]:
                    queue[count % dim], queued[tail], count = tail, True, count + 1
