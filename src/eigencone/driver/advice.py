"""What to tell the user of a run that ended open: the real cause, and a remedy that their call has."""

from collections.abc import Collection

import numpy as np

from .._support.brackets import is_closed
from ..cone.choices import rewards_of
from ..cone.logs import HUGE, TINY
from ..cone.map import Map
from .record import Record, Stop
from .solution import Solution

#: A reward counts as a penalty if it is this many times the size of the next smaller one.
_PENALTY = 1e6
_HELPFUL = {"graph": "a graph()", "log_jacobian": "a jacobian"}


def explain(stop: Stop, record: Record, f: Map, s: Solution, tol: float, arguments: Collection[str]) -> str:
    """``arguments`` names those of ``x0`` and ``max_iter`` that the call takes, and a ``solver`` if given."""
    resume = ", or resume with x0=solution" * ("x0" in arguments)
    if s.converged:
        return ""
    if stop is Stop.STEPS:
        remedy = "Raise max_iter" if "max_iter" in arguments else "Give a time_limit"
        text = f"the steps ran out. {remedy}{resume}"
    elif stop is Stop.TIME:
        text = f"the time ran out. Raise time_limit{resume}"
    elif _is_out_of_range(f, s):
        text = "the value, or one on the way to it, is at an end of the range of floats. Rescale the problem"
    elif stop is Stop.STALL:
        text = _stall(f, record.zeros_refused, "solver" in arguments)
    elif (dtype := f.precision().dtype) != np.float64:
        text = f"the function returns {dtype}, which permits no narrower bracket. Raise tol, or use float64"
    elif stop is Stop.SWAMPED:
        text = swamped(f, s.lower, s.upper)
    else:
        text = "rounding error permits no narrower bracket. Raise tol"
    if is_closed(s.lower, s.upper, tol):
        text = f"the eigenvector still has the residual {s.residual:.1e}, and {text}"
    return text


def swamped(f: Map, lower: float, upper: float) -> str:
    """For an additive map whose eigenvalue is small beside its vector or its rewards."""
    sizes = np.setdiff1d(np.abs(rewards_of(f)), [0])
    if (sizes[1:] / _PENALTY > sizes[:-1]).any():
        return (
            f"the rounding error of weights as large as {sizes[-1]:.3g} swamps the rest. If a huge penalty "
            "stands for a forbidden arc or action, leave that out instead"
        )
    remedy = "Raise tol" if is_closed(lower, upper, 0.5) else "Look for states that take very long to leave"
    return f"rounding error permits no narrower bracket, since the vector is vast beside the value. {remedy}"


def _is_out_of_range(f: Map, s: Solution) -> bool:
    largest, least = HUGE / 2, TINY
    return (
        (f.additive and s.upper == np.inf)
        or s.lower > largest
        or s.upper < -largest
        or (0 < s.upper < least and not f.additive)
    )


def _stall(f: Map, zeros_refused: bool, named: bool) -> str:
    if zeros_refused:
        return (
            "the solver makes no more progress. If the map has no positive eigenvector, the lower bound "
            "needs its values at vectors with zeros, where it failed. Make the function accept them"
        )
    if named:
        return "the solver makes no more progress. Try another, or the default"
    lacking = [what for name, what in _HELPFUL.items() if name not in f.offers and f.is_black_box]
    remedy = f", or give the map {' or '.join(lacking)}" if lacking else ""
    return f"the solvers make no more progress. Raise tol{remedy}"
