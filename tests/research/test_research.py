"""The metrics, the bounds of one vector, the a priori bounds, `structure` and `convergence_rate`."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse import eye_array, kron, random_array

import eigencone as ec
from eigencone import bounds
from eigencone.gallery import PROBLEMS

INF = math.inf


def cycle(n):
    return np.roll(np.eye(n), 1, axis=1)


def positive_only(func, dim):
    def guarded(x):
        assert x.min() > 0
        return func(x)

    return ec.FunctionMap(guarded, dim)


@pytest.mark.parametrize(
    ("x", "y", "hilbert", "thompson"),
    [
        ([1, 4], [2, 1], math.log(8), math.log(4)),
        ([3, 0, 6], [1, 0, 2], 0, math.log(3)),
        ([1, 0], [1, 1], INF, INF),
        ([0, 0], [0, 0], 0, 0),
        ([1e300, 1e-300], [1e-300, 1e300], 1200 * math.log(10), 600 * math.log(10)),
        ([2.0**900, 2.0**900 * (1 + 2.0**-40)], [2.0**-900] * 2, 2.0**-40, 1800 * math.log(2)),
    ],
)
def test_distances(x, y, hilbert, thompson):
    for pair in ((x, y), (y, x)):
        assert ec.hilbert_distance(*pair) == pytest.approx(hilbert, rel=1e-11, abs=1e-16)
        assert ec.thompson_distance(*pair) == pytest.approx(thompson, rel=1e-11, abs=1e-16)


def test_additive_distances_take_any_sign():
    x, y = [-5, -INF, -1e6], [0, -INF, 0]
    assert ec.hilbert_distance(x, y, additive=True) == 1e6 - 5
    assert ec.thompson_distance(x, y, additive=True) == 1e6


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([1, -1], [1, 1], r"x\[1\] is negative"),
        ([1, 1], [np.nan, 1], r"y\[0\] is NaN"),
        ([1, 1], [1], "y must be a vector of length 2"),
        ([[1]], [[1]], "x must be a vector"),
        ([], [], "at least one entry"),
    ],
)
def test_distances_refuse_bad_vectors(x, y, message):
    with pytest.raises(ValueError, match=message):
        ec.hilbert_distance(x, y)


def test_collatz_wielandt_is_true_where_plain_floats_are_not():
    lower, upper = ec.collatz_wielandt(ec.LinearMap([[0.1, 0.2], [0.2, 0.1]]), [1, 1])
    assert lower <= Fraction(0.1) + Fraction(0.2) <= upper < lower + 1e-14


def test_collatz_wielandt_with_zeros():
    triangular = np.array([[1.0, 1], [0, 5]])
    for f in (ec.LinearMap(triangular), ec.FunctionMap(triangular.dot, 2)):
        assert ec.collatz_wielandt(f, [1, 0]) == (pytest.approx(1), INF)
    assert ec.collatz_wielandt(positive_only(triangular.dot, 2), [1, 0]) == (0, INF)
    assert ec.collatz_wielandt(ec.MaxPlusMap([[-3, 9], [9, 0]]), [1e6, -INF]) == (pytest.approx(-3), INF)
    with pytest.raises(ValueError, match="no positive entry"):
        ec.collatz_wielandt(ec.LinearMap(triangular), [0, 0])


def test_collatz_wielandt_takes_a_solution_that_floats_cannot_hold():
    problem = PROBLEMS["drifting-chain"](800)
    assert ec.collatz_wielandt(problem.map, ec.solve(problem.map)) == pytest.approx([problem.value] * 2)


@pytest.mark.parametrize("gap", [3.0, 0.5, 0.013, 1e-6])
def test_steps_and_depth_are_the_least_that_suffice(gap):
    steps, depth = bounds.km_steps(2.5, gap), bounds.hierarchy_depth(1000, gap)
    assert bounds.km_gap(2.5, steps) <= gap < bounds.km_gap(2.5, steps - 1)
    assert bounds.hierarchy_gap(1000, depth) <= gap < bounds.hierarchy_gap(1000, depth - 1)


def test_bounds_at_the_edges():
    assert (bounds.km_steps(0, 1e-9), bounds.hierarchy_depth(1, 1e-9)) == (1, 0)
    assert bounds.km_steps(1, 1e-300) > 10**600
    with pytest.raises(ValueError, match="positive eigenvector"):
        bounds.km_gap(INF, 1)
    with pytest.raises(ValueError, match="gap must be finite and positive"):
        bounds.hierarchy_depth(2, 0)


@pytest.mark.parametrize("wrap", [ec.LinearMap, lambda A: positive_only(A.dot, len(A))])
def test_classes_and_periods(wrap):
    A = block_diag(cycle(2), 0, cycle(3), 1)
    A[0, 2] = A[2, 3] = 1e-6
    found = ec.structure(wrap(A))
    assert [nodes.tolist() for nodes in found.classes] == [[0, 1], [3, 4, 5], [6]]
    assert (found.periods, found.period, found.irreducible) == ((2, 3, 1), 6, False)
    assert found.probed == (wrap is not ec.LinearMap)


def test_a_map_with_no_cycle():
    found = ec.structure(PROBLEMS["nilpotent-chain"](3).map)
    assert (found.classes, found.period, found.positive_eigenvector) == ((), 1, False)
    assert "coordinate 2" in found.reason


def test_an_additive_black_box_is_probed_in_its_own_units():
    f = ec.MaxPlusMap([[3e6, -2e6], [1e6, -INF]])
    assert ec.structure(ec.FunctionMap(f, 2, additive=True)).irreducible


def test_a_broken_function_raises_its_own_error():
    for study in (ec.structure, lambda f: ec.convergence_rate(f, [1, 1])):
        with pytest.raises(IndexError):
            study(ec.FunctionMap(lambda x: x[2], 2))


FULL = np.ones((2, 2))
#: Strongly connected, yet the second coordinate can never keep up with the first.
LOPSIDED = ec.RowChoiceMap([[2, 0], [0, 1], [1, 0], [0, 1]], [0, 0, 1, 1], ["max", "min"])
#: Its second coordinate seems to read the first, but through a product with zero.
DEAD_ARC = ec.maximum(
    ec.LinearMap([[2, 1], [0, 1]]), ec.power_mean([ec.LinearMap(FULL), ec.LinearMap(0 * FULL)], 0)
)


@pytest.mark.parametrize(
    ("f", "guaranteed", "reason"),
    [
        (PROBLEMS["loose-path"]().map, True, "convex"),
        (PROBLEMS["min-plus-ring"](5000).map, True, "a zero"),
        (PROBLEMS["stochastic-game"]().map, True, "a zero"),
        (PROBLEMS["entropy-game"]().map, True, "positively irreducible"),
        (PROBLEMS["path-black-box"]().map, True, "positively irreducible"),
        (positive_only(FULL.dot, 2), False, "does not take the zeros"),
        (LOPSIDED, False, "not enough"),
        (DEAD_ARC, False, "not strongly connected"),
    ],
)
def test_guarantees(f, guaranteed, reason):
    found = ec.structure(f)
    assert found.positive_eigenvector is guaranteed
    assert reason in found.reason


def test_rates_on_a_cycle_with_and_without_a_jacobian():
    for f in (ec.LinearMap(3 * cycle(5)), ec.FunctionMap(cycle(5).dot, 5)):
        assert ec.convergence_rate(f, np.ones(5), ec.PowerMethod()) == pytest.approx(1)
        assert ec.convergence_rate(f, np.ones(5)) == pytest.approx(math.cos(math.pi / 5))


def test_the_rate_of_an_additive_map_and_of_a_scalar():
    f = ec.ShapleyMap([[0.9, 0.1], [0.3, 0.7]], [1e6, 0], [0, 1])
    for g in (f, ec.FunctionMap(f, 2, additive=True)):
        assert ec.convergence_rate(g, ec.solve(f), ec.ProjectiveKM(0.25)) == pytest.approx(0.25 + 0.75 * 0.6)
    assert ec.convergence_rate(ec.LinearMap([[2]]), [1]) == 0


def test_a_large_reward_does_not_blur_a_smooth_map():
    f = ec.FunctionMap(lambda y: 1e6 + np.logaddexp(y + math.log(9), y[::-1]), 2, additive=True)
    assert ec.convergence_rate(f, [0, 0], ec.PowerMethod()) == pytest.approx(0.8, abs=1e-5)


def test_the_rate_of_a_large_sparse_map_is_that_of_its_quotient():
    mixing = random_array((1100, 1100), density=0.03, rng=0) + eye_array(1100)
    f = ec.LinearMap(kron([[9, 1], [1, 9]], mixing))
    assert ec.convergence_rate(f, ec.solve(f), ec.PowerMethod()) == pytest.approx(0.8)


def test_the_rate_says_when_its_theorem_does_not_apply():
    f = ec.LinearMap([[1, 2], [3, 4]])
    with pytest.warns(RuntimeWarning, match="not differentiable"):
        ec.convergence_rate(ec.MaxTimesMap(FULL), [1, 1])
    with pytest.raises(ValueError, match="is not one"):
        ec.convergence_rate(f, [1, 1])
    with pytest.raises(ValueError, match=r"eigenvector\[1\] vanishes"):
        ec.convergence_rate(ec.LinearMap(np.eye(2)), [1, 0])
    with pytest.raises(TypeError, match="rates are known"):
        ec.convergence_rate(f, ec.solve(f), ec.Newton())
