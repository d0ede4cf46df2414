"""Cycle means against enumeration of every cycle, over the whole range of floats."""

import itertools
import math
import sys
import time
import warnings
from contextlib import nullcontext
from fractions import Fraction
from unittest import mock

import exact
import numpy as np
import pytest
import scipy.sparse as sp

import eigencone as ec

LARGEST, LEAST = sys.float_info.max, 5e-324


def numbers(rng, count):
    """Nonnegative floats of one kind."""
    small, unit = rng.integers(0, 4, count), 2.0 ** rng.choice([0, 0, -1074, -1040, -600, 600, 1021])
    kinds = [
        small * unit,
        small / 10 * unit,
        rng.random(count) * 4 * unit,
        (1 + small * 2.0**-52) * unit,
        10 ** rng.uniform(-8, 8, count),
        2 ** rng.uniform(-1074, 1023.99, count),
        rng.choice([0, LEAST, 3 * LEAST, 1e-308, 1e-200, 1, 1e200, 1e308, LARGEST], count),
        np.where(rng.random(count) < 0.3, rng.choice([1e15, 1e30, 1e300, LARGEST]), small),
        np.where(rng.random(count) < 0.5, 2 ** rng.uniform(-1074, 1023.99, 3)[small % 3], small),
    ]
    return kinds[rng.integers(len(kinds))]


def random_graph(rng):
    """The number of nodes, and the tail, head, weight and time (or ``None``) of each arc."""
    n = rng.integers(1, 8)
    tails, heads = rng.integers(0, n, (2, rng.integers(0, 2 * n + 2)))
    if rng.random() < 0.5:  # long cycles are otherwise rare
        tails, heads = np.r_[tails[:n], 0:n], np.r_[heads[:n], 1:n, 0]
    weights = numbers(rng, len(tails)) * rng.choice([-1, 1], len(tails), p=rng.dirichlet([1, 1]))
    if rng.random() < 0.3:  # terms that cancel around every cycle
        potential = numbers(rng, n)
        with np.errstate(over="ignore"):
            weights = np.clip(weights + (potential[tails] - potential[heads]), -LARGEST, LARGEST)
    times = numbers(rng, len(tails))
    times = np.where((times == 0) & (tails >= heads) & (rng.random() < 0.9), times.max(initial=LEAST), times)
    times[(tails < heads) & (rng.random(len(tails)) < rng.choice([0, 0.5]))] = 0
    return n, tails, heads, weights, times if rng.random() < 0.6 else None


def run(W, sense, T, tol, rounds, exact_finish):
    """The result, its warnings and the brackets shown on the way, by a clock that ticks once a round."""
    module, shown = sys.modules[ec.cycle_mean.__module__], []

    def show(lower, upper):
        shown.append((lower, upper))
        assert len(shown) < 3000, "the iteration does not end"

    with (
        warnings.catch_warnings(record=True) as caught,
        mock.patch.object(time, "perf_counter", itertools.count().__next__),
        mock.patch.object(module, "progress_bar", return_value=nullcontext(show)),
        # Large graphs are left to floats if those suffice. This treats small ones so too.
        mock.patch.object(module, "_FEW", 1000 if exact_finish else 0),
    ):
        warnings.simplefilter("always")
        result = ec.cycle_mean(W, sense, transit=T, tol=tol, time_limit=rounds, progress=True)
    return result, [str(warning.message) for warning in caught], shown


def nearest(ratio):
    return float(min(max(ratio, -Fraction(LARGEST)), Fraction(LARGEST)))


def check(n, tails, heads, weights, times, sign=1, tol=1e-9):
    """Every field of a run to the end and of runs that are cut off, with the weights times ``sign``."""
    tails, heads, weights = np.array(tails), np.array(heads), np.array(weights, dtype=float)
    W = sp.coo_array((sign * weights, (tails, heads)), shape=(n, n))
    T = None if times is None else sp.coo_array((np.array(times, dtype=float), (tails, heads)), shape=(n, n))
    sense, times = "max" if sign > 0 else "min", np.ones(len(tails)) if T is None else T.data
    cycles, reach = exact.simple_cycles(tails, heads), exact.closure(n, tails, heads)
    if any(not times[cycle].any() for cycle in cycles):
        with pytest.raises(ValueError, match="zero transit time"):
            ec.cycle_mean(W, sense, transit=T)
        return
    if not cycles:
        result = ec.cycle_mean(W, sense, transit=T)
        assert (result.value, result.cycle, result.arcs, result.critical) == (None, None, None, [])
        assert result.converged
        assert (result.cycle_times == -sign * np.inf).all()
        return

    def ratio(cycle):
        return sum(map(Fraction, weights[cycle].tolist())) / sum(map(Fraction, times[cycle].tolist()))

    ratios = [(ratio(cycle), cycle) for cycle in cycles]
    best = max(ratios)[0]
    reached = [[nearest(r) for r, cycle in ratios if reach[i, tails[cycle[0]]]] for i in range(n)]
    expected = np.array([max(own, default=-np.inf) for own in reached])

    def joined(margin):
        """Which nodes share a component of the cycles that are within this margin of the best."""
        arcs = [k for r, cycle in ratios if best - r <= Fraction(margin) * abs(best) for k in cycle]
        linked = exact.closure(n, tails[arcs], heads[arcs])
        return {(i, j) for i in tails[arcs] for j in np.flatnonzero(linked[i])}

    for rounds, exact_finish in [(math.inf, True), (math.inf, False), (1, True), (2, False), (3, True)]:
        result, messages, shown = run(W, sense, T, tol, rounds, exact_finish)
        assert {low <= sign * best <= high for low, high in shown} == {True}
        lower, upper = sorted([sign * result.lower, sign * result.upper])
        value, cycle_times = sign * result.value, sign * result.cycle_times
        assert lower <= ratio(result.arcs) <= best <= upper
        assert lower <= value == nearest(ratio(result.arcs)) == cycle_times.max() <= upper
        assert tails[result.arcs].tolist() == result.cycle == np.roll(heads[result.arcs], 1).tolist()
        assert result.cycle[0] == min(result.cycle)
        assert (cycle_times[result.cycle] == value).all()
        assert (np.isfinite(cycle_times) == np.isfinite(expected)).all()
        assert len(messages) == (not result.converged)
        closed = upper - lower <= tol * abs(result.upper) < math.inf
        assert closed or not result.converged
        if rounds < math.inf and messages and "time ran out" in messages[0]:
            assert result.critical == [sorted(result.cycle)]
            assert all(
                a <= b + 1e-15 * abs(b) + LEAST
                for a, b in zip(cycle_times.tolist(), expected.tolist(), strict=True)
                if b > -np.inf
            )
            continue
        assert result.converged == closed
        if exact_finish or not closed:
            assert ratio(result.arcs) == best
            assert lower == upper == best or lower < best < upper == math.nextafter(lower, math.inf)
        if not closed:
            advice = "down" if abs(best) > LARGEST else "up" if abs(result.upper) < 2.0**-1022 else "tol"
            assert messages[0].endswith(advice)
        error = 1e-15 if exact_finish else 1e-9
        np.testing.assert_allclose(cycle_times, expected, rtol=error, atol=LEAST)
        critical = {pair for part in result.critical for pair in itertools.product(part, part)}
        assert joined(0) <= critical <= joined(4 * error)


def check_seed(seed):
    rng = np.random.default_rng(seed)
    check(
        *random_graph(rng),
        sign=rng.choice([1, -1]).item(),
        tol=rng.choice([1e-9, 1e-9, 0.5, 1e-14, 0]).item(),
    )


@pytest.mark.parametrize("batch", range(10))
def test_every_field_is_right(batch, kernels):
    for seed in range(20):
        check_seed([batch, seed, kernels == "compiled"])


#: Arcs as (tail, head, weight, time), on which one allowance alone keeps the answer right.
DELICATE = {
    "zero times in a row": [
        (0, 0, 1, 1),
        (1, 1, 1, 1),
        (2, 2, 1, 1),
        (0, 1, 0.9, 0),
        (1, 2, 0.9, 0),
        (2, 0, 0.9, 1),
    ],
    "a sum that only seems to be 0": [
        (0, 1, 1, 1),
        (1, 2, 1e-30, 1),
        (2, 0, -1, 1),
        (0, 2, 1, 1),
        (1, 2, 2e-30, 1),
        (2, 1, -1e-30, 1),
    ],
    "a sum that cancels twice": [
        (i, (i + 1) % 5, w, 1) for i, w in enumerate([1e300, 1e200, -9, -1e300, -1e200])
    ]
    + [(0, 0, -1, 1)],
    "a hidden cycle beside a far better one": [
        (0, 1, 1e17, 1),
        (1, 0, -1e17, 1),
        (1, 2, -1e17 - 16, 1),
        (2, 0, 32, 1),
        (3, 3, 1e6, 1),
    ],
    "a loss made up by many hidden gains": [(0, 0, 0, 1), (0, 1, -100, 1)]
    + [(i, 0, 2.0**53 * (1 - i % 2), 1) for i in range(1, 92)]
    + [(i, i + 1, 2.0**53 * (-1) ** i + 2, 1) for i in range(1, 91)],
    "a bias that loses a small weight": [
        (0, 1, -1e-283, 0),
        (1, 2, 3.0961630387522096e-69, 1),
        (2, 0, 9.98148219447034e134, 1),
    ],
    "a ratio that underflows": [(0, 0, 1e-300, 1e30)],
}


@pytest.mark.parametrize("name", DELICATE)
def test_delicate_graphs(name):
    tails, heads, weights, times = zip(*DELICATE[name], strict=True)
    check(max(tails) + 1, tails, heads, weights, times)


def test_subnormal_weights_in_short_times_keep_their_digits_when_cut_off():
    rng, n = np.random.default_rng(0), 2000
    weights, times = LEAST * rng.integers(1, 2**30, n), 1e-290 * rng.random(n)
    W = sp.block_diag([sp.diags_array(weights), [[3, 4], [9, 1]]], format="csr")
    T = sp.block_diag([sp.diags_array(times), [[1, 9], [9, 1]]], format="csr")
    with pytest.warns(ec.ConvergenceWarning, match="time_limit"):
        result = ec.cycle_mean(W, transit=T, time_limit=0)
    np.testing.assert_allclose(result.cycle_times[:n], weights / times, rtol=1e-15)


@pytest.mark.parametrize("seed", range(60))
def test_solve_agrees(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 8)
    tails, heads = np.c_[rng.integers(0, n, (2, rng.integers(0, 2 * n + 2))), [0, 0]]
    weights = rng.integers(-2, 3, len(tails)) * rng.choice([1, 2.0**-40, 2.0**40, 2.0**-900])
    if seed % 4 == 0:
        weights = rng.normal(size=len(tails)) * 10.0 ** rng.integers(-3, 3, len(tails))
    W = sp.coo_array((weights, (tails, heads)), shape=(n, n))
    value = max(sum(map(Fraction, weights[c].tolist())) / len(c) for c in exact.simple_cycles(tails, heads))
    s, result = ec.solve(ec.MaxPlusMap(W)), ec.cycle_mean(W)
    assert s.lower <= value <= s.upper
    assert ((s.eigenvector > -np.inf) == (result.cycle_times == result.value)).all()
