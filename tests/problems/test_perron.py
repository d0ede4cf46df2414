"""`perron` against closed forms, LAPACK and published values."""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import eigencone as ec
from eigencone.linalg import krylov

DATA = Path(__file__).resolve().parents[3] / "shared" / "field" / "data"


def chain(n, below=1.0, above=1.0, diagonal=0.0):
    return sp.diags_array([below, diagonal, above], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def random_matrix(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random((n, n)) * (rng.random((n, n)) < 4 / n) + np.roll(np.eye(n), 1, axis=1)


def dense_pair(A):
    values, vectors = np.linalg.eig(A)
    vector = np.abs(vectors[:, values.real.argmax()])
    return values.real.max(), vector / vector.max()


def near(p, value):
    slack = 1e-13 * abs(value)  # the reference's own rounding
    return p.converged and p.lower - slack <= value <= p.upper + slack


@pytest.mark.parametrize("n", [3, 6, 200, 3000])
def test_paths(n):
    p, sine = ec.perron(chain(n)), np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    assert near(p, 2 * np.cos(np.pi / (n + 1)))
    assert np.abs(p.right - sine / sine.max()).max() <= min(1e-6, 10 * p.vector_error + 1e-14)


@pytest.mark.parametrize("n", [60, 400])
def test_a_drifting_chain(n):
    p = ec.perron(chain(n, 0.1, 0.9), left=True)
    assert near(p, 0.6 * np.cos(np.pi / (n + 1)))
    squares = np.sin(np.pi * np.arange(1, n + 1) / (n + 1)) ** 2
    assert p.left * p.right == pytest.approx(squares / squares.sum(), rel=1e-4)


def test_a_directed_cycle():
    assert near(ec.perron(np.roll(np.eye(100), 1, axis=1)), 1)


@pytest.mark.parametrize("size", [3, 50])
def test_disjoint_blocks_that_tie_give_no_warning(size):
    A = np.kron(np.eye(2), np.ones((size, size)))
    p = ec.perron(A, left=True)
    assert near(p, size)
    assert A @ p.right == pytest.approx(size * p.right)
    assert p.left @ p.right == pytest.approx(1)


def test_a_clique_with_a_tail_is_positive():
    assert ec.perron(nx.lollipop_graph(20, 30)).right.min() > 0


@pytest.mark.parametrize("n", [8, 150])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("shift", [0, 7])
@pytest.mark.parametrize("form", [np.asarray, sp.csc_array, aslinearoperator])
def test_both_vectors_agree_with_lapack(n, symmetric, shift, form):
    A = random_matrix(n)
    A = A + symmetric * A.T - shift * np.diag(np.linspace(1, 1.2, n))
    p, (value, right), left = ec.perron(form(A), left=True), dense_pair(A), dense_pair(A.T)[1]
    assert near(p, value)
    assert p.right == pytest.approx(right, abs=1e-7)
    assert p.left == pytest.approx(left / (left @ right), abs=1e-7)


@pytest.mark.parametrize("symmetric", [False, True])
def test_krylov_alone_closes_a_localised_graph(symmetric, kernels, monkeypatch):
    monkeypatch.setattr("eigencone.problems.perron.search.drive", None)
    monkeypatch.setattr(krylov, "_KEPT_BYTES", 0)  # so that Lanczos computes its later vectors twice
    A = nx.to_numpy_array(nx.random_geometric_graph(400, 0.07, seed=1))
    A *= 1 if symmetric else np.random.default_rng(0).random(A.shape) > 0.3
    assert near(ec.perron(sp.csr_array(A)), dense_pair(A)[0])


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs long doubles")
@pytest.mark.parametrize("n", [2000, 8000])
def test_a_root_that_is_tiny_beside_the_diagonal(n):
    p = ec.perron(chain(n, diagonal=-2.0) * (n + 1) ** 2)
    assert near(p, -4 * (n + 1) ** 2 * np.sin(np.pi / (2 * n + 2)) ** 2)


@pytest.mark.parametrize("n", [5, 200])
def test_a_generator_has_the_root_zero(n):
    A = np.rint(8 * random_matrix(n))
    p = ec.perron(A - np.diag(A.sum(axis=1)))
    assert p.converged
    assert p.lower <= p.eigenvalue == 0 <= p.upper
    assert p.right == pytest.approx(1)


@pytest.mark.parametrize("size", [10, 100])
def test_a_vector_that_rounding_decides_is_not_trusted(size):
    block = random_matrix(size) + random_matrix(size).T
    A = np.kron(np.eye(2), block)
    A[0, size] = A[size, 0] = 1e-17
    with pytest.warns(ec.ConvergenceWarning, match="vector may be off"):
        p = ec.perron(A)
    assert p.converged
    assert p.vector_error > 1e-3


def test_peaks_that_a_krylov_basis_takes_for_one_are_told_apart():
    block = random_matrix(100) + random_matrix(100).T
    A = np.kron(np.diag([1, 1 + 1e-10]), block)
    A[0, 100] = A[100, 0] = 1e-12
    p = ec.perron(sp.csr_array(A))
    assert p.right[:100].max() < 1e-3


def test_a_defective_root_has_no_derivative():
    with pytest.warns(ec.ConvergenceWarning, match="defective"):
        p = ec.perron([[1, 1], [0, 1]], left=True)
    assert (p.right.tolist(), p.left.tolist()) == ([1, 0], [0, 1])
    with pytest.raises(ValueError, match="no derivative"):
        p.sensitivity()


def test_sensitivities_are_derivatives_and_are_stored_as_the_matrix_is():
    A = random_matrix(6)
    step = 1e-6 * np.random.default_rng(1).random((6, 6))
    dense = ec.perron(A).sensitivity()
    assert (dense * step).sum() == pytest.approx(dense_pair(A + step)[0] - dense_pair(A)[0], rel=1e-4)
    elasticity = dense * A / dense_pair(A)[0]
    p = pickle.loads(pickle.dumps(ec.perron(sp.coo_matrix(A))))
    assert type(p.sensitivity()) is type(p.elasticity()) is sp.coo_matrix
    assert p.sensitivity().toarray() == pytest.approx(dense * (A > 0))
    assert p.elasticity().toarray() == pytest.approx(elasticity)
    p = ec.perron(aslinearoperator(A))
    assert p.sensitivity() @ np.eye(6) == pytest.approx(dense)
    assert p.elasticity() @ np.eye(6) == pytest.approx(elasticity)
    names = list("abcdef")
    p = ec.perron(pd.DataFrame(A, names, names)[list("cabfde")])
    assert (p.labels, list(p.elasticity())) == (names, list("cabfde"))
    assert p.elasticity()[names].to_numpy() == pytest.approx(elasticity)


def test_duplicates_on_the_diagonal_are_summed_exactly():
    A = sp.coo_array(([1e17, -3.0, -1e17, -5.0], ([0, 0, 0, 1], [0, 0, 0, 1])))
    assert near(ec.perron(A), -3)


def test_a_run_cut_short_keeps_a_true_bracket_and_resumes(capsys):
    A = sp.kronsum(chain(30), chain(30))
    with pytest.warns(ec.ConvergenceWarning, match="time ran out"):
        p = ec.perron(A, time_limit=0)
    assert p.lower <= 4 * np.cos(np.pi / 31) <= p.upper <= 4.001
    assert near(ec.perron(A, x0=p, progress=True), 4 * np.cos(np.pi / 31))
    assert "digits" in capsys.readouterr().err


def test_an_interrupt_holds_the_result_so_far():
    def product(x):
        raise KeyboardInterrupt

    with pytest.raises(ec.Interrupted) as caught:
        ec.perron(LinearOperator((9, 9), product, dtype=float))
    assert not caught.value.solution.converged


@pytest.mark.parametrize(
    ("A", "options", "error", "message"),
    [
        ([[1, -2], [1, -1]], {}, ValueError, r"A\[0, 1\] is negative"),
        (sp.csr_array([[-1, 0], [-2, 1]]), {}, ValueError, r"A\[1, 0\] is negative"),
        ([[np.nan, 1], [1, 1]], {}, ValueError, r"A\[0, 0\] is NaN"),
        ([[1, 2, 3]], {}, ValueError, "square"),
        ([[1]], {"x0": [0]}, ValueError, "no positive entry"),
        (LinearOperator((2, 2), lambda x: x), {"left": True}, TypeError, "rmatvec"),
    ],
)
def test_bad_input(A, options, error, message):
    with pytest.raises(error, match=message):
        ec.perron(A, **options)


@pytest.mark.skipif(not DATA.exists(), reason="needs ../shared")
@pytest.mark.parametrize(
    ("name", "value"), [("power-grid", 7.483051328847), ("pgp", 42.43546822826), ("wiki-vote", 45.1446954504)]
)
def test_real_networks(name, value):
    assert ec.perron(sp.load_npz(DATA / f"{name}.npz")).eigenvalue == pytest.approx(value, rel=1e-9)
