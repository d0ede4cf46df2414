"""Nonnegative families from the applications of the joint spectral radius."""

from itertools import product

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm


def sampled(generators, step):
    """The flows of Metzler matrices over one time step, less any negative entry that rounding leaves."""
    return np.array([expm(step * generator).clip(0) for generator in generators])


def viral_mutation(rate=1e-4):
    """Four genotypes under two therapies that mirror each other, after Hernandez-Vargas and others (2011)."""
    mutations = np.fliplr(np.kron(np.eye(2), [[0, 1], [1, 0]]) + np.kron([[0, 1], [1, 0]], np.eye(2)))
    replication = np.array([[0.05, 0.25, 0.05, 0.30], [0.05, 0.05, 0.25, 0.30]])
    return [np.diag(rates) - 0.24 * np.eye(4) + rate * mutations for rates in replication]


def stable_hull():
    """An unstable pair of which every mixture is stable, after Fainshil and others (2009)."""
    first, second = np.diag([-1.0, -1, -10]), np.diag([-10.0, -10, -1])
    first[1, 0] = second[0, 2] = second[2, 1] = 10
    return [first, second]


def epidemic(people, *, directed=True, seed=0):
    """Infection at rate 0.3 and recovery at rate 1, on two random networks with three contacts a person."""
    contacts = np.random.default_rng(seed).random((2, people, people)) < 3 / people
    contacts &= ~np.eye(people, dtype=bool)
    if not directed:
        contacts = np.triu(contacts) | np.triu(contacts).transpose(0, 2, 1)
    return 0.3 * contacts - np.eye(people)


def dwell_time(modes, steps):
    """The automaton that holds each mode for at least ``steps`` steps. A state is a mode and its age."""
    ages = range(1, steps + 1)
    holds = [((mode, age), mode, (mode, min(age + 1, steps))) for mode, age in product(range(modes), ages)]
    pairs = product(range(modes), repeat=2)
    return holds + [((old, steps), new, (new, 1)) for old, new in pairs if old != new]


def unit_radii(count, n, seed=0):
    """Uniform random matrices, each divided by its spectral radius."""
    family = np.random.default_rng(seed).random((count, n, n))
    return family / np.abs(np.linalg.eigvals(family)).max(axis=1)[:, None, None]


def independent_rows(n, options, seed=0):
    """Every matrix that takes each row from its own few options. The best word is one letter."""
    rng, shape = np.random.default_rng(seed), (n, options, n)
    rows = rng.random(shape) * (rng.random(shape) < 0.5)
    return rows[np.arange(n), list(product(range(options), repeat=n))]


def boolean_pair(n, entries, seed=0):
    """Two sparse matrices of zeros and ones, with so many ones a row on average."""
    ones = np.random.default_rng(seed).random((2, n, n)) < entries / n
    return [sp.csr_array(matrix, dtype=float) for matrix in ones]
