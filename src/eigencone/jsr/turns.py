"""One run: the methods take turns on the blocks that matter, until the bracket closes or time is up."""

import math
from collections.abc import Callable

import numpy as np

from .._support.arrays import segment_starts
from .._support.brackets import is_closed
from .._support.budget import Budget, OutOfTime
from ..maps.family import MatrixFamily
from .blocks.block import Block, Bracket
from .blocks.schedule import Task, handicapped, interleave
from .blocks.triangular import column_bounds, diagonal_bound, irreducible_blocks
from .certificate import Polytope
from .hierarchy.levels import Hierarchy
from .polytopes.attempts import exact_polytope, looser_polytopes
from .search.beam import widening_search
from .search.letters import first_words
from .search.runs import long_runs
from .shift import is_near_identity, shifted_families

#: The nominal seconds after which a run with no time limit ends.
_BUDGET = 3600.0
#: The nominal seconds that the likeliest polytope has before the other polytopes start, and before the
#: searches and the hierarchy do. Most small families need no more than that.
_HEAD_START, _SHORT_START = 0.05, 0.012
#: The same for each block over the next. A good lower bound from the first spares most of the rest.
_STAGGER = 0.002
#: With more matrices than this, a polytope has so many images to place that the hierarchy gets equal turns.
_FEW_LETTERS = 4


class Turns:
    """The state of a run. It holds a true bracket from the start, and at every moment after."""

    def __init__(
        self,
        family: MatrixFamily,
        method: str,
        max_depth: int | None,
        tol: float,
        budget: Budget,
        states: int = 1,
    ) -> None:
        self._states = states
        self._family, self._method, self._max_depth = family, method, max_depth
        self.blocks = irreducible_blocks(family.matrices)
        self._members = np.argsort(self.blocks, kind="stable")
        self._starts = segment_starts(self.blocks, self.blocks.max() + 1)
        floor, bounds = diagonal_bound(family.matrices), column_bounds(family.matrices, self.blocks)
        # The bounds of a single coordinate already meet, and a block below the lower bound cannot matter.
        contending = (np.diff(self._starts) > 1) & (bounds > floor[0])
        self._rest = float(bounds[~contending].max(initial=0.0))
        labels = sorted(np.flatnonzero(contending).tolist(), key=lambda label: -bounds[label])
        self.bracket = Bracket(tol, budget, floor, {k: (float(bounds[k]), None) for k in labels})
        self._hierarchies: dict[int, Hierarchy] = {}
        self._stuck = ""

    @property
    def upper(self) -> float:
        return max([self._rest, *(upper for upper, _ in self.bracket.ceilings.values())])

    @property
    def polytopes(self) -> tuple[Polytope, ...]:
        return tuple(polytope for _, polytope in self.bracket.ceilings.values() if polytope)

    @property
    def levels(self) -> tuple[float, ...]:
        """The bound at each depth. A block that was settled sooner counts with the bound that settled it."""
        climbs = {label: hierarchy.bounds for label, hierarchy in self._hierarchies.items()}
        depths = max([int(self._method == "hierarchy"), *map(len, climbs.values())])
        levels = np.full(depths, self._rest)
        for label, (upper, _) in self.bracket.ceilings.items():
            bounds = climbs.get(label, [])
            levels = np.maximum(levels, bounds + [upper] * (depths - len(bounds)))
        return tuple(levels.tolist())

    def finish(self, show: Callable[[float, float], None] | None) -> str:
        """Work until nothing is left to do. Returns what to tell the user if the bracket is still open."""
        budget, spent = self.bracket.budget, 0.0
        try:
            for cost in interleave(map(self._settle, list(self.bracket.ceilings)), _STAGGER):
                if show:
                    show(self.bracket.lower, self.upper)
                budget.check()
                if budget.seconds == math.inf and (spent := spent + cost) > _BUDGET:
                    return "the default budget ran out: give a long time_limit, or loosen tol"
        except OutOfTime:
            return "time ran out: raise time_limit, or loosen tol"
        except MemoryError:
            return "memory ran out: loosen tol"
        if show:
            show(self.bracket.lower, self.upper)
        return self._stuck or "floating point can narrow it no further: loosen tol"

    def _settle(self, label: int) -> Task:
        """All the work on one block."""
        yield 0.0
        if is_closed(self.bracket.lower, self.bracket.ceilings[label][0], self.bracket.tol):
            return
        coordinates = self._members[self._starts[label] : self._starts[label + 1]]
        _, states = np.unique(coordinates // (self._family.dim // self._states), return_inverse=True)
        block = Block(self.bracket, label, self._family, coordinates, states if states.any() else None)
        hierarchy = self._hierarchies[label] = self._hierarchy(block)
        for cost in self._methods(block, hierarchy):
            if block.settled:
                return
            yield cost
        if not block.settled:
            self._stuck = self._advice(hierarchy)

    def _methods(self, block: Block, hierarchy: Hierarchy) -> Task:
        yield from first_words(block)
        if self._method == "hierarchy":
            yield from hierarchy.climb()
            return
        tasks = self._bounding(block, hierarchy)
        if is_near_identity(block):
            # Their steps are long where the block's own are tiny, so the shifted families go first.
            tasks = [shifted_families(block, self._shifted), handicapped(interleave(tasks), 4, _SHORT_START)]
        yield from interleave([*tasks, handicapped(long_runs(block), 1, _SHORT_START)])

    def _shifted(self, block: Block) -> Task:
        """The work on a shifted family."""
        yield from first_words(block)
        yield from interleave(self._bounding(block, self._hierarchy(block)))

    def _hierarchy(self, block: Block) -> Hierarchy:
        max_depth = 0 if self._method == "polytope" else self._max_depth
        return Hierarchy(block, max_depth, alone=self._method == "hierarchy")

    def _bounding(self, block: Block, hierarchy: Hierarchy) -> list[Task]:
        # The untransposed side gives the norm that is cheapest to call, so a small block tries it first.
        side = not block.small and block.states is None and block.leans_transposed
        tasks = [
            exact_polytope(block, side),
            handicapped(exact_polytope(block, not side), 2 if block.small else 4, _HEAD_START),
            handicapped(looser_polytopes(block, side), 2 if block.small else 3, _HEAD_START),
            handicapped(widening_search(block), 3, _SHORT_START / 2),
        ]
        if self._method == "polytope":
            return [*tasks, handicapped(hierarchy.climb(), 1, _HEAD_START)]
        # Linear programs pay in few dimensions, and the hierarchy's bulk products in many.
        dim = block.family.dim if block.states is None else np.bincount(block.states).max()
        most = 2 if block.family.size <= _FEW_LETTERS else 1
        return [*tasks, handicapped(hierarchy.climb(), min(max(300 / dim, 1 / 16), most), _SHORT_START)]

    def _advice(self, hierarchy: Hierarchy) -> str:
        if self._method == "hierarchy":
            return f"{hierarchy.stop}: use method='auto', or loosen tol"
        return "the polytopes ran out of memory or precision: loosen tol"
