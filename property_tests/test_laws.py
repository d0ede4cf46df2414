"""Every kind of map has the value that its definition gives, and obeys the laws that the theory rests on."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, eye_array, kron
from scipy.stats import pmean

import eigencone as ec
from eigencone._support.kernels.compiled import LARGE
from eigencone.maps.hypergraph import Edges, HypergraphMap
from eigencone.testing import check_map
from eigencone.testing.strategies import KINDS, families, maps, matrices, row_choices, tensors, vectors

every_kind = pytest.mark.parametrize("kind", KINDS)
half = settings(max_examples=settings.default.max_examples // 2)
stores = st.sampled_from([np.asarray, csr_array])


def draw_vector(data, f):
    return data.draw(vectors(f.dim, additive=f.additive))


def rounding(f, *values):
    """In logarithms."""
    return 1e-13 * (1 + f.additive * np.abs(np.nan_to_num(values, neginf=0)).max())


@every_kind
@half
@given(data=st.data())
def test_monotone_homogeneous_and_nonexpansive(kind, data):
    f = data.draw(maps(kind))
    x, y, c = draw_vector(data, f), draw_vector(data, f), data.draw(st.sampled_from([1e-30, 1e30, 0.3, 7.0]))
    c = np.log(c) if f.additive else c
    slack, move = rounding(f, x + c, y, f(x), f(y)), np.add if f.additive else np.multiply
    assert (f(x) <= move(f(np.maximum(x, y)), slack + (not f.additive))).all()
    assert ec.thompson_distance(f(move(c, x)), move(c, f(x)), additive=f.additive) <= slack
    for distance in (ec.hilbert_distance, ec.thompson_distance):
        assert distance(f(x), f(y), additive=f.additive) <= distance(x, y, additive=f.additive) + slack


@every_kind
@half
@given(data=st.data())
def test_graphs_jacobians_policies_and_logarithms_fit_the_values(kind, data):
    assert check_map(data.draw(maps(kind)), seed=data.draw(st.integers(0, 99)), trials=3) is None


@given(maps("hierarchy"), st.floats(0, 1), st.data())
def test_the_hierarchy_is_log_convex(f, t, data):
    x, y = draw_vector(data, f), draw_vector(data, f)
    assert (f(x**t * y ** (1 - t)) <= f(x) ** t * f(y) ** (1 - t) * (1 + 1e-13)).all()


@given(families(), st.integers(0, 3), stores, st.data())
def test_the_hierarchy_follows_the_de_bruijn_automaton(family, depth, store, data):
    f = ec.HierarchyMap(list(map(store, family)), depth)
    x, words = draw_vector(data, f), list(product(range(len(family)), repeat=depth))
    expected = np.zeros_like(f.blocks(x))
    for (r, word), (a, A) in product(enumerate(words), enumerate(family)):
        s = words.index((*word, a)[1:])
        expected[s] = np.maximum(expected[s], A.T @ f.blocks(x)[r])
    assert_allclose(f.blocks(f(x)), expected, rtol=1e-13)


@given(matrices(), stores, st.data())
def test_matrices_over_each_semiring(A, store, data):
    x, W = data.draw(vectors(len(A))), np.where(A > 0, A - 2, -np.inf)
    assert_allclose(ec.LinearMap(store(A))(x), (A * x).sum(axis=1), rtol=1e-13)
    assert_allclose(ec.MaxTimesMap(store(A))(x), (A * x).max(axis=1), rtol=1e-13)
    assert_allclose(ec.MaxPlusMap(W)(x), (W + x).max(axis=1), rtol=1e-13)
    if A.any(axis=1).all():
        assert_allclose(ec.MinPlusMap(-W)(x), (x - W).min(axis=1), rtol=1e-13)


@given(row_choices(), st.data())
def test_each_coordinate_takes_the_best_of_its_rows(choices, data):
    rows, owner, sense = choices
    x, rewards = data.draw(vectors(len(sense))), data.draw(vectors(len(rows)))

    def best(values):
        return [{"max": max, "min": min}[own](values[owner == i]) for i, own in enumerate(sense)]

    assert_allclose(ec.RowChoiceMap(rows, owner, sense)(x), best(rows @ x), rtol=1e-13)
    P = (rows + 1) / (rows + 1).sum(axis=1, keepdims=True)
    f = ec.ShapleyMap(P * (1 + 5e-7), rewards, owner, sense)
    assert_allclose(f(x), best(rewards + P @ x), rtol=1e-13)


@given(tensors(), st.data())
def test_a_tensor_is_contracted_along_all_but_its_first_axis(T, data):
    x, contracted = data.draw(vectors(len(T))), T
    while contracted.ndim > 1:
        contracted = contracted @ x
    assert_allclose(ec.TensorMap(T)(x) ** (T.ndim - 1), contracted, rtol=1e-12)


@half
@given(st.lists(st.sets(st.integers(0, 4), min_size=1), min_size=1, max_size=5), st.data())
def test_a_hypergraph_with_edges_of_mixed_size_is_a_map(edges, data):
    groups = [Edges(np.array([list(edge)]), data.draw(vectors(1))) for edge in edges]
    assert check_map(HypergraphMap(5, groups), trials=3) is None


@given(st.integers(1, 3), st.sampled_from([-2, -1, 0, 0.5, 1, 3]), st.data())
def test_combinations(n, p, data):
    f, g = (data.draw(maps(dim=n, additive=False, pattern="positive")) for _ in range(2))
    x, weights = data.draw(vectors(n)), data.draw(vectors(2))
    assert_allclose(ec.maximum(f, g)(x), np.maximum(f(x), g(x)), rtol=1e-13)
    assert_allclose(ec.minimum(f, g)(x), np.minimum(f(x), g(x)), rtol=1e-13)
    assert_allclose(ec.compose(f, g)(x), f(g(x)), rtol=1e-13)
    mean = pmean([f(x), g(x)], p, weights=weights[:, None])
    assert_allclose(ec.power_mean([f, g], p, weights)(x), mean, rtol=1e-12)


@pytest.mark.parametrize(
    "build",
    [
        lambda A, B: ec.LinearMap(A + B),
        lambda A, B: ec.MaxTimesMap(A + B),
        lambda A, B: ec.MaxPlusMap(A + B),
        lambda A, B: ec.HierarchyMap([A, B], 2),
    ],
    ids=["linear", "max-times", "max-plus", "hierarchy"],
)
@settings(max_examples=settings.default.max_examples // 10)
@given(family=families(3, count=2, pattern="irreducible"), data=st.data())
def test_many_copies_act_as_one_does(build, family, data):
    """Only large maps reach the compiled kernels."""
    small = build(*map(csr_array, family))
    copies = (10 if small.dim > 3 else 4) * LARGE // (small.dim // 3 * np.count_nonzero(family)) + 1
    large, x = build(*(kron(eye_array(copies), A, format="csr") for A in family)), draw_vector(data, small)
    assert np.allclose(large(np.tile(x, copies)).reshape(copies, -1), small(x), rtol=1e-13, atol=0)
