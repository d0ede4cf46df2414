"""Cycle means against enumeration of every cycle."""

from fractions import Fraction

import exact
import numpy as np
import pytest
import scipy.sparse as sp

import eigencone as ec

SEEDS = range(150)


@pytest.mark.parametrize("seed", SEEDS)
def test_cycle_mean(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 8)
    tails, heads = rng.integers(0, n, (2, rng.integers(0, 2 * n + 2)))
    weights = rng.integers(-2, 3, len(tails)) * rng.choice([1, 2.0**-40, 2.0**40, 2.0**-900])
    if seed % 4 == 0:
        weights = rng.normal(size=len(tails)) * 10.0 ** rng.integers(-3, 3, len(tails))
    if seed % 5 == 1:  # a huge weight in place of no arc
        weights = np.where(
            rng.random(len(tails)) < 0.3, rng.choice([-1e30, 1e18]), rng.integers(-9, 9, len(tails))
        )
    timed, (sense, best, none) = seed % 3 == 0, [("max", max, -np.inf), ("min", min, np.inf)][rng.integers(2)]
    times = rng.integers(0, 4, len(tails)) if timed else np.ones(len(tails), dtype=int)
    W, T = (sp.coo_array((data, (tails, heads)), shape=(n, n)) for data in (weights, times))
    cycles = exact.simple_cycles(tails, heads)
    if any(not times[cycle].any() for cycle in cycles):
        with pytest.raises(ValueError, match="zero transit time"):
            ec.cycle_mean(W, sense, transit=T)
        return

    def ratio(cycle):
        return sum(map(Fraction, weights[cycle].tolist())) / int(times[cycle].sum())

    result, reach = (
        ec.cycle_mean(W, sense, transit=T if timed else None, tol=0.5),
        exact.closure(n, tails, heads),
    )
    expected = [
        best((float(ratio(c)) for c in cycles if reach[i, tails[c[0]]]), default=none) for i in range(n)
    ]
    assert result.converged
    np.testing.assert_allclose(result.cycle_times, expected, rtol=1e-13)
    if not cycles:
        assert (result.value, result.cycle, result.arcs, result.critical) == (None, None, None, [])
        return
    value = best(map(ratio, cycles))
    assert result.lower <= value <= result.upper
    assert result.upper - result.lower <= 1e-12 * np.abs(weights).max()
    assert ratio(result.arcs) == value
    assert tails[result.arcs].tolist() == result.cycle == np.roll(heads[result.arcs], 1).tolist()
    critical = [k for cycle in cycles if ratio(cycle) == value for k in cycle]
    joined = exact.closure(n, tails[critical], heads[critical])
    assert set(map(tuple, result.critical)) == {tuple(np.flatnonzero(joined[i])) for i in tails[critical]}

    if not timed and sense == "max" and seed % 5 != 1:  # floats cannot hold a vector with such huge steps
        s = ec.solve(ec.MaxPlusMap(W))
        assert s.lower <= value <= s.upper
        assert ((s.eigenvector > -np.inf) == (result.cycle_times == result.value)).all()
