import numpy as np
import pytest
import scipy.sparse as sp

import eigencone as ec


@pytest.mark.parametrize(
    ("chain", "rewards", "gain"),
    [
        ([[0, 1], [1, 0]], [0, 2], [1, 1]),
        ([[1 - 1e-6, 1e-6], [3e-6, 1 - 3e-6]], [0, 1], [0.25, 0.25]),
        ([[1, 1e-20], [3e-20, 1]], [0, 1], [0.25, 0.25]),
        (np.eye(2), [1, 3], [1, 3]),
        ([[1, 0, 0], [0.25, 0, 0.75], [0, 0, 1]], [0, 100, 4], [0, 3, 4]),
    ],
)
def test_markov_chains(chain, rewards, gain):
    result = ec.mean_payoff(chain, rewards, range(len(gain)))
    np.testing.assert_allclose(result.gain, gain, rtol=1e-12)
    assert result.lower <= max(gain) * (1 + 1e-15)
    assert max(gain) * (1 - 1e-15) <= result.upper <= result.lower * (1 + 1e-9)
    assert ec.solve(ec.ShapleyMap(chain, rewards, range(len(gain)))).eigenvalue == pytest.approx(max(gain))


def test_a_loose_tolerance_still_gives_the_optimal_policy():
    assert ec.mean_payoff(
        [[1, 0], [0, 1], [1, 0]], [1, 0, 2 + 1e-10], [0, 0, 1], tol=0.1
    ).policy.tolist() == [1, 2]


def test_a_forbidding_penalty_costs_no_digits():
    result = ec.mean_payoff([[1, 0], [0, 1], [1, 0]], [-1e18, 1e-3, 2e-3], [0, 0, 1])
    assert result.upper - result.lower < 1e-15
    assert result.gain == pytest.approx([1.5e-3] * 2)


def test_one_huge_penalty_does_not_blur_the_other_gains():
    P, rewards = np.eye(200), np.zeros(200)
    P[2], rewards[1:3] = P[0], (1, -1e18)
    assert ec.mean_payoff(P, rewards, range(200)).gain[:3].tolist() == [0, 1, 0]


def test_a_penalty_that_is_paid_only_once_costs_no_digits():
    result = ec.mean_payoff([[0, 1, 0], [0, 0.3, 0.7], [0, 1, 0]], [-1e9, 0.1, 0.2], range(3))
    assert result.upper - result.lower < 1e-14


def test_a_minimiser_stays_rather_than_take_a_huge_reward_once():
    result = ec.mean_payoff([[1, 0], [1, 0], [0, 1]], [1, -1e18, 0], [0, 1, 1], ["max", "min"])
    assert result.gain.tolist() == [1, 0]


@pytest.mark.parametrize("n", [30, 200, 2000])
def test_a_trap_that_takes_ages_to_leave(n):
    P = walk(np.full(n, 0.7)).tolil()
    P[0, :2] = [1, 0]
    assert (ec.mean_payoff(P, np.arange(n) + 5, range(n)).gain == 5).all()


def walk(up):
    """A birth-death chain that moves up with these probabilities."""
    states = np.arange(len(up))
    heads = np.r_[np.minimum(states + 1, len(up) - 1), np.maximum(states - 1, 0)]
    return sp.csr_array((np.r_[up, 1 - up], (np.tile(states, 2), heads)))


@pytest.mark.parametrize("up", [0.1, 0.5, 0.9])
def test_a_long_queue(up):
    n = 3000
    logs = np.arange(n) * np.log(up / (1 - up))
    stationary, rewards = np.exp(logs - logs.max()), np.cos(np.arange(n)) + 2
    result = ec.mean_payoff(walk(np.full(n, up)), rewards, range(n))
    np.testing.assert_allclose(result.gain, stationary @ rewards / stationary.sum(), rtol=1e-9)


def test_the_gamblers_ruin():
    n = 2000
    P = walk(np.full(n + 1, 0.5)).tolil()
    P[0, :2], P[n, -2:] = [1, 0], [0, 1]
    result = ec.mean_payoff(P, np.arange(n + 1) == n, range(n + 1))
    np.testing.assert_allclose(result.gain, np.arange(n + 1) / n, atol=1e-12)
    assert 1 - 1e-9 < result.lower <= 1 <= result.upper


@pytest.mark.parametrize("period", [1, 7])
@pytest.mark.parametrize("senses", [["max"], ["max", "min"]])
def test_a_large_game_with_a_planted_policy(senses, period):
    rng, n = np.random.default_rng(0), 21_000
    owner, sense = np.tile(np.arange(n), 3), rng.choice(senses, n)
    heads = period * rng.integers(0, n // period, (3 * n, 4)) + (owner[:, None] + 1) % period
    P = sp.csr_array(
        (rng.dirichlet(np.ones(4), 3 * n).ravel(), heads.ravel(), 4 * np.arange(3 * n + 1)), (3 * n, n)
    )
    bias, policy = rng.normal(size=n), np.arange(n) + n * rng.integers(0, 3, n)
    regret = np.where(sense == "max", 1, -1)[owner] * rng.uniform(1e-6, 1, 3 * n)
    regret[policy] = 0
    result = ec.mean_payoff(P, 2 + bias[owner] - P @ bias - regret, owner, sense, tol=0.1)
    np.testing.assert_array_equal(result.policy, policy)
    np.testing.assert_allclose(result.gain, 2, rtol=1e-11)


def test_an_early_stop_is_still_true():
    with pytest.warns(ec.ConvergenceWarning, match="time_limit"):
        result = ec.mean_payoff([[1, 0], [0, 1], [0, 1]], [1, 0, 3], [0, 0, 1], time_limit=0)
    assert result.lower <= 3 <= result.upper


@pytest.mark.filterwarnings("ignore::eigencone.ConvergenceWarning")
@pytest.mark.parametrize(("length", "up"), [(1, 1e-20), (1, 5e-324), (5, 1e-3), (30, 0.1), (4, 0.5)])
def test_a_faint_way_to_a_better_gain_is_not_missed_in_silence(length, up):
    """State 0 may rest for 1, or start up a ladder that it mostly falls from. The top pays 2 for ever."""
    n = length + 2
    P = np.eye(n, k=1) * up
    P[:, 0], P[0, :2], P[-1] = 1 - up, [0, 1], np.eye(n)[-1]
    r = ec.mean_payoff([*P, np.eye(n)[0]], [0] * (n - 1) + [2, 1], [*range(n), 0])
    assert r.lower <= 2 <= r.upper
    assert r.converged == np.allclose(r.gain, 2)
