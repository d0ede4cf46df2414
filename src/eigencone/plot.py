"""Pictures of runs and results. Each function draws on ``ax``, or on a new figure, and returns the axes.

This module needs Matplotlib, which the extra ``eigencone[plot]`` brings.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._support.aliases import FamilyLike
from ._support.arrays import Vector
from ._support.inputs.matrices import as_family
from .bounds import km_gap
from .driver.solution import Solution
from .jsr import JointSpectralRadius
from .research.geometry import hilbert_distance
from .research.table import Comparison
from .solvers import ProjectiveKM

try:
    from matplotlib.axes import Axes
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter
except ImportError as error:
    raise ImportError("eigencone.plot needs Matplotlib: pip install 'eigencone[plot]'") from error

__all__ = ["gap", "levels", "performance_profile", "unit_ball"]

#: Curves often coincide, and some readers see no colour.
_DASHES = ("-", "--", "-.", (0, (4, 1, 1, 1, 1, 1)))
#: Where a gap of zero is drawn on a logarithmic axis.
_LEAST_GAP = 1e-17
#: Marks the curves whose labels are users' names.
_NAMED = "eigencone-run"


def gap(
    solutions: Solution | Mapping[str, Solution],
    *,
    against: Literal["evaluations", "seconds"] = "evaluations",
    bound: bool = True,
    x0: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The gap of each run, ``log(upper / lower)`` or for an additive map ``upper - lower``, as it closes.

    Parameters
    ----------
    solutions : Solution, or mapping from names to solutions of one problem
        Such as ``comparison.solutions(problem)``. A dot ends each run that converged, and a cross the others.
    against : {"evaluations", "seconds"}
    bound : bool
        Whether to draw ``4 d_H(x0, u) / sqrt(pi k)``, the bound for ``ProjectiveKM()``. It appears if some
        run found a positive eigenvector ``u``, and against seconds only if one was of that solver.
    x0 : array_like, optional
        Where the runs started, if not at the default.
    ax : Axes, optional

    Examples
    --------
    >>> import eigencone as ec, matplotlib.figure
    >>> s = ec.solve(ec.LinearMap([[1, 1], [1, 0]]), ec.ProjectiveKM())
    >>> len(gap(s, ax=matplotlib.figure.Figure().subplots()).lines)
    2
    """
    _check_choice(against, "against", ("evaluations", "seconds"))
    named = _named_solutions(solutions)
    ax = _axes(ax)
    for (name, s), dashes in zip(named.items(), cycle(_DASHES)):
        costs, end = getattr(s.history, against), "o" if s.converged else "x"
        ax.plot(costs, _gaps(s), label=name, gid=_NAMED, linestyle=dashes, marker=end, markevery=[-1])
    if bound:
        _draw_bound(ax, list(named.values()), against, x0)
    label = "upper - lower" if _is_additive(next(iter(named.values()))) else "log(upper / lower)"
    ax.set(xscale="log", yscale="log", xlabel=against, ylabel=label)
    _legend(ax, "lower left")
    return ax


def performance_profile(
    comparison: Comparison,
    *,
    cost: Literal["seconds", "evaluations", "iterations"] = "seconds",
    ax: Axes | None = None,
) -> Axes:
    """For each solver, the share of problems that it closed within a factor of the least cost of any.

    Higher is better. The left edge shows how often a solver was best, and the right how often it converged.
    """
    if not isinstance(comparison, Comparison):
        raise TypeError(f"comparison must be a result of compare, not {type(comparison).__name__}")
    _check_choice(cost, "cost", ("seconds", "evaluations", "iterations"))
    costs = np.array([getattr(run, cost) if run.converged else np.inf for run in comparison], dtype=float)
    costs = np.where(costs > 0, costs, 1.0).reshape(len(comparison.problems), -1)  # a start may need no step
    least = costs.min(axis=1, keepdims=True)
    ratios = costs / np.where(least < np.inf, least, 1.0)
    factors = np.unique(np.append(ratios[ratios < np.inf], 1.0))
    factors = np.append(factors, 2 * factors[-1])
    ax = _axes(ax)
    for name, own, dashes in zip(comparison.solvers, ratios.T, cycle(_DASHES)):
        ax.step(
            factors,
            (own <= factors[:, None]).mean(axis=1),
            where="post",
            label=name,
            gid=_NAMED,
            linestyle=dashes,
        )
    ax.set(xscale="log", xlim=(1, factors[-1]), ylim=(-0.02, 1.02))
    ax.set(xlabel=f"{cost}, as a multiple of the least", ylabel="share of problems closed")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    _legend(ax, "lower right")
    return ax


def levels(result: JointSpectralRadius, *, ax: Axes | None = None) -> Axes:
    """The bracket on a joint spectral radius against depth: each level's bound, above the best product's."""
    if not isinstance(result, JointSpectralRadius):
        raise TypeError(f"result must come from joint_spectral_radius, not be a {type(result).__name__}")
    if not result.levels:
        raise ValueError('result has no levels: compute it with method="hierarchy"')
    depths = np.arange(len(result.levels))
    ax = _axes(ax)
    (line,) = ax.plot(depths, result.levels, marker="o", label="upper bound of the hierarchy")
    ax.fill_between(depths, result.lower, result.levels, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.axhline(result.lower, color="C1", linestyle="--", label="growth rate of the best product")
    ax.set(xlabel="depth", ylabel="joint spectral radius")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(fontsize="small")
    return ax


def unit_ball(
    result: JointSpectralRadius, matrices: FamilyLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """The unit ball of the extremal norm of a family of 2 x 2 matrices.

    Given the ``matrices``, it also draws the ball's image under each, divided by ``result.upper``. That all
    the images lie inside the ball is the proof of the upper bound.
    """
    if not isinstance(result, JointSpectralRadius):
        raise TypeError(f"result must come from joint_spectral_radius, not be a {type(result).__name__}")
    if result.norm is None:
        raise ValueError("result has no norm: that needs a positively irreducible family and no automaton")
    family = () if matrices is None else as_family(matrices)
    for size in (len(result.norm.exponents), *(matrix.shape[0] for matrix in family)):
        if size != 2:
            raise ValueError(f"a unit ball is drawn in the plane, but the matrices have size {size}")
    boundary = _boundary(result.norm)
    ax = _axes(ax)
    ax.fill(*boundary, facecolor="0.92", edgecolor="black", label="unit ball")
    for (a, matrix), dashes in zip(enumerate(family), cycle(_DASHES)):
        ax.plot(*(matrix @ boundary / (result.upper or 1.0)), linestyle=dashes, label=f"A[{a}] ball / upper")
    width, height = boundary.max(axis=1)
    ax.set(xlabel="x[0]", ylabel="x[1]", aspect="equal" if 0.2 < width / height < 5 else "auto")
    ax.legend(loc="upper left", fontsize="x-small")
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    return ax


def _legend(ax: Axes, corner: Literal["lower left", "lower right"]) -> None:
    """A legend with users' names as they are. Matplotlib would hide ``_mine`` and typeset ``$x$``."""
    named = [line for line in ax.lines if line.get_gid() == _NAMED]
    curves = [*named, *(curve for curve in ax.get_legend_handles_labels()[0] if curve not in named)]
    legend = ax.legend(curves, [""] * len(curves), loc=corner, fontsize="small")
    for curve, text in zip(curves, legend.get_texts(), strict=True):
        text.set(text=curve.get_label(), parse_math=curve not in named)


def _check_choice(value: Any, name: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def _named_solutions(solutions: Any) -> Mapping[str, Solution]:
    if isinstance(solutions, Solution):
        return {", ".join(type(solver).__name__ for solver in solutions.solvers): solutions}
    if not isinstance(solutions, Mapping) or not all(isinstance(s, Solution) for s in solutions.values()):
        raise TypeError(
            "solutions must be a Solution or a mapping from names to solutions, such as "
            f"comparison.solutions(problem), not {solutions!r:.60}"
        )
    if not solutions:
        raise ValueError("solutions is empty: there is no run to draw")
    return solutions


def _is_additive(s: Solution) -> bool:
    return bool(s.eigenvector.max() == 0)


def _gaps(s: Solution) -> Vector:
    lower, upper = s.history.lower, s.history.upper
    with np.errstate(all="ignore"):
        gaps = upper - lower if _is_additive(s) else np.log1p((upper - lower) / lower)
    return np.where(upper > lower, gaps, _LEAST_GAP)


def _draw_bound(ax: Axes, solutions: list[Solution], against: str, x0: ArrayLike | None) -> None:
    best = min(solutions, key=lambda s: (not s.converged, s.residual))
    start = np.zeros(len(best.eigenvector))
    if x0 is not None:
        with np.errstate(divide="ignore"):
            start = np.asarray(x0) if _is_additive(best) else np.log(x0)
    distance = hilbert_distance(start, best.log_eigenvector, additive=True)
    if not (best.converged and 0 < distance < np.inf):
        return
    if against == "evaluations":
        longest = max(2, *(s.evaluations for s in solutions))
        steps = np.unique(np.geomspace(1, longest - 1, 50).round().astype(int))
        costs = steps + 1.0
    else:
        seconds = next((s.history.seconds for s in solutions if s.solvers == (ProjectiveKM(),)), np.empty(0))
        steps, costs = np.arange(1, len(seconds)), seconds[1:]
    if len(steps):
        label = r"$4\,d_H(x_0, u)\,/\,\sqrt{\pi k}$"
        ax.plot(costs, km_gap(distance, 1) / np.sqrt(steps), color="0.4", linestyle=":", label=label)


def _boundary(norm: Callable[[Vector], float]) -> Vector:
    """The unit sphere of a norm that ignores signs, as two rows of coordinates."""
    angles = np.linspace(0, np.pi / 2, 181)
    # Directions follow the ball's own proportions, so that a long thin one is sampled as well as a round one.
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) / [norm(axis) for axis in np.eye(2)]
    arc = rays / np.array([norm(ray) for ray in rays])[:, None]
    half = np.vstack([arc, arc[::-1] * [-1, 1]])
    return np.vstack([half, -half]).T
