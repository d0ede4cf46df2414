"""The checker: it proves a certificate's inequalities, solves nothing, and trusts no solver.

Every sum here is of nonnegative terms. In any order, with or without fused multiply-adds, ``k`` such
products add up to within a factor ``1 +- k * EPS`` of the truth, plus what underflow loses. Each result is
pushed that far against the claim, and the last comparison is made in rational arithmetic.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, kron

from .._support.aliases import FamilyLike, Transitions
from .._support.arrays import Index, Matrix, first
from .._support.inputs.matrices import as_family, as_matrix, as_vector, check_nonnegative
from .._support.inputs.options import as_number
from .certificate import Certificate, Frame, Polytope, Witness
from .transitions import Automaton, as_automaton

_EPS = 2.0**-52
#: More than underflow can change an entry of a product of a matrix with a vector whose entries are at most 1.
_UNDERFLOW = 2.0**-960
#: Underflow changes a number above this by much less than one rounding does.
_SAFE = 2.0**-900
_LARGEST_EXPONENT = 2**28


def verify(
    certificate: Certificate, matrices: FamilyLike, *, automaton: Transitions | None = None
) -> tuple[float, float]:
    """Prove that a certificate's bracket holds the joint spectral radius of ``matrices``.

    Parameters
    ----------
    certificate : Certificate
        From a result or from `Certificate.load`. Nothing in it is trusted.
    matrices : sequence of matrices
        The family that the claim is about, dense or sparse.
    automaton : sequence of (state, letter, next_state), optional
        The constraint on switching, if the claim has one.

    Returns
    -------
    lower, upper : float
        The certificate's bounds, now proved in exact arithmetic.

    Raises
    ------
    ValueError
        Naming the inequality that fails.

    Examples
    --------
    >>> from eigencone.jsr import joint_spectral_radius
    >>> pair = [[[1, 1], [0, 1]], [[1, 0], [1, 1]]]
    >>> lower, upper = verify(joint_spectral_radius(pair).certificate, pair)
    >>> lower <= (1 + 5**0.5) / 2 <= upper
    True
    """
    if not isinstance(certificate, Certificate):
        kind = type(certificate).__name__
        raise TypeError(
            f"certificate must be a Certificate, not {kind}; Certificate.load reads one from a file"
        )
    family = as_family(matrices)
    if automaton is not None:
        family = _lifted(family, as_automaton(automaton, len(family), certificate.states))
    if bool(certificate.states) != (automaton is not None):
        made = "with" if certificate.states else "without"
        raise ValueError(f"the certificate was made {made} an automaton, and must be verified {made} one")
    blocks = _integers(certificate.blocks, "blocks", 0, len(certificate.blocks))
    if len(blocks) != (dim := family[0].shape[0]):
        raise ValueError(f"the certificate is for {len(blocks)} coordinates, but this problem has {dim}")
    lower, upper = as_number(certificate.lower, "lower"), as_number(certificate.upper, "upper")
    with np.errstate(all="ignore"):  # an overflow leaves inf or NaN, and neither passes a test below
        if lower > 0:
            _prove_lower(lower, certificate.witness, family)
        if upper < math.inf:
            _prove_upper(upper, blocks, certificate.polytopes, family)
    return lower, upper


def _lifted(family: Sequence[Matrix], automaton: Automaton) -> tuple[Matrix, ...]:
    """A family that switches freely and grows as ``family`` does along the automaton's paths.

    Matrix ``c`` has ``A[a]`` in block ``(q, r)`` if ``(r, a)`` is arrival ``c`` at state ``q``. A block row
    has one block at most, so each block of a product is the product along one path, and every path occurs.
    """
    count = len(automaton.states)
    size = count * family[0].shape[0]
    lifted = [csr_array((size, size)) for _ in range(max(map(len, automaton.arrivals)))]
    for q, arrivals in enumerate(automaton.arrivals):
        for c, (r, a) in enumerate(arrivals):
            place = coo_array(([1.0], ([q], [r])), shape=(count, count))
            lifted[c] = lifted[c] + kron(place, coo_array(family[a]), format="csr")
    return tuple(lifted)


def _prove_lower(lower: float, witness: Witness | None, family: Sequence[Matrix]) -> None:
    """If ``x @ product >= lower ** len(word) * x`` for some ``x >= 0``, the word grows at that rate."""
    if witness is None or not len(witness.word) or lower == math.inf:
        raise ValueError(f"the lower bound {lower} fails: the certificate has no witness for it")
    word = _integers(witness.word, "the witness's word", 0, len(family)).tolist()
    matrices = {a: _in_frame(family[a], witness.frame) for a in set(word)}
    start = as_vector(witness.vector, len(witness.frame.coordinates), "the witness's vector")
    check_nonnegative(start, "the witness's vector")
    if not 0 < start.max() <= 1:
        raise ValueError("the largest entry of the witness's vector must be above 0 and at most 1")
    # The two spare terms pay for this multiplication, and for the division by the start below.
    shrink = {a: 1 - (_terms(matrix) + 2) * _EPS for a, matrix in matrices.items()}
    image, exponent = start, int(witness.frame.shift) * len(word)
    for a in word:
        image = image @ matrices[a] * shrink[a]
        if not np.isfinite(image).all():
            raise ValueError(f"the lower bound {lower} fails: the witness overflows under matrix {a}")
        _, scale = math.frexp(image.max())
        image = np.where(image < _SAFE * 2.0 ** max(scale - 1, 0), 0.0, np.ldexp(image, -scale))
        exponent += scale
    support = np.flatnonzero(start)
    ratios = image[support] / start[support]
    stretch = Fraction(min(ratios.min(), 1 / _SAFE))
    if not _at_most(Fraction(lower) ** len(word), -exponent, stretch):
        raise ValueError(
            f"the lower bound {lower} fails: x @ product >= lower ** {len(word)} * x is not proved in "
            f"coordinate {witness.frame.coordinates[support[ratios.argmin()]]}"
        )


def _prove_upper(
    upper: float, blocks: Index, polytopes: Sequence[Polytope], family: Sequence[Matrix]
) -> None:
    """A block triangular family grows as its fastest diagonal block does, so bound each of those."""
    if upper < 0:
        raise ValueError(f"the upper bound {upper} fails: it is negative")
    unproved = np.ones(len(blocks), dtype=bool)
    for polytope in polytopes:
        coordinates = _integers(polytope.frame.coordinates, "a frame's coordinates", 0, len(blocks))
        if not np.array_equal(coordinates, np.flatnonzero(blocks == blocks[coordinates[0]])):
            raise ValueError(f"the upper bound {upper} fails: a polytope's coordinates are not one block")
        _prove_invariant(upper, polytope, family)
        unproved[coordinates] = False
    if blocks.min() == blocks.max() and not unproved.any():
        return
    for a, matrix in enumerate(family):
        entries = coo_array(matrix)
        rows, columns = entries.coords
        if (k := first((blocks[rows] > blocks[columns]) & (entries.data > 0))) is not None:
            where = f"matrices[{a}][{rows[k]}, {columns[k]}]"
            raise ValueError(
                f"the upper bound {upper} fails: {where} is below the diagonal blocks, but not 0"
            )
        inside = (blocks[rows] == blocks[columns]) & unproved[columns]
        sums = np.bincount(columns[inside], entries.data[inside], minlength=1)
        largest, terms = float(sums.max()), int(np.bincount(columns[inside], minlength=1).max())
        # A sum of one term is exact, and one that is subnormal has not been rounded.
        error = max(terms - 1, 0) * Fraction(_EPS) * (largest >= 2.0**-1022)
        if largest == math.inf or Fraction(largest) * (1 + error) > upper:
            raise ValueError(
                f"the upper bound {upper} fails: column {sums.argmax()} of matrices[{a}] sums to "
                f"{largest} within its block"
            )


def _prove_invariant(upper: float, polytope: Polytope, family: Sequence[Matrix]) -> None:
    """Each matrix maps the set under the vertices' convex hull into ``upper`` times that set.

    An image lies under its combination of vertices plus an excess. The set holds ``reach[i]`` times unit
    vector ``i``, so it is bounded with an interior, and the excess needs ``sum(excess / reach)`` times it.
    """
    vertices = as_matrix(polytope.vertices, "vertices", square=False)
    weights = csr_array(as_matrix(polytope.weights, "weights", square=False))
    count, dim = vertices.shape
    if dim != len(polytope.frame.coordinates) or weights.shape != (len(family) * count, count):
        raise ValueError(
            f"the upper bound {upper} fails: its polytope is for another number or size of matrices"
        )
    reach = vertices.max(axis=0)
    if not (reach.min() > 0 and reach.max() <= 1):
        raise ValueError(f"the upper bound {upper} fails: each coordinate's largest vertex must be in (0, 1]")
    # Each weight is in two sums, the combination and the total. One rounding is half of EPS, so this factor
    # pays for both: a combination that was rounded up is matched by weights that much larger.
    cover_factor = (1 + _EPS) ** (_terms(weights.T) + 2)
    for a, matrix in enumerate(family):
        framed = _in_frame(matrix, polytope.frame)
        acting = framed.T if polytope.transposed else framed
        own = weights[a * count : (a + 1) * count]
        images = vertices @ acting * (1 + (_terms(acting) + 2) * _EPS)
        covers: Any = own @ vertices
        excess = np.maximum(images - covers, 0) + _UNDERFLOW
        charge = (excess / reach).sum(axis=1) * (1 + (dim + 4) * _EPS)
        growth = (own.sum(axis=1) + charge) * cover_factor
        largest, shift = float(growth.max()), int(polytope.frame.shift)
        if not (largest < math.inf and _at_most(Fraction(largest), shift, upper)):
            raise ValueError(
                f"the upper bound {upper} fails: the image of vertex {growth.argmax()} under matrices[{a}] "
                f"is only shown to lie in {np.ldexp(largest, shift)} times the polytope"
            )


def _in_frame(matrix: Matrix, frame: Frame) -> Matrix:
    """The matrix as `Frame` defines it. Powers of two scale exactly, underflow apart."""
    coordinates = _integers(frame.coordinates, "a frame's coordinates", 0, matrix.shape[0])
    exponents = _integers(frame.exponents, "a frame's exponents", -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    (shift,) = _integers([frame.shift], "a frame's shift", -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    if (np.diff(coordinates) <= 0).any() or len(exponents) != len(coordinates):
        raise ValueError("a frame needs increasing coordinates, and one exponent for each")
    if len(coordinates) < matrix.shape[0]:
        matrix = matrix[coordinates][:, coordinates]
    if not (shift or exponents.any()):
        return matrix
    if isinstance(matrix, np.ndarray):
        return np.asarray(np.ldexp(matrix, exponents[:, None] - exponents - shift))
    entries = matrix.tocoo()
    rows, columns = entries.coords
    scaled = np.ldexp(entries.data, exponents[rows] - exponents[columns] - shift)
    return csr_array((scaled, (rows, columns)), shape=matrix.shape)


def _terms(matrix: Any) -> int:
    """The most nonzero terms in one entry of ``x @ matrix``. Adding a zero rounds nothing."""
    if isinstance(matrix, np.ndarray):
        return int(np.count_nonzero(matrix, axis=0).max())
    return int(np.bincount(matrix.nonzero()[1], minlength=1).max())


def _at_most(value: Fraction, exponent: int, bound: Fraction | float) -> bool:
    """Whether ``value * 2 ** exponent <= bound`` for a positive value, with no absurd power formed."""
    bound = Fraction(bound)
    if bound == 0:
        return False
    ratio = bound / value
    bits = ratio.numerator.bit_length() - ratio.denominator.bit_length()
    return exponent < bits if abs(exponent - bits) > 1 else Fraction(2) ** exponent <= ratio


def _integers(values: Any, name: str, least: int, bound: int) -> Index:
    array = np.asarray(values)
    shaped = array.ndim == 1 and array.size and array.dtype.kind in "iu"
    if not (shaped and array.min() >= least and array.max() < bound):
        raise ValueError(f"{name} must be one or more integers from {least} to {bound - 1}")
    return array.astype(np.int64)
