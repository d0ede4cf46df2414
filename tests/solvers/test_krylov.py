"""`Krylov`, its place in the default, and `LinearMap` on an operator."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import eigencone as ec
from eigencone.linalg import laplacian
from eigencone.solvers import krylov

SIDE = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(25, 25))
GRID, ROOT = sp.csr_array(sp.kronsum(SIDE, SIDE)), 4 * np.cos(np.pi / 26)


class PositiveOnly:
    dim, linear = 625, True

    def __call__(self, x):
        assert x.min() > 0
        return GRID @ x


@pytest.mark.parametrize("f", [ec.LinearMap(GRID), ec.LinearMap(aslinearoperator(GRID)), PositiveOnly()])
def test_the_default_turns_to_it(f):
    s = ec.solve(f)
    assert s.solvers == (ec.PowerMethod(), ec.Krylov())
    assert s.eigenvalue == pytest.approx(ROOT, rel=1e-9)
    assert s.evaluations < 200


@pytest.mark.parametrize(("tail", "by_kernel"), [(100, False), (1500, True)])
def test_tiny_entries_are_accurate(tail, by_kernel, monkeypatch):
    """Along a path the entries are in the ratio of hyperbolic sines, and here fall far below any float."""
    monkeypatch.setattr(krylov, "_FOR_KERNEL", 0 if by_kernel else np.inf)
    s = ec.solve(ec.LinearMap(nx.lollipop_graph(20, tail)), ec.Krylov())
    angles = np.arccosh(s.eigenvalue / 2) * np.arange(tail, 0, -1)
    logs = angles + np.log1p(-np.exp(-2 * angles))
    assert s.iterations == 1
    assert s.log_eigenvector[20:] - s.log_eigenvector[20] == pytest.approx(logs - logs[0], abs=1e-7)


def test_rescaled_rounds_reach_the_small_entries_of_an_operator():
    A = nx.to_scipy_sparse_array(nx.lollipop_graph(10, 20), dtype=float)
    s = ec.solve(ec.LinearMap(aslinearoperator(A)), ec.Krylov())
    assert A @ s.eigenvector / s.eigenvector == pytest.approx(s.eigenvalue, rel=1e-9)


def test_a_chain_is_left_to_newton():
    s = ec.solve(ec.LinearMap(sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(5000, 5000))))
    assert s.solvers[-1] == ec.Newton()
    assert s.evaluations < 150


def test_a_false_claim_of_linearity_only_slows_the_run():
    f = ec.FunctionMap(lambda x: np.sqrt(SIDE @ x**2), 25)
    f.linear = True
    assert ec.solve(f).eigenvalue == pytest.approx(np.sqrt(ROOT / 2), rel=1e-9)


def test_it_needs_a_linear_map():
    with pytest.raises(TypeError, match="linear = True"):
        ec.solve(ec.MaxTimesMap([[1, 2], [3, 4]]), ec.Krylov())


def test_an_operator_is_checked_like_a_function():
    with pytest.raises(ValueError, match="negative"):
        ec.solve(ec.LinearMap(LinearOperator((2, 2), lambda x: -x)))
    with pytest.raises(ValueError, match="square"):
        ec.LinearMap(aslinearoperator(np.ones((2, 3))))


def test_hubs_are_ordered_last():
    star = nx.to_scipy_sparse_array(nx.wheel_graph(3000), dtype=float)
    widths = laplacian._envelope(star)
    assert (widths[:-1].max(), widths[-1]) == (2, 2999)
