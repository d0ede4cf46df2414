"""`converged` keeps its meaning, and a warning names the real cause and a remedy that the call has."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import eigencone as ec


def warning_of(call, *arguments, **options):
    with pytest.warns(ec.ConvergenceWarning) as caught:
        result = call(*arguments, **options)
    assert not result.converged
    return result, str(caught[0].message)


def birth_death(up, down):
    states = np.arange(len(up))
    heads = np.r_[np.minimum(states + 1, states[-1]), np.maximum(states - 1, 0), states]
    return sp.csr_array((np.r_[up, down, np.maximum(1 - up - down, 0)], (np.tile(states, 3), heads)))


def exact_gain(P, rewards):
    """By detailed balance."""
    P = [[Fraction(p) / sum(map(Fraction, row)) for p in row] for row in P.toarray().tolist()]
    law = [Fraction(1)]
    for i in range(len(P) - 1):
        law.append(law[-1] * P[i][i + 1] / P[i + 1][i])
    return sum(p * Fraction(r) for p, r in zip(law, rewards.tolist(), strict=True)) / sum(law)


@pytest.mark.parametrize("sense", ["max", "min"])
def test_a_queue_with_a_vast_bias_closes(sense):
    n = 100_000
    P, costs = birth_death(np.full(n, 0.25), np.full(n, 0.5)), np.arange(n) ** 2
    r = ec.mean_payoff(P, costs, range(n), sense)
    assert r.lower <= 3 <= r.upper <= r.lower * (1 + 1e-9)  # the second moment of a geometric law


@pytest.mark.filterwarnings("ignore::eigencone.ConvergenceWarning")
@pytest.mark.parametrize("n", [20, 60, 100])
def test_the_gain_of_a_chain_with_two_wells_lies_in_its_bracket(n):
    share = np.arange(n + 1) / n
    pull = np.where(share > 1 / 3, 0.95, 0.05)
    P = birth_death((1 - share) * pull, share * (1 - pull))
    r = ec.mean_payoff(P, share, range(n + 1))
    assert r.lower <= exact_gain(P, share) <= r.upper
    assert r.lower <= r.gain.min() <= r.gain.max() <= r.upper
    assert not r.converged or r.upper - r.lower <= 1e-9 * r.upper


def test_an_additive_bracket_must_meet_tol_unless_it_holds_zero():
    f = ec.ShapleyMap(np.full((2, 2), 0.5), [1 + 1e-9, -1], [0, 1])
    s, message = warning_of(ec.solve, f)
    assert 0 < s.lower <= (Fraction(1 + 1e-9) - 1) / 2 <= s.upper
    assert "penalty" not in message
    assert "Raise tol" in message
    assert ec.solve(f, tol=1e-4).converged


def test_advice_names_only_arguments_that_the_call_has(monkeypatch):
    path, matrix = [(k, k + 1) for k in range(30)], ec.gallery.suite("path")
    assert "x0" in warning_of(ec.solve, matrix["path"], time_limit=0)[1]
    assert (
        "x0"
        not in warning_of(ec.mean_payoff, [[1, 0], [0, 1], [0, 1]], [1, 0, 3], [0, 0, 1], time_limit=0)[1]
    )
    assert not any("x0" in run.cause for run in ec.compare(matrix, max_iter=1))
    monkeypatch.setattr("eigencone.driver.solve.DEFAULT_STEPS", 3)
    assert warning_of(ec.hypergraph_centrality, path)[1].endswith(
        "Give a time_limit, or resume with x0=solution"
    )


def test_only_a_named_solver_is_told_to_give_way():
    assert "the default" in warning_of(ec.solve, ec.gallery.suite("ring")["ring"], ec.PowerMethod())[1]

    def jumpy(x):
        """Its values jump across the eigenvector, so no vector closes the bracket."""
        return x * (1 + 1e-6 * np.where(x[0] > x[1], [-1, 1], [1, -1]))

    rough = ec.FunctionMap(jumpy, 2)
    assert warning_of(ec.solve, rough)[1].endswith("Raise tol, or give the map a graph() or a jacobian")


def test_a_value_beyond_floats_is_named():
    assert "range of floats" in warning_of(ec.solve, ec.LinearMap(np.full((2, 2), 1e308)))[1]
    assert "range of floats" in warning_of(ec.solve, ec.LinearMap([[0, 5e-324], [1e-320, 0]]))[1]


@pytest.mark.parametrize("solver", [None, ec.ProjectiveKM(), ec.Anderson(), ec.Newton()])
@pytest.mark.parametrize("power", [-900, 900])
@pytest.mark.parametrize("seed", range(5))
def test_a_scale_costs_no_digits(seed, power, solver):
    A = np.random.default_rng(seed).random((5, 5))
    s = ec.solve(ec.LinearMap(np.ldexp(A, power)), solver, tol=1e-13)
    assert np.ldexp(s.eigenvalue, -power) == pytest.approx(np.linalg.eigvals(A).real.max(), rel=1e-13)


@pytest.mark.filterwarnings("ignore::eigencone.ConvergenceWarning")
@pytest.mark.parametrize(
    ("f", "value"),
    [
        (ec.ShapleyMap([[0.5, 0.5], [0, 1]], [-6e307, 1], [0, 1], "min"), 1),
        (ec.MaxPlusMap([[1, -1e305, -1e308], [-1e305, 0, 3], [-1e305, -2, 0]]), 1),
        (ec.MaxPlusMap([[-3.5, 0], [-1.18e211, -np.inf]]), -3.5),
    ],
)
def test_a_vast_reward_neither_crashes_nor_passes_for_zero(f, value):
    s = ec.solve(f, max_iter=150)
    assert s.lower <= value <= s.upper
    assert not s.converged or s.upper - s.lower <= 1e-9 * abs(value)
