"""Each job of the driver alone: judging progress, switching solvers, and keeping to the budget."""

import itertools
import math
import time
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import eigencone as ec
from eigencone._support.budget import Budget, OutOfTime
from eigencone.driver.progress import LOOK, Progress
from eigencone.driver.switching import Candidate, Switching
from eigencone.gallery import PROBLEMS
from eigencone.solvers.policy.ties import Ties


def point(gap, noise=1e-16):
    f = SimpleNamespace(additive=False, dim=10)
    return SimpleNamespace(lower=1.0, upper=1.0 + gap, gap=gap, noise=noise, map=f)


def after(gaps, noise=1e-16):
    progress = Progress(point(gaps[0], noise), tol=1e-9)
    for gap in gaps[1:]:
        progress.note_step(point(gap, noise))
    return progress


def test_progress_keeps_the_best_point_and_looks_at_the_rate():
    assert after([1, 0.1, 0.5]).best.gap == 0.1
    assert after(0.99 ** np.arange(LOOK + 1)).is_slow
    assert not after(0.8 ** np.arange(LOOK + 1)).is_slow


def test_progress_tells_the_floor_from_a_stall():
    assert after([2e-6] * 2, noise=1e-6).is_stuck_at_floor()
    assert not after([1e-4] * 10, noise=1e-6).is_stuck_at_floor()
    assert after([1e-4] * 100, noise=1e-6).is_stuck_at_floor()
    stalled = after([0.1] * 5000)
    before = dict(vars(stalled))
    assert (stalled.has_stalled(), stalled.is_stuck_at_floor(), vars(stalled)) == (True, False, before)
    stalled.note_face(1.05)
    assert not stalled.has_stalled()


def test_a_steady_solver_stays_while_it_is_cheaper_and_may_come_back():
    switching = Switching(
        [Candidate("a", 8, steady=True), Candidate("b", 8, 100, True), Candidate("c", price=900)]
    )
    switching.open_window(0, gap=1.0, operations=0)
    forecast = switching.forecast(gap=0.1, goal=1e-9, operations=50)
    assert forecast == pytest.approx(400)
    assert (switching.keeps_its_place(0.1, 99), switching.keeps_its_place(0.1, forecast)) == (True, False)
    switching.move_on(forecast)
    assert [each.solver for each in switching.queue] == ["b", "a", "c"]
    switching.move_on(switching.forecast(gap=1.0, goal=1e-9, operations=50))
    assert [each.solver for each in switching.queue] == ["a", "c"]


def names(solution):
    return [type(solver).__name__ for solver in solution.solvers]


def test_a_large_dense_matrix_is_not_factorised_when_iteration_costs_less():
    def slow(n):
        return ec.LinearMap(np.kron([[1, 0.02], [0.02, 0.98]], np.ones((n, n))))

    assert names(ec.solve(slow(2)))[-1] == "Newton"
    assert "Newton" not in names(ec.solve(slow(700)))


def test_a_resumed_run_begins_with_the_solver_that_was_needed():
    def births(k):
        def f(x):
            born = k / (1 / x[5:10].sum() + 1 / x[15:].sum())
            return np.r_[born, 0.9 * x[:9], born, 0.85 * x[10:19]]

        return ec.FunctionMap(f, 20)

    first, cold = ec.solve(births(1.0)), ec.solve(births(1.01))
    warm = ec.solve(births(1.01), x0=first)
    assert names(warm) == names(first)[-1:] == ["Anderson"]
    assert warm.evaluations < 0.8 * cold.evaluations
    assert warm.eigenvalue == pytest.approx(cold.eigenvalue, rel=2e-9)


def test_a_resumed_solver_that_does_not_suit_gives_way():
    f = PROBLEMS["path"](3000).map
    with pytest.warns(ec.ConvergenceWarning):
        earlier = ec.solve(f, ec.Anderson(), max_iter=5)
    assert names(ec.solve(f, x0=earlier))[-1] == "Newton"


def test_work_that_cannot_be_interrupted_starts_only_if_it_fits():
    budget = Budget(100)
    budget.spend(1e10)
    assert (budget.operations, budget.allows(1e12), Budget().allows(1e30)) == (1e10, False, True)
    with pytest.raises(OutOfTime):
        budget.spend(1e12)


@pytest.fixture
def clock(monkeypatch):
    """Each reading takes a second, so a limit counts the places that look at the clock."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    return ticks


@pytest.mark.parametrize("solver", [None, ec.PolicyIteration(), ec.Newton()])
@pytest.mark.parametrize("limit", [0, 3, 12])
def test_the_limit_reaches_inner_loops(solver, limit, clock):
    grid = PROBLEMS["grid"](40)
    units = sp.diags_array(np.random.default_rng(0).uniform(1, 9, 1600))
    f = ec.LinearMap(units @ grid.map.matrix @ sp.diags_array(1 / units.diagonal()))
    with pytest.warns(ec.ConvergenceWarning, match="time ran out"):
        s = ec.solve(f, solver, time_limit=limit)
    assert s.lower <= grid.value <= s.upper
    assert next(clock) <= limit + 4


def test_the_limit_ends_a_users_step_that_never_yields(clock):
    class Endless:
        def steps(self, point):
            while point.gap < math.inf:
                point = point.toward_image(0.5)
            yield point

    with pytest.warns(ec.ConvergenceWarning, match="time ran out"):
        assert ec.solve(PROBLEMS["path"]().map, Endless(), time_limit=50).evaluations <= 50


def test_the_slack_grows_only_when_a_policy_comes_back():
    ties = Ties(1.0)
    for policy in ([0, 2], [1, 2], [1, 3]):
        ties.note(np.array(policy))
    assert ties.slack == 1
    ties.note(np.array([1, 2]))
    assert ties.slack > 1


def test_products_are_not_spent_on_relaxing_a_jordan_block():
    f = ec.LinearMap(np.eye(3) + np.eye(3, k=1))
    declared = {name: getattr(f, name) for name in ("dim", "linear", "signed", "rounding", "growth", "graph")}
    remote = type("Remote", (), {"__call__": lambda self, x: f(x)})()
    vars(remote).update(declared)
    assert ec.solve(remote).evaluations < 150
