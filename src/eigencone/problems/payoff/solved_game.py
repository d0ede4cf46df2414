"""What a policy's gain and bias prove about a decision process or game."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..._support.arrays import Index, Mask, Vector, segment_owner, segment_starts
from ..._support.brackets import typical
from ..._support.budget import Budget
from ...cone.choices import AffineChoices
from ...cone.evaluator import Evaluator
from ...cone.graph import closed_classes, components, pattern
from ...cone.logs import TINY
from ...solvers.policy.multichain import half_line, policies

#: The largest doubt, against a typical reward, that rounding may leave about whether another row is better.
_DOUBT = 1e-5
#: A way out that moves a gain by less than this share of it may be lost in rounding a few steps away.
_FAINT = 1e-7


@dataclass(frozen=True)
class SolvedGame:
    """The bias is not finite where a state takes longer to leave than floats can count."""

    game: AffineChoices
    policy: Index
    gain: Vector
    bias: Vector

    def far_out(self) -> Vector:
        """A vector at which each state grows by its gain."""
        return _finite(half_line(self.game, self.gain, self.bias))

    def padded(self, sign: float, budget: Budget) -> "SolvedGame":
        """The solution with each reward moved by its rounding error, which its vector then has room for.

        Raised rewards give an upper bound and lowered ones a lower bound. Either pays only for the error of
        the states that are visited often.
        """
        f = self.game
        game = AffineChoices(
            f.rows, f.rewards + 2 * sign * f.row_growth(_finite(self.bias))[1], f.starts, f.maximise
        )
        last = [SolvedGame(game, *solved) for solved in islice(policies(game, self.policy, budget), 3)]
        return last[-1] if last else self

    def lower(self) -> float:
        """A bound from one closed class of the largest gain, where no far-off bias adds to the rounding."""
        f = self.game
        open_rows = np.flatnonzero(~f.maximise[f.owner] | (self.policy[f.owner] == np.arange(len(f.owner))))
        moves = f.rows[open_rows]
        arcs = pattern(moves.indices, moves.indptr[segment_starts(f.owner[open_rows], f.dim)], f.dim)
        labels, closed = closed_classes(arcs)
        nodes = np.flatnonzero(labels == labels[np.where(closed, self.gain, -np.inf).argmax()])
        return Evaluator(f.restrict(nodes)).at(_finite(self.bias)[nodes]).lower

    def is_optimal(self, lower: float, upper: float) -> bool:
        """Whether the policy is beyond doubt, given a bracket on the largest gain."""
        f, gain = self.game, self.gain
        scale = np.maximum(np.abs(gain), min(typical(f.rewards[self.policy]), typical(f.rewards), 1e300))
        top = gain.max() + 1e-9 * scale[gain.argmax()]
        # A maximiser who gets the largest gain from every state has nothing left to prove.
        if (f.maximise | (np.diff(f.starts) == 1)).all() and gain.min() == gain.max() and top >= upper:
            return True
        (drift, sizes), (growth, error) = f.drift(gain), f.row_growth(self.bias)
        excess, doubt = f.sign * (growth - gain[f.owner]), _DOUBT * scale[f.owner]
        noise = 1e-12 * sizes + 1e-13 * scale[f.owner]
        settled = (f.sign * drift < -1e-3 * noise) | ((f.sign * drift <= noise) & (excess + error <= doubt))
        settled[self.policy] = ((np.abs(drift) <= noise) & (np.abs(excess) <= doubt + 100 * error))[
            self.policy
        ]
        return bool(top >= lower and settled.all() and not self._hides_a_leak(np.abs(drift) <= 1e-12 * sizes))

    def _hides_a_leak(self, tied: Mask) -> bool:
        """Whether rows that tie in gain close a loop with a faint way out, which repetition makes certain."""
        f, gain = self.game, self.gain
        rows = segment_owner(f.rows.indptr)
        tails, heads = f.owner[rows], f.rows.indices
        change = np.abs(gain[heads] - gain[tails])
        leaks = change > 1e-12 * np.abs(gain[tails])
        spread = np.bincount(rows[leaks], np.maximum(f.rows.data * change, TINY)[leaks], len(tied))
        faint = tied & (spread > 0) & (spread < _FAINT * np.abs(gain[f.owner]))
        best = np.where(f.maximise, gain.max(), gain.min())
        unused = tied & ~np.isclose(gain, best, rtol=1e-9, atol=0)[f.owner]
        unused[self.policy] = False
        arcs = tied[rows]
        labels = components(pattern(heads[arcs], segment_starts(tails[arcs], f.dim), f.dim))
        return bool(np.isin(labels[f.owner[unused]], labels[f.owner[faint]]).any())


def _finite(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, 0.0)
