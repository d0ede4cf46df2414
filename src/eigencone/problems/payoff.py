"""Average-reward Markov decision processes and turn-based stochastic games."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Index, Vector
from ..choices import AffineChoices
from ..driver.advice import swamped
from ..driver.ladder import PACE
from ..driver.ledger import DEFAULT_SECONDS, is_closed, is_zero, midpoint
from ..driver.solve import solve_with_cause
from ..evaluator import Evaluator
from ..inputs import as_seconds, as_tolerance
from ..maps.row_choice import ShapleyMap
from ..point import LogPoint, Point
from ..reporting import Interrupted, bracket_text, warn_open
from ..solvers import PolicyIteration
from ..solvers.linear_systems import DENSE
from ..solvers.markov import policies
from .solved_game import SolvedGame

#: How narrow a bracket from value iteration must be for its greedy policy to count as optimal.
_OPTIMAL = 1e-12
_OUT_OF_TIME = "the time ran out. Raise time_limit"
_ILL_CONDITIONED = "rounding error hides which policy is best. Some states take too long to leave"


@dataclass(frozen=True, eq=False, repr=False)
class MeanPayoff:
    """The long-run reward per step of each state, and a policy that attains them all.

    Attributes
    ----------
    gain : ndarray
    policy : ndarray of int
        For each state, the row of ``transitions`` that it chooses.
    lower, upper : float
        Bounds on the largest gain, true whether or not the run converged.
    converged : bool
        Whether the bracket is closed and the policy optimal.
    """

    gain: Vector
    policy: Index
    lower: float
    upper: float
    converged: bool

    def __repr__(self) -> str:
        return (
            f"MeanPayoff(largest gain in {bracket_text(self.lower, self.upper)}, converged={self.converged})"
        )


def mean_payoff(
    transitions: Any,
    rewards: Any,
    owner: Any,
    sense: Any = "max",
    *,
    tol: float = 1e-9,
    time_limit: float | None = None,
) -> MeanPayoff:
    """The gain of each state and optimal policies, for any process or game, periodic or multichain.

    The arguments are those of `ShapleyMap`. The run goes on to an optimal policy, however loose ``tol`` is.

    Examples
    --------
    >>> import eigencone as ec
    >>> stay, move = [[1, 0], [0, 1]], [[0, 1]]
    >>> result = ec.mean_payoff(stay + move, rewards=[1, 3, 0], owner=[0, 1, 0])
    >>> result.gain, result.policy
    (array([3., 3.]), array([2, 1]))
    """
    deadline = time.perf_counter() + (DEFAULT_SECONDS if time_limit is None else as_seconds(time_limit))
    f, tol = ShapleyMap(transitions, rewards, owner, sense), as_tolerance(tol)
    with np.errstate(all="ignore"):
        run = _Run(f, deadline)
        try:
            cause = None if run.iterate_values(tol) else run.iterate_policies(tol)
        except KeyboardInterrupt:
            raise Interrupted(run.result(converged=False)) from None
        result = run.result(converged=cause is None)
    if cause is not None:
        warn_open(result.lower, result.upper, cause)
    return result


class _Run:
    def __init__(self, f: ShapleyMap, deadline: float) -> None:
        self._f, self._deadline = f, deadline
        self._lower, self._upper = -math.inf, math.inf
        #: A lower bound on the gain of every state.
        self._least = -math.inf
        self._policy: Index = f.starts[:-1]
        self._gain: Vector | None = None

    def iterate_values(self, tol: float) -> bool:
        """Try value iteration for as long as it is fast, as it is on large well-mixed processes."""
        y = np.zeros(self._f.dim)
        if self._f.dim <= DENSE:
            self._look(y)
            return False
        for share in (1.0, 1.0, 0.5, 0.5):  # the second try gives dropped rows another chance
            point = self._look(y := self._sweeps(y, share, min(tol, _OPTIMAL)))
            # Where rounding keeps the bracket a little wider, the policy is as sure as it can be made.
            optimal = 100 * _OPTIMAL if point.gap <= 1.5 * point.noise else _OPTIMAL
            if is_closed(point.lower, point.upper, min(tol, optimal)):
                return True
        return False

    def _sweeps(self, y: Vector, share: float, tol: float) -> Vector:
        """Iterate until the gap closes or slows. Rows that fall far behind are dropped on the way."""
        game: AffineChoices = self._f
        mark, looks = math.inf, 0
        while time.perf_counter() < self._deadline:
            for _ in range(4):
                before, y = y, game.apply(y) if share == 1 else (y + game.apply(y)) / 2
            change, looks = (y - before) / share, looks + 1
            gap, y = float(np.ptp(change)), y - y.max()
            if not tol * abs(change.max()) < gap < mark / math.sqrt(PACE):
                break
            mark, game = gap, game.near_best(y, gap / 2) if looks in (1, 3) else game
        return y

    def iterate_policies(self, tol: float) -> str | None:
        """Find an optimal policy, and bracket its largest gain. Returns the cause of a failure."""
        solved = None
        for policy, gain, bias in policies(self._f, self._policy):
            solved = SolvedGame(self._f, policy.copy(), gain, bias)
            self._policy, self._gain = solved.policy, gain
            if time.perf_counter() >= self._deadline:
                self._look(solved.far_out())
                return _OUT_OF_TIME
        if solved is None:
            return _ILL_CONDITIONED
        self._tighten(solved, min(tol, 1e-9))
        bracket = self._lower, self._upper
        if not (is_closed(*bracket, tol) or is_zero(*bracket, self._f.rewards[self._policy])):
            return swamped(self._f, *bracket) if time.perf_counter() < self._deadline else _OUT_OF_TIME
        return None if solved.is_optimal(*bracket) else _ILL_CONDITIONED

    def _tighten(self, solved: SolvedGame, tol: float) -> None:
        """Narrow the bracket by ever more costly means, until it closes."""
        y = self._look(solved.far_out()).log
        if not is_closed(self._lower, self._upper, tol):
            self._lower = max(self._lower, solved.lower())
            self._look(solved.padded(1.0).far_out())
        if not is_closed(self._lower, self._upper, tol):
            self._look(solved.padded(-1.0).far_out())
        if not is_closed(self._lower, self._upper, tol):
            left = max(self._deadline - time.perf_counter(), 0.0)
            s, _ = solve_with_cause(
                self._f, PolicyIteration(), tol=tol, x0=y, time_limit=left, wants_vector=False
            )
            self._lower, self._upper = max(self._lower, s.lower), min(self._upper, s.upper)

    def result(self, *, converged: bool) -> MeanPayoff:
        f, lower, upper = self._f, self._lower, self._upper
        gain = np.full(f.dim, midpoint(lower, upper)) if self._gain is None else self._gain
        # The gain of an unfinished or ill-conditioned policy can lie outside what has been proved.
        gain = np.clip(gain, np.where(gain == gain.max(), lower, self._least), upper)
        return MeanPayoff(gain + 0.0, f.as_given(self._policy), lower, upper, converged)

    def _look(self, y: Vector) -> Point:
        """Narrow the bracket at ``y``, and take its greedy policy unless a solved one is in hand."""
        y = np.clip(y, -1e300, 1e300)  # not shifted, since a bias near 0 has the most digits
        growth, error, greedy = self._f.evaluate(y)
        point = LogPoint(Evaluator(self._f), y, growth, error)
        self._lower, self._upper = max(self._lower, point.lower), min(self._upper, point.upper)
        self._least = max(self._least, point.lower)
        self._policy = greedy if self._gain is None else self._policy
        return point
