"""Words, and a pruned search for those whose products grow fastest."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Index, Matrix, Vector

Word: TypeAlias = tuple[int, ...]

#: The factors that are considered among those that end at one place in a word.
_STARTS = 4


def least_rotation(word: Word) -> Word:
    """The rotation that comes first in the dictionary. All rotations grow at one rate.

    >>> least_rotation((1, 0, 1, 0, 0))
    (0, 0, 1, 0, 1)
    """
    doubled, best, rival, agreed = word + word, 0, 1, 0
    while rival < len(word) and agreed < len(word):
        if doubled[best + agreed] == doubled[rival + agreed]:
            agreed += 1
            continue
        # No rotation that starts within the loser's matched stretch can be the least.
        if doubled[best + agreed] < doubled[rival + agreed]:
            rival += agreed + 1
        else:
            best, rival = max(rival, best + agreed + 1), max(rival, best + agreed + 1) + 1
        agreed = 0
    return doubled[best : best + len(word)]


def necklace(word: Word) -> Word:
    """The least rotation of the shortest word that ``word`` is a power of.

    >>> necklace((1, 0, 1, 0))
    (0, 1)
    """
    size = len(word)
    period = next(k for k in range(1, size + 1) if size % k == 0 and word[k:] == word[: size - k])
    return least_rotation(word[:period])


def recurrence(orbit: Vector, logs: Vector | float = 0.0) -> Vector:
    """For each earlier vector of an orbit, a guess at the log growth rate of the word from it to the last.

    The orbit's vectors are ``orbit[k] * exp(logs[k])``. Growth counts only as far as the last vector points
    the way the earlier one did, since only that share is sure to grow again.
    """
    sizes = orbit.sum(axis=1)
    overlap = np.minimum(orbit[:-1] / sizes[:-1, None], orbit[-1] / sizes[-1]).sum(axis=1)
    heights = np.log(sizes) + logs
    rates: Vector = (heights[-1] - heights[:-1] + np.log(overlap)) / np.arange(len(orbit) - 1, 0, -1)
    return rates


def beam(
    matrices: Sequence[Matrix], start: Vector, forms: Vector, width: int, length: int
) -> Iterator[Index]:
    """Extend words letter by letter, keeping the ``width`` that take ``start`` furthest in a norm.

    The norm of ``x`` is ``max(forms @ x)``. If the forms are a level's eigenvector, the leading word
    follows that level's policy. Yields the words after each letter as rows, best first.
    """
    vectors, words = start[None], np.empty((1, 0), dtype=np.int32)
    for _ in range(length):
        images = np.concatenate([vectors @ matrix for matrix in matrices])
        norms = (images @ forms.T).max(axis=1)
        # Words that reach one and the same vector would crowd out the rest.
        _, distinct = np.unique(-norms * (1 + 1e-12 * images.argmax(axis=1) / len(start)), return_index=True)
        kept = distinct[norms[distinct] > 0][:width]
        if not len(kept):
            return
        letters, parents = np.divmod(kept.astype(np.int32), len(vectors))
        vectors, words = images[kept] / norms[kept[0]], np.column_stack([words[parents], letters])
        yield words


def cycles(matrices: Sequence[Matrix], start: Vector, word: Word) -> Iterator[Word]:
    """Factors of ``word`` that may grow fast when repeated, likeliest first, as necklaces. Some recur."""
    orbit, logs = np.empty((len(word) + 1, len(start))), np.zeros(len(word) + 1)
    orbit[0] = start
    guesses: list[tuple[float, int, int]] = []
    for end, a in enumerate(word, 1):
        image = orbit[end - 1] @ matrices[a]
        orbit[end], logs[end] = image / image.max(), logs[end - 1] + np.log(image.max())
        rates = recurrence(orbit[: end + 1], logs[: end + 1])
        guesses += [(-rates[first], first, end) for first in np.argsort(-rates)[:_STARTS].tolist()]
    return (necklace(word[first:end]) for _, first, end in sorted(guesses))
