"""What a policy's gain and bias prove about a decision process or game. docs/games.md explains the method."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arithmetic import Numbers, float_above
from ..._support.arrays import Index
from ...solvers.policy.chain import Chains
from ...solvers.policy.multichain import Solved
from ...solvers.policy.process import Process
from .reply import BestReply, doubt, rates


class Proof(NamedTuple):
    """A bracket on the largest gain, and whether every state's gain is as the policy says."""

    lower: float
    upper: float
    is_optimal: bool


def plain_proof(process: Process, policy: Index, bias: Numbers) -> Proof:
    """From every row at once. That is sharp if all states have one gain, and their bias is modest."""
    drift, spread = process.drift(bias)
    growth, error = process.rewards + drift, process.rounding * (process.sizes + spread)
    upper, lower = (rates(process, s * growth + error)[process.options(policy, s)].max() for s in (1, -1))
    is_optimal = upper + lower <= doubt(process, upper) < np.inf
    return Proof(-float_above(lower), float_above(upper), bool(is_optimal))


def proofs(process: Process, solved: Solved, chains: Chains) -> Iterator[Proof]:
    """Ever sharper proofs, by ever more costly means, from each player's best reply to the other."""
    if process.kind.digits and len(process.owner) == process.dim:
        yield _by_elimination(process, solved, chains)
        return
    replies = above, below = [BestReply(process, solved, sign, chains) for sign in (1, -1)]
    refinements, doubtful = [reply.refinements() for reply in replies], replies
    while True:
        bracket = -float_above(below.bounds[below.closed].min()), float_above(above.bounds.max())
        yield Proof(*bracket, not doubtful)
        if doubtful and not (doubtful := [reply for reply in doubtful if not reply.gains_nothing()]):
            yield Proof(*bracket, True)
        if not sum(next(steps, False) for steps in refinements):
            return


def _by_elimination(process: Process, solved: Solved, chains: Chains) -> Proof:
    """With no choices and no underflow, a gain's error ignores how slowly the chain mixes (O'Cinneide).

    Each of n steps moves the entries of at most n rows by about n units. By the matrix tree theorem, moving
    one row by some share moves every stationary or absorption probability by at most twice that share.
    """
    gain = solved.gain
    error = 100 * process.dim**3 * process.kind.unit * chains.of(solved.policy).gain(process.sizes)
    is_optimal = (error <= doubt(process, gain)).all()
    return Proof(-float_above((error - gain).min()), float_above((gain + error).max()), bool(is_optimal))
