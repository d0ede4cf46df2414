"""Every built-in map from its definition, in logarithms and with enough digits for any sum of floats.

Each function gives a map and its reference, which takes and returns a list with ``-inf`` for zero.
"""

import functools
import itertools
import sys
from typing import Any, NamedTuple

import exact
import mpmath
import numpy as np
import scipy.sparse as sp

import eigencone as ec
from eigencone.maps.hypergraph import Edges, HypergraphMap

HUGE = sys.float_info.max
mp = mpmath.MPContext()
mp.prec = 3400
ZERO = mp.ninf
#: Above the error of the references, and far below the least float.
HAIR = mp.ldexp(1, -1150)


class Pair(NamedTuple):
    map: Any
    reference: Any


@functools.lru_cache(maxsize=4096)
def log(value):
    return mp.log(value)


def exp(value, bits=150):
    """Terms are compared with a 1, or with floats, so one below ``exp(-5000)`` counts for nothing."""
    with mp.workprec(bits):
        return mp.zero if value < -5000 else mp.inf if value > 5000 else mp.exp(value)


def log_sum(terms, bits=150):
    """Fewer bits are quicker, and enough where no bracket is narrower than 1e-16."""
    top = max(terms, default=ZERO)
    if top == ZERO:
        return top
    return top + mp.ln(mp.fsum(exp(term - top, bits) for term in terms), prec=bits)


def polynomial(terms, dim, degree):
    """``terms`` holds the coordinate, the logarithm of the coefficient and the factors of each monomial."""
    return lambda y: [
        log_sum([c + sum(y[j] for j in factors) for owner, c, factors in terms if owner == i]) / degree
        for i in range(dim)
    ]


def chosen(values, owner, senses):
    return [
        (max if sense == "max" else min)(
            (v for v, k in zip(values, owner, strict=True) if k == i), default=ZERO
        )
        for i, sense in enumerate(senses)
    ]


def entries_of(T):
    T = np.asarray(T, dtype=float)
    return [(at[0], log(T[tuple(at)]), at[1:]) for at in np.argwhere(T).tolist()]


def linear(A, storage=np.asarray):
    return Pair(ec.LinearMap(storage(A)), polynomial(entries_of(A), len(A), 1))


def tensor(T):
    return Pair(ec.TensorMap(T), polynomial(entries_of(T), len(T), np.ndim(T) - 1))


def row_choice(rows, owner, senses):
    sums = polynomial(entries_of(rows), len(rows), 1)
    return Pair(ec.RowChoiceMap(rows, owner, senses), lambda y: chosen(sums(y), owner, senses))


def hierarchy(matrices, depth):
    f = ec.HierarchyMap(matrices, depth)
    return Pair(f, row_choice(*exact.hierarchy_rows(matrices, depth), ["max"] * f.dim).reference)


def hypergraph(dim, edges, weights):
    rank, terms, groups = max(2, *map(len, edges)), [], []
    for edge, weight in zip(edges, weights, strict=True):
        tuples = [t for t in itertools.product(edge, repeat=rank) if len(set(t)) == len(edge)]
        terms += [(t[0], log(weight) + log(len(edge)) - log(len(tuples)), t[1:]) for t in tuples]
    for size in sorted(set(map(len, edges))):
        own = [k for k, edge in enumerate(edges) if len(edge) == size]
        groups.append(Edges(np.array([edges[k] for k in own]), np.array(weights, dtype=float)[own]))
    return Pair(HypergraphMap(int(dim), groups), polynomial(terms, dim, rank - 1))


def tropical(make, W):
    W = np.asarray(W, dtype=float)
    tails, heads = np.nonzero(W if make is ec.MaxTimesMap else np.isfinite(W))
    weights = list(map(log if make is ec.MaxTimesMap else mp.mpf, W[tails, heads]))
    senses = ["min" if make is ec.MinPlusMap else "max"] * len(W)
    return Pair(
        make(W), lambda y: chosen([w + y[j] for w, j in zip(weights, heads, strict=True)], tails, senses)
    )


def shapley(P, rewards, owner, senses):
    rows = [[(j, p / mp.fsum(row)) for j, p in enumerate(row) if p] for row in np.asarray(P).tolist()]

    def reference(y):
        values = [mp.mpf(r) + sum(p * y[j] for j, p in row) for r, row in zip(rewards, rows, strict=True)]
        return chosen(values, owner, senses)

    return Pair(ec.ShapleyMap(P, rewards, owner, senses), reference)


def entrywise(f, combine, parts):
    return Pair(f, lambda y: list(map(combine, zip(*(part.reference(y) for part in parts), strict=True))))


def maximum(*parts):
    return entrywise(ec.maximum(*(part.map for part in parts)), max, parts)


def minimum(*parts):
    return entrywise(ec.minimum(*(part.map for part in parts)), min, parts)


def power_mean(parts, p, weights):
    shares = [mp.mpf(w) / mp.fsum(weights) for w in weights]
    bits = mp.prec if parts[0].map.additive or abs(p) < 1e-9 else 150

    def mean(logs):
        if p <= 0 and ZERO in logs:
            return ZERO
        if p == 0:
            return sum(w * value for w, value in zip(shares, logs, strict=True))
        return log_sum([log(w) + p * value for w, value in zip(shares, logs, strict=True)], bits) / p

    return entrywise(ec.power_mean([part.map for part in parts], p, weights), mean, parts)


def compose(*parts):
    f = ec.compose(*(part.map for part in parts))
    return Pair(f, lambda y: functools.reduce(lambda z, part: part.reference(z), reversed(parts), y))


def growth(pair, y):
    y = [mp.mpf(value) for value in y]
    return [image - (0 if at == ZERO else at) for image, at in zip(pair.reference(y), y, strict=True)]


def assert_encloses(pair, y):
    """The ends of each interval, rounded as their users round them, hold the true growth."""
    with np.errstate(all="ignore"):
        found, error = pair.map.growth(np.array(y, dtype=float))
        lows, highs = found - error, found + error
    for true, value, low, high in zip(growth(pair, y), found, lows, highs, strict=True):
        assert (true == ZERO) == (value == -np.inf), f"{value} for {mp.nstr(true, 20)}"
        assert mp.mpf(low) - HAIR <= true <= mp.mpf(high) + HAIR, f"{mp.nstr(true, 20)} in {low, high}"


def floats(rng, shape):
    """Positive floats: ordinary ones, all of one scale, near the ends of the range, or of any size."""
    ends = rng.choice([5e-324, 1.5e-323, 1e-310, 2.3e-308, 1e-280, 1.0, 1e300, 6e307, 1e308, HUGE], shape)
    anywhere = np.ldexp(1 + rng.random(shape), rng.integers(-1074, 1024, shape))
    scale = rng.choice([rng.integers(-1074, 1023), -1070, -1025, 1022])
    alike, ordinary = np.ldexp(1 + 2 * rng.random(shape), scale), rng.lognormal(size=shape)
    mixed = np.choose(rng.integers(3, size=shape), [ends, anywhere, ordinary])
    return [ends, anywhere, alike, ordinary, mixed][rng.integers(5)]


def reals(rng, shape):
    return floats(rng, shape) * rng.choice([[-1, 1, 1], [-1, -1, -1], [-1, 0, 1]][rng.integers(3)], shape)


def sparse_floats(rng, shape):
    return floats(rng, shape) * (rng.random(shape) < rng.choice([0.4, 0.7, 1]))


def random_owners(rng, n):
    senses = [["max"] * n, ["min"] * n, rng.choice(["max", "min"], n).tolist()][rng.integers(3)]
    return rng.permutation(np.r_[np.arange(n), rng.integers(0, n, rng.integers(3))]), senses


def random_game(rng, n):
    owner, senses = random_owners(rng, n)
    P = np.minimum(sparse_floats(rng, (len(owner), n)), 1 + rng.random((len(owner), n)))
    P[np.arange(len(owner)), rng.integers(0, n, len(owner))] = 1
    P = P / P.sum(axis=1, keepdims=True) * rng.choice([1, 1 + 9e-7])
    return P, reals(rng, len(owner)), owner, senses


def random_rows(rng, n):
    owner, senses = random_owners(rng, n)
    return sparse_floats(rng, (len(owner), n)), owner, senses


def random_arcs(rng, n, absent):
    present = (rng.random((n, n)) < 0.6) | (np.eye(n, dtype=bool)[rng.permutation(n)] & (absent > 0))
    return np.where(present, reals(rng, (n, n)), absent)


def random_edges(rng, n):
    sizes = rng.integers(1, n + 1, rng.choice([1, 3])) * np.ones(3, dtype=int)
    return [rng.permutation(n)[:k].tolist() for k in sizes], floats(rng, 3)


def random_mean(rng, parts):
    p = rng.choice([0, 1, -1, 2, reals(rng, 1)[0], reals(rng, 1)[0]])
    return power_mean(parts, float(p), floats(rng, len(parts)).tolist())


MULTIPLICATIVE = {
    "dense": lambda rng, n: linear(sparse_floats(rng, (n, n))),
    "sparse": lambda rng, n: linear(sparse_floats(rng, (n, n)), sp.csr_array),
    "row_choice": lambda rng, n: row_choice(*random_rows(rng, n)),
    "max_times": lambda rng, n: tropical(ec.MaxTimesMap, sparse_floats(rng, (n, n))),
    "tensor": lambda rng, n: tensor(sparse_floats(rng, (n,) * rng.integers(3, 5))),
    "hypergraph": lambda rng, n: hypergraph(n, *random_edges(rng, n)),
    "hierarchy": lambda rng, n: hierarchy(
        sparse_floats(rng, (2, n, n)) if n % 2 else sparse_floats(rng, (2, n // 2, n // 2)), 1 - n % 2
    ),
}
ADDITIVE = {
    "max_plus": lambda rng, n: tropical(ec.MaxPlusMap, random_arcs(rng, n, -np.inf)),
    "min_plus": lambda rng, n: tropical(ec.MinPlusMap, random_arcs(rng, n, np.inf)),
    "shapley": lambda rng, n: shapley(*random_game(rng, n)),
}
COMBINATORS = {
    "maximum": lambda rng, parts: maximum(*parts),
    "minimum": lambda rng, parts: minimum(*parts),
    "compose": lambda rng, parts: compose(*parts),
    "power_mean": random_mean,
}
KINDS = [*MULTIPLICATIVE, *ADDITIVE, *COMBINATORS, *(f"additive {name}" for name in COMBINATORS)]


def random_pair(rng, kind, n, nested=True):
    if make := (MULTIPLICATIVE | ADDITIVE).get(kind):
        return make(rng, n)
    prefix, space, name = kind.rpartition(" ")
    kinds = [*(ADDITIVE if prefix else MULTIPLICATIVE)] * 2
    kinds += [prefix + space + other for other in COMBINATORS if nested]
    parts = [random_pair(rng, str(rng.choice(kinds)), n, nested=False) for _ in range(rng.choice([2, 2, 3]))]
    return COMBINATORS[name](rng, parts)


def random_logs(rng, f):
    """A vector as a solver or an inner map may give it."""
    y = reals(rng, f.dim) if f.additive else rng.normal(size=f.dim) * rng.choice([1e-3, 1, 200, 1e4, 1e298])
    return np.where(rng.random(f.dim) < 0.1, -np.inf, y)
