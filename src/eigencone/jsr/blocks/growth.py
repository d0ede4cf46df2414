"""The growth rate of one word, from below: its Perron vector, and the rate that the vector proves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

import numpy as np
from scipy.sparse import block_diag, csr_array

from ..._support import memory
from ..._support.arrays import Mask, Matrix, Vector
from ..._support.budget import Budget
from ...cone.faces import truncations
from ...driver.solve import drive
from ...maps.linear import LinearMap
from ...solvers.power import orbit
from .rounding import product_error
from .words import Word

#: Up to this order a product is cheaper to form than to iterate with.
SMALL_BLOCK = 128
#: Smaller entries are dropped from a vector whose largest is 1, which keeps clear of underflow.
_NEGLIGIBLE = 2.0**-400
#: Enough for any gap between eigenvalues that a float can express.
_SQUARINGS = 64
#: Products with a vector after which the power method counts as slow.
_POWER_PRODUCTS = 80
#: The most rounds of setting lagging coordinates to zero.
_TRIMS = 11


@dataclass(frozen=True)
class Growth:
    """``vector @ product >= rate ** len(word) * vector``, with room to spare for the checker's rounding."""

    word: Word
    rate: float
    vector: Vector


def growth(
    matrices: Sequence[Matrix], word: Word, start: Vector, *, above: float, tol: float, budget: Budget
) -> Growth | None:
    """The word's growth, or ``None`` if it is not ``above`` the given rate. ``start`` is positive."""
    factors = [matrices[a] for a in word]
    if len(start) <= SMALL_BLOCK:
        vector = _by_squaring(factors, above, budget)
    else:
        vector = _by_iteration(factors, start, above, tol, budget)
    if vector is None:
        return None
    rate, vector = _trimmed(factors, vector, tol)
    rate *= 1 - 2 * max(product_error(matrices[a]) for a in set(word))
    return Growth(word, rate, vector) if rate > above else None


def _by_squaring(factors: Sequence[Matrix], above: float, budget: Budget) -> Vector | None:
    """Squaring never subtracts, so small entries are as accurate as large ones, Jordan chains or not."""
    product, exponent = np.eye(factors[0].shape[0]), 0
    for factor in factors:
        budget.check()
        product, scale = _normalised(product @ factor)
        exponent += scale
    radius = np.abs(np.linalg.eigvals(product)).max()
    if not _root(radius, exponent, len(factors)) > above:
        return None
    power = product + radius * np.eye(len(product))  # the shift leaves one eigenvalue of largest modulus
    for _ in range(_SQUARINGS):
        square = power @ power
        if (top := square.max()) < _NEGLIGIBLE:
            break
        power = square / top
    vector: Vector = power.sum(axis=0)
    return vector


def _by_iteration(
    factors: Sequence[Matrix], vector: Vector, above: float, tol: float, budget: Budget
) -> Vector | None:
    """The power method, which drops most words within a few steps, and the full solver where it is slow."""

    def step(x: Vector) -> Vector:
        """The image under the product, scaled to grow as one letter does, so that it cannot overflow."""
        image, exponent = _apply(factors, x)
        stretch = image.sum() / x.sum()
        return image * (_root(stretch, exponent, len(factors)) / stretch) if stretch else image

    for x, image in islice(orbit(step, vector), max(3, _POWER_PRODUCTS // len(factors))):
        mean = image.sum() / x.sum()
        most = mean * (np.nanmax(image / x) / mean) ** (1 / len(factors))
        if not most > above:
            return None
        if most <= mean * (1 + tol / 4) and _trimmed(factors, image, tol)[0] >= mean * (1 - tol):
            return image
        if not budget.seconds_left:
            return image
    vector = image
    if mean < above * (1 - (most / mean - 1) / 2) or not memory.fits(100 * sum(f.size for f in factors)):
        return vector
    found = drive(LinearMap(_cyclic(factors).T), tol=tol, time_limit=budget.seconds_left).solution
    solved: Vector = found.eigenvector[: len(vector)]
    return max(vector, solved, key=lambda candidate: _trimmed(factors, candidate, tol)[0])


def _cyclic(factors: Sequence[Matrix]) -> Matrix:
    """One matrix that takes part ``k`` of a long vector through factor ``k`` to the next part."""
    if len(factors) == 1:
        return factors[0]
    diagonal = csr_array(block_diag([csr_array(factor) for factor in factors]))
    columns = (diagonal.indices + factors[0].shape[0]) % diagonal.shape[0]
    return csr_array((diagonal.data, columns, diagonal.indptr), shape=diagonal.shape)


def _trimmed(factors: Sequence[Matrix], vector: Vector, tol: float) -> tuple[float, Vector]:
    """The best Collatz-Wielandt lower bound found by zeroing coordinates that lag, and its vector."""

    def tried(x: Vector) -> tuple[float, Vector, Mask]:
        """The rate that ``x`` proves, ``x`` scaled, and the coordinates that keep up."""
        x, _ = _normalised(x)
        image, exponent = _apply(factors, x)
        ratios = np.where(x > 0, image / x, np.inf)
        rate = _root(ratios.min(), exponent, len(factors)) if x.any() else 0.0
        return rate, x, ~(ratios < image.sum() / x.sum() * (1 - tol) ** len(factors))

    whole = tried(vector)
    faces = truncations(whole, itemgetter(2), lambda trial, keep: tried(trial[1] * keep))
    return max([whole, *islice(faces, _TRIMS)], key=itemgetter(0))[:2]


def _apply(factors: Sequence[Matrix], vector: Vector) -> tuple[Vector, int]:
    """``vector @ product`` as an array and a power of two."""
    exponent = 0
    for factor in factors:
        vector, scale = _normalised(vector @ factor)
        exponent += scale
    return vector, exponent


def _normalised(array: Vector) -> tuple[Vector, int]:
    top = array.max()
    _, scale = math.frexp(top)
    return np.where(array > _NEGLIGIBLE * max(top, _NEGLIGIBLE), np.ldexp(array, -scale), 0.0), scale


def _root(value: float, exponent: int, degree: int) -> float:
    """``(value * 2 ** exponent) ** (1 / degree)`` to within a few roundings, whatever the exponent."""
    mantissa, scale = math.frexp(value)
    whole, rest = divmod(exponent + scale, degree)
    return float(np.ldexp(mantissa ** (1 / degree) * 2 ** (rest / degree), whole))
