"""Average-reward Markov decision processes and turn-based stochastic games."""

import itertools
import math
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..._support.aliases import MatrixLike, Senses
from ..._support.arrays import Index, Vector
from ..._support.brackets import is_closed, is_zero, midpoint
from ..._support.budget import Budget, OutOfTime
from ..._support.inputs.options import as_tolerance
from ..._support.reporting import Interrupted, bracket_text, warn_open
from ...cone.choices import AffineChoices
from ...cone.evaluator import Evaluator
from ...cone.point import LogPoint, Point
from ...driver.advice import swamped
from ...driver.solve import drive
from ...linalg.laplacian import DENSE
from ...maps.row_choice import ShapleyMap
from ...solvers.policy.multichain import policies
from ...solvers.policy.solvers import PolicyIteration
from ...solvers.power import orbit
from .solved_game import SolvedGame

#: How narrow a bracket from value iteration must be for its greedy policy to count as optimal.
_OPTIMAL = 1e-12
#: Value iteration goes on for as long as this many sweeps narrow the gap by this factor.
_LOOK, _PACE = 4, math.sqrt(3)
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
    transitions: MatrixLike,
    rewards: ArrayLike,
    owner: ArrayLike,
    sense: Senses = "max",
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
    budget = Budget.of(time_limit)
    f, tol = ShapleyMap(transitions, rewards, owner, sense), as_tolerance(tol)
    with np.errstate(all="ignore"):
        run = _Search(f, budget)
        try:
            cause = None if run.iterate_values(tol) else run.iterate_policies(tol)
        except OutOfTime:
            cause = _OUT_OF_TIME
        except KeyboardInterrupt:
            raise Interrupted(run.result(converged=False)) from None
        result = run.result(converged=cause is None)
    if cause is not None:
        warn_open(result.lower, result.upper, cause)
    return result


class _Search:
    def __init__(self, f: ShapleyMap, budget: Budget) -> None:
        self._f, self._budget = f, budget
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
        mark = math.inf
        for look in itertools.count(1):
            step = game.apply if share == 1 else lambda x, game=game: (x + game.apply(x)) / 2
            before, y = next(islice(orbit(step, y, additive=True), _LOOK - 1, None))
            change = (y - before) / share
            gap, y = float(np.ptp(change)), y - y.max()
            if not (tol * abs(change.max()) < gap < mark / _PACE and self._budget.seconds_left):
                break
            mark, game = gap, game.near_best(y, gap / 2) if look in (1, 3) else game
        return y

    def iterate_policies(self, tol: float) -> str | None:
        """Find an optimal policy, and bracket its largest gain. Returns the cause of a failure."""
        solved = None
        for policy, gain, bias in policies(self._f, self._policy, self._budget):
            solved = SolvedGame(self._f, policy.copy(), gain, bias)
            self._policy, self._gain = solved.policy, gain
            if not self._budget.seconds_left:
                self._look(solved.far_out())
                return _OUT_OF_TIME
        if solved is None:
            return _ILL_CONDITIONED
        self._tighten(solved, min(tol, 1e-9))
        bracket = self._lower, self._upper
        if not (is_closed(*bracket, tol) or is_zero(*bracket, self._f.rewards[self._policy])):
            return swamped(self._f, *bracket) if self._budget.seconds_left else _OUT_OF_TIME
        return None if solved.is_optimal(*bracket) else _ILL_CONDITIONED

    def _tighten(self, solved: SolvedGame, tol: float) -> None:
        """Narrow the bracket by ever more costly means, until it closes."""
        y = self._look(solved.far_out()).log
        if not is_closed(self._lower, self._upper, tol):
            self._lower = max(self._lower, solved.lower())
            self._look(solved.padded(1.0, self._budget).far_out())
        if not is_closed(self._lower, self._upper, tol):
            self._look(solved.padded(-1.0, self._budget).far_out())
        if not is_closed(self._lower, self._upper, tol):
            left = self._budget.seconds_left
            s = drive(self._f, PolicyIteration(), tol=tol, x0=y, time_limit=left, wants_vector=False).solution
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
