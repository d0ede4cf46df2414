"""`solve`: the door to the driver, and its way from a start to a solution."""

import contextlib
import math
from typing import Any

import numpy as np

from ..adapter import UserMap, as_map
from ..arrays import Vector
from ..base import Map
from ..choices.affine import AffineChoices
from ..evaluator import Evaluator
from ..faces import FailedProbe, any_growth, embed
from ..inputs import as_count, as_seconds, as_tolerance
from ..logs import UNIT
from ..memory import TooLarge
from ..point import Point
from ..protocols import MonotoneHomogeneousMap, Solver, has_graph, is_black_box
from ..reporting import Interrupted, progress_bar, warn_open
from ..solution import History, Solution
from .advice import Cause, explain
from .classes import solve_by_classes
from .descent import Descent
from .ladder import ladder
from .ledger import Ledger, Spent, Stop, is_closed, is_zero, midpoint, typical
from .start import check_growth, check_homogeneity, check_solver, start_logs
from .truncation import trim, whole_residual

#: Evaluations spent on dropping vanishing coordinates before the graph is asked instead.
_TRIMS = 20


def solve(
    f: MonotoneHomogeneousMap,
    solver: Solver | None = None,
    *,
    tol: float = 1e-9,
    x0: Any = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """The spectral radius of a monotone homogeneous map, as a true bracket, with an eigenvector.

    Parameters
    ----------
    f : map
    solver : solver, optional
        A named solver is never swapped for another. By default cheap ones run first, and give way when slow.
    tol : float
        The run has converged when ``upper - lower <= tol * abs(upper)`` and the residual is within ``tol``.
    x0 : array_like or Solution, optional
        Where to start.
    max_iter : int, optional
    time_limit : float, optional
        In seconds, checked between steps. With neither limit, a run gets 250,000 steps and 600 seconds.
    progress : bool
        Whether to show a progress bar.

    Warns
    -----
    ConvergenceWarning
        If the run ends unconverged. Its bracket is still true.

    Raises
    ------
    Interrupted
        On Ctrl-C. It is a ``KeyboardInterrupt`` whose ``solution`` holds the best bracket and vector.

    Examples
    --------
    >>> import eigencone as ec
    >>> s = ec.solve(ec.LinearMap([[0, 4], [1, 0]]))
    >>> s.lower <= 2 <= s.upper, s.eigenvector.round(6)
    (True, array([1. , 0.5]))
    """
    solution, cause = solve_with_cause(
        f, solver, tol=tol, x0=x0, max_iter=max_iter, time_limit=time_limit, progress=progress
    )
    if not solution.converged:
        warn_open(solution.lower, solution.upper, cause.text)
    return solution


def solve_quietly(f: MonotoneHomogeneousMap, solver: Solver | None = None, **options: Any) -> Solution:
    """`solve` with no warning, for callers that judge the result themselves."""
    return solve_with_cause(f, solver, **options)[0]


def solve_with_cause(
    f: MonotoneHomogeneousMap,
    solver: Solver | None = None,
    *,
    tol: float = 1e-9,
    x0: Any = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    wants_vector: bool = True,
    arguments: tuple[str, ...] = ("x0", "max_iter"),
) -> tuple[Solution, Cause]:
    """The solution, and what a warning should say if it has not converged.

    Unless the caller ``wants_vector``, that of a reducible map is left incomplete. The advice names
    only the ``arguments`` that the user's own call takes.
    """
    whole, tol = Evaluator(as_map(f)), as_tolerance(tol)
    if solver is not None:
        check_solver(solver, whole.map)
    max_iter = None if max_iter is None else as_count(max_iter, "max_iter")
    ledger = Ledger(whole.map.additive, max_iter, as_seconds(time_limit), whole.tally)
    ledger.wants_vector = wants_vector
    ledger.ran(ladder(whole.map, solver)[0].solver)
    with np.errstate(all="ignore"), progress_bar(progress, tol) as ledger.show:
        y = start_logs(x0, whole.map)
        try:
            with contextlib.suppress(Spent):
                _search(ledger, whole, y, solver, tol)
            solution = _solution(ledger, whole, y, tol)
        except KeyboardInterrupt:
            ledger.stop = Stop.INTERRUPT
            raise Interrupted(_solution(ledger, whole, y, tol)) from None
        if ledger.show is not None:
            ledger.show(solution.lower, solution.upper)
    return solution, explain(ledger, whole.map, solution, tol, arguments + ("solver",) * (solver is not None))


def _search(ledger: Ledger, whole: Evaluator, y: Vector, solver: Solver | None, tol: float) -> None:
    ledger.best = start = whole.at(y)
    ledger.narrow(start.lower, start.upper)
    if is_black_box(whole.map):
        check_homogeneity(start)
    elif isinstance(whole.map, UserMap):
        check_growth(start)
    try:
        _descend(
            ledger, whole, trim(ledger, start, _TRIMS if has_graph(whole.map) else math.inf), solver, tol
        )
    except FailedProbe:
        ledger.zeros_refused = True  # only the upper bound can still improve
        Descent(ledger, ladder(whole.map, solver), start, tol).run()


def _descend(ledger: Ledger, whole: Evaluator, point: Point, solver: Solver | None, tol: float) -> None:
    """Solve the map as one piece, unless it stalls and its graph shows it to be several."""
    f = whole.map
    descent = Descent(ledger, ladder(f, solver), point, tol)
    steps = iter(descent)
    if has_graph(f):
        stuck = next((p for p in steps if descent.stalled or p.vanishing is not None), None)
        if stuck is None:
            return
        try:
            graph = f.graph()
        except TooLarge:
            Descent(ledger, ladder(f, solver), trim(ledger, stuck), tol).run()
            return
        labels, nodes = graph.classes(), stuck.evaluator.nodes
        if labels[nodes].any() or stuck.vanishing is not None:
            y = embed(stuck.log, nodes, f.dim, 0.0)
            return solve_by_classes(ledger, whole, graph, labels, y, solver, tol)
        descent.patient = whole.map.convex
    for _ in steps:
        pass


def _solution(ledger: Ledger, whole: Evaluator, y: Vector, tol: float) -> Solution:
    f, point = whole.map, ledger.best
    lower, upper = _uncrossed(ledger, f)
    eigenvalue, residual = midpoint(lower, upper), math.inf
    if point is not None:
        y = embed(point.log - point.log.max(), point.evaluator.nodes, f.dim, -np.inf)
        # A face needs one more evaluation, for which an interrupted user does not wait.
        if point.map is f or ledger.stop is not Stop.INTERRUPT:
            residual = whole_residual(whole, point, eigenvalue)
    converged = is_closed(lower, upper, tol) and residual <= tol
    if f.additive and not converged and residual < math.inf:
        converged = _is_at_floor(ledger, whole, lower, upper, residual)
    ledger.write()
    lowers, uppers, evaluations, seconds = map(np.array, zip(*ledger.history, strict=True))
    return Solution(
        eigenvalue=eigenvalue,
        lower=lower,
        upper=upper,
        eigenvector=y.copy() if f.additive else np.exp(y),
        log_eigenvector=y,
        converged=bool(converged),
        residual=residual,
        iterations=ledger.iterations,
        evaluations=whole.tally.evaluations,
        solvers=tuple(ledger.solvers),
        history=History(lowers, uppers, evaluations, seconds),
    )


def _is_at_floor(ledger: Ledger, whole: Evaluator, lower: float, upper: float, residual: float) -> bool:
    """Whether rounding cannot tell an additive eigenvalue from 0, so that no relative width can be met."""
    # A function that goes through exp and log errs by this much even where all its values are near 0.
    if is_black_box(whole.map) and max(-lower, upper, residual) <= 100 * UNIT:
        return ledger.stop in (Stop.ROUNDING, Stop.STALL)
    if ledger.stop is Stop.ROUNDING:
        whole.tally.evaluations += 1
        f = whole.map
        rewards = (
            f.rewards if isinstance(f, AffineChoices) else np.array([typical(any_growth(f, np.zeros(f.dim)))])
        )
        if lower <= 0 <= upper and is_zero(min(lower, -residual), upper, rewards):
            return True
        if max(upper - lower, residual * max(1.0, abs(upper))) > 1e-12 * abs(upper):
            ledger.stop = Stop.SWAMPED
    return False


def _uncrossed(ledger: Ledger, f: Map) -> tuple[float, float]:
    """The bracket. A function's own rounding may cross its ends a little; only a broken law does more."""
    lower, upper = float(ledger.lower), float(ledger.upper)
    scale = abs(upper) - (ledger.best.log.min() if f.additive and ledger.best else 0.0)
    if lower - upper > 1e-5 * scale + 100 * UNIT * f.additive:
        raise ValueError(
            f"{f!r} is not monotone and homogeneous: one of its values bounds the eigenvalue below by "
            f"{lower}, and another above by {upper}. eigencone.testing.check_map finds a counterexample"
        )
    return min(lower, upper), max(lower, upper)
