"""The vector work of a Krylov process: by BLAS for small problems, and by threaded kernels for large ones.

Pools of threads that take turns slow each other severely. So a large product, which runs on our own pool, is
followed by kernels, and small problems use SciPy's BLAS, which shares its pool with LAPACK.
"""

import math
from typing import Any

import numpy as np

from .._support.arrays import Vector
from .._support.kernels import LARGE, Kernel

#: The vectors in a typical basis.
_ROWS = 20
#: The entries that a thread takes at a time. They are fixed, so the number of threads changes no sum.
_RUN = 1 << 15
#: The entries of one vector that stay in the fastest cache while all the others pass by.
_BLOCK, _LANES = 2048, 256


class Vectors:
    """Operations on vectors of length ``dim``, for a matrix whose product takes so many ``operations``."""

    def __init__(self, dim: int, operations: float) -> None:
        from scipy.linalg import blas

        self._blas = blas
        is_dense = dim * dim < 10 * operations  # its products use BLAS
        self._is_compiled = max(operations, _ROWS * dim) >= LARGE and not is_dense
        runs = max(dim // _RUN, 1)
        self._cuts = [dim * k // runs for k in range(runs + 1)]

    def dots(self, rows: Vector, w: Vector) -> Vector:
        """``rows @ w``."""
        if self._is_compiled:
            return np.asarray(sum(_dots.between(self._cuts, rows, w)))
        return np.asarray(self._blas.dgemv(1.0, rows.T, w, trans=1))

    def subtract(self, weights: Vector, rows: Vector, w: Vector) -> float:
        """Take ``weights @ rows`` from the contiguous ``w`` in place. Returns the length of the rest."""
        if self._is_compiled:
            return math.sqrt(sum(_subtract.between(self._cuts, weights, rows, w)))
        self._blas.dgemv(-1.0, rows.T, weights, 1.0, w, overwrite_y=True)
        return math.sqrt(self._blas.ddot(w, w))

    def combine(self, weights: Vector, rows: Vector, out: Vector) -> None:
        """Write ``weights @ rows`` to ``out``, which may be some of the ``rows``."""
        if self._is_compiled:
            _combine.between(self._cuts, np.ascontiguousarray(weights), rows, out)
        else:
            out[:] = self._blas.dgemm(1.0, rows.T, weights.T).T


@Kernel
def _dots(first: int, last: int, rows: Vector, w: Vector) -> Vector:
    # Many running sums for each row, since the compiler may not reorder the additions of a single one.
    sums = np.zeros((len(rows), _LANES))
    for start in range(first, last, _BLOCK):
        for k in range(len(rows)):
            total = sums[k]
            for at in range(start, min(start + _BLOCK, last), _LANES):
                row, part = rows[k, at : min(at + _LANES, last)], w[at:]
                for i in range(len(row)):
                    total[i] += row[i] * part[i]
    totals = np.zeros(len(rows))
    for k in range(len(rows)):
        for i in range(_LANES):
            totals[k] += sums[k, i]
    return totals


@Kernel
def _subtract(first: int, last: int, weights: Vector, rows: Vector, w: Any) -> float:
    squares = np.zeros(_BLOCK)
    for start in range(first, last, _BLOCK):
        end = min(start + _BLOCK, last)
        part = w[start:end]
        for k in range(len(rows)):
            row, weight = rows[k, start:end], weights[k]
            for i in range(len(part)):
                part[i] -= weight * row[i]
        for i in range(len(part)):
            squares[i] += part[i] * part[i]
    total = 0.0
    for i in range(_BLOCK):
        total += squares[i]
    return total


@Kernel
def _combine(first: int, last: int, weights: Vector, rows: Vector, out: Any) -> None:
    sums = np.zeros((len(weights), _BLOCK))
    for start in range(first, last, _BLOCK):
        end = min(start + _BLOCK, last)
        for k in range(len(rows)):
            row = rows[k, start:end]
            for j in range(len(weights)):
                total, weight = sums[j], weights[j, k]
                for i in range(len(row)):
                    total[i] += weight * row[i]
        for j in range(len(weights)):
            total, target = sums[j], out[j, start:end]
            for i in range(len(target)):
                target[i], total[i] = total[i], 0.0
