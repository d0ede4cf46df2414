"""Processes in every form that users hold them in."""

import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sparse

import eigencone as ec

RNG = np.random.default_rng(0)
P, R = RNG.dirichlet(np.ones(4), (3, 4)), RNG.random((4, 3))
STACKED = ec.mean_payoff(P.reshape(12, 4), R.T.ravel(), np.tile(np.arange(4), 3))
FULL = np.broadcast_to(R.T[:, :, None], P.shape)


@pytest.mark.parametrize(
    ("transitions", "rewards"),
    [
        (P, R),
        (P.tolist(), R.tolist()),
        ([sp.csr_matrix(M) for M in P], sp.csr_array(R)),
        (tuple(map(sp.coo_array, P)), [sp.csr_array(M) for M in FULL]),
        (np.array([sp.csr_array(M) for M in P], dtype=object), FULL),
        (sparse.COO(P), sparse.COO(FULL.copy())),
        (P.transpose(1, 0, 2), R),
        (P.transpose(1, 0, 2), FULL.transpose(1, 0, 2)),
    ],
)
def test_every_form_gives_the_same_answer(transitions, rewards):
    r = ec.mean_payoff(transitions, rewards)
    np.testing.assert_allclose(r.gain, STACKED.gain, rtol=1e-13)
    assert r.actions.tolist() == STACKED.actions.tolist() == (STACKED.policy // 4).tolist()
    np.testing.assert_allclose(r.gain + r.bias, (R + (P @ r.bias).T).max(axis=1), atol=1e-13)


def test_the_policy_counts_rows_as_they_were_given():
    for stack in (P, P.transpose(1, 0, 2)):
        r = ec.mean_payoff(stack, R)
        np.testing.assert_array_equal(stack.reshape(-1, 4)[r.policy], P[r.actions, range(4)])


def test_a_cube_is_read_by_action_unless_the_layout_says_otherwise():
    cube = P[:, :3, :3] / P[:, :3, :3].sum(axis=2, keepdims=True)
    gain = ec.mean_payoff(cube.reshape(9, 3), R[:3].T.ravel(), np.tile(np.arange(3), 3)).gain
    assert ec.mean_payoff(cube, R[:3]).gain == pytest.approx(gain)
    assert ec.mean_payoff(cube.transpose(1, 0, 2), R[:3], layout="sat").gain == pytest.approx(gain)
    assert ec.mean_payoff(cube.transpose(1, 0, 2), R[:3]).gain != pytest.approx(gain)


def test_a_square_matrix_is_a_chain():
    assert ec.mean_payoff([[0, 1], [1, 0]], [1, 2]).gain.tolist() == [1.5, 1.5]


def test_labelled_states_are_matched():
    names = list("abcd")
    frames = [pd.DataFrame(M, names, names) for M in P]
    frames[1] = frames[1].loc[list("dcab"), list("badc")]
    assert ec.mean_payoff(frames, pd.DataFrame(R, names)[::-1]).gain == pytest.approx(STACKED.gain)


@pytest.mark.parametrize(("sense", "mark"), [("max", -np.inf), ("min", np.inf)])
@pytest.mark.parametrize("per_transition", [False, True])
def test_a_missing_action_keeps_its_number_and_needs_no_row(sense, mark, per_transition):
    moves = np.array([[[0, 0], [1, 0]], [[0, 1], [0, 1]]])
    rewards = np.array([[mark, 1], [3, mark]])
    r = ec.mean_payoff(
        moves, np.repeat(rewards.T[:, :, None], 2, 2) if per_transition else rewards, sense=sense
    )
    assert (r.gain.tolist(), r.actions.tolist(), r.policy.tolist()) == ([2, 2], [1, 0], [2, 1])


def test_rewards_that_cancel_are_bracketed_as_given():
    r = ec.mean_payoff([[[0.1, 0.9], [0.1, 0.9]]], [[[9e9 + 1, -1e9]] * 2], tol=1e-12)
    low, high = map(Fraction, (0.1, 0.9))
    assert r.lower <= (low * (9 * 10**9 + 1) - high * 10**9) / (low + high) <= r.upper


def test_durations_give_the_reward_for_each_unit_of_time():
    moves, rewards = [[[0, 1], [1, 0]], [[1, 0], [1, 0]]], [[6, 2], [0, 0]]
    r = ec.mean_payoff(moves, rewards, durations=[[0, 1], [4, 2]])
    assert (r.gain.tolist(), r.actions.tolist()) == ([3, 3], [0, 1])
    assert r.bias[0] - r.bias[1] == 6
    assert ec.mean_payoff(moves, rewards, durations=np.full((2, 2, 2), 2)).gain.tolist() == [1.5, 1.5]


def test_a_start_that_is_optimal_needs_one_policy(monkeypatch):
    seen = []
    monkeypatch.setattr("eigencone.solvers.policy.ties.Ties.note", lambda _, policy: seen.append(policy))
    for x0 in (ec.mean_payoff(P, R), STACKED.bias):
        seen.clear()
        assert ec.mean_payoff(P, R, x0=x0).gain == pytest.approx(STACKED.gain)
        assert len(seen) == 1
    assert ec.mean_payoff(P[:1], R[:, :1], x0=STACKED).converged


def test_progress_is_shown_only_if_asked_for(capsys):
    ec.mean_payoff(P, R)
    assert capsys.readouterr() == ("", "")
    ec.mean_payoff(P, R, progress=True)
    assert "9.0 of 9 digits" in capsys.readouterr().err


def test_a_result_without_the_new_fields_shows_their_defaults():
    old = pickle.loads(pickle.dumps(STACKED))
    del vars(old)["bias"], vars(old)["actions"]
    old = pickle.loads(pickle.dumps(old))
    assert (old.bias, old.actions) == (None, None)
    assert ec.mean_payoff(P, R, x0=old).converged


def changed(array, place, value):
    array = array.copy()
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rewards": R.ravel()}, r"rewards must have shape \(4, 3\)"),
        ({"rewards": R.T}, r"rewards must have shape \(4, 3\)"),
        ({"rewards": FULL[:2]}, r"rewards has shape \(2, 4, 4\)"),
        ({"rewards": changed(R, (2, 1), np.inf)}, r"rewards\[2, 1\] is infinite"),
        ({"rewards": changed(FULL, (2, 1, 3), np.nan)}, r"rewards\[2, 1, 3\] is NaN"),
        ({"rewards": changed(R, 2, -np.inf)}, "state 2 has no action"),
        ({"transitions": changed(P, (2, 1, 3), -1)}, r"transitions\[2, 1, 3\] is negative"),
        ({"transitions": changed(P, (2, 1), 0)}, r"transitions\[2, 1\] sums to 0"),
        ({"transitions": P[:, :2]}, "transitions must have shape"),
        ({"transitions": [P[0], P[1, :2]]}, r"transitions\[1\] has shape"),
        ({"transitions": P.reshape(12, 4)}, "owner"),
        ({"owner": range(4)}, "leave owner out"),
        ({"layout": "sat"}, r"\(states, actions, states\)"),
        ({"layout": "tsa"}, "layout must be"),
        ({"durations": changed(R, (2, 1), -1)}, r"durations has -1.0 for transitions\[1, 2\]"),
        ({"durations": changed(R, (slice(None), 1), 0)}, "durations are 0 on a loop"),
        ({"x0": [0, 0]}, "x0 must be a vector of length 4"),
    ],
)
def test_bad_input_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        ec.mean_payoff(**{"transitions": P, "rewards": R} | arguments)
