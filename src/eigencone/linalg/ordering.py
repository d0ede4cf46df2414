"""An order of elimination that keeps fill low, with the pattern that it fills in.

This is the approximate minimum degree method of Amestoy, Davis and Duff. An eliminated node becomes an
element, which stands for the clique of its neighbours, so the graph never grows.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._support import memory
from .._support.arrays import Index, Mask, Sparse
from .._support.kernels import Kernel
from .._support.memory import TooLarge

#: How many times as fast as scattered updates BLAS does those of a dense block.
DENSE_SPEED = 30
#: Up to this many nodes the whole matrix is taken as dense, which spares loading Numba.
_ALL_DENSE = 200
#: The nodes left are taken as dense once each is joined to this share of them.
_FULL = 0.25


class Pattern(NamedTuple):
    """Step ``k`` eliminates ``order[k]``, then joined to the steps ``later[starts[k]:starts[k + 1]]``.

    From step ``dense`` on, each is joined to all that follow.
    """

    order: Index
    starts: Index
    later: Index
    dense: int


def fill_pattern(links: Sparse, last: Mask, most_work: float) -> tuple[Pattern, float]:
    """The pattern for a square matrix with no diagonal, and the operations that eliminating it takes.

    The nodes marked ``last`` come last. Raises `TooLarge` for more than ``most_work``, or for lack of memory.
    """
    dim = links.shape[0]
    order, starts, members = np.empty(0, dtype=np.int64), np.zeros(1, dtype=np.int64), np.empty(0, np.int32)
    if dim > _ALL_DENSE and links.nnz < _FULL * dim**2:
        graph = csr_array(links.astype(bool) + links.astype(bool).T)
        # Scanning a hub for each of its neighbours would take quadratic time, so hubs go last.
        is_hub = last | (np.diff(graph.indptr) > 10 * math.sqrt(dim))
        arrays = graph.indptr.astype(np.int64), graph.indices.astype(np.int32)
        order, starts, members = _minimum_degree(*arrays, is_hub, float(most_work))
    sparse, rest = len(order), dim - len(order)
    work = float(np.square(np.diff(starts), dtype=float).sum()) + rest**3 / DENSE_SPEED
    if work > most_work or not memory.fits(30 * len(members) + 40 * rest**2):
        raise TooLarge(f"eliminating {dim:,} states would fill in too many entries")
    others = np.setdiff1d(np.arange(dim), order, assume_unique=True)
    order = np.concatenate((order, others[np.argsort(last[others], kind="stable")]))
    step = np.empty(dim, dtype=np.int32)
    step[order] = np.arange(dim)
    filled = csr_array((np.ones(len(members), dtype=bool), step[members], starts), shape=(sparse, dim))
    filled.sort_indices()
    later = np.concatenate((filled.indices, sparse + np.triu_indices(rest, 1)[1]), dtype=np.int32)
    starts = np.concatenate((starts, starts[-1] + np.cumsum(np.arange(rest)[::-1])))
    return Pattern(order, starts, later, sparse), work


@Kernel
def _minimum_degree(first: Any, lists: Any, is_hub: Mask, most_work: float) -> tuple[Any, Any, Any]:
    """The nodes in order, for as long as the rest is sparse, and the neighbours that each then has."""
    dim = len(is_hub)
    length = first[1:] - first[:-1]
    # The nodes of each degree form a ring, whose head is node dim + degree.
    after, before = np.arange(2 * dim + 1), np.arange(2 * dim + 1)

    def enqueue(i: int, degree: int) -> None:
        after[i], before[i] = after[dim + degree], dim + degree
        before[after[i]] = after[dim + degree] = i

    def dequeue(i: int) -> None:
        after[before[i]], before[after[i]] = after[i], before[i]

    for i in np.flatnonzero(~is_hub)[::-1]:
        enqueue(i, length[i])
    order, starts, members = np.empty(dim, np.int64), np.zeros(dim + 1, np.int64), np.empty(4 * dim, np.int32)
    step, absorbed = np.full(dim, -1), np.zeros(dim, np.bool_)
    # For a node, the last step that it was a neighbour of. For an element, the last that counted it.
    seen, size, outside = np.full(dim, -1), np.zeros(dim, np.int64), np.zeros(dim, np.int64)
    k, least, work, count = 0, 0, 0.0, dim - is_hub.sum()
    while k < count and work <= most_work:
        while after[dim + least] >= dim:
            least += 1
        pivot, end = after[dim + least], starts[k]
        if end + dim > len(members):
            members = np.concatenate((members, members))
        seen[pivot] = k
        for j in lists[first[pivot] : first[pivot] + length[pivot]]:
            if step[j] < 0:
                if seen[j] != k:
                    members[end], seen[j], end = j, k, end + 1
            elif not absorbed[j]:
                absorbed[j] = True
                for i in members[starts[step[j]] : starts[step[j] + 1]]:
                    if seen[i] != k:
                        members[end], seen[i], end = i, k, end + 1
        if end - starts[k] > _FULL * (dim - k):
            break
        dequeue(pivot)
        order[k], step[pivot], starts[k + 1] = pivot, k, end
        neighbours = members[starts[k] : end]
        neighbours = neighbours[~is_hub[neighbours]]
        size[pivot] = len(neighbours)
        for i in neighbours:  # count the members of each nearby element that the new one lacks
            for j in lists[first[i] : first[i] + length[i]]:
                if step[j] >= 0 and j != pivot:
                    outside[j], seen[j] = (outside[j] if seen[j] == k else size[j]) - 1, k
        for i in neighbours:
            kept, degree = first[i], len(neighbours) - 1
            for j in lists[first[i] : first[i] + length[i]]:
                if step[j] >= 0 and outside[j] == 0 and size[j] == starts[step[j] + 1] - starts[step[j]]:
                    absorbed[j] = j != pivot  # the new element holds all its members
                if j != pivot and not (absorbed[j] if step[j] >= 0 else seen[j] == k):
                    lists[kept], kept, degree = j, kept + 1, degree + (outside[j] if step[j] >= 0 else 1)
            lists[kept], length[i], degree = pivot, kept + 1 - first[i], min(degree, dim - k - 1)
            dequeue(i)
            enqueue(i, degree)
            least = min(least, degree)
        k, work = k + 1, work + float(end - starts[k]) ** 2
    return order[:k], starts[: k + 1], members[: starts[k]]
