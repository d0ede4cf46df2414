"""The hierarchy of Gaubert and Stott: a level's eigenvector is a polytope, and its policy suggests words."""

import math
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from ..._support import memory
from ..._support.arrays import Vector
from ..._support.budget import Budget
from ...driver.solve import drive
from ...maps.hierarchy import HierarchyMap
from ...maps.hierarchy_graph import WordGraph, de_bruijn
from ...solvers.power import orbit
from ..blocks.block import Block
from ..blocks.rounding import scaled_up
from ..blocks.schedule import ENTRY, LINE, Task, interleave, product_cost
from ..search.beam import search
from .deepening import Deepening
from .proof import prove

#: The most steps that a level gets when other methods are waiting for their turn.
_SHARED_STEPS = 500
#: The share of the time left that a solve may take. The rest is for its proof.
_SOLVING = 0.8
#: From this nominal cost a level is costly, and only the side that has been bounding better goes on.
_COSTLY = 0.25
#: The plain steps that such a level gets before `solve` takes over.
_POWER_STEPS = 30
#: Vectors as long as a level's that its solution and its proof hold at once.
_COPIES = 16
#: Of whole levels and the deepening, the one that is behind gets so many times fewer turns.
_BEHIND = 6
#: The deepening starts when the next whole level would cost this much.
_HANDOVER = 0.05


class Level(NamedTuple):
    """One side at one depth, solved."""

    bound: float
    transposed: bool
    map: HierarchyMap
    eigenvector: Vector
    #: Those that `solve` took.
    evaluations: int


class Hierarchy:
    """The climb on one block. ``bounds[d]`` is the bound at depth ``d``, and ``stop`` says why it ended."""

    def __init__(self, block: Block, max_depth: int | None, *, alone: bool) -> None:
        self._block, self._max_depth, self._alone = block, max_depth, alone
        self._budget = block.bracket.budget
        self.bounds: list[float] = []
        self.stop = ""
        #: The level from which the deepening starts.
        self._handover: Level | None = None

    def climb(self) -> Task:
        """Solve level after level. Once they are costly, deepening the tight words competes with that."""
        levels = self._levels()
        for cost in levels:
            if self._handover:
                break
            yield cost
        else:
            cost = 0.0
        if not (level := self._handover):
            return
        block, f = self._block, level.map
        graph = WordGraph(f.family, de_bruijn(f.family.size, f.depth))
        deepening = Deepening(block, level.transposed, graph, f.blocks(level.eigenvector).T)

        def whole_levels_lead() -> bool:
            """In few dimensions many words tend to be tight at once, and then a deepening gains little."""
            deepened = scaled_up(deepening.bound, block.frame.shift)
            return block.small or (len(self.bounds) > f.depth + 1 and self.bounds[-1] < deepened)

        yield from interleave(
            [
                (step * (1 if whole_levels_lead() else _BEHIND) for step in chain([cost], levels)),
                (step * (_BEHIND if whole_levels_lead() else 1) for step in deepening.run()),
            ]
        )

    def _levels(self) -> Task:
        """Whole levels, for the family and for its transpose."""
        try:
            yield from self._climb()
        except MemoryError:
            self.stop = f"depth {len(self.bounds)} of the hierarchy does not fit in memory"

    def _climb(self) -> Task:
        letters, least = self._block.family.size, self._block.column_bound
        starts: dict[bool, Vector | None] = {False: self._block.anchor, True: None}
        for depth in count():
            yield self._cost(depth) * len(starts)
            began, levels = self._budget.elapsed, []
            for transposed, start in starts.items():
                levels.append(self._solve(depth, transposed, start))
                least = min(least, levels[-1].bound)
                self.bounds[depth:] = [least]
                # A slow level costs many times the typical one, which is known only now.
                yield max(levels[-1].evaluations * self._evaluation_cost(depth) - self._cost(depth), 0.0)
            seconds = (self._budget.elapsed - began) / len(levels)
            best = min(levels, key=lambda level: level.bound)
            yield from self._follow_policy(best)
            if depth and self._cost(depth + 1) > _COSTLY:
                levels = [best]
            if depth and self._cost(depth + 1) > _HANDOVER and self._max_depth is None:
                self._handover = self._handover or best
            forecast = seconds * len(levels) * self._cost(depth + 1) / self._cost(depth)
            self.stop = self._reason_to_stop(depth, forecast)
            if self.stop:
                return
            if not memory.fits(8 * _COPIES * len(levels) * letters * best.map.dim):
                raise MemoryError
            starts = {level.transposed: level.map.lift(level.eigenvector) for level in levels}

    def _solve(self, depth: int, transposed: bool, start: Vector | None) -> Level:
        block, f = self._block, HierarchyMap(self._block.side(transposed), depth)
        x, image = np.ones(f.dim) if start is None else start, None
        tol, budget = block.tol / 4, Budget(_SOLVING * self._budget.seconds_left)
        if self._cost(depth) > _COSTLY:
            if not self._alone:
                tol = max(tol, (1 - block.lower / block.upper) / 100)  # a level seldom gains more than that
            x, image, bound = self._iterate(f, x, tol, budget)
        evaluations = 0
        if image is None:
            max_iter = None if self._alone or f.family.size == 1 else _SHARED_STEPS
            solution = drive(f, tol=tol, x0=x, max_iter=max_iter, time_limit=budget.seconds_left).solution
            x, image, bound = solution.eigenvector, f(solution.eigenvector), solution.upper
            evaluations = solution.evaluations
        heads = de_bruijn(f.family.size, depth)
        bound = prove(block, transposed, heads, f.blocks(x), f.blocks(image), bound * (1 + 2 * tol))
        return Level(scaled_up(bound, block.frame.shift), transposed, f, x, evaluations)

    def _iterate(
        self, f: HierarchyMap, x: Vector, tol: float, budget: Budget
    ) -> tuple[Vector, Vector | None, float]:
        """Plain power steps: the last vector, its image if that will do, and its bound.

        Only an upper bound is wanted. So zeros need no care, as they do in `solve`, and the first vector that
        closes the bracket is enough. On a costly level that halves the work.
        """
        enough = self._block.lower * (1 + 0.9 * self._block.tol)
        for vector, image in islice(orbit(f, x), _POWER_STEPS):
            bound = float(np.fmax.reduce(image / vector))
            if bound <= max(enough, image.sum() / vector.sum() * (1 + tol)) or not budget.seconds_left:
                return vector, image, bound
        return image / image.max(), None, bound

    def _follow_policy(self, level: Level) -> Task:
        """The eigenvector's blocks are a norm for the other side. Search for words that do well in it."""
        depth = level.map.depth
        width, length = (4, 4 * depth + 12) if self._block.small else (1, depth + 6)
        forms = level.map.blocks(level.eigenvector)
        return search(self._block, forms, width, length, transposed=not level.transposed)

    def _reason_to_stop(self, depth: int, seconds: float) -> str:
        if depth == self._max_depth:
            return f"the hierarchy stopped at max_depth={depth}, which can be raised"
        if seconds > 2 * self._budget.seconds_left:
            return f"depth {depth + 1} of the hierarchy would not end within time_limit"
        if self._block.family.size == 1:
            return "the levels of one matrix are all alike, and its eigenvector did not settle"
        return ""

    def _cost(self, depth: int) -> float:
        """A typical level gains a digit in three evaluations."""
        return 3 * (1 - math.log10(self._block.tol)) * self._evaluation_cost(depth)

    def _evaluation_cost(self, depth: int) -> float:
        family, words = self._block.family, int(self._block.family.size**depth)
        return product_cost(family, words) + 20 * LINE + words * family.dim * (20 + 2 * family.size) * ENTRY
