"""The largest H-eigenvalue of a nonnegative tensor."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..base import Map
from ..driver.ledger import is_closed, midpoint
from ..driver.solve import solve_with_cause
from ..inputs import as_tolerance
from ..logs import HUGE, TINY, UNIT, relative_residual
from ..maps.tensor import TensorMap
from ..protocols import Solver
from ..reporting import Interrupted, warn_open
from ..solution import Solution


def h_eigenpair(
    T: Any,
    solver: Solver | None = None,
    *,
    tol: float = 1e-9,
    x0: Any = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """The largest eigenvalue with ``T x^(m-1) = eigenvalue * x ** (m - 1)``, and its nonnegative vector.

    ``T`` is a `TensorMap` or its argument, and the rest is as for `solve`.
    The bracket, the residual and the history are those of the tensor's own eigenvalue.

    Examples
    --------
    >>> import eigencone as ec, numpy as np
    >>> round(ec.h_eigenpair(np.ones((3, 3, 3))).eigenvalue, 6)
    9.0
    """
    options = {"x0": x0, "max_iter": max_iter, "time_limit": time_limit, "progress": progress}
    return tensor_solution(
        T if isinstance(T, Map) and hasattr(T, "degree") else TensorMap(T), solver, tol, **options
    )


def tensor_solution(f: Any, solver: Solver | None, tol: float, **options: Any) -> Solution:
    """Solve the root of a tensor, and raise the answer to its degree."""
    tol = as_tolerance(tol)
    try:
        root, cause = solve_with_cause(f, solver, tol=max(0.99 * tol / f.degree - 16 * UNIT, 0), **options)
    except Interrupted as interrupt:
        raise Interrupted(_raised(f, interrupt.solution, tol)) from None
    solution = _raised(f, root, tol)
    if not solution.converged:
        text = cause.text
        if solution.upper < TINY or solution.lower > HUGE / 2:
            text = "the eigenvalue is at an end of the range of floats, or beyond it. Rescale the entries"
        warn_open(solution.lower, solution.upper, text)
    return solution


@np.errstate(all="ignore")
def _raised(f: Any, root: Solution, tol: float) -> Solution:
    lowers = np.nextafter(root.history.lower**f.degree * (1 - 6 * UNIT), 0)
    uppers = np.nextafter(
        root.history.upper**f.degree * (1 + 6 * UNIT), np.where(root.history.upper, np.inf, 0)
    )
    lower, upper = float(lowers[-1]), float(uppers[-1])
    eigenvalue, residual = midpoint(lower, upper), root.residual
    if 0 < eigenvalue < np.inf:
        y = root.log_eigenvector
        growth, inside, log = f.degree * f.growth(y)[0], y > -np.inf, np.log(eigenvalue)
        leak = np.exp(growth[~inside].max(initial=-np.inf) - log)
        residual = max(relative_residual(f.degree * y[inside], growth[inside], log), float(leak))
    return replace(
        root,
        eigenvalue=eigenvalue,
        lower=lower,
        upper=upper,
        residual=residual,
        converged=is_closed(lower, upper, tol) and residual <= tol,
        history=replace(root.history, lower=lowers, upper=uppers),
    )
