"""Which polytopes to try for: the one that closes the bracket, and looser ones that narrow it meanwhile."""

import math

from ..blocks.block import Block
from ..blocks.schedule import Task, product_cost
from ..search.letters import polish
from .construction import Construction
from .hull import Hull
from .roots import Root, roots
from .states import StateHull, by_state

#: The size of the one positive vertex. It gives the polytope an interior, and is meant to end up inside.
_ANCHOR = 1e-3
#: The least and the greatest share of the bracket that a looser polytope aims to leave.
_LEAST_SHARE, _LARGEST_SHARE = 1 / 3, 0.999
#: The nominal seconds that the first of them may take.
_ALLOWANCE = 0.2
#: The nominal seconds before a new tie is a reason to start over. They double with each such start.
_PATIENCE = 0.01


def exact_polytope(block: Block, transposed: bool) -> Task:
    """Try to close the bracket outright, starting over when a better word appears, or one that ties."""
    patience, balanced = _PATIENCE, False  # most families end without the cost of balancing their ties
    while block.best:
        if block.small:
            yield from polish(block)  # a neighbouring word costs less to try than a wasted polytope
        rate, ties, spent = block.lower * (1 + block.tol / 4), len(block.ties) if balanced else 0, 0.0
        for cost in _attempt(block, transposed, rate, balanced=balanced):
            yield cost
            if (spent := spent + cost) > patience and len(block.ties) > ties:
                patience, balanced = 2 * patience, True
                break
        else:
            if block.lower * (1 + block.tol / 4) <= rate:
                return


def looser_polytopes(block: Block, transposed: bool) -> Task:
    """Narrow the bracket in stages. A larger divisor makes images die out sooner, so these polytopes end.

    Each stage aims at a share of the bracket's width. One that overruns its allowance gives way to an easier
    aim, on the other side, with more to spend.
    """
    share, allowance = _LEAST_SHARE, _ALLOWANCE + 30 * product_cost(block.family)
    while block.best and share < _LARGEST_SHARE:
        lower, upper, spent = block.lower, block.upper, 0.0
        rate = lower + max(share * (upper - lower), 0.7 * block.tol * lower)
        for cost in _attempt(block, transposed, rate, balanced=True):
            yield cost
            if (spent := spent + cost) > allowance:
                break
        if block.upper < upper:
            share, allowance = max(share**1.5, _LEAST_SHARE), max(allowance, 3 * spent)
        elif block.lower == lower or spent > allowance:
            share, allowance, transposed = math.sqrt(share), 1.5 * allowance, not transposed


def _attempt(block: Block, transposed: bool, rate: float, *, balanced: bool) -> Task:
    """One construction, for as long as its divisor stays well inside the bracket."""
    stale = (block.lower + rate) / 2
    starts = yield from roots(block, transposed, block.ties if balanced else [])
    anchor, budget = block.anchor * _ANCHOR, block.bracket.budget
    hull = Hull(anchor[None], budget)
    if block.states is not None and not transposed:
        hull = StateHull(anchor, block.states, block.family, budget)
        starts = [
            Root(part, letters) for vector, letters in starts for part in by_state(vector, block.states)
        ]
    for cost in Construction(block, transposed, rate, hull).run(starts):
        yield cost
        if block.lower > stale or block.upper <= rate:
            return
