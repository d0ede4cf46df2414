"""The spectral gap, where a Krylov basis does not show it.

Rescaled by its eigenvector, a matrix becomes a Markov chain, and the gap is the rate at which that mixes.
Classes whose roots tie count as one eigenvalue, since any mixture of their vectors is an eigenvector.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from ..._support.arrays import Matrix, Vector, canonical, keep_entries, least_entry, segment_owner
from ..._support.budget import Budget
from ...cone.graph import closed_classes, components
from ...linalg.laplacian import LinearSystems, laplacian
from ...maps.linear import LinearMap
from .metzler import Metzler

#: A Krylov basis tells apart two peaks joined by entries above the first, and by moves more likely than the
#: second. A peak is higher than the third.
_VALLEY, _WEAK, _PEAK = 1e-4, 1e-6, 1e-2
#: The products in which the peaks of a graph of small diameter are seen to be joined.
_HOPS = 8
#: The least relative gap that `mixing_gap` can tell from none.
_DISCOUNT = 1e-14


def hidden_gap(A: Metzler, root: float, x: Vector) -> float:
    """The gap between peaks of ``x`` that are so weakly joined that a Krylov basis takes them for one."""
    scale = root + A.shift
    if (least := x.min()) > _VALLEY and least * least_entry(A.matrix) > _WEAK * scale:
        return math.inf
    # What an arc must bring to its row to count as a join.
    needed = np.where(x > _VALLEY, _WEAK * scale * x, np.inf)
    joined = np.arange(A.dim) == _recurrent_node(A.matrix, x)
    for _ in range(_HOPS):
        joined |= A.product(x * joined) > needed
        if (x * ~joined).max() <= _PEAK:
            return math.inf
    matrix = csr_array(A.matrix)
    terms = matrix.data * x[matrix.indices]
    joins = keep_entries(matrix, terms > np.repeat(needed, np.diff(matrix.indptr)))
    labels = components(canonical(joins))
    if not np.ptp(labels[x > _PEAK]):
        return math.inf
    tails, count = segment_owner(matrix.indptr), labels.max() + 1
    leaving = terms * x[tails] * (labels[tails] != labels[matrix.indices])
    weights = np.bincount(labels, x**2 * (x > _VALLEY), count)
    leaks = np.bincount(labels[tails], leaving, count) / (scale * weights)
    peaks = np.flatnonzero(leaks < _WEAK)
    if len(peaks) < 2:
        return math.inf
    members = np.unique(labels, return_index=True)[1][peaks]
    classes = components(canonical(A.matrix))[members]
    rivals = peaks[np.bincount(classes)[classes] > 1]
    return scale * float(np.sort(leaks[rivals])[1]) if len(rivals) else math.inf


def _recurrent_node(matrix: Matrix, x: Vector) -> int:
    """A node that the others are likely to lead to: a few heaviest moves on from the top of ``x``."""
    node = int(x.argmax())
    for _ in range(3):
        if isinstance(matrix, np.ndarray):
            node = int((matrix[node] * x).argmax())
        elif len(heads := matrix.indices[row := slice(*matrix.indptr[node : node + 2])]):
            node = int(heads[(matrix.data[row] * x[heads]).argmax()])
    return node


def mixing_gap(f: LinearMap, y: Vector, budget: Budget) -> float:
    """The gap of ``f`` relative to its root, by inverse iteration. ``y`` is the eigenvector's logarithm."""
    support = np.flatnonzero(y > -np.inf)
    if len(support) == 1:
        return 1.0
    y, chain = y[support], (f if len(support) == f.dim else f.restrict(support)).log_jacobian(y[support])
    solve = LinearSystems(budget).resolvent(laplacian(chain), np.full(len(y), -_DISCOUNT))
    labels, is_closed = closed_classes(canonical(chain))
    order = np.argsort(y)
    tops = np.zeros(labels.max() + 1, dtype=np.intp)
    tops[labels[order]] = order
    # A constant on a closed class changes only the scale. Between several, the other states are left out.
    counted = is_closed | (len(np.unique(labels[is_closed])) == 1)
    anchors = np.where(is_closed, tops[labels], tops[labels[is_closed.argmax()]])
    z, growth, weights = np.random.default_rng(0).random(len(y)), 1.0, np.exp(y) * counted
    for _ in range(3):
        z = solve(z)
        z = (z - z[anchors]) * counted
        if not 0 < (growth := float(np.abs(weights * z).max())) < math.inf:
            return 1.0 if growth == 0 else 0.0
        z /= growth
    return min(1 / growth, 1.0) if growth < 0.1 / _DISCOUNT else 0.0
