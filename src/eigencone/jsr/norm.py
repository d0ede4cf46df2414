"""The norm that a polytope defines."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Index, Vector
from .._support.inputs.matrices import as_vector, refuse_entries
from .polytopes.hull import Hull


@dataclass(frozen=True, eq=False, repr=False)
class ExtremalNorm:
    """A monotone norm with ``norm(A @ x) <= upper * norm(x)`` for each matrix of a family.

    With ``y = abs(x) * 2 ** exponents``, it is ``max(vertices @ y)``. If ``gauge``, the vertices are not
    linear forms but span the unit ball, and the norm of ``y`` takes a linear program.
    """

    vertices: Vector
    exponents: Index
    gauge: bool

    def __call__(self, x: ArrayLike) -> float:
        vector = as_vector(x, len(self.exponents), "x")
        refuse_entries(vector, ~np.isfinite(vector), "x", "entries must be finite")
        if not vector.any():
            return 0.0
        with np.errstate(all="ignore"):
            scale = (np.frexp(vector)[1] + self.exponents)[vector != 0].max()
            point = np.ldexp(np.abs(vector), self.exponents - scale)
            if not self.gauge:
                return float(np.ldexp((self.vertices @ point).max(), scale))
            reach = self.vertices.max(axis=0)  # HiGHS drops tiny coefficients, so give each row a 1
            return float(np.ldexp(Hull(self.vertices / reach).gauge(point / reach), scale))

    def __repr__(self) -> str:
        return f"ExtremalNorm(dim={len(self.exponents)}, vertices={len(self.vertices)})"
