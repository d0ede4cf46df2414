"""Dependency graphs, put together on the client from the patterns of a matrix's tiles."""

import operator
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.sparse import csr_array, kron, vstack

from .._support.arrays import Index, Sparse
from ..cone.graph import DependencyGraph, pattern
from .chunks import Gates


def linear_graph(tiles: Sequence[Gates], n: int) -> DependencyGraph:
    """The graph of a square matrix."""
    return _graph_of_sums(*_joined(tiles, n, n))


def hierarchy_graph(tiles: Sequence[Gates], n: int, p: int, words: int) -> DependencyGraph:
    """The graph of ``T^d``, from the tiles of the ``p`` transposes, one below another."""
    uses, reads = _joined(tiles, p * n, n)
    # Each gate has a copy for each word r. Block s uses those of matrix a where r a ends in s.
    r, shape = np.arange(words), (words, words)
    shifts = (_ones_at((r * p + a) % words, r, shape) for a in range(p))
    lifted = (kron(uses[a * n : (a + 1) * n], shift, "csr") for a, shift in enumerate(shifts))
    return _graph_of_sums(reduce(operator.add, lifted), kron(reads, _ones_at(r, r, shape), "csr"))


def _joined(tiles: Sequence[Gates], height: int, width: int) -> tuple[Sparse, Sparse]:
    """The gates that each row of the whole matrix uses, and the columns that each gate reads."""
    reads = [pattern(tile.reads.indices, tile.reads.indptr, width) for tile in tiles]
    *firsts, count = np.cumsum([0, *(part.shape[0] for part in reads)])
    rows = np.concatenate([tile.rows for tile in tiles])
    gates = np.concatenate([tile.gates + first for tile, first in zip(tiles, firsts, strict=True)])
    return _ones_at(rows, gates, (height, count)), vstack(reads, format="csr")


def _graph_of_sums(uses: Sparse, gates: Sparse) -> DependencyGraph:
    return DependencyGraph.gated(uses, gates, needs_all=np.zeros(sum(uses.shape), dtype=bool))


def _ones_at(rows: Index, columns: Index, shape: tuple[int, int]) -> Sparse:
    return csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)
