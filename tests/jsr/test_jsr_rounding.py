"""Every allowance for rounding in the joint spectral radius is needed.

The forged certificates make claims that are false in exact arithmetic, and that only one allowance refuses.
Their matrices are sparse, so that sums are taken in order and all their roundings go one way.
"""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from exact import exceeds_radius

from eigencone._support.budget import Budget
from eigencone.jsr import Certificate, joint_spectral_radius, verify
from eigencone.jsr.blocks.growth import growth
from eigencone.jsr.blocks.rounding import expansion, product_error, scaled_down, scaled_up
from eigencone.jsr.certificate import Frame, Polytope, Witness

EPS, TINY, N = 2.0**-52, 5e-324, 200
#: Added up in order, these give 1 + N * EPS and 1. The true sums are 1 + 0.75 N * EPS and 1 + 0.5 N * EPS.
ROUNDS_UP, ROUNDS_DOWN = (np.array([1] + [share * EPS] * N) for share in (0.75, 0.5))


def total(terms):
    return sum(map(Fraction, terms))


def rank_one(column):
    """Its radius is the sum of the column."""
    return sp.csr_array(np.outer(column, np.ones(len(column))))


def plain(size):
    return Frame(np.arange(size), np.zeros(size, dtype=int), 0)


def verify_lower(lower, vector, matrix):
    witness = Witness(plain(len(vector)), (0,), np.array(vector, dtype=float))
    verify(Certificate(lower, math.inf, witness, np.zeros(len(vector), dtype=int), ()), [matrix])


def verify_upper(upper, vertices, weights, matrix):
    dim = np.shape(vertices)[1]
    polytope = Polytope(plain(dim), False, np.array(vertices, dtype=float), sp.csr_array(weights))
    verify(Certificate(0.0, upper, None, np.zeros(dim, dtype=int), (polytope,)), [matrix])


def test_forged_witness_whose_image_rounds_up():
    lower = 1 + 0.9 * N * EPS
    assert lower > total(ROUNDS_UP)
    with pytest.raises(ValueError, match="is not proved"):
        verify_lower(lower, np.ones(N + 1), rank_one(ROUNDS_UP))


@pytest.mark.parametrize(
    ("lower", "vector", "matrix"),
    [
        pytest.param(4 * TINY, [0.2], [[3 * TINY]], id="product"),
        pytest.param(0.9 * 2.0**-73, [1, 0], [[0.75 * 2.0**-73, 1.5 * 2.0**1000], [0, 0]], id="rescaling"),
        pytest.param(2.0**201, [TINY], [[2.0**200]], id="ratio"),
    ],
)
def test_forged_witness_that_leaves_the_range(lower, vector, matrix):
    assert exceeds_radius(Fraction(lower), matrix)
    with pytest.raises(ValueError, match="is not proved"):
        verify_lower(lower, vector, matrix)


def test_forged_column_sums_that_round_down():
    upper = 1 + 0.4 * N * EPS
    assert upper < total(ROUNDS_DOWN)
    with pytest.raises(ValueError, match="sums to"):
        verify(Certificate(0.0, upper, None, np.zeros(N + 1, dtype=int), ()), [rank_one(ROUNDS_DOWN)])


def test_forged_polytope_whose_image_rounds_down():
    upper = 1 + 0.4 * N * EPS
    assert upper < total(ROUNDS_DOWN)
    with pytest.raises(ValueError, match="image of vertex"):
        verify_upper(upper, np.ones((1, N + 1)), [[1.0]], rank_one(ROUNDS_DOWN))


def test_forged_polytope_whose_combination_rounds_up():
    upper, radius = 1 + 0.85 * N * EPS, 1 + 0.95 * N * EPS
    with pytest.raises(ValueError, match="image of vertex"):
        verify_upper(upper, np.ones((N + 1, 1)), rank_one(ROUNDS_UP).T, [[radius]])


def test_forged_polytope_whose_excess_rounds_down():
    # NumPy adds every eighth term in order, and then joins the eight sums in pairs.
    leslie, upper = np.eye(128, k=-1), 1 + 7 * EPS
    leslie[0, [1, 2, 4, *range(8, 128, 8)]], leslie[0, 0] = 0.49 * EPS, 1
    assert sum(Fraction(c) / Fraction(upper) ** (j + 1) for j, c in enumerate(leslie[0])) > 1  # Euler-Lotka
    with pytest.raises(ValueError, match="image of vertex"):
        verify_upper(upper, np.eye(128), np.zeros((128, 128)), leslie)


def test_forged_polytope_whose_image_underflows():
    matrix, upper = [[0, 2.0**-1000], [2.0**-100, 0]], 2.0**-600
    assert not exceeds_radius(Fraction(upper), matrix)
    with pytest.raises(ValueError, match="image of vertex"):
        verify_upper(upper, [[2.0**-100, 2.0**-700]], [[2.0**-700]], matrix)


def proved_expansion(matrix, vertices, weights):
    """The solvers' bound for a polytope, once the checker has accepted it."""
    bound, raised = expansion(vertices @ matrix, product_error(matrix), vertices, sp.csr_array(weights))
    verify_upper(bound, vertices, raised, matrix)
    return bound


@pytest.mark.parametrize("dense", [False, True])
def test_expansion_allows_for_long_images(dense):
    matrix = rank_one(ROUNDS_DOWN).toarray() if dense else rank_one(ROUNDS_DOWN)
    for shortfall in range(0, 4 * N, N // 2):
        bound = proved_expansion(matrix, np.ones((1, N + 1)), [[1 - shortfall * EPS]])
        assert bound >= total(ROUNDS_DOWN)


def test_expansion_allows_for_long_combinations():
    # The checker sorts these weights, and so adds them in the opposite order.
    size = N + 1
    stored = np.tile(ROUNDS_UP, size), np.tile(np.arange(size)[::-1], size), size * np.arange(size + 1)
    for radius in 1 + N * EPS * np.arange(6):
        matrix = radius * sp.eye_array(50, format="csr")
        assert proved_expansion(matrix, np.ones((size, 50)), sp.csr_array(stored)) >= radius


def test_expansion_allows_for_a_long_excess():
    assert proved_expansion(sp.eye_array(N, format="csr"), np.eye(N), np.zeros((N, N))) >= 1


def test_expansion_allows_for_underflow():
    assert proved_expansion(np.eye(2), np.array([[1, 2.0**-940]]), [[1.0]]) >= 1


def test_expansion_pays_for_rounding_once_and_not_in_every_coordinate():
    assert 1 <= proved_expansion(sp.eye_array(N, format="csr"), np.ones((1, N)), [[1.0]]) < 1 + 50 * EPS


@pytest.mark.parametrize(("value", "exponent"), [(1.25, -1074), (1.75, -1074), (0.5, -2000), (1.5, 1024)])
def test_scaling_rounds_outward(value, exponent):
    with np.errstate(all="ignore"):
        lower, upper = scaled_down(value, exponent), scaled_up(value, exponent)
    assert lower < Fraction(value) * Fraction(2) ** exponent < upper == math.nextafter(lower, math.inf)


@pytest.mark.parametrize("column", [ROUNDS_UP, ROUNDS_DOWN], ids=["up", "down"])
@pytest.mark.parametrize("blocks", [1, 2])
def test_long_columns_get_a_true_bracket(column, blocks):
    family = [sp.block_diag([rank_one(column)] * blocks)]
    result = joint_spectral_radius(family)
    lower, upper = verify(result.certificate, family)
    assert lower <= total(column) <= upper


@pytest.mark.parametrize("entry", [TINY, 3 * TINY, 2.0**-1022, 0.1, 1.0, 1e308])
def test_a_diagonal_entry_is_a_lower_bound_that_verifies(entry):
    result = joint_spectral_radius([[[entry]]], tol=1)
    lower, upper = verify(result.certificate, [[[entry]]])
    assert lower <= entry <= upper


@pytest.mark.parametrize(
    "matrix",
    [
        pytest.param(rank_one(ROUNDS_UP), id="long"),
        pytest.param(np.array([[1, 2.0**-950], [1, 0]]), id="lopsided"),
        pytest.param(np.array([[2.0**-1000]]), id="faint"),
    ],
)
def test_a_word_is_given_no_rate_that_the_checker_refuses(matrix):
    with np.errstate(all="ignore"):
        found = growth([matrix], (0,), np.ones(matrix.shape[0]), above=0.0, tol=1e-12, budget=Budget())
    if found is None:
        assert matrix.max() < 2.0**-900
    else:
        verify_lower(found.rate, found.vector, matrix)
        assert found.rate == pytest.approx(1)
