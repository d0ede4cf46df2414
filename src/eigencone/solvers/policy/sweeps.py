"""Value iteration in place, which carries an improvement across a whole chain between two evaluations."""

from typing import Any

from ..._support.arithmetic import Numbers
from ..._support.arrays import Index, Mask
from ..._support.kernels import Kernel
from .process import Process


def look_ahead(
    process: Process,
    order: Index,
    rows: Mask,
    income: Numbers,
    noise: tuple[Any, Numbers],
    sign: int,
    values: Numbers,
    policy: Index,
    sweeps: int,
) -> Mask:
    """Improve ``policy`` in place for the player ``sign``, and return the states whose values have moved.

    Each state takes the best ``income + transitions @ values`` of its marked ``rows``, but only where that
    favours the player. So the new policy is at least as good as ``values`` promise. ``noise`` holds the
    relative error of values, and the error of each row's income.
    """
    p, ahead, idle = process, values.copy(), 0
    arrays = p.starts, p.indptr, p.heads, p.chances, p.leaving
    orders, moves = (order, order[::-1].copy()), p.maximise == (sign > 0)
    for count in range(sweeps):
        switches = p.run(_sweep)(orders[count % 2], arrays, rows, income, *noise, sign, moves, ahead, policy)
        idle = 0 if switches else idle + 1
        if idle == 2:
            break
    moved: Mask = ahead != values
    return moved


@Kernel
def _sweep(
    order: Index,
    arrays: Any,
    rows: Mask,
    income: Numbers,
    slack: Any,
    errors: Numbers,
    sign: int,
    moves: Mask,
    values: Any,
    policy: Any,
) -> int:
    starts, indptr, heads, chances, leaving = arrays
    switches = 0
    for i in order:
        here, choice, best, top = values[i], -1, 0 * slack, 0 * slack
        for row in range(starts[i], starts[i + 1]):
            if not rows[row]:
                continue
            step, size = income[row], 2 * leaving[row] * abs(here)
            for k in range(indptr[row], indptr[row + 1]):
                change = chances[k] * (values[heads[k]] - here)
                step, size = step + change, size + abs(change)
            step, error = sign * step, slack * size + errors[row]
            if not step > error:
                step = error = 0 * slack
            elif leaving[row] > 0:  # the row is repeated until it leaves the state
                step, error = step / leaving[row], error / leaving[row]
            merit = (step if moves[i] else -step) - (0 if row == policy[i] else error)
            if choice < 0 or merit > top:
                choice, best, top = row, step, merit
        if best > 0:
            switches += choice != policy[i]
            values[i], policy[i] = here + sign * best, choice
    return switches
