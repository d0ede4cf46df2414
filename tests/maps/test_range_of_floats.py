"""Maps whose values, or the steps to them, overflow or underflow."""

import math

import numpy as np
import precise
import pytest
from precise import HUGE

import eigencone as ec

IDENTITY, ZERO = ec.FunctionMap(lambda x: x, 1), ec.FunctionMap(lambda x: 0 * x, 1)


def times(*factors):
    return [ec.LinearMap([[factor]]) for factor in factors]


def plus(*terms):
    return [ec.MaxPlusMap([[term]]) for term in terms]


def open_bracket(f):
    with pytest.warns(ec.ConvergenceWarning):
        s = ec.solve(f, max_iter=3)
    return s.lower, s.upper


@pytest.mark.parametrize(
    ("parts", "p", "weights", "value"),
    [
        (times(1e300, 1), 2, [1e-200, 1e200], 1e100),
        (times(1e-300, 1), -2, [1e-200, 1e200], 1e-100),
        (times(1, 3), 1, [HUGE, HUGE], 2),
        (times(1, 9), 5e-324, None, 3),
        (times(1, 9), HUGE, [1, 5e-324], 9),
        (plus(0, 2e250), 1e-300, None, 1e250),
        (plus(0, 2e-200), -1e-200, None, 1e-200),
        (plus(-1e308, 1e308), 1e-308, None, 1e308 * math.log(math.cosh(1))),
    ],
)
def test_power_means_with_extreme_weights_and_exponents(parts, p, weights, value):
    f = ec.power_mean(parts, p, weights)
    s = ec.solve(f)
    assert s.lower <= value <= s.upper
    assert f([0 if f.additive else 1])[0] == pytest.approx(value, rel=1e-12, abs=0)


def test_a_tiny_weight_on_a_zero_still_ends_a_geometric_mean():
    assert ec.solve(ec.power_mean(times(0, 1), 0, [1e-200, 1e200])).upper == 0


def test_a_mean_that_underflows_is_not_zero():
    assert open_bracket(ec.power_mean([*times(1e-200), ZERO], 1, [1e-200, 1]))[1] > 0
    mean = precise.power_mean([precise.linear(np.diag([0, 1])), precise.linear(np.eye(2))], 1e-308, [1, 1])
    cubes = np.zeros((2,) * 4)
    cubes[0, 0, 0, 0] = cubes[1, 1, 1, 1] = 1
    precise.assert_encloses(precise.compose(precise.tensor(cubes), mean), [0, 0])


def test_an_additive_value_beyond_the_floats_is_bounded_on_one_side(kernels):
    for f in ec.compose(*plus(-1e308, -1e308)), *plus(-HUGE):
        assert open_bracket(f) == (-np.inf, pytest.approx(-HUGE))
    for f in ec.compose(*plus(1e308, 1e308)), *plus(HUGE):
        assert open_bracket(f) == (pytest.approx(HUGE), np.inf)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_overflow_that_is_undone_proves_nothing(sign, kernels):
    up, down = (precise.tropical(ec.MaxPlusMap, [[term * sign]]) for term in (1e308, -1e308))
    precise.assert_encloses(precise.compose(down, down, up, up), [0])
    precise.assert_encloses(precise.compose(precise.compose(up, up, up), down), [0])
    precise.assert_encloses(precise.compose(down, precise.compose(up, up)), [-1e308 * sign])


def test_a_row_that_overflows_does_not_vanish(kernels):
    pair = precise.tropical(ec.MaxPlusMap, [[-np.inf, -1e308], [1e308, -np.inf]])
    for y in [0, -1e308], [1e308, -1e308], [0, -np.inf]:
        precise.assert_encloses(pair, y)


@pytest.mark.parametrize("reward", [5e-324, -1e-320, 1e-305, 1e308])
def test_rewards_at_the_ends_of_the_range_converge(reward, kernels):
    s = ec.solve(*plus(reward))
    assert s.lower <= reward <= s.upper


def test_a_value_survives_an_underflow_on_the_way():
    f = ec.compose(*times(1e200, 1e-200, 1e-200))
    assert f([1])[0] == pytest.approx(1e-200, rel=1e-12, abs=0)
    assert ec.solve(ec.minimum(f, IDENTITY)).eigenvalue == pytest.approx(1e-200, rel=1e-12, abs=0)
    mean = ec.power_mean(times(1e300, 1e-300), 0)
    assert mean([1e-100])[0] == pytest.approx(1e-100, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "f",
    [
        ec.compose(*times(1e200, 1e-200), IDENTITY, *times(1e-200)),
        ec.maximum(ec.compose(*times(1e-200, 1e-200)), ZERO),
        ec.compose(*plus(-1e308), ec.FunctionMap(lambda x: x, 1, additive=True), *plus(-1e308)),
    ],
)
def test_a_lost_value_beside_a_function_is_refused(f):
    with pytest.raises(ValueError, match="beyond the range of floats"):
        ec.solve(f)


def test_a_vector_may_decay_to_zero():
    assert ec.compose(IDENTITY, *times(0.25))([5e-324]) == 0


@pytest.mark.parametrize(("entry", "lower", "upper"), [(1e308, HUGE, np.inf), (5e-324, 1.5e-323, 2.5e-323)])
def test_a_tensor_eigenvalue_at_an_end_of_the_range(entry, lower, upper):
    with pytest.warns(ec.ConvergenceWarning, match="range of floats"):
        s = ec.h_eigenpair(np.full((2, 2, 2), entry))
    assert (s.lower, s.upper) == (lower, upper)


def test_additive_distances_whose_differences_overflow():
    x, y = [1.5e308, 1e308], [-1e308, -1e308]
    assert ec.hilbert_distance(x, y, additive=True) == pytest.approx(5e307)
    assert ec.thompson_distance(x, y, additive=True) == np.inf
