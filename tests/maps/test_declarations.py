"""Whatever a built-in map declares, a user's map can, with the same effect."""

import numpy as np
import pytest

import eigencone as ec
from eigencone.cone.map import OPTIONAL
from eigencone.gallery import PROBLEMS

TRAITS = (
    "dim",
    "additive",
    "convex",
    "linear",
    "signed",
    "deterministic",
    "degree",
    "rounding",
    "operations",
)


def twin(f, **changes):
    """An object that inherits nothing, and declares all that ``f`` does."""
    declared = {name: getattr(f, name) for name in (*TRAITS, *OPTIONAL) if hasattr(f, name)}
    mine = type("Twin", (), {"__call__": lambda self, x: f(x)})()
    vars(mine).update(declared | changes)
    return mine


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_twin_takes_the_same_steps(name):
    f = PROBLEMS[name]().map
    ours, theirs = ec.solve(f), ec.solve(twin(f))
    assert (theirs.solvers, theirs.iterations) == (ours.solvers, ours.iterations)
    assert (theirs.lower, theirs.upper) == (ours.lower, ours.upper)


def test_a_twin_is_shown_signed_vectors_only_if_it_declares_so():
    f, least = PROBLEMS["grid"](15).map, {}
    for signed in (True, False):
        seen = []
        box = ec.FunctionMap(abs, f.dim)
        mine = twin(box, linear=True, signed=signed)
        type(mine).__call__ = lambda self, x, seen=seen: seen.append(x.min()) or f(x)
        assert ec.solve(mine, ec.Krylov()).eigenvalue == pytest.approx(PROBLEMS["grid"](15).value)
        least[signed] = min(seen)
    assert least[True] < 0 <= least[False]


def test_a_twin_combines_as_the_original_does():
    f = ec.MaxTimesMap([[1, 8], [2, 3]])
    assert ec.solve(ec.maximum(twin(f), f)).solvers == (ec.PolicyIteration(),)
    g = ec.RowChoiceMap([[1, 1], [0, 3], [1, 0]], [0, 0, 1], "min")
    assert ec.solve(ec.minimum(twin(g), g), ec.PolicyIteration()).converged
    with pytest.raises(TypeError, match="needs a map with policies"):
        ec.solve(ec.maximum(twin(g), g), ec.PolicyIteration())


def test_a_degree_makes_a_map_a_tensor():
    cube = twin(ec.FunctionMap(lambda x: np.full(3, x.sum()), 3), degree=2)
    assert ec.h_eigenpair(cube).eigenvalue == pytest.approx(9)
    with pytest.raises(TypeError, match="declares its degree"):
        ec.h_eigenpair(ec.FunctionMap(abs, 3))


@pytest.mark.parametrize(
    "restrict", [lambda nodes: None, lambda nodes: 1 / 0, lambda nodes: ec.LinearMap(7 * np.eye(len(nodes)))]
)
def test_a_restrict_that_means_something_else_is_passed_over(restrict):
    f = ec.LinearMap([[1, 1, 0], [0, 3, 1], [0, 0, 2]])
    assert ec.solve(twin(f, restrict=restrict)).eigenvalue == pytest.approx(3)


def test_a_users_faces_do_the_work():
    A, calls = np.array([[1, 1, 0], [0, 3, 1], [0, 0, 2.0]]), []

    def restrict(nodes):
        return ec.FunctionMap(lambda x: calls.append(1) or A[np.ix_(nodes, nodes)] @ x, len(nodes))

    s = ec.solve(twin(ec.FunctionMap(A.dot, 3), restrict=restrict, graph=lambda: A))
    assert (s.eigenvalue, len(calls) > 5) == (pytest.approx(3), True)
