import itertools
import json
import math

import numpy as np
import pytest
import scipy.sparse as sp
import sparse
import xgi

import eigencone as ec


def loose_path(count):
    return 2 * np.arange(count)[:, None] + np.arange(3)


def test_published_tensors(cases):
    for case in json.loads((cases / "tensors.json").read_text()):
        if "edges" in case:
            result = ec.hypergraph_centrality(case["edges"])
        else:
            result = ec.h_eigenpair(
                sparse.COO(np.transpose(case["coords"]), case["data"], tuple(case["shape"]))
            )
        assert result.eigenvalue == pytest.approx(case["spectral_radius"], rel=1e-9), case["name"]


def test_ask_ubuntu(cases):
    with np.load(cases / "tags-ask-ubuntu-5uniform.npz") as data:
        edges, published = data["edges"], data["benson_hec"]
    result = ec.hypergraph_centrality(edges)
    assert result.eigenvalue == pytest.approx(513.446264691, rel=1e-9)
    np.testing.assert_allclose(list(result.scores.values()), published / published.sum(), rtol=1e-4)


def assert_matches_xgi(edges, rtol):
    expected = xgi.h_eigenvector_centrality(xgi.Hypergraph(edges), max_iter=1000, tol=rtol, seed=0)
    scores = ec.hypergraph_centrality(edges).scores
    np.testing.assert_allclose([scores[node] for node in expected], list(expected.values()), rtol=10 * rtol)


def test_enron(cases):
    edges = [line.split() for line in (cases / "email-Enron.txt").read_text().splitlines()]
    triples = ec.hypergraph_centrality([edge for edge in edges if len(edge) == 3])
    assert triples.eigenvalue == pytest.approx(13.325692418005, rel=1e-9)
    # XGI's own operator, once: running its iteration to the end takes minutes.
    result = ec.hypergraph_centrality(edges)
    number = {label: i for i, label in enumerate(result.scores)}
    hypergraph = xgi.Hypergraph([[number[label] for label in edge] for edge in edges])
    x = np.array(list(result.scores.values()))
    image = xgi.utils.ttsv1(hypergraph.nodes.memberships(), hypergraph.edges.members(dtype=dict), 18, x)
    np.testing.assert_allclose(image, result.eigenvalue * x**17, rtol=1e-6)


def test_mixed_sizes_match_xgi():
    assert_matches_xgi([[0, 1], [1, 2, 3], [0, 2, 3, 4, 5], [5, 6], [6]], 1e-8)


@pytest.mark.parametrize("count", [50, 1000])
def test_a_loose_path(count):
    result = ec.hypergraph_centrality(loose_path(count))
    assert result.eigenvalue == pytest.approx((2 * np.cos(np.pi / (count + 2))) ** (2 / 3), rel=1e-9)
    sine = np.sin(np.pi * np.arange(1, count + 2) / (count + 2)) ** (2 / 3)
    joints = np.array([result.scores[2 * i] for i in range(count + 1)])
    np.testing.assert_allclose(joints / joints.max(), sine / sine.max(), rtol=1e-4)


def test_a_long_chain_of_mixed_sizes_closes():
    edges = [[3 * i, 3 * i + 1, 3 * i + 2] for i in range(300)] + [[3 * i + 2, 3 * i + 3] for i in range(299)]
    scores = ec.hypergraph_centrality(edges).scores
    np.testing.assert_allclose(list(scores.values()), list(scores.values())[::-1], rtol=1e-4)


def test_the_largest_component_wins_and_weights_count():
    edges = [("a", "b", "c"), (1, 2, 3), (1, 2, 3)]
    assert ec.hypergraph_centrality(edges).scores == pytest.approx(
        {"a": 0, "b": 0, "c": 0, 1: 1 / 3, 2: 1 / 3, 3: 1 / 3}
    )
    result = ec.hypergraph_centrality(edges, weights=[5, 1, 1])
    assert (result.eigenvalue, result.scores["a"]) == pytest.approx((5, 1 / 3))


def test_an_xgi_hypergraph_brings_its_weights_and_isolated_nodes():
    hypergraph = xgi.Hypergraph()
    hypergraph.add_node("alone")
    hypergraph.add_edge("xyz", weight=4)
    result = ec.hypergraph_centrality(hypergraph)
    assert (result.eigenvalue, result.scores["alone"]) == pytest.approx((4, 0))


def test_a_large_edge_is_never_expanded():
    assert ec.hypergraph_centrality([range(200), range(199, 399)]).eigenvalue == pytest.approx(2 ** (1 / 200))


def test_the_kernel_finds_one_eigenvector_on_any_number_of_threads(monkeypatch):
    rng = np.random.default_rng(0)
    edges = (
        rng.integers(0, 5000, (60_000, 1)) + np.cumsum(rng.integers(1, 1200, (60_000, 4)), axis=1)
    ) % 5000
    result = ec.hypergraph_centrality(edges)
    x = np.array(list(result.scores.values()))
    image = np.bincount(edges.ravel(), np.repeat(x[edges].prod(axis=1), 4)) / x
    np.testing.assert_allclose(image, result.eigenvalue * x**3, rtol=1e-9)
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        assert ec.hypergraph_centrality(edges).scores == result.scores


def test_a_hypergraph_is_its_adjacency_tensor():
    T = np.zeros((7, 7, 7))
    for edge, weight in zip(loose_path(3), [1, 2, 5], strict=True):
        T[tuple(zip(*itertools.permutations(edge), strict=True))] = weight / math.factorial(2)
    s = ec.h_eigenpair(T)
    assert ec.hypergraph_centrality(loose_path(3), [1, 2, 5]).eigenvalue == pytest.approx(s.eigenvalue)
    v = s.eigenvector
    assert s.residual == pytest.approx(np.abs(T @ v @ v / s.eigenvalue - v**2).max(), abs=1e-14)
    assert (s.history.lower[-1], s.history.upper[-1]) == (s.lower, s.upper)


def test_high_order_does_not_overflow():
    order, n = 30, 100_000  # more cells than any integer type can number
    coords = [(0, 1), *[(1, 0)] * (order - 1)]
    s = ec.h_eigenpair(sp.coo_array(([1e300, 4e-300], tuple(coords)), shape=(n,) * order))
    assert s.eigenvalue == pytest.approx(2)
    assert s.log_eigenvector[1] == pytest.approx(np.log(2e-300) / (order - 1))


def test_zeros_split_a_tensors_classes_again():
    # One class but for node 2, whose absence also cuts the arc from 1 to 0.
    T = np.zeros((3, 3, 3))
    T[0, 0, 0] = T[0, 1, 1] = T[1, 1, 1] = T[1, 0, 2] = 2
    T[2, 2, 2] = 1
    s = ec.h_eigenpair(T)
    assert (s.eigenvalue, s.eigenvector.tolist()) == (pytest.approx(2), [1, 0, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[]], "edges is empty"),
        ([[[0, 1], []]], r"edges\[1\] is empty"),
        ([[[0, 1], ["a", 2, "a"]]], r"edges\[1\] has the node 'a' twice"),
        ([np.array([[0, 1, 2], [3, 4, 3]])], r"edges\[1\] has the node 3 twice"),
        ([["ab"]], r"edges\[0\] must be a collection"),
        ([[[0, 1]], [-1]], r"weights\[0\] is negative"),
        ([[[0, 1]], [1, 2]], "weights must be a vector of length 1"),
        ([[range(700), [0]]], "the most they may differ"),
    ],
)
def test_bad_hypergraphs_name_the_place(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ec.hypergraph_centrality(*arguments)


def test_centrality_takes_a_solver_and_a_start():
    edges = [("a", "b"), ("b", "c", "d"), ("d", "e", "f", "g")]
    plain = ec.hypergraph_centrality(edges)
    assert ec.hypergraph_centrality(edges, solver=ec.Newton()).scores == pytest.approx(plain.scores, rel=1e-7)
    exact = ec.hypergraph_centrality(edges, tol=1e-12)
    for x0 in (exact, exact.scores):  # with no time, only a start that is matched by label can close
        assert ec.hypergraph_centrality(edges[::-1], x0=x0, time_limit=0).converged
    assert ec.hypergraph_centrality([*edges, ("g", "h")], x0=plain).converged
    with pytest.raises(ValueError, match="none of the nodes"):
        ec.hypergraph_centrality(edges, x0={"z": 1})
