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
from .rounding import EPS, product_error, scaled_down, scaled_up
from .words import Word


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

    def __init__(self, bracket: Bracket, label: int, family: MatrixFamily, coordinates: Index) -> None:
        self.bracket, self._label = bracket, label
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
        self.tried: set[Word] = set()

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
        if self.best and (word, transposed) == (self.best.word, False):
            return self.best.vector
        found = self._growth(word[::-1] if transposed else word, transposed, above=0.0)
        return found.vector if found else None

    def offer_word(self, word: Word) -> None:
        """Find the word's growth rate, unless it is no better than the best so far."""
        if word in self.tried:
            return
        self.tried.add(word)
        # Of words that tie to within rounding the first stays, and the short ones come first.
        above = self.best.rate * (1 + 3 * self.error) if self.best else 0.0
        if found := self._growth(word, False, above):
            self.best = found
            if (lower := scaled_down(found.rate, self.frame.shift)) > self.bracket.lower:
                self.bracket.floor = lower, Witness(self.frame, word, found.vector)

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
