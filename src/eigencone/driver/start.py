"""What is checked before the first step."""

import numpy as np

from .._support.arrays import Vector
from .._support.inputs.matrices import as_vector, check_nonnegative, refuse_entries
from ..cone.evaluator import Evaluator
from ..cone.logs import LOG_SAFE, size
from ..cone.map import Map
from ..cone.point import Point
from .solution import Solution, Start

#: A relative difference that is no longer put down to a function's rounding.
_MISMATCH = 1e-4
#: How far below the least positive entry the zeros of a start are put, in logarithms.
_FOR_ZERO = 30.0
#: The span of a start from which a function's own powers may underflow, so that a check would mislead.
_DEEP = 100


def start_logs(x0: Start | None, f: Map) -> Vector:
    """The logarithms of the starting vector. Zeros become small, since bounds need a positive vector."""
    if x0 is None:
        return np.zeros(f.dim)
    y = as_vector(x0.log_eigenvector if isinstance(x0, Solution) else x0, f.dim, "x0")
    if f.additive or isinstance(x0, Solution):
        refuse_entries(y, ~(y < np.inf), "x0", "entries must be real numbers or -inf")
    else:
        check_nonnegative(y, "x0")
        with np.errstate(divide="ignore"):
            y = np.log(y)
    finite = y > -np.inf
    if not finite.any():
        raise ValueError(f"x0 has no {'finite' if f.additive else 'positive'} entry")
    least = y[finite].min()
    return np.where(finite, y, least - (y.max() - least if f.additive else _FOR_ZERO))


def check_homogeneity(whole: Evaluator, point: Point) -> None:
    """Raise if a function fails its law at one vector, which is how a forgotten ``additive`` shows."""
    f, y, growth = point.map, point.log, point.growth
    if point.vanishing is not None or y.min() < -_DEEP:
        return
    if f.additive:
        shift = max(float(np.abs(growth).max() - y.min()), 1.0)
        error = np.abs(whole.value(y - shift) + shift - y - growth) / shift
        law, other = "f(c + x) = c + f(x)", "If f(c * x) = c * f(x), leave out additive=True"
    else:
        error = np.abs(np.log(2 * whole.value(np.exp(y) / 2)) - y - growth) * (growth + y > LOG_SAFE)
        law, other = "f(c * x) = c * f(x)", "If f(c + x) = c + f(x), pass additive=True"
    if error.max() > max(_MISMATCH, 10 * point.noise / (shift if f.additive else 1)):
        raise ValueError(f"{f!r} is not homogeneous: {law} fails in entry {error.argmax()}. {other}")


def check_growth(whole: Evaluator) -> None:
    """Raise if a user's ``growth`` disagrees with their values, since the bracket would rest on it."""
    f, flat = whole.map, np.zeros(whole.map.dim)
    growth = whole.growth(flat)
    if not f.additive and size(growth).max() > -LOG_SAFE:  # floats may not hold the values
        return
    values = whole.value(flat) if f.additive else np.log(whole.value(flat + 1))
    wrong = ~np.isclose(
        growth, values, rtol=0, atol=_MISMATCH * (size(values).max() + (not f.additive)) + 1e-12
    )
    if wrong.any():
        i = wrong.argmax()
        raise ValueError(
            f"{f!r} disagrees with its method growth, which gives {growth[i]} for entry {i} where the values "
            f"give {values[i]}. It must return F(y) - y and its error: rename it if it means something else"
        )
