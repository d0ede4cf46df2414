"""Each map against its formula, in every storage and on both sides of the size at which kernels take over."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
import sparse

import eigencone as ec

A = np.array([[0, 2, 1], [3, 0, 0], [0, 1, 1]])
STORAGES = [
    np.ndarray.tolist,
    np.asfortranarray,
    np.uint8,
    np.float32,
    sp.coo_matrix,
    sparse.COO,
    sparse.GCXS,
]
STORAGES += [sp.csr_array, sp.csc_array, sp.lil_array, sp.dok_array, sp.bsr_array, sp.dia_array]


@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_the_linear_kernel_takes_rows_of_any_length(index):
    rng = np.random.default_rng(0)
    starts = np.append(0, np.cumsum(rng.integers(0, 10, 50_000))).astype(index)
    columns = rng.integers(0, 50_000, starts[-1]).astype(index)
    matrix = sp.csr_array((rng.integers(1, 9, starts[-1]), columns, starts), shape=(50_000, 50_000))
    x = rng.integers(1, 9, 50_000)
    np.testing.assert_array_equal(ec.LinearMap(matrix)(x), matrix @ x)


@pytest.mark.parametrize("storage", STORAGES)
def test_storage_changes_nothing(storage):
    x = np.array([1.0, 2.0, 5.0])
    assert ec.LinearMap(storage(A))(x).tolist() == [9, 3, 7]
    assert ec.MaxTimesMap(storage(A))(x).tolist() == [5, 3, 5]
    assert ec.HierarchyMap([storage(A)], 0)(x).tolist() == [6, 7, 6]
    assert ec.RowChoiceMap(storage(A), [2, 0, 1])(x).tolist() == [3, 7, 9]


def test_a_networkx_graph_is_its_adjacency_matrix():
    assert ec.solve(ec.LinearMap(nx.path_graph(6))).eigenvalue == pytest.approx(2 * np.cos(np.pi / 7))


def test_tropical_zeros_are_arcs_and_duplicates_are_parallel():
    W = sp.coo_array(([0.0, 2.0, 3.0], ([0, 1, 1], [1, 0, 0])))
    assert ec.MaxPlusMap(W)([10, 20]).tolist() == [20, 13]
    assert ec.MinPlusMap(W)([10, 20]).tolist() == [20, 12]
    assert ec.MaxTimesMap(W)([10, 20]).tolist() == [0, 30]


def test_min_plus_gives_the_largest_growth_rate():
    W = [[1, np.inf], [np.inf, 4]]
    assert ec.solve(ec.MinPlusMap(W)).eigenvalue == pytest.approx(4)
    assert ec.cycle_mean(W, "min").value == 1


def test_a_transition_row_stands_for_itself_over_its_sum():
    s = ec.solve(ec.ShapleyMap([[0.5, 0.5000005], [1, 0]], [1e6, 1e6 + 3], [0, 1]), tol=1e-13)
    assert s.eigenvalue - 1e6 == pytest.approx(3 * 0.5000005 / 1.500001, abs=1e-7)


@pytest.fixture(scope="module", params=[40, 40_000], ids=["numpy", "kernel"])
def rows(request):
    """Three rows of three entries for each coordinate."""
    n, rng = request.param, np.random.default_rng(0)
    columns = (rng.integers(0, n, (3 * n, 1)) + np.arange(3)) % n
    data = rng.dirichlet(np.ones(3), 3 * n)
    matrix = sp.csr_array((data.ravel(), columns.ravel(), 3 * np.arange(3 * n + 1)), shape=(3 * n, n))
    return matrix, rng.normal(size=3 * n), rng.choice(["max", "min"], n), rng.random(n) + 0.1


def best(values, sense):
    values = values.reshape(3, -1)
    return np.where(sense == "max", values.max(axis=0), values.min(axis=0))


def test_row_choices_match_their_formulas(rows):
    matrix, rewards, sense, x = rows
    owner = np.tile(np.arange(len(x)), 3)
    np.testing.assert_allclose(ec.RowChoiceMap(matrix, owner, sense)(x), best(matrix @ x, sense), rtol=1e-14)
    game, y = ec.ShapleyMap(matrix, rewards, owner, sense), np.where(x < 0.2, -np.inf, x)
    np.testing.assert_allclose(game(y), best(rewards + matrix @ y, sense), atol=1e-14)
    with np.errstate(all="ignore"):
        growth, error = game.growth(y)
    expected = best(rewards + matrix.astype(np.longdouble) @ y, sense) - np.where(x < 0.2, 0, y)
    finite = np.isfinite(expected)
    assert (growth[~finite] == -np.inf).all()
    assert (np.abs(growth[finite] - expected[finite]) <= error[finite]).all()
    assert error.max() < 1e-13


def test_matrices_and_tensors_match_their_formulas(rows):
    matrix, _, _, x = rows
    n, coo = len(x), matrix.tocoo()
    tails, heads, other = coo.row % n, coo.col, (7 * coo.col + coo.row) % n
    square = sp.coo_array((coo.data, (tails, heads)))
    np.testing.assert_allclose(ec.LinearMap(square)(x), np.bincount(tails, coo.data * x[heads]), rtol=1e-14)
    expected = np.zeros(n)
    np.maximum.at(expected, tails, coo.data * x[heads])
    np.testing.assert_array_equal(ec.MaxTimesMap(square)(x), expected)
    tensor = sp.coo_array((coo.data, (tails, heads, other)), shape=(n, n, n))
    expected = np.bincount(tails, coo.data * x[heads] * x[other]) ** 0.5
    np.testing.assert_allclose(ec.TensorMap(tensor)(x), expected, rtol=1e-14)


def test_combinations_match_their_formulas():
    f, g, x = ec.LinearMap(A), ec.MaxTimesMap(A.T), np.array([1.0, 2.0, 5.0])
    a, b = f(x), g(x)
    np.testing.assert_array_equal(ec.maximum(f, g)(x), np.maximum(a, b))
    np.testing.assert_array_equal(ec.minimum(f, g)(x), np.minimum(a, b))
    np.testing.assert_array_equal(ec.compose(f, g)(x), f(b))
    means = {1: (a + 3 * b) / 4, 0: (a * b**3) ** 0.25, -1: 4 / (1 / a + 3 / b), np.inf: np.maximum(a, b)}
    for p, mean in means.items():
        for scale in (1, 1e-300, 1e300):
            np.testing.assert_allclose(ec.power_mean([f, g], p, [1, 3])(scale * x), scale * mean, rtol=1e-14)


def test_additive_means_are_conjugate_and_do_not_overflow():
    f, g = ec.MaxPlusMap([[1e6]]), ec.MaxPlusMap([[1e6 + np.log(3)]])
    assert ec.solve(ec.power_mean([f, g], 1), tol=1e-14).eigenvalue == pytest.approx(
        1e6 + np.log(2), abs=1e-7
    )


def test_combinations_pass_on_what_their_parts_offer():
    f, box = ec.LinearMap(A), ec.FunctionMap(A.dot, 3)
    radius = ec.solve(f).eigenvalue
    assert ec.solve(ec.compose(f, f), ec.Newton()).eigenvalue == pytest.approx(radius**2)
    assert ec.solve(ec.maximum(f, ec.LinearMap(2 * A)), ec.PolicyIteration()).eigenvalue == pytest.approx(
        2 * radius
    )
    assert ec.solve(ec.minimum(f, box)).eigenvalue == pytest.approx(radius)
    with pytest.raises(TypeError, match="needs a map with a Jacobian"):
        ec.solve(ec.minimum(f, box), ec.Newton())
    with pytest.raises(TypeError, match="needs a map with policies"):
        ec.solve(ec.minimum(f, ec.HierarchyMap([A, A.T], 0)), ec.PolicyIteration())


def test_inputs_are_left_as_they_were():
    W = sp.csr_array(([1.0, 0.0, 2.0, 1.0], [1, 0, 1, 0], [0, 3, 4]))
    before = [array.copy() for array in (W.data, W.indices, W.indptr)]
    for make in (
        ec.LinearMap,
        ec.MaxPlusMap,
        ec.MaxTimesMap,
        ec.TensorMap,
        lambda W: ec.HierarchyMap([W], 1),
    ):
        ec.solve(make(W), ec.Newton())
    ec.cycle_mean(W)
    assert all(map(np.array_equal, before, (W.data, W.indices, W.indptr)))


ONE, RING = ec.LinearMap([[1]]), sp.csr_array([[0, 1.0], [1, 0]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ec.LinearMap([[1, -2], [0, 1]]), r"A\[0, 1\] is negative"),
        (lambda: ec.LinearMap(sp.csr_array([[1, 0], [np.nan, 1]])), r"A\[1, 0\] is NaN"),
        (lambda: ec.LinearMap([[1, np.inf], [0, 1]]), r"A\[0, 1\] is infinite"),
        (lambda: ec.LinearMap([[1, 0], [1j, 1]]), r"A\[1, 0\] is complex"),
        (lambda: ec.LinearMap([[1, 0], [1]]), "ragged"),
        (lambda: ec.LinearMap(np.ones((2, 3))), "square"),
        (lambda: ONE([1, 2]), "length 1"),
        (lambda: ec.HierarchyMap([], 0), "empty"),
        (lambda: ec.HierarchyMap([np.eye(2), np.eye(3)], 0), r"matrices\[1\] has shape \(3, 3\)"),
        (lambda: ec.HierarchyMap([np.eye(2), -np.eye(2)], 0), r"matrices\[1\]\[0, 0\] is negative"),
        (lambda: ec.HierarchyMap([A, A], 10**9), "depth 1000000000.*memory"),
        (lambda: ec.HierarchyMap([A, A], -1), "depth must be at least 0"),
        (lambda: ec.RowChoiceMap(A, [0, 0, 2]), "state 1 has no row"),
        (lambda: ec.RowChoiceMap(A, [0, 1, 3]), r"owner\[2\] is 3"),
        (lambda: ec.RowChoiceMap(A, [0, 1, 2], ["max", "min", "best"]), r"sense\[2\]"),
        (lambda: ec.ShapleyMap([[1, 0], [0.5, 0.4]], [0, 0], [0, 1]), r"transitions\[1\] sums to 0.9"),
        (lambda: ec.ShapleyMap(np.eye(2), [0, np.nan], [0, 1]), r"rewards\[1\] is NaN"),
        (lambda: ec.MaxPlusMap([[0, np.inf], [0, 0]]), r"W\[0, 1\] is infinite"),
        (lambda: ec.MaxPlusMap(RING.tobsr()), "BSR"),
        (lambda: ec.MinPlusMap([[0, 1], [np.inf, np.inf]]), "row 1 of W has no arc.*cycle_mean"),
        (lambda: ec.TensorMap(np.ones((2, 2, 3))), "unequal sides"),
        (lambda: ec.TensorMap(sparse.full((2, 2, 2), 1.0)), "fill value 1"),
        (lambda: ec.TensorMap(-np.eye(4).reshape(2, 2, 2, 2)), r"T\[0, 0, 0, 0\] is negative"),
        (lambda: ec.maximum(ONE, ec.MaxPlusMap([[1]])), r"maps\[1\] is additive"),
        (lambda: ec.compose(ONE, ec.LinearMap(A)), r"maps\[1\] has dim 3"),
        (lambda: ec.minimum(), "empty"),
        (lambda: ec.power_mean([ONE, ONE], 1, [0, 0]), "all zero"),
    ],
)
def test_bad_input_names_the_place(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
