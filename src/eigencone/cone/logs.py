"""Evaluation in logarithms, with the rounding bounds that docs/mathematics.md derives."""

import math
import sys
from collections.abc import Callable

import numpy as np

from .._support.arrays import Mask, Vector

#: The relative error of one floating-point operation. ``exp`` and ``log`` are allowed four of these.
UNIT = 2.0**-53
#: A sum of nonnegative terms that is at least this large has lost nothing that counts to underflow.
SAFE = 1e-280
LOG_SAFE = math.log(SAFE)
#: The ends of the normal floats. Underflow takes at most ``UNIT * TINY`` from one operation.
TINY, HUGE = sys.float_info.min, sys.float_info.max


def sum_error(terms: float) -> float:
    """The relative error of a sum of ``terms`` nonnegative products, in any order."""
    return (terms + 1) * UNIT / (1 - (terms + 1) * UNIT)


def anchor(y: Vector) -> Vector:
    """What growth is measured from: ``y``, with 0 for ``-inf`` so that no value is lost."""
    return y if y.min(initial=0.0) > -np.inf else np.where(y > -np.inf, y, 0.0)


def size(values: Vector) -> Vector:
    """The absolute values, with 0 for ``-inf``, which stands for an exact zero."""
    return np.abs(anchor(values))


def span(y: Vector) -> tuple[float, float]:
    """The least and the largest finite entry, or zeros if there is none."""
    least, top = float(y.min()), float(y.max())
    if least == -np.inf:
        return (float(y[y > -np.inf].min()), top) if top > -np.inf else (0.0, 0.0)
    return least, top


def growth_by_floats(
    form: Callable[[Vector], Vector],
    rounding: float,
    least_entry: Callable[[], float],
    y: Vector,
    degree: int = 1,
) -> tuple[Vector, Vector] | None:
    """The growth of ``form ** (1 / degree)`` from one ordinary evaluation, unless floats cannot hold it."""
    least, top = span(y)
    least_term = math.exp(degree * (least - top))
    if least_term < SAFE:
        return None
    image = form(np.exp(y - top))
    # A small value can be trusted, and a zero is a true zero, if no single product can underflow.
    if image.max() == np.inf or (image.min() < SAFE and least_entry() * least_term < SAFE):
        return None
    logs, shift = np.log(image) / degree, anchor(y) - top
    error = rounding / degree + UNIT * (6 + top - least)
    return logs - shift, error + UNIT * (7 * size(logs) + 3 * np.abs(shift))


def apply_by_growth(growth: Callable[[Vector], tuple[Vector, Vector]], x: Vector) -> Vector:
    """A multiplicative map's value from its growth, so that no power is ever formed."""
    scale = x.max() or 1.0
    y = np.log(x / scale) if x[x > 0].min(initial=scale) > SAFE * scale else np.log(x) - np.log(scale)
    logs = growth(y)[0] + anchor(y)
    image: Vector = np.where(np.abs(logs) < -LOG_SAFE, scale * np.exp(logs), np.exp(logs + np.log(scale)))
    return image


def relative_residual(y: Vector, growth: Vector, log_eigenvalue: float) -> float:
    """``max|f(v) - eigenvalue * v| / eigenvalue``, for the positive ``v = exp(y - max(y))``."""
    excess = growth - log_eigenvalue
    if excess.max() < 1:
        return float(np.abs(np.exp(y - y.max()) * np.expm1(excess)).max())
    return float(np.exp((y - y.max() + np.maximum(excess, 0) + np.log(-np.expm1(-np.abs(excess)))).max()))


def without_overflow(growth: Vector, error: Vector, vanishes: Mask) -> tuple[Vector, Vector]:
    """``-inf`` only where the map truly ``vanishes``. What has overflowed is 0 with an infinite error."""
    known = np.isfinite(growth) & (error < np.inf)
    growth, error = np.where(known, growth, 0.0), np.where(known, error, np.inf)
    return np.where(vanishes, -np.inf, growth), np.where(vanishes, 0.0, error)


def enclose(best: Callable[[Vector], Vector], values: Vector, errors: Vector) -> tuple[Vector, Vector]:
    """``best(values)`` and its error, for a maximum or minimum. A row far from winning adds no error."""
    value = best(values)
    error = np.maximum(best(values + errors) - value, value - best(values - errors))
    error = np.minimum(error, errors.max(initial=0.0))  # for where an end overflows
    return value, np.where(value > -np.inf, error + 2 * UNIT * np.abs(value), 0.0)
