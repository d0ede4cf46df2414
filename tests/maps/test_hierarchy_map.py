import exact
import numpy as np
import pytest
import scipy.sparse as sp
import sparse

import eigencone as ec

PAIR = ec.gallery.gaubert_stott_pair()
TABLE_1 = [2.342923083, 2.164859000, 2.102110881, 2.086204412, 2.059148137, 2.040859925, 2.030043441]
TABLE_1 += [2.027295577] * 3


def by_definition(matrices, blocks):
    image, p = np.zeros_like(blocks), len(matrices)
    for r, block in enumerate(blocks):
        for a, matrix in enumerate(matrices):
            s = (r * p + a) % len(blocks)
            image[s] = np.maximum(image[s], matrix.T @ block)
    return image


@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
@pytest.mark.parametrize("depth", range(10))
def test_table_1(depth, storage):
    s = ec.solve(ec.HierarchyMap([storage(A) for A in PAIR], depth), tol=1e-13)
    assert round(s.eigenvalue, 9) == TABLE_1[depth]


@pytest.mark.parametrize(
    "solver",
    [
        ec.PowerMethod(),
        ec.ProjectiveKM(),
        ec.SpectralSimplex(),
        ec.PolicyIteration(),
        ec.Newton(),
        ec.Anderson(),
    ],
)
@pytest.mark.parametrize("depth", [0, 2, 4])
def test_solvers_agree_on_table_1(depth, solver):
    s = ec.solve(ec.HierarchyMap(PAIR, depth), solver, tol=1e-12)
    assert round(s.eigenvalue, 9) == TABLE_1[depth]
    assert s.solvers == (solver,)


def test_the_transposed_family_has_other_bounds():
    assert ec.solve(ec.HierarchyMap([np.transpose(A) for A in PAIR], 0)).eigenvalue == pytest.approx(
        2.598674508
    )


def test_iterate_gives_the_papers_sequence():
    f = ec.HierarchyMap(PAIR, 2)
    v = np.random.default_rng(0).lognormal(size=f.dim)
    v /= np.exp(np.log(v).mean())
    for _, step in zip(range(60), ec.iterate(f, ec.ProjectiveKM(), v), strict=False):
        image = f(v)
        np.testing.assert_allclose(step.vector, v, rtol=1e-13)
        assert (step.lower, step.upper) == pytest.approx(((image / v).min(), (image / v).max()), rel=1e-13)
        v = np.sqrt(image / np.exp(np.log(image).mean()) * v)


@pytest.mark.parametrize(("size", "depth"), [(3, 0), (2, 2), (3, 2), (2, 6), (1, 3)])
def test_the_sparse_kernel_matches_the_definition(size, depth):
    rng = np.random.default_rng(depth)
    n = max(3000, 250_000 // size ** (depth + 1))
    matrices = [sp.random_array((n, n), density=10 / n, rng=rng, format="csr") for _ in range(size)]
    f = ec.HierarchyMap(matrices, depth)
    x = rng.random(f.dim)
    np.testing.assert_allclose(f.blocks(f(x)), by_definition(matrices, f.blocks(x)), rtol=1e-13)


@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
def test_vectors_that_ignore_old_letters_give_the_same_values(storage):
    rng = np.random.default_rng(0)
    matrices = [storage(A) for A in rng.random((2, 400, 400))]
    levels = [ec.HierarchyMap(matrices, depth) for depth in range(4)]
    for start in range(4):
        x = rng.random(levels[start].dim)
        for level in levels[start:3]:
            x = level.lift(x)
        for vector in (x, np.append(x[:-1], 2.0)):  # the second differs in its very last entry
            f = levels[3]
            np.testing.assert_allclose(
                f.blocks(f(vector)), by_definition(matrices, f.blocks(vector)), rtol=1e-13
            )


def test_a_lifted_eigenvector_bounds_no_worse():
    shallow, deep = ec.HierarchyMap(PAIR, 2), ec.HierarchyMap(PAIR, 3)
    s = ec.solve(shallow)
    assert next(ec.iterate(deep, ec.PowerMethod(), shallow.lift(s.eigenvector))).upper <= s.upper * (1 + 1e-9)


@pytest.mark.parametrize("family", [np.array(PAIR), sparse.COO(np.array(PAIR)), sp.coo_array(np.array(PAIR))])
def test_a_family_may_be_one_array(family):
    assert ec.solve(ec.HierarchyMap(family, 1)).eigenvalue == pytest.approx(TABLE_1[1])


def resolvent_is_bounded(rows, owner, bound):
    """Whether ``bound * x = f(x) + 1`` has a positive solution, which proves ``r(f) < bound``."""
    options = [np.flatnonzero(np.array(owner) == i) for i in range(rows.shape[1])]
    policy = np.array([own[0] for own in options])
    while True:
        x = np.linalg.solve(bound * np.eye(len(policy)) - rows[policy], np.ones(len(policy)))
        values = rows @ x
        best = np.array([own[values[own].argmax()] for own in options])
        better = values[best] > values[policy] * (1 + 1e-9)
        if x.min() <= 0 or not better.any():
            return x.min() > 0
        policy[better] = best[better]


def radius_by_policies(rows, owner, vector):
    """The radius of the policy that is greedy at ``vector``: a lower bound, attained at an eigenvector."""
    values, owner = rows @ vector, np.array(owner)
    policy = [np.flatnonzero(owner == i)[values[owner == i].argmax()] for i in range(len(vector))]
    labels = sp.csgraph.connected_components(rows[policy], connection="strong")[1]
    blocks = (rows[policy][np.ix_(labels == c, labels == c)] for c in set(labels))
    return max(np.abs(np.linalg.eigvals(block)).max() for block in blocks)


@pytest.mark.parametrize("seed", range(300))
def test_random_sparse_families_match_a_reference(seed):
    rng = np.random.default_rng(seed)
    n, depth = rng.integers(2, 7), rng.integers(0, 4)
    matrices = rng.integers(1, 4, (2, n, n)) * (rng.random((2, n, n)) < rng.choice([0.1, 0.2, 0.3, 0.5]))
    f = ec.HierarchyMap([sp.csr_array(A) for A in matrices] if seed % 2 else matrices, depth)
    s = ec.solve(f, [None, ec.ProjectiveKM(), ec.PolicyIteration()][seed % 3])
    rows, owner = exact.hierarchy_rows(matrices, depth)
    assert s.eigenvalue == pytest.approx(radius_by_policies(rows, owner, s.eigenvector), rel=1e-8)
    assert resolvent_is_bounded(rows, owner, max(s.upper * (1 + 1e-4), 0.5))
    assert s.eigenvector.max() == 1
    np.testing.assert_allclose(
        f(s.eigenvector), s.eigenvalue * s.eigenvector, rtol=0, atol=1e-9 * s.eigenvalue
    )
