"""The invariant polytope method of Guglielmi and Protasov, for monotone polytopes.

Divide the family by a little more than the best word's growth rate. Start from that word's Perron vector, and
add every image that the polytope does not already cover. If that ends, the divisor is an upper bound. If the
word is not optimal, some chain of images keeps growing and spells a better one.
"""

import heapq
import math

import numpy as np
from scipy.sparse import csr_array

from ..._support import memory
from ..._support.arrays import Vector
from ..blocks.block import Block
from ..blocks.rounding import expansion
from ..blocks.schedule import ENTRY, LINE, Task, product_cost
from ..blocks.words import Word, necklace, recurrence
from ..search.tasks import polish
from .hull import Cover, Hull

#: The size of the one positive vertex. It gives the polytope an interior, and is meant to end up inside.
_ANCHOR = 1e-3
#: Vertices that are multiplied at once, where reading a matrix costs more than using it.
_BATCH = 16
#: A vertex this large means that the divisor is too small, though no better word has shown up.
_RUNAWAY = 1e100
#: The least and the greatest share of the bracket that a looser polytope aims to leave.
_LEAST_SHARE, _LARGEST_SHARE = 1 / 3, 0.999
#: The nominal seconds that the first of them may take.
_ALLOWANCE = 0.2


def exact_polytope(block: Block, transposed: bool) -> Task:
    """Try to close the bracket outright, starting over whenever a better word appears."""
    while block.best:
        if block.small:
            yield from polish(block)  # a neighbouring word costs less to try than a wasted polytope
        rate = block.lower * (1 + block.tol / 4)
        yield from _attempt(block, block.best.word, transposed, rate)
        if block.lower * (1 + block.tol / 4) <= rate:
            return


def looser_polytopes(block: Block, transposed: bool) -> Task:
    """Narrow the bracket in stages. A larger divisor makes images die out sooner, so these polytopes end.

    Each stage aims at a share of the bracket's width. One that overruns its allowance gives way to an easier
    aim, on the other side, with more to spend.
    """
    share, allowance = _LEAST_SHARE, _ALLOWANCE + 30 * product_cost(block.matrices)
    while block.best and share < _LARGEST_SHARE:
        lower, upper, spent = block.lower, block.upper, 0.0
        rate = lower + max(share * (upper - lower), 0.7 * block.tol * lower)
        for cost in _attempt(block, block.best.word, transposed, rate):
            yield cost
            if (spent := spent + cost) > allowance:
                break
        if block.upper < upper:
            share, allowance = max(share**1.5, _LEAST_SHARE), max(allowance, 3 * spent)
        elif block.lower == lower or spent > allowance:
            share, allowance, transposed = math.sqrt(share), 1.5 * allowance, not transposed


def _attempt(block: Block, word: Word, transposed: bool, rate: float) -> Task:
    """One construction, for as long as its divisor stays well inside the bracket."""
    stale = (block.lower + rate) / 2
    for cost in Construction(block, transposed, rate).run(word):
        yield cost
        if block.lower > stale or block.upper <= rate:
            return


class Construction:
    """One attempt at a polytope that the block's matrices, divided by ``rate``, map into itself."""

    def __init__(self, block: Block, transposed: bool, rate: float) -> None:
        self._block, self._transposed, self._rate = block, transposed, rate
        self._matrices = block.side(transposed).matrices
        self._hull = Hull(block.anchor[None] * _ANCHOR, block.bracket.budget)
        #: The vertex and the letter whose image each vertex is, with -1 for those that are not images.
        self._origins = [(-1, -1)]
        self._covers: dict[tuple[int, int], Cover] = {}
        #: Images still to be placed, largest first: those are the likeliest to cover others.
        self._images: list[tuple[float, int, int, Vector]] = []
        self._expanded = 0

    def run(self, word: Word) -> Task:
        """Grow the polytope, and offer it to the block if it closes."""
        block, hull = self._block, self._hull
        batch = _BATCH if product_cost(self._matrices) > 1000 * LINE and not block.family.sparse else 1
        yield from self._plant(word)
        while self._images or self._expanded < len(hull):
            if (waiting := len(hull) - self._expanded) >= batch or not self._images:
                if not memory.fits(8 * (4 + 4 * len(self._matrices)) * hull.vertices.size):
                    return
                yield product_cost(self._matrices, waiting)
                self._expand()
                continue
            size, k, a, image = heapq.heappop(self._images)
            if -size > _RUNAWAY:
                return
            programs = hull.programs
            self._place(k, a, image)
            yield self._placing_cost(hull.programs - programs)
        self._offer()

    def _plant(self, word: Word) -> Task:
        """Start with the Perron vectors of the word and of its rotations."""
        if (root := self._block.perron_vector(word, self._transposed)) is None:
            return
        self._add(root, -1, -1)
        for a in (word[::-1] if self._transposed else word)[:-1]:
            yield product_cost(self._matrices[:1])
            self._add(self._hull.vertices[-1] @ self._matrices[a] / self._rate, len(self._hull) - 1, a)

    def _add(self, vertex: Vector, parent: int, letter: int) -> None:
        self._covers[letter, parent] = Cover(1.0, np.array([len(self._hull)]), np.ones(1))
        self._origins.append((parent, letter))
        self._hull.add(vertex)

    def _expand(self) -> None:
        fresh = self._hull.vertices[self._expanded :]
        for a, matrix in enumerate(self._matrices):
            images = np.ascontiguousarray(fresh @ matrix) / self._rate
            for k, (size, image) in enumerate(zip(images.sum(axis=1), images, strict=True), self._expanded):
                if (a, k) not in self._covers:
                    heapq.heappush(self._images, (-size, k, a, image))
        self._expanded = len(self._hull)

    def _place(self, k: int, a: int, image: Vector) -> None:
        if cover := self._hull.cover(image, 1 + self._block.error):
            self._covers[a, k] = cover
        else:
            self._add(image, k, a)
            self._look_back()

    def _placing_cost(self, programs: int) -> float:
        count, dim = len(self._hull), self._block.family.dim
        program = 50 * LINE + (40 * min(dim, 200) * count + 50 * dim) * ENTRY
        return 20 * LINE + 100 * dim * ENTRY + programs * program

    def _look_back(self) -> None:
        """If the newest vertex outgrows one of its ancestors, offer the word that leads from there."""
        chain = [len(self._hull) - 1]
        while (parent := self._origins[chain[-1]][0]) >= 0:
            chain.append(parent)
        chain.reverse()
        rates = recurrence(self._hull.vertices[chain])
        if rates.max() > 0:
            word = tuple(self._origins[k][1] for k in chain[rates.argmax() + 1 :])
            self._block.offer_word(necklace(word[::-1] if self._transposed else word))

    def _offer(self) -> None:
        vertices = self._hull.vertices / 2 ** math.frexp(self._hull.vertices.max())[1]
        covers = [self._covers[a, k] for a in range(len(self._matrices)) for k in range(len(vertices))]
        data = np.concatenate([cover.weights for cover in covers]) * self._rate
        indices = np.concatenate([cover.vertices for cover in covers])
        starts = np.cumsum([0, *(len(cover.vertices) for cover in covers)])
        weights = csr_array((data, indices, starts), shape=(len(covers), len(vertices)))
        images = np.concatenate([vertices @ matrix for matrix in self._matrices])
        bound, raised = expansion(images, self._block.error, vertices, weights)
        self._block.offer_polytope(bound, self._transposed, vertices, raised)
