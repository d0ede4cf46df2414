"""Mean payoffs against enumeration of every policy."""

from fractions import Fraction

import exact
import numpy as np
import pytest

import eigencone as ec

SEEDS = range(150)


@pytest.mark.parametrize("seed", SEEDS)
def test_mean_payoff(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 6)
    owner = rng.permutation(np.r_[np.arange(n), rng.integers(0, n, rng.integers(0, 6))])
    senses = [["max"] * n, ["min"] * n, rng.choice(["max", "min"], n).tolist()][min(seed % 4, 2)]
    P = np.eye(n)[rng.integers(0, n, len(owner))]
    P += (
        rng.integers(1, 3, P.shape)
        * (rng.random(P.shape) < rng.choice([0, 0.15, 0.4]))
        * rng.choice([1, 1, 1e-4])
    )
    P /= P.sum(axis=1, keepdims=True)
    unit = rng.choice([1, 0.1, 1e-9, 1e9])
    rewards = unit * rng.integers(-2, 3, len(owner))
    value, gains = exact.game_gains(P, rewards, owner, senses)
    result = ec.mean_payoff(P, rewards, owner, senses, tol=0.5)
    assert result.lower <= max(value) + Fraction(1, 10**40)
    assert result.upper >= max(value) - Fraction(1, 10**40)
    np.testing.assert_allclose(result.gain, np.array(value, dtype=float), rtol=0, atol=1e-10 * unit)
    # Neither player gains by leaving the policy while the other keeps to it.
    for policy, gain in gains.items():
        deviating = {senses[i] for i in range(n) if policy[i] != result.policy[i]}
        change = np.array(gain, dtype=float) - result.gain
        assert "min" in deviating or change.max() <= 1e-10 * unit
        assert "max" in deviating or change.min() >= -1e-10 * unit


@pytest.mark.filterwarnings("ignore::eigencone.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(100))
def test_mean_payoff_over_all_floats(seed, kernels):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 5)
    owner = rng.permutation(np.r_[np.arange(n), rng.integers(0, n, rng.integers(0, 3))])
    senses = [["max"] * n, ["min"] * n, rng.choice(["max", "min"], n).tolist()][rng.integers(3)]
    P = np.eye(n)[rng.integers(0, n, len(owner))]
    P += (rng.random(P.shape) < 0.3) * 10.0 ** rng.choice([0, 0, -8, -20, -200, -323], P.shape)
    P /= P.sum(axis=1, keepdims=True)
    powers = rng.choice([-323, -310, -200, -15, 0, 15, 200, 307], rng.choice([1, len(owner)]))
    rewards = rng.integers(-17, 18, len(owner)) * 10.0**powers
    value = exact.game_gains(P, rewards, owner, senses, digits=2200)[0]
    tol, hair = rng.choice([1e-3, 1e-9, 1e-14]), Fraction(1, 10**500)
    r = ec.mean_payoff(P, rewards, owner, senses, tol=tol, time_limit=rng.choice([0, 5, 5, 5]))
    assert r.lower <= max(value) + hair
    assert r.upper >= max(value) - hair
    assert r.lower <= r.gain.max() <= r.upper
    assert (owner[r.policy] == np.arange(n)).all()
    if r.converged:
        assert r.upper - r.lower <= tol * abs(r.upper) or r.lower <= 0 <= r.upper
        attained = exact.chain_gain(P[r.policy].tolist(), rewards[r.policy].tolist(), digits=2200)
        for gain, best, own in zip(r.gain.tolist(), value, attained, strict=True):
            slack = Fraction(1e-9) * max(abs(best), Fraction(np.abs(rewards[r.policy]).max())) + Fraction(
                1e-320
            )
            assert abs(Fraction(gain) - best) <= slack
            assert abs(own - best) <= slack
