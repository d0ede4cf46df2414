"""The dependency graph of a map, and its classes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from .._support.arrays import Index, Mask, Matrix, Sparse, canonical, keep_entries, segment_owner
from .._support.kernels import Kernel

#: Arcs that `DependencyGraph.classes` may visit over all its rounds. Coarser classes are still correct.
_SPLITTING_WORK = 50_000_000


@dataclass(frozen=True)
class DependencyGraph:
    """An arc from ``i`` to ``j`` says that the value of ``i`` depends on ``j``.

    The first ``dim`` nodes are the coordinates. Any others are gates: terms on the way to a coordinate.
    A node vanishes when all its successors do, as a sum or a maximum does. If it ``needs_all``, it
    vanishes when one of them does, as a product or a minimum does.
    """

    dim: int
    arcs: Sparse
    needs_all: Mask

    @staticmethod
    def of(matrix: Matrix) -> DependencyGraph:
        """The graph of a nonnegative matrix."""
        matrix = canonical(matrix)
        dim = matrix.shape[0]
        return DependencyGraph(dim, pattern(matrix.indices, matrix.indptr, dim), np.zeros(dim, dtype=bool))

    @staticmethod
    def gated(uses: Sparse, gates: Sparse, needs_all: Mask) -> DependencyGraph:
        """Coordinate ``i`` reads the gates in row ``i`` of ``uses``, which read their rows of ``gates``."""
        dim, size = uses.shape[0], sum(uses.shape)
        above = pattern(uses.indices + dim, uses.indptr, size)
        below = pattern(gates.indices, gates.indptr, size)
        return DependencyGraph(dim, vstack([above, below], format="csr"), needs_all)

    @staticmethod
    def side_by_side(parts: list[DependencyGraph], *, needs_all: bool) -> DependencyGraph:
        """The graph of a map whose coordinate ``i`` combines coordinate ``i`` of each of several maps."""
        dim = parts[0].dim
        *offsets, size = np.cumsum([dim, *(len(part.needs_all) for part in parts)])
        top = pattern(np.add.outer(np.arange(dim), offsets).ravel(), len(parts) * np.arange(dim + 1), size)
        rest = [part._placed(offset, 0, size) for part, offset in zip(parts, offsets, strict=True)]
        needs = np.concatenate([np.full(dim, needs_all), *(part.needs_all for part in parts)])
        return DependencyGraph(dim, vstack([top, *rest], format="csr"), needs)

    def after(self, inner: DependencyGraph) -> DependencyGraph:
        """The graph of this map applied to the value of another."""
        needs, offset = np.concatenate((self.needs_all, inner.needs_all)), len(self.needs_all)
        arcs = [self._placed(0, offset, len(needs)), inner._placed(offset, 0, len(needs))]
        return DependencyGraph(self.dim, vstack(arcs, format="csr"), needs)

    def _placed(self, offset: int, inputs: int, size: int) -> Sparse:
        """The arcs in a larger graph, where the nodes begin at ``offset`` and their inputs at ``inputs``."""
        heads = self.arcs.indices
        return pattern(heads + np.where(heads < self.dim, inputs, offset), self.arcs.indptr, size)

    def between(self, labels: Index) -> Sparse:
        """The arcs between groups of coordinates, gates passed through. The label -1 is no group."""
        member = np.flatnonzero(labels >= 0)
        shape = (self.dim, labels.max() + 1)
        groups = csr_array((np.ones(len(member), dtype=bool), (member, labels[member])), shape=shape)
        gates, known = self.arcs[self.dim :], -1
        reads = vstack([groups, csr_array((gates.shape[0], shape[1]), dtype=bool)], format="csr")
        while reads.nnz > known:  # once for each layer of gates
            known, reads = reads.nnz, vstack([groups, gates @ reads], format="csr")
        return csr_array(groups.T @ (self.arcs[: self.dim] @ reads))

    def classes(self) -> Index:
        """The class of each coordinate, counted from 0, or -1 if it is on no cycle.

        A class is strongly connected when all else is zero. Zeros silence the nodes that need them,
        which can split a class again.
        """
        arcs, degree = self.arcs, np.diff(self.arcs.indptr)
        for _ in range(20 + _SPLITTING_WORK // (arcs.nnz + 10_000)):
            labels = components(arcs)
            arcs = keep_entries(arcs, labels[segment_owner(arcs.indptr)] == labels[arcs.indices])
            left = np.diff(arcs.indptr)
            silenced = self.needs_all & (left > 0) & (left < degree)
            if not silenced.any():
                break
            arcs = _among(arcs, self._survivors(arcs, silenced))
        cyclic = np.diff(arcs.indptr)[: self.dim] > 0
        result = np.full(self.dim, -1)
        result[cyclic] = np.unique(labels[: self.dim][cyclic], return_inverse=True)[1]
        return result

    def support(self, leading: Mask, *, chains: bool) -> Mask:
        """Where an eigenvector can be positive, given the coordinates of the classes that grow fastest.

        Those are the nodes that lead to such a class. One such class above another outgrows it, as in a
        Jordan block, so only the highest are kept unless the map allows ``chains``.
        """
        seeds = np.pad(leading, (0, len(self.needs_all) - self.dim))
        arcs, alive = self.arcs, np.ones(len(seeds), dtype=bool)
        while True:
            if not chains:
                seeds &= ~_below(arcs, seeds)
            kept = reachable(arcs.T.tocsr(), seeds)
            if not self.needs_all.any():
                return kept[: self.dim]
            kept = self._survivors(arcs, ~kept)
            if (kept == alive).all():
                return kept[: self.dim]
            arcs, alive, seeds = _among(arcs, kept), kept, seeds & kept

    def last_to_vanish(self) -> int | None:
        """If iteration ends at zero, a coordinate whose unit vector the map sends to zero."""
        order = self._vanishing(self.arcs, np.zeros_like(self.needs_all))
        order = order[order < self.dim]
        return int(order[-1]) if len(order) == self.dim else None

    def lasting(self) -> Mask:
        """The coordinates that stay positive under iteration."""
        return self._survivors(self.arcs, np.zeros_like(self.needs_all))[: self.dim]

    def _survivors(self, arcs: Sparse, zero: Mask) -> Mask:
        alive = np.ones(len(zero), dtype=bool)
        alive[self._vanishing(arcs, zero)] = False
        return alive

    def _vanishing(self, arcs: Sparse, zero: Mask) -> Index:
        """The nodes that vanish when those marked ``zero`` do, in order."""
        degree = np.diff(arcs.indptr)
        lives = np.where(self.needs_all, degree > 0, degree) * ~zero
        first, readers = np.flatnonzero(lives == 0), arcs.tocsc()
        order = np.pad(first, (0, len(lives) - len(first)))
        return order[: _spread.sized(arcs.nnz)(readers.indptr, readers.indices, lives, order, len(first))]


@Kernel
def _spread(starts: Index, readers: Index, lives: Any, queue: Any, count: int) -> int:
    done = 0
    while done < count:
        for k in range(starts[queue[done]], starts[queue[done] + 1]):
            lives[readers[k]] -= 1
            if lives[readers[k]] == 0:
                queue[count] = readers[k]
                count += 1
        done += 1
    return count


def pattern(heads: Index, starts: Index, size: int) -> Sparse:
    """A Boolean matrix with ``size`` columns and no duplicates, on which SciPy's searches rely."""
    index = np.int32 if max(size, len(heads)) < 2**31 else np.int64
    entries = (np.ones(len(heads), dtype=bool), heads.astype(index), starts.astype(index))
    arcs: Sparse = csr_array(entries, shape=(len(starts) - 1, size))
    arcs.sum_duplicates()
    return arcs


def components(arcs: Sparse) -> Index:
    """The strongly connected component of each node."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(arcs, connection="strong")[1]


def closed_classes(arcs: Sparse) -> tuple[Index, Mask]:
    """The strong component of each node, and whether no arc leaves it."""
    labels, tails = components(arcs), segment_owner(arcs.indptr)
    return labels, ~np.isin(labels, labels[tails[labels[tails] != labels[arcs.indices]]])


def reachable(arcs: Sparse, sources: Mask) -> Mask:
    """The nodes on paths from ``sources``, these included."""
    from scipy.sparse.csgraph import breadth_first_order

    size, index = len(sources), arcs.indices.dtype
    heads = np.concatenate((arcs.indices, np.flatnonzero(sources).astype(index)))
    starts = np.append(arcs.indptr, len(heads)).astype(index)
    rooted = csr_array((np.ones(len(heads)), heads, starts), shape=(size + 1, size + 1))
    reached = np.zeros(size + 1, dtype=bool)
    reached[breadth_first_order(rooted, size, return_predecessors=False)] = True
    return reached[:size]


def colouring(links: Sparse) -> Index:
    """A few colours, counted from 0, such that no link of a symmetric graph joins two nodes of one colour."""
    colours = np.zeros(links.shape[0], dtype=np.int64)
    _colour.sized(links.nnz + len(colours))(links.indptr, links.indices, colours)
    return colours


@Kernel
def _colour(starts: Index, neighbours: Index, colours: Any) -> None:
    taken_for = np.full(len(colours) + 1, -1)
    for i in range(len(colours)):
        for k in range(starts[i], starts[i + 1]):
            if neighbours[k] < i:
                taken_for[colours[neighbours[k]]] = i
        while taken_for[colours[i]] == i:
            colours[i] += 1


def _among(arcs: Sparse, nodes: Mask) -> Sparse:
    return keep_entries(arcs, nodes[segment_owner(arcs.indptr)] & nodes[arcs.indices])


def _below(arcs: Sparse, sources: Mask) -> Mask:
    """The nodes that a source in another component leads to."""
    labels, tails = components(arcs), segment_owner(arcs.indptr)
    entering = reachable(arcs, sources)[tails] & (labels[tails] != labels[arcs.indices])
    return np.isin(labels, labels[arcs.indices[entering]])
