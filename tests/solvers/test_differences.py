"""Newton's method for maps that give values only."""

import numpy as np
import pytest
from scipy.special import logsumexp

import eigencone as ec
from eigencone.gallery import PROBLEMS
from eigencone.solvers.differences import DifferenceNewton


def test_it_keeps_the_manners_of_a_solver():
    assert ec.testing.check_solver(DifferenceNewton(), tol=1e-9) is None


@pytest.mark.parametrize("size", [20, 80])
@pytest.mark.parametrize("name", ["drifting-chain", "ring", "path", "coupled-blocks"])
def test_it_closes_maps_on_which_iteration_is_slow(name, size):
    problem = PROBLEMS[name](size)
    s = ec.solve(ec.FunctionMap(problem.map, problem.map.dim), DifferenceNewton(), max_iter=100)
    assert s.eigenvalue == pytest.approx(problem.value, rel=1e-9)


def test_a_graph_lets_coordinates_share_evaluations():
    path = PROBLEMS["path"](5000)

    class Path:
        dim = 5000

        def __call__(self, x):
            return path.map(x)

        def graph(self):
            return path.map.matrix

    s = ec.solve(Path())
    assert s.eigenvalue == pytest.approx(path.value, rel=1e-9)
    assert s.evaluations < Path.dim / 5


def test_the_default_turns_to_it_on_a_sharp_transport_problem():
    X, Y = np.random.default_rng(0).normal(size=(2, 70, 2))
    gains = -150 * ((X[:, None] - Y) ** 2).sum(axis=2)

    def sinkhorn(g):
        return -logsumexp(gains - logsumexp(gains + g, axis=1)[:, None], axis=0)

    s = ec.solve(ec.FunctionMap(sinkhorn, 70, additive=True), max_iter=1500)
    assert s.lower <= 0 <= s.upper
    assert DifferenceNewton() in s.solvers
