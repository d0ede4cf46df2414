"""Facets that linear programs have found, which place other vectors with no further program."""

import numpy as np

from ..._support.arrays import Index, Vector
from .covers import Covers

#: In more dimensions than this, two vectors seldom lie under the same facet.
_MOST_DIM = 32
#: Beyond so many facets, finding the right one costs as much as a linear program.
_MOST_FACETS = 4096


class Facets:
    """Each is a few vertices, and the matrix that takes a vector to the weights that match it on the facet.

    A polytope only grows, so an old facet still gives true covers, if no longer the best ones.
    """

    def __init__(self, dim: int) -> None:
        self._count, self._capacity = 0, _MOST_FACETS if dim <= _MOST_DIM else 0
        self._vertices = np.empty((self._capacity, dim), dtype=np.intp)
        self._solvers = np.empty((self._capacity, dim, dim))
        self._normals = np.empty((self._capacity, dim))

    def __len__(self) -> int:
        return self._count

    @property
    def has_room(self) -> bool:
        return self._count < self._capacity

    def add(self, basic: Index, tight: Index, vertices: Vector) -> None:
        """Keep the facet whose ``basic`` vertices match a vector in its ``tight`` coordinates."""
        try:
            inverse = np.linalg.inv(vertices[basic][:, tight])
        except np.linalg.LinAlgError:
            return
        k = self._count
        self._vertices[k], self._solvers[k] = 0, 0.0
        self._vertices[k, : len(basic)], self._solvers[k, tight, : len(basic)] = basic, inverse
        self._normals[k] = self._solvers[k].sum(axis=1)
        self._count += 1

    def covers(self, vectors: Vector, vertices: Vector, limit: float, first: int) -> Covers:
        """Try each vector on the facet that it comes closest to, among those from number ``first`` on."""
        nearest = first + (vectors @ self._normals[first : self._count].T).argmax(axis=1)
        used = self._vertices[nearest]
        # A negative weight can be dropped, which covers no less. The inverse is not trusted, so scale to fit.
        weights = np.maximum(np.einsum("ki,kij->kj", vectors, self._solvers[nearest]), 0)
        combinations = np.einsum("kj,kji->ki", weights, vertices[used])
        weights *= np.fmax.reduce(vectors / combinations, axis=1, initial=0.0)[:, None]
        found = weights.sum(axis=1) <= limit
        return Covers(found, used[found], weights[found])
