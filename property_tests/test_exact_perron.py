"""The brackets of `perron` and `Krylov` hold in exact arithmetic, on matrices of every awkward kind."""

import warnings
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from exact import HAIR, exceeds_radius
from scipy.sparse import csr_array

import eigencone as ec
from eigencone._support.budget import Budget
from eigencone.problems.perron import search
from eigencone.problems.perron.metzler import as_metzler
from eigencone.problems.perron.stiff import sharper_bounds


def sparse(rng, n):
    return rng.random((n, n)) * (rng.random((n, n)) < 0.4)


def periodic(rng, n):
    part = np.arange(n) % rng.integers(2, 4)
    return rng.random((n, n)) * (part[:, None] == np.roll(np.arange(part.max() + 1), 1)[part])


def badly_scaled(rng, n):
    units = 10.0 ** rng.uniform(-40, 40, n)
    return sparse(rng, n) * units / units[:, None] * 10.0 ** rng.uniform(-200, 200)


KINDS = {
    "sparse": sparse,
    "symmetric": lambda rng, n: (A := sparse(rng, n)) + A.T,
    "reducible": lambda rng, n: np.triu(rng.random((n, n)), -1) * (rng.random((n, n)) < 0.7),
    "periodic": periodic,
    "defective": lambda rng, n: np.triu(sparse(rng, n), 1) + np.diag(rng.integers(0, 2, n) * 0.3),
    "badly scaled": badly_scaled,
    "non-normal": lambda rng, n: np.eye(n, k=1) + np.eye(n, k=-1) * 10.0 ** rng.uniform(-30, -1),
}
DIAGONALS = {
    "nonnegative": lambda rng, A: 0 * A[0],
    "negative": lambda rng, A: rng.random(len(A)) * A.max() * 10.0 ** rng.integers(-3, 12),
    "cancelling": lambda rng, A: A.sum(axis=1) * (1 + rng.random(len(A)) * 10.0 ** rng.integers(-18, -3)),
}


def holds(result, A):
    """The test by minors is as good for a Metzler matrix as for a nonnegative one."""
    A = A.tolist()
    above = result.upper == np.inf or exceeds_radius(Fraction(result.upper) + HAIR, A)
    return above and (result.lower == -np.inf or not exceeds_radius(Fraction(result.lower), A))


@pytest.mark.parametrize("diagonal", DIAGONALS)
@pytest.mark.parametrize("kind", KINDS)
def test_perron_brackets_are_true(kind, diagonal, monkeypatch):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        A = KINDS[kind](rng, rng.integers(2, 8))
        A -= np.diag(DIAGONALS[diagonal](rng, A))
        monkeypatch.setattr(search, "_SMALL", 64 * (seed % 2))  # every other one goes to a Krylov process
        tol = 1e-9 if seed < 6 else 0.0  # with no tolerance, only the allowances keep the bracket true
        with warnings.catch_warnings(action="ignore", category=ec.ConvergenceWarning):
            p = ec.perron(csr_array(A) if seed % 3 else A, tol=tol)
        assert holds(p, A), seed
        assert p.right.min() >= 0, seed
        assert p.right.max() == 1, seed
        if tol and diagonal == "nonnegative":
            assert p.converged, seed
            assert np.abs(A @ p.right - p.eigenvalue * p.right).max() <= 1e-8 * A.max(), seed


@pytest.mark.parametrize("kind", KINDS)
def test_krylov_closes_true_brackets(kind):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        A = KINDS[kind](rng, rng.integers(2, 8))
        s = ec.solve(ec.LinearMap(A), ec.Krylov())
        assert holds(s, A), seed


@pytest.mark.parametrize("scale", [1.0, 1e-315])
@pytest.mark.parametrize("diagonal", DIAGONALS)
def test_bounds_enclose_the_exact_ratios(diagonal, scale):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        A, x = scale * rng.random((4, 4)), 1 - 1e-12 * rng.random(4)
        A -= np.diag(DIAGONALS[diagonal](rng, A))
        ratios = [
            sum(Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True)) / Fraction(own)
            for row, own in zip(A, x, strict=True)
        ]
        lower, upper = as_metzler(A).bounds(x, A @ x)
        assert Fraction(lower) <= min(ratios) <= max(ratios) <= Fraction(upper), seed


def test_undoing_a_shift_allows_for_its_rounding():
    for top in np.random.default_rng(0).random(20):
        A = as_metzler(np.diag([-1e6, top]))
        root = A.shifted().matrix[1, 1]
        lower, upper = A.unshifted(root, root)
        assert lower <= top <= upper


def test_bounds_in_long_doubles_are_true():
    for seed in range(20):
        A = np.random.default_rng(seed).random((3, 3))
        A -= np.diag(A.sum(axis=1) + 1e-12)
        with np.errstate(all="ignore"):
            *_, (lower, upper) = sharper_bounds(as_metzler(A), np.ones(3), Budget())
        assert holds(SimpleNamespace(lower=lower, upper=upper), A), seed
