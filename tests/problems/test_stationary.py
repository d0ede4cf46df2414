from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.special import logsumexp

import eigencone as ec
from eigencone._support.budget import Budget
from eigencone.linalg import elimination, ordering


def generator(rates):
    rates = sp.csr_array(rates)
    return rates - sp.diags_array(rates.sum(axis=1))


def exact_law(rates):
    """The balance equations of an irreducible chain in fractions, with the last entry set to 1."""
    n, R = len(rates), [[Fraction(r) for r in row] for row in rates.tolist()]
    rows = [
        [sum(R[j]) - R[j][j] if i == j else -R[i][j] for i in range(n - 1)] + [R[-1][j]] for j in range(n - 1)
    ]
    for k, pivot in enumerate(rows):
        for row in rows:
            if row is not pivot and row[k]:
                row[:] = [a - row[k] / pivot[k] * b for a, b in zip(row, pivot, strict=True)]
    weights = [row[-1] / row[k] for k, row in enumerate(rows)] + [Fraction(1)]
    return np.array([float(w / sum(weights)) for w in weights])


def reversible(graph, energy, rng):
    """Metropolis rates on a graph, and their law."""
    graph = sp.coo_array(sp.triu(graph, 1).multiply(1.0))
    graph.data = rng.uniform(0.5, 1, graph.nnz)
    graph = sp.coo_array(graph + graph.T)
    graph.data *= np.exp(np.minimum(energy[graph.row] - energy[graph.col], 0))
    return generator(graph), np.exp(-energy - logsumexp(-energy))


@pytest.mark.parametrize("all_dense", [200, 0])
@pytest.mark.parametrize("seed", range(40))
def test_every_entry_agrees_with_exact_arithmetic(seed, all_dense, monkeypatch):
    monkeypatch.setattr(ordering, "_ALL_DENSE", all_dense)
    rng = np.random.default_rng(seed)
    n, reach = rng.integers(1, 16), rng.choice([0, 20, 150, 300])
    arcs = np.roll(np.eye(n), 1, axis=1) + (rng.random((n, n)) < rng.choice([0.03, 0.1, 0.6])) > np.eye(n)
    rates = (
        arcs * ~np.eye(n, dtype=bool) * rng.uniform(1, 2, (n, n)) * 10.0 ** rng.integers(-reach, 1, (n, n))
    )
    (law,) = ec.stationary(generator(rates))
    np.testing.assert_allclose(law, exact_law(rates), rtol=1e-12, atol=1e-300)


GRAPHS = {
    "path": nx.path_graph(3000),
    "ring": nx.cycle_graph(3000),
    "strip": nx.grid_2d_graph(1000, 3),
    "grid": nx.grid_2d_graph(40, 40),
    "tree": nx.balanced_tree(2, 10),
    "wheel": nx.wheel_graph(2000),
    "scale-free": nx.barabasi_albert_graph(1500, 2, seed=0),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_two_wells_keep_their_shares_across_a_barrier(name):
    graph = nx.to_scipy_sparse_array(GRAPHS[name])
    height = 1500 if name in ("path", "ring", "strip") else 100  # past the range of floats
    energy = height * np.sin(np.linspace(0, 2 * np.pi if name == "ring" else np.pi, graph.shape[0])) ** 2
    Q, expected = reversible(graph, energy, np.random.default_rng(0))
    laws = ec.stationary(Q)
    assert (len(laws), laws.entrywise, laws.converged) == (1, True, True)
    np.testing.assert_allclose(laws[0], expected, rtol=1e-10, atol=1e-300)


def test_one_well_with_tails_past_floats_needs_no_logarithms(monkeypatch):
    monkeypatch.setattr(np, "log2", None)
    energy = 25.0 * np.add.outer(np.arange(40), np.arange(40)).ravel()
    Q, expected = reversible(nx.to_scipy_sparse_array(GRAPHS["grid"]), energy, np.random.default_rng(0))
    np.testing.assert_allclose(ec.stationary(Q)[0], expected, rtol=1e-12, atol=1e-310)


def test_each_closed_class_has_a_law():
    P = np.zeros((6, 6))
    P[[0, 1, 1, 2, 3, 4, 4, 5], [4, 0, 2, 5, 3, 0, 4, 2]] = [1, 0.5, 0.5, 1, 1, 0.25, 0.75, 1]
    laws = ec.stationary(sp.coo_array(P))
    assert [part.tolist() for part in laws.classes] == [[0, 4], [2, 5], [3]]
    np.testing.assert_allclose(laws, [[0.2, 0, 0, 0, 0.8, 0], [0, 0, 0.5, 0, 0, 0.5], np.eye(6)[3]])
    assert len(ec.stationary(sp.eye_array(50_000))) == 50_000


def test_labels_are_kept():
    frame = pd.DataFrame({"wet": [0.1, 0.7], "dry": [0.9, 0.3]}, index=["dry", "wet"])
    for P in (frame, nx.from_pandas_adjacency(frame, nx.DiGraph)):
        laws = ec.stationary(P)
        assert dict(zip(laws.labels, laws[0], strict=True)) == pytest.approx({"dry": 0.75, "wet": 0.25})


@pytest.fixture
def no_fill(monkeypatch):
    monkeypatch.setitem(elimination.Elimination.__init__.__kwdefaults__, "most_work", 1e5)


@pytest.mark.parametrize("coupling", [1, 1e-6, 1e-30])
def test_iteration_is_accurate_in_norm_across_weak_links(coupling, no_fill):
    rng, n = np.random.default_rng(0), 1000
    half = nx.to_scipy_sparse_array(nx.random_regular_graph(6, n, seed=0))
    bridge = sp.csr_array(([coupling], ([0], [n])), shape=(2 * n, 2 * n))
    energy = rng.random(2 * n) + (np.arange(2 * n) >= n)
    Q, expected = reversible(sp.block_diag([half, half]), energy, rng)
    laws = ec.stationary(Q + generator(bridge + bridge.T * expected[0] / expected[n]))
    assert (laws.entrywise, laws.converged) == (False, True)
    assert np.abs(laws[0] - expected).sum() < 1e-10


def test_iteration_warns_of_wells_that_it_cannot_weigh(no_fill):
    graph = nx.to_scipy_sparse_array(nx.grid_graph([6, 6, 40]))
    Q, _ = reversible(graph, 60 * np.sin(np.linspace(0, np.pi, 1440)), np.random.default_rng(0))
    with pytest.warns(ec.ConvergenceWarning, match="errors may sum to"):
        assert not ec.stationary(Q).converged


@pytest.mark.parametrize("n", [30, 900])
def test_a_solve_gives_what_is_collected_before_leaking(n):
    rng = np.random.default_rng(0)
    rates, leak, income = (
        sp.random_array((n, n), density=2 / n, rng=0, format="csr"),
        rng.random(n),
        rng.random(n),
    )
    values = elimination.Elimination(rates, leak, Budget()).solve(income)
    np.testing.assert_allclose(leak * values - generator(rates) @ values, income, atol=1e-12)


@pytest.mark.parametrize(
    ("P", "message"),
    [
        ([[0.5, 0.4], [0, 1]], "row 0 of P sums to 0.9"),
        ([[0.9, 0.5], [0.1, 0.5]], r"pass P\.T"),
        ([[-1, 1], [0.5, 0.5]], "must all"),
        ([[-1, 2], [0, 1]], "-1 on the diagonal"),
        ([[1.5, -0.5], [0, 1]], r"P\[0, 1\] is negative"),
        ([[np.nan, 1], [0, 1]], r"P\[0, 0\] is NaN"),
        ([[1, 0]], "square"),
    ],
)
def test_bad_input_names_the_cause(P, message):
    with pytest.raises(ValueError, match=message):
        ec.stationary(P)
