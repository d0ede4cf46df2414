"""Howard's policy iteration in Python's integers, which neither round nor overflow."""

import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Index, Vector, segment_argmax, segment_owner
from .backward import BackwardSearch
from .howard import SLOW_ROUNDS


class ExactRound(NamedTuple):
    """Node ``i`` gains ``ratios[rank[i]]``, and the ratios increase.

    An arc's ``cost`` is its time at that gain, and its ``excess`` what it would add to the bias of its tail.
    These and the ``bias`` are whole numbers, which count ``units[rank[i]]`` at node ``i``.
    """

    policy: Index
    ratios: list[Fraction]
    units: list[Fraction]
    rank: Index
    bias: Any
    cost: Any
    excess: Any
    optimal: bool


def exact_howard(
    starts: Index, heads: Index, weights: Vector, transit: Vector, policy: Index
) -> Iterator[ExactRound]:
    """Each policy in turn, the last one optimal. The graph is as for `howard`."""
    (weights, unit), (transit, tick) = as_integers(weights), as_integers(transit)
    tails, backward = segment_owner(starts), BackwardSearch(starts, heads)
    for round_ in itertools.count():
        gain, bias = _evaluate(heads[policy].tolist(), weights[policy].tolist(), transit[policy].tolist())
        ranks = {pair: k for k, pair in enumerate(sorted(set(gain), key=lambda pair: Fraction(*pair)))}
        rank = np.array([ranks[pair] for pair in gain])
        numerator, denominator = np.array(list(ranks), dtype=object)[rank[tails]].T
        cost, rise = numerator * transit, rank[heads] - rank[tails]
        excess = denominator * weights - cost + bias[heads] - bias[tails]
        better = (rise == 0) & (excess > 0)
        optimal = not better.any() and rise.max() <= 0
        ratios, units = [Fraction(*p) * unit / tick for p in ranks], [unit / p[1] for p in ranks]
        yield ExactRound(policy, ratios, units, rank, bias, cost, excess, optimal)
        if optimal:
            return
        policy = policy.copy()
        if backward.spread_gains(rank.astype(float), policy):
            continue
        if round_ < SLOW_ROUNDS:
            choice = segment_argmax(np.where(better, excess, 0), starts)
            policy = np.where(better[choice], choice, policy)
        else:  # the excess has paid for its time, and is counted from the present bias
            backward.spread_bias(heads[better], excess, 0 * transit, rank.astype(object), 0 * bias, 0, policy)


def as_integers(values: Vector) -> tuple[Any, Fraction]:
    """An array of Python's integers, and the power of two that they count."""
    mantissas, exponents = np.frexp(values)
    least = int(exponents.min())
    integers = np.ldexp(mantissas, 53).astype(np.int64).astype(object) << (exponents - least).astype(object)
    return integers, Fraction(2) ** (least - 53)


def _evaluate(successor: list[int], weight: list[int], time: list[int]) -> tuple[list[Any], Any]:
    """Each gain in lowest terms, and the bias times its denominator, which is 0 at a cycle's least node."""
    gain: list[Any] = [None] * len(successor)
    bias, seen = [0] * len(successor), [False] * len(successor)
    for node in range(len(successor)):
        path = []
        while not seen[node]:
            path.append(node)
            seen[node], node = True, successor[node]
        if gain[node] is None:
            cycle = path[path.index(node) :]
            ratio = Fraction(sum(weight[i] for i in cycle), sum(time[i] for i in cycle))
            root = path.index(min(cycle))
            gain[path[root]], path = ratio.as_integer_ratio(), path[root + 1 :] + path[:root]
        for i in reversed(path):
            numerator, denominator = gain[i] = gain[successor[i]]
            bias[i] = bias[successor[i]] + denominator * weight[i] - numerator * time[i]
    return gain, np.array(bias, dtype=object)
