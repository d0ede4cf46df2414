"""What is checked before the first step."""

from typing import Any

import numpy as np

from ..arrays import Vector
from ..base import Map
from ..faces import any_growth
from ..inputs import as_vector, check_nonnegative, refuse_entries
from ..logs import LOG_SAFE, size
from ..point import Point
from ..protocols import NotApplicable, Solver, unmet_need
from ..solution import Solution


def check_solver(solver: Any, f: Map) -> None:
    """Raise unless ``solver`` is one, and ``f`` offers what it needs."""
    if isinstance(solver, type):
        raise TypeError(f"solver must be an instance, not a class: write {solver.__name__}()")
    if not isinstance(solver, Solver):
        raise TypeError(
            f"solver must be a solver with a method steps, such as ProjectiveKM(), not {solver!r}"
        )
    if reason := unmet_need(solver, f):
        raise NotApplicable(reason)


def start_logs(x0: Any, f: Map) -> Vector:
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
    return np.where(finite, y, least - (y.max() - least if f.additive else 30.0))


def check_homogeneity(point: Point) -> None:
    """Raise if a function fails its law at one vector, which is how a forgotten ``additive`` shows."""
    f, y, growth = point.map, point.log, point.growth
    if point.vanishing is not None or y.min() < -100:
        return
    point.evaluator.tally.evaluations += 1
    if f.additive:
        shift = max(float(np.abs(growth).max() - y.min()), 1.0)
        error = np.abs(f.apply(y - shift) + shift - y - growth) / shift
        law, other = "f(c + x) = c + f(x)", "If f(c * x) = c * f(x), leave out additive=True"
    else:
        error = np.abs(np.log(2 * f.apply(np.exp(y) / 2)) - y - growth) * (growth + y > -600)
        law, other = "f(c * x) = c * f(x)", "If f(c + x) = c + f(x), pass additive=True"
    if error.max() > max(1e-4, 10 * point.noise / (shift if f.additive else 1)):
        raise ValueError(f"{f!r} is not homogeneous: {law} fails in entry {error.argmax()}. {other}")


def check_growth(point: Point) -> None:
    """Raise if a user's ``growth`` disagrees with their values, since the bracket would rest on it."""
    f, flat = point.map, np.zeros(point.map.dim)
    point.evaluator.tally.evaluations += 1
    growth = any_growth(f, flat)
    if not f.additive and size(growth).max() > -LOG_SAFE:  # floats may not hold the values
        return
    values = f.apply(flat) if f.additive else np.log(f.apply(flat + 1))
    wrong = ~np.isclose(growth, values, rtol=0, atol=1e-4 * (size(values).max() + (not f.additive)) + 1e-12)
    if wrong.any():
        i = wrong.argmax()
        raise ValueError(
            f"{f!r} disagrees with its method growth, which gives {growth[i]} for entry {i} where the values "
            f"give {values[i]}. It must return F(y) - y and its error: rename it if it means something else"
        )
