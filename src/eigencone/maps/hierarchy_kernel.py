"""The fused kernel for ``T^d`` on sparse families.

Each stored entry reads one row of the vector, in which the word index runs innermost.
"""

from typing import Any

import numpy as np

from .._support.arrays import Sparse, Vector
from .._support.kernels import AHEAD, LANES, Kernel, add_lanes, prefetch, stream, unsigned


def advance(stacked: Sparse, columns: Vector, words: int) -> Vector:
    """The blocks of ``T^d`` as ``words`` columns. Row ``i * p + a`` of ``stacked`` is ``A[a][:, i]``."""
    n, width = columns.shape
    p = stacked.shape[0] // n
    image = np.empty((n, words))
    arrays = unsigned(stacked.indptr), unsigned(stacked.indices), stacked.data
    _advance.across(stacked.indptr[::p], arrays, p, width, columns.ravel(), image)
    return image


@Kernel
def _advance(first: int, last: int, arrays: Any, p: int, width: int, x: Vector, image: Any) -> None:
    indptr, indices, data = arrays
    words, whole = image.shape[1], width - width % LANES
    kept, final = max(words // p, 1), len(indices) - 1
    total = np.empty(width)
    for i in range(first, last):
        for a in range(p):
            stream(data, indptr[i * p + a])
            stream(indices, indptr[i * p + a])
            total[:] = 0.0
            for k in range(np.int64(indptr[i * p + a]), np.int64(indptr[i * p + a + 1])):
                later = np.int64(indices[np.uint64(min(k + AHEAD, final))]) * width
                prefetch(x, later)
                prefetch(x, later + width // 2)
                prefetch(x, later + width - 1)
                entry, row = data[np.uint64(k)], np.int64(indices[np.uint64(k)]) * width
                for r in range(0, whole, LANES):
                    add_lanes(total, r, entry, x, row + r)
                for r in range(whole, width):
                    total[np.uint64(r)] += entry * x[np.uint64(row + r)]
            if words == 1:
                image[i, 0] = max(image[i, 0], total[0]) if a else total[0]
                continue
            for q in range(kept):
                best = total[q]
                for r in range(q + kept, width, kept):
                    best = max(best, total[np.uint64(r)])
                image[i, q * p + a] = best
