"""What a map must be, what more it may offer, and what a solver is.

Everything past evaluation is optional and stands alone. An attribute that is missing or ``None`` is not
offered. The optional methods work in logarithms, where both kinds of map are one: ``F`` is the map itself
if it is additive, and ``log(f(exp(y)))`` otherwise.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol, TypeGuard, runtime_checkable

from .arrays import Index, Matrix, Vector

if TYPE_CHECKING:
    from .choices import Choices
    from .graph import Graph
    from .point import Point


@runtime_checkable
class MonotoneHomogeneousMap(Protocol):
    """A map with ``f(x) <= f(y)`` for ``x <= y``, and ``f(c * x) = c * f(x)`` for ``c > 0``.

    It acts on nonnegative vectors of length ``dim``. With the attribute ``additive = True`` it acts on
    real vectors instead, with ``f(c + x) = c + f(x)``.
    """

    dim: int

    def __call__(self, x: Vector, /) -> Vector: ...


class HasLogs(MonotoneHomogeneousMap, Protocol):
    def growth(self, y: Vector, /) -> tuple[Vector, Vector]:
        """``F(y) - anchor(y)``, and a bound on the rounding error of each entry."""


class HasGraph(MonotoneHomogeneousMap, Protocol):
    def graph(self) -> Graph:
        """Which coordinates each coordinate depends on."""


class HasRestriction(MonotoneHomogeneousMap, Protocol):
    def restrict(self, nodes: Index, /) -> MonotoneHomogeneousMap:
        """The map on ``nodes`` alone, with every other coordinate held at zero."""


class HasJacobian(MonotoneHomogeneousMap, Protocol):
    def log_jacobian(self, y: Vector, /) -> Matrix:
        """A derivative of ``F`` at ``y``. Each row sums to 1, or is zero where the map vanishes."""


class HasPolicies(MonotoneHomogeneousMap, Protocol):
    def choices(self) -> Choices:
        """The rows among which each coordinate chooses."""


@runtime_checkable
class Solver(Protocol):
    """Frozen settings, and a generator of iterates.

    An optional attribute ``requires`` lists what the map must offer: ``"jacobian"`` or ``"policies"``.
    """

    def steps(self, point: Point, /) -> Iterator[Point]:
        """The iterates after ``point``. The driver decides when to stop."""


def is_additive(f: object) -> bool:
    """Whether ``f`` commutes with adding a constant, rather than with scaling."""
    return bool(getattr(f, "additive", False))


def is_convex(f: object) -> bool:
    """Whether ``F`` is known to be convex, as it is for sums, products and maxima."""
    return bool(getattr(f, "convex", False))


def rounding(f: object) -> float | None:
    """A bound on the relative error of ``f(x)``, underflow apart, if the map gives one."""
    return getattr(f, "rounding", None)


def has_logs(f: object) -> TypeGuard[HasLogs]:
    return callable(getattr(f, "growth", None))


def has_graph(f: object) -> TypeGuard[HasGraph]:
    return callable(getattr(f, "graph", None))


def has_restriction(f: object) -> TypeGuard[HasRestriction]:
    return callable(getattr(f, "restrict", None))


def has_jacobian(f: object) -> TypeGuard[HasJacobian]:
    return callable(getattr(f, "log_jacobian", None))


def has_policies(f: object) -> TypeGuard[HasPolicies]:
    return callable(getattr(f, "choices", None))


def is_black_box(f: object) -> bool:
    """Whether ``f`` gives values only, and so may fail on vectors with zeros or of a wide span."""
    return not has_logs(f)


class NotApplicable(TypeError, ValueError):
    """The solver needs something that the map does not offer."""


#: For each need: the method that meets it, its name in a message, and what to do without it.
_NEEDS = {
    "jacobian": ("log_jacobian", "a Jacobian", "give FunctionMap a jacobian, or use Anderson()"),
    "policies": ("choices", "policies", "use ProjectiveKM() or Anderson(), or leave the choice to solve"),
}


def unmet_need(solver: Solver, f: object) -> str | None:
    """Why ``solver`` cannot run on ``f``, or ``None`` if it can."""
    for need in getattr(solver, "requires", ()):
        if need not in _NEEDS:
            raise ValueError(f"{solver!r} requires {need!r}; a solver may require {' or '.join(_NEEDS)}")
        method, what, remedy = _NEEDS[need]
        if not callable(getattr(f, method, None)):
            return f"{solver!r} needs a map with {what}, which {f!r} does not offer: {remedy}"
    return None
