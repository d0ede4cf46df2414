"""The solvers' own account of rounding.

The checker rounds each product against the claim, from values that may differ from ours by a rounding error
each way. So every margin here is twice the checker's, and a bound that leaves here is one that it accepts.
"""

import math
import sys

import numpy as np

from ..._support.arrays import Matrix, Sparse, Vector, row_length

EPS = sys.float_info.epsilon
#: More than underflow can take from an image of a vertex.
_UNDERFLOW = 2.0**-950


def product_error(matrix: Matrix) -> float:
    """A bound on the relative error in each entry of ``x @ matrix``, and in a few operations after it."""
    if isinstance(matrix, np.ndarray):
        return (len(matrix) + 4) * EPS
    return (int(np.bincount(matrix.indices, minlength=1).max()) + 4) * EPS


def scaled_down(value: float, exponent: int) -> float:
    """``value * 2 ** exponent``, rounded down."""
    result = float(np.ldexp(value, exponent))
    return result if np.ldexp(result, -exponent) <= value else math.nextafter(result, 0)


def scaled_up(value: float, exponent: int) -> float:
    """``value * 2 ** exponent``, rounded up."""
    result = float(np.ldexp(value, exponent))
    return result if np.ldexp(result, -exponent) >= value else math.nextafter(result, math.inf)


def charge(excess: Vector, reach: Vector) -> Vector:
    """How much of a polytope it takes to cover each excess, given how far it reaches along each axis."""
    total: Vector = 1.001 * (np.maximum(excess, 0) / reach).sum(axis=-1)
    return total


def expansion(images: Vector, error: float, vertices: Vector, weights: Sparse) -> tuple[float, Sparse]:
    """The multiple of a polytope that holds some images, and the weights that show it.

    The images are known to a relative ``error``. ``weights @ vertices`` need only come close to covering
    them: the weights are raised by the rounding margin, and what is still uncovered is charged to the bound.
    No vertex may have an entry above 1.
    """
    reach = vertices.max(axis=0)
    image_error, cover_error = 2 * error, 2 * (row_length(weights) + 4) * EPS
    weights = weights * (1 + image_error + cover_error + 4 * EPS)
    excess = images * (1 + image_error)
    excess -= weights * (1 - cover_error) @ vertices
    growth = weights @ np.ones(len(vertices)) + charge(excess, reach)
    bound = float((growth.max() + 2 * (_UNDERFLOW / reach).sum()) * (1 + cover_error))
    return (math.inf if math.isnan(bound) else bound), weights
