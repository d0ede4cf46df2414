"""What is known so far about the whole family, and about one of its irreducible blocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support.arrays import Index, Matrix, Sparse, Vector
from ..._support.brackets import is_closed
from ..._support.budget import Budget
from ...maps.family import MatrixFamily
from ..certificate import Polytope, Witness
from .balance import ROUGH_TOL, balanced, depth_zero, diagonal_block
from .growth import SMALL_BLOCK, Growth, growth
from .rounding import EPS, expansion, product_error, scaled_down, scaled_up
from .schedule import LINE, Task, matrix_cost, radius_cost
from .words import Word, as_runs

#: A word this close to the best rate slows a polytope down as much as an exact tie does.
_TIE = 1e-7
#: Each tie adds as many vertices as it has letters, and some families have no end of them.
_MOST_TIES, _LONGEST_TIE = 24, 48


@dataclass
class Bracket:
    """The best bounds so far with their evidence, each pair replaced in one step in case of Ctrl-C."""

    tol: float
    budget: Budget
    #: The lower bound and its witness.
    floor: tuple[float, Witness | None]
    #: The upper bound on each block, and its polytope unless it is a column sum.
    ceilings: dict[int, tuple[float, Polytope | None]]

    @property
    def lower(self) -> float:
        return self.floor[0]


class Block:
    """A positively irreducible diagonal block, in units of its own.

    Methods offer it words and polytopes, and it records those that narrow the bracket. Its own ``lower``
    and ``upper`` are in its units.
    """

    def __init__(
        self,
        bracket: Bracket,
        label: int,
        family: MatrixFamily,
        coordinates: Index,
        states: Index | None = None,
    ) -> None:
        self.bracket, self._label = bracket, label
        #: If an automaton lifted the family, the state of each coordinate, numbered from 0.
        self.states = states
        #: The bound that it starts with, in the family's units.
        self.column_bound = bracket.ceilings[label][0]
        part = diagonal_block(family, coordinates)
        #: ``anchor`` is the eigenvector of depth 0: a positive vector of about the right shape.
        self.family, self.frame, self.anchor = balanced(part, coordinates, bracket.budget.seconds_left)
        self.matrices: Sequence[Matrix] = self.family.matrices
        #: Whether it is small enough for dense products and linear programs to be cheap.
        self.small = self.family.dim <= SMALL_BLOCK
        #: The relative error of one product with a vector.
        self.error = max(map(product_error, (*self.matrices, *self.family.transposed.matrices)))
        #: The tolerance asked for, or the least that rounding allows.
        self.tol = min(max(bracket.tol, 12 * self.error + 64 * EPS), 0.5)
        self.best: Growth | None = None
        #: Other short words that grow as fast as the best one, or all but.
        self.ties: list[Growth] = []
        self.tried: set[Word] = set()
        #: The last best word whose neighbours were tried.
        self.polished: Growth | None = None

    @property
    def lower(self) -> float:
        """The lower bound on the whole family, which may come from another block."""
        return max(float(np.ldexp(self.bracket.lower, -self.frame.shift)), self.best.rate if self.best else 0)

    @property
    def upper(self) -> float:
        return float(np.ldexp(self.bracket.ceilings[self._label][0], -self.frame.shift))

    @property
    def settled(self) -> bool:
        """Whether no more work on this block can be of use."""
        ceiling = self.bracket.ceilings[self._label][0]
        return is_closed(self.bracket.lower, ceiling, self.tol) or ceiling <= _two_floats_up(
            self.bracket.lower
        )

    @cached_property
    def leans_transposed(self) -> bool:
        """Whether depth 0 bounds the transposes better, a sign that their polytopes are simpler too."""
        own, other = (
            depth_zero(self.side(side), self.bracket.budget.seconds_left).upper for side in (False, True)
        )
        return other < own * (1 - ROUGH_TOL)

    def side(self, transposed: bool) -> MatrixFamily:
        """The family or its transposes. They grow alike, but one is often far easier to bound."""
        return self.family.transposed if transposed else self.family

    def perron_vector(self, word: Word, transposed: bool) -> Vector | None:
        """The vector that the word, reversed for the transposes, stretches."""
        for known in (self.best, *self.ties):
            if known and (word, transposed) == (known.word, False):
                return known.vector
        found = self._growth(word[::-1] if transposed else word, transposed, above=0.0)
        return found.vector if found else None

    def may_tie(self, word: Word) -> bool:
        """Whether the word would be kept if it tied with the best."""
        return len(word) <= _LONGEST_TIE and len(self.ties) < _MOST_TIES

    def offer_word(self, word: Word) -> None:
        """Find the word's growth rate, unless it is no better than the best so far."""
        if word in self.tried:
            return
        self.tried.add(word)
        best = self.best.rate if self.best else 0.0
        # Of words that tie to within rounding the first stays, and the short ones come first.
        better = best * (1 + 3 * self.error)
        found = self._growth(word, False, best * (1 - _TIE) if self.may_tie(word) else better)
        if found and found.rate > better:
            rivals = (
                [*self.ties, self.best] if self.best and len(self.best.word) <= _LONGEST_TIE else self.ties
            )
            self.best, self.ties = found, [rival for rival in rivals if rival.rate > found.rate * (1 - _TIE)]
            if (lower := scaled_down(found.rate, self.frame.shift)) > self.bracket.lower:
                self.bracket.floor = lower, Witness(self.frame, word, found.vector)
        elif found:
            self.ties.append(found)

    def try_word(self, word: Word) -> Task:
        """`offer_word` as a task. A word that turns out to matter costs more, which is announced late."""
        if word in self.tried:
            return
        known = self.best, len(self.ties)
        yield self.word_cost(word)
        self.offer_word(word)
        if self.small and (self.best is not known[0] or len(self.ties) != known[1]):
            yield self.vector_cost(word)

    def word_cost(self, word: Word) -> float:
        """The cost of finding that a word is no better than the best."""
        dim = self.family.dim
        if not self.small:
            return self.vector_cost(word)
        products = sum(2 * count.bit_length() for _, count in as_runs(word))
        return (
            radius_cost(dim) + products * (LINE + matrix_cost(self.matrices[0], dim)) + len(word) * LINE / 10
        )

    def vector_cost(self, word: Word) -> float:
        """The cost of a word's Perron vector."""
        return 50 * LINE + max(10, 3 * len(word)) * (LINE + matrix_cost(self.matrices[0]))

    def offer_vertices(self, transposed: bool, vertices: Vector, weights: Sparse) -> None:
        """Offer a polytope whose ``weights`` come close to covering the images, and work out its bound."""
        vertices = np.ldexp(vertices, -math.frexp(vertices.max())[1], order="C")
        images = self.side(transposed).images(vertices).swapaxes(0, 1).reshape(-1, self.family.dim)
        bound, raised = expansion(images, self.error, vertices, weights)
        self.offer_polytope(bound, transposed, vertices, raised)

    def offer_polytope(self, bound: float, transposed: bool, vertices: Vector, weights: Sparse) -> None:
        """Keep a polytope and the ``bound`` that `expansion` found for it, if that is the best so far."""
        if (upper := scaled_up(bound, self.frame.shift)) < self.bracket.ceilings[self._label][0]:
            self.bracket.ceilings[self._label] = upper, Polytope(self.frame, transposed, vertices, weights)

    def _growth(self, word: Word, transposed: bool, above: float) -> Growth | None:
        tol = max(min(self.tol, 1e-4) / 16, self.error)
        matrices = self.side(transposed).matrices
        return growth(matrices, word, self.anchor, above=above, tol=tol, budget=self.bracket.budget)


def _two_floats_up(value: float) -> float:
    """Where a bracket must end at either end of the range of floats, whose spacing then beats any ``tol``."""
    return math.nextafter(math.nextafter(value, math.inf), math.inf)
