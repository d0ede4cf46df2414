"""A nonnegative matrix as a map."""

from functools import cached_property
from typing import Any

import numpy as np

from .._support.aliases import MatrixLike
from .._support.arrays import Index, Matrix, Vector, canonical, least_entry, row_length
from .._support.budget import CALL
from .._support.inputs.matrices import as_matrix
from .._support.kernels import AHEAD, LARGE, Kernel, prefetch, stream, unsigned
from ..cone.choices import LinearChoices
from ..cone.graph import DependencyGraph
from ..cone.logs import LOG_SAFE, SAFE, growth_by_floats, sum_error
from ..cone.map import Map


class LinearMap(Map):
    """The map ``A @ x``, whose eigenvalue is the Perron root of ``A``.

    Parameters
    ----------
    A : (n, n) array_like, sparse array or NetworkX graph
        Nonnegative. A float64 array or CSR matrix is not copied, so leave it unchanged while the map is
        in use. A graph stands for its weighted adjacency matrix, with the nodes in its own order.

    Examples
    --------
    >>> import eigencone as ec
    >>> round(ec.solve(ec.LinearMap([[1, 1], [1, 0]])).eigenvalue, 6)
    1.618034
    """

    convex = linear = True
    rounding: float

    def __init__(self, A: MatrixLike) -> None:
        self.matrix = as_matrix(A, "A")
        self.dim, self.operations = self.matrix.shape[0], CALL + self.matrix.size
        self.rounding = sum_error(row_length(self.matrix))

    def apply(self, x: Vector) -> Vector:
        matrix = self.matrix
        if isinstance(matrix, np.ndarray) or matrix.nnz < LARGE:
            image: Vector = matrix.dot(x)
            return image
        image = np.empty(self.dim)
        _product.across(
            matrix.indptr, unsigned(matrix.indptr), unsigned(matrix.indices), matrix.data, x, image
        )
        return image

    def growth(self, y: Vector) -> tuple[Vector, Vector]:
        quick = growth_by_floats(self.apply, self.rounding, lambda: least_entry(self.matrix), y)
        return quick or self._choices.growth(y)

    def log_jacobian(self, y: Vector) -> Matrix:
        if isinstance(self.matrix, np.ndarray) and self._is_full and np.ptp(y) < -LOG_SAFE:
            terms: Vector = self.matrix * np.exp(y - y.max())
            total = terms.sum(axis=1, keepdims=True)
            if total.min() > SAFE and total.max() < np.inf:
                terms /= total
                return terms
        return self._choices.log_jacobian(y)

    def choices(self) -> LinearChoices:
        return self._choices

    def graph(self) -> DependencyGraph:
        return DependencyGraph.of(self.matrix)

    def restrict(self, nodes: Index) -> "LinearMap":
        return LinearMap(self.matrix[nodes][:, nodes])

    @cached_property
    def _choices(self) -> LinearChoices:
        return LinearChoices.of(canonical(self.matrix))

    @cached_property
    def _is_full(self) -> bool:
        return bool(np.count_nonzero(self.matrix) > self.dim**2 / 10)  # type: ignore[arg-type]


@Kernel
def _product(
    first: int, last: int, indptr: Index, indices: Index, data: Vector, x: Vector, image: Any
) -> None:
    one, count = np.uint64(1), np.uint64(len(indices))
    for i in range(first, last):
        k, end = np.uint64(indptr[i]), np.uint64(indptr[i + 1])
        stream(data, k)
        stream(indices, k)
        ahead, even, odd = min(np.uint64(2 * AHEAD), count - end), 0.0, 0.0
        while k + one < end:  # in pairs, which beats the compiler's own unrolling on short rows
            prefetch(x, indices[k + ahead])
            prefetch(x, indices[k + ahead + one])
            even += data[k] * x[indices[k]]
            odd += data[k + one] * x[indices[k + one]]
            k += one + one
        if k < end:
            even += data[k] * x[indices[k]]
        image[i] = even + odd
