"""Runs do not depend on the width of SciPy's indices, or on the state of Numba's cache."""

import errno
import os

import numba
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse import csgraph

import eigencone as ec
from eigencone._support.kernels.compiled import Kernel


def with_wide_indices(matrix):
    matrix = sp.csr_array(matrix)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def test_a_random_graph_with_a_long_path(monkeypatch):
    """Its systems suit neither a factorisation nor plain iteration, so a spanning forest is needed."""
    search, calls = csgraph.minimum_spanning_tree, []
    monkeypatch.setattr(csgraph, "minimum_spanning_tree", lambda graph: calls.append(1) or search(graph))
    core, size, rng = 9000, 12000, np.random.default_rng(0)
    tails = np.concatenate([np.repeat(np.arange(core), 3), np.arange(core - 1, size - 1)])
    heads = np.concatenate([rng.integers(core, size=3 * core), np.arange(core, size)])
    links = sp.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    links = links + links.T
    result = ec.solve(ec.LinearMap(with_wide_indices(links / links.sum(axis=0))))
    assert calls
    assert result.converged
    assert result.eigenvalue == pytest.approx(1, rel=1e-9)


def test_wide_indices_reach_every_search_and_factorisation():
    n = 300
    path = sp.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])
    matrix, radius = with_wide_indices(sp.block_diag([path, path / 2])), 2 * np.cos(np.pi / (n + 1))
    assert ec.solve(ec.LinearMap(matrix), ec.Newton()).eigenvalue == pytest.approx(radius)
    assert ec.joint_spectral_radius([matrix], tol=1e-6).lower == pytest.approx(radius, rel=1e-5)
    assert list(ec.structure(ec.LinearMap(matrix)).periods) == [2, 2]
    assert ec.cycle_mean(matrix).value == 1
    walk = with_wide_indices(matrix / matrix.sum(axis=1)[:, None])
    assert ec.mean_payoff(walk, np.arange(2 * n) % n, np.arange(2 * n)).gain == pytest.approx((n - 1) / 2)


def double(x):
    return 2 * x


def is_cached():
    kernel = Kernel(double)
    assert kernel(21) == 42
    return bool(kernel._compiled.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("full_at", [".nbi", ".nbc"])
def test_a_full_disk_only_costs_the_cache(cache, monkeypatch, full_at):
    def replace(source, target, replace=os.replace):
        if target.endswith(full_at):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        assert [is_cached(), is_cached()] == [False, False]
    assert [is_cached(), is_cached()] == [False, True]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-20], lambda data: data[::-1]])
def test_a_damaged_cache_is_replaced(cache, suffix, damage):
    assert not is_cached()
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_cached(), is_cached()] == [False, True]
