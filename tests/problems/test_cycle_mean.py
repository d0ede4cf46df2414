import json
import sys
from fractions import Fraction
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
import sparse

import eigencone as ec


def ring(weights):
    nodes = np.arange(len(weights))
    return sp.csr_array((np.array(weights, dtype=float), np.roll(nodes, -1), np.append(nodes, len(nodes))))


def test_published_graphs(cases):
    checked = 0
    for case in json.loads((cases / "graphs.json").read_text()):
        graph = ec.io.read_graph(cases / "graphs" / case["file"])
        for key, value in case["exact"].items():
            result = ec.cycle_mean(graph.weights, key[:3], transit=graph.transit if "ratio" in key else None)
            if value is None:
                assert result.value is None
            else:
                assert result.lower <= Fraction(value) <= result.upper
                assert result.upper - result.lower <= 1e-9 * abs(result.upper)
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("sense", ["max", "min"])
@pytest.mark.parametrize(
    ("weights", "value"), [([5], 5), ([0] * 4, 0), ([3000000.1, 2000000.1, 5000000.1], 3333333.4333333333)]
)
def test_rings(weights, value, sense):
    result = ec.cycle_mean(ring(weights), sense)
    assert result.value == pytest.approx(value, rel=1e-15)
    assert result.cycle == result.arcs == result.critical[0] == list(range(len(weights)))


@pytest.mark.parametrize("unit", [1, 1e-9, 1e-200, 1e200])
def test_the_unit_changes_nothing(unit):
    W = unit * np.array([[0.001, 0.0005], [0.0035, -np.inf]])
    result = ec.cycle_mean(W)
    assert (result.value / unit, result.cycle) == (pytest.approx(0.002, rel=1e-14), [0, 1])
    assert W.ravel()[result.arcs].mean() == pytest.approx(result.value, rel=1e-14)
    assert ec.solve(ec.MaxPlusMap(W)).eigenvalue / unit == pytest.approx(0.002, rel=1e-12)


def test_a_huge_arc_off_every_cycle_does_not_widen_the_bracket():
    result = ec.cycle_mean([[-np.inf, 1e15], [-np.inf, 1e-3]])
    assert result.upper - result.lower < 1e-15


@pytest.mark.parametrize("M", [1e9, 1e18, 1e300])
def test_huge_penalties_hide_no_cycle(M):
    result = ec.cycle_mean([[1, -M, -M, -M], [-M, 0, 3, -M], [-M, -M, 0, 0], [-M, 1, -M, 0]])
    assert (result.value, result.critical, set(result.cycle_times)) == (4 / 3, [[1, 2, 3]], {4 / 3})
    assert result.upper - result.lower < 1e-14


def test_weights_near_the_ends_of_floats():
    assert ec.cycle_mean(ring([-1e-310, 4e-310, -1e-310])).cycle == [0, 1, 2]
    assert ec.cycle_mean([[2e305, -4e305], [-np.inf, 4e305]]).value == 4e305
    assert ec.cycle_mean(ring([1.5e308, 1.5e308])).value == 1.5e308
    result = ec.cycle_mean([[1, 2], [0, 1]], transit=[[1e-200, 1e-100], [1e200, 1e-150]])
    assert (result.value, result.cycle, result.converged) == (1 / 1e-200, [0], True)


@pytest.mark.parametrize(
    ("weight", "time", "tol", "bracket", "advice"),
    [
        (1e-300, 1e30, 1e-9, (0, 5e-324), "Scale the weights up"),
        (1e300, 1e-30, 1e-9, (sys.float_info.max, np.inf), "Scale the weights down"),
        (-1e300, 1e-30, 1e-9, (-np.inf, -sys.float_info.max), "Scale the weights down"),
        (1, 3, 0, (1 / 3, np.nextafter(1 / 3, 1)), "Raise tol"),
    ],
)
def test_a_bracket_that_floats_cannot_close(weight, time, tol, bracket, advice):
    with pytest.warns(ec.ConvergenceWarning, match=advice):
        result = ec.cycle_mean([[weight]], transit=[[time]], tol=tol)
    assert ((result.lower, result.upper), result.converged) == (bracket, False)


def test_cancelling_weights_and_uneven_times_close():
    result = ec.cycle_mean([[0.49, 1e15 + 1], [-1e15, -np.inf]])
    assert (result.lower, result.upper, result.cycle, result.critical) == (0.5, 0.5, [0, 1], [[0, 1]])
    result = ec.cycle_mean(ring([3, 3]), transit=ring([1e-6, 1e6]))
    assert result.lower <= 6 / (Fraction(1e-6) + 10**6) <= result.upper == np.nextafter(result.lower, 1)


@pytest.mark.parametrize("size", [0, 1e15])
def test_a_long_two_way_ring_under_huge_terms_that_cancel(size):
    rng, n = np.random.default_rng(0), 3000
    forward, back = rng.integers(1, 16, (2, n)) / 4
    forward[n // 2] = back[n // 2] = 4
    steps = size * rng.permutation([-1, 1] * (n // 2))
    result = ec.cycle_mean(ring(forward + steps) + ring(back - steps).T, time_limit=60)
    assert (result.value, result.critical, result.converged) == (4, [[n // 2, n // 2 + 1]], True)
    assert (result.cycle_times == 4).all()


@pytest.mark.parametrize(("value", "unit"), [(0, 1), (1 / 3, 1), (1 / 3, 2.0**1000)])
def test_floats_suffice_where_all_cycles_of_a_large_graph_tie(value, unit):
    rng, n = np.random.default_rng(0), 1200
    tails, heads = np.r_[0:n, 0 : n - 4], np.r_[1:n, 0, 4:n]
    potential = np.cumsum(rng.integers(1, 3, n) * np.sign(n / 2 - np.arange(n)))
    # Each jump skips three nodes, so that every cycle has a multiple of three arcs.
    weights = potential[tails] - potential[heads] + 3 * value * (tails % 3 == 0)
    W = sp.coo_array((unit * weights, (tails, heads)))
    with mock.patch.object(sys.modules[ec.cycle_mean.__module__], "exact_howard", side_effect=AssertionError):
        result = ec.cycle_mean(W, time_limit=10)
    assert (result.value, result.critical, result.converged) == (value * unit, [list(range(n))], True)


def test_floats_suffice_where_cycles_tie_but_for_noise_or_nearly_tie():
    rng, n = np.random.default_rng(0), 2000
    tails, heads = np.r_[0:n, 0:n], np.r_[1:n, 0, rng.integers(0, n, n)]
    potential = rng.random(n)
    noisy = sp.coo_array((potential[tails] - potential[heads] + 0.3, (tails, heads)))
    near = sp.coo_array((np.r_[np.full(n, 1e13), 1e13 - 1, 1e13], (np.r_[0:n, 0, n], np.r_[1:n, 0, n, 0])))
    with mock.patch.object(sys.modules[ec.cycle_mean.__module__], "exact_howard", side_effect=AssertionError):
        assert ec.cycle_mean(noisy).value == pytest.approx(0.3, rel=1e-14)
        assert ec.cycle_mean(near).critical == [list(range(n))]


def test_progress_shows_only_when_asked(capsys):
    ec.cycle_mean([[3, 7], [2, 4]], "min")
    assert capsys.readouterr() == ("", "")
    ec.cycle_mean([[3, 7], [2, 4]], "min", progress=True)
    assert "[3, 3]" in capsys.readouterr().err


def test_an_interrupt_carries_the_bracket_reached():
    clock = mock.patch("time.perf_counter", side_effect=[0, KeyboardInterrupt])
    with pytest.raises(ec.Interrupted) as caught, clock:
        ec.cycle_mean([[3, 4], [9, 0]], transit=[[1, 9], [9, 1]])
    result = caught.value.solution
    assert result.lower <= 3 <= result.upper
    assert not result.converged


@pytest.mark.parametrize("copies", [1, 1000])
def test_cycles_that_tie_in_decimal_are_both_critical(copies):
    W = sp.block_diag([ring([0.1, 0.2]), ring([0.15] * copies)], format="csr")
    assert ec.cycle_mean(W).critical == [[0, 1], list(range(2, 2 + copies))]


def test_cycles_that_meet_and_tie_in_decimal_are_both_critical():
    assert ec.cycle_mean([[-9, 0.1, -9], [0.2, -9, 0.15], [-9, 0.15, -9]]).critical == [[0, 1, 2]]


def test_an_acyclic_graph():
    W = sp.eye_array(4, k=1, format="csr")
    result = ec.cycle_mean(W, "min")
    assert (result.value, result.cycle, result.arcs, result.converged) == (None, None, None, True)
    assert (result.cycle_times == np.inf).all()
    assert ec.solve(ec.MaxPlusMap(W)).upper == -np.inf


@pytest.mark.parametrize("weights", [sp.coo_array, sp.csr_array, sp.csc_array, sparse.COO])
@pytest.mark.parametrize("times", [np.array, sp.csr_array, sp.csc_array])
def test_transit_times_follow_their_arcs(weights, times):
    W = weights(np.array([[1.0, 8], [2, 9]]))
    result = ec.cycle_mean(W, transit=times(np.array([[1, 1], [3, 9]])))
    assert (result.value, W.data[result.arcs].tolist()) == (2.5, [8, 2])


def test_a_networkx_graph_keeps_its_labels():
    graph = nx.MultiDiGraph()
    graph.add_edges_from([("a", "b", {"weight": 1, "days": 1}), ("a", "b", {"weight": 7, "days": 3})])
    graph.add_edges_from([("b", "a", {"weight": 0, "days": 1}), ("b", "end", {"days": 0})])
    result = ec.cycle_mean(graph, transit="days")
    assert (result.cycle, result.arcs) == (["a", "b"], [("a", "b", 1), ("b", "a", 0)])
    assert result.cycle_times == {"a": 1.75, "b": 1.75, "end": -np.inf}


def test_the_best_gain_reaches_the_far_end_of_a_long_path():
    n = 50_000
    loops = np.append(np.ones(n - 1), 2)
    result = ec.cycle_mean(
        sp.diags_array([-np.ones(n - 1), loops, -np.ones(n - 1)], offsets=[-1, 0, 1]).tocsr(), time_limit=60
    )
    assert (result.cycle, result.cycle_times.min()) == ([n - 1], 2)


@pytest.mark.parametrize("n", [300, 20_000])
def test_long_rings_take_few_rounds(n):
    forward, back = np.random.default_rng(0).random((2, n))
    s = ec.solve(ec.MaxPlusMap(ring(forward) + ring(back).T), max_iter=200)
    assert s.eigenvalue == pytest.approx((forward + back).max() / 2)
    s = ec.solve(ec.MaxPlusMap(ring(np.append(np.full(n - 1, 0.5), 2 * n)) + sp.eye_array(n)), max_iter=200)
    assert s.eigenvalue == pytest.approx(2.5 - 0.5 / n)


def test_a_large_graph_with_a_planted_cycle():
    rng, n = np.random.default_rng(0), 60_000
    cycle = rng.permutation(n)[:500]
    tails = np.r_[cycle, rng.integers(0, n, 5 * n)]
    heads = np.r_[np.roll(cycle, -1), rng.integers(0, n, 5 * n)]
    potential = rng.integers(0, 1000, n)
    weights = np.r_[np.zeros(500), rng.integers(1, 9, 5 * n)] + 3 + potential[tails] - potential[heads]
    W = sp.coo_array((weights, (tails, heads)), shape=(n, n))
    result = ec.cycle_mean(W, "min")
    assert (result.value, result.critical, sorted(result.arcs)) == (3, [sorted(cycle)], list(range(500)))
    with pytest.warns(ec.ConvergenceWarning, match="time_limit"):
        early = ec.cycle_mean(W, "min", time_limit=0)
    assert early.lower <= 3 < early.upper


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transit": np.zeros((2, 2))}, "cycle 0 -> 1 -> 0 has zero transit time"),
        ({"transit": ring([1, -1])}, r"transit\[1, 0\] is negative"),
        ({"transit": sp.eye_array(2, format="csr")}, "same stored entries"),
        ({"transit": np.ones((3, 3))}, "shape of W"),
        ({"sense": "best"}, "sense must be"),
    ],
)
def test_bad_input_names_the_place(options, message):
    with pytest.raises(ValueError, match=message):
        ec.cycle_mean(ring([1, 2]), **options)
