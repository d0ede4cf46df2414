"""What linear and affine choices share."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._support.arrays import Index, Mask, Sparse, Vector, segment_argmax, segment_owner, segment_reduce
from ..._support.budget import CALL
from ..._support.kernels import LARGE, Kernel, stream, unsigned
from ..graph import DependencyGraph, pattern
from ..logs import enclose
from ..map import Map


class Choices(Map):
    """A map that is its own `Policies`. ``rows`` stores no zeros. A coordinate with no row vanishes."""

    def __init__(self, rows: Sparse, starts: Index, maximise: Mask) -> None:
        self.rows, self.starts, self.maximise = rows, starts, maximise
        self.dim, self.convex = len(maximise), bool(maximise.all())
        self.operations = 10 * CALL + 2 * rows.nnz

    @cached_property
    def owner(self) -> Index:
        """The coordinate of each row."""
        return segment_owner(self.starts)

    @cached_property
    def sign(self) -> Vector:
        """For each row, 1 if its owner maximises and -1 if it minimises."""
        return np.where(self.maximise, 1.0, -1.0)[self.owner]

    @abstractmethod
    def row_growth(self, y: Vector) -> tuple[Vector, Vector]: ...

    @abstractmethod
    def restrict(self, nodes: Index) -> "Choices": ...

    def choices(self) -> Self:
        return self

    def growth(self, y: Vector) -> tuple[Vector, Vector]:
        return enclose(lambda values: self.best(values, -np.inf), *self.row_growth(y))

    def best(self, values: Vector, zero: float) -> Vector:
        """The best of each coordinate's values, given one for each row."""
        largest = segment_reduce(np.maximum, values, self.starts, zero)
        if self.convex:
            return largest
        return np.where(self.maximise, largest, segment_reduce(np.minimum, values, self.starts, zero))

    def greedy(self, values: Vector) -> Index:
        return segment_argmax(values if self.convex else self.sign * values, self.starts)

    def next_to_move(self, willing: Mask) -> Index:
        eager = willing & self.maximise
        return np.flatnonzero(eager if eager.any() else willing)

    def rows_of(self, nodes: Index) -> tuple[Index, Index]:
        """The rows that ``nodes`` own, and where those of each begin in that list."""
        counts = np.diff(self.starts)[nodes]
        starts = np.concatenate(([0], np.cumsum(counts)))
        return np.arange(starts[-1]) + np.repeat(self.starts[nodes] - starts[:-1], counts), starts

    def _best_values(self, x: Vector, offsets: Vector | None, zero: float) -> Vector:
        """The best ``offsets[k] + rows[k] @ x`` of each coordinate."""
        rows = self.rows
        if rows.nnz < LARGE:
            return self.best(rows @ x if offsets is None else offsets + rows @ x, zero)
        image = np.empty(self.dim)
        arrays = unsigned(self.starts), unsigned(rows.indptr), unsigned(rows.indices), rows.data
        _best_rows.across(self.starts, arrays, offsets, self.maximise, zero, x, image)
        return image

    def _graph(self, *, rows_need_all: bool) -> DependencyGraph:
        rows = self.rows
        if self.convex and not rows_need_all:
            arcs = pattern(rows.indices, rows.indptr[self.starts], self.dim)
            return DependencyGraph(self.dim, arcs, ~self.maximise)
        count = rows.shape[0]
        needs_all = np.concatenate((~self.maximise, np.full(count, rows_need_all)))
        return DependencyGraph.gated(pattern(np.arange(count), self.starts, count), rows, needs_all)


@Kernel
def _best_rows(
    first: int,
    last: int,
    arrays: Any,
    offsets: Vector | None,
    maximise: Mask,
    zero: float,
    x: Vector,
    image: Any,
) -> None:
    starts, indptr, indices, data = arrays
    for i in range(first, last):
        largest, least = zero, np.inf
        for row in range(starts[i], starts[i + 1]):
            stream(data, indptr[row])
            stream(indices, indptr[row])
            total = 0.0 if offsets is None else offsets[row]
            for k in range(indptr[row], indptr[row + 1]):
                total += data[k] * x[indices[k]]
            largest, least = max(largest, total), min(least, total)
        image[i] = largest if maximise[i] else min(least, largest)
