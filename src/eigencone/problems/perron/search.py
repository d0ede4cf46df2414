"""The way to a root and its vector: LAPACK or a Krylov process, and `solve` for what those leave open."""

import math
from collections.abc import Callable

import numpy as np

from ..._support.arrays import Vector
from ..._support.brackets import is_closed, midpoint
from ..._support.budget import Budget, OutOfTime
from ..._support.reporting import Interrupted
from ...cone.logs import UNIT
from ...driver.record import Stop
from ...driver.solution import Solution
from ...driver.solve import drive
from ...linalg.krylov import Ritz
from ...linalg.rightmost import Search
from ...maps.linear import LinearMap
from .gap import hidden_gap, mixing_gap
from .metzler import Metzler, MetzlerOperator
from .stiff import sharper_bounds

#: The order up to which all the eigenvalues cost less than a Krylov process.
_SMALL = 64
#: The share of ``tol`` on each side of a Ritz value, and the least margin, relative to the shifted root.
_SIDE, _LEAST_MARGIN = 0.45, 2e-14
#: The error that a vector aims at, as a multiple of ``tol``.
_VECTOR = 1000
#: The products of a long run.
_LONG = 10_000
#: A bracket that holds 0 has converged if it is within so many rounding allowances of the diagonal.
_ZERO = 16
#: How far an operator's own rounding may make the bounds cross.
_CROSSING = 1e-5


class RootSearch:
    """The best bracket and vector so far. Bounds come only from evaluated vectors."""

    def __init__(
        self, A: Metzler, tol: float, budget: Budget, show: Callable[[float, float], None] | None = None
    ) -> None:
        self._A, self._tol, self._budget, self._show = A, tol, budget, show
        self._has_entries = not isinstance(A, MetzlerOperator)
        self._shift = A.shift if self._has_entries else 0.0  # an operator's would take products to find
        self.lower, self.upper = 0.0 - self._shift if self._has_entries else -math.inf, math.inf
        self.vector, self.error, self._gap = np.ones(A.dim), 1.0, math.inf
        #: Why the bracket is open, if it is.
        self.cause = "rounding error permits no narrower bracket. Raise tol"

    @property
    def converged(self) -> bool:
        if -math.inf < self.lower <= 0 <= self.upper < math.inf:
            return self.upper - self.lower <= _ZERO * self._A.rounding * self._A.shift
        return is_closed(self.lower, self.upper, self._tol)

    @property
    def is_trusted(self) -> bool:
        """Whether the vector has about half the digits that were asked of the root."""
        return self.error <= max(math.sqrt(self._tol), 1e-4)

    def run(self, start: Vector | None, *, entrywise: bool = False) -> None:
        """With ``entrywise``, small entries of the vector are as accurate as `solve` makes them."""
        try:
            if entrywise:
                self.error = 1.0
            elif self._has_entries and self._A.dim <= _SMALL:
                self._by_lapack()
            else:
                self._by_krylov(np.ones(self._A.dim) if start is None else start)
            if not (self.converged and self.is_trusted):
                self._by_solve(start)
        except OutOfTime:
            self.cause = "the time ran out. Raise time_limit, or resume with x0=solution"

    def _narrow(self, lower: float, upper: float) -> None:
        lower, upper = max(self.lower, lower), min(self.upper, upper)
        if lower > upper and lower - upper > _CROSSING * (abs(upper) + self._A.shift):
            raise ValueError(
                f"A has a negative entry off its diagonal, or is not linear: one product bounds its root "
                f"below by {lower}, and another above by {upper}"
            )
        self.lower, self.upper = min(lower, upper), max(lower, upper)
        if self._show is not None:
            self._show(self.lower, self.upper)

    def _evaluate(self, A: Metzler, x: Vector) -> Vector:
        self._narrow(*A.bounds(x, image := A.product(x)))
        return image

    def _keep(self, x: Vector, residual: float, root: float, gap: float) -> None:
        scale = abs(root) + self._shift
        residual += 2 * UNIT * scale
        self.vector, self._gap = x, gap
        self.error = min(residual / min(gap, scale), 1.0) if min(gap, scale) > 0 and residual >= 0 else 1.0

    def _by_lapack(self) -> None:
        from scipy.linalg.lapack import dgeev

        matrix = self._A.matrix
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        real, imaginary, _, vectors, failed = dgeev(dense, compute_vl=False)
        top = real.argmax()
        x, root = np.abs(vectors[:, top]), float(real[top])
        if not failed and 0 < (largest := x.max()) < math.inf:
            gaps = np.hypot(real - root, imaginary)
            gaps[top] = math.inf
            x /= largest
            self._keep(x, float(np.abs(self._evaluate(self._A, x) - root * x).max()), root, float(gaps.min()))

    def _by_krylov(self, start: Vector) -> None:
        (A, numbers), tol, b = self._A.by_row_length(), self._tol, np.empty_like(start)
        b[numbers] = start

        def margin(ritz: Ritz) -> float:
            if self._show is not None:
                self._show(self.lower, self.upper)
            wanted = min(_SIDE * tol * abs(ritz.value), _VECTOR * tol * ritz.gap)
            return max(wanted, _LEAST_MARGIN * (abs(ritz.value) + self._shift))

        if self._show is not None or not self._budget.allows(_LONG * A.operations):
            self._evaluate(A, b)  # a first bracket, for a run that is watched or may be cut short
        entries = (lambda: A.matrix) if self._has_entries else None
        search = Search(A.product, A.dim, A.operations, self._budget, entries, 1.0, A.may_be_symmetric())
        for found in search.enclosures(b, margin):
            self._evaluate(A, found.above)
            if not self.converged:
                self._evaluate(A, found.below)
            root, gap = found.ritz
            if self.converged and self._has_entries and root + A.shift > 0:
                gap = min(gap, hidden_gap(A, root, found.vector))
            self._keep(found.vector[numbers], found.residual, root, gap)
            if self.converged:
                return
            self._budget.check()

    def _by_solve(self, start: Vector | None) -> None:
        A, f = self._A, self._A.shifted()
        solution, stop = self._solve(f, start, self._tol / 2)
        self._judge(f, solution)
        if stop is Stop.CLOSED and not (self.converged and self.error <= _VECTOR * self._tol):
            solution, stop = self._solve(f, solution, min(self._tol, 4 * A.rounding))
            self._judge(f, solution)
        if A.deficit is not None and not self.converged and stop in (Stop.CLOSED, Stop.ROUNDING):
            self.cause = "its diagonal is so large beside it that rounding permits no narrower one. Raise tol"
            for bracket in sharper_bounds(A, self.vector, self._budget):
                self._narrow(*bracket)
                if self.converged:
                    break

    def _solve(self, f: LinearMap, x0: Vector | Solution | None, tol: float) -> tuple[Solution, Stop]:
        seconds = self._budget.seconds_left
        try:
            solution, stop, cause = drive(f, tol=tol, x0=x0, time_limit=seconds, arguments=("x0",))
        except Interrupted as interrupt:
            self._narrow(*self._A.unshifted(interrupt.solution.lower, interrupt.solution.upper))
            raise
        self._narrow(*self._A.unshifted(solution.lower, solution.upper))
        self.cause = cause if stop is not Stop.CLOSED and cause else self.cause
        if stop is Stop.TIME and not solution.iterations:
            raise OutOfTime
        return solution, stop

    def _judge(self, f: LinearMap, solution: Solution) -> None:
        """Take the solution's vector, and estimate its error."""
        self.vector, self.error, root = solution.eigenvector, 1.0, solution.eigenvalue
        if not solution.upper:  # the vector is exactly in the kernel
            self.error = 0.0
        elif solution.residual < 1:
            if self._has_entries:
                gap = mixing_gap(f, solution.log_eigenvector, self._budget)
            else:
                gap = min(self._gap / root, 1.0)
            self.error = min((solution.residual + 2 * UNIT) / gap, 1.0) if gap > 0 else 1.0

    @property
    def root(self) -> float:
        return 0.0 if self.lower <= 0 <= self.upper and self.converged else midpoint(self.lower, self.upper)
