"""Tasks that raise the lower bound by offering a block the words that a search suggests."""

from itertools import product

import numpy as np
from scipy.sparse import csr_array, hstack

from ..._support.arrays import Vector, canonical, segment_argmax
from ..blocks.block import Block
from ..blocks.schedule import ENTRY, LINE, Task, product_cost
from ..blocks.words import Word, beam, cycles, necklace

#: The factors of a long word that are worth trying, where eigenvalues are cheap.
_CANDIDATES = 4
#: The widest beam, after which the polytopes search better.
_WIDEST = 4096


def first_words(block: Block) -> Task:
    """Try each letter, and then some word that grows at all, so that there is a rate to start from."""
    sizes = [(block.anchor @ matrix).sum() for matrix in block.matrices]
    for a in np.argsort(np.negative(sizes), kind="stable").tolist():
        yield _word_cost(block, 1)
        block.offer_word((a,))
    if block.best is None:
        word = _greedy_cycle(block)
        if (cost := _word_cost(block, len(word))) < block.bracket.budget.seconds_left:
            yield cost
            block.offer_word(word)


def polish(block: Block) -> Task:
    """Improve the best word by dropping, changing or inserting one letter, for as long as that helps."""
    polished = None
    while block.best and block.best is not polished:
        polished, word = block.best, block.best.word
        middles = [(), *((a,) for a in range(block.family.size))]
        for k, middle, skip in product(range(len(word)), middles, (1, 0)):
            if block.best is not polished:
                break
            edited = necklace(word[:k] + middle + word[k + skip :] or word)
            if edited not in block.tried:
                yield _word_cost(block, len(edited))
                block.offer_word(edited)


def widening_search(block: Block) -> Task:
    """Search ever wider and deeper."""
    for effort in range(1, _WIDEST.bit_length()):
        yield from search(block, np.ones((1, block.family.dim)), 2**effort, 12 * effort)


def search(block: Block, forms: Vector, width: int, length: int, *, transposed: bool = False) -> Task:
    """One beam search in the norm that ``forms`` define, over the family or its transpose."""
    matrices = block.side(transposed).matrices
    start = np.ones(block.family.dim)
    per_image = forms.size + 4 * len(start) + length + 200
    step = product_cost(matrices, width) + 15 * LINE + width * len(matrices) * per_image * ENTRY
    yield step * length  # all at once, so that a search too costly to finish is not begun
    leaders: list[list[int]] = []
    for words in beam(matrices, start, forms, width, length):
        leaders = words[:: (len(words) + 1) // 2].tolist()
        yield 0.0
    for leader in map(tuple, leaders):
        yield length * (product_cost(matrices[:1]) + 10 * LINE + length * len(start) * ENTRY)
        found = dict.fromkeys(necklace(w[::-1]) if transposed else w for w in cycles(matrices, start, leader))
        fresh = [word for word in found if word not in block.tried]
        for word in sorted(fresh[: _CANDIDATES if block.small else 1], key=len):
            yield _word_cost(block, len(word))
            block.offer_word(word)


def _word_cost(block: Block, length: int) -> float:
    return 30 * LINE + max(10, 3 * length) * product_cost(block.matrices[:1])


def _greedy_cycle(block: Block) -> Word:
    """Follow the largest entry of each row, over all the matrices, until a row repeats."""
    rows = csr_array(hstack([canonical(matrix) for matrix in block.matrices]))
    letters, heads = np.divmod(rows.indices[segment_argmax(rows.data, rows.indptr)], block.family.dim)
    path: dict[int, int] = {}
    i = 0
    while i not in path:
        path[i], i = len(path), int(heads[i])
    return necklace(tuple(letters[list(path)[path[i] :]].tolist()))
