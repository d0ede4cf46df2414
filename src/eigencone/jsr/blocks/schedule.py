"""Sharing one thread among methods, none of which is known to be the one that will finish.

A task is a generator that announces the cost of each step before it takes it. Costs are nominal seconds
worked out from sizes, not read from a clock, so a run that converges is the same run every time.
"""

import heapq
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Matrix
from ..._support.budget import CALL, OPERATION_SECONDS
from ...maps.family import MatrixFamily

Task: TypeAlias = Iterator[float]

#: The nominal seconds of one line of NumPy, and of each entry that it then streams through.
LINE, ENTRY = 5 * CALL * OPERATION_SECONDS, OPERATION_SECONDS


def interleave(tasks: Iterable[Task], stagger: float = 0.0) -> Task:
    """One task that always takes the step after which its owner will have spent least.

    Each task starts as if it had spent ``stagger`` more than the one before.
    """
    firsts = ((k, next(task, None), task) for k, task in enumerate(tasks))
    queue = [(k * stagger + cost, k, cost, task) for k, cost, task in firsts if cost is not None]
    heapq.heapify(queue)
    while queue:
        spent, k, cost, task = heapq.heappop(queue)
        yield cost
        if (following := next(task, None)) is not None:
            heapq.heappush(queue, (spent + following, k, following, task))


def handicapped(task: Task, factor: float, delay: float = 0.0) -> Task:
    """The same task, which waits ``delay`` for its first turn and gets ``factor`` times fewer after."""
    yield delay
    for cost in task:
        yield cost * factor


def product_cost(family: MatrixFamily, vectors: int = 1) -> float:
    """The cost of multiplying so many vectors by every matrix."""
    if family.stacked:
        return LINE + family.size * family.dim * ENTRY * (vectors + family.dim * (0.2 + vectors / 20))
    return sum(matrix_cost(matrix, vectors) for matrix in family.matrices)


def matrix_cost(matrix: Matrix, vectors: int = 1) -> float:
    """The same for one matrix. BLAS does a dozen vectors for the price of two."""
    if isinstance(matrix, np.ndarray):
        return LINE + matrix.size * ENTRY * (0.5 + vectors / 20)
    return 2 * LINE + (matrix.size + 4 * matrix.shape[0]) * ENTRY * (1 + vectors)


def radius_cost(dim: int) -> float:
    """The cost of the eigenvalues of one dense matrix."""
    return 4 * LINE + dim**2 * (200 + dim) * ENTRY
