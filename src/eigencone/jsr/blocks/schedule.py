"""Sharing one thread among methods, none of which is known to be the one that will finish.

A task is a generator that announces the cost of each step before it takes it. Costs are nominal seconds
worked out from sizes, not read from a clock, so a run that converges is the same run every time.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Matrix
from ..._support.budget import CALL, OPERATION_SECONDS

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


def product_cost(matrices: Sequence[Matrix], vectors: int = 1) -> float:
    """The cost of multiplying so many vectors by each matrix. BLAS does a dozen for the price of two."""
    if isinstance(matrices[0], np.ndarray):
        return len(matrices) * (LINE + matrices[0].size * ENTRY * (0.5 + vectors / 20))
    return sum(10 * LINE + (matrix.size + 2 * matrix.shape[0]) * ENTRY * (1 + vectors) for matrix in matrices)
